"""Windows through a gear's web: between spokes, or placed to balance it.

The web is what lies a sound wall inside the roots and outside the hub. Spokes split it into windows of
equal area. To balance a gear, the windows are cut off along a straight line, whose direction and
place are solved so that what they remove brings the centre of mass onto the shaft. If one such window would leave a
long stretch of the rim with no support, it gets a spoke through its middle.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq, least_squares

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, arc_lengths, round_down, round_up, to_xy, unit_vector
from ncg_cad.base.polylines import outer_loop, polygons_in
from ncg_cad.base.splines.biarcs import fit_biarcs

from .body import Body
from .features import boss_radius
from .prisms import ArcProfile

_DEFAULT_RIM = 2.7  # modules under the roots: 1.2 tooth heights, above which a rim does not weaken the teeth
_MIN_SPOKE_WIDTH = 2.5  # modules: the narrowest
_CORNER_RADIUS = 1.0  # modules: the radius in a window's corners
_ARC_FIT_TOLERANCE = 0.003  # modules between a window and its arcs
_NEGLIGIBLE_ECCENTRICITY = 0.003  # mm between the centre of mass and the shaft
_ARC_STEPS = 48  # to a quarter circle
_MAX_WINDOW_ANGLE = np.radians(100)  # of a window that balances, as it is seen from the shaft
_RAY_COUNT = 720  # from the shaft, along which the web is measured


class Web(NamedTuple):
    shape: shapely.Geometry  # where windows may be, before the hub is taken out
    module: float
    unbalance: complex  # the first moment of the gear without windows, over its width: mm³


def rim_under_roots(body: Body, module: float) -> float:
    return body.rim or _DEFAULT_RIM * module


def spoke_width(body: Body, module: float) -> float:
    return body.spoke_width or max(_MIN_SPOKE_WIDTH * module, 0.5 * boss_radius(body, module))


def subtended_angle(loop: Array) -> float:
    """The angle that a window covers, as it is seen from the shaft."""
    return float(np.ptp(np.unwrap(np.angle(loop))))


def window_profiles(body: Body, web: Web) -> tuple[ArcProfile, ...]:
    hub = boss_radius(body, web.module)
    width = spoke_width(body, web.module)
    free = web.shape.difference(shapely.Point(0, 0).buffer(hub, 4 * _ARC_STEPS))
    for key in (key for key in ("spoke_width", "rim") if 0 < (getattr(body, key) or 0) < 0.5 * web.module):
        raise DesignError(
            "is under half a module, and too thin to make",
            code="body-does-not-fit",
            key=key,
            value=f"{getattr(body, key):g}",
            ideas=[[{key: round_up(web.module, 2)}]],
        )
    if body.spokes:
        free = _subtract_spokes(free, body.spokes, width)
        if len(_rounded_windows(free, web.module, width)) < body.spokes:
            fewer = [{"spokes": count} for count in (body.spokes - 1, body.spokes // 2, 3) if 2 <= count < body.spokes]
            thinner = [{key: round_down(size / 2, 2)} for key in ("spoke_width", "rim") if (size := getattr(body, key))]
            raise DesignError(
                "there is no room for so many windows between the hub and the rim",
                code="body-does-not-fit",
                key="spokes",
                value=body.spokes,
                ideas=[thinner or [*fewer, {"spokes": 0}]],
            )
    elif hole := _balancing_hole(free, web):
        return (hole,)
    kept = (
        _balancing_windows(free, web, width, bool(body.spokes))
        if body.balance
        else _rounded_windows(free, web.module, width)
    )
    if not body.spokes and (long := [own for own in kept if subtended_angle(outer_loop(own)) > _MAX_WINDOW_ANGLE]):
        angles = np.unwrap(np.angle(outer_loop(long[0])))
        middle = _crossing_length(free) * np.exp(0.5j * (angles.min() + angles.max()))
        spoke = shapely.LineString(to_xy(np.array([0, middle]))).buffer(width / 2)
        kept = _balancing_windows(free.difference(spoke), web, width, False)
    return tuple(_fit_arc_profile(window, _ARC_FIT_TOLERANCE * web.module) for window in kept)


def _subtract_spokes(free: shapely.Geometry, count: int, width: float) -> shapely.Geometry:
    """The first spoke is where the web is narrowest, and the others part it into equal areas."""
    reach = _crossing_length(free)
    angles = np.arange(_RAY_COUNT) * TAU / _RAY_COUNT

    def rays(angles: Array) -> Array:
        return shapely.linestrings(to_xy(np.outer(reach * np.exp(1j * angles), [0, 1])))

    # By Pappus's rule, the area per angle is a ray's length in the web times the radius of its middle.
    in_web = shapely.intersection(rays(angles), free)
    area = shapely.length(in_web) * np.nan_to_num(shapely.distance(shapely.centroid(in_web), shapely.Point(0, 0)))
    first = _narrowest_ray(area)
    onward = np.roll(area, -first)
    swept = np.cumsum(onward) - onward / 2 - onward[0] / 2
    later = np.interp(np.arange(1, count) / count * area.sum(), swept, angles)
    bars = shapely.buffer(rays(angles[first] + np.append(0, later)), width / 2)
    return free.difference(shapely.union_all(bars))


def _narrowest_ray(area: Array) -> int:
    """The ray with least web. Of those that tie, the middle of a stretch with none, or else the first."""
    share = np.round(area / max(area.max(), 1e-9), 3)
    web_nearby = np.convolve(np.tile(area > 0, 3), np.ones(_RAY_COUNT // 2 + 1), "same")[_RAY_COUNT : 2 * _RAY_COUNT]
    return int(np.lexsort([web_nearby, share])[0])


def _rounded_windows(shape: shapely.Geometry, module: float, spoke: float) -> list[shapely.Polygon]:
    """A narrow neck parts a window in two, and the smaller goes if it would leave no sound wall between them."""
    corner = _CORNER_RADIUS * module
    kept: list[shapely.Polygon] = []
    for core in sorted(polygons_in(shape.buffer(-corner, _ARC_STEPS)), key=lambda core: -core.area):
        window = core.buffer(corner, _ARC_STEPS)
        if not shapely.dwithin(window, kept, 0.98 * min(spoke, _MIN_SPOKE_WIDTH * module)).any():
            kept.append(window)
    return kept


def _balancing_hole(free: shapely.Geometry, web: Web) -> ArcProfile | None:
    """One round hole, for an unbalance that is too slight for a window, such as a keyway's."""
    widest = 1.5 * _CORNER_RADIUS * web.module
    moment = abs(web.unbalance)
    if moment < _NEGLIGIBLE_ECCENTRICITY * web.shape.area:
        return None
    heavy = web.unbalance / moment
    ray = shapely.LineString(to_xy(_crossing_length(free) * heavy * np.array([0, 1])))
    places = np.hypot(*shapely.get_coordinates(ray.intersection(free.buffer(-widest))).T)
    if not places.size or moment > np.pi * widest**2 * places.max():
        return None
    # Nearer the hub, the hole is larger and easier to drill.
    at = float(np.clip(moment / (np.pi * widest**2), places.min(), places.max()))
    return ArcProfile.circle(2 * np.sqrt(moment / (np.pi * at)), at * heavy)


