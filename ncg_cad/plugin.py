"""Importing this module adds `Workplane.ncgear`, and touches nothing else in CadQuery."""

from typing import Literal

import cadquery as cq

from .api.gear import Gear
from .base.errors import InputError

__all__ = ["ncgear"]


def ncgear(
    self: cq.Workplane, gear: Gear, combine: bool | Literal["cut", "a", "s"] = True, clean: bool = False
) -> cq.Workplane:
    """Do what `Gear.place_on` does, as a method of the workplane. Type checkers know only that other form."""
    if not isinstance(gear, Gear):
        raise InputError(f"ncgear takes one gear, such as pair.driver or pair.mate, not a {type(gear).__name__}")
    return gear.place_on(self, combine, clean)


cq.Workplane.ncgear = ncgear  # type: ignore[attr-defined]
