"""A pinion on a fixed shaft and the rack that it drives.

The pitch point stays on the line through the shaft at right angles to the rack's motion, at the
pinion's radius r. The rack passes it at the speed r, so the rack's travel is ∫ r dphi, and its
centrode is the curve (r, travel).
"""

import math

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, cumulative_integral
from ncg_cad.pitch.sampling import hermite_spline

from .centrode import Centrode
from .polar import PolarCurve
from .transmission import Transmission


class RackTransmission(Transmission):
    """The output is the rack's travel in mm. A whole pinion makes `turns` turns, and a sector its span."""

    display_unit = "mm"
    display_scale = 1.0

    def __init__(self, curve: PolarCurve, turns: float):
        r, slope = curve.samples.r, curve.samples.dr_dphi
        self.curve = curve
        self._travel = cumulative_integral(curve.phi, r, slope)
        self._travel_spline = hermite_spline(curve.phi, self._travel, r)
        self.ratio = (curve.end - curve.start) / float(self._travel[-1])
        self._travel_limits = (0.0, turns * curve.end) if curve.is_full_turn else (curve.start, curve.end)

    @property
    def travel_limits(self) -> tuple[float, float]:
        return self._travel_limits

    def centrode(self, start: float, end: float) -> Centrode:
        """The rack's, over at least that range of s if the pinion is whole. It has the pinion's shaft at the origin."""
        curve = self.curve
        (r, _, _, pace, s) = self.curve.samples
        laps = np.zeros(len(s), dtype=int)
        index = np.arange(len(s))
        if curve.is_full_turn:
            first = math.floor(start / curve.length)
            last = math.ceil(end / curve.length)
            steps = len(s) - 1
            laps, index = np.divmod(np.arange(first * steps, last * steps + 1), steps)
        return Centrode(
            s[index] + laps * curve.length,
            points=r[index] + 1j * (self._travel[index] + laps * self._travel[-1]),
            heading=curve.tangent_angle[index],
            signed_curvature=(curve.curvature - 1 / pace)[index],
            outward=1j,
            angle_per_period=None,
        )

    def output(self, phi: ArrayOrFloat) -> Array:
        laps, rest = self.curve.split_periods(phi)
        return self._travel_spline(rest) + laps * self._travel[-1]

    def speed(self, phi: ArrayOrFloat) -> Array:
        return self.curve.radius(phi)

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        return self.curve.radius(phi, 1)
