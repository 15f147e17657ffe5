"""The footprint of a part, which is the area that it covers as seen along Z. It is used to test for collisions."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ncg_cad.base.numeric import from_xy, to_xy
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE

from .machine import Component
from .part import Part

COLLISION_DISTANCE = 0.04  # parts that come within this many mm of each other are taken to collide
# The keys are weak, so that the cache does not keep a part and its large geometry alive.
_FOOTPRINT_CACHE: WeakKeyDictionary[Part, shapely.Geometry] = WeakKeyDictionary()


def part_footprint(part: Part) -> shapely.Geometry:
    """Return the area that a part covers, in the part's frame. Bores and windows are filled, but a ring stays open."""
    if part not in _FOOTPRINT_CACHE:
        _FOOTPRINT_CACHE[part] = _compute_footprint(part)
    return _FOOTPRINT_CACHE[part]


def _compute_footprint(part: Part) -> shapely.Geometry:
    """Return the union of a part's transverse sections, of which one is enough for straight teeth."""
    heights = [part.width / 2] if part.layout.trace.is_straight else np.linspace(0, part.width, 9)
    sections = [shapely.Polygon(to_xy(part.section(z).polyline(COLLISION_DISTANCE / 2))) for z in heights]
    if rim := part.features.rim:  # A ring's sections are those of its cavity, so only what they all share is open.
        return shapely.Polygon(to_xy(rim.polyline(COLLISION_DISTANCE / 2))).difference(
            shapely.intersection_all(sections)
        )
    return shapely.union_all(sections)


def max_radius_of(shape: shapely.Geometry) -> float:
    """Return the greatest distance of a shape from the origin."""
    return float(np.abs(from_xy(shapely.get_coordinates(shape))).max())


def find_obstructing_gear(
    gears: Iterable[Component], center: complex, radius: float, bottom: float, top: float
) -> str | None:
    """Return the name of the first gear that would hit a fixed round post in a full turn, or None if none would.

    The post has this `center` and `radius`, and stands between the heights `bottom` and `top`, all in mm. Gears that
    turn about the post are ignored, and so are racks and planets, which have no fixed axis.
    """
    for gear in gears:
        if gear.axis is None or min(top, gear.z + gear.part.width) - max(bottom, gear.z) <= 1e-6:
            continue
        # The gear sweeps the annulus between its footprint's nearest and furthest points from its axis.
        footprint = part_footprint(gear.part)
        distance = abs(gear.axis - center)
        if (
            distance > COAXIAL_TOLERANCE
            and footprint.distance(shapely.Point(0, 0)) - radius < distance < max_radius_of(footprint) + radius
        ):
            return gear.name
    return None
