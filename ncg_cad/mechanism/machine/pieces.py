"""The flat pieces that pictures show besides the gears."""

from functools import reduce
from typing import NamedTuple

import shapely

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in, to_polygon
from ncg_cad.mechanism.solved.placement import PoseFunction


class PlacedPiece(NamedTuple):
    """A carrier's plate, or a piece of a task's tool, as a flat shape at its place in the assembly."""

    name: str
    # The outlines as complex points in the piece's frame, in mm. A loop within another is a hole, and runs clockwise.
    loops: list[Array]
    z: float  # the height of its lower face, in mm
    thickness: float  # mm
    color: tuple[float, float, float]  # red, green and blue, from 0 to 1
    pose: PoseFunction  # gives its pose as seen from the ground
    framing_points: Array  # those of its points that a picture must keep in view
    is_cover: bool = False  # whether it would hide the gears, and so is drawn faintly

    @property
    def polygons(self) -> list[shapely.Polygon]:
        """The piece's area as polygons with holes, in the piece's frame."""
        return polygons_in(reduce(shapely.symmetric_difference, map(to_polygon, self.loops)))
