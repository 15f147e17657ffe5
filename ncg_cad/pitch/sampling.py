"""From any function of the angle to a spline that can be trusted and differentiated."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, PPoly, make_interp_spline

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, ArrayFunction, round_up

STEPPED_REMEDY: list[Changes] = [{"pitch.stepped": True}]  # the remedy for a jump that is meant
STEP_MARGIN = 1e-11  # radians: a lobe's last sample is this far before the next one's first


def format_angle(phi: float) -> str:
    return f"phi = {np.degrees(phi) + 0.0:.1f}°"


def quintic_spline(phi: Array, values: Array, closed: bool) -> BSpline:
    """The quintic through the samples. A closed one's last sample stands for its first."""
    if not closed and len(phi) < 6:  # one polynomial, whose knots an older SciPy does not find for itself
        return make_interp_spline(phi, values, k=len(phi) - 1, t=np.repeat(phi[[0, -1]], len(phi)))
    if not closed:
        return make_interp_spline(phi, values, k=5)
    # Wrapping a margin of samples round is as exact as SciPy's periodic solver, and much faster.
    count, period = len(phi) - 1, phi[-1] - phi[0]
    laps, index = np.divmod(np.arange(-48, count + 49), count)
    return make_interp_spline(phi[index] + laps * period, values[index], k=5)


def hermite_spline(x: Array, values: Array, slopes: Array) -> PPoly:
    """SciPy's CubicHermiteSpline, without the checks that take longer than all that is then asked of it."""
    step = np.diff(x).reshape(-1, *[1] * (values.ndim - 1))
    chord = np.diff(values, axis=0) / step
    cubic = (slopes[:-1] + slopes[1:] - 2 * chord) / step
    powers = [cubic / step, (chord - slopes[:-1]) / step - cubic, slopes[:-1], values[:-1]]
    return PPoly.construct_fast(np.array(powers), np.ascontiguousarray(x, dtype=float))


def finite_values(function: ArrayFunction, phi: Array, what: str) -> Array:
    with np.errstate(all="ignore"):
        values = np.broadcast_to(np.asarray(function(phi), dtype=float), phi.shape)
    if not (sound := np.abs(values) < 1e12).all():
        raise DesignError(
            f"{what} has no finite value at {format_angle(phi[sound.argmin()])}",
            code="law-not-finite",
            otherwise="change it or limit `span`",
        )
    return values


def adaptive_spline(
    function: ArrayFunction, start: float, end: float, closed: bool, what: str
) -> tuple[Array, BSpline]:
    """A grid fine enough for the function, and the spline on it. Refuses jumps and corners."""
    for count in (2048, 8192, 32768):
        phi = np.linspace(start, end, 2 * count + 1)
        values = finite_values(function, phi, what)
        size = max(np.abs(values).max(), 1e-300)
        if closed and abs(values[-1] - values[0]) > 1e-7 * size:
            raise DesignError(
                f"{what} is not periodic: it is {values[0]:.6g} at {format_angle(start)} and {values[-1]:.6g} at {format_angle(end)}",
                code="law-not-periodic",
                ideas=[STEPPED_REMEDY],
                otherwise="make the ends meet, or give `span` for a pair of sectors",
            )
        if closed and not np.ptp(values):  # a circle needs no fitting, only a degree that has a second derivative
            return phi[::2], BSpline(np.repeat([start, end], 3), values[:3].copy(), 2)
        spline = quintic_spline(phi[::2], values[::2], closed)
        miss = np.abs(spline(phi[1::2]) - values[1::2]) / size
        if miss.max() < (1e-7 if count == 32768 else 1e-10):
            return phi[::2], spline
    fault = "jumps" if np.abs(np.diff(values)).max() > 1e-3 * size else "has a corner"
    raise DesignError(
        f"{what} {fault} at {format_angle(phi[1::2][miss.argmax()])}, which no pitch curve can follow",
        code="law-not-smooth",
        ideas=[
            [{"pitch.smoothing": round_up(share * np.ptp(values), 2)} for share in (0.01, 0.02, 0.05, 0.1)],
            STEPPED_REMEDY,
        ],
        otherwise="blend it there",
    )


def piecewise(functions: Sequence[ArrayFunction], steps: Sequence[float]) -> ArrayFunction:
    """One function for each lobe between two `steps`. A step's own angle belongs to the lobe after it."""
    if len(functions) == 1:
        return functions[0]

    def function(phi: Array) -> Array:
        lobe = np.searchsorted(steps[1:-1], phi, side="right")
        values = np.empty(np.shape(phi))
        for k, own in enumerate(functions):
            values[lobe == k] = own(np.asarray(phi)[lobe == k])
        return values

    return function


def adaptive_lobe_spline(function: ArrayFunction, steps: Sequence[float], what: str) -> tuple[Array, BSpline]:
    """As `resolve`, for an open function that jumps at the inner ones of the `steps`. So does the spline."""
    lobes = [adaptive_spline(function, a, b - STEP_MARGIN * (b < steps[-1]), False, what) for a, b in pairwise(steps)]
    grids, splines = zip(*lobes, strict=True)
    # Each spline begins with knots enough to break it from the one before, which then needs no end knots.
    knots = [spline.t[: len(spline.c)] for spline in splines[:-1]] + [splines[-1].t]
    poles = np.concatenate([spline.c for spline in splines])
    return np.concatenate(grids), BSpline(np.concatenate(knots), poles, splines[0].k)
