"""Reading the axis of a load's table, which is the column that the load is given against.

That column may hold angles, positions, fractions of the period, or times.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import DEGREES, FRACTIONS, MM, PER_CENT, RADIANS, Quantity, Unit, find_units
from ncg_cad.reading.tables.column_roles import ANGLE_WORDS, CYCLE_WORDS, DRIVER_WORDS, is_time
from ncg_cad.reading.tables.column_units import unit_findings
from ncg_cad.reading.tables.columns import Column

from .columns import POSITION_NAMES

_MAX_SPAN_AS_RADIANS = 7.0  # angles that state no unit, and span no more than this, are read as radians
_MIN_UNAMBIGUOUS_SPAN = 5.0  # angles that span less get a warning, since they may be a short pulse in degrees
_MAX_TURNS_AS_RADIANS = 20  # angles that span a whole multiple of 2π, up to this one, may be read as radians too


class LoadAxis(NamedTuple):
    """The axis of a load's table, once it has been read."""

    arguments: Array  # angles in radians, or positions in mm or a rocker's degrees, in the order of the rows
    description: str  # how the column was read, such as "angles in degrees"
    findings: list[Finding]  # warnings that it may have been misread


def read_axis(
    file: str,
    column: Column,
    other_columns: list[Column],
    remarks: list[str],
    angles: str,
    position_quantity: Quantity | None,
    length_unit: Unit | None,
    period: float | None,
) -> LoadAxis:
    """Read a table's axis column as angles in radians, or as the positions of a tool.

    The unit comes from the user's keys, or else from the column, or else from the table's remarks, and is guessed last.

    file: the table's name in messages.
    other_columns: the table's unused columns, in which a log against time may have the output's speed.
    angles: the table's `angles` key, which is "auto", "degrees" or "radians".
    position_quantity: LENGTH for the position of a tool that slides, ANGLE for a rocker's, or None for a shaft's angle.
    length_unit: the table's `unit` key, if that is a unit of length.
    period: the load's `period` in radians, if the user gave one.
    """
    findings = unit_findings(file, [column])
    if position_quantity is Quantity.ANGLE:
        unit = column.unit(Quantity.ANGLE) or _unit_from_remarks(column, "the rocker's angle", remarks, Quantity.ANGLE)
        degrees = np.degrees(column.values * (unit or DEGREES).factor)
        return LoadAxis(degrees, f"the rocker's positions in {(unit or DEGREES).name}", findings)
    if position_quantity:
        unit = (
            length_unit
            or column.unit(Quantity.LENGTH)
            or _unit_from_remarks(column, "a position", remarks, Quantity.LENGTH)
        )
        if not unit and np.abs(column.values).max() < 1:
            findings = [
                *findings,
                Finding.from_facts("load-positions-assumed", file=file, last=float(column.values.max())),
            ]
        return LoadAxis(column.values * (unit or MM).factor, f"positions in {(unit or MM).name}", findings)
    if angles != "auto":
        unit = DEGREES if angles == "degrees" else RADIANS
        return LoadAxis(column.values * unit.factor, f"angles in {unit.name}", [])
    is_named_as_position = column.name_matches(POSITION_NAMES) and not column.name_matches(
        rf"{ANGLE_WORDS}|angular|crank|shaft"
    )
    if column.unit(Quantity.LENGTH) or (is_named_as_position and not column.stated_units):
        raise TableError(
            f"{column} is a position, but the load is being read against an angle",
            ideas=[[{"against": "position"}]],
            otherwise='if it is an angle, write angles = "degrees"'
            if not column.stated_units
            else "put angles in that column",
        )
    if is_time(column):
        return _axis_from_times(file, column, other_columns, period)
    unit = column.unit(Quantity.ANGLE, Quantity.FRACTION) or _unit_from_remarks(
        column, "an angle", remarks, Quantity.ANGLE
    )
    # A column that is named as the cycle holds fractions or per cent of it, if it spans most of 1 or of 100.
    if not unit and column.name_matches(CYCLE_WORDS):
        unit = next(
            (
                candidate
                for candidate in (FRACTIONS, PER_CENT)
                if 0.7 < np.ptp(column.values) * candidate.factor < 1.001
            ),
            None,
        )
    if unit and unit.quantity is Quantity.FRACTION:
        return LoadAxis(column.values * unit.factor * (period or TAU), f"{unit.name} of the period", findings)
    is_guessed = unit is None
    unit = unit or _likely_angle_unit(column.values)
    if is_guessed and unit is RADIANS and np.ptp(column.values) < _MIN_UNAMBIGUOUS_SPAN:
        findings = [*findings, Finding.from_facts("load-angles-assumed", file=file, last=float(column.values.max()))]
    return LoadAxis(column.values * unit.factor, f"angles in {unit.name}", findings)


