"""From a drawn loop to the radius against the angle, about a pivot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.optimize import linprog

from ncg_cad.base.numeric import TAU, Array, ArrayFunction, cross, to_xy, unit_vector
from ncg_cad.base.polylines import (
    bounding_size,
    centroid,
    close_loop,
    hausdorff_distance,
    polygons_in,
    polyline_length,
    to_polygon,
)
from ncg_cad.reading.drawings.drawing import Drawing

from .corners import expected_sagitta, is_ragged_from_rounding, smooth_loop, subdivide_straight_sides
from .smoothing import FittedFunction, fit_series, fit_to_resolution

_MIN_CORNER_RADIUS_MODULES = 4.0  # the tightest radius that teeth follow well
_RINGING_TOLERANCE = 0.003  # of the size: how far a spline may swing off the sides next to a corner


@dataclass(frozen=True, eq=False)
class TracedOutline:
    """What a drawing means, before its corners are rounded. Points are in the drawing's frame."""

    loop: Array
    pivot: complex
    radius: ArrayFunction | None  # None if some ray from the pivot meets the loop twice, or no spline follows it
    smoothing: float = 0.0

    @cached_property
    def curve(self) -> Array:
        """Dense points about the pivot."""
        return self.loop - self.pivot if self.radius is None else polar_loop(self.radius, 4096)

    @cached_property
    def inradius(self) -> float:
        shape = polygons_in(shapely.make_valid(to_polygon(self.curve)))[0]
        return float(shapely.maximum_inscribed_circle(shape).length)

    def module(self, teeth: int) -> float:
        return polyline_length(self.curve) / np.pi / teeth

    def min_corner_radius(self, teeth: int) -> float:
        return min(_MIN_CORNER_RADIUS_MODULES * self.module(teeth), 0.6 * self.inradius)


def trace_outline(drawing: Drawing, pivot: complex | None, smoothing: float, teeth: int) -> TracedOutline:
    """The default pivot is the centroid."""
    sides = subdivide_straight_sides(drawing.loop)
    bow = 3 * expected_sagitta(sides)
    if not smoothing:
        found = _fit_radius(sides, pivot, 0.0, 1.5 * drawing.resolution)
        already_smoothed = found is not None and found[0].data is not None
        if already_smoothed or not is_ragged_from_rounding(drawing.loop, drawing.rounding_step):
            if found and hausdorff_distance(
                polar_loop(found[0].function, 4096) + found[1], sides
            ) <= bow + _RINGING_TOLERANCE * bounding_size(sides):
                return TracedOutline(sides, found[1], found[0].function)
            return TracedOutline(sides, centroid(sides) if pivot is None else pivot, None)
        smoothing = drawing.rounding_step
    # One short series for the whole loop is the best guess, if it keeps to the sides as well as to the points.
    if (found := _fit_radius(drawing.loop, pivot, smoothing, 0.0)) and found[0].max_residual <= smoothing:
        curve = polar_loop(found[0].function, 4096) + found[1]
        if hausdorff_distance(curve, sides) <= 1.25 * smoothing + bow:
            return TracedOutline(curve, found[1], found[0].function, smoothing)
    about = centroid(sides) if pivot is None else pivot
    loop = smooth_loop(sides, smoothing, TracedOutline(sides, about, None).min_corner_radius(teeth))
    return TracedOutline(loop, about, None if find_overhang(loop, about) else radius_spline(loop - about), smoothing)


def _fit_radius(
    loop: Array, pivot: complex | None, smoothing: float, resolution: float
) -> tuple[FittedFunction, complex] | None:
    about = centroid(loop) if pivot is None else pivot
    if find_overhang(loop, about, noise=smoothing):
        return None

    def fit(about: complex) -> FittedFunction:
        phi, radii = _to_polar(loop - about)
        return fit_series(phi, radii, True, smoothing) if smoothing else fit_to_resolution(phi, radii, True, resolution)

    if pivot is None:  # the curve's own centroid, which its polygon only approaches
        about += centroid(polar_loop(fit(about).function, 16384))
    return (fit(about), about) if np.isfinite(about) else None


def radius_spline(loop: Array) -> ArrayFunction:
    """The spline through a dense loop that is star-shaped about the origin."""
    return fit_to_resolution(*_to_polar(loop), True, 0.0).function


def _to_polar(loop: Array) -> tuple[Array, Array]:
    phi, first = np.unique(np.angle(loop) % TAU, return_index=True)
    return phi, np.abs(loop[first])


def polar_loop(radius: ArrayFunction, count: int) -> Array:
    phi = np.arange(count) * TAU / count
    return radius(phi) * np.exp(1j * phi)


@dataclass(frozen=True)
class Overhang:
    position: complex | None  # where the loop turns back; None if the pivot is outside it


def find_overhang(loop: Array, pivot: complex, noise: float = 0.0) -> Overhang | None:
    """Every ray from the pivot must meet the loop once, apart from noise that smoothing removes."""
    angle = np.unwrap(np.angle(close_loop(loop) - pivot))
    if abs(angle[-1] - angle[0] - TAU) > 1:
        return Overhang(None)
    ahead = np.roll(loop, -1)
    back = (np.maximum.accumulate(angle) - angle)[1:] * np.abs(ahead - pivot)
    if back.max() <= 2 * noise if noise else np.diff(angle).min() > 1e-9:
        return None
    return Overhang(complex(ahead[np.diff(angle).argmin()]))


def kernel_center(loop: Array) -> complex | None:
    """The pivot that sees every side most squarely: the point deepest inside all of their half-planes, if any is."""
    outward = -1j * unit_vector(np.roll(loop, -1) - loop)
    bounds = cross(loop, 1j * outward)
    best = linprog([0, 0, -1], np.column_stack([to_xy(outward), np.ones(len(loop))]), bounds, bounds=(None, None))
    return complex(*best.x[:2]) if best.success and best.x[2] > 1e-3 * np.ptp(loop.real) else None
