"""The root stress of a round ring by the closed formulas of ISO 6336-3:2006, method B, for internal gears.

They describe a ring that a pinion cutter has shaped to the full dedendum. Where a pinion has a large profile shift,
our ring's root is shallower than that, and stronger. A gear shop that shapes the ring from its data would not give it
that root, so a round ring is never rated below these formulas. Lengths are in normal modules, and z_n is negative.
"""

import math

import numpy as np

from ncg_cad.base.numeric import unit_vector
from ncg_cad.teeth.cutters import StraightRack
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.profile_shift import WorkingRack

from .iso6336_3 import stress_correction_factor
from .lewis import ToothSection

_CUTTER_TEETH = 30  # z0 of a usual pinion cutter; 20 or 50 would change the stress by about 3 %
_TANGENT_ANGLE_T = math.pi / 6  # T, for the 60° tangent


def shaped_ring_stress(layout: Layout, section: ToothSection, push: complex, base_helix_angle: float) -> float:
    """For 1 N per mm of tooth along `push`, as `notch_stress` gives it. It is 0 for any gear but a round ring."""
    rack = layout.rack
    curvature = layout.centrode.curvature_range[0]
    if not (layout.is_circular and curvature < 0 and isinstance(rack, StraightRack)):
        return 0.0
    hob, reference_radius = (
        (rack.hob, -rack.circle.reference_radius) if isinstance(rack, WorkingRack) else (rack, -1 / curvature)
    )
    module = hob.module
    alpha = hob.flank_angles[section.side != layout.drive_side]
    z_n = -2 * reference_radius / module / math.cos(base_helix_angle) ** 2
    x, rho_fp = hob.shift / module, hob.tip_radius / module
    h_fp = hob.dedendum / module + x

    rho_fpv = rho_fp + max(h_fp - rho_fp, 0) ** 1.95 / (3.156 * 1.036**_CUTTER_TEETH)
    e = math.pi / 4 - h_fp * math.tan(alpha) - (1 - math.sin(alpha)) * rho_fpv / math.cos(alpha)
    g, theta = rho_fpv - h_fp + x, _TANGENT_ANGLE_T
    for _ in range(20):
        theta = 2 * g / z_n * math.tan(theta) - 2 / z_n * (math.pi / 2 - e) + _TANGENT_ANGLE_T
    offset = g / math.cos(theta) - rho_fpv
    s_fn = z_n * math.sin(_TANGENT_ANGLE_T - theta) + offset
    rho_f = rho_fpv + 2 * g**2 / (math.cos(theta) * (abs(z_n) * math.cos(theta) ** 2 - 2 * g))
    chord_depth = (
        z_n / 2 * (1 - math.cos(_TANGENT_ANGLE_T - theta)) - math.cos(_TANGENT_ANGLE_T) * offset
    )  # under the reference circle

    # In the tooth's frame, X points at the ring's axis. The force crosses the tooth's middle line at `crossing`.
    point = section.load_point / section.axis
    push = push / section.axis
    crossing = point.real - point.imag * push.real / push.imag
    h_fe = chord_depth + (reference_radius + crossing) / module
    across = abs(complex(unit_vector(np.array(complex(push.real, push.imag / section.cos_helix_angle)))).imag)
    return 6 * h_fe * across / s_fn**2 / module * stress_correction_factor(s_fn, h_fe, rho_f)
