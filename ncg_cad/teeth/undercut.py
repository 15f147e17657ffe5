"""The exact undercut test, and the trimming of flank and fillet where they cross.

Where the envelope's pace is negative, the flank folds back on itself. The rack's tip then cuts
through the flank above the fold, and all of the profile between the two crossing branches goes.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, cross, dot, find_roots, find_roots_on_grid

from .envelope import EnvelopePoint, Flanks

_FINE_GRID = np.linspace(0, 1, 33)


class UndercutTrim(NamedTuple):
    """Per row. The profile is kept below `lower` and above `upper`, which are one point."""

    lower: Array
    upper: Array
    depth: Array  # how much deeper than its singular point the cutter's flank reaches, mm
    is_flank_lost: Array  # the fillet removes the whole flank


def find_singular_points(flanks: Flanks) -> tuple[Array, Array, Array]:
    """The rows whose flank folds back below the pitch line, and that fold's top and bottom."""
    t = np.minimum(flanks.foot_parameter, 0) * (1 - _FINE_GRID)
    pace = flanks.flank_length_ratio(t)
    rows = np.flatnonzero((pace < 0).any(axis=1))
    if not rows.size:
        return rows, flanks.foot_parameter[rows], flanks.foot_parameter[rows]
    folded = pace[rows] < 0
    ends = np.stack([len(_FINE_GRID) - 1 - folded[:, ::-1].argmax(axis=1), folded.argmax(axis=1)], axis=1)
    inside = (rows[:, None], ends)
    beside = (rows[:, None], np.clip(ends + np.array([1, -1]), 0, len(_FINE_GRID) - 1))
    found = find_roots(
        flanks.take(rows).flank_length_ratio, t[inside], t[beside], 1e-7, bracket_values=(pace[inside], pace[beside])
    )
    return rows, found[:, :1], found[:, 1:]


def trim_undercut(flanks: Flanks, tip: Array) -> UndercutTrim:
    lower = flanks.foot_parameter.copy()
    upper = flanks.foot_parameter.copy()
    depth, lost = np.zeros_like(lower), tip <= lower
    rows, top, bottom = find_singular_points(flanks)
    if rows.size:
        some = flanks.take(rows)
        depth[rows] = (
            some.rack.flank(top, some.is_drive).height - some.rack.flank(some.foot_parameter, some.is_drive).height
        )
        lower[rows], upper[rows], lost[rows] = _fillet_flank_intersection(some, top, bottom, np.maximum(tip[rows], top))
    return UndercutTrim(lower, upper, depth, lost)


def _fillet_flank_intersection(flanks: Flanks, top: Array, bottom: Array, tip: Array) -> tuple[Array, Array, Array]:
    """Where the profile below the fold cuts the flank above it.

    Near the onset of undercut the two are almost tangent, so Newton's method is no use. The
    flank's signed distance from the lower curve is solved in a bracket instead.
    """
    module = flanks.rack.module
    grid = bottom + (flanks.foot_parameter - 1 - bottom) * _FINE_GRID**2
    samples = flanks.profile(grid)

    def nearest(point: Array, precision: float) -> tuple[Array, EnvelopePoint]:
        """The parameter and the point of the lower curve whose normal passes through a point."""
        cut = None

        def behind(t: Array) -> Array:
            nonlocal cut
            cut = flanks.profile(t)
            return cross(cut.normal, point - cut.point)

        values = cross(samples.normal, point - samples.point)
        has_passed = values * flanks.side * flanks.centrode.outward.imag <= 0
        t = find_roots_on_grid(behind, grid, values, has_passed, precision * module)
        return t, cut or flanks.profile(t)  # the last one tried is the root

    def removed(t: Array) -> Array:
        """How far the flank at t lies outside the lower curve. A slip along that counts only by its square."""
        point = flanks.flank(t).point
        _, cut = nearest(point, 1e-5)
        return dot(cut.normal, point - cut.point)

    # On a round gear the crossing is half as far above the fold as the foot is below it.
    low = top
    high = np.minimum(top + 0.7 * (top - flanks.foot_parameter), tip)
    at_low, at_high = removed(np.array([low, high]))
    for _ in range(4):
        if not (short := at_high > 1e-9 * module).any():
            break
        low = np.where(short, high, low)
        high = np.where(short, np.minimum(3 * high - 2 * top, tip), high)
        at_low = np.where(short, at_high, at_low)
        at_high = removed(high)
    upper = find_roots(removed, low, high, 1e-9 * module, bracket_values=(at_low, at_high))
    point = flanks.flank(upper).point
    lower, cut = nearest(point, 1e-7)
    return lower, upper, np.abs(cut.point - point) > 1e-4 * module
