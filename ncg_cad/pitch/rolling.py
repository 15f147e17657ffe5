"""Two pitch curves that roll on each other: the centre distance, the law and both centrodes."""

import math
from fractions import Fraction

import numpy as np
from scipy.interpolate import BSpline, CubicHermiteSpline
from scipy.optimize import brentq

from ..errors import DesignError
from ..numeric import TAU, Array, Function, Values, extremes
from .centrode import Centrode
from .curves import PitchCurve, Shape
from .sampling import finite_values, place, resolve


class Rolling:
    """The conjugate pair for a shape. Angles are radians, and lengths mm.

    Give the driver's pitch `length` or the centre `distance` to scale the shape.
    """

    def __init__(
        self,
        curve: PitchCurve,
        shape: Shape,
        internal: bool,
        length: float | None = None,
        distance: float | None = None,
    ):
        self.closed, self.internal, self.ratio = curve.span is None, internal, shape.ratio
        self.start, self.end = curve.angle_range
        self.lobes = curve.symmetry if self.closed else 1
        function = shape.radius
        if self.closed and isinstance(self.ratio, Fraction) and self.lobes % self.ratio.denominator:
            function = _symmetrical(shape, self.ratio)
            self.lobes = self.ratio.denominator
        phi, spline = resolve(function, self.start, self.end, self.closed, "the pitch radius")
        r, slope, bend = (spline(phi, order) for order in range(3))
        if r.min() <= 1e-4 * r.max():
            at = phi[np.argmax(r <= 1e-4 * r.max())]
            raise DesignError(f"the pitch radius falls to zero at {place(at)}; it must stay positive")

        self.sense = -1 if internal else 1  # of the mate's turning, anticlockwise positive
        solved = self._closing_distance(phi, r, slope)
        pace = np.hypot(r, slope)
        s = _integral(phi, pace, slope * (r + bend) / pace)
        self.scale = length / s[-1] if length else distance / solved if distance else 1.0
        r, slope, bend, pace, s = (self.scale * x for x in (r, slope, bend, pace, s))
        self.distance, self.length = float(solved * self.scale), float(s[-1])
        self._radius = BSpline(spline.t, spline.c * self.scale, spline.k)

        other = self.distance - self.sense * r
        speed = r / other
        psi = _integral(phi, speed, self.distance * slope / other**2)
        self._advance = TAU / float(self.ratio) if self.closed else float(psi[-1])
        self._psi = CubicHermiteSpline(phi, psi, speed)
        self._arc = CubicHermiteSpline(phi, s, pace)
        self._phi = CubicHermiteSpline(s, phi, 1 / pace)
        self.ratio_range = extremes(1 / speed)
        self.steepest = float(np.arctan(np.abs(slope / r).max()))

        lean = np.arctan2(r, slope)  # the common tangent, from the line of centres
        turning = (r * r + 2 * slope**2 - r * bend) / pace**3
        mate_turn = -self.sense * psi
        self.driver = Centrode(s, r * np.exp(1j * phi), phi + lean, turning, -1j, TAU if self.closed else None)
        self.mate = Centrode(
            s,
            -self.sense * other * np.exp(1j * mate_turn),
            mate_turn + lean,
            turning - (1 + self.sense * speed) / pace,
            1j,
            -self.sense * self._advance if self.closed else None,
        )

    def _closing_distance(self, phi: Array, r: Array, slope: Array) -> float:
        wanted = (self.end - self.start) / float(self.ratio)

        def excess(distance: float) -> float:
            other = distance - self.sense * r
            return float(_integral(phi, r / other, distance * slope / other**2)[-1] - wanted)

        low = r.max() * (1e-9 if self.internal else 1.001)
        if excess(low) <= 0:
            raise DesignError(
                "turns: no mate of this curve turns that fast", ideas=[[{"turns": f"{n}:1"} for n in (1, 2, 3)]]
            )
        return float(brentq(excess, low, r.max() * (2 + 2 * float(self.ratio)), xtol=1e-14, rtol=1e-15))

    @property
    def centrodes(self) -> tuple[Centrode, Centrode]:
        return self.driver, self.mate

    @property
    def mate_centre(self) -> float:
        """Where the mate's axis is on X."""
        return self.sense * self.distance

    def _laps(self, phi: Values) -> tuple[Array, Array]:
        if self.closed:
            return np.divmod(np.asarray(phi, dtype=float), TAU)
        return np.zeros_like(phi, dtype=float), np.clip(phi, self.start, self.end)

    def radius(self, phi: Values, order: int = 0) -> Array:
        """The driver's radius in contact, or a derivative of it."""
        return self._radius(self._laps(phi)[1], order)

    def mate_angle(self, phi: Values) -> Array:
        laps, rest = self._laps(phi)
        return self._psi(rest) + laps * self._advance

    def speed(self, phi: Values) -> Array:
        """Mate speed over driver speed."""
        r = self.radius(phi)
        return r / (self.distance - self.sense * r)

    def acceleration(self, phi: Values) -> Array:
        """The derivative of `speed`."""
        return self.distance * self.radius(phi, 1) / (self.distance - self.sense * self.radius(phi)) ** 2

    def arc(self, phi: Values) -> Array:
        """The length rolled."""
        laps, rest = self._laps(phi)
        return self._arc(rest) + laps * self.length

    def angle(self, s: Values) -> Array:
        """The inverse of `arc`."""
        if not self.closed:
            return self._phi(np.clip(s, 0, self.length))
        laps, rest = np.divmod(s, self.length)
        return self._phi(rest) + laps * TAU

    def driver_to_mate(self, phi: Array, lag: Values = 0.0) -> tuple[Array, Array]:
        """(turn, shift): a point p of the driver is at turn * p + shift in the mate's frame."""
        back = np.exp(-1j * self.sense * (self.mate_angle(phi) - lag))
        return np.exp(-1j * phi) * back, -self.mate_centre * back

    def repeat(self, teeth: int) -> int:
        """The number of teeth after which both gears repeat."""
        return teeth // math.gcd(teeth, self.lobes)


def _integral(x: Array, y: Array, slope: Array) -> Array:
    """Running integral on an even grid, by the trapezoid rule with its end correction."""
    step = x[1] - x[0]
    return step * (np.cumsum(y) - (y + y[0]) / 2) - step**2 / 12 * (slope - slope[0])


def _symmetrical(shape: Shape, ratio: Fraction) -> Function:
    """The curve with the symmetry that `ratio` needs made exact; it must have it already."""
    phi = np.linspace(0, TAU, 1441)
    radius = finite_values(shape.radius, phi, "the pitch radius")

    def repeats(count: int) -> bool:
        turned = finite_values(shape.radius, (phi + TAU / count) % TAU, "the pitch radius")
        return bool(np.abs(turned - radius).max() <= shape.scatter * np.abs(radius).max())

    needed = ratio.denominator
    if repeats(needed):
        return lambda phi: np.mean(
            [shape.radius((phi + TAU * k / needed) % TAU) + 0 * phi for k in range(needed)], axis=0
        )
    lobes = next((count for count in range(24, 1, -1) if repeats(count)), 1)
    below = Fraction(max(1, math.floor(ratio * lobes)), lobes)
    raise DesignError(
        f'turns = "{ratio.numerator}:{needed}" needs a pitch curve that repeats {needed} times in a turn, and this one '
        f"{'does not repeat' if lobes == 1 else f'has {lobes} lobes'}",
        ideas=[[{"turns": f"{r.numerator}:{r.denominator}"}] for r in (below, below + Fraction(1, lobes))],
        otherwise=f"use a curve with {needed} lobes",
    )
