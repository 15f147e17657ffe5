"""A stand that is cut from the same sheet as the gears. Bolts through its base are the axles, and the gears run loose.

It is built in layers of one thickness. The planes of gears have the odd layers, and washers fill the rest.
A pin beside an axle joins the crank to the first gear, and the two gears of a shaft to each other at their phase.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.mechanism.machine.footprint import find_obstructing_gear, max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import CheckedStage, Component, Machine
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.output.formats.stand.axles import Pinned, one_bore
from ncg_cad.output.formats.stand.kit import Kit
from ncg_cad.parts.body.plate import Boss, Plate, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile

_KEY = "sheet.stand"
_SCREW = 3.0  # mm: the holes for a handle, rollers, rails and pegs
_WALL = 3.0  # mm round a hole
_ROLLER = 6.0  # mm: the radius of those round a ring, and half the width of a rack's rail
_OVERHANG = 0.55  # of a rack's length, that its bed reaches either way, so that it cannot tip


@dataclass
class FlatStand:
    kit: Kit
    parts: list[tuple[str, Plate]] = field(default_factory=list)  # one entry for each that is cut
    holes: dict[str, tuple[ArcProfile, ...]] = field(default_factory=dict)  # that a gear gets
    _in_base: list[tuple[complex, float]] = field(default_factory=list)  # centres and diameters
    _feet: list[Boss] = field(default_factory=list)

    @classmethod
    def of(cls, machine: Machine) -> Self:
        stand = cls(Kit(machine, 0.01, _KEY))
        if machine.options.carrier:
            stand._under_carrier()
        else:
            stand._under_shafts()
        holes = tuple(ArcProfile.circle(size, centre) for centre, size in stand._in_base)
        feet = stand._feet + [Boss(centre, size / 2 + 2 * _WALL) for centre, size in stand._in_base]
        stand._add("base", hull_of_bosses(feet), holes)
        return stand

    @property
    def _machine(self) -> Machine:
        return self.kit.machine

    def _layer(self, gear: Component) -> int:
        """The layers between it and the base."""
        middles = sorted({round(own.z + own.part.width / 2, 6) for own in self._machine.components})
        return 2 * middles.index(round(gear.z + gear.part.width / 2, 6)) + 1

    @property
    def _top(self) -> int:
        return max(map(self._layer, self._machine.components)) + 1

    def _add(self, name: str, outline: ArcProfile, holes: tuple[ArcProfile, ...], count: int = 1) -> None:
        self.parts += [(name, Plate(outline, holes, 0.0))] * count

    def _washers(self, name: str, hole: float, radius: float, count: int) -> None:
        self._add(name, ArcProfile.circle(2 * radius), (ArcProfile.circle(hole),), count)

    def _under_shafts(self) -> None:
        if self._machine.plates:
            raise DesignError(
                "it cannot hold planets that have a carrier",
                code="stand-does-not-fit",
                key=_KEY,
                otherwise="leave one of them out",
            )
        for shaft in self._machine.mechanism.shafts:
            if self._machine.mechanism.has_coaxial_shaft(shaft) and shaft.bored_gears:
                raise DesignError(
                    f"{shaft.name} is in line with another shaft",
                    code="stand-does-not-fit",
                    key=_KEY,
                    otherwise="change a `direction`",
                )
            (self._axle if shaft.placements[0].member.blank.held_by == "shaft" else self._rollers)(shaft)
        for stage in self._machine.stages:
            if stage.gears[1].member.slides:
                self._slide(stage.gears[1])
            if stage.solved.description.planets:
                self._floor(stage)

    def _axle(self, shaft: Shaft) -> None:
        kit, gears, number = self.kit, self.kit.on(shaft), shaft.name.removeprefix("shaft")
        bore, low, radius = one_bore(gears, _KEY), gears[0], shaft.radius + _WALL / 2
        kit.keep_clear(f"the washers of axle {number}", shaft.axis, radius, kit.floor, low.z)
        self._in_base.append((shaft.axis, bore))
        self._feet.append(Boss(shaft.axis, 0.3 * self._machine.stages[low.stage].solved.center_distance))
        is_sun = bool(self._machine.stages[low.stage].solved.description.planets)  # which stands on the planets' floor
        self._washers(f"washer{number}", bore, radius, self._layer(low) - is_sun + bool(shaft.number))
        if shaft.number and len(gears) == 1:
            return
        upper = (self._layer(gears[-1]), gears[-1].z) if shaft.number else (self._top + 1, kit.ceiling)
        pinned = self._pinned(shaft, upper[0] - self._layer(low) - 1, upper[1])
        if not shaft.number:
            throw = max(0.4 * self._machine.stages[0].solved.center_distance, abs(pinned.offset) + 12)
            ends = [Boss(0j, pinned.reach), Boss(throw, _SCREW / 2 + _WALL)]
            self._add("crank", hull_of_bosses(ends), (*self._pair_of_holes(pinned), ArcProfile.circle(_SCREW, throw)))

    def _pinned(self, shaft: Shaft, spacers: int, top: float) -> Pinned:
        pinned, number = Pinned(self.kit, shaft), shaft.name.removeprefix("shaft")
        if not self._machine.options.carrier:
            self.kit.keep_clear(f"the spacers on axle {number}", shaft.axis, pinned.reach, pinned.gears[0].top, top)
        self._add(f"spacer{number}", ArcProfile.circle(2 * pinned.reach), self._pair_of_holes(pinned), spacers)
        for gear in pinned.gears:
            self.holes[gear.name] = (ArcProfile.circle(pinned.size, pinned.offset / self.kit.turn(gear)),)
        return pinned

    def _pair_of_holes(self, pinned: Pinned) -> tuple[ArcProfile, ...]:
        return ArcProfile.circle(pinned.bore), ArcProfile.circle(pinned.size, abs(pinned.offset))

    def _rollers(self, shaft: Shaft) -> None:
        """Four carry a ring by its rim, each on a wider washer."""
        ring, *others_on_it = self.kit.on(shaft)
        rim = ring.part.features.rim
        if others_on_it or rim is None or rim.as_circle is None:
            raise DesignError(
                f"it can carry {ring.name} only as a whole ring in the last stage; set stand = false",
                code="stand-does-not-fit",
                key=_KEY,
            )
        others = [gear for gear in self._machine.components if gear is not ring]
        radius, shoulder = rim.as_circle[1] + _ROLLER + self.kit.printing.running_clearance / 2, _ROLLER + _WALL
        for start in np.radians(np.arange(45, 135, 10)):
            posts = [complex(shaft.axis + radius * 1j**k * np.exp(1j * start)) for k in range(4)]
            if not any(find_obstructing_gear(others, post, shoulder, self.kit.floor, ring.top) for post in posts):
                self._in_base += [(post, _SCREW) for post in posts]
                self._washers("roller", _SCREW, _ROLLER, 4)
                self._washers("shoulder", _SCREW, shoulder, 4 * self._layer(ring))
                return
        raise DesignError(
            f"other gears leave no room for the rollers round {ring.name}; change a `direction`",
            code="stand-does-not-fit",
            key=_KEY,
        )

    def _slide(self, rack: Component) -> None:
        """A bed under the rack, and a rail behind it. The pinion keeps the rack against the rail."""
        left, low, back, high = part_footprint(rack.part).bounds
        half, near, turn = _OVERHANG * (high - low), back + self.kit.printing.running_clearance / 2, self.kit.turn(rack)
        under = [gear for gear in self._machine.components if gear.z < rack.z - 1e-6]
        for y in np.linspace(-half, half, 41):
            centre, width = rack.origin + turn * complex((left + near) / 2 + _ROLLER, y), (near - left) / 2 + _ROLLER
            if gear := find_obstructing_gear(under, centre, width, self.kit.floor, rack.z):
                raise DesignError(
                    f"{gear} would hit the bed of {rack.name}; change a `direction`",
                    code="stand-does-not-fit",
                    key=_KEY,
                )
        screws = [complex(near + _ROLLER, side * (half - _ROLLER)) for side in (-1, 1)]
        holes, far = tuple(ArcProfile.circle(_SCREW, screw) for screw in screws), near + 2 * _ROLLER
        for name, edge, count in (("bed", (left + back) / 2, self._layer(rack)), ("rail", near, 1)):
            corners = [complex(edge, -half), complex(far, -half), complex(far, half), complex(edge, half)]
            self._add(f"{rack.name}-{name}", ArcProfile.polygon(corners), holes, count)
        self._in_base += [(rack.origin + turn * screw, _SCREW) for screw in screws]

    def _floor(self, stage: CheckedStage) -> None:
        """A disc for the planets to run on, and screws through the ring's rim that keep it from turning."""
        sun, ring = stage.gears
        if self._layer(ring) > 1:
            raise DesignError(
                "it can carry planets only in the lowest stage",
                code="stand-does-not-fit",
                key=_KEY,
                otherwise="set stand = false",
            )
        outside, holes = max_radius_of(part_footprint(ring.part)), ring.part.features.bolts
        if not holes:
            inside = float(np.abs(ring.part.section(0.0).polyline(0.02)).max())
            size = min(_SCREW, round((outside - inside) / 2, 1))
            holes = self.holes[ring.name] = tuple(
                ArcProfile.circle(size, (outside + inside) / 2 * 1j**k) for k in range(4)
            )
        self._add("floor", ArcProfile.circle(2 * outside), (ArcProfile.circle(one_bore([sun], _KEY)), *holes))
        circles = filter(None, (hole.as_circle for hole in holes))
        self._in_base += [(ring.origin + centre * self.kit.turn(ring), 2 * radius) for centre, radius in circles]

    def _under_carrier(self) -> None:
        """Nuts clamp gear1 to the one bolt, round which the plates turn. The crank is screwed onto a post."""
        machine, (first, *others) = self._machine, self._machine.mechanism.shafts
        if ring := next((gear for gear in machine.components if gear.member.blank.is_ring), None):
            raise DesignError(
                f"a carrier's plates have no seat for a ring, as {ring.name} is; set stand = false",
                code="stand-does-not-fit",
                key=_KEY,
            )
        bore = one_bore(self.kit.on(first), _KEY)
        self._in_base.append((0j, bore))
        self._feet.append(Boss(0j, max(abs(shaft.axis) for shaft in others)))
        self._washers("washer1", bore, first.radius + _WALL / 2, self._top + 1)
        for shaft in others:
            gears, number = self.kit.on(shaft), shaft.name.removeprefix("shaft")
            between = max(self._layer(gears[-1]) - self._layer(gears[0]) - 1, 0)
            spare = self._top + 1 - len(gears) - between if shaft.bored_gears and abs(shaft.axis) > bore else 1
            self._washers(f"washer{number}", one_bore(gears, _KEY), shaft.radius + _WALL / 2, spare)
            if len(gears) > 1:
                self._pinned(shaft, between, gears[-1].z)
        posts = [own for own in machine.plates if own.name.startswith("post")]
        self._add("post", posts[0].plate.outline, posts[0].plate.holes, len(posts) * (self._top + 1))
        screw = 2 * abs(posts[0].plate.holes[0].corners[0])
        holes = [Boss(0j, screw / 2), Boss(25 + 0j, _SCREW / 2)]
        outline = hull_of_bosses([Boss(centre, radius + _WALL) for centre, radius in holes])
        self._add("crank", outline, tuple(ArcProfile.circle(2 * radius, centre) for centre, radius in holes))
