"""Kernel solids as CadQuery objects."""

from collections.abc import Sequence
from typing import Any

import cadquery as cq
from OCP.TopLoc import TopLoc_Location

from ..model.gear import Gear
from ..model.train import Train
from ..names import safe_name
from .parts import NamedSolid, parts, solid_of


def as_solid(shape: Any) -> cq.Solid:
    # A new handle, so that moving the result in place does not move the cached solid.
    return cq.Solid(shape.Located(TopLoc_Location()))


def solid(gear: Gear) -> cq.Solid:
    return as_solid(solid_of(gear))


def assembly_of(placed: Sequence[NamedSolid], name: str) -> cq.Assembly:
    whole = cq.Assembly(name=safe_name(name, [part.name for part in placed]))
    for part in placed:
        where = cq.Location(part.location)
        whole.add(as_solid(part.solid), name=part.name, loc=where, color=cq.Color(*part.colour))
    return whole


def assembly(train: Train, angle: float | None, shafts: bool) -> cq.Assembly:
    for gear in train.gears.values():
        gear._deliver()
    return assembly_of(parts(train, angle, shafts), train.name)
