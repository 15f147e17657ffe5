"""A driver's pitch curve as r(phi) about its shaft, and the length that it rolls as it turns."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import BSpline, PPoly

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, ArrayFunction, ArrayOrFloat, clip_to_ranges, cumulative_integral
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.sampling import (
    adaptive_lobe_spline,
    adaptive_spline,
    finite_values,
    format_angle,
    hermite_spline,
    piecewise,
    quintic_spline,
)

from .centrode import Centrode

_PROBE_ANGLES = np.linspace(0, TAU, 1441)
_STEP_GAP_FACTOR = 2.0  # times the longest lobe: how far s skips ahead at a step


class PolarSamples(NamedTuple):
    """At each angle of the grid. Primes are derivatives with respect to phi."""

    r: Array
    dr_dphi: Array  # r′
    d2r_dphi2: Array  # r″
    arc_rate: Array  # s′
    s: Array


@dataclass(frozen=True, eq=False)
class PolarCurve:
    """Angles are radians and lengths mm. The gear turns clockwise, so r(phi) is the radius in contact at phi."""

    phi: Array  # a grid over one turn, a sector's span, or the lobes of a stepped curve that differ
    spline: BSpline
    is_full_turn: bool  # it turns on and on; a sector stops at the ends of its grid
    lobes: int  # how often it is known to repeat in a turn; 0 for a circle
    scale: float = 1.0  # from the size at which it was given
    step_angles: tuple[float, ...] = ()  # where the radius jumps, with both ends of the grid

    @classmethod
    def from_shape(cls, shape: CurveShape, span: tuple[float, float] | None, lobes: int) -> Self:
        """The shape at its own size, with the symmetry that its ratio needs made exact.

        `lobes` is what is known of that.
        """
        radius, steps = shape.radius, shape.step_angles
        if steps:
            span = (steps[0], steps[-1])
            lobes = round(TAU / (steps[-1] - steps[0]))
            _refuse_fractional_lobes(lobes, len(steps) - 1, Fraction(shape.ratio))
        elif span:
            lobes = 1
        elif lobes % Fraction(shape.ratio).denominator:
            radius = _symmetrize_for_ratio(shape, Fraction(shape.ratio))
            lobes = Fraction(shape.ratio).denominator
        what = "the pitch radius"
        phi, spline = (
            adaptive_lobe_spline(radius, steps or span, what) if span else adaptive_spline(radius, 0.0, TAU, True, what)
        )
        curve = cls(phi, spline, is_full_turn=bool(steps) or span is None, lobes=lobes, step_angles=steps)
        r = curve.spline(phi)
        refuse_zero_radius(phi, r)
        return replace(curve, lobes=_count_exact_lobes(r[:-1])) if lobes == 1 and span is None else curve

    def scaled(self, factor: float) -> Self:
        spline = BSpline.construct_fast(self.spline.t, self.spline.c * factor, self.spline.k)
        curve = replace(self, spline=spline, scale=self.scale * factor)
        vars(curve)["samples"] = PolarSamples(
            *(lengths * factor for lengths in self.samples)
        )  # which spares finding them
        return curve

    @cached_property
    def samples(self) -> PolarSamples:
        r, slope, bend = (self.spline(self.phi, order) for order in range(3))
        pace = np.hypot(r, slope)
        s = cumulative_integral(self.phi, pace, slope * (r + bend) / pace)
        skip = _STEP_GAP_FACTOR * np.diff(s[self._lobe_ends]).max()
        for first in self._lobe_ends[1:, 0]:
            s[first:] += skip
        return PolarSamples(r, slope, bend, pace, s)

    @property
    def is_stepped(self) -> bool:
        return bool(self.step_angles)

    @cached_property
    def _lobe_ends(self) -> Array:
        """(lobe, first and last), as indices of the grid. A curve without steps counts as one lobe."""
        later = np.searchsorted(self.phi, self.step_angles[1:-1])
        return np.column_stack([np.append(0, later), np.append(later, len(self.phi)) - 1])

    @cached_property
    def segments(self) -> Array:
        """(lobe, first and last s)"""
        return self.samples.s[self._lobe_ends]

    @property
    def start(self) -> float:
        return float(self.phi[0])

    @property
    def end(self) -> float:
        return float(self.phi[-1])

    @property
    def length(self) -> float:
        return float(np.diff(self.segments).sum())

    @property
    def total_length(self) -> float:
        """The length of the curved parts of all lobes."""
        return self.length * (self.lobes if self.is_stepped else 1)

    @property
    def max_slope_angle(self) -> float:
        """The largest angle between the curve and a circle about the shaft."""
        return float(np.arctan(np.abs(self.samples.dr_dphi / self.samples.r).max()))

    @cached_property
    def tangent_angle(self) -> Array:
        """On the grid: the angle from the radius to the tangent."""
        return np.arctan2(self.samples.r, self.samples.dr_dphi)

    @cached_property
    def curvature(self) -> Array:
        """On the grid, convex positive."""
        r, slope, bend, pace, _ = self.samples
        return (r * r + 2 * slope**2 - r * bend) / pace**3

    @cached_property
    def centrode(self) -> Centrode:
        points = self.samples.r * np.exp(1j * self.phi)
        advance = TAU if self.is_full_turn and not self.is_stepped else None
        heading = self.phi + self.tangent_angle
        return Centrode(self.samples.s, points, heading, self.curvature, -1j, advance, self.segments)

    def split_periods(self, phi: ArrayOrFloat) -> tuple[Array, Array]:
        """How often the grid has been gone through, and the angle on it."""
        if not self.is_full_turn:
            return np.zeros_like(phi, dtype=float), np.clip(phi, self.start, self.end)
        laps, rest = np.divmod(np.asarray(phi, dtype=float) - self.start, self.end - self.start)
        return laps, rest + self.start

    def radius(self, phi: ArrayOrFloat, order: int = 0) -> Array:
        """The radius in contact, or a derivative of it."""
        return self.spline(self.split_periods(phi)[1], order)

    def arc_rate(self, phi: ArrayOrFloat) -> Array:
        """The length rolled per radian."""
        return np.hypot(self.radius(phi), self.radius(phi, 1))

    def arc_length(self, phi: ArrayOrFloat) -> Array:
        """The length rolled. On a stepped curve it starts again with each repeat."""
        laps, rest = self.split_periods(phi)
        return self._arc(rest) + (0 if self.is_stepped else laps * self.length)

    def angle(self, s: ArrayOrFloat) -> Array:
        """The inverse of `arc`."""
        if self.is_stepped or not self.is_full_turn:
            return self._angle(clip_to_ranges(s, self.segments))
        laps, rest = np.divmod(s, self.length)
        return self._angle(rest) + laps * self.end

    def teeth_per_period(self, teeth: int) -> int:
        """Of so many teeth, the number after which they stand alike again."""
        return teeth // math.gcd(teeth, self.lobes)

    @cached_property
    def _arc(self) -> PPoly:
        return hermite_spline(self.phi, self.samples.s, self.samples.arc_rate)

    @cached_property
    def _angle(self) -> PPoly:
        return hermite_spline(self.samples.s, self.phi, 1 / self.samples.arc_rate)


def refuse_zero_radius(phi: Array, radii: Array) -> None:
    if (vanishes := radii <= 1e-4 * radii.max()).any():
        raise DesignError(
            f"the pitch radius falls to zero at {format_angle(phi[vanishes.argmax()])}; it must stay positive",
            code="law-not-finite",
        )


def shape_from_centrode(
    centrode: Centrode, ratio: Fraction, like: PolarCurve
) -> tuple[CurveShape, tuple[float, float] | None]:
    """A gear's pitch curve as if it turned clockwise from the start of it; and its span, if it is a sector's.

    `like` is a curve that rolls with it, and so is whole, stepped or a sector as it is.
    """
    points = centrode.frame_at(centrode.nodes)[0]
    phi = np.abs(np.unwrap(np.angle(points / points[0])))
    if like.is_stepped:
        lobes = [(centrode.nodes >= first) & (centrode.nodes <= last) for first, last in centrode.segments]
        steps = (*(float(phi[lobe][0]) for lobe in lobes), TAU / round(TAU / phi[-1]))
        splines = [quintic_spline(phi[lobe], np.abs(points[lobe]), closed=False) for lobe in lobes]
        return CurveShape(piecewise(splines, steps), ratio, step_angles=steps), None
    spline = quintic_spline(phi, np.abs(points), closed=centrode.angle_per_period is not None)
    span = (0.0, float(phi[-1]))
    return (
        (CurveShape(lambda angle: spline(angle % span[1]), ratio), None)
        if like.is_full_turn
        else (CurveShape(spline, ratio), span)
    )


def count_lobes(shape: CurveShape, most: int = 24) -> int:
    """How often a closed shape repeats in a turn, within its scatter; 0 for a circle."""
    radius = finite_values(shape.radius, _PROBE_ANGLES, "the pitch radius")
    if np.ptp(radius) <= shape.repeat_tolerance * radius.max():
        return 0
    return next((count for count in range(most, 1, -1) if _has_symmetry(shape, count)), 1)


def symmetrized_curve(shape: CurveShape) -> PolarCurve:
    """The curve of a closed shape, with any symmetry that it has within its scatter made exact."""
    lobes = count_lobes(shape)
    return PolarCurve.from_shape(replace(shape, radius=_mean_of_lobes(shape, lobes)), None, lobes)


def _mean_of_lobes(shape: CurveShape, count: int) -> ArrayFunction:
    """A count of 0 gives the mean circle."""
    if not count:
        mean = float(np.mean(shape.radius(_PROBE_ANGLES[:-1])))
        return lambda phi: mean + 0 * phi
    return lambda phi: np.mean([shape.radius((phi + TAU * k / count) % TAU) + 0 * phi for k in range(count)], axis=0)


def _count_exact_lobes(radii: Array) -> int:
    """How often even samples of a turn repeat, to rounding. Only one repeat's teeth need then be made."""
    waves = np.abs(np.fft.rfft(radii))
    return int(np.gcd.reduce(np.flatnonzero(waves > 1e-11 * waves[0]))) or 1


