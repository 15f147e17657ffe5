"""Round planets that roll between a lobed sun and a fixed ring.

Let a planet of radius p touch the sun at the sun's polar angle θ, where the sun's radius r leans by
μ from a circle: tan μ = r′/r. The sun's axis and the planet's two pitch points lie on one line, as
the three instant centres must. So the ring's radius there is R = r + 2p cos μ, and rolling without
slip turns that line, clockwise as the sun does, by

    γ = ∫ (r - 2p μ′ cos μ) / R dθ.

The sun has then turned by phi = θ + γ. The ring closes if one lobe of the sun gives one of the ring.
"""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # whose packages load on first use
from scipy.interpolate import CubicSpline

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, refined_min_max
from ncg_cad.base.pose import Pose
from ncg_cad.pitch.sampling import hermite_spline

from .centrode import Centrode
from .polar import PolarCurve
from .transmission import Transmission


class RingSamples(NamedTuple):
    """On the sun's grid. Primes are derivatives with respect to θ."""

    slope_angle: Array  # μ
    slope_angle_rate: Array  # μ′
    radius: Array
    orbit_rate: Array  # γ′; the ring has a cusp where it falls to zero


def ring_samples(sun: PolarCurve, planet: float) -> RingSamples:
    r, slope, bend, pace, _ = sun.samples
    lean = np.arctan2(slope, r)
    lean_rate = (bend * r - slope**2) / pace**2
    radius = r + 2 * planet * np.cos(lean)
    return RingSamples(lean, lean_rate, radius, (r - 2 * planet * lean_rate * np.cos(lean)) / radius)


