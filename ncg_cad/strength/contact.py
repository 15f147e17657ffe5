"""Forces, Lewis stress and Hertz pressure for one repeat of a stage's teeth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.curvature import principal
from ..numeric import Array
from ..splines.band import section_at
from .hertz import line_contact, point_contact
from .lewis import beam, lewis_stress
from .loading import LoadedMesh


class Contacts(NamedTuple):
    """Per row of the engagement and moment."""

    force: Array  # transverse, N, on all teeth together
    per_width: Array  # N per mm of face, as the root feels it
    pressure: Array
    long_axis: Array  # of point contact; infinite for line contact


@dataclass(frozen=True)
class Formulas:
    """Per pair of flanks; the first axis of 2 is driver and mate."""

    force: Array
    lewis: Array
    geometry_factor: Array
    concentration: Array
    pressure: Array
    spills: bool  # a point contact's ellipse is longer than the face


def contacts(loading: LoadedMesh, s: Array, alone: bool = False) -> Contacts:
    """With `alone`, one pair of teeth carries everything."""
    both = loading.engagement
    touches = [both.touch(k, s) for k in (0, 1)]
    induced, axial = both.induced_curvature(touches)
    larger, smaller = principal(*induced)
    force, modulus = loading.force(s, touches[0].facing), loading.load.contact_modulus
    # The helix lengthens the line of contact as much as it raises the force.
    per_width = force / (loading.face if alone else loading.carrying(s))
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


def load_positions(loading: LoadedMesh, k: int, at_tip: bool) -> tuple[Array, Array]:
    """Per row, the s and the flank parameter at which gear k's teeth are bent worst."""
    both = loading.engagement
    if at_tip:
        return both.flanks[k].flank(both.high[k]).s, both.high[k]
    s = np.repeat(loading.single_contact()[k], both.sections)[:, None]
    return s, both.touch(k, s).t


def formulas(loading: LoadedMesh, at_tip: bool) -> Formulas:
    both = loading.engagement
    # Even moments of each pair's contact, and the two at which it has just begun to carry alone.
    edges = np.repeat(np.column_stack(loading.single_contact()), both.sections, axis=0) + np.array([-1e-7, 1e-7])
    shares = np.linspace(1e-6, 1 - 1e-6, 41)
    found = contacts(
        loading, np.hstack([both.start + (both.end - both.start) * shares, np.clip(edges, both.start, both.end)])
    )

    def worst(values: Array) -> Array:
        return both.grouped(values).max(axis=(1, 2))

    results = []
    for k, part in enumerate(loading.checked.parts):
        at, t = load_positions(loading, k, at_tip)
        touch, layout = both.at(k, t), part.layout
        is_line = len(loading.heights) > 1 and not at_tip
        per_width = (
            worst(found.per_width) if is_line else loading.at_middle(contacts(loading, at, alone=True).per_width)[:, 0]
        )
        z = loading.heights[len(loading.heights) // 2]
        contour, side, angle = (
            section_at(part.generated[::-1], z),
            loading.side * (1 - 2 * k),
            loading.mesh.pressure_angle(1),
        )
        for n, (tooth, row) in enumerate(zip(both.teeth(k), loading.at_middle(np.arange(len(at))), strict=True)):
            axis = complex(layout.curve.outward * layout.curve.at(layout.middle(tooth) + loading.trace.advance(z))[1])
            bent = beam(
                contour, int(layout.on_gear(tooth)), side, axis, touch.point[row, 0], touch.normal[row, 0], angle
            )
            tangential, module = max(per_width[n] * abs(touch.facing[row, 0].real), 1e-9), layout.pitch / np.pi
            # AGMA takes the tooth in the normal plane, where it is thinner by the helix.
            per_force = bent.nominal * bent.concentration * loading.trace.transverse_factor
            factor = tangential / max(per_width[n] * per_force * module, 1e-9)
            results.append(
                (
                    lewis_stress(tangential, module, 1.0, factor, loading.load.combined_factor),
                    factor,
                    bent.concentration,
                )
            )
    lewis, factors, concentration = np.array(results).T.reshape(3, 2, -1)
    spills = bool(loading.trace.has_point_contact and found.long_axis.max() > loading.face / 2)
    return Formulas(worst(found.force), lewis, factors, concentration, worst(found.pressure), spills)
