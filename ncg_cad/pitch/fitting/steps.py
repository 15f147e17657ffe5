"""Find the jumps of a stepped curve, and the smooth lobes between them.

If the lobes repeat round the turn, only those of the first period are returned. Angles are in radians, unless a
function says otherwise.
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

_SAMPLE_COUNT = 1 << 14  # the samples in a turn at which a function is searched for jumps
_MIN_JUMP = 0.01  # a jump must be larger than this fraction of the largest value
_JUMP_SLOPE_FACTOR = 6  # a step between two rows is a jump if it is this many times as steep as both its neighbours
_MAX_JUMP_WIDTH = TAU / 20  # radians; in a table of breakpoints, a wider step is a ramp
_FEW_ROWS = 16  # a table with no more rows than this is taken as exact, and not as rounded
_MAX_ANGLE_ROUNDING = np.radians(0.1)  # a jump's angle is taken to be rounded by no more than this
_JUMP_MARGIN = 1e-9  # radians: a lobe's function is never evaluated closer than this to its jumps
_STEP_FACE_ANGLE = np.radians(70)  # a drawn side that slopes more from a circle belongs to a step face


@dataclass(frozen=True, eq=False)
class Lobe:
    """A smooth piece of a law: its first and last angle, and the function or the table that gives it."""

    angle_range: tuple[float, float]
    source: ArrayFunction | Table


class _LobeRows(NamedTuple):
    """The rows of a table between two jumps."""

    phi: Array
    values: Array


def lobes_of_function(function: ArrayFunction, start: float, quantity_name: str) -> list[Lobe]:
    """Return the lobes of one period of a function, or an empty list if it has no jump.

    The function is read over one turn from `start`, and is taken to repeat after that, so unequal ends are a jump too.
    """

    def periodic_function(phi: Array) -> Array:
        return finite_values(
            function, start + np.clip((phi - start) % TAU, _JUMP_MARGIN, TAU - _JUMP_MARGIN), quantity_name
        )

    def lobe_function(lobe_start: float, lobe_end: float, phi: Array) -> Array:
        return periodic_function(np.clip(phi, lobe_start + _JUMP_MARGIN, lobe_end - _JUMP_MARGIN))

    phi = start + (np.arange(_SAMPLE_COUNT + 1) - 0.5) * TAU / _SAMPLE_COUNT
    before_jump = np.flatnonzero(_jump_mask(phi, periodic_function(phi)))
    if not before_jump.size:
        return []
    # Locate every jump by bisection. The middle lies on the side of the jump whose value it is nearer to.
    low, high = phi[before_jump], phi[before_jump + 1]
    for _ in range(36):
        middle = (low + high) / 2
        middle_value = periodic_function(middle)
        is_before = np.abs(middle_value - periodic_function(low)) < np.abs(middle_value - periodic_function(high))
        low = np.where(is_before, middle, low)
        high = np.where(is_before, high, middle)
    magnitude = float(np.abs(periodic_function(phi)).max())
    step_angles = _first_period_steps(
        np.round(high, 11) + 0.0, lambda _, angles: periodic_function(angles), 1e-7, 1e-6 * magnitude
    )
    return [Lobe(angle_range, partial(lobe_function, *angle_range)) for angle_range in pairwise(step_angles)]


def lobes_of_table(table: Table, radians_per_unit: float, smoothing: float) -> list[Lobe]:
    """Return the lobes of one period of a table, each with a table of its rows, or an empty list if it has no jump.

    Two rows at one angle are a jump, and so is a steep step between rows. `radians_per_unit` converts the table's
    angles. Lobes that differ by about twice `smoothing` still count as equal.
    """
    rows = table.rows[np.argsort(table.rows[:, 0], kind="stable")]
    rows = rows[np.diff(rows, axis=0, prepend=np.nan).any(axis=1)]  # drop a repeated row, which is no plateau
    phi, values = rows[:, 0] * radians_per_unit, rows[:, 1]
    spacing = float(np.median(np.diff(phi)[np.diff(phi) > 0]))
    _refuse_partial_turn(phi, spacing)

    closed_phi = np.append(phi, phi[0] + TAU)
    before_jump = np.flatnonzero(_jump_mask(closed_phi, np.append(values, values[0])) & ~_are_ramps(phi))
    if not before_jump.size:
        return []
    # Each jump is put at the angle of the row after it.
    lobe_rows = _split_into_lobes(phi, values, starts=np.sort((before_jump + 1) % len(phi)))

    # Lobes count as equal if they differ by no more than the table's noise, and what it leaves open between its rows.
    noise = 2 * smoothing + (table.rounding_step[1] if len(rows) > _FEW_ROWS else 0.0)
    widest_jump = float(np.diff(closed_phi)[before_jump].max())
    angle_rounding = min(table.rounding_step[0] * radians_per_unit, _MAX_ANGLE_ROUNDING)
    angle_tolerance = widest_jump + noise / float(np.abs(values).max()) + angle_rounding + 1e-7
    max_slope = max(float(np.ptp(lobe.values) / np.ptp(lobe.phi)) for lobe in lobe_rows)
    value_tolerance = noise + 2 * max_slope * angle_tolerance + max(_chord_error(*lobe) for lobe in lobe_rows)
    jump_angles = np.array([lobe.phi[0] for lobe in lobe_rows])
    step_angles = _first_period_steps(
        jump_angles, lambda k, angles: np.interp(angles, *lobe_rows[k]), angle_tolerance, value_tolerance
    )

    lobes = []
    for (start, end), lobe in zip(pairwise(step_angles), lobe_rows, strict=False):
        extended_rows = _extend_rows_to(end, *lobe, spacing, _decimals(table))
        lobes.append(Lobe((start, end), replace(table, rows=extended_rows / [radians_per_unit, 1])))
    return lobes


def _refuse_partial_turn(phi: Array, spacing: float) -> None:
    """Raise DesignError unless sorted angles end one turn after the first, or a row or two short of that."""
    closing_gap = phi[0] + TAU - phi[-1]
    if not -spacing / 4 <= closing_gap <= max(2.5 * spacing, 1.5 * np.diff(phi).max()):
        raise DesignError(
            f"the table runs from {format_angle(phi[0])} to {format_angle(phi[-1])}, which is not one whole turn; "
            "give a stepped curve the rows of exactly one turn",
            code="bad-steps",
        )


def _split_into_lobes(phi: Array, values: Array, starts: Array) -> list[_LobeRows]:
    """Return the rows from each index in `starts` up to the next. The last lobe goes on into the table's next turn."""
    ends = np.append(starts[1:], starts[0] + len(phi))
    phi = np.append(phi, phi + TAU)
    values = np.tile(values, 2)
    lobes = [_LobeRows(phi[start:end], values[start:end]) for start, end in zip(starts, ends, strict=True)]
    for lobe in lobes:
        if len(lobe.phi) < 2:
            raise DesignError(
                f"the table has only one row between two jumps, at {format_angle(lobe.phi[0])}; give at least two",
                code="bad-steps",
            )
    return lobes


