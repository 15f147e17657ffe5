"""A gear train in its four states, with one subpackage for each.

`description` holds what the user gave. `solved` turns that into pitch curves, positions and motion. `generation` makes
and checks the teeth, and `machine` is the finished result.
"""
