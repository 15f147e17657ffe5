"""When each pair of flanks is in contact, read from the ends of the finished flanks."""

import numpy as np

from ..numeric import Array, cross, dot, solve
from ..pitch.centrode import Centrode
from ..splines.band import Region
from ..splines.contour import Contour


def flank_pieces(contour: Contour, side: int) -> tuple[Array, Array]:
    """Per tooth, the first and last piece of one of its flanks."""
    pieces = np.flatnonzero((contour.region == Region.FLANK) & (contour.side == side))
    starts = np.flatnonzero(np.diff(contour.tooth[pieces], prepend=-1))
    return pieces[starts], pieces[np.append(starts[1:], len(pieces)) - 1]


def contact_times(curve: Centrode, points: Array, normals: Array, crossing: Array, side: int, pitch: float) -> Array:
    """The s at which each point's normal passes through the pitch point.

    `crossing` is about where the point's flank crosses the pitch curve.
    """
    foot, height = curve.foot(points, crossing)
    way = side * np.sign(height)
    grid = foot[:, None] + way[:, None] * pitch * np.linspace(-0.02, 2, 21) * np.linspace(1, 2.5, 21)

    def miss(s: Array) -> Array:
        return cross(normals[:, None], points[:, None] - curve.at(s)[0])

    signs = np.sign(miss(grid))
    past = signs != signs[:, :1]
    past[:, -1] = True
    first, rows = past.argmax(axis=1), np.arange(len(points))
    return solve(miss, grid[rows, first - 1, None], grid[rows, first, None], 1e-9 * pitch)[:, 0]


def _usable(contour: Contour, curve: Centrode, side: int, crossing: Array, pitch: float) -> Array:
    """(tooth, 2): the first and last s at which one flank of each tooth can touch."""
    first, last = (pieces[: len(crossing)] for pieces in flank_pieces(contour, side))
    piece, t = np.concatenate([first, last]), np.repeat([0.0, 1.0], len(first))
    points, normals = contour.at(piece, t), contour.normal(piece, t)
    # Next to a singular point the flank barely moves, and the chord gives a surer direction.
    chord = contour.at(piece, np.abs(t - 0.02)) - points
    still = np.abs(chord) < 1e-3 * np.abs(contour.at(piece, 1 - t) - points)
    across = 1j * chord / np.abs(chord)
    normals = np.where(still, across * np.sign(dot(across, contour.normal(piece, np.abs(t - 0.1)))), normals)
    times = contact_times(curve, points, normals, np.tile(crossing, 2), side, pitch)
    return np.sort(times.reshape(2, -1).T, axis=1)


def engagement(
    contours: tuple[Contour, Contour],
    curves: tuple[Centrode, Centrode],
    pitch: float,
    advance: float,
    count: int,
    drive: bool,
) -> Array:
    """(driver's tooth, 2): the s at which its drive or coast flank comes into contact and leaves it."""
    side, closed = 1 if drive else -1, curves[0].advance is not None
    crossing = (np.arange(count) + 0.5 - side / 4) * pitch + advance
    own = _usable(contours[0], curves[0], side, crossing, pitch)
    # The driver's tooth k is between the mate's k - 1 and k; a sector's mate has a tooth before the first.
    behind = int(drive) if closed else int(drive) - 1
    teeth = int(contours[1].tooth.max())
    numbers = np.arange(count) - behind
    found = _usable(contours[1], curves[1], -side, crossing[0] + (np.arange(teeth) + behind) * pitch, pitch)
    other = found[numbers % teeth] + (numbers // teeth * teeth * pitch)[:, None]
    return np.column_stack([np.maximum(own[:, 0], other[:, 0]), np.minimum(own[:, 1], other[:, 1])])
