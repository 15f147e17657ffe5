"""Hertz contact. Curvatures are the sums for both bodies, and the modulus their combined one."""

import numpy as np
from scipy.special import ellipe, ellipkm1

from ncg_cad.base.numeric import Array, find_roots


def line_contact(per_length: Array, curvature: Array, modulus: float) -> tuple[Array, Array]:
    """Peak pressure and half-width."""
    half = np.sqrt(4 * per_length / (np.pi * modulus * curvature))
    return np.sqrt(per_length * modulus * curvature / np.pi), half


def point_contact(force: Array, larger: Array, smaller: Array, modulus: float) -> tuple[Array, Array, Array]:
    """Peak pressure, and the long and short semi-axes, by the elliptic integrals."""
    wanted = np.log(np.clip(larger / np.maximum(smaller, 1e-30), 1.001, 1e12))

    def excess(log_ratio: Array) -> Array:
        square = np.exp(-2 * log_ratio)
        first, second = ellipkm1(square), ellipe(1 - square)
        return np.log((second / square - first) / (first - second)) - wanted

    ratio = np.exp(find_roots(excess, 0.4 * wanted, 0.7 * wanted, 1e-10))
    force = np.maximum(force, 1e-30)  # a relieved tip may carry nothing
    short = np.cbrt(3 * force * ellipe(1 - ratio**-2.0) / (np.pi * ratio * modulus * (larger + smaller)))
    return 1.5 * force / (np.pi * ratio * short**2), ratio * short, short
