"""All that the CAD kernel needs to know of a part, as plain data that can go to another process."""

from dataclasses import dataclass
from typing import NamedTuple

from ncg_cad.base.splines.band import Band

from .plate import Plate
from .prisms import BodyFeatures, Prism


@dataclass(frozen=True, eq=False)
class Blueprint:
    bands: tuple[Band, ...]
    features: BodyFeatures
    repeat_count: int = 1  # how often the teeth are known to repeat exactly


class PlacedShape(NamedTuple):
    """A gear, a plate or a shaft in an assembly."""

    name: str
    shape: Blueprint | Plate | Prism
    origin: tuple[float, float, float]
    angle: float  # radians, anticlockwise
    color: tuple[float, float, float]
