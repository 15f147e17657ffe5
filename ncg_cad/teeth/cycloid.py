"""The improved cycloid: a rack whose flank is traced by the end of an ellipse's major axis as the ellipse rolls.

The ellipse, called the roller, rolls along the rack's pitch line. It rolls above the line to trace the gear's
addendum, and below it to trace the dedendum. One turn of the roller traces one arch, and the two arches meet in a cusp
on the pitch line. A round roller gives the ordinary cycloid.
"""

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
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, round_down, unit_vector
from ncg_cad.pitch.sampling import hermite_spline
from ncg_cad.spec import Display, Number

from .cutters import DEFAULT_TIP_RADIUS, Cutter, CutterSetup, HeightCoefficient, TipRadius, check_clearance
from .rack import BasicRack, RackPoint

_MIN_RACK_TIP_LAND = 0.3  # the narrowest that the rack's tip may be before it is rounded, in modules
_DRIVE_SIDE = np.array(True)  # a cycloid rack is symmetric, so either side would do
_MIN_ROWS_TO_SHARE = 20  # with fewer rows of parameters, comparing them costs about as much as it could save


@lru_cache(8)
def _ellipse_arc_length_spline(aspect: float) -> PPoly:
    """Return a spline of the arc length of the ellipse (cos θ, aspect · sin θ) against θ, from 0 to 2π.

    The spline is ten times as fast as the elliptic integral.
    """
    theta = np.linspace(0, 2 * np.pi, 16_385)
    eccentricity_squared = 1 - aspect**2
    lengths = ellipe(eccentricity_squared) - ellipeinc(np.pi / 2 - theta, eccentricity_squared)
    return hermite_spline(theta, lengths, np.hypot(np.sin(theta), aspect * np.cos(theta)))


@dataclass(frozen=True)
class CycloidRack(BasicRack):
    """A rack of cycloid arches that are cut off at the addendum and the dedendum.

    The flank parameter t is -1 at the apex of the lower arch, 0 at the cusp and 1 at the apex of the upper arch.
    """

    breakpoints = (0.0,)
    a: float  # the roller's semi-major axis, in mm
    b: float  # the roller's semi-minor axis, in mm
    arch_end_parameter: float = -1.0  # the parameter at which the lower arch ends and the tip round begins

    def arch_point(self, theta: Array, sign: Array) -> RackPoint:
        """Return the traced point, without backlash, when the roller touches the pitch line at (a cos θ, b sin θ).

        `theta` runs from 0 at the cusp to π at the arch's apex. `sign` is +1 for the upper arch and -1 for the lower.
        """
        a, b = self.a, self.b
        sin_half, cos_half = np.sin(theta / 2), np.cos(theta / 2)
        # The chord runs from the roller's point of contact to the traced point, and is normal to the arch. Its factor
        # 2 sin(θ/2) is kept apart, so that it still has a direction at the cusp.
        if a == b:
            rolled_length, normal = a * theta, 1j * sin_half - cos_half
            chord_direction = a * normal
        else:
            rolled_length = a * _ellipse_arc_length_spline(b / a)(theta)
            tangent = unit_vector(-2 * a * sin_half * cos_half + 1j * b * (cos_half * cos_half - sin_half * sin_half))
            chord_direction = (a * sin_half - 1j * b * cos_half) * tangent.conj()
            normal = unit_vector(chord_direction)
        chord = 2 * sin_half * sign * chord_direction
        return RackPoint(np.pi * self.module / 4 + sign * rolled_length + chord.real, chord.imag, -chord.real, normal)

    @staticmethod
    def _roller_angle(t: Array) -> Array:
        """Return the roller's θ for the flank parameter `t`, which is 0 at the cusp and π at t = ±1.

        The traced point stands still at the cusp, so θ grows as √|t| there, to keep the point moving with t.
        """
        return np.pi * np.sqrt((t * t + 0.04 * np.abs(t)) / 1.04)

    def flank(self, t: Array, is_drive: Array) -> RackPoint:
        # The arch is slow to compute, and the searches along the flanks often use the same parameters in every row.
        if np.ndim(t) > 1 and t.shape[-2] > _MIN_ROWS_TO_SHARE and (t == t[..., :1, :]).all():
            return RackPoint(*(np.broadcast_to(values, t.shape) for values in self._flank_point(t[..., :1, :])))
        return self._flank_point(t)

    def _flank_point(self, t: Array) -> RackPoint:
        """Return the points of either side's flank, with the backlash."""
        point = self.arch_point(self._roller_angle(t), np.where(t > 0, 1, -1))
        return point._replace(x=point.x + self.backlash / 4)

    def foot_parameter(self, is_drive: Array) -> Array:
        return np.full(np.shape(is_drive), self.arch_end_parameter)

    def parameter_beyond(self, height: Array) -> Array:
        return np.copysign(0.95, height)


