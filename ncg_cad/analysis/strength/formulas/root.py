"""The root stress of every tooth of a gear, by Lewis's beam and by ISO 6336-3, from each tooth's real outline.

The whole force acts at the outer point of single contact, or at the tip if `load_at_tip` is set. A helical tooth is
treated as in ISO 6336-3: as the spur tooth of its normal section, with a factor for its slanting line of contact.
`gear_index` is 0 for the driver and 1 for the mate.
"""

import math
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import section_at

from .contact import hertz_contacts
from .iso6336_3 import unit_root_stress
from .lewis import lewis_beam, lewis_stress
from .shaped_ring import shaped_ring_stress
from .tooth_sections import ToothSections


class RootStress(NamedTuple):
    """The root stresses of one gear's teeth. Each array runs over the pairs of flanks."""

    lewis_stress: Array  # in MPa, with the stress concentration and the load factors
    geometry_factor: Array  # AGMA's J
    stress_concentration: Array  # Dolan and Broghamer's K_f
    iso_stress: Array  # ISO 6336-3's σ_F in MPa, with the load factors


def load_positions(loaded_mesh: LoadedMesh, gear_index: int, load_at_tip: bool) -> tuple[Array, Array]:
    """Return the arc length s and the flank parameter t at which a gear's teeth are loaded for their root stress.

    That is at the outer point of single contact of the normal section, or else at the tip. Both results are columns,
    with one entry for each row of the engagement.
    """
    engagement = loaded_mesh.engagement
    tip_s = engagement.flanks[gear_index].flank(engagement.t_max[gear_index]).s
    if load_at_tip:
        return tip_s, engagement.t_max[gear_index]
    s = loaded_mesh.expand_to_rows(loaded_mesh.outer_single_contact_points()[gear_index])
    # The normal section's contact ratio is higher by 1 / cos² β_b, so its single contact ends lower on the flank.
    shift_to_root = np.sin(loaded_mesh.base_helix_angle) ** 2 * loaded_mesh.mesh.pitch
    s = s - shift_to_root * loaded_mesh.side * (1 - 2 * gear_index)  # the sign is the opposite for the mate
    return s, engagement.contact_at(gear_index, s).t


def helix_factor(helix_angle: float, overlap_ratio: float, normal_contact_ratio: Array) -> Array:
    """Return ISO 6336-3's helix angle factor Y_β, by whichever edition, of 2006 or 2019, gives the higher stress.

    The value for 2019 includes that edition's factor for load sharing. `helix_angle` is in radians, and the factor is 1
    for spur teeth.
    """
    eps_beta = min(overlap_ratio, 1)
    beta = min(helix_angle, math.radians(30))
    Y_beta_2006 = 1 - eps_beta * math.degrees(beta) / 120
    load_sharing_factor = np.sqrt(1 - eps_beta + eps_beta / np.maximum(normal_contact_ratio, 1))
    return Y_beta_2006 * np.maximum(1, load_sharing_factor / math.cos(beta) ** 3)


