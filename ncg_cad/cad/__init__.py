"""Solids, assemblies and the viewer. This is the only layer that loads the CAD kernel."""
