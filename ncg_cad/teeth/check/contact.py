"""When each pair of flanks is in contact, read from the ends of the finished flanks.

By the law of gearing, a point of a flank is in contact when its normal passes through the pitch
point. So the normals at a flank's two ends bound the lengths s at which it can touch at all, and
a pair is in contact while both of its flanks can be.
"""

import numpy as np

from ncg_cad.base.numeric import Array, cross, dot, find_roots_on_grid
from ncg_cad.base.splines.band import Region
from ncg_cad.base.splines.contour import Contour
from ncg_cad.pitch.rolling.centrode import Centrode
from ncg_cad.teeth.mesh import Mesh
from ncg_cad.teeth.row import ToothRow

# Pitches from a point's foot at which the pitch point is looked for: close together near it, and out to five.
_SEARCH_OFFSETS = np.linspace(-0.02, 2, 21) * np.linspace(1, 2.5, 21)


def contact_spans(mesh: Mesh, contours: tuple[Contour, Contour], advance: float, pairs: Array, side: Array) -> Array:
    """(pair, 2): the s at which each comes into contact on its side and leaves it, where the teeth have advanced."""
    own = _usable_span(contours[0], mesh.driver, pairs, side, advance)
    other = _usable_span(contours[1], mesh.mate, mesh.mating_teeth(pairs, side), -side, advance)
    other += side[:, None] * mesh.backlash / 2  # the flanks touch once the mate has taken up its half of the backlash
    return np.column_stack([np.maximum(own[:, 0], other[:, 0]), np.minimum(own[:, 1], other[:, 1])])


def tip_pressure_angles(mesh: Mesh, contours: tuple[Contour, Contour], pairs: Array, spans: Array) -> Array:
    """Per loaded pair: the pressure angle at its driver's tip, in radians."""
    contour = contours[0]
    last = _end_pieces(contour, mesh.driver.wrap_numbers(pairs), 1)[1]
    along = dot(mesh.driver.centrode.frame_at(spans[:, 1])[1], _end_normals(contour, last, np.ones(len(last))))
    return np.arccos(np.minimum(np.abs(along), 1))


def _usable_span(contour: Contour, row: ToothRow, numbers: Array, side: Array, advance: float) -> Array:
    """(tooth, 2): the first and last s at which one flank of each tooth can touch."""
    teeth = row.wrap_numbers(numbers)
    piece = np.concatenate(_end_pieces(contour, teeth, side))
    t = np.repeat([0.0, 1.0], len(teeth))
    crossing = np.tile(row.tooth_center_s(teeth) + advance - side * row.pitch / 4, 2)
    s = _contact_arc_lengths(
        row.centrode, contour.at(piece, t), _end_normals(contour, piece, t), crossing, np.tile(side, 2), row.pitch
    )
    return np.sort(s.reshape(2, -1).T, axis=1) + (numbers - teeth)[:, None] * row.pitch


def _end_pieces(contour: Contour, teeth: Array, side: Array | int) -> tuple[Array, Array]:
    """The first and the last piece of one flank of each tooth."""
    pieces = np.flatnonzero(contour.region == Region.FLANK)
    flanks, wanted = 3 * contour.tooth[pieces] - contour.side[pieces], 3 * teeth - side  # which rise along the outline
    return pieces[np.searchsorted(flanks, wanted)], pieces[np.searchsorted(flanks, wanted, side="right") - 1]


def _end_normals(contour: Contour, piece: Array, t: Array) -> Array:
    """Next to a singular point the flank barely moves, and a short chord gives a surer direction than its slope."""
    points, beside, far_end = contour.at(piece, np.array([t, np.abs(t - 0.02), 1 - t]))
    chord = beside - points
    is_still = np.abs(chord) < 1e-3 * np.abs(far_end - points)
    if not is_still.any():
        return contour.normal(piece, t)
    across = 1j * chord / np.abs(chord)
    outward = across * np.sign(dot(across, contour.normal(piece, np.abs(t - 0.1))))
    return np.where(is_still, outward, contour.normal(piece, t))


def _contact_arc_lengths(
    curve: Centrode, points: Array, normals: Array, crossing: Array, side: Array, pitch: float
) -> Array:
    """The s at which each normal passes through the pitch point. `crossing` is a guess at its flank's s."""
    foot, height = curve.project(points, crossing)
    way = side * np.sign(height)
    grid = foot[:, None] + way[:, None] * pitch * _SEARCH_OFFSETS  # (point, trial)

    def miss(s: Array) -> Array:
        return cross(normals[:, None], points[:, None] - curve.frame_at(s)[0])

    misses = miss(grid)
    past = np.sign(misses) != np.sign(misses[:, :1])
    past[:, -1] = True
    return find_roots_on_grid(miss, grid, misses, past, 1e-9 * pitch)[:, 0]
