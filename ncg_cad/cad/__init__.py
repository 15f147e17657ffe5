"""Solids, STEP files, assemblies and the viewer. This is the layer that builds shapes with the CAD kernel.

The kernel is Open CASCADE, through OCP. Its shapes and other objects are annotated as `Any`.
"""
