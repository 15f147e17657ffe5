"""Importing this module adds `Workplane.ncgear`, and touches nothing else in CadQuery."""

from .cad.workplane import ncgear, register

register()

__all__ = ["ncgear"]
