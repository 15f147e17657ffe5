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

from .corrections import RELIEF_HEIGHT
from .envelope import Flanks
from .layout import Layout
from .relief import Relief, relieved
from .row import REAL
from .tips import Corners, Tips, corners
from .undercut import Trim, trim

_SPANS_ACROSS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_FIT_SHARE = 0.2  # of the tolerance, for the fit along the outline and again for that across the face
_COARSEST_FIT = 1e-4  # modules, so that small gears keep their shape
_MANY_ROWS = 12  # more make a large file, so half of the tolerance is then put to use
_TEETH_TRIED = 6
_TIGHTEST_BEND = 1 / 8  # modules: the radius with which a fit's slip along the curve is judged
_FIRST, _SECOND = 0, 1  # flanks of a tooth, as indices


@dataclass(frozen=True)
class Surface:
    pieces: list[Patch]  # from the root before the first tooth to the root after the last
    undercut: Array  # (tooth, flank) of the real teeth: depth in mm, the worst across the face


class Profiles(NamedTuple):
    """Exact flanks, with where each begins and ends."""

    flanks: Flanks
    trimmed: Trim
    tip: Corners


@dataclass(frozen=True)
class _Patches:
    """Pieces of one sort, such as all fillets. The arrays have an item for each."""

    region: Region
    sample: Callable[[int], SurfaceSamples]  # at so many points along each
    tooth: Array
    side: Array  # 0 for roots and tips
    order: Array  # along the outline, within a tooth


def profiles(
    layout: Layout, tips: Tips, relief: Relief | None, z: Array, numbers: Array | None = None, *, corrected: bool
) -> Profiles:
    """With the layout's crowning and tip relief, if they are to be `corrected`."""
    flanks = layout.flanks(z, numbers)
    height = layout.per_row(tips.height, flanks)
    if corrected and layout.corrections:
        flanks = _corrected(layout, flanks, height)
    if relief:
        flanks = relieved(layout, flanks, relief)
    is_surveyed = layout.is_prism and numbers is None and len(z) == 1 and not (corrected and layout.corrections)
    tip = tips.corners if is_surveyed and tips.corners else corners(flanks, height)
    return Profiles(flanks, trim(flanks, tip.t), tip)


class Usable(NamedTuple):
    """One flank of some teeth, and the range of its parameter that can touch."""

    flanks: Flanks
    low: Array
    high: Array

    @classmethod
    def of(cls, exact: Profiles, side: int) -> "Usable":
        rows = np.flatnonzero(exact.flanks.side == side)
        return cls(exact.flanks.take(rows), exact.trimmed.upper[rows], exact.tip.t[rows])

    @property
    def span(self) -> Array:
        """(row, 2): the first and last s at which it can."""
        return np.sort(self.flanks.flank(np.hstack([self.low, self.high])).s, axis=1)


def _corrected(layout: Layout, flanks: Flanks, height: Array) -> Flanks:
    flanks = replace(flanks, corrections=layout.corrections, face=layout.trace.face(layout.width))
    if layout.corrections.tip_relief:
        start = corners(flanks, np.maximum(height - RELIEF_HEIGHT * layout.rack.module, 0.2 * height)).t
        for _ in range(3):  # the relief moves the tip corner a little
            flanks = replace(flanks, relief_span=np.hstack([start, corners(flanks, height).t]))
    return flanks


