"""From exact envelopes to fitted spline pieces, for one repeat of one gear's teeth.

Along the outline a tooth is root, fillet, flank, tip, flank, fillet. Like pieces of all the teeth are
sampled together, as arrays of (piece, section, along). The fit first finds how many rows of poles
follow the teeth across the face, and then gives each piece as few poles along it as it needs.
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

_SPAN_COUNTS_ACROSS_FACE = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_FIT_TOLERANCE_FRACTION = 0.2  # of the tolerance, for the fit along the outline and again for that across the face
_MAX_FIT_ERROR = 1e-4  # modules, so that small gears keep their shape
_MANY_POLE_ROWS = 12  # more make a large file, so half of the tolerance is then put to use
_TRIAL_TOOTH_COUNT = 6
_MIN_CURVATURE_RADIUS = 1 / 8  # modules: the radius with which a fit's slip along the curve is judged
_FIRST_FLANK, _SECOND_FLANK = 0, 1  # flanks of a tooth, as indices


@dataclass(frozen=True)
class ToothSurface:
    pieces: list[Patch]  # from the root before the first tooth to the root after the last
    undercut_depth: Array  # (tooth, flank) of the real teeth: depth in mm, the worst across the face


class ExactProfiles(NamedTuple):
    """Exact flanks, with where each begins and ends."""

    flanks: Flanks
    undercut_trim: UndercutTrim
    tip_corners: TipCorners


@dataclass(frozen=True)
class _PatchGroup:
    """Pieces of one sort, such as all fillets. The arrays have an item for each."""

    region: Region
    sample: Callable[[int], SurfaceSamples]  # at so many points along each
    tooth: Array
    side: Array  # 0 for roots and tips
    order: Array  # along the outline, within a tooth


def exact_profiles(
    layout: Layout,
    tips: Tips,
    relief: RootRelief | None,
    z: Array,
    numbers: Array | None = None,
    *,
    with_modifications: bool,
) -> ExactProfiles:
    """With the layout's crowning and tip relief, if they are to be `corrected`."""
    flanks = layout.flanks(z, numbers)
    height = layout.per_flank_row(tips.height, flanks)
    if with_modifications and layout.modifications:
        flanks = _modified_flanks(layout, flanks, height)
    if relief:
        flanks = apply_root_relief(layout, flanks, relief)
    is_surveyed = (
        layout.is_prism and numbers is None and len(z) == 1 and not (with_modifications and layout.modifications)
    )
    tip = tips.corners if is_surveyed and tips.corners else find_tip_corners(flanks, height)
    return ExactProfiles(flanks, trim_undercut(flanks, tip.t), tip)


class UsableFlanks(NamedTuple):
    """One flank of some teeth, and the range of its parameter that can touch."""

    flanks: Flanks
    form_parameter: Array
    tip_parameter: Array

    @classmethod
    def from_profiles(cls, exact: ExactProfiles, side: int) -> "UsableFlanks":
        rows = np.flatnonzero(exact.flanks.side == side)
        return cls(exact.flanks.take(rows), exact.undercut_trim.upper[rows], exact.tip_corners.t[rows])

    @property
    def contact_span(self) -> Array:
        """(row, 2): the first and last s at which it can."""
        return np.sort(self.flanks.flank(np.hstack([self.form_parameter, self.tip_parameter])).s, axis=1)


def _modified_flanks(layout: Layout, flanks: Flanks, height: Array) -> Flanks:
    flanks = replace(flanks, modifications=layout.modifications, z_range=layout.trace.z_range(layout.width))
    if layout.modifications.tip_relief:
        start = find_tip_corners(flanks, np.maximum(height - TIP_RELIEF_HEIGHT * layout.rack.module, 0.2 * height)).t
        for _ in range(3):  # the relief moves the tip corner a little
            flanks = replace(flanks, tip_relief_span=np.hstack([start, find_tip_corners(flanks, height).t]))
    return flanks


