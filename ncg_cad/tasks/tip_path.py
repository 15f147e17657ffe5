"""The tip of an arm on a carrier follows a closed curve, as that of a planter or a picker must."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import StrictStr

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import bounding_size
from ncg_cad.pitch.kinds.sources import LengthUnit, NameOrNumber, Points, load_drawing
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .task import Drive, TargetMotion, Task

_MAX_PIVOT_DISTANCE = 50  # times the path's size: a pivot that is farther off was not meant
_EXAMPLE_PATH = [
    [round(130 + 55 * math.cos(k / 40 * TAU), 2), round(30 * math.sin(k / 40 * TAU), 2)] for k in range(40)
]


@dataclass(frozen=True)
class TipPath(Task):
    """An arm on the output of a carrier follows a closed curve, from a DXF, SVG or x-y `file` or from `points`, in mm.

    pivot: the first shaft, in the drawing's own coordinates in mm.
    size: the longer side of the box round it, in place of its own size.
    smoothing: how far, in mm, the tip may stray for the sake of gentler gears.
    layer, id: the layer or the element to read, where the choice by eye would be another.
    unit: of the drawing's or the table's coordinates, such as "inch".
    columns, sheet: those of x and y in a table, and the sheet of a workbook; by name or by number from 1.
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

    def validate(self) -> None:
        _ = self._source

    @cached_property
    def _source(self) -> Drawing:
        return load_drawing(self, may_cross=True)

    @cached_property
    def loop(self) -> Array:
        """About the pivot."""
        return self._source.loop - self.from_page(complex(*self.pivot))

    def from_page(self, point: complex) -> complex:
        return self._source.from_page(point)

    @property
    def goal_description(self) -> str:
        return "follow the path"

    def target_motion(self, drive: Drive) -> TargetMotion:
        if not drive.superposition.carrier:
            raise InputError(
                "a path is for an arm on a carrier",
                code="keys-conflict",
                ideas=[[{"carrier": {}}]],
                otherwise="add [carrier]",
            )
        if (away := np.abs(self.loop).min()) > _MAX_PIVOT_DISTANCE * bounding_size(self.loop):
            raise DesignError(
                f"the path is {bounding_size(self.loop):.4g} mm across, and {away:.4g} mm from the pivot",
                code="task-impossible",
                otherwise="set `pivot` to the place of the first shaft in the drawing",
            )
        elbow = drive.superposition.train * (
            1 / drive.ratio - drive.superposition.carrier
        )  # the arm's turns against the carrier
        if not math.isclose(elbow, round(elbow)):
            raise DesignError(
                f"the arm makes {elbow:.4g} turns against the carrier in each of the carrier's, so its path does not "
                "close in one",
                code="task-impossible",
                otherwise="give the stages `turns` that make a whole number, as 1:1 does",
            )
        reading = self._source.reading
        return TargetMotion(
            TAU, drive.ratio, findings=reading.findings + reading.size_findings, reading=reading, path=self.loop
        )
