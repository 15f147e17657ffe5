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

from .descent import least_worst
from .free import HARMONICS, FreeLaw, waves
from .task import Wanted

# A curve is as hard on its teeth when it leans by the one as when its curvature departs from its circle's by the other.
_LEAN, _BEND = 0.6, 2.4
_FINE_STEPS = 8192  # through a period, for the laws that were chosen
SAMPLES = 2048  # of a stage's speed, in one of its periods


class Given(NamedTuple):
    transmission: Transmission
    phase: float  # by which its driver's angle is ahead of its shaft's


class ToSolve(NamedTuple):
    """Its own angle is 0 at an input angle of 0."""

    ratio: float
    is_ring: bool


class Turning(NamedTuple):
    """A shaft through the period, as (law, step)."""

    angle: Array
    speed: Array


class Share(NamedTuple):
    speeds: Array  # the mate's over the driver's, at even steps of the driver through one period
    phase: float
    steepest: float  # the angle by which its pitch curves lean from circles, in radians


def shared(wanted: Wanted, stages: Sequence[Given | ToSolve], repeats: int) -> list[Share] | None:
    """One for each stage to solve; None if no law meets the task. The train repeats after so many of its periods."""
    law = FreeLaw(wanted)
    # Curvature has many false minima where a curve is steep, so the search begins from the smoothest law.
    if (smoothest := least_worst(law.roughness, law.misses, law.start)) is None:
        return None
    sharing = Sharing(law, stages, repeats)
    start = np.append(smoothest, np.zeros(sharing.count - law.count))
    best = least_worst(sharing.hardships, lambda shapes: law.misses(shapes[:, : law.count]), start)
    return None if best is None else sharing.shares(best)


