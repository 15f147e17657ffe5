"""Prepare a table's rows for fitting: convert their angles to radians, sort them, and cut them to one turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError, TableError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, round_up
from ncg_cad.base.units import DEGREES, RADIANS, Quantity, Unit
from ncg_cad.pitch.sampling import STEPPED_REMEDY, format_angle, quintic_spline
from ncg_cad.reading.tables.table import Table

from .smoothing import fit_series
from .time_series import seems_one_step_short, time_to_angle

_DEGREES_REMEDY: list[Changes] = [{"pitch.angles": "degrees"}]
_TURN_REPEAT_TOLERANCE = 0.03  # the later turns of a log may differ from the first by this fraction of their range


@dataclass(frozen=True, eq=False)
class TableSamples:
    """A table's rows, sorted by angle. Those of a closed law stop short of the closing point."""

    phi: Array  # radians
    values: Array  # in the table's unit
    closing_value: float | None  # the value one turn after the first row; None if the table does not give it
    radians_per_unit: float  # the radians in one unit of the table's first column
    angle_rounding_step: float = 0.0  # radians: the step to which uneven angles may have been rounded
    notes: tuple[str, ...] = ()  # how the angles were read, for the summary


def prepare_samples(
    table: Table, span: tuple[float, float] | None, angles_setting: str, smoothing: float, is_rising: bool
) -> TableSamples:
    """Return a table's samples, and raise an error unless they cover the span with one value at each angle.

    `span` is in radians, or is None for a closed law, which is cut to one turn. `angles_setting` and `smoothing` are
    the law's keys `angles` and `smoothing`. If `is_rising`, the values gain the same amount in every turn.
    """
    axis, values = table.rows.T
    if table.has_time_axis:
        axis, radians_per_unit, note = time_to_angle(table, span, is_rising)
    elif (axis_unit := table.units[0]) and axis_unit.quantity is Quantity.FRACTION and angles_setting == "auto":
        start, end = span or (0.0, TAU)
        radians_per_unit = axis_unit.factor * (end - start)
        note = f"angles in {axis_unit.name} of the {'span' if span else 'turn'}"
        axis = axis + start / radians_per_unit
    else:
        unit = angle_unit(table, span, angles_setting)
        radians_per_unit, note = unit.factor, f"angles in {unit.name}"
    phi = axis * radians_per_unit
    if span is None and _find_conflicting_angle(phi, values) is not None:
        phi = _unwrap_encoder_angles(phi)
    if (conflicting_angle := _find_conflicting_angle(phi, values)) is not None:
        raise DesignError(
            f"the table has two values at {format_angle(conflicting_angle)}, so the law jumps",
            code="law-not-smooth",
            ideas=[STEPPED_REMEDY],
            otherwise="keep only one of those rows",
        )
    # Sort the rows, and drop any that repeat an angle.
    order = np.argsort(phi)
    order = order[np.diff(phi[order], prepend=-np.inf) >= 1e-9]
    phi, values = phi[order], values[order]
    if len(phi) < (3 if span is None else 2):
        raise TableError(f"the table has too few different angles, only {len(phi)}; give at least 3")
    angle_resolution = table.resolution[0] * radians_per_unit
    phi, is_even = _restore_even_spacing(phi, values, angle_resolution, span)
    samples = TableSamples(phi, values, None, radians_per_unit, 0.0 if is_even else angle_resolution, (note,))
    spacing = float(np.median(np.diff(phi)))
    angle_tolerance = min(spacing / 4, max(angle_resolution, 1e-6))
    if span is not None:
        if phi[0] > span[0] + angle_tolerance or phi[-1] < span[1] - angle_tolerance:
            raise TableError(
                f"the table runs from {format_angle(phi[0])} to {format_angle(phi[-1])}, short of `span`; "
                "add the missing rows, or shorten `span`"
            )
        return samples
    # The last row of a closed law may lie beyond a full turn, well short of it, on it, or a row or two before it.
    closing_gap = phi[0] + TAU - phi[-1]
    if closing_gap < -angle_tolerance:
        return _first_turn(samples, angle_tolerance, max(2 * smoothing, 1.5 * table.rounding_step[1]), is_rising)
    if closing_gap > max(2.5 * spacing, 1.5 * np.diff(phi).max()):
        raise TableError(
            f"the table stops at {format_angle(phi[-1])}, short of a full turn, with its {note}",
            ideas=[[{"pitch.span": [round(end, 4) for end in np.degrees(phi[[0, -1]]).tolist()]}]],
            otherwise="add the missing rows, or name the angles' unit in their header",
        )
    return (
        replace(samples, phi=phi[:-1], values=values[:-1], closing_value=float(values[-1]))
        if closing_gap <= angle_tolerance
        else samples
    )


