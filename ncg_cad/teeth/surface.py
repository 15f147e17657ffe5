"""Fit B-spline patches to the exact envelopes, for one repeat of one gear's teeth.

Along the outline, a tooth consists of root, fillet, flank, tip, flank and fillet, and each of those pieces becomes one
patch. Pieces of the same kind are sampled together for all the teeth, as arrays with the axes (piece, section, point
along the outline). The fit first finds how many rows of poles (control points) are needed to follow the teeth across
the face. It then gives each piece as few poles along the outline as meet the tolerance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, arc_lengths, central_differences, unit_vector
from ncg_cad.base.splines.band import Patch, Region
from ncg_cad.base.splines.basis import DEGREE
from ncg_cad.base.splines.fit import (
    INITIAL_SAMPLE_COUNT,
    SurfaceSamples,
    arc_bulges,
    fit_along_outline,
    fit_error_across_face,
    section_count_for,
)

from .envelope import Flanks
from .flank_modifications import TIP_RELIEF_HEIGHT
from .layout import Layout
from .root_relief import RootRelief, apply_root_relief
from .row import REAL_TEETH
from .tips import TipCorners, Tips, find_tip_corners
from .undercut import UndercutTrim, trim_undercut

# The numbers of spline spans across the face that are tried, in this order.
_SPAN_COUNTS_ACROSS_FACE = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# The fraction of the tolerance that the fit along the outline may use. The fit across the face may use as much again.
_FIT_TOLERANCE_FRACTION = 0.2
# A further limit on the error of either fit, in modules, so that small gears keep their shape.
_MAX_FIT_ERROR = 1e-4
# From this many rows of poles on, the files grow large, so the fit across the face may use half of the tolerance.
_MANY_POLE_ROWS = 12
# The number of worst-fitting teeth on which a count of pole rows is tried, before it is tried on all of them.
_TRIAL_TOOTH_COUNT = 6
# The radius of curvature, in modules, that is assumed in turning a fit's error along the curve into a distance from it.
_MIN_CURVATURE_RADIUS = 1 / 8
_FIRST_FLANK, _SECOND_FLANK = 0, 1  # indices on the flank axis of `Flanks.by_tooth`


@dataclass(frozen=True)
class ToothSurface:
    """The fitted surface of one repeat of a gear's teeth."""

    patches: list[Patch]  # in order, from the root before the first tooth to the root after the last
    undercut_depth: Array  # (tooth, flank), without the padding teeth: the greatest depth across the face, in mm


class ExactProfiles(NamedTuple):
    """Exact flanks, with where each begins above any undercut and where it ends at the tip."""

    flanks: Flanks
    undercut_trim: UndercutTrim
    tip_corners: TipCorners


@dataclass(frozen=True)
class _PatchGroup:
    """Pieces of one kind that are fitted together, such as all the fillets. The arrays have an item for each piece."""

    region: Region
    sample: Callable[[int], SurfaceSamples]  # samples the exact surface at the given number of points along each piece
    tooth: Array  # the number of the piece's tooth
    side: Array  # +1 on a tooth's first flank, -1 on its second, and 0 for roots and tips
    order: Array  # a key that sorts the pieces of one tooth along the outline


def exact_profiles(
    layout: Layout,
    tips: Tips,
    relief: RootRelief | None,
    z: Array,
    numbers: Array | None = None,
    *,
    with_modifications: bool,
) -> ExactProfiles:
    """Return the exact profiles of the teeth with these `numbers` in the sections at `z`, with their ends.

    The teeth default to `padded_numbers`. With `relief`, a shaper cutter cuts the fillets in place of the rack.
    `with_modifications` applies the layout's crowning and tip relief.
    """
    flanks = layout.flanks(z, numbers)
    tip_height = layout.per_flank_row(tips.height, flanks)
    if with_modifications and layout.modifications:
        flanks = _modified_flanks(layout, flanks, tip_height)
    if relief:
        flanks = apply_root_relief(layout, flanks, relief)
    # The corners in `tips` are valid only for the very flanks on which they were found.
    can_reuse_corners = (
        layout.is_prism and numbers is None and len(z) == 1 and not (with_modifications and layout.modifications)
    )
    corners = tips.corners if can_reuse_corners and tips.corners else find_tip_corners(flanks, tip_height)
    return ExactProfiles(flanks, trim_undercut(flanks, corners.t), corners)


class UsableFlanks(NamedTuple):
    """The flanks on one side of some teeth, with the range of the flank parameter over which each can make contact."""

    flanks: Flanks
    form_parameter: Array  # at the root form point, where the flank begins above the fillet or the undercut
    tip_parameter: Array  # at the tip corner

    @classmethod
    def from_profiles(cls, profiles: ExactProfiles, side: int) -> "UsableFlanks":
        """Select each tooth's first flank along the centrode if `side` is +1, or its second if `side` is -1."""
        rows = np.flatnonzero(profiles.flanks.side == side)
        return cls(profiles.flanks.take(rows), profiles.undercut_trim.upper[rows], profiles.tip_corners.t[rows])

    @property
    def contact_span(self) -> Array:
        """The first and the last arc length at which each flank can be in contact, in mm, with the shape (row, 2)."""
        return np.sort(self.flanks.flank(np.hstack([self.form_parameter, self.tip_parameter])).s, axis=1)


