"""Fit a word onto the free area of a part's face, in a straight line or bent round the part's axis.

The letters are those of DejaVu Sans Bold, which comes with Matplotlib. Its strokes are a quarter of its height wide.
"""

from collections.abc import Iterator
from functools import cache, reduce
from pathlib import Path

import numpy as np
import shapely

from ncg_cad.base.numeric import TAU, Array, from_xy, to_xy
from ncg_cad.base.polylines import polygons_in

# The heights of a digit that are tried, in mm. A nozzle of 0.4 mm can still draw the smallest.
TEXT_HEIGHTS = (5.0, 3.6, 2.8, 2.2)
_FONT_SIZE, _DIGIT_HEIGHT = 100, 73  # the size at which the letters are drawn, and the height of a digit at that size
_OUTLINE_ERROR = 0.015  # of the height; the letters' curves become straight sides that stay within this
_GRID_POINTS = 24  # the places that are tried along each side of the free area
_MAX_ARC = 0.65 * TAU  # the longest arc round which a word can still be read at a glance


@cache
def word_outline(text: str) -> shapely.Geometry:
    """Return the area of a word whose digits are 1 high, with the middle of its bounds at the origin."""
    import matplotlib
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import TextPath

    font = FontProperties(fname=Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans-Bold.ttf")
    loops = TextPath((0, 0), text, size=_FONT_SIZE, prop=font).to_polygons()
    word = reduce(shapely.symmetric_difference, (shapely.Polygon(np.asarray(loop) / _DIGIT_HEIGHT) for loop in loops))
    left, bottom, right, top = word.bounds
    return shapely.transform(word.simplify(_OUTLINE_ERROR), lambda xy: xy - [(left + right) / 2, (bottom + top) / 2])


def fit_word(text: str, area: shapely.Geometry) -> shapely.Geometry | None:
    """Return a word within an area, at the largest of the `TEXT_HEIGHTS` that fits, or None if none does."""
    if area.is_empty:
        return None
    shapely.prepare(area)
    word = word_outline(text)
    hull = from_xy(shapely.get_coordinates(area.convex_hull))
    for height in TEXT_HEIGHTS:
        for rotation in _line_directions(area):
            points = hull / rotation
            xs, ys = (
                np.linspace(values.min(), values.max(), _GRID_POINTS + 1) for values in (points.real, points.imag)
            )
            centers = (xs[:, None] + 1j * ys).ravel() * rotation
            if (placed := place_word(word, height, centers, rotation, area, prefer_roomy=True)) is not None:
                return placed
        if (placed := _bend_word(word, height, area)) is not None:
            return placed
    return None


def _line_directions(area: shapely.Geometry) -> Iterator[complex]:
    """Yield the unit vectors along which a straight word is tried: X, the area's length, and Y."""
    yield 1
    sides = np.diff(from_xy(shapely.get_coordinates(polygons_in(area)[0].oriented_envelope)))
    along = float(np.angle(sides[np.abs(sides).argmax()]) + np.pi / 2) % np.pi - np.pi / 2
    yield from (complex(np.exp(1j * angle)) for angle in (along, np.pi / 2) if abs(angle) > 0.01)


def place_word(
    word: shapely.Geometry,
    height: float,
    centers: Array,
    rotation: complex,
    area: shapely.Geometry,
    prefer_roomy: bool = False,
) -> shapely.Geometry | None:
    """Return a straight word at the first of the `centers` at which it is within an area, or None if there is none.

    With `prefer_roomy`, it is the centre at which the word is furthest from the area's edges.
    """
    x, y = word.bounds[2:]
    corners = height * rotation * np.array([-x - 1j * y, x - 1j * y, x + 1j * y, -x + 1j * y])
    centers = centers[shapely.contains_xy(area, centers.real, centers.imag)]
    boxes = shapely.polygons(to_xy(centers[:, None] + corners))
    if not (fits := shapely.contains(area, boxes)).any():
        return None
    best = shapely.distance(area.boundary.simplify(0.5), boxes[fits]).round(3).argmax() if prefer_roomy else 0
    center = centers[fits][best]
    return shapely.transform(word, lambda xy: to_xy(center + height * rotation * from_xy(xy)))


def _bend_word(word: shapely.Geometry, height: float, area: shapely.Geometry) -> shapely.Geometry | None:
    """Return a word that runs clockwise round the origin within an area, or None if it fits on no circle."""

    def bend(points: Array, radius: float, angle: Array | float) -> Array:
        return (radius + points.imag) * np.exp(1j * (angle - points.real / radius))

    half_length, half_height = height * np.array(word.bounds[2:])
    inner_radius = max(area.distance(shapely.Point(0, 0)) + half_height, 2 * half_length / _MAX_ARC)
    outer_radius = np.abs(from_xy(shapely.get_coordinates(area))).max() - half_height
    if outer_radius <= inner_radius:
        return None
    xs = np.linspace(-half_length, half_length, 33)
    box = np.concatenate([xs - 1j * half_height, xs[::-1] + 1j * half_height])
    angles = np.pi / 2 + TAU * np.arange(_GRID_POINTS) / _GRID_POINTS
    # The radii are closest together at the outside, where a ring has its narrow rim.
    radii = outer_radius - (outer_radius - inner_radius) * np.linspace(0.03, 0.97, _GRID_POINTS) ** 2
    for radius in radii:
        if (fits := shapely.contains(area, shapely.polygons(to_xy(bend(box, radius, angles[:, None]))))).any():
            break
    else:
        return None
    return shapely.transform(word, lambda xy: to_xy(bend(height * from_xy(xy), radius, angles[fits][0])))
