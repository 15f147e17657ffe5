"""Path synthesis: find the carrier's size, the arm and the laws of motion with which the tip best follows a path.

Let the output shaft be at A, and let the arm be the vector W, both at an input angle of 0. When the carrier has turned
by θ, the tip is at

    P(θ) = e^(-iθ) (A + W e^(-i h G(θ))),

where G is the train's transmission function, and h is +1 if the train turns the arm clockwise. The Gauss-Newton method
minimises the distances from the tip to the path and from the path to the tip's curve, together with the slopes and
curvatures of all pitch curves. See docs/method.md.

In each iteration, the distances are divided by their present size. So the same gain in per cent justifies the same
harshness of the pitch curves on any path, and a path that gears can follow is met exactly. The `severity` says how
harsh the pitch curves may be. At 1, they may be about as harsh as ordinary teeth can bear.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # its subpackages are loaded on first use

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, dot, to_xy, unit_vector
from ncg_cad.base.polylines import LoopProjector, hausdorff_distance, resample_loop

from .gauss_newton import BatchFunction, gauss_newton_iteration, satisfy_constraints
from .inverse_kinematics import ArmGuess, initial_guesses
from .law_splitting import KnownStage, LawSplitter, StageLaw, UnknownStage
from .parametric_law import ParametricLaw, fourier_basis
from .task import TargetMotion

_HARMONICS = 24  # the harmonics in the Fourier series of the train's law
_INITIAL_HARMONICS = 4  # the harmonics that a first guess keeps
_SMOOTHING_WINDOW = 120  # the steps of the carrier over which the speed of a first guess is smoothed
_MIN_SPEED_FRACTION = 0.2  # the speed of a first guess is raised to at least this fraction of its mean
_CARRIER_STEPS = 720  # the angles of the carrier at which the tip's distance from the path is measured
_PATH_SAMPLES = 360  # the points of the path whose distance from the tip's curve is measured
_PATH_TOLERANCE = 0.002  # mm: distances are never divided by a smaller size than this
_MAX_ITERATIONS = 40
_INITIAL_ITERATIONS = 6  # the iterations in each of the two steps that improve a first guess
_LEAST_SQUARES_SCALE = 0.02  # residuals of this size count by their squares, and not by their eighth powers
_COST_TOLERANCE = 0.004  # the search ends when the cost, which is an eighth power, falls by less than this fraction
# Beyond this severity only the curvature may grow further, because the slope sets the operating pressure angle.
_MAX_SLOPE_SEVERITY = 1.1


class ShaftOffset(NamedTuple):
    """The place of the output shaft on the carrier, which is `fixed` + scale × `scalable`, in mm from the pivot."""

    fixed: complex  # the sum of the offsets of the stages whose sizes are given
    scalable: complex  # the sum of the offsets of the other stages, at a scale of 1


class PathSolution(NamedTuple):
    """A train and an arm that were found for a path."""

    stage_laws: list[StageLaw]  # one for each unknown stage
    scale: float  # the factor on the centre distances of the stages whose sizes are not given
    arm: complex  # the vector from the output shaft to the tip at an input angle of 0, in mm
    error: float  # the Hausdorff distance between the path and the tip's curve, in mm
    parameters: Array  # the optimiser's parameters, from which `PathSynthesis.refine` can go on


@dataclass(frozen=True, eq=False)
class PathSynthesis:
    """The search for a train and an arm that follow the path of a target.

    The parameters are those of a `LawSplitter`, followed by three more: the logarithm of the length of the shaft's
    scalable offset, and the arm's x and y. Those lengths are in units of the path's greatest distance from the pivot.
    An argument `trials` is a batch of parameter vectors, with the axes (trial, parameter).
    """

    target: TargetMotion  # relative to the carrier
    stages: Sequence[KnownStage | UnknownStage]  # in order from the input to the output
    repeats: int  # the number of the target's periods after which the train's motion repeats
    rotation_sense: int  # +1 if the arm turns clockwise relative to the carrier, and -1 if it turns anticlockwise
    shaft_offset: ShaftOffset
    tolerance: float  # the distance from the path, in mm, that is accepted in return for gentler gears

    def solve(self, severity: float) -> PathSolution | None:
        """Return the solution that is reached from the best of the first guesses.

        None means that there is no usable guess, as when the path goes round the pivot in a way that the tip cannot.
        """
        guesses = initial_guesses(self._path, self.rotation_sense, round(1 / self.target.ratio))
        starts = (self._initial_parameters(guess) for guess in guesses)
        candidates = [self._optimize(start, severity, _INITIAL_ITERATIONS) for start in starts if start is not None]
        return self.refine(min(candidates, key=self._path_error), severity) if candidates else None

    def refine(self, start: Array, severity: float) -> PathSolution:
        """Return the solution that is reached from the parameters `start`.

        With a `severity` of 1, the pitch curves may be about as harsh as ordinary teeth can bear.
        """
        best = self._optimize(start, severity, _MAX_ITERATIONS)
        scale, arm = self._scale_and_arm(best[None])
        return PathSolution(
            self._splitter.stage_laws(best[:-3]), scale.item(), arm.item(), self._path_error(best), best
        )

    @cached_property
    def _splitter(self) -> LawSplitter:
        return LawSplitter(ParametricLaw(self.target, _HARMONICS), self.stages, self.repeats)

    @property
    def _path(self) -> Array:
        assert self.target.path is not None
        return self.target.path

    @cached_property
    def _path_radius(self) -> float:
        """The path's greatest distance from the pivot, in mm."""
        return float(np.abs(self._path).max())

    @cached_property
    def _path_projector(self) -> LoopProjector:
        return LoopProjector(self._path)

    @cached_property
    def _path_samples(self) -> Array:
        """Evenly spaced points of the path, followed by its corners if it is a polygon of up to 60 of them."""
        samples = resample_loop(self._path, _PATH_SAMPLES)
        return np.concatenate([samples, self._path]) if len(self._path) <= 60 else samples

    def _scale_and_arm(self, trials: Array) -> tuple[Array, Array]:
        """Return the scale of the shaft's offset, and the arm as a complex vector in mm, with the shape (trial, 1)."""
        log_offset, x, y = trials[:, -3:, None].swapaxes(0, 1)
        scale = self._path_radius * np.exp(log_offset) / (abs(self.shaft_offset.scalable) or 1)
        return scale, self._path_radius * (x + 1j * y)

    def _tip_positions(self, trials: Array, steps: int = _CARRIER_STEPS) -> Array:
        """Return the tip's complex positions in mm at even steps of the carrier's turn, with the axes (trial, step)."""
        scale, arm = self._scale_and_arm(trials)
        arm_angle = self._splitter.output_motion(trials, steps).angle[:, :steps]
        tip_on_carrier = (
            self.shaft_offset.fixed
            + scale * self.shaft_offset.scalable
            + arm * np.exp(-1j * self.rotation_sense * arm_angle)
        )
        return tip_on_carrier * np.exp(-1j * TAU * np.arange(steps) / steps)

    def _path_error(self, parameters: Array) -> float:
        """Return the Hausdorff distance in mm between the path and the tip's curve, for one vector of parameters."""
        return hausdorff_distance(self._tip_positions(parameters[None], 5 * _CARRIER_STEPS)[0], self._path)

    def _linearized_distances(self, tip_curve: Array) -> Callable[[Array], Array]:
        """Return a function that gives the distances in mm between the path and curves that are close to `tip_curve`.

        The function maps tip positions with the axes (trial, step) to signed distances with the axes (trial, distance).
        First come those from the tip to the path, and then those from the path's samples to the tip's curve. It keeps
        the nearest points and the directions that `tip_curve` has, so it is linear, and exact for that curve.
        """
        on_path = self._path_projector.project(tip_curve)
        on_tip_curve = LoopProjector(tip_curve, skip_subdivision=True).project(self._path_samples)

        def distances(tip_curves: Array) -> Array:
            nearest_points = (
                tip_curves[:, on_tip_curve.segment] * (1 - on_tip_curve.fraction)
                + tip_curves[:, (on_tip_curve.segment + 1) % len(tip_curve)] * on_tip_curve.fraction
            )
            return np.hstack(
                [dot(towards_tip, tip_curves - on_path.point), dot(towards_path, self._path_samples - nearest_points)]
            )

        towards_tip = unit_vector(tip_curve - on_path.point + 1e-12)
        towards_path = unit_vector(self._path_samples - on_tip_curve.point + 1e-12)
        return distances

    def _optimize(self, parameters: Array, severity: float, max_iterations: int) -> Array:
        """Return the parameters after Gauss-Newton iterations, which end early once the cost hardly falls."""
        for _ in range(max_iterations):
            tip_curves = self._tip_positions(parameters[None])
            linearized = self._linearized_distances(tip_curves[0])
            # The distances are divided by their present size, unless they are within the tolerance already.
            present_size = float(np.mean(linearized(tip_curves) ** 8) ** (1 / 8))
            distance_scale = max(present_size, self.tolerance, _PATH_TOLERANCE)
            local_residuals, residuals = (
                self._residual_function(distances, distance_scale, min(severity, _MAX_SLOPE_SEVERITY), severity)
                for distances in (linearized, self._exact_distances)
            )
            if (iteration := gauss_newton_iteration(residuals, self._constraints, parameters, local_residuals)) is None:
                break
            parameters = iteration.parameters
            if iteration.cost_reduction < _COST_TOLERANCE:
                break
        return parameters

    def _exact_distances(self, tip_curves: Array) -> Array:
        """Return the distances in mm between each trial's tip curve and the path, with the axes (trial, distance)."""
        return np.vstack(
            [self._linearized_distances(curve)(curve[None]) for curve in np.nan_to_num(tip_curves, posinf=0, neginf=0)]
        )

    def _residual_function(
        self, distances: BatchFunction, distance_scale: float, slope_severity: float, curvature_severity: float
    ) -> BatchFunction:
        """Return the function of the parameters whose values the optimiser makes small.

        Those values are the `distances` of the tip's positions, divided by `distance_scale` in mm, followed by the
        slopes and curvatures of the pitch curves.
        """

        def residuals(trials: Array) -> Array:
            shape_residuals = self._splitter.shape_residuals(trials[:, :-3], slope_severity, curvature_severity)
            return np.hstack([distances(self._tip_positions(trials)) / distance_scale, shape_residuals])

        return residuals

    def _constraints(self, trials: Array) -> Array:
        """Return the error in the closure of the train's law, with the axes (trial, constraint)."""
        return self._splitter.law.constraints(trials[:, : self._splitter.law.parameter_count])

    def _initial_parameters(self, guess: ArmGuess) -> Array | None:
        """Convert a guess from the inverse kinematics to parameters, or return None if its law cannot be closed.

        Raise DesignError if the stages whose sizes are given leave too little room for the others.
        """
        # Find the length of the scalable offset that puts the output shaft at the guess's distance from the pivot.
        fixed, scalable = self.shaft_offset
        scalable_direction = unit_vector(np.array(scalable))
        fixed_across = (fixed / scalable_direction).imag if scalable else 0.0
        fixed_along = dot(scalable_direction, fixed)
        scalable_length = np.sqrt(max(guess.carrier_radius**2 - fixed_across**2, 0)) - fixed_along
        if scalable and scalable_length < 0.1 * guess.carrier_radius:
            raise DesignError(
                f"the path needs the last shaft about {format_number(guess.carrier_radius, 4)} mm from the first, but "
                f"the stages whose sizes are given already put it {format_number(abs(fixed), 4)} mm away",
                code="task-impossible",
                key="task",
                otherwise="make those stages smaller",
            )
        shaft_direction = float(np.angle(fixed + scalable_length * scalable_direction))
        # Sample the elbow's angle at even steps of the input, which is 0 when the carrier points in that direction.
        theta = np.arange(_CARRIER_STEPS + 1) * TAU / _CARRIER_STEPS
        whole_turns, remainder = np.divmod(theta - shaft_direction - guess.carrier_angle[0], TAU)
        elbow_angle = (
            np.interp(remainder + guess.carrier_angle[0], guess.carrier_angle, guess.elbow_angle)
            + whole_turns * guess.elbow_angle[-1]
        )
        # Smooth the elbow's speed, and take the first few harmonics of its logarithm as the law.
        mean_speed = guess.elbow_angle[-1] / TAU
        window = np.hanning(_SMOOTHING_WINDOW)
        speed = (
            np.convolve(np.tile(np.diff(elbow_angle), 3), window / window.sum(), "same")[_CARRIER_STEPS:-_CARRIER_STEPS]
            / theta[1]
        )
        coefficients = (
            2
            * fourier_basis(theta[:-1] / TAU, _HARMONICS)
            @ np.log(np.maximum(speed, _MIN_SPEED_FRACTION * mean_speed))
            / _CARRIER_STEPS
        )
        coefficients *= np.arange(len(coefficients)) % _HARMONICS < _INITIAL_HARMONICS
        unclosed = np.concatenate(
            [
                [np.log(mean_speed)],
                coefficients,
                np.zeros(self._splitter.parameter_count - len(coefficients) - 1),
                np.zeros(3),
            ]
        )
        if (start := satisfy_constraints(self._constraints, unclosed)) is None:
            return None
        # The law's angle starts at 0, so the arm is set at the mean angle by which the guess's elbow is ahead of it.
        elbow_lead = np.mean(
            elbow_angle[:-1] - self._splitter.output_motion(start[None], _CARRIER_STEPS).angle[0, :_CARRIER_STEPS]
        )
        arm = guess.arm_length * np.exp(1j * (shaft_direction - self.rotation_sense * elbow_lead))
        start = np.append(
            start[:-3],
            [
                np.log(scalable_length / self._path_radius) if scalable else 0,
                arm.real / self._path_radius,
                arm.imag / self._path_radius,
            ],
        )
        return self._fit_to_points(
            start, np.interp(remainder[:-1] + guess.carrier_angle[0], guess.carrier_angle, guess.points)
        )

    def _fit_to_points(self, parameters: Array, target_points: Array) -> Array:
        """Return parameters that bring the tip nearer to one given point at each step of the carrier, by least squares.

        A first guess is not drawn to the nearest points of the path, because those may be on another branch where the
        path is narrow or crosses itself.
        """
        for _ in range(_INITIAL_ITERATIONS):
            distance_scale = (
                max(float(np.std(self._tip_positions(parameters[None]) - target_points)), _PATH_TOLERANCE)
                / _LEAST_SQUARES_SCALE
            )
            residuals = self._residual_function(
                lambda tip_curves: to_xy(tip_curves - target_points).reshape(len(tip_curves), -1),
                distance_scale,
                1 / _LEAST_SQUARES_SCALE,
                1 / _LEAST_SQUARES_SCALE,
            )
            if (iteration := gauss_newton_iteration(residuals, self._constraints, parameters)) is None:
                break
            parameters = iteration.parameters
        return parameters


