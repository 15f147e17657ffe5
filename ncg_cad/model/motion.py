"""The motion of a chain of stages. Angles here are radians, in each shaft's running direction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..errors import DesignError
from ..numeric import TAU, Array, Values, extremes
from ..pitch.rolling import Rolling

_MOST_SAMPLES = 1_000_000


@dataclass(frozen=True)
class ShaftMotion:
    """Rows are the shafts, input first; columns are the input angles that were asked for.

    angle: degrees, in each shaft's running direction.
    speed: over the input's speed.
    acceleration: over the square of the input's speed in rad/s, which is taken as steady.
    """

    angle: Array
    speed: Array
    acceleration: Array


@dataclass(frozen=True)
class Chain:
    rollings: Sequence[Rolling]
    phases: Sequence[float]

    def driver_angles(self, phi: Values) -> list[Array]:
        """Each stage's own driver angle."""
        angles, shaft = [], np.asarray(phi, dtype=float)
        for rolling, phase in zip(self.rollings, self.phases, strict=True):
            angles.append(shaft + phase)
            shaft = rolling.output(angles[-1])
        return angles

    def motion(self, phi: Values) -> ShaftMotion:
        start = np.asarray(phi, dtype=float)
        angle, speed, acceleration = [start], [np.ones_like(start)], [np.zeros_like(start)]
        for rolling, own in zip(self.rollings, self.driver_angles(phi), strict=True):
            angle.append(rolling.output(own))
            acceleration.append(rolling.acceleration(own) * speed[-1] ** 2 + rolling.speed(own) * acceleration[-1])
            speed.append(rolling.speed(own) * speed[-1])
        return ShaftMotion(np.degrees(angle), np.array(speed), np.array(acceleration))

    def ratio(self, phi: Values) -> Array:
        angles = self.driver_angles(phi)
        return 1 / np.prod([rolling.speed(own) for rolling, own in zip(self.rollings, angles, strict=True)], axis=0)

    @property
    def closed(self) -> bool:
        return all(rolling.curve.endless for rolling in self.rollings)

    @cached_property
    def mean_speeds(self) -> list[Fraction]:
        speeds = [Fraction(1)]
        for rolling in self.rollings:
            speeds.append(speeds[-1] / Fraction(rolling.ratio).limit_denominator(10**6))
        return speeds

    @cached_property
    def cycle(self) -> tuple[float, float]:
        """The input's range: until every shaft is back where it began, or as far as the sectors reach."""
        if self.closed:
            return 0.0, TAU * math.lcm(*(speed.denominator for speed in self.mean_speeds))
        low, high = -np.inf, np.inf
        for number, (rolling, phase) in reversed(list(enumerate(zip(self.rollings, self.phases, strict=True), 1))):
            if not rolling.curve.endless and (high <= 0 or low >= rolling.output(rolling.curve.end)):
                raise DesignError(f"stage {number + 1}: phase: its sector is out of mesh all through stage {number}'s")
            ends = [_driver_angle(rolling, psi) for psi in (low, high)]
            low, high = ends[0] - phase, ends[1] - phase
        return low, high

    @cached_property
    def period(self) -> tuple[float, float]:
        """The part of the cycle after which the ratio repeats; round gears do not lengthen it."""
        if not self.closed:
            return self.cycle
        varying = [v * r.curve.lobes for v, r in zip(self.mean_speeds, self.rollings, strict=False) if r.curve.lobes]
        return 0.0, TAU * math.lcm(1, *(speed.denominator for speed in varying))

    def samples(self, per_turn: int) -> Array:
        """Even input angles over the period, `per_turn` to each turn of the fastest driver."""
        start, end = self.period
        turns = (end - start) / TAU * float(max(self.mean_speeds[:-1]))
        return np.linspace(start, end, int(min(max(turns, 1) * per_turn, _MOST_SAMPLES)) + 1)

    def ratio_range(self, per_turn: int = 2880) -> tuple[float, float]:
        if len(self.rollings) == 1:
            return self.rollings[0].ratio_range
        return extremes(self.ratio(self.samples(per_turn)))


def _driver_angle(rolling: Rolling, psi: float) -> float:
    """Where the driver is when the mate is at psi, as far as a sector reaches."""
    phi = np.linspace(rolling.curve.start, rolling.curve.end, 20001)
    table = rolling.output(phi)
    if not rolling.curve.endless:
        return float(np.interp(psi, table, phi))
    if not np.isfinite(psi):
        return psi
    laps, rest = divmod(psi, table[-1])
    return float(np.interp(rest, table, phi) + laps * TAU)
