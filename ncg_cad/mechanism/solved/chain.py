"""The kinematics of a train, found by composing the transmission functions of its stages.

Shaft 0 is the input, and the stage with index k drives shaft k + 1. Each stage's driver sits on an earlier shaft, so
the chain may branch. `phi` is the input angle. Angles are in radians unless stated otherwise, and each is positive in
its shaft's running direction.
"""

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

# The ratio is sampled this far to either side of a step, in radians of the input. Steps of two stages that are about
# this near to each other are taken to happen together.
_STEP_ANGLE_TOLERANCE = 1e-7
_MAX_SAMPLES = 1_000_000  # the most intervals into which a period or a cycle is divided
_MAX_TURNS_SHOWN = 30  # the most turns of the input in a plot or an animation
_MAX_ANGLES_SHOWN = 10_800  # the most intervals in a plot or an animation


@dataclass(frozen=True)
class ShaftMotion:
    """The motion of every shaft. Each array has one row per shaft, input first, and one column per input angle.

    angle: the shaft's angle in degrees, positive in its running direction. On a carrier that is the direction of its
        net rotation, or clockwise if it makes none.
    speed: the shaft's speed over the input's speed.
    acceleration: the shaft's angular acceleration over the square of the input's speed in rad/s, which is taken to be
        constant.

    A rack's row holds its travel in mm, and the first and second derivatives of that by the input angle in radians.
    """

    angle: Array
    speed: Array
    acceleration: Array


class ChainLink(NamedTuple):
    """One stage of a kinematic chain. The link with index k, counted from 0, drives shaft k + 1."""

    transmission: Transmission
    phase: float  # the amount by which the driver's angle is ahead of its shaft's angle, in radians
    driver_shaft: int  # the number of the shaft that the driver sits on


