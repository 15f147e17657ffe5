"""One gear's pitch curve, by arc length."""

import cmath
import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import PPoly

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, clip_to_ranges
from ncg_cad.pitch.sampling import hermite

_SETTLED = 3e-6  # of the length: a step towards a foot that needs no other after it
_ROUND = 1e-12  # of the curvature: with no more spread the curve is a circle, and needs no spline
_LEAST_ARC = 0.1  # radians; on less, the circle's formula would lose digits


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
        bend: Array,
        outward: complex,
        advance: float | None,
        stretches: Array | None = None,
    ):
        self.start, self.period = float(s[0]), float(s[-1] - s[0])
        self.stretches = s[None, [0, -1]] if stretches is None else stretches
        self.length = float(np.diff(self.stretches).sum())
        self.outward, self.advance = outward, advance
        self.nodes, self._samples, self._bend = s, (points, heading), bend
        is_even = len(self.stretches) == 1 and np.ptp(bend) < _ROUND * abs(bend[0])
        self._is_circle = is_even and abs(bend[0]) * self.period > _LEAST_ARC

    @cached_property
    def _frame(self) -> PPoly:
        """The point and the tangent, as four real columns, which SciPy evaluates fastest."""
        points, tangents = self._samples[0], np.exp(1j * self._samples[1])
        values, slopes = np.column_stack([points, tangents]), np.column_stack([tangents, 1j * self._bend * tangents])
        return hermite(self.nodes, values.view(float), slopes.view(float))

    @cached_property
    def _turning(self) -> PPoly:
        """The heading's derivative."""
        return hermite(self.nodes, self._samples[1], self._bend).derivative()

    def _fold(self, s: Array) -> Array:
        if self.advance is None:
            return clip_to_ranges(s, self.stretches)
        return s - self.period * np.floor((s - self.start) / self.period)

    def at(self, s: Array) -> tuple[Array, Array]:
        """Points and unit tangents."""
        if self._is_circle:
            return self._on_circle(s)
        inside = self._fold(s)
        frame = self._frame(inside).view(complex)
        points, tangents = frame[..., 0], frame[..., 1]
        if self.advance in (TAU, -TAU) or not (beyond := s - inside).any():
            return points, tangents
        if self.advance is None:
            turn = beyond * self._turning(inside)
            return points + beyond * np.sinc(turn / TAU) * np.exp(0.5j * turn) * tangents, tangents * np.exp(1j * turn)
        turned = np.exp(1j * self.advance / self.period * beyond)
        return points * turned, tangents * turned

    def _on_circle(self, s: Array) -> tuple[Array, Array]:
        first, heading, bend = complex(self._samples[0][0]), float(self._samples[1][0]), float(self._bend[0])
        tangents = np.exp(1j * (heading + bend * (s - self.start)))
        centre = first + 1j / bend * cmath.exp(1j * heading)
        return centre - 1j / bend * tangents, tangents

    def curvature(self, s: Array) -> Array:
        if self._is_circle:
            return np.full(np.shape(s), -self.outward.imag * self._bend[0])
        return -self.outward.imag * self._turning(self._fold(s))

    def _rough_curvature(self, s: Array) -> ArrayOrFloat:
        """Straight from node to node, which is quicker."""
        bend = self._bend[0] if self._is_circle else np.interp(self._fold(s), self.nodes, self._bend)
        return -self.outward.imag * bend

    @cached_property
    def curvature_range(self) -> tuple[float, float]:
        curvature = -self.outward.imag * self._bend
        return float(curvature.min()), float(curvature.max())

    def turned(self, local: Array, tangent: Array) -> Array:
        """A vector given as (along the curve) + i (outward), in the gear's frame."""
        return tangent * (local if self.outward == 1j else local.conj())

    def local(self, vector: Array, tangent: Array) -> Array:
        """The inverse of `turned`."""
        along = vector * tangent.conj()
        return along if self.outward == 1j else along.conj()

    def parallel(self, s: Array, height: Array | float) -> Array:
        points, tangents = self.at(s)
        return points + self.outward * height * tangents

    def foot(self, points: Array, s: Array, steps: int = 4) -> tuple[Array, Array]:
        """Arc length of the nearest point of the curve to a guess `s`, and the height above it.

        Each step is exact on the osculating circle, so what a short one leaves is of the order of its square.
        """
        for _ in range(steps + 1):
            base, tangent = self.at(s)
            offset, bend = self.local(points - base, tangent), self._rough_curvature(s) + 1e-300
            move = np.arctan2(bend * offset.real, np.maximum(1 + bend * offset.imag, 0.2)) / bend
            if np.abs(move).max(initial=0) < _SETTLED * self.length:
                return s + move, offset.imag + bend * offset.real * move / 2
            before, s = s, s + move
        return before, offset.imag

    def is_like(self, other: Self) -> bool:
        mine, theirs = ((own.nodes, own.stretches, *own._samples) for own in (self, other))  # noqa: SLF001
        return (self.outward, self.advance) == (other.outward, other.advance) and all(map(np.array_equal, mine, theirs))

    def inverted(self) -> Self:
        """The same curve with the material on its other side."""
        _ = self._frame, self._turning  # so that both share them
        other = copy.copy(self)
        other.outward = -self.outward
        other.__dict__.pop("curvature_range", None)
        return other

    def mirrored(self) -> Self:
        """Reflected in the X axis."""
        points, heading = self._samples[0].conj(), -self._samples[1]
        advance = self.advance and -self.advance
        return type(self)(self.nodes, points, heading, -self._bend, -self.outward, advance, self.stretches)

    def hollow(self, depth: float) -> tuple[float, float] | None:
        """The range of s of the worst concave stretch, if one is deeper than `depth`."""
        curvature = -self.outward.imag * self._bend
        edges = np.flatnonzero(np.diff(np.concatenate([[0], curvature < 0, [0]])))
        worst, found = depth, None
        for first, last in edges.reshape(-1, 2):
            start, end = self.nodes[first], self.nodes[last - 1]
            if (sag := -curvature[first:last].mean() * (end - start) ** 2 / 8) > worst:
                worst, found = sag, (float(start), float(end))
        return found
