"""Round planets that roll between a lobed sun and a fixed ring.

Let a planet of radius p touch the sun at the sun's polar angle θ, where the sun has the radius r and slopes by μ from
a circle: tan μ = r′/r. The sun's axis and the planet's two pitch points lie on one line, as the three instant centres
must (the Aronhold-Kennedy theorem). So the ring's radius there is R = r + 2p cos μ, and rolling without slip turns
that line, clockwise as the sun does, by

    γ = ∫ (r - 2p μ′ cos μ) / R dθ.

The sun has then turned by phi = θ + γ. The ring closes if one lobe of the sun gives one lobe of the ring.
"""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # its subpackages load on first use
from scipy.interpolate import CubicSpline

from ncg_cad.base.numeric import TAU, Array, ArrayOrFloat, refined_min_max
from ncg_cad.base.pose import Pose
from ncg_cad.pitch.sampling import hermite_spline

from .centrode import Centrode
from .polar import PolarCurve
from .transmission import Transmission


class RingSamples(NamedTuple):
    """The ring's geometry at each angle θ of the sun's grid. Primes are derivatives with respect to θ."""

    slope_angle: Array  # μ, in radians
    slope_angle_rate: Array  # μ′
    radius: Array  # R, in mm
    orbit_rate: Array  # γ′; the ring has a cusp where this falls to zero


def ring_samples(sun: PolarCurve, planet_radius: float) -> RingSamples:
    """Return the geometry of the ring that planets of this pitch radius roll in, whether or not it closes."""
    r, dr_dtheta, d2r_dtheta2, arc_rate, _ = sun.samples
    mu = np.arctan2(dr_dtheta, r)
    dmu_dtheta = (d2r_dtheta2 * r - dr_dtheta**2) / arc_rate**2
    ring_radius = r + 2 * planet_radius * np.cos(mu)
    return RingSamples(mu, dmu_dtheta, ring_radius, (r - 2 * planet_radius * dmu_dtheta * np.cos(mu)) / ring_radius)


