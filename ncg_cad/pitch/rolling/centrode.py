"""One gear's pitch curve, by arc length."""

import cmath
import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import PPoly

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, clip_to_ranges
from ncg_cad.pitch.sampling import hermite_spline

_PROJECTION_TOLERANCE = 3e-6  # of the length: a step towards a foot that needs no other after it
_CIRCLE_TOLERANCE = 1e-12  # of the curvature: with no more spread the curve is a circle, and needs no spline
_MIN_CIRCLE_ARC = 0.1  # radians; on less, the circle's formula would lose digits


class Centrode:
    """P(s) with unit tangent T(s), about the gear's own shaft.

    `outward` times T points out of the gear's material. Curvature is positive where the gear
    is convex. The samples cover one `period` from `start`; a closed curve goes on by turning through
    `advance` each period, and an open one along its osculating circles.

    A curve with steps has several open `stretches`, as rows of (first s, last s). Between them s skips
    ahead, so that each has room to go on in that way.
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
        is_even = len(self.segments) == 1 and np.ptp(signed_curvature) < _CIRCLE_TOLERANCE * abs(signed_curvature[0])
        self._is_circle = is_even and abs(signed_curvature[0]) * self.period > _MIN_CIRCLE_ARC

    @cached_property
    def _frame_spline(self) -> PPoly:
        """The point and the tangent, as four real columns, which SciPy evaluates fastest."""
        points = self._samples[0]
        tangents = np.exp(1j * self._samples[1])
        values = np.column_stack([points, tangents])
        slopes = np.column_stack([tangents, 1j * self._signed_curvature * tangents])
        return hermite_spline(self.nodes, values.view(float), slopes.view(float))

    @cached_property
    def _curvature_spline(self) -> PPoly:
        """The heading's derivative."""
        return hermite_spline(self.nodes, self._samples[1], self._signed_curvature).derivative()

    def _wrap_arc_length(self, s: Array) -> Array:
        if self.angle_per_period is None:
            return clip_to_ranges(s, self.segments)
        return s - self.period * np.floor((s - self.start) / self.period)

    def frame_at(self, s: Array) -> tuple[Array, Array]:
        """Points and unit tangents."""
        if self._is_circle:
            return self._circle_frame_at(s)
        inside = self._wrap_arc_length(s)
        frame = self._frame_spline(inside).view(complex)
        points, tangents = frame[..., 0], frame[..., 1]
        if self.angle_per_period in (TAU, -TAU) or not (beyond := s - inside).any():
            return points, tangents
        if self.angle_per_period is None:
            turn = beyond * self._curvature_spline(inside)
            return points + beyond * np.sinc(turn / TAU) * np.exp(0.5j * turn) * tangents, tangents * np.exp(1j * turn)
        turned = np.exp(1j * self.angle_per_period / self.period * beyond)
        return points * turned, tangents * turned

    def _circle_frame_at(self, s: Array) -> tuple[Array, Array]:
        first = complex(self._samples[0][0])
        heading = float(self._samples[1][0])
        bend = float(self._signed_curvature[0])
        tangents = np.exp(1j * (heading + bend * (s - self.start)))
        centre = first + 1j / bend * cmath.exp(1j * heading)
        return centre - 1j / bend * tangents, tangents

    def curvature(self, s: Array) -> Array:
        if self._is_circle:
            return np.full(np.shape(s), -self.outward.imag * self._signed_curvature[0])
        return -self.outward.imag * self._curvature_spline(self._wrap_arc_length(s))

    def _approximate_curvature(self, s: Array) -> ArrayOrFloat:
        """Straight from node to node, which is quicker."""
        bend = (
            self._signed_curvature[0]
            if self._is_circle
            else np.interp(self._wrap_arc_length(s), self.nodes, self._signed_curvature)
        )
        return -self.outward.imag * bend

    @cached_property
    def curvature_range(self) -> tuple[float, float]:
        curvature = -self.outward.imag * self._signed_curvature
        return float(curvature.min()), float(curvature.max())

    def from_local(self, local: Array, tangent: Array) -> Array:
        """A vector given as (along the curve) + i (outward), in the gear's frame."""
        return tangent * (local if self.outward == 1j else local.conj())

    def to_local(self, vector: Array, tangent: Array) -> Array:
        """The inverse of `turned`."""
        along = vector * tangent.conj()
        return along if self.outward == 1j else along.conj()

    def offset_points(self, s: Array, height: Array | float) -> Array:
        points, tangents = self.frame_at(s)
        return points + self.outward * height * tangents

    def project(self, points: Array, s: Array, steps: int = 4) -> tuple[Array, Array]:
        """Arc length of the nearest point of the curve to a guess `s`, and the height above it.

        Each step is exact on the osculating circle, so what a short one leaves is of the order of its square.
        """
        for _ in range(steps + 1):
            base, tangent = self.frame_at(s)
            offset = self.to_local(points - base, tangent)
            bend = self._approximate_curvature(s) + 1e-300
            move = np.arctan2(bend * offset.real, np.maximum(1 + bend * offset.imag, 0.2)) / bend
            if np.abs(move).max(initial=0) < _PROJECTION_TOLERANCE * self.length:
                return s + move, offset.imag + bend * offset.real * move / 2
            before, s = s, s + move
        return before, offset.imag

    def is_identical_to(self, other: Self) -> bool:
        mine, theirs = ((own.nodes, own.segments, *own._samples) for own in (self, other))  # noqa: SLF001
        return (self.outward, self.angle_per_period) == (other.outward, other.angle_per_period) and all(
            map(np.array_equal, mine, theirs)
        )

    def with_material_flipped(self) -> Self:
        """The same curve with the material on its other side."""
        _ = self._frame_spline, self._curvature_spline  # so that both share them
        other = copy.copy(self)
        other.outward = -self.outward
        other.__dict__.pop("curvature_range", None)
        return other

    def mirrored(self) -> Self:
        """Reflected in the X axis."""
        points = self._samples[0].conj()
        heading = -self._samples[1]
        advance = self.angle_per_period and -self.angle_per_period
        return type(self)(self.nodes, points, heading, -self._signed_curvature, -self.outward, advance, self.segments)

    def deepest_concavity(self, depth: float) -> tuple[float, float] | None:
        """The range of s of the worst concave stretch, if one is deeper than `depth`."""
        curvature = -self.outward.imag * self._signed_curvature
        edges = np.flatnonzero(np.diff(np.concatenate([[0], curvature < 0, [0]])))
        worst, found = depth, None
        for first, last in edges.reshape(-1, 2):
            start, end = self.nodes[first], self.nodes[last - 1]
            if (sag := -curvature[first:last].mean() * (end - start) ** 2 / 8) > worst:
                worst, found = sag, (float(start), float(end))
        return found
