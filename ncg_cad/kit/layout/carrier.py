"""Lay out the kit of a train on a carrier.

A column on the base is pinned to gear1, and the carrier's lower plate turns round that column. The other axles and the
posts stand on the lower plate. An arm is pinned to its gear through a collar, which turns in the upper plate. The knob
is on the upper plate, where no arm comes near the fingers.
"""

from collections.abc import Sequence

import numpy as np

from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.palette import ARM_COLOR, PLATE_COLOR
from ncg_cad.kit.making.process import END_FLOAT, MIN_WALL, Mount, Riser
from ncg_cad.kit.model.parts import CARRIER, GROUND, Link, PlainPart
from ncg_cad.mechanism.machine.footprint import max_radius_of, part_footprint
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.solved.placement import Shaft
from ncg_cad.parts.body.plate import Boss, hull_of_bosses
from ncg_cad.parts.body.prisms import ArcProfile

from .axle import Axle, Lever, shafts_by_axle
from .pins import pin_together
from .workbench import FINGER_ROOM, KNOB_BOSS, LABEL_RING, OVERHEAD_GAP, PASSING_GAP, UNSHAPED, Workbench

_MIN_SPACING = 1.5  # mm; the gap between two planes of gears must hold a washer over the pins, and its float
_LIP = 2.5  # mm by which the column's seat and spacer overlap the lower plate
_PLATE_MARGIN = 5.0  # mm of plate round a collar or a seat
_BASE_RADIUS = 0.5  # of the radius that the gears sweep


def lay_out_carrier(bench: Workbench) -> None:
    """Add the carrier's plates and posts, every axle with its gears and any arm, and the knob."""
    machine, process = bench.machine, bench.process
    if ring := next((gear for gear in machine.components if gear.member.blank.is_ring), None):
        raise process.refusal(f"a kit cannot hold the ring {ring.name} on a carrier")
    if process.has_pockets and machine.options.spacing < _MIN_SPACING:
        raise process.refusal(
            "on a carrier, the washers over the pins need more room between the gears", [[{"spacing": _MIN_SPACING}]]
        )
    axles = list(shafts_by_axle(machine.mechanism))
    if axles[0][0].number:
        raise process.refusal("gear1 must be the lowest gear on the first axle", otherwise="leave out the stages' `z`")
    layout = _CarrierLayout(bench)
    layout.add_posts()
    # The axles with arms come last, since the arms must pass over the nuts and screws of all the others.
    for shafts in sorted(axles, key=lambda shafts: layout.arm_on(shafts[-1]) is not None):
        layout.add_axle(shafts)
    layout.finish()


