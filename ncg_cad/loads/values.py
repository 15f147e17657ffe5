"""The load's column of a table, in N or N·m. A unit that is stated anywhere is applied, or is refused by its name."""

import re

import numpy as np

from ncg_cad.base.errors import TableError, short_repr
from ncg_cad.base.findings import Finding
from ncg_cad.base.load_units import parse_load_unit
from ncg_cad.base.numeric import Array
from ncg_cad.base.units import FRACTIONS, LENGTH_UNITS, Unit, bracketed_texts, parse_unit
from ncg_cad.reading.tables.column_roles import is_role_word
from ncg_cad.reading.tables.columns import Column
from ncg_cad.reading.tables.numbers import values_of

from .quantities import torque_or_force_unit

# In a unit's place, these describe the column and are no unit.
_NON_UNIT_LABELS = re.compile(
    r"|-+|\d{1,2}|[a-z]+ ?\d{1,2}|\w+(ed|al|ive|ing|less)|none|raw|set|new|old|mean|avg|max|min|peak|abs|net|rms|fit|"
    r"ref|sim|est|calc|load|target|static|dynamic|shaft|ram|cw|ccw|ist|soll|phi|theta|[φθxyz]"
)
_SCALE = re.compile(r"(?i)(?:^|[\s(\[_,])(?:[x×*/] ?10+|10 ?(?:\^|\*\*)? ?[-+]?\d|1e[-+]?\d|thousands?)(?![\d.])")
_AMBIGUOUS_UNIT_WORDS = ("n", "t", "g", "kp", "dan", "un", "tin", "gin", "int", "nin", "inn", "ing", "tm", "gm")
_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}{mark}\d{{3}}(?!\d)"


def parse_unit_key(name: str | None, wanted: Unit, against_position: bool) -> tuple[Unit | None, Unit | None]:
    """The table's `unit` key as the load's unit and the position's. One of the two is None."""
    if name and against_position and (length := parse_unit(name)) in LENGTH_UNITS.values():
        return None, length
    try:
        return torque_or_force_unit(name, wanted) if name else None, None
    except ValueError as error:
        raise TableError(f"{error}", key="unit", value=short_repr(name)) from None


def stated_load_units(column: Column) -> list[Unit]:
    """The units of force or torque that a column states: after its numbers, in a row of units, and in its name."""
    after_numbers = [number.unit.name for number in column.cell_examples if number and number.unit][:1]
    notes = [*after_numbers, column.format_label, column.unit_cell, *bracketed_texts(column.name)]
    found = (parse_load_unit(re.sub(r"(?i)^in (?!lb|oz)", "", note)) for note in notes)
    return [unit for unit in (*found, _unit_in_header(_outside_brackets(column.name))) if unit]


def _outside_brackets(name: str) -> str:
    return re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", name[:200]).strip()


def _unit_in_header(name: str) -> Unit | None:
    """The unit among a name's words, as in `force_kN`, `M/Nm`, `torqueNm` or `Torque in ft-lb`."""
    name = re.sub(r"(?i)(torque|moment|force|kraft|load)(?=[a-z])", r"\1 ", name)
    name = re.sub(r"(?i)\bin (?!lb|oz)", "", re.sub(r"(?<![\w.])\d[\d.]* ?[^\W\d]+", " ", name.replace("_", " ")))
    words = re.findall(r"[^\s,;:=/]+", name)
    for start in range(len(words)):
        for end in range(min(start + 3, len(words)), start, -1):
            text = " ".join(words[start:end])
            is_a_word = text.lower() in _AMBIGUOUS_UNIT_WORDS and not (start and end == len(words)) and text != "N"
            if (unit := parse_load_unit(text)) and not is_a_word and (start or text not in ("T", "M")):
                is_per_something = re.search(rf"{re.escape(words[end - 1])} ?(/|per\b)", name)
                return None if is_per_something else unit
    return None


