"""A driver's pitch curve as r(phi) about its shaft, and the arc length that it rolls as it turns."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import BSpline, PPoly

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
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

_PROBE_ANGLES = np.linspace(0, TAU, 1441)  # radians: where a shape is sampled to test its symmetry
_MANY_ANGLES = 2000  # for so many angles at once, it pays to convert the radius's spline to polynomials
_CIRCLE_GRID_SIZE = 129  # the number of angles in the grid of a circle
_STEP_GAP_FACTOR = 2.0  # at a step, s skips ahead by this many times the length of the longest lobe


class PolarSamples(NamedTuple):
    """The radius, the arc length and their derivatives with respect to phi, at each angle of a PolarCurve's grid."""

    r: Array  # mm
    dr_dphi: Array  # mm per radian
    d2r_dphi2: Array  # mm per radian²
    arc_rate: Array  # ds/dphi, in mm per radian
    s: Array  # the arc length from the start of the grid, in mm; it skips ahead at each step


@dataclass(frozen=True, eq=False)
class PolarCurve:
    """A driver's pitch curve as a spline r(phi), with angles in radians and lengths in mm.

    The gear turns clockwise, so r(phi) is the radius in contact after it has turned by phi. The grid `phi` covers one
    period: a turn, a sector's span, or as many lobes of a stepped curve as come before it repeats.
    """

    phi: Array
    spline: BSpline
    is_full_turn: bool  # the gear can turn without end, whereas a sector stops at the ends of its grid
    lobes: int  # how many times the curve is known to repeat in a turn; 0 for a circle
    scale: float = 1.0  # its size over the size at which it was given
    step_angles: tuple[float, ...] = ()  # where the radius jumps, including both ends of the grid

    @classmethod
    def from_shape(cls, shape: CurveShape, span: tuple[float, float] | None, lobes: int) -> Self:
        """Return the curve of a shape, unscaled, with the symmetry that its ratio needs made exact.

        `span` is a sector's range of angles, or None for a whole gear. `lobes` is how many times the shape is already
        known to repeat in a turn. Raise DesignError if the shape is not smooth or does not suit its ratio.
        """
        radius, step_angles = shape.radius, shape.step_angles
        if step_angles:
            span = (step_angles[0], step_angles[-1])
            lobes = round(TAU / (step_angles[-1] - step_angles[0]))
            _refuse_fractional_lobes(lobes, len(step_angles) - 1, Fraction(shape.ratio))
        elif span:
            lobes = 1
        elif lobes % Fraction(shape.ratio).denominator:
            radius = _symmetrize_for_ratio(shape, Fraction(shape.ratio))
            lobes = Fraction(shape.ratio).denominator
        quantity_name = "the pitch radius"
        phi, spline = (
            adaptive_lobe_spline(radius, step_angles or span, quantity_name)
            if span
            else adaptive_spline(radius, 0.0, TAU, True, quantity_name)
        )
        if not span and not np.ptp(spline.c):  # Everything about a whole circle is constant or linear in the angle.
            phi = np.linspace(0, TAU, _CIRCLE_GRID_SIZE)
        curve = cls(phi, spline, is_full_turn=bool(step_angles) or span is None, lobes=lobes, step_angles=step_angles)
        r = curve.spline(phi)
        refuse_zero_radius(phi, r)
        return replace(curve, lobes=_count_exact_lobes(r[:-1])) if lobes == 1 and span is None else curve

    def scaled(self, factor: float) -> Self:
        """Return a copy with every length multiplied by `factor`."""
        spline = BSpline.construct_fast(self.spline.t, self.spline.c * factor, self.spline.k)
        curve = replace(self, spline=spline, scale=self.scale * factor)
        # Fill in the cached property, since scaling the samples is quicker than evaluating them again.
        vars(curve)["samples"] = PolarSamples(*(lengths * factor for lengths in self.samples))
        return curve

    @cached_property
    def samples(self) -> PolarSamples:
        """The radius, the arc length and their derivatives on the grid."""
        if np.ptp(self.spline.c):
            r, dr_dphi, d2r_dphi2 = (self.spline(self.phi, order) for order in range(3))
        else:  # a circle
            r, dr_dphi, d2r_dphi2 = (np.full_like(self.phi, value) for value in (self.spline.c[0], 0, 0))
        arc_rate = np.hypot(r, dr_dphi)
        s = cumulative_integral(self.phi, arc_rate, dr_dphi * (r + d2r_dphi2) / arc_rate)
        # Leave a gap in s at each step, so that the centrode of each lobe can be extended past its ends.
        gap = _STEP_GAP_FACTOR * np.diff(s[self._lobe_ends]).max()
        for lobe_start in self._lobe_ends[1:, 0]:
            s[lobe_start:] += gap
        return PolarSamples(r, dr_dphi, d2r_dphi2, arc_rate, s)

    @property
    def is_stepped(self) -> bool:
        return bool(self.step_angles)

    @cached_property
    def _lobe_ends(self) -> Array:
        """The first and last grid index of each lobe, as (lobe, 2). A curve without steps counts as one lobe."""
        later_starts = np.searchsorted(self.phi, self.step_angles[1:-1])
        return np.column_stack([np.append(0, later_starts), np.append(later_starts, len(self.phi)) - 1])

    @cached_property
    def segments(self) -> Array:
        """The first and last s of each lobe between steps, as (lobe, 2). A curve without steps has one row."""
        return self.samples.s[self._lobe_ends]

    @property
    def start(self) -> float:
        """The first angle of the grid."""
        return float(self.phi[0])

    @property
    def end(self) -> float:
        """The last angle of the grid."""
        return float(self.phi[-1])

    @property
    def length(self) -> float:
        """The arc length over the grid, without the gaps at the steps."""
        return float(np.diff(self.segments).sum())

    @property
    def total_length(self) -> float:
        """The arc length of the whole gear, without step faces. Only a stepped curve's can exceed `length`."""
        return self.length * (self.lobes if self.is_stepped else 1)

    @property
    def max_slope_angle(self) -> float:
        """The largest angle between the curve and a circle about the shaft, in radians."""
        return float(np.arctan(np.abs(self.samples.dr_dphi / self.samples.r).max()))

    @cached_property
    def tangent_angle(self) -> Array:
        """The angle from the radius to the tangent at each point of the grid; π/2 on a circle."""
        return np.arctan2(self.samples.r, self.samples.dr_dphi)

    @cached_property
    def curvature(self) -> Array:
        """The curvature at each point of the grid, in 1/mm. It is positive where the curve is convex."""
        r, dr_dphi, d2r_dphi2, arc_rate, _ = self.samples
        return (r * r + 2 * dr_dphi**2 - r * d2r_dphi2) / arc_rate**3

    @cached_property
    def centrode(self) -> Centrode:
        """This curve as a function of its arc length, in the driver's frame."""
        points = self.samples.r * np.exp(1j * self.phi)
        angle_per_period = TAU if self.is_full_turn and not self.is_stepped else None
        heading = self.phi + self.tangent_angle
        return Centrode(self.samples.s, points, heading, self.curvature, -1j, angle_per_period, self.segments)

    def split_periods(self, phi: ArrayOrFloat) -> tuple[Array, Array]:
        """Split angles into a number of whole periods and an angle on the grid. A sector's are clipped to its span."""
        if not self.is_full_turn:
            return np.zeros_like(phi, dtype=float), np.clip(phi, self.start, self.end)
        periods, remainder = np.divmod(np.asarray(phi, dtype=float) - self.start, self.end - self.start)
        return periods, remainder + self.start

    def radius(self, phi: ArrayOrFloat, order: int = 0) -> Array:
        """Return the radius in contact at any angle of the driver, or its derivative of the given order."""
        grid_angle = self.split_periods(phi)[1]
        if grid_angle.size < _MANY_ANGLES:
            return self.spline(grid_angle, order)
        return self._radius_polynomials(grid_angle, order)

    def arc_rate(self, phi: ArrayOrFloat) -> Array:
        """Return ds/dphi, the length rolled per radian of the driver."""
        return np.hypot(self.radius(phi), self.radius(phi, 1))

    def arc_length(self, phi: ArrayOrFloat) -> Array:
        """Return the length s rolled from the start of the grid. On a stepped curve it starts again each period."""
        periods, grid_angle = self.split_periods(phi)
        return self._arc_length_spline(grid_angle) + (0 if self.is_stepped else periods * self.length)

    def angle(self, s: ArrayOrFloat) -> Array:
        """Return the driver's angle at which the length `s` has been rolled: the inverse of `arc_length`."""
        if self.is_stepped or not self.is_full_turn:
            return self._angle_spline(clip_to_ranges(s, self.segments))
        turns, remainder = np.divmod(s, self.length)
        return self._angle_spline(remainder) + turns * self.end

    def teeth_per_period(self, teeth: int) -> int:
        """Return after how many teeth their shapes repeat, if the gear has `teeth` in all."""
        return teeth // math.gcd(teeth, self.lobes)

    @cached_property
    def _radius_polynomials(self) -> PPoly:
        """The `spline` as one polynomial for each span, which is several times as quick to evaluate."""
        knots, degree = self.spline.t, self.spline.k
        breaks = np.unique(knots[degree:-degree])
        taylor_terms = [self.spline(breaks[:-1], order) / math.factorial(order) for order in range(degree, -1, -1)]
        return PPoly.construct_fast(np.array(taylor_terms), breaks)

    @cached_property
    def _arc_length_spline(self) -> PPoly:
        """The spline of s against phi, over the grid."""
        return hermite_spline(self.phi, self.samples.s, self.samples.arc_rate)

    @cached_property
    def _angle_spline(self) -> PPoly:
        """The spline of phi against s, over the grid."""
        return hermite_spline(self.samples.s, self.phi, 1 / self.samples.arc_rate)


