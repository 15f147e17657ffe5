"""One gear's centrode: its pitch curve as a function of arc length, interpolated by cubic Hermite splines."""

import cmath
import copy
from functools import cached_property
from typing import Self

import numpy as np

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, clip_to_ranges
from ncg_cad.base.splines.lookup import TabulatedSpline
from ncg_cad.pitch.sampling import hermite_spline

_PROJECTION_TOLERANCE = 3e-6  # `project` stops after a step that is shorter than this fraction of the curve's length
_CIRCLE_TOLERANCE = 1e-12  # a curve whose curvature varies by less than this fraction is a circle, and needs no spline
_MIN_CIRCLE_ARC = 0.1  # radians; on a shorter arc, the circle's formula would lose digits


class Centrode:
    """A pitch curve P(s) with the unit tangent T(s), as complex numbers in mm about the gear's shaft.

    It is made from samples at the arc lengths `s`, which it keeps as `nodes`. They cover one `period` from `start`.

    points, heading: P, and the angle of T in radians, at each sample.
    signed_curvature: the derivative of the heading with respect to s, in 1/mm.
    outward: 1j or -1j, whichever times T points out of the gear's material.
    angle_per_period: a closed curve continues beyond its samples by turning through this angle each period. It is None
        for an open curve, which continues along the osculating circles at its ends.
    segments: the first and last s of each open piece of a stepped curve, as (segment, 2). Between the pieces s skips
        ahead, so that each has room to be continued. `length` leaves those gaps out.
    """

    def __init__(
        self,
        s: Array,
        points: Array,
        heading: Array,
        signed_curvature: Array,
        outward: complex,
        angle_per_period: float | None,
        segments: Array | None = None,
    ):
        self.start = float(s[0])
        self.period = float(s[-1] - s[0])
        self.segments = s[None, [0, -1]] if segments is None else segments
        self.length = float(np.diff(self.segments).sum())
        self.outward = outward
        self.angle_per_period = angle_per_period
        self.nodes = s
        self._samples = (points, heading)
        self._signed_curvature = signed_curvature
        is_arc = len(self.segments) == 1 and np.ptp(signed_curvature) < _CIRCLE_TOLERANCE * abs(signed_curvature[0])
        self._is_circle = is_arc and abs(signed_curvature[0]) * self.period > _MIN_CIRCLE_ARC

    @cached_property
    def _frame_spline(self) -> TabulatedSpline:
        """The spline of P and T against s. It has four real columns, which SciPy evaluates faster than complex ones."""
        points = self._samples[0]
        tangents = np.exp(1j * self._samples[1])
        values = np.column_stack([points, tangents])
        slopes = np.column_stack([tangents, 1j * self._signed_curvature * tangents])
        return TabulatedSpline(hermite_spline(self.nodes, values.view(float), slopes.view(float)), complex)

    @cached_property
    def _curvature_spline(self) -> TabulatedSpline:
        """The spline of the signed curvature against s, which is the derivative of the heading's spline."""
        heading = hermite_spline(self.nodes, self._samples[1][:, None], self._signed_curvature[:, None])
        return TabulatedSpline(heading.derivative(), float)

    def _wrap_arc_length(self, s: Array) -> Array:
        """Return s brought into the sampled range: by whole periods if the curve is closed, or else by clipping."""
        if self.angle_per_period is None:
            return clip_to_ranges(s, self.segments)
        return s - self.period * np.floor((s - self.start) / self.period)

    def frame_at(self, s: Array) -> tuple[Array, Array]:
        """Return the points P(s) and the unit tangents T(s), for any s inside or beyond the sampled range."""
        if self._is_circle:
            return self._circle_frame_at(s)
        wrapped_s = self._wrap_arc_length(s)
        points, tangents = self._frame_spline(wrapped_s)
        if self.angle_per_period in (TAU, -TAU) or not (excess := s - wrapped_s).any():
            return points, tangents
        if self.angle_per_period is None:
            # Go on along the osculating circle, by a chord whose direction is half-way through the turn.
            turn = excess * self._curvature_spline(wrapped_s)[0]
            return points + excess * np.sinc(turn / TAU) * np.exp(0.5j * turn) * tangents, tangents * np.exp(1j * turn)
        rotation = np.exp(1j * self.angle_per_period / self.period * excess)
        return points * rotation, tangents * rotation

    def _circle_frame_at(self, s: Array) -> tuple[Array, Array]:
        """Return the points and unit tangents of a circular centrode, in closed form."""
        start_point = complex(self._samples[0][0])
        start_heading = float(self._samples[1][0])
        signed_curvature = float(self._signed_curvature[0])
        tangents = np.exp(1j * (start_heading + signed_curvature * (s - self.start)))
        center = start_point + 1j / signed_curvature * cmath.exp(1j * start_heading)
        return center - 1j / signed_curvature * tangents, tangents

    def curvature(self, s: Array) -> Array:
        """Return the curvature in 1/mm, which is positive where the gear is convex."""
        if self._is_circle:
            return np.full(np.shape(s), -self.outward.imag * self._signed_curvature[0])
        return -self.outward.imag * self._curvature_spline(self._wrap_arc_length(s))[0]

    def _approximate_curvature(self, s: Array) -> ArrayOrFloat:
        """Return the curvature, convex positive, by linear interpolation, which is quicker than `curvature`."""
        signed_curvature = (
            self._signed_curvature[0]
            if self._is_circle
            else np.interp(self._wrap_arc_length(s), self.nodes, self._signed_curvature)
        )
        return -self.outward.imag * signed_curvature

    @cached_property
    def curvature_range(self) -> tuple[float, float]:
        """The minimum and maximum curvature at the nodes, in 1/mm and positive where the gear is convex."""
        curvature = -self.outward.imag * self._signed_curvature
        return float(curvature.min()), float(curvature.max())

    def from_local(self, local: Array, tangent: Array) -> Array:
        """Convert vectors from (along the tangent) + i·(outward) to the gear's frame."""
        return tangent * (local if self.outward == 1j else local.conj())

    def to_local(self, vector: Array, tangent: Array) -> Array:
        """Convert vectors from the gear's frame to (along the tangent) + i·(outward)."""
        rotated = vector * tangent.conj()
        return rotated if self.outward == 1j else rotated.conj()

    def offset_points(self, s: Array, height: Array | float) -> Array:
        """Return the points that lie `height` mm outward from the curve, along its normals at `s`."""
        points, tangents = self.frame_at(s)
        return points + self.outward * height * tangents

    def project(self, points: Array, s: Array, max_steps: int = 4) -> tuple[Array, Array]:
        """Return the arc length of each point's foot on the curve, and the point's outward height above it, in mm.

        The iteration starts from the guess `s`. Each step projects exactly onto the osculating circle, so the error
        after a short step is of the order of its square. If it does not converge, the last estimate is returned.
        """
        for _ in range(max_steps + 1):
            foot, tangent = self.frame_at(s)
            offset = self.to_local(points - foot, tangent)
            curvature = self._approximate_curvature(s) + 1e-300
            step = np.arctan2(curvature * offset.real, np.maximum(1 + curvature * offset.imag, 0.2)) / curvature
            if np.abs(step).max(initial=0) < _PROJECTION_TOLERANCE * self.length:
                return s + step, offset.imag + curvature * offset.real * step / 2
            previous_s, s = s, s + step
        return previous_s, offset.imag

    def is_identical_to(self, other: Self) -> bool:
        """Return whether two centrodes have exactly the same samples, side of material and continuation."""
        arrays, other_arrays = ((curve.nodes, curve.segments, *curve._samples) for curve in (self, other))  # noqa: SLF001
        return (self.outward, self.angle_per_period) == (other.outward, other.angle_per_period) and all(
            map(np.array_equal, arrays, other_arrays)
        )

    def with_material_flipped(self) -> Self:
        """Return the same curve with the gear's material on its other side."""
        _ = self._frame_spline, self._curvature_spline  # build the splines now, so that the copy shares them
        flipped = copy.copy(self)
        flipped.outward = -self.outward
        flipped.__dict__.pop("curvature_range", None)
        return flipped

    def mirrored(self) -> Self:
        """Return the centrode reflected in the X axis."""
        points = self._samples[0].conj()
        heading = -self._samples[1]
        angle_per_period = self.angle_per_period and -self.angle_per_period
        return type(self)(
            self.nodes, points, heading, -self._signed_curvature, -self.outward, angle_per_period, self.segments
        )

    def deepest_concavity(self, min_depth: float) -> tuple[float, float] | None:
        """Return the first and last s of the deepest concave stretch, or None if none is over `min_depth` mm deep.

        The depth is estimated as the sagitta of an arc with the stretch's length and mean curvature.
        """
        curvature = -self.outward.imag * self._signed_curvature
        run_edges = np.flatnonzero(np.diff(np.concatenate([[0], curvature < 0, [0]])))
        max_depth, deepest_range = min_depth, None
        for first, stop in run_edges.reshape(-1, 2):
            start, end = self.nodes[first], self.nodes[stop - 1]
            if (sagitta := -curvature[first:stop].mean() * (end - start) ** 2 / 8) > max_depth:
                max_depth, deepest_range = sagitta, (float(start), float(end))
        return deepest_range