def read_load_values(
    file: str, column: Column, remarks: list[str], wanted: Unit, given: Unit | None
) -> tuple[Array, Unit, list[Finding]]:
    """The values in N or N·m, the unit in which they were written, and any doubt about that unit."""
    stated = stated_load_units(column)
    if not given:
        _refuse_other_units(column, stated, wanted)
    remarked, mentioned = _units_in_remarks(remarks)
    if not (given or stated) and len({(unit.quantity, unit.factor) for unit in remarked}) > 1:
        remarked = [unit for unit in remarked if unit.quantity is wanted.quantity] or remarked
        if len({unit.factor for unit in remarked}) > 1:
            names = " and ".join(unit.name for unit in remarked)
            raise TableError(f"its remarks name {names}, and {column} states no unit", otherwise=_unit_key_hint(wanted))
    unit = given or _require_load_unit([*stated, *remarked, wanted][0].name, wanted, column)
    others = [
        other for other in (*stated, *remarked) if other.quantity is unit.quantity and other.factor != unit.factor
    ]
    doubts = [
        Finding.from_facts("units-differ", file=file, column=str(column), used=unit.name, other=o.name) for o in others
    ]
    if not (given or stated or remarked):
        unsure = [other.name for other in mentioned if other.quantity is unit.quantity and other.factor != 1]
        unsure += [note for note in _unit_labels(column) if not _is_description(note)]
        doubts += [Finding.from_facts("load-unit-assumed", file=file, mentions=text, used=unit.name) for text in unsure]
    return _values_in_si(column, unit, wanted, is_overridden=bool(given)), unit, doubts[:1]


def _unit_key_hint(wanted: Unit) -> str:
    return f'convert it to {wanted.name}, or say what it is in with the table\'s key, as in unit = "{wanted.name}"'


def _require_load_unit(name: str, wanted: Unit, column: Column) -> Unit:
    try:
        return torque_or_force_unit(name, wanted)
    except ValueError as error:
        raise TableError(f"{column} is in {name}, but {error}") from None


def _unit_labels(column: Column) -> list[str]:
    """The texts that stand where a column's unit would."""
    return [note.strip("()[] ") for note in (column.format_label, column.unit_cell, *bracketed_texts(column.name))]


def _is_description(note: str) -> bool:
    return bool(_NON_UNIT_LABELS.fullmatch(note.lower())) or (len(note) > 1 and is_role_word(note))


def _refuse_other_units(column: Column, stated: list[Unit], wanted: Unit) -> None:
    """Refuse a scale such as `x1000`, a unit of something else, and an unknown word in the unit's place."""
    if scale := _SCALE.search(f"{column.name} {column.unit_cell}"):
        cause = f"{column} is scaled by {scale[0].strip(' ([_,')}, which cannot be applied"
        raise TableError(cause, otherwise=_unit_key_hint(wanted))
    if stated:
        return
    unknown = [
        note for note in _unit_labels(column) if not _is_description(note) and (" " not in note or _has_unit(note))
    ]
    unknown += re.findall(
        r"(?i)(?:[\s_,/]|^)(tons?|\w{0,2}n ?[-.·]?m? ?/ ?\w+|mnm?|psi|mv|v)$", _outside_brackets(column.name)
    )
    if other := column.certain_unit:
        unknown.append("%" if other == FRACTIONS else other.name)
    if unknown:
        _require_load_unit(unknown[0], wanted, column)


def _has_unit(note: str) -> bool:
    return any(parse_load_unit(word) or word.lower() in ("ton", "tons") for word in re.split(r"[\s,/]+", note))


