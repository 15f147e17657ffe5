"""Where a gear or a shaft stands, and the frame that holds it: the ground, or a carrier.

Seen from a carrier, a train is an ordinary one whose first gear runs anticlockwise. So every pose is that train's,
turned clockwise by the input's angle. A copy of the train is the first one at a later input angle.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import ArrayOrFloat
from ncg_cad.base.pose import Pose

from .chain import KinematicChain
from .members import Member
from .stage import GearMount

PoseFunction = Callable[[ArrayOrFloat], Pose]  # against the input's angle, in radians

COAXIAL_TOLERANCE = 1e-3  # mm between two axes that are taken as one


class ReferenceFrame(NamedTuple):
    is_carrier: bool = False
    phase: float = 0.0  # radians by which this copy of the train is ahead of the first

    def axis(self, of_first: complex) -> complex:
        """Where this copy has an axis of the first copy, at an input angle of 0."""
        return complex(of_first * np.exp(-1j * self.phase))

    def relative_pose(self, of_first: PoseFunction, phi: ArrayOrFloat) -> Pose:
        """The pose of a body of this copy, as it is seen from the frame."""
        return _rotate_clockwise(of_first(phi + self.phase), self.phase) if self.phase else of_first(phi)

    def absolute_pose(self, of_first: PoseFunction, phi: ArrayOrFloat) -> Pose:
        """The same from the ground."""
        return _rotate_clockwise(self.relative_pose(of_first, phi), phi) if self.is_carrier else of_first(phi)


def _rotate_clockwise(pose: Pose, angle: ArrayOrFloat) -> Pose:
    return Pose(np.asarray(pose.angle - angle), np.asarray(pose.translation * np.exp(-1j * np.asarray(angle))))


@dataclass(frozen=True, eq=False)
class MountedPart(ABC):
    """Any part in the assembly."""

    name: str
    z: float  # of its lower face
    frame: ReferenceFrame
    shaft: int | None  # the row of the chain's motion that it has, if any

    @property
    @abstractmethod
    def top(self) -> float: ...

    @abstractmethod
    def pose_in_first_copy(self, phi: ArrayOrFloat) -> Pose: ...

    def pose(self, phi: ArrayOrFloat) -> Pose:
        """Where it is at the input's angle, which is in radians."""
        return self.frame.absolute_pose(self.pose_in_first_copy, phi)

    def pose_in_frame(self, phi: ArrayOrFloat) -> Pose:
        return self.frame.relative_pose(self.pose_in_first_copy, phi)


@dataclass(frozen=True, eq=False)
class GearPlacement(MountedPart):
    """One gear in the assembly."""

    seat: GearMount
    stage: int  # that adds it, from 0
    origin: complex  # the axis of that stage's driver, in the first copy
    chain: KinematicChain

    @property
    def member(self) -> Member:
        return self.seat.member

    @property
    def axis(self) -> complex | None:
        """If it turns about one that is fixed in its frame."""
        return None if self.seat.axis is None else self.frame.axis(self.origin + self.seat.axis)

    @property
    def is_central(self) -> bool:
        """Whether it turns about the axis of the first shaft. A rack or a planet does not."""
        return self.axis is not None and abs(self.axis) < COAXIAL_TOLERANCE

    @property
    def top(self) -> float:
        return self.z + self.member.height

    def pose_in_first_copy(self, phi: ArrayOrFloat) -> Pose:
        angle, shift = self.seat.pose(self.chain.driver_angles(phi)[self.stage])
        return Pose(np.asarray(angle), np.asarray(shift + self.origin))


@dataclass(frozen=True, eq=False)
class Shaft:
    name: str
    number: int  # its row of the chain's motion
    axis: complex
    placements: tuple[GearPlacement, ...]  # all that turn with it

    @property
    def frame(self) -> ReferenceFrame:
        return self.placements[0].frame

    @property
    def bored_gears(self) -> tuple[GearPlacement, ...]:
        """The gears that it passes through; none for a ring's axis."""
        return tuple(place for place in self.placements if place.member.blank.held_by == "shaft")

    @property
    def smallest_bore_gear(self) -> GearPlacement | None:
        """The gear whose bore gives the shaft its section, since that passes through all the others."""

        def size(place: GearPlacement) -> tuple[float, bool]:
            return place.member.body.bore or 0, place.member.body.bore_shape == "round"

        return min(self.bored_gears, key=size, default=None)

    @property
    def radius(self) -> float:
        """How far the shaft, with its key, reaches; 0 if no bore says."""
        bores = [place.member.body.bore_profile() for place in self.bored_gears]
        return max((float(np.abs(bore.polyline(0.01)).max()) for bore in bores if bore), default=0.0)
