"""A smooth function through samples, within what their noise or the user allows."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..errors import DesignError
from ..numeric import TAU, Array, Function
from .sampling import interpolant, place


@dataclass(frozen=True)
class Smooth:
    function: Function
    moved: float  # the largest distance from a sample


def rounding(values: Array, resolution: float) -> float:
    """The error that a table's last decimal place stands for. Few rows or few digits are taken as exact."""
    return resolution if len(values) >= 60 and resolution <= 1.001e-3 * np.abs(values).max() else 0.0


def smooth(phi: Array, values: Array, closed: bool, smoothing: float, resolution: float) -> Smooth:
    """Fit sorted samples; a closed curve's do not include the closing point.

    The fit is the shortest Fourier (or, if open, Chebyshev) series that stays within
    `smoothing` of every sample. With no smoothing, only the rounding of a long table to
    `resolution` is taken out, since it would show as ripples in the curvature.
    """
    if allowed := smoothing or rounding(values, resolution):
        fit, worst = _series(phi, values, closed, allowed)
        if fit.moved <= allowed:
            return fit
        if smoothing:
            raise DesignError(
                f"smoothing = {smoothing:g}: no smooth curve stays that close to the data, which jumps or scatters "
                f"most at {place(worst)}; mend it there, or use at least {1.1 * fit.moved:.2g}"
            )
    if not closed:
        return Smooth(interpolant(phi, values, False), 0.0)
    spline = interpolant(np.append(phi, phi[0] + TAU), np.append(values, values[0]), True)
    return Smooth(lambda angle: spline((angle - phi[0]) % TAU + phi[0]), 0.0)


def _series(phi: Array, values: Array, closed: bool, allowed: float) -> tuple[Smooth, float]:
    """The shortest series within `allowed`, or else the closest; and where it misses most."""
    gap = np.diff(phi, append=phi[0] + TAU if closed else phi[-1]).max()
    if closed:
        order = int(np.clip(min(len(phi) / 4, np.pi / gap), 1, 96))
    else:
        order = int(np.clip(2 * np.sqrt((phi[-1] - phi[0]) / gap), 1, min(60, len(phi) - 1)))

    def terms(angle: Array, order: int) -> Array:
        if not closed:
            return chebyshev.chebvander(2 * (angle - phi[0]) / (phi[-1] - phi[0]) - 1, order)
        waves = np.exp(1j * angle[..., None] * np.arange(order + 1))
        return np.delete(waves.view(float), 1, axis=-1)  # 1, cos, sin, cos, ...

    step = 2 if closed else 1
    q, r = np.linalg.qr(terms(phi, order))
    weights = q.T @ values
    misses = np.abs(np.cumsum(q * weights, axis=1)[:, ::step] - values[:, None])
    worst = misses.max(axis=0)
    order = int(np.argmax(worst <= allowed) if worst.min() <= allowed else worst.argmin())
    count = step * order + 1
    coefficients = np.linalg.solve(r[:count, :count], weights[:count])
    fit = Smooth(lambda angle: terms(np.asarray(angle), order) @ coefficients, float(worst[order]))
    return fit, float(phi[misses[:, order].argmax()])