def fit_surface(layout: Layout, tips: Tips, relief: Relief | None, *, corrected: bool = False) -> Surface:
    module = layout.rack.module
    allowed, tightest = min(_FIT_SHARE * layout.tolerance, _COARSEST_FIT * module), _TIGHTEST_BEND * module
    is_prism = layout.is_prism if corrected else layout.trace.is_straight
    choices = [1] if is_prism else [spans + DEGREE for spans in _SPANS_ACROSS]
    worst: Array | None = None

    def bound(rows: int) -> float:
        return allowed if rows < _MANY_ROWS else layout.tolerance / 2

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
        if worst is not None and (miss := _miss_on(worst, layout, tips, relief, rows, corrected)) > bound(rows):
            give_up_on(miss)
            continue
        exact = profiles(layout, tips, relief, layout.heights(section_count_for(rows)), corrected=corrected)
        _refuse_lost(layout, exact)
        sorts = [*_sides(layout, exact), *_lands(layout, exact, tips)]
        samples = [patches.sample(INITIAL_SAMPLE_COUNT) for patches in sorts]
        misses = [fit_error_across_face(sampled, rows, tightest) for sampled in samples] if rows > 1 else [np.zeros(1)]
        if (miss := max(own.max() for own in misses)) <= bound(rows):
            break
        give_up_on(miss)
        worst = _worst_teeth(sorts, misses)

    shortest = min(layout.tolerance, 1e-3 * module) / 2  # a pointed tooth has no tip, and is given none
    ordered = []
    for patches, sampled in zip(sorts, samples, strict=True):
        poles, arcs = fit_along_outline(patches.sample, sampled, rows, allowed, tightest), arc_bulges(sampled.points)
        lengths = np.abs(np.diff(sampled.points)).sum(axis=2).max(axis=1)
        labels = (column.tolist() for column in (patches.tooth, patches.side, patches.order))
        for own, bulge, tooth, side, order in compress(zip(poles, arcs, *labels, strict=True), lengths > shortest):
            if own is None:
                raise ToothError(
                    f"{layout.named(layout.numbers == tooth)} is too irregular to meet `tolerance`",
                    code="tolerance-not-met",
                )
            ordered.append(((tooth, order), Patch(own, patches.region, tooth, side, bulge)))
    pieces = [piece for _, piece in sorted(ordered, key=lambda item: item[0])]
    return Surface(pieces, undercut=exact.flanks.grouped(exact.trimmed.depth).max(axis=2)[REAL])


def _worst_teeth(sorts: list[_Patches], misses: list[Array]) -> Array:
    """By their fillets and flanks, which the lands only follow."""
    sides = [(own.tooth, miss) for own, miss in zip(sorts, misses, strict=True) if own.side.any()]
    teeth, miss = map(np.concatenate, zip(*sides, strict=True))
    return np.array([*dict.fromkeys(teeth[np.argsort(-miss)].tolist())][:_TEETH_TRIED])


def _miss_on(teeth: Array, layout: Layout, tips: Tips, relief: Relief | None, rows: int, corrected: bool) -> float:
    """Of a fit across the face, on some teeth's fillets and flanks."""
    z, numbers = layout.heights(section_count_for(rows)), np.r_[teeth[0] - 1, teeth, teeth[-1] + 1]
    sides = _sides(layout, profiles(layout, tips, relief, z, numbers, corrected=corrected))
    return max(
        fit_error_across_face(own.sample(INITIAL_SAMPLE_COUNT), rows, _TIGHTEST_BEND * layout.rack.module).max()
        for own in sides
    )


def _refuse_lost(layout: Layout, exact: Profiles) -> None:
    flanks, trimmed, tip = exact
    first_stop = np.minimum(tip.t, min(layout.rack.breaks, default=np.inf))
    lost = trimmed.lost | (trimmed.upper >= first_stop - 1e-3)
    if layout.rack.arches:  # they have no fillet to trim to
        lost = lost | (trimmed.depth > 0)
    lost = np.asarray(flanks.grouped(lost).any(axis=(1, 2)))
    lost[[0, -1]] = False  # only neighbours
    if lost.any():
        raise ToothError(f"undercut removes a whole flank of {layout.named(lost)}", code="undercut-too-deep")


