"""Follow every corner of either outline wherever it goes in the other gear's frame.

Tips can collide far from the pitch point, and for a moment that falls between two poses. So each
corner's path is first sampled coarsely, and then more finely wherever it could have got inside
the other gear between two samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, central_differences, cross, cyclic_previous, unit_vector
from ncg_cad.base.splines.band import Region
from ncg_cad.teeth.mesh import Mesh

from .distance import OutlineDistance

_STEPS_PER_PITCH = 4
_REFINEMENT_OFFSETS = np.linspace(-0.5, 0.5, 5)  # steps from a moment that is looked at more closely
_MIN_CORNER_ANGLE = 0.05  # radians: a joint that turns by more is a corner
_BACK_POINTS = 200  # on a blank with a toothless side, which could hit anything
_BATCH_SIZE = 100_000  # corners times steps at once, which bounds the memory


class Penetration(NamedTuple):
    depth: float
    s: float


def max_corner_penetration(mesh: Mesh, boundaries: Sequence[OutlineDistance], span: tuple[float, float]) -> Penetration:
    return max(_max_penetration_of_gear(mesh, boundaries, k, span) for k in (0, 1))


def _find_corners(boundary: OutlineDistance) -> Array:
    """The convex corners and the crowns."""
    contour = boundary.contour
    pieces = np.arange(len(contour))
    kink = cross(unit_vector(contour.at(pieces - 1, 1.0, 1)), unit_vector(contour.at(pieces, 0.0, 1)))
    is_convex = kink * contour.outward.imag < -_MIN_CORNER_ANGLE
    is_crown = (contour.side < 0) & (cyclic_previous(contour.side) > 0)  # two flanks meet with no tip between
    corners = contour.joints[is_convex | is_crown]
    if not (contour.region == Region.BACK).any():
        return corners
    outline = boundary.points
    return np.concatenate([corners, outline[:: max(len(outline) // _BACK_POINTS, 1)]])


def _max_penetration_of_gear(
    mesh: Mesh, boundaries: Sequence[OutlineDistance], k: int, span: tuple[float, float]
) -> Penetration:
    """The deepest overlap of gear k's corners with the other gear."""
    other = boundaries[1 - k]
    corners = _find_corners(boundaries[k])
    module = mesh.pitch / np.pi
    step = mesh.pitch / _STEPS_PER_PITCH

    def path_of(points: Array, s: Array) -> Array:
        """(corner, moment)"""
        turn, shift = mesh.relative_transform(s.clip(*span))
        return (points[:, None] - shift) * turn.conj() if k else points[:, None] * turn + shift

    moments = np.linspace(*span, int((span[1] - span[0]) / step) + 2)
    suspects = []
    for some in np.array_split(corners, 1 + len(corners) * len(moments) // _BATCH_SIZE):
        path = path_of(some, moments)
        travel = np.abs(central_differences(path))
        radius = np.abs(path)
        corner, moment = np.nonzero(
            (radius > other.radius_range[0] - travel) & (radius < other.radius_range[1] + travel)
        )
        reach = 0.7 * travel[corner, moment] + mesh.tolerance  # half a step, and some for the path's bend
        near = other.gaps(path[corner, moment], reach.max(initial=0) + module) < reach
        suspects.append((some[corner[near]], moments[moment[near]]))
    points, s = (np.concatenate(column) for column in zip(*suspects, strict=True))

    worst = Penetration(0.0, span[0])
    for shrink in (3, 2, 2):
        if not len(s):
            break
        trials = s[:, None] + step * _REFINEMENT_OFFSETS
        path = path_of(points, trials)
        gap = other.gaps(path, module)
        least = gap.min(axis=1)
        s = trials[np.arange(len(s)), gap.argmin(axis=1)]
        worst = max(worst, Penetration(float(-least.min()), float(s[least.argmin()].clip(*span))))
        could_enter = least < np.minimum(np.abs(np.diff(path)).max(axis=1), gap.max(axis=1) - least) / 2
        points = points[could_enter]
        s = s[could_enter]
        step = step / shrink
    return worst
