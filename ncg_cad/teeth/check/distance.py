"""Signed distance from many points to a finished outline.

The outline is cut into short sides, each with the parabola that the true curve makes over it.
A tree finds the nearest vertex, and the distance is measured to the parabola beside that.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, cross, cyclic_next, cyclic_previous, dot, to_xy, unit_vector
from ncg_cad.base.parallel import core_count, parallel_map
from ncg_cad.base.splines.contour import Contour

_MAX_SEGMENT_LENGTH = 1 / 6  # modules; with longer ones the nearest vertex could be across a tooth
_POINTS_PER_THREAD = 6000  # fewer are not worth starting one for
_MAX_GRID_SIZE = 768  # squares
_MIN_CORNER_ANGLE = 0.3  # radians: a joint that turns by more has no one normal


class NearestPoints(NamedTuple):
    gap: Array  # negative inside the material; `reach` where nothing is near
    normal: Array  # out of the material; 0 where nothing is near or the nearest point is a corner
    curvature: Array  # positive where the material is convex


class OutlineProjection(NamedTuple):
    """The points that are near the outline, each with its place over the nearest side."""

    point_index: Array  # its index among all the points, flattened
    gap: Array
    vertex: Array
    segment: Array
    is_over_segment: Array  # or else it is off the side's end, and nearest to the vertex
    slope: Array  # of the parabola under it, against the side

    def select(self, some: Array) -> "OutlineProjection":
        """The feet of some of the near points, given by their index among all points."""
        rows = np.searchsorted(self.point_index, some)
        return OutlineProjection(*(column[rows] for column in self))


class _ProximityGrid:
    """A grid of squares, marked wherever they come within `reach` of some vertices.

    Looking a point up costs far less than a search of the tree. The grid wraps round a gear that is larger
    than it, which can only mark more points than need be.
    """

    def __init__(self, vertices: Array, reach: float):
        self.cell_size = reach / 2
        extent = max(np.ptp(vertices.real), np.ptp(vertices.imag))
        self.size = min(int(extent / self.cell_size) + 8, _MAX_GRID_SIZE)
        self.marked = np.zeros((self.size, self.size), dtype=bool)
        self.marked[self._cell_indices(vertices)] = True
        for _ in range(2):  # down the columns, and then along the rows
            for _ in range(2):  # two squares make the reach
                self.marked |= cyclic_next(self.marked) | cyclic_previous(self.marked)
            self.marked = self.marked.T.copy()

    def _cell_indices(self, points: Array) -> tuple[Array, Array]:
        squares = np.floor(points.view(float) / self.cell_size).astype(int)
        squares -= squares // self.size * self.size  # several times as fast as %
        return squares[::2], squares[1::2]

    def may_be_near(self, points: Array) -> Array:
        return self.marked[self._cell_indices(points)]


class OutlineDistance:
    """Arrays have an item for each vertex, and for the side that begins there."""

    def __init__(self, contour: Contour, tolerance: float, module: float):
        ends = contour.joints
        step = _MAX_SEGMENT_LENGTH * module
        counts = np.maximum(
            contour.segment_counts(tolerance, 3), np.ceil(np.abs(cyclic_next(ends) - ends) / step).astype(int)
        )
        piece, t = contour.parameter_grid(counts)
        self.contour = contour
        self.points = contour.at(piece, t)
        self.outward = contour.outward
        sides = cyclic_next(self.points) - self.points
        self.segment_length = np.maximum(np.abs(sides), 1e-12)
        self.segment_direction = unit_vector(sides)
        middle = contour.at(piece, t + 0.5 / counts[piece]) - self.points
        self.sagitta = dot(self.outward * self.segment_direction, middle)
        self.curvature = 8 * self.sagitta / self.segment_length**2
        before = cyclic_previous(self.segment_direction)
        self.vertex_normal = self.outward * unit_vector(self.segment_direction + before)
        self.is_corner = (t == 0) & (np.abs(cross(before, self.segment_direction)) > _MIN_CORNER_ANGLE)
        self.begins_at_corner = self.is_corner[t == 0]  # per piece
        self.tree = cKDTree(to_xy(self.points), balanced_tree=False)
        self.radius_range = np.abs(self.points).min(), np.abs(self.points).max()
        self._proximity_grids: dict[float, _ProximityGrid] = {}

    def _query(self, rows: Array, reach: float) -> tuple[Array, Array]:
        """In threads of our own: with SciPy's `workers`, Ctrl-C during a query crashes the process."""
        query = partial(self.tree.query, distance_upper_bound=reach)
        if (threads := min(core_count(), len(rows) // _POINTS_PER_THREAD)) < 2:
            return query(rows)
        distances, vertices = zip(*parallel_map(query, np.array_split(rows, threads)), strict=True)
        return np.concatenate(distances), np.concatenate(vertices)

    def gaps(self, points: Array, reach: float, mostly_far: bool = False) -> Array:
        """Negative inside the material; `reach` where nothing is near. `mostly_far` only bears on the speed."""
        return self.gaps_and_projection(points, reach, mostly_far)[0]

    def gaps_and_projection(
        self, points: Array, reach: float, mostly_far: bool = False
    ) -> tuple[Array, OutlineProjection]:
        feet = self._project(points, reach, mostly_far)
        return _scatter(points, feet.point_index, feet.gap, reach), feet

    def normals(self, feet: OutlineProjection) -> Array:
        """Out of the material; 0 at a corner."""
        over_side = unit_vector(self.outward - feet.slope) * self.segment_direction[feet.segment]
        at_vertex = np.where(self.is_corner[feet.vertex], 0, self.vertex_normal[feet.vertex])
        return np.where(feet.is_over_segment, over_side, at_vertex)

    def nearest(self, points: Array, reach: float, mostly_far: bool = False) -> NearestPoints:
        """The gaps, with the shape of the outline under each point."""
        gap, feet = self.gaps_and_projection(points, reach, mostly_far)
        normal = _scatter(points, feet.point_index, self.normals(feet), 0)
        return NearestPoints(gap, normal, curvature=_scatter(points, feet.point_index, self.curvature[feet.segment], 0))

    def _nearest_vertices(self, points: Array, reach: float, mostly_far: bool) -> tuple[Array, Array]:
        """The indices of the points that have a vertex within reach, and of those vertices."""
        tried = np.arange(len(points))
        if mostly_far:
            if reach not in self._proximity_grids:
                self._proximity_grids[reach] = _ProximityGrid(self.points, reach)
            tried = np.flatnonzero(self._proximity_grids[reach].may_be_near(points))
        distance, vertex = self._query(to_xy(points[tried]), reach)
        return tried[distance < reach], vertex[distance < reach]

    def _project(self, points: Array, reach: float, mostly_far: bool) -> OutlineProjection:
        index, vertex = self._nearest_vertices(points.ravel(), reach, mostly_far)
        near = points.ravel()[index]
        offset = near - self.points[vertex]
        # Of the vertex's two sides, the one that the point lies further along.
        across = offset * self.vertex_normal[vertex].conj()  # out of the material, and along the outline
        side = vertex - (across.imag * self.outward.imag > 0)
        local = (near - self.points[side]) * self.segment_direction[side].conj()
        length = self.segment_length[side]
        t = local.real / length  # from 0 to 1 along that side
        bulge = 4 * self.sagitta[side]
        is_over_side = (t >= 0) & (t <= 1)
        tilt = bulge * (1 - 2 * t) / length
        to_parabola = (local.imag * self.outward.imag - bulge * t * (1 - t)) / np.sqrt(1 + tilt**2)
        to_vertex = np.copysign(np.abs(offset), across.real)
        return OutlineProjection(
            index, np.where(is_over_side, to_parabola, to_vertex), vertex, side, is_over_side, tilt
        )


def _scatter(points: Array, index: Array, values: Array, elsewhere: float) -> Array:
    """An array in the shape of the points, with values at some of them."""
    every = np.full(points.size, elsewhere, dtype=values.dtype)
    every[index] = values
    return every.reshape(points.shape)
