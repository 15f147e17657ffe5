"""Setting aside what surrounds the part in a picture: frames, windows, sheets of paper, banners and rulers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.polylines import polygons_in
from ncg_cad.reading.drawings.areas import without_holes

from .ink import Ink, find_ink, mask_of

_NECK_FRACTIONS = (0.02, 0.045, 0.08, 0.14)  # half-widths of necks, as fractions of the root of a shape's area
_MAX_LAYERS = 5  # the most things that are set aside one after another
_MIN_BAR_ASPECT = 3.5  # a box that is this many times as long as it is wide is a ruler, and cannot be a gear
_MIN_PART_FRACTION = 0.002  # of the picture's area; nothing is set aside for the sake of a smaller shape


class Scene(NamedTuple):
    """The ink that is left when the part's surroundings have been set aside."""

    ink: Ink
    is_in_frame: bool = False  # whether it lies inside a frame or a window, or on a sheet
    set_aside: tuple[shapely.Polygon, ...] = ()  # the frames, banners and rulers


def look_past_surroundings(pixels: Array) -> Scene:
    """Return the ink of a picture, whose `pixels` have the axes (row, column, RGBA), without the part's surroundings.

    While the largest shape is a bar or a frame, the rest of the picture is traced again with its own threshold, so that
    a pale part is found beside a dark banner. If nothing else turns up, that bar or frame is the part.
    """
    best = scene = Scene(find_ink(pixels, np.ones(pixels.shape[:2], dtype=bool)))
    for _ in range(_MAX_LAYERS):
        if not scene.ink.shapes:
            break
        largest, region = without_holes(scene.ink.shapes[0]), scene.ink.region
        if largest.area < _MIN_PART_FRACTION * region.size and scene.set_aside:
            break
        if bar := _bar_in(scene.ink.shapes[0], region.shape):
            region = region & ~mask_of(bar.cover, region.shape)
            if region.mean() < 0.1:
                break
            scene = Scene(find_ink(pixels, region), scene.is_in_frame, (*scene.set_aside, bar.shape))
            continue
        best = scene
        if (inside := _ink_inside_frame(pixels, scene.ink)) is None:
            break
        scene = Scene(inside, True, (*scene.set_aside, largest))
    return best


class _Bar(NamedTuple):
    shape: shapely.Polygon
    cover: shapely.Polygon  # the area to leave out for it


def _bar_in(shape: shapely.Polygon, image_shape: tuple[int, ...]) -> _Bar | None:
    """Return a shape if it is a bar, or else a long ruler in it that only touches the rest, or else None."""
    if _is_bar(shape):
        return _Bar(shape, shape.convex_hull.buffer(0.006 * max(image_shape) + 2))
    if shape.area > 0.8 * shape.convex_hull.area:
        return None
    for cores in cores_between_necks(shape):
        for core in cores:
            # A ruler bulges where it touches something, so its box is taken from the rest of it.
            others = shapely.union_all([other for other in cores if other is not core])
            hull = (core - others.buffer(core.area / core.length)).convex_hull
            box = shapely.minimum_rotated_rectangle(hull)
            if (
                box.length > 0.9 * max(image_shape)
                and _is_bar(hull)
                and hull.area > 0.95 * box.area
                and core.area > 0.8 * hull.area
            ):
                return _Bar(box, box.buffer(0.3, join_style="mitre"))
    return None


def cores_between_necks(shape: shapely.Polygon) -> Iterator[list[shapely.Polygon]]:
    """Yield the bodies into which a shape falls when its necks are cut, for ever wider necks. Teeth are cut off too."""
    # Bores and windows are filled, but not the small gaps between teeth that touch something.
    gaps = [
        ring
        for ring in shape.interiors
        if shapely.Polygon(ring).area < 0.004 * shape.area and shape.exterior.dwithin(ring, 0.1 * np.sqrt(shape.area))
    ]
    filled = shapely.Polygon(shape.exterior, gaps).simplify(0.5)
    for fraction in _NECK_FRACTIONS:
        radius = fraction * np.sqrt(filled.area)
        cores = [
            core.buffer(radius, join_style="mitre", mitre_limit=1.5) for core in polygons_in(filled.buffer(-radius))
        ]
        if len(cores := [core for core in cores if core.area > 0.03 * filled.area]) > 1:
            yield cores


def _is_bar(shape: shapely.Polygon) -> bool:
    """Return whether a shape is long and straight, as a ruler, a pen or a banner is."""
    box = shapely.minimum_rotated_rectangle(shape.convex_hull)
    width, length = sorted(np.abs(np.diff(from_xy(shapely.get_coordinates(box))[:3])))
    min_fill = 0.85 if length < 2 * _MIN_BAR_ASPECT * width else 0.5  # an ellipse fills 0.79 of its box
    return bool(length > _MIN_BAR_ASPECT * width and without_holes(shape).area > min_fill * box.area)


def is_four_sided(shape: shapely.Polygon) -> bool:
    """Return whether a shape without holes is a convex polygon with four sides, or at most five."""
    has_few_sides = len(shape.simplify(0.01 * shape.length).exterior.coords) <= 6
    return has_few_sides and shape.area > 0.95 * shape.convex_hull.area


def _ink_inside_frame(pixels: Array, ink: Ink) -> Ink | None:
    """Return the ink inside the largest shape, or None unless that shape is a frame or a sheet round another."""
    outer = without_holes(largest := ink.shapes[0])
    if not is_four_sided(outer) or outer.area < 0.3 * ink.region.sum():
        return None
    # The sheet is the large hole in a drawn border, or else the shape itself. It is shrunk to keep clear of its edge.
    holes = [shapely.Polygon(ring) for ring in largest.interiors]
    sheet = max(holes, key=lambda hole: hole.area, default=outer)
    sheet = (sheet if sheet.area > 0.8 * outer.area else outer).buffer(-0.003 * outer.length)
    inside = find_ink(pixels, ink.region & mask_of(without_holes(polygons_in(sheet)[0]), ink.region.shape))
    contents = [
        shape
        for shape in (*holes, *map(without_holes, (*ink.shapes[1:], *inside.shapes)))
        if outer.contains(shape) and 0.02 < shape.area / outer.area < 0.8
    ]
    # With only small round shapes in it, it is a plate with its bore. A circle's perimeter² / area is 4π, about 12.6.
    if all(shape.length**2 < 13.5 * shape.area and shape.area < 0.1 * outer.area for shape in contents):
        return None
    return inside
