"""A family of laws of motion that follow the fixed part of a target exactly, and are smooth in the rest of the period.

A law is represented by the logarithm of the output's speed, against the input's angle phi. Its free part is a quintic
B-spline that meets the fixed part with the same value and first two derivatives, so the acceleration and the curvature
of the pitch curves are continuous. The spline's other poles are the parameters. If there is no fixed part, the law is a
Fourier series, whose coefficients are the parameters.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.interpolate import BSpline

from ncg_cad.base.numeric import TAU, Array

from .task import TargetMotion

HARMONICS = 10  # the default number of harmonics in a Fourier series
_STEPS = 360  # the smallest number of samples in a period, while a law is being optimised
_SPLINE_SPANS = 16  # the number of knot spans in the free part
# How far the knots are drawn towards the ends of the free part, where the law must change fastest. At 0 they would be
# evenly spaced, and at 1 they would have cosine spacing.
_KNOT_CLUSTERING = 0.6
_END_WINDOW = 0.02  # the fraction of the fixed part from which its derivatives at either end are estimated
_GAUSS_POINTS = 240  # the nodes of the Gauss-Legendre quadrature that integrates the speed
_TIMING_FRACTIONS = np.linspace(0, 1, 1441)  # the fractions of the period at which a stroke is timed


def fourier_basis(fractions: Array, harmonics: int = HARMONICS) -> Array:
    """Return the terms of a Fourier series at some fractions of its period, with the axes (term, fraction).

    The cosines of all harmonics come first, and then the sines. There is no constant term.
    """
    phasors = np.exp(1j * TAU * np.outer(np.arange(1, harmonics + 1), fractions))
    return np.concatenate([phasors.real, phasors.imag])


class ParametricLaw:
    """The laws of motion that agree with a target's fixed part, as a function of `parameter_count` parameters.

    A target that fixes the whole period leaves no parameters. An argument `trials` is a batch of parameter vectors,
    with the axes (trial, parameter). `harmonics` applies only to a target with no fixed part.
    """

    def __init__(self, target: TargetMotion, harmonics: int = HARMONICS):
        self.target = target
        self.harmonics = harmonics
        self._basis_cache = dict[int, tuple[Array, Array]]()  # the results of `_basis_at`, by the number of even steps
        if target.is_fully_fixed:
            self.parameter_count = 0
        elif target.fixed_range:
            # A quintic spline has five more poles than spans, and the fixed part determines three at either end.
            self.parameter_count = _SPLINE_SPANS - 1
        else:
            self.parameter_count = 2 * harmonics + 1

    @cached_property
    def sample_count(self) -> int:
        """The number of even steps through the period at which a law is judged while it is optimised.

        It is enough to put three samples into the spline's shortest span, up to a limit of four times `_STEPS`.
        """
        if self.target.fixed_range is None or self.target.is_fully_fixed:
            return _STEPS
        shortest_span = np.diff(self._knots[5:7])[0]
        return _STEPS * min(math.ceil(3 * self.target.period / shortest_span / _STEPS), 4)

    def roughness(self, trials: Array) -> Array:
        """Return the second differences of the logarithm of the speed round the period, with the axes (trial, step).

        They are so small that, as residuals, they count by their squares and not by their eighth powers.
        """
        return np.diff(np.tile(self.log_speeds(trials, self.sample_count), 2)[:, : self.sample_count + 2], 2)

    def log_speeds(self, trials: Array, steps: int) -> Array:
        """Return the logarithm of the output's speed at even steps through the period, with the axes (trial, step)."""
        if steps not in self._basis_cache:
            self._basis_cache[steps] = self._basis_at(np.arange(steps) * self.target.period / steps)
        fixed_term, basis = self._basis_cache[steps]
        return fixed_term + self._coefficients(trials) @ basis

    def _coefficients(self, trials: Array) -> Array:
        """Return the coefficients of the basis functions, which are usually the parameters themselves.

        If the logarithm of the speed must keep one sign, they are the parameters' squares with that sign. That works
        because a B-spline stays on the side of zero that all of its poles are on.
        """
        return self.target.log_speed_sign * trials**2 if self.target.log_speed_sign else trials

    def constraints(self, trials: Array) -> Array:
        """Return the values that must be zero for a law to meet its target, with the axes (trial, constraint).

        The first is the closure condition, that the output travels as far in a period as the ratio demands. If there is
        a time ratio, the second is the error in the fraction of the period that the working stroke takes.
        """
        if not self.parameter_count:
            return np.empty((len(trials), 0))
        fixed_travel, weights, (fixed_term, basis) = self._closure_quadrature
        required_free_travel = self.target.period / self.target.ratio - fixed_travel
        free_travel = np.exp(fixed_term + self._coefficients(trials) @ basis) @ weights
        violations = [np.log(free_travel / required_free_travel)]
        if self.target.stroke_timing:
            *stroke_ends, working_fraction = self.target.stroke_timing
            # The stroke's ends are angles of the output as seen from the ground, so any carrier's speed is added.
            output_speeds = self.target.superposition.carrier + self.target.superposition.train * np.exp(
                self.log_speeds(trials, len(_TIMING_FRACTIONS) - 1)
            )
            # This is the trapezoid rule. The travel is in arbitrary units, and its last value stands for one turn.
            travels = np.zeros((len(trials), len(_TIMING_FRACTIONS)))
            np.cumsum((np.roll(output_speeds, -1, axis=1) + output_speeds) / 2, axis=1, out=travels[:, 1:])
            # These are the fractions of the period at which the output passes the stroke's two ends.
            end_travels = np.mod(stroke_ends, TAU) / TAU * travels[:, -1:]
            end_times = np.array([np.interp(*row, _TIMING_FRACTIONS) for row in zip(end_travels, travels, strict=True)])
            violations.append(np.diff(end_times)[:, 0] % 1 - working_fraction)
        return np.column_stack(violations)

    @cached_property
    def initial_parameters(self) -> Array:
        """The parameters of a law whose speed in the free part is roughly the constant one that closes the period."""
        if not self.parameter_count:
            return np.empty(0)
        fixed_travel, weights, _ = self._closure_quadrature
        level = np.log((self.target.period / self.target.ratio - fixed_travel) / weights.sum())
        level = np.sqrt(abs(level)) if self.target.log_speed_sign else level  # the inverse of `_coefficients`
        return (
            np.full(self.parameter_count, level)
            if self.target.fixed_range
            else np.append(level, np.zeros(self.parameter_count - 1))
        )

    @cached_property
    def _closure_quadrature(self) -> tuple[float, Array, tuple[Array, Array]]:
        """What is needed to integrate the speed over a period, by Gauss-Legendre quadrature.

        The items are the output's travel in the fixed part in radians, the weights for the free part, and the result
        of `_basis_at` at the nodes of the free part.
        """
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        (fixed_start, fixed_end) = self.target.fixed_range or (0.0, 0.0)
        speed = self.target.speed
        fixed_length = fixed_end - fixed_start
        fixed_travel = 0.0
        if speed:
            fixed_travel = float(speed(fixed_start + fixed_length * (nodes + 1) / 2) @ weights) * fixed_length / 2
        free_length = fixed_start + self.target.period - fixed_end
        return fixed_travel, weights * free_length / 2, self._basis_at(fixed_end + free_length * (nodes + 1) / 2)

    def _basis_at(self, phi: Array) -> tuple[Array, Array]:
        """Return (fixed_term, basis), such that the logarithm of the speed at `phi` is fixed_term + c @ basis.

        Here c are the `_coefficients`. The basis has the axes (parameter, angle), and is zero in the fixed part.
        """
        period = self.target.period
        fixed_range = self.target.fixed_range
        speed = self.target.speed
        if fixed_range is None or speed is None:
            return 0 * phi, np.vstack([np.ones_like(phi), fourier_basis(phi / period, self.harmonics)])
        phi = fixed_range[0] + (phi - fixed_range[0]) % period
        is_free = (phi > fixed_range[1]) & (not self.target.is_fully_fixed)
        fixed_term = np.empty_like(phi)
        basis = np.zeros((self.parameter_count, len(phi)))
        fixed_term[~is_free] = np.log(speed(phi[~is_free]))
        if self.parameter_count:
            spline_basis = BSpline.design_matrix(phi[is_free], self._knots, 5).toarray().T
            fixed_term[is_free] = self._end_poles @ spline_basis[[0, 1, 2, -3, -2, -1]]
            basis[:, is_free] = spline_basis[3:-3]
        return fixed_term, basis

    @cached_property
    def _knots(self) -> Array:
        """The clamped knot vector of the free part's spline, in radians of the input."""
        assert self.target.fixed_range
        uniform = np.linspace(0, 1, _SPLINE_SPANS + 1)
        fractions = (1 - _KNOT_CLUSTERING) * uniform + _KNOT_CLUSTERING * (1 - np.cos(np.pi * uniform)) / 2
        free_start = self.target.fixed_range[1]
        free_end = self.target.fixed_range[0] + self.target.period
        return np.pad(free_start + (free_end + 1e-12 - free_start) * fractions, 5, mode="edge")

    @cached_property
    def _end_poles(self) -> Array:
        """The spline's first three and last three poles, which match the fixed part's value and two derivatives."""
        (fixed_start, fixed_end) = self.target.fixed_range or (0.0, 0.0)
        speed = self.target.speed
        assert speed
        window = _END_WINDOW * (fixed_end - fixed_start)
        basis = BSpline(self._knots, np.eye(self.parameter_count + 6), 5)
        poles = []
        # The spline starts where the fixed part ends, and ends where the fixed part starts again.
        for joint_phi, domain, knot, end_poles in (
            (fixed_end, (fixed_end - window, fixed_end), self._knots[0], slice(3)),
            (fixed_start, (fixed_start, fixed_start + window), self._knots[-1], slice(-3, None)),
        ):
            local_fit = Chebyshev.interpolate(lambda phi: np.log(speed(phi)), 6, domain)
            derivatives = [local_fit.deriv(order)(joint_phi) for order in range(3)]
            poles.append(np.linalg.solve([basis(knot, order)[end_poles] for order in range(3)], derivatives))
        return np.concatenate(poles)
