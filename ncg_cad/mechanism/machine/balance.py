"""What is left of a gear's unbalance, and the counterweight that would end it."""

from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import to_xy

from .part import Part

BALANCE_TOLERANCE = 0.01  # mm between the centre of mass and the shaft
_RADIUS_FRACTION = 0.7  # of the way from the shaft to the outline


class Counterweight(NamedTuple):
    offset: float  # mm: of the centre of mass, without it
    mass: float  # kg
    position: complex  # in the gear's frame


def counterweight(part: Part, density: float) -> Counterweight | None:
    """The weight that would finish the balance of a gear whose windows fall short."""
    if not part.body.balance:
        return None
    properties = part.mass_properties(density)
    if abs(centre := complex(*properties.centre[:2])) <= BALANCE_TOLERANCE:
        return None
    outline = part.section(part.drawing_height).polyline(0.02 * part.module)
    away = -centre / abs(centre)
    ray = shapely.LineString(to_xy(away * np.array([0, 2 * np.abs(outline).max()])))
    radius = _RADIUS_FRACTION * ray.intersection(shapely.LinearRing(to_xy(outline))).distance(shapely.Point(0, 0))
    return Counterweight(abs(centre), properties.mass * abs(centre) / radius, away * radius)
