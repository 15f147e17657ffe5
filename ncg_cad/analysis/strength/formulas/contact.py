"""Hertz pressure on the flanks, rated where the standards rate it, with each tooth's own curvatures.

ISO 6336-2 and AGMA 2001 hold their allowables against the pressure at one place: for a spur tooth
its inner point of single contact, under the whole force; for helical teeth the middle of the path,
with the force spread over the lines of contact. Between an overlap ratio of 0 and 1 the two are blended.
ISO's limits for pitting go with its own form of this, which credits spur teeth too with some sharing.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.flanks.curvature import principal_curvatures
from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.base.numeric import Array, ArrayOrFloat

from .hertz import line_contact, point_contact


class HertzContacts(NamedTuple):
    """Per row of the engagement and moment."""

    force: Array  # transverse, N, on all teeth together
    force_per_width: Array  # N per mm of face, as the root feels it
    pressure: Array
    semi_major_axis: Array  # of point contact; infinite for line contact


class ContactStress(NamedTuple):
    rated: Array  # (gear, pair of flanks)
    pitting: Array  # the same by ISO 6336-2
    peak: Array  # the same: the highest anywhere on the path
    force: Array  # per pair: the largest
    overruns_face: bool  # a point contact's ellipse is longer than the face


def hertz_contacts(loading: LoadedMesh, s: Array, width: ArrayOrFloat | None = None) -> HertzContacts:
    """`width` is that of the flanks which share the force; by default, of all that are in contact at s."""
    both = loading.engagement
    touches = [both.contact_at(k, s) for k in (0, 1)]
    induced, axial = both.induced_curvature(touches)
    larger, smaller = principal_curvatures(*induced)
    force = loading.transverse_force(s, touches[0].local_normal)
    modulus = loading.load.contact_modulus
    # The helix lengthens the line of contact as much as it raises the force.
    per_width = force / (loading.width_in_contact(s) if width is None else width)
    if width is None:  # a relieved tip takes up its share only as the other pair gives way
        gives = np.maximum(force / loading.effective_width / loading.single_stiffness, 1e-12)
        relieved = np.clip(1 - both.tip_relief(touches) / gives, 0, 1)
        per_width = np.where(per_width * loading.effective_width < 0.999 * force, per_width * relieved, per_width)
    loaded = per_width * loading.load.combined_factor
    pressure = line_contact(loaded, np.maximum(larger, 1e-9), modulus)[0]
    long_axis = np.full_like(s, np.inf)
    if loading.trace.has_point_contact:
        normal = loaded * loading.effective_width / np.sqrt(1 - axial**2)
        peak, long_axis, _ = point_contact(normal, np.maximum(larger, 1e-9), smaller, modulus)
        # An ellipse that overruns the face is cut short, and the load that it loses goes to the rest.
        inside = np.minimum(loading.effective_width / 2 / long_axis, 1)
        share = 1.5 * inside - 0.5 * inside**3
        # By the root, the load has spread by about a module on either side.
        bearing = np.minimum(long_axis * share / 0.75 + 2 * loading.mesh.driver.rack.module, loading.effective_width)
        pressure = peak / np.sqrt(share)
        per_width = per_width * loading.effective_width / bearing
    return HertzContacts(force, per_width, pressure, long_axis)


def contact_stress(loading: LoadedMesh) -> ContactStress:
    both = loading.engagement
    spur = [
        _mid_face_pressure(loading, s, loading.effective_width * loading.min_pairs_in_contact)
        for s in loading.inner_single_contact_points()
    ]
    middle = loading.at_mid_face(both.start + both.end)[:, 0] / 2
    helical = _mid_face_pressure(
        loading, middle, loading.effective_width * loading.expand_to_rows(np.maximum(loading.contact_ratio, 1))
    )
    helical = helical / np.sqrt(np.cos(loading.helix_angle))  # ISO's helix factor, for the uneven load along a line
    share = min(loading.effective_overlap_ratio, 1)
    rated = np.array([(1 - share) * own + share * helical for own in spur])

    # Even moments of each pair's contact, and the two at which it has just begun to carry alone.
    edges = np.hstack(
        [loading.expand_to_rows(s) for s in loading.outer_single_contact_points()]
    ) + loading.side * np.array([-1e-7, 1e-7])
    moments = both.start + (both.end - both.start) * np.linspace(1e-6, 1 - 1e-6, 41)
    path = hertz_contacts(loading, np.hstack([moments, np.clip(edges, both.start, both.end)]))
    force, peak = (both.group_by_pair(values).max(axis=(1, 2)) for values in (path.force, path.pressure))
    spills = bool(loading.trace.has_point_contact and path.semi_major_axis.max() > loading.effective_width / 2)
    return ContactStress(
        rated, _iso_contact_stress(loading, np.array(spur), rated), np.maximum(peak, rated), force, spills
    )


def _iso_contact_stress(loading: LoadedMesh, inner: Array, rated: Array) -> Array:
    """The pressure at the pitch point, times Zε, Zβ, and ZB or ZD. `inner` is that at either gear's inner point."""
    if loading.trace.has_point_contact or loading.mesh.driver.rack.breakpoints:  # which the standard does not cover
        return rated
    both = loading.engagement
    overlap = min(loading.effective_overlap_ratio, 1)
    ratio = np.clip(loading.contact_ratio, 1, 2.5)
    at_pitch = both.flanks[0].flank(0 * both.start).s
    pressure = _mid_face_pressure(
        loading, loading.at_mid_face(np.clip(at_pitch, both.start, both.end))[:, 0], loading.effective_width
    )
    sharing = np.sqrt((4 - ratio) / 3 * (1 - overlap) + overlap / ratio)
    single = np.maximum(overlap * pressure + (1 - overlap) * inner * np.sqrt(loading.min_pairs_in_contact), pressure)
    return single * sharing / np.sqrt(np.cos(loading.helix_angle))


def _mid_face_pressure(loading: LoadedMesh, s: Array, width: ArrayOrFloat) -> Array:
    """Per pair at mid-face, at its own s."""
    return loading.at_mid_face(hertz_contacts(loading, loading.expand_to_rows(s), width).pressure)[:, 0]