@dataclass(frozen=True, eq=False)
class Sharing:
    """A batch of `shapes` has the parameters of the law, and then the harmonics of each solved stage but the last."""

    law: FreeLaw
    stages: Sequence[Given | ToSolve]
    repeats: int

    @cached_property
    def solved(self) -> list[ToSolve]:
        return [stage for stage in self.stages if isinstance(stage, ToSolve)]

    @property
    def count(self) -> int:
        return self.law.count + 2 * HARMONICS * (len(self.solved) - 1)

    @cached_property
    def _last(self) -> int:
        return max(k for k, stage in enumerate(self.stages) if isinstance(stage, ToSolve))

    def hardships(self, shapes: Array, lean_ease: float = 1.0, bend_ease: float = 1.0) -> Array:
        """(law, figure): the lean and the bend of every solved pitch curve at every step, each over its scale."""
        figures, leans, bends = [], _LEAN * lean_ease, _BEND * bend_ease
        for stage, (driver, mate) in zip(self.solved, self._shafts(shapes, self.law.steps), strict=True):
            speed = mate.speed / driver.speed
            mates_radius = 1 / (np.maximum(1 - speed, 1e-3) if stage.is_ring else 1 + speed)
            lean, bend = self._lean_and_bend(speed * mates_radius, driver.speed)
            figures += [lean / leans, bend / bends, self._lean_and_bend(mates_radius, mate.speed)[1] / bends]
        return np.hstack(figures)

    def _lean_and_bend(self, radius: Array, speed: Array) -> tuple[Array, Array]:
        """r′/r; and the curvature over that of a circle of the same length, less 1."""

        def rate(values: Array) -> Array:
            step = self.repeats * self.law.wanted.period / values.shape[-1]
            return (np.roll(values, -1, axis=-1) - np.roll(values, 1, axis=-1)) / (2 * step * speed)

        lean = rate(np.log(radius))
        stretch = np.sqrt(1 + lean**2)
        circle = (radius * stretch * speed).mean(axis=-1, keepdims=True) / speed.mean(axis=-1, keepdims=True)
        return lean, circle * (stretch**2 - rate(lean)) / (radius * stretch**3) - 1

    def shares(self, shape: Array) -> list[Share]:
        found = []
        for stage, (driver, mate) in zip(self.solved, self._shafts(shape[None], _FINE_STEPS), strict=True):
            (angle,), (speed,) = driver.angle, mate.speed / driver.speed
            period = driver.speed.mean() * self.repeats * self.law.wanted.period
            speed_at = quintic_spline(np.append(angle - angle[0], period), np.append(speed, speed[0]), closed=True)
            lean, _ = self._lean_and_bend(speed / np.abs(1 + (-1 if stage.is_ring else 1) * speed), driver.speed[0])
            speeds = speed_at(np.arange(SAMPLES) * period / SAMPLES)
            found.append(Share(speeds, -float(angle[0]), math.atan(np.abs(lean).max())))
        return found

    def output(self, shapes: Array, steps: int) -> Turning:
        speed = np.tile(np.exp(self.law.log_speeds(shapes[:, : self.law.count], steps)), self.repeats)
        return self._turning(speed, 1 / self.law.wanted.ratio)

    def _shafts(self, shapes: Array, steps: int) -> list[tuple[Turning, Turning]]:
        """The driver's shaft and the mate's, for each solved stage."""
        count, period = steps * self.repeats, self.law.wanted.period * self.repeats
        last_mate = self._back_from_output(self.output(shapes, steps))
        shaft = Turning(np.arange(count)[None] * period / count, np.ones((1, count)))
        harmonics: Array = shapes[:, self.law.count :].reshape(len(shapes), len(self.solved) - 1, 2 * HARMONICS)
        found: list[tuple[Turning, Turning]] = []
        for stage in self.stages[: self._last]:
            if isinstance(stage, Given):
                own = shaft.angle + stage.phase
                shaft = Turning(stage.transmission.output(own), stage.transmission.speed(own) * shaft.speed)
                continue
            even_share = np.log(last_mate.speed / shaft.speed) / (len(self.solved) - len(found))
            speed = shaft.speed * np.exp(even_share + harmonics[:, len(found)] @ _waves(count))
            found.append((shaft, shaft := self._turning(speed, shaft.speed.mean(axis=-1, keepdims=True) / stage.ratio)))
        return [*found, (shaft, last_mate)]

    def _turning(self, speed: Array, mean: Array | float) -> Turning:
        """From an angle of 0, with speeds that are scaled to that mean."""
        speed = speed * mean / speed.mean(axis=-1, keepdims=True)
        step = self.repeats * self.law.wanted.period / speed.shape[-1]
        slope = (np.roll(speed, -1, axis=-1) - np.roll(speed, 1, axis=-1)) / 2
        angle = step * (np.cumsum(speed, axis=-1) - speed / 2 - slope / 12)  # the trapezoid rule, with its correction
        return Turning(angle - angle[:, :1], speed)

    def _back_from_output(self, output: Turning) -> Turning:
        """The last solved mate's shaft, which begins at an angle of 0."""
        after, start = [stage for stage in self.stages[self._last + 1 :] if isinstance(stage, Given)], np.zeros(())
        for stage in after:
            start = stage.transmission.output(start + stage.phase)
        angle, speed = output.angle + start, output.speed
        for stage in reversed(after):
            own = _driver_angles(stage.transmission, angle)
            angle, speed = own - stage.phase, speed / stage.transmission.speed(own)
        return Turning(angle, speed)


@lru_cache(4)
def _waves(steps: int) -> Array:
    return waves(np.arange(steps) / steps)


def _driver_angles(transmission: Transmission, output: Array) -> Array:
    phi = np.linspace(0, TAU, 721)
    laps, rest = np.divmod(output, TAU / float(transmission.ratio))
    angle = np.interp(rest, transmission.output(phi), phi) + laps * TAU
    for _ in range(2):  # of Newton's steps
        angle = angle - (transmission.output(angle) - output) / transmission.speed(angle)
    return angle
