"""Cut windows through a gear's web, either to leave spokes or to balance the gear.

The web is the area that lies a sound wall inside the roots, and outside the hub. Spokes divide it into windows of
equal area. To balance a gear, the windows are cut off along a straight line. The direction and position of that line
are solved by least squares, so that the material which the windows remove brings the centre of mass onto the shaft.
If a balancing window would leave a long stretch of the rim without support, it gets a spoke through its middle.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import brentq, least_squares

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import (
    TAU,
    Array,
    arc_lengths,
    cross,
    from_xy,
    ragged_indices,
    round_down,
    round_up,
    to_xy,
    unit_vector,
)
from ncg_cad.base.polylines import outer_loop, polygons_in
from ncg_cad.base.splines.biarcs import fit_biarcs

from .body import Body
from .features import boss_radius
from .prisms import ArcProfile

_DEFAULT_RIM = 2.7  # modules under the roots: 1.2 tooth depths, above which a rim does not weaken the teeth
_MIN_SPOKE_WIDTH = 2.5  # modules: the narrowest that a spoke is by default
_CORNER_RADIUS = 1.0  # modules: the radius in a window's corners
_ARC_FIT_TOLERANCE = 0.003  # modules between a window's outline and the arcs that are fitted to it
_NEGLIGIBLE_ECCENTRICITY = 0.003  # mm between the centre of mass and the shaft
_ARC_STEPS = 48  # straight segments in a quarter circle, where Shapely rounds a shape
_MAX_WINDOW_ANGLE = np.radians(100)  # that a balancing window may cover without a spoke, as seen from the shaft
_RAY_COUNT = 720  # rays from the shaft, along which the web is measured


class Web(NamedTuple):
    """The part of a gear in which windows may be cut, with what is needed to size them."""

    shape: shapely.Geometry  # the area inside the rim, in mm, from which the hub has not yet been taken out
    module: float  # mm
    unbalance: complex  # mm³: the first moment of the gear's volume without windows, divided by its face width


def rim_under_roots(body: Body, module: float) -> float:
    """Return the thickness in mm of the wall between the roots and the windows."""
    return body.rim or _DEFAULT_RIM * module


def spoke_width(body: Body, module: float) -> float:
    """Return the width of the spokes in mm: the body's `spoke_width`, or else the default."""
    return body.spoke_width or max(_MIN_SPOKE_WIDTH * module, 0.5 * boss_radius(body, module))


def subtended_angle(loop: Array) -> float:
    """Return the angle in radians that a loop of complex points covers, as seen from the shaft."""
    return float(np.ptp(np.unwrap(np.angle(loop))))


