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

from .contact import tip_pressure_angles

_NEWTON_STEPS = 8


class ClosingGaps(NamedTuple):
    """The closest approaches of all poses."""

    pose_index: Array
    gap: Array
    closing_rate: Array  # by which the gap closes, per mm deeper into mesh
    lever: Array  # by which it closes, per unit that the mate is held back; 0 if it cannot move the mate
    curvature: Array  # the curvature of the surface along which a corner slides meanwhile


def approach_direction(mesh: Mesh, point: Array, tangent: Array) -> Array:
    """In the mate's frame, at its pitch points: the direction in which the driver goes deeper along the line of
    centres.
    """
    across = 1j * unit_vector(mesh.mate_joint.velocity(point))
    return -across * np.sign(dot(across, mesh.mate.centrode.outward * tangent))


def approach_margin(found: ClosingGaps, poses: int) -> float:
    """A corner slides as it closes in, and a convex flank falls away under it, so the estimate is made twice."""
    d = _approach_until_binding(found, found.gap, poses)
    return _approach_until_binding(found, found.gap + found.curvature / 2 * (1 - found.closing_rate**2) * d**2, poses)


def _approach_until_binding(found: ClosingGaps, gap: Array, poses: int) -> float:
    """The play at a pose falls with d as a concave polyline, so Newton's steps come down on its zero from above."""
    closes = found.closing_rate > 0.05
    turns, gap = found.lever != 0, np.maximum(gap, 0)
    room = float((gap / np.where(closes, found.closing_rate, 1))[closes & ~turns].min(initial=np.inf))
    lever = np.abs(found.lever[turns])
    play = gap[turns] / lever
    rate = found.closing_rate[turns] / lever
    cell = (found.lever[turns] < 0) * poses + found.pose_index[turns]
    d = 0.0
    for _ in range(_NEWTON_STEPS):
        tightest = _argmin_by_group(play - d * rate, cell, 2 * poses).reshape(2, poses)  # by (side, pose)
        drive, coast = tightest[:, (tightest >= 0).all(axis=0)]
        together = rate[drive] + rate[coast]
        zeros = ((play[drive] + play[coast]) / np.maximum(together, 1e-12))[together > 0]
        d, before = min(float(zeros.min(initial=np.inf)), room), d
        if not np.isfinite(d) or abs(d - before) < 1e-9:
            break
    return d if np.isfinite(d) else 0.0


def error_per_mm(found: ClosingGaps, poses: int, spare: Array) -> float:
    """Peak to peak: how the mate's lag varies through the cycle, per mm. `spare` is each gap beyond the backlash."""
    drives = found.lever > 0
    touching = _argmin_by_group(spare[drives], found.pose_index[drives], poses)
    lags = (found.closing_rate[drives] / found.lever[drives])[touching[touching >= 0]]
    return float(np.ptp(lags)) if lags.size else 0.0


def separation_margin(mesh: Mesh, contours: tuple[Contour, Contour], pairs: Array, spans: Array) -> float:
    """Until the first pair's contact ratio is 1.

    Near its pitch point a pair is taken as one of round involute gears.
    """
    s = spans.mean(axis=1)
    angle = tip_pressure_angles(mesh, contours, pairs, spans)
    spare = np.maximum(np.diff(spans)[:, 0] - mesh.pitch, 0) * np.cos(angle)  # of the line of action
    own = mesh.driver.centrode.curvature(s)
    other = mesh.mate.centrode.curvature(s)
    inverse = own * other / (own + other)  # of those gears' centre distance
    grown = 2 * spare * np.sin(angle) + spare**2 * inverse
    along_normal = np.maximum(grown, 0) / (1 + np.sqrt(np.maximum(1 + grown * inverse, 0)))
    point, tangent = mesh.mate.centrode.frame_at(s)
    return float((along_normal / np.abs(dot(approach_direction(mesh, point, tangent), 1j * tangent))).min())


def _argmin_by_group(values: Array, cell: Array, count: int) -> Array:
    """For each cell the index of its least value, or -1."""
    least = np.full(count, np.inf)
    index = np.full(count, -1)
    np.minimum.at(least, cell, values)
    found = np.flatnonzero(values == least[cell])
    index[cell[found]] = found
    return index