def _unit_from_remarks(column: Column, role: str, remarks: list[str], quantity: Quantity) -> Unit | None:
    """Return the unit of `quantity` that the table's remarks name, or None, for a column that states no such unit.

    Raise TableError if the column states a unit of something else, or if the remarks name several units. `role` is
    what the column must be, as a message puts it, such as "an angle".
    """
    if stated_unit := column.certain_unit:
        raise TableError(
            f"{column} is in {stated_unit.name}, but it must be {role}; convert it, or choose other `columns`"
        )
    # A unit that follows a number, as in `bore 8 mm`, is about something else, and so is removed.
    lines = (re.sub(r"\d[\d.]* ?[^\s\d,;]+", " ", line) for line in remarks[:200])
    phrases = (phrase for line in lines for phrase in re.split(r"[,;]|\band\b", line))
    units = {
        unit
        for phrase in phrases
        for unit, is_certain in find_units(phrase)
        if is_certain and unit.quantity is quantity
    }
    if len(units) > 1:
        names = " and ".join(sorted(unit.name for unit in units))
        raise TableError(
            f"the table's titles or comments name {names}, and {column} states no unit; "
            "put the unit in that column's header"
        )
    return units.pop() if units else None


def _likely_angle_unit(values: Array) -> Unit:
    """Guess whether angles that state no unit are in degrees or in radians.

    They are radians if they span little more than 2π at the most. They are also radians if they span a whole multiple
    of 2π, less one step at the most, and are not all round numbers.
    """
    span = float(np.ptp(values))
    max_step = float(np.abs(np.diff(np.sort(values))).max())
    turns = max(round(span / TAU), 1)
    are_round = (np.abs(4 * values - np.round(4 * values)) < 1e-9).all()  # multiples of a quarter
    spans_whole_turns = turns <= _MAX_TURNS_AS_RADIANS and -0.01 <= turns * TAU - span <= min(1.01 * max_step, 1)
    return RADIANS if span <= _MAX_SPAN_AS_RADIANS or (spans_whole_turns and not are_round) else DEGREES


def _axis_from_times(file: str, column: Column, other_columns: list[Column], period: float | None) -> LoadAxis:
    """Convert a column of times into the output's angles.

    If the output's speed was logged too and no `period` is given, the speed is integrated by the trapezoidal rule.
    Otherwise the whole log is taken as one period at a constant speed.
    """
    time_unit = column.unit(Quantity.TIME)
    t = column.values - column.values.min()
    if not t.max():
        raise TableError("all rows have the same time; give the load over one cycle")
    speed_columns = [
        other for other in other_columns if other.unit(Quantity.ANGULAR_SPEED) and not other.name_matches(DRIVER_WORDS)
    ]
    if time_unit and len(speed_columns) == 1 and not period and (np.diff(t) >= 0).all():
        speed_unit = speed_columns[0].unit(Quantity.ANGULAR_SPEED)
        speed = np.abs(speed_columns[0].values) * (speed_unit.factor if speed_unit else 1.0)
        angles = np.append(0.0, np.cumsum(np.diff(t) * time_unit.factor * (speed[1:] + speed[:-1]) / 2))
        return LoadAxis(angles, f"angles that come from {column} and {speed_columns[0]}", [])
    duration = f"{format_number(t.max(), 4)} {time_unit.name.split()[0] if time_unit else 'units of time'}"
    findings = [] if period else [Finding.from_facts("load-against-time", file=file, duration=duration)]
    description = f"times, of which {duration} are taken as {format_number(math.degrees(period or TAU), 6)}°"
    return LoadAxis(t / t.max() * (period or TAU), description, findings)
