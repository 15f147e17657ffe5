"""What every kind of stage tells of its motion."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, refined_min_max

from .polar import PolarCurve


class Transmission(ABC):
    """The output's angle against the driver's angle phi, both in radians and in their running directions."""

    display_unit: ClassVar[str] = "°"  # in which users are told the output
    display_scale: ClassVar[float] = 180 / math.pi
    curve: PolarCurve  # the driver's
    ratio: Fraction | float  # the mean of driver speed over output speed

    @abstractmethod
    def output(self, phi: ArrayOrFloat) -> Array: ...

    @abstractmethod
    def speed(self, phi: ArrayOrFloat) -> Array:
        """The derivative of `output`."""

    @abstractmethod
    def acceleration(self, phi: ArrayOrFloat) -> Array:
        """The derivative of `speed`."""

    @property
    def travel_limits(self) -> tuple[float, float] | None:
        """The driver's angles between which it runs, if it cannot turn on and on."""
        return None if self.curve.is_full_turn else (self.curve.start, self.curve.end)

    @property
    def periods_per_turn(self) -> Fraction:
        """How often the speed repeats in a turn of the driver; 0 if it is steady."""
        return Fraction(self.curve.lobes)

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        """Each lobe is taken on its own, up to a hair before the step at its end."""
        if (
            self.travel_limits and self.curve.is_full_turn and self.travel_limits[1] - self.travel_limits[0] < TAU
        ):  # as with a short rack
            return refined_min_max(1 / self.speed(np.linspace(*self.travel_limits, 2049)))
        lobes = np.split(self.curve.phi, np.searchsorted(self.curve.phi, self.curve.step_angles[1:-1]))
        return refined_min_max(*(1 / self.speed(np.clip(phi, phi[0] + 1e-12, phi[-1] - 1e-12)) for phi in lobes))