def refuse_zero_radius(phi: Array, radii: Array) -> None:
    """Raise DesignError at the first angle where the radius is negative, or negligible beside the largest."""
    if (vanishes := radii <= 1e-4 * radii.max()).any():
        raise DesignError(
            f"the pitch radius falls to zero at {format_angle(phi[vanishes.argmax()])}; it must stay positive",
            code="law-not-finite",
        )


def shape_from_centrode(
    centrode: Centrode, ratio: Fraction, meshing_curve: PolarCurve
) -> tuple[CurveShape, tuple[float, float] | None]:
    """Return a gear's centrode as a driver's shape, and its span in radians, which is None unless it is a sector.

    The angle is counted from the start of the centrode, as if the gear turned clockwise. `meshing_curve` is a curve
    that rolls with the gear, and shows whether the gear is whole, stepped or a sector.
    """
    points = centrode.frame_at(centrode.nodes)[0]
    phi = np.abs(np.unwrap(np.angle(points / points[0])))
    if meshing_curve.is_stepped:
        lobe_masks = [(centrode.nodes >= first) & (centrode.nodes <= last) for first, last in centrode.segments]
        step_angles = (*(float(phi[in_lobe][0]) for in_lobe in lobe_masks), TAU / round(TAU / phi[-1]))
        splines = [quintic_spline(phi[in_lobe], np.abs(points[in_lobe]), closed=False) for in_lobe in lobe_masks]
        return CurveShape(piecewise(splines, step_angles), ratio, step_angles=step_angles), None
    spline = quintic_spline(phi, np.abs(points), closed=centrode.angle_per_period is not None)
    span = (0.0, float(phi[-1]))
    if meshing_curve.is_full_turn:
        return CurveShape(lambda angle: spline(angle % span[1]), ratio), None
    return CurveShape(spline, ratio), span


