"""Roll one section of a mesh, and find where its two outlines come closest.

Points spread over the driver's outline are tried against the mate's. Each that is nearer than its
neighbours then slides along its spline to the true closest approach. The mate's corners are tried
against the driver too, since a corner can fall between the points.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ncg_cad.base.numeric import Array, ArrayOrFloat, dot, to_xy, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.contour import Contour
from ncg_cad.teeth.mesh import Mesh

from .distance import OutlineDistance

_PROBE_STEPS = {Region.FLANK: 8, Region.FILLET: 4}  # steps along a piece; other pieces get 2
_COS_PARALLEL, _COS_FACING = np.cos(np.radians([0.2, 45]))  # between the normals of two outlines that approach
_MIN_OPENING_SLOPE = 0.02  # mm of gap for each mm along the outline
_CONVERGENCE_TOLERANCES = 0.1  # tolerances
_MAX_GAP_MODULES = 0.3  # modules beyond the backlash; wider gaps are not told apart


def max_measured_gap(mesh: Mesh) -> float:
    return _MAX_GAP_MODULES * mesh.pitch / np.pi + mesh.backlash


class ClosestApproaches(NamedTuple):
    """Places where the outlines come closest, any number per pose, in the mate's frame."""

    pose_index: Array  # its index
    gap: Array
    point: Array
    normal: Array  # out of the mate
    curvature: Array  # the curvature of what a corner slides along; 0 where the outlines are parallel; else NaN


