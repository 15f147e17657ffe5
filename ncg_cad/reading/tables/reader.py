"""From a file to the table that a pitch curve wants, with what is in doubt about it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ncg_cad.base.errors import TableError, errors_prefixed_with
from ncg_cad.base.findings import Finding
from ncg_cad.base.units import RATIO_TO_ONE, Quantity, Unit
from ncg_cad.reading.account import Reading

from . import meanings, quantities
from .cells import Grid, read_grid
from .columns import Column, columns_of
from .meanings import Wanted
from .table import Table

_WORKBOOKS = (".xlsx", ".xlsm")


def read_table(
    path: Path,
    wanted: Wanted,
    unit: Unit | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | int | None = None,
) -> Table:
    """`unit` overrides the file's unit of length, and `columns` the choice by header."""
    grid = grid_in(path, sheet)
    with errors_prefixed_with(path):
        return _table(path.name, grid, wanted, unit, columns)


def grid_in(path: Path, sheet: str | int | None) -> Grid:
    """The cells of a text table, or of one sheet of a workbook."""
    if path.suffix.lower() in _WORKBOOKS:
        from .workbook import read_workbook

        return read_workbook(path, sheet)
    if sheet is not None:
        raise TableError(f"{path} is not an .xlsx workbook, so it has no sheets; leave `sheet` out")
    return read_grid(path)


def _table(file: str, grid: Grid, wanted: Wanted, unit: Unit | None, names: Sequence[str | int] | None) -> Table:
    columns, valueless, remarks = columns_of(grid)
    axis, value = meanings.chosen(columns, names) if names else meanings.recognised(columns, valueless, wanted)
    refuse_mixed_marks(axis, value)
    doubts = _doubts_on_names(file, axis, value, wanted, is_chosen=bool(names))
    doubts += quantities.doubts_on_units(file, [axis] if unit else [axis, value])
    if grid.other_sheets:
        ideas, others = [[{"pitch.sheet": other} for other in grid.other_sheets[:3]]], ", ".join(grid.other_sheets)
        doubts.append(Finding.from_facts("other-sheets", ideas, file=file, read=grid.sheet, others=others))
    drivers = meanings.drivers_speed(columns, axis, value, wanted)
    reading = Reading(
        file,
        found=f"{len(axis.body)} rows of {axis} and {value}" + (f" on sheet {grid.sheet}" if grid.sheet else ""),
        passed_over=tuple(str(column) for column in columns if column not in (axis, value, drivers)),
        doubts=tuple(doubts),
    )
    table = Table(np.column_stack([axis.values, value.values]), reading, column=str(value))
    if wanted == "outline":
        return quantities.with_lengths(table, [axis, value], unit, remarks)

    table = quantities.with_axis_unit(table, axis)
    if wanted == "position" and (angle := value.unit(Quantity.ANGLE)):
        raise TableError(
            f"{value} is in {angle.name}, and a tool's position must be a length",
            otherwise="give the arc in mm that one point of the tool travels",
        )
    if wanted in ("radius", "position"):
        table = quantities.with_lengths(table, [value], unit, remarks)
    else:
        table = replace(table, units=(table.units[0], quantities.law_unit(value, wanted)))
    own = table.units[1]
    if wanted == "speed" and drivers and meanings.is_true_speed(value, own):
        table = quantities.over_drivers_speed(table, value, drivers)
    elif wanted == "speed" and own and own.quantity is Quantity.LINEAR_SPEED:
        table = quantities.with_steady_speed(table, axis, columns, remarks)
    elif wanted == "speed":
        table = quantities.with_remarked_unit(table, remarks)
    return quantities.timed_by(table, drivers) if drivers and table.against_time else table


def refuse_mixed_marks(*columns: Column) -> None:
    """Refuse columns in which some numbers have a decimal comma and others a point."""
    decimals = [column for column in columns if len(column.values) and not column.is_clock]
    digits = "".join(number.digits for column in decimals for number in column.kinds if number)
    if "," in digits and "." in digits:
        line = min(row.line for column in decimals for row in column.body if "," in row.cell(column.place))
        raise TableError(f"line {line} has a comma in a number where others have a point; use one decimal mark")


def _doubts_on_names(file: str, axis: Column, value: Column, wanted: Wanted, is_chosen: bool) -> list[Finding]:
    """Where a header says that a column is something other than what the curve's kind takes it for."""
    facts = {"file": file, "column": str(value)}
    has_direction = value.unit(
        Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE, Quantity.ANGLE_PER_LENGTH
    )
    if wanted == "speed" and not has_direction and not value.is_called(meanings.MATE_OVER_DRIVER):
        is_inverse = value.is_called(meanings.INVERSE) or value.sure_unit == RATIO_TO_ONE
        if is_inverse and not is_chosen:
            raise TableError(
                f"{value} is no speed: it rises as the mate slows down",
                ideas=[[{"kind": "ratio"}]],
                otherwise="name its column in `columns`, if it is the speed all the same",
            )
        if is_inverse or value.is_called(meanings.RATIO):
            return [Finding("ratio-as-speed", facts, [[{"pitch.kind": "ratio"}]])]
    kind = None if is_chosen else meanings.kind_suggested(axis, value, wanted)
    return [Finding("other-kind", facts | {"read_as": wanted}, [[{"pitch.kind": kind}]])] if kind else []
