"""Importing this module adds `Workplane.ncgear`, and touches nothing else in CadQuery."""

from typing import Literal

import cadquery as cq

from .api.gear import Gear
from .base.errors import InputError

__all__ = ["ncgear"]


def ncgear(
    self: cq.Workplane, gear: Gear, combine: bool | Literal["cut", "a", "s"] = True, clean: bool = False
) -> cq.Workplane:
    """Stand a gear on the workplane at each point of the stack, with its axis along the normal.

    Return a new workplane that holds the gears. `combine` and `clean` mean what they do for `Workplane.box`.
    """
    if not isinstance(gear, Gear):
        raise InputError(f"ncgear takes one gear, such as pair.driver or pair.mate, not a {type(gear).__name__}")
    solid = gear.solid()
    return self.eachpoint(
        lambda location: solid.moved(location), useLocalCoordinates=True, combine=combine, clean=clean
    )


cq.Workplane.ncgear = ncgear  # type: ignore[attr-defined]
