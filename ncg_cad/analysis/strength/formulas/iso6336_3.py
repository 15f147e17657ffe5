"""The root stress of one tooth by ISO 6336-3, method B, measured on the tooth's real outline.

The tooth is a beam. Its critical section joins the points at which the tangents to its fillets make 30° with its axis,
or 60° in a ring. The bending stress there is multiplied by the stress correction factor Y_S.
"""

import math

import numpy as np

from ncg_cad.base.numeric import Array, cross, unit_vector
from ncg_cad.base.splines.band import Region

from .lewis import ToothSection

_FILLET_SAMPLES = np.linspace(0.002, 0.998, 60)  # the parameters at which a fillet is sampled


def unit_root_stress(section: ToothSection, force_direction: complex, is_ring: bool) -> float:
    """Return the root stress in MPa for a normal force of 1 N per mm of the tooth's length: Y_F·Y_S·cos α_n / m_n.

    `force_direction` is a unit vector in the gear's frame.
    """
    # Turn the force into the tooth's frame, and then from the transverse section into the normal section.
    force_direction /= section.axis
    force_direction = complex(
        unit_vector(np.array(complex(force_direction.real, force_direction.imag / section.cos_helix_angle)))
    )
    tangent_angle = math.radians(60 if is_ring else 30)
    (loaded_point, rho_F), (unloaded_point, _) = (
        _critical_fillet_point(section, side, tangent_angle) for side in (section.side, -section.side)
    )
    # If the fillets differ, their critical points are at different heights. The section is level with the loaded one.
    s_Fn = abs(loaded_point.imag - unloaded_point.imag)
    chord_middle = complex(loaded_point.real, (loaded_point.imag + unloaded_point.imag) / 2)
    moment = abs(float(cross(np.array(chord_middle), np.array(force_direction))))
    h_Fe = moment / max(abs(force_direction.imag), 1e-18)
    return 6 * moment / s_Fn**2 * stress_correction_factor(s_Fn, h_Fe, rho_F)


def stress_correction_factor(s_Fn: float, h_Fe: float, rho_F: float) -> float:
    """Return ISO 6336-3's Y_S, from the root chord, the bending moment arm and the fillet radius, all in one unit."""
    L = min(max(s_Fn / max(h_Fe, 1e-9), 1e-9), 5.0)  # without the limit of 5, the fit would grow without bound
    q_s = float(np.clip(s_Fn / (2 * rho_F), 1, 8))
    return (1.2 + 0.13 * L) * q_s ** (1 / (1.21 + 2.3 / L))


def _critical_fillet_point(section: ToothSection, side: int, tangent_angle: float) -> tuple[complex, float]:
    """Return the point of one fillet whose tangent makes `tangent_angle` with the tooth's axis, and its radius there.

    The angle is in radians, and the results are in mm in the tooth's frame. If no point has that angle, the nearest to
    it is returned. A tooth that has no fillet uses the lowest piece of its flank.
    """
    pieces = section.pieces(side)
    fillets = pieces[section.contour.region[pieces] == Region.FILLET]
    points, velocity, acceleration = (
        section.evaluate(fillets if len(fillets) else pieces[:1], _FILLET_SAMPLES[::side], order) for order in range(3)
    )
    # This is the sign of y that leads from this fillet into the tooth.
    inward = -np.sign(points[0].imag - section.evaluate(section.pieces(-side)[:1], np.array([0.5]))[0].imag)
    # From the root up, the tangent's angle falls from about 90°. It is negative where the tooth is undercut.
    angles = np.minimum.accumulate(np.arctan2(inward * side * velocity.imag, side * velocity.real))
    curvature = np.abs(cross(velocity, acceleration)) / np.abs(velocity) ** 3

    def at_tangent_angle(values: Array) -> complex:
        return complex(np.interp(-tangent_angle, -angles, values))

    return at_tangent_angle(points), 1 / max(at_tangent_angle(curvature).real, 1e-6)
