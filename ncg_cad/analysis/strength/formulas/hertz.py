"""Hertz's solutions for two elastic bodies that touch along a line or at a point.

Each curvature is the sum of those of both bodies, in 1/mm. The contact modulus is 1 / Σ((1 − ν²)/E), in MPa.
"""

import numpy as np
from scipy.special import ellipe, ellipkm1

from ncg_cad.base.numeric import Array, find_roots


def line_contact(force_per_length: Array, curvature: Array, contact_modulus: float) -> tuple[Array, Array]:
    """Return the peak pressure in MPa and the half-width of the contact in mm, for a load in N/mm."""
    half_width = np.sqrt(4 * force_per_length / (np.pi * contact_modulus * curvature))
    return np.sqrt(force_per_length * contact_modulus * curvature / np.pi), half_width


def point_contact(
    force: Array, max_curvature: Array, min_curvature: Array, contact_modulus: float
) -> tuple[Array, Array, Array]:
    """Return the peak pressure in MPa, and the contact ellipse's semi-major and semi-minor axes in mm.

    `force` is in N, and the curvatures are the principal ones. The ratio of the axes, a/b, is solved from the ratio of
    the curvatures, by the complete elliptic integrals K and E.
    """
    log_curvature_ratio = np.log(np.clip(max_curvature / np.maximum(min_curvature, 1e-30), 1.001, 1e12))

    def residual(log_axis_ratio: Array) -> Array:
        b2_over_a2 = np.exp(-2 * log_axis_ratio)
        K, E = ellipkm1(b2_over_a2), ellipe(1 - b2_over_a2)
        return np.log((E / b2_over_a2 - K) / (K - E)) - log_curvature_ratio

    axis_ratio = np.exp(find_roots(residual, 0.4 * log_curvature_ratio, 0.7 * log_curvature_ratio, 1e-10))
    force = np.maximum(force, 1e-30)  # a relieved tip may carry nothing
    b = np.cbrt(
        3
        * force
        * ellipe(1 - axis_ratio**-2.0)
        / (np.pi * axis_ratio * contact_modulus * (max_curvature + min_curvature))
    )
    return 1.5 * force / (np.pi * axis_ratio * b**2), axis_ratio * b, b
