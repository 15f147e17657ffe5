"""The public classes and functions.

Each public object holds a job from the `advice` package, which makes its gears on first use. It converts between the
user's degrees and the radians of the layers below.
"""
