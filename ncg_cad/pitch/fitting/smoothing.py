"""Three ways to make a smooth function of samples: through them, near them, or along straight pieces.

Samples are sorted, and those of a closed curve do not include the closing point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.pitch.sampling import quintic_spline

_BLEND_STEPS = 7200  # has many divisors, so that a law with lobes keeps its symmetry


@dataclass(frozen=True, eq=False)
class FittedFunction:
    function: ArrayFunction
    data: Array | None = None  # (2, n): the angles and values that it stands for, if it may miss them

    @property
    def residuals(self) -> Array:
        return np.zeros(1) if self.data is None else np.abs(self.function(self.data[0]) - self.data[1])

    @property
    def max_residual(self) -> float:
        return float(self.residuals.max())


def interpolate_samples(phi: Array, values: Array, closed: bool) -> FittedFunction:
    """The spline that meets every sample."""
    if not closed:
        return FittedFunction(quintic_spline(phi, values, False))
    spline = quintic_spline(np.append(phi, phi[0] + TAU), np.append(values, values[0]), True)
    return FittedFunction(lambda angle: spline((angle - phi[0]) % TAU + phi[0]))


def fit_series(phi: Array, values: Array, closed: bool, allowed: float) -> FittedFunction:
    """The shortest Fourier (or, if open, Chebyshev) series within `allowed` of every sample, or else the closest."""
    gap = np.diff(phi, append=phi[0] + TAU if closed else phi[-1]).max()
    # More terms than this would be free to swing between the samples.
    if closed:
        most = int(np.clip(min(len(phi) / 4, np.pi / gap), 1, 96))
    else:
        most = int(np.clip(2 * np.sqrt((phi[-1] - phi[0]) / gap), 1, min(60, len(phi) - 1)))

    def terms(angle: Array, order: int) -> Array:
        """(angle, term)"""
        if not closed:
            return chebyshev.chebvander(2 * (angle - phi[0]) / (phi[-1] - phi[0]) - 1, order)
        waves = np.exp(1j * angle[..., None] * np.arange(order + 1))
        return np.delete(waves.view(float), 1, axis=-1)  # 1, cos, sin, cos, ...

    # With orthogonal terms, the least-squares fit of each order is a partial sum of the longest one.
    per_order = 2 if closed else 1
    q, r = np.linalg.qr(terms(phi, most))
    weights = q.T @ values
    worst = np.abs(np.cumsum(q * weights, axis=1)[:, ::per_order] - values[:, None]).max(axis=0)  # per order
    order = int(np.argmax(worst <= allowed) if worst.min() <= allowed else worst.argmin())
    count = per_order * order + 1
    coefficients = np.linalg.solve(r[:count, :count], weights[:count])
    return FittedFunction(lambda angle: terms(np.asarray(angle), order) @ coefficients, np.array([phi, values]))


def blend_straight_pieces(phi: Array, values: Array, closed: bool, width: float) -> FittedFunction:
    """Straight pieces between the samples, averaged under a bell curve whose standard deviation is `width` radians.

    An average never leaves the range of the samples, keeps their mean, and leaves a straight piece as it is.
    """
    if closed:
        grid = np.arange(_BLEND_STEPS) * TAU / _BLEND_STEPS
        straight = np.interp(grid, phi, values, period=TAU)
        eased = _gaussian_filter(straight, width / grid[1])
    else:
        grid = np.linspace(phi[0], phi[-1], _BLEND_STEPS)
        straight = np.interp(grid, phi, values)
        # Each end goes on as its own mirror image upside down, which keeps its value. Less the chord, that repeats.
        chord = np.linspace(straight[0], straight[-1], _BLEND_STEPS)
        repeat = np.concatenate([straight - chord, (chord - straight)[-2:0:-1]])
        eased = chord + _gaussian_filter(repeat, width / (grid[1] - grid[0]))[:_BLEND_STEPS]
    return FittedFunction(
        interpolate_samples(grid, eased, closed).function, np.array([np.append(grid, phi), np.append(straight, values)])
    )


def _gaussian_filter(repeat: Array, width: float) -> Array:
    """Values that repeat, under a bell curve that is `width` of them wide. Each wave is damped on its own."""
    damping = np.exp(-0.5 * (TAU * np.fft.rfftfreq(len(repeat)) * width) ** 2)
    return np.fft.irfft(np.fft.rfft(repeat) * damping, len(repeat))


def last_digit_error(values: Array, resolution: float) -> float:
    """The error that always goes with a long table of many digits: its last decimal place. Otherwise 0."""
    return resolution if len(values) >= 60 and resolution <= 1.001e-3 * np.abs(values).max() else 0.0


def fit_to_resolution(phi: Array, values: Array, closed: bool, resolution: float) -> FittedFunction:
    """Through the samples, or within the last decimal place of a long table, where that would show as ripples."""
    if (allowed := last_digit_error(values, resolution)) and (
        fit := fit_series(phi, values, closed, allowed)
    ).max_residual <= allowed:
        return fit
    return interpolate_samples(phi, values, closed)
