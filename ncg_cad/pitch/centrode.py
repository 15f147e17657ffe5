"""One gear's pitch curve, by arc length."""

import copy
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..numeric import Array


class Centrode:
    """P(s) with unit tangent T(s), about the gear's own shaft.

    `outward` times T points out of the gear's material. Curvature is positive where the gear
    is convex. The samples cover one `period` from `start`; a closed curve goes on by turning through
    `advance` each period, and an open one along its osculating circles.
    """

    def __init__(self, s: Array, points: Array, heading: Array, bend: Array, outward: complex, advance: float | None):
        self.start, self.period = float(s[0]), float(s[-1] - s[0])
        self.outward, self.advance = outward, advance
        self.nodes, self._bend = s, bend
        tangents = np.exp(1j * heading)
        self._points = CubicHermiteSpline(s, points, tangents)
        self._heading = CubicHermiteSpline(s, heading, bend)

    def _fold(self, s: Array) -> Array:
        along = s - self.start
        return self.start + (np.clip(along, 0, self.period) if self.advance is None else along % self.period)

    def at(self, s: Array) -> tuple[Array, Array]:
        """Points and unit tangents."""
        inside = self._fold(s)
        points, heading, beyond = self._points(inside), self._heading(inside), s - inside
        if self.advance is None:
            turn = beyond * self._heading(inside, 1)
            points = points + beyond * np.sinc(turn / (2 * np.pi)) * np.exp(1j * (heading + turn / 2))
        else:
            turn = beyond * (self.advance / self.period)
            points = points * np.exp(1j * turn)
        return points, np.exp(1j * (heading + turn))

    def curvature(self, s: Array) -> Array:
        return -self.outward.imag * self._heading(self._fold(s), 1)

    @cached_property
    def curvature_range(self) -> tuple[float, float]:
        curvature = -self.outward.imag * self._bend
        return float(curvature.min()), float(curvature.max())

    def turned(self, local: Array, tangent: Array) -> Array:
        """A vector given as (along the curve) + i (outward), in the gear's frame."""
        return tangent * (local.real + self.outward * local.imag)

    def local(self, vector: Array, tangent: Array) -> Array:
        """The inverse of `turned`."""
        along = vector * tangent.conj()
        return along.real + 1j * self.outward.imag * along.imag

    def parallel(self, s: Array, height: Array | float) -> Array:
        points, tangents = self.at(s)
        return points + self.outward * height * tangents

    def foot(self, points: Array, s: Array, steps: int = 4) -> tuple[Array, Array]:
        """Arc length of the nearest point of the curve to a guess `s`, and the height above it."""
        for _ in range(steps):
            base, tangent = self.at(s)
            offset, bend = self.local(points - base, tangent), self.curvature(s)
            bend = np.where(np.abs(bend) < 1e-12, 1e-12, bend)
            # Exact on the osculating circle.
            s = s + np.arctan2(bend * offset.real, np.maximum(1 + bend * offset.imag, 0.2)) / bend
        base, tangent = self.at(s)
        return s, self.local(points - base, tangent).imag

    def inverted(self) -> Self:
        """The same curve with the material on its other side."""
        other = copy.copy(self)
        other.outward = -self.outward
        other.__dict__.pop("curvature_range", None)
        return other

    def mirrored(self) -> Self:
        """Reflected in the X axis."""
        points, heading = self._points(self.nodes).conj(), -self._heading(self.nodes)
        return type(self)(self.nodes, points, heading, -self._bend, -self.outward, self.advance and -self.advance)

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
