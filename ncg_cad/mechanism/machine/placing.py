"""A machine's gears and shafts, each in its place at one input angle in radians."""

from collections.abc import Mapping

from ncg_cad.base.errors import InputError
from ncg_cad.base.palette import SHAFT, gear_colour
from ncg_cad.mechanism.solved.mechanism import Mechanism, Shaft
from ncg_cad.parts.body.blueprint import Blueprint, Placed
from ncg_cad.parts.body.prisms import Prism

from .machine import Machine

_OVERHANG = 0.5  # of a shaft's diameter, beyond the train


def placed_gears(machine: Machine, phi: float, others: Mapping[str, Blueprint] | None = None) -> list[Placed]:
    """`others` stand in for the gears of the same names."""
    found = []
    for gear in machine.components:
        angle, shift = gear.pose(phi)
        shape, origin = (
            (others or {}).get(gear.name, gear.part.blueprint),
            (float(shift.real), float(shift.imag), gear.z),
        )
        found.append(Placed(gear.name, shape, origin, float(angle), gear_colour(gear.colour)))
    return found


def placed_shafts(mechanism: Mechanism, phi: float) -> list[Placed]:
    return [_shaft(mechanism, shaft, phi) for shaft in mechanism.shafts if shaft.bored]


def _shaft(mechanism: Mechanism, shaft: Shaft, phi: float) -> Placed:
    # The smallest bore passes through all of them.
    gear = min(shaft.bored, key=lambda place: (place.member.body.bore or 0, place.member.body.bore_shape == "round"))
    diameter, profile = gear.member.body.bore, gear.member.body.bore_profile()
    if diameter is None or profile is None:
        raise InputError(f"{shaft.name} needs a bore in each of its gears; give them one, or leave the shafts out")
    bottom, top = mechanism.shaft_span(shaft)
    bottom -= _OVERHANG * diameter * (bottom <= min(place.z for place in mechanism.places))
    top += _OVERHANG * diameter * (top >= max(place.top for place in mechanism.places))
    origin = shaft.axis.real, shaft.axis.imag, 0.0
    return Placed(shaft.name, Prism(profile, bottom, top), origin, float(gear.pose(phi).angle), SHAFT)
