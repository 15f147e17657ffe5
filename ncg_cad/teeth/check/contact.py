"""Find when each pair of flanks is in contact, from the ends of the finished flanks.

By the law of gearing, a point of a flank is in contact when its normal passes through the pitch point. So the normals
at a flank's two ends bound the range of arc length s in which it can touch at all, and a pair is in contact while s is
in the ranges of both its flanks.
"""

import numpy as np

from ncg_cad.base.numeric import Array, cross, dot, find_roots_on_grid
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.contour import Contour
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.teeth.mesh import Mesh
from ncg_cad.teeth.row import ToothRow

# The distances along the centrode from a flank point at which its pitch point is looked for, in pitches. They are
# close together near the point, and go out to five pitches.
_SEARCH_OFFSETS = np.linspace(-0.02, 2, 21) * np.linspace(1, 2.5, 21)


def contact_spans(mesh: Mesh, contours: tuple[Contour, Contour], advance: float, pairs: Array, side: Array) -> Array:
    """Return the arc lengths at which each pair of flanks comes into contact and leaves it, with the shape (pair, 2).

    `contours` are the driver's and the mate's outlines in one section, where the teeth are `advance` mm further along
    than at mid-face. `pairs` holds the driver's tooth numbers, and `side` is +1 for a loaded pair and -1 for the other.
    """
    driver_span = _usable_span(contours[0], mesh.driver, pairs, side, advance)
    mate_span = _usable_span(contours[1], mesh.mate, mesh.mating_teeth(pairs, side), -side, advance)
    mate_span += side[:, None] * mesh.backlash / 2  # the flanks touch once the mate has taken up half of the backlash
    return np.column_stack(
        [np.maximum(driver_span[:, 0], mate_span[:, 0]), np.minimum(driver_span[:, 1], mate_span[:, 1])]
    )


def tip_pressure_angles(mesh: Mesh, contours: tuple[Contour, Contour], pairs: Array, spans: Array) -> Array:
    """Return the transverse pressure angle of each loaded pair at the end of its contact, in radians.

    It is the angle between the normal at the driver's tip corner and the centrode's tangent at that moment. `pairs`
    holds the driver's tooth numbers, and `spans` are their `contact_spans`.
    """
    contour = contours[0]
    tip_piece = _end_pieces(contour, mesh.driver.wrap_numbers(pairs), 1)[1]
    cos_alpha = dot(
        mesh.driver.centrode.frame_at(spans[:, 1])[1], _end_normals(contour, tip_piece, np.ones(len(tip_piece)))
    )
    return np.arccos(np.minimum(np.abs(cos_alpha), 1))


def _usable_span(contour: Contour, row: ToothRow, numbers: Array, side: Array, advance: float) -> Array:
    """Return the first and last arc length at which one flank of each tooth can touch, with the shape (tooth, 2).

    `side` is +1 for a tooth's first flank and -1 for its second. A number past the tooth count means the same tooth in
    a later turn.
    """
    teeth = row.wrap_numbers(numbers)
    # These arrays hold the starts of all the flanks, followed by their ends.
    piece = np.concatenate(_end_pieces(contour, teeth, side))
    t = np.repeat([0.0, 1.0], len(teeth))
    flank_s = np.tile(row.tooth_center_s(teeth) + advance - side * row.pitch / 4, 2)
    s = _contact_arc_lengths(
        row.centrode, contour.at(piece, t), _end_normals(contour, piece, t), flank_s, np.tile(side, 2), row.pitch
    )
    return np.sort(s.reshape(2, -1).T, axis=1) + (numbers - teeth)[:, None] * row.pitch


def _end_pieces(contour: Contour, teeth: Array, side: Array | int) -> tuple[Array, Array]:
    """Return the indices of the first and of the last piece along the outline, for one flank of each tooth."""
    pieces = np.flatnonzero(contour.region == Region.FLANK)
    # The key 3 * tooth - side identifies a flank, and rises along the outline.
    piece_keys, flank_keys = 3 * contour.tooth[pieces] - contour.side[pieces], 3 * teeth - side
    return pieces[np.searchsorted(piece_keys, flank_keys)], pieces[
        np.searchsorted(piece_keys, flank_keys, side="right") - 1
    ]


def _end_normals(contour: Contour, piece: Array, t: Array) -> Array:
    """Return the outward unit normals at the ends of some pieces, where `t` is 0 or 1.

    Next to a singular point the spline barely moves with its parameter. There a short chord gives a more reliable
    direction than the derivative does.
    """
    end, near_end, far_end = contour.at(piece, np.array([t, np.abs(t - 0.02), 1 - t]))
    chord = near_end - end
    is_stationary = np.abs(chord) < 1e-3 * np.abs(far_end - end)
    if not is_stationary.any():
        return contour.normal(piece, t)
    chord_normal = 1j * chord / np.abs(chord)
    outward = chord_normal * np.sign(dot(chord_normal, contour.normal(piece, np.abs(t - 0.1))))
    return np.where(is_stationary, outward, contour.normal(piece, t))


def _contact_arc_lengths(
    centrode: Centrode, points: Array, normals: Array, flank_s: Array, side: Array, pitch: float
) -> Array:
    """Solve the equation of meshing: return the arc length at which each point's normal passes through the pitch point.

    `flank_s` is a guess at where the point's flank crosses the centrode, and `side` is +1 on a tooth's first flank and
    -1 on its second.
    """
    nearest_s, height = centrode.project(points, flank_s)
    direction = side * np.sign(height)  # the direction along the centrode in which the normal crosses it
    grid = nearest_s[:, None] + direction[:, None] * pitch * _SEARCH_OFFSETS  # (point, trial)

    def distance_from_normal(s: Array) -> Array:
        return cross(normals[:, None], points[:, None] - centrode.frame_at(s)[0])

    distances = distance_from_normal(grid)
    is_past = np.sign(distances) != np.sign(distances[:, :1])
    is_past[:, -1] = True
    return find_roots_on_grid(distance_from_normal, grid, distances, is_past, 1e-9 * pitch)[:, 0]
