"""The keys that say where a curve's data is, and the functions that read a table or a drawing by them."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictInt, StrictStr

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, did_you_mean, errors_under_key
from ncg_cad.base.units import LENGTH_UNITS, Unit, parse_unit
from ncg_cad.pitch.curves import PitchCurve
from ncg_cad.reading.drawings.area_reader import drawing_from_picture, drawing_from_solid
from ncg_cad.reading.drawings.drawing import (
    PICTURE_AND_SOLID_SUFFIXES,
    PICTURE_FORMATS,
    SOLID_FORMATS,
    VECTOR_SUFFIXES,
    Drawing,
    GivenSize,
)
from ncg_cad.reading.drawings.vector_reader import read_drawing
from ncg_cad.reading.tables.column_roles import TableKind
from ncg_cad.reading.tables.reader import read_table
from ncg_cad.reading.tables.table import Table, table_from_points
from ncg_cad.reading.text import format_of
from ncg_cad.spec import Integer, Number


def _validate_length_unit(name: str) -> str:
    """Return the name unchanged if it is a unit of length, and otherwise raise ValueError for pydantic to report."""
    if parse_unit(name) not in LENGTH_UNITS.values():
        raise ValueError(f"this is not a unit of length; {did_you_mean(name, LENGTH_UNITS)}")
    return name


Points = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=limits.MAX_POINTS)]
PartNumber = Annotated[Integer, Field(ge=1, le=1000)]
NameOrNumber = StrictStr | StrictInt
LengthUnit = Annotated[str, AfterValidator(_validate_length_unit)]


def load_table(spec: Any, table_kind: TableKind) -> Table:
    """Read the table of any description that has the fields file, points, unit, columns and sheet."""
    unit = parse_unit(spec.unit) if spec.unit else None
    if spec.file is not None:
        with errors_under_key("file"):
            return read_table(spec.file, table_kind, unit, spec.columns, spec.sheet)
    refuse_keys(spec, "columns", "sheet", because="this key applies only to a table in a `file`")
    with errors_under_key("points"):
        return table_from_points(spec.points or (), table_kind, unit)


def load_drawing(spec: Any, may_cross: bool = False, has_teeth: bool = False) -> Drawing:
    """Read the closed curve of any description that has the fields of `Outline` for its source and its size.

    With `may_cross`, a line in a DXF or SVG file that crosses itself is followed, in place of its outer edge. With
    `has_teeth`, a gear's outline is preferred to any other shape, such as a pitch curve that is drawn with it.
    """
    if (spec.file is None) == (spec.points is None):
        raise InputError(
            "the curve needs exactly one source; give either `file` or `points`", code="keys-conflict", key="file"
        )
    drawing = _load_unscaled_drawing(spec, may_cross, has_teeth)
    return drawing.scaled_to(size) if (size := given_size(spec)) else drawing


def given_size(spec: Any) -> GivenSize | None:
    """Return the `size` or the `length` to which a description scales its drawing, or None if it has neither."""
    if spec.size and spec.length:
        raise InputError(
            "this key and `size` both scale the drawing; leave one of them out", code="keys-conflict", key="length"
        )
    return GivenSize(spec.length or spec.size, is_length=bool(spec.length)) if spec.length or spec.size else None


def _load_unscaled_drawing(spec: Any, may_cross: bool, has_teeth: bool) -> Drawing:
    """Read a picture, a solid, a vector drawing or a table of x and y, and refuse the keys that do not apply to it."""
    unit = parse_unit(spec.unit) if spec.unit else None
    file_format = spec.file and format_of(spec.file)
    if file_format in PICTURE_FORMATS + SOLID_FORMATS:
        refuse_keys(spec, "columns", "sheet", "layer", "id", because="this key does not apply to a picture or a solid")
        read = drawing_from_picture if file_format in PICTURE_FORMATS else drawing_from_solid
        with errors_under_key("file"):
            return read(spec.file, file_format, unit, spec.part, has_teeth)
    refuse_keys(spec, "part", because="this key chooses among the shapes in a picture or a solid only")
    if spec.file is not None and spec.file.suffix.lower() in VECTOR_SUFFIXES:
        refuse_keys(spec, "columns", "sheet", because="this key applies to a table, and not to a drawing")
        with errors_under_key("file"):
            return read_drawing(spec.file, unit, spec.layer, spec.id, may_cross, has_teeth)
    if not file_format and spec.file and spec.file.suffix.lower() in PICTURE_AND_SOLID_SUFFIXES and spec.file.is_file():
        raise InputError(
            f"{spec.file} is incomplete, or is not of the type that its name says; save it again", key="file"
        )
    refuse_keys(spec, "layer", "id", because="this key applies only to a DXF or SVG drawing")
    table = load_table(spec, "outline")
    with errors_under_key("points" if spec.file is None else "file"):
        return Drawing.from_table(table)


def refuse_keys(spec: Any, *names: str, because: str) -> None:
    """Raise InputError, with `because` as its cause, if a description sets any of these keys, which have no effect."""
    for name in names:
        if getattr(spec, name) not in (None, "auto"):
            raise InputError(f"{because}; leave it out", code="keys-conflict", key=name)


@dataclass(frozen=True, kw_only=True)
class DataCurve(PitchCurve):
    """A pitch curve that may be read from a file or from points.

    stepped: whether a jump in the pitch radius is meant as a step face, as on a nautilus gear.
    """

    # These three mean different things for a law and for a drawing, so the subclasses describe them.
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
                "a stepped gear must cover a whole turn; leave out either `span` or `stepped`",
                key="span",
                value=f"{list(self.span)}",
            )

    @property
    def _unit(self) -> Unit | None:
        """The unit of length that the `unit` key names, or None if it is left out."""
        return parse_unit(self.unit) if self.unit else None