class PlanetaryTransmission(Transmission):
    """A sun that drives planets round a fixed ring. The output is the angle of a planet's axis about the sun's.

    If all the gears are round, that is a carrier's angle. Where the sun slopes, the planet's axis is a little ahead of
    the line through its pitch points, or behind it. The symbols are those of the module's docstring.
    """

    def __init__(self, sun: PolarCurve, planet_radius: float, ring_ratio: Fraction):
        """Roll planets on a sun whose ring is known to close. `ring_ratio` is the ring's length over the sun's."""
        self.curve = sun
        self.planet_radius = planet_radius
        self.ratio = 1 + ring_ratio
        self.samples = ring = ring_samples(sun, planet_radius)
        self._gamma_per_turn = TAU / float(ring_ratio)  # the growth of γ in one turn of θ
        gamma = scipy.integrate.cumulative_simpson(ring.orbit_rate, x=sun.phi, initial=0)
        self._gamma = gamma * self._gamma_per_turn / gamma[-1]  # this takes out the last rounding error
        self._theta = hermite_spline(sun.phi + self._gamma, sun.phi, 1 / (1 + ring.orbit_rate))
        self._orbit_rate = CubicSpline(sun.phi, np.append(ring.orbit_rate[:-1], ring.orbit_rate[0]), bc_type="periodic")
        # The planet's axis is this far ahead of the line through its pitch points, as seen from the sun's axis.
        lead_angle = np.angle(sun.samples.r + planet_radius * np.exp(1j * ring.slope_angle))
        self._axis_lead_angle = CubicSpline(sun.phi, np.append(lead_angle[:-1] - lead_angle[0], 0), bc_type="periodic")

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
        """The ring's centrode, whose s is measured on the planet: p·(π - 2μ) ahead of the s at which the sun meshes."""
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
        """A planet's pitch circle about its axis, which runs clockwise from -X."""
        angle = np.linspace(0, TAU, 2049)
        curvature = np.full_like(angle, -1 / self.planet_radius)
        return Centrode(
            self.planet_radius * angle,
            -self.planet_radius * np.exp(-1j * angle),
            np.pi / 2 - angle,
            curvature,
            1j,
            -TAU,
        )

    def theta(self, phi: ArrayOrFloat) -> Array:
        """Return the sun's polar angle θ that touches the planet when the sun has turned by `phi`."""
        periods, remainder = np.divmod(phi, TAU + self._gamma_per_turn)
        return self._theta(remainder) + periods * TAU

    def slope_angle(self, theta: Array) -> Array:
        """Return μ, the angle in radians between the sun's pitch curve and a circle about its axis."""
        return np.arctan2(self.curve.radius(theta, 1), self.curve.radius(theta))

    def planet_pose(self, phi: Array) -> Pose:
        """Return the planet's rotation and the position of its axis, in the ring's frame, at the sun's angles `phi`."""
        theta = self.theta(phi)
        gamma, mu = phi - theta, self.slope_angle(theta)
        axis = (self.curve.radius(theta) + self.planet_radius * np.exp(-1j * mu)) * np.exp(-1j * gamma)
        return Pose(self.curve.arc_length(theta) / self.planet_radius - gamma - mu, axis)

    def output(self, phi: ArrayOrFloat) -> Array:
        theta = self.theta(phi)
        return phi - theta + self._axis_lead_angle(theta)

    def speed(self, phi: ArrayOrFloat) -> Array:
        theta = self.theta(phi)
        return (self._orbit_rate(theta) + self._axis_lead_angle(theta, 1)) / (1 + self._orbit_rate(theta))

    def acceleration(self, phi: ArrayOrFloat) -> Array:
        theta = self.theta(phi)
        numerator = self._orbit_rate(theta, 1) * (1 - self.speed(phi)) + self._axis_lead_angle(theta, 2)
        return numerator / (1 + self._orbit_rate(theta)) ** 2

    def timing(self, *, at_ring: bool) -> "PlanetTiming":
        """Return the length rolled against the sun's angle, for the planet's mesh with the ring or with the sun."""
        s = self.ring_centrode.nodes if at_ring else self.curve.samples.s
        return PlanetTiming(self.curve.phi + self._gamma, s)

    def chamber_area_variation(self, phase_difference: float) -> float:
        """Return the largest less the smallest area, in mm², between the pitch curves of sun, ring and two planets.

        The second planet is where the first will be when the sun has turned `phase_difference` radians further.
        """
        sun = self.curve
        ring = self.samples
        planet_radius = self.planet_radius

        def swept_area(integrand: Array, theta: Array) -> Array:
            """Return ½ ∫ integrand dθ from 0 to `theta`, for a periodic integrand that is given on the sun's grid."""
            areas = scipy.integrate.cumulative_simpson(integrand / 2, x=sun.phi, initial=0)
            return np.interp(theta % TAU, sun.phi, areas) + theta // TAU * areas[-1]

        def area_up_to(phi: Array, side: int) -> Array:
            """Return the area between sun and ring, up to a planet's leading (+1) or trailing (-1) side."""
            theta = self.theta(phi)
            # The line through the pitch points cuts a circular segment off that side of the planet.
            half_angle = np.pi / 2 + side * self.slope_angle(theta)
            segment_area = planet_radius**2 * (half_angle - np.sin(2 * half_angle) / 2)
            return (
                swept_area(ring.radius**2 * ring.orbit_rate, theta)
                + swept_area(sun.samples.r**2, theta)
                + side * segment_area
            )

        phi = np.linspace(0, TAU + self._gamma_per_turn, 2048 + 1)
        return float(np.ptp(area_up_to(phi + phase_difference, -1) - area_up_to(phi, 1)))


class PlanetTiming:
    """The length s that one of a planet's meshes has rolled, in mm, against the sun's angle phi, in radians.

    It is made from samples of both over one period, which starts at phi = 0.
    """

    def __init__(self, phi: Array, s: Array):
        self._period = phi[-1]
        self._start = s[0]
        self._length = s[-1] - s[0]
        self._arc_length_spline = CubicSpline(phi, s)
        self._angle_spline = CubicSpline(s, phi)

    def arc_length(self, phi: ArrayOrFloat) -> Array:
        """Return the s that is in mesh when the sun has turned by `phi`."""
        periods, remainder = np.divmod(phi, self._period)
        return self._arc_length_spline(remainder) + periods * self._length

    def angle(self, s: ArrayOrFloat) -> Array:
        """Return the sun's angle at which `s` is in mesh: the inverse of `arc_length`."""
        periods, remainder = np.divmod(s - self._start, self._length)
        return self._angle_spline(remainder + self._start) + periods * self._period

    def arc_rate(self, phi: ArrayOrFloat) -> Array:
        """Return ds/dphi, the length rolled per radian of the sun."""
        return self._arc_length_spline(np.mod(phi, self._period), 1)
