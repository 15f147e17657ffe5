"""Turn any function of the angle into a spline that is accurate and can be differentiated.

The function is interpolated by a quintic spline on ever finer even grids, until the spline also matches it half-way
between the samples. If it never does, the function has a jump or a corner, and is refused at that angle.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, PPoly, make_interp_spline

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, ArrayFunction, round_up

STEPPED_REMEDY: list[Changes] = [{"pitch.stepped": True}]  # the remedy for a jump that the user intends
STEP_MARGIN = 1e-11  # radians: a lobe's last sample lies this far before the next lobe's first


def format_angle(phi: float) -> str:
    """Return an angle in radians as messages write it, such as "phi = 90.0°"."""
    return f"phi = {np.degrees(phi) + 0.0:.1f}°"


def quintic_spline(phi: Array, values: Array, closed: bool) -> BSpline:
    """Return the quintic spline through the samples, or one polynomial through fewer than six open ones.

    If `closed`, the last angle is one period after the first, and the first value is used at both. The spline then
    joins up smoothly, but the caller must wrap its argument into that period.
    """
    if not closed and len(phi) < 6:  # an older SciPy does not find the knots of a single polynomial by itself
        return make_interp_spline(phi, values, k=len(phi) - 1, t=np.repeat(phi[[0, -1]], len(phi)))
    if not closed:
        return make_interp_spline(phi, values, k=5)
    # Repeating a margin of samples beyond each end is as exact as SciPy's periodic solver, and much faster.
    count, period = len(phi) - 1, phi[-1] - phi[0]
    periods, index = np.divmod(np.arange(-48, count + 49), count)
    return make_interp_spline(phi[index] + periods * period, values[index], k=5)


def hermite_spline(x: Array, values: Array, slopes: Array) -> PPoly:
    """Return the cubic Hermite spline with these values and slopes, whose first axis runs along `x`.

    This is SciPy's CubicHermiteSpline without its input checks, which take longer than our evaluations of the spline.
    """
    step = np.diff(x).reshape(-1, *[1] * (values.ndim - 1))
    chord_slope = np.diff(values, axis=0) / step
    cubic_term = (slopes[:-1] + slopes[1:] - 2 * chord_slope) / step
    coefficients = [cubic_term / step, (chord_slope - slopes[:-1]) / step - cubic_term, slopes[:-1], values[:-1]]
    return PPoly.construct_fast(np.array(coefficients), np.ascontiguousarray(x, dtype=float))


def finite_values(function: ArrayFunction, phi: Array, quantity_name: str) -> Array:
    """Return a function's values in the shape of `phi`, and raise DesignError if one is NaN or 1e12 or more in size.

    `quantity_name` names the function in the message, such as "the speed".
    """
    with np.errstate(all="ignore"):
        values = np.broadcast_to(np.asarray(function(phi), dtype=float), phi.shape)
    if not (is_finite := np.abs(values) < 1e12).all():
        raise DesignError(
            f"{quantity_name} has no finite value at {format_angle(phi[is_finite.argmin()])}",
            code="law-not-finite",
            otherwise="correct it there, or give a `span` that leaves that angle out",
        )
    return values


def adaptive_spline(
    function: ArrayFunction, start: float, end: float, closed: bool, quantity_name: str
) -> tuple[Array, BSpline]:
    """Return an even grid of angles that resolves a function from `start` to `end`, and the spline through it there.

    Raise DesignError if the function jumps or has a corner, or if it is `closed` and its ends do not meet.
    `quantity_name` names the function in those messages.
    """
    for interval_count in (2048, 8192, 32768):
        # The spline goes through the even-numbered samples, and is checked at the odd-numbered ones.
        phi = np.linspace(start, end, 2 * interval_count + 1)
        values = finite_values(function, phi, quantity_name)
        magnitude = max(np.abs(values).max(), 1e-300)
        if closed and abs(values[-1] - values[0]) > 1e-7 * magnitude:
            raise DesignError(
                f"{quantity_name} is not periodic: it is {format_number(values[0], 6)} at {format_angle(start)} and "
                f"{format_number(values[-1], 6)} at {format_angle(end)}",
                code="law-not-periodic",
                ideas=[STEPPED_REMEDY],
                otherwise="make the ends meet, or give `span` for a pair of sectors",
            )
        if closed and not np.ptp(values):  # a circle needs no fitting, only a degree that has a second derivative
            return phi[::2], BSpline(np.repeat([start, end], 3), values[:3].copy(), 2)
        spline = quintic_spline(phi[::2], values[::2], closed)
        relative_errors = np.abs(spline(phi[1::2]) - values[1::2]) / magnitude
        if relative_errors.max() < (1e-7 if interval_count == 32768 else 1e-10):
            return phi[::2], spline
    fault = "jumps" if np.abs(np.diff(values)).max() > 1e-3 * magnitude else "has a corner"
    raise DesignError(
        f"{quantity_name} {fault} at {format_angle(phi[1::2][relative_errors.argmax()])}, "
        "which no pitch curve can follow",
        code="law-not-smooth",
        ideas=[
            [{"pitch.smoothing": round_up(fraction * np.ptp(values), 2)} for fraction in (0.01, 0.02, 0.05, 0.1)],
            STEPPED_REMEDY,
        ],
        otherwise="make it smooth there",
    )


def piecewise(functions: Sequence[ArrayFunction], step_angles: Sequence[float]) -> ArrayFunction:
    """Return the function that is `functions[k]` from `step_angles[k]` up to, but not including, the next step."""
    if len(functions) == 1:
        return functions[0]

    def function(phi: Array) -> Array:
        lobe_index = np.searchsorted(step_angles[1:-1], phi, side="right")
        values = np.empty(np.shape(phi))
        for k, lobe_function in enumerate(functions):
            values[lobe_index == k] = lobe_function(np.asarray(phi)[lobe_index == k])
        return values

    return function


def adaptive_lobe_spline(
    function: ArrayFunction, step_angles: Sequence[float], quantity_name: str
) -> tuple[Array, BSpline]:
    """Return a grid of angles and a spline for an open function that is smooth between the `step_angles`.

    The first and last of those angles are the ends of the range. Each lobe is sampled by `adaptive_spline`, and the
    spline jumps between the lobes as the function does.
    """
    lobes = [
        adaptive_spline(function, start, end - STEP_MARGIN if end < step_angles[-1] else end, False, quantity_name)
        for start, end in pairwise(step_angles)
    ]
    grids, splines = zip(*lobes, strict=True)
    # Each spline begins with enough equal knots to break it from the one before, which then needs no end knots.
    knots = [spline.t[: len(spline.c)] for spline in splines[:-1]] + [splines[-1].t]
    coefficients = np.concatenate([spline.c for spline in splines])
    return np.concatenate(grids), BSpline(np.concatenate(knots), coefficients, splines[0].k)
