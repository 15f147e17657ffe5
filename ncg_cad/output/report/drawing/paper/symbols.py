"""The labels that leaders lead to, and the symbols of ISO 1101, ISO 5459 and ISO 5456. Symbols are drawn as lines."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from .fonts import text_width
from .marks import TEXT_HEIGHT, Line, Mark, Text, arrowhead, circle, rectangle
from .sheet import Label

Characteristic = Literal["runout", "parallelism", "perpendicularity", "flatness", "position", "symmetry"]
_CELL = 5.0  # mm; the height of a tolerance frame
_LINE_PITCH = 1.6 * TEXT_HEIGHT
# The strokes of each symbol about its middle, in mm.
_STROKES: dict[Characteristic, list[list[complex]]] = {
    "runout": [[-1.2 - 1.6j, 1.2 + 1.6j]],
    "parallelism": [[-1.5 - 1.5j, 0.1 + 1.5j], [-0.1 - 1.5j, 1.5 + 1.5j]],
    "perpendicularity": [[-1.6 - 1.5j, 1.6 - 1.5j], [-1.5j, 1.5j]],
    "flatness": [[-1.9 - 1j, 0.9 - 1j, 1.9 + 1j, -0.9 + 1j, -1.9 - 1j]],
    "position": [[-1.9, 1.9], [-1.9j, 1.9j]],
    "symmetry": [[-1.8, 1.8], [-1 + 0.9j, 1 + 0.9j], [-1 - 0.9j, 1 - 0.9j]],
}


def note(*lines: str) -> Label:
    """Return a label of one or more lines of text."""

    def draw(corner: complex) -> list[Mark]:
        return [Text(corner + 0.6 + 1j * (0.7 + k * _LINE_PITCH), line) for k, line in enumerate(reversed(lines))]

    return Label(complex(max(map(text_width, lines)) * TEXT_HEIGHT + 1.2, len(lines) * _LINE_PITCH), draw)


def balloon(number: int) -> Label:
    """Return the circled number of an item in a list of parts."""

    def draw(corner: complex) -> list[Mark]:
        center = corner + 3.5 + 3.5j
        return [circle(center, 3.5, "NOTES"), Text(center - 0.5j * TEXT_HEIGHT, str(number), anchor=0.5)]

    return Label(7 + 7j, draw)


def tolerance_frame(
    characteristic: Characteristic, value: str, datums: Sequence[str], above: str = "", datum: str = ""
) -> Label:
    """Return a geometrical tolerance's frame, with any text `above` it and any `datum` letter under it."""
    cells = [value, *datums]
    widths = [_CELL, *(max(text_width(cell) * TEXT_HEIGHT + 2, _CELL) for cell in cells)]
    # The leader meets the middle of the label, so the frame has as much room under it as over it.
    margin = max(_LINE_PITCH * bool(above), 9.0 * bool(datum))

    def draw(corner: complex) -> list[Mark]:
        lefts = corner + 1j * margin + np.cumsum([0, *widths])
        middle = lefts[0] + _CELL / 2 * (1 + 1j)
        marks: list[Mark] = [
            rectangle(left, complex(width, _CELL), "NOTES") for left, width in zip(lefts, widths, strict=False)
        ]
        marks += [Line(middle + np.array(stroke), "NOTES") for stroke in _STROKES[characteristic]]
        marks += [arrowhead(middle + 1.3 + 1.75j, 3 + 4j, "NOTES")] if characteristic == "runout" else []
        marks += [circle(middle, 1.2, "NOTES")] if characteristic == "position" else []
        for left, width, cell in zip(lefts[1:], widths[1:], cells, strict=False):
            marks.append(Text(left + complex(width / 2, (_CELL - TEXT_HEIGHT) / 2), cell, anchor=0.5))
        marks += [Text(lefts[0] + 1j * (_CELL + 1.1), above)] if above else []
        marks += datum_symbol(complex(lefts[1]), -1j, datum, stem=4) if datum else []
        # A text that is wider than the frame leaves a gap to a leader from the right, which this line closes.
        return [*marks, Line(np.array([lefts[-1], corner + size.real + 1j * margin]) + 0.5j * _CELL, "NOTES")]

    size = complex(max(sum(widths), text_width(above) * TEXT_HEIGHT), _CELL + 2 * margin)
    return Label(size, draw)


def datum_symbol(foot: complex, direction: complex, letter: str, stem: float = 6.0) -> list[Mark]:
    """Return a datum's filled triangle, on a feature at `foot`, and its boxed letter in that `direction`."""
    center = foot + (stem + _CELL / 2) * direction
    return [
        Line(foot + direction * np.array([0.15 + 1.2j, 2.1, 0.15 - 1.2j, 0.15 + 1.2j]), "NOTES", is_filled=True),
        Line(foot + direction * np.array([2.1, stem]), "NOTES"),
        rectangle(center - _CELL / 2 * (1 + 1j), _CELL * (1 + 1j), "NOTES"),
        Text(center - 0.5j * TEXT_HEIGHT, letter, anchor=0.5),
    ]


def first_angle_symbol(center: complex) -> Iterator[Mark]:
    """Yield the symbol for first-angle projection: a truncated cone, and to its right the view from its narrow end."""
    yield Line(center + np.array([-8 - 1.5j, -2 - 3j, -2 + 3j, -8 + 1.5j, -8 - 1.5j]), "TABLE")
    yield from (circle(center + 4, radius, "TABLE") for radius in (1.5, 3))
    yield Line(center + np.array([-9.5, 8.5]), "CENTRE")
