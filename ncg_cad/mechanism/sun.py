"""The sun whose ring closes.

The tooth counts fix the lengths of sun, planet and ring. A ring that has more length than a round
one would need takes it up in its lobes, so the depth of the sun's lobes is what must be solved.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.optimize import brentq

from ..advice import Changes, Ideas
from ..description.mates import Planets
from ..description.stage import Stage
from ..errors import DesignError
from ..numeric import TAU, Array
from ..pitch.curves import Shape
from ..pitch.orbiting import ring_samples
from ..pitch.polar import PolarCurve

_AS_GIVEN = 1e-3  # of the radius: a sun that closes within this is taken to be the one that was meant
_SOLVED = 'give an "ellipse" with `lobes` alone, to have the sun solved'
_DEEPEST = 0.6  # the largest eccentricity that is tried


def closing_sun(stage: Stage, planets: Planets, given: PolarCurve, ring_ratio: Fraction) -> tuple[PolarCurve, float]:
    """The given sun with the swing of 1/r scaled until its ring closes; and how far that moved it."""
    inverse = 1 / given.samples.r
    mean, eccentricity = inverse[:-1].mean(), np.ptp(inverse) / (inverse.max() + inverse.min())
    planet_share = planets.teeth / stage.driver_teeth / TAU  # its radius over the sun's length

    def sun_with(depth: float) -> PolarCurve:
        def radius(phi: Array) -> Array:
            return 1 / (mean + depth * (1 / given.radius(phi) - mean))

        return PolarCurve.of(Shape(radius, Fraction(1)), None, given.lobes)

    def excess(depth: float) -> float:
        sun = sun_with(depth)
        return float(ring_samples(sun, planet_share * sun.length).orbit_rate[:-1].mean() - 1 / ring_ratio)

    deepest = _DEEPEST / eccentricity
    if excess(0.0) < 1e-9 or excess(deepest) > 0:
        most = (stage.driver_teeth * ring_ratio - stage.driver_teeth) / 2
        why = (
            f"a planet must have fewer than {float(most):g}" if planets.teeth >= most else "its lobes would be too deep"
        )
        raise DesignError(
            f"planets.teeth = {planets.teeth}: the ring cannot close, as {why}", ideas=other_counts(stage, given.lobes)
        )
    depth = float(brentq(excess, 0, deepest, xtol=1e-13))
    sun = sun_with(depth)
    if ring_samples(sun, planet_share * sun.length).orbit_rate.min() <= 0.02:
        raise DesignError(
            f"planets.teeth = {planets.teeth}: the ring would have a cusp, as a planet is too large for the sun's "
            "hollows",
            ideas=other_counts(stage, given.lobes),
            otherwise=_SOLVED if stage.curve.has_depth else "",
        )
    moved = float(np.abs(sun.radius(given.phi) - given.samples.r).max())
    if stage.curve.has_depth and moved > _AS_GIVEN / mean:
        raise DesignError(
            f"pitch: the ring closes only if the sun's lobes are {depth:.5g} times as deep",
            ideas=[stage.curve.with_eccentricity(depth * eccentricity)],
            otherwise=f"scale them so, or {_SOLVED}",
        )
    return sun, moved * stage.curve.has_depth


def other_counts(stage: Stage, lobes: int) -> Ideas:
    """Planets a little under the size at which all would be round; then the same with finer teeth."""
    ring_lobes = stage.planets and stage.planets.ring_lobes
    assert ring_lobes
    remedy: list[Changes] = []
    for factor in (1, 1.5, 2, 3):
        sun = lobes * math.ceil(factor * stage.driver_teeth / lobes)
        largest = math.ceil(sun * (ring_lobes - lobes) / lobes / 2) - 1
        changed = {"teeth": sun} if sun != stage.driver_teeth else {}
        remedy += [changed | {"planets.teeth": teeth} for teeth in (largest, largest - 1) if teeth >= 8]
    return [remedy]
