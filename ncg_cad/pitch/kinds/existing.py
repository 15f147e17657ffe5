"""An existing gear, drawn with its teeth, as the driver of a stage."""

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

_MIN_MODULE_TO_NOISE = 6  # the module must be this many times a picture's noise for the teeth's form to show


@dataclass(frozen=True)
class Existing(DataCurve):
    """An existing gear, which is identified from its outline, copied as the driver, and given a mate.

    It must be a whole gear with at least 8 external teeth, and may be round or not. The stage's teeth, module, cutter,
    shift, backlash and bore are found from it, unless they are given.

    file: the gear with its teeth, as a drawing (DXF, SVG), a picture (PNG, JPEG), a solid (STL, STEP) or a table of
        x and y.
    points: the outline with its teeth as rows of x and y, in place of a file. They are in mm unless `unit` is given.
    pivot: (x, y) of the shaft, in mm in the drawing's coordinates. By default it is the middle of the drawn bore, and
        without one it is guessed.
    size: the longer side of the box round the gear, in mm. The drawing is scaled to it.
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
    layer: StrictStr | None = field(default=None, kw_only=True)
    id: StrictStr | None = field(default=None, kw_only=True)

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
    def _identification_cache(self) -> dict[object, "IdentifiedGear"]:
        """The results of `identify`, by its arguments."""
        return {}

    def identify(self, teeth: int | None, angles: tuple[float, ...] | None) -> "IdentifiedGear":
        """Return the involute gear that best fits the drawing, or raise DesignError if none does.

        `teeth` is the tooth count, and `angles` are the transverse pressure angles of the drive and coast flanks in
        radians. Whichever is None is found from the drawing.
        """
        from ncg_cad.pitch.fitting.gear_identification import identify_gear

        if (teeth, angles) not in self._identification_cache:
            drawing = self.drawing
            if (drawn_teeth := detect_teeth(drawing.loop)) is None:
                # A ring has its teeth round its largest hole.
                is_ring = any(detect_teeth(hole[::-1]) or detect_teeth(hole) for hole in drawing.holes[:1])
                raise DesignError(
                    "the drawing shows a ring gear, and only a gear with external teeth can be identified"
                    if is_ring
                    else "the drawing does not show a whole gear with at least 8 evenly spaced teeth",
                    code="gear-not-identified",
                    otherwise="draw its pinion instead" if is_ring else 'if it is a pitch curve, use kind = "outline"',
                )
            if drawn_teeth.module < _MIN_MODULE_TO_NOISE * drawing.noise:
                raise DesignError(
                    "the picture has too few pixels to show the form of the teeth",
                    code="gear-not-identified",
                    otherwise="use a picture with a higher resolution, or one that the gear fills",
                )
            self._identification_cache[teeth, angles] = identify_gear(
                drawing, drawn_teeth, teeth, None if angles is None else np.array(angles)
            )
        return self._identification_cache[teeth, angles]
