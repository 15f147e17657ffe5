"""A contour as tangent arcs, which wire-EDM and laser controls follow natively."""

from collections.abc import Callable

import numpy as np

from ncg_cad.base.numeric import Array, unit_vector

from .contour import Contour

# (piece, t) to points and unit tangents.
CurveEvaluator = Callable[[Array, Array], tuple[Array, Array]]
_MAX_SMOOTH_KINK = 0.06  # radians: a smaller kink between two pieces is fitting error, not a corner


def contour_arcs(contour: Contour, tolerance: float) -> tuple[Array, Array]:
    """Corners and bulges of a closed chain of arcs within `tolerance` of the contour."""
    pieces = np.arange(len(contour))
    leaving = unit_vector(contour.at(pieces, 0.0, 1))
    arriving = unit_vector(contour.at(pieces - 1, 1.0, 1))
    smooth = np.abs(np.angle(leaving / arriving)) < _MAX_SMOOTH_KINK
    shared = unit_vector(leaving + arriving)
    starts = np.where(smooth, shared, leaving)
    ends = np.roll(np.where(smooth, shared, arriving), -1)

    def curve(piece: Array, t: Array) -> tuple[Array, Array]:
        tangent = np.where(t == 0, starts[piece], np.where(t == 1, ends[piece], unit_vector(contour.at(piece, t, 1))))
        return contour.at(piece, t), tangent

    return fit_biarcs(curve, len(contour), tolerance)


def fit_biarcs(
    curve: CurveEvaluator, pieces: int, tolerance: float, tangent_tolerance: float = 1e-9
) -> tuple[Array, Array]:
    """Halve each stretch until two arcs follow it. The last point of the last piece is left out.

    One arc serves where it misses the end tangents by no more than `slack`, in radians.
    """
    piece = np.arange(pieces)
    start = np.zeros(pieces)
    length = 1.0
    done = []
    while len(piece):
        points, tangents = curve(piece[:, None], start[:, None] + length * np.linspace(0, 1, 9))
        chord = points[:, -1] - points[:, 0]
        first, last = (np.angle(tangents[:, k] / chord) for k in (0, -1))
        lean = (first - last) / 4  # of the chords to the joint, which is midway
        joint = points[:, 0] + chord / 2 * (1 + 1j * np.tan(lean))
        halves = np.column_stack([lean - first, last + lean])
        # Both arcs leave the joint along one tangent, so one frame measures the distance to either.
        local = (points - joint[:, None]) / (unit_vector(chord) * np.exp(-0.5j * (first + last)))[:, None]
        curvature = 2 * np.sin(halves) / np.abs(joint - points[:, 0])[:, None]
        bend = np.where(local.real < 0, curvature[:, :1], curvature[:, 1:])
        miss = np.abs(local.imag - bend * np.abs(local) ** 2 / 2).max(axis=1)
        good = ((miss <= 0.9 * tolerance) & (np.abs(halves).max(axis=1) < 1)) | (np.abs(chord) < tolerance)
        # Where both have one radius they are a single true arc.
        single = np.abs(first + last) < tangent_tolerance
        halves[single, 0] = (last - first)[single] / 2
        # An arc of boundless radius would upset a machine's control, so it becomes a line.
        halves[single & (np.abs(halves[:, 0] * chord) < 1e-7)] = 0
        for k, (corner, wanted) in enumerate(((points[:, 0], good), (joint, good & ~single))):
            done.append(np.column_stack([piece + start + k * length / 2, corner, np.tan(halves[:, k] / 2)])[wanted])
        length /= 2
        piece = np.repeat(piece[~good], 2)
        start = (start[~good, None] + [0, length]).ravel()
    rows = np.concatenate(done)
    rows = rows[np.argsort(rows[:, 0].real)]
    return rows[:, 1], rows[:, 2].real
