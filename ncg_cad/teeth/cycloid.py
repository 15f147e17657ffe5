"""The improved cycloid: the path of the end of an ellipse's major axis as the ellipse rolls."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.interpolate import PPoly
from scipy.optimize import brentq
from scipy.special import ellipe, ellipeinc

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, round_down, unit_vector
from ncg_cad.pitch.sampling import hermite_spline
from ncg_cad.spec import Display, Number

from .cutters import DEFAULT_TIP_RADIUS, Cutter, CutterSetup, HeightCoefficient, TipRadius, check_clearance
from .rack import BasicRack, RackPoint

_MIN_RACK_TIP_LAND = 0.3  # modules, on the rack's tip before it is rounded
_DRIVE_SIDE = np.array(True)


@lru_cache(8)
def _arc_length(aspect: float) -> PPoly:
    """Of an ellipse with a = 1, from the end of its major axis. The table is ten times as fast as the integral."""
    angle = np.linspace(0, 2 * np.pi, 16_385)
    shape = 1 - aspect**2
    lengths = ellipe(shape) - ellipeinc(np.pi / 2 - angle, shape)
    return hermite_spline(angle, lengths, np.hypot(np.sin(angle), aspect * np.cos(angle)))


@dataclass(frozen=True)
class CycloidRack(BasicRack):
    """Arches that are cut off. The parameter runs from -1 to 1 over half an arch on either side."""

    breakpoints = (0.0,)
    a: float
    b: float
    arch_end_parameter: float = -1.0  # the parameter of the foot

    def arch_point(self, angle: Array, sign: Array) -> RackPoint:
        """The traced point when the ellipse touches at its own parameter `angle`."""
        a, b = self.a, self.b
        rolled = a * (angle if a == b else _arc_length(b / a)(angle))
        sin, cos = np.sin(angle / 2), np.cos(angle / 2)
        tangent = unit_vector(-2 * a * sin * cos + 1j * b * (cos * cos - sin * sin))
        toward = (a * sin - 1j * b * cos) * tangent.conj()
        chord = 2 * sin * toward  # from the point of contact
        x = np.pi * self.module / 4 + sign * (rolled + chord.real)
        return RackPoint(x, sign * chord.imag, -sign * chord.real, unit_vector(toward))

    @staticmethod
    def _roller_angle(t: Array) -> Array:
        # The arch stands still at its cusp; this gives the parameter some speed there.
        return np.pi * np.sqrt((t * t + 0.04 * np.abs(t)) / 1.04)

    def flank(self, t: Array, drive: Array) -> RackPoint:
        point = self.arch_point(self._roller_angle(t), np.where(t > 0, 1, -1))
        return point._replace(x=point.x + self.backlash / 4)

    def foot_parameter(self, drive: Array) -> Array:
        return np.full(np.shape(drive), self.arch_end_parameter)

    def parameter_beyond(self, height: Array) -> Array:
        return np.copysign(0.95, height)


@dataclass(frozen=True)
class WholeArchRack(CycloidRack):
    """Whole arches. Backlash is taken off along the normal, so that the tips clear too."""

    has_whole_arches = True

    def _offset_arch_point(self, angle: Array, sign: Array) -> RackPoint:
        x, height, lead, normal = self.arch_point(angle, sign)
        ease = self.backlash / 4
        return RackPoint(x - ease * normal.real, height - ease * normal.imag, lead + ease * normal.real, normal)

    def flank(self, t: Array, drive: Array) -> RackPoint:
        sign = np.where(t > 0, 1, -1)
        if not self.backlash:
            return self.arch_point(self._roller_angle(t), sign)
        # Easing the convex arch folds it over just below the pitch line; it starts past the fold.
        start = np.where(t > 0, self._singular_angle(), 0.0)
        # A slight easing leaves the cusp almost as still as none does.
        share = self._roller_angle(t) / np.pi if self.backlash < 0.04 * self.a else np.abs(t)
        return self._offset_arch_point(start + (np.pi - start) * share, sign)

    def _singular_angle(self) -> float:
        """The angle at which the roller's chord is as long as the easing."""
        ease, a, b = self.backlash / 4, self.a, self.b
        # With q = sin²(angle/2): 4q (a²q + b²(1 - q)) = ease².
        q = ease**2 / (2 * (b * b + math.sqrt(b**4 + (a * a - b * b) * ease**2)))
        return 2 * math.asin(math.sqrt(q))

    def backlash_factor(self, drive: Array, along: Array, transverse_factor: float) -> Array:
        return np.hypot(along, np.sqrt(np.maximum(1 - along**2, 0)) / transverse_factor)


