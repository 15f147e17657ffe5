"""Turn the closest approaches of two outlines at each pose into the backlash and the mate's lag.

An approach whose normal would push the mate forward is on the drive side, and any other is on the coast side. Its gap,
divided by its lever arm, is how far the mate could move before that gap closed.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, dot
from ncg_cad.base.parallel import map_in_threads

from .corners import Penetration
from .mesh_section import ClosestApproaches, MeshSection
from .mounting import ClosingGaps, approach_direction

_BATCH_SIZE = 256  # the number of poses that are handled at once, which bounds the memory
# The shortest lever arm that counts, as a fraction of the pitch point's. A contact whose normal points at the mate's
# shaft cannot turn the mate.
_MIN_LEVER_FRACTION = 0.02
_DRIVE_ROW = 0  # the drive side's row in a table with the axes (side, pose); the coast side's row is 1


class Gaps(NamedTuple):
    """The gaps of a mesh at some poses. The first four fields have an item for each pose, from its tightest sections.

    The mate's movements are in radians, or in mm for a rack.
    """

    backlash: Array  # the circumferential backlash, in mm along the pitch curve
    free_movement: Array  # how far the mate can move, from contact on one side to contact on the other
    standoff: Array  # the mm between the drive flanks, beyond their half of the design's backlash
    lag: Array  # how far the mate must fall back to close the standoff
    penetration: Penetration  # the deepest overlap at any of the poses
    closing_gaps: ClosingGaps  # the approaches that can close if the centre distance changes
    excess_gap: Array  # for each of those approaches, its gap in mm beyond its half of the design's backlash

    def select_poses(self, poses: Array) -> "Gaps":
        """Return a copy whose first four fields keep only these poses. The other fields still cover all the poses."""
        return self._replace(
            backlash=self.backlash[poses],
            free_movement=self.free_movement[poses],
            standoff=self.standoff[poses],
            lag=self.lag[poses],
        )


def measure_gaps(sections: Sequence[MeshSection], s: Array, lag: ArrayOrFloat = 0.0) -> Gaps:
    """Return the gaps between the teeth of one mesh, over all its `sections`, at the pose for each arc length `s`.

    The mate is set back by `lag`, in radians, or in mm for a rack. A side on which nothing comes near is given the
    sections' `max_gap`.
    """
    mesh, max_gap = sections[0].mesh, sections[0].max_gap
    pitch_point, tangent = mesh.mate.centrode.frame_at(mesh.clip_to_travel(s))
    pitch_lever = np.abs(mesh.mate_joint.velocity(pitch_point))
    # These four tables have the axes (side, pose), and keep the smallest value of any approach.
    backlash, standoff = np.full((2, 2, len(s)), max_gap)
    free_movement, closing_lag = np.broadcast_to(max_gap / pitch_lever, (2, 2, len(s))).copy()
    deepest = Penetration(0.0, float(s[0]))
    lags = np.broadcast_to(lag, s.shape)
    inward = approach_direction(mesh, pitch_point, tangent)
    closing_batches = []

    def closest_approaches(job: tuple[MeshSection, int]) -> ClosestApproaches:
        batch = slice(job[1], job[1] + _BATCH_SIZE)
        return job[0].closest_approaches(s[batch], lags[batch])

    jobs = list(product(sections, range(0, len(s), _BATCH_SIZE)))
    for (_, first_pose), approaches in zip(jobs, map_in_threads(closest_approaches, jobs), strict=True):
        pose, gap, point, normal, curvature = approaches
        pose = pose + first_pose
        deepest = max(deepest, Penetration(float(-gap.min()), float(s[pose[gap.argmin()]])))

        # The lever arm is positive on the drive side, where a contact would push the mate forward.
        lever = -dot(mesh.mate_joint.velocity(point), normal)
        can_move_mate = (np.abs(lever) > _MIN_LEVER_FRACTION * pitch_lever[pose]) & (gap < max_gap)
        closing_rate = -dot(inward[pose], normal)
        backlash_factor = mesh.backlash_factor(lever > 0, dot(tangent[pose], normal))
        backlash_factor = np.maximum(backlash_factor, _MIN_LEVER_FRACTION)
        excess_gap = gap - mesh.backlash / 2 * backlash_factor
        can_close = (gap < max_gap) & np.isfinite(curvature)
        closing_batches.append(
            [values[can_close] for values in (pose, gap, closing_rate, lever * can_move_mate, curvature, excess_gap)]
        )

        # Only the approaches that can move the mate go into the tables.
        pose, gap, lever, backlash_factor, excess_gap = (
            values[can_move_mate] for values in (pose, gap, lever, backlash_factor, excess_gap)
        )
        side_row, lever = (lever < 0).astype(int), np.abs(lever)
        for table, values in (
            (backlash, gap / backlash_factor),
            (free_movement, gap / lever),
            (standoff, excess_gap),
            (closing_lag, excess_gap / lever),
        ):
            np.minimum.at(table.reshape(-1), side_row * len(s) + pose, values)
    *closing_columns, closing_excess_gap = map(np.concatenate, zip(*closing_batches, strict=True))
    return Gaps(
        backlash.sum(axis=0),
        free_movement.sum(axis=0),
        standoff[_DRIVE_ROW],
        closing_lag[_DRIVE_ROW],
        deepest,
        ClosingGaps(*closing_columns),
        closing_excess_gap,
    )
