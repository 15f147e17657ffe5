"""The basic rack that generates one gear, in the normal plane, with the profile shift and the backlash included.

Half of a rack tooth is described, in mm. `x` is measured along the pitch line from the middle of the rack's tooth,
which cuts a tooth space, and `height` from the pitch line out of the gear. A normal is the complex number
x + i height, and points out of the gear's material. An argument `is_drive` is a Boolean array that chooses the drive
side of the rack's tooth where it is true, and the coast side where it is false.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array


class RackPoint(NamedTuple):
    """Points of a rack's profile, with their normals."""

    x: Array  # mm along the pitch line, from the middle of the rack's tooth
    height: Array  # mm from the pitch line, out of the gear
    # The mm from x to where the normal crosses the pitch line. The pitch point is there when this point cuts.
    pitch_point_offset: Array
    normal: Array  # a complex unit vector, out of the gear's material; along a straight flank it is not repeated


@dataclass(frozen=True)
class BasicRack(ABC):
    """The profile of a generating rack: a flank, a tip round and a flat tip.

    The flank has a parameter t, which is 0 on the pitch line and rises with the height. Its lower end, or foot, is at
    `foot_parameter`. The tip round begins there, and ends on the flat tip, at the depth `dedendum`.
    """

    breakpoints: ClassVar[tuple[float, ...]] = ()  # the parameters at which the flank is not smooth
    has_whole_arches: ClassVar[bool] = False  # whether the flanks meet at tip and root, with no land and no round
    module: float  # the normal module, in mm
    addendum: float  # the height of the gear's tips above its pitch curve, in mm
    dedendum: float  # the depth of the gear's roots below its pitch curve, in mm
    tip_radius: float  # the radius of the rack's tip round, in mm
    backlash: float  # the backlash of the pair in the normal plane, in mm

    @property
    def pressure_angles(self) -> tuple[float, float]:
        """The normal pressure angles on the pitch line, as (drive, coast), in radians."""
        return 0.0, 0.0

    @abstractmethod
    def flank(self, t: Array, is_drive: Array) -> RackPoint:
        """Return the points of the rack's flank at the parameters `t`."""

    @abstractmethod
    def foot_parameter(self, is_drive: Array) -> Array:
        """Return the parameter at which the rack's flank ends and its tip round begins."""

    @abstractmethod
    def parameter_beyond(self, height: Array) -> Array:
        """Return a flank parameter that is safely past the one which cuts the gear at `height` mm.

        It has the sign of `height`, and serves as the far end of a search that starts on the pitch line.
        """

    def backlash_factor(self, is_drive: Array, normal_dot_tangent: Array, transverse_factor: float) -> Array:
        """Return the gap along the flanks' normal per mm of circumferential backlash, in a transverse section.

        `normal_dot_tangent` is the cosine of the angle between that normal and the tangent at the pitch point.
        """
        return np.abs(normal_dot_tangent)

    def tip_round(self, fraction: Array, is_drive: Array) -> RackPoint:
        """Return points of the tip round, where `fraction` runs from 0 at the flank's foot to 1 at the flat tip."""
        (centers, arcsinh_slopes) = self._tip_round_geometry
        side_index = np.asarray(is_drive, dtype=int)
        center, arcsinh_foot_slope = centers[side_index], arcsinh_slopes[side_index]
        # Even steps of arcsinh(slope) space the points well both on the round and on the trochoid that it sweeps.
        slope = np.sinh((1 - fraction) * arcsinh_foot_slope)
        normal = (1j - slope) / np.hypot(1, slope)
        point = center - self.tip_radius * normal
        return RackPoint(point.real, point.imag, point.imag * slope, normal)

    @cached_property
    def _tip_round_geometry(self) -> tuple[Array, Array]:
        """The tip round's centre, and the arcsinh of its slope at the flank's foot, each as [coast, drive]."""
        coast_and_drive = np.array([False, True])
        foot = self.flank(self.foot_parameter(coast_and_drive), coast_and_drive)
        center = foot.x + 1j * foot.height + self.tip_radius * foot.normal
        return center, np.arcsinh(-foot.normal.real / foot.normal.imag)
