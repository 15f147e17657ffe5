"""A finished gear, drawn with its teeth, as the driver."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import StrictStr

from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.pitch.curves import MateType
from ncg_cad.pitch.fitting.tooth_detection import detect_teeth
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.spec import Coordinate, Length

from .sources import DataCurve, Points, load_drawing

if TYPE_CHECKING:
    from ncg_cad.pitch.fitting.gear_identification import IdentifiedGear

_MIN_MODULE_TO_NOISE = 6  # times a picture's noise, in a module


@dataclass(frozen=True)
class Existing(DataCurve):
    """A whole gear with its teeth, from a drawing, a picture, a solid or an x-y table in a `file`; or from `points`.

    The stage's teeth, module, cutter, shift, backlash and bore are found from it, unless they are given.

    pivot: the shaft, in the drawing's own coordinates in mm; default the middle of its bore.
    size: the longer side of the box round it, in place of its own size.
    layer, id: the layer or the element to read, where the choice by eye would be another.
    unit: of the drawing's or the table's coordinates, such as "inch".
    columns, sheet: those of x and y in a table, and the sheet of a workbook; by name or by number from 1.
    """

    kind = "existing"
    label = "An existing gear"
    is_existing_gear = True
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    pivot: tuple[Coordinate, Coordinate] | None = None
    size: Length | None = field(default=None, kw_only=True)
    layer: StrictStr | None = field(default=None, kw_only=True)
    id: StrictStr | None = field(default=None, kw_only=True)

    def validate(self) -> None:
        if self.span or self.stepped:
            raise InputError(
                "an existing gear must have teeth all round; leave it out",
                code="keys-conflict",
                key="span" if self.span else "stepped",
            )
        _ = self.drawing

    def check_mate_type(self, use: MateType) -> None:
        if use == "planets":
            raise InputError(
                "a sun's curve is solved with its ring, so it cannot be an existing gear",
                code="keys-conflict",
                key="planets",
            )

    @cached_property
    def drawing(self) -> Drawing:
        return load_drawing(self, has_teeth=True)

    @cached_property
    def _identification_cache(self) -> dict[object, "IdentifiedGear"]:
        return {}

    def identify(self, teeth: int | None, angles: tuple[float, ...] | None) -> "IdentifiedGear":
        """With that count and those transverse pressure angles in radians, where they are known."""
        from ncg_cad.pitch.fitting.gear_identification import identify_gear

        if (teeth, angles) not in self._identification_cache:
            drawing = self.drawing
            if (seen := detect_teeth(drawing.loop)) is None:
                is_ring = any(detect_teeth(hole[::-1]) or detect_teeth(hole) for hole in drawing.holes[:1])
                raise DesignError(
                    "it is a ring, and only a gear with teeth on its outside can be found"
                    if is_ring
                    else "no even row of 8 teeth or more runs all round the drawing, as on a whole gear",
                    code="gear-not-identified",
                    otherwise="draw its pinion" if is_ring else 'if it is a pitch curve, use kind = "outline"',
                )
            if seen.module < _MIN_MODULE_TO_NOISE * drawing.noise:
                raise DesignError(
                    "the picture has too few pixels to tell the teeth's form",
                    code="gear-not-identified",
                    otherwise="take it from nearer",
                )
            self._identification_cache[teeth, angles] = identify_gear(
                drawing, seen, teeth, None if angles is None else np.array(angles)
            )
        return self._identification_cache[teeth, angles]
