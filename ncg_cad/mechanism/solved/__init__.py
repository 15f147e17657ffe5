"""Solving a description into gears, their poses at any input angle, and the meshes between them.

The place of every tooth is settled here, but its flanks are not generated yet.
"""
