"""The base class of all cutters, and the cutters whose racks have straight flanks.

A cutter is what the user describes, with its sizes in modules. Given a `CutterSetup`, it makes the `BasicRack` that
generates one gear, with its sizes in mm.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import brentq

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError, InputError, ToothError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, cross, round_down
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.pitch.rolling.polar import PolarCurve
from ncg_cad.spec import Degrees, Display, Number, SoftDefault, Spec

from .rack import BasicRack, RackPoint

HeightCoefficient = Annotated[Number, Field(ge=0.1, le=3)]
PressureAngle = Annotated[Number, Field(ge=5, le=45)]
TipRadius = Annotated[Number, Field(ge=0, le=1.5)]
DEFAULT_TIP_RADIUS = 0.38  # in normal modules


@dataclass(frozen=True)
class CutterSetup:
    """How a cutter is set up to cut one gear."""

    driver: PolarCurve  # the pitch curve of the stage's driver
    centrodes: tuple[Centrode, ...]  # the centrodes of all the stage's gears
    module: float  # the normal module, in mm
    shift: float  # this gear's profile shift in mm, which is its shift coefficient times the module
    backlash: float  # the backlash of the pair in the normal plane, in mm


@dataclass(frozen=True)
class Cutter(Spec):
    """The description of the rack that shapes the teeth. To add a kind, define `rack` and `pressure_angles`."""

    kind: ClassVar[str]  # the cutter's name in a design file

    def rack(self, setup: CutterSetup) -> BasicRack:
        """Return the basic rack, in mm, that generates the gear which `setup` describes."""
        raise NotImplementedError

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        """Return the normal pressure angles on the pitch line, as (drive, coast), in degrees."""
        raise NotImplementedError

    def max_module_without_undercut(self, setup: CutterSetup, radius: float) -> float | None:
        """Return the classic estimate of the largest module, in mm, that leaves no undercut.

        `radius` is the pitch curve's smallest radius of curvature, in mm. None means that no limit is known.
        """
        return None

    def findings(self, setup: CutterSetup) -> tuple[Finding, ...]:
        """Return warnings about the cutter itself, such as a rack that cannot be as deep as was asked."""
        return ()

    def remedies(self) -> Remedies:
        """Return changes to try in case the cutter itself is the reason why the teeth fail or lose contact."""
        return []

    def sharp_curve_remedies(self) -> Remedies:
        """Return changes that would let an ordinary cutter cut a more sharply curved pitch curve."""
        return []


@dataclass(frozen=True)
class StraightRack(BasicRack):
    """A basic rack with straight flanks. The flank parameter t is the height above the pitch line, in modules."""

    flank_angles: tuple[float, float]  # the normal pressure angles as (drive, coast), in radians
    shift: float  # the profile shift, in mm

    @property
    def pressure_angles(self) -> tuple[float, float]:
        return self.flank_angles

    def _flank_angle(self, is_drive: Array) -> Array:
        return np.where(is_drive, *self.flank_angles)

    def half_thickness(self, is_drive: Array) -> Array:
        """Return the distance on the pitch line from the middle of the rack's tooth to its flank, in mm."""
        return (np.pi * self.module + self.backlash) / 4 - self.shift * np.tan(self._flank_angle(is_drive))

    def flank(self, t: Array, is_drive: Array) -> RackPoint:
        (half_thicknesses, tan_alphas, normals) = self._flank_geometry
        side_index = np.asarray(is_drive, dtype=int)
        half_thickness = half_thicknesses[side_index]
        tan_alpha = tan_alphas[side_index]
        normal = normals[side_index]
        height = t * self.module
        x = half_thickness + height * tan_alpha
        return RackPoint(x, height, height / tan_alpha, normal)

    @cached_property
    def _flank_geometry(self) -> tuple[Array, Array, Array]:
        """The half thickness, the tangent of the pressure angle and the flank's normal, each as [coast, drive]."""
        is_drive = np.array([False, True])
        return (
            self.half_thickness(is_drive),
            np.tan(self._flank_angle(is_drive)),
            -np.exp(-1j * self._flank_angle(is_drive)),
        )

    def foot_parameter(self, is_drive: Array) -> Array:
        return (self.tip_radius * (1 - np.sin(self._flank_angle(is_drive))) - self.dedendum) / self.module

    def parameter_beyond(self, height: Array) -> Array:
        return 2.5 * height / self.module + np.copysign(0.1, height)

    def backlash_factor(self, is_drive: Array, normal_dot_tangent: Array, transverse_factor: float) -> Array:
        """Return the cosine of the transverse pressure angle, in the shape of `normal_dot_tangent`."""
        return np.cos(np.arctan(np.tan(self._flank_angle(is_drive)) * transverse_factor)) + 0 * normal_dot_tangent


