"""Make the worst of many figures small, under a few exact conditions.

The worst is taken softly, as a mean of eighth powers. This is Gauss and Newton's method, written out here since a
design must keep its teeth: a library's optimiser may take other steps in its next version. Every function takes a
batch of parameters, as (trial, parameter), so that all differences are found in one call.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array

BatchFunction = Callable[[Array], Array]
_SQUARES_WEIGHT = 0.01  # their weight beside the eighth powers, which alone would leave gentle parts undecided
_DIFFERENCE_STEP = 1e-6
_LINE_SEARCH_FACTORS = np.array(
    [6, 3, 1.7, 1, 0.5, 0.2, 0.05, 0.01]
)  # times Newton's step, which falls short on high powers
_MAX_STEP_SIZE = 1.0  # of any step in any parameter
_STEP_TOLERANCE = 1e-7
_MAX_ITERATIONS = 80


class Iteration(NamedTuple):
    parameters: Array
    cost_reduction: float  # the share by which the cost fell
    step_size: float  # of Newton's step, in the parameter that it moves most


def minimize_largest_residual(figures: BatchFunction, misses: BatchFunction, start: Array) -> Array | None:
    """The parameters with no `misses` whose `figures` are least; None if the conditions cannot be met."""
    if (now := satisfy_constraints(misses, start)) is None:
        return None
    for _ in range(_MAX_ITERATIONS if len(start) else 0):
        if (step := gauss_newton_iteration(figures, misses, now)) is None:
            break
        now = step.parameters
        if step.step_size < _STEP_TOLERANCE:
            break
    with np.errstate(all="ignore"):
        return now if np.isfinite(figures(now[None])).all() else None


@np.errstate(all="ignore")
def gauss_newton_iteration(
    figures: BatchFunction, misses: BatchFunction, now: Array, nearby: BatchFunction | None = None
) -> Iteration | None:
    """None if no step is any better. `nearby` is a quicker form of the `figures`, which holds close to `now`."""
    (values, slopes) = _values_and_jacobian(nearby or figures, now)
    (_, turns) = _values_and_jacobian(misses, now)
    if not np.isfinite(slopes).all():
        return None
    step = _newton_step(values, slopes, turns)
    trials = now + np.outer(_LINE_SEARCH_FACTORS, step)
    mending = np.linalg.pinv(turns)
    for _ in range(12):
        trials = np.nan_to_num(trials - misses(trials) @ mending)
    costs = np.where(np.abs(misses(trials)).max(axis=1, initial=0) < 1e-11, _cost(figures(trials)), np.inf)
    if not costs[best := np.nan_to_num(costs, nan=np.inf).argmin()] < _cost(values):
        return None
    return Iteration(trials[best], float(1 - costs[best] / _cost(values)), float(np.abs(step).max()))


def _cost(values: Array) -> Array:
    squares = values * values
    return (np.square(squares * squares) + _SQUARES_WEIGHT * squares).mean(axis=-1)


def _values_and_jacobian(function: BatchFunction, at: Array) -> tuple[Array, Array]:
    """Its values, and their derivatives as (parameter, value)."""
    values = function(at + _DIFFERENCE_STEP * np.eye(len(at) + 1, len(at), -1))
    return values[0], (values[1:] - values[0]) / _DIFFERENCE_STEP


def _newton_step(values: Array, slopes: Array, turns: Array) -> Array:
    """Along which the conditions hold to first order. `turns` are their derivatives."""
    free = np.linalg.svd(turns.T)[2][turns.shape[1] :] if turns.size else np.eye(len(slopes))
    slopes, sixths = free @ slopes, values**6
    bend = (slopes * (56 * sixths + 2 * _SQUARES_WEIGHT)) @ slopes.T
    slope = slopes @ ((8 * sixths + 2 * _SQUARES_WEIGHT) * values)
    for damping in np.trace(bend) * np.logspace(-10, 2, 25):  # the least that keeps the step short enough
        step = -np.linalg.solve(bend + damping * np.eye(len(bend)), slope) @ free
        if np.abs(step).max() <= _MAX_STEP_SIZE:
            break
    return step


@np.errstate(all="ignore")
def satisfy_constraints(misses: BatchFunction, start: Array) -> Array | None:
    for _ in range(100):
        values, turns = _values_and_jacobian(misses, start)
        if not np.isfinite(turns).all():
            return None
        if np.abs(values).max(initial=0) < 1e-12:
            return start
        step = -values @ np.linalg.pinv(turns)
        start = start + step / max(np.abs(step).max() / (_MAX_STEP_SIZE / 4), 1)
    return None
