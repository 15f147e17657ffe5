"""The cells of an Excel workbook."""

import io
import warnings
import zipfile
from datetime import time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from ... import limits
from ...errors import InputError, NcgError, brief, did_you_mean
from ..text import read_bytes
from .cells import Grid, Row, number_in, tidied

_MOST_COLUMNS = 100


def read_workbook(path: Path, sheet: str | int | None) -> Grid:
    """A sheet by its name or its number from 1; by default the first visible one that holds numbers."""
    data = io.BytesIO(read_bytes(path, limits.DATA_BYTES))
    try:
        if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > 10 * limits.DATA_BYTES:
            raise InputError(f"{path} unpacks to more than {limits.DATA_BYTES / 1e5:g} MB; keep only the table")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            pages = openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets
            if sheet is not None:
                page = _named(pages, sheet, path)
                return Grid(_rows(page), [], page.title)
            tables = {page.title: _rows(page) for page in pages if page.sheet_state == "visible"}
    except NcgError:
        raise
    except Exception as error:  # of many kinds, on a damaged file
        raise InputError(f"{path} is not a readable workbook: {brief(error, 120)}; save it again, or as CSV") from None
    names = [name for name, rows in tables.items() if sum(map(_has_numbers, rows[:300])) >= 3]
    if not names:
        raise InputError(
            f"{path} has no sheet with rows of two numbers; if they are formulas, open it and save it again, "
            "so that their values are stored"
        )
    return Grid(tables[names[0]], [], names[0], tuple(names[1:]))


def _named(pages: list[Any], sheet: str | int, path: Path) -> Any:
    for number, page in enumerate(pages, 1):
        if sheet == number or page.title.lower() == str(sheet).lower():
            return page
    raise InputError(f"{path} has no sheet = {brief(sheet)}; {did_you_mean(sheet, (page.title for page in pages))}")


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs state them wrongly
    rows = []
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        if any(cells := [_text(value) for value in values[:_MOST_COLUMNS]]):
            rows.append(Row(number, cells))
        if len(rows) > limits.MOST_POINTS + 100:
            raise InputError(f"sheet {page.title} has more than {limits.MOST_POINTS} rows; thin it out")
    return rows


def _text(value: object) -> str:
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    text = "" if value is None else tidied(str(value)).strip()
    # Numbers that were pasted as text stand beside true ones, whose decimal mark is a point.
    return text.replace(",", ".") if number_in(text) else text


def _has_numbers(row: Row) -> bool:
    return sum(number_in(cell) is not None for cell in row.cells) >= 2
