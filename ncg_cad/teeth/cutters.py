"""What every cutter must provide, and the straight-sided racks."""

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
from ncg_cad.base.numeric import Array, cross, round_down
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.pitch.rolling.polar import PolarCurve
from ncg_cad.spec import Degrees, Display, Number, SoftDefault, Spec

from .rack import BasicRack, RackPoint

HeightCoefficient = Annotated[Number, Field(ge=0.1, le=3)]
PressureAngle = Annotated[Number, Field(ge=5, le=45)]
TipRadius = Annotated[Number, Field(ge=0, le=1.5)]
DEFAULT_TIP_RADIUS = 0.38


@dataclass(frozen=True)
class CutterSetup:
    """How a cutter is set up for one gear; lengths in mm, in the normal plane."""

    driver: PolarCurve
    centrodes: tuple[Centrode, ...]  # of all the stage's gears
    module: float
    shift: float
    backlash: float


@dataclass(frozen=True)
class Cutter(Spec):
    """The rack that shapes the teeth. Subclass it and define `rack` to add a kind."""

    kind: ClassVar[str]

    def rack(self, setup: CutterSetup) -> BasicRack:
        raise NotImplementedError

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        """Degrees on the pitch line, drive and coast."""
        raise NotImplementedError

    def max_module_without_undercut(self, setup: CutterSetup, radius: float) -> float | None:
        """The classic estimate for no undercut on a pitch curve of this least radius."""
        return None

    def findings(self, setup: CutterSetup) -> tuple[Finding, ...]:
        return ()

    def remedies(self) -> Remedies:
        """Changes to a cutter that may itself be why the teeth fail or lose contact."""
        return []

    def sharp_curve_remedies(self) -> Remedies:
        """Changes that let a sound cutter follow a sharper curve."""
        return []


@dataclass(frozen=True)
class StraightRack(BasicRack):
    """The parameter is the height in modules."""

    flank_angles: tuple[float, float]  # radians
    shift: float

    @property
    def pressure_angles(self) -> tuple[float, float]:
        return self.flank_angles

    def _flank_angle(self, drive: Array) -> Array:
        return np.where(drive, *self.flank_angles)

    def half_thickness(self, drive: Array) -> Array:
        """On the pitch line."""
        return (np.pi * self.module + self.backlash) / 4 - self.shift * np.tan(self._flank_angle(drive))

    def flank(self, t: Array, drive: Array) -> RackPoint:
        (halves, slopes, normals) = self._flank_geometry
        side = np.asarray(drive, dtype=int)
        half = halves[side]
        slope = slopes[side]
        normal = normals[side]
        height = t * self.module
        x = half + height * slope
        return RackPoint(x, height, height / slope, normal + 0 * x)

    @cached_property
    def _flank_geometry(self) -> tuple[Array, Array, Array]:
        """For the coast and the drive side: the half tooth, and the flank's slope and normal."""
        both = np.array([False, True])
        return self.half_thickness(both), np.tan(self._flank_angle(both)), -np.exp(-1j * self._flank_angle(both))

    def foot_parameter(self, drive: Array) -> Array:
        return (self.tip_radius * (1 - np.sin(self._flank_angle(drive))) - self.dedendum) / self.module

    def parameter_beyond(self, height: Array) -> Array:
        return 2.5 * height / self.module + np.copysign(0.1, height)

    def backlash_factor(self, drive: Array, along: Array, transverse_factor: float) -> Array:
        return np.cos(np.arctan(np.tan(self._flank_angle(drive)) * transverse_factor)) + 0 * along


