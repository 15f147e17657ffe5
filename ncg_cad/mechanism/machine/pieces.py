"""What pictures show beside the gears."""

from functools import reduce
from typing import NamedTuple

import shapely

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in, to_polygon
from ncg_cad.mechanism.solved.placement import PoseFunction


class PlacedPiece(NamedTuple):
    """A plate, or a piece of the tool, in the assembly. A loop within another is a hole, and runs clockwise."""

    name: str
    loops: list[Array]
    z: float
    thickness: float
    color: tuple[float, float, float]
    pose: PoseFunction
    framing_points: Array  # its points that a picture must hold
    is_cover: bool = False  # it would hide the gears, so it is drawn faintly

    @property
    def polygons(self) -> list[shapely.Polygon]:
        return polygons_in(reduce(shapely.symmetric_difference, map(to_polygon, self.loops)))
