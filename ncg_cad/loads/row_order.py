"""The rows of a load's table, put in order and extended to whole periods. No row is dropped that holds a peak."""

import math

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.numeric import TAU, Array

JUMP_WIDTH = 1e-6  # radians or mm, by which rows at one place are set apart
_REPEAT_TOLERANCE = 0.02  # of the peak: a later period that differs from the first by no more than this repeats it
_ANGLE_TOLERANCE = 0.002  # radians, by which a table may overshoot a whole period because its angles were rounded
_ENCODER_JITTER = math.radians(2)


def arrange_rows(
    arguments: Array, values: Array, period: float | None, are_positions: bool
) -> tuple[Array, Array, float]:
    """Strictly rising arguments, their values, and the angle after which the rows repeat on a shaft that goes round."""
    if not np.ptp(arguments):
        raise TableError("all rows are at the same place; give the load over the output's travel")
    if (np.diff(arguments) <= 0).all():
        arguments, values = arguments[::-1], values[::-1]
    if not are_positions:
        arguments = _unwrap_angles(arguments)
    order = np.argsort(arguments, kind="stable")  # which keeps the two rows of a jump in their order
    arguments, values = arguments[order], values[order]
    cycle = TAU if are_positions else _cycle_length(arguments, values, period)
    if not are_positions and 0 < arguments[-1] - arguments[0] - cycle <= _ANGLE_TOLERANCE:
        arguments = np.minimum(arguments, arguments[0] + cycle)
    if cycle > (period or TAU):
        arguments, values = _complete_last_period(arguments, values, cycle, period or TAU)
    return _separate_jumps(arguments), values, cycle


def _complete_last_period(angles: Array, values: Array, cycle: float, period: float) -> tuple[Array, Array]:
    """A log that stops part of the way through its last period is continued with the rows of the period before."""
    missing = (angles > angles[-1] - period + _ANGLE_TOLERANCE) & (
        angles < angles[0] + cycle - period - _ANGLE_TOLERANCE
    )
    if missing.sum() < 3:
        return angles, values
    return np.append(angles, angles[missing] + period), np.append(values, values[missing])


def _unwrap_angles(angles: Array) -> Array:
    """Angles that go on rising where an encoder's start again from zero. Any other angles are left as they are."""
    steps = np.diff(angles)
    restarts = np.where(steps < -np.pi, np.round(-steps / TAU), 0)
    onward = angles + TAU * np.append(0, np.cumsum(restarts))
    return onward if (np.diff(onward) > -_ENCODER_JITTER).all() else angles


def _separate_jumps(arguments: Array) -> Array:
    """Where rows share a place, all but the last move just before it. At the table's start they move just after it."""
    offsets = JUMP_WIDTH * np.arange(len(arguments))
    backwards = np.minimum.accumulate((arguments - offsets)[::-1])[::-1] + offsets
    return np.maximum.accumulate(np.maximum(backwards, arguments[0]) - offsets) + offsets


def _cycle_length(angles: Array, values: Array, period: float | None) -> float:
    """The fewest periods, or turns, that hold all of the table's load. Rows beyond them only repeat earlier ones."""
    unit, span = period or TAU, angles[-1] - angles[0]
    whole = unit * (1 if period else max(math.floor((span + _ANGLE_TOLERANCE) / unit), 1))
    beyond = angles > angles[0] + whole + _ANGLE_TOLERANCE
    if not beyond.any():
        return whole
    earlier = np.interp(angles[0] + (angles[beyond] - angles[0]) % whole, angles, values)
    repeats = np.abs(values[beyond] - earlier).max() <= _REPEAT_TOLERANCE * np.abs(values).max()
    has_peak = values[beyond].max() > values[~beyond].max() + 1e-9 * np.abs(values).max()
    return whole if repeats and not has_peak else unit * math.ceil((span - _ANGLE_TOLERANCE) / unit)


def has_both_strokes(positions: Array) -> bool:
    """Whether the rows go one way and then come back, as those of a whole stroke's log do."""
    furthest_back = min(np.max(np.maximum.accumulate(way) - way) for way in (positions, -positions))
    turning_points = np.count_nonzero(np.diff(np.sign(np.diff(positions)[np.diff(positions) != 0])))
    return bool(furthest_back > 0.2 * np.ptp(positions) and turning_points < len(positions) / 3)
