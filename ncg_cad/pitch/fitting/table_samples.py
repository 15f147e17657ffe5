"""Rows of angle and value, put in order and cut to one turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError, TableError
from ncg_cad.base.numeric import TAU, Array, round_up
from ncg_cad.base.units import DEGREES, RADIANS, Quantity, Unit
from ncg_cad.pitch.sampling import STEPPED_REMEDY, format_angle, quintic_spline
from ncg_cad.reading.tables.table import Table

from .smoothing import fit_series
from .time_series import seems_one_step_short, time_to_angle

_DEGREES_REMEDY: list[Changes] = [{"pitch.angles": "degrees"}]
_TURN_REPEAT_TOLERANCE = 0.03  # of the values' range: later turns of a log may differ from the first by this


@dataclass(frozen=True, eq=False)
class TableSamples:
    """Sorted samples in radians. Those of a closed law stop short of the closing point."""

    phi: Array
    values: Array
    closing_value: float | None  # the value one turn after the first, if the table had it
    radians_per_unit: float  # radians in the unit of the table's first column
    angle_rounding_step: float = 0.0  # radians: the step to which uneven angles may have been rounded
    notes: tuple[str, ...] = ()


def prepare_samples(
    table: Table, span: tuple[float, float] | None, angles: str, smoothing: float, rising: bool
) -> TableSamples:
    """`angles` is the user's word on their unit. The values of a `rising` law gain the same amount in every turn."""
    axis, values = table.rows.T
    if table.has_time_axis:
        axis, per_unit, note = time_to_angle(table, span, rising)
    elif (share := table.units[0]) and share.quantity is Quantity.FRACTION and angles == "auto":
        start, end = span or (0.0, TAU)
        per_unit = share.factor * (end - start)
        note = f"angles in {share.name} of the {'span' if span else 'turn'}"
        axis = axis + start / per_unit
    else:
        unit = angle_unit(table, span, angles)
        per_unit, note = unit.factor, f"angles in {unit.name}"
    phi = axis * per_unit
    if span is None and _find_conflicting_angle(phi, values) is not None:
        phi = _unwrap_encoder_angles(phi)
    if (at := _find_conflicting_angle(phi, values)) is not None:
        raise DesignError(
            f"the table has two values at {format_angle(at)}, so the law jumps",
            code="law-not-smooth",
            ideas=[STEPPED_REMEDY],
            otherwise="keep one",
        )
    order = np.argsort(phi)
    order = order[np.diff(phi[order], prepend=-np.inf) >= 1e-9]
    phi, values = phi[order], values[order]
    if len(phi) < (3 if span is None else 2):
        raise TableError(f"the table has {len(phi)} different angles; a curve needs at least 3")
    rounded_to = table.resolution[0] * per_unit
    phi, is_even = _restore_even_spacing(phi, values, rounded_to, span)
    samples = TableSamples(phi, values, None, per_unit, 0.0 if is_even else rounded_to, (note,))
    step = float(np.median(np.diff(phi)))
    slack = min(step / 4, max(rounded_to, 1e-6))
    if span is not None:
        if phi[0] > span[0] + slack or phi[-1] < span[1] - slack:
            raise TableError(
                f"the table runs from {format_angle(phi[0])} to {format_angle(phi[-1])}, short of `span`; extend it"
            )
        return samples
    gap = phi[0] + TAU - phi[-1]
    if gap < -slack:
        return _first_turn(samples, slack, max(2 * smoothing, 1.5 * table.rounding_step[1]), rising)
    if gap > max(2.5 * step, 1.5 * np.diff(phi).max()):
        raise TableError(
            f"the table stops at {format_angle(phi[-1])}, short of a full turn, with its {note}",
            ideas=[[{"pitch.span": [round(end, 4) for end in np.degrees(phi[[0, -1]]).tolist()]}]],
            otherwise="add the missing rows, or name the angles' unit in their header",
        )
    return (
        replace(samples, phi=phi[:-1], values=values[:-1], closing_value=float(values[-1])) if gap <= slack else samples
    )


