"""The carrier, the arm and the laws with which the tip comes nearest to a path, for gears of a given gentleness.

With the output's shaft at A and the arm W, both at an input angle of 0, the tip is at

    P(θ) = e^(-iθ) (A + W e^(-i h G(θ))),

where G is the train's law and h is 1 if it turns the arm clockwise. The distances between P and the path, both ways,
are made small together with the hardships of all pitch curves. They count as shares of their own present size, so the
same gain in per cent is worth the same hardship on any path. A path that gears can follow is then met exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # whose packages load on first use

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, dot, to_xy, unit_vector
from ncg_cad.base.polylines import LoopProjector, hausdorff_distance, resample_loop

from .gauss_newton import BatchFunction, gauss_newton_iteration, satisfy_constraints
from .inverse_kinematics import ArmGuess, initial_guesses
from .law_splitting import KnownStage, LawSplitter, StageLaw, UnknownStage
from .parametric_law import ParametricLaw, fourier_basis
from .task import TargetMotion

_HARMONICS = 24  # of the law
_INITIAL_HARMONICS, _SMOOTHING_WINDOW, _MIN_SPEED_FRACTION = (
    4,
    120,
    0.2,
)  # of a first guess: in steps, and over its mean speed
_CARRIER_STEPS = 720  # of the carrier, at which the tip is held against the path
_PATH_SAMPLES = 360  # along the path, at which it is held against the tip
_PATH_TOLERANCE = 0.002  # mm
_MAX_ITERATIONS, _INITIAL_ITERATIONS = 40, 6
_LEAST_SQUARES_SCALE = 0.02  # figures so small count by their squares, and not by their eighth powers
_COST_TOLERANCE = 0.004  # of the cost, which is an eighth power
_MAX_SLOPE_SEVERITY = 1.1  # the ease beyond which only the bends may grow, since the lean sets the pressure angle


class ShaftOffset(NamedTuple):
    """The output's shaft is at `fixed` + size × `free`. The stages whose sizes are not given make up `free`."""

    fixed: complex
    scalable: complex


class PathSolution(NamedTuple):
    stage_laws: list[StageLaw]
    scale: float
    arm: complex
    error: float  # mm
    parameters: Array  # to go on from