class PlanetaryTransmission(Transmission):
    """The output is the angle of a planet's axis round the sun's: a carrier's angle, if all is round.

    Where the sun leans, that axis is a little ahead of the line of the pitch points, or behind it.
    """

    def __init__(self, sun: PolarCurve, planet: float, ring_ratio: Fraction):
        """`planet` is its pitch radius, and `ring_ratio` the ring's length over the sun's."""
        self.curve = sun
        self.planet_radius = planet
        self.ratio = 1 + ring_ratio
        self.samples = ring = ring_samples(sun, planet)
        self._gamma_per_turn = TAU / float(ring_ratio)  # of γ, in a turn of θ
        gamma = scipy.integrate.cumulative_simpson(ring.orbit_rate, x=sun.phi, initial=0)
        self._gamma = gamma * self._gamma_per_turn / gamma[-1]  # which takes out the last rounding error
        self._theta = hermite_spline(sun.phi + self._gamma, sun.phi, 1 / (1 + ring.orbit_rate))
        self._orbit_rate = CubicSpline(sun.phi, np.append(ring.orbit_rate[:-1], ring.orbit_rate[0]), bc_type="periodic")
        lead = np.angle(sun.samples.r + planet * np.exp(1j * ring.slope_angle))
        self._axis_lead_angle = CubicSpline(sun.phi, np.append(lead[:-1] - lead[0], 0), bc_type="periodic")

    @property
    def periods_per_turn(self) -> Fraction:
        return self.curve.lobes * (1 - 1 / Fraction(self.ratio))

    @cached_property
    def ratio_range(self) -> tuple[float, float]:
        return refined_min_max(
            (1 + self.samples.orbit_rate) / (self.samples.orbit_rate + self._axis_lead_angle(self.curve.phi, 1))
        )

    @cached_property
    def ring_centrode(self) -> Centrode:
        """The ring's centrode. Its s is the planet's: half a turn of the planet ahead of that at the sun, less 2μ."""
        sun, ring = self.curve.samples, self.samples
        return Centrode(
            sun.s + self.planet_radius * (np.pi - 2 * ring.slope_angle),
            points=ring.radius * np.exp(-1j * self._gamma),
            heading=ring.slope_angle - self._gamma - np.pi / 2,
            signed_curvature=(ring.slope_angle_rate - ring.orbit_rate)
            / (sun.arc_rate - 2 * self.planet_radius * ring.slope_angle_rate),
            outward=-1j,
            angle_per_period=-self._gamma_per_turn,
        )

    @property
    def planet_centrode(self) -> Centrode:
        angle = np.linspace(0, TAU, 2049)
        bend = np.full_like(angle, -1 / self.planet_radius)
        return Centrode(
            self.planet_radius * angle, -self.planet_radius * np.exp(-1j * angle), np.pi / 2 - angle, bend, 1j, -TAU
        )

    def theta(self, phi: ArrayOrFloat) -> Array:
        laps, rest = np.divmod(phi, TAU + self._gamma_per_turn)
        return self._theta(rest) + laps * TAU

    def slope_angle(self, theta: Array) -> Array:
        return np.arctan2(self.curve.radius(theta, 1), self.curve.radius(theta))

    def planet_pose(self, phi: Array) -> Pose:
        theta = self.theta(phi)
        gamma, lean = phi - theta, self.slope_angle(theta)
        axis = (self.curve.radius(theta) + self.planet_radius * np.exp(-1j * lean)) * np.exp(-1j * gamma)
        return Pose(self.curve.arc_length(theta) / self.planet_radius - gamma - lean, axis)

    def output(self, phi: ArrayOrFloat) -> Array:
        theta = self.theta(phi)
        return phi - theta + self._axis_lead_angle(theta)

    def speed(self, phi: ArrayOrFloat) -> Array:
        theta = self.theta(phi)
        return (self._orbit_rate(theta) + self._axis_lead_angle(theta, 1)) / (1 + self._orbit_rate(theta))

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        theta = self.theta(phi)
        change = self._orbit_rate(theta, 1) * (1 - self.speed(phi)) + self._axis_lead_angle(theta, 2)
        return change / (1 + self._orbit_rate(theta)) ** 2

    def timing(self, *, at_ring: bool) -> "PlanetTiming":
        s = self.ring_centrode.nodes if at_ring else self.curve.samples.s
        return PlanetTiming(self.curve.phi + self._gamma, s)

    def chamber_area_variation(self, apart: float) -> float:
        """mm²: how much the area between sun, ring and two planets varies, if phi differs by `apart` between them."""
        sun = self.curve
        ring = self.samples
        planet = self.planet_radius

        def swept(rate: Array, theta: Array) -> Array:
            table = scipy.integrate.cumulative_simpson(rate / 2, x=sun.phi, initial=0)
            return np.interp(theta % TAU, sun.phi, table) + theta // TAU * table[-1]

        def area_up_to(phi: Array, side: int) -> Array:
            """Within the ring and outside the sun, up to the planet's line; less the planet's segment on one side."""
            theta = self.theta(phi)
            half_angle = np.pi / 2 + side * self.slope_angle(theta)
            segment = planet**2 * (half_angle - np.sin(2 * half_angle) / 2)
            return swept(ring.radius**2 * ring.orbit_rate, theta) + swept(sun.samples.r**2, theta) + side * segment

        phi = np.linspace(0, TAU + self._gamma_per_turn, 2048 + 1)
        return float(np.ptp(area_up_to(phi + apart, -1) - area_up_to(phi, 1)))


class PlanetTiming:
    """The length that one of a planet's meshes has rolled, against the sun's angle. The samples cover one period."""

    def __init__(self, phi: Array, s: Array):
        self._period = phi[-1]
        self._start = s[0]
        self._length = s[-1] - s[0]
        self._arc = CubicSpline(phi, s)
        self._angle = CubicSpline(s, phi)

    def arc_length(self, phi: ArrayOrFloat) -> Array:
        laps, rest = np.divmod(phi, self._period)
        return self._arc(rest) + laps * self._length

    def angle(self, s: ArrayOrFloat) -> Array:
        laps, rest = np.divmod(s - self._start, self._length)
        return self._angle(rest + self._start) + laps * self._period

    def arc_rate(self, phi: ArrayOrFloat) -> Array:
        return self._arc(np.mod(phi, self._period), 1)