def root_stress(loaded_mesh: LoadedMesh, gear_index: int, load_at_tip: bool) -> RootStress:
    """Return the root stresses of the driver (0) or the mate (1), for each pair of flanks on one side of a mesh."""
    mesh = loaded_mesh.mesh
    teeth = _loaded_teeth(loaded_mesh, gear_index, load_at_tip)
    alpha_n = mesh.pressure_angle(loaded_mesh.side)
    eps_alpha_n = loaded_mesh.contact_ratio / math.cos(loaded_mesh.base_helix_angle) ** 2
    nominal_stress, K_f = lewis_beam(teeth.sections, alpha_n)
    Y_beta = (
        1 if load_at_tip else helix_factor(loaded_mesh.helix_angle, loaded_mesh.effective_overlap_ratio, eps_alpha_n)
    )
    unfactored_stress = teeth.force_per_length * nominal_stress * K_f * Y_beta
    # AGMA's geometry factor J is whatever makes Lewis's formula give that stress.
    m_t = mesh.pitch / np.pi
    J = teeth.tangential_force / np.maximum(loaded_mesh.effective_width * m_t * unfactored_stress, 1e-12)
    sigma_lewis = lewis_stress(
        teeth.tangential_force, m_t, loaded_mesh.effective_width, J, loaded_mesh.load.combined_factor
    )

    Y_eps: Array | float = 1.0
    if (material := loaded_mesh.materials[gear_index]) and material.method == "VDI 2736" and not load_at_tip:
        # The limits of VDI 2736 go with the force at the tip, and with a factor Y_ε for what the other teeth carry.
        teeth = _loaded_teeth(loaded_mesh, gear_index, load_at_tip=True)._replace(
            force_per_length=teeth.force_per_length
        )
        Y_eps = 0.25 + 0.75 / np.maximum(eps_alpha_n, 1)
    # A round ring is never rated below the stress that it would have if a pinion cutter had shaped it.
    part = loaded_mesh.checked_mesh.parts[gear_index]
    real_unit_stress = unit_root_stress(teeth.sections, part.member.blank.is_ring)
    shaped_unit_stress = shaped_ring_stress(part.layout, teeth.sections, loaded_mesh.base_helix_angle)
    sigma_F = (
        teeth.force_per_length
        * np.maximum(real_unit_stress, shaped_unit_stress)
        * (Y_beta * Y_eps)
        * loaded_mesh.load.combined_factor
    )
    # Cycloid teeth, which may have no fillet, are far from those that the standard was made for. They get at least
    # Lewis's stress.
    return RootStress(
        sigma_lewis, J, K_f, np.maximum(sigma_F, sigma_lewis) if mesh.driver.rack.breakpoints else sigma_F
    )


class _LoadedTeeth(NamedTuple):
    """One gear's teeth under their forces, without the load factors. Each field runs over the pairs of flanks."""

    sections: ToothSections
    force_per_length: Array  # the normal force, in N per mm along the tooth
    tangential_force: Array  # the whole force along the centrodes, in N


def _loaded_teeth(loaded_mesh: LoadedMesh, gear_index: int, load_at_tip: bool) -> _LoadedTeeth:
    """Return the middle section of each of a gear's teeth, with the force on it if it carries the torque alone."""
    engagement = loaded_mesh.engagement
    part = loaded_mesh.checked_mesh.parts[gear_index]
    s, t = load_positions(loaded_mesh, gear_index, load_at_tip)
    contact = engagement.contact_at_parameter(gear_index, t)
    single_pair = hertz_contacts(loaded_mesh, s, width=loaded_mesh.effective_width)
    load_points, normals, local_normals, force, force_per_width = (
        loaded_mesh.at_mid_face(values)[:, 0]
        for values in (
            contact.point,
            contact.normal,
            contact.local_normal,
            single_pair.force,
            single_pair.force_per_width,
        )
    )
    layout = part.layout
    z = loaded_mesh.section_heights[len(loaded_mesh.section_heights) // 2]
    cos_beta = math.cos(loaded_mesh.helix_angle)
    contour = section_at(part.generated_bands[::-1], z)
    side = loaded_mesh.side * (1 - 2 * gear_index)  # the mate's teeth are loaded on the opposite side
    tooth_numbers = engagement.tooth_numbers(gear_index)
    # A tooth's axis is the outward normal of the centrode at the middle of the tooth.
    tooth_axes = (
        layout.centrode.outward
        * layout.centrode.frame_at(layout.tooth_center_s(tooth_numbers) + loaded_mesh.trace.advance(z))[1]
    )
    sections = ToothSections(
        contour, layout.wrap_numbers(tooth_numbers), side, tooth_axes, load_points, -normals, cos_beta
    )
    # The normal force is larger than the transverse one by 1 / cos β_b, and the tooth is longer than b by 1 / cos β.
    force_per_length = force_per_width * cos_beta / math.cos(loaded_mesh.base_helix_angle)
    return _LoadedTeeth(sections, force_per_length, np.maximum(force * np.abs(local_normals.real), 1e-9))
