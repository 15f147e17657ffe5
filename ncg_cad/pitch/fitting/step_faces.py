"""Where the shaft of a drawn stepped gear is.

Each step face points at the shaft. Two that are not in line cross there. One gives only a line, and the shaft is
then the point of that line about which the lobes are true spirals, if there is any such point.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import minimize_scalar

from ncg_cad.base.numeric import Array, arc_lengths, cross, unit_vector
from ncg_cad.base.polylines import bounding_size, centroid, close_loop, outer_loop, to_polygon
from ncg_cad.reading.drawings.drawing import Drawing

from .steps import rows_of_loop

_SHORTEST_FACE = 0.015  # of the drawing's size
_WIDEST_ROUND = 0.03  # of the drawing's size, at the end of a face
_LEAST_TURN = np.radians(35)  # at either end of a face
_SAME_PLACE = 0.002  # of the drawing's size
_TRUE_SPIRAL = 3e-4  # of the drawing's size: how closely a lobe must follow one to show its pole


class Shaft(NamedTuple):
    at: complex
    is_guessed: bool = False


def shaft_of(drawing: Drawing) -> Shaft | None:
    """A drawn bore; or else the place that the faces show, the origin, the centroid, or a guess, in that order."""
    loop, near = drawing.loop, _SAME_PLACE * bounding_size(drawing.loop)
    if drawing.bore is not None and sees_steps(loop, drawing.bore):
        return Shaft(drawing.bore)
    faces, shown = step_faces(loop), shown_by_faces(loop)
    usual = [point for point in (0j, centroid(loop)) if sees_steps(loop, point)]
    if shown and not shown.is_guessed:
        return next((Shaft(point) for point in usual if abs(point - shown.at) < near), shown)
    for point in usual:
        is_on_line = all(abs(cross(unit_vector(end - start), point - start)) < near for start, end in faces)
        if point == 0 or len(faces) != 1 or is_on_line:
            return Shaft(point, is_guessed=not (point == 0 or (is_on_line and len(faces) > 1)))
    return shown


def sees_steps(loop: Array, pivot: complex) -> bool:
    return to_polygon(loop).contains(shapely.Point(pivot.real, pivot.imag)) and rows_of_loop(loop - pivot) is not None


def step_faces(loop: Array) -> Array:
    """(face, start and end): the straight sides at whose ends the loop turns sharply, one way and then the other."""
    corners = close_loop(outer_loop(to_polygon(loop).simplify(2e-4 * bounding_size(loop))))
    sides, along = np.diff(corners), arc_lengths(corners)

    def turn_to(distances: Array) -> Array:
        """From each side to the one that is so far along the loop, which is past any small round at its end."""
        return np.angle(sides[np.searchsorted(along, distances % along[-1], side="right") % len(along) - 1] / sides)

    reach = np.minimum(np.abs(sides) / 3, _WIDEST_ROUND * bounding_size(loop))
    before, after = turn_to(along[:-1] - reach), turn_to(along[1:] + reach)
    is_face = (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > _LEAST_TURN)
    is_face &= np.abs(sides) > _SHORTEST_FACE * bounding_size(loop)
    return np.column_stack([corners[:-1], corners[1:]])[is_face]


def shown_by_faces(loop: Array) -> Shaft | None:
    if not len(faces := step_faces(loop)):
        return None
    starts, ways = faces[:, 0], unit_vector(faces[:, 1] - faces[:, 0])
    if np.abs(cross(ways, ways[0])).max() > 0.1:
        x, y = np.linalg.lstsq(np.column_stack([-ways.imag, ways.real]), cross(ways, starts))[0]
        return Shaft(complex(x, y)) if sees_steps(loop, complex(x, y)) else None

    def misfit(distance: float, kind: int) -> float:
        return _spiral_misfits(loop, starts[0] + distance * ways[0])[kind]

    distances = bounding_size(loop) * np.linspace(-1.2, 1.2, 97)
    misfits = np.array([_spiral_misfits(loop, starts[0] + distance * ways[0]) for distance in distances])
    searches = [
        minimize_scalar(misfit, bounds=distances[[best - 1, best + 1]], args=(kind,), options={"xatol": 1e-8})
        for kind, best in enumerate(misfits.argmin(axis=0))
        if 0 < best < len(distances) - 1
    ]
    if not searches:
        return None
    found = min(searches, key=lambda search: search.fun)
    return Shaft(complex(starts[0] + found.x * ways[0]), is_guessed=bool(found.fun > _TRUE_SPIRAL))


def _spiral_misfits(loop: Array, pivot: complex) -> Array:
    """How far the lobes are from Archimedean spirals about a pivot, and from logarithmic ones, over the loop's size.

    Both are 1 if they are no lobes about that pivot.
    """
    if not sees_steps(loop, pivot) or (rows := rows_of_loop(loop - pivot)) is None:
        return np.ones(2)
    squares = np.zeros(2)
    for lobe in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) == 0) + 1):
        angle, radius = lobe[:-1].T  # the last row was moved onto the face
        if len(angle) > 2:
            straight, logarithmic = (np.polynomial.Polynomial.fit(angle, r, 1)(angle) for r in (radius, np.log(radius)))
            squares += [((fit - radius) ** 2).sum() for fit in (straight, np.exp(logarithmic))]
    return np.sqrt(squares / len(rows)) / bounding_size(loop)
