"""Clamped uniform quintic B-splines on [0, 1], as cached matrices."""

from functools import cache
from math import factorial

import numpy as np
import scipy  # whose packages load on first use, which the process that only makes solids is spared

from ncg_cad.base.numeric import Array

DEGREE = 5


@cache
def _basis(spans: int) -> "scipy.interpolate.BSpline":
    knots = np.concatenate([np.zeros(DEGREE), np.linspace(0, 1, spans + 1), np.ones(DEGREE)])
    return scipy.interpolate.BSpline(knots, np.eye(spans + DEGREE), DEGREE)


def basis_matrix(poles: int, t: Array | float, order: int = 0) -> Array:
    """The matrix from poles to values at t. One pole is a constant and two are a line."""
    t = np.asarray(t, dtype=float)
    if poles == 1:
        return np.full((*t.shape, 1), 0.0 if order else 1.0)
    if poles == 2:
        return np.stack([1 - t, t], axis=-1) if order == 0 else np.full((*t.shape, 2), [-1.0, 1.0]) * (order == 1)
    return np.asarray(_basis(poles - DEGREE)(t, order))


@cache
def fit_matrices(poles: int, samples: int) -> tuple[Array, Array]:
    """Matrices from even samples to least-squares poles that keep both ends, and back."""
    back = basis_matrix(poles, np.linspace(0, 1, samples))
    ends = np.eye(samples)[[0, -1]]
    inner = np.linalg.pinv(back[:, 1:-1]) @ (np.eye(samples) - back[:, [0, -1]] @ ends)
    return np.vstack([ends[0], inner, ends[1]]), back


@cache
def power_basis_matrix(poles: int) -> Array:
    """(span, power, pole): each span's polynomial in its own parameter from 0 to 1."""
    spans = poles - DEGREE
    starts = _basis(spans).t[DEGREE : DEGREE + spans]
    return np.stack([basis_matrix(poles, starts, k) / factorial(k) / spans**k for k in range(DEGREE + 1)], axis=1)
