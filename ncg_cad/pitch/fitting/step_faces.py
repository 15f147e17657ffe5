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

from .steps import stepped_polar_rows

_MIN_FACE_LENGTH = 0.015  # of the drawing's size
_MAX_FILLET_SIZE = 0.03  # of the drawing's size, at the end of a face
_MIN_TURN_ANGLE = np.radians(35)  # at either end of a face
_POSITION_TOLERANCE = 0.002  # of the drawing's size
_SPIRAL_TOLERANCE = 3e-4  # of the drawing's size: how closely a lobe must follow one to show its pole


class ShaftEstimate(NamedTuple):
    position: complex
    is_guessed: bool = False


def locate_shaft(drawing: Drawing) -> ShaftEstimate | None:
    """A drawn bore; or else the place that the faces show, the origin, the centroid, or a guess, in that order."""
    loop = drawing.loop
    near = _POSITION_TOLERANCE * bounding_size(drawing.loop)
    if drawing.bore is not None and is_stepped_about(loop, drawing.bore):
        return ShaftEstimate(drawing.bore)
    faces = step_faces(loop)
    shown = shaft_from_step_faces(loop)
    usual = [point for point in (0j, centroid(loop)) if is_stepped_about(loop, point)]
    if shown and not shown.is_guessed:
        return next((ShaftEstimate(point) for point in usual if abs(point - shown.position) < near), shown)
    for point in usual:
        is_on_line = all(abs(cross(unit_vector(end - start), point - start)) < near for start, end in faces)
        if point == 0 or len(faces) != 1 or is_on_line:
            return ShaftEstimate(point, is_guessed=not (point == 0 or (is_on_line and len(faces) > 1)))
    return shown


def is_stepped_about(loop: Array, pivot: complex) -> bool:
    return (
        to_polygon(loop).contains(shapely.Point(pivot.real, pivot.imag))
        and stepped_polar_rows(loop - pivot) is not None
    )


def step_faces(loop: Array) -> Array:
    """(face, start and end): the straight sides at whose ends the loop turns sharply, one way and then the other."""
    corners = close_loop(outer_loop(to_polygon(loop).simplify(2e-4 * bounding_size(loop))))
    sides, along = np.diff(corners), arc_lengths(corners)

    def turn_to(distances: Array) -> Array:
        """From each side to the one that is so far along the loop, which is past any small round at its end."""
        return np.angle(sides[np.searchsorted(along, distances % along[-1], side="right") % len(along) - 1] / sides)

    reach = np.minimum(np.abs(sides) / 3, _MAX_FILLET_SIZE * bounding_size(loop))
    before = turn_to(along[:-1] - reach)
    after = turn_to(along[1:] + reach)
    is_face = (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > _MIN_TURN_ANGLE)
    is_face &= np.abs(sides) > _MIN_FACE_LENGTH * bounding_size(loop)
    return np.column_stack([corners[:-1], corners[1:]])[is_face]


def shaft_from_step_faces(loop: Array) -> ShaftEstimate | None:
    if not len(faces := step_faces(loop)):
        return None
    starts = faces[:, 0]
    ways = unit_vector(faces[:, 1] - faces[:, 0])
    if np.abs(cross(ways, ways[0])).max() > 0.1:
        x, y = np.linalg.lstsq(np.column_stack([-ways.imag, ways.real]), cross(ways, starts))[0]
        return ShaftEstimate(complex(x, y)) if is_stepped_about(loop, complex(x, y)) else None

    def misfit(distance: float, kind: int) -> float:
        return _spiral_residuals(loop, starts[0] + distance * ways[0])[kind]

    distances = bounding_size(loop) * np.linspace(-1.2, 1.2, 97)
    misfits = np.array([_spiral_residuals(loop, starts[0] + distance * ways[0]) for distance in distances])
    searches = [
        minimize_scalar(misfit, bounds=distances[[best - 1, best + 1]], args=(kind,), options={"xatol": 1e-8})
        for kind, best in enumerate(misfits.argmin(axis=0))
        if 0 < best < len(distances) - 1
    ]
    if not searches:
        return None
    found = min(searches, key=lambda search: search.fun)
    return ShaftEstimate(complex(starts[0] + found.x * ways[0]), is_guessed=bool(found.fun > _SPIRAL_TOLERANCE))


def _spiral_residuals(loop: Array, pivot: complex) -> Array:
    """How far the lobes are from Archimedean spirals about a pivot, and from logarithmic ones, over the loop's size.

    Both are 1 if they are no lobes about that pivot.
    """
    if not is_stepped_about(loop, pivot) or (rows := stepped_polar_rows(loop - pivot)) is None:
        return np.ones(2)
    squares = np.zeros(2)
    for lobe in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) == 0) + 1):
        angle, radius = lobe[:-1].T  # the last row was moved onto the face
        if len(angle) > 2:
            straight, logarithmic = (np.polynomial.Polynomial.fit(angle, r, 1)(angle) for r in (radius, np.log(radius)))
            squares += [((fit - radius) ** 2).sum() for fit in (straight, np.exp(logarithmic))]
    return np.sqrt(squares / len(rows)) / bounding_size(loop)
