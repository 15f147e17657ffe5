"""Root stress by Lewis's beam, on each real tooth.

The whole force acts at the highest point of single contact. A helical tooth is taken as ISO 6336-3
takes it: as the spur tooth of its normal section, with a factor for its slanting line of contact.
"""

import math
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import section_at

from .contact import contacts
from .lewis import Section, beam, lewis_stress
from .loading import LoadedMesh


class RootStress(NamedTuple):
    """Per pair of flanks, for one gear's teeth."""

    stress: Array
    geometry_factor: Array
    concentration: Array


def load_positions(loading: LoadedMesh, k: int, at_tip: bool) -> tuple[Array, Array]:
    """Per row, the s and the flank parameter at which gear k's teeth are bent worst."""
    both = loading.engagement
    tip = both.flanks[k].flank(both.high[k]).s
    if at_tip:
        return tip, both.high[k]
    s = loading.per_row(loading.single_contact()[k])
    # The normal section's contact ratio is higher by 1 / cos² of the base helix angle, so it carries alone lower down.
    lower = np.sin(loading.base_helix_angle) ** 2 * loading.mesh.pitch
    s = s - lower * loading.side * (1 - 2 * k)
    return s, both.touch(k, s).t


def helix_factor(helix_angle: float, overlap_ratio: float, normal_contact_ratio: Array) -> Array:
    """ISO 6336-3's, from whichever of its editions of 2006 and 2019 gives the higher stress. It is 1 for spur teeth."""
    overlap, angle = min(overlap_ratio, 1), min(helix_angle, math.radians(30))
    of_2006 = 1 - overlap * math.degrees(angle) / 120
    load_sharing = np.sqrt(1 - overlap + overlap / np.maximum(normal_contact_ratio, 1))
    return of_2006 * np.maximum(1, load_sharing / math.cos(angle) ** 3)


def root_stress(loading: LoadedMesh, k: int, at_tip: bool) -> RootStress:
    both, part, mesh = loading.engagement, loading.checked.parts[k], loading.mesh
    s, t = load_positions(loading, k, at_tip)
    touch, alone = both.at(k, t), contacts(loading, s, width=loading.face)
    point, normal, facing, force, per_width = (
        loading.at_middle(values)[:, 0]
        for values in (touch.point, touch.normal, touch.facing, alone.force, alone.per_width)
    )

    layout, z, squeeze = part.layout, loading.heights[len(loading.heights) // 2], math.cos(loading.helix_angle)
    contour, side, teeth = section_at(part.generated[::-1], z), loading.side * (1 - 2 * k), both.teeth(k)
    axes = layout.curve.outward * layout.curve.at(layout.middle(teeth) + loading.trace.advance(z))[1]
    beams = [
        beam(Section(contour, int(tooth), side, axis, at, squeeze), push, mesh.pressure_angle(loading.side))
        for tooth, axis, at, push in zip(layout.on_gear(teeth), axes, point, -normal, strict=True)
    ]
    nominal, concentration = np.array(beams).T

    # The normal force is larger than the transverse one, and is spread over a longer tooth.
    per_length = per_width * squeeze / math.cos(loading.base_helix_angle)
    stress = per_length * nominal * concentration
    if not at_tip:
        normal_ratio = loading.contact_ratio / math.cos(loading.base_helix_angle) ** 2
        stress = stress * helix_factor(loading.helix_angle, loading.overlap, normal_ratio)
    tangential, module = np.maximum(force * np.abs(facing.real), 1e-9), mesh.pitch / np.pi
    factor = tangential / np.maximum(loading.face * module * stress, 1e-12)
    return RootStress(
        lewis_stress(tangential, module, loading.face, factor, loading.load.combined_factor), factor, concentration
    )
