"""A sheet's frame, title block, tables and notes, and the choice of a sheet and a scale that the views fill."""

import datetime
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError

from .fonts import text_width
from .marks import Line, Mark, Text, rectangle
from .sheet import NoRoomError, Sheet
from .symbols import first_angle_symbol

_PAPERS = {"A3": 420 + 297j, "A2": 594 + 420j, "A1": 841 + 594j, "A0": 1189 + 841j}  # The last two are a last resort.
_SCALES = [factor * 10.0**power for power in range(2, -5, -1) for factor in (5, 2, 1)]  # those of ISO 5455, falling
# A sheet and a scale are scored by the share of the room that the views fill, in width or in height. A share above
# _FULL counts no more, and each larger size of paper and any scale below 1:1 cost something.
_FULL, _LARGER_PAPER_COST, _REDUCTION_COST = 0.85, 0.12, 0.15
_LEFT_BORDER, _BORDER = 20.0, 10.0  # mm, by ISO 5457
_TITLE_SIZE, _TITLE_ROW = 180 + 36j, 9.0
COLUMN_WIDTH = 122.0  # mm; of the tables and the notes, which stand at the right
_TABLE_TEXT, _CAPTION_TEXT = 2.5, 1.8  # mm; the heights of a table's text and of a title block's captions
_LINE_PITCH, _ROW_PADDING = 3.8, 1.3


class TitleBlock(NamedTuple):
    """The fields of a title block that differ from drawing to drawing."""

    title: str
    part_number: str
    document_type: str
    revision: str
    material: str
    mass: str
    quantity: str


class Table(NamedTuple):
    """A table under a heading. `widths` are the shares of its columns, and a table of notes has no `has_lines`."""

    heading: str
    rows: Sequence[Sequence[str]]
    widths: Sequence[float] = (0.47, 0.53)
    has_lines: bool = True


def notes_table(notes: Sequence[str]) -> Table:
    return Table("Notes", [(f"{number}.", text) for number, text in enumerate(notes, 1)], (0.06, 0.94), has_lines=False)


class Drawing(NamedTuple):
    """A finished sheet without its title block, which is added once the number of sheets is known."""

    sheet: Sheet
    title_block: TitleBlock
    paper_name: str

    def marks(self, sheet_count: int = 1) -> list[Mark]:
        return [*self.sheet.marks, *_title_block_marks(self, sheet_count)]


def lay_out(
    title_block: TitleBlock,
    tables: Sequence[Table],
    views_size: complex,
    margins: complex,
    draw_views: Callable[[Sheet, complex], None],
) -> Drawing:
    """Return a drawing on the sheet and at the scale that its views fill best, and on which all its notes have room.

    views_size: the width and the height of the views, in mm of the part.
    margins: the further width and height that they need for their dimensions, in mm on the paper.
    draw_views: draws them on a sheet, given the middle of their room. It may raise NoRoomError.
    """
    options = []
    for rank, (name, size) in enumerate(_PAPERS.items()):
        room = _views_corners(size)[1] - _views_corners(size)[0] - margins
        fills = ((scale, scale * max(views_size.real / room.real, views_size.imag / room.imag)) for scale in _SCALES)
        for scale, fill in [option for option in fills if option[1] <= 1][:3]:
            score = min(fill, _FULL) - _LARGER_PAPER_COST * rank - _REDUCTION_COST * (scale < 1)
            options.append(((rank > 1, -score), name, scale))
    for _, name, scale in sorted(options):
        size = _PAPERS[name]
        low, high = _views_corners(size)
        sheet = Sheet(size, scale, shapely.box(low.real, low.imag, high.real, high.imag))
        with suppress(NoRoomError):
            table_marks = list(_column_marks(tables, size))
            draw_views(sheet, (low + high) / 2)
            sheet.marks += table_marks
            return Drawing(sheet, title_block, name)
    raise DesignError(
        f"no sheet has room for the drawing of {title_block.part_number}",
        code="cannot-be-made",
        otherwise="use the format step or dxf instead",
    )


def _views_corners(size: complex) -> tuple[complex, complex]:
    """Return the lower left and the upper right corner of the room for the views."""
    return complex(_LEFT_BORDER + 2, _BORDER + _TITLE_SIZE.imag + 2), size - complex(
        _BORDER + COLUMN_WIDTH + 2, _BORDER + 2
    )


