"""The finished form of the teeth: quintic B-spline patches, which the mesh check and every export share."""
