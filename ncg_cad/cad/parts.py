"""A train as named, placed kernel solids."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from ..body.prisms import Prism
from ..errors import InputError, within
from ..model.gear import Gear
from ..model.mounts import shaft_span
from ..model.train import Train
from ..palette import SHAFT, gear_colour
from .solids import gear_solid, location, prism_solid

_SOLIDS: WeakKeyDictionary[Gear, Any] = WeakKeyDictionary()
_OVERHANG = 0.5  # of a shaft's diameter, beyond the train


@dataclass(frozen=True)
class NamedSolid:
    name: str
    solid: Any
    location: Any
    colour: tuple[float, float, float]


def solid_of(gear: Gear) -> Any:
    if gear not in _SOLIDS:
        # A chamfer or a groove is fitted all the way round, so it repeats only nearly.
        copies = gear._stage.layouts[gear._index].copies if len(gear._bands) < 3 else 1
        _SOLIDS[gear] = gear_solid(gear._bands, gear._features, copies)
    return _SOLIDS[gear]


def parts(
    train: Train, angle: float | None, shafts: bool = False, solids: dict[str, Any] | None = None
) -> list[NamedSolid]:
    """`solids` stand in for the gears of the same names."""
    train.check()
    phi, found = train._pose(angle), []
    for k, mount in enumerate(train._mounts):
        with within(mount.name):
            solid = solids[mount.name] if solids else solid_of(mount.gear)
        found.append(
            NamedSolid(
                mount.name, solid, location(mount.centre, mount.z, float(mount.turn(train._chain, phi))), gear_colour(k)
            )
        )
    for shaft in train._shafts if shafts else ():
        if not shaft.mounts:
            continue
        bored = [(body.bore, body.bore_profile(), mount) for mount in shaft.mounts if (body := mount.gear.body).bore]
        if len(bored) < len(shaft.mounts):
            raise InputError(f"{shaft.name} needs a bore in each of its gears; give them one, or leave the shafts out")
        # The smallest bore passes through all of them.
        diameter, profile, mount = min(bored, key=lambda item: (item[0], item[2].gear.body.bore_shape == "round"))
        assert profile is not None
        bottom, top = shaft_span(shaft, train._shafts, train.through_shafts)
        lowest, highest = (
            edge(m.z + share * m.gear.height for m in train._mounts) for edge, share in ((min, 0), (max, 1))
        )
        extra = _OVERHANG * diameter
        solid = prism_solid(Prism(profile, bottom - extra * (bottom <= lowest), top + extra * (top >= highest)))
        found.append(
            NamedSolid(shaft.name, solid, location(shaft.centre, 0, float(mount.turn(train._chain, phi))), SHAFT)
        )
    return found
