"""A mesh: two rows of teeth whose centrodes roll on each other.

When the arc length s has been rolled, the two centrodes touch at P(s), with a common tangent T(s). That alone places
one gear in the other's frame, so a mesh needs no shafts and no centre distance.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, clip_to_ranges, unit_vector
from ncg_cad.base.pose import Pose

from .layout import Layout

_MAX_SECTIONS = 11  # the most transverse sections in which a mesh is checked


class MateJoint(ABC):
    """The mate's one degree of freedom, in the mate's frame: a rotation in radians, or a rack's slide in mm.

    The mate's free movement and the transmission error are measured along it.
    """

    unit: ClassVar[str]  # the unit in which that movement is reported
    unit_factor: ClassVar[float]  # converts a movement to that unit

    @abstractmethod
    def velocity(self, points: Array) -> Array:
        """Return the velocities of points of the mate, when it moves at unit speed in its running direction."""

    @abstractmethod
    def apply_lag(self, pose: Pose, lag: ArrayOrFloat) -> Pose:
        """Return what another body's `pose` in the mate's frame becomes when the mate is set back by `lag`."""


@dataclass(frozen=True)
class RevoluteJoint(MateJoint):
    """The joint of a mate that turns about the origin of its frame. Its movement is in radians."""

    unit = "°"
    unit_factor = 180 / math.pi
    rotation_sense: int  # +1 if the mate runs anticlockwise, and -1 if it runs clockwise

    def velocity(self, points: Array) -> Array:
        return 1j * self.rotation_sense * points

    def apply_lag(self, pose: Pose, lag: ArrayOrFloat) -> Pose:
        return Pose(pose.angle + self.rotation_sense * lag, pose.translation * np.exp(1j * self.rotation_sense * lag))


@dataclass(frozen=True)
class PrismaticJoint(MateJoint):
    """The joint of a mate that slides, as a rack does. Its movement is in mm."""

    unit = " mm"
    unit_factor = 1.0
    direction: complex  # the unit vector along which the mate runs

    def velocity(self, points: Array) -> Array:
        return np.full_like(points, self.direction)

    def apply_lag(self, pose: Pose, lag: ArrayOrFloat) -> Pose:
        return Pose(pose.angle, pose.translation + self.direction * lag)


class RollingLaw(Protocol):
    """The relation between the arc length s that a mesh has rolled and the angle φ of its stage's driver."""

    def arc_length(self, phi: ArrayOrFloat) -> Array:
        """Return s in mm, at the driver's angle `phi` in radians."""

    def angle(self, s: ArrayOrFloat) -> Array:
        """Return the driver's angle in radians, at the arc length `s` in mm."""

    def arc_rate(self, phi: ArrayOrFloat) -> Array:
        """Return ds/dφ, in mm per radian."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Two gears in mesh. The arc length s rises as they run, and the driver pushes with the first flank of each tooth.

    A pair of mating flanks is identified by the number of the driver's tooth and by a `side`, which is +1 for the
    flanks that carry the load and -1 for the unloaded flanks behind them.
    """

    driver: Layout
    mate: Layout
    mate_joint: MateJoint
    rolling_law: RollingLaw
    # The range of s between the mesh's stops, in mm. It is None if both gears can turn for ever.
    travel_limits: tuple[float, float] | None = None
    # Whether the centrodes have steps, near which no teeth are meant to be in contact. Two steps are then the stops.
    disengages_at_steps: bool = False

    @property
    def layouts(self) -> tuple[Layout, Layout]:
        return self.driver, self.mate

    @property
    def pitch(self) -> float:
        """The transverse circular pitch, in mm."""
        return self.driver.pitch

    @property
    def tolerance(self) -> float:
        """The design's tolerance on the finished outlines, in mm."""
        return self.driver.tolerance

    @property
    def backlash(self) -> float:
        """The design's circumferential backlash, in mm along the centrodes."""
        return self.driver.rack.backlash * self.driver.trace.transverse_factor

    @property
    def common_width(self) -> float:
        """The face width over which the teeth meet, in mm."""
        return min(self.driver.width, self.mate.width)

    @property
    def overlap_ratio(self) -> float:
        """The number of pitches by which a tooth advances across the common face width."""
        return self.driver.trace.overlap_length(self.common_width) / self.pitch

    @property
    def sample_sections(self) -> Array:
        """The z of the sections that represent the face in the mesh check, in mm from mid-face.

        Prisms need only the middle one. Other teeth get 5 to 11, which include both ends of the face. As far as that
        number allows, the teeth advance by no more than a quarter of a pitch from one section to the next.
        """
        if self.driver.is_prism and self.mate.is_prism:
            return np.zeros(1)
        count = min(5 + 2 * int(2 * self.overlap_ratio), _MAX_SECTIONS)
        return np.linspace(*self.driver.trace.z_range(self.common_width), count)

    @property
    def period(self) -> float | None:
        """The arc length in mm after which the same tooth shapes meet again, or None if the mesh has stops."""
        return (
            None
            if self.travel_limits
            else math.lcm(self.driver.teeth_per_repeat, self.mate.teeth_per_repeat) * self.pitch
        )

    @property
    def span(self) -> tuple[float, float]:
        """The range of s that covers every position in which the gears meet: from stop to stop, or one period."""
        return self.travel_limits or (0.0, self.period or 0.0)

    @property
    def lobe_meshes(self) -> list["Mesh"]:
        """A copy of the mesh for each lobe, which runs from one step to the next. Without steps, the mesh itself."""
        if not self.disengages_at_steps:
            return [self]
        return [replace(self, travel_limits=(start, end)) for start, end in self.driver.centrode.segments.tolist()]

    def clip_to_travel(self, s: Array) -> Array:
        """Return the nearest arc lengths that the mesh can reach, which lie between its stops and on a lobe."""
        if self.disengages_at_steps:
            s = clip_to_ranges(s, self.driver.centrode.segments)
        return np.clip(s, *self.travel_limits) if self.travel_limits else s

    def relative_pose(self, s: Array, lag: ArrayOrFloat = 0.0) -> Pose:
        """Return the driver's pose in the mate's frame at each arc length `s`.

        The mate is set back from its true position by `lag`, in radians, or in mm for a rack.
        """
        rotation, translation = self.relative_transform(s)
        return self.mate_joint.apply_lag(Pose(np.angle(rotation), translation), lag)

    def relative_transform(self, s: Array) -> tuple[Array, Array]:
        """Return the complex (rotation, translation) that put the driver in the mate's frame at each arc length `s`.

        A point p of the driver is then at rotation * p + translation.
        """
        s = self.clip_to_travel(s)
        (driver_point, driver_tangent) = self.driver.centrode.frame_at(s)
        (mate_point, mate_tangent) = self.mate.centrode.frame_at(s)
        rotation = unit_vector(mate_tangent * driver_tangent.conj())
        return rotation, mate_point - rotation * driver_point

    def mating_teeth(self, numbers: Array, side: Array | int = 1) -> Array:
        """Return the numbers of the mate's teeth that face these teeth of the driver on one `side`."""
        return self.mate.nearest_tooth(self.driver.tooth_center_s(numbers) - side * self.pitch / 2)

    def flank_pairs(self, side: int = 1, span: tuple[float, float] | None = None) -> Array:
        """Return the numbers of the driver's teeth whose flank on one `side` meets a tooth of the mate.

        A flank counts if it passes through the pitch point within `span`, a range of s that defaults to `self.span`.
        """
        # A flank crosses the centrode a quarter of a pitch from the middle of its tooth.
        start, end = np.add(span or self.span, side * self.pitch / 4 - 1e-6 * self.pitch)
        numbers = self.driver.teeth_between(start, end)
        return numbers[self.mate.has_tooth_at(self.driver.tooth_center_s(numbers) - side * self.pitch / 2)]

    def pressure_angle(self, side: int) -> float:
        """Return the normal pressure angle on the pitch line, in radians, of the loaded (+1) or unloaded (-1) side."""
        return self.driver.rack.pressure_angles[side != self.driver.drive_side]

    def transverse_pressure_angle(self, side: int) -> float:
        """Return the transverse pressure angle, in radians, of the loaded (+1) or the unloaded (-1) side."""
        return math.atan(math.tan(self.pressure_angle(side)) * self.driver.trace.transverse_factor)

    def backlash_factor(self, is_loaded: Array, normal_dot_tangent: Array) -> Array:
        """Return the gap along the flanks' normal per mm of circumferential backlash, on the loaded side or the other.

        `normal_dot_tangent` is the cosine of the angle between that normal and the tangent at the pitch point.
        """
        is_drive = is_loaded == (self.driver.drive_side > 0)
        return self.driver.rack.backlash_factor(is_drive, normal_dot_tangent, self.driver.trace.transverse_factor)
