"""A mesh: two rows of teeth whose centrodes roll on each other.

When the length s has been rolled, the two centrodes touch at P(s) with a common tangent T(s).
That alone places one gear in the other's frame, so a mesh needs no shafts and no centre distance.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, clip_to_ranges, unit_vector
from ncg_cad.base.pose import Pose

from .layout import Layout

_MAX_SECTIONS = 11


class MateJoint(ABC):
    """The one way in which a mesh's mate is free to move, in its own frame. Play and error are measured along it."""

    unit: ClassVar[str]  # in which users are told
    unit_factor: ClassVar[float]

    @abstractmethod
    def velocity(self, points: Array) -> Array:
        """Of the mate's points, for unit speed in its running direction."""

    @abstractmethod
    def apply_lag(self, pose: Pose, lag: ArrayOrFloat) -> Pose:
        """Another body's pose in the mate's frame, if the mate is late by `lag`."""


@dataclass(frozen=True)
class RevoluteJoint(MateJoint):
    """About the origin of its frame, in radians."""

    unit = "°"
    unit_factor = 180 / math.pi
    rotation_sense: int  # +1 for anticlockwise

    def velocity(self, points: Array) -> Array:
        return 1j * self.rotation_sense * points

    def apply_lag(self, pose: Pose, lag: ArrayOrFloat) -> Pose:
        return Pose(pose.angle + self.rotation_sense * lag, pose.translation * np.exp(1j * self.rotation_sense * lag))


@dataclass(frozen=True)
class PrismaticJoint(MateJoint):
    """Along a unit `direction`, in mm."""

    unit = " mm"
    unit_factor = 1.0
    direction: complex

    def velocity(self, points: Array) -> Array:
        return np.full_like(points, self.direction)

    def apply_lag(self, pose: Pose, lag: ArrayOrFloat) -> Pose:
        return Pose(pose.angle, pose.translation + self.direction * lag)


class RollingLaw(Protocol):
    """The length s that a mesh has rolled, against the angle of its stage's driver in radians."""

    def arc_length(self, phi: ArrayOrFloat) -> Array: ...

    def angle(self, s: ArrayOrFloat) -> Array:
        """The inverse of `arc`."""

    def arc_rate(self, phi: ArrayOrFloat) -> Array:
        """The derivative of `arc`."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """s rises as the gears run, and the driver pushes with the first flank of each tooth.

    A pair of flanks is named by the number of the driver's tooth, and by `side`: +1 for the
    flanks that carry the load, and -1 for those behind them.
    """

    driver: Layout
    mate: Layout
    mate_joint: MateJoint
    rolling_law: RollingLaw
    travel_limits: tuple[float, float] | None = None  # the s between which it runs, unless both rows are endless
    disengages_at_steps: bool = (
        False  # it is meant to have no teeth in contact near its steps, two of which are its stops
    )

    @property
    def layouts(self) -> tuple[Layout, Layout]:
        return self.driver, self.mate

    @property
    def pitch(self) -> float:
        return self.driver.pitch

    @property
    def tolerance(self) -> float:
        return self.driver.tolerance

    @property
    def backlash(self) -> float:
        """Along the pitch curves."""
        return self.driver.rack.backlash * self.driver.trace.transverse_factor

    @property
    def common_width(self) -> float:
        """The width over which the teeth meet."""
        return min(self.driver.width, self.mate.width)

    @property
    def overlap_ratio(self) -> float:
        """The pitches that a tooth advances across the face."""
        return self.driver.trace.overlap_length(self.common_width) / self.pitch

    @property
    def sample_sections(self) -> Array:
        """z of the sections that stand for the face: both ends, and no more than a quarter pitch of advance apart."""
        if self.driver.is_prism and self.mate.is_prism:
            return np.zeros(1)
        count = min(5 + 2 * int(2 * self.overlap_ratio), _MAX_SECTIONS)
        return np.linspace(*self.driver.trace.z_range(self.common_width), count)

    @property
    def period(self) -> float | None:
        """The length after which the same flanks meet in the same way, if they ever do."""
        return (
            None
            if self.travel_limits
            else math.lcm(self.driver.teeth_per_repeat, self.mate.teeth_per_repeat) * self.pitch
        )

    @property
    def span(self) -> tuple[float, float]:
        """The range of s that covers every way in which the gears meet."""
        return self.travel_limits or (0.0, self.period or 0.0)

    @property
    def lobe_meshes(self) -> list["Mesh"]:
        """The same mesh from each step to the next; or itself, if it has no steps."""
        if not self.disengages_at_steps:
            return [self]
        return [replace(self, travel_limits=(start, end)) for start, end in self.driver.centrode.segments.tolist()]

    def clip_to_travel(self, s: Array) -> Array:
        if self.disengages_at_steps:
            s = clip_to_ranges(s, self.driver.centrode.segments)
        return np.clip(s, *self.travel_limits) if self.travel_limits else s

    def relative_pose(self, s: Array, lag: ArrayOrFloat = 0.0) -> Pose:
        """The driver in the mate's frame, with the mate late by `lag`."""
        turn, shift = self.relative_transform(s)
        return self.mate_joint.apply_lag(Pose(np.angle(turn), shift), lag)

    def relative_transform(self, s: Array) -> tuple[Array, Array]:
        """The `turn` and the `shift` of that pose, with no lag."""
        s = self.clip_to_travel(s)
        (point, tangent) = self.driver.centrode.frame_at(s)
        (mate_point, mate_tangent) = self.mate.centrode.frame_at(s)
        turn = unit_vector(mate_tangent * tangent.conj())
        return turn, mate_point - turn * point

    def mating_teeth(self, numbers: Array, side: Array | int = 1) -> Array:
        """The mate's teeth that these teeth of the driver touch on one side."""
        return self.mate.nearest_tooth(self.driver.tooth_center_s(numbers) - side * self.pitch / 2)

    def flank_pairs(self, side: int = 1, span: tuple[float, float] | None = None) -> Array:
        """The pairs of flanks that pass through the pitch point in `span`, by default the mesh's own."""
        start, end = np.add(span or self.span, side * self.pitch / 4 - 1e-6 * self.pitch)
        numbers = self.driver.teeth_between(start, end)
        return numbers[self.mate.has_tooth_at(self.driver.tooth_center_s(numbers) - side * self.pitch / 2)]

    def pressure_angle(self, side: int) -> float:
        """Radians in the normal plane, on the pitch line."""
        return self.driver.rack.pressure_angles[side != self.driver.drive_side]

    def transverse_pressure_angle(self, side: int) -> float:
        return math.atan(math.tan(self.pressure_angle(side)) * self.driver.trace.transverse_factor)

    def backlash_factor(self, loaded: Array, along: Array) -> Array:
        """Normal over circumferential backlash, on the loaded side or the other; `along` is normal · tangent."""
        drive = loaded == (self.driver.drive_side > 0)
        return self.driver.rack.backlash_factor(drive, along, self.driver.trace.transverse_factor)
