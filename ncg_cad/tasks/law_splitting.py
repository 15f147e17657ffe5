"""Split the output's law of motion among the solved stages, so that all their pitch curves are as gentle as possible.

The stages that are known in full fix how the driver of a solved stage moves, if they come before it, and how the last
solved mate must move, if they come after it. The logarithms of the stages' speeds add up. Each solved stage but the
last takes an equal part of the logarithm that is still needed, plus a short Fourier series, and the last takes the
rest. Those series and the free part of the law are chosen together by the Gauss-Newton method, which minimises the
mean eighth power of the slopes and curvatures of the pitch curves. See docs/method.md.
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

# A slope r′/r of the first value is as hard on the teeth as a relative excess of curvature of the second value.
_SLOPE_SCALE = 0.6
_CURVATURE_SCALE = 2.4
_FINE_STEPS = 8192  # the steps in each period of the task at which the final laws are evaluated
SPEED_SAMPLES = 2048  # the samples of a solved stage's speed in one of its periods


class KnownStage(NamedTuple):
    """A stage whose transmission function is not to be solved."""

    transmission: Transmission
    phase: float  # the angle by which its driver is ahead of its driver's shaft, in radians


class UnknownStage(NamedTuple):
    """A stage whose transmission function is to be solved. Its driver's angle is 0 at an input angle of 0."""

    ratio: float  # the driver's mean speed over the mate's
    is_ring: bool  # whether the mate is a ring


class ShaftSamples(NamedTuple):
    """A shaft's motion at even steps of the input through one period of the train, with the axes (trial, step)."""

    angle: Array  # in radians
    speed: Array  # as a multiple of the input's speed


class StageLaw(NamedTuple):
    """The law of motion that was found for one solved stage."""

    speeds: Array  # the mate's speed over the driver's, at even steps of the driver through one period of the train
    phase: float  # the angle by which its driver is ahead of its driver's shaft, in radians
    max_obliquity: float  # the largest angle between its pitch curves and circles about their shafts, in radians


def split_law(target: TargetMotion, stages: Sequence[KnownStage | UnknownStage], repeats: int) -> list[StageLaw] | None:
    """Return a law for each unknown stage, such that the train produces the target, or None if no law is found.

    `stages` lead from the input to the output. The train's motion repeats after `repeats` periods of the target.
    """
    law = ParametricLaw(target)
    # The curvature has many local minima where a curve is steep, so the search begins from the smoothest law.
    if (smoothest := minimize_largest_residual(law.roughness, law.constraints, law.initial_parameters)) is None:
        return None
    splitter = LawSplitter(law, stages, repeats)
    start = np.append(smoothest, np.zeros(splitter.parameter_count - law.parameter_count))
    best = minimize_largest_residual(
        splitter.shape_residuals, lambda trials: law.constraints(trials[:, : law.parameter_count]), start
    )
    return None if best is None else splitter.stage_laws(best)


