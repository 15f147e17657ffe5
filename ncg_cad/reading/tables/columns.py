"""The columns of numbers in a grid of cells, with what its header and remarks say of them."""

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

_CELL_SEPARATOR = "\1"
_NON_TEXT_CELL = re.compile(r"|[-+.#=\d].*|nan?|n/a|null|none|inf", re.IGNORECASE)


class StatedUnit(NamedTuple):
    unit: Unit
    is_certain: bool
    source: str


@dataclass(frozen=True, eq=False)
class Column:
    index: int  # from 0
    name: str
    unit_cell: str  # its cell in a row of units under the names
    data_rows: list[Row]
    format_label: str = ""  # text that its number format shows

    def __str__(self) -> str:
        return f'"{self.name}"' if self.name else f"column {self.index + 1}"

    @cached_property
    def normalized_name(self) -> str:
        """The column's name less any unit in brackets, with `outputSpeed`, `output_speed` and `speed2` as two words."""
        name = self.name[:200]
        for note in filter(parse_unit, bracketed_texts(name)):
            name = re.sub(rf"[(\[{{]{re.escape(note)}[)\]}}]", "", name)
        name = re.sub(r"(?<!\w)1/(?=min|s\b)|\^?[-−]1\b", " ", name)
        return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)|_", " ", name).lower()

    def name_matches(self, pattern: str) -> bool:
        """Whether a word of its name matches."""
        return bool(re.search(rf"(?<!\w)({pattern})(?!\w)", self.normalized_name))

    @cached_property
    def cells(self) -> list[str]:
        return [row.cell(self.index) for row in self.data_rows]

    @cached_property
    def cell_examples(self) -> list[CellNumber | None]:
        """One example of each kind of cell, in the order in which they first appear. None stands for text."""
        return list(map(parse_number, dict.fromkeys(digit_patterns(self.cells))))

    @cached_property
    def is_timestamp(self) -> bool:
        return bool(self.cell_examples[0] and self.cell_examples[0].is_timestamp)

    @cached_property
    def stated_units(self) -> list[StatedUnit]:
        """Every unit that the file gives it. The first that fits its use counts."""
        after = next((number.unit for number in self.cell_examples if number and number.unit), None) or parse_unit(
            self.format_label
        )
        sure = (after, "after the numbers"), (parse_unit(self.unit_cell), "from the row of units")
        return [StatedUnit(unit, True, where) for unit, where in sure if unit] + [
            StatedUnit(*mention, "from the header") for mention in find_units(self.name)
        ]

    def unit(self, *quantities: Quantity) -> Unit | None:
        """The column's unit, if that may be one of those quantities."""
        for unit, is_sure, _ in self.stated_units:
            if unit.quantity in quantities:
                return unit
            if is_sure:
                break
        return None

    @property
    def certain_unit(self) -> Unit | None:
        """The first that cannot be an ordinary word."""
        return next((own.unit for own in self.stated_units if own.is_certain), None)

    def unit_source(self, unit: Unit) -> str:
        return next(own.source for own in self.stated_units if own.unit == unit)

    def refuse_uncalculated_formulas(self) -> None:
        if UNCALCULATED_FORMULA in self.cells:
            raise TableError(
                f"{self} has a formula with no stored value in row {self.data_rows[self.cells.index(UNCALCULATED_FORMULA)].line}",
                otherwise="open the workbook in a spreadsheet and save it again, so that its values are stored",
            )

    @cached_property
    def numbers_in_any_unit(self) -> list[CellNumber]:
        """The number in every cell, each with the unit that follows it there. A cell that has none is refused."""
        self.refuse_uncalculated_formulas()
        parsed = list(map(parse_number, self.cells))
        if None in parsed:
            row = self.data_rows[parsed.index(None)]
            cells = [cell for cell in row.cells if cell]
            raise TableError(
                f"line {row.line} reads {short_repr(cells)}, with no number in {self}; correct it or remove it"
            )
        return [number for number in parsed if number]

    @cached_property
    def values(self) -> Array:
        """The numbers as they are written. The column must have one unit throughout."""
        if all(number and not number.unit for number in self.cell_examples):
            self.refuse_uncalculated_formulas()
            return np.array("\n".join(self.cells).replace(",", ".").split("\n"), dtype=float)
        for row, number in zip(self.data_rows, self.numbers_in_any_unit, strict=True):
            if number.is_timestamp != self.is_timestamp or not (
                self.is_timestamp or _is_same_unit(number.unit, self.certain_unit)
            ):
                raise TableError(f"line {row.line} has a unit that the first row of {self} has not; use one unit")
        return values_of(self.numbers_in_any_unit)

    @property
    def is_all_zero(self) -> bool:
        """Whether it holds nothing but zeros, as the z of a flat curve does."""
        digits = (number.digits for number in map(parse_number, self.cells) if number)
        return UNCALCULATED_FORMULA not in self.cells and not any(float(text.replace(",", ".")) for text in digits)


def _is_same_unit(own: Unit | None, first: Unit | None) -> bool:
    return own is None or (first is not None and own[1:] == first[1:])


class TableColumns(NamedTuple):
    numeric: list[Column]
    valueless: list[Column]  # that have a name, and errors, broken numbers or nothing under it
    remarks: list[str]  # the titles and comments round them


def find_columns(grid: CellGrid) -> TableColumns:
    rows = _remove_padding_cells(grid.rows)
    places, first, end = _find_numeric_block(rows)
    above = rows[:first] + [row for row in grid.comments if row.line < rows[first].line]
    names, units = _find_header_rows(sorted(above), places, grid.comments)
    headers = [row.cells for row in (names, units) if row.cells]
    body = [row for row in rows[first:end] if row.cells not in headers]
    remarks = [row for row in (*rows[:first], *rows[end:], *grid.comments) if row.cells not in headers]
    others = [Column(k, name, units.cell(k), body) for k, name in enumerate(names.cells) if name and k not in places]
    return TableColumns(
        [Column(k, names.cell(k), units.cell(k), body, grid.labels.get(k, "")) for k in places],
        [column for column in others if all(map(_NON_TEXT_CELL.fullmatch, column.cells))],
        [" ".join(row.cells) for row in remarks],
    )