class _CarrierLayout:
    """The carrier as it is laid out. The plates get their outlines last, from the discs that each must cover."""

    def __init__(self, bench: Workbench):
        self.bench, self.process = bench, bench.process
        levels = self.process.carrier_levels
        self.lower, self.upper = (
            self.process.plain(label, UNSHAPED, z, levels.thickness, role="frame", link=CARRIER, color=PLATE_COLOR)
            for label, z in (("carrier-lower", levels.lower), ("carrier-upper", levels.upper))
        )
        self._bosses: list[Boss] = []
        self._gear_sweeps = [
            Boss(gear.axis or 0j, max_radius_of(part_footprint(gear.part))) for gear in bench.machine.components
        ]
        self._sweeps_overhead: list[Boss] = []  # the discs over the upper plate in which something moves
        self._arms = [plate for plate in bench.machine.plates if plate.name.startswith("arm")]
        self._first_arm_z: float | None = None

    def arm_on(self, shaft: Shaft) -> PlacedPlate | None:
        return next((arm for arm in self._arms if shaft.name in arm.shaft_names), None)

    def add_posts(self) -> None:
        """Add the posts that join the plates. Each is at the design's place, or as near to it as its size allows."""
        radius = self.process.post_bore / 2 + LABEL_RING - 0.5
        obstacles = [Boss(center, swept + radius + 2 * PASSING_GAP) for center, swept in self._gear_sweeps]
        for post in (plate for plate in self.bench.machine.plates if plate.name.startswith("post")):
            center = _nearest_free_point(complex(post.pose(0.0).translation), obstacles)
            obstacles.append(Boss(center, 2 * radius + MIN_WALL))
            riser = Riser("post", ArcProfile.circle(2 * radius), self.upper.z)
            self.process.mount(Mount("the posts", self.lower, [center], [riser], self.upper))
            self._bosses.append(Boss(center, radius + _PLATE_MARGIN / 2))

    def add_axle(self, shafts: Sequence[Shaft]) -> None:
        """Add an axle with its rotors. The central one stands on the base, and holds gear1 still."""
        bench = self.bench
        if any(self.arm_on(shaft) for shaft in shafts[:-1]):
            raise self.process.refusal(f"a gear of {shafts[-1].name} lies between an arm and the gear that turns it")
        is_central = shafts[0].number == 0
        axle = Axle(bench, bench.base if is_central else self.lower, shafts)
        arm = self.arm_on(shafts[-1])
        for shaft in shafts:
            lever = self._arm_lever(arm, axle.axis) if arm and shaft is shafts[-1] else None
            rotor = axle.add_rotor(shaft, lever, is_fixed=shaft.number == 0)
        radius, pins = axle.foot_radius, rotor.pins
        if arm and pins:
            radius = max(radius, pins.collar_radius)
            self.upper.drill(axle.axis, 2 * pins.collar_radius + self.process.running_clearance)
        self._bosses.append(Boss(axle.axis, radius + _PLATE_MARGIN))
        if is_central:
            self._hold_first_gear(axle, over=None if arm else self.upper)
        elif arm or bench.room_at(axle.axis, rotor.parts[-1].top, self.upper.z) < axle.bore / 2 + MIN_WALL:
            axle.finish_with_cap()  # The axle ends over its arm, or under a gear of another shaft.
        else:
            axle.finish_in(self.upper)

    def finish(self) -> None:
        """Add the knob as near to the first axle as the fingers allow, and give the plates their outlines."""
        finger_reach = FINGER_ROOM + KNOB_BOSS + PASSING_GAP
        obstacles = [Boss(center, radius + finger_reach) for center, radius in self._sweeps_overhead]
        obstacles += [Boss(center, radius + KNOB_BOSS) for center, radius in (*self._gear_sweeps, *self._bosses)]
        center = _nearest_free_point(0j, obstacles)
        self.lower.outline = hull_of_bosses(self._bosses)
        self.upper.outline = hull_of_bosses([*self._bosses, Boss(center, KNOB_BOSS)])
        self.bench.knob = self.process.knob("crank", self.upper, center)

    def _hold_first_gear(self, axle: Axle, over: PlainPart | None) -> None:
        """Finish the central axle, with the column that is pinned to gear1 and that the lower plate turns on."""
        bench, process, lower = self.bench, self.process, self.lower
        (gear, *_), pins = axle.rotors[0]
        assert pins
        narrow, wide = (ArcProfile.circle(2 * (pins.collar_radius + lip)) for lip in (0, _LIP))
        last_z, last_thickness = process.layers_between(lower.z, lower.top + END_FLOAT)[-1]
        journal_top = last_z + last_thickness
        axle.risers = [Riser("washer1", wide, lower.z), Riser("journal", narrow, journal_top)]
        risers = axle.finish_with_cap(is_pinned=True, over=over)
        lower.drill(0j, 2 * pins.collar_radius + process.running_clearance)
        bench.play[gear.name] = process.running_clearance / 2  # The carrier moves on the column, and gear1 does not.
        # A wide spacer keeps the lower plate down. If gear1 lies above other gears, a narrow one leads up to it.
        lowest_z = min(process.gear_heights(other)[0] for other in bench.machine.components)
        spacers = process.stack("spacer1", wide, journal_top, lowest_z, link=GROUND, joint=axle.joint)
        spacers += process.stack("collar1", narrow, lowest_z, gear.z, link=GROUND, joint=axle.joint)
        for spacer in spacers:
            spacer.drill(0j, axle.bore)
        pin_together(process, [bench.base, *risers, *spacers, gear], pins, axle.number)
        self._bosses.append(Boss(0j, pins.collar_radius + _PLATE_MARGIN))
        self._sweeps_overhead.append(Boss(0j, axle.bore / 2 + LABEL_RING))  # The cap stands still as the carrier turns.
        base_radius = _BASE_RADIUS * max(abs(center) + radius for center, radius in self._gear_sweeps)
        bench.base_bosses.append(Boss(0j, max(base_radius, axle.foot_radius + _PLATE_MARGIN)))

    def _arm_lever(self, arm: PlacedPlate, axis: complex) -> Lever:
        """Return an arm as the design has it, but wide enough at its root for the pins."""
        bench, carrier = self.bench, self.bench.machine.options.carrier
        length = (carrier and carrier.arm) or 0.0
        reach = max(float(np.abs(arm.plate.outline.polyline(0.01)).max()), length + LABEL_RING)
        least_z = max(bench.highest_point(axis, reach + PASSING_GAP), self.upper.top) + OVERHEAD_GAP
        if self._first_arm_z is None:
            self._first_arm_z = least_z
        elif arm.z == self._arms[0].z:  # Arms that cannot meet stand at one height.
            least_z = self._first_arm_z

        def make(link: Link, z: float, collar_radius: float) -> PlainPart:
            center, angle = bench.place_in(link, arm.pose)
            outline = hull_of_bosses([Boss(0j, collar_radius), Boss(length, reach - length)])
            place = {"link": link, "center": center, "angle": angle}
            part = self.process.plain(
                arm.name, outline, z, self.upper.thickness, role="lever", color=ARM_COLOR, **place
            )
            for hole in arm.plate.holes[1:]:  # The tip keeps its hole, unless that would run into the pins.
                if hole.as_circle and length - hole.as_circle[1] > collar_radius:
                    part.drill(center + length * np.exp(1j * angle), 2 * hole.as_circle[1])
            self._sweeps_overhead.append(Boss(axis, max(reach, collar_radius)))
            return part

        return Lever(least_z, make)


def _nearest_free_point(start: complex, obstacles: Sequence[Boss]) -> complex:
    """Return the point of a polar grid about `start`, with steps of 0.5 mm and 5°, that is nearest and in no disc."""
    farthest = max(abs(center - start) + radius for center, radius in obstacles) + 1
    candidates: Array = start + np.outer(np.arange(0, farthest, 0.5), np.exp(1j * TAU * np.arange(72) / 72)).ravel()
    for center, radius in obstacles:
        candidates = candidates[np.abs(candidates - center) >= radius]
    return complex(candidates[0])
