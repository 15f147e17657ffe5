"""The signed distance from many points to a finished outline.

The outline is divided into short segments, and over each one the true curve is approximated by a parabola. A k-d tree
finds the nearest vertex, and the distance is measured to the parabola over a segment beside that vertex.

The `reach` of a query is its search radius, in mm. A point with no vertex within reach is given a gap equal to it.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, cross, cyclic_next, dot, unit_vector
from ncg_cad.base.splines.band import Repetition
from ncg_cad.base.splines.contour import Contour

from .vertex_search import VertexSearch

_MAX_SEGMENT_LENGTH = 1 / 6  # in modules; with longer segments, the nearest vertex could be on the far side of a tooth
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


class OutlineDistance:
    """A closed outline, prepared for finding the signed distances from many points to it.

    The outline's polygon keeps within `tolerance` mm of the contour, and `module` limits the length of its segments.
    If the contour is known to have a `repetition`, it is prepared more quickly. The arrays have an item for each vertex
    in `points`, and for the segment that begins at that vertex.
    """

    def __init__(self, contour: Contour, tolerance: float, module: float, repetition: Repetition = Repetition()):  # noqa: B008
        repeat = contour.first_pieces(len(contour) // repetition.repeat_count)
        chords = np.abs(cyclic_next(contour.joints) - contour.joints)[: len(repeat)]
        segment_counts = np.maximum(
            repeat.segment_counts(tolerance, 3), np.ceil(chords / (_MAX_SEGMENT_LENGTH * module)).astype(int)
        )
        piece, t = repeat.parameter_grid(segment_counts)
        points, middles = repeat.at(piece, np.array([t, t + 0.5 / segment_counts[piece]]))
        segments = np.append(points[1:], points[0] * repetition.rotation) - points
        length, direction = np.maximum(np.abs(segments), 1e-12), unit_vector(segments)
        previous_direction = np.append(direction[-1] / repetition.rotation, direction[:-1])
        # The sagitta is how far the middle of the true curve stands out from the segment. It defines the parabola.
        sagitta = dot(contour.outward * direction, middles - points)
        is_corner = (t == 0) & (np.abs(cross(previous_direction, direction)) > _MIN_CORNER_ANGLE)

        self.contour = contour
        self.repetition = repetition
        self.repeat = repeat  # the pieces of the first repeat
        self.outward = contour.outward
        self.points = repetition.copy_points(points)
        self.segment_length = repetition.copy_values(length)
        self.segment_direction = repetition.copy_points(direction)
        self.sagitta = repetition.copy_values(sagitta)
        self.curvature = repetition.copy_values(8 * sagitta / length**2)
        self.vertex_normal = repetition.copy_points(self.outward * unit_vector(direction + previous_direction))
        self.is_corner = repetition.copy_values(is_corner)
        self.begins_at_corner = repetition.copy_values(is_corner[t == 0])  # this has an item for each piece
        self._vertex_search = VertexSearch(self.points, repetition)
        self.radius_range = self._vertex_search.radius_range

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

    def _project(self, points: Array, reach: float, mostly_far: bool) -> OutlineProjection:
        """Project each point that is within reach onto the parabola beside its nearest vertex, or onto that vertex."""
        point_index, vertex = self._vertex_search.nearest(points.ravel(), reach, mostly_far)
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