class _Probes:
    """Points of one outline, to be tried against the other."""

    def __init__(self, contour: Contour, counts: Array, ends: bool):
        self.piece, self.t = contour.parameter_grid(counts, ends)
        self.step = 1 / np.maximum(counts, 1)[self.piece]
        self.points = contour.at(self.piece, self.t)
        self.tree = cKDTree(to_xy(self.points), balanced_tree=False, compact_nodes=False)
        self.per_tooth = len(self.points) / max(contour.tooth.max(), 1)

    def indices_near(self, pitch_points: Array, teeth: float) -> Array:
        """A row for each pose: the indices of the probes within some teeth of its pitch point."""
        count = len(self.points)
        half = min(int(teeth * self.per_tooth) + 1, count // 2)
        nearest = self.tree.query(to_xy(pitch_points))[1]
        lapped = np.arange(-half, count + half) % count
        return lapped[nearest[:, None] + np.arange(2 * half + 1)]


def _local_minima_by_piece(gap: Array, piece: Array, reach: float) -> Array:
    """The indices of the probes, within `reach`, whose gap is no wider than their neighbours' on the same piece.

    Pieces are taken one by one, so that a corner does not hide a flank's contact beside it.
    """
    rise = np.diff(gap)
    is_joint = piece[1:] != piece[:-1]
    is_lowest = gap < reach
    is_lowest[1:] &= (rise <= 0) | is_joint
    is_lowest[:-1] &= (rise >= 0) | is_joint
    return np.flatnonzero(is_lowest)


class MeshSection:
    """`window` is how many teeth either side of the pitch point can be in contact."""

    def __init__(self, mesh: Mesh, boundaries: list[OutlineDistance], window: float):
        self.mesh = mesh
        self.outline_distances = boundaries
        self.window_teeth = window
        self.max_gap = max_measured_gap(mesh)
        self.contours = driver, mate = [boundary.contour for boundary in boundaries]
        counts = np.select([driver.region == region for region in _PROBE_STEPS], list(_PROBE_STEPS.values()), 2)
        self._probes = _Probes(driver, counts, ends=True)
        self._joints = _Probes(mate, np.ones(len(mate), dtype=int), ends=False)

    def closest_approaches(self, s: Array, lag: ArrayOrFloat = 0.0) -> ClosestApproaches:
        """The closest approaches of the two outlines at each length rolled, with the mate late by `lag`."""
        driver, mate = self.outline_distances
        placed = self.mesh.relative_pose(s, lag)
        turn, shift = placed.rotation, placed.translation
        pitch_point = self.mesh.driver.centrode.frame_at(self.mesh.clip_to_travel(s))[0]

        pose, piece, t = self._closest_on_driver(turn, shift, pitch_point)
        points = self.contours[0].at(piece, t) * turn[pose] + shift[pose]
        on_mate = mate.nearest(points, self.max_gap)
        facing = -dot(self.contours[0].normal(piece, t) * turn[pose], on_mate.normal)

        joints = self._joints.indices_near(pitch_point * turn + shift, self.window_teeth)
        at = np.arange(len(s)).repeat(joints.shape[1])
        joint = joints.ravel()
        corners = self._joints.points[joint]
        on_driver = driver.nearest((corners - shift[at]) * turn.conj()[at], self.max_gap, mostly_far=True)
        return ClosestApproaches(
            pose_index=np.concatenate([pose, at]),
            gap=np.concatenate([on_mate.gap, on_driver.gap]),
            point=np.concatenate([points, corners]),
            normal=np.concatenate([on_mate.normal, -on_driver.normal * turn[at]]),
            curvature=np.concatenate(
                [
                    np.select([facing > _COS_PARALLEL, facing > _COS_FACING], [0.0, on_mate.curvature], np.nan),
                    np.where(mate.begins_at_corner[joint], on_driver.curvature, np.nan),
                ]
            ),
        )

    def _closest_on_driver(self, turn: Array, shift: Array, pitch_point: Array) -> tuple[Array, Array, Array]:
        """(pose, piece, t) of each point of the driver that is nearer to the mate than its neighbours are."""
        probes, mate = self._probes, self.outline_distances[1]
        tried = probes.indices_near(pitch_point, self.window_teeth)
        points = probes.points[tried] * turn[:, None] + shift[:, None]
        gap, feet = mate.gaps_and_projection(points.ravel(), self.max_gap, mostly_far=True)
        piece = probes.piece[tried.ravel()]
        lowest = _local_minima_by_piece(gap, piece, self.max_gap)
        pose = lowest // tried.shape[1]
        probe = tried.ravel()[lowest]
        piece = piece[lowest]
        t = probes.t[probe]
        inward = (t == 0).astype(int) - (t == 1)  # along the piece, from a probe that is at one of its ends
        opening = dot(
            inward * unit_vector(self.contours[0].at(piece, t, 1)) * turn[pose], mate.normals(feet.select(lowest))
        )
        may_slide = np.flatnonzero(opening < _MIN_OPENING_SLOPE)  # an end stays where the gap clearly opens from it
        three_gaps = gap.take((lowest + inward)[may_slide, None] + [-1, 0, 1], mode="clip")  # all on one piece
        t[may_slide] = self._refine_closest_approach(
            probe[may_slide], three_gaps, turn[pose[may_slide]], shift[pose[may_slide]]
        )
        return pose, piece, t

    def _refine_closest_approach(self, probe: Array, gaps: Array, turn: Array, shift: Array) -> Array:
        """The t of each probe's closest approach on its piece. `gaps` are (probe, 3): those of the stencil round it.

        It slides to the bottom of the parabola through three gaps, in ever finer steps.
        """
        piece = self._probes.piece[probe]
        step = self._probes.step[probe]
        t = self._probes.t[probe]
        moving = np.arange(len(probe))
        for is_first in (True, False, False):
            middle = np.clip(t[moving], step, 1 - step)
            if not is_first:
                points = self.contours[0].at(piece[moving, None], middle[:, None] + step[:, None] * [-1, 0, 1])
                gaps = self.outline_distances[1].gaps(
                    points * turn[moving, None] + shift[moving, None], 2 * self.max_gap
                )
            bend = gaps @ [1.0, -2.0, 1.0]
            slope = gaps @ [-0.5, 0.0, 0.5]
            move = np.where(bend > 1e-13, -slope / np.maximum(bend, 1e-13), gaps.argmin(axis=1) - 1.0)
            t[moving] = middle + step * np.clip(move, -1, 1)
            # What is left after a move is far less than what it gained.
            goes_on = is_first | (np.abs(slope * move) > _CONVERGENCE_TOLERANCES * self.mesh.tolerance)
            moving, step = moving[goes_on], step[goes_on] / 4
        return t
