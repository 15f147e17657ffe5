"""Lines, dimensions and notes on a page, in mm of the paper."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import Polygon

from ncg_cad.base.numeric import Array, to_xy

THICK: dict[str, Any] = {"color": "k", "linewidth": 0.7}
THIN = THICK | {"linewidth": 0.3}
CHAIN = {"linewidth": 0.3, "linestyle": (0, (12, 3, 2, 3)), "color": "0.3"}
_ARROW_LENGTH = 2.2
_FONT_SIZE = 7  # points


@dataclass(frozen=True)
class Pen:
    """Draws points of the part: its origin is `at` that place on the paper, and one mm of it is `scale` there."""

    paper: Any
    origin: complex = 0j
    scale: float = 1.0

    def to_paper(self, points: Array | complex) -> Any:
        return self.origin + self.scale * points

    def line(self, points: Array | list[complex], style: dict[str, Any] = THICK) -> None:
        self.paper.plot(*to_xy(self.to_paper(np.asarray(points))).T, **style)

    def cross(self, centre: complex, size: float, style: dict[str, Any] = THIN) -> None:
        for arm in (size, 1j * size):
            self.line([centre - arm / self.scale, centre + arm / self.scale], style)

    def hatch(self, loop: Array) -> None:
        self.paper.add_patch(Polygon(to_xy(self.to_paper(loop)), fill=False, hatch="/////", **THICK))

    def text(self, place: complex, words: str, **style: Any) -> None:
        """`place` is on the paper."""
        self.paper.text(place.real, place.imag, words, **{"fontsize": _FONT_SIZE, "parse_math": False} | style)

    def arrow(self, tip: complex, towards: complex) -> None:
        head = tip - _ARROW_LENGTH * towards / abs(towards) * np.array([0, 1 + 0.16j, 1 - 0.16j])
        self.paper.fill(head.real, head.imag, color="k", linewidth=0)

    def dimension(self, first: complex, second: complex, level: float, words: str, is_upright: bool = False) -> None:
        """Between two points of the part, along a line at that y on the paper; or at that x, if it `is_upright`."""
        along, paper = 1j if is_upright else 1, Pen(self.paper)
        feet = sorted((self.to_paper(point) for point in (first, second)), key=lambda own: (own / along).real)
        start, end = (complex(level, foot.imag) if is_upright else complex(foot.real, level) for foot in feet)
        for foot, point in zip(feet, (start, end), strict=True):
            paper.line([foot, point + 1.5 * (point - foot) / max(abs(point - foot), 1e-9)], THIN)
        outside = 3.5 * along * (abs(end - start) < 2.5 * _ARROW_LENGTH)
        paper.line([start - outside, end + outside], THIN)
        for tip, way in ((start, -along), (end, along)):
            self.arrow(tip, -way if outside else way)
        style = {"rotation": 90 * is_upright, "ha": "center", "va": "bottom", "rotation_mode": "anchor"}
        is_cramped = abs(end - start) < 1.45 * len(words)
        place = end + (4 + 0.73 * len(words)) * along if is_cramped and is_upright else (start + end) / 2
        self.text(place + 0.6j * along, words, **style)

    def leader_note(self, point: complex, place: complex, words: str) -> None:
        """A leader from a point of the part to words that begin at a place on the paper."""
        tip = self.to_paper(point)
        Pen(self.paper).line([tip, place, place + 2], THIN)
        self.arrow(tip, tip - place)
        self.text(place + 2.6, words, va="center")
