"""Fit a body's bore, hub, rim and holes to a gear's teeth, and refuse what does not fit."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..advice import Changes
from ..errors import DesignError, InputError, ToothError
from ..numeric import TAU, round_down, round_up, xy
from ..splines.band import Band
from .body import Body
from .prisms import Features, Prism, Profile

_WALL = 0.1  # modules: the least that must be left between a hole and anything else


@dataclass(frozen=True)
class Blank:
    """The toothed part that a body is fitted to."""

    bands: tuple[Band, ...]
    module: float
    width: float
    is_ring: bool
    back_radius: float  # a ring's outside, or the boss of a sector
    closed: bool


def rim_wall(body: Body, module: float) -> float:
    bolt = (body.bolt_diameter or 2 * module) if body.bolts else 0.0
    return body.rim or max(3 * module, 2.5 * bolt)


def boss_radius(body: Body, module: float) -> float:
    """What a sector needs round its shaft."""
    bore = body.bore_profile()
    reach = float(np.abs(bore.points(0.01)).max()) if bore else 0.0
    return max(reach + max(1.5 * module, 0.4 * reach), (body.hub or 0) / 2 + 0.3 * module, 2.5 * module) + body.chamfer


def check_kind(body: Body, is_ring: bool) -> None:
    if is_ring and (body.bore or body.hub):
        raise InputError(f"{'bore' if body.bore else 'hub'}: a ring has none; mount it by `bolts` in its `rim`")
    if not is_ring and (body.rim or body.bolts):
        raise InputError(f"{'rim' if body.rim else 'bolts'}: only a ring has that; set internal = true, or remove it")


def fit(body: Body, blank: Blank, mark: complex | None, allowance: float = 0.0) -> Features:
    """`mark` is where a timing mark's centre goes. `allowance` widens the holes."""
    radius, wall = mark_radius(blank.module), _WALL * blank.module
    dimple = None
    if mark is not None:
        dimple = Prism(Profile.circle(2 * radius, mark), blank.width - min(radius, blank.width / 5), blank.width + 1)
    if blank.is_ring:
        bolts = _bolts(body, blank, allowance)
        rim = Profile.circle(2 * blank.back_radius) if blank.closed else None
        features = Features(rim=rim, bolts=bolts, mark=dimple)
    else:
        features = Features(
            bore=body.bore_profile(allowance), hub=_hub(body, blank), screw=_screw(body, blank), mark=dimple
        )
        _check_bore(body, blank, features)
    if mark is not None:
        spot = shapely.Point(mark.real, mark.imag)
        others = [*features.holes, *([features.hub.profile] if features.hub else [])]
        crowded = any(_polygon(other).distance(spot) < radius + wall / 2 for other in others)
        if crowded or (blank.is_ring and abs(mark) + radius + wall > blank.back_radius):
            raise DesignError(
                f"{'rim' if blank.is_ring else 'hub' if body.hub else 'bore'}: leaves no room for the timing mark, "
                f"{abs(mark):.3g} mm from the axis",
                ideas=[_room_for_mark(body, blank, abs(mark))],
                otherwise="do without the marks",
            )
    return features


def _room_for_mark(body: Body, blank: Blank, distance: float) -> list[Changes]:
    if blank.is_ring:
        return [{"rim": round_up(factor * rim_wall(body, blank.module))} for factor in (1.3, 2)]
    free = 2 * (distance - mark_radius(blank.module) - _WALL * blank.module)
    return [{"hub" if body.hub else "bore": round_down(share * free)} for share in (1, 0.75) if free > 0]


def mark_radius(module: float) -> float:
    return 0.35 * module


def _polygon(profile: Profile) -> shapely.Polygon:
    return shapely.Polygon(xy(profile.points(1e-4)))


