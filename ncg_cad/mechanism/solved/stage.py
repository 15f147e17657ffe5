"""What every kind of mechanism gives for one stage, and the stages that share a plane."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, ArrayOrFloat, round_up
from ncg_cad.base.pose import Pose
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.parts.blanks.blank import Blank
from ncg_cad.pitch.curves import CurveShape
from ncg_cad.pitch.rolling.transmission import Transmission
from ncg_cad.teeth.check.mesh import MeshCheck
from ncg_cad.teeth.mesh import Mesh

from .driver import Driver
from .members import Member, Tooling


class GearMount(NamedTuple):
    """Where a stage puts a gear that it adds, with the axis of the stage's driver at the origin."""

    member: Member
    pose: Callable[[Array], Pose]  # against the driver's angle
    axis: complex | None  # if it has a fixed one
    turns_with: Literal["input", "output"] | None = None  # of the stage

    @property
    def fixed_axis(self) -> complex:
        """For a caller who knows that the gear is neither a rack nor a planet."""
        assert self.axis is not None
        return self.axis


class RunningConditions(NamedTuple):
    """How a stage is run in its train, which matters only at a step."""

    is_forward: bool = True  # or else backwards
    input_name: str = "the driver"  # what is turned
    driver_range: tuple[float, float] | None = None  # the driver's angles, if the train runs back and forth


