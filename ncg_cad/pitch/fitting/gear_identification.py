"""What a drawn gear was made from: its shaft, its pitch curve and its rack."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, unit_vector
from ncg_cad.base.polylines import bounding_size, centroid, close_loop, polyline_length, resample_loop, to_polygon
from ncg_cad.reading.drawings.areas import fit_circle
from ncg_cad.reading.drawings.drawing import Drawing

from .involute_fit import InvoluteGearModel, ToothPoints
from .outline_to_polar import find_overhang, polar_loop
from .tooth_detection import DrawnTeeth

_STANDARD_PRESSURE_ANGLES = (14.5, 20.0, 25.0, 30.0)
_STANDARD_MODULES = np.concatenate([np.arange(2, 21) / 20, np.arange(9, 25) / 8, np.arange(13, 101) / 4])
_STANDARD_MODULES = np.append(_STANDARD_MODULES, 25.4 / np.array([*range(2, 13), 14, 16, 18, 20, 24, 32, 48, 64]))
_HARMONIC_COUNTS = (2, 4, 7, 11, 16, 23, 32)
_IMPROVEMENT_FACTOR = 0.8  # of the scatter: more freedom must bring it down to this
_EXACT_FIT_TOLERANCE = 5e-5  # modules: a fit so close needs no more
_FORM_ERROR_LIMIT, _WEAR_LIMIT, _REJECTION_LIMIT = (
    0.008,
    0.04,
    0.06,
)  # modules, beyond which a flank is told of, or refused


class Bore(NamedTuple):
    center: complex
    radius: float
    loop: Array
    is_polygon: bool = False


@dataclass(frozen=True, eq=False)
class IdentifiedGear:
    """`gear` and `points` are about `centre`, in the drawing's frame."""

    drawing: Drawing
    center: complex
    model: InvoluteGearModel
    points: ToothPoints
    is_pressure_angle_assumed: bool  # the pressure angle, and with it the size of the pitch curve

    @cached_property
    def flank_residuals(self) -> Array:
        return self.model.flank_residuals(self.points, self.model.generating_angles(self.points))

    @property
    def noise(self) -> float:
        return self.drawing.noise or self.drawing.rounding_step

    @property
    def is_round(self) -> bool:
        return not self.model.harmonics

    @cached_property
    def bore(self) -> Bore | None:
        """Of several, that which is nearest to where a shaft would be expected. Of a hub and its bore, the bore."""
        bores = [own for own in map(self._as_bore, self.drawing.holes[:60]) if own]
        foci = self._foci or [self.center]
        places = np.array([self.center, *foci])
        step = 0.5 * self.model.module
        return min(bores, key=lambda own: (round(np.abs(own.center - places).min() / step), own.radius), default=None)

    def _as_bore(self, hole: Array) -> Bore | None:
        if not 8 * self.noise < bounding_size(hole) < 0.95 * bounding_size(self.drawing.loop):
            return None
        if circle := fit_circle(hole, self.noise):
            return Bore(*circle, hole)
        middle, area = centroid(hole), to_polygon(hole).area
        inner = float(np.abs(resample_loop(hole, 360) - middle).min())
        is_regular = abs(inner * polyline_length(close_loop(hole)) / 2 / area - 1) < 0.03 and area > 3.3 * inner**2
        return Bore(middle, inner, hole, is_polygon=True) if is_regular else None

    @cached_property
    def _foci(self) -> list[complex]:
        """If the pitch curve is an ellipse, and no circle."""
        curve = polar_loop(self.model.radius, 720)
        middle = centroid(curve)
        waves = np.column_stack(
            [np.ones(720), (unit_vector(curve - middle) ** 2).real, (unit_vector(curve - middle) ** 2).imag]
        )
        mean, cos, sin = series = np.linalg.lstsq(waves, np.abs(curve - middle) ** -2.0)[0]
        off = np.abs((waves @ series) ** -0.5 - np.abs(curve - middle)).max()
        swing = abs(complex(cos, sin))
        allowed = max(self.noise, 2e-3 * self.model.module)
        if off > allowed or (mean - swing) ** -0.5 - (mean + swing) ** -0.5 < 4 * allowed:
            return []
        reach = np.sqrt((1 / (mean - swing) - 1 / (mean + swing)) * -complex(cos, sin) / swing)
        return [self.center + middle + side * reach for side in (-1, 1)]

    @cached_property
    def shaft(self) -> tuple[complex, bool]:
        """Its place if none is given, and whether that is a guess."""
        if self.bore:
            is_central = (
                self.is_round and abs(self.bore.center - self.center) < 2 * self.noise + 1e-3 * self.model.module
            )
            return self.center if is_central else self.bore.center, False
        if self._foci:
            return self._foci[0], True
        curve = polar_loop(self.model.radius, 720)
        waves = (
            np.abs(self.model.fourier_coefficients[1:].reshape(2, -1)).max(axis=0)
            / self.model.fourier_coefficients[0] ** 2
        )
        is_symmetric = np.gcd.reduce(np.flatnonzero(waves > max(self.noise, 2e-3 * self.model.module)) + 1) != 1
        return self.center + centroid(curve), not is_symmetric

    def findings(self) -> Iterator[Finding]:
        module = self.model.module
        worst = float(np.percentile(np.abs(self.flank_residuals), 99))
        # What all teeth share is their form. The rest is wear.
        rung = np.minimum(np.argsort(np.argsort(self.points.height)) * 8 // len(self.flank_residuals), 7)
        form = max(abs(float(np.median(self.flank_residuals[rung == k]))) for k in range(8))
        if form > max(_FORM_ERROR_LIMIT * module, self.noise / 2):
            yield Finding.from_facts("not-involute", off=worst)
        elif worst > _WEAR_LIMIT * module:
            yield Finding.from_facts("teeth-worn", off=worst)
        if self.is_pressure_angle_assumed:
            yield Finding.from_facts("angle-assumed", angle=float(np.degrees(self.model.pressure_angles[0])))


def identify_gear(drawing: Drawing, seen: DrawnTeeth, teeth: int | None, angles: Array | None) -> IdentifiedGear:
    """`angles` are the transverse pressure angles, if they are known."""
    centre = centroid(seen.mean_curve)
    if find_overhang(seen.mean_curve[::8], centre):
        raise DesignError(
            "the gear's pitch curve is not star-shaped about its middle",
            code="not-star-shaped",
            otherwise="draw that curve",
        )
    count = teeth or seen.pitch_count
    loop = resample_loop(drawing.loop, min(max(120 * count, 4000), 40_000)) - centre
    start = np.radians([20.0, 20.0]) if angles is None else angles
    gear = InvoluteGearModel.from_mean_curve(seen.mean_curve[::8] - centre, count, min(count // 4, 7), start)
    for _ in range(3):
        points = gear.select_tooth_points(loop)
        gear = gear.with_aligned_phases(points).fit(points, "tips" if angles is None else "angles")
    gear = _simplest_fit(gear, points := gear.select_tooth_points(loop), angles is None)
    if gear.harmonics == 1:  # it may be a circle whose centre was missed by a little
        shift = centroid(polar_loop(gear.radius, 720))
        moved = points._replace(flanks=points.flanks - shift, tips=points.tips - shift)
        round_one = gear.with_harmonics(0).with_aligned_phases(moved).fit(moved, "tips" if angles is None else "angles")
        if _IMPROVEMENT_FACTOR * round_one.typical_residual(moved) < max(
            gear.typical_residual(points), _EXACT_FIT_TOLERANCE * gear.module
        ):
            gear = round_one
            points = moved
            centre = centre + shift
            loop = loop - shift
    gear, is_assumed = _choose_pressure_angles(gear, points, drawing) if angles is None else (gear, False)
    scatter, degrees = gear.typical_residual(points := gear.select_tooth_points(loop)), np.degrees(gear.pressure_angles)
    if scatter > _REJECTION_LIMIT * gear.module or not 9 < degrees.min() <= degrees.max() < 40:
        way_out = (
            "check `teeth` and `cutter`" if teeth or angles is not None else "give `teeth`, or draw its pitch curve"
        )
        raise DesignError(
            f"no involute gear of {count} teeth is near the drawn one, whose teeth are of another kind, or too worn",
            code="gear-not-identified",
            otherwise=way_out,
        )
    return IdentifiedGear(drawing, centre, gear, points, is_assumed)


def _simplest_fit(gear: InvoluteGearModel, points: ToothPoints, may_lean: bool) -> InvoluteGearModel:
    """With as few harmonics, and as like flanks, as fit nearly as well as more."""

    def tried(start: InvoluteGearModel, is_symmetric: bool) -> tuple[float, InvoluteGearModel]:
        found = start.fit(points, "tips" if may_lean else "angles", is_symmetric)
        return max(found.typical_residual(points), _EXACT_FIT_TOLERANCE * found.module), found

    (alike, gear), (unlike, leaning) = tried(gear, True), tried(gear, not may_lean)
    is_symmetric = bool(unlike > 0.5 * alike or np.ptp(leaning.pressure_angles) < np.radians(1.5))
    gear = gear if is_symmetric else leaning
    fits = list[tuple[float, InvoluteGearModel]]()
    for count in (1, *(own for own in _HARMONIC_COUNTS if own <= 0.6 * gear.teeth)):
        fits.append(tried((fits[-1][1] if count > gear.harmonics else gear).with_harmonics(count), is_symmetric))
        if fits[-1][0] <= _EXACT_FIT_TOLERANCE * gear.module * 1.01 or (
            count > 10 and fits[-1][0] > _IMPROVEMENT_FACTOR * fits[-2][0]
        ):
            break
    return next(own for scatter, own in fits if _IMPROVEMENT_FACTOR * scatter <= min(each for each, _ in fits))


def _choose_pressure_angles(
    gear: InvoluteGearModel, points: ToothPoints, drawing: Drawing
) -> tuple[InvoluteGearModel, bool]:
    """`gear` has tips of one module. The flanks may say otherwise, or its angle may be an unlikely one.

    The second result is whether the angle was assumed.
    """
    scatter = gear.typical_residual(points)
    is_symmetric = not np.ptp(gear.pressure_angles)
    if gear.harmonics and not drawing.noise:
        free = gear.fit(points, "nothing", is_symmetric)
        if free.typical_residual(points) < 0.5 * scatter and abs(free.addendum - 1) > 0.02:
            return free, False
        if not is_symmetric:
            return gear, abs(free.addendum - 1) > 0.02
    if not is_symmetric:  # which have no usual angles to go by
        return gear, True
    share = (0.3 * drawing.noise + 2 * scatter) * gear.fourier_coefficients[
        0
    ] + 2e-4  # by which the pitch radius may be off
    degrees = float(np.degrees(gear.pressure_angles[0]))
    slack = np.degrees(share / np.tan(gear.pressure_angles[0]))

    def at(angle: float) -> InvoluteGearModel:
        return replace(gear, pressure_angles=np.radians([angle, angle])).fit(points, "angles")

    def is_usual(own: InvoluteGearModel) -> bool:
        return bool(np.abs(_STANDARD_MODULES / own.module - 1).min() < share) and not drawing.reading.size_findings

    nearest = sorted(_STANDARD_PRESSURE_ANGLES, key=lambda angle: abs(angle - degrees))
    if abs(nearest[0] - degrees) < slack:
        return at(nearest[0]), False
    if is_usual(gear):
        return gear, False
    # Shifted or stub teeth, perhaps.
    others = [own for own in map(at, nearest) if abs(own.addendum - 1) < 0.75]
    others = [
        own for own in others if own.typical_residual(points) < 1.2 * scatter + _EXACT_FIT_TOLERANCE * gear.module
    ]
    is_whole = abs(degrees - round(degrees)) < min(slack, 0.06)
    likeliest = (gear, False) if is_whole else ([*others, gear][0], True)
    return next(((own, False) for own in others if is_usual(own)), likeliest)
