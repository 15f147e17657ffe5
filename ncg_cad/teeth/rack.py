"""One gear's rack in the normal plane, in mm, with its shift and backlash worked in.

Half a rack tooth is described, with `x` from the tooth's middle and `height` from the pitch
line out of the gear. A normal is x + i height, and points out of the gear's material.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array


class RackPoint(NamedTuple):
    x: Array
    height: Array
    pitch_point_offset: Array  # how far ahead of x the pitch point is when this point cuts
    normal: Array


@dataclass(frozen=True)
class BasicRack(ABC):
    """The flank runs from the parameter `foot` upward, and crosses the pitch line at 0.

    Below `foot` comes the tip round, which ends on the flat tip at depth `dedendum`.
    """

    breakpoints: ClassVar[tuple[float, ...]] = ()  # parameters at which the flank is not smooth
    has_whole_arches: ClassVar[bool] = False  # flanks meet at tip and root, with no land and no round
    module: float
    addendum: float  # of the gear, above its pitch curve
    dedendum: float
    tip_radius: float
    backlash: float  # of the pair, in the normal plane

    @property
    def pressure_angles(self) -> tuple[float, float]:
        """Radians on the pitch line, drive and coast."""
        return 0.0, 0.0

    @abstractmethod
    def flank(self, t: Array, drive: Array) -> RackPoint: ...

    @abstractmethod
    def foot_parameter(self, drive: Array) -> Array: ...

    @abstractmethod
    def parameter_beyond(self, height: Array) -> Array:
        """A parameter safely past that of the gear's point at `height`."""

    def backlash_factor(self, drive: Array, along: Array, transverse_factor: float) -> Array:
        """Normal over circumferential backlash, in a transverse section; `along` is normal · tangent."""
        return np.abs(along)

    def tip_round(self, fraction: Array, drive: Array) -> RackPoint:
        """The tip round, from the flank's foot (0) to the flat tip (1)."""
        (centres, slopes) = self._tip_round_geometry
        side = np.asarray(drive, dtype=int)
        centre, first = centres[side], slopes[side]
        slope = np.sinh((1 - fraction) * first)  # even steps of this angle suit the round and the trochoid it sweeps
        normal = (1j - slope) / np.hypot(1, slope)
        point = centre - self.tip_radius * normal
        return RackPoint(point.real, point.imag, point.imag * slope, normal)

    @cached_property
    def _tip_round_geometry(self) -> tuple[Array, Array]:
        """For the coast and the drive side: the round's centre, and the arcsinh of its slope at the flank's foot."""
        both = np.array([False, True])
        start = self.flank(self.foot_parameter(both), both)
        centre = start.x + 1j * start.height + self.tip_radius * start.normal
        return centre, np.arcsinh(-start.normal.real / start.normal.imag)