def _units_in_remarks(remarks: list[str]) -> tuple[list[Unit], list[Unit]]:
    """The units that titles and comments give the table, and those that only follow a number, as in `20 kN cell`."""
    remarked, mentioned = [], []
    for line in remarks[:200]:
        if tons := re.search(r"(?i)(?:\bin |[(\[:=] ?)((?:short |long |us )?tons?)\b", line):
            raise TableError(f"a remark says that it is in {tons[1]}, which may be short tons, long tons or tonnes; "
                             "write kN, lbf or tonnes there")  # fmt: skip
        words = list(re.finditer(r"(?:[^\W\d_]|[·⋅*.-](?=[^\W\d_]))+", line[:500]))
        start = 0
        while start < len(words):
            runs = (
                (end, line[words[start].start() : words[end].end()]) for end in (start + 1, start) if end < len(words)
            )
            end, text = next(((end, text) for end, text in runs if _is_unit_in_prose(text)), (start, ""))
            before = line[: words[start].start()]
            after = line[words[end].end() :]
            is_announced = re.search(r"(?i)(\bin|\bunits?|[(\[:=,/])\s*$", before) and not re.match(r"\s*[=:]", after)
            if (unit := parse_load_unit(text)) and not re.match(r"\s*/\s*(mm|m|rad|deg|in)\b", after):
                if re.search(r"\d[ -]?$", before):
                    mentioned.append(unit)
                elif is_announced or text.lower() not in _AMBIGUOUS_UNIT_WORDS:
                    remarked.append(unit)
            start = end + 1
    return remarked, mentioned


def _is_unit_in_prose(text: str) -> bool:
    """In a sentence, `in kN` is kN, and is not inches times kN."""
    return bool(parse_load_unit(text)) and not re.match(r"(?i)in (?!lb|oz)|in lbf?s?$", text)


def _values_in_si(column: Column, unit: Unit, wanted: Unit, is_overridden: bool) -> Array:
    """A cell may have a unit of its own. The other cells are in the column's `unit`."""
    of_cells = {number.unit for number in column.cell_examples if number}
    if len(of_cells - {None}) < 2 or is_overridden:
        return unit.factor * column.values
    numbers = column.numbers_in_any_unit
    values = values_of(numbers)
    if bare := [
        row.line
        for row, number, value in zip(column.data_rows, numbers, values, strict=True)
        if value and not number.unit
    ]:
        raise TableError(f"line {bare[0]} has no unit, where other lines have different ones; add it")
    sizes = {
        cell_unit: _require_load_unit(cell_unit.name, wanted, column).factor for cell_unit in of_cells if cell_unit
    }
    return values * np.array([sizes[number.unit] if number.unit else 0.0 for number in numbers])


def thousands_separator_findings(file: str, columns: list[Column], delimiter: str) -> list[Finding]:
    """Refuse numbers such as 12,000 that may be a thousand times what they are read as, or warn of them.

    Semicolons go with decimal commas, so between them it is a point that may mark the thousands.
    """
    for mark in ",." if delimiter == ";" else ",":
        cells = [cell for column in columns if not column.is_timestamp for cell in column.cells if mark in cell]
        if not cells or not all(re.match(_THOUSANDS.format(mark=re.escape(mark)), cell) for cell in cells):
            continue
        column = next(column for column in columns if cells[-1] in column.cells)
        has_hundreds = any(re.fullmatch(r"[-+]?\d{3}(?![\d.,]).*", cell) for cell in column.cells)
        if has_hundreds or delimiter in (",", ""):
            raise TableError(
                f"the {'comma' if mark == ',' else 'point'} in {cells[-1]} may mark thousands or decimals; "
                "write the numbers without a mark for the thousands, and with another count of decimals than three"
            )
        if delimiter != ";" or mark == ".":
            return [Finding.from_facts("thousands-or-decimals", file=file, number=cells[-1])]
    return []


def refuse_split_numbers(columns: list[Column], delimiter: str) -> None:
    """Between commas, a number such as 1,250 falls into two cells, and leaves its row longer than the others."""
    rows = columns[0].data_rows
    named = [column.index + 1 for column in columns if column.name]
    usual = max(min(len(row.cells) for row in rows), *named, 0)
    for row in rows if delimiter == "," else ():
        if len(row.cells) > usual and any(re.fullmatch(r"\d{3}(\.\d*)?", cell) for cell in row.cells[usual:]):
            raise TableError(
                f"line {row.line} reads {','.join(row.cells)}, with more cells than the table has columns",
                otherwise="if a comma marks the thousands there, remove it",
            )
