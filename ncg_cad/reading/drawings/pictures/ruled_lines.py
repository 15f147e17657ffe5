"""Freeing a drawn shape from the ruled lines that cross it: those of graph paper, and centre and dimension lines.

An outline is usually darker or heavier than such lines, so a higher threshold leaves it alone. If it is not, the lines
are erased. They are long, thin, straight, and parallel or at right angles to each other, so a morphological opening
with a long line in those two directions finds them. Erasing them cuts the outline wherever they cross or touch it, and
as little of them is put back as closes it again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import bounding_size, outer_loop, polygons_in, turning_angles
from ncg_cad.reading.drawings.areas import without_holes

from .edges import colors_at
from .ink import BLUR_SIGMA, Ink, fill_drawn_line, mask_of, shapes_above
from .surroundings import is_four_sided

_MIN_LINE_LENGTH = 0.2  # of the size of all the joined ink
_MAX_LINE_WIDTH = 0.012  # of that size
_MIN_GRID_CELLS = 40  # ink that encloses so many areas is a grid
# The shape has at least these fractions of the area inside all the joined ink. Anything smaller is a cell or a bore.
_MIN_AREA_IN_GRID = 0.02
_MIN_AREA_AMONG_LINES = 0.3
_THRESHOLD_FRACTIONS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)  # of the darkest ink
_MIN_CONTOUR_POINTS = 40  # shorter contours are not worth tracing


class FreedShape(NamedTuple):
    shape: shapely.Polygon
    is_on_grid: bool  # whether the lines were those of graph paper


def free_from_ruled_lines(ink: Ink) -> FreedShape | None:
    """Return the shape that ruled lines are joined to, or None if no such lines add to the largest piece of ink."""
    darkest = float(np.percentile(ink.intensity, 99.9))
    pieces = ink.shapes or shapes_above(ink.intensity, max(0.2 * darkest, 0.04), _MIN_CONTOUR_POINTS)
    if not pieces:
        return None
    joined = without_holes(pieces[0])
    size = bounding_size(outer_loop(joined))
    max_width = _MAX_LINE_WIDTH * size
    enclosed = joined.buffer(-max_width / 2).buffer(max_width / 2)
    is_grid = len(pieces[0].interiors) > _MIN_GRID_CELLS and pieces[0].area < 0.7 * joined.area
    # Centre and dimension lines have ends that stick out. The sides of a drawn polygon have none.
    if not is_grid and (not ink.shapes or enclosed.buffer(max_width).contains(joined)):
        return None
    is_ink = mask_of(pieces[0], ink.region.shape)
    is_ruled = _ruled_pixels(is_ink, size)
    min_area = (_MIN_AREA_IN_GRID if is_grid else _MIN_AREA_AMONG_LINES) * joined.area

    def is_freed(shape: shapely.Polygon) -> bool:
        """Return whether a shape is large enough, and has lost nothing but areas that ruled lines enclose."""
        if is_grid:
            return min_area < shape.area < 0.9 * joined.area and not is_four_sided(without_holes(shape))
        lost_edge = joined.exterior - without_holes(shape).buffer(max_width)
        points = shapely.get_coordinates(shapely.segmentize(lost_edge, 1)) @ (1, 1j)
        return without_holes(shape).area > min_area and len(points) > 0 and colors_at(points, is_ruled).mean() > 0.6

    candidates = (_enclosed_shape(shapes, max_width) for shapes in _thinned_inks(ink, darkest, is_ink, is_ruled))
    freed = max((shape for shape in candidates if shape and is_freed(shape)), key=_smoothness, default=None)
    return freed and FreedShape(freed, is_grid)


def _thinned_inks(ink: Ink, darkest: float, is_ink: Array, is_ruled: Array) -> Iterator[list[shapely.Polygon]]:
    """Yield the shapes that are left by each way of removing the ruled lines."""
    for fraction in _THRESHOLD_FRACTIONS:
        yield shapes_above(ink.intensity, fraction * darkest, _MIN_CONTOUR_POINTS)
    kept = is_ink & ~is_ruled
    for growth in (3, 2, 3, 4, 6, 8, 12, 16):  # in pixels along the lines
        kept = ndimage.binary_dilation(kept, np.ones((3, 3)), iterations=growth, mask=is_ink)
        yield shapes_above(ndimage.gaussian_filter(kept.astype(np.float32), BLUR_SIGMA), 0.4, _MIN_CONTOUR_POINTS)


def _enclosed_shape(shapes: list[shapely.Polygon], max_line_width: float) -> shapely.Polygon | None:
    """Return the area that the first shape fills or encloses, without the thin lines that branch off it."""
    if not shapes:
        return None
    if filled := fill_drawn_line(shapes):
        # The lines that cross it have cut its inside into cells, which are no holes.
        return without_holes(filled[0])
    return next(iter(polygons_in(shapes[0].buffer(-max_line_width / 3).buffer(max_line_width / 3))), None)


def _smoothness(shape: shapely.Polygon) -> float:
    """Return an outline's length for each radian that it turns. Any cell that still clings to it lowers that."""
    outline = without_holes(shape).simplify(0.6)
    return float(outline.length / np.abs(turning_angles(outer_loop(outline))).sum())


def _ruled_pixels(is_ink: Array, size: float) -> Array:
    """Return a mask of the ruled lines and the pixels beside them. `size` is that of all the ink, in pixels."""
    is_thin = is_ink & ~ndimage.grey_opening(is_ink, size=round(_MAX_LINE_WIDTH * size) + 2)
    rows, columns = np.nonzero(is_thin)
    points = (columns - 1j * rows)[:: 1 + len(rows) // 5000]

    def concentration(degrees: float) -> int:
        """Return how tightly the ink gathers in rows and columns, when it is turned clockwise by this angle."""
        turned = points * np.exp(-1j * np.radians(degrees)) + 2 * max(is_ink.shape) * (1 + 1j)
        return sum(int((np.bincount(axis.astype(int)) ** 2).sum()) for axis in (turned.real, turned.imag))

    angle = max(np.arange(-45, 45, 0.25), key=concentration)
    upright = ndimage.rotate(ndimage.binary_dilation(is_thin), -angle, order=0)
    length = round(_MIN_LINE_LENGTH * size) + 1
    lines = ndimage.grey_opening(upright, size=(1, length)) | ndimage.grey_opening(upright, size=(length, 1))
    turned_back = ndimage.rotate(lines, angle, order=0)
    top, left = np.subtract(turned_back.shape, is_ink.shape) // 2
    return ndimage.binary_dilation(turned_back[top : top + is_ink.shape[0], left : left + is_ink.shape[1]])
