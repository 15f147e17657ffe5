"""Round the corners of a drawn loop, and remove its noise, so that teeth can follow it.

Corners are rounded by morphological closing and opening with discs, and noise is removed by a Gaussian filter along
the loop. Lengths are in mm.
"""

import numpy as np
import scipy  # its subpackages load on first use
import shapely

from ncg_cad.base.numeric import TAU, Array, bisect_largest, from_xy, to_xy
from ncg_cad.base.polylines import (
    close_loop,
    distances_to_loop,
    outer_loop,
    polygons_in,
    polyline_length,
    resample_loop,
    subdivide_loop,
    to_polygon,
    turning_angles,
)

_CORNER_ANGLE = np.radians(25)  # a vertex that turns less is taken for a sample of a smooth curve
_CONCAVE_RADIUS_FACTOR = 1.5  # a hollow needs this many times the radius, since the mate's lobe in it is tighter still
_NEGLIGIBLE_AREA = 0.01  # rounding may cut off pieces of up to this fraction of the area, and they are dropped


def subdivide_straight_sides(loop: Array) -> Array:
    """Return the loop with points added along the sides that are meant to be straight, so that no spline bows them.

    Those are the sides that end at a corner, or that are much longer than their neighbours.
    """
    lengths = np.abs(np.roll(loop, -1) - loop)
    turn = np.abs(turning_angles(loop))
    ends_at_corner = np.maximum(turn, np.roll(turn, -1)) > _CORNER_ANGLE
    # A chord of a smooth curve is about as long as its neighbours.
    is_long = (lengths > 4 * np.maximum(np.roll(lengths, 1), np.roll(lengths, -1))) & (lengths > lengths.sum() / 50)
    return subdivide_loop(
        loop, np.where(ends_at_corner | is_long, np.ceil(lengths / lengths.sum() * 1440), 1).astype(int)
    )


def expected_sagitta(loop: Array) -> float:
    """Return how far a smooth curve through a loop's points may be expected to stand off its sides, at the most."""
    lengths = np.abs(np.roll(loop, -1) - loop)
    turn = np.minimum(np.abs(turning_angles(loop)), _CORNER_ANGLE)
    return float((lengths * np.minimum(turn, np.roll(turn, -1))).max() / 8)


def is_ragged_from_rounding(loop: Array, rounding_step: float) -> bool:
    """Return whether a loop is ragged, and its points are so close that their rounding can be the cause."""
    lengths = np.abs(np.roll(loop, -1) - loop)
    radius = lengths.sum() / TAU
    return bool(
        0 < rounding_step < 0.06 * radius
        and rounding_step * radius > 0.25 * np.median(lengths) ** 2
        and is_ragged(loop)
    )


def is_ragged(loop: Array) -> bool:
    """Return whether a loop's curvature often rises and falls from point to point, as no drawn curve's does."""
    if len(loop) <= 24:
        return False
    lengths = np.abs(np.roll(loop, -1) - loop)
    curvature = 2 * turning_angles(loop) / (lengths + np.roll(lengths, 1))
    change = np.diff(curvature) * lengths.sum() / TAU  # as a multiple of the mean curvature
    is_reversal = (change[1:] * change[:-1] < 0) & (np.minimum(abs(change[1:]), abs(change[:-1])) > 0.25)
    return bool(is_reversal.mean() > 0.2)


def is_too_sharp(curve: Array, radius: float) -> bool:
    """Return whether a dense anticlockwise loop bends more tightly than `radius`, either way.

    The curvature is averaged over an eighth of that radius, since a tooth would not notice a shorter stretch.
    """
    sides = np.roll(curve, -1) - curve
    s = np.cumsum(np.abs(sides))
    heading = np.unwrap(np.angle(sides)) - TAU * s / s[-1]  # the full turn is taken off, so that this is periodic
    window = radius / 8
    turn = np.interp(s + window, s, heading, period=s[-1]) - heading + TAU * window / s[-1]
    return bool(np.abs(turn).max() > 1.05 * window / radius)


def round_corners(loop: Array, radius: float) -> Array | None:
    """Return a dense loop with the convex corners rounded to `radius`, and the concave ones to a larger radius.

    The hollows are first filled as far as the larger disc cannot reach from outside. What a disc of `radius` then
    reaches from inside is kept. The result is None if nothing is left, or if the shape falls apart.
    """
    concave_radius = _CONCAVE_RADIUS_FACTOR * radius
    polygon = shapely.make_valid(to_polygon(loop))
    pieces = polygons_in(polygon.buffer(concave_radius, 256).buffer(-concave_radius - radius, 256).buffer(radius, 256))
    if not pieces or sum(piece.area for piece in pieces[1:]) > _NEGLIGIBLE_AREA * pieces[0].area:
        return None
    rounded = outer_loop(pieces[0])
    # The blur eases each arc into its neighbours, so that the curvature has no steps.
    return _gaussian_blur(resample_loop(rounded, 16384), radius / 10 / polyline_length(close_loop(rounded)))[::8]


def smooth_loop(loop: Array, tolerance: float, corner_radius: float) -> Array:
    """Return a dense loop that is blurred as much as it can be while it stays within `tolerance` of the given one.

    Corners that are tighter than `corner_radius` may move further, since they are to be rounded anyway.
    """
    even_loop = resample_loop(loop, 4096)
    perimeter = polyline_length(close_loop(loop))
    check_points = np.concatenate([loop, even_loop[::4]])
    if (rounded := round_corners(even_loop[::2], corner_radius)) is not None:
        check_points = check_points[distances_to_loop(check_points, rounded) <= 2 * tolerance]

    def blur(sigma: float) -> Array:
        # A blur shrinks every bend. Adding back the blur of what it removed undoes that, but does not restore noise.
        blurred = _gaussian_blur(even_loop, sigma / perimeter)
        return 2 * blurred - _gaussian_blur(blurred, sigma / perimeter)

    def is_within_tolerance(sigma: float) -> bool:
        return bool(distances_to_loop(check_points, blur(sigma)).max(initial=0) <= tolerance)

    return blur(bisect_largest(is_within_tolerance, perimeter / 4096, corner_radius / 3))[::2]


def _gaussian_blur(even_loop: Array, sigma: float) -> Array:
    """Filter an evenly sampled loop with a Gaussian whose standard deviation is the fraction `sigma` of its length."""
    return from_xy(
        scipy.ndimage.gaussian_filter1d(to_xy(even_loop), sigma * len(even_loop), axis=0, mode="wrap", truncate=6)
    )
