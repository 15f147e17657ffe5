"""The laws that do a task: its fixed part exactly, and any smooth way round the rest of the period.

A law is the logarithm of the output's speed. Its free part is a quintic spline that meets the fixed part with two
derivatives, so acceleration and the pitch curves' curvature are continuous. With no fixed part it is a Fourier series.
A batch of laws is given by its `shapes`, as (law, parameter).
"""

import math
from functools import cached_property

import numpy as np
import scipy  # whose packages load on first use
from numpy.polynomial import Chebyshev
from scipy.interpolate import BSpline

from ncg_cad.base.numeric import TAU, Array

from .task import TargetMotion

HARMONICS = 10
_STEPS = 360
_SPLINE_SPANS = 16  # of the free part's spline
_KNOT_CLUSTERING = 0.6  # how far the knots are drawn to the ends, where the law must turn soonest
_END_WINDOW = 0.02  # of the fixed part, from which its derivatives at an end are found
_GAUSS_POINTS = 240


def fourier_basis(shares: Array, harmonics: int = HARMONICS) -> Array:
    """(term, share): the cosines and sines of a period."""
    turns = np.exp(1j * TAU * np.outer(np.arange(1, harmonics + 1), shares))
    return np.concatenate([turns.real, turns.imag])


class ParametricLaw:
    def __init__(self, wanted: TargetMotion, harmonics: int = HARMONICS):
        self.target = wanted
        self.harmonics = harmonics
        self._basis_cache = dict[int, tuple[Array, Array]]()
        self.parameter_count = (
            0 if wanted.is_fully_fixed else _SPLINE_SPANS - 1 if wanted.fixed_range else 2 * harmonics + 1
        )

    @cached_property
    def sample_count(self) -> int:
        """Through the period, while choosing: enough for three in the free part's shortest span."""
        if self.target.fixed_range is None or self.target.is_fully_fixed:
            return _STEPS
        return _STEPS * min(math.ceil(3 * self.target.period / np.diff(self._knots[5:7])[0] / _STEPS), 4)

    def roughness(self, shapes: Array) -> Array:
        """(law, step): the second differences, which are small enough that only their squares count."""
        return np.diff(np.tile(self.log_speeds(shapes, self.sample_count), 2)[:, : self.sample_count + 2], 2)

    def log_speeds(self, shapes: Array, steps: int) -> Array:
        """(law, step), at so many even steps through the period."""
        if steps not in self._basis_cache:
            self._basis_cache[steps] = self._basis_at(np.arange(steps) * self.target.period / steps)
        fixed, terms = self._basis_cache[steps]
        return fixed + self._coefficients(shapes) @ terms

    def _coefficients(self, shapes: Array) -> Array:
        """A spline stays on the side of zero that all of its poles are on."""
        return self.target.log_speed_sign * shapes**2 if self.target.log_speed_sign else shapes

    def constraints(self, shapes: Array) -> Array:
        """(law, condition): how far each is from closing the period, and from any lap's time."""
        if not self.parameter_count:
            return np.empty((len(shapes), 0))
        fixed_travel, weights, (fixed, terms) = self._closure_quadrature
        free_travel = self.target.period / self.target.ratio - fixed_travel
        misses = [np.log(np.exp(fixed + self._coefficients(shapes) @ terms) @ weights / free_travel)]
        if self.target.stroke_timing:
            *between, share = self.target.stroke_timing
            speeds = self.target.superposition.carrier + self.target.superposition.train * np.exp(
                self.log_speeds(shapes, 1440)
            )
            psi = scipy.integrate.cumulative_trapezoid(np.column_stack([speeds, speeds[:, 0]]), initial=0)
            times = np.array(
                [np.interp(np.mod(between, TAU) / TAU * own[-1], own, np.linspace(0, 1, 1441)) for own in psi]
            )
            misses.append(np.diff(times)[:, 0] % 1 - share)
        return np.column_stack(misses)

    @cached_property
    def initial_parameters(self) -> Array:
        """The shape of a steady speed through the free part."""
        if not self.parameter_count:
            return np.empty(0)
        fixed_travel, weights, _ = self._closure_quadrature
        level = np.log((self.target.period / self.target.ratio - fixed_travel) / weights.sum())
        level = np.sqrt(abs(level)) if self.target.log_speed_sign else level
        return (
            np.full(self.parameter_count, level)
            if self.target.fixed_range
            else np.append(level, np.zeros(self.parameter_count - 1))
        )

    @cached_property
    def _closure_quadrature(self) -> tuple[float, Array, tuple[Array, Array]]:
        """The output's travel in the fixed part; Gauss's weights for the free part; and its terms at their nodes."""
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        (first, last) = self.target.fixed_range or (0.0, 0.0)
        speed = self.target.speed
        fixed_travel = (
            float(speed(first + (last - first) * (nodes + 1) / 2) @ weights) * (last - first) / 2 if speed else 0.0
        )
        length = first + self.target.period - last
        return fixed_travel, weights * length / 2, self._basis_at(last + length * (nodes + 1) / 2)

    def _basis_at(self, phi: Array) -> tuple[Array, Array]:
        """What is fixed of the law at some angles, and (parameter, angle) what each parameter adds to that."""
        period = self.target.period
        over = self.target.fixed_range
        speed = self.target.speed
        if over is None or speed is None:
            return 0 * phi, np.vstack([np.ones_like(phi), fourier_basis(phi / period, self.harmonics)])
        phi = over[0] + (phi - over[0]) % period
        is_free = (phi > over[1]) & (not self.target.is_fully_fixed)
        fixed = np.empty_like(phi)
        terms = np.zeros((self.parameter_count, len(phi)))
        fixed[~is_free] = np.log(speed(phi[~is_free]))
        if self.parameter_count:
            basis = BSpline.design_matrix(phi[is_free], self._knots, 5).toarray().T
            fixed[is_free] = self._end_coefficients @ basis[[0, 1, 2, -3, -2, -1]]
            terms[:, is_free] = basis[3:-3]
        return fixed, terms

    @cached_property
    def _knots(self) -> Array:
        assert self.target.fixed_range
        even = np.linspace(0, 1, _SPLINE_SPANS + 1)
        shares = (1 - _KNOT_CLUSTERING) * even + _KNOT_CLUSTERING * (1 - np.cos(np.pi * even)) / 2
        start = self.target.fixed_range[1]
        end = self.target.fixed_range[0] + self.target.period
        return np.pad(start + (end + 1e-12 - start) * shares, 5, mode="edge")

    @cached_property
    def _end_coefficients(self) -> Array:
        """The spline's first three poles and its last three, which give it the fixed part's value and derivatives."""
        (first, last) = self.target.fixed_range or (0.0, 0.0)
        speed = self.target.speed
        assert speed
        window = _END_WINDOW * (last - first)
        basis = BSpline(self._knots, np.eye(self.parameter_count + 6), 5)
        poles = []
        for at, domain, knot, own in (
            (last, (last - window, last), self._knots[0], slice(3)),
            (first, (first, first + window), self._knots[-1], slice(-3, None)),
        ):
            near = Chebyshev.interpolate(lambda phi: np.log(speed(phi)), 6, domain)
            derivatives = [near.deriv(order)(at) for order in range(3)]
            poles.append(np.linalg.solve([basis(knot, order)[own] for order in range(3)], derivatives))
        return np.concatenate(poles)
