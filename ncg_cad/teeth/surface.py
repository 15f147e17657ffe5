"""From trimmed envelopes to fitted pieces, for one repeat of one gear's teeth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ..errors import ToothError
from ..numeric import Array, arc_lengths, unit
from ..splines.band import Piece, Region
from ..splines.basis import DEGREE
from ..splines.fit import FIRST_SAMPLES, Sampled, bulges, fit_along, miss_across, sections_for
from .envelope import Flanks
from .layout import Layout
from .relief import Relief, relieved
from .tips import Corners, Tips, corners
from .undercut import Trim, trim

_SPANS_ACROSS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)


@dataclass(frozen=True)
class Surface:
    pieces: list[Piece]  # from the root before the first tooth to the root after the last
    undercut: Array  # (tooth, flank) of the real teeth: depth in mm, the worst across the face


@dataclass(frozen=True)
class _Family:
    """Pieces of one sort, such as all fillets."""

    region: Region
    sample: Callable[[int], Sampled]
    tooth: Array
    side: Array
    order: Array  # within a tooth


def fit_surface(layout: Layout, tips: Tips, relief: Relief | None) -> Surface:
    # Along and across the face, a fit may each use a fifth of the tolerance.
    module = layout.rack.module
    allowed, tightest = min(layout.tolerance / 5, 1e-4 * module), module / 8
    choices = [1] if layout.trace.is_straight else [spans + DEGREE for spans in _SPANS_ACROSS]
    while True:
        rows = choices.pop(0)
        families, depth = _families(layout, tips, relief, layout.heights(sections_for(rows)))
        samples = [family.sample(FIRST_SAMPLES) for family in families]
        miss = max(miss_across(s, rows, tightest).max() for s in samples) if rows > 1 else 0.0
        # Many rows make a large file, so beyond a few the rest of the tolerance is put to use.
        if miss <= (allowed if rows < 12 else layout.tolerance / 2):
            break
        if not choices:
            raise ToothError(f"the {layout.name}'s teeth change too abruptly across the face to meet `tolerance`")
        del choices[: min(int(np.log10(miss / allowed)), 2, len(choices) - 1)]

    placed = []
    for family, first in zip(families, samples, strict=True):
        patches = fit_along(family.sample, first, rows, allowed, tightest)
        arcs = bulges(first.points)
        needed = np.abs(np.diff(first.points)).sum(axis=2).max(axis=1) > min(layout.tolerance, 1e-3 * module) / 2
        for k in np.flatnonzero(needed):
            if (poles := patches[k]) is None:
                where = layout.place(layout.numbers == family.tooth[k])
                raise ToothError(f"{where} is too irregular to meet `tolerance`")
            piece = Piece(poles, family.region, int(family.tooth[k]), int(family.side[k]), arcs[k])
            placed.append((piece.tooth, family.order[k], piece))
    return Surface([piece for *_, piece in sorted(placed, key=lambda item: item[:2])], depth[layout.kept])


def finished_flanks(layout: Layout, tips: Tips, relief: Relief | None, z: Array) -> tuple[Flanks, Trim, Corners]:
    """The exact flanks in some sections, and where each begins and ends."""
    flanks = layout.flanks(z)
    if relief:
        flanks = relieved(layout, flanks, relief)
    tip = corners(layout, flanks, tips.height)
    return flanks, trim(flanks, tip.t), tip


def _families(layout: Layout, tips: Tips, relief: Relief | None, z: Array) -> tuple[list[_Family], Array]:
    rack = layout.rack
    flanks, trimmed, tip = finished_flanks(layout, tips, relief, z)
    _refuse_lost(layout, trimmed, tip.t)
    lower, upper, folded = _joints(layout, flanks, trimmed)

    kept, numbers = layout.kept, layout.numbers
    rows = layout.grouped(np.arange(len(flanks.z)))[kept].ravel()
    real, tooth = flanks.take(rows), np.repeat(numbers[kept], 2)
    side = np.tile([1, -1], len(tooth) // 2)
    stops = [upper, *(np.full_like(upper, t) for t in rack.breaks), tip.t]
    stretches = [(Region.FLANK, start, stop) for start, stop in pairwise(stops)]
    if not rack.arches:
        stretches.insert(0, (Region.FILLET, flanks.foot - 1, lower))
    families = [
        _Family(
            part,
            partial(_sides, real, len(z), part is Region.FILLET, start[rows], stop[rows], folded[rows]),
            tooth,
            side,
            side * (k - 10) + 20,
        )
        for k, (part, start, stop) in enumerate(stretches)
    ]
    if not rack.arches:
        feet = layout.grouped(tip.foot[:, 0])[kept]
        high = np.broadcast_to(tips.height[kept, None], feet[:, 0].shape)
        lands = partial(_lands, layout, feet[:, 0], high, feet[:, 1], high)
        families.append(_Family(Region.TIP, lands, numbers[kept], 0 * numbers[kept], 0 * numbers[kept] + 20))

        bottom = flanks.fillet(np.ones_like(flanks.z))
        s, low = (layout.grouped(x[:, 0]) for x in layout.curve.foot(bottom.point, bottom.s, 1))
        before, after = slice(kept.start - 1, -1), slice(kept.start, None)
        lands = partial(_lands, layout, s[before, 1], low[before, 1], s[after, 0], low[after, 0])
        families.append(_Family(Region.ROOT, lands, numbers[after], 0 * numbers[after], 0 * numbers[after]))
    return families, layout.grouped(trimmed.depth[:, 0]).max(axis=2)


def _refuse_lost(layout: Layout, trimmed: Trim, tip: Array) -> None:
    lost = trimmed.lost | (trimmed.upper >= np.minimum(tip, min(layout.rack.breaks, default=np.inf)) - 1e-3)
    if layout.rack.arches:
        lost = lost | (trimmed.depth > 0)
    lost = np.asarray(layout.grouped(lost[:, 0]).any(axis=(1, 2)))
    lost[: layout.kept.start] = lost[-1] = False
    if lost.any():
        raise ToothError(f"undercut removes a whole flank of {layout.place(lost)}")


def _joints(layout: Layout, flanks: Flanks, trimmed: Trim) -> tuple[Array, Array, Array]:
    """Where fillet ends and flank begins in each section, and the rows whose flank cuts itself.

    A fold can open in the middle of a flank. The joint is then carried on at that place through
    the sections that have no fold, since it must not jump across the face.
    """
    lower, upper = trimmed.lower.copy(), trimmed.upper.copy()
    foot, low, high, cut = (layout.grouped(x[:, 0]) for x in (flanks.foot, lower, upper, trimmed.depth > 0))
    inside = low > foot + 1e-9
    for index in map(tuple, np.argwhere(inside.any(axis=2))):
        known, free = np.flatnonzero(cut[index]), np.flatnonzero(~cut[index])
        offset = np.where(inside[index], (low[index] + high[index]) / 2 - foot[index], 0)
        low[index][free] = high[index][free] = foot[index][free] + np.interp(free, known, offset[known])
    return lower, upper, layout.spread(np.asarray(inside.any(axis=2)), len(lower))


def _sides(flanks: Flanks, sections: int, low: bool, start: Array, stop: Array, even: Array, count: int) -> Sampled:
    """A stretch of each profile, in the order of the outline. `even` rows go by arc length."""
    # A cycloid's two arches differ at 0, so each stretch stays on its own side of it.
    start = start + 1e-14
    t = start + (stop - start) * np.linspace(0, 1, count)
    if (rows := np.flatnonzero(even)).size:
        dense = start[rows] + (stop - start)[rows] * np.linspace(0, 1, 4 * count)
        lengths = arc_lengths(flanks.take(rows).profile(dense).point)
        t[rows] = [np.interp(np.linspace(0, s[-1], count), s, grid) for s, grid in zip(lengths, dense, strict=True)]
    t = np.where(flanks.side > 0, t, t[:, ::-1])
    cut = flanks.profile(t) if low else flanks.flank(t)
    return Sampled(cut.point.reshape(-1, sections, count), cut.normal.reshape(-1, sections, count))


def _lands(layout: Layout, start: Array, first: Array, end: Array, last: Array, count: int) -> Sampled:
    """Parallels of the pitch curve, easing from one height to another."""
    t = np.linspace(0, 1, count)
    s = start[..., None] + (end - start)[..., None] * t
    points = layout.curve.parallel(s, first[..., None] + (last - first)[..., None] * t * t * (3 - 2 * t))
    return Sampled(points, layout.curve.outward * unit(np.gradient(points, axis=2)))
