"""Refuse a law in which the mate stands still or turns back. Its rows are judged before anything is blended."""

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array
from ncg_cad.pitch.sampling import place

_STILL = 1e-4  # of the highest speed
_DWELL = 0.1  # of the mean speed: rows that allow no more than this between them show a dwell
_WAY_OUT = "keep its speed above zero"


def refuse_stall(phi: Array, speed: Array) -> None:
    """At the first of some rising angles where the speed is not above zero."""
    still = _STILL * np.abs(speed).max()
    if speed.min() > still:
        return
    if speed.max() < -still:
        raise DesignError("the speed is negative all the way", otherwise="give it in the mate's own running direction")
    if speed.min() < -still:
        first = int(np.argmax(speed <= 0))
        around = slice(first, first - 2 if first > 1 else None, -1)
        at = float(np.interp(0, speed[around], phi[around]))
        raise DesignError(
            f"the mate reverses at {place(at)}, which gears cannot do; {_WAY_OUT} (it falls to {speed.min():.3g})"
        )
    # A dwell is a run of exact zeros. Beside a mere stall, the speed is only small.
    is_zero = speed <= max(speed.min(), 1e-12 * still) + 1e-9 * still
    first = int(is_zero.argmax())
    last = first + int(np.append(is_zero[first:], False).argmin()) - 1
    raise _standing(float(phi[first]), float(phi[last]))


def refuse_dwell(phi: Array, motion: Array, noise: float) -> None:
    """Where a motion's rows fall, or stay level for longer than their `noise` and rounding can explain."""
    if (back := np.diff(motion) < -noise - 1e-12 * np.ptp(motion)).any():
        raise DesignError(
            f"the mate reverses at {place(phi[back.argmax()])}, which gears cannot do; its position must "
            "keep rising, without wrapping round at a full turn"
        )
    highest, mean = np.maximum.accumulate(motion), np.ptp(motion) / np.ptp(phi)
    level_until = np.searchsorted(highest, highest + noise / 2 + 1e-12 * np.ptp(motion), side="right") - 1  # per row
    lengths = phi[level_until] - phi
    if lengths.max() > 0 and _DWELL * mean * lengths.max() >= noise:
        first = int(lengths.argmax())
        raise _standing(float(phi[first]), float(phi[level_until[first]]))


def _standing(start: float, end: float) -> DesignError:
    if end > start:
        cause = f"the mate stalls: it stands still from {place(start)} to {np.degrees(end):.1f}°"
        return DesignError(f"{cause}, and a pair of gears cannot dwell; {_WAY_OUT}")
    return DesignError(f"the mate stalls at {place(start)}, which gears cannot do; {_WAY_OUT}")
