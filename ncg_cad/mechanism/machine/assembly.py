"""The shapes of a machine's gears, plates and shafts, each at its place for one input angle."""

from collections.abc import Mapping

from ncg_cad.base.errors import InputError
from ncg_cad.base.palette import SHAFT_COLOR, gear_color
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.prisms import Prism

from .machine import Machine

_SHAFT_OVERHANG = 0.5  # the length by which a shaft stands out from the train, over the shaft's diameter


def placed_parts(
    machine: Machine, phi: float, shafts: bool, replacements: Mapping[str, Blueprint] | None = None
) -> list[PlacedShape]:
    """Return the gears, the plates and, if `shafts` is set, the shafts, placed for the input angle `phi` in radians.

    `replacements` holds blueprints, by gear name, to use in place of those gears' blueprints.
    """
    shapes = []
    for gear in machine.components:
        blueprint = (replacements or {}).get(gear.name, gear.part.blueprint)
        shapes.append(
            PlacedShape(gear.name, blueprint, *position_and_angle(gear.pose(phi), gear.z), gear_color(gear.color_index))
        )
    shapes += [
        PlacedShape(placed.name, placed.plate, *position_and_angle(placed.pose(phi), placed.z), placed.color)
        for placed in machine.plates
    ]
    return shapes + [
        _placed_shaft(machine.mechanism, shaft, phi)
        for shaft in machine.mechanism.shafts
        if shafts and shaft.bored_gears
    ]


def position_and_angle(pose: Pose, z: float) -> tuple[tuple[float, float, float], float]:
    """Return a single pose at the height `z` as plain floats: its origin (x, y, z) in mm, and its angle in radians."""
    return (float(pose.translation.real), float(pose.translation.imag), z), float(pose.angle)


def _placed_shaft(mechanism: Mechanism, shaft: Shaft, phi: float) -> PlacedShape:
    """Return a shaft as a prism with the section of its smallest bore. Raise InputError if a gear on it has no bore."""
    gear = shaft.smallest_bore_gear
    assert gear
    diameter = gear.member.body.bore
    profile = gear.member.body.bore_profile()
    if diameter is None or profile is None:
        raise InputError(
            f"{shaft.name} cannot be modelled, because a gear on it has no bore; "
            "give each of its gears a `bore`, or leave the shafts out",
            code="missing-key",
        )
    # An end that reaches the bottom or the top of the train stands out a little. On a carrier, all ends are flush so
    # that arms can pass over them, except for the lower end of the first shaft.
    bottom, top = mechanism.shaft_span(shaft)
    is_carried = shaft.frame.is_carrier
    if bottom <= min(placement.z for placement in mechanism.placements) and not (is_carried and shaft.number):
        bottom -= _SHAFT_OVERHANG * diameter
    if top >= max(placement.top for placement in mechanism.placements) and not is_carried:
        top += _SHAFT_OVERHANG * diameter
    return PlacedShape(shaft.name, Prism(profile, bottom, top), *position_and_angle(gear.pose(phi), 0.0), SHAFT_COLOR)
