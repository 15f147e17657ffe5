"""The Hertz pressure on the flanks, from the real curvatures of each tooth, at the points where the standards rate it.

ISO 6336-2 and AGMA 2001 compare their allowable stresses with the pressure at one place. For a spur tooth, that is its
inner point of single contact, under the whole force. For helical teeth it is the middle of the path of contact, with
the force spread over the lines of contact. Between overlap ratios of 0 and 1, the two pressures are blended.

ISO's limits for pitting go with ISO's form of this rule, which credits spur teeth too with some sharing of the load.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.flanks.curvature import principal_curvatures
from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.base.numeric import Array, ArrayOrFloat

from .hertz import line_contact, point_contact


class HertzContacts(NamedTuple):
    """The contact of flanks at some arc lengths. Each array has the axes (row of the engagement, position)."""

    force: Array  # the transverse normal force on all teeth together, in N, without the load factors
    force_per_width: Array  # the part of that force which bends this tooth's root, in N per mm of face width
    pressure: Array  # the peak Hertz pressure, in MPa, with the load factors
    semi_major_axis: Array  # that of the contact ellipse, in mm; it is infinite for line contact


class ContactStress(NamedTuple):
    """The contact stresses of a mesh, in MPa with the load factors. Each has the axes (gear, pair of flanks)."""

    rated: Array  # the Hertz pressure at the place where the standards rate it
    pitting: Array  # the contact stress σ_H by the formula of ISO 6336-2
    peak: Array  # the highest pressure anywhere on the path of contact, and at least `rated`
    force: Array  # the largest transverse normal force of each pair, in N, without the load factors
    overruns_face: bool  # whether the ellipse of a point contact is ever longer than the face is wide


def hertz_contacts(loaded_mesh: LoadedMesh, s: Array, width: ArrayOrFloat | None = None) -> HertzContacts:
    """Return the force and the Hertz pressure at the arc lengths `s`, with the axes (row of the engagement, position).

    `width` is the total face width in mm that shares the force. By default it is that of all flanks which are in
    contact at s, and tip relief is then taken into account.
    """
    engagement = loaded_mesh.engagement
    contacts = [engagement.contact_at(k, s) for k in (0, 1)]
    induced_curvature, normal_z = engagement.induced_curvature(contacts)
    max_curvature, min_curvature = principal_curvatures(*induced_curvature)
    force = loaded_mesh.transverse_force(s, contacts[0].local_normal)
    contact_modulus = loaded_mesh.load.contact_modulus
    # A helix lengthens the line of contact as much as it raises the force, so this is also the load along that line.
    force_per_width = force / (loaded_mesh.width_in_contact(s) if width is None else width)
    if width is None:
        # Where pairs share the force, a relieved tip takes up its part only as the other pair deflects.
        deflection = np.maximum(force / loaded_mesh.effective_width / loaded_mesh.single_stiffness, 1e-12)
        relief_factor = np.clip(1 - engagement.tip_relief(contacts) / deflection, 0, 1)
        force_per_width = np.where(
            force_per_width * loaded_mesh.effective_width < 0.999 * force,
            force_per_width * relief_factor,
            force_per_width,
        )
    factored_line_load = force_per_width * loaded_mesh.load.combined_factor
    pressure = line_contact(factored_line_load, np.maximum(max_curvature, 1e-9), contact_modulus)[0]
    semi_major_axis = np.full_like(s, np.inf)
    if loaded_mesh.trace.has_point_contact:
        normal_force = factored_line_load * loaded_mesh.effective_width / np.sqrt(1 - normal_z**2)
        peak_pressure, semi_major_axis, _ = point_contact(
            normal_force, np.maximum(max_curvature, 1e-9), min_curvature, contact_modulus
        )
        # An ellipse that overruns the face is cut short, and the load that it loses goes to the rest. The load along
        # the ellipse is a parabola, whose integral gives the fraction of the force that lies on the face.
        length_fraction = np.minimum(loaded_mesh.effective_width / 2 / semi_major_axis, 1)
        force_fraction = 1.5 * length_fraction - 0.5 * length_fraction**3
        # On its way down to the root, the load spreads by about a module on either side.
        loaded_root_width = np.minimum(
            semi_major_axis * force_fraction / 0.75 + 2 * loaded_mesh.mesh.driver.rack.module,
            loaded_mesh.effective_width,
        )
        pressure = peak_pressure / np.sqrt(force_fraction)
        force_per_width = force_per_width * loaded_mesh.effective_width / loaded_root_width
    return HertzContacts(force, force_per_width, pressure, semi_major_axis)


def contact_stress(loaded_mesh: LoadedMesh) -> ContactStress:
    """Return the rated and the peak contact stresses of both gears, for every pair of flanks on one side of a mesh."""
    engagement = loaded_mesh.engagement
    mid_path_s = loaded_mesh.at_mid_face(engagement.start + engagement.end)[:, 0] / 2
    pitch_point_s = engagement.flanks[0].flank(0 * engagement.start).s  # the flank parameter is 0 on the centrode
    pitch_point_s = loaded_mesh.at_mid_face(np.clip(pitch_point_s, engagement.start, engagement.end))[:, 0]
    fewest_pairs = loaded_mesh.min_pairs_in_contact
    *spur_pressures, helical_pressure, pitch_pressure = _mid_face_pressures(
        loaded_mesh,
        [*loaded_mesh.inner_single_contact_points(), mid_path_s, pitch_point_s],
        sharing_pairs=[fewest_pairs, fewest_pairs, np.maximum(loaded_mesh.contact_ratio, 1), 1],
    )
    # Rate the teeth as spur teeth and as helical teeth, and blend the two pressures by the overlap ratio.
    # ISO's helix angle factor Z_β allows for the uneven load along a line of contact.
    helical_pressure = helical_pressure / np.sqrt(np.cos(loaded_mesh.helix_angle))
    eps_beta = min(loaded_mesh.effective_overlap_ratio, 1)
    rated = np.array([(1 - eps_beta) * spur_pressure + eps_beta * helical_pressure for spur_pressure in spur_pressures])

    # Seek the peak at even steps along each pair's path of contact, and just inside both ends of single contact.
    single_contact_s = np.hstack(
        [loaded_mesh.expand_to_rows(s) for s in loaded_mesh.outer_single_contact_points()]
    ) + loaded_mesh.side * np.array([-1e-7, 1e-7])
    even_s = engagement.start + (engagement.end - engagement.start) * np.linspace(1e-6, 1 - 1e-6, 41)
    path = hertz_contacts(loaded_mesh, np.hstack([even_s, np.clip(single_contact_s, engagement.start, engagement.end)]))
    max_force, peak = (engagement.group_by_pair(values).max(axis=(1, 2)) for values in (path.force, path.pressure))
    overruns_face = bool(
        loaded_mesh.trace.has_point_contact and path.semi_major_axis.max() > loaded_mesh.effective_width / 2
    )
    return ContactStress(
        rated,
        _iso_contact_stress(loaded_mesh, np.array(spur_pressures), pitch_pressure, rated),
        np.maximum(peak, rated),
        max_force,
        overruns_face,
    )


def _iso_contact_stress(
    loaded_mesh: LoadedMesh, inner_pressure: Array, pitch_pressure: Array, rated_pressure: Array
) -> Array:
    """Return ISO 6336-2's σ_H in MPa: the pressure at the pitch point, times Z_ε, Z_β, and Z_B or Z_D.

    The arrays have the axes (gear, pair of flanks), but `pitch_pressure` is the same for both gears. `inner_pressure`
    is that at the inner point of single contact. The standard does not cover point contact or cycloid flanks, for which
    `rated_pressure` is returned.
    """
    if loaded_mesh.trace.has_point_contact or loaded_mesh.mesh.driver.rack.breakpoints:
        return rated_pressure
    eps_beta = min(loaded_mesh.effective_overlap_ratio, 1)
    eps_alpha = np.clip(loaded_mesh.contact_ratio, 1, 2.5)
    Z_eps = np.sqrt((4 - eps_alpha) / 3 * (1 - eps_beta) + eps_beta / eps_alpha)
    # This is the pitch pressure times Z_B or Z_D, which are at least 1. The square root puts the whole force on one
    # pair, since `inner_pressure` shares it among the fewest pairs that are in contact.
    single_pair_pressure = np.maximum(
        eps_beta * pitch_pressure + (1 - eps_beta) * inner_pressure * np.sqrt(loaded_mesh.min_pairs_in_contact),
        pitch_pressure,
    )
    return single_pair_pressure * Z_eps / np.sqrt(np.cos(loaded_mesh.helix_angle))


def _mid_face_pressures(loaded_mesh: LoadedMesh, places: list[Array], sharing_pairs: list[ArrayOrFloat]) -> Array:
    """Return the Hertz pressures in MPa in the middle section, with the axes (place, pair of flanks).

    Each of the `places` has one arc length for each pair of flanks. `sharing_pairs` says for each place how many pairs
    share the force there.
    """
    s, pair_counts = (
        np.hstack([loaded_mesh.expand_to_rows(column) for column in np.broadcast_arrays(*columns)])
        for columns in (places, sharing_pairs)
    )
    return loaded_mesh.at_mid_face(hertz_contacts(loaded_mesh, s, pair_counts * loaded_mesh.effective_width).pressure).T
