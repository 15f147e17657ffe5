"""The pitch curve nearest to any closed outline that teeth can run on.

Write the curve as u(φ) = ln r. It runs if it is not too steep, which bounds u′, and if neither it nor
its mate is too sharp, which bounds u″. Both are linear in u, so the nearest curve is the solution of a
linear programme: minimise the area between the curve and a target radius on each ray. The bounds on u″
depend on the curve itself, and so the programme is solved a few times, each with those of the last.

How sharp is too sharp? The two pitch curves part with the relative curvature S = κ₁ + κ₂, so teeth of
module m are engaged over a length of about √(m/S). If the common tangent turns too far over that length,
the teeth sweep sideways through each other. That turning goes with (κ₁ − κ₂)/2, and so the limit is
|κ₁ − S/2| ≤ sharpness · √(S/m).
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.optimize import milp

from ncg_cad.base.numeric import TAU, Array, ArrayFunction, cross, from_xy, ragged_indices
from ncg_cad.base.polylines import (
    bounding_size,
    centroid,
    close_loop,
    enclosed_polygons,
    outer_loop,
    polygons_in,
    to_polygon,
)
from ncg_cad.pitch.curves import CurveRequirements

from .outline_to_polar import polar_loop, radius_spline

_RAY_COUNT = 180
_ITERATIONS = 4  # of the programme; the bounds have settled by then
_MIN_LOBE_RADIUS_MODULES = 3.5  # the least radius of a lobe on either gear, below which undercut takes the contact away
_RADIUS_BOUNDS = (0.3, 1.6)  # of the mean radius: room for a shaft in either gear


class ShapeLimits(NamedTuple):
    sharpness: float
    steepness: float  # the tangent of the angle between the curve and a circle about the shaft


# Each is tried with real teeth in turn. On silhouettes at 120 teeth, tips begin to collide at a sharpness of 0.55.
SHAPE_LIMITS = (
    ShapeLimits(0.48, 1.1),
    ShapeLimits(0.4, 1.0),
    ShapeLimits(0.3, 0.8),
    ShapeLimits(0.2, 0.55),
    ShapeLimits(0.1, 0.3),
)
_MODERATE_STEEPNESS = 0.82  # keeps 20° teeth under an operating pressure angle of 60°
_MIN_OVERLAP_GAIN = 0.01  # of likeness: a steeper curve must gain this much


@dataclass(frozen=True, eq=False)
class Silhouette:
    region: shapely.Polygon
    fit_cache: dict[object, ArrayFunction] = field(default_factory=dict)  # the pivot's search and the fit ask the same

    @classmethod
    def from_loop(cls, loop: Array) -> "Silhouette":
        """All that a loop encloses, even if it touches or crosses itself."""
        whole = shapely.union_all(enclosed_polygons([close_loop(loop)])).buffer(1e-6 * bounding_size(loop), 1)
        return cls(shapely.Polygon(polygons_in(whole)[0].exterior))

    @cached_property
    def _vertices(self) -> Array:
        return outer_loop(self.region.simplify(2e-4 * np.sqrt(self.region.area)))

    def overlap_fraction(self, radius: ArrayFunction, pivot: complex) -> float:
        """The area that it shares with a curve, over the area of either."""
        return self.overlap_with_loop(polar_loop(radius, 720) + pivot)

    def overlap_with_loop(self, loop: Array) -> float:
        curve = to_polygon(loop)
        shared = (self.region & curve).area
        return float(shared / (self.region.area + curve.area - shared))

    def target_radii(self, pivot: complex, rays: int) -> Array:
        """Per ray, the radius that covers the most of the silhouette and the least of what is outside it."""
        starts = self._vertices - pivot
        sides = np.roll(starts, -1) - starts
        ray = np.exp(1j * (np.arange(rays)[:, None] * TAU / rays + 1e-7))  # turned by a hair, to miss the corners
        left = cross(ray, starts) > 0
        on, side = np.nonzero(left != np.roll(left, -1, axis=1))  # the sides that cross each ray's line
        facing = cross(ray[on, 0], sides[side])
        distance = cross(starts[side], sides[side]) / facing
        order = np.lexsort((distance, on))
        order = order[distance[order] > 0]
        reach, leaves = np.zeros((2, rays, np.bincount(on[order]).max(initial=0) + 1))  # (ray, crossing)
        place = ragged_indices(np.bincount(on[order], minlength=rays))
        reach[place] = distance[order]
        leaves[place] = np.sign(facing[order])
        # Out to each crossing, the area inside less the area outside, per unit of angle.
        gain = np.cumsum(leaves * np.diff(reach**2, axis=1, prepend=0), axis=1)
        best = reach[np.arange(rays), gain.argmax(axis=1)]
        return np.maximum(best, 0.05 * np.sqrt(self.region.area))


def fit_silhouette(
    silhouette: Silhouette, pivot: complex, demand: CurveRequirements, limits: ShapeLimits
) -> ArrayFunction:
    """The radius about a pivot."""
    steep = _cached_fit(silhouette, pivot, demand, limits)
    if limits.steepness <= _MODERATE_STEEPNESS:
        return steep
    easy = _cached_fit(silhouette, pivot, demand, limits._replace(steepness=_MODERATE_STEEPNESS))
    return (
        steep
        if silhouette.overlap_fraction(steep, pivot) > silhouette.overlap_fraction(easy, pivot) + _MIN_OVERLAP_GAIN
        else easy
    )


def _cached_fit(
    silhouette: Silhouette, pivot: complex, demand: CurveRequirements, limits: ShapeLimits
) -> ArrayFunction:
    if (key := (pivot, demand, limits)) not in silhouette.fit_cache:
        silhouette.fit_cache[key] = _solve_fit(silhouette, pivot, demand, limits)
    return silhouette.fit_cache[key]


def _solve_fit(silhouette: Silhouette, pivot: complex, demand: CurveRequirements, limits: ShapeLimits) -> ArrayFunction:
    lobes = demand.ratio.denominator if demand.ratio else 1
    per_lobe = max(round(_RAY_COUNT / lobes), 8)
    # Turns such as 3:2 need a curve that repeats.
    target = np.median(silhouette.target_radii(pivot, lobes * per_lobe).reshape(lobes, per_lobe), axis=0)
    u = np.tile(_solve_linear_program(np.log(target), TAU / lobes / per_lobe, demand, limits, _ITERATIONS), lobes)
    # The programme's curvature jumps from one limit to the other. A slight blur eases that, and fills in the rays.
    orders = np.arange(len(u) // 2 + 1)
    dense = np.fft.irfft(np.fft.rfft(u) * np.exp(-0.5 * (1.2 * orders * TAU / len(u)) ** 2), 16 * len(u)) * 16
    return radius_spline(np.exp(dense + 1j * np.arange(len(dense)) * TAU / len(dense)))


def best_pivot(silhouette: Silhouette, demand: CurveRequirements) -> complex:
    """By a coarse search: the most promising points of a grid, and then steps from the best of those."""
    area, rays = silhouette.region, 60
    size = np.sqrt(area.area)
    middle = centroid(outer_loop(area))

    def likeness(pivot: complex, solved: bool = True) -> float:
        u = np.log(silhouette.target_radii(pivot, rays))
        u = (
            _solve_linear_program(u, TAU / rays, demand, SHAPE_LIMITS[0], 2)
            if solved
            else _limit_slope(u, SHAPE_LIMITS[0].steepness * TAU / rays)
        )
        return silhouette.overlap_with_loop(np.exp(u + 1j * np.arange(rays) * TAU / rays) + pivot)

    steps = np.linspace(-0.45, 0.45, 7)
    grid = (middle + size * (steps + 1j * steps[:, None])).ravel()
    deepest = from_xy(shapely.get_coordinates(shapely.maximum_inscribed_circle(area)))[0]
    inside = sorted(grid[shapely.contains_xy(area, grid.real, grid.imag)], key=lambda pivot: -likeness(pivot, False))
    scores = {pivot: likeness(pivot) for pivot in (middle, deepest, *inside[:3])}
    for step in (0.08, 0.04):
        best = max(scores, key=lambda pivot: scores[pivot])
        scores |= {pivot: likeness(pivot) for pivot in best + size * step * 1j ** np.arange(4)}
    best = complex(max(scores, key=lambda pivot: scores[pivot]))
    # The centroid stands unless the best is clearly better, which keeps a symmetrical drawing's gear symmetrical.
    own, rival = (
        silhouette.overlap_fraction(_cached_fit(silhouette, pivot, demand, SHAPE_LIMITS[0]), pivot)
        for pivot in (middle, best)
    )
    return best if rival > own + 0.003 else middle


def _limit_slope(u: Array, rise: float) -> Array:
    """Half-way between the highest curve under u and the lowest over it that rise no more than `rise` a step."""
    places = np.arange(len(u))
    apart = np.abs(places - places[:, None])
    slack = rise * np.minimum(apart, len(u) - apart)
    return ((u + slack).min(axis=1) + (u - slack).max(axis=1)) / 2


def _solve_linear_program(
    target: Array, step: float, demand: CurveRequirements, limits: ShapeLimits, rounds: int
) -> Array:
    """The periodic u within the limits that is nearest to a target, at even steps of the angle."""
    count = len(target)
    rows, matrix = _constraint_matrices(count, step)
    u = _limit_slope(target, limits.steepness * step)
    for _ in range(rounds):
        radius = np.exp(u)
        steep = np.full(count, limits.steepness)
        least_bend, most_bend = _second_derivative_bounds(
            radius, (np.roll(u, -1) - np.roll(u, 1)) / (2 * step), demand, limits
        )
        smallest, largest = (np.full(count, np.log(share * radius.mean())) for share in _RADIUS_BOUNDS)
        room_above = np.concatenate([steep, most_bend, largest]) - rows @ target
        room_below = rows @ target - np.concatenate([-steep, least_bend, smallest])
        area = (radius / radius.mean()) ** 2  # that a small change of u on each ray makes
        found = milp(np.tile(area, 2), constraints=(matrix, -room_below, room_above), options={"presolve": False})
        above, below = found.x.reshape(2, count)
        u = target + above - below
    return u


@lru_cache(maxsize=8)
def _constraint_matrices(count: int, step: float) -> tuple[sparse.csr_array, sparse.csc_array]:
    """The rows that give u′, -u″ and u; and the same for the unknowns: how far u is above its target, and below."""
    same = sparse.eye_array(count)
    ahead = sparse.eye_array(count, k=1) + sparse.eye_array(count, k=1 - count)
    rows = sparse.vstack([(ahead - same) / step, (2 * same - ahead - ahead.T) / step**2, same], format="csr")
    return rows, sparse.hstack([rows, -rows], format="csc")


def _second_derivative_bounds(
    radius: Array, slope: Array, demand: CurveRequirements, limits: ShapeLimits
) -> tuple[Array, Array]:
    """The least and the most -u″ on each ray, for a curve near to one of this radius and u′."""
    stretch = np.hypot(1, slope)  # length along the curve, per length along a circle
    module = 2 * float((radius * stretch).mean()) / demand.teeth
    sense = -1 if demand.internal else 1
    ratio = float(demand.ratio or 1)
    # The mate's speed is r/(A ∓ r), and its mean is 1/ratio; a few corrections of A come near enough to that.
    distance = radius.mean() * (ratio + sense)
    for _ in range(4):
        speed = radius / np.maximum(distance - sense * radius, 0.2 * radius.mean())
        distance *= (speed.mean() * ratio) ** 0.4
    relative = np.maximum(1 + sense * speed, 0.1) / (radius * stretch)
    turning = limits.sharpness * np.sqrt(relative / module)
    convex = 1 / (_MIN_LOBE_RADIUS_MODULES * module)
    most = np.minimum(relative / 2 + turning, convex)
    least = np.maximum(relative / 2 - turning, relative - convex)
    # The curvature is (1 + u′² - u″)/(r·stretch³). A circle is always allowed, so that there is a solution.
    low, high = (curvature * radius * stretch**3 - stretch**2 for curvature in (least, most))
    return np.minimum(low, -0.05), np.maximum(high, 0.05)
