"""From the closest approaches at each pose to the play on either side of the teeth.

An approach whose normal pushes the mate forward is on the drive side, and any other on the coast
side. Its gap over its lever is how far the mate could move before it closed.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, dot

from .corners import Penetration
from .mesh_section import MeshSection
from .mounting import ClosingGaps, approach_direction

_BATCH_SIZE = 256  # poses at once, which bounds the memory
_MIN_LEVER_FRACTION = 0.02  # of the pitch point's: a contact whose normal points at the mate's shaft cannot turn it
_DRIVE_ROW = 0  # the row of the drive side; the coast side's is 1


class Gaps(NamedTuple):
    """Per pose, the least over all sections. Movements of the mate are along its guide."""

    backlash: Array  # mm along the pitch curve
    free_movement: Array  # of the mate, from one side to the other
    standoff: Array  # mm between the drive flanks, beyond their half of the design's backlash
    lag: Array  # the movement that closes the standoff
    penetration: Penetration
    closing_gaps: ClosingGaps
    excess_gap: Array  # per approach of `closing`: its gap beyond the backlash

    def select_poses(self, poses: Array) -> "Gaps":
        return self._replace(
            backlash=self.backlash[poses],
            free_movement=self.free_movement[poses],
            standoff=self.standoff[poses],
            lag=self.lag[poses],
        )


def measure_gaps(sections: Sequence[MeshSection], s: Array, lag: ArrayOrFloat = 0.0) -> Gaps:
    mesh, reach = sections[0].mesh, sections[0].max_gap
    pitch_point, tangent = mesh.mate.centrode.frame_at(mesh.clip_to_travel(s))
    pitch_lever = np.abs(mesh.mate_joint.velocity(pitch_point))
    # Each table is (side, pose).
    play, standoff = np.full((2, 2, len(s)), reach)
    movement, late = np.broadcast_to(reach / pitch_lever, (2, 2, len(s))).copy()
    deepest = Penetration(0.0, float(s[0]))
    lags = np.broadcast_to(lag, s.shape)
    inward = approach_direction(mesh, pitch_point, tangent)
    found = []
    for section, first in product(sections, range(0, len(s), _BATCH_SIZE)):
        batch = slice(first, first + _BATCH_SIZE)
        pose, gap, point, normal, bend = section.closest_approaches(s[batch], lags[batch])
        pose = pose + first
        deepest = max(deepest, Penetration(float(-gap.min()), float(s[pose[gap.argmin()]])))

        lever = -dot(mesh.mate_joint.velocity(point), normal)
        counts = (np.abs(lever) > _MIN_LEVER_FRACTION * pitch_lever[pose]) & (gap < reach)
        rate = -dot(inward[pose], normal)
        factor = mesh.backlash_factor(lever > 0, dot(tangent[pose], normal))
        factor = np.maximum(factor, _MIN_LEVER_FRACTION)
        spare = gap - mesh.backlash / 2 * factor
        can_close = (gap < reach) & np.isfinite(bend)
        found.append([values[can_close] for values in (pose, gap, rate, lever * counts, bend, spare)])

        pose, gap, lever, factor, spare = (values[counts] for values in (pose, gap, lever, factor, spare))
        side, lever = (lever < 0).astype(int), np.abs(lever)
        for table, values in ((play, gap / factor), (movement, gap / lever), (standoff, spare), (late, spare / lever)):
            np.minimum.at(table.reshape(-1), side * len(s) + pose, values)
    *closing, spare = map(np.concatenate, zip(*found, strict=True))
    return Gaps(
        play.sum(axis=0),
        movement.sum(axis=0),
        standoff[_DRIVE_ROW],
        late[_DRIVE_ROW],
        deepest,
        ClosingGaps(*closing),
        spare,
    )
