"""Kernel solids as CadQuery objects."""

from collections.abc import Sequence
from typing import Any

import cadquery as cq
from OCP.TopLoc import TopLoc_Location

from ..machine.machine import Machine
from ..machine.part import Part
from ..names import safe_name
from .parts import NamedSolid, placed_gears, placed_shafts, solid_of


def as_solid(shape: Any) -> cq.Solid:
    # A new handle, so that moving the result in place does not move the cached solid.
    return cq.Solid(shape.Located(TopLoc_Location()))


def solid(part: Part) -> cq.Solid:
    return as_solid(solid_of(part))


def assembly_of(placed: Sequence[NamedSolid], name: str) -> cq.Assembly:
    whole = cq.Assembly(name=safe_name(name, [part.name for part in placed]))
    for part in placed:
        where = cq.Location(part.location)
        whole.add(as_solid(part.solid), name=part.name, loc=where, color=cq.Color(*part.colour))
    return whole


def assembly(machine: Machine, angle: float | None, shafts: bool) -> cq.Assembly:
    phi = machine.chain.input_angle(angle)
    placed = placed_gears(machine, phi) + (placed_shafts(machine.mechanism, phi) if shafts else [])
    return assembly_of(placed, machine.options.name)
