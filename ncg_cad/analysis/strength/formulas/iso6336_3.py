"""The root stress of a tooth by ISO 6336-3, method B, measured on the tooth's real outline.

The tooth is a beam. Its critical section joins the points at which the tangents to its fillets make 30° with its axis,
or 60° in a ring. The bending stress there is multiplied by the stress correction factor Y_S.
"""

import math

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, cross

from .tooth_sections import ToothSections

_FILLET_SAMPLES = np.linspace(0.002, 0.998, 60)  # the parameters at which a fillet is sampled


def unit_root_stress(sections: ToothSections, is_ring: bool) -> Array:
    """Return each tooth's root stress in MPa for a normal force of 1 N per mm of its length: Y_F·Y_S·cos α_n / m_n."""
    force_direction = sections.normal_force_directions
    tangent_angle = math.radians(60 if is_ring else 30)
    loaded_point, rho_F = _critical_fillet_points(sections, sections.side, tangent_angle)
    unloaded_point, _ = _critical_fillet_points(sections, -sections.side, tangent_angle)
    # If the fillets differ, their critical points are at different heights. The section is level with the loaded one.
    s_Fn = np.abs(loaded_point.imag - unloaded_point.imag)
    chord_middle = loaded_point.real + 0.5j * (loaded_point.imag + unloaded_point.imag)
    moment = np.abs(cross(chord_middle, force_direction))
    h_Fe = moment / np.maximum(np.abs(force_direction.imag), 1e-18)
    return 6 * moment / s_Fn**2 * stress_correction_factor(s_Fn, h_Fe, rho_F)


def stress_correction_factor(s_Fn: ArrayOrFloat, h_Fe: Array, rho_F: ArrayOrFloat) -> Array:
    """Return ISO 6336-3's Y_S, from the root chord, the bending moment arm and the fillet radius, all in one unit."""
    L = np.clip(s_Fn / np.maximum(h_Fe, 1e-9), 1e-9, 5.0)  # without the limit of 5, the fit would grow without bound
    q_s = np.clip(s_Fn / (2 * rho_F), 1, 8)
    return (1.2 + 0.13 * L) * q_s ** (1 / (1.21 + 2.3 / L))


def _critical_fillet_points(sections: ToothSections, side: int, tangent_angle: float) -> tuple[Array, Array]:
    """Return the point of each fillet whose tangent makes `tangent_angle` with its tooth's axis, and its radius there.

    The angle is in radians, and the results are in mm in the teeth's frames. If no point of a fillet has that angle,
    the nearest to it is returned. A tooth that has no fillet uses the lowest piece of its flank.
    """
    fillets = sections.pieces(side, only_fillets=True)
    points, velocity, acceleration = (sections.evaluate(fillets, _FILLET_SAMPLES[::side], order) for order in range(3))
    # This is the sign of y that leads from this fillet into the tooth.
    inward = -np.sign(points[:, :1].imag - sections.evaluate(sections.pieces(-side)[:, :1], np.array([0.5])).imag)
    # From the root up, the tangent's angle falls from about 90°. It is negative where the tooth is undercut.
    angles = np.minimum.accumulate(np.arctan2(inward * side * velocity.imag, side * velocity.real), axis=1)
    curvature = np.abs(cross(velocity, acceleration)) / np.abs(velocity) ** 3

    def at_tangent_angle(values: Array) -> Array:
        return np.array([np.interp(-tangent_angle, *fillet) for fillet in zip(-angles, values, strict=True)])

    return at_tangent_angle(points), 1 / np.maximum(at_tangent_angle(curvature), 1e-6)
