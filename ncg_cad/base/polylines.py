"""Tools for polylines, which are arrays of complex points.

A loop is a closed polyline whose first point is not repeated at its end. Its side k runs from point k to the next.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from .numeric import Array, arc_lengths, dot, from_xy, ragged_indices, to_xy


def close_loop(loop: Array) -> Array:
    """Return the loop with its first point repeated at its end."""
    return np.append(loop, loop[0])


def bounding_size(points: Array) -> float:
    """Return the longer side of the points' axis-aligned bounding box."""
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def polyline_length(polyline: Array) -> float:
    return float(np.abs(np.diff(polyline)).sum())


def to_polygon(loop: Array) -> shapely.Polygon:
    return shapely.Polygon(to_xy(loop))


def centroid(loop: Array) -> complex:
    """Return the centroid of the area that a loop encloses."""
    return complex(*to_polygon(loop).centroid.coords[0])


def outer_loop(shape: shapely.Polygon) -> Array:
    """Return a polygon's outer boundary as an anticlockwise loop."""
    return from_xy(shapely.get_coordinates(shapely.orient_polygons(shape).exterior))[:-1]


def polygons_in(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """Return the separate polygons of any geometry, the largest first. Whatever has no area is left out."""
    parts = shapely.get_parts(shapely.get_parts(shape))  # twice, since a collection may hold multipolygons
    return sorted((part for part in parts if part.geom_type == "Polygon" and part.area), key=lambda part: -part.area)


def enclosed_polygons(polylines: list[Array]) -> list[shapely.Polygon]:
    """Return the areas that the polylines enclose, the largest first. The polylines may meet at their ends or cross."""
    network = shapely.union_all([shapely.LineString(to_xy(points)) for points in polylines])
    return polygons_in(shapely.polygonize(shapely.get_parts(network)))


def turning_angles(loop: Array) -> Array:
    """Return the angle through which a loop turns at each of its points, in radians and positive anticlockwise."""
    sides = np.roll(loop, -1) - loop
    return np.angle(sides * np.roll(sides, 1).conj())


def subdivide_loop(loop: Array, counts: Array) -> Array:
    """Return the loop with side k divided into `counts[k]` equal parts."""
    side, step = ragged_indices(counts)
    return loop[side] + (np.roll(loop, -1) - loop)[side] * step / counts[side]


def resample_loop(loop: Array, count: int) -> Array:
    """Return `count` points at equal steps of arc length round a loop, starting at its first point."""
    s = arc_lengths(close_loop(loop))
    return np.interp(np.linspace(0, s[-1], count, endpoint=False), s, close_loop(loop))


class LoopProjection(NamedTuple):
    """The points of a loop that are nearest to some other points. Each array has one item for each of those."""

    segment: Array  # the index of the nearest side, among the sides of `LoopProjector.vertices`
    fraction: Array  # the position along that side, from 0 to 1
    point: Array  # the nearest point itself


class LoopProjector:
    """A k-d tree of a loop's vertices, which finds the nearest points on the loop's sides.

    Only the sides at the two nearest vertices are searched, which is reliable if no side is long. So the sides are
    first divided into parts of at most 1/2000 of the perimeter, unless `skip_subdivision` is set.
    """

    def __init__(self, loop: Array, skip_subdivision: bool = False):
        lengths = np.abs(np.roll(loop, -1) - loop)
        counts = np.maximum(np.ceil(2000 * lengths / lengths.sum()), 1).astype(int) if not skip_subdivision else None
        self.vertices = loop if counts is None else subdivide_loop(loop, counts)
        self._tree = cKDTree(to_xy(self.vertices))

    def project(self, points: Array) -> LoopProjection:
        """Return the nearest point of the loop to each of `points`."""
        vertices, nearest = self.vertices, self._tree.query(to_xy(points), k=2)[1]  # (point, 2)
        # The candidates are the four sides that begin or end at those vertices, with axes (point, candidate).
        candidates = np.hstack([nearest, nearest - 1]) % len(vertices)
        start = vertices[candidates]
        side = vertices[(candidates + 1) % len(vertices)] - start
        offset = points[:, None] - start
        fraction = np.clip(dot(side, offset) / np.maximum(np.abs(side) ** 2, 1e-300), 0, 1)
        best = np.arange(len(points)), np.abs(offset - fraction * side).argmin(axis=1)
        return LoopProjection(candidates[best], fraction[best], start[best] + fraction[best] * side[best])


def distances_to_loop(points: Array, loop: Array) -> Array:
    """Return the distance from each point to the nearest point on a loop's sides."""
    return np.abs(points - LoopProjector(loop).project(points).point)


def hausdorff_distance(first: Array, second: Array) -> float:
    """Return the largest distance from either loop to the other, sampled at its vertices and at 2000 further points."""
    return max(
        float(distances_to_loop(np.concatenate([loop, resample_loop(loop, 2000)]), other).max())
        for loop, other in ((first, second), (second, first))
    )


def farthest_points(points: Array) -> Array:
    """Return the two points that are farthest apart, between which calipers measure the greatest length."""
    hull = from_xy(shapely.get_coordinates(shapely.multipoints(to_xy(points)).convex_hull))
    along = (hull[:, None] * np.exp(-1j * np.linspace(0, np.pi, 720, endpoint=False))).real
    pairs = hull[np.column_stack([along.argmin(axis=0), along.argmax(axis=0)])]
    return pairs[np.abs(np.diff(pairs)).argmax()]


def polygon_corners(loop: Array) -> Array:
    """Return the points of a loop without those that only divide a straight side."""
    return loop[np.abs(turning_angles(loop)) > 0.002]
