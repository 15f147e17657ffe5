"""Parsing the number in a table's cell: a decimal, perhaps followed by its unit, or a date and a time."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.numeric import Array
from ncg_cad.base.units import Quantity, Unit, parse_unit

# The cell text that stands for a workbook's formula with no stored value. It parses as a number, so that its column
# is still found among the columns of numbers.
UNCALCULATED_FORMULA = "0=?"
_SECONDS_PER_DAY = 86_400
# Timestamps are converted to seconds: from the start of 2000, from midnight, or from the start of the hour.
_DATE_TIME_UNIT, _TIME_OF_DAY_UNIT, _TIME_OF_HOUR_UNIT = (
    Unit(name, Quantity.TIME) for name in ("dates", "times of day", "stopwatch times")
)
# The seconds after which each kind of timestamp starts again from zero. One with a date never does.
_WRAP_PERIODS = {_DATE_TIME_UNIT: None, _TIME_OF_DAY_UNIT: _SECONDS_PER_DAY, _TIME_OF_HOUR_UNIT: 3600}

# Group 1 is a number with a decimal point or comma, and group 2 is the word after it, which may be a unit.
_NUMBER = re.compile(r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?) ?([^\s0-9.,][^\s,]*)?")
_TIMESTAMP = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)(?:[T ]|$)|\d{1,4}[./-]\d{1,2}[./-]\d{1,4},? (?=\d))?"
    r"(?:(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
    r"(?: ?(?P<half>[AP]M)|Z|[-+]\d\d:?\d\d)?)?"
)
_EVERY_DIGIT_A_ONE = str.maketrans("023456789", 9 * "1")
_STOPWATCH = re.compile(r"([0-5]?\d):([0-5]\d[.,]\d+)")  # minutes and decimal seconds, such as 12:34.5


class CellNumber(NamedTuple):
    """The number in a cell, still as text, and its unit."""

    digits: str  # as written, with a decimal point or comma; for a timestamp, its seconds
    unit: Unit | None  # None if no unit follows the number

    @property
    def is_timestamp(self) -> bool:
        return self.unit in _WRAP_PERIODS


def parse_number(cell: str) -> CellNumber | None:
    """Return the number or timestamp in a cell, or None if it holds text or a number in a unit that cannot be used."""
    if len(cell) > 50:
        return None
    if not (match := _NUMBER.fullmatch(cell)):
        begins_like_number = cell[:1] in "-+.0123456789"
        return (_parse_time(cell) or _parse_torque(cell)) if begins_like_number else None
    if not match[2] or cell == UNCALCULATED_FORMULA:
        return CellNumber(match[1], None)
    unit = parse_unit(match[2])
    if not unit or unit.quantity in (Quantity.LOAD, Quantity.OTHER):  # only `parse_load_unit` knows a load unit's size
        unit = parse_load_unit(match[2]) or unit
    return CellNumber(match[1], unit) if unit and unit.quantity is not Quantity.OTHER else _parse_time(cell)


def _parse_torque(cell: str) -> CellNumber | None:
    """Parse a torque whose unit is written as two words, as in `40 lbf ft`. Return None for any other cell."""
    digits, _, unit_name = cell.partition(" ")
    is_bare_number_and_two_words = " " in unit_name and _NUMBER.fullmatch(digits) and not suffix_of(digits)
    unit = parse_load_unit(unit_name) if is_bare_number_and_two_words else None
    return unit and CellNumber(digits, unit)


def digit_patterns(cells: Iterable[str]) -> list[str]:
    """Return the cells with every digit replaced by 1, so that "20.5 mm" becomes "11.1 mm".

    `parse_number` reads a pattern as the same kind of number, with the same unit, as the cell itself. A long table has
    few distinct patterns, so parsing those is much faster than parsing every cell.
    """
    text = "\0".join(cells).translate(_EVERY_DIGIT_A_ONE)
    return text.replace(UNCALCULATED_FORMULA.translate(_EVERY_DIGIT_A_ONE), UNCALCULATED_FORMULA).split("\0")


def suffix_of(cell: str) -> str:
    """Return the word that follows the number in a cell, whether or not it is a unit, or "" if there is none."""
    match = _NUMBER.fullmatch(cell[:50])
    return (match and match[2]) or ""


def _parse_time(cell: str) -> CellNumber | None:
    """Parse a stopwatch reading, a time of day or a date into seconds. Return None for any other cell.

    Only a date in the form YYYY-MM-DD is read. Any other form may be ambiguous, so only the time after it is used.
    """
    if match := _STOPWATCH.fullmatch(cell):
        return CellNumber(f"{60 * int(match[1]) + _parse_decimal(match[2]):.6f}", _TIME_OF_HOUR_UNIT)
    if not (match := _TIMESTAMP.fullmatch(cell)) or not (match["date"] or match["hours"]):
        return None
    hours = int(match["hours"] or 0)
    if match["half"]:  # a 12-hour clock
        hours = hours % 12 + (12 if match["half"] == "PM" else 0)
    seconds = 3600 * hours + 60 * int(match["minutes"] or 0) + _parse_decimal(match["seconds"] or "0")
    if not match["date"]:
        return CellNumber(f"{seconds:.6f}", _TIME_OF_DAY_UNIT)
    try:
        return CellNumber(
            f"{(date.fromisoformat(match['date']) - date(2000, 1, 1)).days * _SECONDS_PER_DAY + seconds:.6f}",
            _DATE_TIME_UNIT,
        )
    except ValueError:
        return None


def _parse_decimal(digits: str) -> float:
    return float(digits.replace(",", "."))


def values_of(numbers: Sequence[CellNumber]) -> Array:
    """Return a column's numbers as floats, without converting their unit.

    Timestamps become seconds from the earliest one, and go on rising where the clock passes midnight or the hour.
    """
    values = np.array([_parse_decimal(number.digits) for number in numbers])
    if not numbers[0].is_timestamp:
        return values
    if periods := [
        period for unit in {number.unit for number in numbers} if unit and (period := _WRAP_PERIODS.get(unit))
    ]:
        values = np.unwrap(values % min(periods), period=min(periods))
    return np.round(values - values.min(), 6)
