"""The transmission function, which every kind of stage provides."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, refined_min_max

from .polar import PolarCurve


class Transmission(ABC):
    """The output's position against the driver's angle phi.

    Both are positive in their running directions, and in radians, except that a rack's position is in mm.
    """

    display_unit: ClassVar[str] = "°"  # the unit in which users are shown the output
    display_scale: ClassVar[float] = 180 / math.pi  # converts `output` to that unit
    curve: PolarCurve  # the driver's pitch curve
    ratio: Fraction | float  # the driver's mean speed over the output's

    @abstractmethod
    def output(self, phi: ArrayOrFloat) -> Array:
        """Return the output's position, which is 0 at the start of the driver's curve."""

    @abstractmethod
    def speed(self, phi: ArrayOrFloat) -> Array:
        """Return the derivative of `output` with respect to phi."""

    @abstractmethod
    def acceleration(self, phi: ArrayOrFloat) -> Array:
        """Return the second derivative of `output` with respect to phi."""

    @property
    def travel_limits(self) -> tuple[float, float] | None:
        """The driver's first and last angle in radians, or None if it can turn without end."""
        return None if self.curve.is_full_turn else (self.curve.start, self.curve.end)

    @property
    def periods_per_turn(self) -> Fraction:
        """How many times the speed repeats in a turn of the driver; 0 if it is constant."""
        return Fraction(self.curve.lobes)

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """The minimum and maximum of the instantaneous ratio, which is the driver's speed over the output's."""
        # A whole pinion on a short rack uses only part of its curve.
        if self.travel_limits and self.curve.is_full_turn and self.travel_limits[1] - self.travel_limits[0] < TAU:
            return refined_min_max(1 / self.speed(np.linspace(*self.travel_limits, 2049)))
        # The speed jumps at a step, so each lobe is sampled separately, and just inside its ends.
        lobe_grids = np.split(self.curve.phi, np.searchsorted(self.curve.phi, self.curve.step_angles[1:-1]))
        return refined_min_max(*(1 / self.speed(np.clip(phi, phi[0] + 1e-12, phi[-1] - 1e-12)) for phi in lobe_grids))
