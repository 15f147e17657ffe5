"""A load that is given as a table, in a file or as rows."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictStr

from ncg_cad.base import limits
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
    """A torque or a force that varies. Its rows are joined by straight lines, and two rows at one angle are a jump.

    file: a table as text or as an .xlsx workbook.
    points: the same as rows of the angle and the load. A cell may be text with a unit, such as "5 kN".
    columns: the angle's column and the load's, by header or by number from 1.
    sheet: of a workbook, by name or by number from 1.
    unit: of the load, such as "kN" or "lbf·ft". It overrides the file's.
    angles: "degrees" or "radians", where the table does not say.
    against: "position" if the first column is a ram's or a rack's position in mm, or a rocker's in degrees.
    """

    file: Path | None = None
    points: Rows | None = field(default=None, repr=False)
    columns: tuple[NameOrNumber, NameOrNumber] | None = None
    sheet: NameOrNumber | None = None
    unit: str | None = None
    angles: Literal["auto", "degrees", "radians"] = "auto"
    against: Literal["angle", "position"] = "angle"

    def validate(self) -> None:
        if (self.file is None) == (self.points is None):
            raise InputError("give exactly one of file and points", code="keys-conflict")
        if self.file is None:
            refuse_keys(self, "columns", "sheet", because="belongs to a table in a `file`")
        if self.against == "position":
            refuse_keys(self, "angles", because='does not apply with against = "position"')


def load_from_table(table: LoadTable, wanted: Unit, period: float | None) -> TabulatedLoad:
    """`wanted` is N or N·m, and `period` is in radians if the user gave one."""
    if table.file is None:
        body = [Row(line, [str(cell).strip() for cell in row]) for line, row in enumerate(table.points or (), 1)]
        _require_two_rows(len(body))
        axis = Column(0, "", "", body)
        load = Column(1, "", "", body)
        return _from_columns(
            table, wanted, period, [axis, load], [], "", thousands_separator_findings("the table", [axis, load], "")
        )
    status = table.file.stat() if table.file.is_file() else None
    return _from_file(table, wanted, period, status and (status.st_mtime_ns, status.st_ctime_ns, status.st_size))


@lru_cache(2)
def _from_file(table: LoadTable, wanted: Unit, period: float | None, version: object) -> TabulatedLoad:
    """A long log is read once for each `version` of its file, however many changes of the design are tried."""
    assert table.file
    with errors_under_key("file"):
        grid = load_grid(table.file, table.sheet)
        name = table.file.name
    with errors_prefixed_with(table.file):
        columns, valueless, remarks = find_columns(grid)
        if table.columns:
            axis, load = select_named_columns(columns, table.columns)
        else:
            axis, load = choose_load_columns(columns, valueless, wanted, _position_quantity(table, wanted))
        _require_two_rows(len(axis.data_rows))
        refuse_split_numbers(columns, grid.delimiter)
        doubts = thousands_separator_findings(name, [axis, load], grid.delimiter)
        doubts += [] if table.columns else header_findings(name, axis, load, wanted)
        if grid.other_sheets:
            doubts.append(
                Finding.from_facts("other-sheets", file=name, read=grid.sheet, others=", ".join(grid.other_sheets))
            )
        others = [column for column in columns if column not in (axis, load)]
        return _from_columns(table, wanted, period, [axis, load, *others], remarks, grid.sheet, doubts)


def _position_quantity(table: LoadTable, wanted: Unit) -> Quantity | None:
    """A force acts on a tool that slides, and a torque on one that swings. None if it is against an angle."""
    if table.against != "position":
        return None
    return Quantity.LENGTH if wanted.quantity is Quantity.FORCE else Quantity.ANGLE


def _require_two_rows(count: int) -> None:
    if count < 2:
        raise InputError("a table takes at least two rows; give a steady load as a number")


def _from_columns(
    table: LoadTable,
    wanted: Unit,
    period: float | None,
    columns: list[Column],
    remarks: list[str],
    sheet: str,
    doubts: list[Finding],
) -> TabulatedLoad:
    """The first two `columns` are the angle's and the load's."""
    (axis_column, load_column, *others) = columns
    name = table.file.name if table.file else "the table"
    against_position = table.against == "position"
    position = _position_quantity(table, wanted)
    load_unit, length_unit = parse_unit_key(table.unit, wanted, position is Quantity.LENGTH)
    values, unit, of_values = read_load_values(name, load_column, remarks, wanted, load_unit)
    axis = read_axis(name, axis_column, others, remarks, table.angles, position, length_unit, period)
    refuse_mixed_decimal_marks(axis_column, load_column)
    if not (np.abs(np.append(values, axis.arguments)) < 1e12).all():
        raise InputError("a number is larger than 1e12; check the table's units")
    arguments, values, cycle = arrange_rows(axis.arguments, values, period, against_position)
    if against_position and has_both_strokes(axis.arguments):
        doubts = [*doubts, Finding.from_facts("load-both-strokes", file=name)]
    rows = f"{len(axis.arguments):,} rows"
    if table.file:
        rows = f"{name}: {rows} of {axis_column} and {load_column}" + f" on sheet {sheet}" * bool(sheet)
    return TabulatedLoad(
        arguments,
        values,
        (table.file or table.points) if table == LoadTable(table.file, table.points) and not period else None,
        source=f"{rows}, in {unit.name} against {axis.description}",
        given_unit=unit,
        period=cycle,
        always_repeats=bool(period),
        is_against_position=against_position,
        findings=(*doubts, *of_values, *axis.findings),
    )
