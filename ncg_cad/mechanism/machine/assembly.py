"""A machine's gears, plates and shafts, each in its place at one input angle in radians."""

from collections.abc import Mapping

from ncg_cad.base.errors import InputError
from ncg_cad.base.palette import SHAFT_COLOR, gear_color
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.blueprint import Blueprint, PlacedShape
from ncg_cad.parts.body.prisms import Prism

from .machine import Machine

_SHAFT_OVERHANG = 0.5  # of a shaft's diameter, beyond the train


def placed_parts(
    machine: Machine, phi: float, shafts: bool, replacements: Mapping[str, Blueprint] | None = None
) -> list[PlacedShape]:
    """`others` stand in for the gears of the same names."""
    found = []
    for gear in machine.components:
        shape = (replacements or {}).get(gear.name, gear.part.blueprint)
        found.append(
            PlacedShape(gear.name, shape, *_position_and_angle(gear.pose(phi), gear.z), gear_color(gear.color_index))
        )
    found += [
        PlacedShape(own.name, own.plate, *_position_and_angle(own.pose(phi), own.z), own.color)
        for own in machine.plates
    ]
    return found + [
        _placed_shaft(machine.mechanism, shaft, phi)
        for shaft in machine.mechanism.shafts
        if shafts and shaft.bored_gears
    ]


def _position_and_angle(pose: Pose, z: float) -> tuple[tuple[float, float, float], float]:
    return (float(pose.translation.real), float(pose.translation.imag), z), float(pose.angle)


def _placed_shaft(mechanism: Mechanism, shaft: Shaft, phi: float) -> PlacedShape:
    gear = shaft.smallest_bore_gear
    assert gear
    diameter = gear.member.body.bore
    profile = gear.member.body.bore_profile()
    if diameter is None or profile is None:
        raise InputError(
            f"{shaft.name} needs a bore in each of its gears; give them one, or leave the shafts out",
            code="missing-key",
        )
    bottom, top = mechanism.shaft_span(shaft)
    is_carried = shaft.frame.is_carrier  # and then ends flush, so that arms pass over it
    if bottom <= min(place.z for place in mechanism.placements) and not (is_carried and shaft.number):
        bottom -= _SHAFT_OVERHANG * diameter
    if top >= max(place.top for place in mechanism.placements) and not is_carried:
        top += _SHAFT_OVERHANG * diameter
    return PlacedShape(shaft.name, Prism(profile, bottom, top), *_position_and_angle(gear.pose(phi), 0.0), SHAFT_COLOR)
