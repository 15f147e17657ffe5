"""Divide exact profiles into smooth pieces, and sample those pieces for a fit.

Along the outline, a tooth consists of root, fillet, flank, tip, flank and fillet. Pieces of the same kind are sampled
together for all the teeth, as arrays with the axes (piece, section, point along the outline).
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ncg_cad.base.numeric import Array, arc_lengths, central_differences, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.fit import INITIAL_SAMPLE_COUNT, Sampler, SurfaceSamples

from .envelope import Flanks
from .layout import Layout
from .profiles import ExactProfiles
from .row import REAL_TEETH
from .tips import Tips
from .undercut import UndercutTrim

_FIRST_FLANK, _SECOND_FLANK = 0, 1  # indices on the flank axis of `Flanks.by_tooth`


@dataclass(frozen=True)
class PieceGroup:
    """Pieces of one kind that are sampled together, such as all the fillets. The arrays have an item for each piece."""

    region: Region
    sample: Sampler
    tooth: Array  # the number of the piece's tooth
    side: Array  # +1 on a tooth's first flank, -1 on its second, and 0 for roots and tips
    order: Array  # a key that sorts the pieces of one tooth along the outline

    def initial_samples(self) -> SurfaceSamples:
        """Return the samples of all the pieces with which a fit begins."""
        return self.sample(np.arange(len(self.tooth)), INITIAL_SAMPLE_COUNT)


def fillet_and_flank_groups(layout: Layout, profiles: ExactProfiles) -> list[PieceGroup]:
    """Return a group for the fillets, if there are any, and a group for each smooth stretch of the flanks.

    The first and the last tooth of `profiles` are padding, and are left out.
    """
    flanks, rack = profiles.flanks, layout.rack
    fillet_end, flank_start, is_folded = _fillet_flank_joints(flanks, profiles.undercut_trim)
    t_joints = [flank_start, *(np.full_like(flank_start, t) for t in rack.breakpoints), profiles.tip_corners.t]
    stretches = [(Region.FLANK, start, stop) for start, stop in pairwise(t_joints)]
    if not rack.has_whole_arches:
        stretches.insert(0, (Region.FILLET, flanks.foot_parameter - 1, fillet_end))

    rows = flanks.by_tooth(np.arange(len(flanks.z)))[REAL_TEETH].ravel()
    real_flanks = flanks.take(rows)
    tooth = real_flanks.tooth[:: real_flanks.section_count, 0]
    side = real_flanks.side[:: real_flanks.section_count, 0]
    groups = []
    for k, (region, start, stop) in enumerate(stretches):
        sample = partial(_sample_fillets_or_flanks, real_flanks, region, start[rows], stop[rows], is_folded[rows])
        # The tip's order is 0. The first flank climbs to it with negative orders, and the second descends from it.
        groups.append(PieceGroup(region, sample, tooth, side, order=-side * (len(stretches) - k)))
    return groups


def tip_and_root_groups(layout: Layout, profiles: ExactProfiles, tips: Tips) -> list[PieceGroup]:
    """Return a group for the tips, from corner to corner, and one for the roots, from one tooth's fillet to the next.

    Whole cycloid arches have neither.
    """
    if layout.rack.has_whole_arches:
        return []
    flanks = profiles.flanks
    teeth = layout.padded_numbers[REAL_TEETH]
    s = flanks.by_tooth(profiles.tip_corners.s)[REAL_TEETH]  # (tooth, flank, section)
    height = np.broadcast_to(tips.height[REAL_TEETH, None], s[:, _FIRST_FLANK].shape)
    sample = partial(_sample_lands, layout, (s[:, _FIRST_FLANK], height), (s[:, _SECOND_FLANK], height))
    tip_group = PieceGroup(Region.TIP, sample, teeth, side=0 * teeth, order=0 * teeth)

    fillet_bottom = flanks.fillet(np.ones_like(flanks.z))
    s, height = map(flanks.by_tooth, layout.centrode.project(fillet_bottom.point, fillet_bottom.s, 1))
    # A root belongs to the tooth after it, and is that tooth's first piece. No root joins one run of teeth to the next.
    teeth = np.delete(layout.padded_numbers, [0, *(run.start for run in layout.tooth_runs[1:])])
    root_start = (s[teeth - 1, _SECOND_FLANK], height[teeth - 1, _SECOND_FLANK])
    root_end = (s[teeth, _FIRST_FLANK], height[teeth, _FIRST_FLANK])
    sample = partial(_sample_lands, layout, root_start, root_end)
    return [tip_group, PieceGroup(Region.ROOT, sample, teeth, side=0 * teeth, order=np.full(len(teeth), -np.inf))]


def _fillet_flank_joints(flanks: Flanks, trim: UndercutTrim) -> tuple[Array, Array, Array]:
    """Return where each flank's fillet patch ends and its flank patch begins, and whether that flank is folded.

    Each result is a column with a row for every flank and section, and the first two hold values of the flank's
    parameter t. Without undercut, the two patches meet at the flank's foot, which is the lowest point that the rack's
    straight flank cuts. A flank is *folded* if, in any section, it crosses itself above its foot, and the patches then
    meet at that crossing. The joint must not jump across the face, so on a folded flank it is interpolated through the
    sections that have no undercut.
    """
    lower = trim.lower.copy()
    upper = trim.upper.copy()
    # These are views with the axes (tooth, flank, section), so writing to them changes the columns.
    foot, low, high, is_undercut = map(flanks.by_tooth, (flanks.foot_parameter, lower, upper, trim.depth > 0))
    crosses_above_foot = low > foot + 1e-9
    is_folded = np.asarray(crosses_above_foot.any(axis=2))
    for flank in map(tuple, np.argwhere(is_folded)):
        undercut_sections = np.flatnonzero(is_undercut[flank])
        clear_sections = np.flatnonzero(~is_undercut[flank])
        above_foot = np.where(crosses_above_foot[flank], (low[flank] + high[flank]) / 2 - foot[flank], 0)
        t_joint = foot[flank][clear_sections] + np.interp(
            clear_sections, undercut_sections, above_foot[undercut_sections]
        )
        low[flank][clear_sections] = t_joint
        high[flank][clear_sections] = t_joint
    return lower, upper, np.repeat(is_folded, flanks.section_count)[:, None]


def _sample_fillets_or_flanks(
    flanks: Flanks, region: Region, t_start: Array, t_stop: Array, is_folded: Array, pieces: Array, count: int
) -> SurfaceSamples:
    """Return `count` points of some fillets or flanks from `t_start` to `t_stop`, in the order of the outline.

    The points are evenly spaced in the parameter. That is very uneven near a fold, so the rows that `is_folded` marks
    are spaced by length instead. `pieces` are the indices of the flanks, each of which has a row for every section.
    """
    if len(pieces) * flanks.section_count < len(t_start):
        rows = np.arange(len(t_start)).reshape(-1, flanks.section_count)[pieces].ravel()
        flanks, t_start, t_stop, is_folded = flanks.take(rows), t_start[rows], t_stop[rows], is_folded[rows]
    t_start = t_start + 1e-14  # a cycloid's two arches differ at t = 0, so the upper stretch must start above it
    t = t_start + (t_stop - t_start) * np.linspace(0, 1, count)
    if (rows := np.flatnonzero(is_folded)).size:
        t_dense = t_start[rows] + (t_stop - t_start)[rows] * np.linspace(0, 1, 4 * count)
        lengths = arc_lengths(flanks.take(rows).profile(t_dense).point)
        t[rows] = [np.interp(np.linspace(0, s[-1], count), s, grid) for s, grid in zip(lengths, t_dense, strict=True)]
    t = np.where(flanks.side > 0, t, t[:, ::-1])  # the outline runs down a tooth's second flank
    cut = flanks.profile(t) if region is Region.FILLET else flanks.flank(t)
    shape = (-1, flanks.section_count, count)
    return SurfaceSamples(cut.point.reshape(shape), cut.normal.reshape(shape))


def _sample_lands(
    layout: Layout, start: tuple[Array, Array], end: tuple[Array, Array], pieces: Array, count: int
) -> SurfaceSamples:
    """Return `count` points of the tips or roots with the indices `pieces`.

    They run along the centrode from `start` to `end`, which are (s, height) in mm with the axes (piece, section). If
    the two heights differ, a cubic blends them, so that the piece is parallel to the centrode at either end.
    """
    t = np.linspace(0, 1, count)
    start_s, start_height, end_s, end_height = (values[pieces, :, None] for values in (*start, *end))
    s = start_s + (end_s - start_s) * t
    height = start_height + (end_height - start_height) * t * t * (3 - 2 * t)
    points = layout.centrode.offset_points(s, height)
    return SurfaceSamples(points, layout.centrode.outward * unit_vector(central_differences(points)))