def _are_ramps(phi: Array) -> Array:
    """Return, for the step after each row, whether it is too wide to be a jump.

    That applies only to a table of breakpoints, whose angles are few or uneven, and never to the closing step.
    """
    widths = np.diff(phi)
    is_evenly_sampled = len(phi) > _FEW_ROWS / 2 and np.ptp(widths[widths > 0]) < 0.1 * widths.max()
    return np.append((widths > _MAX_JUMP_WIDTH) & (not is_evenly_sampled), False)


def _chord_error(phi: Array, values: Array) -> float:
    """Estimate how far a straight line between two rows can be from a smooth curve through all of them.

    It is half the error of skipping every other row. A few rows are breakpoints, for which it is 0.
    """
    if len(phi) < _FEW_ROWS / 2:
        return 0.0
    return float(np.abs(values[1:-1:2] - np.interp(phi[1:-1:2], phi[::2], values[::2])).max()) / 2


def _extend_rows_to(end: float, phi: Array, values: Array, spacing: float, decimals: int) -> Array:
    """Return a lobe's angles and values as (row, 2), with the last row exactly at the angle `end`.

    If the rows stop short of it, one is extrapolated from the last four, and its value is rounded to `decimals`.
    """
    if phi[-1] < end - spacing / 4:
        last_rows = slice(-min(len(phi), 4), None)
        trend = np.polynomial.Polynomial.fit(phi[last_rows], values[last_rows], min(len(phi) - 1, 2))
        phi = np.append(phi, end)
        values = np.append(values, np.round(trend(end), decimals))
    return np.column_stack([np.append(phi[:-1], end), values])


