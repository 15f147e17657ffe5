"""Shorten the teeth that collide on a deeply lobed pair, and give up as little contact as possible.

Where a sharp lobe leaves a hollow of the other gear, its teeth sweep sideways through that gear's tips. Each such
overlap is cleared if either of its two teeth ends below it, so the heights of both gears are chosen together, by
coordinate descent. One gear's heights are varied tooth by tooth, the other's are always as high as they can then be,
and the choice that loses the least contact is kept.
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

_MIN_TIP_HEIGHT = 0.03  # the lowest that a tip may be, in modules above the pitch curve
_CLEARANCE = 0.03  # the gap between a shortened tip and the overlap that it clears, in modules
# An overlap is taken to reach down to this fraction of its height, since it reaches lower between the sample points.
_OVERLAP_HEIGHT_FACTOR = 0.92
_HEIGHT_SAMPLES = 14  # the number of heights that are tried for each tooth
# Lowering a tooth by h modules costs as much as losing this times h² modules of contact. Of choices that lose the same
# contact, the one with the taller teeth therefore wins.
_SHORTENING_COST = 0.02
_FLANK_WEIGHTS = np.array([1.0, 0.5])  # the weights of contact that is lost on the drive flanks and on the coast flanks
# Successive pairs of flanks should share this many pitches of contact. A shortfall costs a tenth as much as a gap.
_HANDOVER_MARGIN = 0.1
TipHeights = list[Array]  # the driver's and the mate's tip heights in mm, for the teeth in their `padded_numbers`


def shortened_tip_heights(
    mesh: Mesh, teeth: Mapping[Layout, Teeth], bands: Mapping[Layout, Sequence[Band]]
) -> dict[Layout, Array] | None:
    """Return the tip heights of both gears that clear all overlaps in their mesh, or None if no shortening can help.

    The heights are in mm above the pitch curve, for each tooth in the gear's `padded_numbers`.
    """
    module = mesh.driver.rack.module
    # Both arrays have the axes (gear, overlap). Here and below, gear k = 0 is the driver and k = 1 is the mate.
    tooth_index, overlap_height = find_overlaps(mesh, bands[mesh.driver], bands[mesh.mate])
    # No tip can clear an overlap that lies below both pitch curves.
    if not tooth_index.size or overlap_height.max(axis=0).min() < 0:
        return None
    clear_height = np.maximum(_OVERLAP_HEIGHT_FACTOR * overlap_height - _CLEARANCE * module, _MIN_TIP_HEIGHT * module)
    contact_loss = _ContactLoss(mesh)

    # A tooth must come down if the overlap is too low in the other gear to be cleared there.
    max_heights = [teeth[layout].tips.height.copy() for layout in mesh.layouts]
    for k in (0, 1):
        is_forced = (overlap_height[1 - k] < (_MIN_TIP_HEIGHT + _CLEARANCE) * module) & (
            overlap_height[1 - k] < overlap_height[k]
        )
        np.minimum.at(max_heights[k], tooth_index[k][is_forced], clear_height[k][is_forced])

    def complete_heights(k: int, chosen_heights: Array) -> TipHeights:
        """Return gear k's heights as chosen, and the other gear's as high as the remaining overlaps allow."""
        other_heights = max_heights[1 - k].copy()
        remains = chosen_heights[tooth_index[k]] > clear_height[k]
        np.minimum.at(other_heights, tooth_index[1 - k][remains], clear_height[1 - k][remains])
        heights_by_gear = (chosen_heights, other_heights) if k == 0 else (other_heights, chosen_heights)
        # On a closed row, the padding teeth take the heights of the real teeth that they stand for.
        return [
            heights[layout.padded_index(layout.padded_numbers)]
            for layout, heights in zip(mesh.layouts, heights_by_gear, strict=True)
        ]

    def cost(heights: TipHeights) -> float:
        """Return the contact that is lost in mm, plus a small penalty on the height that is lost."""
        squared_loss = sum(
            float(((highest - height) ** 2).sum()) for highest, height in zip(max_heights, heights, strict=True)
        )
        return contact_loss.cost(heights) + _SHORTENING_COST * squared_loss / module

    # Start with one gear doing all the clearing. Then sweep twice over the colliding teeth of both gears.
    best = min((complete_heights(k, max_heights[k]) for k in (0, 1)), key=cost)
    for _, k in product(range(2), (0, 1)):
        for index in np.unique(tooth_index[k]):
            trials = np.tile(best[k], (_HEIGHT_SAMPLES, 1))
            trials[:, index] = np.linspace(
                max_heights[k][index], clear_height[k][tooth_index[k] == index].min(), _HEIGHT_SAMPLES
            )
            best = min([best, *(complete_heights(k, np.minimum(trial, max_heights[k])) for trial in trials)], key=cost)
    return dict(zip(mesh.layouts, best, strict=True))


class _ContactLoss:
    """A quick estimate of the contact that a mesh loses at mid-face, for any heights of its teeth.

    A pair of flanks is in contact between the two arc lengths s at which the driver's tip and the mate's tip touch. So
    for each flank, s is tabulated once against the height of the point of contact.
    """

    def __init__(self, mesh: Mesh):
        driver_teeth = mesh.flank_pairs()
        driver_flanks = mesh.driver.flanks(np.zeros(1), np.arange(driver_teeth[0] - 1, driver_teeth[-1] + 2))
        mate_flanks = mesh.mate.flanks_at(
            mesh.mating_teeth(driver_flanks.tooth, driver_flanks.side), -driver_flanks.side, driver_flanks.z
        )
        self.pitch = mesh.pitch
        # For each gear, the index of each flank's tooth in that gear's array of heights.
        self.tooth_indices = (
            mesh.driver.padded_index(driver_flanks.tooth[:, 0]),
            mesh.mate.padded_index(mate_flanks.tooth[:, 0]),
        )
        self.tables = _contact_table(driver_flanks), _contact_table(mate_flanks)

    def cost(self, heights: TipHeights) -> float:
        """Return the weighted sum, in mm, of the gaps between one pair's end of contact and the next pair's start.

        Pairs that share less contact than `_HANDOVER_MARGIN` add a little to it too.
        """
        s_at_tips = [
            _interpolate_rows(gear_heights[tooth_indices], *table).reshape(-1, 2)  # (pair of flanks, side)
            for gear_heights, tooth_indices, table in zip(heights, self.tooth_indices, self.tables, strict=True)
        ]
        gaps = np.minimum(*s_at_tips)[1:] - np.maximum(*s_at_tips)[:-1]  # negative where two pairs share contact
        costs = np.maximum(gaps, 0) + 0.1 * np.maximum(gaps + _HANDOVER_MARGIN * self.pitch, 0)
        return float((costs @ _FLANK_WEIGHTS).sum())


def _contact_table(flanks: Flanks) -> tuple[Array, Array]:
    """Return rising heights of points on each flank, and the arc lengths s at which those points are in contact.

    Both arrays are in mm, and have the axes (flank, point). The points start on the pitch curve, and end above the
    addendum or at a singular point.
    """
    t_end = flanks.regular_limit(flanks.rack.parameter_beyond(np.full_like(flanks.z, flanks.rack.addendum)), 0.0)
    t = t_end * np.linspace(0, 1, 33)
    return np.maximum.accumulate(flanks.project_to_centrode(t)[1], axis=1), flanks.flank(t).s


def _interpolate_rows(x: Array, x_table: Array, y_table: Array) -> Array:
    """Return `np.interp(x[k], x_table[k], y_table[k])` for every row k at once."""
    rows = np.arange(len(x_table))
    upper = np.clip((x_table < x[:, None]).sum(axis=1), 1, x_table.shape[1] - 1)
    x_low = x_table[rows, upper - 1]
    x_high = x_table[rows, upper]
    fraction = np.clip((x - x_low) / np.maximum(x_high - x_low, 1e-12), 0, 1)
    return y_table[rows, upper - 1] * (1 - fraction) + y_table[rows, upper] * fraction
