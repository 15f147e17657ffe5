"""Finding the columns of numbers in a grid of cells, with their names and the units that the file states for them."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import InputError, TableError, short_repr
from ncg_cad.base.numeric import Array
from ncg_cad.base.units import Quantity, Unit, bracketed_texts, find_units, parse_unit

from .cells import CellGrid, Row
from .numbers import UNCALCULATED_FORMULA, CellNumber, digit_patterns, parse_number, suffix_of, values_of

_CELL_SEPARATOR = "\1"  # a control character, which joins a row's cells into one string
# A cell that is empty, begins as a number, a formula or an error value does, or marks a missing value.
_NON_TEXT_CELL = re.compile(r"|[-+.#=\d].*|nan?|n/a|null|none|inf", re.IGNORECASE)


class StatedUnit(NamedTuple):
    """A unit that a file states for a column."""

    unit: Unit
    is_certain: bool  # False if it may be an ordinary word, like the "in" of `speed_in`
    source: str  # where it stands, as the report words it: "from the header"


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table, with its header. Its cells are parsed on first use."""

    index: int  # its position in each row, from 0
    name: str  # its header, or "" if it has none
    unit_cell: str  # its cell in a row of units under the names, or ""
    data_rows: list[Row]  # the whole rows of the table's body, which all columns share
    format_label: str = ""  # text that a workbook's number format shows beside its numbers, such as "Ø"

    def __str__(self) -> str:
        return f'"{self.name}"' if self.name else f"column {self.index + 1}"

    @cached_property
    def normalized_name(self) -> str:
        """The column's name as lower-case words, without any unit in brackets.

        `outputSpeed`, `output_speed` and `speed2` each become two words.
        """
        name = self.name[:200]
        for unit_text in filter(parse_unit, bracketed_texts(name)):
            name = re.sub(rf"[(\[{{]{re.escape(unit_text)}[)\]}}]", "", name)
        # The 1 of `1/min` or `s^-1` is removed, because a 1 in a name marks the driver.
        name = re.sub(r"(?<!\w)1/(?=min|s\b)|\^?[-−]1\b", " ", name)
        return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)|_", " ", name).lower()

    def name_matches(self, pattern: str) -> bool:
        """Return whether a regular expression matches one or more whole words of the normalised name."""
        return bool(re.search(rf"(?<!\w)({pattern})(?!\w)", self.normalized_name))

    @cached_property
    def cells(self) -> list[str]:
        return [row.cell(self.index) for row in self.data_rows]

    @cached_property
    def cell_examples(self) -> list[CellNumber | None]:
        """The parsed form of each distinct digit pattern among the cells, in order of first appearance.

        They show the cells' units and decimal marks, but not their values. None stands for a cell with no number.
        """
        return list(map(parse_number, dict.fromkeys(digit_patterns(self.cells))))

    @cached_property
    def is_timestamp(self) -> bool:
        """Whether the column holds dates or clock times, judged by its first cell."""
        return bool(self.cell_examples[0] and self.cell_examples[0].is_timestamp)

    @cached_property
    def stated_units(self) -> list[StatedUnit]:
        """Every unit that the file states for the column, in order of precedence.

        A unit after the numbers comes first, then one in the row of units, and then those in the header.
        """
        cell_unit = next((number.unit for number in self.cell_examples if number and number.unit), None)
        suffix_unit = cell_unit or parse_unit(self.format_label)
        certain_units = (suffix_unit, "after the numbers"), (parse_unit(self.unit_cell), "from the row of units")
        return [StatedUnit(unit, True, source) for unit, source in certain_units if unit] + [
            StatedUnit(*mention, "from the header") for mention in find_units(self.name)
        ]

    def unit(self, *quantities: Quantity) -> Unit | None:
        """Return the column's unit if it measures one of the quantities, or else None.

        A stated unit of another quantity is skipped if it may be an ordinary word, and ends the search if not.
        """
        for unit, is_certain, _ in self.stated_units:
            if unit.quantity in quantities:
                return unit
            if is_certain:
                break
        return None

    @property
    def certain_unit(self) -> Unit | None:
        """The first stated unit that cannot be an ordinary word, or None if there is none."""
        return next((stated.unit for stated in self.stated_units if stated.is_certain), None)

    def unit_source(self, unit: Unit) -> str:
        """Return where the file states one of the column's units, such as "from the header"."""
        return next(stated.source for stated in self.stated_units if stated.unit == unit)

    def refuse_uncalculated_formulas(self) -> None:
        """Raise TableError if a cell is a workbook's formula that was saved without its value."""
        if UNCALCULATED_FORMULA in self.cells:
            raise TableError(
                f"{self} has a formula with no stored value in row "
                f"{self.data_rows[self.cells.index(UNCALCULATED_FORMULA)].line}",
                otherwise="open the workbook in a spreadsheet and save it again, so that its values are stored",
            )

    @cached_property
    def numbers_in_any_unit(self) -> list[CellNumber]:
        """The number in every cell, with the unit that follows it there. A cell with no number raises TableError."""
        self.refuse_uncalculated_formulas()
        numbers = list(map(parse_number, self.cells))
        if None in numbers:
            bad_row = self.data_rows[numbers.index(None)]
            cells = [cell for cell in bad_row.cells if cell]
            raise TableError(
                f"line {bad_row.line} reads {short_repr(cells)}, with no number in {self}; correct it or remove it"
            )
        return [number for number in numbers if number]

    @cached_property
    def values(self) -> Array:
        """The column's numbers in the unit in which they are written, or in seconds for timestamps.

        A cell with no number, or with another unit than the rest, raises TableError.
        """
        if all(number and not number.unit for number in self.cell_examples):  # a fast path for bare numbers
            self.refuse_uncalculated_formulas()
            return np.array("\n".join(self.cells).replace(",", ".").split("\n"), dtype=float)
        for row, number in zip(self.data_rows, self.numbers_in_any_unit, strict=True):
            if number.is_timestamp != self.is_timestamp or not (
                self.is_timestamp or _is_same_unit(number.unit, self.certain_unit)
            ):
                raise TableError(
                    f"line {row.line} has a different unit from the first row of {self}; use one unit throughout"
                )
        return values_of(self.numbers_in_any_unit)

    @property
    def is_all_zero(self) -> bool:
        """Whether every number in the column is zero, as the z of a flat curve is."""
        number_texts = (number.digits for number in map(parse_number, self.cells) if number)
        return UNCALCULATED_FORMULA not in self.cells and not any(
            float(text.replace(",", ".")) for text in number_texts
        )


