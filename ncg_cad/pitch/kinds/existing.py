"""An existing gear, drawn with its teeth, as the driver of a stage."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import StrictStr

from ncg_cad.base.argument_types import FilePath, Measure, PointRows
from ncg_cad.base.errors import InputError
from ncg_cad.pitch.curves import MateType
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.spec import Coordinate, Length

from .sources import DataCurve, PartNumber, Points, given_size, load_drawing

if TYPE_CHECKING:
    from ncg_cad.pitch.fitting.existing.basic_rack import KnownFacts
    from ncg_cad.pitch.fitting.existing.identification import IdentifiedGear


@dataclass(frozen=True)
class Existing(DataCurve):
    """An existing gear, which is identified from its outline, copied as the driver, and given a mate.

    It must be a whole gear with external teeth, and may be round or not. The stage's teeth, module, cutter, shift,
    backlash and bores are found from it, unless they are given. A solid also gives the face width, the helix and the
    hub.

    file: the gear with its teeth, as a drawing (DXF, SVG), a picture, a solid (STL, OBJ, 3MF, STEP) or a table of x
        and y.
    points: the outline with its teeth as rows of x and y, in place of a file. They are in mm unless `unit` is given.
    pivot: (x, y) of the shaft, in mm in the drawing's coordinates. By default it is found from the teeth and the
        bore.
    size: the longer side of the box round the gear, in mm. The drawing is scaled to it.
    length: the greatest length across the gear, in mm, as calipers measure it. The drawing is scaled to it, in place
        of `size`, however the gear lies.
    part: which shape to take from a picture or a solid that has several, by its number from 1. The warning and the
        check picture give the numbers.
    round: whether the gear is round. By default it is taken to be, unless a non-circular gear fits clearly better.
    layer: the only DXF layer or SVG group to read. By default the largest visible closed curve is the gear.
    id: the only element, block or handle to read from a DXF or SVG file.
    unit: the unit of the drawing's or the table's coordinates, such as "inch".
    columns: the columns of x and y in a table file, each by its header or by its number from 1.
    sheet: the sheet of a workbook, by its name or by its number from 1.
    span: must be left out, since the gear must have teeth all round.
    stepped: must be left out, since the gear must have teeth all round.
    """

    kind = "existing"
    label = "An existing gear"
    is_existing_gear = True
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    pivot: tuple[Coordinate, Coordinate] | None = None
    size: Length | None = field(default=None, kw_only=True)
    length: Length | None = field(default=None, kw_only=True)
    part: PartNumber | None = field(default=None, kw_only=True)
    round: bool | None = field(default=None, kw_only=True)
    layer: StrictStr | None = field(default=None, kw_only=True)
    id: StrictStr | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            file: FilePath | None = ...,
            points: PointRows | None = ...,
            pivot: tuple[Measure, Measure] | None = ...,
            *,
            span: tuple[float, float] | None = ...,
            unit: str | None = ...,
            columns: tuple[str | int, str | int] | None = ...,
            sheet: str | int | None = ...,
            stepped: bool = ...,
            size: Measure | None = ...,
            length: Measure | None = ...,
            part: int | None = ...,
            round: bool | None = ...,
            layer: str | None = ...,
            id: str | None = ...,
        ): ...

    def validate(self) -> None:
        if self.span or self.stepped:
            raise InputError(
                "an existing gear must have teeth all round; leave this key out",
                code="keys-conflict",
                key="span" if self.span else "stepped",
            )
        _ = self.drawing  # read it now, so that a bad file is reported at once

    def check_mate_type(self, mate_type: MateType) -> None:
        if mate_type == "planets":
            raise InputError(
                "a sun's curve is solved with its ring, so it cannot be an existing gear; "
                "leave this key out, or use another kind of curve",
                code="keys-conflict",
                key="planets",
            )

    @property
    def drawing(self) -> Drawing:
        """The gear's outline and holes in mm, as they were read from the file or the points."""
        return self._source

    @cached_property
    def _source(self) -> Drawing:
        """The drawing, under the name that `Spec` keeps when it is pickled."""
        return load_drawing(self, has_teeth=True)

    @cached_property
    def _identification_cache(self) -> dict["KnownFacts", "IdentifiedGear"]:
        """The results of `identify`, by its argument."""
        return {}

    def identify(self, known: "KnownFacts") -> "IdentifiedGear":
        """Return the involute gear that best fits the drawing and what else is known, or raise DesignError."""
        from ncg_cad.pitch.fitting.existing.identification import identify_gear

        if known not in self._identification_cache:
            pivot = self.drawing.from_page(complex(*self.pivot)) if self.pivot else None
            self._identification_cache[known] = identify_gear(self.drawing, given_size(self), self.round, pivot, known)
        return self._identification_cache[known]