def stepped_polar_rows(loop: Array) -> Array | None:
    """Return an anticlockwise loop about the origin as rows of (degrees, radius), with two rows at each step face.

    The result is None if the loop has no step face, or if it turns back as seen from the origin.
    """
    sides = np.roll(loop, -1) - loop
    is_face = np.abs(np.angle(sides / (1j * (loop + sides / 2)))) > _STEP_FACE_ANGLE
    if is_face.all() or np.abs(sides[is_face]).sum() < _MIN_JUMP * np.abs(loop).max():
        return None
    lobe_start = int(np.argmax(~is_face & np.roll(is_face, 1)))
    loop = np.roll(loop, -lobe_start)
    is_face = np.roll(is_face, -lobe_start)
    phi = np.unwrap(np.angle(loop))
    is_on_lobe = ~is_face | ~np.roll(is_face, 1)  # this leaves out the points between two sides of a face
    phi = phi[is_on_lobe]
    radius = np.abs(loop[is_on_lobe])
    ends_lobe = is_face[is_on_lobe]
    # A face that is not quite radial is made so, at the angle where the next lobe starts.
    phi[ends_lobe] = np.append(phi[1:], phi[0] + TAU)[ends_lobe]
    if (np.diff(phi) < 0).any():
        return None
    return np.column_stack([np.degrees(phi), radius])


def _decimals(table: Table) -> int:
    """Return the number of decimal places in a table's values, or 12 if they are taken as exact."""
    return round(-np.log10(table.resolution[1])) if table.resolution[1] and len(table.rows) > _FEW_ROWS else 12


def _jump_mask(phi: Array, values: Array) -> Array:
    """Return whether each step between samples is a jump. The last sample must be the first one, a turn later."""
    rise = np.abs(np.diff(values))
    slope = rise / np.maximum(np.diff(phi), 1e-12)
    nearby_slope = np.maximum(np.roll(slope, 1), np.roll(slope, -1))
    return (slope > _JUMP_SLOPE_FACTOR * nearby_slope) & (rise > _MIN_JUMP * np.abs(values).max())


def _first_period_steps(
    jump_angles: Array, lobe_values: Callable[[int, Array], Array], angle_tolerance: float, value_tolerance: float
) -> list[float]:
    """Return the angles of the jumps in the curve's shortest period, including the one that starts the next period.

    `jump_angles` are all those of a turn, and `lobe_values(k, angles)` evaluates the lobe after jump k. Periods count
    as equal within the two tolerances. Raise DesignError if a period would have too many lobes.
    """
    lobe_ends = np.append(jump_angles, jump_angles[0] + TAU)
    count = len(jump_angles)
    probe_angles = lobe_ends[:-1, None] + np.diff(lobe_ends)[:, None] * np.linspace(0.01, 0.99, 50)
    values = np.array([lobe_values(k, angles) for k, angles in enumerate(probe_angles)])  # (lobe, sample)
    for lobes_per_period in (n for n in range(1, min(count, limits.MAX_LOBES) + 1) if count % n == 0):
        periods = count // lobes_per_period
        # Turn each period's jumps back onto those of the first, as (period, jump).
        folded_angles = jump_angles.reshape(periods, lobes_per_period) - TAU * np.arange(periods)[:, None] / periods
        jumps_repeat = np.ptp(folded_angles, axis=0).max() <= angle_tolerance
        if jumps_repeat and np.ptp(values.reshape(periods, -1), axis=0).max() <= value_tolerance:
            return [*jump_angles[:lobes_per_period].tolist(), float(jump_angles[0]) + TAU / periods]
    raise DesignError(
        f"the curve jumps {count} times, first at {', '.join(map(format_angle, jump_angles[:3]))}",
        code="bad-steps",
        key="stepped",
        otherwise=f"give it at most {limits.MAX_LOBES} steps, or blend the jumps that are not meant",
    )