@dataclass(frozen=True, kw_only=True)
class StraightCutter(Cutter):
    """A cutter whose rack has straight flanks. A subclass supplies the `pressure_angles`.

    addendum: the height of the gear's teeth above the pitch curve, before any profile shift, in normal modules.
    dedendum: the depth of the gear's roots below the pitch curve, before any profile shift, in normal modules.
        It must exceed the addendum by at least 0.01.
    tip_radius: the radius of the round on the rack's tip, which cuts the root fillet, in normal modules.
        The default is 0.38, or the largest that fits if that is less.
    """

    addendum: Annotated[HeightCoefficient, Display(unit="modules")] = SoftDefault(1.0)
    dedendum: Annotated[HeightCoefficient, Display(unit="modules")] = SoftDefault(1.25)
    tip_radius: Annotated[TipRadius | None, Display(unit="modules")] = None

    def validate(self) -> None:
        """Raise DesignError if the addendum and the dedendum leave no bottom clearance."""
        check_clearance(self.addendum, self.dedendum)

    def max_tip_radius(self, angles: Array) -> float:
        """Return the largest tip radius, in modules, that fits on the rack's tip.

        `angles` are the drive and the coast pressure angle, in radians.
        """
        tip_land = max(math.pi / 2 - self.dedendum * np.tan(angles).sum(), 0)
        return float(tip_land / np.tan(np.pi / 4 - angles / 2).sum())

    def _dedendum_and_tip_radius(self, setup: CutterSetup) -> tuple[float, float]:
        """Return the dedendum and the tip radius that the rack's tooth has room for, in modules.

        A tooth that comes to a point gives a smaller dedendum than was asked for. DesignError is raised if that point
        does not clear the mate's tips, or if the user gave a tip radius that does not fit.
        """
        alpha_n = np.radians(self.pressure_angles(setup))
        point_depth = math.pi / 2 / np.tan(alpha_n).sum()  # where the rack's two flanks meet
        if point_depth <= self.addendum + 0.02:
            raise DesignError(
                f"at a pressure angle of {format_number(np.degrees(alpha_n.max()), 3)}° the rack's tooth comes to a "
                f"point {point_depth:.3f} modules deep, so the roots would be too shallow for the mate's tips",
                code="cutter-does-not-fit",
                key="cutter",
                ideas=[[{"cutter.addendum": round_down(0.9 * point_depth, 2)}], *self.remedies()],
            )
        # Backlash widens the rack's tooth, which lets a pointed one go deeper.
        dedendum = min(self.dedendum, point_depth * (1 + setup.backlash / (math.pi * setup.module)))
        max_radius = self.max_tip_radius(alpha_n)
        if self.tip_radius is None:
            return dedendum, min(DEFAULT_TIP_RADIUS, max_radius)
        if self.tip_radius > max_radius + 1e-9:
            raise DesignError(
                "this does not fit on the rack's tip, which has room for a radius of "
                f"{format_number(round_down(max_radius), 6)} modules",
                code="cutter-does-not-fit",
                key="cutter.tip_radius",
                value=format_number(self.tip_radius, 6),
                ideas=[[{"cutter.tip_radius": round_down(max_radius)}]],
            )
        return dedendum, self.tip_radius

    def rack(self, setup: CutterSetup) -> BasicRack:
        alpha_n = np.radians(self.pressure_angles(setup))
        dedendum, tip_radius = self._dedendum_and_tip_radius(setup)
        m, shift = setup.module, setup.shift
        addendum_and_dedendum = self.addendum * m + shift, dedendum * m - shift
        return StraightRack(m, *addendum_and_dedendum, tip_radius * m, setup.backlash, (alpha_n[0], alpha_n[1]), shift)

    def max_module_without_undercut(self, setup: CutterSetup, radius: float) -> float | None:
        """Return the classic estimate of the largest module, in mm, that leaves no undercut.

        It is radius · sin²α / (addendum − shift coefficient), with the smaller pressure angle. `radius` is the pitch
        curve's smallest radius of curvature, in mm. None means that the shift is so large that there is no limit.
        """
        depth = self.addendum - setup.shift / setup.module
        return radius * math.sin(math.radians(min(self.pressure_angles(setup)))) ** 2 / depth if depth > 0 else None

    def remedies(self) -> Remedies:
        """Propose the standard addendum of 1 if the cutter has another, with a dedendum that clears it."""
        if self.addendum == 1:
            return []
        return [[{"cutter.addendum": 1} | ({} if self.dedendum >= 1.15 else {"cutter.dedendum": 1.25})]]

    def findings(self, setup: CutterSetup) -> tuple[Finding, ...]:
        """Return the warning "sharp-roots" if the rack's tooth comes to a point before it reaches the dedendum."""
        dedendum, _ = self._dedendum_and_tip_radius(setup)
        if dedendum >= self.dedendum:
            return ()
        shallower_teeth = {
            "cutter.dedendum": round_down(0.9 * dedendum, 2),
            "cutter.addendum": round_down(0.72 * dedendum, 2),
        }
        return (
            Finding.from_facts(
                "sharp-roots", [*self.remedies(), [shallower_teeth]], depth=dedendum, asked=self.dedendum
            ),
        )


