"""Sorting the rows of a load's table, and extending them to whole periods. No row that holds a peak is dropped.

Angles are in radians. A `period` is the one that the user gave, or None. The cycle is the angle after which the table
is taken to repeat, which may be several periods or turns.
"""

import math

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.numeric import TAU, Array

JUMP_WIDTH = 1e-6  # the distance by which rows with the same argument are set apart, in radians or mm
# Later rows repeat the earlier ones if they differ from them by no more than this fraction of the peak load.
_REPEAT_TOLERANCE = 0.02
_ANGLE_TOLERANCE = 0.002  # how far a table may overshoot a whole period because its angles were rounded, in radians
_ENCODER_JITTER = math.radians(2)  # how far the angles of a log may step back and still count as rising


def arrange_rows(
    arguments: Array, values: Array, period: float | None, are_positions: bool
) -> tuple[Array, Array, float]:
    """Return a table's arguments in strictly rising order, their values, and the angle after which the table repeats.

    `period` is the user's, in radians, or None. If the arguments are positions, the angle is one turn and has no use.
    """
    if not np.ptp(arguments):
        raise TableError("all rows have the same angle or position; give the load over the output's travel")
    if (np.diff(arguments) <= 0).all():
        arguments, values = arguments[::-1], values[::-1]
    if not are_positions:
        arguments = _unwrap_angles(arguments)
    order = np.argsort(arguments, kind="stable")  # A stable sort keeps the two rows of a jump in their order.
    arguments, values = arguments[order], values[order]
    cycle = TAU if are_positions else _cycle_length(arguments, values, period)
    # Rows that overshoot the cycle only through rounding are moved back to its end.
    if not are_positions and 0 < arguments[-1] - arguments[0] - cycle <= _ANGLE_TOLERANCE:
        arguments = np.minimum(arguments, arguments[0] + cycle)
    if cycle > (period or TAU):
        arguments, values = _complete_last_period(arguments, values, cycle, period or TAU)
    return _separate_jumps(arguments), values, cycle


def _complete_last_period(angles: Array, values: Array, cycle: float, period: float) -> tuple[Array, Array]:
    """Return the rows of a log that stops within its last period, continued with the rows of the period before.

    Nothing is added if fewer than three rows are missing from the `cycle`.
    """
    is_copied = (angles > angles[-1] - period + _ANGLE_TOLERANCE) & (
        angles < angles[0] + cycle - period - _ANGLE_TOLERANCE
    )
    if is_copied.sum() < 3:
        return angles, values
    return np.append(angles, angles[is_copied] + period), np.append(values, values[is_copied])


def _unwrap_angles(angles: Array) -> Array:
    """Return the angles with whole turns added wherever an encoder starts again from zero.

    If that does not make them rise, the rows are merely out of order, and the angles are returned as they are.
    """
    steps = np.diff(angles)
    wrapped_turns = np.where(steps < -np.pi, np.round(-steps / TAU), 0)
    unwrapped = angles + TAU * np.append(0, np.cumsum(wrapped_turns))
    return unwrapped if (np.diff(unwrapped) > -_ENCODER_JITTER).all() else angles


def _separate_jumps(arguments: Array) -> Array:
    """Return sorted arguments with at least `JUMP_WIDTH` between neighbours, so that a jump becomes a steep ramp.

    Of rows with the same argument, all but the last move to just before it. At the table's start, all but the first
    move to just after it.
    """
    # The arguments are far enough apart exactly if they still do not fall once these offsets are subtracted.
    offsets = JUMP_WIDTH * np.arange(len(arguments))
    moved_back = np.minimum.accumulate((arguments - offsets)[::-1])[::-1] + offsets
    return np.maximum.accumulate(np.maximum(moved_back, arguments[0]) - offsets) + offsets


def _cycle_length(angles: Array, values: Array, period: float | None) -> float:
    """Return the angle after which a table repeats, as a whole number of periods or, if `period` is None, of turns.

    That is one period, or the whole turns that the table spans, if the rows beyond only repeat earlier ones and hold no
    higher peak. Otherwise it is as many periods or turns as are needed to hold all rows.
    """
    base_period, span = period or TAU, angles[-1] - angles[0]
    cycle = base_period * (1 if period else max(math.floor((span + _ANGLE_TOLERANCE) / base_period), 1))
    is_beyond = angles > angles[0] + cycle + _ANGLE_TOLERANCE
    if not is_beyond.any():
        return cycle
    earlier_values = np.interp(angles[0] + (angles[is_beyond] - angles[0]) % cycle, angles, values)
    repeats = np.abs(values[is_beyond] - earlier_values).max() <= _REPEAT_TOLERANCE * np.abs(values).max()
    has_higher_peak = values[is_beyond].max() > values[~is_beyond].max() + 1e-9 * np.abs(values).max()
    return (
        cycle if repeats and not has_higher_peak else base_period * math.ceil((span - _ANGLE_TOLERANCE) / base_period)
    )


def has_both_strokes(positions: Array) -> bool:
    """Return whether a table's positions, in the order of its rows, go out and come back as in a log of both strokes.

    Rows that are merely shuffled do not count, since they change direction too often.
    """
    # This is how far the positions go back from the farthest one so far, in whichever direction makes that less.
    return_distance = min(np.max(np.maximum.accumulate(signed) - signed) for signed in (positions, -positions))
    reversal_count = np.count_nonzero(np.diff(np.sign(np.diff(positions)[np.diff(positions) != 0])))
    return bool(return_distance > 0.2 * np.ptp(positions) and reversal_count < len(positions) / 3)
