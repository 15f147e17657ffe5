"""The reading of what is typed into a field.

A text is taken apart in each way that a person might mean it, such as "20,25" as one number or as two. The design
file's own reader then judges each reading, with its units and its ranges. If more than one passes, the user is asked.
"""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any

import pydantic

from ncg_cad.api.design_file.overrides import parse_value
from ncg_cad.api.design_file.reader import with_plain_spaces
from ncg_cad.base.errors import InputError, short_repr
from ncg_cad.base.formatting import format_number
from ncg_cad.base.units import Quantity, parse_unit
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.spec import Display, Length, Number, Spec, validate_field

from .keys import Field, Table, find_field, flatten

_NUMBER_AND_UNIT = re.compile(
    r"(?P<number>[-+]?(?:\d[\d.,]*(?:[ ']\d{3}(?![\d/])[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d+)?)(.*)"
)
# What may follow a number and is not a formula: the rest of a fraction, and a unit of one or two words.
_UNIT = re.compile(r"(?:-?\d*/\d+)?\s*[^\d\s,;+*/(-][^\s+(]*(?: [a-z]+)?")
# The ways of writing two values. The first is certain, and the second may also be a part of a single number.
_LIST_SEPARATORS = (
    re.compile(r"\s*(?:;|,\s|\bto\b|\band\b|\bby\b|×|\.\.+|…|(?<=[\d\s\"m])[xX*](?=[\s\d]))\s*"),
    re.compile(r"(?<=[\d°])(?:\s*[-–:]\s*(?=\d)|\s+(?=[-\d])|,(?=[-\d]))"),
)
_MAX_LIST_LENGTH = 3
_MAX_NUMBER_TEXT = 100  # characters; a longer text is a formula or a list of points


@dataclass(frozen=True)
class MainValues(Spec):
    """The types of those fields of the page that are not keys of a design file."""

    size: Annotated[Length, Display("Overall size")]
    speed_range: Annotated[Number, pydantic.Field(ge=1, le=1000), Display("Fastest to slowest", unit="×")]
    bores: Length | tuple[Length, Length]
    dwell: Annotated[Number, pydantic.Field(ge=1, le=359), Display("Stands still for", unit="°")]
    stroke: Length
    box: Length | tuple[Length, Length] | tuple[Length, Length, Length]


class RefusedText(InputError):
    """A field's text cannot be read. If it could mean several things, `options` has a text for each that is clear."""

    options: tuple[str, ...] = ()


def read_text(field: Field, text: str) -> Any:
    """Return the value that a field's text stands for, as it goes into the design file. Raise RefusedText if none."""
    text = with_plain_spaces(text).strip()
    text = text.lstrip("Øø⌀ ") if field.display.unit == "mm" else text
    if field == (Stage, "turns"):  # "3 to 1" and "3" both mean "3:1".
        text = re.sub(r"^[\d.]+$", r"\g<0>:1", re.sub(r"\s+to\s+", ":", text.replace(",", ".")))
    readings = list(_readings(field, text.replace("−", "-")))
    errors, accepted = [], {}
    for reading in readings:
        try:
            accepted[repr(validate_field(field.spec_class, field.name, reading))] = reading
        except InputError as error:
            errors.append(error)
    if len(accepted) > 1:
        refusal = RefusedText(f"{short_repr(text)} can be read in more than one way; which do you mean?")
        refusal.options = tuple(map(format_value, accepted.values()))
        raise refusal
    if accepted:
        return accepted.popitem()[1]
    if readings and isinstance(readings[0], dict):  # A table is judged when the whole design is read.
        return readings[0]
    try:
        validate_field(field.spec_class, field.name, text)
    except InputError as error:
        raise RefusedText(f"{short_repr(text)} cannot be used: {_best_cause([*errors, error])}") from None
    return text


def read_main_value(name: str, text: str) -> Any:
    """Return a text as one of the `MainValues`, converted to its unit."""
    return validate_field(MainValues, name, read_text(Field(MainValues, name), text))


def plain_numbers(tables: Table) -> dict[str, float]:
    """Return each value of a design that is text with a unit, such as "1 cm", as a number in its field's unit."""
    numbers = {}
    for key, value in flatten(tables).items():
        with suppress(InputError):
            field = find_field(tables, key) if isinstance(value, str) else None
            if field and field.display.unit and isinstance(number := validate_field(*field, value), float):
                numbers[key] = number
    return numbers


