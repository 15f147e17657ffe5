"""The cells of an Excel workbook, as they show: with the units of their number formats, and dates as dates."""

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
from ncg_cad.base.errors import NcgError, TableError, did_you_mean, short_repr
from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.units import FRACTIONS, Quantity, parse_unit
from ncg_cad.reading.text import read_bytes

from .cells import CellGrid, Row, normalize_text
from .numbers import UNCALCULATED_FORMULA, parse_number
from .workbook_size import refuse_oversize

_MAX_COLUMNS = 100
_FORMAT_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[[^]]*\]|[_*].|General|[eE][-+]|(.)')


class _NumberFormat(NamedTuple):
    """What a number format says of a cell's number."""

    factor: float  # of what shows, over what is stored
    unit: str  # as it can follow the number
    label: str  # any other text, such as "Ø"


def read_workbook(path: Path, sheet: str | int | None) -> CellGrid:
    """A sheet by its name or its number from 1; by default the first visible one that holds numbers."""
    data = read_bytes(path, limits.MAX_DATA_BYTES)
    try:
        has_formulas = refuse_oversize(data, path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            stored = _sheets(data, data_only=True)
            typed = _sheets(data, data_only=False) if has_formulas else [None] * len(stored)
            if sheet is not None:
                place = _sheet_index(stored, sheet, path)
                return _sheet_to_grid(stored[place], typed[place])
            grids = [
                _sheet_to_grid(*both) for both in zip(stored, typed, strict=True) if both[0].sheet_state == "visible"
            ]
    except NcgError:
        raise
    except Exception as error:  # of many kinds, on a damaged file
        raise TableError(
            f"{path} is not a readable workbook: {short_repr(error, 120)}; save it again, or as CSV"
        ) from None
    counts = [sum(map(_has_numbers, grid.rows[:300])) for grid in grids]
    fewest = 3 if max(counts, default=0) > 2 else 2  # a load may have only two rows
    tables = [grid for grid, count in zip(grids, counts, strict=True) if count >= fewest]
    if not tables:
        raise TableError(f"{path} has no sheet with rows of two numbers; put the angles and the values side by side")
    return tables[0]._replace(other_sheets=tuple(grid.sheet for grid in tables[1:]))


def _sheets(data: bytes, data_only: bool) -> list[Any]:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only).worksheets


def _sheet_index(pages: list[Any], sheet: str | int, path: Path) -> int:
    for place, page in enumerate(pages):
        if sheet == place + 1 or page.title.lower() == str(sheet).lower():
            return place
    raise TableError(
        f"{path} has no sheet = {short_repr(sheet)}; {did_you_mean(sheet, (page.title for page in pages))}"
    )


def _sheet_to_grid(stored: Any, typed: Any) -> CellGrid:
    """From a sheet with its formulas' stored values, and the same with the formulas themselves if it has any."""
    rows, results = [], []
    labels: dict[int, str] = {}
    formulas = (cells for _, cells in _sheet_rows(typed)) if typed else repeat(())
    for (line, cells), sources in zip(_sheet_rows(stored), formulas, strict=False):
        texts = [_cell_text(cell) for cell in cells]
        for k in (k for k, source in enumerate(sources) if source.data_type == "f"):
            results.append((texts, k, cells[k].value))
            if cells[k].value is None and cells[k].data_type == "n":  # an empty text that is stored has another type
                texts[k] = UNCALCULATED_FORMULA
        labels |= {k: label for k, cell in enumerate(cells) if _is_number(cell) and (label := _cell_format(cell).label)}
        if any(texts):
            rows.append(Row(line, texts))
    # Some programs that cannot calculate store a zero for every formula.
    if len(results) >= 3 and all(value == 0 for *_, value in results):
        for texts, k, _ in results:
            texts[k] = UNCALCULATED_FORMULA
    return CellGrid(rows, [], stored.title, labels=labels)


def _sheet_rows(page: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    page.reset_dimensions()  # some programs state them wrongly
    return ((line, cells[:_MAX_COLUMNS]) for line, cells in enumerate(page.iter_rows(), 1) if cells)


def _is_number(cell: Any) -> bool:
    return isinstance(cell.value, int | float) and not isinstance(cell.value, bool)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if _is_number(cell):
        shown = _cell_format(cell)
        return f"{value if shown.factor == 1 else value * shown.factor} {shown.unit}".strip()
    text = "" if value is None else normalize_text(str(value)).strip()
    # Numbers that were pasted as text stand beside true ones, whose decimal mark is a point.
    return text.replace(",", ".") if parse_number(text) else text


def _cell_format(cell: Any) -> _NumberFormat:
    return _parse_number_format(cell.number_format)


@lru_cache(256)
def _parse_number_format(code: str) -> _NumberFormat:
    """By the part of a format that is for positive numbers. A cell that shows 130 % stores the share 1.3."""
    symbols, before, after = "", "", ""
    for token in _FORMAT_TOKEN.finditer(code):
        if token[0] == ";":
            break
        if token[0] == "General" or (token[3] or "x") in "0#?.,%@":
            symbols += token[0]
        elif symbols:
            after += token[1] or token[2] or token[3] or ""
        else:
            before += token[1] or token[2] or token[3] or ""
    factor = 1000.0 ** (len(symbols.rstrip(",")) - len(symbols))  # each comma at the end shows thousands
    before, after = (normalize_text(text).strip(" +-") for text in (before, after))
    if "%" in symbols:
        return _NumberFormat(factor, FRACTIONS.name, before)
    for text, rest in ((after, before), (before, after)):
        if (unit := parse_load_unit(text) or parse_unit(text)) and unit.quantity is not Quantity.OTHER:
            return _NumberFormat(factor, re.sub(r"\s+per\s+|\s*/\s*", "/", text).replace(" ", "·"), rest)
    return _NumberFormat(factor, "", f"{before} {after}".strip())


def _has_numbers(row: Row) -> bool:
    return sum(parse_number(cell) is not None for cell in row.cells) >= 2
