"""The flanks of a mesh, matched up in pairs, at any moment of their contact.

Both flanks of a pair were cut by one rack, so they touch where that rack would touch both. The point
of contact at a length s is therefore the point of either flank that was cut at s.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, find_roots
from ncg_cad.mechanism.machine.machine import CheckedMesh
from ncg_cad.teeth.envelope import Flanks
from ncg_cad.teeth.mesh import Mesh
from ncg_cad.teeth.surface import UsableFlanks, exact_profiles

from .curvature import flank_curvature


class ContactPoint(NamedTuple):
    """One flank where it touches. Local vectors are (along the pitch curves) + i (towards the mate)."""

    t: Array
    point: Array  # in the gear's own frame, like `normal`
    normal: Array
    offset: Array  # local, from the pitch point
    local_normal: Array  # local: the normal, out of this gear


@dataclass(frozen=True)
class Engagement:
    """Rows run over (pair of flanks, section). Tuples have the driver's and the mate's, which `k` chooses."""

    mesh: Mesh
    flanks: tuple[Flanks, ...]
    t_min: tuple[Array, ...]  # each flank's range of parameter
    t_max: tuple[Array, ...]
    start: Array  # s at which contact begins, as a column
    end: Array

    @property
    def section_count(self) -> int:
        return self.flanks[0].section_count

    def tooth_numbers(self, k: int) -> Array:
        """Per pair, the number of gear k's tooth along its row."""
        return self.flanks[k].tooth[:: self.section_count, 0]

    def group_by_pair(self, rows: Array) -> Array:
        """Values by row, reshaped to (pair, section, ...)."""
        return rows.reshape(-1, self.section_count, *rows.shape[1:])

    def worst_per_tooth(self, values: Array, worst: np.ufunc = np.fmax) -> tuple[Array, Array]:
        """From values by pair, or by (gear, pair), to the teeth of either gear. A tooth that never touches gets 0."""
        found = []
        for k, own in enumerate(np.broadcast_to(values, (2, values.shape[-1]))):
            row = self.mesh.layouts[k]
            per_tooth = np.full(row.teeth_per_repeat, np.nan)
            worst.at(per_tooth, row.padded_index(self.tooth_numbers(k)) - 1, own)
            found.append(row.tile_to_all_teeth(np.nan_to_num(per_tooth)))
        return found[0], found[1]

    def contact_at(self, k: int, s: Array) -> ContactPoint:
        """Gear k's flanks when the pitch point is at s; at their ends if s is beyond those."""
        flanks = self.flanks[k]

        def ahead(t: Array) -> Array:
            return flanks.solve_meshing_equation(flanks.rack.flank(t, flanks.is_drive))[0] - s

        return self.contact_at_parameter(
            k, find_roots(ahead, self.t_min[k] + 0 * s, self.t_max[k] + 0 * s, 1e-11 * flanks.rack.module)
        )

    def contact_at_parameter(self, k: int, t: Array) -> ContactPoint:
        flanks = self.flanks[k]
        cut = flanks.flank(t)
        _, offset, facing = flanks.solve_meshing_equation(flanks.rack.flank(t, flanks.is_drive))
        if k:  # out of the mate is towards the driver
            offset, facing = offset.conj(), facing.conj()
        return ContactPoint(t, cut.point, cut.normal, offset, facing)

    def tip_relief(self, touches: Sequence[ContactPoint]) -> Array:
        """How far the tip relief parts the flanks."""
        return self.flanks[0].tip_relief(touches[0].t) + self.flanks[1].tip_relief(touches[1].t)

    def induced_curvature(self, touches: Sequence[ContactPoint]) -> tuple[Array, Array]:
        """The sum of both flanks' `curvature`, and the part along Z of the driver's normal."""
        own, axial = flank_curvature(self.flanks[0], touches[0].t)
        other, _ = flank_curvature(self.flanks[1], touches[1].t)
        return own + other, axial


def engage_flanks(checked: CheckedMesh, z: Array, side: int = 1) -> Engagement:
    """Every way in which the flanks on one side meet, in sections at z from mid-face."""
    mesh = checked.mesh
    pairs = checked.mesh.flank_pairs(side)
    both = [
        UsableFlanks.from_profiles(
            exact_profiles(part.layout, part.teeth.tips, part.teeth.root_relief, z, numbers, with_modifications=True),
            own_side,
        )
        for part, numbers, own_side in zip(
            checked.parts, (pairs, mesh.mating_teeth(pairs, side)), (side, -side), strict=True
        )
    ]
    (flanks, low, high) = zip(*both, strict=True)
    spans = [own.contact_span for own in both]
    start = np.maximum(*spans)[:, :1]
    end = np.minimum(*spans)[:, 1:]
    return Engagement(mesh, flanks, low, high, start, np.maximum(end, start))
