"""From a file to the table that a pitch curve wants, with what is in doubt about it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ncg_cad.base.errors import TableError, errors_prefixed_with
from ncg_cad.base.findings import Finding
from ncg_cad.base.units import RATIO_TO_ONE, Quantity, Unit
from ncg_cad.reading.report import ReadingReport

from . import column_roles, column_units
from .cells import CellGrid, read_grid
from .column_roles import TableKind
from .columns import Column, find_columns
from .table import Table

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def read_table(
    path: Path,
    wanted: TableKind,
    unit: Unit | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | int | None = None,
) -> Table:
    """`unit` overrides the file's unit of length, and `columns` the choice by header."""
    grid = load_grid(path, sheet)
    with errors_prefixed_with(path):
        return _table_from_grid(path.name, grid, wanted, unit, columns)


def load_grid(path: Path, sheet: str | int | None) -> CellGrid:
    """The cells of a text table, or of one sheet of a workbook."""
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        from .workbook import read_workbook

        return read_workbook(path, sheet)
    if sheet is not None:
        raise TableError(f"{path} is not an .xlsx workbook, so it has no sheets; leave `sheet` out")
    return read_grid(path)


def _table_from_grid(
    file: str, grid: CellGrid, wanted: TableKind, unit: Unit | None, names: Sequence[str | int] | None
) -> Table:
    columns, valueless, remarks = find_columns(grid)
    axis, value = (
        column_roles.select_named_columns(columns, names)
        if names
        else column_roles.detect_columns(columns, valueless, wanted)
    )
    refuse_mixed_decimal_marks(axis, value)
    doubts = _header_findings(file, axis, value, wanted, is_chosen=bool(names))
    doubts += column_units.unit_findings(file, [axis] if unit else [axis, value])
    if grid.other_sheets:
        ideas = [[{"pitch.sheet": other} for other in grid.other_sheets[:3]]]
        others = ", ".join(grid.other_sheets)
        doubts.append(Finding.from_facts("other-sheets", ideas, file=file, read=grid.sheet, others=others))
    drivers = column_roles.driver_speed_column(columns, axis, value, wanted)
    reading = ReadingReport(
        file,
        description=f"{len(axis.data_rows)} rows of {axis} and {value}"
        + (f" on sheet {grid.sheet}" if grid.sheet else ""),
        ignored=tuple(str(column) for column in columns if column not in (axis, value, drivers)),
        findings=tuple(doubts),
    )
    table = Table(np.column_stack([axis.values, value.values]), reading, value_column_name=str(value))
    if wanted == "outline":
        return column_units.with_length_units(table, [axis, value], unit, remarks)

    table = column_units.with_axis_unit(table, axis)
    if wanted == "position" and (angle := value.unit(Quantity.ANGLE)):
        raise TableError(
            f"{value} is in {angle.name}, and a tool's position must be a length",
            otherwise="give the arc in mm that one point of the tool travels",
        )
    if wanted in ("radius", "position"):
        table = column_units.with_length_units(table, [value], unit, remarks)
    else:
        table = replace(table, units=(table.units[0], column_units.law_unit(value, wanted)))
    own = table.units[1]
    if wanted == "speed" and drivers and column_roles.is_absolute_speed(value, own):
        table = column_units.divide_by_driver_speed(table, value, drivers)
    elif wanted == "speed" and own and own.quantity is Quantity.LINEAR_SPEED:
        table = column_units.with_steady_speed(table, axis, columns, remarks)
    elif wanted == "speed":
        table = column_units.with_unit_from_remarks(table, remarks)
    return column_units.retime_to_steady_driver(table, drivers) if drivers and table.has_time_axis else table


def refuse_mixed_decimal_marks(*columns: Column) -> None:
    """Refuse columns in which some numbers have a decimal comma and others a point."""
    decimals = [column for column in columns if len(column.values) and not column.is_timestamp]
    digits = "".join(number.digits for column in decimals for number in column.cell_examples if number)
    if "," in digits and "." in digits:
        line = min(row.line for column in decimals for row in column.data_rows if "," in row.cell(column.index))
        raise TableError(f"line {line} has a comma in a number where others have a point; use one decimal mark")


def _header_findings(file: str, axis: Column, value: Column, wanted: TableKind, is_chosen: bool) -> list[Finding]:
    """Where a header says that a column is something other than what the curve's kind takes it for."""
    facts = {"file": file, "column": str(value)}
    has_direction = value.unit(
        Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE, Quantity.ANGLE_PER_LENGTH
    )
    if wanted == "speed" and not has_direction and not value.name_matches(column_roles.MATE_OVER_DRIVER_WORDS):
        is_inverse = value.name_matches(column_roles.INVERSE_SPEED_WORDS) or value.certain_unit == RATIO_TO_ONE
        if is_inverse and not is_chosen:
            raise TableError(
                f"{value} is no speed: it rises as the mate slows down",
                ideas=[[{"kind": "ratio"}]],
                otherwise="name its column in `columns`, if it is the speed all the same",
            )
        if is_inverse or value.name_matches(column_roles.RATIO_WORDS):
            return [Finding("ratio-as-speed", facts, [[{"pitch.kind": "ratio"}]])]
    kind = None if is_chosen else column_roles.suggested_kind(axis, value, wanted)
    return [Finding("other-kind", facts | {"read_as": wanted}, [[{"pitch.kind": kind}]])] if kind else []
