"""Two pitch curves that roll on each other about fixed shafts.

They touch on the line of centres, so the mate's radius is A - r, or A + r for a ring. A pinion inside
a ring is the second case with A negative. Rolling without slip turns the mate by
psi = ∫ r / (its radius) dphi. The centre distance A is the one at which psi comes to just the share
of a turn that the ratio asks for.
"""

from fractions import Fraction
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, ArrayOrFloat, cumulative_integral
from ncg_cad.pitch.sampling import hermite

from .centrode import Centrode
from .polar import PolarCurve
from .transmission import Transmission

Side = Literal["beside", "outside", "inside"]  # where the mate is: next to the driver, round it, or within it


class Rolling(Transmission):
    """The conjugate of a driver. Give the driver's pitch `length` or the centre `distance` to scale the pair."""

    def __init__(
        self,
        curve: PolarCurve,
        ratio: Fraction | float,
        side: Side,
        *,
        length: float | None = None,
        distance: float | None = None,
    ):
        self.ratio = ratio
        self.sense = 1 if side == "beside" else -1  # of the mate's turning, anticlockwise positive
        closing = _closing_distance(curve, side, float(ratio))
        scale = length / curve.whole_length if length else distance / closing if distance else 1.0
        self.curve, self.distance = curve.scaled(scale), closing * scale

        r, _, _, pace, s = self.curve.samples
        radius = self.distance - self.sense * r  # the mate's
        psi, speed = _mate_angle(self.curve, self.sense, self.distance), r / radius
        self._advance = (curve.end - curve.start) / float(ratio) if curve.endless else float(psi[-1])
        self._psi = hermite(curve.phi, psi, speed)

        turned = -self.sense * psi  # the line of centres, as the mate sees it
        self.mate = Centrode(
            s,
            points=-self.sense * radius * np.exp(1j * turned),
            heading=turned + self.curve.lean,
            bend=self.curve.curvature - (1 + self.sense * speed) / pace,
            outward=-1j if side == "inside" else 1j,
            advance=-self.sense * self._advance if self.curve.centrode.advance else None,
            stretches=self.curve.stretches,
        )

    @property
    def centrodes(self) -> tuple[Centrode, Centrode]:
        return self.curve.centrode, self.mate

    @property
    def mate_centre(self) -> float:
        """Where the mate's axis is on X."""
        return self.sense * self.distance

    def output(self, phi: ArrayOrFloat) -> Array:
        laps, rest = self.curve.laps(phi)
        return self._psi(rest) + laps * self._advance

    def speed(self, phi: ArrayOrFloat) -> Array:
        r = self.curve.radius(phi)
        return r / (self.distance - self.sense * r)

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        r, slope = self.curve.radius(phi), self.curve.radius(phi, 1)
        return self.distance * slope / (self.distance - self.sense * r) ** 2


def _mate_angle(curve: PolarCurve, sense: int, distance: float) -> Array:
    """psi on the curve's grid."""
    r, slope = curve.samples.r, curve.samples.slope
    radius = distance - sense * r
    return cumulative_integral(curve.phi, r / radius, distance * slope / radius**2)


def _closing_distance(curve: PolarCurve, side: Side, ratio: float) -> float:
    wanted, r, sense = (curve.end - curve.start) / ratio, curve.samples.r, 1 if side == "beside" else -1
    steps = np.diff(curve.phi, prepend=curve.start, append=curve.end)
    weights, corrections = r * (steps[1:] + steps[:-1]) / 2, curve.samples.slope * np.diff(steps**2) / 12

    def excess(distance: float) -> float:
        """The last of `_mate_angle`, less what is wanted."""
        inverse = 1 / (distance - sense * r)
        return float(weights @ inverse + distance * (corrections @ inverse**2) - wanted)

    nearest = {"beside": 1.001 * r.max(), "outside": 1e-9 * r.max(), "inside": -0.999 * r.min()}[side]
    if excess(nearest) <= 0:
        raise DesignError(
            "no mate of this curve turns that fast",
            code="turns-do-not-fit",
            ideas=[[{"turns": f"{n}:1"} for n in (1, 2, 3)]],
        )
    return float(brentq(excess, nearest, r.max() * (2 + 2 * ratio), xtol=1e-14, rtol=1e-15))
