"""Write pages of marks as a PDF file, with Matplotlib."""

import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ncg_cad.base.numeric import to_xy
from ncg_cad.output.report.style import plot_style

from .fonts import CAPITAL_HEIGHT, writable_text
from .marks import DASH_PATTERNS, LINE_WIDTHS, THIN_WIDTH, Hatch, Line, Mark, Text, plain_marks

_POINTS_PER_MM = 72 / 25.4


class Page(NamedTuple):
    """One page, with its size in mm."""

    size: complex
    marks: Sequence[Mark]


@plot_style()
def pdf_bytes(title: str, pages: Iterable[Page]) -> bytes:
    stream = io.BytesIO()
    settings: Any = {"path.simplify": False, "hatch.linewidth": THIN_WIDTH * _POINTS_PER_MM}
    with matplotlib.rc_context(settings), PdfPages(stream, metadata={"Title": title}) as pdf:
        for page in pages:
            pdf.savefig(_figure(page))
    return stream.getvalue()


def _figure(page: Page) -> Figure:
    figure = Figure(figsize=(page.size.real / 25.4, page.size.imag / 25.4))
    paper = figure.add_axes((0, 0, 1, 1), xlim=(0, page.size.real), ylim=(0, page.size.imag))
    paper.set_axis_off()
    lines_by_layer, filled, hatched = defaultdict(list), [], []
    for mark in plain_marks(page.marks):
        if isinstance(mark, Text):
            words, font = (mark.words, {}) if mark.words.isascii() else writable_text(mark.words)
            style = {
                "fontsize": mark.height / CAPITAL_HEIGHT * _POINTS_PER_MM,
                "ha": ("left", "center", "right")[round(2 * mark.anchor)],
                "rotation": np.degrees(np.angle(mark.direction)),
            }
            paper.text(
                mark.position.real, mark.position.imag, words, rotation_mode="anchor", parse_math=False, **font | style
            )
        elif isinstance(mark, Hatch):
            hatched.append(to_xy(mark.points))
        elif isinstance(mark, Line) and mark.is_filled:
            filled.append(to_xy(mark.points))
        else:
            lines_by_layer[mark.layer].append(to_xy(mark.points))
    paper.add_collection(
        PolyCollection(hatched, facecolors="none", edgecolors="k", linewidths=0, hatch="////"), autolim=False
    )
    paper.add_collection(PolyCollection(filled, facecolors="k", linewidths=0), autolim=False)
    for layer, lines in lines_by_layer.items():
        width = LINE_WIDTHS.get(layer, THIN_WIDTH)
        dashes = (0, tuple(length / width for length in DASH_PATTERNS[layer])) if layer in DASH_PATTERNS else "solid"
        style = {"colors": "k", "linewidths": width * _POINTS_PER_MM, "linestyles": [dashes], "joinstyle": "round"}
        paper.add_collection(LineCollection(lines, **style), autolim=False)
    return figure