@dataclass(frozen=True, eq=False)
class LawSplitter:
    """The motions and the pitch curves of a train's unknown stages, as functions of the optimiser's parameters.

    The parameters are those of the output's `law`, followed by the Fourier coefficients of each unknown stage but the
    last. An argument `trials` is a batch of them, with the axes (trial, parameter).
    """

    law: ParametricLaw
    stages: Sequence[KnownStage | UnknownStage]  # in order from the input to the output
    repeats: int  # the number of the law's periods in one period of the train

    @cached_property
    def unknown_stages(self) -> list[UnknownStage]:
        return [stage for stage in self.stages if isinstance(stage, UnknownStage)]

    @property
    def parameter_count(self) -> int:
        return self.law.parameter_count + 2 * HARMONICS * (len(self.unknown_stages) - 1)

    @cached_property
    def _last_unknown_index(self) -> int:
        return max(k for k, stage in enumerate(self.stages) if isinstance(stage, UnknownStage))

    def shape_residuals(self, trials: Array, slope_severity: float = 1.0, curvature_severity: float = 1.0) -> Array:
        """Return residuals that measure how far the pitch curves are from circles, with the axes (trial, residual).

        For each unknown stage and each step, they are the driver's slope and the excess curvature of both gears, each
        divided by its scale. A severity multiplies that scale, so a higher one allows a harsher curve.
        """
        residuals = []
        slope_scale = _SLOPE_SCALE * slope_severity
        curvature_scale = _CURVATURE_SCALE * curvature_severity
        for stage, (driver, mate) in zip(
            self.unknown_stages, self._shaft_motions(trials, self.law.sample_count), strict=True
        ):
            stage_speed = mate.speed / driver.speed
            # The radii are for a centre distance of 1. The driver's radius is the mate's times the stage's speed.
            mate_radius = 1 / (np.maximum(1 - stage_speed, 1e-3) if stage.is_ring else 1 + stage_speed)
            slope, driver_curvature = self._slope_and_curvature(stage_speed * mate_radius, driver.speed)
            residuals += [
                slope / slope_scale,
                driver_curvature / curvature_scale,
                self._slope_and_curvature(mate_radius, mate.speed)[1] / curvature_scale,
            ]
        return np.hstack(residuals)

    def _slope_and_curvature(self, radius: Array, shaft_speed: Array) -> tuple[Array, Array]:
        """Return the slope r′/r of a pitch curve and its excess curvature, both of which are 0 for a centred circle.

        The arguments are the gear's pitch radius and its speed, at even steps of the input along their last axis. The
        excess curvature is the curvature over that of a circle of the same length, less 1.
        """

        def derivative(values: Array) -> Array:
            """Return the derivative by the gear's angle, from central differences."""
            input_step = self.repeats * self.law.target.period / values.shape[-1]
            return (np.roll(values, -1, axis=-1) - np.roll(values, 1, axis=-1)) / (2 * input_step * shaft_speed)

        slope = derivative(np.log(radius))
        secant = np.sqrt(1 + slope**2)  # the arc length per radian is the radius times this
        mean_arc_rate = (radius * secant * shaft_speed).mean(axis=-1, keepdims=True)
        circle_radius = mean_arc_rate / shaft_speed.mean(axis=-1, keepdims=True)
        return slope, circle_radius * (secant**2 - derivative(slope)) / (radius * secant**3) - 1

    def stage_laws(self, parameters: Array) -> list[StageLaw]:
        """Return the law of each unknown stage, for one vector of parameters."""
        laws = []
        for stage, (driver, mate) in zip(
            self.unknown_stages, self._shaft_motions(parameters[None], _FINE_STEPS), strict=True
        ):
            (driver_angle,) = driver.angle
            (stage_speed,) = mate.speed / driver.speed
            # The speed is known at even steps of the input, and is resampled at even steps of the stage's driver.
            driver_period = driver.speed.mean() * self.repeats * self.law.target.period
            speed_at = quintic_spline(
                np.append(driver_angle - driver_angle[0], driver_period),
                np.append(stage_speed, stage_speed[0]),
                closed=True,
            )
            driver_radius = stage_speed / np.abs(1 + (-1 if stage.is_ring else 1) * stage_speed)
            slope, _ = self._slope_and_curvature(driver_radius, driver.speed[0])
            speeds = speed_at(np.arange(SPEED_SAMPLES) * driver_period / SPEED_SAMPLES)
            laws.append(StageLaw(speeds, -float(driver_angle[0]), math.atan(np.abs(slope).max())))
        return laws

    def output_motion(self, trials: Array, steps: int) -> ShaftSamples:
        """Return the output's motion through one period of the train, with `steps` samples in each period of the law.

        Only the law's parameters are used, so `trials` may have any further columns.
        """
        speed = np.tile(np.exp(self.law.log_speeds(trials[:, : self.law.parameter_count], steps)), self.repeats)
        return self._integrate_speed(speed, 1 / self.law.target.ratio)

    def _shaft_motions(self, trials: Array, steps: int) -> list[tuple[ShaftSamples, ShaftSamples]]:
        """Return the motions of the driver's shaft and of the mate's shaft, for each unknown stage.

        They have `steps` samples in each period of the law.
        """
        sample_count = steps * self.repeats
        train_period = self.law.target.period * self.repeats
        last_mate = self._last_mate_motion(self.output_motion(trials, steps))
        # This starts as the input shaft, and is then passed through each stage in turn.
        shaft = ShaftSamples(np.arange(sample_count)[None] * train_period / sample_count, np.ones((1, sample_count)))
        fourier_coefficients: Array = trials[:, self.law.parameter_count :].reshape(
            len(trials), len(self.unknown_stages) - 1, 2 * HARMONICS
        )
        motions: list[tuple[ShaftSamples, ShaftSamples]] = []
        for stage in self.stages[: self._last_unknown_index]:
            if isinstance(stage, KnownStage):
                driver_angle = shaft.angle + stage.phase
                shaft = ShaftSamples(
                    stage.transmission.output(driver_angle), stage.transmission.speed(driver_angle) * shaft.speed
                )
                continue
            # The logarithm of the speed that is still needed is divided equally among the unknown stages that remain.
            equal_log_speed = np.log(last_mate.speed / shaft.speed) / (len(self.unknown_stages) - len(motions))
            mate_speed = shaft.speed * np.exp(
                equal_log_speed + fourier_coefficients[:, len(motions)] @ _cached_fourier_basis(sample_count)
            )
            mate_shaft = self._integrate_speed(mate_speed, shaft.speed.mean(axis=-1, keepdims=True) / stage.ratio)
            motions.append((shaft, mate_shaft))
            shaft = mate_shaft
        return [*motions, (shaft, last_mate)]

    def _integrate_speed(self, speed: Array, mean_speed: Array | float) -> ShaftSamples:
        """Scale a shaft's speeds to the given mean, and return them with their integral, which is its angle from 0."""
        speed = speed * mean_speed / speed.mean(axis=-1, keepdims=True)
        input_step = self.repeats * self.law.target.period / speed.shape[-1]
        central_difference = (np.roll(speed, -1, axis=-1) - np.roll(speed, 1, axis=-1)) / 2
        # This is the trapezoid rule with the Euler-Maclaurin end correction.
        angle = input_step * (np.cumsum(speed, axis=-1) - speed / 2 - central_difference / 12)
        return ShaftSamples(angle - angle[:, :1], speed)

    def _last_mate_motion(self, output: ShaftSamples) -> ShaftSamples:
        """Return the motion that the mate of the last unknown stage needs, if the output is to have this motion.

        It is found by working back through the known stages that follow. The mate's shaft starts at an angle of 0.
        """
        later_stages = [stage for stage in self.stages[self._last_unknown_index + 1 :] if isinstance(stage, KnownStage)]
        output_start = np.zeros(())  # the output's angle when that shaft is at 0
        for stage in later_stages:
            output_start = stage.transmission.output(output_start + stage.phase)
        angle, speed = output.angle + output_start, output.speed
        for stage in reversed(later_stages):
            driver_angle = _invert_transmission(stage.transmission, angle)
            angle = driver_angle - stage.phase
            speed = speed / stage.transmission.speed(driver_angle)
        return ShaftSamples(angle, speed)


@lru_cache(4)
def _cached_fourier_basis(steps: int) -> Array:
    """Return the Fourier basis at even steps through a period, with the axes (term, step)."""
    return fourier_basis(np.arange(steps) / steps)


def _invert_transmission(transmission: Transmission, mate_angle: Array) -> Array:
    """Return the driver's angles at which a stage's mate has these angles, all in radians."""
    # Interpolate within one turn of the driver, and refine the result by two steps of Newton's method.
    phi = np.linspace(0, TAU, 721)
    driver_turns, remainder = np.divmod(mate_angle, TAU / float(transmission.ratio))
    driver_angle = np.interp(remainder, transmission.output(phi), phi) + driver_turns * TAU
    for _ in range(2):
        error = transmission.output(driver_angle) - mate_angle
        driver_angle = driver_angle - error / transmission.speed(driver_angle)
    return driver_angle