def _modified_flanks(layout: Layout, flanks: Flanks, tip_height: Array) -> Flanks:
    """Return the flanks with the layout's crowning and tip relief. `tip_height` is a column, in mm."""
    flanks = replace(flanks, modifications=layout.modifications, z_range=layout.trace.z_range(layout.width))
    if layout.modifications.tip_relief:
        start_height = np.maximum(tip_height - TIP_RELIEF_HEIGHT * layout.rack.module, 0.2 * tip_height)
        t_start = find_tip_corners(flanks, start_height).t
        for _ in range(3):  # the relief moves the tip corner a little, so the corner is found again
            flanks = replace(flanks, tip_relief_span=np.hstack([t_start, find_tip_corners(flanks, tip_height).t]))
    return flanks


def fit_surface(
    layout: Layout, tips: Tips, relief: RootRelief | None, *, with_modifications: bool = False
) -> ToothSurface:
    """Return B-spline patches that follow one repeat of a gear's exact teeth within the layout's tolerance.

    `with_modifications` applies the crowning and tip relief. ToothError is raised if undercut removes a whole flank, or
    if no fit meets the tolerance.
    """
    module = layout.rack.module
    fit_tolerance = min(_FIT_TOLERANCE_FRACTION * layout.tolerance, _MAX_FIT_ERROR * module)
    min_radius = _MIN_CURVATURE_RADIUS * module
    is_prism = layout.is_prism if with_modifications else layout.trace.is_straight
    untried_row_counts = [1] if is_prism else [spans + DEGREE for spans in _SPAN_COUNTS_ACROSS_FACE]
    worst_teeth: Array | None = None

    def tolerance_across_face(pole_rows: int) -> float:
        return fit_tolerance if pole_rows < _MANY_POLE_ROWS else layout.tolerance / 2

    def skip_hopeless_row_counts(error: float) -> None:
        """After a fit that was `error` mm off, drop up to two counts that cannot do, or raise if none is left."""
        if not untried_row_counts or np.isnan(error):
            raise ToothError(
                f"the {layout.name}'s teeth change too abruptly across the face for a surface to be fitted "
                "within `tolerance`",
                code="tolerance-not-met",
            )
        # Each further count gains about one digit of accuracy.
        del untried_row_counts[: min(int(np.log10(error / fit_tolerance)), 2, len(untried_row_counts) - 1)]

    # First find how many rows of poles follow the teeth across the face.
    while True:
        pole_rows = untried_row_counts.pop(0)
        # The few teeth that fitted worst rule out most counts, at a small part of the cost of trying all the teeth.
        if worst_teeth is not None:
            error = _fit_error_on_teeth(worst_teeth, layout, tips, relief, pole_rows, with_modifications)
            if error > tolerance_across_face(pole_rows):
                skip_hopeless_row_counts(error)
                continue
        profiles = exact_profiles(
            layout,
            tips,
            relief,
            layout.section_positions(section_count_for(pole_rows)),
            with_modifications=with_modifications,
        )
        _refuse_lost_flanks(layout, profiles)
        groups = [*_fillet_and_flank_patches(layout, profiles), *_tip_and_root_patches(layout, profiles, tips)]
        group_samples = [group.sample(INITIAL_SAMPLE_COUNT) for group in groups]
        group_errors = (
            [fit_error_across_face(samples, pole_rows, min_radius) for samples in group_samples]
            if pole_rows > 1
            else [np.zeros(1)]
        )
        error = max(errors.max() for errors in group_errors)
        if error <= tolerance_across_face(pole_rows):
            break
        skip_hopeless_row_counts(error)
        worst_teeth = _worst_teeth(groups, group_errors)

    # Then fit each piece along the outline. Pieces of no length, such as the tip of a pointed tooth, are left out.
    min_length = min(layout.tolerance, 1e-3 * module) / 2
    keyed_pieces = []
    for group, samples in zip(groups, group_samples, strict=True):
        poles_by_piece = fit_along_outline(group.sample, samples, pole_rows, fit_tolerance, min_radius)
        bulges = arc_bulges(samples.points)
        lengths = np.abs(np.diff(samples.points)).sum(axis=2).max(axis=1)
        labels = (column.tolist() for column in (group.tooth, group.side, group.order))
        for poles, bulge, tooth, side, order in compress(
            zip(poles_by_piece, bulges, *labels, strict=True), lengths > min_length
        ):
            if poles is None:
                raise ToothError(
                    f"{layout.describe_first_tooth(layout.padded_numbers == tooth)} is too irregular "
                    "for a surface to be fitted within `tolerance`",
                    code="tolerance-not-met",
                )
            keyed_pieces.append(((tooth, order), Patch(poles, group.region, tooth, side, bulge)))
    pieces = [piece for _, piece in sorted(keyed_pieces, key=lambda item: item[0])]
    undercut_depth = profiles.flanks.by_tooth(profiles.undercut_trim.depth).max(axis=2)[REAL_TEETH]
    return ToothSurface(pieces, undercut_depth)


