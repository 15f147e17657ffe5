"""Polylines, as arrays of complex points. A loop is a closed polyline without its closing point."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from .numeric import Array, arc_lengths, dot, from_xy, ragged_indices, to_xy


def close_loop(loop: Array) -> Array:
    """The polyline that goes round a loop and back to its first point."""
    return np.append(loop, loop[0])


def bounding_size(points: Array) -> float:
    """The longer side of the box round some points."""
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def polyline_length(polyline: Array) -> float:
    return float(np.abs(np.diff(polyline)).sum())


def to_polygon(loop: Array) -> shapely.Polygon:
    return shapely.Polygon(to_xy(loop))


def centroid(loop: Array) -> complex:
    return complex(*to_polygon(loop).centroid.coords[0])


def outer_loop(shape: shapely.Polygon) -> Array:
    """A polygon's outer edge, anticlockwise."""
    return from_xy(shapely.get_coordinates(shapely.orient_polygons(shape).exterior))[:-1]


def polygons_in(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The separate areas of any geometry, the largest first."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return sorted((part for part in parts if part.geom_type == "Polygon" and part.area), key=lambda part: -part.area)


def enclosed_polygons(polylines: list[Array]) -> list[shapely.Polygon]:
    """The areas that polylines fence in, whether they meet at their ends or cross."""
    network = shapely.union_all([shapely.LineString(to_xy(points)) for points in polylines])
    return polygons_in(shapely.polygonize(shapely.get_parts(network)))


def turning_angles(loop: Array) -> Array:
    """The angle through which a loop turns at each of its points, anticlockwise positive."""
    sides = np.roll(loop, -1) - loop
    return np.angle(sides * np.roll(sides, 1).conj())


def subdivide_loop(loop: Array, pieces: Array) -> Array:
    """The loop with side k cut into `pieces[k]` equal parts."""
    side, step = ragged_indices(pieces)
    return loop[side] + (np.roll(loop, -1) - loop)[side] * step / pieces[side]


def resample_loop(loop: Array, count: int) -> Array:
    along = arc_lengths(close_loop(loop))
    return np.interp(np.linspace(0, along[-1], count, endpoint=False), along, close_loop(loop))


class LoopProjection(NamedTuple):
    """The nearest places on a loop's sides, by point."""

    segment: Array
    fraction: Array  # of the way along it
    point: Array


class LoopProjector:
    """Finds the nearest places on a loop. Its long sides are cut up first, unless it is taken `as_it_is`."""

    def __init__(self, loop: Array, skip_subdivision: bool = False):
        sides = np.abs(np.roll(loop, -1) - loop)
        # Once no side is long, the nearest place is on a side that begins or ends at one of the nearest corners.
        pieces = np.maximum(np.ceil(2000 * sides / sides.sum()), 1).astype(int) if not skip_subdivision else None
        self.vertices = loop if pieces is None else subdivide_loop(loop, pieces)
        self._tree = cKDTree(to_xy(self.vertices))

    def project(self, points: Array) -> LoopProjection:
        corners, nearest = self.vertices, self._tree.query(to_xy(points), k=2)[1]  # (point, 2)
        first = np.hstack([nearest, nearest - 1]) % len(corners)  # (point, side)
        start = corners[first]
        side = corners[(first + 1) % len(corners)] - start
        offset = points[:, None] - start
        share = np.clip(dot(side, offset) / np.maximum(np.abs(side) ** 2, 1e-300), 0, 1)
        best = np.arange(len(points)), np.abs(offset - share * side).argmin(axis=1)
        return LoopProjection(first[best], share[best], start[best] + share[best] * side[best])


def distances_to_loop(points: Array, loop: Array) -> Array:
    """The distance from each point to the nearest place on a loop's sides."""
    return np.abs(points - LoopProjector(loop).project(points).point)


def hausdorff_distance(first: Array, second: Array) -> float:
    """The farthest that either of two loops strays from the other, along its sides as well as at its points."""
    return max(
        float(distances_to_loop(np.concatenate([own, resample_loop(own, 2000)]), other).max())
        for own, other in ((first, second), (second, first))
    )
