"""Refuse a law in which the mate stands still or reverses. Its rows are checked before a fit can blend that away."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array
from ncg_cad.pitch.sampling import format_angle

_STALL_SPEED_FRACTION = 1e-4  # a speed below this fraction of the highest counts as zero
# Level rows are a dwell if their noise could hide no more than this fraction of the mean speed.
_DWELL_SPEED_FRACTION = 0.1
_STALL_HINT = "keep its speed above zero"
_CARRIER_HINT = "or make the law the [task] of gears on a [carrier], whose output can dwell and back up"


class StallError(DesignError):
    """The law makes the mate stand still or reverse."""

    code = "law-stalls"
    suits_carrier = False  # gears on a carrier might follow the law, and the message says so


@contextmanager
def suggest_carrier_on_stall(suits_carrier: bool) -> Iterator[None]:
    """Add gears on a carrier to the ways out of any StallError that is raised inside, if the law `suits_carrier`."""
    try:
        yield
    except StallError as error:
        if suits_carrier:
            error.suits_carrier, error.otherwise = True, f"{error.otherwise}, {_CARRIER_HINT}"
        raise


def refuse_stall(phi: Array, speed: Array) -> None:
    """Raise StallError, which names the angle, if a speed at ascending angles in radians falls to zero or below.

    A speed that is negative everywhere has only the wrong sign, and raises a plain DesignError.
    """
    stall_speed = _STALL_SPEED_FRACTION * np.abs(speed).max()
    if speed.min() > stall_speed:
        return
    if speed.max() < -stall_speed:
        raise DesignError(
            "the speed is negative at every angle",
            code="law-stalls",
            otherwise="change its sign, since it counts as positive in the direction in which the mate runs",
        )
    if speed.min() < -stall_speed:
        first = int(np.argmax(speed <= 0))
        # Take the samples on each side of the zero in reverse order, since np.interp needs the speeds to ascend.
        bracket = slice(first, first - 2 if first > 1 else None, -1)
        reversal_angle = float(np.interp(0, speed[bracket], phi[bracket]))
        raise StallError(
            f"the mate reverses at {format_angle(reversal_angle)}, which gears cannot do",
            otherwise=f"{_STALL_HINT} (it falls to {format_number(speed.min(), 3)})",
        )
    # A dwell is a run of exact zeros. On each side of a momentary stall, the speed is merely small.
    is_zero = speed <= max(speed.min(), 1e-12 * stall_speed) + 1e-9 * stall_speed
    first = int(is_zero.argmax())
    last = first + int(np.append(is_zero[first:], False).argmin()) - 1
    raise _stall_error(float(phi[first]), float(phi[last]))


def refuse_dwell(phi: Array, positions: Array, noise: float) -> None:
    """Raise StallError if the mate's positions fall, or stay level for longer than their `noise` can explain.

    The angles are in radians and ascend. `noise` includes any rounding, and is in the unit of the positions.
    """
    if (is_falling := np.diff(positions) < -noise - 1e-12 * np.ptp(positions)).any():
        raise StallError(
            f"the mate reverses at {format_angle(phi[is_falling.argmax()])}, which gears cannot do",
            otherwise="its position must keep rising, without wrapping round at a full turn",
        )
    running_max = np.maximum.accumulate(positions)
    mean_speed = np.ptp(positions) / np.ptp(phi)
    # For each row, find the last row that is still level with it.
    level_until = np.searchsorted(running_max, running_max + noise / 2 + 1e-12 * np.ptp(positions), side="right") - 1
    level_angles = phi[level_until] - phi
    if level_angles.max() > 0 and _DWELL_SPEED_FRACTION * mean_speed * level_angles.max() >= noise:
        first = int(level_angles.argmax())
        raise _stall_error(float(phi[first]), float(phi[level_until[first]]))


def _stall_error(start: float, end: float) -> StallError:
    """Return the error for a dwell between two angles in radians, or for a momentary stall if they are equal."""
    if end > start:
        cause = f"the mate stalls: it stands still from {format_angle(start)} to {np.degrees(end):.1f}°"
        return StallError(f"{cause}, and a pair of gears cannot dwell", otherwise=_STALL_HINT)
    return StallError(f"the mate stalls at {format_angle(start)}, which gears cannot do", otherwise=_STALL_HINT)