def count_lobes(shape: CurveShape, max_lobes: int = 24) -> int:
    """Return how many times a closed shape repeats in a turn, within its `repeat_tolerance`; 0 for a circle."""
    radius = finite_values(shape.radius, _PROBE_ANGLES, "the pitch radius")
    if np.ptp(radius) <= shape.repeat_tolerance * radius.max():
        return 0
    return next((lobes for lobes in range(max_lobes, 1, -1) if _has_symmetry(shape, lobes)), 1)


def symmetrized_curve(shape: CurveShape) -> PolarCurve:
    """Return the curve of a closed shape, with any symmetry that it has within its `repeat_tolerance` made exact."""
    lobes = count_lobes(shape)
    return PolarCurve.from_shape(replace(shape, radius=_mean_of_lobes(shape, lobes)), None, lobes)


def _mean_of_lobes(shape: CurveShape, lobes: int) -> ArrayFunction:
    """Return the radius averaged over the lobes, so that it repeats exactly. With 0 lobes it is the mean circle's."""
    # Adding 0 * phi gives a constant radius the shape of phi.
    if not lobes:
        mean_radius = float(np.mean(shape.radius(_PROBE_ANGLES[:-1])))
        return lambda phi: mean_radius + 0 * phi
    return lambda phi: np.mean([shape.radius((phi + TAU * k / lobes) % TAU) + 0 * phi for k in range(lobes)], axis=0)


