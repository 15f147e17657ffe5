"""Shorten the teeth that collide on a deeply lobed pair, and give up as little contact as possible.

Where a sharp lobe leaves a hollow, its teeth sweep sideways through their neighbours' tips.
Each such overlap can be cleared from either gear, so the heights are chosen together.
"""

from itertools import product

import numpy as np

from ..check.distance import Boundary
from ..numeric import Array
from ..splines.band import Band, Region, section_at
from ..teeth.generate import Teeth
from ..teeth.layout import Layout

LOWEST = 0.03  # modules above the pitch curve
_CLEARANCE = 0.03  # modules
_LEVELS = 14


def cleared(
    teeth: tuple[Teeth, Teeth], bands: tuple[tuple[Band, ...], ...], sections: Array
) -> tuple[Array, Array] | None:
    """New ceilings for the teeth of both gears, or None if lowering tips cannot help."""
    layouts = [own.layout for own in teeth]
    module = layouts[0].rack.module
    rows = np.concatenate([_overlaps(layouts, bands, z, k) for z in sections for k in (0, 1)])
    tooth, height = rows[:, :2].T.astype(int), rows[:, 2:].T * 0.92 - _CLEARANCE * module
    if not len(rows) or height.max(axis=0).min() < -_CLEARANCE * module:
        return None
    height = np.maximum(height, LOWEST * module)
    full = [own.tips.height for own in teeth]
    tables = [_contact_table(layout) for layout in layouts]

    def completed(k: int, chosen: Array) -> list[Array]:
        """Gear k's heights as chosen, and the other's as high as they can then be."""
        other = full[1 - k].copy()
        standing = chosen[tooth[k]] > height[k]
        np.minimum.at(other, tooth[1 - k][standing], height[1 - k][standing])
        both = [chosen, other] if k == 0 else [other, chosen]
        return [values[_slots(layout, layout.numbers)] for layout, values in zip(layouts, both, strict=True)]

    def cost(heights: list[Array]) -> float:
        unresolved = (heights[0][tooth[0]] > height[0]) & (heights[1][tooth[1]] > height[1])
        stubs = sum(float(((top - own) ** 2).sum()) for top, own in zip(full, heights, strict=True)) / module
        return 1e6 * unresolved.sum() + _lost_contact(layouts, tables, heights) + 0.02 * stubs

    # A tooth must come down if the overlap is too low in the other gear to be cleared there.
    for k in (0, 1):
        full[k] = full[k].copy()
        forced = (rows[:, 3 - k] < (LOWEST + _CLEARANCE) * module) & (rows[:, 3 - k] < rows[:, 2 + k])
        np.minimum.at(full[k], tooth[k][forced], height[k][forced])
    best = min((completed(k, full[k]) for k in (0, 1)), key=cost)
    for _, k in product(range(2), (0, 1)):
        for index in np.unique(tooth[k]):
            trials = np.tile(best[k], (_LEVELS, 1))
            trials[:, index] = np.linspace(full[k][index], height[k][tooth[k] == index].min(), _LEVELS)
            best = min([best, *(completed(k, np.minimum(trial, full[k])) for trial in trials)], key=cost)
    return best[0], best[1]


def _slots(layout: Layout, numbers: Array) -> Array:
    """Where teeth of any repeat are found in an array over `layout.numbers`."""
    if layout.rolling.closed:
        return (numbers - 1) % layout.repeat + 2
    return np.clip(numbers + 1, 0, len(layout.numbers) - 1)


def _overlaps(layouts: list[Layout], bands: tuple[tuple[Band, ...], ...], z: float, k: int) -> Array:
    """Rows of (driver's tooth, mate's tooth, height in each) for points of gear k inside the other."""
    own, other, rolling = layouts[k], layouts[1 - k], layouts[0].rolling
    contour, module = section_at(bands[k][::-1], z), own.rack.module
    boundary = Boundary(section_at(bands[1 - k][::-1], z), own.tolerance, module / 6)
    advance = float(own.trace.advance(z))
    wanted = np.isin(contour.region, (Region.FLANK, Region.TIP)) & (contour.tooth <= own.repeat + 1)
    piece, t = contour.grid(np.where(contour.region == Region.FLANK, 16, 3), ends=True)
    piece, t = piece[wanted[piece]], t[wanted[piece]]
    numbers = contour.tooth[piece] + own.first - 1
    middles = (numbers - 0.5 * (1 - k)) * own.pitch + advance
    points = contour.at(piece, t)
    heights = own.curve.foot(points, middles)[1]

    reach = min(max(5.0, own.rolling.length / own.pitch / 10), 20)
    # Tip corners graze each other for a moment only, so they are followed in finer steps.
    corners = np.flatnonzero((contour.region[piece] == Region.TIP) & (t % 1 == 0))
    hits = []
    for probes, per_pitch in ((np.arange(len(points)), 12), (corners, 400)):
        for number in np.unique(numbers):
            some = probes[numbers[probes] == number]
            s = middles[numbers == number][0] + own.pitch * np.arange(-reach, reach, 1 / per_pitch)
            turn, shift = rolling.driver_to_mate(rolling.angle(s))
            carried = (points[some, None] - shift) / turn if k else points[some, None] * turn + shift
            row, pose = np.nonzero(boundary.nearest(carried, module).gap < -own.tolerance / 2)
            hits.append((some[row], carried[row, pose]))
    probe, inside = (np.concatenate(column) for column in zip(*hits, strict=True))
    feet, depths = other.curve.foot(inside, middles[probe], 12)
    facing = np.round((feet - advance) / own.pitch + 0.5 * k).astype(int)
    columns = (_slots(own, numbers[probe]), _slots(other, facing)), (heights[probe], depths)
    return np.column_stack([column for both in columns for column in both[:: -1 if k else 1]])


def _contact_table(layout: Layout) -> tuple[Array, Array]:
    """Per flank, rising heights and the s at which each is in contact."""
    flanks = layout.flanks(np.zeros(1))
    stop = flanks.regular_until(layout.rack.beyond(np.full_like(flanks.z, layout.rack.addendum)), 0.0)
    t = stop * np.linspace(0, 1, 33)
    return np.maximum.accumulate(flanks.above(t)[1], axis=1), flanks.flank(t).s


def _lost_contact(layouts: list[Layout], tables: list[tuple[Array, Array]], heights: list[Array]) -> float:
    """The length rolled without drive contact; less weight goes to the coast side and to near misses."""
    ends = []
    for (levels, times), height in zip(tables, heights, strict=True):
        wanted, rows = np.repeat(height, 2), np.arange(len(levels))
        above = np.clip((levels < wanted[:, None]).sum(axis=1), 1, levels.shape[1] - 1)
        low, high = levels[rows, above - 1], levels[rows, above]
        share = np.clip((wanted - low) / np.maximum(high - low, 1e-12), 0, 1)
        ends.append(times[rows, above - 1] * (1 - share) + times[rows, above] * share)
    own, other = ends[0].reshape(-1, 2)[1:], layouts[0].facing(ends[1])[1:]
    gaps = np.minimum(own, other)[1:] - np.maximum(own, other)[:-1]
    return float(((np.maximum(gaps, 0) + 0.1 * np.maximum(gaps + 0.1 * layouts[0].pitch, 0)) @ [1.0, 0.5]).sum())
