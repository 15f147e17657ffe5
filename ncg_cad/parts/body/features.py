"""Fit a bore, hub and timing marks to a gear's teeth, and refuse what does not fit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, ToothError
from ncg_cad.base.numeric import round_down, round_up, to_xy
from ncg_cad.base.splines.band import Band

from .body import Body
from .prisms import ArcProfile, BodyFeatures, Prism

MIN_WALL = 0.1  # modules: the least that must be left between a hole and anything else
_STANDARD_TOOTH_DEPTH = 2.25  # modules, of a tooth


@dataclass(frozen=True)
class ToothedBlank:
    """The toothed part that a body is fitted to."""

    bands: tuple[Band, ...]
    module: float
    width: float
    mark_centers: tuple[complex, ...] = ()  # the centres of its timing marks

    @cached_property
    def section_outlines(self) -> shapely.Geometry:
        """The outline in enough sections to stand for the whole face."""
        loops = [
            band.section(z).polyline(0.002 * self.module)
            for band in self.bands
            for z in np.linspace(band.bottom, band.top, 1 if band.pole_rows == 1 else 2 if band.pole_rows == 2 else 9)
        ]
        return shapely.multilinestrings([shapely.linestrings(to_xy(np.append(loop, loop[0]))) for loop in loops])


def boss_radius(body: Body, module: float) -> float:
    """What a sector needs round its shaft."""
    bore = body.bore_profile()
    reach = float(np.abs(bore.polyline(0.01)).max()) if bore else 0.0
    return max(reach + max(1.5 * module, 0.4 * reach), (body.hub or 0) / 2 + 0.3 * module, 2.5 * module) + body.chamfer


def shaft_features(body: Body, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
    """`allowance` widens the bore."""
    bore = body.bore_profile(allowance)
    hub = _hub(body, toothed)
    module = toothed.module
    features = BodyFeatures(
        bore=bore, hub=hub, set_screw=_set_screw_hole(body, toothed), marks=timing_mark_dimples(toothed)
    )
    _check_bore(body, toothed, features)
    for mark in toothed.mark_centers:
        if is_mark_crowded(mark, [*features.holes, *([hub.profile] if hub else [])], module):
            free = 2 * (abs(mark) - mark_radius(module) - MIN_WALL * module)
            smaller = [round_down(share * free) for share in (1, 0.75) if free > 0]
            raise no_room_for_mark_error("hub" if hub else "bore", mark, smaller)
    return features


def mark_radius(module: float) -> float:
    return 0.35 * module


def mark_depth(module: float) -> float:
    """How far a timing mark's centre is below the root."""
    return mark_radius(module) + 0.25 * module


def timing_mark_dimples(toothed: ToothedBlank) -> tuple[Prism, ...]:
    """Where the marks of two meshes would touch, the first serves for both."""
    radius = mark_radius(toothed.module)
    top = toothed.width
    marks = toothed.mark_centers
    apart = 2 * radius + MIN_WALL * toothed.module
    kept = (mark for k, mark in enumerate(marks) if all(abs(mark - other) > apart for other in marks[:k]))
    return tuple(Prism(ArcProfile.circle(2 * radius, mark), top - min(radius, top / 5), top + 1) for mark in kept)


def is_mark_crowded(mark: complex, others: Iterable[ArcProfile], module: float) -> bool:
    spot = shapely.Point(mark.real, mark.imag)
    return any(_polygon(other).distance(spot) < mark_radius(module) + MIN_WALL * module / 2 for other in others)


def no_room_for_mark_error(key: str, mark: complex, values: list[float]) -> DesignError:
    """`values` are those of the key that may leave room."""
    return DesignError(
        f"the {key} leaves no room for the timing mark, {abs(mark):.3g} mm from the axis",
        code="no-room-for-mark",
        ideas=[[{key: value} for value in values]],
        otherwise="do without the marks",
    )


def _polygon(profile: ArcProfile) -> shapely.Polygon:
    return shapely.Polygon(to_xy(profile.polyline(1e-4)))


def _clear_radius(edges: shapely.Geometry, toothed: ToothedBlank) -> float:
    """The radius about the shaft that is safely inside the roots."""
    return float(edges.distance(shapely.Point(0, 0))) - MIN_WALL * toothed.module


def _check_bore(body: Body, toothed: ToothedBlank, features: BodyFeatures) -> None:
    middle = toothed.bands[len(toothed.bands) // 2].section(0.0)
    points = middle.at(*middle.parameter_grid(np.full(len(middle), 3)))
    if abs(np.angle(np.roll(points, -1) * points.conj()).sum()) < np.pi:
        raise ToothError("the shaft lies outside the roots", code="bore-cuts-roots")
    if features.bore is None or body.bore is None:
        return
    reach = float(np.abs(features.bore.polyline(1e-4)).max())
    room = _clear_radius(toothed.section_outlines, toothed)
    if reach > room and toothed.section_outlines.distance(_polygon(features.bore)) < MIN_WALL * toothed.module:
        sound_room = room - _STANDARD_TOOTH_DEPTH * limits.THIN_WALL * toothed.module
        smaller = [{"bore": round_down(share * body.bore * sound_room / reach)} for share in (1, 0.8) if sound_room > 0]
        raise ToothError(
            f"cuts the roots, which come within {room + MIN_WALL * toothed.module:.3g} mm of the axis",
            code="bore-cuts-roots",
            key="bore",
            value=f"{body.bore:g}",
            ideas=[smaller],
        )
    if body.hub and body.hub / 2 < reach + MIN_WALL * toothed.module:
        least = 2 * (reach + MIN_WALL * toothed.module)
        raise DesignError(
            "leaves no wall round the bore",
            code="body-does-not-fit",
            key="hub",
            value=f"{body.hub:g}",
            ideas=[[{"hub": round_up(1.01 * least)}]],
        )


def _hub(body: Body, toothed: ToothedBlank) -> Prism | None:
    if body.hub is None:
        return None
    if body.hub / 2 > (room := _clear_radius(toothed.section_outlines, toothed)):
        raise DesignError(
            "overhangs the roots",
            code="body-does-not-fit",
            key="hub",
            value=f"{body.hub:g}",
            ideas=[[{"hub": round_down(2 * room)}]],
        )
    return Prism(ArcProfile.circle(body.hub), toothed.width, toothed.width + body.hub_height)


def _set_screw_hole(body: Body, toothed: ToothedBlank) -> Prism | None:
    if body.set_screw is None or body.hub is None or body.bore is None:
        return None
    if body.set_screw > (most := 0.9 * min(body.hub_height, body.bore)):
        raise DesignError(
            "is too large for the hub's length or the bore",
            code="body-does-not-fit",
            key="set_screw",
            value=f"{body.set_screw:g}",
            ideas=[[{"set_screw": round_down(most)}]],
        )
    level = toothed.width + body.hub_height / 2
    return Prism(ArcProfile.circle(body.set_screw), 0.0, body.hub, math.radians(body.key_angle or 0.0), level)
