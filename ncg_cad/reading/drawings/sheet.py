"""What a drawing holds, in the same terms for every file format. Points are in mm, with y up."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import shapely

from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array

MAX_SAMPLES = 3_000_000  # points on all of the curves
Color = tuple[int, int, int]
WHITE: Color = (255, 255, 255)


class Fill(NamedTuple):
    color: Color
    paint_order: int  # of painting: a later fill hides an earlier one. A shape's holes share its number
    is_outlined: bool  # it has a visible line round it too


@dataclass(frozen=True, eq=False)
class Stroke:
    """One unbroken line. A closed one ends on its first point."""

    points: Array
    layers: frozenset[str] = frozenset()
    ids: frozenset[str] = frozenset()  # of its element, and of the groups or blocks that it is in
    is_dashed: bool = False
    fill: Fill | None = None
    hidden_reason: str = ""  # why it does not show, as a noun: "unpainted shape"
    self_crossing_loop: Array | None = (
        None  # the closed line that crosses itself, if this is the outside of a part of one
    )


@dataclass
class DrawingSheet:
    unit: str
    unit_reason: str
    mm_per_unit: float  # in one unit of the file's own coordinates
    strokes: list[Stroke] = field(default_factory=list)
    text_positions: list[complex] = field(default_factory=list)  # where each stands
    unsupported_counts: Counter[str] = field(default_factory=Counter)  # things that are not curves, by noun
    page: shapely.Polygon | None = None
    y_down: bool = False  # in the file's own coordinates
    size_finding: Finding | None = None