def _count_exact_lobes(radii: Array) -> int:
    """Return how many times even samples of a turn repeat, to within rounding error; 1 if they are all equal.

    That is the greatest common divisor of the harmonics that are present. Only one repeat's teeth need be generated.
    """
    amplitudes = np.abs(np.fft.rfft(radii))
    return int(np.gcd.reduce(np.flatnonzero(amplitudes > 1e-11 * amplitudes[0]))) or 1


def _has_symmetry(shape: CurveShape, lobes: int) -> bool:
    """Return whether a closed shape is unchanged, within its `repeat_tolerance`, by 1/`lobes` of a turn."""
    radius, rotated_radius = (
        finite_values(shape.radius, (_PROBE_ANGLES + rotation) % TAU, "the pitch radius")
        for rotation in (0, TAU / lobes)
    )
    return bool(np.abs(rotated_radius - radius).max() <= shape.repeat_tolerance * np.abs(radius).max())


def _refuse_fractional_lobes(periods: int, lobes_per_period: int, ratio: Fraction) -> None:
    """Raise DesignError unless the mate of a stepped driver with `periods` in a turn has a whole number of them."""
    if (periods * ratio).denominator > 1:
        nearest_ratios = (
            Fraction(count, periods) for count in (max(math.floor(periods * ratio), 1), math.ceil(periods * ratio))
        )
        mate_periods = f"{format_number(float(periods * ratio), 3)} " + (
            "steps" if lobes_per_period == 1 else f"sets of the {lobes_per_period} different lobes"
        )
        raise DesignError(
            f"turns of {ratio.numerator}:{ratio.denominator} would give the mate {mate_periods}, "
            "and that must be a whole number",
            code="turns-do-not-fit",
            ideas=[[{"turns": f"{nearby.numerator}:{nearby.denominator}"}] for nearby in nearest_ratios],
        )


def _symmetrize_for_ratio(shape: CurveShape, ratio: Fraction) -> ArrayFunction:
    """Return the radius with the symmetry that `ratio` needs made exact: turns of p:q need q equal lobes.

    Raise DesignError if the shape does not already have that symmetry within its `repeat_tolerance`.
    """
    required_lobes = ratio.denominator
    if _has_symmetry(shape, required_lobes):
        return _mean_of_lobes(shape, required_lobes)
    lobes = count_lobes(shape)
    lower_ratio = Fraction(max(1, math.floor(ratio * lobes)), lobes)
    raise DesignError(
        f"turns of {ratio.numerator}:{required_lobes} need a pitch curve that repeats {required_lobes} times in a "
        f"turn, and this one {'does not repeat' if lobes == 1 else f'has {lobes} lobes'}",
        code="turns-do-not-fit",
        ideas=[
            [{"turns": f"{nearby.numerator}:{nearby.denominator}"}]
            for nearby in (lower_ratio, lower_ratio + Fraction(1, lobes))
        ],
        otherwise=f"use a curve with {required_lobes} lobes",
    )
