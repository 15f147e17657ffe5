"""Forces, Lewis stress and Hertz pressure for one repeat of a stage's teeth."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.engagement import principal
from ..numeric import Array
from ..splines.band import section_at
from .forces import Duty
from .hertz import line_contact, point_contact
from .lewis import beam, lewis_stress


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


def contacts(duty: Duty, s: Array, alone: bool = False) -> Contacts:
    """With `alone`, one pair of teeth carries everything."""
    both = duty.engagement
    touches = [both.touch(k, s) for k in (0, 1)]
    induced, axial = both.induced_curvature(touches)
    larger, smaller = principal(*induced)
    force, modulus = duty.force(s, touches[0]), duty.load.contact_modulus
    # The helix lengthens the line of contact as much as it raises the force.
    per_width = force / (duty.face if alone else duty.carrying(s))
    loaded = per_width * duty.load.combined_factor
    pressure, long_axis = line_contact(loaded, np.maximum(larger, 1e-9), modulus)[0], np.full_like(s, np.inf)
    if duty.pair.trace.has_point_contact:
        normal = loaded * duty.face / np.sqrt(1 - axial**2)
        peak, long_axis, _ = point_contact(normal, np.maximum(larger, 1e-9), smaller, modulus)
        # An ellipse that overruns the face is cut short, and the load that it loses goes to the rest.
        inside = np.minimum(duty.face / 2 / long_axis, 1)
        share = 1.5 * inside - 0.5 * inside**3
        # By the root, the load has spread by about a module on either side.
        bearing = np.minimum(long_axis * share / 0.75 + 2 * duty.pair.module, duty.face)
        pressure, per_width = peak / np.sqrt(share), per_width * duty.face / bearing
    return Contacts(force, per_width, pressure, long_axis)


def load_positions(duty: Duty, k: int, at_tip: bool) -> tuple[Array, Array]:
    """Per row, the s and the flank parameter at which gear k's teeth are bent worst."""
    both = duty.engagement
    if at_tip:
        return both.flanks[k].flank(both.high[k]).s, both.high[k]
    s = np.repeat(duty.single_contact()[k], both.sections)[:, None]
    return s, both.touch(k, s).t


def formulas(duty: Duty, at_tip: bool) -> Formulas:
    both, pair = duty.engagement, duty.pair
    stage, middle = pair._stage, len(duty.heights) // 2
    edges = np.repeat(np.column_stack(duty.single_contact()), both.sections, axis=0) + np.array([-1e-7, 1e-7])
    shares = np.linspace(1e-6, 1 - 1e-6, 41)
    s = np.hstack([both.start + (both.end - both.start) * shares, np.clip(edges, both.start, both.end)])
    found = contacts(duty, s)

    def worst(values: Array) -> Array:
        return both.grouped(values).max(axis=(1, 2))

    results = []
    for k, layout in enumerate(stage.layouts):
        at, t = load_positions(duty, k, at_tip)
        touch, alone = both.at(k, t), contacts(duty, at, alone=True)
        line = len(duty.heights) > 1 and not at_tip
        per_width = worst(found.per_width) if line else both.grouped(alone.per_width)[:, middle, 0]
        contour = section_at(pair._made.bands[stage.layouts[k]][::-1], duty.heights[middle])
        angle, rows = math.radians(pair.pressure_angle[0]), both.grouped(np.arange(len(at)))[:, middle]
        for n, row in enumerate(rows):
            centre = np.array([(n + 0.5 * (1 - k)) * layout.pitch + stage.trace.advance(duty.heights[middle])])
            tooth, turn = duty.tooth(k, n)
            axis = layout.curve.outward * layout.curve.at(centre)[1][0] * turn
            bent = beam(contour, tooth, 1 - 2 * k, axis, touch.point[row, 0] * turn, touch.normal[row, 0] * turn, angle)
            tangential, module = per_width[n] * abs(touch.facing[row, 0].real), layout.pitch / np.pi
            # AGMA takes the tooth in the normal plane, where it is thinner by the helix.
            per_force = bent.nominal * bent.concentration * stage.trace.transverse_factor
            factor = max(tangential, 1e-9) / max(per_width[n] * per_force * module, 1e-9)
            results.append(
                (
                    lewis_stress(max(tangential, 1e-9), module, 1.0, factor, duty.load.combined_factor),
                    factor,
                    bent.concentration,
                )
            )
    lewis, factors, concentration = np.array(results).T.reshape(3, 2, -1)
    spills = bool(stage.trace.has_point_contact and found.long_axis.max() > duty.face / 2)
    return Formulas(worst(found.force), lewis, factors, concentration, worst(found.pressure), spills)
