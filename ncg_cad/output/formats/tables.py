"""CSV tables that are safe to open in a spreadsheet, and JSON text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

# This matches where a spreadsheet would begin a cell and run it as a formula. It may split at semicolons or tabs too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@])""")
# This matches the start of a text that a spreadsheet would turn into a number, a time, a date or a truth value.
_AUTO_CONVERTED_TEXT = re.compile(
    r"\s*([($€£.]*\d|(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-\s./]*\d)", re.IGNORECASE
)


def _escape_cell(value: object) -> object:
    """Return a value as it is to be written into a CSV cell.

    A float gets ten significant digits. Text gets an apostrophe before anything that a spreadsheet would convert or
    run as a formula, so that it stays text.
    """
    if isinstance(value, float):
        return f"{value:.10g}"
    if value is None or isinstance(value, Integral):
        return value
    escaped = _FORMULA_START.sub(r"\1'", str(value))
    return "'" + escaped if _AUTO_CONVERTED_TEXT.match(str(value)) else escaped


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Return a CSV file in UTF-8, with its text escaped for spreadsheets."""
    stream = io.StringIO()
    csv.writer(stream).writerows([_escape_cell(value) for value in row] for row in (header, *rows))
    return stream.getvalue().encode()


def columns_csv(columns: Mapping[str, Any]) -> bytes:
    """Return a CSV file with a column for each named array. The arrays are broadcast together, and then flattened."""
    return csv_bytes(
        list(columns), zip(*(column.ravel().tolist() for column in np.broadcast_arrays(*columns.values())), strict=True)
    )


def json_text(report: dict[str, Any]) -> str:
    """Return indented JSON. A NaN or an infinity raises ValueError, since JSON has no such numbers."""
    return json.dumps(report, indent=2, allow_nan=False) + "\n"
