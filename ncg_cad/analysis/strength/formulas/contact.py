"""Hertz pressure on the flanks, rated where the standards rate it, with each tooth's own curvatures.

ISO 6336-2 and AGMA 2001 hold their allowables against the pressure at one place: for a spur tooth
its inner point of single contact, under the whole force; for helical teeth the middle of the path,
with the force spread over the lines of contact. Between an overlap ratio of 0 and 1 the two are blended.
ISO's limits for pitting go with its own form of this, which credits spur teeth too with some sharing.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.flanks.curvature import principal
from ncg_cad.analysis.strength.forces.loading import LoadedMesh
from ncg_cad.base.numeric import Array, ArrayOrFloat

from .hertz import line_contact, point_contact


class Contacts(NamedTuple):
    """Per row of the engagement and moment."""

    force: Array  # transverse, N, on all teeth together
    per_width: Array  # N per mm of face, as the root feels it
    pressure: Array
    long_axis: Array  # of point contact; infinite for line contact


class ContactStress(NamedTuple):
    rated: Array  # (gear, pair of flanks)
    pitting: Array  # the same by ISO 6336-2
    peak: Array  # the same: the highest anywhere on the path
    force: Array  # per pair: the largest
    spills: bool  # a point contact's ellipse is longer than the face


def contacts(loading: LoadedMesh, s: Array, width: ArrayOrFloat | None = None) -> Contacts:
    """`width` is that of the flanks which share the force; by default, of all that are in contact at s."""
    both = loading.engagement
    touches = [both.touch(k, s) for k in (0, 1)]
    induced, axial = both.induced_curvature(touches)
    larger, smaller = principal(*induced)
    force, modulus = loading.force(s, touches[0].facing), loading.load.contact_modulus
    # The helix lengthens the line of contact as much as it raises the force.
    per_width = force / (loading.carrying(s) if width is None else width)
    if width is None:  # a relieved tip takes up its share only as the other pair gives way
        gives = np.maximum(force / loading.face / loading.stiffness, 1e-12)
        relieved = np.clip(1 - both.tip_relief(touches) / gives, 0, 1)
        per_width = np.where(per_width * loading.face < 0.999 * force, per_width * relieved, per_width)
    loaded = per_width * loading.load.combined_factor
    pressure, long_axis = line_contact(loaded, np.maximum(larger, 1e-9), modulus)[0], np.full_like(s, np.inf)
    if loading.trace.has_point_contact:
        normal = loaded * loading.face / np.sqrt(1 - axial**2)
        peak, long_axis, _ = point_contact(normal, np.maximum(larger, 1e-9), smaller, modulus)
        # An ellipse that overruns the face is cut short, and the load that it loses goes to the rest.
        inside = np.minimum(loading.face / 2 / long_axis, 1)
        share = 1.5 * inside - 0.5 * inside**3
        # By the root, the load has spread by about a module on either side.
        bearing = np.minimum(long_axis * share / 0.75 + 2 * loading.mesh.driver.rack.module, loading.face)
        pressure, per_width = peak / np.sqrt(share), per_width * loading.face / bearing
    return Contacts(force, per_width, pressure, long_axis)


def contact_stress(loading: LoadedMesh) -> ContactStress:
    both = loading.engagement
    spur = [_pressure(loading, s, loading.face * loading.sharing) for s in loading.inner_points()]
    middle = loading.at_middle(both.start + both.end)[:, 0] / 2
    helical = _pressure(loading, middle, loading.face * loading.per_row(np.maximum(loading.contact_ratio, 1)))
    helical = helical / np.sqrt(np.cos(loading.helix_angle))  # ISO's helix factor, for the uneven load along a line
    share = min(loading.overlap, 1)
    rated = np.array([(1 - share) * own + share * helical for own in spur])

    # Even moments of each pair's contact, and the two at which it has just begun to carry alone.
    edges = np.hstack([loading.per_row(s) for s in loading.single_contact()]) + loading.side * np.array([-1e-7, 1e-7])
    moments = both.start + (both.end - both.start) * np.linspace(1e-6, 1 - 1e-6, 41)
    path = contacts(loading, np.hstack([moments, np.clip(edges, both.start, both.end)]))
    force, peak = (both.grouped(values).max(axis=(1, 2)) for values in (path.force, path.pressure))
    spills = bool(loading.trace.has_point_contact and path.long_axis.max() > loading.face / 2)
    return ContactStress(rated, _pitting(loading, np.array(spur), rated), np.maximum(peak, rated), force, spills)


def _pitting(loading: LoadedMesh, inner: Array, rated: Array) -> Array:
    """The pressure at the pitch point, times Zε, Zβ, and ZB or ZD. `inner` is that at either gear's inner point."""
    if loading.trace.has_point_contact or loading.mesh.driver.rack.breakpoints:  # which the standard does not cover
        return rated
    both, overlap, ratio = loading.engagement, min(loading.overlap, 1), np.clip(loading.contact_ratio, 1, 2.5)
    at_pitch = both.flanks[0].flank(0 * both.start).s
    pressure = _pressure(loading, loading.at_middle(np.clip(at_pitch, both.start, both.end))[:, 0], loading.face)
    sharing = np.sqrt((4 - ratio) / 3 * (1 - overlap) + overlap / ratio)
    single = np.maximum(overlap * pressure + (1 - overlap) * inner * np.sqrt(loading.sharing), pressure)
    return single * sharing / np.sqrt(np.cos(loading.helix_angle))


def _pressure(loading: LoadedMesh, s: Array, width: ArrayOrFloat) -> Array:
    """Per pair at mid-face, at its own s."""
    return loading.at_middle(contacts(loading, loading.per_row(s), width).pressure)[:, 0]