def angle_unit(table: Table, span: tuple[float, float] | None, angles_setting: str) -> Unit:
    """Return the unit of a table's angles: as the `angles` key says, or as the table states, or else by their range."""
    if stated_unit := {"degrees": DEGREES, "radians": RADIANS}.get(angles_setting, table.units[0]):
        return stated_unit
    # Degrees and radians differ 57-fold, so only one of them can match the turn or the span.
    required_angle = span[1] - span[0] if span else TAU
    return DEGREES if np.ptp(table.rows[:, 0]) > 20 * required_angle else RADIANS


def with_angle_axis(table: Table, angles_setting: str) -> tuple[Table, float]:
    """Return a stepped law's table with a first column that reads as angles, and the radians in that column's unit.

    Times, and fractions of a turn, are relabelled with a unit of angle. That must be done while the table still covers
    the whole turn, before it is cut into lobes.
    """
    unit = table.units[0]
    if table.has_time_axis:
        times, count = table.rows[:, 0], len(table.rows)
        is_short = len(np.unique(times)) == count and seems_one_step_short(times, table.resolution[0])
        covered_angle = TAU * (count - 1 if is_short else count) / count
        axis, radians_per_unit, _ = time_to_angle(table, (0.0, covered_angle), is_rising=False)
        table = replace(table, rows=np.column_stack([axis, table.rows[:, 1]]), has_time_axis=False)
        table = replace(table, driver_speed=table.driver_speed or (radians_per_unit / unit.factor if unit else None))
    elif unit and unit.quantity is Quantity.FRACTION and angles_setting == "auto":
        radians_per_unit = unit.factor * TAU
    else:
        return table, angle_unit(table, None, angles_setting).factor
    unit_name = (
        f"{unit.name if unit else 'units of time'}, of which a turn takes {format_number(TAU / radians_per_unit, 4)}"
    )
    return replace(table, units=(Unit(unit_name, Quantity.ANGLE, radians_per_unit), table.units[1])), radians_per_unit


def _find_conflicting_angle(phi: Array, values: Array) -> float | None:
    """Return the smallest angle that has two different values, or None if there is none."""
    order = np.argsort(phi)
    is_conflict = (np.diff(phi[order]) < 1e-9) & (np.abs(np.diff(values[order])) > 1e-9 * np.abs(values).max())
    return float(phi[order][is_conflict.argmax()]) if is_conflict.any() else None


def _unwrap_encoder_angles(phi: Array) -> Array:
    """Return an encoder's angles, which restart from zero each turn, unwrapped so that they keep rising.

    Angles that would not then rise steadily are no such log, and are returned unchanged.
    """
    unwrapped = np.unwrap(phi)
    steps = np.diff(unwrapped)
    return unwrapped if (steps > 0).all() and steps.max() < 5 * np.median(steps) else phi


