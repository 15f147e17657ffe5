"""The motion of stages that drive each other. Angles here are radians, in each shaft's running direction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, find_roots, refined_min_max
from ncg_cad.pitch.rolling.transmission import Transmission
from ncg_cad.spec import validate_number

_STEP_ANGLE_TOLERANCE = 1e-7  # radians of the input: steps of two stages that are about so near happen together
_MAX_SAMPLES = 1_000_000
_MAX_TURNS_SHOWN = 30
_MAX_ANGLES_SHOWN = 10_800


@dataclass(frozen=True)
class ShaftMotion:
    """Rows are the shafts, input first; columns are the input angles that were asked for.

    angle: degrees, in each shaft's running direction. On a carrier that is its net direction, or else clockwise.
    speed: over the input's speed.
    acceleration: over the square of the input's speed in rad/s, which is taken as steady.

    A rack's row has its travel in mm, and that per radian of the input.
    """

    angle: Array
    speed: Array
    acceleration: Array


class ChainLink(NamedTuple):
    """Stage k, from 0. Its output is shaft k + 1."""

    transmission: Transmission
    phase: float  # by which its driver's angle is ahead of its shaft's
    driver_shaft: int  # the shaft that its driver is on


@dataclass(frozen=True)
class KinematicChain:
    """The output is that of the last stage."""

    links: Sequence[ChainLink]

    def driver_angles(self, phi: ArrayOrFloat) -> list[Array]:
        """Each stage's own driver angle."""
        angles, shafts = [], [np.asarray(phi, dtype=float)]
        for transmission, phase, source in self.links:
            angles.append(shafts[source] + phase)
            shafts.append(transmission.output(angles[-1]))
        return angles

    def motion(self, phi: ArrayOrFloat) -> ShaftMotion:
        start = np.asarray(phi, dtype=float)
        outputs, angle = [start], [np.degrees(start)]
        speed = [np.ones_like(start)]
        acceleration = [np.zeros_like(start)]
        for stage, phase, source in self.links:
            driver_angle = outputs[source] + phase
            stage_speed = stage.speed(driver_angle)
            outputs.append(stage.output(driver_angle))
            angle.append(outputs[-1] * stage.display_scale)
            acceleration.append(
                stage.acceleration(driver_angle) * speed[source] ** 2 + stage_speed * acceleration[source]
            )
            speed.append(stage_speed * speed[source])
        return ShaftMotion(np.array(angle), np.array(speed), np.array(acceleration))

    def ratio(self, phi: ArrayOrFloat) -> Array:
        speed: list[Array] = [np.ones(np.shape(phi))]
        for link, own in zip(self.links, self.driver_angles(phi), strict=True):
            speed.append(link.transmission.speed(own) * speed[link.driver_shaft])
        return 1 / speed[-1]

    @cached_property
    def drive_path(self) -> list[int]:
        """The stages through which the input drives the output, from 0."""
        path = [len(self.links) - 1]
        while source := self.links[path[0]].driver_shaft:
            path.insert(0, source - 1)
        return path

    @property
    def is_endless(self) -> bool:
        return all(link.transmission.travel_limits is None for link in self.links)

    @cached_property
    def mean_speeds(self) -> list[Fraction]:
        """Each shaft's mean speed over the input's."""
        speeds = [Fraction(1)]
        for link in self.links:
            speeds.append(speeds[link.driver_shaft] / Fraction(link.transmission.ratio).limit_denominator(10**6))
        return speeds

    @cached_property
    def cycle(self) -> tuple[float, float]:
        """The input's range: until every shaft is back where it began, or as far as the stops allow."""
        if self.is_endless:
            return 0.0, TAU * math.lcm(*(speed.denominator for speed in self.mean_speeds))
        ranges = np.tile([-np.inf, np.inf], (len(self.links) + 1, 1))  # of each shaft
        limiting: dict[int, int] = {}  # per shaft: a stage whose stops have set its range
        for number, (stage, phase, source) in reversed(list(enumerate(self.links, 1))):
            low, high = (_driver_angle_at_output(stage, output) - phase for output in ranges[number])
            ranges[source] = max(low, ranges[source, 0]), min(high, ranges[source, 1])
            if ranges[source, 0] >= ranges[source, 1]:
                later = limiting.get(number) or limiting.get(source)
                raise DesignError(
                    f"is out of mesh all through the range of stage {number}",
                    stage=later or 0,
                    code="out-of-mesh",
                    otherwise="change its `phase` or, if it has `driven_by`, its `direction`",
                )
            if stage.travel_limits or number in limiting:
                limiting[source] = number if stage.travel_limits else limiting[number]
        return float(ranges[0, 0]), float(ranges[0, 1])

    @cached_property
    def period(self) -> tuple[float, float]:
        """The part of the cycle after which the ratio repeats; round gears do not lengthen it."""
        if not self.is_endless:
            return self.cycle
        repeats = (self.mean_speeds[source] * stage.periods_per_turn for stage, _, source in self.links)
        return 0.0, TAU * math.lcm(*(per_turn.denominator for per_turn in repeats))

    @property
    def max_driver_speed(self) -> float:
        return float(max(self.mean_speeds[link.driver_shaft] for link in self.links))

    def sample_angles(self, per_turn: int, whole_cycle: bool = False) -> Array:
        """Even input angles over the period, `per_turn` to each turn of the fastest driver."""
        start, end = self.cycle if whole_cycle else self.period
        turns = (end - start) / TAU * self.max_driver_speed
        return np.linspace(start, end, int(min(max(turns, 1) * per_turn, _MAX_SAMPLES)) + 1)

    def ratio_range(self, per_turn: int = 2880) -> tuple[float, float]:
        if len(self.links) == 1:
            return self.links[0].transmission.ratio_range
        samples = self.sample_angles(per_turn)
        ends = np.sort(
            np.concatenate([samples[[0, -1]], *(self._speed_jump_angles(k, samples) for k in range(len(self.links)))])
        )
        if len(ends) == 2:
            return refined_min_max(self.ratio(samples))
        spacing = samples[1] - samples[0]
        stretches = [(a, b) for a, b in pairwise(ends) if b - a > 10 * _STEP_ANGLE_TOLERANCE]
        return refined_min_max(
            *(
                self.ratio(
                    np.linspace(a + _STEP_ANGLE_TOLERANCE, b - _STEP_ANGLE_TOLERANCE, 3 + int((b - a) / spacing))
                )
                for a, b in stretches
            )
        )

    def _speed_jump_angles(self, index: int, samples: Array) -> Array:
        """The input angles at which one stage's speed jumps, within some rising samples of the input."""
        curve = self.links[index].transmission.curve
        if not curve.is_stepped:
            return np.empty(0)
        own = self.driver_angles(samples)[index]
        first, last = curve.split_periods(own[[0, -1]])[0]
        steps = np.add.outer(np.arange(first, last + 2) * (curve.end - curve.start), curve.step_angles[:-1]).ravel()
        steps = steps[(steps > own[0] - _STEP_ANGLE_TOLERANCE) & (steps < own[-1] + _STEP_ANGLE_TOLERANCE)]
        after = np.clip(np.searchsorted(own, steps), 1, len(own) - 1)
        return find_roots(lambda phi: self.driver_angles(phi)[index] - steps, samples[after - 1], samples[after], 1e-11)

    def input_angle(self, degrees: float | None) -> float:
        """A user's angle, in radians. The default is 0, or as near to it as the stops allow."""
        if self.is_endless:
            return math.radians(validate_number("angle", degrees or 0.0, -1e6, 1e6))
        start, end = np.degrees(self.cycle)
        wanted = min(max(0.0, start), end) if degrees is None else degrees
        return math.radians(validate_number("angle", wanted, round(start, 9) - 1e-9, round(end, 9) + 1e-9))

    def display_angles(self, per_turn: int) -> Array:
        """Input angles in degrees to plot or animate: the cycle or, if that is very long, what the ratio needs."""
        start, end = np.degrees(self.cycle if np.ptp(self.cycle) < (_MAX_TURNS_SHOWN + 0.5) * TAU else self.period)
        end = min(end, start + _MAX_TURNS_SHOWN * 360)
        turning = (
            speed
            for speed, link in zip(self.mean_speeds[1:], self.links, strict=True)
            if link.transmission.display_unit == "°"
        )
        turns = max((end - start) / 360 * max([1.0, *map(float, turning)]), 1)
        return np.linspace(start, end, int(min(turns * per_turn, _MAX_ANGLES_SHOWN)) + 1)


def _driver_angle_at_output(stage: Transmission, output: float) -> float:
    """Where the driver is when the output is there, as far as its stops allow."""
    start, end = stage.travel_limits or (0.0, TAU)
    phi = np.linspace(start, end, 20001)
    table = stage.output(phi)
    if stage.travel_limits:
        return float(np.interp(output, table, phi))
    if not np.isfinite(output):
        return output
    laps, rest = divmod(output - table[0], table[-1] - table[0])  # a stepped pair's output may begin elsewhere
    return float(np.interp(rest + table[0], table, phi) + laps * TAU)
