"""Roll one transverse section of a mesh, and find where its two outlines come closest.

Probe points are spread over the driver's outline, and their gaps to the mate's outline are measured. Each probe whose
gap is a local minimum then slides along its spline to the true closest approach. The joints of the mate's outline are
measured against the driver too, since a corner of the mate can fall between the probes.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, dot, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.teeth.mesh import Mesh

from .distance import OutlineDistance
from .vertex_search import VertexSearch

# The number of steps between the probes along a piece, for each region.
_PROBE_STEPS = np.array([{Region.FLANK: 8, Region.FILLET: 4}.get(region, 2) for region in Region])
# Two outlines are parallel where their normals are opposite to within 0.2°, and face each other within 45°.
_COS_PARALLEL, _COS_FACING = np.cos(np.radians([0.2, 45]))
# A gap clearly opens away from the end of a piece if it grows by this many mm for each mm along the outline.
_MIN_OPENING_SLOPE = 0.02
# A closest approach is refined no further once a step changes its gap by about this fraction of the tolerance.
_CONVERGENCE_FRACTION = 0.1
_MAX_GAP_MODULES = 0.3  # the widest gap that is measured, in modules beyond the backlash


def max_measured_gap(mesh: Mesh) -> float:
    """Return the widest gap that the check measures, in mm. Any wider gap is reported as this wide."""
    return _MAX_GAP_MODULES * mesh.pitch / np.pi + mesh.backlash


class ClosestApproaches(NamedTuple):
    """The places where two outlines come closest, in the mate's frame. A pose may have any number of them."""

    pose_index: Array
    gap: Array  # in mm, and negative where the outlines overlap
    point: Array
    normal: Array  # a unit vector out of the mate, or 0 if it is not defined
    # Where a corner approaches a surface, this is that surface's curvature in 1/mm. It is 0 where the two outlines are
    # parallel, and NaN for any other approach.
    curvature: Array


