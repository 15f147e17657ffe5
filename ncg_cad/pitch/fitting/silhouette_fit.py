"""Find the pitch curve nearest to any closed outline on which teeth can run, by sequential linear programming.

Write the curve as u(φ) = ln r. Teeth run on it if it is not too steep, which bounds u′, and if neither it nor
its mate is too sharp, which bounds u″. Both are linear in u, so the nearest curve is the solution of a
linear programme: minimise the area between the curve and a target radius on each ray. The bounds on u″
depend on the curve itself, so the programme is solved a few times, each with the bounds of the last solution.

The limit on sharpness has this reason. The two pitch curves part with the relative curvature S = κ₁ + κ₂, so teeth of
module m are engaged over a length of about √(m/S). If the common tangent turns too far over that length,
the teeth sweep sideways through each other. That turning is proportional to (κ₁ − κ₂)/2, and so the limit is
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

_RAY_COUNT = 180  # the number of angles in a turn at which u is solved
_ITERATIONS = 4  # the bounds have settled after the programme is solved this many times
# The smallest radius of curvature of a lobe on either gear, in modules. Below it, undercut takes the contact away.
_MIN_LOBE_RADIUS_MODULES = 3.5
_RADIUS_BOUNDS = (0.3, 1.6)  # multiples of the mean radius, which leave room for a shaft in each gear


class ShapeLimits(NamedTuple):
    """How sharp and how steep a fitted pitch curve may be."""

    sharpness: float  # the factor in |κ₁ − S/2| ≤ sharpness · √(S/m), which the module's docstring explains
    steepness: float  # the largest |u′|: the tangent of the angle between the curve and a circle about the shaft


# These are tried in turn with real teeth. On silhouettes with 120 teeth, tips begin to collide at a sharpness of 0.55.
SHAPE_LIMITS = (
    ShapeLimits(0.48, 1.1),
    ShapeLimits(0.4, 1.0),
    ShapeLimits(0.3, 0.8),
    ShapeLimits(0.2, 0.55),
    ShapeLimits(0.1, 0.3),
)
_MODERATE_STEEPNESS = 0.82  # this keeps 20° teeth under an operating pressure angle of 60°
_MIN_OVERLAP_GAIN = 0.01  # a steeper curve is used only if it raises the overlap fraction by more than this


@dataclass(frozen=True, eq=False)
class Silhouette:
    """The area that a pitch curve is fitted to, in the drawing's frame and in mm."""

    region: shapely.Polygon
    # The fits that have been solved, since the search for the pivot and the final fit ask for some of the same.
    fit_cache: dict[object, ArrayFunction] = field(default_factory=dict)

    @classmethod
    def from_loop(cls, loop: Array) -> "Silhouette":
        """Return all the area that a loop encloses, even if the loop touches or crosses itself."""
        union = shapely.union_all(enclosed_polygons([close_loop(loop)])).buffer(1e-6 * bounding_size(loop), 1)
        return cls(shapely.Polygon(polygons_in(union)[0].exterior))

    @cached_property
    def _vertices(self) -> Array:
        """The corners of the slightly simplified outline, anticlockwise."""
        return outer_loop(self.region.simplify(2e-4 * np.sqrt(self.region.area)))

    def overlap_fraction(self, radius: ArrayFunction, pivot: complex) -> float:
        """Return the intersection over union of the silhouette and a polar curve about the pivot."""
        return self.overlap_with_loop(polar_loop(radius, 720) + pivot)

    def overlap_with_loop(self, loop: Array) -> float:
        """Return the area common to the silhouette and a loop, over the area of their union."""
        polygon = to_polygon(loop)
        common_area = (self.region & polygon).area
        return float(common_area / (self.region.area + polygon.area - common_area))

    def target_radii(self, pivot: complex, ray_count: int) -> Array:
        """Return the radius to aim for on each of some evenly spaced rays from the pivot, starting at +X.

        A ray may cross the outline several times. Its target is the crossing that takes in the most area of the
        silhouette, less the area outside it.
        """
        vertices = self._vertices - pivot
        sides = np.roll(vertices, -1) - vertices
        # The rays are turned very slightly, so that they miss the vertices.
        rays = np.exp(1j * (np.arange(ray_count)[:, None] * TAU / ray_count + 1e-7))
        is_left = cross(rays, vertices) > 0
        ray_index, side_index = np.nonzero(is_left != np.roll(is_left, -1, axis=1))  # where a side crosses a ray's line
        facing = cross(rays[ray_index, 0], sides[side_index])  # positive where the ray leaves the silhouette
        distance = cross(vertices[side_index], sides[side_index]) / facing
        # Sort the crossings outwards along each ray, drop those behind the pivot, and lay them out as (ray, crossing).
        order = np.lexsort((distance, ray_index))
        order = order[distance[order] > 0]
        crossing_radii, exit_signs = np.zeros((2, ray_count, np.bincount(ray_index[order]).max(initial=0) + 1))
        cells = ragged_indices(np.bincount(ray_index[order], minlength=ray_count))
        crossing_radii[cells] = distance[order]
        exit_signs[cells] = np.sign(facing[order])
        # Out to each crossing, this is proportional to the area inside the silhouette less the area outside it.
        net_area = np.cumsum(exit_signs * np.diff(crossing_radii**2, axis=1, prepend=0), axis=1)
        best_radii = crossing_radii[np.arange(ray_count), net_area.argmax(axis=1)]
        return np.maximum(best_radii, 0.05 * np.sqrt(self.region.area))


