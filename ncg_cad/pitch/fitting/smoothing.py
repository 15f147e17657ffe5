"""Three ways to make a smooth function of the angle from samples.

A quintic spline interpolates them. A truncated Fourier or Chebyshev series approximates them by least squares.
A Gaussian filter blends the corners of the straight pieces between them.

The angles are in radians and sorted. Those of a `closed` curve cover one turn, without the closing point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.pitch.sampling import quintic_spline

_BLEND_STEPS = 7200  # the size of the blending grid; it has many divisors, so that a law with lobes keeps its symmetry


@dataclass(frozen=True, eq=False)
class FittedFunction:
    """A function of the angle in radians, with the data that it approximates."""

    function: ArrayFunction
    data: Array | None = None  # the angles and the values, as (2, sample); None if the function meets them exactly

    @property
    def residuals(self) -> Array:
        """The absolute difference between the function and each value; a single 0 if the function is exact."""
        return np.zeros(1) if self.data is None else np.abs(self.function(self.data[0]) - self.data[1])

    @property
    def max_residual(self) -> float:
        return float(self.residuals.max())


def interpolate_samples(phi: Array, values: Array, closed: bool) -> FittedFunction:
    """Return the quintic spline through every sample. If it is closed, it repeats every turn."""
    if not closed:
        return FittedFunction(quintic_spline(phi, values, False))
    spline = quintic_spline(np.append(phi, phi[0] + TAU), np.append(values, values[0]), True)
    return FittedFunction(lambda angle: spline((angle - phi[0]) % TAU + phi[0]))


def fit_series(phi: Array, values: Array, closed: bool, tolerance: float) -> FittedFunction:
    """Return the shortest least-squares series that is within `tolerance` of every sample, or else the closest one.

    It is a Fourier series if the curve is closed, and a Chebyshev series if it is open.
    """
    max_gap = np.diff(phi, append=phi[0] + TAU if closed else phi[-1]).max()
    # A series of higher order than this would be free to oscillate between the samples.
    if closed:
        max_order = int(np.clip(min(len(phi) / 4, np.pi / max_gap), 1, 96))
    else:
        max_order = int(np.clip(2 * np.sqrt((phi[-1] - phi[0]) / max_gap), 1, min(60, len(phi) - 1)))

    def basis(angle: Array, order: int) -> Array:
        """Return the terms of the series up to an order, as (angle, term)."""
        if not closed:
            return chebyshev.chebvander(2 * (angle - phi[0]) / (phi[-1] - phi[0]) - 1, order)
        harmonics = np.exp(1j * angle[..., None] * np.arange(order + 1))
        return np.delete(harmonics.view(float), 1, axis=-1)  # 1, cos φ, sin φ, cos 2φ, ...

    # QR makes the terms orthogonal, so the least-squares fit of each order is a partial sum of the longest fit.
    terms_per_order = 2 if closed else 1
    q, r = np.linalg.qr(basis(phi, max_order))
    projections = q.T @ values
    error_by_order = np.abs(np.cumsum(q * projections, axis=1)[:, ::terms_per_order] - values[:, None]).max(axis=0)
    order = int(
        np.argmax(error_by_order <= tolerance) if error_by_order.min() <= tolerance else error_by_order.argmin()
    )
    term_count = terms_per_order * order + 1
    coefficients = np.linalg.solve(r[:term_count, :term_count], projections[:term_count])
    return FittedFunction(lambda angle: basis(np.asarray(angle), order) @ coefficients, np.array([phi, values]))


def blend_straight_pieces(phi: Array, values: Array, closed: bool, sigma: float) -> FittedFunction:
    """Return the straight pieces between the samples, under a Gaussian filter of standard deviation `sigma` radians.

    Such an average never leaves the range of the samples, keeps their mean, and leaves a straight piece as it is.
    The result's residuals are measured all along the pieces, as well as at the samples.
    """
    if closed:
        grid = np.arange(_BLEND_STEPS) * TAU / _BLEND_STEPS
        straight = np.interp(grid, phi, values, period=TAU)
        blended = _gaussian_filter(straight, sigma / grid[1])
    else:
        grid = np.linspace(phi[0], phi[-1], _BLEND_STEPS)
        straight = np.interp(grid, phi, values)
        # Each end is continued by its point reflection, which keeps its value. Less the chord, that is periodic.
        chord = np.linspace(straight[0], straight[-1], _BLEND_STEPS)
        odd_extension = np.concatenate([straight - chord, (chord - straight)[-2:0:-1]])
        blended = chord + _gaussian_filter(odd_extension, sigma / (grid[1] - grid[0]))[:_BLEND_STEPS]
    return FittedFunction(
        interpolate_samples(grid, blended, closed).function,
        np.array([np.append(grid, phi), np.append(straight, values)]),
    )


def _gaussian_filter(values: Array, sigma: float) -> Array:
    """Return one period of even samples under a Gaussian filter of standard deviation `sigma` samples, by FFT."""
    damping = np.exp(-0.5 * (TAU * np.fft.rfftfreq(len(values)) * sigma) ** 2)
    return np.fft.irfft(np.fft.rfft(values) * damping, len(values))


def last_digit_error(values: Array, resolution: float) -> float:
    """Return a table's last decimal place, `resolution`, if that is certainly rounding error; or else 0.

    It is so in a table of 60 rows or more whose last place is at most 0.1 % of its largest value.
    """
    return resolution if len(values) >= 60 and resolution <= 1.001e-3 * np.abs(values).max() else 0.0


def fit_to_resolution(phi: Array, values: Array, closed: bool, resolution: float) -> FittedFunction:
    """Return a series within the last decimal place of a long table, if there is one; or else the interpolating spline.

    A spline through every row of such a table would turn its rounding into ripples.
    """
    if tolerance := last_digit_error(values, resolution):
        fit = fit_series(phi, values, closed, tolerance)
        if fit.max_residual <= tolerance:
            return fit
    return interpolate_samples(phi, values, closed)
