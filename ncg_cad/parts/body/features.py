"""Place the bore, the hub, the set screw and the timing marks on a gear, and refuse those that do not fit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, ToothError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down, round_up, to_xy
from ncg_cad.base.splines.band import Band

from .body import TAP_DRILLS, Body
from .prisms import ArcProfile, BodyFeatures, Prism

MIN_WALL = 0.1  # modules that must be left between a hole and anything else
_STANDARD_TOOTH_DEPTH = 2.25  # modules from root to tip


@dataclass(frozen=True)
class ToothedBlank:
    """A part that has its teeth, but not yet its bore, hub or other features. Its lengths are in mm."""

    bands: tuple[Band, ...]  # its side wall from bottom to top
    module: float
    width: float  # the face width
    mark_centers: tuple[complex, ...] = ()  # the centres of its timing marks

    @cached_property
    def section_outlines(self) -> shapely.Geometry:
        """The outlines of enough sections to stand for the whole face width, as lines in one plane."""
        # A prism needs one section, a ruled band its two ends, and a curved band nine.
        loops = [
            band.section(z).polyline(0.002 * self.module)
            for band in self.bands
            for z in np.linspace(band.bottom, band.top, 1 if band.pole_rows == 1 else 2 if band.pole_rows == 2 else 9)
        ]
        return shapely.multilinestrings([shapely.linestrings(to_xy(np.append(loop, loop[0]))) for loop in loops])


def boss_radius(body: Body, module: float) -> float:
    """Return the radius in mm of the solid material that a sector, or a gear with windows, needs round its shaft."""
    bore = body.bore_profile()
    bore_radius = float(np.abs(bore.polyline(0.01)).max()) if bore else 0.0  # to its farthest corner
    around_bore = bore_radius + max(1.5 * module, 0.4 * bore_radius)
    around_hub = (body.hub or 0) / 2 + 0.3 * module
    return max(around_bore, around_hub, 2.5 * module) + body.chamfer


def shaft_features(body: Body, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
    """Return the bore, hub, set screw and timing marks of a gear on a shaft, with the bore wider by `allowance` mm.

    Raise DesignError if they do not fit.
    """
    bore = body.bore_profile(allowance)
    hub = _hub(body, toothed)
    module = toothed.module
    features = BodyFeatures(
        bore=bore, hub=hub, set_screw=_set_screw_hole(body, toothed), marks=timing_mark_dimples(toothed)
    )
    _check_bore(body, toothed, features)
    for mark in toothed.mark_centers:
        if is_mark_crowded(mark, [*features.holes, *([hub.profile] if hub else [])], module):
            max_diameter = 2 * (abs(mark) - mark_radius(module) - MIN_WALL * module)
            smaller = [round_down(factor * max_diameter) for factor in (1, 0.75) if max_diameter > 0]
            raise no_room_for_mark_error("hub" if hub else "bore", mark, smaller)
    return features


def mark_radius(module: float) -> float:
    """Return the radius of a timing mark's dimple, in mm."""
    return 0.35 * module


def mark_inset(module: float) -> float:
    """Return how far a timing mark's centre lies inside the root curve, in mm."""
    return mark_radius(module) + 0.25 * module


def timing_mark_dimples(toothed: ToothedBlank) -> tuple[Prism, ...]:
    """Return the shallow round pockets that mark the gear's upper face.

    Where the marks for two meshes would touch, the first serves for both.
    """
    radius = mark_radius(toothed.module)
    top = toothed.width
    centers = toothed.mark_centers
    min_distance = 2 * radius + MIN_WALL * toothed.module
    separate_centers = (
        center for k, center in enumerate(centers) if all(abs(center - other) > min_distance for other in centers[:k])
    )
    return tuple(
        Prism(ArcProfile.circle(2 * radius, center), top - min(radius, top / 5), top + 1) for center in separate_centers
    )


def is_mark_crowded(mark_center: complex, obstacles: Iterable[ArcProfile], module: float) -> bool:
    """Return whether a timing mark would overlap one of the obstacles, such as a hole or the hub, or come too close."""
    point = shapely.Point(mark_center.real, mark_center.imag)
    return any(
        _polygon(obstacle).distance(point) < mark_radius(module) + MIN_WALL * module / 2 for obstacle in obstacles
    )


def no_room_for_mark_error(key: str, mark_center: complex, trial_values: list[float]) -> DesignError:
    """Return the error that a body's `key` leaves no room for a timing mark, with that key's `trial_values` to try."""
    return DesignError(
        f"the {key} leaves no room for the timing mark, "
        f"which lies {format_number(abs(mark_center), 3)} mm from the axis",
        code="no-room-for-mark",
        ideas=[[{key: value} for value in trial_values]],
        otherwise="turn `timing_marks` off",
    )


