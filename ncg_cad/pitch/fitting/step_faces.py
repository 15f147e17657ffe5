"""Locate the shaft of a drawn stepped gear.

Each step face points at the shaft, so two faces that are not in line cross there. One face gives only a line. The shaft
is then the point of that line about which the lobes are true spirals, if there is any such point.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.optimize import minimize_scalar

from ncg_cad.base.numeric import Array, arc_lengths, cross, unit_vector
from ncg_cad.base.polylines import bounding_size, centroid, close_loop, outer_loop, to_polygon
from ncg_cad.reading.drawings.drawing import Drawing

from .steps import stepped_polar_rows

_MIN_FACE_LENGTH = 0.015  # of the drawing's size; a shorter side is not a step face
_MAX_FILLET_SIZE = 0.03  # of the drawing's size; the end of a face may be rounded over this length
_MIN_TURN_ANGLE = np.radians(35)  # the outline must turn by more than this at each end of a face
_POSITION_TOLERANCE = 0.002  # of the drawing's size; points that are closer count as the same
_SPIRAL_TOLERANCE = 3e-4  # of the drawing's size; lobes must follow a spiral this closely for its pole to be certain


class ShaftEstimate(NamedTuple):
    """A shaft's position in the drawing's frame, in mm, and whether the user must be warned that it is a guess."""

    position: complex
    is_guessed: bool = False


def locate_shaft(drawing: Drawing) -> ShaftEstimate | None:
    """Return the shaft of a stepped drawing, or None if no point is found about which it is stepped.

    The order of preference is a drawn bore, the point that the faces fix, the origin, the centroid, and a guess.
    """
    loop = drawing.loop
    tolerance = _POSITION_TOLERANCE * bounding_size(drawing.loop)
    if drawing.bore is not None and is_stepped_about(loop, drawing.bore):
        return ShaftEstimate(drawing.bore)
    faces = step_faces(loop)
    from_faces = shaft_from_step_faces(loop)
    usual_points = [point for point in (0j, centroid(loop)) if is_stepped_about(loop, point)]
    if from_faces and not from_faces.is_guessed:  # snap it to the origin or the centroid, if it is that close
        return next(
            (ShaftEstimate(point) for point in usual_points if abs(point - from_faces.position) < tolerance), from_faces
        )
    for point in usual_points:
        is_in_line = all(abs(cross(unit_vector(end - start), point - start)) < tolerance for start, end in faces)
        if point == 0 or len(faces) != 1 or is_in_line:
            return ShaftEstimate(point, is_guessed=not (point == 0 or (is_in_line and len(faces) > 1)))
    return from_faces


def is_stepped_about(loop: Array, pivot: complex) -> bool:
    """Return whether a loop encloses the pivot, has a face that points roughly at it, and never turns back."""
    return (
        to_polygon(loop).contains(shapely.Point(pivot.real, pivot.imag))
        and stepped_polar_rows(loop - pivot) is not None
    )


def step_faces(loop: Array) -> Array:
    """Return the start and end of each step face, as (face, 2).

    A face is a straight side at whose ends the loop turns sharply, first one way and then the other.
    """
    corners = close_loop(outer_loop(to_polygon(loop).simplify(2e-4 * bounding_size(loop))))
    sides, corner_s = np.diff(corners), arc_lengths(corners)

    def angle_to_side_at(s: Array) -> Array:
        """Return the angle from each side to the side that lies at the matching arc length round the loop."""
        return np.angle(sides[np.searchsorted(corner_s, s % corner_s[-1], side="right") % len(corner_s) - 1] / sides)

    # Look a little way beyond each end of a side, to get past any small fillet there.
    fillet_length = np.minimum(np.abs(sides) / 3, _MAX_FILLET_SIZE * bounding_size(loop))
    angle_before = angle_to_side_at(corner_s[:-1] - fillet_length)
    angle_after = angle_to_side_at(corner_s[1:] + fillet_length)
    is_face = (angle_before * angle_after > 0) & (
        np.minimum(np.abs(angle_before), np.abs(angle_after)) > _MIN_TURN_ANGLE
    )
    is_face &= np.abs(sides) > _MIN_FACE_LENGTH * bounding_size(loop)
    return np.column_stack([corners[:-1], corners[1:]])[is_face]


def shaft_from_step_faces(loop: Array) -> ShaftEstimate | None:
    """Return the point that a loop's step faces point at, or None if it has no faces or they indicate no point.

    If the faces are parallel, it is the point on the first one's line about which the lobes are nearest to spirals.
    That is a guess unless they follow the spirals closely.
    """
    if not len(faces := step_faces(loop)):
        return None
    starts = faces[:, 0]
    directions = unit_vector(faces[:, 1] - faces[:, 0])
    if np.abs(cross(directions, directions[0])).max() > 0.1:  # the lines cross, so intersect them by least squares
        x, y = np.linalg.lstsq(np.column_stack([-directions.imag, directions.real]), cross(directions, starts))[0]
        return ShaftEstimate(complex(x, y)) if is_stepped_about(loop, complex(x, y)) else None

    def residual_at(distance: float, spiral_type: int) -> float:
        return _spiral_residuals(loop, starts[0] + distance * directions[0])[spiral_type]

    # Scan along the line, and then refine the minimum for each type of spiral.
    distances = bounding_size(loop) * np.linspace(-1.2, 1.2, 97)
    residuals = np.array([_spiral_residuals(loop, starts[0] + distance * directions[0]) for distance in distances])
    minima = [
        minimize_scalar(
            residual_at, bounds=distances[[index - 1, index + 1]], args=(spiral_type,), options={"xatol": 1e-8}
        )
        for spiral_type, index in enumerate(residuals.argmin(axis=0))
        if 0 < index < len(distances) - 1
    ]
    if not minima:
        return None
    best = min(minima, key=lambda minimum: minimum.fun)
    return ShaftEstimate(complex(starts[0] + best.x * directions[0]), is_guessed=bool(best.fun > _SPIRAL_TOLERANCE))


def _spiral_residuals(loop: Array, pivot: complex) -> Array:
    """Return the RMS distance of the lobes from Archimedean spirals about a pivot, and from logarithmic ones.

    Both are fractions of the loop's size, and both are 1 if the loop is not stepped about that pivot.
    """
    if not is_stepped_about(loop, pivot) or (rows := stepped_polar_rows(loop - pivot)) is None:
        return np.ones(2)
    sums_of_squares = np.zeros(2)
    for lobe in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) == 0) + 1):
        angle, radius = lobe[:-1].T  # the last row is left out, since it was moved onto the face
        if len(angle) > 2:
            fitted_r, fitted_log_r = (
                np.polynomial.Polynomial.fit(angle, values, 1)(angle) for values in (radius, np.log(radius))
            )
            sums_of_squares += [((spiral - radius) ** 2).sum() for spiral in (fitted_r, np.exp(fitted_log_r))]
    return np.sqrt(sums_of_squares / len(rows)) / bounding_size(loop)
