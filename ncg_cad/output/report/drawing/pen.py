"""Draw lines, dimensions and notes on a page. Points are complex numbers in mm, of the part or on the paper."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.patches import Polygon

from ncg_cad.base.numeric import Array, to_xy

from .fonts import writable_text

# The styles of visible edges, of dimension lines, and of centre lines and pitch curves. Their widths are in points.
THICK: dict[str, Any] = {"color": "k", "linewidth": 0.7}
THIN = THICK | {"linewidth": 0.3}
CHAIN = {"linewidth": 0.3, "linestyle": (0, (12, 3, 2, 3)), "color": "0.3"}
_ARROW_LENGTH = 2.2  # mm on the paper
_FONT_SIZE = 7  # points


@dataclass(frozen=True)
class Pen:
    """A pen that draws one view of a part on a page. With the defaults, the part's frame is that of the paper."""

    paper: Any  # the Matplotlib axes to draw on
    origin: complex = 0j  # the position of the part's origin on the paper
    scale: float = 1.0  # the length on the paper of one mm of the part

    def to_paper(self, points: Array | complex) -> Any:
        return self.origin + self.scale * points

    def line(self, points: Array | list[complex], style: dict[str, Any] = THICK) -> None:
        """Draw a polyline through points of the part."""
        self.paper.plot(*to_xy(self.to_paper(np.asarray(points))).T, **style)

    def cross(self, center: complex, arm_length: float, style: dict[str, Any] = THIN) -> None:
        """Draw a cross on a point of the part. `arm_length` is in mm on the paper."""
        for arm in (arm_length, 1j * arm_length):
            self.line([center - arm / self.scale, center + arm / self.scale], style)

    def hatch(self, loop: Array) -> None:
        """Outline and hatch a polygon of the part, as cut material is drawn in a section."""
        self.paper.add_patch(Polygon(to_xy(self.to_paper(loop)), fill=False, hatch="/////", **THICK))

    def text(self, position: complex, text: str, **style: Any) -> None:
        """Write plain text at a position on the paper, whatever the pen's origin and scale are."""
        text, font_style = writable_text(text) if not text.isascii() else (text, {})
        style = font_style | {"fontsize": _FONT_SIZE, "parse_math": False} | style
        self.paper.text(position.real, position.imag, text, **style)

    def arrow(self, tip: complex, direction: complex) -> None:
        """Draw an arrowhead that points in a direction, with its tip at a position on the paper."""
        corners = tip - _ARROW_LENGTH * direction / abs(direction) * np.array([0, 1 + 0.16j, 1 - 0.16j])
        self.paper.fill(corners.real, corners.imag, color="k", linewidth=0)

    def dimension(self, first: complex, second: complex, level: float, text: str, is_upright: bool = False) -> None:
        """Draw a dimension between two points of the part, with its extension lines, its arrows and its text.

        The dimension line is horizontal at the paper's y of `level` or, if it `is_upright`, vertical at that x.
        """
        direction = 1j if is_upright else 1
        paper_pen = Pen(self.paper)
        feet = sorted((self.to_paper(point) for point in (first, second)), key=lambda foot: (foot / direction).real)
        start, end = (complex(level, foot.imag) if is_upright else complex(foot.real, level) for foot in feet)
        # Each extension line runs from its foot on the part to 1.5 mm past the dimension line.
        for foot, point in zip(feet, (start, end), strict=True):
            paper_pen.line([foot, point + 1.5 * (point - foot) / max(abs(point - foot), 1e-9)], THIN)
        # If the arrows do not fit between the extension lines, they stand outside and point inwards.
        has_arrows_outside = abs(end - start) < 2.5 * _ARROW_LENGTH
        overhang = 3.5 * direction if has_arrows_outside else 0
        paper_pen.line([start - overhang, end + overhang], THIN)
        for tip, outward in ((start, -direction), (end, direction)):
            self.arrow(tip, -outward if has_arrows_outside else outward)
        style = {"rotation": 90 if is_upright else 0, "ha": "center", "va": "bottom", "rotation_mode": "anchor"}
        # A character is about 1.45 mm wide. Text that is too long for an upright dimension goes beyond its upper end.
        is_cramped = abs(end - start) < 1.45 * len(text)
        text_position = end + (4 + 0.73 * len(text)) * direction if is_cramped and is_upright else (start + end) / 2
        self.text(text_position + 0.6j * direction, text, **style)

    def leader_note(self, point: complex, position: complex, text: str) -> None:
        """Write a note at a position on the paper, with a leader whose arrow touches a point of the part."""
        tip = self.to_paper(point)
        Pen(self.paper).line([tip, position, position + 2], THIN)
        self.arrow(tip, tip - position)
        self.text(position + 2.6, text, va="center")
