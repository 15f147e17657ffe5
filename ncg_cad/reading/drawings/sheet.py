"""The contents of a drawing, in the same terms for DXF and SVG. Points are complex, in mm, with y up."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import shapely

from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array

MAX_SAMPLES = 3_000_000  # the limit on the points of all of a drawing's curves together
Color = tuple[int, int, int]  # red, green and blue, from 0 to 255
WHITE: Color = (255, 255, 255)


class Fill(NamedTuple):
    """The paint inside a filled shape. The shape's outer edge and the edges of its holes all have the same Fill."""

    color: Color
    paint_order: int  # a fill with a higher number is painted later, and hides one with a lower number
    is_outlined: bool  # whether the shape also has a visible line round it


@dataclass(frozen=True, eq=False)
class Stroke:
    """One unbroken line of a drawing, as a polyline. A closed one ends on its first point."""

    points: Array
    layers: frozenset[str] = frozenset()  # the names of its DXF layers or SVG groups
    ids: frozenset[str] = frozenset()  # the ids of its element, and of the groups or blocks that contain it
    is_dashed: bool = False
    fill: Fill | None = None  # set if the line is an edge of a filled shape
    hidden_reason: str = ""  # why it does not show, as a noun such as "unpainted shape", or "" if it shows
    # If this stroke is an outer boundary of a closed line that crosses itself, these are that whole line's points.
    self_crossing_loop: Array | None = None


@dataclass
class DrawingSheet:
    """Everything that was read from one DXF or SVG file."""

    unit: str  # the name of the unit of the file's coordinates
    unit_reason: str  # why that unit was chosen, as the report words it
    mm_per_unit: float  # the size of that unit
    strokes: list[Stroke] = field(default_factory=list)
    text_positions: list[complex] = field(default_factory=list)  # the insertion point of each visible text
    unsupported_counts: Counter[str] = field(default_factory=Counter)  # things other than curves, counted by noun
    page: shapely.Polygon | None = None  # the page's rectangle, if the file has one
    y_down: bool = False  # whether y runs down in the file's coordinates
    size_finding: Finding | None = None  # a warning, if the unit had to be assumed