@dataclass(frozen=True, kw_only=True)
class StraightCutter(Cutter):
    """A rack with straight flanks.

    addendum, dedendum, tip_radius: in normal modules. The tip radius defaults to 0.38, or the
        largest that fits.
    """

    addendum: Annotated[HeightCoefficient, Display(unit="modules")] = SoftDefault(1.0)
    dedendum: Annotated[HeightCoefficient, Display(unit="modules")] = SoftDefault(1.25)
    tip_radius: Annotated[TipRadius | None, Display(unit="modules")] = None

    def validate(self) -> None:
        check_clearance(self.addendum, self.dedendum)

    def max_tip_radius(self, angles: Array) -> float:
        """The largest tip radius that a rack with these pressure angles, in radians, has room for."""
        land = max(math.pi / 2 - self.dedendum * np.tan(angles).sum(), 0)
        return float(land / np.tan(np.pi / 4 - angles / 2).sum())

    def _dedendum_and_tip_radius(self, setup: CutterSetup) -> tuple[float, float]:
        """The dedendum and tip radius that the rack's tooth has room for."""
        angles = np.radians(self.pressure_angles(setup))
        deepest = math.pi / 2 / np.tan(angles).sum()
        if deepest <= self.addendum + 0.02:
            raise DesignError(
                f"at a pressure angle of {np.degrees(angles.max()):.3g}° the rack's tooth comes to a point "
                f"{deepest:.3f} modules deep, above the mate's tips",
                code="cutter-does-not-fit",
                key="cutter",
                ideas=[[{"cutter.addendum": round_down(0.9 * deepest, 2)}], *self.remedies()],
            )
        # Backlash widens the rack's tooth, which lets a pointed one go deeper.
        dedendum = min(self.dedendum, deepest * (1 + setup.backlash / (math.pi * setup.module)))
        largest = self.max_tip_radius(angles)
        if self.tip_radius is None:
            return dedendum, min(DEFAULT_TIP_RADIUS, largest)
        if self.tip_radius > largest + 1e-9:
            raise DesignError(
                f"does not fit the rack's tip, which has room for {round_down(largest):g}",
                code="cutter-does-not-fit",
                key="cutter.tip_radius",
                value=f"{self.tip_radius:g}",
                ideas=[[{"cutter.tip_radius": round_down(largest)}]],
            )
        return dedendum, self.tip_radius

    def rack(self, setup: CutterSetup) -> BasicRack:
        angles = np.radians(self.pressure_angles(setup))
        dedendum, tip_radius = self._dedendum_and_tip_radius(setup)
        m, shift = setup.module, setup.shift
        heights = self.addendum * m + shift, dedendum * m - shift
        return StraightRack(m, *heights, tip_radius * m, setup.backlash, (angles[0], angles[1]), shift)

    def max_module_without_undercut(self, setup: CutterSetup, radius: float) -> float | None:
        depth = self.addendum - setup.shift / setup.module
        return radius * math.sin(math.radians(min(self.pressure_angles(setup)))) ** 2 / depth if depth > 0 else None

    def remedies(self) -> Remedies:
        if self.addendum == 1:
            return []
        return [[{"cutter.addendum": 1} | ({} if self.dedendum >= 1.15 else {"cutter.dedendum": 1.25})]]

    def findings(self, setup: CutterSetup) -> tuple[Finding, ...]:
        dedendum, _ = self._dedendum_and_tip_radius(setup)
        if dedendum >= self.dedendum:
            return ()
        shallower = {
            "cutter.dedendum": round_down(0.9 * dedendum, 2),
            "cutter.addendum": round_down(0.72 * dedendum, 2),
        }
        return (
            Finding.from_facts("sharp-roots", [*self.remedies(), [shallower]], depth=dedendum, asked=self.dedendum),
        )


def check_clearance(addendum: float, dedendum: float) -> None:
    if dedendum < addendum + 0.01:
        raise DesignError(
            f"addendum and dedendum of {addendum:g} and {dedendum:g} would make the mate's tips collide with the roots",
            code="cutter-does-not-fit",
            ideas=[[{"dedendum": round(addendum + 0.25, 3)}], [{"addendum": round(0.8 * dedendum, 3)}]],
            otherwise="make the dedendum 0.01 more than the addendum at least",
        )


