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
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import bounding_size, outer_loop, polygons_in, resample_loop, turning_angles
from ncg_cad.reading.drawings.areas import without_holes

from .edges import colors_at
from .ink import BLUR_SIGMA, Ink, fill_drawn_line, mask_of, shapes_above
from .surroundings import is_four_sided

_MIN_LINE_LENGTHS = (0.2, 0.05)  # of a line and of its end, as fractions of the size of all the joined ink
_MAX_LINE_WIDTH = 0.012  # of that size
_MAX_HIDDEN_FRACTION = 0.125  # of the outline's length; a longer stretch on a ruled line is a straight side
_STIFFNESS = 4.0**6  # the outline is smoothed over about 4 pixels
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
    is_ink = mask_of(polygons_in(pieces[0].buffer(0.7))[0], ink.region.shape)  # a hairline would slip between pixels
    is_ruled, is_straight = _ruled_pixels(is_ink, size)
    min_area = (_MIN_AREA_IN_GRID if is_grid else _MIN_AREA_AMONG_LINES) * joined.area

    def is_freed(shape: shapely.Polygon) -> bool:
        """Return whether a shape is large enough, and has lost nothing but areas that ruled lines enclose."""
        if is_grid:
            return min_area < shape.area < 0.9 * joined.area and not is_four_sided(without_holes(shape))
        lost_edge = joined.exterior - without_holes(shape).buffer(max_width)
        points = shapely.get_coordinates(shapely.segmentize(lost_edge, 1)) @ (1, 1j)
        return without_holes(shape).area > min_area and len(points) > 0 and colors_at(points, is_straight).mean() > 0.6

    def merit(shape: shapely.Polygon) -> tuple[int, float]:
        """Prefer the shape that has least of its outline on ruled lines, and then the smoothest."""
        ruled_fraction = colors_at(resample_loop(outer_loop(shape), 500), is_ruled).mean()
        return 0 if is_grid else -round(ruled_fraction / 0.15), _smoothness(shape)

    candidates = (_enclosed_shape(shapes, max_width) for shapes in _thinned_inks(ink, darkest, is_ink, is_ruled))
    freed = max((shape for shape in candidates if shape and is_freed(shape)), key=merit, default=None)
    return freed and FreedShape(_bridge_crossings(freed, is_ruled), is_grid)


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


def _bridge_crossings(shape: shapely.Polygon, is_ruled: Array) -> shapely.Polygon:
    """Return a shape whose outline is carried smoothly over the places where ruled lines cross it or touch it."""
    loop = resample_loop(outer_loop(shape), round(shape.exterior.length))
    is_hidden = colors_at(loop, is_ruled)
    # Where a line runs along the outline, the two also merge for some way beyond it.
    is_hidden |= ndimage.maximum_filter1d(ndimage.minimum_filter1d(is_hidden, 15, mode="wrap"), 35, mode="wrap")
    is_side = ndimage.grey_opening(is_hidden, size=round(_MAX_HIDDEN_FRACTION * len(loop)) + 1, mode="wrap")
    if len(seen := loop[is_side | ~is_hidden]) < 0.3 * len(loop):
        return shape
    # This is Whittaker's smoother. It keeps the third differences small, so it carries a curve's bend over a gap.
    points = to_xy(resample_loop(seen, len(loop)))
    weights = sparse.diags_array(1.0 * (cKDTree(to_xy(seen)).query(points)[0] < 0.7))
    difference = (
        sparse.eye_array(len(loop), k=1) + sparse.eye_array(len(loop), k=1 - len(loop)) - sparse.eye_array(len(loop))
    )
    third = difference @ difference @ difference
    outline = shapely.Polygon(spsolve((weights + _STIFFNESS * third.T @ third).tocsc(), weights @ points))
    return shapely.Polygon(outline.exterior, shape.interiors) if outline.is_valid else shape


def _smoothness(shape: shapely.Polygon) -> float:
    """Return an outline's length for each radian that it turns. Any cell that still clings to it lowers that."""
    outline = without_holes(shape).simplify(0.6)
    return float(outline.length / np.abs(turning_angles(outer_loop(outline))).sum())


def _ruled_pixels(is_ink: Array, size: float) -> list[Array]:
    """Return two masks: one of the long ruled lines, and one that has their short ends too.

    Both include the pixels beside the lines. `size` is that of all the ink, in pixels.
    """
    # Ink that is as wide as two lines side by side still counts as thin.
    is_thin = is_ink & ~ndimage.grey_opening(is_ink, size=round(2 * _MAX_LINE_WIDTH * size) + 3)
    rows, columns = np.nonzero(is_thin)
    points = (columns - 1j * rows)[:: 1 + len(rows) // 5000]

    def concentration(degrees: float) -> int:
        """Return how tightly the ink gathers in rows and columns, when it is turned clockwise by this angle."""
        turned = points * np.exp(-1j * np.radians(degrees)) + 2 * max(is_ink.shape) * (1 + 1j)
        return sum(int((np.bincount(axis.astype(int)) ** 2).sum()) for axis in (turned.real, turned.imag))

    angle = max(np.arange(-45, 45, 0.25), key=concentration)
    upright = ndimage.rotate(ndimage.binary_dilation(is_thin), -angle, order=0)
    masks = []
    for length in (round(fraction * size) + 1 for fraction in _MIN_LINE_LENGTHS):
        lines = ndimage.grey_opening(upright, size=(1, length)) | ndimage.grey_opening(upright, size=(length, 1))
        turned_back = ndimage.rotate(lines, angle, order=0)
        top, left = np.subtract(turned_back.shape, is_ink.shape) // 2
        masks.append(ndimage.binary_dilation(turned_back[top : top + is_ink.shape[0], left : left + is_ink.shape[1]]))
    return masks
