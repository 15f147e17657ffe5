"""A whole train, solved: where each gear and shaft stands, and how it moves with the input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import InputError, errors_under_key
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, refined_min_max
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.tasks.task import Drive, Superposition, TargetMotion

from .carrier import carrier_superpositions, check_carrier_stages
from .chain import ChainLink, KinematicChain, ShaftMotion
from .members import CLOCKWISE, Member
from .placement import COAXIAL_TOLERANCE, GearPlacement, ReferenceFrame, Shaft
from .stage import RunningConditions, SolvedStage, should_run_forward

STANDSTILL_SPEED = 1e-5  # of the input's speed: a shaft that is slower stands


class PlateLevels(NamedTuple):
    """Of a carrier's two plates."""

    lower: float  # the lower face of each
    upper: float
    thickness: float

    @property
    def top(self) -> float:
        return self.upper + self.thickness


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A new driver shares a shaft with the mate before it, and stands above all that came before."""

    stages: Sequence[SolvedStage]
    options: TrainOptions

    def validate(self) -> None:
        if carrier := self.options.carrier:
            central = (gear.name for gear in self._first_copy_placements if gear.shaft and gear.is_central)
            check_carrier_stages(self.stages, carrier, list(central))
        _ = self.cycle, self.target_motion

    @cached_property
    def chain(self) -> KinematicChain:
        """On a carrier, as it is seen from there."""
        links, shafts = [], dict[Member, int]()
        for k, stage in enumerate(self.stages):
            links.append(ChainLink(stage.transmission, stage.phase, driver_shaft=shafts.setdefault(stage.driver, k)))
            shafts[stage.mate] = k + 1
        return KinematicChain(links)

    # Where things stand

    @cached_property
    def frames(self) -> list[ReferenceFrame]:
        """One for each copy of the train."""
        carrier = self.options.carrier
        return (
            [ReferenceFrame(True, TAU * k / carrier.count) for k in range(carrier.count)]
            if carrier
            else [ReferenceFrame()]
        )

    @cached_property
    def axes(self) -> list[complex]:
        """Of each row of the chain's motion, in the first copy. A rack's frame has its origin at its pinion's axis."""
        axes = [0j]
        for stage, link in zip(self.stages, self.chain.links, strict=True):
            axes.append(axes[link.driver_shaft] + (0j if stage.mate.slides else stage.driven_mounts[0].fixed_axis))
        return axes

    @property
    def output_slides(self) -> bool:
        return self.stages[-1].mate.slides

    @cached_property
    def placements(self) -> tuple[GearPlacement, ...]:
        places = list(self._first_copy_placements)
        for frame, place in product(self.frames[1:], self._first_copy_placements[1:]):
            places.append(replace(place, name=f"gear{len(places) + 1}", frame=frame))
        return tuple(places)

    @cached_property
    def _first_copy_placements(self) -> list[GearPlacement]:
        places: list[GearPlacement] = []
        for k, (stage, link) in enumerate(zip(self.stages, self.chain.links, strict=True)):
            middle = self._mid_face_height(stage, places)
            shafts = {"input": link.driver_shaft, "output": k + 1, None: None}
            for seat in stage.mounts:
                name = f"gear{len(places) + 1}"
                z = middle - seat.member.width / 2
                shaft = shafts[seat.turns_with]
                places.append(
                    GearPlacement(name, z, self.frames[0], shaft, seat, k, self.axes[link.driver_shaft], self.chain)
                )
        return places

    def _mid_face_height(self, stage: SolvedStage, before: Sequence[GearPlacement]) -> float:
        for place in before:
            if place.member is stage.driver:
                return place.z + place.member.width / 2
        tops = (place.top + self._plate_allowance(self.stages[place.stage]) for place in before)
        stacked = max(tops) + self.options.spacing + self._plate_allowance(stage) if before else 0.0
        lowest = stacked if stage.description.z is None else stage.description.z
        return lowest + max(member.width for member in stage.members) / 2

    def _plate_allowance(self, stage: SolvedStage) -> float:
        return stage.plate_thickness and stage.plate_thickness + self.options.spacing

    def plate_levels(self, stage: int | None = None) -> PlateLevels:
        """Of the carrier of the whole train, or of that of one stage's planets."""
        held = [own for own in self.placements if stage in (None, own.stage)]
        carrier = self.options.carrier
        if stage is None:
            thickness = (carrier and carrier.thickness) or min(own.member.width for own in held) / 2
        else:
            thickness = self.stages[stage].plate_thickness
        bottom = min(own.z for own in held)
        top = max(own.top for own in held)
        gap = self.options.spacing
        return PlateLevels(bottom - gap - thickness, top + gap, thickness)

    def arm_level(self, frame: ReferenceFrame) -> float:
        """The lower face of one copy's arm. Arms that are long enough to meet pass over each other."""
        carrier = self.options.carrier
        levels = self.plate_levels()
        gap = self.options.spacing
        apart = abs(self.frames[-1].axis(self.axes[-1]) - self.axes[-1])
        may_meet = carrier and carrier.arm and carrier.arm > 0.4 * apart
        return levels.top + gap + (self.frames.index(frame) * (levels.thickness + gap) if may_meet else 0)

    @cached_property
    def shafts(self) -> tuple[Shaft, ...]:
        """Those of further copies are numbered after the first's."""
        found, count = [], len(self.stages)
        for (copy, frame), row in product(enumerate(self.frames), range(count + 1)):
            on_it = tuple(place for place in self.placements if (place.shaft, place.frame) == (row, frame))
            if on_it and on_it[0].axis is not None:
                found.append(Shaft(f"shaft{copy * count + row + 1}", row, on_it[0].axis, on_it))
        return tuple(found)

    def has_coaxial_shaft(self, shaft: Shaft) -> bool:
        return any(
            other is not shaft and other.bored_gears and abs(other.axis - shaft.axis) < COAXIAL_TOLERANCE
            for other in self.shafts
        )

    def shaft_span(self, shaft: Shaft) -> tuple[float, float]:
        """A shaft passes through the whole train, unless it is a stub or is in line with another."""
        is_through = self.options.through_shafts and not self.has_coaxial_shaft(shaft)
        reached = [place for other in self.shafts for place in other.bored_gears] if is_through else shaft.bored_gears
        bottom = min(place.z for place in reached)
        top = max(place.top for place in reached)
        if carrier := self.options.carrier:
            levels = self.plate_levels()
            (down, up) = self.bearings(shaft)
            has_arm = carrier.arm and shaft.number == len(self.stages)
            above = self.arm_level(shaft.frame) + levels.thickness if has_arm else levels.top
            return levels.lower if down else bottom, above if up else top
        if shaft.number and self.stages[shaft.number - 1].plate_thickness:
            bottom = min(bottom, self.plate_levels(shaft.number - 1).upper)
        for sun in (place for place in shaft.bored_gears if self.stages[place.stage].plate_thickness):
            bottom = min(bottom, self.plate_levels(sun.stage).lower)
        return bottom, top

    def bearings(self, shaft: Shaft) -> tuple[bool, bool]:
        """Whether a shaft on the carrier runs in the lower plate, and in the upper. A stub has the nearer."""
        if self.options.through_shafts and shaft.bored_gears and not self.has_coaxial_shaft(shaft):
            return True, True
        levels = self.plate_levels()
        middle = np.mean([(place.z + place.top) / 2 for place in shaft.placements])
        is_low = shaft.number < len(self.stages) and middle < (levels.lower + levels.top) / 2
        is_down = shaft.number == 0 or bool(is_low and abs(shaft.axis) > COAXIAL_TOLERANCE)
        return is_down, not is_down

    # How they move

    def output_pose(self, phi: ArrayOrFloat, stage: int = -1) -> Pose:
        """Of the shaft that a stage drives, in the first copy and as its frame sees it."""
        solved = self.stages[stage]
        own = self.chain.driver_angles(phi)[stage]
        assert solved.mate_rotation_sense is not None
        angle = solved.direction - solved.mate_rotation_sense * solved.transmission.output(own)
        return Pose(np.asarray(angle), np.full(np.shape(phi), self.axes[1:][stage]))

    @cached_property
    def superpositions(self) -> list[Superposition]:
        """How the shaft that each stage drives turns, as it is seen from the ground."""
        return (
            carrier_superpositions(self.stages, self.chain)
            if self.options.carrier
            else [Superposition()] * len(self.stages)
        )

    def motion(self, phi: ArrayOrFloat) -> ShaftMotion:
        """As it is seen from the ground. The first row is the input's."""
        seen = self.chain.motion(phi)
        if not self.options.carrier:
            return seen
        carrier, train = np.array([Superposition(), *self.superpositions]).T.reshape(2, -1, *[1] * np.ndim(phi))
        angle = carrier * seen.angle[0] + train * seen.angle
        return ShaftMotion(angle, carrier + train * seen.speed, train * seen.acceleration)

    @cached_property
    def speed_range(self) -> tuple[float, float]:
        """Of the output, over the input's."""
        low, high = refined_min_max(self.motion(self.chain.sample_angles(2880)).speed[-1])
        return low * (abs(low) > STANDSTILL_SPEED) + 0.0, high * (abs(high) > STANDSTILL_SPEED) + 0.0

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """It has no bound where the output stands still."""
        if not self.options.carrier:
            return self.chain.ratio_range()
        low, high = self.speed_range
        return (1 / high if high > 0 and low >= 0 else -math.inf), (1 / low if low > 0 else math.inf)

    def ratio(self, degrees: ArrayOrFloat) -> Array:
        if not self.options.carrier:
            return self.chain.ratio(np.radians(degrees))
        speed = self.motion(np.radians(degrees)).speed[-1]
        return np.divide(1, speed, out=np.full_like(speed, np.inf), where=np.abs(speed) > STANDSTILL_SPEED)

    @property
    def cycle(self) -> tuple[float, float]:
        """The input's angles, in degrees, between which the train goes through all of its positions."""
        start, end = self.chain.cycle
        return math.degrees(start), math.degrees(end)

    def running_conditions(self, index: int) -> RunningConditions:
        """Of the stage with that index. The train has one direction for all."""
        between = None
        if not self.chain.is_endless:
            start, end = self.chain.driver_angles(np.array(self.chain.cycle))[index]
            between = float(start), float(end)
        return RunningConditions(
            should_run_forward(self.stages),
            "gear1" if len(self.stages) > 1 else RunningConditions().input_name,
            between,
        )

    # What is asked of them

    @cached_property
    def drive(self) -> Drive:
        load = self.options.load
        mean = self.superpositions[-1].carrier + self.superpositions[-1].train * self.chain.mean_speeds[-1]
        torque = load.law if load and load.output_torque is not None else None
        is_clockwise = (self.superpositions[-1].carrier or self.stages[-1].mate_rotation_sense) != -CLOCKWISE
        return Drive(float(1 / mean) if mean else math.inf, torque, self.superpositions[-1], is_clockwise)

    @cached_property
    def target_motion(self) -> TargetMotion | None:
        """What the task asks of this train's output, if there is a task."""
        if (task := self.options.task) is None:
            return None
        with errors_under_key("task"):
            if self.stages[-1].mate_rotation_sense is None:
                what = "a rack" if self.output_slides else "planets"
                raise InputError(
                    f"is for a shaft, and the train ends in {what}; give its law as the stage's `pitch`",
                    code="keys-conflict",
                )
            if not self.chain.is_endless:
                raise InputError(
                    "is for a train that turns on and on, and sectors or a rack stop this one; leave it out",
                    code="keys-conflict",
                )
            if task.needs_rotating_output and math.isinf(self.drive.ratio):
                raise InputError("needs an output that goes round, and on the carrier it makes no turn; change `turns`")
            if task.needs_rotating_output and self.options.carrier and abs(self.axes[-1]) > COAXIAL_TOLERANCE:
                raise InputError(
                    f"needs a shaft that stays in its place, and the carrier takes the last round at "
                    f"{abs(self.axes[-1]):.4g} mm; bring it in line with the first, by `direction` and the sizes"
                )
            return task.target_motion(self.drive)
