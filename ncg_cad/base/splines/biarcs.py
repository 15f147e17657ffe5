"""Approximate a curve by tangent circular arcs, which the controls of wire-EDM machines and lasers follow natively.

The method is biarc fitting with bisection. A biarc is two arcs that are tangent to each other, and that match a
curve's points and tangents at both ends of an interval. An interval whose biarc strays too far is halved.

Arcs are returned as in a DXF polyline: each has its starting corner, and a bulge of tan(sweep / 4).
"""

from collections.abc import Callable

import numpy as np

from ncg_cad.base.numeric import Array, unit_vector

from .contour import Contour

# A function from the index of a piece, and a parameter t from 0 to 1 along it, to points and unit tangents.
CurveEvaluator = Callable[[Array, Array], tuple[Array, Array]]
_MAX_SMOOTH_KINK = 0.06  # radians; a smaller kink between two pieces is an error of the fit, and not a corner


def contour_arcs(contour: Contour, tolerance: float) -> tuple[Array, Array]:
    """Return the corners and bulges of a closed chain of arcs that stays within `tolerance` mm of the contour."""
    pieces = np.arange(len(contour))
    # At a smooth joint, both pieces are given the mean of their two tangents, so that the arcs are exactly tangent.
    leaving = unit_vector(contour.at(pieces, 0.0, 1))
    arriving = unit_vector(contour.at(pieces - 1, 1.0, 1))
    is_smooth = np.abs(np.angle(leaving / arriving)) < _MAX_SMOOTH_KINK
    mean_tangents = unit_vector(leaving + arriving)
    start_tangents = np.where(is_smooth, mean_tangents, leaving)
    end_tangents = np.roll(np.where(is_smooth, mean_tangents, arriving), -1)

    def evaluate(piece: Array, t: Array) -> tuple[Array, Array]:
        tangent = np.where(
            t == 0, start_tangents[piece], np.where(t == 1, end_tangents[piece], unit_vector(contour.at(piece, t, 1)))
        )
        return contour.at(piece, t), tangent

    return fit_biarcs(evaluate, len(contour), tolerance)


def fit_biarcs(
    curve: CurveEvaluator, piece_count: int, tolerance: float, tangent_tolerance: float = 1e-9
) -> tuple[Array, Array]:
    """Return the corners and bulges of arcs that follow a piecewise curve to within `tolerance`.

    Each piece is halved until a biarc follows every interval. A single arc replaces a biarc if it misses the end
    tangents by less than `tangent_tolerance`, in radians. The end point of the last piece is not returned.
    """
    # The intervals that are still to be fitted each have a piece and a starting t, and are equally long in t.
    piece = np.arange(piece_count)
    start = np.zeros(piece_count)
    length = 1.0
    accepted = []
    while len(piece):
        points, tangents = curve(piece[:, None], start[:, None] + length * np.linspace(0, 1, 9))
        chord = points[:, -1] - points[:, 0]
        start_angle, end_angle = (np.angle(tangents[:, k] / chord) for k in (0, -1))  # from the chord to the tangents
        # The two arcs join on the chord's perpendicular bisector, at this angle from the chord as seen from the start.
        joint_angle = (start_angle - end_angle) / 4
        joint = points[:, 0] + chord / 2 * (1 + 1j * np.tan(joint_angle))
        half_sweeps = np.column_stack([joint_angle - start_angle, end_angle + joint_angle])  # (interval, arc)
        # Both arcs have the same tangent at the joint, so one frame along that tangent measures the distance to either.
        local = (points - joint[:, None]) / (unit_vector(chord) * np.exp(-0.5j * (start_angle + end_angle)))[:, None]
        arc_curvatures = 2 * np.sin(half_sweeps) / np.abs(joint - points[:, 0])[:, None]
        curvature = np.where(local.real < 0, arc_curvatures[:, :1], arc_curvatures[:, 1:])  # of the arc at each sample
        error = np.abs(local.imag - curvature * np.abs(local) ** 2 / 2).max(axis=1)
        fits = ((error <= 0.9 * tolerance) & (np.abs(half_sweeps).max(axis=1) < 1)) | (np.abs(chord) < tolerance)
        # Where both arcs have the same radius, they are a single arc.
        is_single = np.abs(start_angle + end_angle) < tangent_tolerance
        half_sweeps[is_single, 0] = (end_angle - start_angle)[is_single] / 2
        # An arc of nearly infinite radius would upset a machine's control, so it becomes a line.
        half_sweeps[is_single & (np.abs(half_sweeps[:, 0] * chord) < 1e-7)] = 0
        # Each accepted arc is a row of its position along the curve, its corner and its bulge.
        for k, (corner, is_kept) in enumerate(((points[:, 0], fits), (joint, fits & ~is_single))):
            accepted.append(
                np.column_stack([piece + start + k * length / 2, corner, np.tan(half_sweeps[:, k] / 2)])[is_kept]
            )
        length /= 2
        piece = np.repeat(piece[~fits], 2)
        start = (start[~fits, None] + [0, length]).ravel()
    arcs = np.concatenate(accepted)
    arcs = arcs[np.argsort(arcs[:, 0].real)]
    return arcs[:, 1], arcs[:, 2].real
