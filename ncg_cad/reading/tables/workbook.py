"""Reading an Excel workbook's cells as they are displayed, with the units in their number formats and dates as dates.

Sheets and cells are openpyxl's read-only objects. It gives either a formula's stored value or the formula itself, so a
workbook that has formulas is loaded twice.
"""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from ncg_cad.base import limits
from ncg_cad.base.errors import NcgError, TableError, short_repr
from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.units import FRACTIONS, Quantity, parse_unit
from ncg_cad.reading.report import suggest_name
from ncg_cad.reading.text import read_bytes

from .cells import CellGrid, Row, normalize_text
from .numbers import UNCALCULATED_FORMULA, parse_number
from .workbook_size import check_size_and_detect_formulas

_MAX_COLUMNS = 100  # columns further to the right are not read
# One token of a number format. Group 1 is quoted text, group 2 an escaped character, and group 3 any other character.
# Colours, conditions, padding, "General" and exponents match without a group.
_FORMAT_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|General|[eE][-+]|(.)')


class _NumberFormat(NamedTuple):
    """What a cell's number format adds to its stored number."""

    factor: float  # multiplies the stored number, such as 0.001 for a format that shows thousands
    unit: str  # the unit that it shows, as one word that `parse_number` accepts after a number, or ""
    label: str  # any other text that it shows, such as "Ø"


