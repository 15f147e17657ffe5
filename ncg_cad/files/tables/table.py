"""The two columns that a pitch curve is made from, their units, and how finely they were written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ... import limits
from ...errors import InputError, within
from ...findings import Finding
from ...numeric import Array
from ...units import MM, Quantity, Unit, unit_named
from ..reading import Reading
from . import meanings
from .cells import Grid, read_grid
from .columns import Column, columns_of
from .meanings import Wanted

_WORKBOOKS = (".xlsx", ".xlsm")


@dataclass(frozen=True, eq=False)
class Table:
    rows: Array  # (row, 2), as written
    reading: Reading
    units: tuple[Unit | None, Unit | None] = (None, None)  # as far as the file or the user says
    share: float = 1.0  # of each value that is meant: half of a diameter
    against_time: bool = False
    noise: float = 0.0  # in the values, if they were worked out from rounded ones

    def __post_init__(self) -> None:
        if not 2 <= len(self.rows) <= limits.MOST_POINTS:
            raise InputError(f"{len(self.rows)} rows of numbers; a curve takes 2 to {limits.MOST_POINTS}")
        if not (np.abs(self.rows) < 1e9).all():
            raise InputError("a number is larger than 1e9; check the table's units")

    @property
    def resolution(self) -> tuple[float, float]:
        """The last decimal place that each column uses; 0 if it has ten or more."""
        return last_digit(self.rows[:, 0]), last_digit(self.rows[:, 1])

    @property
    def grain(self) -> tuple[float, float]:
        """The step to which each column seems to have been rounded."""
        return grain_of(self.rows[:, 0]), max(grain_of(self.rows[:, 1]), self.noise)

    @property
    def scales(self) -> Array:
        """Per column: the mm in one of its units, if it holds lengths."""
        sizes = [unit.size if unit and unit.quantity is Quantity.LENGTH else 1.0 for unit in self.units]
        return np.array(sizes) * [1.0, self.share]


def last_digit(values: Array) -> float:
    slack = 1e-12 * max(1.0, float(np.abs(values).max()) / 100)
    return next((10.0**-n for n in range(10) if np.abs(np.round(values, n) - values).max() < slack), 0.0)


def grain_of(values: Array) -> float:
    """The coarsest of: the last decimal place, the last significant digit, and a step such as 0.05 or 1/64."""
    grain, levels = last_digit(values), np.unique(values)
    if (sizes := np.abs(levels[levels != 0])).size:
        decades = 10.0 ** np.floor(np.log10(sizes))
        grain = max(grain, last_digit(sizes / decades) * float(decades.max()))
    # Equal steps are a staircase only if the values rest on them; otherwise they are a ramp.
    if len(levels) >= 6 and len(np.unique(values[1:][np.diff(values) == 0])) >= 3:
        steps = np.diff(levels) / np.diff(levels).min()
        if np.abs(steps - np.round(steps)).max() < 0.02 and steps.max() < 1000:
            grain = max(grain, float(np.diff(levels).min()))
    return grain


def table_of(points: Sequence[Sequence[float]], wanted: Wanted, unit: Unit | None = None) -> Table:
    """From points that were typed into a design."""
    reading = Reading("points", f"{len(points)} {'points' if wanted == 'outline' else 'rows'}")
    if wanted in ("radius", "outline"):
        reading = replace(reading, unit=(unit or MM).name, unit_reason="as `unit` says" if unit else "the default")
    return Table(np.array(points, dtype=float).reshape(-1, 2), reading, (unit if wanted == "outline" else None, unit))


def read_table(
    path: Path,
    wanted: Wanted,
    unit: Unit | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | int | None = None,
) -> Table:
    """`unit` overrides the file's unit of length, and `columns` the choice by header."""
    if path.suffix.lower() in _WORKBOOKS:
        from .workbook import read_workbook

        grid = read_workbook(path, sheet)
    elif sheet is not None:
        raise InputError(f"{path} is not an .xlsx workbook, so it has no sheets; leave `sheet` out")
    else:
        grid = read_grid(path)
    with within(str(path)):
        return _table(path.name, grid, wanted, unit, columns)


def _table(name: str, grid: Grid, wanted: Wanted, unit: Unit | None, names: Sequence[str | int] | None) -> Table:
    columns, remarks = columns_of(grid)
    axis, value = meanings.chosen(columns, names) if names else meanings.recognised(columns, wanted)
    _refuse_mixed_marks(axis, value)
    found = f"{len(axis.body)} rows of {axis} and {value}" + (f" on sheet {grid.sheet}" if grid.sheet else "")
    divisor = meanings.drivers_speed(columns, value) if wanted == "speed" else None
    unused = [str(column) for column in columns if column not in (axis, value, divisor)]
    doubts = [] if names else _doubts(name, axis, value, wanted)
    if grid.other_sheets:
        ideas = [[{"pitch.sheet": other} for other in grid.other_sheets[:3]]]
        doubts.append(
            Finding.of("other-sheets", ideas, file=name, read=grid.sheet, others=", ".join(grid.other_sheets))
        )
    reading = Reading(name, found, passed_over=tuple(unused), doubts=tuple(doubts))
    against_time = wanted != "outline" and meanings.is_time(axis)
    units = (axis.unit(Quantity.TIME if against_time else Quantity.ANGLE), value.stated_unit[0])
    table = Table(np.column_stack([axis.values, value.values]), reading, units, against_time=against_time)
    if wanted in ("radius", "outline"):
        return _with_lengths(table, [axis, value] if wanted == "outline" else [value], unit, remarks)
    return _relative_to(table, value, divisor) if divisor else table


