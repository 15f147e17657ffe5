"""Share the output's law among the solved stages of a train, so that all of their pitch curves are as gentle as can be.

The given stages before a solved one tell how its driver moves, and those after the last tell how its mate must. Each
solved stage but the last takes an even share of what is left, in logarithms of speed, and a few harmonics more.
Those harmonics and the free part of the law are chosen together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array
from ncg_cad.pitch.rolling.transmission import Transmission
from ncg_cad.pitch.sampling import quintic_spline

from .gauss_newton import minimize_largest_residual
from .parametric_law import HARMONICS, ParametricLaw, fourier_basis
from .task import TargetMotion

# A curve is as hard on its teeth when it leans by the one as when its curvature departs from its circle's by the other.
_SLOPE_SCALE, _CURVATURE_SCALE = 0.6, 2.4
_FINE_STEPS = 8192  # through a period, for the laws that were chosen
SPEED_SAMPLES = 2048  # of a stage's speed, in one of its periods


class KnownStage(NamedTuple):
    transmission: Transmission
    phase: float  # by which its driver's angle is ahead of its shaft's


class UnknownStage(NamedTuple):
    """Its own angle is 0 at an input angle of 0."""

    ratio: float
    is_ring: bool


class ShaftSamples(NamedTuple):
    """A shaft through the period, as (law, step)."""

    angle: Array
    speed: Array


class StageLaw(NamedTuple):
    speeds: Array  # the mate's over the driver's, at even steps of the driver through one period
    phase: float
    max_obliquity: float  # the angle by which its pitch curves lean from circles, in radians


def split_law(wanted: TargetMotion, stages: Sequence[KnownStage | UnknownStage], repeats: int) -> list[StageLaw] | None:
    """One for each stage to solve; None if no law meets the task. The train repeats after so many of its periods."""
    law = ParametricLaw(wanted)
    # Curvature has many false minima where a curve is steep, so the search begins from the smoothest law.
    if (smoothest := minimize_largest_residual(law.roughness, law.constraints, law.initial_parameters)) is None:
        return None
    sharing = LawSplitter(law, stages, repeats)
    start = np.append(smoothest, np.zeros(sharing.parameter_count - law.parameter_count))
    best = minimize_largest_residual(
        sharing.shape_residuals, lambda shapes: law.constraints(shapes[:, : law.parameter_count]), start
    )
    return None if best is None else sharing.stage_laws(best)


@dataclass(frozen=True, eq=False)
class LawSplitter:
    """A batch of `shapes` has the parameters of the law, and then the harmonics of each solved stage but the last."""

    law: ParametricLaw
    stages: Sequence[KnownStage | UnknownStage]
    repeats: int

    @cached_property
    def unknown_stages(self) -> list[UnknownStage]:
        return [stage for stage in self.stages if isinstance(stage, UnknownStage)]

    @property
    def parameter_count(self) -> int:
        return self.law.parameter_count + 2 * HARMONICS * (len(self.unknown_stages) - 1)

    @cached_property
    def _last_unknown_index(self) -> int:
        return max(k for k, stage in enumerate(self.stages) if isinstance(stage, UnknownStage))

    def shape_residuals(self, shapes: Array, lean_ease: float = 1.0, bend_ease: float = 1.0) -> Array:
        """(law, figure): the lean and the bend of every solved pitch curve at every step, each over its scale."""
        figures = []
        leans = _SLOPE_SCALE * lean_ease
        bends = _CURVATURE_SCALE * bend_ease
        for stage, (driver, mate) in zip(
            self.unknown_stages, self._shaft_motions(shapes, self.law.sample_count), strict=True
        ):
            speed = mate.speed / driver.speed
            mates_radius = 1 / (np.maximum(1 - speed, 1e-3) if stage.is_ring else 1 + speed)
            lean, bend = self._slope_and_curvature(speed * mates_radius, driver.speed)
            figures += [lean / leans, bend / bends, self._slope_and_curvature(mates_radius, mate.speed)[1] / bends]
        return np.hstack(figures)

    def _slope_and_curvature(self, radius: Array, speed: Array) -> tuple[Array, Array]:
        """r′/r; and the curvature over that of a circle of the same length, less 1."""

        def rate(values: Array) -> Array:
            step = self.repeats * self.law.target.period / values.shape[-1]
            return (np.roll(values, -1, axis=-1) - np.roll(values, 1, axis=-1)) / (2 * step * speed)

        lean = rate(np.log(radius))
        stretch = np.sqrt(1 + lean**2)
        circle = (radius * stretch * speed).mean(axis=-1, keepdims=True) / speed.mean(axis=-1, keepdims=True)
        return lean, circle * (stretch**2 - rate(lean)) / (radius * stretch**3) - 1

    def stage_laws(self, shape: Array) -> list[StageLaw]:
        found = []
        for stage, (driver, mate) in zip(
            self.unknown_stages, self._shaft_motions(shape[None], _FINE_STEPS), strict=True
        ):
            (angle,) = driver.angle
            (speed,) = mate.speed / driver.speed
            period = driver.speed.mean() * self.repeats * self.law.target.period
            speed_at = quintic_spline(np.append(angle - angle[0], period), np.append(speed, speed[0]), closed=True)
            lean, _ = self._slope_and_curvature(
                speed / np.abs(1 + (-1 if stage.is_ring else 1) * speed), driver.speed[0]
            )
            speeds = speed_at(np.arange(SPEED_SAMPLES) * period / SPEED_SAMPLES)
            found.append(StageLaw(speeds, -float(angle[0]), math.atan(np.abs(lean).max())))
        return found

    def output_motion(self, shapes: Array, steps: int) -> ShaftSamples:
        speed = np.tile(np.exp(self.law.log_speeds(shapes[:, : self.law.parameter_count], steps)), self.repeats)
        return self._integrate_speed(speed, 1 / self.law.target.ratio)

    def _shaft_motions(self, shapes: Array, steps: int) -> list[tuple[ShaftSamples, ShaftSamples]]:
        """The driver's shaft and the mate's, for each solved stage."""
        count = steps * self.repeats
        period = self.law.target.period * self.repeats
        last_mate = self._last_mate_motion(self.output_motion(shapes, steps))
        shaft = ShaftSamples(np.arange(count)[None] * period / count, np.ones((1, count)))
        harmonics: Array = shapes[:, self.law.parameter_count :].reshape(
            len(shapes), len(self.unknown_stages) - 1, 2 * HARMONICS
        )
        found: list[tuple[ShaftSamples, ShaftSamples]] = []
        for stage in self.stages[: self._last_unknown_index]:
            if isinstance(stage, KnownStage):
                own = shaft.angle + stage.phase
                shaft = ShaftSamples(stage.transmission.output(own), stage.transmission.speed(own) * shaft.speed)
                continue
            even_share = np.log(last_mate.speed / shaft.speed) / (len(self.unknown_stages) - len(found))
            speed = shaft.speed * np.exp(even_share + harmonics[:, len(found)] @ _cached_fourier_basis(count))
            found.append(
                (shaft, shaft := self._integrate_speed(speed, shaft.speed.mean(axis=-1, keepdims=True) / stage.ratio))
            )
        return [*found, (shaft, last_mate)]

    def _integrate_speed(self, speed: Array, mean: Array | float) -> ShaftSamples:
        """From an angle of 0, with speeds that are scaled to that mean."""
        speed = speed * mean / speed.mean(axis=-1, keepdims=True)
        step = self.repeats * self.law.target.period / speed.shape[-1]
        slope = (np.roll(speed, -1, axis=-1) - np.roll(speed, 1, axis=-1)) / 2
        angle = step * (np.cumsum(speed, axis=-1) - speed / 2 - slope / 12)  # the trapezoid rule, with its correction
        return ShaftSamples(angle - angle[:, :1], speed)

    def _last_mate_motion(self, output: ShaftSamples) -> ShaftSamples:
        """The last solved mate's shaft, which begins at an angle of 0."""
        after = [stage for stage in self.stages[self._last_unknown_index + 1 :] if isinstance(stage, KnownStage)]
        start = np.zeros(())
        for stage in after:
            start = stage.transmission.output(start + stage.phase)
        angle, speed = output.angle + start, output.speed
        for stage in reversed(after):
            own = _invert_transmission(stage.transmission, angle)
            angle = own - stage.phase
            speed = speed / stage.transmission.speed(own)
        return ShaftSamples(angle, speed)


@lru_cache(4)
def _cached_fourier_basis(steps: int) -> Array:
    return fourier_basis(np.arange(steps) / steps)


def _invert_transmission(transmission: Transmission, output: Array) -> Array:
    phi = np.linspace(0, TAU, 721)
    laps, rest = np.divmod(output, TAU / float(transmission.ratio))
    angle = np.interp(rest, transmission.output(phi), phi) + laps * TAU
    for _ in range(2):  # of Newton's steps
        angle = angle - (transmission.output(angle) - output) / transmission.speed(angle)
    return angle
