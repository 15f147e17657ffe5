"""A stand that is cut from the same sheet as the gears. Bolts through its base are the axles, and the gears run loose.

The stand is built up in layers of one thickness, which are counted from 0 on the base. The planes of gears are the odd
layers, and washers fill the others. A pin beside an axle joins the crank to the first gear, and another joins the two
gears of a shaft to each other at their phase.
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

_DESIGN_KEY = "sheet.stand"  # the key that asks for this stand, and that its errors name
_SCREW_DIAMETER = 3.0  # mm; the diameter of the holes for a handle, rollers, rails and pegs
_WALL_THICKNESS = 3.0  # mm of material round a hole
_ROLLER_RADIUS = 6.0  # mm; the radius of the rollers round a ring, and half the width of a rack's rail
# A rack's bed reaches this fraction of the rack's length to either side of the pinion, so that the rack cannot tip.
_BED_HALF_LENGTH_FRACTION = 0.55


@dataclass
class FlatStand:
    """The parts of a stand that are cut from sheet, and the holes that it needs in the gears. Lengths are in mm."""

    kit: StandKit  # the printed stand's kit, which is used only for its measurements and checks
    parts: list[tuple[str, Plate]] = field(default_factory=list)  # a name and a shape for each copy that is cut
    gear_holes: dict[str, tuple[ArcProfile, ...]] = field(default_factory=dict)  # further holes, by the gear's name
    _base_holes: list[tuple[complex, float]] = field(default_factory=list)  # the centre and the diameter of each
    _base_bosses: list[Boss] = field(default_factory=list)  # discs that the base must cover

    @classmethod
    def from_machine(cls, machine: Machine) -> Self:
        """Return the whole stand for a machine, or raise an error that says why it cannot have one."""
        stand = cls(StandKit(machine, 0.01, _DESIGN_KEY))
        if machine.options.carrier:
            stand._build_for_carrier()
        else:
            stand._build_for_fixed_shafts()
        holes = tuple(ArcProfile.circle(diameter, center) for center, diameter in stand._base_holes)
        bosses = stand._base_bosses + [
            Boss(center, diameter / 2 + 2 * _WALL_THICKNESS) for center, diameter in stand._base_holes
        ]
        stand._add_part("base", hull_of_bosses(bosses), holes)
        return stand

    @property
    def _machine(self) -> Machine:
        return self.kit.machine

    def _layer_index(self, gear: Component) -> int:
        """Return the index of a gear's layer, which is the number of layers between that gear and the base."""
        plane_heights = sorted({round(other.z + other.part.width / 2, 6) for other in self._machine.components})
        return 2 * plane_heights.index(round(gear.z + gear.part.width / 2, 6)) + 1

    @property
    def _top_layer(self) -> int:
        """The index of the layer just above the highest gear."""
        return max(map(self._layer_index, self._machine.components)) + 1

    def _add_part(self, name: str, outline: ArcProfile, holes: tuple[ArcProfile, ...], count: int = 1) -> None:
        self.parts += [(name, Plate(outline, holes, 0.0))] * count

    def _add_washers(self, name: str, hole_diameter: float, outer_radius: float, count: int) -> None:
        self._add_part(name, ArcProfile.circle(2 * outer_radius), (ArcProfile.circle(hole_diameter),), count)

    def _build_for_fixed_shafts(self) -> None:
        """Add an axle for each shaft or rollers for a turning ring, a guide for a rack, and a floor for planets."""
        if self._machine.plates:
            raise DesignError(
                "the stand cannot hold planets that have a carrier",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
                otherwise="set sheet.stand = false, or leave the carrier out",
            )
        for shaft in self._machine.mechanism.shafts:
            if self._machine.mechanism.has_coaxial_shaft(shaft) and shaft.bored_gears:
                raise DesignError(
                    f"the stand has no axle for {shaft.name}, which is in line with another shaft",
                    code="stand-does-not-fit",
                    key=_DESIGN_KEY,
                    otherwise="change a stage's `direction`",
                )
            if shaft.placements[0].member.blank.held_by == "shaft":
                self._add_axle(shaft)
            else:
                self._add_ring_rollers(shaft)
        for stage in self._machine.stages:
            if stage.gears[1].member.slides:
                self._add_rack_guide(stage.gears[1])
            if stage.solved.description.planets:
                self._add_planet_floor(stage)

    def _add_axle(self, shaft: Shaft) -> None:
        """Add a shaft's bolt hole and washers, a pin and spacers if it needs them, and on the input the crank."""
        kit = self.kit
        gears = self.kit.gears_on(shaft)
        number = shaft.name.removeprefix("shaft")
        bore = common_bore(gears, _DESIGN_KEY)
        lowest_gear = gears[0]
        washer_radius = shaft.radius + _WALL_THICKNESS / 2
        kit.require_clearance(f"the washers of axle {number}", shaft.axis, washer_radius, kit.base_top_z, lowest_gear.z)
        self._base_holes.append((shaft.axis, bore))
        self._base_bosses.append(Boss(shaft.axis, 0.3 * self._machine.stages[lowest_gear.stage].solved.center_distance))
        is_input = shaft.number == 0
        washer_count = self._layer_index(lowest_gear)  # Washers fill the layers under the lowest gear.
        if self._machine.stages[lowest_gear.stage].solved.description.planets:
            washer_count -= 1  # A sun stands on the planets' floor.
        if not is_input:
            washer_count += 1  # One more goes on top, where the input has its crank.
        self._add_washers(f"washer{number}", bore, washer_radius, washer_count)
        if not is_input and len(gears) == 1:
            return
        # The pin joins the lowest gear to the crank on the input, and to the highest gear on any other shaft.
        if is_input:
            upper_layer, upper_z = self._top_layer + 1, kit.crank_z
        else:
            upper_layer, upper_z = self._layer_index(gears[-1]), gears[-1].z
        pin = self._add_drive_pin(shaft, upper_layer - self._layer_index(lowest_gear) - 1, upper_z)
        if is_input:
            crank_radius = max(0.4 * self._machine.stages[0].solved.center_distance, abs(pin.offset) + 12)
            crank_ends = [Boss(0j, pin.outer_radius), Boss(crank_radius, _SCREW_DIAMETER / 2 + _WALL_THICKNESS)]
            self._add_part(
                "crank",
                hull_of_bosses(crank_ends),
                (*self._bore_and_pin_holes(pin), ArcProfile.circle(_SCREW_DIAMETER, crank_radius)),
            )

    def _add_drive_pin(self, shaft: Shaft, spacer_count: int, spacer_top: float) -> DrivePin:
        """Add a shaft's spacers and the holes for its pin in its gears, and return that pin.

        The spacers lie on the shaft's lowest gear, and reach up to the height `spacer_top` in the assembly.
        """
        pin = DrivePin(self.kit, shaft)
        number = shaft.name.removeprefix("shaft")
        if not self._machine.options.carrier:
            self.kit.require_clearance(
                f"the spacers on axle {number}", shaft.axis, pin.outer_radius, pin.gears[0].top, spacer_top
            )
        self._add_part(
            f"spacer{number}", ArcProfile.circle(2 * pin.outer_radius), self._bore_and_pin_holes(pin), spacer_count
        )
        for gear in pin.gears:
            self.gear_holes[gear.name] = (ArcProfile.circle(pin.diameter, pin.offset / self.kit.start_rotation(gear)),)
        return pin

    def _bore_and_pin_holes(self, pin: DrivePin) -> tuple[ArcProfile, ...]:
        """Return the two holes of a spacer or a crank: the axle's at the origin, and the pin's on +X."""
        return ArcProfile.circle(pin.bore), ArcProfile.circle(pin.diameter, abs(pin.offset))

    def _add_ring_rollers(self, shaft: Shaft) -> None:
        """Add four rollers that guide a ring by its rim. Each stands on wider washers, on which the ring rests."""
        ring, *gears_on_ring = self.kit.gears_on(shaft)
        rim = ring.part.features.rim
        if gears_on_ring or rim is None or rim.as_circle is None:
            raise DesignError(
                f"the stand can carry {ring.name} only if it is a whole ring in the last stage; "
                "set sheet.stand = false",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
            )
        other_gears = [gear for gear in self._machine.components if gear is not ring]
        circle_radius = rim.as_circle[1] + _ROLLER_RADIUS + self.kit.printing.running_clearance / 2
        shoulder_radius = _ROLLER_RADIUS + _WALL_THICKNESS
        # Turn the square of rollers about the ring's axis until no other gear is in its way.
        for angle in np.radians(np.arange(45, 135, 10)):
            centers = [complex(shaft.axis + circle_radius * 1j**k * np.exp(1j * angle)) for k in range(4)]
            if not any(
                find_obstructing_gear(other_gears, center, shoulder_radius, self.kit.base_top_z, ring.top)
                for center in centers
            ):
                self._base_holes += [(center, _SCREW_DIAMETER) for center in centers]
                self._add_washers("roller", _SCREW_DIAMETER, _ROLLER_RADIUS, 4)
                self._add_washers("shoulder", _SCREW_DIAMETER, shoulder_radius, 4 * self._layer_index(ring))
                return
        raise DesignError(
            f"other gears leave no room for the rollers that carry {ring.name}; change a stage's `direction`",
            code="stand-does-not-fit",
            key=_DESIGN_KEY,
        )

    def _add_rack_guide(self, rack: Component) -> None:
        """Add a bed under a rack, and a rail behind it. The pinion keeps the rack against the rail."""
        # In the rack's frame, it slides along Y and its teeth face -X.
        tips_x, min_y, back_x, max_y = part_footprint(rack.part).bounds
        half_length = _BED_HALF_LENGTH_FRACTION * (max_y - min_y)
        rail_front_x = back_x + self.kit.printing.running_clearance / 2
        rotation = self.kit.start_rotation(rack)
        lower_gears = [gear for gear in self._machine.components if gear.z < rack.z - 1e-6]
        # The guide is tested for collisions as a row of discs, which reach from the rack's tips to the rail's back.
        for y in np.linspace(-half_length, half_length, 41):
            center = rack.origin + rotation * complex((tips_x + rail_front_x) / 2 + _ROLLER_RADIUS, y)
            radius = (rail_front_x - tips_x) / 2 + _ROLLER_RADIUS
            if gear_name := find_obstructing_gear(lower_gears, center, radius, self.kit.base_top_z, rack.z):
                raise DesignError(
                    f"{gear_name} would hit the bed under {rack.name}; change a stage's `direction`",
                    code="stand-does-not-fit",
                    key=_DESIGN_KEY,
                )
        screws = [complex(rail_front_x + _ROLLER_RADIUS, side * (half_length - _ROLLER_RADIUS)) for side in (-1, 1)]
        holes = tuple(ArcProfile.circle(_SCREW_DIAMETER, screw) for screw in screws)
        rail_back_x = rail_front_x + 2 * _ROLLER_RADIUS
        for name, front_x, count in (
            ("bed", (tips_x + back_x) / 2, self._layer_index(rack)),
            ("rail", rail_front_x, 1),
        ):
            corners = [
                complex(front_x, -half_length),
                complex(rail_back_x, -half_length),
                complex(rail_back_x, half_length),
                complex(front_x, half_length),
            ]
            self._add_part(f"{rack.name}-{name}", ArcProfile.polygon(corners), holes, count)
        self._base_holes += [(rack.origin + rotation * screw, _SCREW_DIAMETER) for screw in screws]

    def _add_planet_floor(self, stage: CheckedStage) -> None:
        """Add a disc for the planets to run on, and holes for screws through the ring's rim that keep it from turning.

        The screws go through the ring's bolt holes. If it has none, it gets four.
        """
        sun, ring = stage.gears
        if self._layer_index(ring) > 1:
            raise DesignError(
                "the stand can carry planets only in the lowest stage",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
                otherwise="set sheet.stand = false",
            )
        outer_radius = max_radius_of(part_footprint(ring.part))
        holes = ring.part.features.bolts
        if not holes:
            root_radius = float(np.abs(ring.part.section(0.0).polyline(0.02)).max())
            diameter = min(_SCREW_DIAMETER, round((outer_radius - root_radius) / 2, 1))
            holes = self.gear_holes[ring.name] = tuple(
                ArcProfile.circle(diameter, (outer_radius + root_radius) / 2 * 1j**k) for k in range(4)
            )
        self._add_part(
            "floor", ArcProfile.circle(2 * outer_radius), (ArcProfile.circle(common_bore([sun], _DESIGN_KEY)), *holes)
        )
        circles = filter(None, (hole.as_circle for hole in holes))
        self._base_holes += [
            (ring.origin + center * self.kit.start_rotation(ring), 2 * radius) for center, radius in circles
        ]

    def _build_for_carrier(self) -> None:
        """Add the washers, spacers, posts and crank for a train on a carrier.

        The base has one bolt. Nuts clamp gear1 to it, and the carrier's plates turn round it. Each post between the
        plates is a stack of washers, and the crank is screwed onto one of them.
        """
        machine = self._machine
        first_shaft, *other_shafts = self._machine.mechanism.shafts
        if ring := next((gear for gear in machine.components if gear.member.blank.is_ring), None):
            raise DesignError(
                f"the stand cannot hold the ring {ring.name} on a carrier; set sheet.stand = false",
                code="stand-does-not-fit",
                key=_DESIGN_KEY,
            )
        bore = common_bore(self.kit.gears_on(first_shaft), _DESIGN_KEY)
        self._base_holes.append((0j, bore))
        self._base_bosses.append(Boss(0j, max(abs(shaft.axis) for shaft in other_shafts)))
        self._add_washers("washer1", bore, first_shaft.radius + _WALL_THICKNESS / 2, self._top_layer + 1)
        for shaft in other_shafts:
            gears = self.kit.gears_on(shaft)
            number = shaft.name.removeprefix("shaft")
            spacer_count = max(self._layer_index(gears[-1]) - self._layer_index(gears[0]) - 1, 0)
            # Washers fill the layers that gears and spacers leave free. A shaft on the first one's bolt needs just one.
            washer_count = (
                self._top_layer + 1 - len(gears) - spacer_count if shaft.bored_gears and abs(shaft.axis) > bore else 1
            )
            self._add_washers(
                f"washer{number}", common_bore(gears, _DESIGN_KEY), shaft.radius + _WALL_THICKNESS / 2, washer_count
            )
            if len(gears) > 1:
                self._add_drive_pin(shaft, spacer_count, gears[-1].z)
        posts = [plate for plate in machine.plates if plate.name.startswith("post")]
        self._add_part("post", posts[0].plate.outline, posts[0].plate.holes, len(posts) * (self._top_layer + 1))
        post_screw_diameter = 2 * abs(posts[0].plate.holes[0].corners[0])
        # The crank has a hole for the post's screw, and another for its handle 25 mm away.
        holes = [Boss(0j, post_screw_diameter / 2), Boss(25 + 0j, _SCREW_DIAMETER / 2)]
        outline = hull_of_bosses([Boss(center, radius + _WALL_THICKNESS) for center, radius in holes])
        self._add_part("crank", outline, tuple(ArcProfile.circle(2 * radius, center) for center, radius in holes))
