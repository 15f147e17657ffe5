"""Reading the load column of a table in N or N·m. A unit that is stated anywhere is applied, or is refused by name.

`si_unit` is N for a force and N·m for a torque. The remarks are the titles and comments round the table.
"""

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

# Labels that may stand where a unit would, as in `torque (measured)`, but only describe the column.
_NON_UNIT_LABELS = re.compile(
    r"|-+|\d{1,2}|[a-z]+ ?\d{1,2}|\w+(ed|al|ive|ing|less)|none|raw|set|new|old|mean|avg|max|min|peak|abs|net|rms|fit|"
    r"ref|sim|est|calc|load|target|static|dynamic|shaft|ram|cw|ccw|ist|soll|phi|theta|[φθxyz]"
)
# A scale factor in a header, such as `x1000`, `10^3`, `1e3` or `thousands`.
_SCALE = re.compile(r"(?i)(?:^|[\s(\[_,])(?:[x×*/] ?10+|10 ?(?:\^|\*\*)? ?[-+]?\d|1e[-+]?\d|thousands?)(?![\d.])")
# Spellings of units that may just as well be ordinary words or symbols.
_AMBIGUOUS_UNIT_WORDS = ("n", "t", "g", "kp", "dan", "un", "tin", "gin", "int", "nin", "inn", "ing", "tm", "gm")
# A template for the pattern of a number such as 12,000, which has exactly three digits after its `mark`.
_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}{mark}\d{{3}}(?!\d)"


def parse_unit_key(name: str | None, si_unit: Unit, against_position: bool) -> tuple[Unit | None, Unit | None]:
    """Return a table's `unit` key as (the load's unit, the position's unit), of which at least one is None.

    The key may be a unit of length only if the load is given against a position.
    """
    if name and against_position and (length_unit := parse_unit(name)) in LENGTH_UNITS.values():
        return None, length_unit
    try:
        return torque_or_force_unit(name, si_unit) if name else None, None
    except ValueError as error:
        raise TableError(f"{error}", key="unit", value=short_repr(name)) from None


def stated_load_units(column: Column) -> list[Unit]:
    """Return the units of force or torque that a column states, in their order of precedence.

    They may stand after its numbers, in its number format, in a row of units, or in its name.
    """
    cell_units = [number.unit.name for number in column.cell_examples if number and number.unit][:1]
    labels = [*cell_units, column.format_label, column.unit_cell, *bracketed_texts(column.name)]
    # A leading "in" is the preposition, unless it is the inch of `in lb` or `in oz`.
    label_units = (parse_load_unit(re.sub(r"(?i)^in (?!lb|oz)", "", label)) for label in labels)
    return [unit for unit in (*label_units, _unit_in_header(_outside_brackets(column.name))) if unit]


def _outside_brackets(name: str) -> str:
    """Return a column's name without the parts that are in brackets."""
    return re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", name[:200]).strip()


def _unit_in_header(name: str) -> Unit | None:
    """Return the unit among a header's words, as in `force_kN`, `M/Nm`, `torqueNm` or `Torque in ft-lb`, or None.

    A quotient such as `N/mm` gives None, since it is no load.
    """
    # Part the unit from a word that it is joined to. Then drop quantities such as `20 kN`, and the preposition "in".
    name = re.sub(r"(?i)(torque|moment|force|kraft|load)(?=[a-z])", r"\1 ", name)
    name = re.sub(r"(?i)\bin (?!lb|oz)", "", re.sub(r"(?<![\w.])\d[\d.]* ?[^\W\d]+", " ", name.replace("_", " ")))
    words = re.findall(r"[^\s,;:=/]+", name)
    # Try each run of up to three words, longest first.
    for start in range(len(words)):
        for end in range(min(start + 3, len(words)), start, -1):
            text = " ".join(words[start:end])
            # An ambiguous spelling other than N is a unit only at the end of a longer name.
            is_ordinary_word = (
                text.lower() in _AMBIGUOUS_UNIT_WORDS and not (start and end == len(words)) and text != "N"
            )
            # A leading T or M is the symbol of a torque.
            if (unit := parse_load_unit(text)) and not is_ordinary_word and (start or text not in ("T", "M")):
                is_quotient = re.search(rf"{re.escape(words[end - 1])} ?(/|per\b)", name)
                return None if is_quotient else unit
    return None


