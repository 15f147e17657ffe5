"""Array types, and the small numerical tools that work on many problems at once."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

# Points of the plane are complex numbers throughout the package.
if TYPE_CHECKING:
    Array: TypeAlias = np.typing.NDArray[Any]
else:
    Array = np.ndarray  # as help() shows it
ArrayOrFloat: TypeAlias = Array | float
ArrayFunction: TypeAlias = Callable[[Array], Array]

TAU = 2 * np.pi


def to_xy(points: Array) -> Array:
    """Complex points as rows of x and y."""
    return np.array(points, dtype=complex, order="C")[..., None].view(float)


def from_xy(rows: Array) -> Array:
    return rows[..., 0] + 1j * rows[..., 1]


def dot(a: Array | complex, b: Array | complex) -> Array:
    return np.asarray((np.conj(a) * b).real)


def cross(a: Array | complex, b: Array | complex) -> Array:
    return np.asarray((np.conj(a) * b).imag)


def unit_vector(vectors: Array) -> Array:
    return vectors * (1 / np.maximum(np.abs(vectors), 1e-300))


def cyclic_next(loop: Array) -> Array:
    """For each item of a closed loop, the next."""
    return np.concatenate([loop[1:], loop[:1]])


def cyclic_previous(loop: Array) -> Array:
    return np.concatenate([loop[-1:], loop[:-1]])


def ragged_indices(counts: Array) -> tuple[Array, Array]:
    """For rows of unequal length laid end to end: each item's row, and its place in it."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def arc_lengths(points: Array) -> Array:
    """Distance along polylines (the last axis) from their first point."""
    return np.cumsum(np.abs(np.diff(points, prepend=points[..., :1])), axis=-1)


def central_differences(points: Array) -> Array:
    """Along polylines (the last axis): the mean of the sides at each point. It is NumPy's gradient, but faster."""
    sides = points[..., 1:] - points[..., :-1]
    return np.concatenate([sides[..., :1], 0.5 * (sides[..., 1:] + sides[..., :-1]), sides[..., -1:]], axis=-1)


def cumulative_integral(x: Array, y: Array, slope: Array) -> Array:
    """From the start of a grid, by the trapezoid rule with its end correction."""
    step = np.diff(x)
    return np.append(0.0, np.cumsum(step * (y[1:] + y[:-1]) / 2 - step**2 / 12 * np.diff(slope)))


def clip_to_ranges(values: ArrayOrFloat, ranges: Array) -> Array:
    """The nearest values that are in one of some rising (start, end) ranges."""
    if len(ranges) == 1:
        return np.clip(values, ranges[0, 0], ranges[0, 1])
    nearest = np.searchsorted((ranges[1:, 0] + ranges[:-1, 1]) / 2, values)
    return np.clip(values, ranges[nearest, 0], ranges[nearest, 1])


def find_roots(
    function: ArrayFunction,
    low: Array,
    high: Array,
    precision: float,
    bracket_values: tuple[Array, Array] | None = None,
) -> Array:
    """A root in each bracket, to |f| <= precision; with no sign change, the better end.

    `known` are the values at `low` and `high`, if they are at hand. With them, the function's last call, if any,
    is at the roots. This is the Anderson-Björck rule. SciPy's elementwise solver costs more per step than the
    functions that are solved here.
    """
    fa, fb = bracket_values or map(function, np.array(np.broadcast_arrays(low, high), dtype=float))
    swap = np.abs(fa) < np.abs(fb)
    a, b, fa, fb = (np.where(swap, p, q) for p, q in ((high, low), (low, high), (fb, fa), (fa, fb)))
    for _ in range(60):
        width = b - a
        active = (fa * fb < 0) & (np.abs(fb) > precision) & (np.abs(width) > 1e-13)
        if not active.any():
            break
        c = np.where(active, b - fb * width / np.where(active, fb - fa, 1), b)
        fc = function(c)
        if np.abs(fc).max() <= precision:
            return c
        crossed = fc * fb < 0
        shrink = 1 - fc / np.where(active, fb, 1)
        fa = np.where(crossed, fb, fa * np.where(shrink > 0.1, shrink, 0.5))
        a, b, fb = np.where(crossed, b, a), c, fc
    return b


def find_roots_on_grid(function: ArrayFunction, grid: Array, values: Array, past: Array, precision: float) -> Array:
    """As a column: the root just before each row's first sample that is `past` it.

    `values` are those on the grid. They may be a stack of tables, and the roots are then a stack of columns.
    """
    after = past.argmax(axis=-1, keepdims=True)
    before = np.maximum(after - 1, 0)
    (*stack, row, _) = np.indices(after.shape, sparse=True)
    known = values[(*stack, row, before)], values[(*stack, row, after)]
    return find_roots(function, grid[row, before], grid[row, after], precision, known)


def refined_max(values: Array) -> float:
    """The maximum of a smooth function from even samples, refined by a parabola."""
    best = int(np.argmax(values))
    if 0 < best < len(values) - 1:
        before, top, after = values[best - 1 : best + 2]
        if (bend := before - 2 * top + after) < 0:
            return float(top - (after - before) ** 2 / (8 * bend))
    return float(values[best])


def refined_min_max(*stretches: Array) -> tuple[float, float]:
    """The least and the most of a function that is smooth within each stretch of even samples."""
    return min(-refined_max(-values) for values in stretches), max(map(refined_max, stretches))


def bisect_largest(holds: Callable[[float], Any], low: float, high: float) -> float:
    """The largest value from `low` to `high` for which something holds that holds for all smaller ones, to 1 %."""
    if holds(high):
        return high
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def round_up(value: float, digits: int = 3) -> float:
    """To some significant digits."""
    return -round_down(-value, digits)


def round_down(value: float, digits: int = 3) -> float:
    places = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return round(math.floor(value * 10.0**places + 1e-9) / 10.0**places, places) + 0.0
