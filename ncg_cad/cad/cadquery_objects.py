"""Kernel solids as CadQuery objects."""

from collections.abc import Sequence
from typing import Any

import cadquery as cq
from OCP.TopLoc import TopLoc_Location

from ncg_cad.base.file_names import safe_file_name
from ncg_cad.mechanism.machine.assembly import placed_parts
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.blueprint import PlacedShape

from .solid_cache import cached_gear_solid, solid_and_location


def as_solid(shape: Any) -> cq.Solid:
    # A new handle, so that moving the result in place does not move the cached solid.
    return cq.Solid(shape.Located(TopLoc_Location()))


def part_solid(part: Part) -> cq.Solid:
    return as_solid(cached_gear_solid(part.blueprint))


def assembly_from_parts(placed: Sequence[PlacedShape], name: str) -> cq.Assembly:
    whole = cq.Assembly(name=safe_file_name(name, [part.name for part in placed]))
    for part in placed:
        shape, where = solid_and_location(part)
        whole.add(as_solid(shape), name=part.name, loc=cq.Location(where), color=cq.Color(*part.color))
    return whole


def machine_assembly(machine: Machine, angle: float | None, shafts: bool) -> cq.Assembly:
    return assembly_from_parts(placed_parts(machine, machine.chain.input_angle(angle), shafts), machine.options.name)