def _sides(layout: Layout, exact: Profiles) -> list[_Patches]:
    """The fillets, and the flanks in as many stretches as they are smooth."""
    flanks, rack = exact.flanks, layout.rack
    fillet_end, flank_start, folded = _form_points(flanks, exact.trimmed)
    stops = [flank_start, *(np.full_like(flank_start, t) for t in rack.breaks), exact.tip.t]
    stretches = [(Region.FLANK, start, stop) for start, stop in pairwise(stops)]
    if not rack.arches:
        stretches.insert(0, (Region.FILLET, flanks.foot - 1, fillet_end))

    rows = flanks.grouped(np.arange(len(flanks.z)))[REAL].ravel()
    real = flanks.take(rows)
    tooth, side = real.tooth[:: real.sections, 0], real.side[:: real.sections, 0]
    found = []
    for k, (region, start, stop) in enumerate(stretches):
        sample = partial(_sample_sides, real, region, start[rows], stop[rows], folded[rows])
        # The tip is at 0. The first side climbs to it, and the second comes down from it.
        found.append(_Patches(region, sample, tooth, side, order=-side * (len(stretches) - k)))
    return found


def _lands(layout: Layout, exact: Profiles, tips: Tips) -> list[_Patches]:
    """The tips, from corner to corner, and the roots, from one tooth's fillet to the next one's."""
    if layout.rack.arches:
        return []
    flanks, teeth = exact.flanks, layout.numbers[REAL]
    s = flanks.grouped(exact.tip.s)[REAL]  # (tooth, flank, section)
    height = np.broadcast_to(tips.height[REAL, None], s[:, _FIRST].shape)
    sample = partial(_sample_lands, layout, (s[:, _FIRST], height), (s[:, _SECOND], height))
    tip_lands = _Patches(Region.TIP, sample, teeth, side=0 * teeth, order=0 * teeth)

    bottom = flanks.fillet(np.ones_like(flanks.z))
    s, height = map(flanks.grouped, layout.curve.project(bottom.point, bottom.s, 1))
    # A root belongs to the tooth after it, and comes before all else of it. None leads from one run to the next.
    teeth = np.delete(layout.numbers, [0, *(run.start for run in layout.runs[1:])])
    leaving, arriving = (s[teeth - 1, _SECOND], height[teeth - 1, _SECOND]), (s[teeth, _FIRST], height[teeth, _FIRST])
    sample = partial(_sample_lands, layout, leaving, arriving)
    return [tip_lands, _Patches(Region.ROOT, sample, teeth, side=0 * teeth, order=np.full(len(teeth), -np.inf))]


def _form_points(flanks: Flanks, trimmed: Trim) -> tuple[Array, Array, Array]:
    """Per row: the parameters at which the fillet ends and the flank begins, and whether the flank cuts itself.

    A fold can open in the middle of a flank. The joint is then carried on at that place through
    the sections that have no fold, since it must not jump across the face.
    """
    lower, upper = trimmed.lower.copy(), trimmed.upper.copy()
    # These are views by (tooth, flank, section), so writing to them changes the columns.
    foot, low, high, is_cut = map(flanks.grouped, (flanks.foot, lower, upper, trimmed.depth > 0))
    in_flank = low > foot + 1e-9
    folded = np.asarray(in_flank.any(axis=2))
    for flank in map(tuple, np.argwhere(folded)):
        known, free = np.flatnonzero(is_cut[flank]), np.flatnonzero(~is_cut[flank])
        above_foot = np.where(in_flank[flank], (low[flank] + high[flank]) / 2 - foot[flank], 0)
        low[flank][free] = high[flank][free] = foot[flank][free] + np.interp(free, known, above_foot[known])
    return lower, upper, np.repeat(folded, flanks.sections)[:, None]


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
    shape = (-1, flanks.sections, count)
    return SurfaceSamples(cut.point.reshape(shape), cut.normal.reshape(shape))


def _sample_lands(layout: Layout, start: tuple[Array, Array], end: tuple[Array, Array], count: int) -> SurfaceSamples:
    """Parallels of the pitch curve that ease from one (s, height) to another; each is (piece, section)."""
    t = np.linspace(0, 1, count)
    s = start[0][..., None] + (end[0] - start[0])[..., None] * t
    height = start[1][..., None] + (end[1] - start[1])[..., None] * t * t * (3 - 2 * t)
    points = layout.curve.offset_points(s, height)
    return SurfaceSamples(points, layout.curve.outward * unit_vector(central_differences(points)))
