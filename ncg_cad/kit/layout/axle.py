"""One fixed axle, with the gears that turn on it, the spacers and pins that join them, and the cap over them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ncg_cad.kit.making.process import END_FLOAT, MIN_WALL, Mount, Riser, without_hub
from ncg_cad.kit.model.parts import GROUND, GearPart, KitPart, Link, PlainPart
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, Shaft
from ncg_cad.parts.body.prisms import ArcProfile

from .bores import body_with_bore, bore_radius, solid_radius, wanted_bore
from .pins import PinPattern, find_pin_pattern, pin_together
from .workbench import LABEL_RING, Workbench

_RECESS_DEPTH = 1.5  # mm; of the recess in a gear without pins, in which its cap lies
_RECESS_GAP = 0.4  # mm between a cap and the wall of that recess
_RECESS_WALL = 1.0  # mm of face that must be left round a recess, and that must lie on the seat if the gear is flipped
_CAP_RINGS = (3.0, 1.5)  # mm by which the cap of a gear without pins is wider than the axle, if there is room or if not


class Lever(NamedTuple):
    """A crank or an arm that is to be pinned above the gears of a shaft."""

    least_z: float  # the height above which it passes over everything
    make: Callable[[Link, float, float], PlainPart]  # adds it, given the link, its z and the radius of its collar


class Rotor(NamedTuple):
    """The parts that turn together on an axle."""

    parts: list[KitPart]  # the gears, the spacers and any lever, from the lowest up
    pins: PinPattern | None  # None for a gear that turns alone


def shafts_by_axle(mechanism: Mechanism) -> Iterator[list[Shaft]]:
    """Yield the shafts that share each axle, from the lowest up, and the first axle first. A ring needs no axle."""
    remaining = [shaft for shaft in mechanism.shafts if shaft.bored_gears]
    while remaining:
        in_line = [shaft for shaft in remaining if abs(shaft.axis - remaining[0].axis) < COAXIAL_TOLERANCE]
        remaining = [shaft for shaft in remaining if shaft not in in_line]
        yield sorted(in_line, key=lambda shaft: min(gear.z for gear in shaft.placements))


class Axle:
    """An axle as it is stacked up from its host, which is the base or a carrier's lower plate.

    Add the rotor of each of its shafts, from the lowest up, and then finish it with a cap or in a plate.
    """

    def __init__(self, bench: Workbench, host: PlainPart, shafts: Sequence[Shaft]):
        self.bench, self.process, self.host = bench, bench.process, host
        self.axis = shafts[0].axis
        self.number = shafts[0].name.removeprefix("shaft")
        self.joint = f"axle {self.number}"
        self.bore = self.process.axle_bore(
            wanted_bore([gear.part for shaft in shafts for gear in bench.gears_on(shaft)])
        )
        self.risers: list[Riser] = []
        self.rotors: list[Rotor] = []
        self._level = host.top  # the height of the face on which the next part lies
        self._cap_radius = 0.0  # of the part that lies on the highest rotor
        self._top_number = self.number  # the number of the highest rotor's shaft

    @property
    def foot_radius(self) -> float:
        """The radius that the axle takes up on its host."""
        return max((abs(riser.profile.corners[0]) for riser in self.risers), default=self.bore / 2)

    def add_rotor(self, shaft: Shaft, lever: Lever | None = None, is_fixed: bool = False) -> Rotor:
        """Add a shaft's gears and any lever, pinned together. A gear that is fixed is left for the caller to pin."""
        bench, number = self.bench, shaft.name.removeprefix("shaft")
        components = bench.gears_on(shaft)
        link = GROUND if is_fixed else Link(components[0].pose)
        gears = [bench.add_gear(gear, link, body_with_bore(gear.part.body, self.bore)) for gear in components]
        for gear in gears:
            gear.joint = self.joint
            self._check_bore(gear)
            corner_factor = 1 / math.cos(math.pi / 6) if gear.body.bore_shape == "hex" else 1
            bench.play[gear.name] = corner_factor * self.process.axle_play(self.bore) / 2
        pins = self._find_pins(shaft, gears, lever) if lever or is_fixed or len(gears) > 1 else None
        if not is_fixed:
            self._support(gears[0], pins, number)
        parts: list[KitPart] = [gears[0]]
        if pins:
            for gear in gears[1:]:
                parts += [*self._spacers(number, parts[-1], gear.z, pins), gear]
            if lever:
                z = self.process.level_above(parts[-1].top, lever.least_z)
                parts += [*self._spacers(number, parts[-1], z, pins), lever.make(link, z, pins.collar_radius)]
                parts[-1].joint = self.joint
                parts[-1].drill(0j, self.bore)
            if not is_fixed:
                pin_together(self.process, parts, pins, number)
            self._level, self._cap_radius = parts[-1].top, pins.collar_radius
        else:
            self._recess(gears[0])
        self._top_number = number
        self.rotors.append(Rotor(parts, pins))
        return self.rotors[-1]

    def finish_with_cap(self, is_pinned: bool = False, over: PlainPart | None = None) -> list[PlainPart]:
        """Retain the rotors with a cap, and return the loose risers. With `is_pinned`, pins will pass through those.

        If the axle passes through the plate `over`, which turns on it, the cap lies on that plate.
        """
        if over:
            self._fill_to(over.z - END_FLOAT)
            over.drill(self.axis, self.bore)
            self._level, self._cap_radius = over.top, self.bore / 2 + LABEL_RING
        outline, z = ArcProfile.circle(2 * self._cap_radius), self._level + END_FLOAT
        place = {"link": self.host.link, "center": self.axis, "joint": self.joint}
        cap = self.process.plain(f"cap{self.number}", outline, z, self.process.cover_thickness, **place)
        return self.process.mount(
            Mount(self.joint, self.host, [self.axis], self.risers, cap, self.bore, is_axle=True, is_pinned=is_pinned)
        )

    def finish_in(self, plate: PlainPart) -> None:
        """Let the axle end in a carrier's upper plate, which retains the rotors."""
        self._fill_to(plate.z - END_FLOAT)
        self.process.mount(
            Mount(self.joint, self.host, [self.axis], self.risers, plate, self.bore, is_axle=True, is_cover_fixed=True)
        )

    def _check_bore(self, gear: GearPart) -> None:
        """Refuse a bore that the kit has made larger than the design's, if the gear has no room for it."""
        part = gear.gear.part
        if self.bore > (part.body.bore or 0) and solid_radius(part) < self.bore / 2 + MIN_WALL / 2:
            raise self.process.refusal(
                f"{gear.name} is too small for an axle of {self.bore:g} mm", self.bench.enlargements(gear.gear.stage)
            )

    def _find_pins(self, shaft: Shaft, gears: list[GearPart], lever: Lever | None) -> PinPattern:
        """Return the pins for a shaft's gears. The gears lose their hubs if two pins have no room beside those."""
        bench = self.bench
        room = bench.room_at(self.axis, gears[0].z + gears[0].thickness, lever.least_z if lever else gears[-1].z)
        pins = find_pin_pattern(gears, room, shaft.number)
        if (pins is None or len(pins.offsets) == 1) and any(gear.body.hub for gear in gears):
            for gear in gears:
                gear.body = without_hub(gear.body)
            pins = find_pin_pattern(gears, room, shaft.number)
        if pins is None:
            smallest = min(gears, key=lambda gear: solid_radius(gear.gear.part))
            cause = f"{smallest.name} has no room for a drive pin beside its bore"
            if find_pin_pattern(gears, math.inf, shaft.number):
                cause = f"the gears beside {self.joint} leave no room for the spacer on {gears[0].name}"
            raise self.process.refusal(cause, [*bench.smaller_bores(gears), *bench.enlargements(smallest.gear.stage)])
        if len(pins.offsets) == 1:
            bench.flippable_gears += [gear.name for gear in gears]
        return pins

    def _washer_radius(self, bottom: float, top: float, hole_radius: float = 0.0) -> float:
        """Return the radius of a washer between two heights. It has room for its name if the gears allow that."""
        room = round(self.bench.room_at(self.axis, bottom, top) - 0.05, 1)
        return max(min(self.bore / 2 + LABEL_RING, room), max(hole_radius, self.bore / 2) + MIN_WALL)

    def _support(self, gear: GearPart, pins: PinPattern | None, number: str) -> None:
        """Fill the axle up to a rotor's lowest gear. Pins that go right through that gear get a seat to stand on."""
        seat_radius = pins.collar_radius if pins and not self.process.has_pockets else None
        seat_z = gear.z - (self.process.cover_thickness if seat_radius else 0)
        if self.rotors:
            self._fill_to(seat_z)
            if seat_radius:
                self._washers(f"seat{number}", seat_radius, gear.z)
            return
        radius = self._washer_radius(self.host.top, seat_z, bore_radius(gear.body))
        self.risers.append(Riser(f"washer{number}", ArcProfile.circle(2 * radius), seat_z))
        if seat_radius:
            self.risers.append(Riser(f"seat{number}", ArcProfile.circle(2 * seat_radius), gear.z))

    def _spacers(self, number: str, below: KitPart, top: float, pins: PinPattern) -> list[PlainPart]:
        """Add and return the spacers that lie on a part of a rotor, and that reach up to the height `top`."""
        outline = ArcProfile.circle(2 * pins.collar_radius)
        spacers = self.process.stack(f"spacer{number}", outline, below.top, top, link=below.link, joint=self.joint)
        for spacer in spacers:
            spacer.drill(0j, self.bore)
        return spacers

    def _recess(self, gear: GearPart) -> None:
        """Sink the cap of a gear without pins into that gear. Upside down, the gear is then too high for its cap.

        The recess must be narrower than the gear's seat, or else the gear could drop over that.
        """
        reach = bore_radius(gear.body)
        self._level, self._cap_radius = gear.top, max(self.bore / 2 + _CAP_RINGS[0], reach + MIN_WALL)
        if not self.process.has_pockets or gear.body.hub:  # Upside down, a gear with a hub is out of mesh.
            return
        seat_radius = self._washer_radius(self.host.top, gear.z, reach)
        for cap_radius in (max(self.bore / 2 + ring, reach + MIN_WALL / 2) for ring in _CAP_RINGS):
            radius = cap_radius + _RECESS_GAP
            if radius + _RECESS_WALL <= min(seat_radius, solid_radius(gear.gear.part)):
                self._level, self._cap_radius = gear.top - min(_RECESS_DEPTH, gear.thickness / 2), cap_radius
                gear.drill(0j, 2 * radius, floor_z=self._level)
                return
        self.bench.flippable_gears.append(gear.name)

    def _fill_to(self, top: float) -> None:
        """Fill the axle from the highest rotor up to a height. The first piece covers that rotor's pins or recess."""
        rotor_top = self.rotors[-1].parts[-1].top
        if self.bench.room_at(self.axis, rotor_top, top) >= self._cap_radius:
            self._washers(f"washer{self._top_number}-top", self._cap_radius, top)
            return
        # The wide piece stays within the gap between two planes of gears.
        gap = min(self.bench.machine.options.spacing, self.process.cover_thickness)
        gap_top = self.process.level_above(self._level, rotor_top + gap - END_FLOAT)
        self._washers(f"washer{self._top_number}-top", self._cap_radius, gap_top)
        self._washers(f"sleeve{self._top_number}", self._washer_radius(self._level, top), top)

    def _washers(self, label: str, radius: float, top: float) -> None:
        """Add loose washers from the present level up to the height `top`."""
        place = {"link": self.host.link, "center": self.axis, "joint": self.joint}
        for washer in self.process.stack(label, ArcProfile.circle(2 * radius), self._level, top, **place):
            washer.drill(self.axis, self.bore)
            self._level = washer.top
