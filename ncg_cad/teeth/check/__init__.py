"""The mesh check, which rolls two finished outlines on their centrodes and measures how they meet.

It knows nothing of how the teeth were generated. The check is numerical: it samples poses and sections, refines the
worst of them, and its results hold to the design's tolerance.
"""
