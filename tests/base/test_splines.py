"""Fitting splines to sampled curves."""

import numpy as np
import pytest
from scipy.interpolate import PPoly

from ncg_cad.base.splines.basis import fit_matrices
from ncg_cad.base.splines.fit import INITIAL_SAMPLE_COUNT, SurfaceSamples, fit_along_outline
from ncg_cad.base.splines.lookup import TabulatedSpline


@pytest.mark.parametrize("direction", [1, -1])
def test_a_curve_with_a_stationary_end_is_fitted_without_doubling_back(direction):
    def arc(_patches, count):
        turn = np.exp(0.3j * np.linspace(0, 1, count) ** 2.3)[None, None, ::direction]
        return SurfaceSamples(5 * turn, turn)

    (poles,) = fit_along_outline(arc, arc([0], INITIAL_SAMPLE_COUNT), 1, 2e-4, 0.1)
    assert (direction * np.diff(np.angle(poles[:, 0])) > 0).all()
    assert np.abs(fit_matrices(len(poles), 97)[1] @ poles[:, 0]) == pytest.approx(5, abs=2e-4)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("count", [10, 5000], ids=["few points", "many points"])
def test_a_tabulated_spline_has_scipys_values_on_very_uneven_spans(count, dtype):
    rng = np.random.default_rng(0)
    breakpoints = np.cumsum(rng.random(200) ** 4 + 1e-3) - 3
    polynomial = PPoly(rng.normal(size=(4, 199, 4)), breakpoints)  # It jumps, so a wrong span would show.
    x = np.r_[breakpoints, np.nan, rng.uniform(*breakpoints[[0, -1]], count + 1)].reshape(2, -1)
    values = np.stack(TabulatedSpline(polynomial, dtype)(x), axis=-1)
    assert values.view(float) == pytest.approx(polynomial(x), abs=1e-12, nan_ok=True)
