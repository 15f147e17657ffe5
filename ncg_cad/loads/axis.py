"""The first column of a load's table: an angle, a position, a share of the cycle or a time."""

import math
import re
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import DEGREES, FRACTIONS, MM, PER_CENT, RADIANS, Quantity, Unit, find_units
from ncg_cad.reading.tables.column_roles import ANGLE_WORDS, CYCLE_WORDS, DRIVER_WORDS, is_time
from ncg_cad.reading.tables.column_units import unit_findings
from ncg_cad.reading.tables.columns import Column

from .columns import POSITION_NAMES

_MAX_SPAN_AS_RADIANS = 7.0  # a table that spans no more than this, and states no unit, is in radians
_MIN_UNAMBIGUOUS_SPAN = 5.0  # one that spans less might as well be a short pulse in degrees
_MAX_TURNS_AS_RADIANS = 20


class LoadAxis(NamedTuple):
    arguments: Array  # in radians, or a position in mm or degrees, in the order of the rows
    description: str  # such as "angles in degrees"
    findings: list[Finding]


def read_axis(
    file: str,
    column: Column,
    others: list[Column],
    remarks: list[str],
    angles: str,
    position: Quantity | None,
    length_unit: Unit | None,
    period: float | None,
) -> LoadAxis:
    """`angles`, `length_unit` and `period` are the user's keys, and `others` are the table's unused columns.

    `position` is what the tool's position is measured by, if the load is given against that. A rocker's is an angle.
    """
    doubts = unit_findings(file, [column])
    if position is Quantity.ANGLE:
        unit = column.unit(Quantity.ANGLE) or _unit_from_remarks(column, "the rocker's angle", remarks, Quantity.ANGLE)
        degrees = np.degrees(column.values * (unit or DEGREES).factor)
        return LoadAxis(degrees, f"the rocker's positions in {(unit or DEGREES).name}", doubts)
    if position:
        unit = (
            length_unit
            or column.unit(Quantity.LENGTH)
            or _unit_from_remarks(column, "a position", remarks, Quantity.LENGTH)
        )
        if not unit and np.abs(column.values).max() < 1:
            doubts = [*doubts, Finding.from_facts("load-positions-assumed", file=file, last=float(column.values.max()))]
        return LoadAxis(column.values * (unit or MM).factor, f"positions in {(unit or MM).name}", doubts)
    if angles != "auto":
        unit = DEGREES if angles == "degrees" else RADIANS
        return LoadAxis(column.values * unit.factor, f"angles in {unit.name}", [])
    is_position = column.name_matches(POSITION_NAMES) and not column.name_matches(rf"{ANGLE_WORDS}|angular|crank|shaft")
    if column.unit(Quantity.LENGTH) or (is_position and not column.stated_units):
        raise TableError(
            f"{column} is a position, and the load is read against an angle",
            ideas=[[{"against": "position"}]],
            otherwise='if it is an angle, write angles = "degrees"' if not column.stated_units else "give angles there",
        )
    if is_time(column):
        return _axis_from_times(file, column, others, period)
    unit = column.unit(Quantity.ANGLE, Quantity.FRACTION) or _unit_from_remarks(
        column, "an angle", remarks, Quantity.ANGLE
    )
    if not unit and column.name_matches(CYCLE_WORDS):
        unit = next(
            (share for share in (FRACTIONS, PER_CENT) if 0.7 < np.ptp(column.values) * share.factor < 1.001), None
        )
    if unit and unit.quantity is Quantity.FRACTION:
        return LoadAxis(column.values * unit.factor * (period or TAU), f"{unit.name} of the period", doubts)
    is_guessed = unit is None
    unit = unit or _likely_angle_unit(column.values)
    if is_guessed and unit is RADIANS and np.ptp(column.values) < _MIN_UNAMBIGUOUS_SPAN:
        doubts = [*doubts, Finding.from_facts("load-angles-assumed", file=file, last=float(column.values.max()))]
    return LoadAxis(column.values * unit.factor, f"angles in {unit.name}", doubts)


def _unit_from_remarks(column: Column, meant: str, remarks: list[str], quantity: Quantity) -> Unit | None:
    """For a column that states no unit of that quantity: the one that a remark gives. Any other unit is refused."""
    if other := column.certain_unit:
        raise TableError(f"{column} is in {other.name}, but it must be {meant}; convert it, or choose other `columns`")
    lines = (
        re.sub(r"\d[\d.]* ?[^\s\d,;]+", " ", line) for line in remarks[:200]
    )  # `bore 8 mm` is about something else
    parts = (part for line in lines for part in re.split(r"[,;]|\band\b", line))
    units = {unit for part in parts for unit, is_sure in find_units(part) if is_sure and unit.quantity is quantity}
    if len(units) > 1:
        names = " and ".join(sorted(unit.name for unit in units))
        raise TableError(f"its remarks name {names}, and {column} states no unit; put the unit in that column's header")
    return units.pop() if units else None


def _likely_angle_unit(values: Array) -> Unit:
    """Degrees, unless the numbers span less than a turn of radians, or span whole turns of them."""
    span = float(np.ptp(values))
    step = float(np.abs(np.diff(np.sort(values))).max())
    turns = max(round(span / TAU), 1)
    are_round = (np.abs(4 * values - np.round(4 * values)) < 1e-9).all()
    spans_turns = turns <= _MAX_TURNS_AS_RADIANS and -0.01 <= turns * TAU - span <= min(1.01 * step, 1)
    return RADIANS if span <= _MAX_SPAN_AS_RADIANS or (spans_turns and not are_round) else DEGREES


def _axis_from_times(file: str, column: Column, others: list[Column], period: float | None) -> LoadAxis:
    """The angles come from the output's speed if that was logged too. Otherwise the log is taken as one period."""
    unit = column.unit(Quantity.TIME)
    times = column.values - column.values.min()
    if not times.max():
        raise TableError("all rows have the same time; give the load over one cycle")
    speeds = [other for other in others if other.unit(Quantity.ANGULAR_SPEED) and not other.name_matches(DRIVER_WORDS)]
    if unit and len(speeds) == 1 and not period and (np.diff(times) >= 0).all():
        speed_unit = speeds[0].unit(Quantity.ANGULAR_SPEED)
        speed = np.abs(speeds[0].values) * (speed_unit.factor if speed_unit else 1.0)
        turned = np.append(0.0, np.cumsum(np.diff(times) * unit.factor * (speed[1:] + speed[:-1]) / 2))
        return LoadAxis(turned, f"angles that come from {column} and {speeds[0]}", [])
    duration = f"{times.max():.4g} {unit.name.split()[0] if unit else 'units of time'}"
    doubts = [] if period else [Finding.from_facts("load-against-time", file=file, duration=duration)]
    description = f"times, of which {duration} are taken as {math.degrees(period or TAU):.6g}°"
    return LoadAxis(times / times.max() * (period or TAU), description, doubts)
