"""Matrices that evaluate, fit and convert clamped uniform quintic B-splines on [0, 1].

A pole is a control point, and a span is the interval between two knots. A spline of n spans has n + DEGREE poles.
"""

from functools import cache
from math import factorial

import numpy as np
import scipy  # its subpackages load on first use, so a process that only makes solids need not load them

from ncg_cad.base.numeric import Array

DEGREE = 5


@cache
def _basis(span_count: int) -> "scipy.interpolate.BSpline":
    """Return a vector-valued spline whose components are all the basis functions."""
    knots = np.concatenate([np.zeros(DEGREE), np.linspace(0, 1, span_count + 1), np.ones(DEGREE)])
    return scipy.interpolate.BSpline(knots, np.eye(span_count + DEGREE), DEGREE)


def basis_matrix(pole_count: int, t: Array | float, order: int = 0) -> Array:
    """Return the matrix that maps poles to the spline's values at t, or to its derivatives of some `order`.

    The axes are those of t, and then the pole. One pole stands for a constant, and two stand for a straight line.
    """
    t = np.asarray(t, dtype=float)
    if pole_count == 1:
        return np.full((*t.shape, 1), 0.0 if order else 1.0)
    if pole_count == 2:
        return np.stack([1 - t, t], axis=-1) if order == 0 else np.full((*t.shape, 2), [-1.0, 1.0]) * (order == 1)
    return np.asarray(_basis(pole_count - DEGREE)(t, order))


@cache
def fit_matrices(pole_count: int, sample_count: int) -> tuple[Array, Array]:
    """Return the matrix from evenly spaced samples to poles, and the matrix from poles back to samples.

    The first is a least-squares fit that passes exactly through the first and the last sample.
    """
    to_samples = basis_matrix(pole_count, np.linspace(0, 1, sample_count))
    end_rows = np.eye(sample_count)[[0, -1]]
    # The inner poles are fitted to what is left of the samples once the two end poles have been subtracted.
    inner_rows = np.linalg.pinv(to_samples[:, 1:-1]) @ (np.eye(sample_count) - to_samples[:, [0, -1]] @ end_rows)
    return np.vstack([end_rows[0], inner_rows, end_rows[1]]), to_samples


@cache
def power_basis_matrix(pole_count: int) -> Array:
    """Return the array that maps poles to the polynomial coefficients of each span, with axes (span, power, pole).

    Each polynomial is the Taylor series at its span's start, in a local parameter that runs from 0 to 1 over the span.
    """
    span_count = pole_count - DEGREE
    starts = _basis(span_count).t[DEGREE : DEGREE + span_count]
    return np.stack(
        [basis_matrix(pole_count, starts, k) / factorial(k) / span_count**k for k in range(DEGREE + 1)], axis=1
    )
