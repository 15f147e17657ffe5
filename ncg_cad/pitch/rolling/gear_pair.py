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
from ncg_cad.pitch.sampling import hermite_spline

from .centrode import Centrode
from .polar import PolarCurve
from .transmission import Transmission

MatePosition = Literal["beside", "outside", "inside"]  # where the mate is: next to the driver, round it, or within it


class PairTransmission(Transmission):
    """The conjugate of a driver. Give the driver's pitch `length` or the centre `distance` to scale the pair."""

    def __init__(
        self,
        curve: PolarCurve,
        ratio: Fraction | float,
        side: MatePosition,
        *,
        length: float | None = None,
        distance: float | None = None,
    ):
        self.ratio = ratio
        self.rotation_sense = 1 if side == "beside" else -1  # of the mate's turning, anticlockwise positive
        closing = _solve_center_distance(curve, side, float(ratio))
        scale = length / curve.total_length if length else distance / closing if distance else 1.0
        self.curve = curve.scaled(scale)
        self.center_distance = closing * scale

        r, _, _, pace, s = self.curve.samples
        radius = self.center_distance - self.rotation_sense * r  # the mate's
        psi = _mate_angle(self.curve, self.rotation_sense, self.center_distance)
        speed = r / radius
        self._mate_angle_per_period = (curve.end - curve.start) / float(ratio) if curve.is_full_turn else float(psi[-1])
        self._psi = hermite_spline(curve.phi, psi, speed)

        turned = -self.rotation_sense * psi  # the line of centres, as the mate sees it
        self.mate_centrode = Centrode(
            s,
            points=-self.rotation_sense * radius * np.exp(1j * turned),
            heading=turned + self.curve.tangent_angle,
            signed_curvature=self.curve.curvature - (1 + self.rotation_sense * speed) / pace,
            outward=-1j if side == "inside" else 1j,
            angle_per_period=-self.rotation_sense * self._mate_angle_per_period
            if self.curve.centrode.angle_per_period
            else None,
            segments=self.curve.segments,
        )

    @property
    def centrodes(self) -> tuple[Centrode, Centrode]:
        return self.curve.centrode, self.mate_centrode

    @property
    def mate_center(self) -> float:
        """Where the mate's axis is on X."""
        return self.rotation_sense * self.center_distance

    def output(self, phi: ArrayOrFloat) -> Array:
        laps, rest = self.curve.split_periods(phi)
        return self._psi(rest) + laps * self._mate_angle_per_period

    def speed(self, phi: ArrayOrFloat) -> Array:
        r = self.curve.radius(phi)
        return r / (self.center_distance - self.rotation_sense * r)

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        r = self.curve.radius(phi)
        slope = self.curve.radius(phi, 1)
        return self.center_distance * slope / (self.center_distance - self.rotation_sense * r) ** 2


def _mate_angle(curve: PolarCurve, sense: int, distance: float) -> Array:
    """psi on the curve's grid."""
    r, slope = curve.samples.r, curve.samples.dr_dphi
    radius = distance - sense * r
    return cumulative_integral(curve.phi, r / radius, distance * slope / radius**2)


def _solve_center_distance(curve: PolarCurve, side: MatePosition, ratio: float) -> float:
    wanted = (curve.end - curve.start) / ratio
    r = curve.samples.r
    sense = 1 if side == "beside" else -1
    steps = np.diff(curve.phi, prepend=curve.start, append=curve.end)
    weights = r * (steps[1:] + steps[:-1]) / 2
    corrections = curve.samples.dr_dphi * np.diff(steps**2) / 12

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