def _crossing_length(free: shapely.Geometry) -> float:
    """A length that crosses the whole web."""
    return 2 * float(np.abs(shapely.get_coordinates(free)).max(initial=1))


def _balancing_windows(free: shapely.Geometry, web: Web, spoke: float, has_spokes: bool) -> list[shapely.Polygon]:
    """The windows beyond a line. Spokes keep as much of theirs as they can, and a plain gear as little."""
    reach = _crossing_length(free)

    def beyond(angle: float, offset: float) -> list[shapely.Polygon]:
        corners = np.exp(1j * angle) * (offset + reach * np.array([-1j, 2 - 1j, 2 + 1j, 1j]))
        # A window that is open to one side only cannot ring the hub.
        return [
            shapely.Polygon(part.exterior)
            for part in _rounded_windows(free.intersection(shapely.Polygon(to_xy(corners))), web.module, spoke)
        ]

    def left(kept: list[shapely.Polygon]) -> complex:
        return web.unbalance - sum(part.area * complex(*part.centroid.coords[0]) for part in kept)

    untouched = _rounded_windows(free, web.module, spoke) if has_spokes else []
    if abs(wanted := left(untouched)) < _NEGLIGIBLE_ECCENTRICITY * free.area / 2:
        return untouched
    angle = float(np.angle(wanted))
    far = -reach / 2 if has_spokes else reach / 2

    def short(offset: float) -> float:
        return (left(beyond(angle, offset)) * np.exp(-1j * angle)).real

    # A line through the shaft removes the largest moment that there is.
    start = float(brentq(short, far, 0.0, xtol=1e-3 * web.module)) if short(0.0) < 0 < short(far) else 0.0
    bounds = [angle - 1.5, min(far, 0.0) - 1e-9], [angle + 1.5, max(far, 0.0) + 1e-9]
    best = least_squares(
        lambda x: to_xy(np.array(left(beyond(*x)) / abs(wanted))),
        [angle, start],
        bounds=bounds,
        diff_step=1e-3,
        x_scale=[1, reach],
        max_nfev=12,
    )
    return min(untouched, beyond(*best.x), key=lambda kept: abs(left(kept)))


def _fit_arc_profile(window: shapely.Polygon, tolerance: float) -> ArcProfile:
    loop = outer_loop(window)
    loop = np.append(loop, loop[0])
    along, pieces = arc_lengths(loop), 8

    def curve(piece: Array, t: Array) -> tuple[Array, Array]:
        s = (piece + t) / pieces * along[-1]
        step = 20 * tolerance
        point, ahead, behind = (np.interp((s + offset) % along[-1], along, loop) for offset in (0, step, -step))
        return point, unit_vector(ahead - behind)

    corners, bulges = fit_biarcs(curve, pieces, tolerance, tangent_tolerance=1e-4)
    return ArcProfile(tuple(corners), tuple(np.where(np.abs(bulges) < 1e-5, 0, bulges)))