@dataclass(frozen=True)
class KinematicChain:
    """The transmission functions of a train's stages, joined by their shafts. The last stage drives the output."""

    links: Sequence[ChainLink]

    def driver_angles(self, phi: ArrayOrFloat) -> list[Array]:
        """Return the angle of each stage's driver, with its phase, at the input angles `phi`."""
        driver_angles, shaft_angles = [], [np.asarray(phi, dtype=float)]
        for transmission, phase, driver_shaft in self.links:
            driver_angles.append(shaft_angles[driver_shaft] + phase)
            shaft_angles.append(transmission.output(driver_angles[-1]))
        return driver_angles

    def motion(self, phi: ArrayOrFloat) -> ShaftMotion:
        """Return the angle, speed and acceleration of every shaft at the input angles `phi`, by the chain rule."""
        input_angle = np.asarray(phi, dtype=float)
        shaft_angles, display_angles = [input_angle], [np.degrees(input_angle)]
        speeds = [np.ones_like(input_angle)]
        accelerations = [np.zeros_like(input_angle)]
        for transmission, phase, driver_shaft in self.links:
            driver_angle = shaft_angles[driver_shaft] + phase
            stage_speed = transmission.speed(driver_angle)
            shaft_angles.append(transmission.output(driver_angle))
            display_angles.append(shaft_angles[-1] * transmission.display_scale)
            accelerations.append(
                transmission.acceleration(driver_angle) * speeds[driver_shaft] ** 2
                + stage_speed * accelerations[driver_shaft]
            )
            speeds.append(stage_speed * speeds[driver_shaft])
        return ShaftMotion(np.array(display_angles), np.array(speeds), np.array(accelerations))

    def ratio(self, phi: ArrayOrFloat) -> Array:
        """Return the input's speed over the output's at the input angles `phi`. For a rack it is in radians per mm."""
        speeds: list[Array] = [np.ones(np.shape(phi))]
        for link, driver_angle in zip(self.links, self.driver_angles(phi), strict=True):
            speeds.append(link.transmission.speed(driver_angle) * speeds[link.driver_shaft])
        return 1 / speeds[-1]

    @cached_property
    def drive_path(self) -> list[int]:
        """The indices of the stages through which the input drives the output, in order. Side branches are left out."""
        path = [len(self.links) - 1]
        while driver_shaft := self.links[path[0]].driver_shaft:
            path.insert(0, driver_shaft - 1)
        return path

    @property
    def is_endless(self) -> bool:
        """Whether the input can turn without end, because no sector or rack limits its travel."""
        return all(link.transmission.travel_limits is None for link in self.links)

    @cached_property
    def mean_speeds(self) -> list[Fraction]:
        """Each shaft's mean speed over the input's, beginning with the input's 1."""
        speeds = [Fraction(1)]
        for link in self.links:
            speeds.append(speeds[link.driver_shaft] / Fraction(link.transmission.ratio).limit_denominator(10**6))
        return speeds

    @cached_property
    def cycle(self) -> tuple[float, float]:
        """The range of input angles over which the train goes through all of its positions.

        An endless train runs until every shaft is back where it began. Any other runs as far as its sectors and racks
        allow, and DesignError is raised if there is no angle at which all of them are in mesh.
        """
        if self.is_endless:
            return 0.0, TAU * math.lcm(*(speed.denominator for speed in self.mean_speeds))
        shaft_ranges = np.tile([-np.inf, np.inf], (len(self.links) + 1, 1))  # (shaft, lowest and highest angle)
        limiting_stages: dict[int, int] = {}  # for each shaft, the number of a stage whose travel limits its range
        # Work back from the output. A stage's number, from 1, is also the number of the shaft that it drives.
        for number, (transmission, phase, driver_shaft) in reversed(list(enumerate(self.links, 1))):
            low, high = (_driver_angle_at_output(transmission, output) - phase for output in shaft_ranges[number])
            shaft_ranges[driver_shaft] = (
                max(low, shaft_ranges[driver_shaft, 0]),
                min(high, shaft_ranges[driver_shaft, 1]),
            )
            if shaft_ranges[driver_shaft, 0] >= shaft_ranges[driver_shaft, 1]:
                later_stage = limiting_stages.get(number) or limiting_stages.get(driver_shaft)
                raise DesignError(
                    f"this stage is out of mesh throughout the travel of stage {number}",
                    stage=later_stage or 0,
                    code="out-of-mesh",
                    otherwise="change its `phase` or, if it has `driven_by`, its `direction`",
                )
            if transmission.travel_limits or number in limiting_stages:
                limiting_stages[driver_shaft] = number if transmission.travel_limits else limiting_stages[number]
        return float(shaft_ranges[0, 0]), float(shaft_ranges[0, 1])

    @cached_property
    def period(self) -> tuple[float, float]:
        """The range of input angles after which the speed of every shaft repeats. Round gears do not lengthen it.

        If the train is not endless, this is its whole cycle.
        """
        if not self.is_endless:
            return self.cycle
        periods_per_input_turn = (
            self.mean_speeds[driver_shaft] * transmission.periods_per_turn
            for transmission, _, driver_shaft in self.links
        )
        return 0.0, TAU * math.lcm(*(periods.denominator for periods in periods_per_input_turn))

    @property
    def max_driver_speed(self) -> float:
        """The mean speed of the fastest driver, over the input's speed."""
        return float(max(self.mean_speeds[link.driver_shaft] for link in self.links))

    def sample_angles(self, per_turn: int, whole_cycle: bool = False) -> Array:
        """Return evenly spaced input angles over the period or cycle, `per_turn` to each turn of the fastest driver."""
        start, end = self.cycle if whole_cycle else self.period
        driver_turns = (end - start) / TAU * self.max_driver_speed
        return np.linspace(start, end, int(min(max(driver_turns, 1) * per_turn, _MAX_SAMPLES)) + 1)

    def ratio_range(self, per_turn: int = 2880) -> tuple[float, float]:
        """Return the smallest and the largest ratio, from `per_turn` samples to each turn of the fastest driver.

        The ratio jumps at the steps of a stepped pair, so each smooth interval between steps is searched separately.
        """
        if len(self.links) == 1:
            return self.links[0].transmission.ratio_range
        phi = self.sample_angles(per_turn)
        breakpoints = np.sort(
            np.concatenate([phi[[0, -1]], *(self._speed_jump_angles(k, phi) for k in range(len(self.links)))])
        )
        if len(breakpoints) == 2:
            return refined_min_max(self.ratio(phi))
        spacing = phi[1] - phi[0]
        intervals = [(a, b) for a, b in pairwise(breakpoints) if b - a > 10 * _STEP_ANGLE_TOLERANCE]
        return refined_min_max(
            *(
                self.ratio(
                    np.linspace(a + _STEP_ANGLE_TOLERANCE, b - _STEP_ANGLE_TOLERANCE, 3 + int((b - a) / spacing))
                )
                for a, b in intervals
            )
        )

    def _speed_jump_angles(self, stage_index: int, phi: Array) -> Array:
        """Return the input angles at which one stage passes a step, within the range of the rising samples `phi`."""
        curve = self.links[stage_index].transmission.curve
        if not curve.is_stepped:
            return np.empty(0)
        driver_angle = self.driver_angles(phi)[stage_index]
        first_period, last_period = curve.split_periods(driver_angle[[0, -1]])[0]
        step_angles = np.add.outer(
            np.arange(first_period, last_period + 2) * (curve.end - curve.start), curve.step_angles[:-1]
        ).ravel()
        step_angles = step_angles[
            (step_angles > driver_angle[0] - _STEP_ANGLE_TOLERANCE)
            & (step_angles < driver_angle[-1] + _STEP_ANGLE_TOLERANCE)
        ]
        # Bracket each step between two samples, and solve for the input angle that brings the driver to it.
        upper = np.clip(np.searchsorted(driver_angle, step_angles), 1, len(driver_angle) - 1)
        return find_roots(
            lambda angle: self.driver_angles(angle)[stage_index] - step_angles, phi[upper - 1], phi[upper], 1e-11
        )

    @property
    def has_branches(self) -> bool:
        """Whether any shaft or gear drives more than one stage."""
        return len({link.driver_shaft for link in self.links}) < len(self.links)

    def input_angle(self, degrees: float | None) -> float:
        """Return a user's input angle in radians, or raise InputError if the train cannot reach it.

        None stands for 0, or for the angle nearest to 0 that the travel limits allow.
        """
        if self.is_endless:
            return math.radians(validate_number("angle", degrees or 0.0, -1e6, 1e6))
        start, end = np.degrees(self.cycle)
        angle = min(max(0.0, start), end) if degrees is None else degrees
        return math.radians(validate_number("angle", angle, round(start, 9) - 1e-9, round(end, 9) + 1e-9))

    def display_angles(self, per_turn: int) -> Array:
        """Return input angles in degrees for a plot or an animation, `per_turn` to each turn of the fastest shaft.

        They cover the cycle or, if that is very long, the period, but never more than `_MAX_TURNS_SHOWN` turns.
        """
        start, end = np.degrees(self.cycle if np.ptp(self.cycle) < (_MAX_TURNS_SHOWN + 0.5) * TAU else self.period)
        end = min(end, start + _MAX_TURNS_SHOWN * 360)
        rotating_speeds = (
            speed
            for speed, link in zip(self.mean_speeds[1:], self.links, strict=True)
            if link.transmission.display_unit == "°"
        )
        turns = max((end - start) / 360 * max([1.0, *map(float, rotating_speeds)]), 1)
        return np.linspace(start, end, int(min(turns * per_turn, _MAX_ANGLES_SHOWN)) + 1)


def _driver_angle_at_output(transmission: Transmission, output: float) -> float:
    """Return the driver's angle that gives this output, by interpolating the inverse of the transmission function.

    The angle is clipped to the stage's travel limits. If the stage has none, an infinite output is returned as it is.
    """
    start, end = transmission.travel_limits or (0.0, TAU)
    phi = np.linspace(start, end, 20001)
    outputs = transmission.output(phi)
    if transmission.travel_limits:
        return float(np.interp(output, outputs, phi))
    if not np.isfinite(output):
        return output
    # A stepped pair's output need not be 0 where the driver's angle is.
    turns, remainder = divmod(output - outputs[0], outputs[-1] - outputs[0])
    return float(np.interp(remainder + outputs[0], outputs, phi) + turns * TAU)