def format_value(value: object) -> str:
    """Return a design's value as a field shows it, in a form that can be typed back."""
    if isinstance(value, list | tuple) and all(isinstance(item, int | float | str) for item in value):
        return ", ".join(map(format_value, value))
    if isinstance(value, float):
        return format_number(value, 12)
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _best_cause(errors: list[InputError]) -> str:
    """Return the cause of the first error that is about a value, and not only about its having the wrong type."""
    about_type = re.compile(r"it must be a (valid|list)")
    return min((error.cause for error in errors), key=lambda cause: bool(about_type.match(cause)))


def _readings(field: Field, text: str) -> Iterator[Any]:
    """Yield each value that a text might stand for, other than the text itself. The likeliest comes first."""
    if text in ("true", "false") or text.startswith(("[", "{")):
        for literal in (text, f"[{text}]"):  # Rows of points may come without the outer brackets.
            if not isinstance(value := parse_value("", literal), str):
                yield value
                return
    if len(text) > _MAX_NUMBER_TEXT:
        return
    yield from _number_readings(field, text)
    # In a field that is labelled for one shaft, "6,35" is one diameter.
    for separator in _LIST_SEPARATORS[: 1 if field.name == "bores" else None]:
        if 2 <= len(parts := separator.split(text)) <= _MAX_LIST_LENGTH and all(parts):
            # A unit at the end holds for all parts, as in "12 x 8 in".
            unit = re.sub(r"^[-+\d.,/\s]*", "", parts[-1]) if parts[-1][0] in "-+.0123456789" else ""
            parts = [f"{part} {unit}" if part[-1].isdigit() else part for part in parts]
            yield from map(list, product(*(list(_number_readings(field, part)) or [part.strip()] for part in parts)))
            return


def _number_readings(field: Field, text: str) -> Iterator[int | float | str]:
    """Yield each reading of a number with or without a unit. There are none if the text is anything else.

    A unit that the design file reads stays in the text, as in "12 kN", so that the file shows what was typed.
    """
    if not (match := _NUMBER_AND_UNIT.fullmatch(text.strip())):
        return
    rest = match[2].strip()
    for number in _plain_numbers(match["number"], may_group_with_points=field.spec_class is Load):
        if (converted := _in_unit_of_field(number, rest, field.display.unit)) is not None:
            yield int(converted) if converted.is_integer() and abs(converted) < 1e15 else converted
        elif field.display.unit and _UNIT.fullmatch(rest):
            yield f"{format_number(number, 12)}{'' if rest[0] in '/-' else ' '}{rest}"


def _plain_numbers(digits: str, may_group_with_points: bool) -> list[float]:
    """Return the numbers that some digits may stand for, since a comma may mark either decimals or thousands.

    With `may_group_with_points`, so may the point of a number such as 12.000, whose last zero would be needless.
    """
    digits = re.sub(r"[ ']", "", digits)
    spellings = [digits.replace(",", ".")]
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits):
        spellings.insert(0, digits.replace(",", ""))
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*|[-+]?[1-9]\d{0,2}(\.\d{3}){2,}", digits) or (
        may_group_with_points and re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", digits)
    ):
        spellings.insert(0, digits.replace(".", "").replace(",", "."))
    numbers = []
    for spelling in spellings:
        with suppress(ValueError):
            numbers.append(float(spelling))
    return numbers


def _in_unit_of_field(number: float, rest: str, field_unit: str) -> float | None:
    """Return a number that is followed by `rest` as a plain number in a field's unit, or None to leave it as text."""
    if fraction := re.fullmatch(r"[/:]\s*([1-9]\d{0,5}(?:\.\d+)?)\s*(.*)", rest):
        is_ratio = rest[0] == ":"
        if is_ratio and field_unit != "×":
            return None
        return _in_unit_of_field(round(number / float(fraction[1]), 9), fraction[2], field_unit)
    if rest in ("", field_unit) or (field_unit == "×" and rest in ("x", "times")):
        return number
    if rest == "%" and field_unit in ("", "of a cycle"):
        return round(number / 100, 9)
    unit = parse_unit(rest.replace("º", "°"))
    if unit and unit.quantity is Quantity.ANGLE and field_unit in ("°", "of a cycle"):
        return round(math.degrees(number * unit.factor) / (1 if field_unit == "°" else 360), 6)
    return None