def fit_silhouette(
    silhouette: Silhouette, pivot: complex, requirements: CurveRequirements, limits: ShapeLimits
) -> ArrayFunction:
    """Return the radius about the pivot of the curve within the limits that is nearest to the silhouette.

    A curve of moderate steepness is preferred, unless the full steepness overlaps the silhouette clearly better.
    """
    steep_fit = _cached_fit(silhouette, pivot, requirements, limits)
    if limits.steepness <= _MODERATE_STEEPNESS:
        return steep_fit
    moderate_fit = _cached_fit(silhouette, pivot, requirements, limits._replace(steepness=_MODERATE_STEEPNESS))
    return (
        steep_fit
        if silhouette.overlap_fraction(steep_fit, pivot)
        > silhouette.overlap_fraction(moderate_fit, pivot) + _MIN_OVERLAP_GAIN
        else moderate_fit
    )


def _cached_fit(
    silhouette: Silhouette, pivot: complex, requirements: CurveRequirements, limits: ShapeLimits
) -> ArrayFunction:
    """Return the result of `_solve_fit`, from the silhouette's cache if it is there."""
    if (key := (pivot, requirements, limits)) not in silhouette.fit_cache:
        silhouette.fit_cache[key] = _solve_fit(silhouette, pivot, requirements, limits)
    return silhouette.fit_cache[key]