def _refuse_mixed_marks(*columns: Column) -> None:
    digits = [(row.line, text) for column in columns for row, text in zip(column.body, column.digits, strict=True)]
    commas = [line for line, text in digits if "," in text]
    if commas and any("." in text for _, text in digits):
        raise InputError(f"line {min(commas)} has a comma in a number where others have a point; use one decimal mark")


def _doubts(name: str, axis: Column, value: Column, wanted: Wanted) -> list[Finding]:
    """Where a header says that a column is something other than what the curve's kind takes it for."""
    seems = next((what for what in ("radius", "speed") if meanings.holds(value, what)), None)
    if seems is None and axis.is_called("x") and value.is_called("y") and (np.diff(axis.values) < 0).mean() > 0.2:
        seems = "outline"
    if seems not in (None, wanted) and not meanings.holds(value, "speed" if wanted == "speed" else "radius"):
        kind = {"radius": "polar"}.get(seems, seems)
        return [Finding.of("other-kind", [[{"pitch.kind": kind}]], file=name, column=str(value), read_as=wanted)]
    if wanted == "speed" and value.is_called("ratio") and not value.is_called("speed|velocity"):
        return [Finding.of("ratio-as-speed", file=name, column=str(value))]
    return []


def _with_lengths(table: Table, columns: list[Column], given: Unit | None, remarks: list[str]) -> Table:
    """The table with the unit of the columns that hold lengths."""
    reading, own = table.reading, [column.unit(Quantity.LENGTH) for column in columns]
    stated = [(unit, column.stated_unit[1]) for unit, column in zip(own, columns, strict=True) if unit]
    remarked = _lengths_named(remarks)
    doubt: Finding | None = None
    if given:
        unit, reason, own = given, "as `unit` says", [given for _ in columns]
        if stated and stated[0][0] != given:
            doubt = Finding.of("unit-overridden", file=reading.source, stated=stated[0][0].name, used=given.name)
    elif stated:
        unit, reason = stated[0]
    elif len(remarked) == 1:
        unit, reason = remarked[0], "from a remark in the file"
    else:
        unit, reason = MM, "assumed, since the file states none"
        bracketed = re.search(r"[(\[]([^)\]]{1,12})[)\]]", columns[-1].name)
        if mentioned := [other.name for other in remarked] or (bracketed and [bracketed[1]]):
            doubt = Finding.of("unit-assumed", file=reading.source, says=f"mentions {' and '.join(mentioned)}")
    if unit.name == "px" and not given:
        doubt = Finding.of("pixels", file=reading.source)
    is_diameter = len(columns) == 1 and columns[0].is_called(meanings.DIAMETER)
    if len(columns) == 1 and columns[0].is_called("d") and not meanings.holds(columns[0], "radius"):
        doubt = Finding.of("radius-or-diameter", file=reading.source, column=str(columns[0]))
    reading = replace(
        reading,
        found=reading.found + (", halved" if is_diameter else ""),
        unit=unit.name,
        unit_reason=reason,
        size_doubts=(doubt,) if doubt else (),
    )
    units = (own[0] or unit if len(columns) == 2 else table.units[0], own[-1] or unit)
    return replace(table, reading=reading, units=units, share=0.5 if is_diameter else 1.0)


def _lengths_named(remarks: list[str]) -> list[Unit]:
    """The units of length that titles and comments give. `3 inch cam` and `bore 8 mm` are about something else."""
    text = re.sub(r"[0-9][ -]?[a-zµμ\"]+", " ", "\n".join(remarks).lower())
    places = (
        r"[(\[]([^)\]\n]+)[)\]]",
        r"\b(?:units?|einheit(?:en)?)\b[\s:=]*(?:(?:are|is|in)\s+(?=\S))*([^\s,;]+)(?:[ ,;]+([^\s,;]+))?",
        r"\b(?:in|radius|radii|lengths?|dimensions?)[\s:=]+([^\s,;]+)",
        r"\b(mm|cm|inch|inches|millimet\w+)\b",
    )
    words = (word for place in places for match in re.finditer(place, text) for word in match.groups() if word)
    # A bare "in" that follows a noun is a preposition: `radius in mm`.
    text_has_in = bool(
        re.search(r"[(\[:=,]\s*in\s*($|[)\],;.])", text, re.MULTILINE) or re.search(r"units?\s+in\s*$", text)
    )
    units = (unit_named(word) for word in words if word.strip(". ") != "in" or text_has_in)
    return list(dict.fromkeys(unit for unit in units if unit and unit.quantity is Quantity.LENGTH))


def _relative_to(table: Table, mates: Column, drivers: Column) -> Table:
    """The mate's speed over the driver's, where both were logged."""
    sizes = [unit.size if (unit := column.unit(Quantity.SPEED)) else None for column in (mates, drivers)]
    driver = drivers.values * (sizes[1] / sizes[0] if sizes[0] and sizes[1] else 1.0)
    if not (driver > 0).all():
        raise InputError(f"{drivers} must be above zero in every row; correct it, or remove that column")
    rows = np.column_stack([table.rows[:, 0], mates.values / driver])
    # Both columns were rounded, unless the driver's speed is one set value.
    noise = grain_of(mates.values) / driver.min()
    noise += grain_of(drivers.values) / drivers.values.min() * rows[:, 1].max() if np.ptp(driver) else 0.0
    reading = replace(table.reading, found=f"{table.reading.found}, over {drivers}")
    return replace(table, rows=rows, reading=reading, units=(table.units[0], None), noise=float(noise))
