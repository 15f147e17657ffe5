"""What every kind of mechanism gives for one stage, and the stages that share a plane."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..blanks.blank import Blank
from ..description.stage import Stage
from ..numeric import Array
from ..pitch.curves import Shape
from ..pitch.transmission import Transmission
from ..pose import Pose
from ..teeth.mesh import Mesh
from .members import Member, Tooling


class Seat(NamedTuple):
    """Where a stage puts a gear that it adds, with the axis of the stage's driver at the origin."""

    member: Member
    pose: Callable[[Array], Pose]  # against the driver's angle
    axis: complex | None  # if it turns about a fixed one


@dataclass(frozen=True, eq=False)
class SolvedStage(ABC):
    """Subclass it to add a mechanism, and name the subclass in `solving.py`."""

    description: Stage  # with its tooth count settled
    shape: Shape  # that the driver's pitch curve has
    tooling: Tooling
    transmission: Transmission
    hand: int  # of the driver's turning
    driver: Member
    mate: Member
    meshes: tuple[Mesh, ...]

    @property
    @abstractmethod
    def seats(self) -> tuple[Seat, ...]:
        """In the order in which the gears are numbered."""

    @property
    @abstractmethod
    def center_distance(self) -> float: ...

    @property
    @abstractmethod
    def mate_hand(self) -> int: ...

    @property
    def members(self) -> tuple[Member, ...]:
        """The driver, the mate, and any others."""
        return self.driver, self.mate

    @property
    def phase(self) -> float:
        """Radians by which the driver's angle is ahead of its shaft's."""
        return math.radians(self.description.phase)

    @property
    def direction(self) -> float:
        return math.radians(self.description.direction)

    @property
    def marks(self) -> Mapping[Member, float]:
        """The s of each timing mark: on the upper face, under the first space and the tooth that enters it."""
        if not self.tooling.stage.timing_marks:
            return {}
        mesh = self.meshes[0]
        s = float(mesh.driver.trace.advance(mesh.face / 2))
        if not mesh.driver.endless:  # clear of the cut end
            s += mesh.pitch * min(mesh.driver.repeat // 2, 2)
        return {self.driver: s, self.mate: s}

    @property
    def pressure_angles(self) -> tuple[float, float]:
        """Degrees in the normal plane, on the flanks that carry the load and on the others."""
        drive, coast = self.tooling.stage.cutter.pressure_angles(self.driver.setup)
        return (drive, coast) if self.driver.layout.drive_side > 0 else (coast, drive)

    @property
    def operating_pressure_angle(self) -> float:
        """The largest angle, in degrees, between the tooth force and the pitch point's motion."""
        transverse = math.atan(math.tan(math.radians(max(self.pressure_angles))) * self.tooling.trace.transverse_factor)
        return math.degrees(self.transmission.curve.steepest + transverse)

    def figures(self) -> dict[str, Any]:
        """Keys of the report that only this kind has."""
        return {}

    def warnings(self) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True, eq=False)
class GearSet:
    """The stages whose gears mesh in one plane. They share a rack, and their teeth are generated together."""

    stages: tuple[SolvedStage, ...]

    @property
    def lead(self) -> SolvedStage:
        return self.stages[0]

    @property
    def members(self) -> tuple[Member, ...]:
        return tuple(dict.fromkeys(member for stage in self.stages for member in stage.members))

    @property
    def blanks(self) -> tuple[Blank, ...]:
        return tuple(member.blank for member in self.members)

    @property
    def meshes(self) -> tuple[Mesh, ...]:
        return tuple(mesh for stage in self.stages for mesh in stage.meshes)
