"""A pinion on a fixed shaft and the rack that it drives.

The pitch point stays on the line through the shaft at right angles to the rack's motion, at the
pinion's radius r. The rack passes it at r mm per radian, so the rack's travel is ∫ r dphi, and its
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
    """A pinion that drives a rack. The output is the rack's travel in mm, so `ratio` is in radians per mm.

    A whole pinion makes `turns` turns from one end of the rack to the other, and a sector turns through its span.
    """

    display_unit = "mm"
    display_scale = 1.0

    def __init__(self, curve: PolarCurve, turns: float):
        r, dr_dphi = curve.samples.r, curve.samples.dr_dphi
        self.curve = curve
        self._travel = cumulative_integral(curve.phi, r, dr_dphi)
        self._travel_spline = hermite_spline(curve.phi, self._travel, r)
        self.ratio = (curve.end - curve.start) / float(self._travel[-1])
        self._travel_limits = (0.0, turns * curve.end) if curve.is_full_turn else (curve.start, curve.end)

    @property
    def travel_limits(self) -> tuple[float, float]:
        return self._travel_limits

    def centrode(self, start: float, end: float) -> Centrode:
        """Return the rack's centrode, in a frame that has the pinion's shaft at the origin when the travel is 0.

        With a whole pinion it covers at least the arc lengths from `start` to `end`. With a sector it covers the span.
        """
        curve = self.curve
        r, _, _, arc_rate, s = self.curve.samples
        # Each sample of the rack is given by a turn of the pinion, and an index on the pinion's grid.
        turn = np.zeros(len(s), dtype=int)
        index = np.arange(len(s))
        if curve.is_full_turn:
            first_turn = math.floor(start / curve.length)
            last_turn = math.ceil(end / curve.length)
            samples_per_turn = len(s) - 1
            turn, index = np.divmod(
                np.arange(first_turn * samples_per_turn, last_turn * samples_per_turn + 1), samples_per_turn
            )
        return Centrode(
            s[index] + turn * curve.length,
            points=r[index] + 1j * (self._travel[index] + turn * self._travel[-1]),
            heading=curve.tangent_angle[index],
            signed_curvature=(curve.curvature - 1 / arc_rate)[index],
            outward=1j,
            angle_per_period=None,
        )

    def output(self, phi: ArrayOrFloat) -> Array:
        turns, grid_angle = self.curve.split_periods(phi)
        return self._travel_spline(grid_angle) + turns * self._travel[-1]

    def speed(self, phi: ArrayOrFloat) -> Array:
        return self.curve.radius(phi)

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        return self.curve.radius(phi, 1)