def _has_symmetry(shape: CurveShape, count: int) -> bool:
    radius, turned = (
        finite_values(shape.radius, (_PROBE_ANGLES + turn) % TAU, "the pitch radius") for turn in (0, TAU / count)
    )
    return bool(np.abs(turned - radius).max() <= shape.repeat_tolerance * np.abs(radius).max())


def _refuse_fractional_lobes(lobes: int, unlike: int, ratio: Fraction) -> None:
    """The driver has a set of so many `unlike` lobes, so many times."""
    if (lobes * ratio).denominator > 1:
        whole = (Fraction(count, lobes) for count in (max(math.floor(lobes * ratio), 1), math.ceil(lobes * ratio)))
        given = f"{float(lobes * ratio):.3g} " + ("steps" if unlike == 1 else f"sets of the {unlike} unlike lobes")
        raise DesignError(
            f"turns of {ratio.numerator}:{ratio.denominator} would give the mate {given}",
            code="turns-do-not-fit",
            ideas=[[{"turns": f"{near.numerator}:{near.denominator}"}] for near in whole],
        )


def _symmetrize_for_ratio(shape: CurveShape, ratio: Fraction) -> ArrayFunction:
    """The curve with the symmetry that `ratio` needs made exact; it must have it already."""
    needed = ratio.denominator
    if _has_symmetry(shape, needed):
        return _mean_of_lobes(shape, needed)
    lobes = count_lobes(shape)
    below = Fraction(max(1, math.floor(ratio * lobes)), lobes)
    raise DesignError(
        f"turns of {ratio.numerator}:{needed} need a pitch curve that repeats {needed} times in a turn, and this one "
        f"{'does not repeat' if lobes == 1 else f'has {lobes} lobes'}",
        code="turns-do-not-fit",
        ideas=[[{"turns": f"{r.numerator}:{r.denominator}"}] for r in (below, below + Fraction(1, lobes))],
        otherwise=f"use a curve with {needed} lobes",
    )