def check_clearance(addendum: float, dedendum: float) -> None:
    """Raise DesignError if the bottom clearance is less than 0.01. Both heights are in modules."""
    if dedendum < addendum + 0.01:
        raise DesignError(
            f"an addendum of {format_number(addendum, 6)} with a dedendum of {format_number(dedendum, 6)} "
            "would make the mate's tips collide with the roots",
            code="cutter-does-not-fit",
            ideas=[[{"dedendum": round(addendum + 0.25, 3)}], [{"addendum": round(0.8 * dedendum, 3)}]],
            otherwise="make the dedendum at least 0.01 more than the addendum",
        )


@dataclass(frozen=True)
class InvoluteRack(StraightCutter):
    """The ordinary straight-sided rack, which cuts involute teeth on a round gear.

    pressure_angle: the normal pressure angle, from 5 to 45 degrees. Give one value, or (drive, coast) for
        asymmetric teeth.
    """

    kind = "involute"
    pressure_angle: Annotated[
        PressureAngle | tuple[PressureAngle, PressureAngle], Display(unit="°", slider_range=(14, 35, 0.5))
    ] = SoftDefault(20.0)

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        angle = self.pressure_angle
        return angle if isinstance(angle, tuple) else (angle, angle)

    def remedies(self) -> Remedies:
        """Propose the standard addendum, and a pressure angle of 20° or 25° in place of an unusual one."""
        is_unusual = not 20 <= np.min(self.pressure_angle) <= np.max(self.pressure_angle) <= 28
        return [*super().remedies(), [{"cutter.pressure_angle": angle} for angle in (20, 25) if is_unusual]]

    def sharp_curve_remedies(self) -> Remedies:
        """Propose a larger pressure angle, which undercuts less."""
        return [[{"cutter.pressure_angle": angle} for angle in (25, 30) if angle > np.min(self.pressure_angle)]]


