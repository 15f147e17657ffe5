"""A load that is given as a table, in a file or as rows: its description, and the steps that read it."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, StrictStr

from ncg_cad.base import limits
from ncg_cad.base.argument_types import FilePath, PointRows
from ncg_cad.base.errors import InputError, errors_prefixed_with, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.units import Quantity, Unit
from ncg_cad.pitch.kinds.sources import NameOrNumber, refuse_keys
from ncg_cad.reading.tables.cells import Row
from ncg_cad.reading.tables.column_roles import select_named_columns
from ncg_cad.reading.tables.columns import Column, find_columns
from ncg_cad.reading.tables.reader import load_grid, refuse_mixed_decimal_marks
from ncg_cad.spec import Number, Spec

from .axis import read_axis
from .columns import choose_load_columns, header_findings
from .law import TabulatedLoad
from .row_order import arrange_rows, has_both_strokes
from .values import parse_unit_key, read_load_values, refuse_split_numbers, thousands_separator_findings

Cell = Number | StrictStr
Rows = Annotated[tuple[tuple[Cell, Cell], ...], Field(max_length=limits.MAX_POINTS)]


@dataclass(frozen=True)
class LoadTable(Spec):
    """A table of a torque or a force that varies. Straight lines join its rows, and two rows at one angle make a jump.

    file: the path of a table, as text or as an .xlsx workbook. Give either this or `points`.
    points: the table itself, as rows of the angle and the load. A cell may be text with a unit, such as "5 kN".
    columns: the file's angle column and load column, each by its header or by its number from 1. By default they are
        recognised by their units and headers.
    sheet: the sheet of a workbook, by its name or by its number from 1.
    unit: the load's unit, such as "kN" or "lbf·ft", which overrides the file's. For a force against position, it may
        be the position's unit of length instead.
    angles: the unit of the angles, "degrees" or "radians". With "auto" the table says which, or else their range does.
    against: what the load is given against. This is the output's "angle", or else "position" for the position of a ram
        or a rack in mm, or that of a rocker in degrees.
    """

    file: Path | None = None
    points: Rows | None = field(default=None, repr=False)
    columns: tuple[NameOrNumber, NameOrNumber] | None = None
    sheet: NameOrNumber | None = None
    unit: str | None = None
    angles: Literal["auto", "degrees", "radians"] = "auto"
    against: Literal["angle", "position"] = "angle"

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            file: FilePath | None = ...,
            points: PointRows | None = ...,
            columns: tuple[str | int, str | int] | None = ...,
            sheet: str | int | None = ...,
            unit: str | None = ...,
            angles: Literal["auto", "degrees", "radians"] = ...,
            against: Literal["angle", "position"] = ...,
        ): ...

    def validate(self) -> None:
        """Raise InputError unless there is just one of `file` and `points`, and every other argument applies to it."""
        if (self.file is None) == (self.points is None):
            raise InputError("give exactly one of `file` and `points`", code="keys-conflict")
        if self.file is None:
            refuse_keys(self, "columns", "sheet", because="this key applies only to a table in a `file`")
        if self.against == "position":
            refuse_keys(self, "angles", because='this key does not apply with against = "position"')


def load_from_table(table: LoadTable, si_unit: Unit, period: float | None) -> TabulatedLoad:
    """Read the load from a table's file or rows. `si_unit` is N or N·m, and `period` is the user's radians, or None."""
    if table.file is None:
        rows = [Row(line, [str(cell).strip() for cell in row]) for line, row in enumerate(table.points or (), 1)]
        _require_two_rows(len(rows))
        axis = Column(0, "", "", rows)
        load = Column(1, "", "", rows)
        return _from_columns(
            table, si_unit, period, [axis, load], [], "", thousands_separator_findings("the table", [axis, load], "")
        )
    status = table.file.stat() if table.file.is_file() else None
    return _from_file(table, si_unit, period, status and (status.st_mtime_ns, status.st_ctime_ns, status.st_size))


@lru_cache(2)
def _from_file(table: LoadTable, si_unit: Unit, period: float | None, file_version: object) -> TabulatedLoad:
    """Read the load from a table's file, choosing its columns unless the user named them.

    `file_version` serves only as a key of the cache. So a long log is read once for each version of its file, however
    many changes of the design are tried.
    """
    assert table.file
    with errors_under_key("file"):
        grid = load_grid(table.file, table.sheet)
        file_name = table.file.name
    with errors_prefixed_with(table.file):
        columns, valueless, remarks = find_columns(grid)
        if table.columns:
            axis, load = select_named_columns(columns, table.columns)
        else:
            axis, load = choose_load_columns(columns, valueless, si_unit, _position_quantity(table, si_unit))
        _require_two_rows(len(axis.data_rows))
        refuse_split_numbers(columns, grid.delimiter)
        findings = thousands_separator_findings(file_name, [axis, load], grid.delimiter)
        findings += [] if table.columns else header_findings(file_name, axis, load, si_unit)
        if grid.other_sheets:
            findings.append(
                Finding.from_facts("other-sheets", file=file_name, read=grid.sheet, others=", ".join(grid.other_sheets))
            )
        other_columns = [column for column in columns if column not in (axis, load)]
        return _from_columns(table, si_unit, period, [axis, load, *other_columns], remarks, grid.sheet, findings)


def _position_quantity(table: LoadTable, si_unit: Unit) -> Quantity | None:
    """Return the quantity that measures the tool's position, or None if the load is given against a shaft's angle.

    A force acts on a tool that slides, so that is a length. A torque acts on one that swings, so that is an angle.
    """
    if table.against != "position":
        return None
    return Quantity.LENGTH if si_unit.quantity is Quantity.FORCE else Quantity.ANGLE


def _require_two_rows(row_count: int) -> None:
    if row_count < 2:
        raise InputError("a table needs at least two rows; add rows, or give a constant load as a number")


def _from_columns(
    table: LoadTable,
    si_unit: Unit,
    period: float | None,
    columns: list[Column],
    remarks: list[str],
    sheet: str,
    findings: list[Finding],
) -> TabulatedLoad:
    """Return the load that a table's columns give, with its units converted and its rows put in order.

    `columns` begins with the axis column and the load column. `remarks` are the titles and comments round the table,
    `sheet` is the name of the workbook's sheet or "", and `findings` are the warnings of the reading so far.
    """
    (axis_column, load_column, *other_columns) = columns
    name = table.file.name if table.file else "the table"
    against_position = table.against == "position"
    position_quantity = _position_quantity(table, si_unit)
    load_unit, length_unit = parse_unit_key(table.unit, si_unit, position_quantity is Quantity.LENGTH)
    values, unit, unit_findings = read_load_values(name, load_column, remarks, si_unit, load_unit)
    axis = read_axis(name, axis_column, other_columns, remarks, table.angles, position_quantity, length_unit, period)
    refuse_mixed_decimal_marks(axis_column, load_column)
    if not (np.abs(np.append(values, axis.arguments)) < 1e12).all():
        raise InputError("the table has a number of a million million or more; check its units")
    arguments, values, cycle = arrange_rows(axis.arguments, values, period, against_position)
    if against_position and has_both_strokes(axis.arguments):
        findings = [*findings, Finding.from_facts("load-both-strokes", file=name)]
    rows_text = f"{len(axis.arguments)} rows"
    if table.file:
        rows_text = f"{name}: {rows_text} of {axis_column} and {load_column}"
        if sheet:
            rows_text += f" on sheet {sheet}"
    has_only_defaults = table == LoadTable(table.file, table.points) and not period
    return TabulatedLoad(
        arguments,
        values,
        shorthand=(table.file or table.points) if has_only_defaults else None,
        source=f"{rows_text}, in {unit.name} against {axis.description}",
        given_unit=unit,
        period=cycle,
        always_repeats=bool(period),
        is_against_position=against_position,
        findings=(*findings, *unit_findings, *axis.findings),
    )
