"""What is left of lines and filled shapes inside a clip."""

from dataclasses import replace

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import bounding_size, close_loop, enclosed_polygons, to_polygon

from .sheet import Stroke

CLIPPED_AWAY = "shape(s) outside a clip"


def clip_stroke(stroke: Stroke, clip: shapely.Geometry | None) -> list[Stroke]:
    """The parts of a line that show. One that runs along the clip's edge shows."""
    if clip is None or len(stroke.points) < 2:
        return [stroke]
    line = shapely.LineString(to_xy(stroke.points))
    if clip.buffer(1e-4 * bounding_size(stroke.points)).covers(line):
        return [stroke]
    parts = [part for part in shapely.get_parts(line & clip) if part.length]
    if not parts:
        return [replace(stroke, hidden_reason=CLIPPED_AWAY)]
    return [replace(stroke, points=from_xy(shapely.get_coordinates(part))) for part in parts]


def filled_area(loops: list[Array], even_odd: bool) -> shapely.Geometry:
    """The area that a fill paints, by either of SVG's two rules for loops that nest or cross."""
    loops = [loop for loop in loops if len(loop) > 2]
    if len(loops) == 1 and (simple := to_polygon(loops[0])).is_valid:
        return simple

    def is_painted(face: shapely.Polygon) -> bool:
        spot = complex(*face.representative_point().coords[0])
        winding = round(
            sum(np.angle((np.roll(loop, -1) - spot) * (loop - spot).conj()).sum() for loop in loops) / (2 * np.pi)
        )
        return bool(winding % 2 if even_odd else winding)

    return shapely.union_all(
        [face for face in enclosed_polygons([close_loop(loop) for loop in loops]) if is_painted(face)]
    )
