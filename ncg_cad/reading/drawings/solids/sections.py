"""Cutting a solid with a plane, and closing the cut into shapes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
import trimesh
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import polygons_in
from ncg_cad.reading.drawings.areas import sort_by_area

_MAX_GAP = 0.25  # the widest gap in a section that is closed, as a fraction of the section's size


class Section(NamedTuple):
    """The section of a solid, on the x and y axes of its plane."""

    shapes: list[shapely.Polygon]  # the largest first; there are none if the plane misses, or the outline stays open
    bridges: list[shapely.LineString]  # the lines that close its gaps, where the surface has holes

    def gap_widths(self, shape: shapely.Polygon) -> list[float]:
        """Return the widths of the gaps that were closed in one shape's edges."""
        return [line.length for line in self.bridges if shape.boundary.dwithin(line.centroid, 1e-5 * shape.length)]


class Solid(NamedTuple):
    """A solid's surface as triangles, with a way to cut its true faces if the triangles only approximate them."""

    triangles: Array
    cut_faces: Callable[[Array, float], Array] | None = None  # gives segments, from a plane's normal and its offset

    def section(self, axes: Array, offset: float, is_exact: bool = True) -> Section:
        """Return the section at `offset` along the last of three `axes`. One that need not be exact is quicker."""
        if self.cut_faces and is_exact:
            return _close_section(self.cut_faces(axes[2], offset) @ axes[:2].T, decades=4)
        heights = self.triangles @ axes[2]
        crossing = self.triangles[(heights.min(axis=1) <= offset) & (offset <= heights.max(axis=1))]
        mesh = trimesh.Trimesh(crossing.reshape(-1, 3), np.arange(crossing.size // 3).reshape(-1, 3), process=False)
        segments = trimesh.intersections.mesh_plane(mesh, axes[2], offset * axes[2]) if len(crossing) else crossing
        return _close_section(np.asarray(segments) @ axes[:2].T, decades=6)


def _close_section(segments: Array, decades: int) -> Section:
    """Return the shapes that segments enclose. The axes are (segment, end, xy).

    Ends are welded within a power of ten that is so many `decades` below the section's size.
    """
    if len(segments) < 3:
        return Section([], [])
    tolerance = 10.0 ** np.floor(np.log10(np.ptp(segments, axis=(0, 1)).max()) - decades)
    segments = _weld_endpoints(segments, tolerance)
    ends, uses = np.unique(segments.reshape(-1, 2), axis=0, return_counts=True)
    loose_ends = ends[uses == 1]
    bridges = _bridge_gaps(loose_ends, _MAX_GAP * np.ptp(ends, axis=0).max())
    lines = shapely.union_all(shapely.linestrings(np.concatenate([segments, bridges])))
    polygons = polygons_in(shapely.build_area(lines))
    if len(loose_ends) > 2 * len(bridges):  # If the outline stays open, a bore in it must not be taken for the part.
        open_lines = lines - shapely.union_all(polygons).buffer(tolerance)
        if all(open_lines.convex_hull.contains(polygon) for polygon in polygons):
            return Section([], [])
    shapes = sort_by_area([polygon.simplify(tolerance / 50) for polygon in polygons])
    return Section(shapes, list(shapely.linestrings(bridges)))


def _weld_endpoints(segments: Array, tolerance: float) -> Array:
    """Return segments, with the axes (segment, end, xy), whose ends within `tolerance` of each other are made equal."""
    ends = segments.reshape(-1, 2)
    # Each end is replaced by its neighbour of lowest index, which may be itself.
    neighbors = cKDTree(ends).query(ends, k=4, distance_upper_bound=tolerance)[1]
    return ends[neighbors.min(axis=1)].reshape(segments.shape)


def _bridge_gaps(loose: Array, max_width: float) -> Array:
    """Return straight segments that join the loose ends of a section in pairs, where triangles are missing.

    Two loose ends are joined if each is the other's nearest. The axes are (segment, end, xy).
    """
    if len(loose) < 2:
        return np.empty((0, 2, 2))
    distances, nearest = (column[:, 1] for column in cKDTree(loose).query(loose, k=2))
    indices = np.arange(len(loose))
    is_joined = (nearest[nearest] == indices) & (indices < nearest) & (distances < max_width)
    return np.stack([loose[is_joined], loose[nearest[is_joined]]], axis=1)
