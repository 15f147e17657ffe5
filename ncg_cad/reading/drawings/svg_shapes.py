"""The geometry of SVG elements: their points, their transforms and their viewports.

A point is x + iy in user units, with y down.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import svgelements

from ncg_cad.base.numeric import Array, from_xy

from .svg_style import NUMBER_PATTERN, PIXELS_PER_INCH, Style

SHAPE_TAGS = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_POINTS_PER_PATH = 1440  # points, shared among a path's segments


class Transform(NamedTuple):
    """Where the unit steps along x and y go, and where the origin goes."""

    x: complex = 1
    y: complex = 1j
    origin: complex = 0

    def __call__(self, points: Any) -> Any:
        return self.origin + self.x * points.real + self.y * points.imag

    def compose(self, first: "Transform") -> "Transform":
        return Transform(self(first.x) - self.origin, self(first.y) - self.origin, self(first.origin))


def element_transform(style: Style, name: str = "transform") -> Transform:
    if (text := style.get(name)) in ("", "none"):
        return Transform()
    matrix = svgelements.Matrix(text, ppi=PIXELS_PER_INCH, width=style.viewport.real, height=style.viewport.imag)
    moved = Transform(complex(matrix.a, matrix.b), complex(matrix.c, matrix.d), complex(matrix.e, matrix.f))
    words = {"left": "0", "top": "0", "center": "50%", "right": "100%", "bottom": "100%"}
    if not (place := [words.get(word, word) for word in style.get("transform-origin").split()]):
        return moved
    spot = style.child({"x": place[0], "y": [*place, "50%"][1]})
    about = complex(spot.length("x"), spot.length("y"))
    return Transform(origin=about).compose(moved).compose(Transform(origin=-about))


def view_box(style: Style) -> tuple[complex, complex] | None:
    """The corner and the size of an element's viewBox, if it has one."""
    numbers = [float(number) for number in re.findall(NUMBER_PATTERN, style.get("viewBox"))]
    if len(numbers) != 4 or min(numbers[2:]) <= 0:
        return None
    return complex(*numbers[:2]), complex(*numbers[2:])


def viewport_transform(style: Style, size: complex) -> Transform:
    """From an element's viewBox to a viewport of some size whose corner is at the origin."""
    if (box := view_box(style)) is None:
        return Transform()
    corner, inner = box
    scales = [size.real / inner.real, size.imag / inner.imag]
    fitting = style.get("preserveAspectRatio")
    if "none" not in fitting:
        scales = 2 * [max(scales) if "slice" in fitting else min(scales)]
    scaled = Transform(scales[0], 1j * scales[1])
    spare = size - scaled(inner)
    shares = [0.0 if f"{axis}Min" in fitting else 1.0 if f"{axis}Max" in fitting else 0.5 for axis in "xY"]
    return scaled._replace(origin=complex(shares[0] * spare.real, shares[1] * spare.imag) - scaled(corner))


def subpaths(tag: str, style: Style) -> list[Array]:
    """The points of each unbroken line of a shape. A closed one ends on its first point."""
    segments = list(_as_path(tag, style).segments(transformed=False))
    lines: list[list[Array]] = []
    for segment in segments:
        if isinstance(segment, svgelements.Move) or segment.start is None:
            lines.append([])
            continue
        if isinstance(segment, svgelements.Linear):
            points = np.array([complex(point.x, point.y) for point in (segment.start, segment.end)])
        else:
            steps = np.linspace(0, 1, max(9, _POINTS_PER_PATH // len(segments)))
            points = from_xy(np.array(segment.npoint(steps), dtype=float))
        if np.abs(points - points[0]).max() > 1e-9 and lines:
            lines[-1].append(points[1:] if lines[-1] else points)
        if isinstance(segment, svgelements.Close):
            lines.append([])
    return [np.concatenate(line) for line in lines if line]


def _as_path(tag: str, style: Style) -> Any:
    length = style.length
    if tag == "path":
        return svgelements.Path(style.get("d"))
    if tag == "line":
        return svgelements.SimpleLine(*map(length, ("x1", "y1", "x2", "y2")))
    if tag in ("polyline", "polygon"):
        numbers = re.findall(NUMBER_PATTERN, style.get("points"))
        pairs = " ".join(numbers[: len(numbers) // 2 * 2])
        return svgelements.Path(f"M{pairs}{'Z' * (tag == 'polygon')}" if pairs else "")
    # Either radius stands for both.
    rx, ry = (length("r"),) * 2 if tag == "circle" else (length("rx", length("ry")), length("ry", length("rx")))
    if tag != "rect":
        return svgelements.Ellipse(length("cx"), length("cy"), rx, ry) if min(rx, ry) > 0 else svgelements.Path()
    x, y, width, height = map(length, ("x", "y", "width", "height"))
    if min(width, height) <= 0:
        return svgelements.Path()
    return svgelements.Rect(x, y, width, height, min(rx, width / 2), min(ry, height / 2))
