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

from .involutes import Involutes, Points
from .toothed import DrawnTeeth
from .tracing import overhang, polar_loop

_USUAL_ANGLES = (14.5, 20.0, 25.0, 30.0)
_USUAL_MODULES = np.concatenate([np.arange(2, 21) / 20, np.arange(9, 25) / 8, np.arange(13, 101) / 4])
_USUAL_MODULES = np.append(_USUAL_MODULES, 25.4 / np.array([*range(2, 13), 14, 16, 18, 20, 24, 32, 48, 64]))
_HARMONICS = (2, 4, 7, 11, 16, 23, 32)
_BETTER = 0.8  # of the scatter: more freedom must bring it down to this
_EXACT = 5e-5  # modules: a fit so close needs no more
_FORM_ERROR, _WEAR, _HOPELESS = 0.008, 0.04, 0.06  # modules, beyond which a flank is told of, or refused


class Bore(NamedTuple):
    centre: complex
    radius: float
    loop: Array
    is_polygon: bool = False


@dataclass(frozen=True, eq=False)
class FinishedGear:
    """`gear` and `points` are about `centre`, in the drawing's frame."""

    drawing: Drawing
    centre: complex
    gear: Involutes
    points: Points
    is_assumed: bool  # the pressure angle, and with it the size of the pitch curve

    @cached_property
    def misses(self) -> Array:
        return self.gear.misses(self.points, self.gear.cutting(self.points))

    @property
    def noise(self) -> float:
        return self.drawing.noise or self.drawing.rounding_step

    @property
    def is_round(self) -> bool:
        return not self.gear.harmonics

    @cached_property
    def bore(self) -> Bore | None:
        """Of several, that which is nearest to where a shaft would be expected. Of a hub and its bore, the bore."""
        bores = [own for own in map(self._as_bore, self.drawing.holes[:60]) if own]
        foci = self._foci or [self.centre]
        places, step = np.array([self.centre, *foci]), 0.5 * self.gear.module
        return min(bores, key=lambda own: (round(np.abs(own.centre - places).min() / step), own.radius), default=None)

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
        curve = polar_loop(self.gear.radius, 720)
        middle = centroid(curve)
        waves = np.column_stack(
            [np.ones(720), (unit_vector(curve - middle) ** 2).real, (unit_vector(curve - middle) ** 2).imag]
        )
        mean, cos, sin = series = np.linalg.lstsq(waves, np.abs(curve - middle) ** -2.0)[0]
        off, swing = np.abs((waves @ series) ** -0.5 - np.abs(curve - middle)).max(), abs(complex(cos, sin))
        allowed = max(self.noise, 2e-3 * self.gear.module)
        if off > allowed or (mean - swing) ** -0.5 - (mean + swing) ** -0.5 < 4 * allowed:
            return []
        reach = np.sqrt((1 / (mean - swing) - 1 / (mean + swing)) * -complex(cos, sin) / swing)
        return [self.centre + middle + side * reach for side in (-1, 1)]

    @cached_property
    def shaft(self) -> tuple[complex, bool]:
        """Its place if none is given, and whether that is a guess."""
        if self.bore:
            is_central = (
                self.is_round and abs(self.bore.centre - self.centre) < 2 * self.noise + 1e-3 * self.gear.module
            )
            return self.centre if is_central else self.bore.centre, False
        if self._foci:
            return self._foci[0], True
        curve = polar_loop(self.gear.radius, 720)
        waves = np.abs(self.gear.series[1:].reshape(2, -1)).max(axis=0) / self.gear.series[0] ** 2
        is_symmetric = np.gcd.reduce(np.flatnonzero(waves > max(self.noise, 2e-3 * self.gear.module)) + 1) != 1
        return self.centre + centroid(curve), not is_symmetric

    def findings(self) -> Iterator[Finding]:
        module, worst = self.gear.module, float(np.percentile(np.abs(self.misses), 99))
        # What all teeth share is their form. The rest is wear.
        rung = np.minimum(np.argsort(np.argsort(self.points.height)) * 8 // len(self.misses), 7)
        form = max(abs(float(np.median(self.misses[rung == k]))) for k in range(8))
        if form > max(_FORM_ERROR * module, self.noise / 2):
            yield Finding.from_facts("not-involute", off=worst)
        elif worst > _WEAR * module:
            yield Finding.from_facts("teeth-worn", off=worst)
        if self.is_assumed:
            yield Finding.from_facts("angle-assumed", angle=float(np.degrees(self.gear.angles[0])))


def finished_gear(drawing: Drawing, seen: DrawnTeeth, teeth: int | None, angles: Array | None) -> FinishedGear:
    """`angles` are the transverse pressure angles, if they are known."""
    centre = centroid(seen.course)
    if overhang(seen.course[::8], centre):
        raise DesignError(
            "the gear's pitch curve is not star-shaped about its middle",
            code="not-star-shaped",
            otherwise="draw that curve",
        )
    count = teeth or seen.places
    loop = resample_loop(drawing.loop, min(max(120 * count, 4000), 40_000)) - centre
    start = np.radians([20.0, 20.0]) if angles is None else angles
    gear = Involutes.along(seen.course[::8] - centre, count, min(count // 4, 7), start)
    for _ in range(3):
        points = gear.points_of(loop)
        gear = gear.in_step(points).fitted(points, "tips" if angles is None else "angles")
    gear = _simplest(gear, points := gear.points_of(loop), angles is None)
    if gear.harmonics == 1:  # it may be a circle whose centre was missed by a little
        shift = centroid(polar_loop(gear.radius, 720))
        moved = points._replace(flanks=points.flanks - shift, tips=points.tips - shift)
        round_one = gear.with_harmonics(0).in_step(moved).fitted(moved, "tips" if angles is None else "angles")
        if _BETTER * round_one.scatter(moved) < max(gear.scatter(points), _EXACT * gear.module):
            gear, points, centre, loop = round_one, moved, centre + shift, loop - shift
    gear, is_assumed = _with_angles(gear, points, drawing) if angles is None else (gear, False)
    scatter, degrees = gear.scatter(points := gear.points_of(loop)), np.degrees(gear.angles)
    if scatter > _HOPELESS * gear.module or not 9 < degrees.min() <= degrees.max() < 40:
        way_out = (
            "check `teeth` and `cutter`" if teeth or angles is not None else "give `teeth`, or draw its pitch curve"
        )
        raise DesignError(
            f"no involute gear of {count} teeth is near the drawn one, whose teeth are of another kind, or too worn",
            code="gear-not-identified",
            otherwise=way_out,
        )
    return FinishedGear(drawing, centre, gear, points, is_assumed)


def _simplest(gear: Involutes, points: Points, may_lean: bool) -> Involutes:
    """With as few harmonics, and as like flanks, as fit nearly as well as more."""

    def tried(start: Involutes, is_symmetric: bool) -> tuple[float, Involutes]:
        found = start.fitted(points, "tips" if may_lean else "angles", is_symmetric)
        return max(found.scatter(points), _EXACT * found.module), found

    (alike, gear), (unlike, leaning) = tried(gear, True), tried(gear, not may_lean)
    is_symmetric = bool(unlike > 0.5 * alike or np.ptp(leaning.angles) < np.radians(1.5))
    gear, fits = gear if is_symmetric else leaning, list[tuple[float, Involutes]]()
    for count in (1, *(own for own in _HARMONICS if own <= 0.6 * gear.teeth)):
        fits.append(tried((fits[-1][1] if count > gear.harmonics else gear).with_harmonics(count), is_symmetric))
        if fits[-1][0] <= _EXACT * gear.module * 1.01 or (count > 10 and fits[-1][0] > _BETTER * fits[-2][0]):
            break
    return next(own for scatter, own in fits if _BETTER * scatter <= min(each for each, _ in fits))


def _with_angles(gear: Involutes, points: Points, drawing: Drawing) -> tuple[Involutes, bool]:
    """`gear` has tips of one module. The flanks may say otherwise, or its angle may be an unlikely one.

    The second result is whether the angle was assumed.
    """
    scatter, is_symmetric = gear.scatter(points), not np.ptp(gear.angles)
    if gear.harmonics and not drawing.noise:
        free = gear.fitted(points, "nothing", is_symmetric)
        if free.scatter(points) < 0.5 * scatter and abs(free.addendum - 1) > 0.02:
            return free, False
        if not is_symmetric:
            return gear, abs(free.addendum - 1) > 0.02
    if not is_symmetric:  # which have no usual angles to go by
        return gear, True
    share = (0.3 * drawing.noise + 2 * scatter) * gear.series[0] + 2e-4  # by which the pitch radius may be off
    degrees, slack = float(np.degrees(gear.angles[0])), np.degrees(share / np.tan(gear.angles[0]))

    def at(angle: float) -> Involutes:
        return replace(gear, angles=np.radians([angle, angle])).fitted(points, "angles")

    def is_usual(own: Involutes) -> bool:
        return bool(np.abs(_USUAL_MODULES / own.module - 1).min() < share) and not drawing.reading.size_findings

    nearest = sorted(_USUAL_ANGLES, key=lambda angle: abs(angle - degrees))
    if abs(nearest[0] - degrees) < slack:
        return at(nearest[0]), False
    if is_usual(gear):
        return gear, False
    # Shifted or stub teeth, perhaps.
    others = [own for own in map(at, nearest) if abs(own.addendum - 1) < 0.75]
    others = [own for own in others if own.scatter(points) < 1.2 * scatter + _EXACT * gear.module]
    is_whole = abs(degrees - round(degrees)) < min(slack, 0.06)
    likeliest = (gear, False) if is_whole else ([*others, gear][0], True)
    return next(((own, False) for own in others if is_usual(own)), likeliest)
