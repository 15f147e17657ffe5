"""Rows of angle and value, put in order and made into a function."""

from dataclasses import dataclass

import numpy as np

from ..errors import DesignError, InputError
from ..files.table import Table
from ..numeric import TAU, Array
from .sampling import interpolant, place


@dataclass(frozen=True)
class Samples:
    """Sorted samples in radians. Those of a closed law stop short of the closing point."""

    phi: Array
    values: Array
    resolution: float
    closing: float | None  # the value one turn after the first, if the table had it
    per_unit: float  # radians in the unit of the table's angles


def arrange(table: Table, span: tuple[float, float] | None, units: str) -> Samples:
    per_unit = _angle_unit(table, span, units)
    order = np.lexsort((table.rows[:, 1], table.rows[:, 0]))
    phi, values = table.rows[order, 0] * per_unit, table.rows[order, 1]
    repeated = np.diff(phi, prepend=-np.inf) < 1e-9
    if (clash := repeated & (np.abs(np.diff(values, prepend=values[0])) > 1e-9 * np.abs(values).max())).any():
        raise DesignError(f"the table has two values at {place(phi[clash][0])}, so the law jumps; keep one")
    phi, values = phi[~repeated], values[~repeated]
    if len(phi) < 4:
        raise InputError(f"the table has {len(phi)} different angles; a curve needs at least 4")
    step = float(np.median(np.diff(phi)))
    slack = min(step / 4, max(table.resolution[0] * per_unit, 1e-6))
    if span is not None:
        if phi[0] > span[0] + slack or phi[-1] < span[1] - slack:
            raise InputError(f"the table runs from {place(phi[0])} to {place(phi[-1])}, short of `span`; extend it")
        return Samples(phi, values, table.resolution[1], None, per_unit)
    gap = phi[0] + TAU - phi[-1]
    if gap < -slack:
        raise InputError(f"the table runs from {place(phi[0])} to {place(phi[-1])}, more than a turn; keep one turn")
    if gap > max(2.5 * step, 1.5 * np.diff(phi).max()):
        raise InputError(
            f"the table stops at {place(phi[-1])}, short of a full turn; add the missing rows, give `span` for "
            'sectors, or set angles = "degrees" or "radians" if the unit was misread'
        )
    if gap <= slack:
        return Samples(phi[:-1], values[:-1], table.resolution[1], float(values[-1]), per_unit)
    return Samples(phi, values, table.resolution[1], None, per_unit)


def _angle_unit(table: Table, span: tuple[float, float] | None, units: str) -> float:
    stated = units if units != "auto" else table.units[0]
    if stated in ("degrees", "radians"):
        return np.pi / 180 if stated == "degrees" else 1.0
    # Only one reading can cover the turn or the span: the two differ 57-fold.
    needed = span[1] - span[0] if span else TAU
    return np.pi / 180 if np.ptp(table.rows[:, 0]) > 20 * needed else 1.0


def refuse_jumps(phi: Array, values: Array, closed: bool, noise: float, what: str) -> None:
    """A step far steeper than those around it is a jump, which a spline would ring around."""
    if len(phi) < 12:
        return
    if closed:
        phi, values = np.append(phi, phi[0] + TAU), np.append(values, values[0])
    rise = np.abs(np.diff(values))
    slope = rise / np.diff(phi)
    around = np.max([np.roll(slope, k) for k in (-3, -2, -1, 1, 2, 3)], axis=0)
    jump = (slope > 6 * around) & (rise > max(4 * noise, 0.01 * np.abs(values).max()))
    if jump.any():
        at = int(np.argmax(rise * jump))
        fault = "is not periodic: it jumps" if closed and at == len(rise) - 1 else "jumps"
        raise DesignError(
            f"{what} {fault} from {values[at]:.6g} to {values[at + 1]:.6g} at {place(phi[at + 1])}; "
            "mend those rows, or set `smoothing`"
        )


def missing_rise(phi: Array, values: Array) -> float:
    """How far a motion goes from its last row to the end of the turn, judged by its speed."""
    reach = min(5, len(phi) - 1)
    edges = np.concatenate([phi[-reach - 1 :], phi[: reach + 1] + TAU])

    def roughness(rise: float) -> Array:
        heights = np.concatenate([values[-reach - 1 :], values[: reach + 1] - values[0] + values[-1] + rise])
        return interpolant(edges, heights, False)(edges[1:-1], 3)

    base = roughness(0.0)
    change = roughness(1.0) - base
    return float(-(base @ change) / (change @ change))
