"""The base class and the field types of everything that a user describes.

The Python API and the design file build the same frozen dataclasses, so each rule is written once. A field's annotation
carries its range, which pydantic enforces, and its label and unit.
"""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

from .base import limits
from .base.errors import InputError, did_you_mean, short_repr
from .base.formatting import format_number
from .base.units import LENGTH_UNITS, parse_unit


@dataclasses.dataclass(frozen=True)
class Display:
    """How a key is shown in the designer, in `help()` and in the manual. It goes into the field's annotation.

    label: the key's name in the designer. By default it is made from the key itself.
    unit: the unit in which a plain number is read.
    slider_range: the start, end and step of the key's slider, where the allowed range is far wider than the useful one.
    common: whether the designer shows the key at once, and not under "More".
    """

    label: str = ""
    _: dataclasses.KW_ONLY
    unit: str = ""
    slider_range: tuple[float, float, float] | None = None
    common: bool = False


def _reject_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


def _parse_length(value: object) -> object:
    """Convert text with a unit, such as "0.25 in" or "1 1/4 in", to mm. Any other value is returned as it is."""
    match = isinstance(value, str) and re.fullmatch(
        r"\s*([-+]?)(?:(\d{1,6})[ -](?=\d+/))?([\d.]{1,20}(?:/\d{1,6})?)\s*([^\d\s].*)", value
    )
    if not match:
        return value
    sign, whole, number, name = match.groups()
    if (unit := parse_unit(name)) not in LENGTH_UNITS.values() or unit is None:
        if re.match(r"[eE][-+]?\d", name):
            return value
        raise ValueError(f"its unit is not one of length; {did_you_mean(name, LENGTH_UNITS)}")
    try:
        return float((int(whole or 0) + Fraction(number)) * Fraction(str(unit.factor))) * (-1 if sign == "-" else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError('it must be a number, or text such as "0.25 in"') from None


def _reject_tiny_length(value: float) -> float:
    if 0 < value < 1e-3:
        raise ValueError("this is too small to make; use at least 0.001 mm")
    return value


_PARSE_LENGTH = BeforeValidator(_parse_length)
_DISPLAY_MM = Display(unit="mm")
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_reject_bool)]
Integer = Annotated[int, BeforeValidator(_reject_bool)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
Length = Annotated[
    Number, Field(gt=0, le=limits.MAX_LENGTH), AfterValidator(_reject_tiny_length), _PARSE_LENGTH, _DISPLAY_MM
]
NonNegative = Annotated[Number, Field(ge=0, le=limits.MAX_LENGTH)]  # in the unit of the table that it applies to
Allowance = Annotated[NonNegative, _PARSE_LENGTH, _DISPLAY_MM]
SmallAllowance = Annotated[Number, Field(ge=0, le=2), _PARSE_LENGTH, _DISPLAY_MM]  # a length of up to 2 mm
Coordinate = Annotated[Number, Field(ge=-limits.MAX_LENGTH, le=limits.MAX_LENGTH), _PARSE_LENGTH, _DISPLAY_MM]
Degrees = Annotated[Number, Field(ge=-36000, le=36000), Display(unit="°")]
Tolerance = Annotated[Number, Field(ge=limits.MIN_TOLERANCE, le=0.1), _PARSE_LENGTH, _DISPLAY_MM]
S = TypeVar("S", bound="Spec")
_CLASS_BY_KIND: dict[str, Any] = {}  # the first class to have each `kind`


class SoftDefault(float):
    """A default that gives way to a better value, such as a material's density or a drawn gear's backlash.

    The same number, if the user gives it, is a plain float and does not give way.
    """


def resolve_default(value: float, better: float | None) -> float:
    """Return `better` if `value` is only a soft default and there is a better one. Otherwise return `value`."""
    return better if isinstance(value, SoftDefault) and better is not None else float(value)


class _PlainSignature:
    """The signature that `help()` and editors show for a class: its arguments' types and units, without ranges."""

    def __get__(self, instance: object, spec_class: Any) -> inspect.Signature:
        for name, hint in field_types(spec_class).items():
            unit = field_displays(spec_class)[name].unit
            spec_class.__init__.__annotations__[name] = _format_type(hint) + f" [{unit}]" * bool(unit)
        signature = inspect.signature(spec_class.__init__)
        return signature.replace(parameters=list(signature.parameters.values())[1:])


def _format_type(hint: Any) -> str:
    """Return an annotation as short text, without its ranges and validators."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _format_type(parts[0])
    if origin in (Union, UnionType):
        return " | ".join(dict.fromkeys(map(_format_type, parts)))
    if origin is Literal:
        return " | ".join(map(repr, parts))
    if origin is Callable:
        return "Callable"
    if parts:
        return f"{origin.__name__}[{', '.join(map(_format_type, parts))}]"
    return {NoneType: "None", Ellipsis: "..."}.get(hint) or getattr(hint, "__name__", str(hint))


def docstring_entries(docstring: str) -> dict[tuple[str, ...], str]:
    """Return the entries of a docstring, such as "a, b: the semi-axes.", each under the names that it explains."""
    _, _, after_opening = inspect.cleandoc(docstring).partition("\n\n")
    entries = re.finditer(r"^(\w+(?:, \w+)*): .*(?:\n +\S.*)*", after_opening, re.MULTILINE)
    return {tuple(entry[1].split(", ")): entry[0] for entry in entries}


def _with_inherited_entries(docstring: str, base_docstring: str) -> str:
    """Add the base class's entries to a docstring, so that `help()` explains every argument.

    An entry is left out if the class explains the same arguments itself. Any example stays at the end.
    """
    explained = {name for names in docstring_entries(docstring) for name in names}
    inherited = [entry for names, entry in docstring_entries(base_docstring).items() if not explained >= set(names)]
    text, prompt, example = inspect.cleandoc(docstring).partition("\n\n>>> ")
    if inherited:
        text += ("\n" if explained else "\n\n") + "\n".join(inherited)
    return text + prompt + example


@dataclasses.dataclass(frozen=True)
class Spec:
    """An immutable description, whose fields are validated when it is made."""

    # Design-file keys that differ from the field's name.
    file_keys: ClassVar[dict[str, str]] = {}
    # A class that is one `kind` of several has a name in the designer, and the keys that it starts with there.
    label: ClassVar[str] = ""
    starting_keys: ClassVar[Mapping[str, Any]] = {}
    __signature__ = _PlainSignature()

    def __init_subclass__(cls) -> None:
        _CLASS_BY_KIND.setdefault(getattr(cls, "kind", ""), cls)
        cls.__doc__ = _with_inherited_entries(cls.__doc__ or "", cls.__mro__[1].__doc__ or "")

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not field.default and not isinstance(value, SoftDefault):
                object.__setattr__(self, field.name, validate_field(type(self), field.name, value))
        self.validate()

    def validate(self) -> None:
        """Raise InputError if the fields contradict each other. Each field has been validated on its own by then."""

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields and whatever was read from a file. Cached results may hold functions, and are left out."""
        names = {field.name for field in dataclasses.fields(self)} | {"_source"}
        return {name: value for name, value in vars(self).items() if name in names}

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        refuse_unknown_arguments(changes, {field.name: None for field in dataclasses.fields(self)})
        return dataclasses.replace(self, **changes)


def refuse_unknown_arguments(changes: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    for name in changes.keys() - known.keys():
        raise InputError(f"unknown argument '{name}'; {did_you_mean(name, known)}", code="unknown-key", about=name)


def apply_changes(spec: S, changes: Mapping[str, Any]) -> S:
    """Return a copy of a description with values changed by dotted key, such as "pitch.smoothing".

    A new `kind` changes the class, and keeps the values of the fields that both classes have.
    """
    direct = {key: value for key, value in changes.items() if "." not in key}
    for part in {key.partition(".")[0] for key in changes.keys() - direct.keys()}:
        inner = {key.partition(".")[2]: value for key, value in changes.items() if key.startswith(f"{part}.")}
        direct[part] = apply_changes(getattr(spec, part), inner)
    if "kind" not in direct:
        return spec.replace(**direct)
    new_class = _CLASS_BY_KIND[direct.pop("kind")]
    kept = {
        field.name: getattr(spec, field.name) for field in dataclasses.fields(new_class) if hasattr(spec, field.name)
    }
    return new_class(**kept | direct)


@cache
def field_types(spec_class: Any) -> dict[str, Any]:
    """Return the annotation of each field of a class, without an outer `Annotated` that holds only a `Display`."""
    annotations = get_type_hints(spec_class, include_extras=True)
    return {field.name: _strip_display(annotations[field.name]) for field in dataclasses.fields(spec_class)}


def _strip_display(hint: Any) -> Any:
    is_wrapping = get_origin(hint) is Annotated and all(isinstance(part, Display) for part in get_args(hint)[1:])
    return get_args(hint)[0] if is_wrapping else hint


@cache
def field_displays(spec_class: Any) -> dict[str, Display]:
    """Return the `Display` of each field of a class. The field's own settings override those of its type."""
    annotations = get_type_hints(spec_class, include_extras=True)
    displays = {}
    for name in field_types(spec_class):
        parts = [part for part in _walk_annotation(annotations[name]) if isinstance(part, Display)]
        settings = {key: value for part in parts for key, value in vars(part).items() if value}
        displays[name] = dataclasses.replace(Display(name.replace("_", " ").capitalize()), **settings)
    return displays


@cache
def nested_spec_fields(spec_class: Any) -> dict[str, Any]:
    """Return the fields that may hold another description, each with its class. In a design file they are tables."""
    parts = ((name, part) for name, hint in field_types(spec_class).items() for part in _walk_annotation(hint))
    return {name: part for name, part in parts if isinstance(part, type) and issubclass(part, Spec)}


def is_nested_spec(spec_class: Any, name: str) -> bool:
    """Return whether a field always holds another description, and never a plain value."""
    unions = (
        part for part in _walk_annotation(field_types(spec_class)[name]) if get_origin(part) in (Union, UnionType)
    )
    return name in nested_spec_fields(spec_class) and all(
        len(set(get_args(union)) - {NoneType}) == 1 for union in unions
    )


def _walk_annotation(hint: Any) -> Iterator[Any]:
    """Yield every part of an annotation, from the innermost to the whole."""
    for part in get_args(hint):
        yield from _walk_annotation(part)
    yield hint


@cache
def _adapter(spec_class: Any, name: str) -> TypeAdapter[Any]:
    return TypeAdapter(field_types(spec_class)[name])


def validate_field(spec_class: Any, name: str, value: object) -> object:
    """Return a field's value converted to its type, or raise InputError if it is not allowed."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    try:
        return _adapter(spec_class, name).validate_python(value)
    except ValidationError as error:
        hint = field_types(spec_class)[name]
        key = spec_class.file_keys.get(name, name)
        shown = list(value) if isinstance(value, tuple) else value
        cause, unit = _describe_validation_error(error, hint, value), field_displays(spec_class)[name].unit
        if unit and re.fullmatch(r"it must be (less|greater) than .*\d", cause):
            cause += unit if unit == "°" else f" {unit}"
        raise InputError(cause, key=key, value=short_repr(shown)) from None


def _describe_validation_error(error: ValidationError, hint: Any, value: object) -> str:
    """Turn pydantic's error into a short message for the user."""
    if get_origin(hint) is Literal:
        return did_you_mean(value, get_args(hint))
    names = next((alternative for alternative in get_args(hint) if get_origin(alternative) is Literal), None)
    takes_numbers = any(get_origin(alternative) is Annotated for alternative in get_args(hint))
    if names is not None and not (takes_numbers and re.match(r"[-+.\d]", str(value))):
        return did_you_mean(value, get_args(names))
    # A union gives one error for each alternative. The one that has the value's shape is the most useful.
    wrong_shape = ("tuple_type",) if not isinstance(value, list | tuple) else ("float_type", "int_type")
    detail = min(error.errors(), key=lambda item: item["type"] in wrong_shape)
    if detail["type"] in ("missing", "too_long"):
        return "it must be a list of two values"
    if detail["type"] == "finite_number":
        return "it must be a finite number, not NaN or infinity"
    text = detail["msg"].removeprefix("Value error, ").split(", unable")[0]
    text = re.sub(r"^(Input|String) should", "it must", text).replace("a valid tuple", "a list")
    return re.sub(r"\d[\d.]*e[-+]\d+", lambda number: format_number(float(number[0])), text)


def validate_number(name: str, value: float, low: float, high: float) -> float:
    """Return a function's argument as a float, or raise InputError unless it is a number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not low <= value <= high:
        allowed = f"{format_number(round(low, 8), 6)} to {format_number(round(high, 8), 6)}"
        raise InputError(f"it must be a number from {allowed}", key=name, value=short_repr(value))
    return float(value)


def validate_length(name: str, value: object, signed: bool = False) -> float:
    """Return a length in mm, which may be negative only if `signed`. It may be text with a unit, such as "0.02 in"."""
    lowest = -limits.MAX_LENGTH if signed else 0
    try:
        return validate_number(name, cast(float, _parse_length(value)), lowest, limits.MAX_LENGTH)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(str(error), key=name, value=short_repr(value)) from None
