"""Reading the table that a pitch curve needs from a file, with findings for whatever had to be guessed."""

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
    table_kind: TableKind,
    unit: Unit | None = None,
    columns: Sequence[str | int] | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Read the two columns that a kind of curve needs from a text table or a workbook.

    `unit` overrides the file's unit of length. `columns` and `sheet` override the automatic choice of those, each by
    name or by number from 1.
    """
    grid = load_grid(path, sheet)
    with errors_prefixed_with(path):
        return _table_from_grid(path.name, grid, table_kind, unit, columns)


def load_grid(path: Path, sheet: str | int | None) -> CellGrid:
    """Return the cells of a text table, or of one sheet of a workbook, according to the file's suffix."""
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        from .workbook import read_workbook

        return read_workbook(path, sheet)
    if sheet is not None:
        raise TableError(f"{path} is not an .xlsx workbook, so it has no sheets; leave `sheet` out")
    return read_grid(path)


def _table_from_grid(
    file_name: str,
    grid: CellGrid,
    table_kind: TableKind,
    user_unit: Unit | None,
    column_names: Sequence[str | int] | None,
) -> Table:
    """Choose the axis column and the value column of a grid, settle their units, and return them as a table.

    If the driver's speed was logged too, a mate's absolute speed is divided by it, and a time axis is corrected for
    its fluctuation. `user_unit` and `column_names` are the user's overrides, or None.
    """
    columns, valueless, remarks = find_columns(grid)
    axis, value = (
        column_roles.select_named_columns(columns, column_names)
        if column_names
        else column_roles.detect_columns(columns, valueless, table_kind)
    )
    refuse_mixed_decimal_marks(axis, value)
    findings = _header_findings(file_name, axis, value, table_kind, is_chosen_by_user=bool(column_names))
    findings += column_units.unit_findings(file_name, [axis] if user_unit else [axis, value])
    if grid.other_sheets:
        remedies = [[{"pitch.sheet": sheet} for sheet in grid.other_sheets[:3]]]
        other_sheets = ", ".join(grid.other_sheets)
        findings.append(
            Finding.from_facts("other-sheets", remedies, file=file_name, read=grid.sheet, others=other_sheets)
        )
    driver_speeds = column_roles.driver_speed_column(columns, axis, value, table_kind)
    reading = ReadingReport(
        file_name,
        description=f"{len(axis.data_rows)} rows of {axis} and {value}"
        + (f" on sheet {grid.sheet}" if grid.sheet else ""),
        ignored=tuple(str(column) for column in columns if column not in (axis, value, driver_speeds)),
        findings=tuple(findings),
    )
    table = Table(np.column_stack([axis.values, value.values]), reading, value_column_name=str(value))
    if table_kind == "outline":
        return column_units.with_length_units(table, [axis, value], user_unit, remarks)

    table = column_units.with_axis_unit(table, axis)
    if table_kind == "position" and (angle_unit := value.unit(Quantity.ANGLE)):
        raise TableError(
            f"{value} is in {angle_unit.name}, but a tool's position must be a length",
            otherwise="give the arc in mm that one point of the tool travels",
        )
    if table_kind in ("radius", "position"):
        table = column_units.with_length_units(table, [value], user_unit, remarks)
    else:
        table = replace(table, units=(table.units[0], column_units.law_unit(value, table_kind)))
    value_unit = table.units[1]
    if table_kind == "speed" and driver_speeds and column_roles.is_absolute_speed(value, value_unit):
        table = column_units.divide_by_driver_speed(table, value, driver_speeds)
    elif table_kind == "speed" and value_unit and value_unit.quantity is Quantity.LINEAR_SPEED:
        table = column_units.with_steady_speed(table, axis, columns, remarks)
    elif table_kind == "speed":
        table = column_units.with_unit_from_remarks(table, remarks)
    return (
        column_units.retime_to_steady_driver(table, driver_speeds) if driver_speeds and table.has_time_axis else table
    )


def refuse_mixed_decimal_marks(*columns: Column) -> None:
    """Raise TableError if some numbers in the columns have a decimal comma and others a decimal point."""
    decimal_columns = [column for column in columns if len(column.values) and not column.is_timestamp]
    digits = "".join(number.digits for column in decimal_columns for number in column.cell_examples if number)
    if "," in digits and "." in digits:
        line = min(row.line for column in decimal_columns for row in column.data_rows if "," in row.cell(column.index))
        raise TableError(f"line {line} has a comma in a number where others have a point; use one decimal mark")


def _header_findings(
    file_name: str, axis: Column, value: Column, table_kind: TableKind, is_chosen_by_user: bool
) -> list[Finding]:
    """Return a finding if the headers suggest that the values are another quantity than `table_kind` needs.

    Raise TableError if a speed is needed and the column is named as its inverse, such as "reduction", unless the user
    chose that column.
    """
    facts = {"file": file_name, "column": str(value)}
    # A unit such as rpm or mm/rev leaves no doubt about which way up a speed is.
    rate_unit = value.unit(
        Quantity.ANGULAR_SPEED, Quantity.LINEAR_SPEED, Quantity.LENGTH_PER_ANGLE, Quantity.ANGLE_PER_LENGTH
    )
    if table_kind == "speed" and not rate_unit and not value.name_matches(column_roles.MATE_OVER_DRIVER_WORDS):
        is_inverse = value.name_matches(column_roles.INVERSE_SPEED_WORDS) or value.certain_unit == RATIO_TO_ONE
        if is_inverse and not is_chosen_by_user:
            raise TableError(
                f"{value} does not seem to be a speed, but a quantity that rises as the mate slows down",
                ideas=[[{"kind": "ratio"}]],
                otherwise="name that column in `columns` if it really is the speed",
            )
        if is_inverse or value.name_matches(column_roles.RATIO_WORDS):
            return [Finding("ratio-as-speed", facts, [[{"pitch.kind": "ratio"}]])]
    other_kind = None if is_chosen_by_user else column_roles.suggested_kind(axis, value, table_kind)
    return (
        [Finding("other-kind", facts | {"read_as": table_kind}, [[{"pitch.kind": other_kind}]])] if other_kind else []
    )
