"""All that the CAD kernel needs to know about a part, as plain data that can be sent to another process."""

from dataclasses import dataclass
from typing import NamedTuple

from ncg_cad.base.splines.band import Band

from .plate import Plate
from .prisms import BodyFeatures, Prism


@dataclass(frozen=True, eq=False)
class Blueprint:
    """The geometry of one gear, from which its solid is built."""

    bands: tuple[Band, ...]  # the side wall from bottom to top, with its chamfers
    features: BodyFeatures


class PlacedShape(NamedTuple):
    """A gear, a plate or a shaft at its place in an assembly."""

    name: str
    shape: Blueprint | Plate | Prism
    origin: tuple[float, float, float]  # of the shape's frame, in mm
    angle: float  # radians, anticlockwise about Z
    color: tuple[float, float, float]  # red, green and blue, from 0 to 1