def _find_numeric_block(rows: list[Row]) -> tuple[list[int], int, int]:
    """The places of the columns that mostly hold numbers, their first row, and the row after their last."""
    numeric = _numeric_column_indices(rows)
    counts = Counter[int]()
    layouts = Counter(numeric)
    for layout, count in layouts.items():
        counts.update(dict.fromkeys(layout if len(layout) >= 2 else (), count))
    places = sorted(k for k, count in counts.items() if 2 * count > max(counts.values()))
    of_data = {layout for layout in layouts if len(places) >= 2 and set(places[:2]) <= set(layout)}
    if not of_data:
        raise _no_numbers_error(rows)
    first = next(k for k, layout in enumerate(numeric) if layout in of_data)
    end = len(rows)
    if first and set(places[:2]) & set(numeric[first - 1]) and not _is_setting(rows[first - 1]):
        first -= 1  # a damaged first row of data, which is reported when it is read
    while not any(re.match(r"[-+.0-9]", rows[end - 1].cell(k)) for k in places[:2]):
        end -= 1  # remarks under the table
    return places, first, end


def _row_patterns(rows: list[Row]) -> list[str]:
    return digit_patterns(_CELL_SEPARATOR.join(row.cells) for row in rows)[: len(rows)]


def _numeric_column_indices(rows: list[Row]) -> list[tuple[int, ...]]:
    """For each row. A date or a time counts only in a column of them, and not in a title."""
    patterns = _row_patterns(rows)
    found = dict[str, dict[int, CellNumber]]()
    clocks = Counter[int]()
    for pattern, count in Counter(patterns).items():
        cells = pattern.split(_CELL_SEPARATOR)
        found[pattern] = {k: number for k, cell in enumerate(cells) if (number := parse_number(cell))}
        clocks.update({k: count for k, number in found[pattern].items() if number.is_timestamp})
    places = {
        pattern: tuple(k for k, number in numbers.items() if not number.is_timestamp or 2 * clocks[k] > len(rows))
        for pattern, numbers in found.items()
    }
    return [places[pattern] for pattern in patterns]


def _no_numbers_error(rows: list[Row]) -> InputError:
    suffixes = Counter(suffix for row in rows[:300] for cell in row.cells if (suffix := suffix_of(cell)).isalpha())
    for suffix, count in suffixes.most_common():
        if count >= 3 and not parse_number(f"1 {suffix}"):
            return TableError(
                f"its numbers are in {short_repr(suffix)}, which is no unit that can be used; convert them"
            )
    return TableError("no rows of two numbers were found; separate the columns by commas, semicolons or tabs")


def _is_setting(row: Row) -> bool:
    """Such as `Teeth:, 40` above a table."""
    return row.cells[0].endswith((":", "="))


def _remove_padding_cells(rows: list[Row]) -> list[Row]:
    """Without their empty cells, if those only pad the columns into line, as runs of tabs do."""
    kinds = [kind.split(_CELL_SEPARATOR) for kind in set(_row_patterns(rows))]
    data = [cells for cells in kinds if sum(parse_number(cell) is not None for cell in cells) >= 2]
    patterns = {tuple(k for k, cell in enumerate(cells) if cell) for cells in data}
    if len(patterns) > 1 and len(set(map(len, patterns))) == 1:
        return [Row(row.line, [cell for cell in row.cells if cell]) for row in rows]
    return rows


def _find_header_rows(above: list[Row], places: list[int], comments: list[Row]) -> tuple[Row, Row]:
    """The row of names and the row of units; either may be empty."""
    names = units = Row(0, [])
    for k, row in reversed(list(enumerate(above))):
        row = _align_header(row, places)
        cells = [row.cell(place) for place in places]
        is_remark = any(row.line == comment.line for comment in comments)
        # A comment may be the header, if it has a name for every column and nothing else.
        if sum(map(bool, cells)) < (len(places) if is_remark else 1) or (is_remark and len(row.cells) > places[-1] + 1):
            continue
        is_under_names = k > 0 and all(above[k - 1].cell(place) for place in places[1:]) and not is_remark
        if not units.cells and _are_units(cells, is_under_names):
            units = row
        elif sum(map(bool, cells)) >= 2:
            names = row
            break
    # With no names above them, units such as `deg, rpm` serve as names too.
    return (names if names.cells else units), units


def _align_header(row: Row, places: list[int]) -> Row:
    """A header with its cells over the columns, if it has one for each but is padded differently."""
    words = [cell for cell in row.cells if cell]
    if len(words) != len(places) or all(row.cell(k) for k in places):
        return row
    return Row(row.line, [words[places.index(k)] if k in places else "" for k in range(places[-1] + 1)])


def _are_units(cells: list[str], is_under_names: bool) -> bool:
    """Under a row of names, one known unit is enough. Elsewhere, every cell must look like one."""
    known = [bool((unit := parse_unit(cell)) and unit.quantity is not Quantity.OTHER) for cell in cells]
    plain = [bool(re.fullmatch(r"[(\[]?(|-+|1|none|\S+/\S+|Nm?|N.m|k?W)[)\]]?", cell)) for cell in cells]
    if is_under_names and "out" not in map(str.lower, cells):
        return any(known) or all(plain)
    return any(known) and all(a or b for a, b in zip(known, plain, strict=True))
