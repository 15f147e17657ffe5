"""Conjugate centrodes: two pitch curves that roll on each other about fixed shafts.

They touch on the line of centres, so where the driver's radius is r, the mate's is A - r, or A + r for a ring.
A pinion inside a driving ring is the second case with A negative. Rolling without slip turns the mate by
psi = ∫ r / (the mate's radius) dphi. The centre distance A is solved, by Brent's method, from the closure condition:
over the driver's curve, psi must come to the driver's angle divided by the ratio.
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

# The mate is an external gear beside the driver, a ring outside it, or a pinion inside it.
MatePosition = Literal["beside", "outside", "inside"]


class PairTransmission(Transmission):
    """A driver and its conjugate mate on fixed shafts. The output is the mate's angle.

    To scale the pair, give the `length` of the driver's whole pitch curve or the centre `distance`, in mm. `curve` is
    the driver's curve after that scaling. `center_distance` is negative if the mate is inside the driver.
    """

    def __init__(
        self,
        curve: PolarCurve,
        ratio: Fraction | float,
        mate_position: MatePosition,
        *,
        length: float | None = None,
        distance: float | None = None,
    ):
        self.ratio = ratio
        self.rotation_sense = 1 if mate_position == "beside" else -1  # the mate's; +1 is anticlockwise
        unscaled_distance = _solve_center_distance(curve, mate_position, float(ratio))
        if length:
            scale = length / curve.total_length
        elif distance:
            scale = distance / unscaled_distance
        else:
            scale = 1.0
        self.curve = curve.scaled(scale)
        self.center_distance = unscaled_distance * scale

        r, _, _, arc_rate, s = self.curve.samples
        mate_radius = self.center_distance - self.rotation_sense * r
        psi = _mate_angle(self.curve, self.rotation_sense, self.center_distance)
        speed = r / mate_radius
        self._mate_angle_per_period = (curve.end - curve.start) / float(ratio) if curve.is_full_turn else float(psi[-1])
        self._psi = hermite_spline(curve.phi, psi, speed)

        center_line_angle = -self.rotation_sense * psi  # the direction of the line of centres, in the mate's frame
        is_closed = bool(self.curve.centrode.angle_per_period)
        self.mate_centrode = Centrode(
            s,
            points=-self.rotation_sense * mate_radius * np.exp(1j * center_line_angle),
            heading=center_line_angle + self.curve.tangent_angle,
            signed_curvature=self.curve.curvature - (1 + self.rotation_sense * speed) / arc_rate,
            outward=-1j if mate_position == "inside" else 1j,
            angle_per_period=-self.rotation_sense * self._mate_angle_per_period if is_closed else None,
            segments=self.curve.segments,
        )

    @property
    def centrodes(self) -> tuple[Centrode, Centrode]:
        """The driver's centrode and the mate's."""
        return self.curve.centrode, self.mate_centrode

    @property
    def mate_center(self) -> float:
        """The x of the mate's axis in mm, with the driver's axis at the origin and the pitch point on +X."""
        return self.rotation_sense * self.center_distance

    def output(self, phi: ArrayOrFloat) -> Array:
        periods, grid_angle = self.curve.split_periods(phi)
        return self._psi(grid_angle) + periods * self._mate_angle_per_period

    def speed(self, phi: ArrayOrFloat) -> Array:
        r = self.curve.radius(phi)
        return r / (self.center_distance - self.rotation_sense * r)

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        r = self.curve.radius(phi)
        dr_dphi = self.curve.radius(phi, 1)
        return self.center_distance * dr_dphi / (self.center_distance - self.rotation_sense * r) ** 2


def _mate_angle(curve: PolarCurve, rotation_sense: int, center_distance: float) -> Array:
    """Return the mate's angle psi, in radians, at each angle of the driver's grid."""
    r, dr_dphi = curve.samples.r, curve.samples.dr_dphi
    mate_radius = center_distance - rotation_sense * r
    return cumulative_integral(curve.phi, r / mate_radius, center_distance * dr_dphi / mate_radius**2)


def _solve_center_distance(curve: PolarCurve, mate_position: MatePosition, ratio: float) -> float:
    """Return the centre distance at which the mate turns 1/`ratio` as far as the driver, over the driver's grid."""
    required_angle = (curve.end - curve.start) / ratio
    r = curve.samples.r
    rotation_sense = 1 if mate_position == "beside" else -1
    # These are the weights of the trapezoid rule and of its end correction, which do not depend on the distance.
    grid_steps = np.diff(curve.phi, prepend=curve.start, append=curve.end)
    weights = r * (grid_steps[1:] + grid_steps[:-1]) / 2
    correction_weights = curve.samples.dr_dphi * np.diff(grid_steps**2) / 12

    def closure_error(center_distance: float) -> float:
        """Return the last value of `_mate_angle` at this centre distance, less the required angle."""
        inverse_radius = 1 / (center_distance - rotation_sense * r)
        return float(
            weights @ inverse_radius + center_distance * (correction_weights @ inverse_radius**2) - required_angle
        )

    # The mate is smallest, and so turns furthest, at this end of the bracket.
    min_distance = {"beside": 1.001 * r.max(), "outside": 1e-9 * r.max(), "inside": -0.999 * r.min()}[mate_position]
    if closure_error(min_distance) <= 0:
        raise DesignError(
            "no mate of this pitch curve can turn as fast as `turns` asks",
            code="turns-do-not-fit",
            ideas=[[{"turns": f"{n}:1"} for n in (1, 2, 3)]],
        )
    return float(brentq(closure_error, min_distance, r.max() * (2 + 2 * ratio), xtol=1e-14, rtol=1e-15))
