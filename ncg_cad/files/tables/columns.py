"""The columns of numbers in a grid of cells, with what its header and remarks say of them."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError, brief
from ...numeric import Array
from ...units import Quantity, Unit, unit_in, unit_named
from .cells import Grid, Row, number_in


@dataclass(frozen=True, eq=False)
class Column:
    place: int  # from 0
    name: str
    unit_row: str  # its cell in a row of units under the names
    body: list[Row]

    def __str__(self) -> str:
        return f'"{self.name}"' if self.name else f"column {self.place + 1}"

    def is_called(self, pattern: str) -> bool:
        """Whether a word of its name matches. `outputSpeed`, `output_speed` and `speed2` are words apart."""
        words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)|_", " ", self.name).lower()
        return bool(re.search(rf"(?<!\w)({pattern})(?!\w)", words))

    @cached_property
    def stated_unit(self) -> tuple[Unit | None, str]:
        """Its unit, and where that was found."""
        first = number_in(self.body[0].cell(self.place))
        sources = (
            (first.unit if first else None, "after the numbers"),
            (unit_named(self.unit_row), "from the row of units"),
            (unit_in(self.name), "from the header"),
        )
        return next(((unit, where) for unit, where in sources if unit), (None, ""))

    def unit(self, quantity: Quantity) -> Unit | None:
        unit = self.stated_unit[0]
        return unit if unit and unit.quantity is quantity else None

    @cached_property
    def digits(self) -> list[str]:
        numbers = [number_in(row.cell(self.place)) for row in self.body]
        own = self.stated_unit[0]
        for row, number in zip(self.body, numbers, strict=True):
            if number is None:
                cells = [cell for cell in row.cells if cell]
                raise InputError(f"line {row.line} reads {brief(cells)}, not two numbers; correct it or remove it")
            if number.unit not in (None, own):
                raise InputError(f"line {row.line} has a unit that the first row of {self} has not; use one unit")
        return [number.digits for number in numbers if number]

    @cached_property
    def values(self) -> Array:
        return np.array([float(digits.replace(",", ".")) for digits in self.digits])

    @property
    def is_blank(self) -> bool:
        """Whether it holds nothing but zeros, as the z of a flat curve does."""
        numbers = (number_in(row.cell(self.place)) for row in self.body)
        return not any(number and float(number.digits.replace(",", ".")) for number in numbers)


def columns_of(grid: Grid) -> tuple[list[Column], list[str]]:
    """The columns that hold numbers, and the titles and comments round them."""
    rows = _aligned(grid.rows)
    numeric = [[k for k, cell in enumerate(row.cells) if number_in(cell)] for row in rows]
    counts = Counter(k for places in numeric if len(places) >= 2 for k in places)
    places = sorted(k for k, count in counts.items() if 2 * count > max(counts.values()))
    data = [k for k, found in enumerate(numeric) if len(places) >= 2 and set(places[:2]) <= set(found)]
    if not data:
        raise InputError("no rows of two numbers were found; separate the columns by commas, semicolons or tabs")
    first, end = data[0], len(rows)
    if first and set(places[:2]) & set(numeric[first - 1]) and not _is_setting(rows[first - 1]):
        first -= 1  # a damaged first row of data, which is reported when it is read
    while not any(re.match(r"[-+.0-9]", rows[end - 1].cell(k)) for k in places[:2]):
        end -= 1  # remarks under the table
    above = rows[:first] + [row for row in grid.comments if row.line < rows[first].line]
    names, units = _header(sorted(above), places, grid.comments)
    headers = [row.cells for row in (names, units) if row.cells]
    body = [row for row in rows[first:end] if row.cells not in headers]
    remarks = [row for row in (*rows[:first], *rows[end:], *grid.comments) if row.cells not in headers]
    return [Column(k, names.cell(k), units.cell(k), body) for k in places], [" ".join(row.cells) for row in remarks]


def _is_setting(row: Row) -> bool:
    """Such as `Teeth:, 40` above a table."""
    return row.cells[0].endswith((":", "="))


def _aligned(rows: list[Row]) -> list[Row]:
    """Without their empty cells, if those only pad the columns into line, as runs of tabs do."""
    data = [row.cells for row in rows if sum(number_in(cell) is not None for cell in row.cells) >= 2]
    patterns = {tuple(k for k, cell in enumerate(cells) if cell) for cells in data}
    if len(patterns) > 1 and len(set(map(len, patterns))) == 1:
        return [Row(row.line, [cell for cell in row.cells if cell]) for row in rows]
    return rows


def _header(above: list[Row], places: list[int], comments: list[Row]) -> tuple[Row, Row]:
    """The row of names and the row of units; either may be empty."""
    names = units = Row(0, [])
    for k, row in reversed(list(enumerate(above))):
        row = _over(row, places)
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


def _over(row: Row, places: list[int]) -> Row:
    """A header with its cells over the columns, if it has one for each but is padded differently."""
    words = [cell for cell in row.cells if cell]
    if len(words) != len(places) or all(row.cell(k) for k in places):
        return row
    return Row(row.line, [words[places.index(k)] if k in places else "" for k in range(places[-1] + 1)])


def _are_units(cells: list[str], is_under_names: bool) -> bool:
    """Under a row of names, one known unit is enough. Elsewhere, every cell must look like one."""
    known = [unit_named(cell) is not None for cell in cells]
    plain = [bool(re.fullmatch(r"[(\[]?(|-+|1|none|\S+/\S+|Nm?|N.m|k?W)[)\]]?", cell)) for cell in cells]
    if is_under_names and "out" not in map(str.lower, cells):
        return any(known) or all(plain)
    return any(known) and all(a or b for a, b in zip(known, plain, strict=True))
