"""Round the corners of a drawn loop, and shed its noise, so that teeth can follow it."""

import numpy as np
import scipy  # whose packages load on first use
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

_CORNER_ANGLE = np.radians(25)  # a gentler vertex is taken for a sample of a smooth curve
_CONCAVE_RADIUS_FACTOR = 1.5  # a hollow needs a larger radius, since the mate's lobe in it is tighter still
_NEGLIGIBLE_AREA = 0.01  # of the area: a smaller piece that rounding cuts off is let go


def subdivide_straight_sides(loop: Array) -> Array:
    """Fill in the sides that are meant to be straight, so that a spline does not bow them."""
    sides = np.abs(np.roll(loop, -1) - loop)
    turn = np.abs(turning_angles(loop))
    at_a_corner = np.maximum(turn, np.roll(turn, -1)) > _CORNER_ANGLE
    # A chord of a smooth curve is about as long as its neighbours.
    long = (sides > 4 * np.maximum(np.roll(sides, 1), np.roll(sides, -1))) & (sides > sides.sum() / 50)
    return subdivide_loop(loop, np.where(at_a_corner | long, np.ceil(sides / sides.sum() * 1440), 1).astype(int))


def expected_sagitta(loop: Array) -> float:
    """How far a smooth curve through a loop's points may be expected to stand off its sides."""
    sides = np.abs(np.roll(loop, -1) - loop)
    turn = np.minimum(np.abs(turning_angles(loop)), _CORNER_ANGLE)
    return float((sides * np.minimum(turn, np.roll(turn, -1))).max() / 8)


def is_ragged_from_rounding(loop: Array, grain: float) -> bool:
    """Whether a loop's points are so close that their rounding to `grain` makes it ragged."""
    sides = np.abs(np.roll(loop, -1) - loop)
    radius = sides.sum() / TAU
    return bool(0 < grain < 0.06 * radius and grain * radius > 0.25 * np.median(sides) ** 2 and is_ragged(loop))


def is_ragged(loop: Array) -> bool:
    """Whether its curvature rises and falls at every other point, as no drawn curve's does."""
    if len(loop) <= 24:
        return False
    sides = np.abs(np.roll(loop, -1) - loop)
    curvature = 2 * turning_angles(loop) / (sides + np.roll(sides, 1))
    change = np.diff(curvature) * sides.sum() / TAU  # over the mean curvature
    reversals = (change[1:] * change[:-1] < 0) & (np.minimum(abs(change[1:]), abs(change[:-1])) > 0.25)
    return bool(reversals.mean() > 0.2)


def is_too_sharp(curve: Array, radius: float) -> bool:
    """Whether a dense curve is tighter than `radius` over any stretch that a tooth would notice."""
    sides = np.roll(curve, -1) - curve
    s = np.cumsum(np.abs(sides))
    heading = np.unwrap(np.angle(sides)) - TAU * s / s[-1]  # less the full turn, so that it is periodic
    window = radius / 8
    turn = np.interp(s + window, s, heading, period=s[-1]) - heading + TAU * window / s[-1]
    return bool(np.abs(turn).max() > 1.05 * window / radius)


def round_corners(loop: Array, radius: float) -> Array | None:
    """What a disc of `radius` reaches from inside, once the hollows are filled from outside; None if it falls apart."""
    hollow = _CONCAVE_RADIUS_FACTOR * radius
    shape = shapely.make_valid(to_polygon(loop))
    pieces = polygons_in(shape.buffer(hollow, 256).buffer(-hollow - radius, 256).buffer(radius, 256))
    if not pieces or sum(piece.area for piece in pieces[1:]) > _NEGLIGIBLE_AREA * pieces[0].area:
        return None
    ring = outer_loop(pieces[0])
    # The blur eases each arc into its neighbours, so that the curvature has no steps.
    return _gaussian_blur(resample_loop(ring, 16384), radius / 10 / polyline_length(close_loop(ring)))[::8]


def smooth_loop(loop: Array, allowed: float, corner_radius: float) -> Array:
    """The loop blurred as much as `allowed` permits, away from the corners, which are to be rounded anyway."""
    even = resample_loop(loop, 4096)
    perimeter = polyline_length(close_loop(loop))
    held = np.concatenate([loop, even[::4]])
    if (cornerless := round_corners(even[::2], corner_radius)) is not None:
        held = held[distances_to_loop(held, cornerless) <= 2 * allowed]

    def blur(width: float) -> Array:
        # A blur shrinks every bend. Adding back the blur of what it took undoes that, but not the loss of the noise.
        once = _gaussian_blur(even, width / perimeter)
        return 2 * once - _gaussian_blur(once, width / perimeter)

    def is_close(width: float) -> bool:
        return bool(distances_to_loop(held, blur(width)).max(initial=0) <= allowed)

    return blur(bisect_largest(is_close, perimeter / 4096, corner_radius / 3))[::2]


def _gaussian_blur(even: Array, width: float) -> Array:
    """`width` is the standard deviation, as a share of the way round."""
    return from_xy(scipy.ndimage.gaussian_filter1d(to_xy(even), width * len(even), axis=0, mode="wrap", truncate=6))