def fit_surface(
    layout: Layout, tips: Tips, relief: RootRelief | None, *, with_modifications: bool = False
) -> ToothSurface:
    module = layout.rack.module
    allowed = min(_FIT_TOLERANCE_FRACTION * layout.tolerance, _MAX_FIT_ERROR * module)
    tightest = _MIN_CURVATURE_RADIUS * module
    is_prism = layout.is_prism if with_modifications else layout.trace.is_straight
    choices = [1] if is_prism else [spans + DEGREE for spans in _SPAN_COUNTS_ACROSS_FACE]
    worst: Array | None = None

    def bound(rows: int) -> float:
        return allowed if rows < _MANY_POLE_ROWS else layout.tolerance / 2

    def give_up_on(miss: float) -> None:
        if not choices or np.isnan(miss):
            raise ToothError(
                f"the {layout.name}'s teeth change too abruptly across the face to meet `tolerance`",
                code="tolerance-not-met",
            )
        del choices[: min(int(np.log10(miss / allowed)), 2, len(choices) - 1)]  # each choice gains about a digit

    while True:
        rows = choices.pop(0)
        # A few teeth rule most numbers of rows out, at a small part of the cost.
        if worst is not None and (
            miss := _fit_error_on_teeth(worst, layout, tips, relief, rows, with_modifications)
        ) > bound(rows):
            give_up_on(miss)
            continue
        exact = exact_profiles(
            layout,
            tips,
            relief,
            layout.section_positions(section_count_for(rows)),
            with_modifications=with_modifications,
        )
        _refuse_lost_flanks(layout, exact)
        sorts = [*_fillet_and_flank_patches(layout, exact), *_tip_and_root_patches(layout, exact, tips)]
        samples = [patches.sample(INITIAL_SAMPLE_COUNT) for patches in sorts]
        misses = [fit_error_across_face(sampled, rows, tightest) for sampled in samples] if rows > 1 else [np.zeros(1)]
        if (miss := max(own.max() for own in misses)) <= bound(rows):
            break
        give_up_on(miss)
        worst = _worst_teeth(sorts, misses)

    shortest = min(layout.tolerance, 1e-3 * module) / 2  # a pointed tooth has no tip, and is given none
    ordered = []
    for patches, sampled in zip(sorts, samples, strict=True):
        poles = fit_along_outline(patches.sample, sampled, rows, allowed, tightest)
        arcs = arc_bulges(sampled.points)
        lengths = np.abs(np.diff(sampled.points)).sum(axis=2).max(axis=1)
        labels = (column.tolist() for column in (patches.tooth, patches.side, patches.order))
        for own, bulge, tooth, side, order in compress(zip(poles, arcs, *labels, strict=True), lengths > shortest):
            if own is None:
                raise ToothError(
                    f"{layout.describe_first_tooth(layout.padded_numbers == tooth)} is too irregular to meet `tolerance`",
                    code="tolerance-not-met",
                )
            ordered.append(((tooth, order), Patch(own, patches.region, tooth, side, bulge)))
    pieces = [piece for _, piece in sorted(ordered, key=lambda item: item[0])]
    return ToothSurface(pieces, undercut_depth=exact.flanks.by_tooth(exact.undercut_trim.depth).max(axis=2)[REAL_TEETH])


def _worst_teeth(sorts: list[_PatchGroup], misses: list[Array]) -> Array:
    """By their fillets and flanks, which the lands only follow."""
    sides = [(own.tooth, miss) for own, miss in zip(sorts, misses, strict=True) if own.side.any()]
    teeth, miss = map(np.concatenate, zip(*sides, strict=True))
    return np.array([*dict.fromkeys(teeth[np.argsort(-miss)].tolist())][:_TRIAL_TOOTH_COUNT])


def _fit_error_on_teeth(
    teeth: Array, layout: Layout, tips: Tips, relief: RootRelief | None, rows: int, corrected: bool
) -> float:
    """Of a fit across the face, on some teeth's fillets and flanks."""
    z = layout.section_positions(section_count_for(rows))
    numbers = np.r_[teeth[0] - 1, teeth, teeth[-1] + 1]
    sides = _fillet_and_flank_patches(
        layout, exact_profiles(layout, tips, relief, z, numbers, with_modifications=corrected)
    )
    return max(
        fit_error_across_face(own.sample(INITIAL_SAMPLE_COUNT), rows, _MIN_CURVATURE_RADIUS * layout.rack.module).max()
        for own in sides
    )


def _refuse_lost_flanks(layout: Layout, exact: ExactProfiles) -> None:
    flanks, trimmed, tip = exact
    first_stop = np.minimum(tip.t, min(layout.rack.breakpoints, default=np.inf))
    lost = trimmed.is_flank_lost | (trimmed.upper >= first_stop - 1e-3)
    if layout.rack.has_whole_arches:  # they have no fillet to trim to
        lost = lost | (trimmed.depth > 0)
    lost = np.asarray(flanks.by_tooth(lost).any(axis=(1, 2)))
    lost[[0, -1]] = False  # only neighbours
    if lost.any():
        raise ToothError(
            f"undercut removes a whole flank of {layout.describe_first_tooth(lost)}", code="undercut-too-deep"
        )


def _fillet_and_flank_patches(layout: Layout, exact: ExactProfiles) -> list[_PatchGroup]:
    """The fillets, and the flanks in as many stretches as they are smooth."""
    flanks, rack = exact.flanks, layout.rack
    fillet_end, flank_start, folded = _form_points(flanks, exact.undercut_trim)
    stops = [flank_start, *(np.full_like(flank_start, t) for t in rack.breakpoints), exact.tip_corners.t]
    stretches = [(Region.FLANK, start, stop) for start, stop in pairwise(stops)]
    if not rack.has_whole_arches:
        stretches.insert(0, (Region.FILLET, flanks.foot_parameter - 1, fillet_end))

    rows = flanks.by_tooth(np.arange(len(flanks.z)))[REAL_TEETH].ravel()
    real = flanks.take(rows)
    tooth = real.tooth[:: real.section_count, 0]
    side = real.side[:: real.section_count, 0]
    found = []
    for k, (region, start, stop) in enumerate(stretches):
        sample = partial(_sample_sides, real, region, start[rows], stop[rows], folded[rows])
        # The tip is at 0. The first side climbs to it, and the second comes down from it.
        found.append(_PatchGroup(region, sample, tooth, side, order=-side * (len(stretches) - k)))
    return found


