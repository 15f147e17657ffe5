"""Root stress by Lewis's beam and by ISO 6336-3, on each real tooth.

The whole force acts at the highest point of single contact. A helical tooth is taken as ISO 6336-3
takes it: as the spur tooth of its normal section, with a factor for its slanting line of contact.
"""

import math
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import section_at

from .contact import hertz_contacts
from .iso6336_3 import unit_root_stress
from .lewis import ToothSection, lewis_beam, lewis_stress
from .shaped_ring import shaped_ring_stress


class RootStress(NamedTuple):
    """Per pair of flanks, for one gear's teeth."""

    lewis_stress: Array  # Lewis's
    geometry_factor: Array
    stress_concentration: Array
    iso_stress: Array  # ISO's


def load_positions(loading: LoadedMesh, k: int, at_tip: bool) -> tuple[Array, Array]:
    """Per row, the s and the flank parameter at which gear k's teeth are bent worst."""
    both = loading.engagement
    tip = both.flanks[k].flank(both.t_max[k]).s
    if at_tip:
        return tip, both.t_max[k]
    s = loading.expand_to_rows(loading.outer_single_contact_points()[k])
    # The normal section's contact ratio is higher by 1 / cos² of the base helix angle, so it carries alone lower down.
    lower = np.sin(loading.base_helix_angle) ** 2 * loading.mesh.pitch
    s = s - lower * loading.side * (1 - 2 * k)
    return s, both.contact_at(k, s).t


def helix_factor(helix_angle: float, overlap_ratio: float, normal_contact_ratio: Array) -> Array:
    """ISO 6336-3's, from whichever of its editions of 2006 and 2019 gives the higher stress. It is 1 for spur teeth."""
    overlap = min(overlap_ratio, 1)
    angle = min(helix_angle, math.radians(30))
    of_2006 = 1 - overlap * math.degrees(angle) / 120
    load_sharing = np.sqrt(1 - overlap + overlap / np.maximum(normal_contact_ratio, 1))
    return of_2006 * np.maximum(1, load_sharing / math.cos(angle) ** 3)


def root_stress(loading: LoadedMesh, k: int, at_tip: bool) -> RootStress:
    mesh = loading.mesh
    teeth = _loaded_teeth(loading, k, at_tip)
    angle = mesh.pressure_angle(loading.side)
    normal_ratio = loading.contact_ratio / math.cos(loading.base_helix_angle) ** 2
    nominal, concentration = np.array([lewis_beam(section, push, angle) for section, push in teeth.sections]).T
    slanting = 1 if at_tip else helix_factor(loading.helix_angle, loading.effective_overlap_ratio, normal_ratio)
    stress = teeth.force_per_length * nominal * concentration * slanting
    module = mesh.pitch / np.pi
    factor = teeth.tangential_force / np.maximum(loading.effective_width * module * stress, 1e-12)
    lewis = lewis_stress(teeth.tangential_force, module, loading.effective_width, factor, loading.load.combined_factor)

    if (material := loading.materials[k]) and material.method == "VDI 2736" and not at_tip:
        # Its limits go with the force at the tip, less what the other teeth take.
        teeth = _loaded_teeth(loading, k, at_tip=True)._replace(force_per_length=teeth.force_per_length)
        slanting = slanting * (0.25 + 0.75 / np.maximum(normal_ratio, 1))
    is_ring = loading.checked_mesh.parts[k].member.blank.is_ring
    notched = np.array([unit_root_stress(section, push, is_ring) for section, push in teeth.sections])
    layout = loading.checked_mesh.parts[k].layout
    as_shaped = [
        shaped_ring_stress(layout, section, push, loading.base_helix_angle) for section, push in teeth.sections
    ]
    bending = teeth.force_per_length * np.maximum(notched, as_shaped) * slanting * loading.load.combined_factor
    # Teeth with no fillet are far from those that the standard was made for.
    return RootStress(
        lewis, factor, concentration, np.maximum(bending, lewis) if mesh.driver.rack.breakpoints else bending
    )


class _LoadedTeeth(NamedTuple):
    """Per pair of flanks."""

    sections: list[tuple[ToothSection, complex]]  # each with the direction of its force
    force_per_length: Array  # N per mm along the tooth
    tangential_force: Array


def _loaded_teeth(loading: LoadedMesh, k: int, at_tip: bool) -> _LoadedTeeth:
    both = loading.engagement
    part = loading.checked_mesh.parts[k]
    s, t = load_positions(loading, k, at_tip)
    touch = both.contact_at_parameter(k, t)
    alone = hertz_contacts(loading, s, width=loading.effective_width)
    point, normal, facing, force, per_width = (
        loading.at_mid_face(values)[:, 0]
        for values in (touch.point, touch.normal, touch.local_normal, alone.force, alone.force_per_width)
    )
    layout = part.layout
    z = loading.section_heights[len(loading.section_heights) // 2]
    squeeze = math.cos(loading.helix_angle)
    contour = section_at(part.generated_bands[::-1], z)
    side = loading.side * (1 - 2 * k)
    teeth = both.tooth_numbers(k)
    axes = (
        layout.centrode.outward * layout.centrode.frame_at(layout.tooth_center_s(teeth) + loading.trace.advance(z))[1]
    )
    sections = [
        (ToothSection(contour, int(tooth), side, axis, at, squeeze), push)
        for tooth, axis, at, push in zip(layout.wrap_numbers(teeth), axes, point, -normal, strict=True)
    ]
    # The normal force is larger than the transverse one, and is spread over a longer tooth.
    per_length = per_width * squeeze / math.cos(loading.base_helix_angle)
    return _LoadedTeeth(sections, per_length, np.maximum(force * np.abs(facing.real), 1e-9))
