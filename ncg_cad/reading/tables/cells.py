"""Splitting a text table into a grid of cells, whatever its delimiter, quoting and comments.

The delimiter is found by trial: the first lines are split at each candidate, and the candidate that makes them look
most like rows of numbers is taken.
"""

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
# The mark that opens a comment line. A spreadsheet's error value, such as #DIV/0!, is not a comment.
_COMMENT = re.compile(r"\s*(//|%\s|#(?![A-Z/0]+[!?]|N/A))")
# One row, whose quoted cells may each run over as many as three lines.
_MULTILINE_CELL_ROW = re.compile(r'^(?:(?:"[^"\n]+(?:\n[^"\n]+){0,2}"|[^"\n,;\t]*)(?:[,;\t]|$))+$', re.MULTILINE)
# A line of only numbers and delimiters, with no unit or quotation mark.
_PLAIN_LINE = re.compile(r"[-+0-9.,;|\t ]*(?:(?<=[0-9])[eE][-+0-9][-+0-9.,;|\t ]*)*")
# In a tie the earlier delimiter wins, because it is less likely to be in the text for another reason.
_DELIMITERS = "\t;|, "
# Words that form one column name together with the next word, as in "input angle".
_QUALIFIERS = "input|output|driver|driven|mate|motor|crank|pinion|rack|gear|pitch|polar|angular|cam|shaft"
# Patterns for one point of a list on a single line: `x y, x y`, `x,y x,y` and `(x, y), (x, y)`. Each comes with the
# fewest points at which such a line cannot be mistaken for a row of numbers with decimal commas.
_POINT_LISTS = (
    (re.compile(rf"\s*({_DECIMAL})[ \t]+({_DECIMAL})\s*(?:[,;]|$)"), 3),
    (re.compile(rf"\s*({_DECIMAL}),({_DECIMAL})(?:[\s;]+|$)"), 5),
    (re.compile(rf"[\s\[]*[(\[]\s*({_DECIMAL})\s*[,; ]\s*({_DECIMAL})\s*[)\]][\s\],;]*"), 1),
)


class Row(NamedTuple):
    """One row of a table, as text."""

    line: int  # the number of its line in the file, or of its row in the sheet, from 1
    cells: list[str]  # an empty cell keeps its place

    def cell(self, column: int) -> str:
        """Return the cell at an index from 0, or "" if the row is shorter than that."""
        return self.cells[column] if column < len(self.cells) else ""


class CellGrid(NamedTuple):
    """The cells of a text table or of one sheet of a workbook, as text."""

    rows: list[Row]  # every row that is neither blank nor a comment
    comments: list[Row]  # the comment lines, without their comment marks
    sheet: str = ""  # the name of the workbook's sheet that was read
    other_sheets: tuple[str, ...] = ()  # the names of the other sheets that hold rows of numbers
    labels: Mapping[int, str] = {}  # by column index: text other than a unit that the number format shows, such as "Ø"
    delimiter: str = ""  # the character between the cells of a text table


def normalize_text(text: str) -> str:
    """Return the text with look-alike characters, such as a word processor's minus sign, replaced by the usual ones."""
    text = text.replace("º", "°").replace("˚", "°").replace("−", "-").replace("\u200b", "")
    return unicodedata.normalize("NFKC", text)


def read_grid(path: Path) -> CellGrid:
    """Read a text table, or a list of points, into a grid of cells. Raise TableError if it is too large."""
    text = read_text(path, limits.MAX_DATA_BYTES)[0]
    # Words are counted in place of cells, and two are allowed for each cell because "1,5" counts as two. A short text
    # cannot hold so many, and is not counted.
    words = re.finditer(r"[-+.\w]+", text if len(text) > 4 * limits.MAX_CELLS else "")
    if next(islice(words, 2 * limits.MAX_CELLS, None), None):
        raise TableError(f"{path} holds more than {limits.MAX_CELLS} cells; keep only the table, and thin it out")
    text = normalize_text(text)
    # A spreadsheet quotes a cell that has a line break in it, such as a header with its unit underneath. Near the top
    # of the file, such breaks are moved to the end of their row, so that the later lines keep their numbers.
    text = (
        _MULTILINE_CELL_ROW.sub(lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text[:5000])
        + text[5000:]
    )
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    if len(lines) > limits.MAX_POINTS + 100:
        raise TableError(f"{path} has {len(lines)} rows, over the limit of {limits.MAX_POINTS}; thin it out")
    comment_marks = {number: mark for number, line in lines if not line[0].isdigit() and (mark := _comment_mark(line))}
    comment_lines = [(number, line[comment_marks[number].end() :]) for number, line in lines if number in comment_marks]
    lines = [(number, line) for number, line in lines if number not in comment_marks]
    try:
        if point_rows := _parse_point_lists(lines):
            return CellGrid(point_rows, [Row(number, [line]) for number, line in comment_lines])
        delimiter = _detect_delimiter([line for _, line in lines[:300]])
        rows, comments = (
            [Row(number, _split(line, delimiter)) for number, line in group] for group in (lines, comment_lines)
        )
    except csv.Error as error:
        raise TableError(f"{path} cannot be read as a table: {error}; save it again as CSV") from None
    if delimiter == " " and rows:
        column_count = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
        rows = [
            Row(row.line, _split_header_names(row.cells, line, column_count))
            for row, (_, line) in zip(rows, lines, strict=True)
        ]
    return CellGrid(rows, comments, delimiter=delimiter)


