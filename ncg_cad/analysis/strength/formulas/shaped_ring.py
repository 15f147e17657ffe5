"""The root stress of a round ring by the closed formulas of ISO 6336-3:2006, method B, for internal gears.

The formulas describe a ring that a pinion cutter has shaped to the full dedendum. Where the pinion has a large profile
shift, the ring that this package generates has a shallower and stronger root than that. A gear shop that shapes the
ring from its data would not give it that root, so a round ring is never rated below these formulas.
"""

import math

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.teeth.cutters import StraightRack
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.profile_shift import WorkingRack

from .iso6336_3 import stress_correction_factor
from .tooth_sections import ToothSections

_CUTTER_TEETH = 30  # z_0 of a usual pinion cutter; 20 or 50 would change the stress by about 3 %
_TANGENT_ANGLE_T = math.pi / 6  # the standard's auxiliary angle T for the 60° tangent, in radians


def shaped_ring_stress(layout: Layout, sections: ToothSections, base_helix_angle: float) -> Array:
    """Return the root stress of a shaped ring's teeth in MPa, for a normal force of 1 N per mm of their length.

    It is 0 for any gear but a round ring with involute teeth. The standard's symbols are lengths in normal modules
    here, and the virtual number of teeth z_n is negative.
    """
    rack = layout.rack
    curvature = layout.centrode.curvature_range[0]
    if not (layout.is_circular and curvature < 0 and isinstance(rack, StraightRack)):
        return np.zeros(len(sections.teeth))
    basic_rack, reference_radius = (
        (rack.hob, -rack.circle.reference_radius) if isinstance(rack, WorkingRack) else (rack, -1 / curvature)
    )
    m_n = basic_rack.module
    alpha_n = basic_rack.flank_angles[sections.side != layout.drive_side]
    z_n = -2 * reference_radius / m_n / math.cos(base_helix_angle) ** 2
    x, rho_fP = basic_rack.shift / m_n, basic_rack.tip_radius / m_n
    h_fP = basic_rack.dedendum / m_n + x

    # Find the critical section, with the standard's fixed-point iteration for the angle θ.
    rho_fPv = rho_fP + max(h_fP - rho_fP, 0) ** 1.95 / (3.156 * 1.036**_CUTTER_TEETH)
    E = math.pi / 4 - h_fP * math.tan(alpha_n) - (1 - math.sin(alpha_n)) * rho_fPv / math.cos(alpha_n)
    G, theta = rho_fPv - h_fP + x, _TANGENT_ANGLE_T
    for _ in range(20):
        theta = 2 * G / z_n * math.tan(theta) - 2 / z_n * (math.pi / 2 - E) + _TANGENT_ANGLE_T
    offset = G / math.cos(theta) - rho_fPv
    s_Fn = z_n * math.sin(_TANGENT_ANGLE_T - theta) + offset
    rho_F = rho_fPv + 2 * G**2 / (math.cos(theta) * (abs(z_n) * math.cos(theta) ** 2 - 2 * G))
    # This is the depth of the root chord under the reference circle.
    chord_depth = z_n / 2 * (1 - math.cos(_TANGENT_ANGLE_T - theta)) - math.cos(_TANGENT_ANGLE_T) * offset

    # Turn the gear until the tooth points along +X, at the ring's axis. The force crosses the X axis at `crossing_x`.
    load_point = sections.load_points / sections.axes
    force_direction = sections.force_directions / sections.axes
    crossing_x = load_point.real - load_point.imag * force_direction.real / force_direction.imag
    h_Fe = chord_depth + (reference_radius + crossing_x) / m_n
    cos_alpha_Fen = np.abs(sections.normal_force_directions.imag)
    return 6 * h_Fe * cos_alpha_Fen / s_Fn**2 / m_n * stress_correction_factor(s_Fn, h_Fe, rho_F)
