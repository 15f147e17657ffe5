"""Roll one section of a mesh, and find where its two outlines come closest.

Points spread over the driver's outline are tried against the mate's. Each that is nearer than its
neighbours then slides along its spline to the true closest approach. The mate's corners are tried
against the driver too, since a corner can fall between the points.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numeric import Array, Values, dot, runs, xy
from ..splines.band import Region
from ..splines.contour import Contour
from ..teeth.mesh import Mesh
from .distance import Boundary

_PROBES = {Region.FLANK: 8, Region.FILLET: 4}  # steps along a piece; other pieces get 2
_PARALLEL, _FACING = np.cos(np.radians([0.2, 45]))  # between the normals of two outlines that approach
_WIDEST_GAP = 0.3  # modules beyond the backlash; wider gaps are not told apart


def widest_gap(mesh: Mesh) -> float:
    return _WIDEST_GAP * mesh.pitch / np.pi + mesh.backlash


class Approaches(NamedTuple):
    """Places where the outlines come closest, any number per pose, in the mate's frame."""

    pose: Array  # its index
    gap: Array
    point: Array
    normal: Array  # out of the mate
    bend: Array  # the curvature of what a corner slides along; 0 where the outlines are parallel; else NaN


class _Probes:
    """Points of one outline, to be tried against the other."""

    def __init__(self, contour: Contour, counts: Array, ends: bool):
        self.piece, self.t = contour.grid(counts, ends)
        self.step = 1 / np.maximum(counts, 1)[self.piece]
        self.points = contour.at(self.piece, self.t)
        self.tree = cKDTree(xy(self.points), balanced_tree=False, compact_nodes=False)
        self.per_tooth = len(self.points) / max(contour.tooth.max(), 1)

    def around(self, pitch_points: Array, teeth: float) -> tuple[Array, Array]:
        """Indices of (pose, probe) for the probes within some teeth of each pose's pitch point."""
        half = min(int(teeth * self.per_tooth) + 1, len(self.points) // 2)
        pose, step = runs(np.full(len(pitch_points), 2 * half + 1))
        nearest = self.tree.query(xy(pitch_points))[1]
        return pose, (nearest[pose] + step - half) % len(self.points)


class Section:
    """`window` is how many teeth either side of the pitch point can be in contact."""

    def __init__(self, mesh: Mesh, contours: tuple[Contour, Contour], window: float):
        self.mesh, self.contours, self.window, self.reach = mesh, contours, window, widest_gap(mesh)
        self.boundaries = [Boundary(contour, mesh.tolerance, mesh.pitch / np.pi) for contour in contours]
        driver, mate = contours
        counts = np.select([driver.region == region for region in _PROBES], list(_PROBES.values()), 2)
        self._probes = _Probes(driver, counts, ends=True)
        self._joints = _Probes(mate, np.ones(len(mate), dtype=int), ends=False)

    def approaches(self, s: Array, lag: Values = 0.0) -> Approaches:
        """At each length rolled, with the mate late by `lag`."""
        driver, mate = self.boundaries
        placed = self.mesh.pose(s, lag)
        turn, shift = placed.turn, placed.shift
        pitch_point = self.mesh.driver.curve.at(self.mesh.within_stops(s))[0]

        pose, probe = self._probes.around(pitch_point, self.window)
        gap = mate.nearest(self._probes.points[probe] * turn[pose] + shift[pose], self.reach).gap
        # Each piece's own lowest points, so that a corner does not hide a flank's contact beside it.
        piece, lowest = self._probes.piece[probe], gap < self.reach
        for way in (1, -1):
            lowest &= (gap <= np.roll(gap, way)) | (piece != np.roll(piece, way))
        pose, probe = pose[lowest], probe[lowest]
        piece, t = self._closest(probe, turn[pose, None], shift[pose, None])
        points = self.contours[0].at(piece, t) * turn[pose] + shift[pose]
        on_mate = mate.nearest(points, self.reach)
        facing = -dot(self.contours[0].normal(piece, t) * turn[pose], on_mate.normal)

        at, joint = self._joints.around(pitch_point * turn + shift, self.window)
        corners = self._joints.points[joint]
        on_driver = driver.nearest((corners - shift[at]) / turn[at], self.reach)
        return Approaches(
            pose=np.concatenate([pose, at]),
            gap=np.concatenate([on_mate.gap, on_driver.gap]),
            point=np.concatenate([points, corners]),
            normal=np.concatenate([on_mate.normal, -on_driver.normal * turn[at]]),
            bend=np.concatenate(
                [
                    np.select([facing > _PARALLEL, facing > _FACING], [0.0, on_mate.curvature], np.nan),
                    np.where(mate.begins_at_corner[joint], on_driver.curvature, np.nan),
                ]
            ),
        )

    def _closest(self, probe: Array, turn: Array, shift: Array) -> tuple[Array, Array]:
        """Slide each probe along its piece to the bottom of the parabola through three gaps, in ever finer steps."""
        piece, t, step = (values[probe, None] for values in (self._probes.piece, self._probes.t, self._probes.step))
        for _ in range(3):
            stencil = np.clip(t, step, 1 - step) + step * [-1, 0, 1]  # (probe, 3)
            points = self.contours[0].at(piece, stencil) * turn + shift
            gap = self.boundaries[1].nearest(points, 2 * self.reach).gap
            bend, slope = gap @ [[1.0], [-2.0], [1.0]], gap @ [[-0.5], [0.0], [0.5]]
            to_lowest = gap.argmin(axis=1)[:, None] - 1.0
            move = np.where(bend > 1e-13, -slope / np.maximum(bend, 1e-13), to_lowest)
            t, step = stencil[:, 1:2] + step * np.clip(move, -1, 1), step / 4
        return piece[:, 0], t[:, 0]
