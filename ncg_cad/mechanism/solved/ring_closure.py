"""The sun whose ring closes.

The tooth counts fix the lengths of sun, planet and ring. A ring that has more length than a round
one would need takes it up in its lobes, so the depth of the sun's lobes is what must be solved.
"""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.kinds.named import Ellipse
from ncg_cad.pitch.rolling.planetary import ring_samples
from ncg_cad.pitch.rolling.polar import PolarCurve

from .planet_counts import tooth_count_remedies

_CLOSURE_TOLERANCE = 1e-3  # of the radius: a sun that closes within this is taken to be the one that was meant
_MAX_ECCENTRICITY = 0.6  # the largest eccentricity that is tried


def solve_sun_curve(stage: Stage, planet: int, given: PolarCurve, ring_ratio: Fraction) -> tuple[PolarCurve, float]:
    """The given sun with the swing of 1/r scaled until its ring closes; and how far that moved it.

    `planet` is a planet's teeth.
    """
    closing = _SunFamily(given, planet / stage.driver_teeth / TAU, ring_ratio)
    if (depth := closing.closing_depth(power=-1)) is None:
        most = float(stage.driver_teeth * (ring_ratio - 1) / 2)
        why = f"a planet must have fewer than {most:g}" if planet >= most else "its lobes would be too deep"
        raise DesignError(
            f"the ring cannot close round planets of {planet} teeth, as {why}",
            code="ring-does-not-close",
            ideas=tooth_count_remedies(stage, given.lobes),
        )
    sun = closing.sun(depth, power=-1)
    moved = float(np.abs(sun.radius(given.phi) - given.samples.r).max())
    if stage.curve.has_eccentricity and moved > _CLOSURE_TOLERANCE / closing.mean_radius_power(power=-1):
        raise DesignError(
            f"the ring closes only if the sun's lobes are about {depth:.3g} times as deep",
            code="sun-depth-wrong",
            key="pitch",
            ideas=[
                stage.curve.changes_for_eccentricity(depth * closing.eccentricity),
                *_reshaping_remedies(stage, closing),
            ],
        )
    if ring_samples(sun, closing.relative_planet_radius * sun.length).orbit_rate.min() <= 0.02:
        raise DesignError(
            f"the ring would have a cusp, as planets of {planet} teeth are too large for the sun's hollows",
            code="curve-too-sharp",
            ideas=[
                *tooth_count_remedies(stage, given.lobes),
                *(_reshaping_remedies(stage, closing) if stage.curve.has_eccentricity else []),
            ],
        )
    return sun, moved * stage.curve.has_eccentricity


class _SunFamily(NamedTuple):
    """The suns whose r to some `power` swings about its mean by `depth` times as much as the given one's."""

    given: PolarCurve
    relative_planet_radius: float  # its radius over the sun's length
    ring_ratio: Fraction

    @property
    def eccentricity(self) -> float:
        r = self.given.samples.r
        return float(np.ptp(r) / (r.max() + r.min()))

    def mean_radius_power(self, power: int) -> float:
        return float((self.given.samples.r[:-1] ** power).mean())

    def sun(self, depth: float, power: int) -> PolarCurve:
        mean = self.mean_radius_power(power)

        def radius(phi: Array) -> Array:
            return (mean + depth * (self.given.radius(phi) ** power - mean)) ** power

        return PolarCurve.from_shape(CurveShape(radius, Fraction(1)), None, self.given.lobes)

    def closing_depth(self, power: int) -> float | None:
        """The depth at which the ring closes, if there is any."""

        def excess(depth: float) -> float:
            sun = self.sun(depth, power)
            rate = ring_samples(sun, self.relative_planet_radius * sun.length).orbit_rate
            return float(rate[:-1].mean() - 1 / self.ring_ratio)

        deepest = _MAX_ECCENTRICITY / self.eccentricity
        return None if excess(0.0) < 1e-9 or excess(deepest) > 0 else float(brentq(excess, 0, deepest, xtol=1e-13))


def _reshaping_remedies(stage: Stage, closing: _SunFamily) -> Remedies:
    """A formula with deeper or shallower lobes; and then an ellipse with as many, whose depth is solved."""
    formula = getattr(stage.curve, "formula", None)
    lobes = closing.given.lobes
    formulas = []
    if isinstance(formula, str) and not getattr(stage.curve, "unit", None):
        for power, form in ((1, "{rest:.7g} + {depth:.7g}*({given})"), (-1, "1/({rest:.7g} + {depth:.7g}/({given}))")):
            with suppress(DesignError):
                if depth := closing.closing_depth(power):
                    formulas.append(
                        form.format(rest=(1 - depth) * closing.mean_radius_power(power), depth=depth, given=formula)
                    )
        plain = PolarCurve.from_shape(
            CurveShape(lambda phi: 1 / (1 - 0.1 * np.cos(lobes * phi)), Fraction(1)), None, lobes
        )
        if depth := closing._replace(given=plain).closing_depth(power=-1):
            formulas.append(f"{closing.mean_radius_power(1):.4g}/(1 - {0.1 * depth:.7g}*cos({lobes}*phi))")
        return [[{"pitch.formula": text} for text in formulas]]
    is_ellipse = isinstance(stage.curve, Ellipse)
    return [] if is_ellipse else [[{"pitch.kind": "ellipse", "pitch.lobes": lobes}]]
