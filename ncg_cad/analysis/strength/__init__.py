"""Tooth forces, and the stresses that they cause: by formula and by finite elements."""