def _restore_even_spacing(
    phi: Array, values: Array, angle_resolution: float, span: tuple[float, float] | None
) -> tuple[Array, bool]:
    """Return the even angles that ones such as 0.03, 0.07, 0.10 were rounded from, and whether the result is even.

    Other angles are returned unchanged. `angle_resolution` is their last decimal place, in radians.
    """
    mean_step = np.ptp(phi) / (len(phi) - 1)
    if np.ptp(np.diff(phi)) < 1e-6 * mean_step:
        return phi, True
    full_angle = span[1] - span[0] if span else TAU
    # A step that divides the turn or the span is tried first.
    for even_step in (full_angle / max(round(full_angle / mean_step), 1), mean_step):
        even_phi = phi[0] + even_step * np.arange(len(phi))
        if len(phi) > 12 and np.ptp(even_phi - phi) <= 1.5 * angle_resolution and angle_resolution < mean_step:
            return (phi, False) if _are_angles_exact(phi, even_phi, values) else (even_phi, True)
    return phi, False


def _are_angles_exact(phi: Array, even_phi: Array, values: Array) -> bool:
    """Return whether uneven angles are meant as they are written, judging by which angles make the values smoother.

    Whole degrees with a row missing, or with a short last step, can look just like even steps that were rounded.
    """
    written_roughness, even_roughness = (
        np.linalg.norm(_divided_differences(angles, values, 3)) for angles in (phi, even_phi)
    )
    steps = np.diff(phi)
    odd_step_count = np.count_nonzero(~np.isclose(steps, np.median(steps)))
    return bool(
        written_roughness < even_roughness / 2 or (odd_step_count == 1 and written_roughness < 2 * even_roughness)
    )


def _first_turn(samples: TableSamples, angle_tolerance: float, noise: float, is_rising: bool) -> TableSamples:
    """Return the first turn of a longer log, and raise TableError unless its later rows repeat that turn.

    They may differ from it by `noise`, by the log's scatter, or by a small fraction of its range. If `is_rising`, they
    may also gain a constant amount in each turn, which gives the closing value.
    """
    phi, values = samples.phi, samples.values
    turn_index = np.floor((phi - phi[0] + angle_tolerance) / TAU)
    in_first_turn, wrapped_phi = turn_index == 0, phi - turn_index * TAU
    cause = f"the table runs from {format_angle(phi[0])} to {format_angle(phi[-1])}, more than a turn"
    if in_first_turn.sum() < 3:
        raise TableError(cause, ideas=[_DEGREES_REMEDY], otherwise="keep only the rows of one turn")
    first_turn_values = (
        quintic_spline(phi, values, False)(wrapped_phi) if len(phi) > 16 else np.interp(wrapped_phi, phi, values)
    )
    rise_per_turn = (
        float(np.median(((values - first_turn_values) / np.maximum(turn_index, 1))[~in_first_turn]))
        if is_rising
        else 0.0
    )
    detrended = values - rise_per_turn * (phi - phi[0]) / TAU
    # A measured log scatters from row to row, and may scatter as much from turn to turn.
    scatter = (
        3 * fit_series(phi[in_first_turn], detrended[in_first_turn], True, 0.0).max_residual
        if in_first_turn.sum() > 30
        else 0.0
    )
    residuals = np.abs(values - turn_index * rise_per_turn - first_turn_values)
    if residuals.max() > max(
        noise,
        min(scatter, 0.2 * np.ptp(detrended)),
        _TURN_REPEAT_TOLERANCE * np.ptp(detrended),
        1e-9 * np.abs(values).max(),
    ):
        raise TableError(
            f"{cause}, and does not repeat: at {format_angle(phi[residuals.argmax()])} it differs from "
            f"its first turn by {format_number(residuals.max(), 3)}",
            ideas=[
                _DEGREES_REMEDY,
                [{"pitch.smoothing": round_up(residuals.max())}] if residuals.max() < np.ptp(detrended) / 5 else [],
            ],
            otherwise="keep only the rows of one turn",
        )
    note = (
        f"the first of {format_number(np.ptp(phi) / TAU, 3)} turns, which agree to {format_number(residuals.max(), 2)}"
    )
    closing_value = float(values[0] + rise_per_turn) if is_rising else None
    return replace(
        samples,
        phi=phi[in_first_turn],
        values=values[in_first_turn],
        closing_value=closing_value,
        notes=(*samples.notes, note),
    )


