"""Find the vertex of an outline that is nearest to each of many points, with a k-d tree.

Two things spare the tree some work, and neither changes the result. A coarse grid or an annulus rules out the points
that are far from every vertex. And if the outline repeats many times round its axis, each point is turned into one
sector, so that the tree needs only the vertices near that sector.
"""

import numpy as np
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, cyclic_next, cyclic_previous, to_xy
from ncg_cad.base.splines.band import Repetition

_MAX_GRID_SIZE = 768  # the most cells along either side of a proximity grid
_MIN_REPEATS_FOR_SECTOR = 16  # with fewer repeats, turning the points takes longer than building the whole tree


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


class VertexSearch:
    """The vertices of a closed outline, prepared for finding the nearest one. They must repeat as `repetition` says."""

    def __init__(self, vertices: Array, repetition: Repetition):
        self._vertices = vertices
        radii = np.abs(vertices[: len(vertices) // repetition.repeat_count])
        self.radius_range = radii.min(), radii.max()  # from the origin of the gear's frame
        self._repetition = repetition if repetition.repeat_count >= _MIN_REPEATS_FOR_SECTOR else None
        self._proximity_grids: dict[float, _ProximityGrid] = {}  # by reach
        if self._repetition:
            # The sector lies about the X axis. Of a vertex's copies, the nearest to a point is the one whose angle is
            # nearest, which is within half a sector of the point. So two sectors hold every answer.
            self._sector_angle = float(repetition.angles[1])
            self._rotations_to_sector = repetition.rotations.conj()
            self._in_tree = np.flatnonzero(vertices.real >= np.abs(vertices) * np.cos(1.01 * self._sector_angle))
            vertices = vertices[self._in_tree]
        self._tree = cKDTree(to_xy(vertices), balanced_tree=False)

    def nearest(self, points: Array, reach: float, mostly_far: bool) -> tuple[Array, Array]:
        """Return the indices of the points that have a vertex within `reach` mm, and that of the nearest for each.

        `mostly_far` says that most points are out of reach. It affects only the speed.
        """
        if mostly_far and self._repetition:  # Such an outline lies in a narrow annulus, which serves as well as a grid.
            radius = np.abs(points)
            may_be_near = (radius > self.radius_range[0] - reach) & (radius < self.radius_range[1] + reach)
        elif mostly_far and len(points) > 2 * len(self._vertices):  # Fewer would not repay making the grid.
            if reach not in self._proximity_grids:
                self._proximity_grids[reach] = _ProximityGrid(self._vertices, reach)
            may_be_near = self._proximity_grids[reach].may_be_near(points)
        else:
            return self._search_tree(points, reach)
        candidates = np.flatnonzero(may_be_near)
        found, vertex = self._search_tree(points[candidates], reach)
        return candidates[found], vertex

    def _search_tree(self, points: Array, reach: float) -> tuple[Array, Array]:
        """Return what `nearest` does, by looking up every point in the tree."""
        if self._repetition:
            sector = np.rint(np.angle(points) / self._sector_angle).astype(int)
            points = points * self._rotations_to_sector[sector]
        distance, vertex = self._tree.query(to_xy(points), distance_upper_bound=reach)
        found = np.flatnonzero(distance < reach)
        if not self._repetition:
            return found, vertex[found]
        vertices_per_sector = len(self._vertices) // self._repetition.repeat_count
        return found, (self._in_tree[vertex[found]] + sector[found] * vertices_per_sector) % len(self._vertices)
