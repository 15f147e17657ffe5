"""A whole train, solved: where each gear and shaft stands, and how it moves with the input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ncg_cad.base.errors import InputError, within
from ncg_cad.base.numeric import Array, Values
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.tasks.task import Drive, Wanted

from .chain import Chain, Link
from .members import Member
from .stage import Running, Seat, SolvedStage, runs_as_shown

IN_LINE = 1e-3  # mm between two axes that are taken as one


@dataclass(frozen=True, eq=False)
class Place:
    """One gear in the assembly."""

    name: str
    seat: Seat
    stage: int  # that adds it, from 0
    shaft: int | None  # the row of the chain's motion that it has, if any
    origin: complex  # the axis of that stage's driver
    z: float  # of its lower face
    chain: Chain

    @property
    def member(self) -> Member:
        return self.seat.member

    @property
    def axis(self) -> complex | None:
        """If it turns about a fixed one."""
        return None if self.seat.axis is None else self.origin + self.seat.axis

    @property
    def top(self) -> float:
        return self.z + self.member.height

    def pose(self, phi: Values) -> Pose:
        """Where the gear is at the input's angle, which is in radians."""
        angle, shift = self.seat.pose(self.chain.driver_angles(phi)[self.stage])
        return Pose(np.asarray(angle), np.asarray(shift + self.origin))


@dataclass(frozen=True, eq=False)
class Shaft:
    number: int  # from 0
    axis: complex
    places: tuple[Place, ...]  # all that turn with it

    @property
    def name(self) -> str:
        return f"shaft{self.number + 1}"

    @property
    def bored(self) -> tuple[Place, ...]:
        """The gears that it passes through; none for a ring's axis."""
        return tuple(place for place in self.places if place.member.blank.held_by == "shaft")

    @property
    def radius(self) -> float:
        """How far the shaft, with its key, reaches; 0 if no bore says."""
        bores = [place.member.body.bore_profile() for place in self.bored]
        return max((float(np.abs(bore.points(0.01)).max()) for bore in bores if bore), default=0.0)


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A new driver shares a shaft with the mate before it, and stands above all that came before."""

    stages: Sequence[SolvedStage]
    options: TrainOptions

    @cached_property
    def chain(self) -> Chain:
        links, shafts = [], dict[Member, int]()
        for k, stage in enumerate(self.stages):
            links.append(Link(stage.transmission, stage.phase, source=shafts.setdefault(stage.driver, k)))
            shafts[stage.mate] = k + 1
        return Chain(links)

    @cached_property
    def places(self) -> tuple[Place, ...]:
        places: list[Place] = []
        for k, (stage, link) in enumerate(zip(self.stages, self.chain.links, strict=True)):
            origin = next((place.axis or 0j for place in places if place.shaft == link.source), 0j)
            middle, shafts = self._mid_face(stage, places), {"input": link.source, "output": k + 1, None: None}
            for seat in stage.seats:
                name, z = f"gear{len(places) + 1}", middle - seat.member.width / 2
                places.append(Place(name, seat, k, shafts[seat.turns_with], origin, z, self.chain))
        return tuple(places)

    def _mid_face(self, stage: SolvedStage, before: Sequence[Place]) -> float:
        for place in before:
            if place.member is stage.driver:
                return place.z + place.member.width / 2
        stacked = max((place.top + self.options.spacing for place in before), default=0.0)
        lowest = stacked if stage.description.z is None else stage.description.z
        return lowest + max(member.width for member in stage.members) / 2

    @cached_property
    def shafts(self) -> tuple[Shaft, ...]:
        found = []
        for number in range(len(self.stages) + 1):
            on_it = tuple(place for place in self.places if place.shaft == number)
            if on_it and on_it[0].axis is not None:
                found.append(Shaft(number, on_it[0].axis, on_it))
        return tuple(found)

    @cached_property
    def drive(self) -> Drive:
        load = self.options.load
        return Drive(float(1 / self.chain.mean_speeds[-1]), load.at_output if load else None)

    @cached_property
    def wanted(self) -> Wanted | None:
        """What the task asks of this train's output, if there is a task."""
        if self.options.task is None:
            return None
        with within("task"):
            if self.stages[-1].mate_hand is None:
                what = "planets" if self.stages[-1].description.planets else "a rack"
                raise InputError(f"is for a shaft, and the train ends in {what}; give its law as the stage's `pitch`")
            if not self.chain.endless:
                raise InputError(
                    "is for a train that turns on and on, and sectors or a rack stop this one; leave it out"
                )
            return self.options.task.wanted(self.drive)

    def running(self, index: int) -> Running:
        """Of the stage with that index. The train has one direction for all."""
        between = None
        if not self.chain.endless:
            start, end = self.chain.driver_angles(np.array(self.chain.cycle))[index]
            between = float(start), float(end)
        return Running(runs_as_shown(self.stages), "gear1" if len(self.stages) > 1 else Running().by, between)

    def in_line_with_another(self, shaft: Shaft) -> bool:
        return any(
            other is not shaft and other.bored and abs(other.axis - shaft.axis) < IN_LINE for other in self.shafts
        )

    def shaft_span(self, shaft: Shaft) -> tuple[float, float]:
        """A shaft passes through the whole train, unless it is a stub or is in line with another."""
        is_through = self.options.through_shafts and not self.in_line_with_another(shaft)
        reached = [place for other in self.shafts for place in other.bored] if is_through else shaft.bored
        return min(place.z for place in reached), max(place.top for place in reached)

    @property
    def cycle(self) -> tuple[float, float]:
        """The input's angles, in degrees, between which the train goes through all of its positions."""
        start, end = self.chain.cycle
        return math.degrees(start), math.degrees(end)

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        return self.chain.ratio_range()

    def ratio(self, degrees: Values) -> Array:
        return self.chain.ratio(np.radians(degrees))
