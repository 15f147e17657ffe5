"""The cells of a text table in any dialect, or of a workbook's sheet, as text."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ncg_cad.base import limits
from ncg_cad.base.errors import TableError
from ncg_cad.base.units import parse_unit
from ncg_cad.reading.text import read_text

from .numbers import parse_number

_DECIMAL = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_COMMENT = re.compile(r"\s*(//|%\s|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's #DIV/0!
_MULTILINE_CELL_ROW = re.compile(r'^(?:(?:"[^"\n]+(?:\n[^"\n]+){0,2}"|[^"\n,;\t]*)(?:[,;\t]|$))+$', re.MULTILINE)
_PLAIN_LINE = re.compile(r"[-+0-9.,;|\t ]*(?:(?<=[0-9])[eE][-+0-9][-+0-9.,;|\t ]*)*")  # numbers with no unit or quote
_DELIMITERS = "\t;|, "  # of equals, the first is the least likely to be there for another reason
_QUALIFIERS = "input|output|driver|driven|mate|motor|crank|pinion|rack|gear|pitch|polar|angular|cam|shaft"
# Many points on one line, with the fewest that cannot be a row of numbers with decimal commas.
_POINT_LISTS = (
    (re.compile(rf"\s*({_DECIMAL})[ \t]+({_DECIMAL})\s*(?:[,;]|$)"), 3),
    (re.compile(rf"\s*({_DECIMAL}),({_DECIMAL})(?:[\s;]+|$)"), 5),
    (re.compile(rf"[\s\[]*[(\[]\s*({_DECIMAL})\s*[,; ]\s*({_DECIMAL})\s*[)\]][\s\],;]*"), 1),
)


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]  # empty ones keep their place

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class CellGrid(NamedTuple):
    rows: list[Row]
    comments: list[Row]
    sheet: str = ""  # of a workbook
    other_sheets: tuple[str, ...] = ()  # that hold numbers too
    labels: Mapping[int, str] = {}  # by column: text that its number format shows, and that is no unit
    delimiter: str = ""  # between the cells of a text table


def normalize_text(text: str) -> str:
    """With the signs that word processors and keyboards substitute made plain."""
    text = text.replace("º", "°").replace("˚", "°").replace("−", "-").replace("\u200b", "")
    return unicodedata.normalize("NFKC", text)


def read_grid(path: Path) -> CellGrid:
    text = read_text(path, limits.MAX_DATA_BYTES)[0]
    words = re.finditer(r"[-+.\w]+", text if len(text) > 4 * limits.MAX_CELLS else "")  # a shorter text has fewer
    if next(islice(words, 2 * limits.MAX_CELLS, None), None):  # 1,5 counts as two
        raise TableError(f"{path} holds more than {limits.MAX_CELLS} cells; keep only the table, and thin it out")
    text = normalize_text(text)
    # A spreadsheet quotes a cell that has a line break in it, as a header with its unit underneath does.
    text = (
        _MULTILINE_CELL_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text[:5000])
        + text[5000:]
    )
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    if len(lines) > limits.MAX_POINTS + 100:
        raise TableError(f"{path} has {len(lines)} rows, over the limit of {limits.MAX_POINTS}; thin it out")
    marks = {number: mark for number, line in lines if not line[0].isdigit() and (mark := _comment_mark(line))}
    remarks = [(number, line[marks[number].end() :]) for number, line in lines if number in marks]
    lines = [(number, line) for number, line in lines if number not in marks]
    try:
        if points := _parse_point_lists(lines):
            return CellGrid(points, [Row(number, [line]) for number, line in remarks])
        delimiter = _detect_delimiter([line for _, line in lines[:300]])
        rows, comments = ([Row(number, _split(line, delimiter)) for number, line in some] for some in (lines, remarks))
    except csv.Error as error:
        raise TableError(f"{path} is not a table: {error}") from None
    if delimiter == " " and rows:
        width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        rows = [
            Row(row.line, _split_header_names(row.cells, line, width))
            for row, (_, line) in zip(rows, lines, strict=True)
        ]
    return CellGrid(rows, comments, delimiter=delimiter)


def _comment_mark(line: str) -> re.Match[str] | None:
    """A row of units may begin with a per cent sign too."""
    mark = _COMMENT.match(line)
    is_unit_row = mark and "%" in mark[0] and ("\t" in mark[0] or all(map(parse_unit, line.split())))
    return None if is_unit_row and len(line.split()) > 1 else mark


def _detect_delimiter(lines: list[str]) -> str:
    """Spaces also stand within cells, so they part them only if no tab, semicolon or bar makes as many rows."""
    fitness = {mark: [_data_row_score(_split(line, mark)) for line in lines] for mark in _DELIMITERS}
    plain = [mark for mark in "\t;|" if 0 < sum(map(bool, fitness[mark])) >= sum(map(bool, fitness[" "])) - 2]
    return max(_DELIMITERS.strip(" ") if plain else _DELIMITERS, key=lambda mark: sum(fitness[mark]))


def _split_header_names(words: list[str], line: str, width: int) -> list[str]:
    """A header's names, where spaces part the columns and some names have several words."""
    if len(words) <= width or any(map(parse_number, words)):
        return words
    joined = re.sub(rf"(?i)\b({_QUALIFIERS})\n", r"\1 ", "\n".join(words)).split("\n")
    return next((names for names in (re.split(r"\s{2,}|\t", line.strip()), joined) if len(names) == width), words)


def _parse_point_lists(lines: list[tuple[int, str]]) -> list[Row] | None:
    """A row for each point, if the lines are lists such as `x y,x y,...`."""
    for pattern, fewest in _POINT_LISTS:
        first = next(
            (k for k, (_, line) in enumerate(lines[:20]) if len(_points_on_line(line, pattern)) >= fewest), None
        )
        if first is None:
            continue
        rows = [Row(number, [line]) for number, line in lines[:first] if not _points_on_line(line, pattern)]
        for number, line in lines[len(rows) :]:
            # A damaged line is kept whole, to be reported with its number.
            rows += [Row(number, cells) for cells in _points_on_line(line, pattern) or [[line]] if line.strip("[] ")]
        return rows
    return None


def _points_on_line(line: str, pattern: re.Pattern[str]) -> list[list[str]]:
    """The points that make up a line; none if anything else is on it."""
    points, place, line = [], 0, line.strip()
    while place < len(line):
        if not (match := pattern.match(line, place)):
            return []
        points.append([match[1], match[2]])
        place = match.end()
        if len(points) > limits.MAX_POINTS:
            raise TableError(f"a line lists more than {limits.MAX_POINTS} points; thin them out")
    return points


def _split(line: str, delimiter: str) -> list[str]:
    if _PLAIN_LINE.fullmatch(line) and len(line) < 1000:  # nearly every line of a long log is as simple as this
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    if delimiter != " ":
        return [_unquote(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    cells: list[str] = []
    for word in line.split():
        # A unit belongs to the number or the name before it.
        if cells and (parse_number(f"{cells[-1]} {word}") or (word[0] in "([" and cells[-1][0] not in "([")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return [_unquote(cell) for cell in cells]


def _unquote(cell: str) -> str:
    cell = cell.strip().lstrip("=")
    # A quote at the end alone is the sign for inches.
    return cell.strip("\"' ") if cell.startswith(('"', "'")) and cell.strip("\"'") else cell


def _data_row_score(cells: list[str]) -> float:
    """How like a row of data a line looks, when split in this way."""
    numbers = sum(parse_number(cell) is not None for cell in cells)
    return numbers / sum(map(bool, cells)) if numbers >= 2 else 0.0
