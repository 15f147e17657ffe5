"""Choose the bores of a kit's gears. They turn on round, fixed axles, so a design's bore may not serve as it is."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ncg_cad.base.polylines import to_polygon
from ncg_cad.kit.making.process import MIN_WALL, without_hub
from ncg_cad.kit.model.hardware import THREADS
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.body import Body

MIN_BORE = THREADS[0].size
_BORE_OVER_SOLID_RADIUS = 0.45  # the most for a bore that the kit chooses; it leaves room for pins and a name


def solid_area(part: Part) -> shapely.Geometry:
    """Return the area, with the bore filled, in which a gear is solid right across its face."""
    heights = [part.width] if part.layout.is_prism else np.linspace(0, part.width, 9)
    area = shapely.intersection_all([to_polygon(part.section(z).polyline(0.05)).buffer(0) for z in heights])
    for window in part.features.windows:
        area -= to_polygon(window.polyline(0.02))
    return area


def solid_radius(part: Part) -> float:
    """Return the radius of the largest disc about a gear's axis that its teeth and its windows leave solid."""
    return float(solid_area(part).boundary.distance(shapely.Point(0, 0)))


def wanted_bore(parts: Sequence[Part]) -> float:
    """Return the bore for the gears of one axle: the smallest that the design gives them, or else a stock size.

    A stock size is taken too if a gear without a bore has no room for that of the others.
    """
    given = min((part.body.bore for part in parts if part.body.bore), default=math.inf)
    radius = min((solid_radius(part) for part in parts if not part.body.bore), default=math.inf)
    if math.isfinite(given) and given / 2 + MIN_WALL <= radius:
        return max(given, MIN_BORE)
    return max((thread.size for thread in THREADS if thread.size <= _BORE_OVER_SOLID_RADIUS * radius), default=MIN_BORE)


def smallest_wanted_bore(machine: Machine) -> float:
    """Return the smallest bore that is wanted on any of the machine's axles."""
    part_by_name = {gear.name: gear.part for gear in machine.components}
    shafts = (shaft for shaft in machine.mechanism.shafts if shaft.bored_gears)
    return min(wanted_bore([part_by_name[gear.name] for gear in shaft.bored_gears]) for shaft in shafts)


def body_with_bore(body: Body, bore: float) -> Body:
    """Return a body whose bore can turn on a round axle of this size. A keyway or a hexagon can, but a flat cannot."""
    if body.bore == bore and body.bore_shape != "d":
        return body
    if body.hub and body.hub < bore + 2 * MIN_WALL:
        body = without_hub(body)
    return body.replace(bore=bore, bore_shape="round", flat=None, keyway=None, set_screw=None)


def bore_radius(body: Body) -> float:
    """Return how far a bore reaches from its axis, with its keyway or its corners."""
    profile = body.bore_profile()
    return float(np.abs(profile.polyline(0.01)).max()) if profile else 0.0