def _is_same_unit(cell_unit: Unit | None, column_unit: Unit | None) -> bool:
    """Return whether a cell has no unit, or has one that differs from its column's at most in name."""
    return cell_unit is None or (column_unit is not None and cell_unit[1:] == column_unit[1:])


class TableColumns(NamedTuple):
    """The columns of a table, and the text round them."""

    numeric: list[Column]  # the columns that mostly hold numbers
    valueless: list[Column]  # columns with a name, but with error values, broken numbers or nothing under it
    remarks: list[str]  # the titles, comments and notes round the table, one line each


def find_columns(grid: CellGrid) -> TableColumns:
    """Divide a grid into its columns, with their headers, and the remarks round them."""
    rows = _remove_padding_cells(grid.rows)
    indices, first_row, end_row = _find_numeric_block(rows)
    rows_above = rows[:first_row] + [row for row in grid.comments if row.line < rows[first_row].line]
    name_row, unit_row = _find_header_rows(sorted(rows_above), indices, grid.comments)
    headers = [row.cells for row in (name_row, unit_row) if row.cells]
    body = [row for row in rows[first_row:end_row] if row.cells not in headers]  # a header may be repeated further down
    remarks = [row for row in (*rows[:first_row], *rows[end_row:], *grid.comments) if row.cells not in headers]
    other_columns = [
        Column(k, name, unit_row.cell(k), body) for k, name in enumerate(name_row.cells) if name and k not in indices
    ]
    return TableColumns(
        [Column(k, name_row.cell(k), unit_row.cell(k), body, grid.labels.get(k, "")) for k in indices],
        [column for column in other_columns if all(map(_NON_TEXT_CELL.fullmatch, column.cells))],
        [" ".join(row.cells) for row in remarks],
    )


def _find_numeric_block(rows: list[Row]) -> tuple[list[int], int, int]:
    """Return the indices of the columns that mostly hold numbers, and the start and end of the slice of data rows.

    A row's *layout* is the tuple of the indices of its cells that hold numbers.
    """
    row_layouts = _numeric_column_indices(rows)
    counts_by_column = Counter[int]()
    layout_counts = Counter(row_layouts)
    for layout, count in layout_counts.items():
        if len(layout) >= 2:
            counts_by_column.update(dict.fromkeys(layout, count))
    # A column is numeric if it has over half as many numbers as the fullest one, in rows of two numbers or more.
    indices = sorted(k for k, count in counts_by_column.items() if 2 * count > max(counts_by_column.values()))
    data_layouts = {layout for layout in layout_counts if len(indices) >= 2 and set(indices[:2]) <= set(layout)}
    if not data_layouts:
        raise _no_numbers_error(rows)
    first_row = next(k for k, layout in enumerate(row_layouts) if layout in data_layouts)
    end_row = len(rows)
    if first_row and set(indices[:2]) & set(row_layouts[first_row - 1]) and not _is_setting(rows[first_row - 1]):
        first_row -= 1  # a damaged first row of data is included, so that it is reported when it is read
    while not any(re.match(r"[-+.0-9]", rows[end_row - 1].cell(k)) for k in indices[:2]):
        end_row -= 1  # remarks under the table are left out
    return indices, first_row, end_row


def _row_patterns(rows: list[Row]) -> list[str]:
    """Return each row as one string, with its cells joined by `_CELL_SEPARATOR` and every digit replaced by 1."""
    return digit_patterns(_CELL_SEPARATOR.join(row.cells) for row in rows)[: len(rows)]


