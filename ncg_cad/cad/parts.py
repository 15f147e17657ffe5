"""A machine as named, placed kernel solids."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from ..body.prisms import Prism
from ..errors import InputError, within
from ..machine.machine import Machine
from ..machine.part import Part
from ..mechanism.mechanism import Mechanism, Shaft
from ..palette import SHAFT, gear_colour
from .solids import gear_solid, location, prism_solid

_SOLIDS: WeakKeyDictionary[Part, Any] = WeakKeyDictionary()
_OVERHANG = 0.5  # of a shaft's diameter, beyond the train


@dataclass(frozen=True)
class NamedSolid:
    name: str
    solid: Any
    location: Any
    colour: tuple[float, float, float]


def solid_of(part: Part) -> Any:
    if part not in _SOLIDS:
        # A chamfer or a groove is fitted all the way round, so it repeats only nearly.
        copies = part.layout.copies if len(part.bands) < 3 else 1
        _SOLIDS[part] = gear_solid(part.bands, part.features, copies)
    return _SOLIDS[part]


def placed_gears(machine: Machine, phi: float, solids: Mapping[str, Any] | None = None) -> list[NamedSolid]:
    """At an input angle in radians. `solids` stand in for the gears of the same names."""
    found = []
    for gear in machine.components:
        with within(gear.name):
            solid = solids[gear.name] if solids and gear.name in solids else solid_of(gear.part)
        angle, shift = gear.pose(phi)
        found.append(
            NamedSolid(gear.name, solid, location(complex(shift), gear.z, float(angle)), gear_colour(gear.colour))
        )
    return found


def placed_shafts(mechanism: Mechanism, phi: float) -> list[NamedSolid]:
    return [_shaft(mechanism, shaft, phi) for shaft in mechanism.shafts if shaft.bored]


def _shaft(mechanism: Mechanism, shaft: Shaft, phi: float) -> NamedSolid:
    # The smallest bore passes through all of them.
    gear = min(shaft.bored, key=lambda place: (place.member.body.bore or 0, place.member.body.bore_shape == "round"))
    diameter, profile = gear.member.body.bore, gear.member.body.bore_profile()
    if diameter is None or profile is None:
        raise InputError(f"{shaft.name} needs a bore in each of its gears; give them one, or leave the shafts out")
    bottom, top = mechanism.shaft_span(shaft)
    bottom -= _OVERHANG * diameter * (bottom <= min(place.z for place in mechanism.places))
    top += _OVERHANG * diameter * (top >= max(place.top for place in mechanism.places))
    where = location(shaft.axis, 0, float(gear.pose(phi).angle))
    return NamedSolid(shaft.name, prism_solid(Prism(profile, bottom, top)), where, SHAFT)
