"""The positions of gears and shafts in the assembly, and the frame that holds them, which is the ground or a carrier.

Seen from a carrier, a train is an ordinary one whose first gear turns anticlockwise. So every pose seen from the ground
is that ordinary train's pose, rotated clockwise by the input angle. A carrier may hold several copies of the train.
Each further copy stands where the first copy does at a later input angle.

Points are complex numbers in mm, and `phi` is the input angle in radians.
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

PoseFunction = Callable[[ArrayOrFloat], Pose]  # a body's pose as a function of the input angle, in radians

COAXIAL_TOLERANCE = 1e-3  # mm; two axes that are closer than this are taken to coincide


class ReferenceFrame(NamedTuple):
    """The frame that holds the axes of one copy of the train. It is the ground, or a carrier."""

    is_carrier: bool = False
    phase: float = 0.0  # the angle by which this copy is ahead of the first, clockwise round the carrier, in radians

    def axis(self, first_copy_axis: complex) -> complex:
        """Return the axis of this copy that corresponds to an axis of the first copy, at an input angle of 0."""
        return complex(first_copy_axis * np.exp(-1j * self.phase))

    def relative_pose(self, first_copy_pose: PoseFunction, phi: ArrayOrFloat) -> Pose:
        """Return the pose of a body of this copy, seen from the frame, given how that body moves in the first copy."""
        return _rotate_clockwise(first_copy_pose(phi + self.phase), self.phase) if self.phase else first_copy_pose(phi)

    def absolute_pose(self, first_copy_pose: PoseFunction, phi: ArrayOrFloat) -> Pose:
        """Return the pose of a body of this copy, seen from the ground, given how that body moves in the first copy."""
        return (
            _rotate_clockwise(self.relative_pose(first_copy_pose, phi), phi)
            if self.is_carrier
            else first_copy_pose(phi)
        )


def _rotate_clockwise(pose: Pose, angle: ArrayOrFloat) -> Pose:
    """Return the pose rotated clockwise about the origin, by an angle in radians."""
    return Pose(np.asarray(pose.angle - angle), np.asarray(pose.translation * np.exp(-1j * np.asarray(angle))))


@dataclass(frozen=True, eq=False)
class MountedPart(ABC):
    """A part of the assembly, with or without teeth, that has a height and a pose at every input angle."""

    name: str
    z: float  # the height of its lower face, in mm
    frame: ReferenceFrame
    shaft: int | None  # the shaft that it moves with, as a row of the chain's ShaftMotion, or None if there is none

    @property
    @abstractmethod
    def top(self) -> float:
        """The height of the part's highest face, in mm."""

    @abstractmethod
    def pose_in_first_copy(self, phi: ArrayOrFloat) -> Pose:
        """Return the pose of the corresponding part in the first copy of the train, seen from the frame."""

    def pose(self, phi: ArrayOrFloat) -> Pose:
        """Return the part's pose seen from the ground, at input angles in radians."""
        return self.frame.absolute_pose(self.pose_in_first_copy, phi)

    def pose_in_frame(self, phi: ArrayOrFloat) -> Pose:
        """Return the part's pose seen from the carrier, or from the ground if there is no carrier."""
        return self.frame.relative_pose(self.pose_in_first_copy, phi)


@dataclass(frozen=True, eq=False)
class GearPlacement(MountedPart):
    """The position and the motion of one gear in the assembly."""

    mount: GearMount  # where its stage puts it, relative to that stage's driver
    stage: int  # the index of the stage that adds it, from 0
    origin: complex  # the axis of that stage's driver, in the first copy
    chain: KinematicChain

    @property
    def member(self) -> Member:
        return self.mount.member

    @property
    def axis(self) -> complex | None:
        """The gear's axis in its frame, or None for a rack or a planet, which has no fixed axis."""
        return None if self.mount.axis is None else self.frame.axis(self.origin + self.mount.axis)

    @property
    def is_central(self) -> bool:
        """Whether the gear's axis is that of the first shaft. It is False for a rack or a planet."""
        return self.axis is not None and abs(self.axis) < COAXIAL_TOLERANCE

    @property
    def top(self) -> float:
        return self.z + self.member.height

    def pose_in_first_copy(self, phi: ArrayOrFloat) -> Pose:
        angle, translation = self.mount.pose(self.chain.driver_angles(phi)[self.stage])
        return Pose(np.asarray(angle), np.asarray(translation + self.origin))


@dataclass(frozen=True, eq=False)
class Shaft:
    """One shaft of the assembly, with the gears that turn with it. The axis of a turning ring counts as a shaft too."""

    name: str
    number: int  # its row of the chain's ShaftMotion, where 0 is the input
    axis: complex  # its position in its frame
    placements: tuple[GearPlacement, ...]  # all gears that turn with it

    @property
    def frame(self) -> ReferenceFrame:
        return self.placements[0].frame

    @property
    def bored_gears(self) -> tuple[GearPlacement, ...]:
        """The gears that the shaft passes through, whether or not a `bore` is given. A ring is not among them."""
        return tuple(gear for gear in self.placements if gear.member.blank.held_by == "shaft")

    @property
    def smallest_bore_gear(self) -> GearPlacement | None:
        """The gear whose bore gives the shaft its section, since a shaft of that section passes through all the others.

        Of two equal bores, one that is not round is chosen. It is None if the shaft passes through no gear.
        """

        def bore_size(gear: GearPlacement) -> tuple[float, bool]:
            return gear.member.body.bore or 0, gear.member.body.bore_shape == "round"

        return min(self.bored_gears, key=bore_size, default=None)

    @property
    def radius(self) -> float:
        """The farthest that any bore, with its keyway, reaches from the axis, in mm. It is 0 if no gear has a bore."""
        bores = [gear.member.body.bore_profile() for gear in self.bored_gears]
        return max((float(np.abs(bore.polyline(0.01)).max()) for bore in bores if bore), default=0.0)