@dataclass(frozen=True)
class Cycloid(Cutter):
    """Teeth traced by a rolling ellipse, which is scaled so that they close.

    aspect: b/a of the ellipse; 1 is the ordinary cycloid.
    roller: its perimeter in half pitches. 1 gives whole arches, which lose drive contact half
        of the time; about 6 and more drive continuously.
    addendum, dedendum, tip_radius: in normal modules, for a roller above 1. All are reduced if
        the arches meet sooner.
    """

    kind = "cycloid"
    starting_keys = {"roller": 7}
    aspect: Annotated[Number, Field(ge=0.1, le=1)] = 1.0
    roller: Annotated[
        Number, Field(ge=1, le=100), Display(unit="half pitches", slider_range=(1, 10, 0.5), common=True)
    ] = 1.0
    addendum: Annotated[HeightCoefficient, Display(unit="modules")] = 1.0
    dedendum: Annotated[HeightCoefficient, Display(unit="modules")] = 1.25
    tip_radius: Annotated[TipRadius, Display(unit="modules")] = DEFAULT_TIP_RADIUS

    def validate(self) -> None:
        check_clearance(self.addendum, self.dedendum)

    def semi_axes(self, module: float) -> tuple[float, float]:
        """The rolling ellipse, in mm, for a normal module."""
        a = self.roller * math.pi * module / 2 / (4 * float(ellipe(1 - self.aspect**2)))
        return a, a * self.aspect

    def rack(self, setup: CutterSetup) -> BasicRack:
        m, (a, b) = setup.module, self.semi_axes(setup.module)
        if setup.shift:
            raise InputError("cycloid teeth mesh only on their own pitch curve; remove the shift", key="shift")
        if self.roller == 1:
            if setup.backlash > b:
                raise DesignError(
                    f"is too much for arches {2 * a:.3g} mm high",
                    code="too-large-for-teeth",
                    key="backlash",
                    ideas=[[{"backlash": round_down(b / 4, 2)}]],
                )
            ease = setup.backlash / 4
            return WholeArchRack(m, 2 * a - ease, 2 * a + ease, 0.0, setup.backlash, a, b)
        bare = CycloidRack(m, 0.0, 0.0, 0.0, 0.0, a, b)

        def at(t: float) -> RackPoint:
            return bare.flank(np.asarray(t), _DRIVE_SIDE)

        deepest = brentq(lambda t: at(t).x - _MIN_RACK_TIP_LAND * m / 2, -1, 0)
        dedendum = min(self.dedendum * m, -float(at(deepest).height))
        addendum = dedendum * self.addendum / self.dedendum

        def bottom(t: float, radius: float) -> float:
            return float(at(t).height - radius * (1 - at(t).normal.imag)) + dedendum

        # The largest round that fits the tip and stays below the mate's reach.
        for radius in self.tip_radius * m * 0.9 ** np.arange(60):
            if radius < dedendum:
                end = brentq(bottom, deepest - 1e-9, 0, args=(radius,))
                foot = at(end)
                if foot.x + radius * foot.normal.real > 0.02 * m and -foot.height >= addendum:
                    break
        return replace(
            bare,
            addendum=addendum,
            dedendum=dedendum,
            tip_radius=radius,
            backlash=setup.backlash,
            arch_end_parameter=end,
        )

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        return 0.0, 0.0

    def max_module_without_undercut(self, setup: CutterSetup, radius: float) -> float | None:
        # The flank folds where the roller is flatter than the pitch curve: a²/b at its flattest.
        a, b = self.semi_axes(1.0)
        return radius * b / a**2

    def findings(self, setup: CutterSetup) -> tuple[Finding, ...]:
        rack, m = self.rack(setup), setup.module
        if rack.has_whole_arches or rack.dedendum >= self.dedendum * m - 1e-9:
            return ()
        larger = [{"cutter.roller": math.ceil(factor * self.roller)} for factor in (1.3, 2, 3)]
        heights = {"addendum": rack.addendum / m, "dedendum": rack.dedendum / m}
        return (Finding.from_facts("short-arches", [larger], roller=self.roller, **heights),)

    def remedies(self) -> Remedies:
        # A larger roller drives for longer, and a smaller or rounder one undercuts less.
        rollers = (8, 6, 12) if self.roller < 6 else (6, 4, 12)
        rounder = [{"cutter.aspect": 1}] if self.aspect < 1 and self.roller > 1 else []
        return [[{"cutter.roller": roller} for roller in rollers if roller != self.roller], rounder]
