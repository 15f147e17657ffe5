"""Convert a drawn loop into a radius against the angle about a pivot, and check that it is star-shaped about that."""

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

_MIN_CORNER_RADIUS_MODULES = 4.0  # the tightest radius of curvature that teeth follow well, in modules
_RINGING_TOLERANCE = 0.003  # of the drawing's size: how far a spline may swing off the sides next to a corner


@dataclass(frozen=True, eq=False)
class TracedOutline:
    """A drawn outline after its noise has been smoothed, but before its corners are rounded. Lengths are in mm."""

    loop: Array  # in the drawing's frame
    pivot: complex  # in the drawing's frame
    radius: ArrayFunction | None  # about the pivot; None if a ray meets the loop twice, or if no spline follows it
    smoothing: float = 0.0  # how far the outline was allowed to move to shed noise

    @cached_property
    def curve(self) -> Array:
        """The outline's points with the pivot at the origin: dense samples of `radius`, or else the loop's."""
        return self.loop - self.pivot if self.radius is None else polar_loop(self.radius, 4096)

    @cached_property
    def inradius(self) -> float:
        """The radius of the largest circle that fits inside the outline."""
        polygon = polygons_in(shapely.make_valid(to_polygon(self.curve)))[0]
        return float(shapely.maximum_inscribed_circle(polygon).length)

    def module(self, teeth: int) -> float:
        """Return roughly the module of this many teeth round the outline."""
        return polyline_length(self.curve) / np.pi / teeth

    def min_corner_radius(self, teeth: int) -> float:
        """Return the default corner radius: the tightest that the teeth follow well, if the outline has room for it."""
        return min(_MIN_CORNER_RADIUS_MODULES * self.module(teeth), 0.6 * self.inradius)


def trace_outline(drawing: Drawing, pivot: complex | None, smoothing: float, teeth: int) -> TracedOutline:
    """Return a drawing's outline with its noise removed, and with its polar form if it has one.

    The default pivot is the centroid. The outline may move by `smoothing` mm. If that is 0, only the rounding of its
    coordinates is smoothed away, and only where that would make it ripple.
    """
    polygon = subdivide_straight_sides(drawing.loop)
    bow_allowance = 3 * expected_sagitta(polygon)  # a smooth curve through the points may stand this far off the sides
    if not smoothing:
        polar_fit = _fit_radius(polygon, pivot, 0.0, 1.5 * drawing.resolution)
        is_already_smoothed = polar_fit is not None and polar_fit[0].data is not None
        if is_already_smoothed or not is_ragged_from_rounding(drawing.loop, drawing.rounding_step):
            if polar_fit:
                fit, center = polar_fit
                deviation = hausdorff_distance(polar_loop(fit.function, 4096) + center, polygon)
                if deviation <= bow_allowance + _RINGING_TOLERANCE * bounding_size(polygon):
                    return TracedOutline(polygon, center, fit.function)
            return TracedOutline(polygon, centroid(polygon) if pivot is None else pivot, None)
        smoothing = drawing.rounding_step
    # One short series for the whole loop is the best guess, if it keeps to the sides as well as to the points.
    if (polar_fit := _fit_radius(drawing.loop, pivot, smoothing, 0.0)) and polar_fit[0].max_residual <= smoothing:
        fit, center = polar_fit
        curve = polar_loop(fit.function, 4096) + center
        if hausdorff_distance(curve, polygon) <= 1.25 * smoothing + bow_allowance:
            return TracedOutline(curve, center, fit.function, smoothing)
    # No series fits, so the loop itself is blurred.
    center = centroid(polygon) if pivot is None else pivot
    loop = smooth_loop(polygon, smoothing, TracedOutline(polygon, center, None).min_corner_radius(teeth))
    return TracedOutline(loop, center, None if find_overhang(loop, center) else radius_spline(loop - center), smoothing)


def _fit_radius(
    loop: Array, pivot: complex | None, smoothing: float, resolution: float
) -> tuple[FittedFunction, complex] | None:
    """Return the fit of a loop's radius against the angle, and the pivot that it is about: by default the centroid.

    The fit aims to be within `smoothing` mm or, if that is 0, within the coordinates' last decimal place, `resolution`.
    The result is None if the loop is not star-shaped about the pivot.
    """
    center = centroid(loop) if pivot is None else pivot
    if find_overhang(loop, center, noise=smoothing):
        return None

    def fit_about(center: complex) -> FittedFunction:
        phi, radii = _to_polar(loop - center)
        return fit_series(phi, radii, True, smoothing) if smoothing else fit_to_resolution(phi, radii, True, resolution)

    if pivot is None:  # move to the smooth curve's centroid, which that of its polygon only approaches
        center += centroid(polar_loop(fit_about(center).function, 16384))
    return (fit_about(center), center) if np.isfinite(center) else None


def radius_spline(loop: Array) -> ArrayFunction:
    """Return the radius against the angle, as a spline through a dense loop that is star-shaped about the origin."""
    return fit_to_resolution(*_to_polar(loop), True, 0.0).function


def _to_polar(loop: Array) -> tuple[Array, Array]:
    """Return the polar angles of a loop's points, sorted from 0 to 2π and without repeats, and the radii there."""
    phi, indices = np.unique(np.angle(loop) % TAU, return_index=True)
    return phi, np.abs(loop[indices])


def polar_loop(radius: ArrayFunction, count: int) -> Array:
    """Return `count` points of a polar curve about the origin, at even angles anticlockwise from +X."""
    phi = np.arange(count) * TAU / count
    return radius(phi) * np.exp(1j * phi)


@dataclass(frozen=True)
class Overhang:
    """The reason why a loop is not star-shaped about a pivot."""

    position: complex | None  # where the loop turns back; None if the pivot is outside it


def find_overhang(loop: Array, pivot: complex, noise: float = 0.0) -> Overhang | None:
    """Return where an anticlockwise loop turns back as seen from the pivot, or None if every ray meets it just once.

    A loop may go back by up to twice its `noise`, in mm, since smoothing removes that.
    """
    angle = np.unwrap(np.angle(close_loop(loop) - pivot))
    if abs(angle[-1] - angle[0] - TAU) > 1:
        return Overhang(None)
    next_points = np.roll(loop, -1)
    backtrack = (np.maximum.accumulate(angle) - angle)[1:] * np.abs(next_points - pivot)
    is_star_shaped = backtrack.max() <= 2 * noise if noise else np.diff(angle).min() > 1e-9
    if is_star_shaped:
        return None
    return Overhang(complex(next_points[np.diff(angle).argmin()]))


def kernel_center(loop: Array) -> complex | None:
    """Return the best pivot about which an anticlockwise loop is star-shaped, or None if there is no usable one.

    It is the Chebyshev centre of the polygon's kernel: the point that is deepest inside the half-planes of all sides.
    """
    normals = -1j * unit_vector(np.roll(loop, -1) - loop)
    offsets = cross(loop, 1j * normals)
    # The unknowns are x, y and the depth, which is maximised subject to normal·(x, y) + depth ≤ offset for each side.
    result = linprog([0, 0, -1], np.column_stack([to_xy(normals), np.ones(len(loop))]), offsets, bounds=(None, None))
    return complex(*result.x[:2]) if result.success and result.x[2] > 1e-3 * np.ptp(loop.real) else None