def read_load_values(
    file: str, column: Column, remarks: list[str], si_unit: Unit, user_unit: Unit | None
) -> tuple[Array, Unit, list[Finding]]:
    """Return a column's loads in N or N·m, the unit in which they were written, and at most one warning about it.

    That unit is `user_unit`, from the table's `unit` key, if there is one. Otherwise it is the first that the column
    states, or else the one that the remarks give, or else `si_unit`. `file` is the table's name in messages.
    """
    column_units = stated_load_units(column)
    if not user_unit:
        _refuse_other_units(column, column_units, si_unit)
    remark_units, mentioned_units = _units_in_remarks(remarks)
    # If the remarks must decide and name several units, only those of the right quantity count, and they must agree.
    if not (user_unit or column_units) and len({(unit.quantity, unit.factor) for unit in remark_units}) > 1:
        remark_units = [unit for unit in remark_units if unit.quantity is si_unit.quantity] or remark_units
        if len({unit.factor for unit in remark_units}) > 1:
            names = " and ".join(unit.name for unit in remark_units)
            raise TableError(
                f"the table's titles or comments name {names}, and {column} states no unit",
                otherwise=_unit_key_hint(si_unit),
            )
    unit = user_unit or _require_load_unit([*column_units, *remark_units, si_unit][0].name, si_unit, column)
    conflicting_units = [
        other
        for other in (*column_units, *remark_units)
        if other.quantity is unit.quantity and other.factor != unit.factor
    ]
    findings = [
        Finding.from_facts("units-differ", file=file, column=str(column), used=unit.name, other=other.name)
        for other in conflicting_units
    ]
    if not (user_unit or column_units or remark_units):
        hints = [other.name for other in mentioned_units if other.quantity is unit.quantity and other.factor != 1]
        hints += [label for label in _unit_labels(column) if not _is_description(label)]
        findings += [
            Finding.from_facts("load-unit-assumed", file=file, mentions=hint, used=unit.name) for hint in hints
        ]
    return _values_in_si(column, unit, si_unit, is_overridden=bool(user_unit)), unit, findings[:1]


def _unit_key_hint(si_unit: Unit) -> str:
    """Return the way out that an error offers for a column whose unit cannot be settled."""
    return f'convert it to {si_unit.name}, or say what it is in with the table\'s key, as in unit = "{si_unit.name}"'


def _require_load_unit(name: str, si_unit: Unit, column: Column) -> Unit:
    """Return the unit with this name, or raise a TableError about the column if it is not a unit of the load."""
    try:
        return torque_or_force_unit(name, si_unit)
    except ValueError as error:
        raise TableError(f"{column} is in {name}, but {error}") from None


def _unit_labels(column: Column) -> list[str]:
    """Return the texts that stand where a column's unit would: in its number format, its unit cell, and brackets."""
    return [label.strip("()[] ") for label in (column.format_label, column.unit_cell, *bracketed_texts(column.name))]


def _is_description(label: str) -> bool:
    """Return whether a label in a unit's place is empty or only describes the column, as "measured" or "peak" does."""
    return bool(_NON_UNIT_LABELS.fullmatch(label.lower())) or (len(label) > 1 and is_role_word(label))


def _refuse_other_units(column: Column, column_units: list[Unit], si_unit: Unit) -> None:
    """Raise TableError for a scale such as `x1000`, a unit of something else, or an unknown word in the unit's place.

    `column_units` are the units of load that the column states. If it has any, only a scale is refused.
    """
    if scale := _SCALE.search(f"{column.name} {column.unit_cell}"):
        cause = f"{column} is scaled by {scale[0].strip(' ([_,')}, which cannot be applied"
        raise TableError(cause, otherwise=_unit_key_hint(si_unit))
    if column_units:
        return
    # A label of several words is taken as a comment, unless one of them is a unit.
    suspect_units = [
        label for label in _unit_labels(column) if not _is_description(label) and (" " not in label or _has_unit(label))
    ]
    # The name may also end, without brackets, in tons, a quotient such as N/mm, a pressure or a sensor's voltage.
    suspect_units += re.findall(
        r"(?i)(?:[\s_,/]|^)(tons?|\w{0,2}n ?[-.·]?m? ?/ ?\w+|mnm?|psi|mv|v)$", _outside_brackets(column.name)
    )
    if other_unit := column.certain_unit:
        suspect_units.append("%" if other_unit == FRACTIONS else other_unit.name)
    if suspect_units:
        _require_load_unit(suspect_units[0], si_unit, column)


def _has_unit(label: str) -> bool:
    """Return whether any word of a label is a unit of force or torque, or is "ton" or "tons"."""
    return any(parse_load_unit(word) or word.lower() in ("ton", "tons") for word in re.split(r"[\s,/]+", label))


