"""The template at 1:1 that follows a part's drawing, to glue on and saw out. Its pages print on A4 or on Letter.

A part that is larger than a page is tiled over several, which overlap and share their registration marks.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.output.formats.section_loops import LayerLoop
from ncg_cad.output.report.drawing.paper.fonts import text_width
from ncg_cad.output.report.drawing.paper.marks import Line, Mark, Text, circle, rectangle
from ncg_cad.output.report.drawing.paper.pdf import Page

from .plan import IDENTITY, center_cross, loop_curve

_PAGE_SIZE = 210 + 297j
_CORNER, _AREA = 12 + 30j, 186 + 232j  # the lower left corner and the size of the part of a page that shows the plan
_OVERLAP = 16 + 16j  # between neighbouring pages
MAX_TEMPLATE_PAGES = 100


def template_tiles(loops: Sequence[LayerLoop]) -> list[tuple[str, complex]]:
    """Return the name, such as B2, and the centre of each page. There are none if the part would need too many.

    The letter gives the column, and the number the row from the top.
    """
    points = to_xy(np.concatenate([loop.profile.polyline(0.05) for loop in loops]))
    low, high = complex(*points.min(axis=0)), complex(*points.max(axis=0))
    step, length = _AREA - _OVERLAP, high - low + 10 + 10j - _OVERLAP
    columns, rows = max(math.ceil(length.real / step.real), 1), max(math.ceil(length.imag / step.imag), 1)
    if columns * rows > MAX_TEMPLATE_PAGES or columns > 26:
        return []
    return [
        (
            f"{chr(ord('A') + column)}{row + 1}",
            (low + high) / 2 + complex(step.real * (column - (columns - 1) / 2), step.imag * ((rows - 1) / 2 - row)),
        )
        for row, column in product(range(rows), range(columns))
    ]


def template_pages(title: str, loops: Sequence[LayerLoop]) -> list[Page]:
    tiles = template_tiles(loops)
    curves = [loop_curve(IDENTITY, loop) for loop in loops]
    lines = [Line(curve.points, curve.layer) for curve in curves] + center_cross(0j, 4)
    pages = []
    for number, (name, center) in enumerate(tiles, 2):
        shift = _CORNER + _AREA / 2 - center
        marks: list[Mark] = [Line(piece, line.layer) for line in lines for piece in _clipped(line.points + shift)]
        heading = _CORNER + 1j * _AREA.imag
        words = f"Template at 1:1, sheet {number}/{len(tiles) + 1}"
        marks += [
            Text(heading + 9j, title, height=min(3.5, _AREA.real / text_width(title))),
            Text(
                heading + 3j,
                words + f", page {name}; lay the crosses of neighbouring pages on each other" * (len(tiles) > 1),
                height=2.2,
            ),
            *_scale_bar(),
            *(_registration_marks() if len(tiles) > 1 else ()),
        ]
        pages.append(Page(_PAGE_SIZE, marks))
    return pages


def _clipped(points: Array) -> list[Array]:
    """Return the pieces of a polyline that are within a page's area."""
    far = _CORNER + _AREA
    inside = shapely.clip_by_rect(shapely.linestrings(to_xy(points)), _CORNER.real, _CORNER.imag, far.real, far.imag)
    return [from_xy(shapely.get_coordinates(piece)) for piece in shapely.get_parts(inside)]


def _registration_marks() -> Iterator[Mark]:
    """Yield eight marks in the middle of the overlaps, so that each neighbouring page has the same ones."""
    step = _AREA - _OVERLAP
    for i, j in product((-1, 0, 1), repeat=2):
        if i or j:
            center = _CORNER + _AREA / 2 + complex(i * step.real, j * step.imag) / 2
            yield from center_cross(center, 5)
            yield circle(center, 2, "THIN")


def _scale_bar() -> Iterator[Mark]:
    """Yield a bar of 100 mm, by which the user can check that the page was printed at its true size."""
    for k in range(10):
        outline = rectangle(complex(_CORNER.real + 10 * k, 21), 10 + 2j, "THIN")
        yield from (outline, Line(outline.points, "THIN", is_filled=not k % 2))
    yield Text(_CORNER.real + 103 + 21j, "100 mm: print at actual size, and measure this bar", height=2.1)