def window_profiles(body: Body, web: Web) -> tuple[ArcProfile, ...]:
    """Return the outlines of the windows that the body's `spokes` and `balance` ask for.

    A slight unbalance in a gear without spokes gets one round hole. Raise DesignError if the spokes do not fit.
    """
    hub_radius = boss_radius(body, web.module)
    width = spoke_width(body, web.module)
    free_area = web.shape.difference(shapely.Point(0, 0).buffer(hub_radius, 4 * _ARC_STEPS))
    for key in ("spoke_width", "rim"):
        if 0 < (getattr(body, key) or 0) < 0.5 * web.module:
            raise DesignError(
                "it is under half a module, which is too thin to make",
                code="body-does-not-fit",
                key=key,
                value=format_number(getattr(body, key), 6),
                ideas=[[{key: round_up(web.module, 2)}]],
            )
    if body.spokes:
        free_area = _subtract_spokes(free_area, body.spokes, width)
        if len(_rounded_windows(free_area, web.module, width)) < body.spokes:
            fewer = [{"spokes": count} for count in (body.spokes - 1, body.spokes // 2, 3) if 2 <= count < body.spokes]
            thinner = [{key: round_down(size / 2, 2)} for key in ("spoke_width", "rim") if (size := getattr(body, key))]
            raise DesignError(
                "there is no room for so many windows between the hub and the rim",
                code="body-does-not-fit",
                key="spokes",
                value=body.spokes,
                ideas=[thinner or [*fewer, {"spokes": 0}]],
            )
    elif hole := _balancing_hole(free_area, web):
        return (hole,)
    windows = (
        _balancing_windows(free_area, web, width, bool(body.spokes))
        if body.balance
        else _rounded_windows(free_area, web.module, width)
    )
    if not body.spokes and (
        long_windows := [window for window in windows if subtended_angle(outer_loop(window)) > _MAX_WINDOW_ANGLE]
    ):
        # Support the rim by a spoke through the middle of the long window, and balance the gear again.
        angles = np.unwrap(np.angle(outer_loop(long_windows[0])))
        spoke_end = _crossing_length(free_area) * np.exp(0.5j * (angles.min() + angles.max()))
        spoke = shapely.LineString(to_xy(np.array([0, spoke_end]))).buffer(width / 2)
        windows = _balancing_windows(free_area.difference(spoke), web, width, False)
    return tuple(_fit_arc_profile(window, _ARC_FIT_TOLERANCE * web.module) for window in windows)


def _subtract_spokes(free_area: shapely.Geometry, count: int, width: float) -> shapely.Geometry:
    """Return the free area of the web without `count` radial spokes of some width.

    The first spoke lies where the web is narrowest, and the others divide the web into equal areas.
    """
    ray_length = _crossing_length(free_area)
    angles = np.arange(_RAY_COUNT) * TAU / _RAY_COUNT

    def rays(angles: Array) -> Array:
        return shapely.linestrings(to_xy(np.outer(ray_length * np.exp(1j * angles), [0, 1])))

    area_per_angle = _area_per_angle(free_area)
    first_ray = _narrowest_ray(area_per_angle)
    # Accumulate the area from the first spoke by the trapezoid rule, and place the others at equal fractions of it.
    from_first_ray = np.roll(area_per_angle, -first_ray)
    cumulative_area = np.cumsum(from_first_ray) - from_first_ray / 2 - from_first_ray[0] / 2
    angles_from_first = np.interp(np.arange(1, count) / count * area_per_angle.sum(), cumulative_area, angles)
    spokes = shapely.buffer(rays(angles[first_ray] + np.append(0, angles_from_first)), width / 2)
    return free_area.difference(shapely.union_all(spokes))


def _area_per_angle(area: shapely.Geometry) -> Array:
    """Return the area per radian along each of `_RAY_COUNT` evenly spaced rays from the axis, in mm².

    That is the sum of r²/2 where the ray leaves the area, less the same sum where it enters.
    """
    result = np.zeros(_RAY_COUNT)
    for loop in shapely.get_rings(shapely.orient_polygons(polygons_in(area))):
        points = from_xy(shapely.get_coordinates(loop))
        angles = np.angle(points)
        # For each vertex, this is the number of the next ray anticlockwise, counted on through any whole turns.
        next_ray = np.ceil(angles / TAU * _RAY_COUNT) + _RAY_COUNT * np.round((np.unwrap(angles) - angles) / TAU)
        crossing_counts = np.diff(next_ray).astype(int)
        side, index = ragged_indices(np.abs(crossing_counts))
        ray = np.minimum(next_ray[side], next_ray[side + 1]).astype(int) + index
        start, end = points[side], points[side + 1]
        across = cross(np.exp(1j * TAU / _RAY_COUNT * ray), end - start)
        radius = np.minimum(np.abs(cross(start, end) / (across + 1e-300)), np.maximum(np.abs(start), np.abs(end)))
        np.add.at(result, ray % _RAY_COUNT, np.sign(crossing_counts[side]) * radius**2 / 2)
    return result


def _narrowest_ray(area_per_angle: Array) -> int:
    """Return the index of the ray that crosses the least web.

    Of rays that tie, the one in the middle of a stretch without any web is taken, or else the first.
    """
    relative_area = np.round(area_per_angle / max(area_per_angle.max(), 1e-9), 3)
    # For each ray, count the rays within a quarter turn of it that cross any web.
    has_web = np.tile(area_per_angle > 0, 3)  # three turns, so that the count wraps round
    web_nearby = np.convolve(has_web, np.ones(_RAY_COUNT // 2 + 1), "same")[_RAY_COUNT : 2 * _RAY_COUNT]
    return int(np.lexsort([web_nearby, relative_area])[0])


def _rounded_windows(shape: shapely.Geometry, module: float, spoke_thickness: float) -> list[shapely.Polygon]:
    """Return the separate areas of `shape` with their corners rounded, the largest first.

    The shape is shrunk by the corner radius and then grown again. That parts a window in two at a narrow neck, and
    the smaller part is dropped if it would leave no sound wall between them.
    """
    radius = _CORNER_RADIUS * module
    windows: list[shapely.Polygon] = []
    for core in sorted(polygons_in(shape.buffer(-radius, _ARC_STEPS)), key=lambda core: -core.area):
        window = core.buffer(radius, _ARC_STEPS)
        if not shapely.dwithin(window, windows, 0.98 * min(spoke_thickness, _MIN_SPOKE_WIDTH * module)).any():
            windows.append(window)
    return windows


def _balancing_hole(free_area: shapely.Geometry, web: Web) -> ArcProfile | None:
    """Return one round hole that corrects an unbalance which is too slight for a window, such as a keyway's.

    Return None if the unbalance is negligible, or if no hole in the free area of the web can correct it.
    """
    max_radius = 1.5 * _CORNER_RADIUS * web.module
    moment = abs(web.unbalance)
    if moment < _NEGLIGIBLE_ECCENTRICITY * web.shape.area:
        return None
    heavy_direction = web.unbalance / moment
    ray = shapely.LineString(to_xy(_crossing_length(free_area) * heavy_direction * np.array([0, 1])))
    # These distances from the shaft bound the stretches of the ray on which the largest hole has room.
    distances = np.hypot(*shapely.get_coordinates(ray.intersection(free_area.buffer(-max_radius))).T)
    if not distances.size or moment > np.pi * max_radius**2 * distances.max():
        return None
    # The hole goes as near to the hub as it can, where it is larger and easier to drill.
    distance = float(np.clip(moment / (np.pi * max_radius**2), distances.min(), distances.max()))
    return ArcProfile.circle(2 * np.sqrt(moment / (np.pi * distance)), distance * heavy_direction)


def _crossing_length(free_area: shapely.Geometry) -> float:
    """Return a length in mm that is enough for a ray from the shaft to cross the whole web in any direction."""
    return 2 * float(np.abs(shapely.get_coordinates(free_area)).max(initial=1))


def _balancing_windows(
    free_area: shapely.Geometry, web: Web, spoke_thickness: float, has_spokes: bool
) -> list[shapely.Polygon]:
    """Return the windows that best balance the gear: the part of the free area that lies beyond a straight line.

    A gear with spokes keeps as much of its windows as it can, and one without gets windows that are as small as they
    can be. If no line improves the balance, the former keeps its whole windows and the latter gets none.
    """
    reach = _crossing_length(free_area)

    def windows_beyond(angle: float, offset: float) -> list[shapely.Polygon]:
        """Return the windows beyond the line whose normal is at `angle`, and which is `offset` mm from the shaft."""
        half_plane = np.exp(1j * angle) * (offset + reach * np.array([-1j, 2 - 1j, 2 + 1j, 1j]))
        area_beyond = free_area.intersection(shapely.Polygon(to_xy(half_plane)))
        windows = _rounded_windows(area_beyond, web.module, spoke_thickness)
        # A window that is open to one side only cannot encircle the hub, so its outer boundary is all of it.
        return [shapely.Polygon(window.exterior) for window in windows]

    def residual_unbalance(windows: list[shapely.Polygon]) -> complex:
        return web.unbalance - sum(window.area * complex(*window.centroid.coords[0]) for window in windows)

    initial_windows = _rounded_windows(free_area, web.module, spoke_thickness) if has_spokes else []
    if abs(initial_unbalance := residual_unbalance(initial_windows)) < _NEGLIGIBLE_ECCENTRICITY * free_area.area / 2:
        return initial_windows
    angle = float(np.angle(initial_unbalance))
    far_offset = -reach / 2 if has_spokes else reach / 2  # a line at the edge of the web, which changes next to nothing

    def unbalance_along_normal(offset: float) -> float:
        return (residual_unbalance(windows_beyond(angle, offset)) * np.exp(-1j * angle)).real

    # First solve for the offset alone. A line through the shaft removes the largest moment that any line can.
    initial_offset = (
        float(brentq(unbalance_along_normal, far_offset, 0.0, xtol=1e-3 * web.module))
        if unbalance_along_normal(0.0) < 0 < unbalance_along_normal(far_offset)
        else 0.0
    )
    # Then refine the angle and the offset together. The solver's steps are in proportion to its unknowns, so an offset
    # of 0 is counted from a distant origin. Otherwise rounding errors would decide where the line goes.
    origin = np.array([0.0, 0.0 if initial_offset else -reach / 10])
    bounds = np.array([[angle - 1.5, min(far_offset, 0.0) - 1e-9], [angle + 1.5, max(far_offset, 0.0) + 1e-9]])
    solution = least_squares(
        lambda line: to_xy(np.array(residual_unbalance(windows_beyond(*line + origin)) / abs(initial_unbalance))),
        [angle, initial_offset] - origin,
        bounds=bounds - origin,
        diff_step=1e-3,
        x_scale=[1, reach],
        max_nfev=12,
    )
    solved_windows = windows_beyond(*solution.x + origin)
    return min(initial_windows, solved_windows, key=lambda windows: abs(residual_unbalance(windows)))


def _fit_arc_profile(window: shapely.Polygon, tolerance: float) -> ArcProfile:
    """Return a profile of tangent arcs and lines that follows the window's outline to within `tolerance` mm."""
    loop = outer_loop(window)
    loop = np.append(loop, loop[0])
    vertex_s, piece_count = arc_lengths(loop), 8

    def evaluate(piece: Array, t: Array) -> tuple[Array, Array]:
        """Return points of the outline, and tangents from central differences that smooth over its corners."""
        s = (piece + t) / piece_count * vertex_s[-1]
        step = 20 * tolerance
        point, ahead, behind = (np.interp((s + offset) % vertex_s[-1], vertex_s, loop) for offset in (0, step, -step))
        return point, unit_vector(ahead - behind)

    corners, bulges = fit_biarcs(evaluate, piece_count, tolerance, tangent_tolerance=1e-4)
    return ArcProfile(tuple(corners), tuple(np.where(np.abs(bulges) < 1e-5, 0, bulges)))
