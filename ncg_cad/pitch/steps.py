"""Find the jumps of a stepped curve, and the one smooth lobe that lies between two of them."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import DesignError
from ..files.tables.table import Table
from ..numeric import TAU, Array, Function
from .sampling import finite_values, place

_SAMPLES = 1 << 14
_LEAST_JUMP = 0.01  # of the largest value
_STEEPER = 6  # times the slope on either side: a step between two rows that is so much steeper is a jump
_INSIDE = 1e-9  # radians by which a lobe keeps off its jumps
_RADIAL = np.radians(70)  # a drawn side that leans more from a circle belongs to a step face


@dataclass(frozen=True, eq=False)
class Lobe:
    """`count` of them make the whole curve."""

    start: float
    count: int
    source: Function | Table

    @property
    def angles(self) -> tuple[float, float]:
        return self.start, self.start + TAU / self.count


def lobe_of_function(function: Function, start: float, what: str) -> Lobe | None:
    """The function is read over one turn from `start`. None if it has no jump."""

    def wrapped(phi: Array) -> Array:
        return finite_values(function, start + np.clip((phi - start) % TAU, _INSIDE, TAU - _INSIDE), what)

    phi = start + (np.arange(_SAMPLES + 1) - 0.5) * TAU / _SAMPLES
    at = np.flatnonzero(_jumps(phi, wrapped(phi)))
    if not at.size:
        return None
    low, high = phi[at], phi[at + 1]
    for _ in range(36):
        middle = (low + high) / 2
        is_before = np.abs(wrapped(middle) - wrapped(low)) < np.abs(wrapped(middle) - wrapped(high))
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    first, length = float(np.round(high[0], 11)) + 0.0, TAU / len(at)
    inside = np.linspace(0.01, 0.99, 50) * length
    _refuse_unlike(high, np.array([wrapped(jump + inside) for jump in high]), 1e-7, 1e-6)
    return Lobe(first, len(at), lambda phi: wrapped(np.clip(phi, first + _INSIDE, first + length - _INSIDE)))


def lobe_of_table(table: Table, per_unit: float) -> Lobe | None:
    """Two rows at one angle are a jump, and so is a steep step between rows. None if there is no jump."""
    rows = table.rows[np.argsort(table.rows[:, 0], kind="stable")]
    phi, values = rows[:, 0] * per_unit, rows[:, 1]
    spacing = float(np.median(np.diff(phi)[np.diff(phi) > 0]))
    if not -spacing / 4 <= phi[0] + TAU - phi[-1] <= max(2.5 * spacing, 1.5 * np.diff(phi).max()):
        raise DesignError(
            f"the table runs from {place(phi[0])} to {place(phi[-1])}; a stepped curve takes one whole turn"
        )
    # A jump is put at the row that follows it.
    at = np.flatnonzero(_jumps(np.append(phi, phi[0] + TAU), np.append(values, values[0])))
    if not at.size:
        return None
    starts = np.sort((at + 1) % len(phi))
    phi, values = np.append(phi, phi + TAU), np.tile(values, 2)
    lobes = [slice(a, b) for a, b in zip(starts, np.append(starts[1:], starts[0] + len(rows)), strict=True)]
    inside = np.linspace(0.1, 0.8, 20) * TAU / len(lobes)
    sampled = np.array([np.interp(phi[lobe][0] + inside, phi[lobe], values[lobe]) for lobe in lobes])
    _refuse_unlike(phi[starts], sampled, 1.01 * spacing, 0.01)

    phi, values = phi[lobes[0]], values[lobes[0]]
    end = phi[0] + TAU / len(lobes)
    if len(phi) < 2:
        raise DesignError(f"the table has one row between its jumps at {place(phi[0])}; give at least two")
    if phi[-1] < end - spacing / 4:  # the last rows lead on to the jump
        last = slice(-min(len(phi), 4), None)
        trend = np.polynomial.Polynomial.fit(phi[last], values[last], min(len(phi) - 1, 2))
        phi, values = np.append(phi, end), np.append(values, np.round(trend(end), _decimals(table)))
    phi[-1] = end
    return Lobe(float(phi[0]), len(lobes), replace(table, rows=np.column_stack([phi / per_unit, values])))


def rows_of_loop(loop: Array) -> Array | None:
    """(degrees, radius) of an anticlockwise loop about the origin, with two rows at each step face; None if it has
    none.
    """
    sides = np.roll(loop, -1) - loop
    is_face = np.abs(np.angle(sides / (1j * (loop + sides / 2)))) > _RADIAL
    if is_face.all() or np.abs(sides[is_face]).sum() < _LEAST_JUMP * np.abs(loop).max():
        return None
    first = int(np.argmax(~is_face & np.roll(is_face, 1)))  # where a lobe begins
    loop, is_face = np.roll(loop, -first), np.roll(is_face, -first)
    phi = np.unwrap(np.angle(loop))
    kept = ~is_face | ~np.roll(is_face, 1)
    phi, radius, ends_lobe = phi[kept], np.abs(loop[kept]), is_face[kept]
    # A face that is not quite radial is made so, at the foot of the lobe that follows.
    phi[ends_lobe] = np.append(phi[1:], phi[0] + TAU)[ends_lobe]
    if (np.diff(phi) < 0).any():
        return None
    return np.column_stack([np.degrees(phi), radius])


def _decimals(table: Table) -> int:
    return round(-np.log10(table.resolution[1])) if table.resolution[1] and len(table.rows) > 16 else 12


def _jumps(phi: Array, values: Array) -> Array:
    """Per step between samples, the last of which is the first come round again."""
    rise = np.abs(np.diff(values))
    slope = rise / np.maximum(np.diff(phi), 1e-12)
    around = np.maximum(np.roll(slope, 1), np.roll(slope, -1))
    return (slope > _STEEPER * around) & (rise > _LEAST_JUMP * np.abs(values).max())


def _refuse_unlike(jumps: Array, values: Array, angle_slack: float, value_slack: float) -> None:
    """`values` is (lobe, sample)."""
    uneven = np.abs(jumps - jumps[0] - TAU * np.arange(len(jumps)) / len(jumps)).max() > angle_slack
    if uneven or np.ptp(values, axis=0).max() > value_slack * np.abs(values).max():
        raise DesignError(
            f"stepped: the curve jumps at {', '.join(map(place, jumps[:6]))}, but the lobes between are not alike",
            otherwise="give it one step, or equal lobes, or blend the other jumps",
        )
