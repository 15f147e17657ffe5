"""Descriptions solved into bodies, their poses at any input angle, and the meshes between them. No teeth yet."""