class _Probes:
    """Points spread along one outline, whose gaps to the other outline are to be measured.

    `step_counts` gives the number of even steps along each piece of the outline's first repeat. With `with_ends`, each
    piece has a probe at its end as well as at its start. The arrays have an item for each probe of the whole outline.
    """

    def __init__(self, outline: OutlineDistance, step_counts: Array, with_ends: bool):
        repeat, repetition = outline.repeat, outline.repetition
        piece, t = repeat.parameter_grid(step_counts, with_ends)
        self.piece = np.add.outer(np.arange(0, len(outline.contour), len(repeat)), piece).ravel()
        self.t = repetition.copy_values(t)
        self.step = repetition.copy_values(1 / step_counts[piece])
        self.points = repetition.copy_points(repeat.at(piece, t))
        self.count_per_tooth = len(self.points) / max(outline.contour.tooth.max(), 1)
        self._search = VertexSearch(self.points, repetition)

    def indices_near(self, pitch_points: Array, window_teeth: float) -> Array:
        """Return the indices of the probes within `window_teeth` of each pitch point, with the axes (pose, probe)."""
        count = len(self.points)
        half_window = min(int(window_teeth * self.count_per_tooth) + 1, count // 2)
        _, nearest = self._search.nearest(pitch_points, np.inf, mostly_far=False)
        wrapped_indices = np.arange(-half_window, count + half_window) % count
        return wrapped_indices[nearest[:, None] + np.arange(2 * half_window + 1)]


def _local_minima_by_piece(gap: Array, piece: Array, max_gap: float) -> Array:
    """Return the indices of the probes whose gap is under `max_gap`, and no wider than their neighbours' gaps.

    Only neighbours on the same piece are compared, so that a corner does not hide a flank's contact beside it.
    """
    increase = np.diff(gap)
    is_joint = piece[1:] != piece[:-1]
    is_minimum = gap < max_gap
    is_minimum[1:] &= (increase <= 0) | is_joint
    is_minimum[:-1] &= (increase >= 0) | is_joint
    return np.flatnonzero(is_minimum)


class MeshSection:
    """One transverse section of a mesh, prepared for finding the closest approaches of its outlines at any pose.

    `outlines` are the driver's and the mate's. `window_teeth` is the number of teeth on either side of the pitch point
    that can be in contact, and only those are searched.
    """

    def __init__(self, mesh: Mesh, outlines: list[OutlineDistance], window_teeth: float):
        self.mesh = mesh
        self.outline_distances = outlines
        self.window_teeth = window_teeth
        self.max_gap = max_measured_gap(mesh)
        self.contours = [outline.contour for outline in outlines]
        driver, mate = outlines
        self._probes = _Probes(driver, _PROBE_STEPS[driver.repeat.region], with_ends=True)
        self._joints = _Probes(mate, np.ones(len(mate.repeat), dtype=int), with_ends=False)  # the start of each piece

    def closest_approaches(self, s: Array, lag: ArrayOrFloat = 0.0) -> ClosestApproaches:
        """Return the closest approaches of the two outlines at the pose for each arc length `s`.

        The mate is set back by `lag`, in radians, or in mm for a rack. Every joint of the mate near the pitch point is
        included, even if its gap is `max_gap`.
        """
        driver, mate = self.outline_distances
        driver_pose = self.mesh.relative_pose(s, lag)
        rotation, translation = driver_pose.rotation, driver_pose.translation
        pitch_point = self.mesh.driver.centrode.frame_at(self.mesh.clip_to_travel(s))[0]

        # Measure the driver's closest points against the mate.
        pose, piece, t = self._closest_on_driver(rotation, translation, pitch_point)
        points = self.contours[0].at(piece, t) * rotation[pose] + translation[pose]
        on_mate = mate.nearest(points, self.max_gap)
        cos_facing = -dot(self.contours[0].normal(piece, t) * rotation[pose], on_mate.normal)

        # Measure the mate's joints against the driver.
        joints_by_pose = self._joints.indices_near(pitch_point * rotation + translation, self.window_teeth)
        joint_pose = np.arange(len(s)).repeat(joints_by_pose.shape[1])
        joint = joints_by_pose.ravel()
        joint_points = self._joints.points[joint]
        on_driver = driver.nearest(
            (joint_points - translation[joint_pose]) * rotation.conj()[joint_pose], self.max_gap, mostly_far=True
        )
        return ClosestApproaches(
            pose_index=np.concatenate([pose, joint_pose]),
            gap=np.concatenate([on_mate.gap, on_driver.gap]),
            point=np.concatenate([points, joint_points]),
            normal=np.concatenate([on_mate.normal, -on_driver.normal * rotation[joint_pose]]),
            curvature=np.concatenate(
                [
                    np.where(cos_facing > _COS_FACING, on_mate.curvature * (cos_facing <= _COS_PARALLEL), np.nan),
                    np.where(mate.begins_at_corner[joint], on_driver.curvature, np.nan),
                ]
            ),
        )

    def _closest_on_driver(self, rotation: Array, translation: Array, pitch_point: Array) -> tuple[Array, Array, Array]:
        """Return (pose index, piece, t) for each point of the driver at which the gap to the mate is a local minimum.

        For each pose, `rotation` and `translation` put the driver in the mate's frame, and `pitch_point` is in the
        driver's frame.
        """
        probes, mate = self._probes, self.outline_distances[1]
        probes_by_pose = probes.indices_near(pitch_point, self.window_teeth)
        points = probes.points[probes_by_pose] * rotation[:, None] + translation[:, None]
        # The probe at the end of a piece is the same point as the one after it, so the two are measured only once.
        is_measured = probes.t[probes_by_pose] < 1
        is_measured[:, -1] = True
        measurement: Array = np.cumsum(is_measured) - is_measured.ravel()  # each probe's index among those measured
        gap, projection = mate.gaps_and_projection(points[is_measured], self.max_gap, mostly_far=True)
        gap = gap[measurement]
        piece = probes.piece[probes_by_pose.ravel()]
        minima = _local_minima_by_piece(gap, piece, self.max_gap)
        pose = minima // probes_by_pose.shape[1]
        probe = probes_by_pose.ravel()[minima]
        piece = piece[minima]
        t = probes.t[probe]
        # A probe at an end of its piece stays there if the gap clearly opens from that end. All the others slide.
        inward = (t == 0).astype(int) - (t == 1)  # +1 at the start of a piece, -1 at its end, and otherwise 0
        opening_slope = dot(
            inward * unit_vector(self.contours[0].at(piece, t, 1)) * rotation[pose],
            mate.normals(projection.select(measurement[minima])),
        )
        sliding = np.flatnonzero(opening_slope < _MIN_OPENING_SLOPE)
        # The stencil of three probes is moved inward at an end, so that all three are on one piece.
        stencil_gaps = gap.take((minima + inward)[sliding, None] + [-1, 0, 1], mode="clip")
        t[sliding] = self._refine_closest_approach(
            probe[sliding], stencil_gaps, rotation[pose[sliding]], translation[pose[sliding]]
        )
        return pose, piece, t

    def _refine_closest_approach(self, probe: Array, gaps: Array, rotation: Array, translation: Array) -> Array:
        """Return the parameter t on each probe's piece at which the gap to the mate is smallest.

        The method is successive parabolic interpolation: t moves to the lowest point of the parabola through three
        gaps, up to three times, with a step that is quartered each time. `gaps` has the shape (probe, 3), and holds
        those of the first stencil.
        """
        piece = self._probes.piece[probe]
        step = self._probes.step[probe]
        t = self._probes.t[probe]
        active = np.arange(len(probe))
        for is_first in (True, False, False):
            t_middle = np.clip(t[active], step, 1 - step)
            if not is_first:
                points = self.contours[0].at(piece[active, None], t_middle[:, None] + step[:, None] * [-1, 0, 1])
                gaps = self.outline_distances[1].gaps(
                    points * rotation[active, None] + translation[active, None], 2 * self.max_gap
                )
            second_difference = gaps @ [1.0, -2.0, 1.0]
            slope = gaps @ [-0.5, 0.0, 0.5]
            # The move is in steps. Where the parabola has no lowest point, it goes to the smallest of the three gaps.
            move = np.where(
                second_difference > 1e-13, -slope / np.maximum(second_difference, 1e-13), gaps.argmin(axis=1) - 1.0
            )
            t[active] = t_middle + step * np.clip(move, -1, 1)
            # The error that is left after a move is far smaller than what the move gained.
            goes_on = is_first | (np.abs(slope * move) > _CONVERGENCE_FRACTION * self.mesh.tolerance)
            active, step = active[goes_on], step[goes_on] / 4
        return t