def fit_arm(path: Array, shaft_positions: Array, shaft_rotations: Array) -> complex:
    """Return the arm whose tip comes nearest to a path, as a complex vector in mm, for gears that are already fixed.

    The tip is at `shaft_positions` + arm × `shaft_rotations`, where the rotations are complex numbers of length 1. The
    Nelder-Mead method minimises the mean eighth power of the distances between the tip's curve and the path.
    """
    path_projector = LoopProjector(path)
    path_samples = resample_loop(path, _PATH_SAMPLES)

    def path_error(arm_xy: Sequence[float]) -> float:
        tip_curve = shaft_positions + complex(*arm_xy) * shaft_rotations
        gaps = [
            tip_curve - path_projector.project(tip_curve).point,
            path_samples - LoopProjector(tip_curve, skip_subdivision=True).project(path_samples).point,
        ]
        return float(np.mean(np.abs(np.concatenate(gaps)) ** 8) ** (1 / 8))

    # Start from the best of 72 directions, with an arm that just reaches the path's farthest point.
    trial_arms = max(np.abs(path).max() - abs(shaft_positions[0]), 1e-3) * np.exp(1j * np.arange(72) * TAU / 72)
    start = min(((arm.real, arm.imag) for arm in trial_arms), key=path_error)
    simplex = np.add(start, 0.05 * abs(trial_arms[0]) * np.eye(3, 2, -1))
    return complex(
        *scipy.optimize.minimize(path_error, start, method="Nelder-Mead", options={"initial_simplex": simplex}).x
    )
