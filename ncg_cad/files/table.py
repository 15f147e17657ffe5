"""Two columns of numbers from CSV or TSV, whatever the dialect."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError, brief
from ..numeric import Array
from .text import read_text

_NUMBER = re.compile(r"([-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?) ?(°|deg|rad|mm)?")
_COMMENT = re.compile(r"\s*(//|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's #DIV/0!
_UNITS = {
    "degrees": r"°|\b(deg|degs|degrees?|degrés?|grad)\b",
    "radians": r"\b(rad|rads|radians?)\b",
    "inches": r"\(in\)|\[in\]|\binch(es)?\b",
    "centimetres": r"\bcm\b",
}
_ANGLE_NAME = re.compile(r"\b(angle|phi|theta|winkel|input|driver|x|φ|θ)\b")
_VALUE_NAME = re.compile(r"\b(radius|r|rho|speed|ratio|output|mate|psi|y|ψ)\b")


@dataclass(frozen=True)
class Table:
    rows: Array  # (n, 2)
    resolution: tuple[float, float]  # the last decimal place that each column uses
    units: tuple[str, str] = ("", "")  # as far as the header or the cells say

    @property
    def millimetres(self) -> Array:
        """Millimetres per unit of each column, if it holds lengths."""
        return np.array([{"inches": 25.4, "centimetres": 10.0}.get(unit, 1.0) for unit in self.units])


def table_of(rows: Array, units: tuple[str, str] = ("", "")) -> Table:
    if not 3 <= len(rows) <= limits.MOST_POINTS:
        raise InputError(f"{len(rows)} rows of numbers; a curve takes 3 to {limits.MOST_POINTS}")
    if not (np.abs(rows) < 1e9).all():
        raise InputError("a number is larger than 1e9; check the table's units")
    return Table(rows, (_resolution(rows[:, 0]), _resolution(rows[:, 1])), units)


def _resolution(column: Array) -> float:
    return next((10.0**-n for n in range(10) if np.abs(np.round(column, n) - column).max() < 1e-12), 0.0)


def read_table(path: Path) -> Table:
    text = read_text(path, limits.DATA_BYTES)[0].replace("º", "°").replace("−", "-")
    lines = [
        (number, line)
        for number, line in enumerate(unicodedata.normalize("NFKC", text).replace("\u200b", "").split("\n"), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    ]
    if len(lines) > limits.MOST_POINTS + 100:
        raise InputError(f"{path} has {len(lines)} rows, over the limit of {limits.MOST_POINTS}; thin it out")
    try:
        delimiter = _delimiter([line for _, line in lines[:300]])
        return _parse([(number, _cells(line, delimiter)) for number, line in lines])
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _cells(line: str, delimiter: str) -> list[str]:
    cells = line.split() if delimiter == " " else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell for raw in cells if (cell := raw.strip().lstrip("=").strip("\"' "))]


def _numeric(cells: list[str]) -> bool:
    return len(cells) >= 2 and all(len(cell) < 50 and _NUMBER.fullmatch(cell) for cell in cells[:2])


def _delimiter(lines: list[str]) -> str:
    """The one that makes most rows numeric; of equals, the one least likely to be there for another reason."""
    return max("\t;|, ", key=lambda mark: sum(_numeric(_cells(line, mark)) for line in lines))


def _parse(rows: list[tuple[int, list[str]]]) -> Table:
    first = next((k for k, (_, cells) in enumerate(rows) if _numeric(cells)), None)
    if first is None:
        raise InputError("no rows of two numbers were found; separate the columns by commas, semicolons or tabs")
    header = rows[first - 1][1] if first else []
    if any(_NUMBER.fullmatch(cell) for cell in header[:2]):
        first, header = first - 1, []  # a damaged first row of data, which is reported below
    body = [(number, cells) for number, cells in rows[first:] if not header or cells != header]
    while not any(re.match(r"[-+.0-9]", cell) for cell in body[-1][1][:2]):
        body.pop()  # remarks under the table
    for number, cells in body:
        if not _numeric(cells):
            raise InputError(f"line {number} reads {brief(cells)}, not two numbers; correct it or remove it")
    columns = _two_columns(body, header)
    matches = [[match for k in columns if (match := _NUMBER.fullmatch(cells[k]))] for _, cells in body]
    texts = [match[1] for row in matches for match in row]
    if any("," in text for text in texts) and any("." in text for text in texts):
        number = next(n for n, cells in body if any("," in cells[k] for k in columns))
        raise InputError(f"line {number} has a comma in a number where others have a point; use one decimal mark")
    values = np.array([float(text.replace(",", ".")) for text in texts]).reshape(-1, 2)
    labels = [" ".join([*header[k : k + 1], matches[0][n][2] or ""]) for n, k in enumerate(columns)]
    return table_of(values, (_unit(labels[0]), _unit(labels[1])))


def _words(label: str) -> str:
    return label.lower().replace("_", " ")


def _unit(label: str) -> str:
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, _words(label))), "")


def _two_columns(body: list[tuple[int, list[str]]], header: list[str]) -> tuple[int, int]:
    """Which cells hold the angle (or x) and the value (or y)."""
    for number, cells in body:
        if any(_NUMBER.fullmatch(cell) and float(re.sub(r"[^0-9]", "", cell)[:9]) for cell in cells[2:]):
            raise InputError(
                f"line {number} has more than two numbers, so it is unclear which to use; keep two columns, "
                "and separate them by semicolons if the numbers have decimal commas"
            )
    names = [_words(label) for label in header[:2]]
    swapped = len(names) == 2 and all(
        yes.search(name) and not no.search(name)
        for name, yes, no in ((names[0], _VALUE_NAME, _ANGLE_NAME), (names[1], _ANGLE_NAME, _VALUE_NAME))
    )
    return (1, 0) if swapped else (0, 1)
