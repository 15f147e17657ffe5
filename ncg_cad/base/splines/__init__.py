"""The finished form of the teeth: quintic B-spline pieces, shared by the check and every export."""
