"""Shorten the teeth that collide on a deeply lobed pair, and give up as little contact as possible.

Where a sharp lobe leaves a hollow, its teeth sweep sideways through their neighbours' tips. Each
such overlap is cleared if either of its two teeth ends below it, so the heights are chosen together:
one gear's are varied tooth by tooth, the other's are always as high as they can then be, and the
choice that loses least contact is kept.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band
from ncg_cad.teeth.envelope import Flanks
from ncg_cad.teeth.generate import Teeth
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.mesh import Mesh

from .overlaps import find_overlaps

_MIN_TIP_HEIGHT = 0.03  # modules above the pitch curve
_CLEARANCE = 0.03  # modules, under the lowest overlap that was seen
_OVERLAP_HEIGHT_FACTOR = 0.92  # of an overlap's height: it is found by points, and reaches lower between them
_HEIGHT_SAMPLES = 14  # heights tried for each tooth
_SHORTENING_COST = 0.02  # per module² of height lost, so that of equal choices the taller teeth win
_FLANK_WEIGHTS = np.array([1.0, 0.5])  # of contact lost on the drive and on the coast side
_HANDOVER_MARGIN = 0.1  # pitches of shared contact below which a hand-over costs a tenth as much as a loss
TipHeights = list[Array]  # for the driver and the mate, over their `numbers`


def shortened_tip_heights(
    mesh: Mesh, teeth: Mapping[Layout, Teeth], bands: Mapping[Layout, Sequence[Band]]
) -> dict[Layout, Array] | None:
    """New ceilings for the teeth of both gears, or None if lowering tips cannot help."""
    module = mesh.driver.rack.module
    tooth, seen_at = find_overlaps(mesh, bands[mesh.driver], bands[mesh.mate])  # both are (gear, overlap)
    if not tooth.size or seen_at.max(axis=0).min() < 0:  # an overlap of two roots
        return None
    clears = np.maximum(_OVERLAP_HEIGHT_FACTOR * seen_at - _CLEARANCE * module, _MIN_TIP_HEIGHT * module)
    contact = _ContactLoss(mesh)

    # A tooth must come down if the overlap is too low in the other gear to be cleared there.
    full = [teeth[layout].tips.height.copy() for layout in mesh.layouts]
    for k in (0, 1):
        forced = (seen_at[1 - k] < (_MIN_TIP_HEIGHT + _CLEARANCE) * module) & (seen_at[1 - k] < seen_at[k])
        np.minimum.at(full[k], tooth[k][forced], clears[k][forced])

    def completed(k: int, chosen: Array) -> TipHeights:
        """Gear k's heights as chosen, and the other's as high as they can then be."""
        other = full[1 - k].copy()
        standing = chosen[tooth[k]] > clears[k]
        np.minimum.at(other, tooth[1 - k][standing], clears[1 - k][standing])
        both = (chosen, other) if k == 0 else (other, chosen)
        return [
            values[layout.padded_index(layout.padded_numbers)]
            for layout, values in zip(mesh.layouts, both, strict=True)
        ]

    def cost(heights: TipHeights) -> float:
        stubs = sum(float(((top - own) ** 2).sum()) for top, own in zip(full, heights, strict=True))
        return contact.cost(heights) + _SHORTENING_COST * stubs / module

    best = min((completed(k, full[k]) for k in (0, 1)), key=cost)
    for _, k in product(range(2), (0, 1)):
        for index in np.unique(tooth[k]):
            trials = np.tile(best[k], (_HEIGHT_SAMPLES, 1))
            trials[:, index] = np.linspace(full[k][index], clears[k][tooth[k] == index].min(), _HEIGHT_SAMPLES)
            best = min([best, *(completed(k, np.minimum(trial, full[k])) for trial in trials)], key=cost)
    return dict(zip(mesh.layouts, best, strict=True))


class _ContactLoss:
    """When each pair of flanks is in contact at mid-face, for any heights of the teeth."""

    def __init__(self, mesh: Mesh):
        pairs = mesh.flank_pairs()
        own = mesh.driver.flanks(np.zeros(1), np.arange(pairs[0] - 1, pairs[-1] + 2))
        facing = mesh.mate.flanks_at(mesh.mating_teeth(own.tooth, own.side), -own.side, own.z)
        self.pitch = mesh.pitch
        self.slots = mesh.driver.padded_index(own.tooth[:, 0]), mesh.mate.padded_index(facing.tooth[:, 0])
        self.tables = _contact_table(own), _contact_table(facing)

    def cost(self, heights: TipHeights) -> float:
        """The length rolled between one pair's end of contact and the next one's start."""
        at_tips = [
            _interpolate_rows(own[slots], *table).reshape(-1, 2)  # s by (pair, side)
            for own, slots, table in zip(heights, self.slots, self.tables, strict=True)
        ]
        gaps = np.minimum(*at_tips)[1:] - np.maximum(*at_tips)[:-1]
        costs = np.maximum(gaps, 0) + 0.1 * np.maximum(gaps + _HANDOVER_MARGIN * self.pitch, 0)
        return float((costs @ _FLANK_WEIGHTS).sum())


def _contact_table(flanks: Flanks) -> tuple[Array, Array]:
    """By (flank, level): rising heights, and the s at which each is in contact."""
    stop = flanks.regular_limit(flanks.rack.parameter_beyond(np.full_like(flanks.z, flanks.rack.addendum)), 0.0)
    t = stop * np.linspace(0, 1, 33)
    return np.maximum.accumulate(flanks.project_to_centrode(t)[1], axis=1), flanks.flank(t).s


def _interpolate_rows(wanted: Array, levels: Array, values: Array) -> Array:
    """Linear interpolation, in each row's own table."""
    rows = np.arange(len(levels))
    above = np.clip((levels < wanted[:, None]).sum(axis=1), 1, levels.shape[1] - 1)
    low = levels[rows, above - 1]
    high = levels[rows, above]
    share = np.clip((wanted - low) / np.maximum(high - low, 1e-12), 0, 1)
    return values[rows, above - 1] * (1 - share) + values[rows, above] * share
