"""A kit while it is being laid out: its process, its base, and what has been learnt about its gears."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from ncg_cad.base.advice import Remedies
from ncg_cad.base.palette import STAND_COLOR
from ncg_cad.kit.making.process import Process
from ncg_cad.kit.model.hardware import THREADS
from ncg_cad.kit.model.parts import GROUND, GearPart, Link, PlainPart
from ncg_cad.mechanism.machine.footprint import max_radius_of, part_footprint
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE, PoseFunction, Shaft
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.plate import Boss
from ncg_cad.parts.body.prisms import ArcProfile

FINGER_ROOM = 25.0  # mm round the knob; ISO 13854 gives this as the least gap in which a finger is not crushed
BASE_MARGIN = 3.0  # mm by which the base reaches beyond a post or a guide
KNOB_BOSS = 9.5  # mm; the radius of the material under a knob, which is as wide as any knob
LABEL_RING = 4.5  # mm; the width of a washer that has room for its name
OVERHEAD_GAP = 1.0  # mm between a crank or an arm and the highest thing that it passes over
PASSING_GAP = 0.5  # mm between a gear's tips and anything that they pass
UNSHAPED = ArcProfile.circle(1)  # the outline of a plate that gets its own when all that it carries is in place


class Workbench:
    """The state of one kit's layout.

    start_angle: the input angle at which the parts' places within their links are measured.
    base_bosses: the discs that the base must cover.
    play: how far each gear can move off its place in any direction, by its name.
    flippable_gears: the names of the gears that have no room for the second pin or the recess that keeps them upright.
    knob: the pieces that the fingers hold.
    """

    def __init__(self, process: Process):
        self.process, self.machine = process, process.machine
        self.start_angle = self.machine.chain.input_angle(None)
        thickness = process.plate_thickness
        self.base = process.plain(
            process.base_label,
            UNSHAPED,
            process.base_top - thickness,
            thickness,
            role="frame",
            link=GROUND,
            color=STAND_COLOR,
        )
        self.base_bosses: list[Boss] = []
        self.play: dict[str, float] = {}
        self.flippable_gears: list[str] = []
        self.knob: list[PlainPart] = []

    def gears_on(self, shaft: Shaft) -> list[Component]:
        """Return the gears on a shaft, from the lowest up."""
        names = {placement.name for placement in shaft.placements}
        return sorted((gear for gear in self.machine.components if gear.name in names), key=lambda gear: gear.z)

    def place_in(self, link: Link, pose: PoseFunction) -> tuple[complex, float]:
        """Return the origin and the rotation, within a link's frame, of something that moves with that link."""
        of_part, of_link = pose(self.start_angle), link.pose(self.start_angle)
        return complex(of_link.inverse_transform(of_part.translation)), float(of_part.angle - of_link.angle)

    def add_gear(self, gear: Component, link: Link | None = None, body: Body | None = None) -> GearPart:
        """Add a gear to a link, or as a link of its own, with the design's body or with another."""
        part = self.process.gear(gear, body or gear.part.body, link or Link(gear.pose))
        part.center, part.angle = self.place_in(part.link, gear.pose)
        return part

    def room_at(self, center: complex, bottom: float, top: float) -> float:
        """Return the radius of the widest column at `center`, between two heights, that clears the gears round it.

        Racks and planets are left to the collision check, since they have no fixed axis.
        """
        room = math.inf
        for gear in self.machine.components:
            if gear.axis is None or (distance := abs(gear.axis - center)) < COAXIAL_TOLERANCE:
                continue
            z, thickness = self.process.gear_heights(gear)
            if min(top, z + thickness) - max(bottom, z) > 1e-6:  # The gear sweeps an annulus about its axis.
                footprint = part_footprint(gear.part)
                inner_radius = footprint.distance(shapely.Point(0, 0))
                room = min(room, max(distance - max_radius_of(footprint), inner_radius - distance))
        return room - PASSING_GAP

    def top_of(self, gear: Component) -> float:
        """Return the height in the kit of a gear's highest face, with any hub that the process makes."""
        z, thickness = self.process.gear_heights(gear)
        return z + thickness + (gear.part.body.hub_height if self.process.has_pockets else 0)

    def highest_point(self, center: complex, radius: float) -> float:
        """Return the height of the highest gear, or of any higher part so far within `radius` of a point."""
        heights = [self.top_of(gear) for gear in self.machine.components]
        for part in self.process.parts:
            if isinstance(part, PlainPart) and part.role != "frame":
                origin = complex(part.pose(self.start_angle).translation)
                if abs(origin - center) - np.abs(part.outline.polyline(0.1)).max() < radius:
                    heights.append(max(layer.top for layer in part.layers()))
        return max(heights)

    def rearrangements(self) -> Remedies:
        """Return remedies for a lack of room, which swing each later stage to another `direction`."""
        if self.machine.options.carrier:
            return []
        return [
            [
                {f"stage{number}.direction": angle}
                for angle in (0, 90, 270, 180)
                if angle != stage.solved.description.direction
            ]
            for number, stage in enumerate(self.machine.stages[1:], 2)
        ]

    def enlargements(self, stage_index: int) -> Remedies:
        """Return a remedy for a gear that is too small, which makes its stage larger."""
        solved = self.machine.stages[stage_index].solved
        if solved.description.driven_by:
            return []
        forms = (solved.enlargement_changes(scale) for scale in (1.25, 1.6, 2.2))
        return [[{f"stage{stage_index + 1}.{key}": value for key, value in form.items()} for form in forms if form]]

    def smaller_bores(self, gears: Sequence[GearPart]) -> Remedies:
        """Return a remedy for a lack of room on an axle, which gives its gears a smaller bore."""
        keys = [f"stage{gear.gear.stage + 1}.{gear.gear.member.key}.bore" for gear in gears]
        sizes = (thread.size for thread in reversed(THREADS) if thread.size < (gears[0].body.bore or 0))
        return [[dict.fromkeys(keys, size) for size in sizes]]
