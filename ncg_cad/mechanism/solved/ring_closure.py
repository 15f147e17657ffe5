"""Solving a lobed sun's pitch curve so that the ring round its planets closes.

The tooth counts fix the lengths of the pitch curves of the sun, a planet and the ring. A ring that is longer than a
round one would be must take up the extra length in its lobes. So the depth of the sun's lobes is the unknown, and it is
found by Brent's method.
"""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.kinds.named import Ellipse
from ncg_cad.pitch.rolling.planetary import ring_samples
from ncg_cad.pitch.rolling.polar import PolarCurve

from .planet_counts import tooth_count_remedies

# If closing the ring moves the sun by less than this fraction of its radius, the result is taken as the sun meant.
_CLOSURE_TOLERANCE = 1e-3
_MAX_ECCENTRICITY = 0.6  # the largest eccentricity of the sun that is tried


def solve_sun_curve(
    stage: Stage, planet_teeth: int, original_sun: PolarCurve, ring_ratio: Fraction
) -> tuple[PolarCurve, float]:
    """Return the sun whose ring closes, and the largest change of radius from the sun that the user gave.

    The variation of 1/r about its mean is scaled. `ring_ratio` is the ring's tooth count over the sun's. The change is
    returned as 0 if the user left the eccentricity to be solved. Raise DesignError if no depth closes the ring, if the
    user's eccentricity is too far from the one that does, or if the ring would have a cusp.
    """
    family = _SunFamily(original_sun, planet_teeth / stage.driver_teeth / TAU, ring_ratio)
    if (depth := family.closing_depth(power=-1)) is None:
        round_planet_teeth = float(stage.driver_teeth * (ring_ratio - 1) / 2)  # which would make all gears round
        reason = (
            f"a planet must have fewer than {format_number(round_planet_teeth, 6)} teeth"
            if planet_teeth >= round_planet_teeth
            else "the lobes would have to be too deep"
        )
        raise DesignError(
            f"the ring cannot close round planets of {planet_teeth} teeth, as {reason}",
            code="ring-does-not-close",
            ideas=tooth_count_remedies(stage, original_sun.lobes),
        )
    sun = family.sun(depth, power=-1)
    deviation = float(np.abs(sun.radius(original_sun.phi) - original_sun.samples.r).max())
    if stage.curve.has_eccentricity and deviation > _CLOSURE_TOLERANCE / family.mean_radius_power(power=-1):
        raise DesignError(
            f"the ring closes only if the sun's lobes are about {format_number(depth, 3)} times as deep",
            code="sun-depth-wrong",
            key="pitch",
            ideas=[
                stage.curve.changes_for_eccentricity(depth * family.eccentricity),
                *_reshaping_remedies(stage, family),
            ],
        )
    # The ring has a cusp where the planet's orbit comes to a stop.
    if ring_samples(sun, family.relative_planet_radius * sun.length).orbit_rate.min() <= 0.02:
        raise DesignError(
            f"the ring would have a cusp, as planets of {planet_teeth} teeth are too large for the sun's hollows",
            code="curve-too-sharp",
            ideas=[
                *tooth_count_remedies(stage, original_sun.lobes),
                *(_reshaping_remedies(stage, family) if stage.curve.has_eccentricity else []),
            ],
        )
    return sun, (deviation if stage.curve.has_eccentricity else 0.0)


class _SunFamily(NamedTuple):
    """The suns that differ from a given one only in the depth of their lobes.

    In each of them, r**power varies about its mean by `depth` times as much as in the given sun. `power` is 1 or -1.
    A depth of 0 gives a circle, and a depth of 1 the given sun.
    """

    original: PolarCurve
    relative_planet_radius: float  # a planet's pitch radius over the length of the sun's pitch curve
    ring_ratio: Fraction  # the ring's tooth count over the sun's

    @property
    def eccentricity(self) -> float:
        """The given sun's (r_max − r_min) / (r_max + r_min)."""
        r = self.original.samples.r
        return float(np.ptp(r) / (r.max() + r.min()))

    def mean_radius_power(self, power: int) -> float:
        """Return the mean of r**power over one turn of the given sun."""
        return float((self.original.samples.r[:-1] ** power).mean())

    def sun(self, depth: float, power: int) -> PolarCurve:
        """Return the sun whose r**power varies about its mean by `depth` times as much as the given sun's."""
        mean = self.mean_radius_power(power)

        def radius(phi: Array) -> Array:
            # The outer power undoes the inner one, since it is 1 or -1.
            return (mean + depth * (self.original.radius(phi) ** power - mean)) ** power

        return PolarCurve.from_shape(CurveShape(radius, Fraction(1)), None, self.original.lobes)

    def closing_depth(self, power: int) -> float | None:
        """Return the depth at which the ring closes, or None if it closes at none up to `_MAX_ECCENTRICITY`."""

        def closure_residual(depth: float) -> float:
            """Return the turns that a planet orbits as it rolls once round the sun, less those that close the ring."""
            sun = self.sun(depth, power)
            orbit_rate = ring_samples(sun, self.relative_planet_radius * sun.length).orbit_rate
            return float(orbit_rate[:-1].mean() - 1 / self.ring_ratio)

        max_depth = _MAX_ECCENTRICITY / self.eccentricity
        if closure_residual(0.0) < 1e-9 or closure_residual(max_depth) > 0:
            return None
        return float(brentq(closure_residual, 0, max_depth, xtol=1e-13))


def _reshaping_remedies(stage: Stage, family: _SunFamily) -> Remedies:
    """Return remedies that replace the sun's pitch curve by one whose ring closes.

    A formula with no `unit` is rewritten with deeper or shallower lobes, or else replaced by that of a lobed ellipse.
    Any other curve that is not an ellipse yet becomes one with as many lobes, whose eccentricity is left to be solved.
    """
    formula = getattr(stage.curve, "formula", None)
    lobes = family.original.lobes
    formulas = []
    if isinstance(formula, str) and not getattr(stage.curve, "unit", None):
        for power, template in (
            (1, "{rest:.7g} + {depth:.7g}*({given})"),
            (-1, "1/({rest:.7g} + {depth:.7g}/({given}))"),
        ):
            with suppress(DesignError):
                if depth := family.closing_depth(power):
                    formulas.append(
                        template.format(rest=(1 - depth) * family.mean_radius_power(power), depth=depth, given=formula)
                    )
        ellipse = PolarCurve.from_shape(
            CurveShape(lambda phi: 1 / (1 - 0.1 * np.cos(lobes * phi)), Fraction(1)), None, lobes
        )
        if depth := family._replace(original=ellipse).closing_depth(power=-1):
            formulas.append(f"{family.mean_radius_power(1):.4g}/(1 - {0.1 * depth:.7g}*cos({lobes}*phi))")
        return [[{"pitch.formula": text} for text in formulas]]
    is_ellipse = isinstance(stage.curve, Ellipse)
    return [] if is_ellipse else [[{"pitch.kind": "ellipse", "pitch.lobes": lobes}]]
