"""The pitch curve and the rack that would cut a drawn gear's flanks.

A straight rack cuts the point X of a flank when the pitch point P(s) lies on the flank's normal there, which leans by
the pressure angle. X is then (s₀ − s)·cos α along that normal, where s₀ is where the flank crosses the pitch curve, and
all s₀ of one side are a whole number of pitches apart. That is fitted by least squares, with 1/r as a Fourier series.

Flanks hardly tell a larger pitch curve with a steeper rack from a smaller one with a flatter rack, and those of a round
gear do not at all. So either the pressure angle is held, or the tips are taken to be one module high.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cross, dot, unit_vector

Held = Literal["tips", "angles", "nothing"]
_GRID = np.linspace(0, TAU, 2049)
_TIP_WEIGHT = 2.0  # against one point of a flank
_PER_FLANK = 14


class Points(NamedTuple):
    flanks: Array
    side: Array  # 0 where the outline rises anticlockwise, which is the drive flank; else 1
    height: Array
    tips: Array  # one for each tooth
    roots: Array  # the depth of each space


@dataclass(frozen=True, eq=False)
class Involutes:
    """About the origin."""

    teeth: int
    series: Array  # of 1/r: the mean, the cosines and the sines
    angles: Array  # by side, in radians
    crossings: Array  # by side: one s₀, in pitches
    addendum: float = 1.0  # modules

    @classmethod
    def along(cls, course: Array, teeth: int, harmonics: int, angles: Array) -> Self:
        series = np.linalg.lstsq(_waves(np.angle(course), harmonics)[0], 1 / np.abs(course))[0]
        return cls(teeth, series, angles, np.zeros(2))

    @property
    def harmonics(self) -> int:
        return len(self.series) // 2

    def with_harmonics(self, count: int) -> Self:
        waves = np.pad(self.series[1:].reshape(2, -1), ((0, 0), (0, max(count - self.harmonics, 0))))[:, :count]
        return replace(self, series=np.append(self.series[0], waves))

    def radius(self, phi: Array) -> Array:
        return 1 / (_waves(np.ravel(phi), self.harmonics)[0] @ self.series).reshape(np.shape(phi))

    def at(self, phi: Array, waves: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """Points, and their derivatives."""
        inverse, slope = (own @ self.series for own in waves or _waves(phi, self.harmonics))
        return np.exp(1j * phi) / inverse, np.exp(1j * phi) * (1j * inverse - slope) / inverse**2

    @cached_property
    def _lengths(self) -> Array:
        waves = np.zeros(len(_GRID) // 2 + 1, dtype=complex)
        waves[: self.harmonics + 1] = np.append(2 * self.series[0], [1, -1j] @ self.series[1:].reshape(2, -1))
        inverse, slope = (np.fft.irfft(own) * (len(waves) - 1) for own in (waves, 1j * np.arange(len(waves)) * waves))
        pace = np.hypot(inverse, slope) / inverse**2
        return np.append(0, np.cumsum(pace + np.roll(pace, -1))) * _GRID[1] / 2

    def arc(self, phi: Array) -> Array:
        return np.interp(phi % TAU, _GRID, self._lengths)

    def angle(self, s: float) -> float:
        return float(np.interp(s % self._lengths[-1], self._lengths, _GRID))

    @property
    def module(self) -> float:
        return float(self._lengths[-1]) / self.teeth / np.pi

    @property
    def thickness(self) -> float:
        """Of a tooth along the pitch curve, in pitches."""
        return float(self.crossings[1] - self.crossings[0]) % 1

    def feet(self, points: Array, lean: Array | float = np.pi / 2, phi: Array | None = None) -> Array:
        """The angles of the curve's points from which a line at `lean` to its tangent passes through these."""
        phi = np.angle(points) if phi is None else phi
        for _ in range(6):
            (base, velocity), ahead = self.at(phi), self.at(phi + 1e-4)[1]
            line, pace = unit_vector(velocity) * np.exp(1j * lean), np.abs(velocity)
            slope = pace - np.angle(ahead / velocity) / 1e-4 * dot(line, points - base) / np.sin(lean)
            step = -cross(line, points - base) / np.sin(lean) / np.maximum(slope, 0.25 * pace)
            phi = phi + np.clip(step, -3 * self.module / pace, 3 * self.module / pace)
        return phi

    def heights(self, points: Array, phi: Array) -> Array:
        base, velocity = self.at(phi)
        return cross(points - base, unit_vector(velocity))

    def points_of(self, loop: Array) -> Points:
        """From an even loop: those of the flanks that a rack's straight side must have cut, and the tips."""
        phi, module = self.feet(loop), self.module
        height, pace = self.heights(loop, phi), np.abs(self.at(phi)[1])
        curvature = np.angle(self.at(phi + 1e-4)[1] / self.at(phi)[1]) / 1e-4 / pace
        s, pitch = self.arc(phi), np.pi * module
        middle = np.angle((height * np.exp(1j * TAU * s / pitch)).sum()) / TAU
        tooth, space = (np.round(s / pitch - middle - half).astype(int) % self.teeth for half in (0, 0.5))
        by_tooth, by_space = np.lexsort([-height, tooth]), np.lexsort([height, space])
        first, counts = np.unique(tooth[by_tooth], return_index=True, return_counts=True)[1:]
        tips = by_tooth[first + counts // 40]  # not the very highest, which noise has raised
        roots = -height[by_space[np.unique(space[by_space], return_index=True)[1]]]
        top = np.minimum(np.interp(tooth, tooth[tips], height[tips]), np.median(height[tips])) - 0.2 * module
        deepest = 0.35 * np.sin(self.angles.min()) ** 2 / np.maximum(curvature, 1e-9)
        is_flank = (height < top) & (height > np.maximum(-deepest, 0.65 * module - np.median(roots)))
        kept = np.flatnonzero(is_flank)[:: max(is_flank.sum() // (2 * _PER_FLANK * self.teeth), 1)]
        side = ((s / pitch - middle) % 1 < 0.5).astype(int)
        return Points(loop[kept], side[kept], height[kept], loop[tips], roots)

    def cutting(self, points: Points) -> Array:
        """The angle of the pitch point at which each point of a flank is cut."""
        lean, foot = self.angles[points.side] * (1 - 2 * points.side), self.feet(points.flanks)
        return self.feet(points.flanks, lean, foot + points.height / np.tan(lean) / np.abs(self.at(foot)[1]))

    def crossings_of(self, points: Points, phi: Array, waves: tuple[Array, Array] | None = None) -> Array:
        """The s₀ that each point asks for, in pitches."""
        (base, velocity), angle = self.at(phi, waves), self.angles[points.side]
        along = dot(unit_vector(velocity) * np.exp(1j * angle * (1 - 2 * points.side)), points.flanks - base)
        return (self.arc(phi) + along / np.cos(angle)) / (np.pi * self.module)

    def misses(self, points: Points, phi: Array, waves: tuple[Array, Array] | None = None) -> Array:
        """How far each point stands out of its flank."""
        off = (self.crossings_of(points, phi, waves) - self.crossings[points.side] + 0.5) % 1 - 0.5
        return off * np.pi * self.module * np.cos(self.angles[points.side]) * (2 * points.side - 1)

    def in_step(self, points: Points) -> Self:
        """With its crossings where most of the points have them."""
        turns = np.exp(1j * TAU * self.crossings_of(points, self.cutting(points)))
        return replace(self, crossings=np.angle([turns[points.side == side].sum() for side in (0, 1)]) / TAU)

    def fitted(self, points: Points, held: Held, is_symmetric: bool = True) -> Self:
        """By Gauss and Newton's steps. Points that are far off, as on a broken tooth, count for little."""
        gear, count = replace(self, addendum=1.0) if held == "tips" else self, len(self.series)
        # Each column is one way in which the series, the two angles, the two crossings and the addendum may change.
        ways = np.diag([*np.full(count, self.series[0]), 1, 1, 1, 1, 1])
        if is_symmetric:
            ways[count + 1, count] = 1
        fixed = {"tips": [count + 4], "angles": [count, count + 1], "nothing": []}[held] + [count + 1] * is_symmetric
        ways = np.delete(ways, fixed, axis=1)
        for _ in range(8):
            phi, feet = gear.cutting(points), gear.feet(points.tips)
            waves = _waves(phi, self.harmonics)

            def misses(
                own: Involutes, phi: Array = phi, feet: Array = feet, waves: tuple[Array, Array] = waves
            ) -> Array:
                at_tips = own.heights(points.tips, feet) - own.addendum * own.module
                return np.append(own.misses(points, phi, waves), _TIP_WEIGHT * at_tips)

            now = misses(gear)
            slopes = np.transpose([(misses(gear.moved(1e-7 * way)) - now) / 1e-7 for way in ways.T])
            weights = 1 / np.hypot(1, now / (4 * np.median(np.abs(now)) + 1e-5 * gear.module))
            step = np.linalg.lstsq(slopes * weights[:, None], -now * weights, rcond=1e-7)[0]
            gear = gear.moved(ways @ step * min(1, 0.05 / np.abs(step).max(initial=1e-12)))
            if np.abs(step).max() < 1e-5:
                break
        return gear

    def moved(self, change: Array) -> Self:
        series, angles, crossings, addendum = np.split(change, np.array([0, 2, 4]) + len(self.series))
        angles = np.clip(self.angles + angles, 0.1, 0.8)
        return type(self)(
            self.teeth, self.series + series, angles, self.crossings + crossings, self.addendum + addendum[0]
        )

    def scatter(self, points: Points) -> float:
        """The usual miss; one that few points share does not count."""
        return float(np.percentile(np.abs(self.misses(points, self.cutting(points))), 70))


def _waves(phi: Array, harmonics: int) -> tuple[Array, Array]:
    """(angle, term) of the series, and of its derivative."""
    orders = np.arange(1, harmonics + 1)
    turns = np.exp(1j * phi[:, None] * orders)
    values = np.column_stack([np.ones(len(phi)), turns.real, turns.imag])
    return values, np.column_stack([np.zeros(len(phi)), -orders * turns.imag, orders * turns.real])
