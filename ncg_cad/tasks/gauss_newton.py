"""Minimise the largest of many residuals, subject to equality constraints, by the Gauss-Newton method.

The maximum is replaced by a smooth cost, which is the mean of the residuals' eighth powers plus a little of their
squares. Each iteration takes a damped Gauss-Newton step in the null space of the constraints' Jacobian. It tries
several multiples of that step, brings each back onto the constraints, and keeps the best.

The method is written out here because a design must keep its teeth, and a library's optimiser may take other steps in
its next version. Residuals and constraints are batch functions, which map an array with the axes (trial, parameter) to
one with the axes (trial, value). So one call gives all the finite differences of a Jacobian. Jacobians are stored
transposed, with the axes (parameter, value).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array

BatchFunction = Callable[[Array], Array]
# The weight of the squares in the cost. The eighth powers alone would leave the small residuals undetermined.
_SQUARES_WEIGHT = 0.01
_DIFFERENCE_STEP = 1e-6  # the step in each parameter for a forward difference
# The multiples of the Gauss-Newton step that are tried. Some exceed 1, because that step falls short on high powers.
_LINE_SEARCH_FACTORS = np.array([6, 3, 1.7, 1, 0.5, 0.2, 0.05, 0.01])
_MAX_STEP_SIZE = 1.0  # the Gauss-Newton step is damped until it moves no parameter by more than this
_STEP_TOLERANCE = 1e-7  # the search has converged once that step moves no parameter by this much
_MAX_ITERATIONS = 80


class Iteration(NamedTuple):
    """The result of one successful iteration."""

    parameters: Array  # the improved parameters, which satisfy the constraints
    cost_reduction: float  # the fraction by which the cost fell
    step_size: float  # the largest component of the Gauss-Newton step, before the line search


def minimize_largest_residual(residuals: BatchFunction, constraints: BatchFunction, start: Array) -> Array | None:
    """Return parameters that make all `constraints` zero, and the largest of the `residuals` about as small as can be.

    The search is local, from `start`. None means that the constraints cannot be met, or that a residual is not finite.
    """
    if (parameters := satisfy_constraints(constraints, start)) is None:
        return None
    for _ in range(_MAX_ITERATIONS if len(start) else 0):
        if (iteration := gauss_newton_iteration(residuals, constraints, parameters)) is None:
            break
        parameters = iteration.parameters
        if iteration.step_size < _STEP_TOLERANCE:
            break
    with np.errstate(all="ignore"):
        return parameters if np.isfinite(residuals(parameters[None])).all() else None


@np.errstate(all="ignore")
def gauss_newton_iteration(
    residuals: BatchFunction,
    constraints: BatchFunction,
    parameters: Array,
    local_residuals: BatchFunction | None = None,
) -> Iteration | None:
    """Take one Gauss-Newton step with a line search, or return None if no step lowers the cost.

    `parameters` must satisfy the constraints. `local_residuals` is a quicker form of `residuals` that is valid close
    to `parameters`. If it is given, the Jacobian is taken from it.
    """
    (values, jacobian) = _values_and_jacobian(local_residuals or residuals, parameters)
    (_, constraint_jacobian) = _values_and_jacobian(constraints, parameters)
    if not np.isfinite(jacobian).all():
        return None
    step = _newton_step(values, jacobian, constraint_jacobian)
    trials = parameters + np.outer(_LINE_SEARCH_FACTORS, step)
    # Bring every trial back onto the constraints, by Newton's method with the Jacobian held fixed.
    pseudoinverse = np.linalg.pinv(constraint_jacobian)
    for _ in range(12):
        trials = np.nan_to_num(trials - constraints(trials) @ pseudoinverse)
    is_feasible = np.abs(constraints(trials)).max(axis=1, initial=0) < 1e-11
    costs = np.where(is_feasible, _cost(residuals(trials)), np.inf)
    best = np.nan_to_num(costs, nan=np.inf).argmin()
    if not costs[best] < _cost(values):  # this form also rejects NaN
        return None
    return Iteration(trials[best], float(1 - costs[best] / _cost(values)), float(np.abs(step).max()))


def _cost(residuals: Array) -> Array:
    """Return the mean of r⁸ + `_SQUARES_WEIGHT` × r² over the last axis of the residuals r."""
    squares = residuals * residuals
    return (np.square(squares * squares) + _SQUARES_WEIGHT * squares).mean(axis=-1)


def _values_and_jacobian(function: BatchFunction, parameters: Array) -> tuple[Array, Array]:
    """Return a function's values, and their forward-difference derivatives with the axes (parameter, value)."""
    # The first trial is the point itself, and each further trial moves one parameter.
    values = function(parameters + _DIFFERENCE_STEP * np.eye(len(parameters) + 1, len(parameters), -1))
    return values[0], (values[1:] - values[0]) / _DIFFERENCE_STEP


def _newton_step(residuals: Array, jacobian: Array, constraint_jacobian: Array) -> Array:
    """Return a damped Gauss-Newton step for the cost, along which the constraints hold to first order.

    Both Jacobians have the axes (parameter, value). The damping is the least of a series of values that keeps the
    step within `_MAX_STEP_SIZE`.
    """
    # The rows of this matrix are an orthonormal basis of the directions that leave the constraints unchanged.
    null_space = (
        np.linalg.svd(constraint_jacobian.T)[2][constraint_jacobian.shape[1] :]
        if constraint_jacobian.size
        else np.eye(len(jacobian))
    )
    reduced_jacobian = null_space @ jacobian
    sixth_powers = residuals**6
    # A residual's cost r⁸ + w r² has the second derivative 56 r⁶ + 2w, and the first derivative (8 r⁶ + 2w) r.
    hessian = (reduced_jacobian * (56 * sixth_powers + 2 * _SQUARES_WEIGHT)) @ reduced_jacobian.T
    gradient = reduced_jacobian @ ((8 * sixth_powers + 2 * _SQUARES_WEIGHT) * residuals)
    for damping in np.trace(hessian) * np.logspace(-10, 2, 25):
        step = -np.linalg.solve(hessian + damping * np.eye(len(hessian)), gradient) @ null_space
        if np.abs(step).max() <= _MAX_STEP_SIZE:
            break
    return step


@np.errstate(all="ignore")
def satisfy_constraints(constraints: BatchFunction, parameters: Array) -> Array | None:
    """Return parameters near the given ones at which all `constraints` are zero, or None if none are found.

    The method is Newton's, with steps of minimum norm that are limited to a quarter of `_MAX_STEP_SIZE`.
    """
    for _ in range(100):
        violations, jacobian = _values_and_jacobian(constraints, parameters)
        if not np.isfinite(jacobian).all():
            return None
        if np.abs(violations).max(initial=0) < 1e-12:
            return parameters
        step = -violations @ np.linalg.pinv(jacobian)
        parameters = parameters + step / max(np.abs(step).max() / (_MAX_STEP_SIZE / 4), 1)
    return None
