"""Clipping a line to the area in which it shows, and finding the area that a fill paints."""

from dataclasses import replace

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import bounding_size, close_loop, enclosed_polygons, to_polygon

from .sheet import Stroke

CLIPPED_AWAY = "shape(s) outside a clip"  # the `hidden_reason` of a stroke that a clip hides completely


def clip_stroke(stroke: Stroke, clip: shapely.Geometry | None) -> list[Stroke]:
    """Return the pieces of a stroke that lie inside a clip area or along its edge. None means that there is no clip.

    A stroke that lies wholly outside is returned in one piece, marked as hidden.
    """
    if clip is None or len(stroke.points) < 2:
        return [stroke]
    line = shapely.LineString(to_xy(stroke.points))
    if clip.buffer(1e-4 * bounding_size(stroke.points)).covers(line):
        return [stroke]
    pieces = [piece for piece in shapely.get_parts(line & clip) if piece.length]
    if not pieces:
        return [replace(stroke, hidden_reason=CLIPPED_AWAY)]
    return [replace(stroke, points=from_xy(shapely.get_coordinates(piece))) for piece in pieces]


def filled_area(loops: list[Array], even_odd: bool) -> shapely.Geometry:
    """Return the area that a fill paints inside loops that may nest or cross, by SVG's even-odd or non-zero rule.

    The loops divide the plane into faces, and the winding number of a point in each face decides whether it is painted.
    """
    loops = [loop for loop in loops if len(loop) > 2]
    if len(loops) == 1 and (polygon := to_polygon(loops[0])).is_valid:
        return polygon

    def is_painted(face: shapely.Polygon) -> bool:
        point = complex(*face.representative_point().coords[0])
        winding_number = round(
            sum(np.angle((np.roll(loop, -1) - point) * (loop - point).conj()).sum() for loop in loops) / (2 * np.pi)
        )
        return bool(winding_number % 2 if even_odd else winding_number)

    return shapely.union_all(
        [face for face in enclosed_polygons([close_loop(loop) for loop in loops]) if is_painted(face)]
    )
