"""Stresses by finite elements. Only `fineness` loads without the optional packages."""
