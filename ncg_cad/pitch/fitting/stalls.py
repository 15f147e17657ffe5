"""Refuse a law in which the mate stands still or turns back. Its rows are judged before anything is blended."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array
from ncg_cad.pitch.sampling import format_angle

_STALL_SPEED_FRACTION = 1e-4  # of the highest speed
_DWELL_SPEED_FRACTION = 0.1  # of the mean speed: rows that allow no more than this between them show a dwell
_STALL_HINT = "keep its speed above zero"
_CARRIER_HINT = "or make the law the [task] of gears on a [carrier], whose output can dwell and back up"


class StallError(DesignError):
    """The law stands still or backs up."""

    code = "law-stalls"
    suits_carrier = False


@contextmanager
def suggest_carrier_on_stall(is_whole_gear: bool) -> Iterator[None]:
    try:
        yield
    except StallError as error:
        if is_whole_gear:
            error.suits_carrier, error.otherwise = True, f"{error.otherwise}, {_CARRIER_HINT}"
        raise


def refuse_stall(phi: Array, speed: Array) -> None:
    """At the first of some rising angles where the speed is not above zero."""
    still = _STALL_SPEED_FRACTION * np.abs(speed).max()
    if speed.min() > still:
        return
    if speed.max() < -still:
        raise DesignError(
            "the speed is negative all the way",
            code="law-stalls",
            otherwise="give it in the mate's own running direction",
        )
    if speed.min() < -still:
        first = int(np.argmax(speed <= 0))
        around = slice(first, first - 2 if first > 1 else None, -1)
        at = float(np.interp(0, speed[around], phi[around]))
        raise StallError(
            f"the mate reverses at {format_angle(at)}, which gears cannot do",
            otherwise=f"{_STALL_HINT} (it falls to {speed.min():.3g})",
        )
    # A dwell is a run of exact zeros. Beside a mere stall, the speed is only small.
    is_zero = speed <= max(speed.min(), 1e-12 * still) + 1e-9 * still
    first = int(is_zero.argmax())
    last = first + int(np.append(is_zero[first:], False).argmin()) - 1
    raise _stall_error(float(phi[first]), float(phi[last]))


def refuse_dwell(phi: Array, motion: Array, noise: float) -> None:
    """Where a motion's rows fall, or stay level for longer than their `noise` and rounding can explain."""
    if (back := np.diff(motion) < -noise - 1e-12 * np.ptp(motion)).any():
        raise StallError(
            f"the mate reverses at {format_angle(phi[back.argmax()])}, which gears cannot do",
            otherwise="its position must keep rising, without wrapping round at a full turn",
        )
    highest = np.maximum.accumulate(motion)
    mean = np.ptp(motion) / np.ptp(phi)
    level_until = np.searchsorted(highest, highest + noise / 2 + 1e-12 * np.ptp(motion), side="right") - 1  # per row
    lengths = phi[level_until] - phi
    if lengths.max() > 0 and _DWELL_SPEED_FRACTION * mean * lengths.max() >= noise:
        first = int(lengths.argmax())
        raise _stall_error(float(phi[first]), float(phi[level_until[first]]))


def _stall_error(start: float, end: float) -> StallError:
    if end > start:
        cause = f"the mate stalls: it stands still from {format_angle(start)} to {np.degrees(end):.1f}°"
        return StallError(f"{cause}, and a pair of gears cannot dwell", otherwise=_STALL_HINT)
    return StallError(f"the mate stalls at {format_angle(start)}, which gears cannot do", otherwise=_STALL_HINT)
