"""One tooth as ISO 6336-3 takes it: a beam, cut where its fillets lean 30° from its axis, or 60° in a ring."""

import math

import numpy as np

from ncg_cad.base.numeric import Array, cross, unit_vector
from ncg_cad.base.splines.band import Region

from .lewis import ToothSection

_FILLET_SAMPLES = np.linspace(0.002, 0.998, 60)


def unit_root_stress(section: ToothSection, push: complex, is_ring: bool) -> float:
    """For 1 N per mm of tooth along `push`, which is in the transverse section: YF·YS·cos α / m."""
    push /= section.axis
    push = complex(unit_vector(np.array(complex(push.real, push.imag / section.cos_helix_angle))))
    lean = math.radians(60 if is_ring else 30)
    (near, radius), (far, _) = (_critical_fillet_point(section, side, lean) for side in (section.side, -section.side))
    # Unlike fillets are cut at different heights, so the section is taken level with the loaded one.
    thickness = abs(near.imag - far.imag)
    moment = abs(float(cross(np.array(complex(near.real, (near.imag + far.imag) / 2)), np.array(push))))
    return 6 * moment / thickness**2 * stress_correction_factor(thickness, moment / max(abs(push.imag), 1e-18), radius)


def stress_correction_factor(s_fn: float, h_fe: float, rho_f: float) -> float:
    """ISO 6336-3's YS, from the root chord, the arm of the bending moment and the fillet's radius."""
    chord_over_arm = min(max(s_fn / max(h_fe, 1e-9), 1e-9), 5.0)  # L; beyond 5 the fit would grow without bound
    q_s = float(np.clip(s_fn / (2 * rho_f), 1, 8))
    return (1.2 + 0.13 * chord_over_arm) * q_s ** (1 / (1.21 + 2.3 / chord_over_arm))


def _critical_fillet_point(section: ToothSection, side: int, lean: float) -> tuple[complex, float]:
    """The point of one fillet that leans so far from the axis, or else most nearly so; and its radius there."""
    pieces = section.pieces(side)
    fillets = pieces[section.contour.region[pieces] == Region.FILLET]
    points, velocity, acceleration = (
        section.evaluate(fillets if len(fillets) else pieces[:1], _FILLET_SAMPLES[::side], order) for order in range(3)
    )
    # From the root up, the angle falls from about 90°; it is negative where the tooth is undercut.
    inward = -np.sign(points[0].imag - section.evaluate(section.pieces(-side)[:1], np.array([0.5]))[0].imag)
    angle = np.minimum.accumulate(np.arctan2(inward * side * velocity.imag, side * velocity.real))
    hollow = np.abs(cross(velocity, acceleration)) / np.abs(velocity) ** 3

    def there(values: Array) -> complex:
        return complex(np.interp(-lean, -angle, values))

    return there(points), 1 / max(there(hollow).real, 1e-6)
