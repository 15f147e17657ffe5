"""What a part covers, seen along Z."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ncg_cad.base.numeric import from_xy, to_xy
from ncg_cad.mechanism.solved.places import IN_LINE

from .machine import Component
from .part import Part

TOUCH = 0.04  # mm: parts that come this close are taken to collide
_SHADOWS: WeakKeyDictionary[Part, shapely.Geometry] = WeakKeyDictionary()  # weak, as a part may hold a large solid


def shadow(part: Part) -> shapely.Geometry:
    """The area that a part covers, in its own frame and with its holes filled."""
    if part not in _SHADOWS:
        _SHADOWS[part] = _cast(part)
    return _SHADOWS[part]


def _cast(part: Part) -> shapely.Geometry:
    levels = [part.width / 2] if part.layout.trace.is_straight else np.linspace(0, part.width, 9)
    sections = [shapely.Polygon(to_xy(part.section(z).polyline(TOUCH / 2))) for z in levels]
    if rim := part.features.rim:
        return shapely.Polygon(to_xy(rim.polyline(TOUCH / 2))).difference(shapely.intersection_all(sections))
    return shapely.union_all(sections)


def reach_of(shape: shapely.Geometry) -> float:
    return float(np.abs(from_xy(shapely.get_coordinates(shape))).max())


def gear_in_the_way(
    gears: Iterable[Component], centre: complex, radius: float, bottom: float, top: float
) -> str | None:
    """The first gear whose sweep reaches a fixed post, other than those that turn about it."""
    for gear in gears:
        if gear.axis is None or min(top, gear.z + gear.part.width) - max(bottom, gear.z) <= 1e-6:
            continue
        shape, distance = shadow(gear.part), abs(gear.axis - centre)
        if distance > IN_LINE and shape.distance(shapely.Point(0, 0)) - radius < distance < reach_of(shape) + radius:
            return gear.name
    return None