def read_workbook(path: Path, sheet: str | int | None) -> CellGrid:
    """Return the cells of the sheet with a name or a number from 1, or else of the first visible sheet with a table."""
    data = read_bytes(path, limits.MAX_DATA_BYTES)
    try:
        has_formulas = check_size_and_detect_formulas(data, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns about styles and extensions, which are not used
            value_sheets = _sheets(data, data_only=True)
            formula_sheets = _sheets(data, data_only=False) if has_formulas else [None] * len(value_sheets)
            if sheet is not None:
                index = _sheet_index(value_sheets, sheet, path)
                return _sheet_to_grid(value_sheets[index], formula_sheets[index])
            grids = [
                _sheet_to_grid(*versions)
                for versions in zip(value_sheets, formula_sheets, strict=True)
                if versions[0].sheet_state == "visible"
            ]
    except NcgError:
        raise
    except Exception as error:  # a damaged file raises errors of many kinds
        raise TableError(
            f"{path} is not a readable workbook: {short_repr(error, 120)}; save it again, or as CSV"
        ) from None
    data_row_counts = [sum(map(_has_numbers, grid.rows[:300])) for grid in grids]
    # The table of a load may have only two rows, so two are enough if no sheet has more.
    min_rows = 3 if max(data_row_counts, default=0) > 2 else 2
    tables = [grid for grid, count in zip(grids, data_row_counts, strict=True) if count >= min_rows]
    if not tables:
        raise TableError(f"{path} has no sheet with rows of two numbers; put the angles and the values side by side")
    return tables[0]._replace(other_sheets=tuple(grid.sheet for grid in tables[1:]))


def _sheets(data: bytes, data_only: bool) -> list[Any]:
    """Return a workbook's sheets. A formula's cell holds its stored value if `data_only`, and else the formula."""
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets


def _sheet_index(worksheets: list[Any], sheet: str | int, path: Path) -> int:
    """Return the index, from 0, of the sheet that the user chose by name or by number from 1."""
    for index, worksheet in enumerate(worksheets):
        if sheet == index + 1 or worksheet.title.lower() == str(sheet).lower():
            return index
    raise TableError(
        f"{path} has no sheet {short_repr(sheet)}; {suggest_name(sheet, [worksheet.title for worksheet in worksheets])}"
    )


def _sheet_to_grid(value_sheet: Any, formula_sheet: Any) -> CellGrid:
    """Return a sheet's cells as text, with `UNCALCULATED_FORMULA` for each formula that has no stored value.

    `value_sheet` has the formulas' stored values. `formula_sheet` is the same sheet with the formulas themselves, or
    None if the workbook has none.
    """
    rows, formula_results = [], []
    labels: dict[int, str] = {}
    formula_rows = (cells for _, cells in _sheet_rows(formula_sheet)) if formula_sheet else repeat(())
    for (line, cells), formula_row in zip(_sheet_rows(value_sheet), formula_rows, strict=False):
        texts = [_cell_text(cell) for cell in cells]
        for k, cell in enumerate(formula_row):
            if cell.data_type != "f":  # it is not a formula
                continue
            formula_results.append((texts, k, cells[k].value))
            # A formula whose stored result is an empty text also has the value None, but it has another data type.
            if cells[k].value is None and cells[k].data_type == "n":
                texts[k] = UNCALCULATED_FORMULA
        labels |= {k: label for k, cell in enumerate(cells) if _is_number(cell) and (label := _cell_format(cell).label)}
        if any(texts):
            rows.append(Row(line, texts))
    # Some programs that cannot calculate store a zero for every formula.
    if len(formula_results) >= 3 and all(value == 0 for *_, value in formula_results):
        for texts, k, _ in formula_results:
            texts[k] = UNCALCULATED_FORMULA
    return CellGrid(rows, [], value_sheet.title, labels=labels)


def _sheet_rows(worksheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Yield the number, from 1, and the cells of each row that has any cells."""
    worksheet.reset_dimensions()  # some programs state a sheet's dimensions wrongly
    return ((line, cells[:_MAX_COLUMNS]) for line, cells in enumerate(worksheet.iter_rows(), 1) if cells)


def _is_number(cell: Any) -> bool:
    return isinstance(cell.value, int | float) and not isinstance(cell.value, bool)


def _cell_text(cell: Any) -> str:
    """Return a cell as a text table would have it: a number with its format's unit, or a date or time in ISO form."""
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if _is_number(cell):
        number_format = _cell_format(cell)
        return f"{value if number_format.factor == 1 else value * number_format.factor} {number_format.unit}".strip()
    text = "" if value is None else normalize_text(str(value)).strip()
    # A number that was pasted as text gets a decimal point, to agree with the true numbers beside it.
    return text.replace(",", ".") if parse_number(text) else text


def _cell_format(cell: Any) -> _NumberFormat:
    return _parse_number_format(cell.number_format)


@lru_cache(256)
def _parse_number_format(format_code: str) -> _NumberFormat:
    """Return the scale factor, unit and label of an Excel number format, from its section for positive numbers.

    A cell that shows 130 % stores 1.3, so the unit of a per cent format is a plain fraction.
    """
    placeholders, prefix, suffix = "", "", ""
    for token in _FORMAT_TOKEN.finditer(format_code):
        if token[0] == ";":
            break
        literal_text = token[1] or token[2] or token[3] or ""
        if token[0] == "General" or (token[3] and token[3] in "0#?.,%@"):
            placeholders += token[0]
        elif placeholders:
            suffix += literal_text
        else:
            prefix += literal_text
    factor = 1000.0 ** (len(placeholders.rstrip(",")) - len(placeholders))  # each trailing comma divides by 1000
    prefix, suffix = (normalize_text(text).strip(" +-") for text in (prefix, suffix))
    if "%" in placeholders:
        return _NumberFormat(factor, FRACTIONS.name, prefix)
    for unit_text, label in ((suffix, prefix), (prefix, suffix)):
        if (unit := parse_load_unit(unit_text) or parse_unit(unit_text)) and unit.quantity is not Quantity.OTHER:
            return _NumberFormat(factor, re.sub(r"\s+per\s+|\s*/\s*", "/", unit_text).replace(" ", "·"), label)
    return _NumberFormat(factor, "", f"{prefix} {suffix}".strip())


def _has_numbers(row: Row) -> bool:
    """Return whether a row holds at least two numbers."""
    return sum(parse_number(cell) is not None for cell in row.cells) >= 2
