"""The static unbalance that a gear's windows leave, and the counterweight that would remove it."""

from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import to_xy

from .part import Part

BALANCE_TOLERANCE = 0.01  # a gear is balanced if its centre of mass is within this many mm of its axis
_RADIUS_FRACTION = 0.7  # the counterweight sits at this fraction of the way from the axis to the outline


class Counterweight(NamedTuple):
    """A point mass that would bring a gear's centre of mass onto its axis."""

    offset: float  # the distance of the centre of mass from the axis without the counterweight, in mm
    mass: float  # kg
    position: complex  # in the gear's frame, in mm


def counterweight(part: Part, density: float) -> Counterweight | None:
    """Return the counterweight that a gear needs because its windows cannot balance it, for a density in kg/m³.

    The result is None if the gear's body does not ask for `balance`, or if the gear is balanced already.
    """
    if not part.body.balance:
        return None
    properties = part.mass_properties(density)
    if abs(mass_center := complex(*properties.centre[:2])) <= BALANCE_TOLERANCE:
        return None
    # Find where a ray from the axis, pointing away from the centre of mass, first meets the outline.
    outline = part.section(part.drawing_height).polyline(0.02 * part.module)
    direction = -mass_center / abs(mass_center)
    ray = shapely.LineString(to_xy(direction * np.array([0, 2 * np.abs(outline).max()])))
    radius = _RADIUS_FRACTION * ray.intersection(shapely.LinearRing(to_xy(outline))).distance(shapely.Point(0, 0))
    return Counterweight(abs(mass_center), properties.mass * abs(mass_center) / radius, direction * radius)
