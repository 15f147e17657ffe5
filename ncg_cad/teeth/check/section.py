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

from .distance import Boundary

_PROBES = {Region.FLANK: 8, Region.FILLET: 4}  # steps along a piece; other pieces get 2
_PARALLEL, _FACING = np.cos(np.radians([0.2, 45]))  # between the normals of two outlines that approach
_CLEARLY_OPENS = 0.02  # mm of gap for each mm along the outline
_SETTLED = 0.1  # tolerances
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
        self.piece, self.t = contour.parameter_grid(counts, ends)
        self.step = 1 / np.maximum(counts, 1)[self.piece]
        self.points = contour.at(self.piece, self.t)
        self.tree = cKDTree(to_xy(self.points), balanced_tree=False, compact_nodes=False)
        self.per_tooth = len(self.points) / max(contour.tooth.max(), 1)

    def around(self, pitch_points: Array, teeth: float) -> Array:
        """A row for each pose: the indices of the probes within some teeth of its pitch point."""
        count = len(self.points)
        half, nearest = min(int(teeth * self.per_tooth) + 1, count // 2), self.tree.query(to_xy(pitch_points))[1]
        lapped = np.arange(-half, count + half) % count
        return lapped[nearest[:, None] + np.arange(2 * half + 1)]


def _lowest_on_each_piece(gap: Array, piece: Array, reach: float) -> Array:
    """The indices of the probes, within `reach`, whose gap is no wider than their neighbours' on the same piece.

    Pieces are taken one by one, so that a corner does not hide a flank's contact beside it.
    """
    rise, is_joint, is_lowest = np.diff(gap), piece[1:] != piece[:-1], gap < reach
    is_lowest[1:] &= (rise <= 0) | is_joint
    is_lowest[:-1] &= (rise >= 0) | is_joint
    return np.flatnonzero(is_lowest)


class Section:
    """`window` is how many teeth either side of the pitch point can be in contact."""

    def __init__(self, mesh: Mesh, boundaries: list[Boundary], window: float):
        self.mesh, self.boundaries, self.window, self.reach = mesh, boundaries, window, widest_gap(mesh)
        self.contours = driver, mate = [boundary.contour for boundary in boundaries]
        counts = np.select([driver.region == region for region in _PROBES], list(_PROBES.values()), 2)
        self._probes = _Probes(driver, counts, ends=True)
        self._joints = _Probes(mate, np.ones(len(mate), dtype=int), ends=False)

    def approaches(self, s: Array, lag: ArrayOrFloat = 0.0) -> Approaches:
        """The closest approaches of the two outlines at each length rolled, with the mate late by `lag`."""
        driver, mate = self.boundaries
        placed = self.mesh.pose(s, lag)
        turn, shift = placed.rotation, placed.translation
        pitch_point = self.mesh.driver.curve.frame_at(self.mesh.within_stops(s))[0]

        pose, piece, t = self._closest_on_driver(turn, shift, pitch_point)
        points = self.contours[0].at(piece, t) * turn[pose] + shift[pose]
        on_mate = mate.nearest(points, self.reach)
        facing = -dot(self.contours[0].normal(piece, t) * turn[pose], on_mate.normal)

        joints = self._joints.around(pitch_point * turn + shift, self.window)
        at, joint = np.arange(len(s)).repeat(joints.shape[1]), joints.ravel()
        corners = self._joints.points[joint]
        on_driver = driver.nearest((corners - shift[at]) * turn.conj()[at], self.reach, mostly_far=True)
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

    def _closest_on_driver(self, turn: Array, shift: Array, pitch_point: Array) -> tuple[Array, Array, Array]:
        """(pose, piece, t) of each point of the driver that is nearer to the mate than its neighbours are."""
        probes, mate = self._probes, self.boundaries[1]
        tried = probes.around(pitch_point, self.window)
        points = probes.points[tried] * turn[:, None] + shift[:, None]
        gap, feet = mate.gaps_and_feet(points.ravel(), self.reach, mostly_far=True)
        piece = probes.piece[tried.ravel()]
        lowest = _lowest_on_each_piece(gap, piece, self.reach)
        pose, probe, piece = lowest // tried.shape[1], tried.ravel()[lowest], piece[lowest]
        t = probes.t[probe]
        inward = (t == 0).astype(int) - (t == 1)  # along the piece, from a probe that is at one of its ends
        opening = dot(
            inward * unit_vector(self.contours[0].at(piece, t, 1)) * turn[pose], mate.normals(feet.of(lowest))
        )
        may_slide = np.flatnonzero(opening < _CLEARLY_OPENS)  # an end stays where the gap clearly opens from it
        three_gaps = gap.take((lowest + inward)[may_slide, None] + [-1, 0, 1], mode="clip")  # all on one piece
        t[may_slide] = self._slide(probe[may_slide], three_gaps, turn[pose[may_slide]], shift[pose[may_slide]])
        return pose, piece, t

    def _slide(self, probe: Array, gaps: Array, turn: Array, shift: Array) -> Array:
        """The t of each probe's closest approach on its piece. `gaps` are (probe, 3): those of the stencil round it.

        It slides to the bottom of the parabola through three gaps, in ever finer steps.
        """
        piece, step = self._probes.piece[probe], self._probes.step[probe]
        t, moving = self._probes.t[probe], np.arange(len(probe))
        for is_first in (True, False, False):
            middle = np.clip(t[moving], step, 1 - step)
            if not is_first:
                points = self.contours[0].at(piece[moving, None], middle[:, None] + step[:, None] * [-1, 0, 1])
                gaps = self.boundaries[1].gaps(points * turn[moving, None] + shift[moving, None], 2 * self.reach)
            bend, slope = gaps @ [1.0, -2.0, 1.0], gaps @ [-0.5, 0.0, 0.5]
            move = np.where(bend > 1e-13, -slope / np.maximum(bend, 1e-13), gaps.argmin(axis=1) - 1.0)
            t[moving] = middle + step * np.clip(move, -1, 1)
            # What is left after a move is far less than what it gained.
            goes_on = is_first | (np.abs(slope * move) > _SETTLED * self.mesh.tolerance)
            moving, step = moving[goes_on], step[goes_on] / 4
        return t
