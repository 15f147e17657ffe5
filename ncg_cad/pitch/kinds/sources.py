"""The keys that say where a curve's data is, and how to read it."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictInt, StrictStr

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, did_you_mean, errors_under_key
from ncg_cad.base.units import LENGTH_UNITS, Unit, parse_unit
from ncg_cad.pitch.curves import PitchCurve
from ncg_cad.reading.drawings.drawing import (
    PICTURE_AND_SOLID_SUFFIXES,
    PICTURE_FORMATS,
    SOLID_FORMATS,
    VECTOR_SUFFIXES,
    Drawing,
    read_drawing,
    read_picture_or_solid,
)
from ncg_cad.reading.tables.column_roles import TableKind
from ncg_cad.reading.tables.reader import read_table
from ncg_cad.reading.tables.table import Table, table_from_points
from ncg_cad.reading.text import format_of
from ncg_cad.spec import Number


def _validate_length_unit(name: str) -> str:
    if parse_unit(name) not in LENGTH_UNITS.values():
        raise ValueError(f"is not a unit of length; {did_you_mean(name, LENGTH_UNITS)}")
    return name


Points = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=limits.MAX_POINTS)]
NameOrNumber = StrictStr | StrictInt
LengthUnit = Annotated[str, AfterValidator(_validate_length_unit)]


def load_table(keys: Any, wanted: TableKind) -> Table:
    """`keys` is any description that has those of a table: file or points, unit, columns and sheet."""
    unit = parse_unit(keys.unit) if keys.unit else None
    if keys.file is not None:
        with errors_under_key("file"):
            return read_table(keys.file, wanted, unit, keys.columns, keys.sheet)
    refuse_keys(keys, "columns", "sheet", because="belongs to a table in a `file`")
    with errors_under_key("points"):
        return table_from_points(keys.points or (), wanted, unit)


def load_drawing(keys: Any, may_cross: bool = False, has_teeth: bool = False) -> Drawing:
    """`keys` has those of a table, and layer, id and size."""
    if (keys.file is None) == (keys.points is None):
        raise InputError("give exactly one of file and points", code="keys-conflict", key="file")
    drawing = _load_unscaled_drawing(keys, may_cross, has_teeth)
    return drawing.scaled_to(keys.size) if keys.size else drawing


def _load_unscaled_drawing(keys: Any, may_cross: bool, has_teeth: bool) -> Drawing:
    unit = parse_unit(keys.unit) if keys.unit else None
    kind = keys.file and format_of(keys.file)
    if kind in PICTURE_FORMATS + SOLID_FORMATS:
        refuse_keys(keys, "columns", "sheet", "layer", "id", because="does not apply to a picture or a solid")
        with errors_under_key("file"):
            return read_picture_or_solid(keys.file, kind, unit)
    if keys.file is not None and keys.file.suffix.lower() in VECTOR_SUFFIXES:
        refuse_keys(keys, "columns", "sheet", because="belongs to a table, not to a drawing")
        with errors_under_key("file"):
            return read_drawing(keys.file, unit, keys.layer, keys.id, may_cross, has_teeth)
    if not kind and keys.file and keys.file.suffix.lower() in PICTURE_AND_SOLID_SUFFIXES and keys.file.is_file():
        raise InputError(f"{keys.file} is cut short, or is not what its name says; save it again", key="file")
    refuse_keys(keys, "layer", "id", because="belongs to a DXF or SVG drawing")
    table = load_table(keys, "outline")
    with errors_under_key("points" if keys.file is None else "file"):
        return Drawing.from_table(table)


def refuse_keys(keys: Any, *names: str, because: str) -> None:
    """Keys that would have no effect are not passed over in silence."""
    for name in names:
        if getattr(keys, name) not in (None, "auto"):
            raise InputError(f"{because}; leave it out", code="keys-conflict", key=name)


@dataclass(frozen=True, kw_only=True)
class DataCurve(PitchCurve):
    """A curve that may come from a file or from points.

    stepped: a jump in the radius is a step face, as on a nautilus gear.
    """

    unit: LengthUnit | None = None
    columns: tuple[NameOrNumber, NameOrNumber] | None = None
    sheet: NameOrNumber | None = None
    stepped: bool = False

    @property
    def is_stepped(self) -> bool:
        return self.stepped

    def validate(self) -> None:
        if self.stepped and self.span and abs(self.span[1] - self.span[0] - 360) > 1e-9:
            raise InputError(
                "a stepped gear is a whole turn; leave `span` or `stepped` out", key="span", value=f"{list(self.span)}"
            )

    @property
    def _unit(self) -> Unit | None:
        return parse_unit(self.unit) if self.unit else None
