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

FixedParameters = Literal["tips", "angles", "nothing"]
_GRID = np.linspace(0, TAU, 2049)
_TIP_WEIGHT = 2.0  # against one point of a flank
_POINTS_PER_FLANK = 14


class ToothPoints(NamedTuple):
    flanks: Array
    side: Array  # 0 where the outline rises anticlockwise, which is the drive flank; else 1
    height: Array
    tips: Array  # one for each tooth
    root_depths: Array  # the depth of each space


@dataclass(frozen=True, eq=False)
class InvoluteGearModel:
    """About the origin."""

    teeth: int
    fourier_coefficients: Array  # of 1/r: the mean, the cosines and the sines
    pressure_angles: Array  # by side, in radians
    flank_phases: Array  # by side: one s₀, in pitches
    addendum: float = 1.0  # modules

    @classmethod
    def from_mean_curve(cls, course: Array, teeth: int, harmonics: int, angles: Array) -> Self:
        series = np.linalg.lstsq(_fourier_basis(np.angle(course), harmonics)[0], 1 / np.abs(course))[0]
        return cls(teeth, series, angles, np.zeros(2))

    @property
    def harmonics(self) -> int:
        return len(self.fourier_coefficients) // 2

    def with_harmonics(self, count: int) -> Self:
        waves = np.pad(self.fourier_coefficients[1:].reshape(2, -1), ((0, 0), (0, max(count - self.harmonics, 0))))[
            :, :count
        ]
        return replace(self, fourier_coefficients=np.append(self.fourier_coefficients[0], waves))

    def radius(self, phi: Array) -> Array:
        return 1 / (_fourier_basis(np.ravel(phi), self.harmonics)[0] @ self.fourier_coefficients).reshape(np.shape(phi))

    def points_and_derivatives(self, phi: Array, waves: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """Points, and their derivatives."""
        inverse, slope = (own @ self.fourier_coefficients for own in waves or _fourier_basis(phi, self.harmonics))
        return np.exp(1j * phi) / inverse, np.exp(1j * phi) * (1j * inverse - slope) / inverse**2

    @cached_property
    def _arc_lengths(self) -> Array:
        waves = np.zeros(len(_GRID) // 2 + 1, dtype=complex)
        waves[: self.harmonics + 1] = np.append(
            2 * self.fourier_coefficients[0], [1, -1j] @ self.fourier_coefficients[1:].reshape(2, -1)
        )
        inverse, slope = (np.fft.irfft(own) * (len(waves) - 1) for own in (waves, 1j * np.arange(len(waves)) * waves))
        pace = np.hypot(inverse, slope) / inverse**2
        return np.append(0, np.cumsum(pace + np.roll(pace, -1))) * _GRID[1] / 2

    def arc_length(self, phi: Array) -> Array:
        return np.interp(phi % TAU, _GRID, self._arc_lengths)

    def angle_at_arc_length(self, s: float) -> float:
        return float(np.interp(s % self._arc_lengths[-1], self._arc_lengths, _GRID))

    @property
    def module(self) -> float:
        return float(self._arc_lengths[-1]) / self.teeth / np.pi

    @property
    def tooth_thickness(self) -> float:
        """Of a tooth along the pitch curve, in pitches."""
        return float(self.flank_phases[1] - self.flank_phases[0]) % 1

    def projection_angles(self, points: Array, lean: Array | float = np.pi / 2, phi: Array | None = None) -> Array:
        """The angles of the curve's points from which a line at `lean` to its tangent passes through these."""
        phi = np.angle(points) if phi is None else phi
        for _ in range(6):
            (base, velocity) = self.points_and_derivatives(phi)
            ahead = self.points_and_derivatives(phi + 1e-4)[1]
            line = unit_vector(velocity) * np.exp(1j * lean)
            pace = np.abs(velocity)
            slope = pace - np.angle(ahead / velocity) / 1e-4 * dot(line, points - base) / np.sin(lean)
            step = -cross(line, points - base) / np.sin(lean) / np.maximum(slope, 0.25 * pace)
            phi = phi + np.clip(step, -3 * self.module / pace, 3 * self.module / pace)
        return phi

    def heights(self, points: Array, phi: Array) -> Array:
        base, velocity = self.points_and_derivatives(phi)
        return cross(points - base, unit_vector(velocity))

    def select_tooth_points(self, loop: Array) -> ToothPoints:
        """From an even loop: those of the flanks that a rack's straight side must have cut, and the tips."""
        phi, module = self.projection_angles(loop), self.module
        height = self.heights(loop, phi)
        pace = np.abs(self.points_and_derivatives(phi)[1])
        curvature = (
            np.angle(self.points_and_derivatives(phi + 1e-4)[1] / self.points_and_derivatives(phi)[1]) / 1e-4 / pace
        )
        s, pitch = self.arc_length(phi), np.pi * module
        middle = np.angle((height * np.exp(1j * TAU * s / pitch)).sum()) / TAU
        tooth, space = (np.round(s / pitch - middle - half).astype(int) % self.teeth for half in (0, 0.5))
        by_tooth = np.lexsort([-height, tooth])
        by_space = np.lexsort([height, space])
        first, counts = np.unique(tooth[by_tooth], return_index=True, return_counts=True)[1:]
        tips = by_tooth[first + counts // 40]  # not the very highest, which noise has raised
        roots = -height[by_space[np.unique(space[by_space], return_index=True)[1]]]
        top = np.minimum(np.interp(tooth, tooth[tips], height[tips]), np.median(height[tips])) - 0.2 * module
        deepest = 0.35 * np.sin(self.pressure_angles.min()) ** 2 / np.maximum(curvature, 1e-9)
        is_flank = (height < top) & (height > np.maximum(-deepest, 0.65 * module - np.median(roots)))
        kept = np.flatnonzero(is_flank)[:: max(is_flank.sum() // (2 * _POINTS_PER_FLANK * self.teeth), 1)]
        side = ((s / pitch - middle) % 1 < 0.5).astype(int)
        return ToothPoints(loop[kept], side[kept], height[kept], loop[tips], roots)

    def generating_angles(self, points: ToothPoints) -> Array:
        """The angle of the pitch point at which each point of a flank is cut."""
        lean = self.pressure_angles[points.side] * (1 - 2 * points.side)
        foot = self.projection_angles(points.flanks)
        return self.projection_angles(
            points.flanks, lean, foot + points.height / np.tan(lean) / np.abs(self.points_and_derivatives(foot)[1])
        )

    def point_phases(self, points: ToothPoints, phi: Array, waves: tuple[Array, Array] | None = None) -> Array:
        """The s₀ that each point asks for, in pitches."""
        (base, velocity) = self.points_and_derivatives(phi, waves)
        angle = self.pressure_angles[points.side]
        along = dot(unit_vector(velocity) * np.exp(1j * angle * (1 - 2 * points.side)), points.flanks - base)
        return (self.arc_length(phi) + along / np.cos(angle)) / (np.pi * self.module)

    def flank_residuals(self, points: ToothPoints, phi: Array, waves: tuple[Array, Array] | None = None) -> Array:
        """How far each point stands out of its flank."""
        off = (self.point_phases(points, phi, waves) - self.flank_phases[points.side] + 0.5) % 1 - 0.5
        return off * np.pi * self.module * np.cos(self.pressure_angles[points.side]) * (2 * points.side - 1)

    def with_aligned_phases(self, points: ToothPoints) -> Self:
        """With its crossings where most of the points have them."""
        turns = np.exp(1j * TAU * self.point_phases(points, self.generating_angles(points)))
        return replace(self, flank_phases=np.angle([turns[points.side == side].sum() for side in (0, 1)]) / TAU)

    def fit(self, points: ToothPoints, held: FixedParameters, is_symmetric: bool = True) -> Self:
        """By Gauss and Newton's steps. Points that are far off, as on a broken tooth, count for little."""
        gear = replace(self, addendum=1.0) if held == "tips" else self
        count = len(self.fourier_coefficients)
        # Each column is one way in which the series, the two angles, the two crossings and the addendum may change.
        ways = np.diag([*np.full(count, self.fourier_coefficients[0]), 1, 1, 1, 1, 1])
        if is_symmetric:
            ways[count + 1, count] = 1
        fixed = {"tips": [count + 4], "angles": [count, count + 1], "nothing": []}[held] + [count + 1] * is_symmetric
        ways = np.delete(ways, fixed, axis=1)
        for _ in range(8):
            phi = gear.generating_angles(points)
            feet = gear.projection_angles(points.tips)
            waves = _fourier_basis(phi, self.harmonics)

            def misses(
                own: InvoluteGearModel, phi: Array = phi, feet: Array = feet, waves: tuple[Array, Array] = waves
            ) -> Array:
                at_tips = own.heights(points.tips, feet) - own.addendum * own.module
                return np.append(own.flank_residuals(points, phi, waves), _TIP_WEIGHT * at_tips)

            now = misses(gear)
            slopes = np.transpose([(misses(gear.with_parameter_step(1e-7 * way)) - now) / 1e-7 for way in ways.T])
            weights = 1 / np.hypot(1, now / (4 * np.median(np.abs(now)) + 1e-5 * gear.module))
            step = np.linalg.lstsq(slopes * weights[:, None], -now * weights, rcond=1e-7)[0]
            gear = gear.with_parameter_step(ways @ step * min(1, 0.05 / np.abs(step).max(initial=1e-12)))
            if np.abs(step).max() < 1e-5:
                break
        return gear

    def with_parameter_step(self, change: Array) -> Self:
        series, angles, crossings, addendum = np.split(change, np.array([0, 2, 4]) + len(self.fourier_coefficients))
        angles = np.clip(self.pressure_angles + angles, 0.1, 0.8)
        return type(self)(
            self.teeth,
            self.fourier_coefficients + series,
            angles,
            self.flank_phases + crossings,
            self.addendum + addendum[0],
        )

    def typical_residual(self, points: ToothPoints) -> float:
        """The usual miss; one that few points share does not count."""
        return float(np.percentile(np.abs(self.flank_residuals(points, self.generating_angles(points))), 70))


def _fourier_basis(phi: Array, harmonics: int) -> tuple[Array, Array]:
    """(angle, term) of the series, and of its derivative."""
    orders = np.arange(1, harmonics + 1)
    turns = np.exp(1j * phi[:, None] * orders)
    values = np.column_stack([np.ones(len(phi)), turns.real, turns.imag])
    return values, np.column_stack([np.zeros(len(phi)), -orders * turns.imag, orders * turns.real])