def _numeric_column_indices(rows: list[Row]) -> list[tuple[int, ...]]:
    """Return, for each row, the indices of its cells that hold numbers.

    A date or a time counts only in a column where over half of the rows have one, so that a date in a title does not.
    """
    patterns = _row_patterns(rows)
    numbers_by_pattern = dict[str, dict[int, CellNumber]]()
    timestamp_counts = Counter[int]()
    for pattern, count in Counter(patterns).items():
        cells = pattern.split(_CELL_SEPARATOR)
        numbers_by_pattern[pattern] = {k: number for k, cell in enumerate(cells) if (number := parse_number(cell))}
        timestamp_counts.update({k: count for k, number in numbers_by_pattern[pattern].items() if number.is_timestamp})
    indices_by_pattern = {
        pattern: tuple(
            k for k, number in numbers.items() if not number.is_timestamp or 2 * timestamp_counts[k] > len(rows)
        )
        for pattern, numbers in numbers_by_pattern.items()
    }
    return [indices_by_pattern[pattern] for pattern in patterns]


def _no_numbers_error(rows: list[Row]) -> InputError:
    """Return the error for a table with no rows of two numbers. It names an unusable unit, if that is the cause."""
    suffixes = Counter(suffix for row in rows[:300] for cell in row.cells if (suffix := suffix_of(cell)).isalpha())
    for suffix, count in suffixes.most_common():
        if count >= 3 and not parse_number(f"1 {suffix}"):
            return TableError(
                f"its numbers are in {short_repr(suffix)}, which is not a supported unit; convert them to another"
            )
    return TableError("no rows of two numbers were found; separate the columns by commas, semicolons or tabs")


def _is_setting(row: Row) -> bool:
    """Return whether a row is a label with its value, such as `Teeth:, 40` above a table."""
    return row.cells[0].endswith((":", "="))


def _remove_padding_cells(rows: list[Row]) -> list[Row]:
    """Return the rows without their empty cells, if those only align the columns, as runs of tabs do.

    That is so if every data row has the same number of filled cells, but not all have them at the same indices.
    """
    distinct_rows = [pattern.split(_CELL_SEPARATOR) for pattern in set(_row_patterns(rows))]
    data_rows = [cells for cells in distinct_rows if sum(parse_number(cell) is not None for cell in cells) >= 2]
    filled_indices = {tuple(k for k, cell in enumerate(cells) if cell) for cells in data_rows}
    if len(filled_indices) > 1 and len(set(map(len, filled_indices))) == 1:
        return [Row(row.line, [cell for cell in row.cells if cell]) for row in rows]
    return rows


def _find_header_rows(rows_above: list[Row], column_indices: list[int], comments: list[Row]) -> tuple[Row, Row]:
    """Return the row of names and the row of units, searching upwards from the data. A missing one has no cells."""
    name_row = unit_row = Row(0, [])
    for k, row in reversed(list(enumerate(rows_above))):
        row = _align_header(row, column_indices)
        cells = [row.cell(index) for index in column_indices]
        is_comment = any(row.line == comment.line for comment in comments)
        filled_count = sum(map(bool, cells))
        if not filled_count:
            continue
        # A comment may be the header, but only if it has a name for every column and nothing after the last.
        if is_comment and (filled_count < len(column_indices) or len(row.cells) > column_indices[-1] + 1):
            continue
        is_under_names = k > 0 and all(rows_above[k - 1].cell(index) for index in column_indices[1:]) and not is_comment
        if not unit_row.cells and _are_units(cells, is_under_names):
            unit_row = row
        elif filled_count >= 2:
            name_row = row
            break
    # With no names above them, units such as `deg, rpm` serve as names too.
    return (name_row if name_row.cells else unit_row), unit_row


def _align_header(row: Row, column_indices: list[int]) -> Row:
    """Return a header row with its cells moved over the columns, if it has one for each but is padded differently."""
    names = [cell for cell in row.cells if cell]
    if len(names) != len(column_indices) or all(row.cell(k) for k in column_indices):
        return row
    return Row(
        row.line, [names[column_indices.index(k)] if k in column_indices else "" for k in range(column_indices[-1] + 1)]
    )


def _are_units(cells: list[str], is_under_names: bool) -> bool:
    """Return whether the cells of a header row are units rather than names.

    Under a row of names, it is enough that one cell is a known unit, or that all look like units, as "-" and "a/b" do.
    Elsewhere, one must be a known unit and the others must at least look like units.
    """
    is_known_unit = [bool((unit := parse_unit(cell)) and unit.quantity is not Quantity.OTHER) for cell in cells]
    looks_like_unit = [bool(re.fullmatch(r"[(\[]?(|-+|1|none|\S+/\S+|Nm?|N.m|k?W)[)\]]?", cell)) for cell in cells]
    if is_under_names and "out" not in map(str.lower, cells):  # beside "out", the word "in" does not mean inches
        return any(is_known_unit) or all(looks_like_unit)
    return any(is_known_unit) and all(
        is_known or is_plausible for is_known, is_plausible in zip(is_known_unit, looks_like_unit, strict=True)
    )