def _comment_mark(line: str) -> re.Match[str] | None:
    """Return the match of the mark that opens a comment line, or None if the line is not a comment.

    A row of units, such as `% mm`, may also begin with a per cent sign, and is not a comment.
    """
    mark = _COMMENT.match(line)
    is_unit_row = mark and "%" in mark[0] and ("\t" in mark[0] or all(map(parse_unit, line.split())))
    return None if is_unit_row and len(line.split()) > 1 else mark


def _detect_delimiter(lines: list[str]) -> str:
    """Return the delimiter that makes the lines look most like rows of numbers.

    Spaces also occur within cells, so the space is ruled out if a tab, a semicolon or a bar gives about as many rows.
    """
    scores = {delimiter: [_data_row_score(_split(line, delimiter)) for line in lines] for delimiter in _DELIMITERS}
    data_row_counts = {delimiter: sum(map(bool, row_scores)) for delimiter, row_scores in scores.items()}
    is_space_ruled_out = any(0 < data_row_counts[delimiter] >= data_row_counts[" "] - 2 for delimiter in "\t;|")
    candidates = _DELIMITERS.strip(" ") if is_space_ruled_out else _DELIMITERS
    return max(candidates, key=lambda delimiter: sum(scores[delimiter]))


def _split_header_names(words: list[str], line: str, column_count: int) -> list[str]:
    """Regroup the `words` of a header `line` into one name for each column of a space-separated table.

    The line is split at its wider gaps, or else qualifiers such as "input" are joined to the next word. The words are
    returned unchanged if neither gives the right count, or if the line is no header with too many words.
    """
    if len(words) <= column_count or any(map(parse_number, words)):
        return words
    qualified_names = re.sub(rf"(?i)\b({_QUALIFIERS})\n", r"\1 ", "\n".join(words)).split("\n")
    return next(
        (names for names in (re.split(r"\s{2,}|\t", line.strip()), qualified_names) if len(names) == column_count),
        words,
    )


def _parse_point_lists(lines: list[tuple[int, str]]) -> list[Row] | None:
    """Return a row for each point if the numbered lines are lists such as `x y,x y,...`, or None if they are not."""
    for pattern, min_points in _POINT_LISTS:
        first_list_index = next(
            (k for k, (_, line) in enumerate(lines[:20]) if len(_points_on_line(line, pattern)) >= min_points), None
        )
        if first_list_index is None:
            continue
        # Each title above the lists becomes a row of one cell.
        rows = [Row(number, [line]) for number, line in lines[:first_list_index] if not _points_on_line(line, pattern)]
        for number, line in lines[len(rows) :]:
            # A damaged line is kept whole, so that it can be reported with its number.
            rows += [Row(number, cells) for cells in _points_on_line(line, pattern) or [[line]] if line.strip("[] ")]
        return rows
    return None


def _points_on_line(line: str, pattern: re.Pattern[str]) -> list[list[str]]:
    """Return the texts [x, y] of each point on a line, or an empty list if the line holds anything but points."""
    points, position, line = [], 0, line.strip()
    while position < len(line):
        if not (match := pattern.match(line, position)):
            return []
        points.append([match[1], match[2]])
        position = match.end()
        if len(points) > limits.MAX_POINTS:
            raise TableError(f"a line lists more than {limits.MAX_POINTS} points; thin them out")
    return points


def _split(line: str, delimiter: str) -> list[str]:
    """Split a line into cells, without their quotation marks and the spaces round them."""
    if _PLAIN_LINE.fullmatch(line) and len(line) < 1000:  # a fast path, which nearly every line of a long log takes
        return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))
    if delimiter != " ":
        return [_unquote(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    cells: list[str] = []
    for word in line.split():
        # A unit stays in one cell with the number or the name before it, as in `40 mm` and `radius (mm)`.
        if cells and (parse_number(f"{cells[-1]} {word}") or (word[0] in "([" and cells[-1][0] not in "([")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return [_unquote(cell) for cell in cells]


def _unquote(cell: str) -> str:
    """Return a cell without a leading "=" and the quotation marks round it."""
    cell = cell.strip().lstrip("=")
    # A quotation mark that stands only at the end is the sign for inches, and is kept.
    return cell.strip("\"' ") if cell.startswith(('"', "'")) and cell.strip("\"'") else cell


def _data_row_score(cells: list[str]) -> float:
    """Return the fraction of a row's non-empty cells that are numbers, or 0 if it has fewer than two numbers."""
    number_count = sum(parse_number(cell) is not None for cell in cells)
    return number_count / sum(map(bool, cells)) if number_count >= 2 else 0.0
