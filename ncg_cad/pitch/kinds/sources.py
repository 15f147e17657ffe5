"""The keys that say where a curve's data is, and how to read it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, StrictInt, StrictStr

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, did_you_mean, within
from ncg_cad.base.units import LENGTHS, Unit, unit_named
from ncg_cad.pitch.curves import PitchCurve
from ncg_cad.reading.tables.meanings import Wanted
from ncg_cad.reading.tables.reader import read_table
from ncg_cad.reading.tables.table import Table, table_of
from ncg_cad.spec import Number


def _a_length(name: str) -> str:
    if unit_named(name) not in LENGTHS.values():
        raise ValueError(f"is not a unit of length; {did_you_mean(name, LENGTHS)}")
    return name


Points = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=limits.MOST_POINTS)]
NameOrNumber = StrictStr | StrictInt


@dataclass(frozen=True, kw_only=True)
class FromData(PitchCurve):
    """A curve that may come from a file or from points.

    stepped: a jump in the radius is a step face, as on a nautilus gear.
    """

    unit: Annotated[str, AfterValidator(_a_length)] | None = None
    columns: tuple[NameOrNumber, NameOrNumber] | None = None
    sheet: NameOrNumber | None = None
    stepped: bool = False

    @property
    def is_stepped(self) -> bool:
        return self.stepped

    def validate(self) -> None:
        if self.stepped and self.span and abs(self.span[1] - self.span[0] - 360) > 1e-9:
            raise InputError(f"span = {list(self.span)}: a stepped gear is a whole turn; leave `span` or `stepped` out")

    @property
    def _unit(self) -> Unit | None:
        return unit_named(self.unit) if self.unit else None

    def _table(self, file: Path | None, points: Points | None, wanted: Wanted) -> Table:
        if file is not None:
            with within("file"):
                return read_table(file, wanted, self._unit, self.columns, self.sheet)
        self._refuse("columns", "sheet", because="belongs to a table in a `file`")
        with within("points"):
            return table_of(points or (), wanted, self._unit)

    def _refuse(self, *keys: str, because: str) -> None:
        """Keys that would have no effect are not passed over in silence."""
        for key in keys:
            if getattr(self, key) not in (None, "auto"):
                raise InputError(f"{key}: {because}; leave it out")
