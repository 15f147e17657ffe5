"""The usual measurements of a round gear's tooth thickness: over two pins, and the span over several teeth.

Both follow from where one pin rests, by the formulas of ISO 21771. Each is a pair of limits in mm: that of the model,
and that of the thinnest teeth that are allowed.
"""

import math
from typing import NamedTuple

from ncg_cad.mechanism.machine.part import Part

from .pins import PinMeasurements


class Span(NamedTuple):
    """The base tangent length W_k, which a disc micrometer measures."""

    teeth: int
    limits: tuple[float, float]


def reference_helix_angle(part: Part) -> float:
    """Return a round gear's helix angle β on its reference cylinder, in radians.

    With profile shifts, the gear rolls on another cylinder, on which its layout has the angle. The lead is the same.
    """
    tan_beta_per_radius = math.sqrt(part.layout.trace.transverse_factor**2 - 1) * abs(
        part.layout.centrode.curvature_range[1]
    )
    return math.asin(tan_beta_per_radius * part.layout.tooth_count * part.member.cutter_setup.module / 2)


def two_pin_limits(part: Part, pins: PinMeasurements) -> tuple[float, float] | None:
    """Return the measurement over two pins in opposite spaces, or between them in a ring. It is None unless round."""
    if not part.layout.is_circular or part.member.slides or pins.missing:
        return None
    count, diameter = part.layout.tooth_count, pins.diameter * (-1 if part.member.blank.is_ring else 1)
    chord_factor = math.cos(math.pi / 2 / count) if count % 2 else 1.0  # With an odd count, no space is opposite.
    model, thin = (
        (2 * float(value[0]) - diameter) * chord_factor + diameter for value in (pins.over_pin, pins.over_pin_thin)
    )
    return model, thin


def span(part: Part, pins: PinMeasurements, pressure_angle: float) -> Span | None:
    """Return the span of a round gear with symmetric involute teeth of this normal pressure angle in degrees.

    The result is None for a ring, and for a helical gear whose face is too narrow for the micrometer to span it.
    """
    layout = part.layout
    if not layout.is_circular or part.member.blank.held_by != "shaft" or layout.trace.has_point_contact:
        return None
    count, module, alpha = layout.tooth_count, part.member.cutter_setup.module, math.radians(pressure_angle)
    center_radius = abs(complex(pins.centers[0]))
    pitch_radius = float(abs(part.member.blank.points_at_teeth(0, 0)[0]))
    beta = reference_helix_angle(part)
    base_helix = math.asin(math.sin(beta) * math.cos(alpha))
    normal_base_diameter = count * module * math.cos(alpha)
    base_radius = normal_base_diameter / 2 / math.cos(base_helix)

    def half_space_angle(radius: float) -> float:
        """Return half the angle of a tooth space on the base circle, if the pin's centre is at this radius."""
        alpha_at_pin = math.acos(base_radius / radius)
        return pins.diameter / normal_base_diameter - (math.tan(alpha_at_pin) - alpha_at_pin)

    thin_radius = center_radius + float(pins.over_pin_thin[0] - pins.over_pin[0])
    if min(thin_radius, pitch_radius + layout.rack.addendum - module) <= base_radius:
        return None
    # The anvils are to touch halfway up the working depth.
    ideal = 2 * math.sqrt((pitch_radius + layout.rack.addendum - module) ** 2 - base_radius**2) / math.cos(base_helix)
    teeth = max(round((ideal / normal_base_diameter + half_space_angle(center_radius)) * count / math.pi), 2)
    model, thin = (
        normal_base_diameter * (teeth * math.pi / count - half_space_angle(r)) for r in (center_radius, thin_radius)
    )
    bottom, top = layout.trace.z_range(layout.width)
    return Span(teeth, (model, thin)) if model * math.sin(base_helix) < 0.9 * (top - bottom) else None
