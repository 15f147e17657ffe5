"""The task of leading the tip of an arm on a carrier along a closed curve, as in a planter or a picker."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import StrictStr

from ncg_cad.base.argument_types import FilePath, Measure, PointRows
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import bounding_size
from ncg_cad.pitch.kinds.sources import LengthUnit, NameOrNumber, PartNumber, Points, load_drawing
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .task import Drive, TargetMotion, Task

_MAX_PIVOT_DISTANCE = 50  # a pivot that is farther from the path than this many times its size must be a mistake
# The ellipse with which the designer starts this task, in mm.
_EXAMPLE_PATH = [
    [round(130 + 55 * math.cos(k / 40 * TAU), 2), round(30 * math.sin(k / 40 * TAU), 2)] for k in range(40)
]


@dataclass(frozen=True)
class TipPath(Task):
    """A task in which the tip of an arm follows a closed curve, which may cross itself. The train must ride on a
    carrier, and the arm is fixed to its output. The path decides the arm's length, and the centre distance of each
    solved stage that has no size yet.

    file: a drawing of the path, such as a DXF or SVG file, or a table of x and y.
    points: the path as rows of x and y, in place of a file. They are in mm unless `unit` is given.
    pivot: the place (x, y) of the first shaft, in the drawing's coordinates after they are scaled to mm.
    smoothing: how far the tip may stray from the path in return for gentler gears, in mm.
    layer: the only DXF layer or SVG group that is read.
    id: the only SVG element, DXF block or DXF handle that is read.
    unit: the unit of the coordinates in the drawing or the table, such as "inch".
    columns: the columns of x and y in a table, by name or by number from 1.
    sheet: the sheet of a workbook, by name or by number from 1.
    size: the length in mm to which the longer side of the box round the path is scaled. By default, the path keeps the
        size at which it was drawn.
    length: the greatest length across the path, in mm, as calipers measure it. The drawing is scaled to it, in place
        of `size`, however the path lies.
    part: which shape to take from a picture or a solid that has several, by its number from 1. The warning and the
        check picture give the numbers.
    """

    kind = "path"
    label = "Lead an arm along a path"
    starting_keys = {"points": _EXAMPLE_PATH, "smoothing": 0.5}
    tool = "tip"
    position_unit = "mm"
    needs_rotating_output = False
    file: Annotated[Path | None, Display(common=True)] = None
    points: Points | None = field(default=None, repr=False)
    pivot: Annotated[tuple[Coordinate, Coordinate], Display(common=True)] = (0.0, 0.0)
    smoothing: Annotated[Allowance, Display(common=True)] = 0.0
    layer: StrictStr | None = None
    id: StrictStr | None = None
    unit: LengthUnit | None = None
    columns: tuple[NameOrNumber, NameOrNumber] | None = None
    sheet: NameOrNumber | None = None
    size: Length | None = None
    length: Length | None = field(default=None, kw_only=True)
    part: PartNumber | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            file: FilePath | None = ...,
            points: PointRows | None = ...,
            pivot: tuple[Measure, Measure] = ...,
            smoothing: Measure = ...,
            layer: str | None = ...,
            id: str | None = ...,
            unit: str | None = ...,
            columns: tuple[str | int, str | int] | None = ...,
            sheet: str | int | None = ...,
            size: Measure | None = ...,
            *,
            length: Measure | None = ...,
            part: int | None = ...,
        ): ...

    def validate(self) -> None:
        _ = self._source  # a bad file is reported at once

    @cached_property
    def _source(self) -> Drawing:
        return load_drawing(self, may_cross=True)

    @cached_property
    def loop(self) -> Array:
        """The path as complex points in mm, with the pivot at the origin and y pointing up."""
        return self._source.loop - self.from_page(complex(*self.pivot))

    def from_page(self, point: complex) -> complex:
        """Convert a point in mm from the drawing's axes, where y may run down, to axes with y up."""
        return self._source.from_page(point)

    @property
    def goal_description(self) -> str:
        return "follow the path"

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return a target that holds the path, and that prescribes no speed.

        Raise InputError if the train has no carrier. Raise DesignError if the pivot is very far from the path, or if
        the tip would not return to its start after one turn of the carrier.
        """
        if not drive.superposition.carrier:
            raise InputError(
                "only an arm on a carrier can follow a path, and this train has no carrier",
                code="keys-conflict",
                ideas=[[{"carrier": {}}]],
                otherwise="add [carrier]",
            )
        if (pivot_distance := np.abs(self.loop).min()) > _MAX_PIVOT_DISTANCE * bounding_size(self.loop):
            raise DesignError(
                f"the path is only {format_number(bounding_size(self.loop), 4)} mm across, "
                f"but it is {format_number(pivot_distance, 4)} mm from the pivot",
                code="task-impossible",
                otherwise="set `pivot` to the place of the first shaft in the drawing",
            )
        # The arm makes this many turns relative to the carrier in each turn of the carrier.
        arm_turns = drive.superposition.train * (1 / drive.ratio - drive.superposition.carrier)
        if not math.isclose(arm_turns, round(arm_turns)):
            raise DesignError(
                f"the arm makes {format_number(arm_turns, 4)} turns relative to the carrier while the carrier makes "
                "one, so the tip's path does not close after that turn",
                code="task-impossible",
                otherwise="give the stages `turns` with which the arm makes a whole number of turns, such as 1:1",
            )
        reading = self._source.reading
        return TargetMotion(
            TAU, drive.ratio, findings=reading.findings + reading.size_findings, reading=reading, path=self.loop
        )
