"""Refuse a law in which the mate stands still or turns back. Its rows are judged before anything is blended."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array
from ncg_cad.pitch.sampling import place

_STILL = 1e-4  # of the highest speed
_DWELL = 0.1  # of the mean speed: rows that allow no more than this between them show a dwell
_WAY_OUT = "keep its speed above zero"
_CARRIER = "or make the law the [task] of gears on a [carrier], whose output can dwell and back up"


class Stalls(DesignError):
    """The law stands still or backs up."""

    code = "law-stalls"
    suits_carrier = False


@contextmanager
def pointing_to_carriers(is_whole_gear: bool) -> Iterator[None]:
    try:
        yield
    except Stalls as error:
        if is_whole_gear:
            error.suits_carrier, error.otherwise = True, f"{error.otherwise}, {_CARRIER}"
        raise


def refuse_stall(phi: Array, speed: Array) -> None:
    """At the first of some rising angles where the speed is not above zero."""
    still = _STILL * np.abs(speed).max()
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
        raise Stalls(
            f"the mate reverses at {place(at)}, which gears cannot do",
            otherwise=f"{_WAY_OUT} (it falls to {speed.min():.3g})",
        )
    # A dwell is a run of exact zeros. Beside a mere stall, the speed is only small.
    is_zero = speed <= max(speed.min(), 1e-12 * still) + 1e-9 * still
    first = int(is_zero.argmax())
    last = first + int(np.append(is_zero[first:], False).argmin()) - 1
    raise _standing(float(phi[first]), float(phi[last]))


def refuse_dwell(phi: Array, motion: Array, noise: float) -> None:
    """Where a motion's rows fall, or stay level for longer than their `noise` and rounding can explain."""
    if (back := np.diff(motion) < -noise - 1e-12 * np.ptp(motion)).any():
        raise Stalls(
            f"the mate reverses at {place(phi[back.argmax()])}, which gears cannot do",
            otherwise="its position must keep rising, without wrapping round at a full turn",
        )
    highest, mean = np.maximum.accumulate(motion), np.ptp(motion) / np.ptp(phi)
    level_until = np.searchsorted(highest, highest + noise / 2 + 1e-12 * np.ptp(motion), side="right") - 1  # per row
    lengths = phi[level_until] - phi
    if lengths.max() > 0 and _DWELL * mean * lengths.max() >= noise:
        first = int(lengths.argmax())
        raise _standing(float(phi[first]), float(phi[level_until[first]]))


def _standing(start: float, end: float) -> Stalls:
    if end > start:
        cause = f"the mate stalls: it stands still from {place(start)} to {np.degrees(end):.1f}°"
        return Stalls(f"{cause}, and a pair of gears cannot dwell", otherwise=_WAY_OUT)
    return Stalls(f"the mate stalls at {place(start)}, which gears cannot do", otherwise=_WAY_OUT)