@dataclass(frozen=True, eq=False)
class PathSynthesis:
    """The parameters are those of the sharing, and then the size's logarithm and the arm's x and y, over the reach."""

    target: TargetMotion  # as the carrier sees it
    stages: Sequence[KnownStage | UnknownStage]
    repeats: int
    rotation_sense: int
    shaft_offset: ShaftOffset
    tolerance: float  # mm

    def solve(self, ease: float) -> PathSolution | None:
        """From the better of the first guesses; None if the path goes round the pivot in another way than the tip."""
        guessed = initial_guesses(self._path, self.rotation_sense, round(1 / self.target.ratio))
        starts = (self._initial_parameters(guess) for guess in guessed)
        tried = [self._optimize(start, ease, _INITIAL_ITERATIONS) for start in starts if start is not None]
        return self.refine(min(tried, key=self._path_error), ease) if tried else None

    def refine(self, start: Array, ease: float) -> PathSolution:
        """With an `ease` of 1, pitch curves may be about as hard as ordinary teeth can bear."""
        best = self._optimize(start, ease, _MAX_ITERATIONS)
        size, arm = self._scale_and_arm(best[None])
        return PathSolution(self._splitter.stage_laws(best[:-3]), size.item(), arm.item(), self._path_error(best), best)

    @cached_property
    def _splitter(self) -> LawSplitter:
        return LawSplitter(ParametricLaw(self.target, _HARMONICS), self.stages, self.repeats)

    @property
    def _path(self) -> Array:
        assert self.target.path is not None
        return self.target.path

    @cached_property
    def _path_radius(self) -> float:
        return float(np.abs(self._path).max())

    @cached_property
    def _path_locator(self) -> LoopProjector:
        return LoopProjector(self._path)

    @cached_property
    def _path_samples(self) -> Array:
        """A polygon's corners are among them."""
        return np.concatenate([resample_loop(self._path, _PATH_SAMPLES), self._path[: 60 * (len(self._path) <= 60)]])

    def _scale_and_arm(self, parameters: Array) -> tuple[Array, Array]:
        """As columns, in mm."""
        size, x, y = parameters[:, -3:, None].swapaxes(0, 1)
        return self._path_radius * np.exp(size) / (abs(self.shaft_offset.scalable) or 1), self._path_radius * (
            x + 1j * y
        )

    def _tip_positions(self, parameters: Array, steps: int = _CARRIER_STEPS) -> Array:
        """(trial, step)"""
        size, arm = self._scale_and_arm(parameters)
        elbow = self._splitter.output_motion(parameters, steps).angle[:, :steps]
        seen = (
            self.shaft_offset.fixed
            + size * self.shaft_offset.scalable
            + arm * np.exp(-1j * self.rotation_sense * elbow)
        )
        return seen * np.exp(-1j * TAU * np.arange(steps) / steps)

    def _path_error(self, parameters: Array) -> float:
        return hausdorff_distance(self._tip_positions(parameters[None], 5 * _CARRIER_STEPS)[0], self._path)

    def _linearized_distances(self, tip: Array) -> Callable[[Array], Array]:
        """The signed distances between the path and tips that are close to this one, both ways."""
        on_path = self._path_locator.project(tip)
        on_tip = LoopProjector(tip, skip_subdivision=True).project(self._path_samples)

        def gaps(tips: Array) -> Array:
            feet = (
                tips[:, on_tip.segment] * (1 - on_tip.fraction)
                + tips[:, (on_tip.segment + 1) % len(tip)] * on_tip.fraction
            )
            return np.hstack([dot(outwards, tips - on_path.point), dot(inwards, self._path_samples - feet)])

        outwards = unit_vector(tip - on_path.point + 1e-12)
        inwards = unit_vector(self._path_samples - on_tip.point + 1e-12)
        return gaps

    def _optimize(self, now: Array, ease: float, most_steps: int) -> Array:
        for _ in range(most_steps):
            gaps = self._linearized_distances((tips := self._tip_positions(now[None]))[0])
            size = max(float(np.mean(gaps(tips) ** 8) ** (1 / 8)), self.tolerance, _PATH_TOLERANCE)
            nearby, anywhere = (
                self._residual_function(own, size, min(ease, _MAX_SLOPE_SEVERITY), ease)
                for own in (gaps, self._exact_distances)
            )
            if (better := gauss_newton_iteration(anywhere, self._constraints, now, nearby)) is None:
                break
            now = better.parameters
            if better.cost_reduction < _COST_TOLERANCE:
                break
        return now

    def _exact_distances(self, tips: Array) -> Array:
        return np.vstack(
            [self._linearized_distances(tip)(tip[None]) for tip in np.nan_to_num(tips, posinf=0, neginf=0)]
        )

    def _residual_function(self, gaps: BatchFunction, size: float, lean_ease: float, bend_ease: float) -> BatchFunction:
        def figures(parameters: Array) -> Array:
            hardships = self._splitter.shape_residuals(parameters[:, :-3], lean_ease, bend_ease)
            return np.hstack([gaps(self._tip_positions(parameters)) / size, hardships])

        return figures

    def _constraints(self, parameters: Array) -> Array:
        return self._splitter.law.constraints(parameters[:, : self._splitter.law.parameter_count])

    def _initial_parameters(self, guess: ArmGuess) -> Array | None:
        fixed, free = self.shaft_offset
        across = (fixed / unit_vector(np.array(free))).imag if free else 0.0
        along = np.sqrt(max(guess.carrier_radius**2 - across**2, 0)) - dot(unit_vector(np.array(free)), fixed)
        if free and along < 0.1 * guess.carrier_radius:
            raise DesignError(
                f"the path needs the last shaft about {guess.carrier_radius:.4g} mm from the first, and the stages that "
                f"have a size of their own already put it {abs(fixed):.4g} mm away",
                code="task-impossible",
                key="task",
                otherwise="make them smaller",
            )
        direction = float(np.angle(fixed + along * unit_vector(np.array(free))))
        # The elbow at even steps of the carrier, from where that points in the direction of the layout.
        theta = np.arange(_CARRIER_STEPS + 1) * TAU / _CARRIER_STEPS
        laps, rest = np.divmod(theta - direction - guess.carrier_angle[0], TAU)
        elbow = (
            np.interp(rest + guess.carrier_angle[0], guess.carrier_angle, guess.elbow_angle)
            + laps * guess.elbow_angle[-1]
        )
        mean = guess.elbow_angle[-1] / TAU
        window = np.hanning(_SMOOTHING_WINDOW)
        speed = (
            np.convolve(np.tile(np.diff(elbow), 3), window / window.sum(), "same")[_CARRIER_STEPS:-_CARRIER_STEPS]
            / theta[1]
        )
        series = (
            2
            * fourier_basis(theta[:-1] / TAU, _HARMONICS)
            @ np.log(np.maximum(speed, _MIN_SPEED_FRACTION * mean))
            / _CARRIER_STEPS
        )
        series *= np.arange(len(series)) % _HARMONICS < _INITIAL_HARMONICS
        law = np.concatenate(
            [[np.log(mean)], series, np.zeros(self._splitter.parameter_count - len(series) - 1), np.zeros(3)]
        )
        if (start := satisfy_constraints(self._constraints, law)) is None:
            return None
        ahead = np.mean(
            elbow[:-1] - self._splitter.output_motion(start[None], _CARRIER_STEPS).angle[0, :_CARRIER_STEPS]
        )
        arm = guess.arm_length * np.exp(1j * (direction - self.rotation_sense * ahead))
        start = np.append(
            start[:-3],
            [
                np.log(along / self._path_radius) if free else 0,
                arm.real / self._path_radius,
                arm.imag / self._path_radius,
            ],
        )
        return self._fit_to_points(
            start, np.interp(rest[:-1] + guess.carrier_angle[0], guess.carrier_angle, guess.points)
        )

    def _fit_to_points(self, now: Array, aims: Array) -> Array:
        """Bring the tip to the guess's own point at each step, by least squares.

        The nearest point may be on another branch, where the path is narrow or crosses itself.
        """
        for _ in range(_INITIAL_ITERATIONS):
            size = max(float(np.std(self._tip_positions(now[None]) - aims)), _PATH_TOLERANCE) / _LEAST_SQUARES_SCALE
            figures = self._residual_function(
                lambda tips: to_xy(tips - aims).reshape(len(tips), -1),
                size,
                1 / _LEAST_SQUARES_SCALE,
                1 / _LEAST_SQUARES_SCALE,
            )
            if (better := gauss_newton_iteration(figures, self._constraints, now)) is None:
                break
            now = better.parameters
        return now


def fit_arm(path: Array, shaft: Array, turn: Array) -> complex:
    """For gears as they are: the arm whose tip, at `shaft` + arm × `turn`, comes nearest to the path."""
    to_path = LoopProjector(path)
    places = resample_loop(path, _PATH_SAMPLES)

    def error(arm: Sequence[float]) -> float:
        tip = shaft + complex(*arm) * turn
        gaps = [
            tip - to_path.project(tip).point,
            places - LoopProjector(tip, skip_subdivision=True).project(places).point,
        ]
        return float(np.mean(np.abs(np.concatenate(gaps)) ** 8) ** (1 / 8))

    arms = max(np.abs(path).max() - abs(shaft[0]), 1e-3) * np.exp(1j * np.arange(72) * TAU / 72)
    start = min(((arm.real, arm.imag) for arm in arms), key=error)
    simplex = np.add(start, 0.05 * abs(arms[0]) * np.eye(3, 2, -1))
    return complex(*scipy.optimize.minimize(error, start, method="Nelder-Mead", options={"initial_simplex": simplex}).x)
