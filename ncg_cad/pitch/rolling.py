"""Two pitch curves that roll on each other about fixed shafts.

They touch on the line of centres, so the mate's radius is A - r, or A + r for a ring. Rolling
without slip turns the mate by psi = ∫ r / (its radius) dphi. The centre distance A is the one
at which psi comes to just the share of a turn that the ratio asks for.
"""

from fractions import Fraction

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from ..errors import DesignError
from ..numeric import TAU, Array, Values, running_integral
from .centrode import Centrode
from .polar import PolarCurve
from .transmission import Transmission


class Rolling(Transmission):
    """The conjugate of a driver. Give the driver's pitch `length` or the centre `distance` to scale the pair."""

    def __init__(
        self,
        curve: PolarCurve,
        ratio: Fraction | float,
        *,
        internal: bool,
        length: float | None = None,
        distance: float | None = None,
    ):
        self.ratio = ratio
        self.sense = -1 if internal else 1  # of the mate's turning, anticlockwise positive
        closing = _closing_distance(curve, self.sense, float(ratio))
        scale = length / curve.length if length else distance / closing if distance else 1.0
        self.curve, self.distance = curve.scaled(scale), closing * scale

        r, _, _, pace, s = self.curve.samples
        radius = self.distance - self.sense * r  # the mate's
        psi, speed = _mate_angle(self.curve, self.sense, self.distance), r / radius
        self._advance = TAU / float(ratio) if curve.endless else float(psi[-1])
        self._psi = CubicHermiteSpline(curve.phi, psi, speed)

        turned = -self.sense * psi  # the line of centres, as the mate sees it
        self.mate = Centrode(
            s,
            points=-self.sense * radius * np.exp(1j * turned),
            heading=turned + self.curve.lean,
            bend=self.curve.curvature - (1 + self.sense * speed) / pace,
            outward=1j,
            advance=-self.sense * self._advance if curve.endless else None,
        )

    @property
    def centrodes(self) -> tuple[Centrode, Centrode]:
        return self.curve.centrode, self.mate

    @property
    def mate_centre(self) -> float:
        """Where the mate's axis is on X."""
        return self.sense * self.distance

    def output(self, phi: Values) -> Array:
        laps, rest = self.curve.laps(phi)
        return self._psi(rest) + laps * self._advance

    def speed(self, phi: Values) -> Array:
        r = self.curve.radius(phi)
        return r / (self.distance - self.sense * r)

    def acceleration(self, phi: Values) -> Array:
        r, slope = self.curve.radius(phi), self.curve.radius(phi, 1)
        return self.distance * slope / (self.distance - self.sense * r) ** 2


def _mate_angle(curve: PolarCurve, sense: int, distance: float) -> Array:
    """psi on the curve's grid."""
    r, slope = curve.samples.r, curve.samples.slope
    radius = distance - sense * r
    return running_integral(curve.phi, r / radius, distance * slope / radius**2)


def _closing_distance(curve: PolarCurve, sense: int, ratio: float) -> float:
    wanted, largest = (curve.end - curve.start) / ratio, curve.samples.r.max()

    def excess(distance: float) -> float:
        return float(_mate_angle(curve, sense, distance)[-1] - wanted)

    nearest = largest * (1.001 if sense > 0 else 1e-9)
    if excess(nearest) <= 0:
        raise DesignError(
            "turns: no mate of this curve turns that fast", ideas=[[{"turns": f"{n}:1"} for n in (1, 2, 3)]]
        )
    return float(brentq(excess, nearest, largest * (2 + 2 * ratio), xtol=1e-14, rtol=1e-15))
