"""Find the jumps of a stepped curve, and the smooth lobes between them.

Where the lobes repeat round the turn, only those of the first repeat are given.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.pitch.sampling import finite_values, format_angle
from ncg_cad.reading.tables.table import Table

_SAMPLE_COUNT = 1 << 14
_MIN_JUMP = 0.01  # of the largest value
_JUMP_SLOPE_FACTOR = 6  # times the slope on either side: a step between two rows that is so much steeper is a jump
_MAX_JUMP_WIDTH = TAU / 20
_FEW_ROWS = 16  # so few are exact as they are written
_MAX_ANGLE_ROUNDING = np.radians(0.1)  # a coarser last digit of a step's angle is meant
_JUMP_MARGIN = 1e-9  # radians by which a lobe keeps off its jumps
_STEP_FACE_ANGLE = np.radians(70)  # a drawn side that leans more from a circle belongs to a step face


@dataclass(frozen=True, eq=False)
class Lobe:
    angle_range: tuple[float, float]
    source: ArrayFunction | Table


class _LobeRows(NamedTuple):
    """The rows of a table between two jumps."""

    phi: Array
    values: Array


def lobes_of_function(function: ArrayFunction, start: float, what: str) -> list[Lobe]:
    """The function is read over one turn from `start`. With no jump it has no lobes."""

    def wrapped(phi: Array) -> Array:
        return finite_values(function, start + np.clip((phi - start) % TAU, _JUMP_MARGIN, TAU - _JUMP_MARGIN), what)

    def within(first: float, last: float, phi: Array) -> Array:
        return wrapped(np.clip(phi, first + _JUMP_MARGIN, last - _JUMP_MARGIN))

    phi = start + (np.arange(_SAMPLE_COUNT + 1) - 0.5) * TAU / _SAMPLE_COUNT
    at = np.flatnonzero(_jump_mask(phi, wrapped(phi)))
    if not at.size:
        return []
    low, high = phi[at], phi[at + 1]
    for _ in range(36):
        middle = (low + high) / 2
        is_before = np.abs(wrapped(middle) - wrapped(low)) < np.abs(wrapped(middle) - wrapped(high))
        low = np.where(is_before, middle, low)
        high = np.where(is_before, high, middle)
    size = float(np.abs(wrapped(phi)).max())
    steps = _first_period_steps(np.round(high, 11) + 0.0, lambda _, angles: wrapped(angles), 1e-7, 1e-6 * size)
    return [Lobe(angles, partial(within, *angles)) for angles in pairwise(steps)]


def lobes_of_table(table: Table, per_unit: float, smoothing: float) -> list[Lobe]:
    """Two rows at one angle are a jump, and so is a steep step between rows. With no jump there are no lobes.

    `per_unit` is the radians in the table's unit of angle.
    """
    rows = table.rows[np.argsort(table.rows[:, 0], kind="stable")]
    rows = rows[np.diff(rows, axis=0, prepend=np.nan).any(axis=1)]  # a row that is there twice is no plateau
    phi, values = rows[:, 0] * per_unit, rows[:, 1]
    spacing = float(np.median(np.diff(phi)[np.diff(phi) > 0]))
    _refuse_partial_turn(phi, spacing)

    round_again = np.append(phi, phi[0] + TAU)
    before_jump = np.flatnonzero(_jump_mask(round_again, np.append(values, values[0])) & ~_are_ramps(phi))
    if not before_jump.size:
        return []
    lobes = _split_into_lobes(
        phi, values, starts=np.sort((before_jump + 1) % len(phi))
    )  # a jump is put at the row after it

    # Lobes are alike if the table cannot tell them apart: by its noise, and by what it leaves open between rows.
    noise = 2 * smoothing + (table.rounding_step[1] if len(rows) > _FEW_ROWS else 0.0)
    widest_jump = float(np.diff(round_again)[before_jump].max())
    rounding = min(table.rounding_step[0] * per_unit, _MAX_ANGLE_ROUNDING)
    angle_slack = widest_jump + noise / float(np.abs(values).max()) + rounding + 1e-7
    steepest = max(float(np.ptp(lobe.values) / np.ptp(lobe.phi)) for lobe in lobes)
    value_slack = noise + 2 * steepest * angle_slack + max(_chord_error(*lobe) for lobe in lobes)
    jumps = np.array([lobe.phi[0] for lobe in lobes])
    steps = _first_period_steps(jumps, lambda k, angles: np.interp(angles, *lobes[k]), angle_slack, value_slack)

    found = []
    for (start, end), lobe in zip(pairwise(steps), lobes, strict=False):
        own_rows = _extend_rows_to(end, *lobe, spacing, _decimals(table))
        found.append(Lobe((start, end), replace(table, rows=own_rows / [per_unit, 1])))
    return found


def _refuse_partial_turn(phi: Array, spacing: float) -> None:
    """The last row may be the first come round again, or stop a row or two short of that."""
    short_by = phi[0] + TAU - phi[-1]
    if not -spacing / 4 <= short_by <= max(2.5 * spacing, 1.5 * np.diff(phi).max()):
        raise DesignError(
            f"the table runs from {format_angle(phi[0])} to {format_angle(phi[-1])}; a stepped curve takes one whole turn",
            code="bad-steps",
        )


def _split_into_lobes(phi: Array, values: Array, starts: Array) -> list[_LobeRows]:
    """The rows from each start to the next. The last lobe goes on into the table's next turn."""
    ends = np.append(starts[1:], starts[0] + len(phi))
    phi = np.append(phi, phi + TAU)
    values = np.tile(values, 2)
    lobes = [_LobeRows(phi[start:end], values[start:end]) for start, end in zip(starts, ends, strict=True)]
    for lobe in lobes:
        if len(lobe.phi) < 2:
            raise DesignError(
                f"the table has one row between its jumps at {format_angle(lobe.phi[0])}; give at least two",
                code="bad-steps",
            )
    return lobes