@dataclass(frozen=True)
class InvoluteRack(StraightCutter):
    """The ordinary rack.

    pressure_angle: degrees in the normal plane; one value, or (drive, coast).
    """

    kind = "involute"
    pressure_angle: Annotated[
        PressureAngle | tuple[PressureAngle, PressureAngle], Display(unit="°", slider_range=(14, 35, 0.5))
    ] = SoftDefault(20.0)

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        angle = self.pressure_angle
        return angle if isinstance(angle, tuple) else (angle, angle)

    def remedies(self) -> Remedies:
        unusual = not 20 <= np.min(self.pressure_angle) <= np.max(self.pressure_angle) <= 28
        return [*super().remedies(), [{"cutter.pressure_angle": angle} for angle in (20, 25) if unusual]]

    def sharp_curve_remedies(self) -> Remedies:
        return [[{"cutter.pressure_angle": angle} for angle in (25, 30) if angle > np.min(self.pressure_angle)]]


@dataclass(frozen=True)
class EllipseInvolute(StraightCutter):
    """A rack whose pressure angle comes from the base curve at `position`, in degrees of polar angle.

    The base curve lies the dedendum inside the pitch curve.
    """

    kind = "ellipse-involute"
    starting_keys = {"position": 45}
    position: Annotated[Degrees, Display(slider_range=(0, 90, 1), common=True)]

    def pressure_angles(self, setup: CutterSetup) -> tuple[float, float]:
        angle = base_tangent_angle(setup.driver, self.position, self.dedendum * setup.module)
        if not 5 <= angle <= 45:
            raise DesignError(
                f"gives a pressure angle of {angle:.1f}°, outside 5° to 45°",
                code="cutter-does-not-fit",
                key="cutter.position",
                value=f"{self.position:g}",
                ideas=self.remedies(),
                otherwise="see ncg_cad.pressure_angle_table for the angle at each position",
            )
        return angle, angle

    def remedies(self) -> Remedies:
        return [*super().remedies(), [{"cutter.position": (self.position + turn) % 360} for turn in (45, 90, 135, 180)]]


def base_tangent_angle(curve: PolarCurve, position: float, depth: float) -> float:
    """Degrees between the pitch tangent at `position` and the steeper tangent to the base curve."""
    phi = math.radians(position)
    if not curve.is_full_turn and not curve.start <= phi <= curve.end:
        raise InputError("lies outside `span`; choose an angle within it", key="cutter.position", value=f"{position:g}")
    point, tangent = curve.centrode.frame_at(curve.arc_length(phi))
    inverse = 1 / curve.radius(np.linspace(curve.start, curve.end, 2881))
    if depth * inverse.max() >= 1:
        raise ToothError(
            "the teeth are too deep to leave a base curve inside the pitch curve", code="cutter-does-not-fit"
        )
    # The base curve keeps the law of 1/r between extremes that are `depth` less: for an oval
    # that is the oval (a - depth, b - depth).
    low, high = inverse.min(), inverse.max()
    base_low = 1 / (1 / low - depth)
    base_high = 1 / (1 / high - depth)
    gain = (base_high - base_low) / (high - low) if high - low > 1e-9 * low else 0.0

    def base(angle: Array) -> tuple[Array, Array]:
        r = curve.radius(angle)
        inner = 1 / (base_low + gain * (1 / r - low))
        slope = gain * curve.radius(angle, 1) * (inner / r) ** 2
        return inner * np.exp(1j * angle), (slope + 1j * inner) * np.exp(1j * angle)

    def miss(angle: Array) -> Array:
        on_base, direction = base(angle)
        return cross(direction, point - on_base)

    angles = []
    for way in (1, -1):
        grid = phi + way * np.linspace(0, np.pi / 2, 181)
        past = int(np.argmax(miss(grid) > 0))
        if past:
            chord = way * (base(np.asarray(brentq(miss, grid[past - 1], grid[past])))[0] - point)
            angles.append(abs(math.degrees(np.angle(chord / tangent))))
    return max(angles, default=90.0)
