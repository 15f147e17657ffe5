"""The marks of which a drawing consists. A dimension or a leader also knows the plain marks that show it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.parts.body.prisms import ArcProfile

from .fonts import text_width

Layer = Literal["VISIBLE", "HIDDEN", "THIN", "CENTRE", "HATCH", "DIMENSIONS", "NOTES", "TABLE", "FRAME"]
LINE_WIDTHS: dict[str, float] = {"VISIBLE": 0.35, "FRAME": 0.5}  # mm; all other layers have the thin width
THIN_WIDTH = 0.18
# The mm of line and of gap in turn, for centre lines and pitch curves, and for hidden edges.
DASH_PATTERNS: dict[str, tuple[float, ...]] = {"CENTRE": (6.0, 1.0, 0.5, 1.0), "HIDDEN": (1.6, 0.7)}
TEXT_HEIGHT = 2.5  # mm, of a capital letter
ARROW_LENGTH = 2.5
_TEXT_GAP = 1.1  # mm between a dimension line and its text
_OVERSHOOT = 1.5  # mm by which an extension line runs past its dimension line


@dataclass(frozen=True, eq=False)
class Line:
    """A polyline. If it is filled, it is a small solid shape such as an arrowhead."""

    points: Array
    layer: Layer
    is_filled: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    """An exact chain of lines and arcs, such as a gear's outline."""

    profile: ArcProfile
    layer: Layer
    is_closed: bool = True

    @property
    def points(self) -> Array:
        if self.is_closed:
            points = self.profile.polyline(0.003)
            return np.append(points, points[0])
        return self.profile.polyline(0.003)  # The side that would close it is straight, and adds only its start.


@dataclass(frozen=True, eq=False)
class Hatch:
    """The cut face of a section."""

    points: Array


@dataclass(frozen=True, eq=False)
class Text:
    """One line of text. Its `position` is on the baseline, at its start, its middle or its end by `anchor`."""

    position: complex
    words: str
    layer: Layer = "NOTES"
    height: float = TEXT_HEIGHT
    anchor: float = 0.0  # 0, 0.5 or 1
    direction: complex = 1

    @property
    def box(self) -> shapely.Polygon:
        width = text_width(self.words) * self.height
        corners = (
            np.array([0, width, width, 0])
            - self.anchor * width
            + 1j * self.height * np.array([-0.25, -0.25, 1.05, 1.05])
        )
        return shapely.Polygon(to_xy(self.position + self.direction * corners))


def arrowhead(tip: complex, direction: complex, layer: Layer) -> Line:
    return Line(tip - ARROW_LENGTH * direction / abs(direction) * np.array([0, 1 + 0.14j, 1 - 0.14j, 0]), layer, True)


def _readable(direction: complex) -> complex:
    """Return a direction or its opposite, whichever lets a text be read from the bottom or from the right."""
    return direction if direction.real > 1e-9 or (direction.real > -1e-9 and direction.imag > 0) else -direction


