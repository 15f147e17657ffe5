"""How far a mesh's shafts may be off, measured on the finished outlines.

Pressing the gears deeper into mesh by d closes each gap by d times its `closing` rate, while the mate
is free to move. They bind when the play on both sides is used up at some pose, or a tip meets a root.
Drawing them apart shortens each pair's contact until one lets go before the next has begun.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, dot, unit_vector
from ncg_cad.base.splines.contour import Contour
from ncg_cad.teeth.mesh import Mesh

from .contact import end_angles

_NEWTON_STEPS = 8


class Closing(NamedTuple):
    """The closest approaches of all poses."""

    pose: Array
    gap: Array
    rate: Array  # by which the gap closes, per mm deeper into mesh
    lever: Array  # by which it closes, per unit that the mate is held back; 0 if it cannot move the mate
    bend: Array  # the curvature of the surface along which a corner slides meanwhile


def deeper(mesh: Mesh, point: Array, tangent: Array) -> Array:
    """In the mate's frame, at its pitch points: the direction in which the driver goes deeper along the line of
    centres.
    """
    across = 1j * unit_vector(mesh.guide.velocity(point))
    return -across * np.sign(dot(across, mesh.mate.curve.outward * tangent))


def room_to_close(found: Closing, poses: int) -> float:
    """A corner slides as it closes in, and a convex flank falls away under it, so the estimate is made twice."""
    d = _until_it_binds(found, found.gap, poses)
    return _until_it_binds(found, found.gap + found.bend / 2 * (1 - found.rate**2) * d**2, poses)


def _until_it_binds(found: Closing, gap: Array, poses: int) -> float:
    """The play at a pose falls with d as a concave polyline, so Newton's steps come down on its zero from above."""
    closes = found.rate > 0.05
    turns, gap = found.lever != 0, np.maximum(gap, 0)
    room = float((gap / np.where(closes, found.rate, 1))[closes & ~turns].min(initial=np.inf))
    lever = np.abs(found.lever[turns])
    play, rate, cell = (
        gap[turns] / lever,
        found.rate[turns] / lever,
        (found.lever[turns] < 0) * poses + found.pose[turns],
    )
    d = 0.0
    for _ in range(_NEWTON_STEPS):
        tightest = _least_in_cells(play - d * rate, cell, 2 * poses).reshape(2, poses)  # by (side, pose)
        drive, coast = tightest[:, (tightest >= 0).all(axis=0)]
        together = rate[drive] + rate[coast]
        zeros = ((play[drive] + play[coast]) / np.maximum(together, 1e-12))[together > 0]
        d, before = min(float(zeros.min(initial=np.inf)), room), d
        if not np.isfinite(d) or abs(d - before) < 1e-9:
            break
    return d if np.isfinite(d) else 0.0


def error_per_mm(found: Closing, poses: int, spare: Array) -> float:
    """Peak to peak: how the mate's lag varies through the cycle, per mm. `spare` is each gap beyond the backlash."""
    drives = found.lever > 0
    touching = _least_in_cells(spare[drives], found.pose[drives], poses)
    lags = (found.rate[drives] / found.lever[drives])[touching[touching >= 0]]
    return float(np.ptp(lags)) if lags.size else 0.0


def room_to_part(mesh: Mesh, contours: tuple[Contour, Contour], pairs: Array, spans: Array) -> float:
    """Until the first pair's contact ratio is 1.

    Near its pitch point a pair is taken as one of round involute gears.
    """
    s, angle = spans.mean(axis=1), end_angles(mesh, contours, pairs, spans)
    spare = np.maximum(np.diff(spans)[:, 0] - mesh.pitch, 0) * np.cos(angle)  # of the line of action
    own, other = mesh.driver.curve.curvature(s), mesh.mate.curve.curvature(s)
    inverse = own * other / (own + other)  # of those gears' centre distance
    grown = 2 * spare * np.sin(angle) + spare**2 * inverse
    along_normal = np.maximum(grown, 0) / (1 + np.sqrt(np.maximum(1 + grown * inverse, 0)))
    point, tangent = mesh.mate.curve.frame_at(s)
    return float((along_normal / np.abs(dot(deeper(mesh, point, tangent), 1j * tangent))).min())


def _least_in_cells(values: Array, cell: Array, count: int) -> Array:
    """For each cell the index of its least value, or -1."""
    least, index = np.full(count, np.inf), np.full(count, -1)
    np.minimum.at(least, cell, values)
    found = np.flatnonzero(values == least[cell])
    index[cell[found]] = found
    return index
