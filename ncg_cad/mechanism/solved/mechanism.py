"""A whole solved train: where each gear and shaft stands, and how it moves with the input.

Positions in the plane are complex numbers in mm, and heights are along Z in mm. `phi` is the input angle in radians.
A carrier may hold several copies of the train. Without a carrier there is only the first copy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import InputError, errors_under_key
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, refined_min_max
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.tasks.task import Drive, Superposition, TargetMotion

from .carrier import carrier_superpositions, check_carrier_stages
from .chain import ChainLink, KinematicChain, ShaftMotion
from .members import CLOCKWISE, Member
from .placement import COAXIAL_TOLERANCE, GearPlacement, ReferenceFrame, Shaft
from .stage import RunningConditions, SolvedStage, should_run_forward

STANDSTILL_SPEED = 1e-5  # a shaft that is slower than this fraction of the input's speed is taken to stand still


class PlateLevels(NamedTuple):
    """The heights of a carrier's two plates, in mm."""

    lower: float  # the height of the lower plate's lower face
    upper: float  # the height of the upper plate's lower face
    thickness: float  # the thickness of each plate

    @property
    def top(self) -> float:
        """The height of the upper plate's upper face."""
        return self.upper + self.thickness


@dataclass(frozen=True, eq=False)
class Mechanism:
    """The solved stages of a train, assembled in space.

    A stage's new driver shares a shaft with the previous stage's mate. Unless the stage gives its `z`, it stands above
    all earlier gears.
    """

    stages: Sequence[SolvedStage]
    options: TrainOptions

    def validate(self) -> None:
        """Raise an error if the stages do not suit the carrier or the task, or are never all in mesh together."""
        if carrier := self.options.carrier:
            central_gears = (gear.name for gear in self._first_copy_placements if gear.shaft and gear.is_central)
            check_carrier_stages(self.stages, carrier, list(central_gears))
        _ = self.cycle, self.target_motion  # Each of these checks the train as it is computed.

    @cached_property
    def chain(self) -> KinematicChain:
        """The kinematic chain of the stages. If there is a carrier, it gives the motion relative to the carrier."""
        links, shaft_by_member = [], dict[Member, int]()
        for k, stage in enumerate(self.stages):
            # A new driver sits on shaft k, which the previous stage drives. A shared gear already has its shaft.
            links.append(
                ChainLink(stage.transmission, stage.phase, driver_shaft=shaft_by_member.setdefault(stage.driver, k))
            )
            shaft_by_member[stage.mate] = k + 1
        return KinematicChain(links)

    # Positions

    @cached_property
    def frames(self) -> list[ReferenceFrame]:
        """The reference frame of each copy of the train. Without a carrier, the only frame is the ground."""
        carrier = self.options.carrier
        return (
            [ReferenceFrame(True, TAU * k / carrier.count) for k in range(carrier.count)]
            if carrier
            else [ReferenceFrame()]
        )

    @cached_property
    def axes(self) -> list[complex]:
        """The axis of each shaft in the first copy, input first.

        A rack has the axis of its pinion here, since that is the origin of the rack's frame.
        """
        axes = [0j]
        for stage, link in zip(self.stages, self.chain.links, strict=True):
            axes.append(axes[link.driver_shaft] + (0j if stage.mate.slides else stage.driven_mounts[0].fixed_axis))
        return axes

    @property
    def output_slides(self) -> bool:
        """Whether the train ends in a rack."""
        return self.stages[-1].mate.slides

    @cached_property
    def placements(self) -> tuple[GearPlacement, ...]:
        """The placements of all gears, in the order of their names. Further copies come last, and share gear1."""
        placements = list(self._first_copy_placements)
        for frame, gear in product(self.frames[1:], self._first_copy_placements[1:]):
            placements.append(replace(gear, name=f"gear{len(placements) + 1}", frame=frame))
        return tuple(placements)

    @cached_property
    def _first_copy_placements(self) -> list[GearPlacement]:
        """The placements of the first copy's gears. They are named gear1 and on, in the order of their stages."""
        placements: list[GearPlacement] = []
        for k, (stage, link) in enumerate(zip(self.stages, self.chain.links, strict=True)):
            mid_face_z = self._mid_face_height(stage, placements)
            shaft_by_role = {"input": link.driver_shaft, "output": k + 1, None: None}
            for mount in stage.mounts:
                name = f"gear{len(placements) + 1}"
                z = mid_face_z - mount.member.width / 2
                shaft = shaft_by_role[mount.turns_with]
                placements.append(
                    GearPlacement(name, z, self.frames[0], shaft, mount, k, self.axes[link.driver_shaft], self.chain)
                )
        return placements

    def _mid_face_height(self, stage: SolvedStage, earlier_gears: Sequence[GearPlacement]) -> float:
        """Return the height on which the faces of a stage's gears are centred.

        A stage that is driven by an earlier gear lies in that gear's plane. Any other stands on its `z`, or else is
        stacked above all earlier gears.
        """
        for gear in earlier_gears:
            if gear.member is stage.driver:
                return gear.z + gear.member.width / 2
        tops = (gear.top + self._plate_allowance(self.stages[gear.stage]) for gear in earlier_gears)
        stacked_z = max(tops) + self.options.spacing + self._plate_allowance(stage) if earlier_gears else 0.0
        lower_face_z = stacked_z if stage.description.z is None else stage.description.z
        return lower_face_z + max(member.width for member in stage.members) / 2

    def _plate_allowance(self, stage: SolvedStage) -> float:
        """Return the height that one plate of a stage's planet carrier needs with its gap, or 0 if it has none."""
        return stage.plate_thickness + self.options.spacing if stage.plate_thickness else 0.0

    def plate_levels(self, stage: int | None = None) -> PlateLevels:
        """Return the heights of the plates of the train's carrier or, given a stage's index, of its planet carrier."""
        gears = [gear for gear in self.placements if stage in (None, gear.stage)]
        carrier = self.options.carrier
        if stage is None:
            thickness = (carrier and carrier.thickness) or min(gear.member.width for gear in gears) / 2
        else:
            thickness = self.stages[stage].plate_thickness
        bottom = min(gear.z for gear in gears)
        top = max(gear.top for gear in gears)
        gap = self.options.spacing
        return PlateLevels(bottom - gap - thickness, top + gap, thickness)

    def arm_level(self, frame: ReferenceFrame) -> float:
        """Return the height of the lower face of one copy's arm. Arms that are long enough to meet are staggered."""
        carrier = self.options.carrier
        levels = self.plate_levels()
        gap = self.options.spacing
        # This is the distance between the output shafts of two neighbouring copies.
        shaft_distance = abs(self.frames[-1].axis(self.axes[-1]) - self.axes[-1])
        arms_may_meet = carrier and carrier.arm and carrier.arm > 0.4 * shaft_distance
        return levels.top + gap + (self.frames.index(frame) * (levels.thickness + gap) if arms_may_meet else 0)

    @cached_property
    def shafts(self) -> tuple[Shaft, ...]:
        """All shafts that have a gear on them. The shafts of further copies are numbered after those of the first."""
        shafts, stage_count = [], len(self.stages)
        for (copy_index, frame), number in product(enumerate(self.frames), range(stage_count + 1)):
            gears = tuple(gear for gear in self.placements if (gear.shaft, gear.frame) == (number, frame))
            if gears and gears[0].axis is not None:
                shafts.append(Shaft(f"shaft{copy_index * stage_count + number + 1}", number, gears[0].axis, gears))
        return tuple(shafts)

    def has_coaxial_shaft(self, shaft: Shaft) -> bool:
        """Return whether another shaft, which is more than the axis of a ring, is in line with this one."""
        return any(
            other is not shaft and other.bored_gears and abs(other.axis - shaft.axis) < COAXIAL_TOLERANCE
            for other in self.shafts
        )

    def shaft_span(self, shaft: Shaft) -> tuple[float, float]:
        """Return the heights of a shaft's lower and upper end.

        A shaft runs through the whole train, unless `through_shafts` is off or it is in line with another shaft. It is
        then a stub that spans only its gears. Either kind is extended into any carrier plate or arm that it meets.
        """
        is_through = self.options.through_shafts and not self.has_coaxial_shaft(shaft)
        gears = [gear for other in self.shafts for gear in other.bored_gears] if is_through else shaft.bored_gears
        bottom = min(gear.z for gear in gears)
        top = max(gear.top for gear in gears)
        if carrier := self.options.carrier:
            levels = self.plate_levels()
            (in_lower_plate, in_upper_plate) = self.bearings(shaft)
            has_arm = carrier.arm and shaft.number == len(self.stages)
            extended_top = self.arm_level(shaft.frame) + levels.thickness if has_arm else levels.top
            return levels.lower if in_lower_plate else bottom, extended_top if in_upper_plate else top
        # A shaft that a planet carrier drives reaches down through that carrier's upper plate.
        if shaft.number and self.stages[shaft.number - 1].plate_thickness:
            bottom = min(bottom, self.plate_levels(shaft.number - 1).upper)
        # A sun's shaft reaches down through the lower plate of its planet carrier.
        for sun in (gear for gear in shaft.bored_gears if self.stages[gear.stage].plate_thickness):
            bottom = min(bottom, self.plate_levels(sun.stage).lower)
        return bottom, top

    def bearings(self, shaft: Shaft) -> tuple[bool, bool]:
        """Return whether a shaft runs in the carrier's lower plate, and whether it runs in the upper plate.

        A through shaft runs in both, and a stub in the nearer one. But the stub of gear1 always runs in the lower
        plate, and that of the output, or any other that is in line with gear1, in the upper.
        """
        if self.options.through_shafts and shaft.bored_gears and not self.has_coaxial_shaft(shaft):
            return True, True
        levels = self.plate_levels()
        mean_z = np.mean([(gear.z + gear.top) / 2 for gear in shaft.placements])
        is_low = shaft.number < len(self.stages) and mean_z < (levels.lower + levels.top) / 2
        in_lower_plate = shaft.number == 0 or bool(is_low and abs(shaft.axis) > COAXIAL_TOLERANCE)
        return in_lower_plate, not in_lower_plate

    # Motion

    def output_pose(self, phi: ArrayOrFloat, stage: int = -1) -> Pose:
        """Return the pose of the shaft that the stage with this index drives, in the first copy and in its frame."""
        solved = self.stages[stage]
        driver_angle = self.chain.driver_angles(phi)[stage]
        assert solved.output_rotation_sense is not None
        angle = solved.direction - solved.output_rotation_sense * solved.transmission.output(driver_angle)
        return Pose(np.asarray(angle), np.full(np.shape(phi), self.axes[1:][stage]))

    @cached_property
    def superpositions(self) -> list[Superposition]:
        """For the shaft that each stage drives, how the carrier's and the chain's angles add up to its ground angle."""
        return (
            carrier_superpositions(self.stages, self.chain)
            if self.options.carrier
            else [Superposition()] * len(self.stages)
        )

    def motion(self, phi: ArrayOrFloat) -> ShaftMotion:
        """Return the motion of every shaft as seen from the ground. The first row is the input's, or the carrier's."""
        relative = self.chain.motion(phi)
        if not self.options.carrier:
            return relative
        # Each array of signs has one row per shaft, and broadcasts against `phi`.
        carrier_signs, train_signs = np.array([Superposition(), *self.superpositions]).T.reshape(
            2, -1, *[1] * np.ndim(phi)
        )
        angle = carrier_signs * relative.angle[0] + train_signs * relative.angle
        return ShaftMotion(angle, carrier_signs + train_signs * relative.speed, train_signs * relative.acceleration)

    @cached_property
    def speed_range(self) -> tuple[float, float]:
        """The output's lowest and highest speed, over the input's. A speed within `STANDSTILL_SPEED` is exactly 0."""
        low, high = refined_min_max(self.motion(self.chain.sample_angles(2880)).speed[-1])
        return (0.0 if abs(low) <= STANDSTILL_SPEED else low), (0.0 if abs(high) <= STANDSTILL_SPEED else high)

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """The smallest and the largest ratio of input speed to output speed.

        On a carrier the largest is infinite if the output stands still, and both are infinite if it backs up.
        """
        if not self.options.carrier:
            return self.chain.ratio_range()
        low, high = self.speed_range
        return (1 / high if high > 0 and low >= 0 else -math.inf), (1 / low if low > 0 else math.inf)

    def ratio(self, degrees: ArrayOrFloat) -> Array:
        """Return the input's speed over the output's, at input angles in degrees. It is infinite at a standstill."""
        if not self.options.carrier:
            return self.chain.ratio(np.radians(degrees))
        speed = self.motion(np.radians(degrees)).speed[-1]
        return np.divide(1, speed, out=np.full_like(speed, np.inf), where=np.abs(speed) > STANDSTILL_SPEED)

    @property
    def cycle(self) -> tuple[float, float]:
        """The range of input angles, in degrees, over which the train goes through all of its positions."""
        start, end = self.chain.cycle
        return math.degrees(start), math.degrees(end)

    def running_conditions(self, index: int) -> RunningConditions:
        """Return how the stage with this index is run. The direction is chosen once for the whole train."""
        driver_range = None
        if not self.chain.is_endless:
            start, end = self.chain.driver_angles(np.array(self.chain.cycle))[index]
            driver_range = float(start), float(end)
        return RunningConditions(
            should_run_forward(self.stages),
            "gear1" if len(self.stages) > 1 else RunningConditions().input_name,
            driver_range,
        )

    # The task

    @cached_property
    def drive(self) -> Drive:
        """What a task needs to know of this train: its mean ratio, its output torque, and how its output turns."""
        load = self.options.load
        mean_speed = self.superpositions[-1].carrier + self.superpositions[-1].train * self.chain.mean_speeds[-1]
        torque = load.law if load and load.output_torque is not None else None
        is_clockwise = (self.superpositions[-1].carrier or self.stages[-1].output_rotation_sense) != -CLOCKWISE
        return Drive(float(1 / mean_speed) if mean_speed else math.inf, torque, self.superpositions[-1], is_clockwise)

    @cached_property
    def target_motion(self) -> TargetMotion | None:
        """The motion that the task asks of the output, or None with no task. An unsuitable train raises InputError."""
        if (task := self.options.task) is None:
            return None
        with errors_under_key("task"):
            if self.stages[-1].output_rotation_sense is None:
                output_kind = "a rack" if self.output_slides else "planets"
                raise InputError(
                    f"a task needs an output shaft, but this train ends in {output_kind}; "
                    "leave the task out, and give the motion by the stage's `pitch`",
                    code="keys-conflict",
                )
            if not self.chain.is_endless:
                raise InputError(
                    "a task needs a train that turns without end, but sectors or a rack stop this one; "
                    "leave the task out",
                    code="keys-conflict",
                )
            if task.needs_rotating_output and math.isinf(self.drive.ratio):
                raise InputError(
                    "this task needs an output that goes round, but on the carrier the output makes no net turn; "
                    "change `turns`"
                )
            if task.needs_rotating_output and self.options.carrier and abs(self.axes[-1]) > COAXIAL_TOLERANCE:
                raise InputError(
                    "this task needs an output shaft that stays in its place, but the carrier takes it round at a "
                    f"radius of {format_number(abs(self.axes[-1]), 4)} mm; bring it in line with the first shaft, "
                    "by changing `direction` and the centre distances"
                )
            return task.target_motion(self.drive)
