"""The signed distance from many points to a finished outline.

The outline is divided into short segments, and over each one the true curve is approximated by a parabola. A k-d tree
finds the nearest vertex, and the distance is measured to the parabola over a segment beside that vertex.

The `reach` of a query is its search radius, in mm. A point with no vertex within reach is given a gap equal to it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, cross, cyclic_next, cyclic_previous, dot, to_xy, unit_vector
from ncg_cad.base.splines.contour import Contour

_MAX_SEGMENT_LENGTH = 1 / 6  # in modules; with longer segments, the nearest vertex could be on the far side of a tooth
_MAX_GRID_SIZE = 768  # the most cells along either side of a proximity grid
_MIN_CORNER_ANGLE = 0.3  # a joint at which the outline turns by more radians than this has no single normal


class NearestPoints(NamedTuple):
    """The gap from each query point to an outline, with the outline's shape at the nearest point."""

    gap: Array  # in mm, and negative inside the material; it is `reach` where nothing is near
    normal: Array  # a unit vector out of the material; it is 0 where nothing is near or the nearest point is a corner
    curvature: Array  # in 1/mm, and positive where the material is convex; it is 0 where nothing is near


class OutlineProjection(NamedTuple):
    """The query points that are within reach of an outline, each with its place over the nearest segment."""

    point_index: Array  # the point's index among all the query points, flattened
    gap: Array  # in mm, and negative inside the material
    vertex: Array  # the index of the nearest vertex
    segment: Array  # the index of the nearest segment, which begins or ends at that vertex
    is_over_segment: Array  # if false, the point is beyond the segment's end, and its gap is measured to the vertex
    slope: Array  # the slope of the parabola under the point, relative to the segment

    def select(self, point_indices: Array) -> "OutlineProjection":
        """Return the projections of some of the points within reach, given their indices among all the query points."""
        rows = np.searchsorted(self.point_index, point_indices)
        return OutlineProjection(*(column[rows] for column in self))


class _ProximityGrid:
    """A grid of square cells, which are marked wherever they may come within `reach` mm of some vertices.

    Looking a point up in it costs far less than a search of the tree. The grid wraps round if a gear is larger than it,
    which can only mark more points than necessary.
    """

    def __init__(self, vertices: Array, reach: float):
        self.cell_size = reach / 2
        extent = max(np.ptp(vertices.real), np.ptp(vertices.imag))
        self.size = min(int(extent / self.cell_size) + 8, _MAX_GRID_SIZE)
        self.marked = np.zeros((self.size, self.size), dtype=bool)
        self.marked[self._cell_indices(vertices)] = True
        for _ in range(2):  # spread the marks along one axis, and then along the other
            for _ in range(2):  # two cells make up the reach
                self.marked |= cyclic_next(self.marked) | cyclic_previous(self.marked)
            self.marked = self.marked.T.copy()

    def _cell_indices(self, points: Array) -> tuple[Array, Array]:
        """Return the x and the y index of the cell that holds each point, wrapped round the grid."""
        indices = np.floor(points.view(float) / self.cell_size).astype(int)  # x and y alternate
        indices -= indices // self.size * self.size  # this is several times as fast as %
        return indices[::2], indices[1::2]

    def may_be_near(self, points: Array) -> Array:
        """Return False for each point that is certainly out of reach of every vertex, and True for the others."""
        return self.marked[self._cell_indices(points)]