@dataclass(frozen=True, eq=False)
class SolvedStage(ABC):
    """Subclass it to add a mechanism, and name the subclass in `solving.py`."""

    description: Stage  # with its tooth count settled
    input: Driver
    transmission: Transmission
    mate: Member
    meshes: tuple[Mesh, ...]

    @property
    @abstractmethod
    def driven_mounts(self) -> tuple[GearMount, ...]:
        """Of all its gears but the driver, in the order in which they are numbered."""

    @property
    @abstractmethod
    def center_distance(self) -> float: ...

    @property
    def mate_rotation_sense(self) -> int | None:
        """Of the mate's turning, if it is on a shaft that can drive another stage."""
        return None

    @property
    def plate_thickness(self) -> float:
        """Of the two plates of a carrier of its own, if it has one."""
        return 0.0

    @property
    def mounts(self) -> tuple[GearMount, ...]:
        """The seats of the gears that this stage adds."""
        if self.input.shared_gear_name:
            return self.driven_mounts
        driver = GearMount(
            self.driver, lambda phi: Pose(self.direction - self.rotation_sense * phi, 0j * phi), 0j, "input"
        )
        return driver, *self.driven_mounts

    @property
    def driver(self) -> Member:
        return self.input.member

    @property
    def shape(self) -> CurveShape:
        return self.input.shape

    @property
    def tooling(self) -> Tooling:
        return self.input.tooling

    @property
    def rotation_sense(self) -> int:
        return self.input.rotation_sense

    @property
    def phase(self) -> float:
        return self.input.phase

    @property
    def members(self) -> tuple[Member, ...]:
        """The driver, the mate, and any others."""
        return self.driver, self.mate

    @property
    def teeth(self) -> tuple[int, int]:
        return self.driver.teeth, self.mate.teeth

    @property
    def direction(self) -> float:
        return math.radians(self.description.direction)

    @property
    def timing_marks(self) -> Mapping[Member, float]:
        """The s of each timing mark: on the upper face, under the first space and the tooth that enters it."""
        if not self.tooling.stage.timing_marks:
            return {}
        mesh = self.meshes[0]
        s = float(mesh.driver.trace.advance(mesh.common_width / 2))
        if not mesh.driver.is_closed:  # clear of the cut end
            s += mesh.pitch * min(self.tooling.stage.driver_teeth // 2, 2)
        if (
            self.input.shared_gear_name
        ):  # at the pitch point for an input angle of 0, and clear of the driver's other marks
            nearest = mesh.driver.nearest_tooth(self._initial_arc_length)
            s += float(mesh.driver.tooth_center_s(nearest - 0.5)) * mesh.driver.is_closed
        return {self.driver: s, self.mate: s}

    @property
    def _initial_arc_length(self) -> float:
        """At an input angle of 0. If that is beyond a rack's end, whole turns from there, or else half-way along."""
        mesh = self.meshes[0]
        s = float(mesh.rolling_law.arc_length(self.phase))
        if mesh.travel_limits is None or mesh.travel_limits[0] <= s <= mesh.travel_limits[1]:
            return s
        s %= mesh.driver.tooth_count * mesh.pitch
        return s if s <= mesh.travel_limits[1] else sum(mesh.travel_limits) / 2

    @property
    def pressure_angles(self) -> tuple[float, float]:
        """Degrees in the normal plane, on the flanks that carry the load and on the others."""
        drive, coast = self.tooling.stage.cutter.pressure_angles(self.driver.cutter_setup)
        return (drive, coast) if self.driver.layout.drive_side > 0 else (coast, drive)

    @property
    def operating_pressure_angle(self) -> float:
        """The largest angle, in degrees, between the tooth force and the pitch point's motion."""
        transverse = max(self.meshes[0].transverse_pressure_angle(side) for side in (1, -1))
        return math.degrees(self.transmission.curve.max_slope_angle + transverse)

    def center_distance_tolerance(self, check: MeshCheck) -> tuple[float, float] | None:
        """mm by which the shafts may be closer, and farther apart.

        In a ring, the teeth go deeper as the shafts part.
        """
        if any(seat.axis is None and seat.turns_with is None for seat in self.mounts):  # planets have no shafts
            return None
        deeper, shallower = check.room
        return (shallower, deeper) if self.driver.blank.is_ring or self.mate.blank.is_ring else (deeper, shallower)

    def enlargement_changes(self, scale: float) -> Changes:
        """The keys that make the gears at least so many times as large, with the same motion and numbers of teeth.

        They are keys of the plane's first stage. There are none where a rack's law of travel sets the size.
        """
        given = self.tooling.stage
        if (given.rack and given.curve.is_motion_law) or scale * self.tooling.module > limits.MAX_LENGTH:
            return {}
        module = round_up(scale * self.tooling.module, 2)
        if not given.center_distance:
            return {"module": module}
        if not given.normal_module:
            return {"center_distance": round_up(scale * given.center_distance, 2)}
        return {
            "module": module,
            "center_distance": float(f"{given.center_distance * module / self.tooling.module:.7g}"),
        }

    def torque_fraction(self, mesh: Mesh, phi: ArrayOrFloat) -> Array:
        """The torque of one mesh's driver, over that of the stage's."""
        return np.ones(np.shape(phi))

    @property
    def pushing_step_counts(self) -> tuple[int, int]:
        """How many steps push the mate across if it is run as shown, and how many if it is run backwards."""
        return 0, 0

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """Keys of the report that only this kind has."""
        return {}

    def findings(self, check: MeshCheck, running: RunningConditions) -> list[Finding]:
        """The findings that only this kind of mechanism has."""
        return []


def should_run_forward(stages: Sequence[SolvedStage]) -> bool:
    """Whether that pushes the mates across most steps. In a tie, the earliest stage has its way."""
    forwards, backwards = ([stage.pushing_step_counts[way] for stage in stages] for way in (0, 1))
    return (sum(forwards), forwards) >= (sum(backwards), backwards)


@dataclass(frozen=True, eq=False)
class GearSet:
    """The stages whose gears mesh in one plane. They share a rack, and their teeth are generated together."""

    stages: tuple[SolvedStage, ...]

    @property
    def first_stage(self) -> SolvedStage:
        return self.stages[0]

    @property
    def members(self) -> tuple[Member, ...]:
        return tuple(dict.fromkeys(member for stage in self.stages for member in stage.members))

    def stage_of(self, member: Member) -> SolvedStage:
        """The stage that adds a gear."""
        return next(stage for stage in self.stages if member in stage.members)

    @property
    def blanks(self) -> tuple[Blank, ...]:
        return tuple(member.blank for member in self.members)

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return tuple(mesh for stage in self.stages for mesh in stage.meshes)