def _tip_and_root_patches(layout: Layout, exact: ExactProfiles, tips: Tips) -> list[_PatchGroup]:
    """The tips, from corner to corner, and the roots, from one tooth's fillet to the next one's."""
    if layout.rack.has_whole_arches:
        return []
    flanks = exact.flanks
    teeth = layout.padded_numbers[REAL_TEETH]
    s = flanks.by_tooth(exact.tip_corners.s)[REAL_TEETH]  # (tooth, flank, section)
    height = np.broadcast_to(tips.height[REAL_TEETH, None], s[:, _FIRST_FLANK].shape)
    sample = partial(_sample_lands, layout, (s[:, _FIRST_FLANK], height), (s[:, _SECOND_FLANK], height))
    tip_lands = _PatchGroup(Region.TIP, sample, teeth, side=0 * teeth, order=0 * teeth)

    bottom = flanks.fillet(np.ones_like(flanks.z))
    s, height = map(flanks.by_tooth, layout.centrode.project(bottom.point, bottom.s, 1))
    # A root belongs to the tooth after it, and comes before all else of it. None leads from one run to the next.
    teeth = np.delete(layout.padded_numbers, [0, *(run.start for run in layout.tooth_runs[1:])])
    leaving = (s[teeth - 1, _SECOND_FLANK], height[teeth - 1, _SECOND_FLANK])
    arriving = (s[teeth, _FIRST_FLANK], height[teeth, _FIRST_FLANK])
    sample = partial(_sample_lands, layout, leaving, arriving)
    return [tip_lands, _PatchGroup(Region.ROOT, sample, teeth, side=0 * teeth, order=np.full(len(teeth), -np.inf))]


def _form_points(flanks: Flanks, trimmed: UndercutTrim) -> tuple[Array, Array, Array]:
    """Per row: the parameters at which the fillet ends and the flank begins, and whether the flank cuts itself.

    A fold can open in the middle of a flank. The joint is then carried on at that place through
    the sections that have no fold, since it must not jump across the face.
    """
    lower = trimmed.lower.copy()
    upper = trimmed.upper.copy()
    # These are views by (tooth, flank, section), so writing to them changes the columns.
    foot, low, high, is_cut = map(flanks.by_tooth, (flanks.foot_parameter, lower, upper, trimmed.depth > 0))
    in_flank = low > foot + 1e-9
    folded = np.asarray(in_flank.any(axis=2))
    for flank in map(tuple, np.argwhere(folded)):
        known = np.flatnonzero(is_cut[flank])
        free = np.flatnonzero(~is_cut[flank])
        above_foot = np.where(in_flank[flank], (low[flank] + high[flank]) / 2 - foot[flank], 0)
        low[flank][free] = high[flank][free] = foot[flank][free] + np.interp(free, known, above_foot[known])
    return lower, upper, np.repeat(folded, flanks.section_count)[:, None]


def _sample_sides(
    flanks: Flanks, region: Region, start: Array, stop: Array, folded: Array, count: int
) -> SurfaceSamples:
    """A stretch of each profile, in the order of the outline."""
    start = start + 1e-14  # a cycloid's two arches differ at 0, so each stretch stays on its own side of it
    t = start + (stop - start) * np.linspace(0, 1, count)
    if (rows := np.flatnonzero(folded)).size:  # the parameter is very uneven near a fold, so these go by length
        dense = start[rows] + (stop - start)[rows] * np.linspace(0, 1, 4 * count)
        lengths = arc_lengths(flanks.take(rows).profile(dense).point)
        t[rows] = [np.interp(np.linspace(0, s[-1], count), s, grid) for s, grid in zip(lengths, dense, strict=True)]
    t = np.where(flanks.side > 0, t, t[:, ::-1])
    cut = flanks.profile(t) if region is Region.FILLET else flanks.flank(t)
    shape = (-1, flanks.section_count, count)
    return SurfaceSamples(cut.point.reshape(shape), cut.normal.reshape(shape))


def _sample_lands(layout: Layout, start: tuple[Array, Array], end: tuple[Array, Array], count: int) -> SurfaceSamples:
    """Parallels of the pitch curve that ease from one (s, height) to another; each is (piece, section)."""
    t = np.linspace(0, 1, count)
    s = start[0][..., None] + (end[0] - start[0])[..., None] * t
    height = start[1][..., None] + (end[1] - start[1])[..., None] * t * t * (3 - 2 * t)
    points = layout.centrode.offset_points(s, height)
    return SurfaceSamples(points, layout.centrode.outward * unit_vector(central_differences(points)))