def _solve_fit(
    silhouette: Silhouette, pivot: complex, requirements: CurveRequirements, limits: ShapeLimits
) -> ArrayFunction:
    """Solve the linear programme about one pivot, and return its solution as a smooth radius against the angle."""
    lobes = requirements.ratio.denominator if requirements.ratio else 1
    rays_per_lobe = max(round(_RAY_COUNT / lobes), 8)
    # Turns such as 3:2 need a curve that repeats, so one lobe is fitted to the median of the lobes' targets.
    target = np.median(silhouette.target_radii(pivot, lobes * rays_per_lobe).reshape(lobes, rays_per_lobe), axis=0)
    u = np.tile(
        _solve_linear_program(np.log(target), TAU / lobes / rays_per_lobe, requirements, limits, _ITERATIONS), lobes
    )
    # The solution's curvature jumps from one limit to the other. A slight Gaussian blur eases that, and the longer
    # inverse FFT interpolates between the rays.
    orders = np.arange(len(u) // 2 + 1)
    dense_u = np.fft.irfft(np.fft.rfft(u) * np.exp(-0.5 * (1.2 * orders * TAU / len(u)) ** 2), 16 * len(u)) * 16
    return radius_spline(np.exp(dense_u + 1j * np.arange(len(dense_u)) * TAU / len(dense_u)))


def best_pivot(silhouette: Silhouette, requirements: CurveRequirements) -> complex:
    """Return the pivot about which a fitted curve overlaps the silhouette best, as far as a coarse search can find.

    It tries the centroid, the centre of the largest inscribed circle and the three most promising points of a grid,
    and then takes two rounds of compass steps from the best.
    """
    region, ray_count = silhouette.region, 60
    size = np.sqrt(region.area)
    middle = centroid(outer_loop(region))

    def overlap_about(pivot: complex, solves_program: bool = True) -> float:
        """Return the overlap fraction of a coarse fit or, more quickly, of a curve whose slope alone is limited."""
        u = np.log(silhouette.target_radii(pivot, ray_count))
        u = (
            _solve_linear_program(u, TAU / ray_count, requirements, SHAPE_LIMITS[0], 2)
            if solves_program
            else _limit_slope(u, SHAPE_LIMITS[0].steepness * TAU / ray_count)
        )
        return silhouette.overlap_with_loop(np.exp(u + 1j * np.arange(ray_count) * TAU / ray_count) + pivot)

    offsets = np.linspace(-0.45, 0.45, 7)
    grid = (middle + size * (offsets + 1j * offsets[:, None])).ravel()
    incenter = from_xy(shapely.get_coordinates(shapely.maximum_inscribed_circle(region)))[0]
    ranked_points = sorted(
        grid[shapely.contains_xy(region, grid.real, grid.imag)], key=lambda pivot: -overlap_about(pivot, False)
    )
    overlaps = {pivot: overlap_about(pivot) for pivot in (middle, incenter, *ranked_points[:3])}
    for step in (0.08, 0.04):
        best = max(overlaps, key=lambda pivot: overlaps[pivot])
        overlaps |= {pivot: overlap_about(pivot) for pivot in best + size * step * 1j ** np.arange(4)}
    best = complex(max(overlaps, key=lambda pivot: overlaps[pivot]))
    # The centroid is kept unless the best is clearly better, so that a symmetrical drawing gives a symmetrical gear.
    centroid_overlap, best_overlap = (
        silhouette.overlap_fraction(_cached_fit(silhouette, pivot, requirements, SHAPE_LIMITS[0]), pivot)
        for pivot in (middle, best)
    )
    return best if best_overlap > centroid_overlap + 0.003 else middle


def _limit_slope(u: Array, max_rise: float) -> Array:
    """Return periodic samples near to `u` that change by at most `max_rise` from one to the next.

    They are half-way between the highest such samples that are under `u` and the lowest that are over it.
    """
    indices = np.arange(len(u))
    separation = np.abs(indices - indices[:, None])
    max_difference = max_rise * np.minimum(separation, len(u) - separation)
    return ((u + max_difference).min(axis=1) + (u - max_difference).max(axis=1)) / 2


def _solve_linear_program(
    target: Array, angle_step: float, requirements: CurveRequirements, limits: ShapeLimits, iterations: int
) -> Array:
    """Return the periodic u = ln r within the limits that differs least in area from a target u.

    Both are sampled every `angle_step` radians. The unknowns are how far u is above the target on each ray and how far
    below, which are never negative, and which make the absolute difference linear.
    """
    count = len(target)
    operator, constraint_matrix = _constraint_matrices(count, angle_step)
    u = _limit_slope(target, limits.steepness * angle_step)
    for _ in range(iterations):
        radius = np.exp(u)
        max_slope = np.full(count, limits.steepness)
        min_convexity, max_convexity = _second_derivative_bounds(
            radius, (np.roll(u, -1) - np.roll(u, 1)) / (2 * angle_step), requirements, limits
        )
        min_u, max_u = (np.full(count, np.log(factor * radius.mean())) for factor in _RADIUS_BOUNDS)
        # The constraints bound u′, the convexity -u″, and u. These are the margins that the target leaves to them.
        upper_margin = np.concatenate([max_slope, max_convexity, max_u]) - operator @ target
        lower_margin = operator @ target - np.concatenate([-max_slope, min_convexity, min_u])
        area_weights = (radius / radius.mean()) ** 2  # a small change of u on a ray sweeps an area in proportion to r²
        result = milp(
            np.tile(area_weights, 2),
            constraints=(constraint_matrix, -lower_margin, upper_margin),
            options={"presolve": False},
        )
        above, below = result.x.reshape(2, count)
        u = target + above - below
    return u


@lru_cache(maxsize=8)
def _constraint_matrices(count: int, angle_step: float) -> tuple[sparse.csr_array, sparse.csc_array]:
    """Return the finite-difference matrix from periodic samples of u to u′, -u″ and u, one after the other.

    The second result is the same matrix for the programme's unknowns: how far u is above its target, and how far below.
    """
    identity = sparse.eye_array(count)
    shift = sparse.eye_array(count, k=1) + sparse.eye_array(count, k=1 - count)
    operator = sparse.vstack(
        [(shift - identity) / angle_step, (2 * identity - shift - shift.T) / angle_step**2, identity], format="csr"
    )
    return operator, sparse.hstack([operator, -operator], format="csc")


def _second_derivative_bounds(
    radius: Array, du_dphi: Array, requirements: CurveRequirements, limits: ShapeLimits
) -> tuple[Array, Array]:
    """Return the lower and upper bound of -u″ on each ray, for curves near to one with this radius and u′.

    They keep the sharpness within its limit, and the lobes of both gears wide enough for their teeth.
    """
    stretch = np.hypot(1, du_dphi)  # the length along the curve, per length along a circle
    module = 2 * float((radius * stretch).mean()) / requirements.teeth
    rotation_sense = -1 if requirements.internal else 1
    ratio = float(requirements.ratio or 1)
    # The mate's speed is r/(A ∓ r), and its mean must be 1/ratio. A few corrections of A come near enough to that.
    center_distance = radius.mean() * (ratio + rotation_sense)
    for _ in range(4):
        speed = radius / np.maximum(center_distance - rotation_sense * radius, 0.2 * radius.mean())
        center_distance *= (speed.mean() * ratio) ** 0.4
    relative_curvature = np.maximum(1 + rotation_sense * speed, 0.1) / (radius * stretch)  # S = κ₁ + κ₂
    max_imbalance = limits.sharpness * np.sqrt(relative_curvature / module)  # of |κ₁ − S/2|
    max_lobe_curvature = 1 / (_MIN_LOBE_RADIUS_MODULES * module)  # of κ₁, and of κ₂ = S − κ₁
    max_curvature = np.minimum(relative_curvature / 2 + max_imbalance, max_lobe_curvature)
    min_curvature = np.maximum(relative_curvature / 2 - max_imbalance, relative_curvature - max_lobe_curvature)
    # The curvature is (1 + u′² - u″)/(r·stretch³). A circle is always allowed, so that there is a solution.
    lower, upper = (curvature * radius * stretch**3 - stretch**2 for curvature in (min_curvature, max_curvature))
    return np.minimum(lower, -0.05), np.maximum(upper, 0.05)
