"""CSV and JSON."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

# Where a spreadsheet would begin a cell, if it splits at semicolons or tabs, and would run what follows.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-=+@])""")
# What it would turn into a number, a time, a date or a truth value.
_AUTO_CONVERTED_TEXT = re.compile(
    r"\s*([($€£.]*\d|(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-\s./]*\d)", re.IGNORECASE
)


def _escape_cell(value: object) -> object:
    """Text stays text in a spreadsheet, by an apostrophe before whatever would not."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if value is None or isinstance(value, Integral):
        return value
    return "'" * bool(_AUTO_CONVERTED_TEXT.match(str(value))) + _FORMULA_START.sub(r"\1'", str(value))


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_escape_cell(value) for value in row] for row in (header, *rows))
    return text.getvalue().encode()


def columns_csv(columns: Mapping[str, Any]) -> bytes:
    """Named arrays, broadcast against each other and flattened."""
    return csv_bytes(
        list(columns), zip(*(x.ravel().tolist() for x in np.broadcast_arrays(*columns.values())), strict=True)
    )


def json_text(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