@dataclass(frozen=True, eq=False)
class LinearDimension:
    """The distance between two points in one direction. Its value is measured, and takes the place of <> in `words`.

    through: a point of the dimension line.
    scale: the length on the paper of one mm of the part.
    text_shift: how much further the text stands beyond the line's end, or before its start if negative. With 0, it
        stands between the arrows if it fits there.
    """

    first: complex
    second: complex
    through: complex
    direction: complex
    scale: float
    words: str = "<>"
    decimals: int = 3
    text_shift: float = 0.0

    @property
    def ends(self) -> tuple[complex, complex]:
        """The two ends of the dimension line, in the order of reading."""
        direction = _readable(self.direction)
        start, end = sorted(((point - self.through) / direction).real for point in (self.first, self.second))
        return self.through + start * direction, self.through + end * direction

    @property
    def text(self) -> Text:
        """The value with its tolerance."""
        start, end = self.ends
        direction = _readable(self.direction)
        words = self.words.replace("<>", f"{abs(end - start) / self.scale:.{self.decimals}f}".rstrip("0").rstrip("."))
        width = text_width(words) * TEXT_HEIGHT
        middle, distance = (start + end) / 2, ARROW_LENGTH + 1.5 + width / 2 + abs(self.text_shift)
        if self.text_shift or width + 1 > abs(end - start):
            middle = start - distance * direction if self.text_shift < 0 else end + distance * direction
        return Text(middle + _TEXT_GAP * 1j * direction, words, "DIMENSIONS", anchor=0.5, direction=direction)

    def marks(self) -> Iterator[Line | Text]:
        start, end = self.ends
        direction, text = _readable(self.direction), self.text
        for point in (self.first, self.second):
            foot = self.through + ((point - self.through) / direction).real * direction
            yield Line(
                np.array([point, foot + _OVERSHOOT * (foot - point) / max(abs(foot - point), 1e-9)]), "DIMENSIONS"
            )
        # If the arrows do not fit between the extension lines, they stand outside and point inwards.
        sense = 1 if abs(end - start) > 2.4 * ARROW_LENGTH else -1
        tail = (ARROW_LENGTH + 1) * direction * (sense < 0)
        under_text = (
            text.position + (np.array([-0.5, 0.5]) * text_width(text.words) * TEXT_HEIGHT - _TEXT_GAP * 1j) * direction
        )
        points = sorted([start - tail, end + tail, *under_text], key=lambda point: (point / direction).real)
        yield Line(np.array([points[0], points[-1]]), "DIMENSIONS")
        yield from (
            arrowhead(start, -sense * direction, "DIMENSIONS"),
            arrowhead(end, sense * direction, "DIMENSIONS"),
            text,
        )


@dataclass(frozen=True, eq=False)
class AngularDimension:
    """The angle about `center`, anticlockwise from the point `first` to the point `second`, on an arc of `radius`."""

    center: complex
    first: complex
    second: complex
    radius: float
    words: str = "<>"

    @property
    def angles(self) -> Array:
        """The directions of the arc's points, in radians."""
        start = np.angle(self.first - self.center)
        return start + np.linspace(0, (np.angle(self.second - self.center) - start) % (2 * np.pi), 41)

    @property
    def text(self) -> Text:
        outward = complex(np.exp(1j * self.angles[20]))
        direction = _readable(-1j * outward)
        is_outside = (1j * direction / outward).real > 0
        words = self.words.replace("<>", f"{np.degrees(np.ptp(self.angles)):.2f}°")
        # Inside the arc, a straight text must stand further off, or its ends would touch.
        sagitta = 0 if is_outside else (text_width(words) * TEXT_HEIGHT) ** 2 / 8 / self.radius
        position = self.center + self.radius * outward + (_TEXT_GAP + sagitta) * 1j * direction
        return Text(position, words, "DIMENSIONS", anchor=0.5, direction=direction)

    def marks(self) -> Iterator[Line | Text]:
        rays = np.exp(1j * self.angles)
        yield Line(self.center + self.radius * rays, "DIMENSIONS")
        for point, ray, sense in ((self.first, rays[0], -1j), (self.second, rays[-1], 1j)):
            yield Line(np.array([point, self.center + (self.radius + _OVERSHOOT) * ray]), "DIMENSIONS")
            yield arrowhead(self.center + self.radius * ray, sense * ray, "DIMENSIONS")
        yield self.text


@dataclass(frozen=True, eq=False)
class Leader:
    """A line from a feature to a note. It has an arrowhead at its first point."""

    points: Array

    def marks(self) -> Iterator[Line | Text]:
        yield Line(self.points, "NOTES")
        yield arrowhead(self.points[0], self.points[0] - self.points[1], "NOTES")


Annotation = LinearDimension | AngularDimension | Leader
Mark = Line | Curve | Hatch | Text | Annotation


def plain_marks(marks: Iterable[Mark]) -> Iterator[Line | Curve | Hatch | Text]:
    """Yield some marks, with the lines and the texts that show each dimension or leader in its place."""
    for mark in marks:
        if isinstance(mark, Annotation):
            yield from mark.marks()
        else:
            yield mark


def rectangle(corner: complex, size: complex, layer: Layer) -> Line:
    return Line(corner + np.array([0, size.real, size, 1j * size.imag, 0]), layer)


def circle(center: complex, radius: float, layer: Layer) -> Curve:
    return Curve(ArcProfile.circle(2 * radius, center), layer)
