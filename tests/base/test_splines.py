"""Fitting splines to sampled curves."""

import numpy as np
import pytest

from ncg_cad.base.splines.basis import fit_matrices
from ncg_cad.base.splines.fit import INITIAL_SAMPLE_COUNT, SurfaceSamples, fit_along_outline


@pytest.mark.parametrize("direction", [1, -1])
def test_a_curve_with_a_stationary_end_is_fitted_without_doubling_back(direction):
    def arc(_patches, count):
        turn = np.exp(0.3j * np.linspace(0, 1, count) ** 2.3)[None, None, ::direction]
        return SurfaceSamples(5 * turn, turn)

    (poles,) = fit_along_outline(arc, arc([0], INITIAL_SAMPLE_COUNT), 1, 2e-4, 0.1)
    assert (direction * np.diff(np.angle(poles[:, 0])) > 0).all()
    assert np.abs(fit_matrices(len(poles), 97)[1] @ poles[:, 0]) == pytest.approx(5, abs=2e-4)