def _units_in_remarks(remarks: list[str]) -> tuple[list[Unit], list[Unit]]:
    """Return the units of load that the remarks give the table, and those that they only mention after a number.

    `forces in kN` is of the first kind, and `20 kN cell` of the second. Raise TableError if the table is in "tons".
    """
    remark_units, mentioned_units = [], []
    for line in remarks[:200]:
        if tons := re.search(r"(?i)(?:\bin |[(\[:=] ?)((?:short |long |us )?tons?)\b", line):
            raise TableError(
                f"a title or comment says that the load is in {tons[1]}, which may be short tons, long tons or tonnes; "
                "write kN, lbf or tonnes there"
            )
        words = list(re.finditer(r"(?:[^\W\d_]|[·⋅*.-](?=[^\W\d_]))+", line[:500]))
        start = 0
        while start < len(words):
            # Try this word together with the next, as in `N m`, and then alone.
            candidates = (
                (end, line[words[start].start() : words[end].end()]) for end in (start + 1, start) if end < len(words)
            )
            end, text = next(((end, text) for end, text in candidates if _is_unit_in_prose(text)), (start, ""))
            text_before = line[: words[start].start()]
            text_after = line[words[end].end() :]
            # An ambiguous spelling counts only after "in", "unit" or punctuation, and not as a variable, as in `n = 5`.
            is_announced = re.search(r"(?i)(\bin|\bunits?|[(\[:=,/])\s*$", text_before) and not re.match(
                r"\s*[=:]", text_after
            )
            # A quotient such as N/mm is a stiffness, and no load.
            if (unit := parse_load_unit(text)) and not re.match(r"\s*/\s*(mm|m|rad|deg|in)\b", text_after):
                if re.search(r"\d[ -]?$", text_before):
                    mentioned_units.append(unit)
                elif is_announced or text.lower() not in _AMBIGUOUS_UNIT_WORDS:
                    remark_units.append(unit)
            start = end + 1
    return remark_units, mentioned_units


def _is_unit_in_prose(text: str) -> bool:
    """Return whether words from a sentence are a unit of load. `in kN` is not one, since its "in" is not the inch."""
    return bool(parse_load_unit(text)) and not re.match(r"(?i)in (?!lb|oz)|in lbf?s?$", text)


def _values_in_si(column: Column, unit: Unit, si_unit: Unit, is_overridden: bool) -> Array:
    """Return a column's values, which are written in `unit`, in N or N·m.

    If the cells have differing units after their numbers, each is converted by its unit, and only a zero may lack one.
    `is_overridden` says that `unit` is the user's key, which then applies to all cells.
    """
    cell_units = {number.unit for number in column.cell_examples if number}
    if len(cell_units - {None}) < 2 or is_overridden:
        return unit.factor * column.values
    numbers = column.numbers_in_any_unit
    values = values_of(numbers)
    if lines_without_unit := [
        row.line
        for row, number, value in zip(column.data_rows, numbers, values, strict=True)
        if value and not number.unit
    ]:
        raise TableError(
            f"line {lines_without_unit[0]} has no unit, and the other lines have differing units; add its unit"
        )
    factors = {
        cell_unit: _require_load_unit(cell_unit.name, si_unit, column).factor for cell_unit in cell_units if cell_unit
    }
    return values * np.array([factors[number.unit] if number.unit else 0.0 for number in numbers])


def thousands_separator_findings(file: str, columns: list[Column], delimiter: str) -> list[Finding]:
    """Return a warning, or raise TableError, if numbers such as 12,000 may be a thousand times what they are read as.

    That is suspected if every cell that has the mark has exactly three digits after it. `delimiter` parts the table's
    cells. Semicolons go with decimal commas, so between them a point may mark the thousands too.
    """
    marks = (",", ".") if delimiter == ";" else (",",)
    for mark in marks:
        marked_cells = [cell for column in columns if not column.is_timestamp for cell in column.cells if mark in cell]
        if not marked_cells or not all(
            re.match(_THOUSANDS.format(mark=re.escape(mark)), cell) for cell in marked_cells
        ):
            continue
        column = next(column for column in columns if marked_cells[-1] in column.cells)
        # A plain 950 beside 1,050 makes it likely that the mark is for thousands.
        has_hundreds = any(re.fullmatch(r"[-+]?\d{3}(?![\d.,]).*", cell) for cell in column.cells)
        if has_hundreds or delimiter in (",", ""):
            raise TableError(
                f"the {'comma' if mark == ',' else 'point'} in {marked_cells[-1]} may mark thousands or decimals; "
                "write the numbers with no mark for the thousands, and with more or fewer than three decimals"
            )
        if delimiter != ";" or mark == ".":
            return [Finding.from_facts("thousands-or-decimals", file=file, number=marked_cells[-1])]
    return []


def refuse_split_numbers(columns: list[Column], delimiter: str) -> None:
    """Raise TableError if a number such as 1,250 seems to have been split into two cells of a comma-separated table.

    Such a row is longer than the others, and has an extra cell of three digits.
    """
    if delimiter != ",":
        return
    rows = columns[0].data_rows
    named_column_numbers = [column.index + 1 for column in columns if column.name]
    column_count = max(min(len(row.cells) for row in rows), *named_column_numbers, 0)
    for row in rows:
        if len(row.cells) > column_count and any(
            re.fullmatch(r"\d{3}(\.\d*)?", cell) for cell in row.cells[column_count:]
        ):
            raise TableError(
                f"line {row.line} reads {','.join(row.cells)}, with more cells than the table has columns",
                otherwise="if a comma marks the thousands there, remove it",
            )