@dataclass(frozen=True)
class WholeArchRack(CycloidRack):
    """A rack of whole cycloid arches, with no lands and no tip round.

    Backlash is made by offsetting the arches along their normals, so that the tips clear the roots too.
    """

    has_whole_arches = True

    def _offset_arch_point(self, theta: Array, sign: Array) -> RackPoint:
        """Return `arch_point`, moved into the gear along its normal by a quarter of the backlash."""
        x, height, pitch_point_offset, normal = self.arch_point(theta, sign)
        offset = self.backlash / 4
        return RackPoint(
            x - offset * normal.real, height - offset * normal.imag, pitch_point_offset + offset * normal.real, normal
        )

    def _flank_point(self, t: Array) -> RackPoint:
        sign = np.where(t > 0, 1, -1)
        if not self.backlash:
            return self.arch_point(self._roller_angle(t), sign)
        # The offset makes the upper, convex arch fold over just below the pitch line, so it starts past that fold.
        theta_start = np.where(t > 0, self._arch_start_angle(), 0.0)
        # With a small offset the point still almost stops at the cusp, and so needs the same uneven parameter.
        fraction = self._roller_angle(t) / np.pi if self.backlash < 0.04 * self.a else np.abs(t)
        return self._offset_arch_point(theta_start + (np.pi - theta_start) * fraction, sign)

    def _arch_start_angle(self) -> float:
        """Return the roller's θ, in radians, at which the offset upper arch comes back up to the pitch line.

        There the chord from the roller's point of contact to the traced point is as long as the offset.
        """
        offset, a, b = self.backlash / 4, self.a, self.b
        # With q = sin²(θ/2), this solves 4q (a²q + b²(1 - q)) = offset².
        q = offset**2 / (2 * (b * b + math.sqrt(b**4 + (a * a - b * b) * offset**2)))
        return 2 * math.asin(math.sqrt(q))

    def backlash_factor(self, is_drive: Array, normal_dot_tangent: Array, transverse_factor: float) -> Array:
        return np.hypot(normal_dot_tangent, np.sqrt(np.maximum(1 - normal_dot_tangent**2, 0)) / transverse_factor)


