"""A sheet of a drawing, which finds a place for each note so that no text or leader crosses another."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.parts.body.prisms import ArcProfile

from .marks import Curve, Leader, Line, Mark, Text, plain_marks

_CLEARANCE = 0.35  # mm round every text, in which there may be nothing else
_LEADER_LENGTHS = np.array([6, 9, 12, 16, 20, 25, 30, 36, 43, 50, 60, 70, 85, 100, 120, 150])
# The directions of a leader. It is never level or upright, so that it cannot be taken for a dimension.
_LEADER_DIRECTIONS = np.exp(
    1j * np.radians([angle + turn for turn in range(0, 360, 90) for angle in (15, 30, 45, 60, 75)])
)
_CROSSING_COST = 60.0  # mm; a leader may be this much longer, rather than cross the lines of a dimension
_SHOULDER = 2.0  # mm; the level piece between a leader and its note


class NoRoomError(Exception):
    """A note or a dimension has no place on the sheet, so the views must be drawn smaller."""


class Label(NamedTuple):
    """What stands at the end of a leader, such as a text or a tolerance frame."""

    size: complex
    draw: Callable[[complex], list[Mark]]  # returns its marks, given its lower left corner


@dataclass(frozen=True)
class View:
    """The place of one view on the sheet. `factor` scales the part and turns it."""

    origin: complex
    factor: complex

    @property
    def scale(self) -> float:
        return abs(self.factor)

    def __call__(self, point: complex) -> complex:
        return self.origin + self.factor * point

    def points(self, points: Array | Sequence[complex]) -> Array:
        return self.origin + self.factor * np.asarray(points)

    def profile(self, profile: ArcProfile) -> ArcProfile:
        return ArcProfile(tuple(self.points(profile.corners).tolist()), profile.bulges)


class Sheet:
    """The marks on one sheet, with what is known of the room that they take up.

    area: the region in which the views and their notes must stay.
    """

    def __init__(self, size: complex, scale: float, area: shapely.Geometry):
        self.size, self.scale, self.area = size, scale, area
        self.marks: list[Mark] = []
        self._texts: list[shapely.Geometry] = []  # Nothing may cross these.
        self._leaders: list[shapely.Geometry] = []  # Nothing may cross these either.
        self._dimension_lines: list[shapely.Geometry] = []  # A line crosses these only if it has no other way.
        self._drawn: list[shapely.Geometry] = []  # the views, which a leader may cross but a text may not

    def add(self, *marks: Mark) -> None:
        """Add marks where they are. Raise NoRoomError if one of their lines crosses a text or leaves the area."""
        earlier_texts = list(self._texts)
        self.marks += marks
        for mark in plain_marks(marks):
            if isinstance(mark, Text):
                self._texts.append(mark.box)
            elif isinstance(mark, Line | Curve):
                line = shapely.linestrings(to_xy(mark.points)).simplify(0.02)
                if shapely.intersects(line, earlier_texts).any() or not self.area.covers(line):
                    raise NoRoomError
                {"NOTES": self._leaders, "DIMENSIONS": self._dimension_lines}.get(mark.layer, self._drawn).append(line)

    def keep_clear(self, points: Array) -> None:
        """Keep all later texts off the area that a loop encloses."""
        self._drawn.append(shapely.Polygon(to_xy(points)).simplify(0.3).buffer(0.3, 2))

    def add_first_that_fits(self, candidates: Iterable[Sequence[Mark]]) -> None:
        """Add the first group of marks that is clear of all else. Raise NoRoomError if none is.

        If every group crosses the lines of an earlier dimension, the first that crosses nothing else is taken.
        """
        second_best = None
        for marks in candidates:
            plain = list(plain_marks(marks))
            boxes = np.array([mark.box.buffer(_CLEARANCE, 1) for mark in plain if isinstance(mark, Text)], dtype=object)
            lines = np.array(
                [shapely.linestrings(to_xy(mark.points)) for mark in plain if isinstance(mark, Line)], dtype=object
            )
            is_legible = _are_clear(
                np.array([mark.box for mark in plain if isinstance(mark, Text)], dtype=object), list(lines)
            )
            if is_legible.all() and self._have_room(boxes).all() and self._can_pass(lines).all():
                if _are_clear(lines, self._dimension_lines).all():
                    return self.add(*marks)
                second_best = second_best or marks
        if second_best is None:
            raise NoRoomError
        return self.add(*second_best)

    def add_leader(self, targets: Array | Sequence[complex], label: Label, side: int = 0) -> None:
        """Add a label with the shortest free leader to one of the `targets`. Raise NoRoomError if there is none.

        With a `side` of -1 or 1, the label must be to the left or to the right of its target.
        """
        allowed = _LEADER_DIRECTIONS[side * _LEADER_DIRECTIONS.real >= 0]
        # The arrays have an entry for each combination of a length, a target and a direction.
        lengths, tips, directions = (
            grid.ravel() for grid in np.meshgrid(_LEADER_LENGTHS, targets, allowed, indexing="ij")
        )
        knees = tips + lengths * directions
        ends = knees + _SHOULDER * np.sign(directions.real)
        lows = ends - label.size.real * (directions.real < 0) - 0.5j * label.size.imag
        highs = lows + label.size
        has_room = self._have_room(shapely.box(lows.real - 0.7, lows.imag - 0.7, highs.real + 0.7, highs.imag + 0.7))
        # A leader is tested from just off its feature, on which an extension line or another leader may end too.
        lines = shapely.linestrings(to_xy(np.column_stack([tips + 1e-3 * directions, knees, ends])[has_room]))
        costs = (lengths + np.abs(np.abs(directions.real) - 0.707))[has_room]  # A leader at 45° looks best.
        costs += _CROSSING_COST * ~_are_clear(lines, self._dimension_lines) + np.where(self._can_pass(lines), 0, np.inf)
        if not np.isfinite(costs).any():
            raise NoRoomError
        k = np.flatnonzero(has_room)[costs.argmin()]
        self.add(Leader(np.array([tips[k], knees[k], ends[k]])), *label.draw(complex(lows[k])))
        self._texts.append(shapely.box(lows[k].real, lows[k].imag, highs[k].real, highs[k].imag))

    def _have_room(self, boxes: Array) -> Array:
        """Return whether each of some boxes could hold a text."""
        obstacles = [*self._texts, *self._leaders, *self._dimension_lines, *self._drawn]
        return shapely.covers(self.area, boxes) & _are_clear(boxes, obstacles)

    def _can_pass(self, lines: Array) -> Array:
        """Return whether each of some lines is clear of all texts and leaders."""
        return shapely.covers(self.area, lines) & _are_clear(lines, [*self._texts, *self._leaders])


def _are_clear(shapes: Array, obstacles: Sequence[shapely.Geometry]) -> Array:
    """Return whether each of some shapes touches none of the obstacles."""
    is_clear = np.ones(len(shapes), dtype=bool)
    is_clear[shapely.STRtree(shapes).query(np.array(obstacles, dtype=object), "intersects")[1]] = False
    return is_clear