def _edges(blank: Blank) -> shapely.Geometry:
    """The outline in enough sections to stand for the whole face."""
    loops = [
        band.section(z).points(0.002 * blank.module)
        for band in blank.bands
        for z in np.linspace(band.bottom, band.top, 1 if band.rows == 1 else 2 if band.rows == 2 else 9)
    ]
    return shapely.multilinestrings([shapely.LineString(xy(np.append(loop, loop[0]))) for loop in loops])


def _room(edges: shapely.Geometry, blank: Blank) -> float:
    """The radius about the shaft that is safely inside the roots."""
    return float(edges.distance(shapely.Point(0, 0))) - _WALL * blank.module


def _check_bore(body: Body, blank: Blank, features: Features) -> None:
    first = blank.bands[0].section(0.0).points(0.01 * blank.module)
    if not shapely.Polygon(xy(first)).contains(shapely.Point(0, 0)):
        raise ToothError("bore: the shaft lies outside the roots")
    if features.bore is None or body.bore is None:
        return
    edges, bore = _edges(blank), _polygon(features.bore)
    reach, room = float(np.abs(features.bore.points(1e-4)).max()), _room(edges, blank)
    if edges.distance(bore) < _WALL * blank.module:
        smaller = [{"bore": round_down(share * body.bore * room / reach)} for share in (1, 0.8) if room > 0.01]
        raise ToothError(
            f"bore = {body.bore:g}: cuts the roots, which come within {room + _WALL * blank.module:.3g} mm of the axis",
            ideas=[smaller],
        )
    if body.hub and body.hub / 2 < reach + _WALL * blank.module:
        least = 2 * (reach + _WALL * blank.module)
        raise DesignError(
            f"hub = {body.hub:g}: leaves no wall round the bore", ideas=[[{"hub": round_up(1.01 * least)}]]
        )


def _hub(body: Body, blank: Blank) -> Prism | None:
    if body.hub is None:
        return None
    if body.hub / 2 > (room := _room(_edges(blank), blank)):
        raise DesignError(f"hub = {body.hub:g}: overhangs the roots", ideas=[[{"hub": round_down(2 * room)}]])
    return Prism(Profile.circle(body.hub), blank.width, blank.width + body.hub_height)


def _screw(body: Body, blank: Blank) -> Prism | None:
    if body.set_screw is None or body.hub is None or body.bore is None:
        return None
    if body.set_screw > (most := 0.9 * min(body.hub_height, body.bore)):
        raise DesignError(
            f"set_screw = {body.set_screw:g}: is too large for the hub's length or the bore",
            ideas=[[{"set_screw": round_down(most)}]],
        )
    level = blank.width + body.hub_height / 2
    return Prism(Profile.circle(body.set_screw), 0.0, body.hub, math.radians(body.key_angle or 0.0), level)


def _bolts(body: Body, blank: Blank, allowance: float) -> tuple[Profile, ...]:
    if not body.bolts:
        return ()
    wall, diameter = rim_wall(body, blank.module), (body.bolt_diameter or 2 * blank.module) + allowance
    if wall < (least := diameter + 2 * body.chamfer + 4 * _WALL * blank.module):
        raise DesignError(
            f"rim = {wall:g}: is too narrow for bolts of {diameter:g}", ideas=[[{"rim": round_up(1.01 * least)}]]
        )
    circle, start, sweep = blank.back_radius - wall / 2, 0.0, TAU
    if not blank.closed:
        section = blank.bands[0].section(0.0)
        angles = np.unwrap(np.angle(section.joints[section.tooth > 0]))
        start, sweep = angles.min(), np.ptp(angles)
    if body.bolts > (most := int(sweep * circle / (1.5 * diameter))):
        raise DesignError(f"bolts = {body.bolts}: the holes would run together", ideas=[[{"bolts": most}]])
    angles = start + sweep * (np.arange(body.bolts) + 0.5) / body.bolts
    return tuple(Profile.circle(diameter, complex(circle * np.exp(1j * angle))) for angle in angles)