@dataclass(frozen=True)
class Cycloid(Cutter):
    """A rack for cycloid teeth, whose flanks are traced by an ellipse that rolls on the pitch line. It takes no profile
    shift.

    aspect: the ratio b/a of the rolling ellipse's axes, from 0.1 to 1. A ratio of 1 gives the ordinary cycloid.
    roller: the perimeter of the rolling ellipse, in half pitches. A roller of 1 gives whole arches, which drive only
        half of the time. A roller of about 6 or more drives continuously.
    addendum, dedendum: the height of the teeth above the pitch curve and the depth of the roots below it, in normal
        modules. They apply to a roller above 1, and both are reduced if the arches meet sooner.
    tip_radius: the radius of the round on the rack's tip, in normal modules. It applies to a roller above 1, and is
        reduced until it fits.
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
        """Raise DesignError if the addendum and the dedendum leave no bottom clearance."""
        check_clearance(self.addendum, self.dedendum)

    def semi_axes(self, module: float) -> tuple[float, float]:
        """Return the rolling ellipse's semi-major and semi-minor axes, in mm, for a normal module in mm."""
        a = self.roller * math.pi * module / 2 / (4 * float(ellipe(1 - self.aspect**2)))
        return a, a * self.aspect

    def rack(self, setup: CutterSetup) -> BasicRack:
        """Return the basic rack in mm: whole arches for a roller of 1, and otherwise arches cut off and rounded."""
        m, (a, b) = setup.module, self.semi_axes(setup.module)
        if setup.shift:
            raise InputError("cycloid teeth do not mesh with a profile shift; remove the shift", key="shift")
        if self.roller == 1:
            if setup.backlash > b:
                raise DesignError(
                    f"this is too much for cycloid teeth whose arches are {format_number(2 * a, 3)} mm high",
                    code="too-large-for-teeth",
                    key="backlash",
                    ideas=[[{"backlash": round_down(b / 4, 2)}]],
                )
            offset = setup.backlash / 4
            return WholeArchRack(m, 2 * a - offset, 2 * a + offset, 0.0, setup.backlash, a, b)
        bare_rack = CycloidRack(m, 0.0, 0.0, 0.0, 0.0, a, b)  # the arches alone, with no heights and no backlash

        def flank_at(t: float) -> RackPoint:
            return bare_rack.flank(np.asarray(t), _DRIVE_SIDE)

        # The rack's tooth may go no deeper than where it has narrowed to the smallest tip land.
        t_deepest = brentq(lambda t: flank_at(t).x - _MIN_RACK_TIP_LAND * m / 2, -1, 0)
        dedendum = min(self.dedendum * m, -float(flank_at(t_deepest).height))
        addendum = dedendum * self.addendum / self.dedendum

        def round_height_above_tip(t: float, radius: float) -> float:
            """Return how far a round that touches the flank at `t` stays above the rack's flat tip, in mm."""
            return float(flank_at(t).height - radius * (1 - flank_at(t).normal.imag)) + dedendum

        # Shrink the round until it leaves a flat on the rack's tip, and begins deeper than the mate's tips reach.
        for radius in self.tip_radius * m * 0.9 ** np.arange(60):
            if radius < dedendum:
                t_foot = brentq(round_height_above_tip, t_deepest - 1e-9, 0, args=(radius,))
                foot = flank_at(t_foot)
                if foot.x + radius * foot.normal.real > 0.02 * m and -foot.height >= addendum:
                    break
        return replace(
            bare_rack,
            addendum=addendum,
            dedendum=dedendum,
            tip_radius=radius,
            backlash=setup.backlash,
            arch_end_parameter=t_foot,
        )

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        """Return 0° for both flanks, since a cycloid crosses the pitch line at a right angle."""
        return 0.0, 0.0

    def max_module_without_undercut(self, setup: CutterSetup, radius: float) -> float | None:
        """Return the largest module, in mm, for a pitch curve whose smallest radius of curvature is `radius` mm.

        The flank folds where the roller is flatter than the pitch curve, and the roller's largest radius of curvature
        is a²/b.
        """
        a, b = self.semi_axes(1.0)
        return radius * b / a**2

    def findings(self, setup: CutterSetup) -> tuple[Finding, ...]:
        """Return the warning "short-arches" if the arches meet before they reach the dedendum that was asked for."""
        rack, m = self.rack(setup), setup.module
        if rack.has_whole_arches or rack.dedendum >= self.dedendum * m - 1e-9:
            return ()
        larger_rollers = [{"cutter.roller": math.ceil(factor * self.roller)} for factor in (1.3, 2, 3)]
        heights = {"addendum": rack.addendum / m, "dedendum": rack.dedendum / m}
        return (Finding.from_facts("short-arches", [larger_rollers], roller=self.roller, **heights),)

    def remedies(self) -> Remedies:
        """Propose other rollers. A larger one drives for longer, and a smaller or rounder one undercuts less."""
        rollers = (8, 6, 12) if self.roller < 6 else (6, 4, 12)
        round_roller = [{"cutter.aspect": 1}] if self.aspect < 1 and self.roller > 1 else []
        return [[{"cutter.roller": roller} for roller in rollers if roller != self.roller], round_roller]
