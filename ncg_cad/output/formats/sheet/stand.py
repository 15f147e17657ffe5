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
from ncg_cad.output.formats.stand.axles import DrivePin, common_bore
from ncg_cad.output.formats.stand.kit import StandKit
from ncg_cad.parts.body.plate import Boss, Plate, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile

_DESIGN_KEY = "sheet.stand"
_SCREW_DIAMETER = 3.0  # mm: the holes for a handle, rollers, rails and pegs
_WALL_THICKNESS = 3.0  # mm round a hole
_ROLLER_RADIUS = 6.0  # mm: the radius of those round a ring, and half the width of a rack's rail
_BED_HALF_LENGTH_FRACTION = 0.55  # of a rack's length, that its bed reaches either way, so that it cannot tip


@dataclass
class FlatStand:
    kit: StandKit
    parts: list[tuple[str, Plate]] = field(default_factory=list)  # one entry for each that is cut
    gear_holes: dict[str, tuple[ArcProfile, ...]] = field(default_factory=dict)  # that a gear gets
    _base_holes: list[tuple[complex, float]] = field(default_factory=list)  # centres and diameters
    _feet: list[Boss] = field(default_factory=list)

    @classmethod
    def of(cls, machine: Machine) -> Self:
        stand = cls(StandKit(machine, 0.01, _DESIGN_KEY))
        if machine.options.carrier:
            stand._build_for_carrier()
        else:
            stand._build_for_fixed_shafts()
        holes = tuple(ArcProfile.circle(size, centre) for centre, size in stand._base_holes)
        feet = stand._feet + [Boss(centre, size / 2 + 2 * _WALL_THICKNESS) for centre, size in stand._base_holes]
        stand._add_part("base", hull_of_bosses(feet), holes)
        return stand

    @property
    def _machine(self) -> Machine:
        return self.kit.machine

    def _layer_index(self, gear: Component) -> int:
        """The layers between it and the base."""
        middles = sorted({round(own.z + own.part.width / 2, 6) for own in self._machine.components})
        return 2 * middles.index(round(gear.z + gear.part.width / 2, 6)) + 1

    @property
    def _top_layer(self) -> int:
        return max(map(self._layer_index, self._machine.components)) + 1

    def _add_part(self, name: str, outline: ArcProfile, holes: tuple[ArcProfile, ...], count: int = 1) -> None:
        self.parts += [(name, Plate(outline, holes, 0.0))] * count

    def _add_washers(self, name: str, hole: float, radius: float, count: int) -> None:
        self._add_part(name, ArcProfile.circle(2 * radius), (ArcProfile.circle(hole),), count)

    def _build_for_fixed_shafts(self) -> None:
        if self._machine.plates:
            raise DesignError(
                "it cannot hold planets that have a carrier",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
                otherwise="leave one of them out",
            )
        for shaft in self._machine.mechanism.shafts:
            if self._machine.mechanism.has_coaxial_shaft(shaft) and shaft.bored_gears:
                raise DesignError(
                    f"{shaft.name} is in line with another shaft",
                    code="stand-does-not-fit",
                    key=_DESIGN_KEY,
                    otherwise="change a `direction`",
                )
            (self._add_axle if shaft.placements[0].member.blank.held_by == "shaft" else self._add_ring_rollers)(shaft)
        for stage in self._machine.stages:
            if stage.gears[1].member.slides:
                self._add_rack_guide(stage.gears[1])
            if stage.solved.description.planets:
                self._add_planet_floor(stage)

    def _add_axle(self, shaft: Shaft) -> None:
        kit = self.kit
        gears = self.kit.gears_on(shaft)
        number = shaft.name.removeprefix("shaft")
        bore = common_bore(gears, _DESIGN_KEY)
        low = gears[0]
        radius = shaft.radius + _WALL_THICKNESS / 2
        kit.require_clearance(f"the washers of axle {number}", shaft.axis, radius, kit.floor_z, low.z)
        self._base_holes.append((shaft.axis, bore))
        self._feet.append(Boss(shaft.axis, 0.3 * self._machine.stages[low.stage].solved.center_distance))
        is_sun = bool(self._machine.stages[low.stage].solved.description.planets)  # which stands on the planets' floor
        self._add_washers(f"washer{number}", bore, radius, self._layer_index(low) - is_sun + bool(shaft.number))
        if shaft.number and len(gears) == 1:
            return
        upper = (self._layer_index(gears[-1]), gears[-1].z) if shaft.number else (self._top_layer + 1, kit.ceiling_z)
        pinned = self._add_drive_pin(shaft, upper[0] - self._layer_index(low) - 1, upper[1])
        if not shaft.number:
            throw = max(0.4 * self._machine.stages[0].solved.center_distance, abs(pinned.offset) + 12)
            ends = [Boss(0j, pinned.outer_radius), Boss(throw, _SCREW_DIAMETER / 2 + _WALL_THICKNESS)]
            self._add_part(
                "crank",
                hull_of_bosses(ends),
                (*self._bore_and_pin_holes(pinned), ArcProfile.circle(_SCREW_DIAMETER, throw)),
            )

    def _add_drive_pin(self, shaft: Shaft, spacers: int, top: float) -> DrivePin:
        pinned = DrivePin(self.kit, shaft)
        number = shaft.name.removeprefix("shaft")
        if not self._machine.options.carrier:
            self.kit.require_clearance(
                f"the spacers on axle {number}", shaft.axis, pinned.outer_radius, pinned.gears[0].top, top
            )
        self._add_part(
            f"spacer{number}", ArcProfile.circle(2 * pinned.outer_radius), self._bore_and_pin_holes(pinned), spacers
        )
        for gear in pinned.gears:
            self.gear_holes[gear.name] = (
                ArcProfile.circle(pinned.diameter, pinned.offset / self.kit.start_rotation(gear)),
            )
        return pinned

    def _bore_and_pin_holes(self, pinned: DrivePin) -> tuple[ArcProfile, ...]:
        return ArcProfile.circle(pinned.bore), ArcProfile.circle(pinned.diameter, abs(pinned.offset))

    def _add_ring_rollers(self, shaft: Shaft) -> None:
        """Four carry a ring by its rim, each on a wider washer."""
        ring, *others_on_it = self.kit.gears_on(shaft)
        rim = ring.part.features.rim
        if others_on_it or rim is None or rim.as_circle is None:
            raise DesignError(
                f"it can carry {ring.name} only as a whole ring in the last stage; set stand = false",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
            )
        others = [gear for gear in self._machine.components if gear is not ring]
        radius = rim.as_circle[1] + _ROLLER_RADIUS + self.kit.printing.running_clearance / 2
        shoulder = _ROLLER_RADIUS + _WALL_THICKNESS
        for start in np.radians(np.arange(45, 135, 10)):
            posts = [complex(shaft.axis + radius * 1j**k * np.exp(1j * start)) for k in range(4)]
            if not any(find_obstructing_gear(others, post, shoulder, self.kit.floor_z, ring.top) for post in posts):
                self._base_holes += [(post, _SCREW_DIAMETER) for post in posts]
                self._add_washers("roller", _SCREW_DIAMETER, _ROLLER_RADIUS, 4)
                self._add_washers("shoulder", _SCREW_DIAMETER, shoulder, 4 * self._layer_index(ring))
                return
        raise DesignError(
            f"other gears leave no room for the rollers round {ring.name}; change a `direction`",
            code="stand-does-not-fit",
            key=_DESIGN_KEY,
        )

    def _add_rack_guide(self, rack: Component) -> None:
        """A bed under the rack, and a rail behind it. The pinion keeps the rack against the rail."""
        left, low, back, high = part_footprint(rack.part).bounds
        half = _BED_HALF_LENGTH_FRACTION * (high - low)
        near = back + self.kit.printing.running_clearance / 2
        turn = self.kit.start_rotation(rack)
        under = [gear for gear in self._machine.components if gear.z < rack.z - 1e-6]
        for y in np.linspace(-half, half, 41):
            centre = rack.origin + turn * complex((left + near) / 2 + _ROLLER_RADIUS, y)
            width = (near - left) / 2 + _ROLLER_RADIUS
            if gear := find_obstructing_gear(under, centre, width, self.kit.floor_z, rack.z):
                raise DesignError(
                    f"{gear} would hit the bed of {rack.name}; change a `direction`",
                    code="stand-does-not-fit",
                    key=_DESIGN_KEY,
                )
        screws = [complex(near + _ROLLER_RADIUS, side * (half - _ROLLER_RADIUS)) for side in (-1, 1)]
        holes = tuple(ArcProfile.circle(_SCREW_DIAMETER, screw) for screw in screws)
        far = near + 2 * _ROLLER_RADIUS
        for name, edge, count in (("bed", (left + back) / 2, self._layer_index(rack)), ("rail", near, 1)):
            corners = [complex(edge, -half), complex(far, -half), complex(far, half), complex(edge, half)]
            self._add_part(f"{rack.name}-{name}", ArcProfile.polygon(corners), holes, count)
        self._base_holes += [(rack.origin + turn * screw, _SCREW_DIAMETER) for screw in screws]

    def _add_planet_floor(self, stage: CheckedStage) -> None:
        """A disc for the planets to run on, and screws through the ring's rim that keep it from turning."""
        sun, ring = stage.gears
        if self._layer_index(ring) > 1:
            raise DesignError(
                "it can carry planets only in the lowest stage",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
                otherwise="set stand = false",
            )
        outside = max_radius_of(part_footprint(ring.part))
        holes = ring.part.features.bolts
        if not holes:
            inside = float(np.abs(ring.part.section(0.0).polyline(0.02)).max())
            size = min(_SCREW_DIAMETER, round((outside - inside) / 2, 1))
            holes = self.gear_holes[ring.name] = tuple(
                ArcProfile.circle(size, (outside + inside) / 2 * 1j**k) for k in range(4)
            )
        self._add_part(
            "floor", ArcProfile.circle(2 * outside), (ArcProfile.circle(common_bore([sun], _DESIGN_KEY)), *holes)
        )
        circles = filter(None, (hole.as_circle for hole in holes))
        self._base_holes += [
            (ring.origin + centre * self.kit.start_rotation(ring), 2 * radius) for centre, radius in circles
        ]

    def _build_for_carrier(self) -> None:
        """Nuts clamp gear1 to the one bolt, round which the plates turn. The crank is screwed onto a post."""
        machine = self._machine
        (first, *others) = self._machine.mechanism.shafts
        if ring := next((gear for gear in machine.components if gear.member.blank.is_ring), None):
            raise DesignError(
                f"a carrier's plates have no seat for a ring, as {ring.name} is; set stand = false",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
            )
        bore = common_bore(self.kit.gears_on(first), _DESIGN_KEY)
        self._base_holes.append((0j, bore))
        self._feet.append(Boss(0j, max(abs(shaft.axis) for shaft in others)))
        self._add_washers("washer1", bore, first.radius + _WALL_THICKNESS / 2, self._top_layer + 1)
        for shaft in others:
            gears = self.kit.gears_on(shaft)
            number = shaft.name.removeprefix("shaft")
            between = max(self._layer_index(gears[-1]) - self._layer_index(gears[0]) - 1, 0)
            spare = self._top_layer + 1 - len(gears) - between if shaft.bored_gears and abs(shaft.axis) > bore else 1
            self._add_washers(
                f"washer{number}", common_bore(gears, _DESIGN_KEY), shaft.radius + _WALL_THICKNESS / 2, spare
            )
            if len(gears) > 1:
                self._add_drive_pin(shaft, between, gears[-1].z)
        posts = [own for own in machine.plates if own.name.startswith("post")]
        self._add_part("post", posts[0].plate.outline, posts[0].plate.holes, len(posts) * (self._top_layer + 1))
        screw = 2 * abs(posts[0].plate.holes[0].corners[0])
        holes = [Boss(0j, screw / 2), Boss(25 + 0j, _SCREW_DIAMETER / 2)]
        outline = hull_of_bosses([Boss(centre, radius + _WALL_THICKNESS) for centre, radius in holes])
        self._add_part("crank", outline, tuple(ArcProfile.circle(2 * radius, centre) for centre, radius in holes))