@dataclass(frozen=True)
class EllipseInvolute(StraightCutter):
    """A straight-sided rack whose pressure angle comes from a base curve, which lies one dedendum inside the driver's
    pitch curve. The angle is that between the pitch curve and the steeper tangent to the base curve, at one point.

    position: the polar angle of the point on the driver's pitch curve where the pressure angle is taken, in degrees.
    """

    kind = "ellipse-involute"
    starting_keys = {"position": 45}
    position: Annotated[Degrees, Display(slider_range=(0, 90, 1), common=True)]

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        angle = base_tangent_angle(setup.driver, self.position, self.dedendum * setup.module)
        if not 5 <= angle <= 45:
            raise DesignError(
                f"this gives a pressure angle of {angle:.1f}°, which is outside the range of 5° to 45°",
                code="cutter-does-not-fit",
                key="cutter.position",
                value=format_number(self.position, 6),
                ideas=self.remedies(),
                otherwise="see ncg_cad.pressure_angle_table for the angle at each position",
            )
        return angle, angle

    def remedies(self) -> Remedies:
        """Propose the standard addendum, and other positions round the pitch curve."""
        return [*super().remedies(), [{"cutter.position": (self.position + step) % 360} for step in (45, 90, 135, 180)]]


def base_tangent_angle(curve: PolarCurve, position: float, depth: float) -> float:
    """Return the pressure angle, in degrees, that a base curve `depth` mm inside the pitch curve gives at one point.

    `position` is that point's polar angle, in degrees. Two lines through the point touch the base curve, and the
    result is the larger of their angles to the pitch curve's tangent. It is 90 if no such line is found.
    """
    phi = math.radians(position)
    if not curve.is_full_turn and not curve.start <= phi <= curve.end:
        raise InputError(
            "this lies outside the pitch curve's `span`; choose an angle within it",
            key="cutter.position",
            value=format_number(position, 6),
        )
    pitch_point, tangent = curve.centrode.frame_at(curve.arc_length(phi))
    inverse_radii = 1 / curve.radius(np.linspace(curve.start, curve.end, 2881))
    if depth * inverse_radii.max() >= 1:
        raise ToothError(
            "the teeth are too deep to leave a base curve inside the pitch curve", code="cutter-does-not-fit"
        )
    # The base curve's 1/r is a linear function of the pitch curve's, such that its smallest and largest radii are
    # `depth` less. For an oval (a, b), that gives the oval (a - depth, b - depth).
    inverse_min, inverse_max = inverse_radii.min(), inverse_radii.max()
    base_inverse_min = 1 / (1 / inverse_min - depth)
    base_inverse_max = 1 / (1 / inverse_max - depth)
    gain = (
        (base_inverse_max - base_inverse_min) / (inverse_max - inverse_min)
        if inverse_max - inverse_min > 1e-9 * inverse_min
        else 0.0
    )

    def base_curve(angle: Array) -> tuple[Array, Array]:
        """Return the base curve's points at these polar angles, and their derivatives with respect to the angle."""
        r = curve.radius(angle)
        r_base = 1 / (base_inverse_min + gain * (1 / r - inverse_min))
        r_base_slope = gain * curve.radius(angle, 1) * (r_base / r) ** 2
        return r_base * np.exp(1j * angle), (r_base_slope + 1j * r_base) * np.exp(1j * angle)

    def tangency_residual(angle: Array) -> Array:
        """Return a value that is 0 where the base curve's tangent passes through the pitch point."""
        base_point, direction = base_curve(angle)
        return cross(direction, pitch_point - base_point)

    pressure_angles = []
    for sign in (1, -1):  # search a quarter turn ahead of the pitch point, and then a quarter turn behind it
        grid = phi + sign * np.linspace(0, np.pi / 2, 181)
        first_past = int(np.argmax(tangency_residual(grid) > 0))
        if first_past:
            phi_touch = brentq(tangency_residual, grid[first_past - 1], grid[first_past])
            touch_point, _ = base_curve(np.asarray(phi_touch))
            chord = sign * (touch_point - pitch_point)
            pressure_angles.append(abs(math.degrees(np.angle(chord / tangent))))
    return max(pressure_angles, default=90.0)
