"""The base class of a solved stage, whatever its kind of mechanism, and the set of stages that share a plane."""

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
    """The position and the motion of one gear of a stage, with the axis of the stage's driver at the origin."""

    member: Member
    pose: Callable[[Array], Pose]  # the gear's pose as a function of the driver's angle, in radians
    axis: complex | None  # the gear's fixed axis in mm, or None for a rack or a planet
    # The stage's shaft that the gear moves with, or None for a planet or a fixed ring.
    turns_with: Literal["input", "output"] | None = None

    @property
    def fixed_axis(self) -> complex:
        """The gear's axis, for callers who know that the gear is neither a rack nor a planet."""
        assert self.axis is not None
        return self.axis


class RunningConditions(NamedTuple):
    """How a stage is run in its train. This matters only to a stepped pair."""

    is_forward: bool = True  # whether the train should run as it is shown, or else backwards
    input_name: str = "the driver"  # the name, in messages, of the gear that the user turns
    # The range of the driver's angle in radians if the train runs back and forth, or None if it turns endlessly.
    driver_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class SolvedStage(ABC):
    """One stage with its members, meshes and transmission function, but with no teeth generated yet.

    To add a kind of mechanism, subclass this class and select the subclass in `solver.py`.
    """

    description: Stage  # the user's description, with the tooth count chosen if it was left out
    input: Driver
    transmission: Transmission
    mate: Member
    meshes: tuple[Mesh, ...]  # the first is the driver's mesh

    @property
    @abstractmethod
    def driven_mounts(self) -> tuple[GearMount, ...]:
        """The mounts of all the stage's gears except the driver, in the order in which the gears are numbered."""

    @property
    @abstractmethod
    def center_distance(self) -> float:
        """The distance from the driver's axis to that of the gear that it meshes with, in mm."""

    @property
    def output_rotation_sense(self) -> int | None:
        """The output's rotation sense, +1 for clockwise, or None if the stage has no output shaft to drive another."""
        return None

    @property
    def plate_thickness(self) -> float:
        """The thickness in mm of each of the two plates of the stage's planet carrier, or 0 if it has no carrier."""
        return 0.0

    @property
    def mounts(self) -> tuple[GearMount, ...]:
        """The mounts of the gears that this stage adds. The driver's comes first, unless an earlier stage added it."""
        if self.input.shared_gear_name:
            return self.driven_mounts
        driver_mount = GearMount(
            self.driver, lambda phi: Pose(self.direction - self.rotation_sense * phi, 0j * phi), 0j, "input"
        )
        return driver_mount, *self.driven_mounts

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
        """The driver's rotation sense: +1 for clockwise, and -1 for anticlockwise."""
        return self.input.rotation_sense

    @property
    def phase(self) -> float:
        """The angle by which the driver is ahead of its shaft, in radians."""
        return self.input.phase

    @property
    def members(self) -> tuple[Member, ...]:
        """The driver, the mate, and then any other member."""
        return self.driver, self.mate

    @property
    def teeth(self) -> tuple[int, int]:
        """The tooth counts of the driver and the mate."""
        return self.driver.teeth, self.mate.teeth

    @property
    def direction(self) -> float:
        """The direction of the line of centres, in radians anticlockwise from +X."""
        return math.radians(self.description.direction)

    @property
    def timing_marks(self) -> Mapping[Member, float]:
        """The arc length s of each member's timing mark. It is empty if no marks were asked for.

        The marks are on the upper face, under a tooth space of the driver and under the tooth that enters it. On a
        whole driver that this stage adds, that is the first space.
        """
        if not self.tooling.stage.timing_marks:
            return {}
        mesh = self.meshes[0]
        s = float(mesh.driver.trace.advance(mesh.common_width / 2))
        if not mesh.driver.is_closed:  # A sector's mark must be clear of its cut end.
            s += mesh.pitch * min(self.tooling.stage.driver_teeth // 2, 2)
        # A shared gear is marked at this stage's pitch point for an input angle of 0, clear of its other marks.
        if self.input.shared_gear_name and mesh.driver.is_closed:
            nearest_tooth = mesh.driver.nearest_tooth(self._initial_arc_length)
            s += float(mesh.driver.tooth_center_s(nearest_tooth - 0.5))
        return {self.driver: s, self.mate: s}

    @property
    def _initial_arc_length(self) -> float:
        """The arc length s of the pitch point when the driver's shaft is at an angle of 0.

        If that lies beyond a rack's end, it is moved by whole turns of the driver, or else to the middle of the travel.
        """
        mesh = self.meshes[0]
        s = float(mesh.rolling_law.arc_length(self.phase))
        if mesh.travel_limits is None or mesh.travel_limits[0] <= s <= mesh.travel_limits[1]:
            return s
        s %= mesh.driver.tooth_count * mesh.pitch
        return s if s <= mesh.travel_limits[1] else sum(mesh.travel_limits) / 2

    @property
    def pressure_angles(self) -> tuple[float, float]:
        """The cutter's normal pressure angles in degrees, on the flanks that carry this stage's load and on the others.

        An idler drives with the cutter's coast flank, so the two angles change places there.
        """
        drive, coast = self.tooling.stage.cutter.pressure_angles(self.driver.cutter_setup)
        return (drive, coast) if self.driver.layout.drive_side > 0 else (coast, drive)

    @property
    def operating_pressure_angle(self) -> float:
        """The largest angle, in degrees, between the tooth force and the velocity of the driver at the pitch point."""
        alpha_t = max(self.meshes[0].transverse_pressure_angle(side) for side in (1, -1))
        return math.degrees(self.transmission.curve.max_slope_angle + alpha_t)

    def center_distance_tolerance(self, check: MeshCheck) -> tuple[float, float] | None:
        """Return how far the shafts may be moved closer together and farther apart, in mm, or None for planets.

        With a ring, the teeth go deeper into mesh as the shafts part.
        """
        if any(mount.axis is None and mount.turns_with is None for mount in self.mounts):  # Planets have no shafts.
            return None
        deeper, shallower = check.room
        return (shallower, deeper) if self.driver.blank.is_ring or self.mate.blank.is_ring else (deeper, shallower)

    def enlargement_changes(self, scale: float) -> Changes:
        """Return the changes that make the gears at least `scale` times as large, with the same motion and teeth.

        The changes are to keys of the plane's first stage. There are none if a rack's law of travel sets the size, or
        if the module would exceed the largest length allowed.
        """
        first_stage = self.tooling.stage
        if (first_stage.rack and first_stage.curve.is_motion_law) or scale * self.tooling.module > limits.MAX_LENGTH:
            return {}
        module = round_up(scale * self.tooling.module, 2)
        if not first_stage.center_distance:
            return {"module": module}
        if not first_stage.normal_module:
            return {"center_distance": round_up(scale * first_stage.center_distance, 2)}
        return {
            "module": module,
            "center_distance": float(f"{first_stage.center_distance * module / self.tooling.module:.7g}"),
        }

    def torque_fraction(self, mesh: Mesh, phi: ArrayOrFloat) -> Array:
        """Return the torque on one mesh's driving gear over that on the stage's driver, at the driver's angles."""
        return np.ones(np.shape(phi))

    @property
    def pushing_step_counts(self) -> tuple[int, int]:
        """The number of steps whose faces push the mate across if the stage runs forwards, and if it runs backwards."""
        return 0, 0

    def report_values(self, check: MeshCheck, running: RunningConditions) -> dict[str, Any]:
        """Return the entries of the stage's report that only this kind of mechanism has."""
        return {}

    def findings(self, check: MeshCheck, running: RunningConditions) -> list[Finding]:
        """Return the findings that only this kind of mechanism has."""
        return []


def should_run_forward(stages: Sequence[SolvedStage]) -> bool:
    """Return whether running the train forwards pushes the mates across at least as many steps as running it backwards.

    In a tie, the earliest stage that prefers one direction decides.
    """
    forward_counts, backward_counts = ([stage.pushing_step_counts[k] for stage in stages] for k in (0, 1))
    return (sum(forward_counts), forward_counts) >= (sum(backward_counts), backward_counts)


@dataclass(frozen=True, eq=False)
class GearSet:
    """The stages whose gears mesh in one plane. They share a basic rack, and their teeth are generated together."""

    stages: tuple[SolvedStage, ...]

    @property
    def first_stage(self) -> SolvedStage:
        return self.stages[0]

    @property
    def members(self) -> tuple[Member, ...]:
        """The members of all stages in their order. A gear that several stages share is listed once."""
        return tuple(dict.fromkeys(member for stage in self.stages for member in stage.members))

    def stage_of(self, member: Member) -> SolvedStage:
        """Return the stage that adds a member, which is the first stage that has it."""
        return next(stage for stage in self.stages if member in stage.members)

    @property
    def blanks(self) -> tuple[Blank, ...]:
        return tuple(member.blank for member in self.members)

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return tuple(mesh for stage in self.stages for mesh in stage.meshes)