def _worst_teeth(groups: list[_PatchGroup], group_errors: list[Array]) -> Array:
    """Return the numbers of the few teeth whose fillets and flanks have the largest fit errors, the worst first.

    Tips and roots are not counted, since they only follow the flanks and fillets.
    """
    teeth_and_errors = [
        (group.tooth, errors) for group, errors in zip(groups, group_errors, strict=True) if group.side.any()
    ]
    teeth, errors = map(np.concatenate, zip(*teeth_and_errors, strict=True))
    worst_first = teeth[np.argsort(-errors)].tolist()
    distinct_teeth = list(dict.fromkeys(worst_first))  # each tooth has several pieces
    return np.array(distinct_teeth[:_TRIAL_TOOTH_COUNT])


def _fit_error_on_teeth(
    teeth: Array, layout: Layout, tips: Tips, relief: RootRelief | None, pole_rows: int, with_modifications: bool
) -> float:
    """Return the largest error, in mm, of fitting these teeth's fillets and flanks with `pole_rows` across the face."""
    z = layout.section_positions(section_count_for(pole_rows))
    padded_teeth = np.r_[teeth[0] - 1, teeth, teeth[-1] + 1]  # the first and the last tooth get no patches
    groups = _fillet_and_flank_patches(
        layout, exact_profiles(layout, tips, relief, z, padded_teeth, with_modifications=with_modifications)
    )
    return max(
        fit_error_across_face(
            group.sample(INITIAL_SAMPLE_COUNT), pole_rows, _MIN_CURVATURE_RADIUS * layout.rack.module
        ).max()
        for group in groups
    )


def _refuse_lost_flanks(layout: Layout, profiles: ExactProfiles) -> None:
    """Raise ToothError if undercut removes a whole flank, or all of a cycloid flank below its cusp."""
    flanks, trim, corners = profiles
    t_first_end = np.minimum(corners.t, min(layout.rack.breakpoints, default=np.inf))  # of the lowest smooth stretch
    is_lost = trim.is_flank_lost | (trim.upper >= t_first_end - 1e-3)
    if layout.rack.has_whole_arches:  # they have no fillet to trim to, so they bear no undercut at all
        is_lost = is_lost | (trim.depth > 0)
    is_lost = np.asarray(flanks.by_tooth(is_lost).any(axis=(1, 2)))
    is_lost[[0, -1]] = False  # these two teeth are only padding
    if is_lost.any():
        raise ToothError(
            f"undercut removes a whole flank of {layout.describe_first_tooth(is_lost)}", code="undercut-too-deep"
        )


def _fillet_and_flank_patches(layout: Layout, profiles: ExactProfiles) -> list[_PatchGroup]:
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
        groups.append(_PatchGroup(region, sample, tooth, side, order=-side * (len(stretches) - k)))
    return groups


def _tip_and_root_patches(layout: Layout, profiles: ExactProfiles, tips: Tips) -> list[_PatchGroup]:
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
    tip_group = _PatchGroup(Region.TIP, sample, teeth, side=0 * teeth, order=0 * teeth)

    fillet_bottom = flanks.fillet(np.ones_like(flanks.z))
    s, height = map(flanks.by_tooth, layout.centrode.project(fillet_bottom.point, fillet_bottom.s, 1))
    # A root belongs to the tooth after it, and is that tooth's first piece. No root joins one run of teeth to the next.
    teeth = np.delete(layout.padded_numbers, [0, *(run.start for run in layout.tooth_runs[1:])])
    root_start = (s[teeth - 1, _SECOND_FLANK], height[teeth - 1, _SECOND_FLANK])
    root_end = (s[teeth, _FIRST_FLANK], height[teeth, _FIRST_FLANK])
    sample = partial(_sample_lands, layout, root_start, root_end)
    return [tip_group, _PatchGroup(Region.ROOT, sample, teeth, side=0 * teeth, order=np.full(len(teeth), -np.inf))]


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
    flanks: Flanks, region: Region, t_start: Array, t_stop: Array, is_folded: Array, count: int
) -> SurfaceSamples:
    """Return `count` points of each fillet or flank from `t_start` to `t_stop`, in the order of the outline.

    The points are evenly spaced in the parameter. That is very uneven near a fold, so the rows that `is_folded` marks
    are spaced by length instead.
    """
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


def _sample_lands(layout: Layout, start: tuple[Array, Array], end: tuple[Array, Array], count: int) -> SurfaceSamples:
    """Return `count` points of each tip or root, which runs along the centrode from `start` to `end`.

    Both are (s, height) in mm, as arrays with the axes (piece, section). If the two heights differ, a cubic blends
    them, so that the piece is parallel to the centrode at either end.
    """
    t = np.linspace(0, 1, count)
    s = start[0][..., None] + (end[0] - start[0])[..., None] * t
    height = start[1][..., None] + (end[1] - start[1])[..., None] * t * t * (3 - 2 * t)
    points = layout.centrode.offset_points(s, height)
    return SurfaceSamples(points, layout.centrode.outward * unit_vector(central_differences(points)))