def _wrapped(text: str, width: float, height: float) -> list[str]:
    """Return a text in lines that are at most `width` mm long."""
    for characters in range(len(text) + 1, 1, -1):
        lines = textwrap.wrap(text, characters, break_on_hyphens=False) or [""]
        if max(map(text_width, lines)) * height <= width:
            return lines
    return list(text)


def _column_marks(tables: Sequence[Table], size: complex) -> Iterator[Mark]:
    """Yield the tables from the top of the right-hand column down. Raise NoRoomError if they reach the title block."""
    left, y = size.real - _BORDER - COLUMN_WIDTH, size.imag - _BORDER
    for table in tables:
        y -= 6.5
        yield Text(complex(left + 1.2, y + 1.8), table.heading, "TABLE", 3.0)
        edges = left + COLUMN_WIDTH * np.cumsum([0, *table.widths])
        for row in table.rows:
            cells = [_wrapped(cell, width - 2.4, _TABLE_TEXT) for cell, width in zip(row, np.diff(edges), strict=True)]
            height = max(map(len, cells)) * _LINE_PITCH + (_ROW_PADDING if table.has_lines else _ROW_PADDING / 2)
            for x, width, lines in zip(edges, np.diff(edges), cells, strict=False):
                for k, line in enumerate(lines, 1):
                    yield from [Text(complex(x + 1.2, y - k * _LINE_PITCH), line, "TABLE", _TABLE_TEXT)] * bool(line)
                yield from [rectangle(complex(x, y - height), complex(width, height), "TABLE")] * table.has_lines
            y -= height
    if y < _BORDER + _TITLE_SIZE.imag + 1:
        raise NoRoomError


def scale_words(scale: float) -> str:
    return f"{scale:g}:1" if scale >= 1 else f"1:{1 / scale:g}"


def _title_block_marks(drawing: Drawing, sheet_count: int) -> Iterator[Mark]:
    """Yield the frame, and the title block with the data fields of ISO 7200."""
    block, size = drawing.title_block, drawing.sheet.size
    yield rectangle(complex(_LEFT_BORDER, _BORDER), size - complex(_LEFT_BORDER + _BORDER, 2 * _BORDER), "FRAME")
    corner = complex(size.real - _BORDER - _TITLE_SIZE.real, _BORDER)
    yield rectangle(corner, _TITLE_SIZE, "FRAME")
    # Each field is its caption, its text and its width. The rows run from the bottom up.
    rows = [
        [
            ("Legal owner", "", 50), ("Part number", block.part_number, 72), ("Rev.", block.revision, 14),
            ("Date of issue", str(datetime.date.today()), 28), ("Sheet", f"1/{sheet_count}", 16),
        ],
        [("Document type", block.document_type, 50), ("Title", block.title, 130)],
        [
            ("Created by", f"ncg-cad {version('ncg-cad')}", 50), ("Approved by", "", 34),
            ("General tolerances", "ISO 2768-mK", 38), ("Units", "mm", 14),
            ("Scale", scale_words(drawing.sheet.scale), 20), ("", "", 24),  # The last holds the projection's symbol.
        ],
        [
            ("Material", block.material, 64), ("Mass", block.mass, 40), ("Quantity", block.quantity, 60),
            ("Size", drawing.paper_name, 16),
        ],
    ]  # fmt: skip
    for k, row in enumerate(rows):
        cell = corner + 1j * k * _TITLE_ROW
        for caption, words, width in row:
            yield rectangle(cell, complex(width, _TITLE_ROW), "TABLE")
            yield from [Text(cell + 1 + 6.3j, caption, "TABLE", _CAPTION_TEXT)] * bool(caption)
            if words:
                yield Text(cell + 1.5 + 1.7j, words, "TABLE", min(3.0, (width - 3) / text_width(words)))
            cell += width
    yield from first_angle_symbol(corner + complex(_TITLE_SIZE.real - 11.5, 2.5 * _TITLE_ROW))
    yield Line(
        np.array(
            [size.real - _BORDER - COLUMN_WIDTH + 1j * y for y in (_BORDER + _TITLE_SIZE.imag, size.imag - _BORDER)]
        ),
        "TABLE",
    )
