"""Wrap the kernel's solids as CadQuery solids and assemblies."""

from collections.abc import Sequence
from typing import Any

import cadquery as cq
from OCP.TopLoc import TopLoc_Location

from ncg_cad.base.file_names import safe_file_name
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.blueprint import PlacedShape

from .solid_cache import cached_gear_solid, solid_and_location


def as_solid(shape: Any) -> cq.Solid:
    """Return a kernel solid as a CadQuery solid, with its location reset.

    The result is a new handle on the same geometry, so moving it in place does not move the cached solid.
    """
    return cq.Solid(shape.Located(TopLoc_Location()))


def part_solid(part: Part) -> cq.Solid:
    """Return a gear's solid in the gear's frame, with its lower face on z = 0."""
    return as_solid(cached_gear_solid(part.blueprint))


def assembly_from_parts(parts: Sequence[PlacedShape], name: str) -> cq.Assembly:
    """Return a CadQuery assembly of the parts, each with its name, its location and its colour."""
    assembly = cq.Assembly(name=safe_file_name(name, [part.name for part in parts]))
    for part in parts:
        solid, location = solid_and_location(part)
        assembly.add(as_solid(solid), name=part.name, loc=cq.Location(location), color=cq.Color(*part.color))
    return assembly