def refuse_jumps(phi: Array, values: Array, closed: bool, min_jump: float, quantity_name: str) -> None:
    """Raise DesignError if the values jump between two rows, which no pitch curve can follow.

    A jump is a narrow step that is larger than `min_jump`, and far steeper than the steps around it. A table of fewer
    than 12 rows is not checked.
    """
    if len(phi) < 12:
        return
    if closed:
        phi = np.append(phi, phi[0] + TAU)
        values = np.append(values, values[0])
    rise = np.abs(np.diff(values))
    slope = rise / np.diff(phi)
    nearby_slope = np.max([np.roll(slope, shift) for shift in (-3, -2, -1, 1, 2, 3)], axis=0)
    is_jump = (slope > 6 * nearby_slope) & (rise > max(min_jump, 0.01 * np.abs(values).max()))
    is_jump &= np.diff(phi) < 0.05 * np.ptp(phi)  # a wider step is a ramp between breakpoints
    if is_jump.any():
        row = int(np.argmax(rise * is_jump))
        fault = "is not periodic: it jumps" if closed and row == len(rise) - 1 else "jumps"
        raise DesignError(
            f"{quantity_name} {fault} from {format_number(values[row], 6)} to "
            f"{format_number(values[row + 1], 6)} at {format_angle(phi[row + 1])}, which no pitch curve can follow",
            code="law-not-smooth",
            ideas=[[{"pitch.between": "straight"}], STEPPED_REMEDY],
            otherwise="correct those rows",
        )


def estimate_closing_rise(phi: Array, values: Array) -> float:
    """Return how far a motion without a closing row rises from its last row to the end of the turn.

    It is the rise that joins the last rows most smoothly to the first rows of the next turn.
    """
    if len(phi) < 4:
        return float((values[-1] - values[0]) / np.ptp(phi) * (TAU - np.ptp(phi)))
    rise, uncertainty = _smoothest_rise(
        phi, values, min(5, len(phi) - 1), lambda x, y: quintic_spline(x, y, False)(x[1:-1], 3)
    )
    if len(phi) < 24:
        return rise
    # Differences of a higher order do better only if the rows have many digits.
    fine_rise, fine_uncertainty = _smoothest_rise(phi, values, 8, partial(_divided_differences, order=8))
    return fine_rise if fine_uncertainty < uncertainty / 10 else rise


def _smoothest_rise(
    phi: Array, values: Array, steps_each_side: int, roughness: Callable[[Array, Array], Array]
) -> tuple[float, float]:
    """Return the rise across the closing gap that gives the least roughness, by least squares, and its uncertainty.

    `roughness` takes the angles and values round the gap, and must be linear in the values. The uncertainty is the
    change of rise that would by itself cause as much roughness as is left.
    """
    angles = np.concatenate([phi[-steps_each_side - 1 :], phi[: steps_each_side + 1] + TAU])
    at_zero_rise = roughness(
        angles, np.concatenate([values[-steps_each_side - 1 :], values[: steps_each_side + 1] - values[0] + values[-1]])
    )
    per_unit_rise = roughness(angles, np.repeat([0.0, 1.0], steps_each_side + 1))
    rise = -(at_zero_rise @ per_unit_rise) / (per_unit_rise @ per_unit_rise)
    return float(rise), float(np.linalg.norm(at_zero_rise + rise * per_unit_rise) / np.linalg.norm(per_unit_rise))


def _divided_differences(x: Array, y: Array, order: int) -> Array:
    """Return Newton's divided differences of an order, one for each run of `order` + 1 consecutive samples."""
    for k in range(1, order + 1):
        y = np.diff(y) / (x[k:] - x[:-k])
    return y
