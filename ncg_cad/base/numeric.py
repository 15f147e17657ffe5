"""Array types, plane vectors as complex numbers, and small numerical tools that solve many problems at once."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

# Points of the plane are complex numbers throughout the package.
if TYPE_CHECKING:
    Array: TypeAlias = np.typing.NDArray[Any]
else:
    Array = np.ndarray  # a shorter name for help() to show
ArrayOrFloat: TypeAlias = Array | float
ArrayFunction: TypeAlias = Callable[[Array], Array]

TAU = 2 * np.pi


def to_xy(points: Array) -> Array:
    """Return complex points as a real array with a further last axis, which holds x and y."""
    return np.array(points, dtype=complex, order="C")[..., None].view(float)


def from_xy(coordinates: Array) -> Array:
    """Return complex points from a real array whose last axis holds x and y."""
    return coordinates[..., 0] + 1j * coordinates[..., 1]


def complex_from_parts(real: Array, imaginary: Array) -> Array:
    """Return real + 1j * imaginary, without the complex arithmetic that this expression costs."""
    points = np.empty(np.broadcast(real, imaginary).shape, dtype=complex)
    points.real, points.imag = real, imaginary
    return points


def dot(a: Array | complex, b: Array | complex) -> Array:
    """Return the scalar product of plane vectors that are given as complex numbers."""
    return np.asarray((np.conj(a) * b).real)


def cross(a: Array | complex, b: Array | complex) -> Array:
    """Return the z component of the cross product of plane vectors. It is positive if b points to the left of a."""
    return np.asarray((np.conj(a) * b).imag)


def unit_vector(vectors: Array) -> Array:
    """Return complex vectors scaled to length 1. A zero vector stays zero."""
    return vectors * (1 / np.maximum(np.abs(vectors), 1e-300))


def cyclic_next(loop: Array) -> Array:
    """Return the item that follows each item of a closed loop, along the first axis."""
    return np.concatenate([loop[1:], loop[:1]])


def cyclic_previous(loop: Array) -> Array:
    """Return the item that precedes each item of a closed loop, along the first axis."""
    return np.concatenate([loop[-1:], loop[:-1]])


def ragged_indices(counts: Array) -> tuple[Array, Array]:
    """Return each item's row and its index in that row, for rows of `counts` items that are laid end to end.

    For example, the counts [2, 3] give the rows [0, 0, 1, 1, 1] and the indices [0, 1, 0, 1, 2].
    """
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def arc_lengths(points: Array) -> Array:
    """Return the length along a polyline from its first point to each point. Polylines run along the last axis."""
    return np.cumsum(np.abs(np.diff(points, prepend=points[..., :1])), axis=-1)


def central_differences(points: Array) -> Array:
    """Return central differences along the last axis, one-sided at the ends. This is `np.gradient`, but faster."""
    sides = points[..., 1:] - points[..., :-1]
    return np.concatenate([sides[..., :1], 0.5 * (sides[..., 1:] + sides[..., :-1]), sides[..., -1:]], axis=-1)


def cumulative_integral(x: Array, y: Array, dy_dx: Array) -> Array:
    """Return the integral of y from x[0] to each x, by the trapezoid rule with the Euler-Maclaurin end correction."""
    step = np.diff(x)
    return np.append(0.0, np.cumsum(step * (y[1:] + y[:-1]) / 2 - step**2 / 12 * np.diff(dy_dx)))


def clip_to_ranges(values: ArrayOrFloat, ranges: Array) -> Array:
    """Clip each value to the nearest of some ranges, which are rows of (start, end) in rising order."""
    if len(ranges) == 1:
        return np.clip(values, ranges[0, 0], ranges[0, 1])
    nearest = np.searchsorted((ranges[1:, 0] + ranges[:-1, 1]) / 2, values)
    return np.clip(values, ranges[nearest, 0], ranges[nearest, 1])


def find_roots(
    function: ArrayFunction,
    low: Array,
    high: Array,
    tolerance: float,
    bracket_values: tuple[Array, Array] | None = None,
) -> Array:
    """Return a root of an elementwise function in each bracket from `low` to `high`, to |f| <= `tolerance`.

    A bracket with no change of sign gives the end at which |f| is smaller. `bracket_values` are the function's values
    at `low` and `high`, if the caller has them. With them, the function's last call, if there is one, is at the roots.

    The method is regula falsi with the Anderson-Björck modification. SciPy's elementwise solver is not used, since
    its overhead for each step is more than the cost of the functions that are solved here.
    """
    fa, fb = bracket_values or map(function, np.array(np.broadcast_arrays(low, high), dtype=float))
    # b is the latest estimate, which starts as the better end, and a is the other end of the bracket.
    swap = np.abs(fa) < np.abs(fb)
    a, b, fa, fb = (np.where(swap, p, q) for p, q in ((high, low), (low, high), (fb, fa), (fa, fb)))
    for _ in range(60):
        width = b - a
        active = (fa * fb < 0) & (np.abs(fb) > tolerance) & (np.abs(width) > 1e-13)
        if not active.any():
            break
        c = np.where(active, b - fb * width / np.where(active, fb - fa, 1), b)
        fc = function(c)
        if np.abs(fc).max() <= tolerance:
            return c
        # Where the end a is kept, its value is scaled down, so that the next secant does not stall on one side.
        sign_changed = fc * fb < 0
        scale = 1 - fc / np.where(active, fb, 1)
        fa = np.where(sign_changed, fb, fa * np.where(scale > 0.1, scale, 0.5))
        a, b, fb = np.where(sign_changed, b, a), c, fc
    return b


def find_roots_on_grid(function: ArrayFunction, grid: Array, values: Array, is_past: Array, tolerance: float) -> Array:
    """Return the root in each row of a sampled function, as a column, refined by `find_roots`.

    `grid` has the axes (row, sample), and `values` are the function's values on it. The root is sought between the
    first sample at which `is_past` is true and the sample before it. A row with no such sample gives its first sample.
    `values` and `is_past` may have further leading axes, which the result then has too.
    """
    after = is_past.argmax(axis=-1, keepdims=True)
    before = np.maximum(after - 1, 0)
    (*leading, row, _) = np.indices(after.shape, sparse=True)
    bracket_values = values[(*leading, row, before)], values[(*leading, row, after)]
    return find_roots(function, grid[row, before], grid[row, after], tolerance, bracket_values)


def refined_max(values: Array) -> float:
    """Return the maximum of a smooth function from evenly spaced samples, refined by a parabola through three."""
    index = int(np.argmax(values))
    if 0 < index < len(values) - 1:
        before, peak, after = values[index - 1 : index + 2]
        if (second_difference := before - 2 * peak + after) < 0:
            return float(peak - (after - before) ** 2 / (8 * second_difference))
    return float(values[index])


def refined_min_max(*segments: Array) -> tuple[float, float]:
    """Return the minimum and maximum of a piecewise smooth function, from evenly spaced samples of each segment."""
    return min(-refined_max(-values) for values in segments), max(map(refined_max, segments))


def bisect_largest(predicate: Callable[[float], Any], low: float, high: float) -> float:
    """Return the largest value from `low` to `high` that satisfies `predicate`, to 1 %, or `low` if none does.

    The predicate must hold for all values below that one. The bisection is geometric, so `low` must be positive.
    """
    if predicate(high):
        return high
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if predicate(middle) else (low, middle)
    return low


def round_up(value: float, digits: int = 3) -> float:
    """Round towards plus infinity, to a number of significant digits."""
    return -round_down(-value, digits)


def round_down(value: float, digits: int = 3) -> float:
    """Round towards minus infinity, to a number of significant digits."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    # The 1e-9 keeps a value that is round but for floating-point error, and adding 0.0 turns -0.0 into 0.0.
    return round(math.floor(value * 10.0**decimals + 1e-9) / 10.0**decimals, decimals) + 0.0