class OutlineDistance:
    """A closed outline, prepared for finding the signed distances from many points to it.

    The outline's polygon keeps within `tolerance` mm of the contour, and `module` limits the length of its segments.
    The arrays have an item for each vertex in `points`, and for the segment that begins at that vertex.
    """

    def __init__(self, contour: Contour, tolerance: float, module: float):
        joints = contour.joints
        max_length = _MAX_SEGMENT_LENGTH * module
        segment_counts = np.maximum(
            contour.segment_counts(tolerance, 3), np.ceil(np.abs(cyclic_next(joints) - joints) / max_length).astype(int)
        )
        piece, t = contour.parameter_grid(segment_counts)
        self.contour = contour
        self.points = contour.at(piece, t)
        self.outward = contour.outward
        segments = cyclic_next(self.points) - self.points
        self.segment_length = np.maximum(np.abs(segments), 1e-12)
        self.segment_direction = unit_vector(segments)
        # The sagitta is how far the middle of the true curve stands out from the segment. It defines the parabola.
        to_middle = contour.at(piece, t + 0.5 / segment_counts[piece]) - self.points
        self.sagitta = dot(self.outward * self.segment_direction, to_middle)
        self.curvature = 8 * self.sagitta / self.segment_length**2
        previous_direction = cyclic_previous(self.segment_direction)
        self.vertex_normal = self.outward * unit_vector(self.segment_direction + previous_direction)
        self.is_corner = (t == 0) & (np.abs(cross(previous_direction, self.segment_direction)) > _MIN_CORNER_ANGLE)
        self.begins_at_corner = self.is_corner[t == 0]  # this array has an item for each piece of the contour
        self.tree = cKDTree(to_xy(self.points), balanced_tree=False)
        self.radius_range = np.abs(self.points).min(), np.abs(self.points).max()  # from the origin of the gear's frame
        self._proximity_grids: dict[float, _ProximityGrid] = {}  # by reach

    def gaps(self, points: Array, reach: float, mostly_far: bool = False) -> Array:
        """Return the signed distance in mm from each point to the outline, which is negative inside the material.

        A point with no vertex within `reach` gets the value `reach`, even if it is deep inside. `mostly_far` says that
        most points are out of reach. It affects only the speed.
        """
        return self.gaps_and_projection(points, reach, mostly_far)[0]

    def gaps_and_projection(
        self, points: Array, reach: float, mostly_far: bool = False
    ) -> tuple[Array, OutlineProjection]:
        """Return the `gaps` of all the points, and the projections onto the outline of those that are within reach."""
        projection = self._project(points, reach, mostly_far)
        return _scatter(points, projection.point_index, projection.gap, reach), projection

    def normals(self, projection: OutlineProjection) -> Array:
        """Return the outline's unit normal out of the material under each projected point, or 0 at a corner."""
        parabola_normal = unit_vector(self.outward - projection.slope) * self.segment_direction[projection.segment]
        vertex_normal = np.where(self.is_corner[projection.vertex], 0, self.vertex_normal[projection.vertex])
        return np.where(projection.is_over_segment, parabola_normal, vertex_normal)

    def nearest(self, points: Array, reach: float, mostly_far: bool = False) -> NearestPoints:
        """Return the `gaps` of the points, with the outline's normal and curvature under each of them."""
        gap, projection = self.gaps_and_projection(points, reach, mostly_far)
        normal = _scatter(points, projection.point_index, self.normals(projection), 0)
        return NearestPoints(
            gap, normal, curvature=_scatter(points, projection.point_index, self.curvature[projection.segment], 0)
        )

    def _nearest_vertices(self, points: Array, reach: float, mostly_far: bool) -> tuple[Array, Array]:
        """Return the indices of the points that have a vertex within reach, and the index of the nearest for each."""
        candidates = np.arange(len(points))
        if mostly_far and len(points) > len(self.points):  # Fewer points would not repay making the grid.
            if reach not in self._proximity_grids:
                self._proximity_grids[reach] = _ProximityGrid(self.points, reach)
            candidates = np.flatnonzero(self._proximity_grids[reach].may_be_near(points))
        distance, vertex = self.tree.query(to_xy(points[candidates]), distance_upper_bound=reach)
        return candidates[distance < reach], vertex[distance < reach]

    def _project(self, points: Array, reach: float, mostly_far: bool) -> OutlineProjection:
        """Project each point that is within reach onto the parabola beside its nearest vertex, or onto that vertex."""
        point_index, vertex = self._nearest_vertices(points.ravel(), reach, mostly_far)
        near_points = points.ravel()[point_index]
        from_vertex = near_points - self.points[vertex]
        # In the vertex's frame, the real part points out of the material and the imaginary part along the outline.
        # The sign of the latter chooses the segment before the vertex or the one after it.
        in_vertex_frame = from_vertex * self.vertex_normal[vertex].conj()
        segment = vertex - (in_vertex_frame.imag * self.outward.imag > 0)
        in_segment_frame = (near_points - self.points[segment]) * self.segment_direction[segment].conj()
        length = self.segment_length[segment]
        t = in_segment_frame.real / length  # from 0 to 1 along the segment
        bulge = 4 * self.sagitta[segment]  # the parabola stands bulge * t * (1 - t) above the segment
        is_over_segment = (t >= 0) & (t <= 1)
        slope = bulge * (1 - 2 * t) / length
        gap_to_parabola = (in_segment_frame.imag * self.outward.imag - bulge * t * (1 - t)) / np.sqrt(1 + slope**2)
        gap_to_vertex = np.copysign(np.abs(from_vertex), in_vertex_frame.real)
        return OutlineProjection(
            point_index,
            np.where(is_over_segment, gap_to_parabola, gap_to_vertex),
            vertex,
            segment,
            is_over_segment,
            slope,
        )


def _scatter(points: Array, flat_index: Array, values: Array, fill_value: float) -> Array:
    """Return an array in the shape of `points`, with `values` at the flat indices and `fill_value` elsewhere."""
    result = np.full(points.size, fill_value, dtype=values.dtype)
    result[flat_index] = values
    return result.reshape(points.shape)