def _polygon(profile: ArcProfile) -> shapely.Polygon:
    return shapely.Polygon(to_xy(profile.polyline(1e-4)))


def _clear_radius(outlines: shapely.Geometry, toothed: ToothedBlank) -> float:
    """Return the radius in mm of the largest circle about the shaft that leaves the minimum wall to the outlines."""
    return float(outlines.distance(shapely.Point(0, 0))) - MIN_WALL * toothed.module


def _check_bore(body: Body, toothed: ToothedBlank, features: BodyFeatures) -> None:
    """Raise DesignError if the shaft is outside the gear, or the bore leaves no wall to the roots or within the hub."""
    middle_section = toothed.bands[len(toothed.bands) // 2].section(0.0)
    points = middle_section.at(*middle_section.parameter_grid(np.full(len(middle_section), 3)))
    # The outline winds through a full turn about the shaft if it encloses the shaft, and through none if it does not.
    if abs(np.angle(np.roll(points, -1) * points.conj()).sum()) < np.pi:
        raise ToothError(
            "the roots of the teeth reach past the axis, so the shaft would lie outside the gear",
            code="bore-cuts-roots",
        )
    if features.bore is None or body.bore is None:
        return
    bore_radius = float(np.abs(features.bore.polyline(1e-4)).max())  # to its farthest corner
    clear_radius = _clear_radius(toothed.section_outlines, toothed)
    if (
        bore_radius > clear_radius
        and toothed.section_outlines.distance(_polygon(features.bore)) < MIN_WALL * toothed.module
    ):
        # The remedy leaves a wall that is also thick enough not to be warned of.
        sound_radius = clear_radius - _STANDARD_TOOTH_DEPTH * limits.THIN_WALL * toothed.module
        smaller = [
            {"bore": round_down(factor * body.bore * sound_radius / bore_radius)}
            for factor in (1, 0.8)
            if sound_radius > 0
        ]
        farthest_part = {"keyed": "its keyway reaches", "hex": "its corners reach"}.get(body.bore_shape)
        reach = f", whereas {farthest_part} {format_number(bore_radius, 3)} mm" if farthest_part else ""
        raise ToothError(
            "this bore cuts into the roots of the teeth, which come within "
            f"{format_number(clear_radius + MIN_WALL * toothed.module, 3)} mm of the axis{reach}",
            code="bore-cuts-roots",
            key="bore",
            value=format_number(body.bore, 6),
            ideas=[smaller],
        )
    if body.hub and body.hub / 2 < bore_radius + MIN_WALL * toothed.module:
        min_diameter = 2 * (bore_radius + MIN_WALL * toothed.module)
        raise DesignError(
            "so small a hub leaves no wall round the bore",
            code="body-does-not-fit",
            key="hub",
            value=format_number(body.hub, 6),
            ideas=[[{"hub": round_up(1.01 * min_diameter)}]],
        )


def _hub(body: Body, toothed: ToothedBlank) -> Prism | None:
    """Return the hub on the upper face, or None if there is none.

    Raise DesignError if it overhangs the roots, or comes nearer to them than the thinnest allowed wall.
    """
    if body.hub is None:
        return None
    if body.hub / 2 > (clear_radius := _clear_radius(toothed.section_outlines, toothed)):
        raise DesignError(
            "so large a hub overhangs the roots of the teeth, or nearly does",
            code="body-does-not-fit",
            key="hub",
            value=format_number(body.hub, 6),
            ideas=[[{"hub": round_down(2 * clear_radius)}]],
        )
    return Prism(ArcProfile.circle(body.hub), toothed.width, toothed.width + body.hub_height)


def _set_screw_hole(body: Body, toothed: ToothedBlank) -> Prism | None:
    """Return the radial hole halfway up the hub, or None if there is none. Raise DesignError if it is too large."""
    if body.set_screw is None or body.hub is None or body.bore is None:
        return None
    drill, screw = body.set_screw_diameters
    if screw > (max_diameter := 0.9 * min(body.hub_height, body.bore)):
        is_thread = isinstance(body.set_screw, str)
        threads = [name for name in TAP_DRILLS if float(name[1:]) <= max_diameter]
        raise DesignError(
            "this hole is too large for the hub's length or for the bore",
            code="body-does-not-fit",
            key="set_screw",
            value=f'"{body.set_screw}"' if is_thread else format_number(screw, 6),
            ideas=[[{"set_screw": size} for size in (threads[-1:] if is_thread else [round_down(max_diameter)])]],
        )
    axis_height = toothed.width + body.hub_height / 2
    return Prism(ArcProfile.circle(drill), 0.0, body.hub, math.radians(body.key_angle or 0.0), axis_height)