def angle_unit(table: Table, span: tuple[float, float] | None, angles: str) -> Unit:
    if stated := {"degrees": DEGREES, "radians": RADIANS}.get(angles, table.units[0]):
        return stated
    # Only one reading can cover the turn or the span: the two differ 57-fold.
    needed = span[1] - span[0] if span else TAU
    return DEGREES if np.ptp(table.rows[:, 0]) > 20 * needed else RADIANS


def with_angle_axis(table: Table, angles: str) -> tuple[Table, float]:
    """A stepped curve's table with angles in its first column, and the radians in their unit."""
    unit = table.units[0]
    if table.has_time_axis:
        times, count = table.rows[:, 0], len(table.rows)
        is_short = len(np.unique(times)) == count and seems_one_step_short(times, table.resolution[0])
        axis, per_unit, _ = time_to_angle(table, (0.0, TAU * (count - is_short) / count), rising=False)
        table = replace(table, rows=np.column_stack([axis, table.rows[:, 1]]), has_time_axis=False)
        table = replace(table, driver_speed=table.driver_speed or (per_unit / unit.factor if unit else None))
    elif unit and unit.quantity is Quantity.FRACTION and angles == "auto":
        per_unit = unit.factor * TAU
    else:
        return table, angle_unit(table, None, angles).factor
    name = f"{unit.name if unit else 'units of time'}, of which a turn takes {TAU / per_unit:.4g}"
    return replace(table, units=(Unit(name, Quantity.ANGLE, per_unit), table.units[1])), per_unit


def _find_conflicting_angle(phi: Array, values: Array) -> float | None:
    """An angle that has two values."""
    order = np.argsort(phi)
    clash = (np.diff(phi[order]) < 1e-9) & (np.abs(np.diff(values[order])) > 1e-9 * np.abs(values).max())
    return float(phi[order][clash.argmax()]) if clash.any() else None


def _unwrap_encoder_angles(phi: Array) -> Array:
    """Angles that go on rising where an encoder's start again from zero; unchanged if they are no such log."""
    onward = np.unwrap(phi)
    steps = np.diff(onward)
    return onward if (steps > 0).all() and steps.max() < 5 * np.median(steps) else phi


def _restore_even_spacing(
    phi: Array, values: Array, rounded_to: float, span: tuple[float, float] | None
) -> tuple[Array, bool]:
    """The even steps that angles such as 0.03, 0.07, 0.10 were rounded from, and whether they are even."""
    step = np.ptp(phi) / (len(phi) - 1)
    if np.ptp(np.diff(phi)) < 1e-6 * step:
        return phi, True
    whole = span[1] - span[0] if span else TAU
    for even_step in (whole / max(round(whole / step), 1), step):
        even = phi[0] + even_step * np.arange(len(phi))
        if len(phi) > 12 and np.ptp(even - phi) <= 1.5 * rounded_to and rounded_to < step:
            return (phi, False) if _are_angles_exact(phi, even, values) else (even, True)
    return phi, False


def _are_angles_exact(phi: Array, even: Array, values: Array) -> bool:
    """Whole degrees with a row missing, or with a short last step, look like rounded even steps too."""
    written, evened = (np.linalg.norm(_divided_differences(angles, values, 3)) for angles in (phi, even))
    steps = np.diff(phi)
    odd_steps = np.count_nonzero(~np.isclose(steps, np.median(steps)))
    return bool(written < evened / 2 or (odd_steps == 1 and written < 2 * evened))


