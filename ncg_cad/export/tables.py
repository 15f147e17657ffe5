"""CSV and JSON."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}"
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in (header, *rows))
    return text.getvalue().encode()


def columns_csv(columns: Mapping[str, Any]) -> bytes:
    """Named arrays, broadcast against each other and flattened."""
    return csv_bytes(
        list(columns), zip(*(x.ravel().tolist() for x in np.broadcast_arrays(*columns.values())), strict=True)
    )


def json_text(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
