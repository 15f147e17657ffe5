"""The geometry of SVG elements: their points, their transforms and their viewports.

A point is x + iy in user units, with y down. A size is width + i·height.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import svgelements

from ncg_cad.base.numeric import Array, from_xy

from .svg_style import NUMBER_PATTERN, PIXELS_PER_INCH, Style

SHAPE_TAGS = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_POINTS_PER_PATH = 1440  # sample points, divided equally among a path's segments; a curved one gets at least 9


class Transform(NamedTuple):
    """An affine map of the plane, which is called on complex points. The default is the identity."""

    x: complex = 1  # the image of the unit vector along x
    y: complex = 1j  # the image of the unit vector along y
    origin: complex = 0  # the image of the origin

    def __call__(self, points: Any) -> Any:
        return self.origin + self.x * points.real + self.y * points.imag

    def compose(self, first: "Transform") -> "Transform":
        """Return the transform that applies `first`, and then this one."""
        return Transform(self(first.x) - self.origin, self(first.y) - self.origin, self(first.origin))


def element_transform(style: Style, attribute: str = "transform") -> Transform:
    """Return the map that an element's `transform` attribute describes, about its `transform-origin` if it has one."""
    if (text := style.get(attribute)) in ("", "none"):
        return Transform()
    matrix = svgelements.Matrix(text, ppi=PIXELS_PER_INCH, width=style.viewport.real, height=style.viewport.imag)
    transform = Transform(complex(matrix.a, matrix.b), complex(matrix.c, matrix.d), complex(matrix.e, matrix.f))
    keywords = {"left": "0", "top": "0", "center": "50%", "right": "100%", "bottom": "100%"}
    if not (words := style.get("transform-origin").split()):
        return transform
    x, y = [*words, "center"][:2]
    if x in ("top", "bottom") or y in ("left", "right"):  # keywords may come in either order
        x, y = y, x
    # The two lengths are resolved as if they were x and y attributes.
    origin_style = style.child({"x": keywords.get(x, x), "y": keywords.get(y, y)})
    origin = complex(origin_style.length("x"), origin_style.length("y"))
    return Transform(origin=origin).compose(transform).compose(Transform(origin=-origin))


def view_box(style: Style) -> tuple[complex, complex] | None:
    """Return the top left corner and the size of an element's viewBox, or None if it has no valid one."""
    numbers = [float(number) for number in re.findall(NUMBER_PATTERN, style.get("viewBox"))]
    if len(numbers) != 4 or min(numbers[2:]) <= 0:
        return None
    return complex(*numbers[:2]), complex(*numbers[2:])


def viewport_transform(style: Style, viewport_size: complex) -> Transform:
    """Return the map from an element's viewBox into a viewport whose corner is at the origin.

    The box is scaled and aligned as `preserveAspectRatio` says. Without a viewBox the map is the identity.
    """
    if (box := view_box(style)) is None:
        return Transform()
    box_corner, box_size = box
    scales = [viewport_size.real / box_size.real, viewport_size.imag / box_size.imag]
    fit_rule = style.get("preserveAspectRatio")
    if "none" not in fit_rule:  # both axes get the same scale
        scale = max(scales) if "slice" in fit_rule else min(scales)
        scales = [scale, scale]
    scaling = Transform(scales[0], 1j * scales[1])
    spare_size = viewport_size - scaling(box_size)
    # A rule such as "xMinYMid" sets the fraction of the spare room that goes before the box on each axis.
    alignment = [0.0 if f"{axis}Min" in fit_rule else 1.0 if f"{axis}Max" in fit_rule else 0.5 for axis in "xY"]
    return scaling._replace(
        origin=complex(alignment[0] * spare_size.real, alignment[1] * spare_size.imag) - scaling(box_corner)
    )


def subpaths(tag: str, style: Style) -> list[Array]:
    """Return each unbroken line of a shape as complex points in user units. A closed one ends on its first point."""
    segments = list(_as_path(tag, style).segments(transformed=False))
    lines: list[list[Array]] = []  # for each line, the points of each of its segments
    for segment in segments:
        if isinstance(segment, svgelements.Move) or segment.start is None:
            lines.append([])
            continue
        if isinstance(segment, svgelements.Linear):
            points = np.array([complex(point.x, point.y) for point in (segment.start, segment.end)])
        else:
            t = np.linspace(0, 1, max(9, _POINTS_PER_PATH // len(segments)))
            points = from_xy(np.array(segment.npoint(t), dtype=float))
        if np.abs(points - points[0]).max() > 1e-9 and lines:  # a segment of no length is skipped
            lines[-1].append(points[1:] if lines[-1] else points)
        if isinstance(segment, svgelements.Close):
            lines.append([])
    return [np.concatenate(line) for line in lines if line]


def _as_path(tag: str, style: Style) -> Any:
    """Return the svgelements shape that an element's attributes describe. It is an empty path if they give no size."""
    length = style.length
    if tag == "path":
        return svgelements.Path(style.get("d"))
    if tag == "line":
        return svgelements.SimpleLine(*map(length, ("x1", "y1", "x2", "y2")))
    if tag in ("polyline", "polygon"):
        numbers = re.findall(NUMBER_PATTERN, style.get("points"))
        coordinates = " ".join(numbers[: len(numbers) // 2 * 2])  # an odd number at the end is dropped
        close_command = "Z" if tag == "polygon" else ""
        return svgelements.Path(f"M{coordinates}{close_command}" if coordinates else "")
    # If only one of rx and ry is given, it stands for both.
    rx, ry = (length("r"),) * 2 if tag == "circle" else (length("rx", length("ry")), length("ry", length("rx")))
    if tag != "rect":
        return svgelements.Ellipse(length("cx"), length("cy"), rx, ry) if min(rx, ry) > 0 else svgelements.Path()
    x, y, width, height = map(length, ("x", "y", "width", "height"))
    if min(width, height) <= 0:
        return svgelements.Path()
    return svgelements.Rect(x, y, width, height, min(rx, width / 2), min(ry, height / 2))