def _first_turn(log: TableSamples, slack: float, noise: float, rising: bool) -> TableSamples:
    """The first turn of a longer log, whose other rows must repeat it."""
    phi, values = log.phi, log.values
    laps = np.floor((phi - phi[0] + slack) / TAU)
    first, earlier = laps == 0, phi - laps * TAU
    where = f"the table runs from {format_angle(phi[0])} to {format_angle(phi[-1])}, more than a turn"
    if first.sum() < 3:
        raise TableError(where, ideas=[_DEGREES_REMEDY], otherwise="keep one turn")
    expected = quintic_spline(phi, values, False)(earlier) if len(phi) > 16 else np.interp(earlier, phi, values)
    gain = float(np.median(((values - expected) / np.maximum(laps, 1))[~first])) if rising else 0.0
    level = values - gain * (phi - phi[0]) / TAU
    # A measured log scatters from row to row, and may scatter as much from turn to turn.
    scatter = 3 * fit_series(phi[first], level[first], True, 0.0).max_residual if first.sum() > 30 else 0.0
    misses = np.abs(values - laps * gain - expected)
    if misses.max() > max(
        noise, min(scatter, 0.2 * np.ptp(level)), _TURN_REPEAT_TOLERANCE * np.ptp(level), 1e-9 * np.abs(values).max()
    ):
        raise TableError(
            f"{where}, and does not repeat: at {format_angle(phi[misses.argmax()])} it is {misses.max():.3g} off its first "
            "turn",
            ideas=[
                _DEGREES_REMEDY,
                [{"pitch.smoothing": round_up(miss)} for miss in [misses.max()] if miss < np.ptp(level) / 5],
            ],
            otherwise="keep one turn",
        )
    note = f"the first of {np.ptp(phi) / TAU:.3g} turns, which agree to {misses.max():.2g}"
    closing = float(values[0] + gain) if rising else None
    return replace(log, phi=phi[first], values=values[first], closing_value=closing, notes=(*log.notes, note))


def refuse_jumps(phi: Array, values: Array, closed: bool, noise: float, what: str) -> None:
    """A step far steeper than those around it is a jump, which no pitch curve can follow."""
    if len(phi) < 12:
        return
    if closed:
        phi = np.append(phi, phi[0] + TAU)
        values = np.append(values, values[0])
    rise = np.abs(np.diff(values))
    slope = rise / np.diff(phi)
    around = np.max([np.roll(slope, k) for k in (-3, -2, -1, 1, 2, 3)], axis=0)
    jump = (slope > 6 * around) & (rise > max(noise, 0.01 * np.abs(values).max()))
    jump &= np.diff(phi) < 0.05 * np.ptp(phi)  # a wider step is a ramp between breakpoints
    if jump.any():
        at = int(np.argmax(rise * jump))
        fault = "is not periodic: it jumps" if closed and at == len(rise) - 1 else "jumps"
        raise DesignError(
            f"{what} {fault} from {values[at]:.6g} to {values[at + 1]:.6g} at {format_angle(phi[at + 1])}, "
            "which no pitch curve can follow",
            code="law-not-smooth",
            ideas=[[{"pitch.between": "straight"}], STEPPED_REMEDY],
            otherwise="mend those rows",
        )


def estimate_closing_rise(phi: Array, values: Array) -> float:
    """How far a motion goes from its last row to the end of the turn: as far as makes it smoothest across the gap."""
    if len(phi) < 4:
        return float((values[-1] - values[0]) / np.ptp(phi) * (TAU - np.ptp(phi)))
    rise, doubt = _smoothest_rise(
        phi, values, min(5, len(phi) - 1), lambda x, y: quintic_spline(x, y, False)(x[1:-1], 3)
    )
    if len(phi) < 24:
        return rise
    # Only rows with many digits can bear a higher order.
    finer, its_doubt = _smoothest_rise(phi, values, 8, partial(_divided_differences, order=8))
    return finer if its_doubt < doubt / 10 else rise


def _smoothest_rise(
    phi: Array, values: Array, reach: int, roughness: Callable[[Array, Array], Array]
) -> tuple[float, float]:
    """The rise with the least `roughness` over `reach` rows either side, and the rise that what is left equals."""
    edges = np.concatenate([phi[-reach - 1 :], phi[: reach + 1] + TAU])
    base = roughness(edges, np.concatenate([values[-reach - 1 :], values[: reach + 1] - values[0] + values[-1]]))
    change = roughness(edges, np.repeat([0.0, 1.0], reach + 1))
    rise = -(base @ change) / (change @ change)
    return float(rise), float(np.linalg.norm(base + rise * change) / np.linalg.norm(change))


def _divided_differences(x: Array, y: Array, order: int) -> Array:
    for apart in range(1, order + 1):
        y = np.diff(y) / (x[apart:] - x[:-apart])
    return y