def _are_ramps(phi: Array) -> Array:
    """Per step between rows: whether it is too wide for a jump, in a table whose angles were chosen as breakpoints."""
    widths = np.diff(phi)
    is_counted_off = len(phi) > _FEW_ROWS / 2 and np.ptp(widths[widths > 0]) < 0.1 * widths.max()
    return np.append((widths > _MAX_JUMP_WIDTH) & (not is_counted_off), False)


def _chord_error(phi: Array, values: Array) -> float:
    """How far a straight line between two rows can be from a smooth curve through them. Few rows are breakpoints."""
    if len(phi) < _FEW_ROWS / 2:
        return 0.0
    return float(np.abs(values[1:-1:2] - np.interp(phi[1:-1:2], phi[::2], values[::2])).max()) / 2


def _extend_rows_to(end: float, phi: Array, values: Array, spacing: float, decimals: int) -> Array:
    """A lobe's rows, with the last at its `end`. If they stop short of it, their trend leads on."""
    if phi[-1] < end - spacing / 4:
        last = slice(-min(len(phi), 4), None)
        trend = np.polynomial.Polynomial.fit(phi[last], values[last], min(len(phi) - 1, 2))
        phi = np.append(phi, end)
        values = np.append(values, np.round(trend(end), decimals))
    return np.column_stack([np.append(phi[:-1], end), values])


def stepped_polar_rows(loop: Array) -> Array | None:
    """(degrees, radius) of an anticlockwise loop about the origin, with two rows at each step face; None if it has
    none.
    """
    sides = np.roll(loop, -1) - loop
    is_face = np.abs(np.angle(sides / (1j * (loop + sides / 2)))) > _STEP_FACE_ANGLE
    if is_face.all() or np.abs(sides[is_face]).sum() < _MIN_JUMP * np.abs(loop).max():
        return None
    first = int(np.argmax(~is_face & np.roll(is_face, 1)))  # where a lobe begins
    loop = np.roll(loop, -first)
    is_face = np.roll(is_face, -first)
    phi = np.unwrap(np.angle(loop))
    kept = ~is_face | ~np.roll(is_face, 1)
    phi = phi[kept]
    radius = np.abs(loop[kept])
    ends_lobe = is_face[kept]
    # A face that is not quite radial is made so, at the foot of the lobe that follows.
    phi[ends_lobe] = np.append(phi[1:], phi[0] + TAU)[ends_lobe]
    if (np.diff(phi) < 0).any():
        return None
    return np.column_stack([np.degrees(phi), radius])


def _decimals(table: Table) -> int:
    return round(-np.log10(table.resolution[1])) if table.resolution[1] and len(table.rows) > _FEW_ROWS else 12


def _jump_mask(phi: Array, values: Array) -> Array:
    """Per step between samples, the last of which is the first come round again."""
    rise = np.abs(np.diff(values))
    slope = rise / np.maximum(np.diff(phi), 1e-12)
    around = np.maximum(np.roll(slope, 1), np.roll(slope, -1))
    return (slope > _JUMP_SLOPE_FACTOR * around) & (rise > _MIN_JUMP * np.abs(values).max())


def _first_period_steps(
    jumps: Array, values_of: Callable[[int, Array], Array], angle_slack: float, value_slack: float
) -> list[float]:
    """The steps from the first jump to that at which the curve repeats. `values_of` takes a lobe and its angles."""
    ends = np.append(jumps, jumps[0] + TAU)
    count = len(jumps)
    inside = ends[:-1, None] + np.diff(ends)[:, None] * np.linspace(0.01, 0.99, 50)
    values = np.array([values_of(k, angles) for k, angles in enumerate(inside)])  # (lobe, sample)
    for unlike in (n for n in range(1, min(count, limits.MAX_LOBES) + 1) if count % n == 0):
        repeats = count // unlike
        turned_back = jumps.reshape(repeats, unlike) - TAU * np.arange(repeats)[:, None] / repeats
        is_even = np.ptp(turned_back, axis=0).max() <= angle_slack
        if is_even and np.ptp(values.reshape(repeats, -1), axis=0).max() <= value_slack:
            return [*jumps[:unlike].tolist(), float(jumps[0]) + TAU / repeats]
    raise DesignError(
        f"the curve jumps {count} times, first at {', '.join(map(format_angle, jumps[:3]))}",
        code="bad-steps",
        key="stepped",
        otherwise=f"give it at most {limits.MAX_LOBES} steps, or blend the jumps that are not meant",
    )
