"""What a part covers, seen along Z."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ncg_cad.base.numeric import from_xy, to_xy
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE

from .machine import Component
from .part import Part

COLLISION_DISTANCE = 0.04  # mm: parts that come this close are taken to collide
_FOOTPRINT_CACHE: WeakKeyDictionary[Part, shapely.Geometry] = (
    WeakKeyDictionary()
)  # weak, as a part may hold a large solid


def part_footprint(part: Part) -> shapely.Geometry:
    """The area that a part covers, in its own frame and with its holes filled."""
    if part not in _FOOTPRINT_CACHE:
        _FOOTPRINT_CACHE[part] = _compute_footprint(part)
    return _FOOTPRINT_CACHE[part]


def _compute_footprint(part: Part) -> shapely.Geometry:
    levels = [part.width / 2] if part.layout.trace.is_straight else np.linspace(0, part.width, 9)
    sections = [shapely.Polygon(to_xy(part.section(z).polyline(COLLISION_DISTANCE / 2))) for z in levels]
    if rim := part.features.rim:
        return shapely.Polygon(to_xy(rim.polyline(COLLISION_DISTANCE / 2))).difference(
            shapely.intersection_all(sections)
        )
    return shapely.union_all(sections)


def max_radius_of(shape: shapely.Geometry) -> float:
    return float(np.abs(from_xy(shapely.get_coordinates(shape))).max())


def find_obstructing_gear(
    gears: Iterable[Component], centre: complex, radius: float, bottom: float, top: float
) -> str | None:
    """The first gear whose sweep reaches a fixed post, other than those that turn about it."""
    for gear in gears:
        if gear.axis is None or min(top, gear.z + gear.part.width) - max(bottom, gear.z) <= 1e-6:
            continue
        shape = part_footprint(gear.part)
        distance = abs(gear.axis - centre)
        if (
            distance > COAXIAL_TOLERANCE
            and shape.distance(shapely.Point(0, 0)) - radius < distance < max_radius_of(shape) + radius
        ):
            return gear.name
    return None
