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

_LONGEST_SIDE = 1 / 6  # modules; with longer ones the nearest vertex could be across a tooth
_POINTS_PER_THREAD = 6000  # fewer are not worth starting one for
_WIDEST_GRID = 768  # squares
_CORNER = 0.3  # radians: a joint that turns by more has no one normal


class Nearest(NamedTuple):
    gap: Array  # negative inside the material; `reach` where nothing is near
    normal: Array  # out of the material; 0 where nothing is near or the nearest point is a corner
    curvature: Array  # positive where the material is convex


class Feet(NamedTuple):
    """The points that are near the outline, each with its place over the nearest side."""

    among: Array  # its index among all the points, flattened
    gap: Array
    vertex: Array
    side: Array
    is_over_side: Array  # or else it is off the side's end, and nearest to the vertex
    tilt: Array  # of the parabola under it, against the side

    def of(self, some: Array) -> "Feet":
        """The feet of some of the near points, given by their index among all points."""
        rows = np.searchsorted(self.among, some)
        return Feet(*(column[rows] for column in self))


class _Vicinity:
    """A grid of squares, marked wherever they come within `reach` of some vertices.

    Looking a point up costs far less than a search of the tree. The grid wraps round a gear that is larger
    than it, which can only mark more points than need be.
    """

    def __init__(self, vertices: Array, reach: float):
        self.square = reach / 2
        extent = max(np.ptp(vertices.real), np.ptp(vertices.imag))
        self.size = min(int(extent / self.square) + 8, _WIDEST_GRID)
        self.marked = np.zeros((self.size, self.size), dtype=bool)
        self.marked[self._squares(vertices)] = True
        for _ in range(2):  # down the columns, and then along the rows
            for _ in range(2):  # two squares make the reach
                self.marked |= cyclic_next(self.marked) | cyclic_previous(self.marked)
            self.marked = self.marked.T.copy()

    def _squares(self, points: Array) -> tuple[Array, Array]:
        squares = np.floor(points.view(float) / self.square).astype(int)
        squares -= squares // self.size * self.size  # several times as fast as %
        return squares[::2], squares[1::2]

    def may_hold(self, points: Array) -> Array:
        return self.marked[self._squares(points)]


class Boundary:
    """Arrays have an item for each vertex, and for the side that begins there."""

    def __init__(self, contour: Contour, tolerance: float, module: float):
        ends, step = contour.joints, _LONGEST_SIDE * module
        counts = np.maximum(
            contour.segment_counts(tolerance, 3), np.ceil(np.abs(cyclic_next(ends) - ends) / step).astype(int)
        )
        piece, t = contour.parameter_grid(counts)
        self.contour, self.points, self.outward = contour, contour.at(piece, t), contour.outward
        sides = cyclic_next(self.points) - self.points
        self.length, self.direction = np.maximum(np.abs(sides), 1e-12), unit_vector(sides)
        middle = contour.at(piece, t + 0.5 / counts[piece]) - self.points
        self.bulge = dot(self.outward * self.direction, middle)
        self.curvature = 8 * self.bulge / self.length**2
        before = cyclic_previous(self.direction)
        self.bisector = self.outward * unit_vector(self.direction + before)
        self.corner = (t == 0) & (np.abs(cross(before, self.direction)) > _CORNER)
        self.begins_at_corner = self.corner[t == 0]  # per piece
        self.tree = cKDTree(to_xy(self.points), balanced_tree=False)
        self.radii = np.abs(self.points).min(), np.abs(self.points).max()
        self._vicinities: dict[float, _Vicinity] = {}

    def _query(self, rows: Array, reach: float) -> tuple[Array, Array]:
        """In threads of our own: with SciPy's `workers`, Ctrl-C during a query crashes the process."""
        query = partial(self.tree.query, distance_upper_bound=reach)
        if (threads := min(core_count(), len(rows) // _POINTS_PER_THREAD)) < 2:
            return query(rows)
        distances, vertices = zip(*parallel_map(query, np.array_split(rows, threads)), strict=True)
        return np.concatenate(distances), np.concatenate(vertices)

    def gaps(self, points: Array, reach: float, mostly_far: bool = False) -> Array:
        """Negative inside the material; `reach` where nothing is near. `mostly_far` only bears on the speed."""
        return self.gaps_and_feet(points, reach, mostly_far)[0]

    def gaps_and_feet(self, points: Array, reach: float, mostly_far: bool = False) -> tuple[Array, Feet]:
        feet = self._feet(points, reach, mostly_far)
        return _among(points, feet.among, feet.gap, reach), feet

    def normals(self, feet: Feet) -> Array:
        """Out of the material; 0 at a corner."""
        over_side = unit_vector(self.outward - feet.tilt) * self.direction[feet.side]
        at_vertex = np.where(self.corner[feet.vertex], 0, self.bisector[feet.vertex])
        return np.where(feet.is_over_side, over_side, at_vertex)

    def nearest(self, points: Array, reach: float, mostly_far: bool = False) -> Nearest:
        """The gaps, with the shape of the outline under each point."""
        gap, feet = self.gaps_and_feet(points, reach, mostly_far)
        normal = _among(points, feet.among, self.normals(feet), 0)
        return Nearest(gap, normal, curvature=_among(points, feet.among, self.curvature[feet.side], 0))

    def _nearest_vertices(self, points: Array, reach: float, mostly_far: bool) -> tuple[Array, Array]:
        """The indices of the points that have a vertex within reach, and of those vertices."""
        tried = np.arange(len(points))
        if mostly_far:
            if reach not in self._vicinities:
                self._vicinities[reach] = _Vicinity(self.points, reach)
            tried = np.flatnonzero(self._vicinities[reach].may_hold(points))
        distance, vertex = self._query(to_xy(points[tried]), reach)
        return tried[distance < reach], vertex[distance < reach]

    def _feet(self, points: Array, reach: float, mostly_far: bool) -> Feet:
        index, vertex = self._nearest_vertices(points.ravel(), reach, mostly_far)
        near = points.ravel()[index]
        offset = near - self.points[vertex]
        # Of the vertex's two sides, the one that the point lies further along.
        across = offset * self.bisector[vertex].conj()  # out of the material, and along the outline
        side = vertex - (across.imag * self.outward.imag > 0)
        local, length = (near - self.points[side]) * self.direction[side].conj(), self.length[side]
        t = local.real / length  # from 0 to 1 along that side
        bulge, is_over_side = 4 * self.bulge[side], (t >= 0) & (t <= 1)
        tilt = bulge * (1 - 2 * t) / length
        to_parabola = (local.imag * self.outward.imag - bulge * t * (1 - t)) / np.sqrt(1 + tilt**2)
        to_vertex = np.copysign(np.abs(offset), across.real)
        return Feet(index, np.where(is_over_side, to_parabola, to_vertex), vertex, side, is_over_side, tilt)


def _among(points: Array, index: Array, values: Array, elsewhere: float) -> Array:
    """An array in the shape of the points, with values at some of them."""
    every = np.full(points.size, elsewhere, dtype=values.dtype)
    every[index] = values
    return every.reshape(points.shape)
