"""Signed distance from many points to a finished outline.

The outline is cut into short sides, each with the parabola that the true curve makes over it.
A tree finds the nearest vertex, and the distance is measured to the parabola beside that.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numeric import Array, cross, dot, unit, xy
from ..parallel import cores, mapped
from ..splines.contour import Contour

_LONGEST_SIDE = 1 / 6  # modules; with longer ones the nearest vertex could be across a tooth
_POINTS_PER_THREAD = 4000  # fewer are not worth starting one for
_CORNER = 0.3  # radians: a joint that turns by more has no one normal


class Nearest(NamedTuple):
    gap: Array  # negative inside the material; `reach` where nothing is near
    normal: Array  # out of the material; 0 where nothing is near or the nearest point is a corner
    curvature: Array  # positive where the material is convex


class Boundary:
    """Arrays have an item for each vertex, and for the side that begins there."""

    def __init__(self, contour: Contour, tolerance: float, module: float):
        ends, step = contour.joints, _LONGEST_SIDE * module
        counts = np.maximum(contour.counts(tolerance, 3), np.ceil(np.abs(np.roll(ends, -1) - ends) / step).astype(int))
        piece, t = contour.grid(counts)
        self.contour, self.points, self.outward = contour, contour.at(piece, t), contour.outward
        sides = np.roll(self.points, -1) - self.points
        self.length, self.direction = np.maximum(np.abs(sides), 1e-12), unit(sides)
        middle = contour.at(piece, t + 0.5 / counts[piece]) - self.points
        self.bulge = dot(self.outward * self.direction, middle)
        self.curvature = 8 * self.bulge / self.length**2
        before = np.roll(self.direction, 1)
        self.bisector = self.outward * unit(self.direction + before)
        self.corner = (t == 0) & (np.abs(cross(before, self.direction)) > _CORNER)
        self.begins_at_corner = self.corner[t == 0]  # per piece
        self.tree = cKDTree(xy(self.points), balanced_tree=False)
        self.radii = np.abs(self.points).min(), np.abs(self.points).max()

    def _query(self, rows: Array, reach: float) -> tuple[Array, Array]:
        """In threads of our own: with SciPy's `workers`, Ctrl-C during a query crashes the process."""
        query = partial(self.tree.query, distance_upper_bound=reach)
        if (threads := min(cores(), len(rows) // _POINTS_PER_THREAD)) < 2:
            return query(rows)
        distances, vertices = zip(*mapped(query, np.array_split(rows, threads)), strict=True)
        return np.concatenate(distances), np.concatenate(vertices)

    def nearest(self, points: Array, reach: float) -> Nearest:
        flat = np.ascontiguousarray(points).ravel()
        gap, normal, curvature = np.full(len(flat), reach), np.zeros(len(flat), dtype=complex), np.zeros(len(flat))
        distance, vertex = self._query(flat.view(float).reshape(-1, 2), reach)
        near = np.flatnonzero(distance < reach)
        vertex = vertex[near]
        offset = flat[near] - self.points[vertex]
        # Of the vertex's two sides, the one that the point lies further along.
        ahead, behind = dot(self.direction[vertex], offset), -dot(self.direction[vertex - 1], offset)
        side = np.where(ahead >= behind, vertex, vertex - 1)
        local = (flat[near] - self.points[side]) * self.direction[side].conj()
        t = local.real / self.length[side]  # from 0 to 1 along that side
        bulge, beside = 4 * self.bulge[side], (t >= 0) & (t <= 1)
        tilt = bulge * (1 - 2 * t) / self.length[side]  # of the parabola, against the side
        over_side = (local.imag * self.outward.imag - bulge * t * (1 - t)) / np.hypot(1, tilt)
        gap[near] = np.where(beside, over_side, np.copysign(np.abs(offset), dot(self.bisector[vertex], offset)))
        at_vertex = np.where(self.corner[vertex], 0, self.bisector[vertex])
        normal[near] = np.where(beside, unit(self.outward - tilt) * self.direction[side], at_vertex)
        curvature[near] = self.curvature[side]
        return Nearest(*(values.reshape(points.shape) for values in (gap, normal, curvature)))
