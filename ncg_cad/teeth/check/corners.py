"""Look for collisions by following every corner of each outline through the other gear's frame.

Tips can collide far from the pitch point, and so briefly that it happens between two poses. So each corner's path is
first sampled coarsely, and then more finely wherever the corner could have entered the other gear between two samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, central_differences, cross, cyclic_previous, unit_vector
from ncg_cad.base.parallel import map_in_threads
from ncg_cad.base.splines.band import Region
from ncg_cad.teeth.mesh import Mesh

from .distance import OutlineDistance

_STEPS_PER_PITCH = 4  # in the coarse sampling of the paths
_REFINEMENT_OFFSETS = np.linspace(-0.5, 0.5, 5)  # the finer samples round a suspect one, in steps
_MIN_CORNER_ANGLE = 0.05  # a joint at which the outline turns by more radians than this is a corner
# About this many more points are followed on an outline that has a toothless side, since that could hit anything.
_BACK_POINTS = 200
_PITCHES_FOR_THREADS = 30  # over a shorter span, a thread for each gear costs more than it saves
_BATCH_SIZE = 100_000  # the number of corners times steps that are handled at once, which bounds the memory


class Penetration(NamedTuple):
    """An overlap of two outlines. As a tuple it is ordered by its depth first, so `max` picks the deepest."""

    depth: float  # in mm
    s: float  # the arc length rolled when it happens, in mm


def max_corner_penetration(mesh: Mesh, outlines: Sequence[OutlineDistance], span: tuple[float, float]) -> Penetration:
    """Return the deepest that a corner of either gear is found inside the other, as the mesh rolls through `span`.

    `outlines` are the driver's and the mate's, in one section. The depth is 0 if no corner is found inside.
    """
    map_gears = map_in_threads if span[1] - span[0] > _PITCHES_FOR_THREADS * mesh.pitch else map
    return max(map_gears(lambda gear_index: _max_penetration_of_gear(mesh, outlines, gear_index, span), (0, 1)))


def _find_corners(outline: OutlineDistance) -> Array:
    """Return the points of an outline that could collide first, in its gear's frame.

    They are the convex corners, the apexes where two flanks meet with no tip between them and, if the outline has a
    toothless side, points spread all round it.
    """
    contour, repeat = outline.contour, outline.repeat
    pieces = np.arange(len(repeat))
    sin_kink = cross(unit_vector(contour.at(pieces - 1, 1.0, 1)), unit_vector(contour.at(pieces, 0.0, 1)))
    is_convex = sin_kink * contour.outward.imag < -_MIN_CORNER_ANGLE
    is_apex = (repeat.side < 0) & (cyclic_previous(repeat.side) > 0)
    corners = contour.joints[outline.repetition.copy_values(is_convex | is_apex)]
    if not (repeat.region == Region.BACK).any():
        return corners
    vertices = outline.points
    return np.concatenate([corners, vertices[:: max(len(vertices) // _BACK_POINTS, 1)]])


def _max_penetration_of_gear(
    mesh: Mesh, outlines: Sequence[OutlineDistance], gear_index: int, span: tuple[float, float]
) -> Penetration:
    """Return the deepest that one gear's corners are found inside the other gear, as the mesh rolls through `span`.

    `gear_index` is 0 to follow the driver's corners, and 1 to follow the mate's.
    """
    other_outline = outlines[1 - gear_index]
    corners = _find_corners(outlines[gear_index])
    module = mesh.pitch / np.pi
    step = mesh.pitch / _STEPS_PER_PITCH

    def path_of(points: Array, s: Array) -> Array:
        """Return where the points are in the other gear's frame at the arc lengths `s`, with the axes (point, s)."""
        rotation, translation = mesh.relative_transform(s.clip(*span))
        return (
            (points[:, None] - translation) * rotation.conj()
            if gear_index
            else points[:, None] * rotation + translation
        )

    # The coarse pass collects each corner and arc length at which the gap is small enough to close between samples.
    coarse_s = np.linspace(*span, int((span[1] - span[0]) / step) + 2)
    suspects = []
    for batch in np.array_split(corners, 1 + len(corners) * len(coarse_s) // _BATCH_SIZE):
        path = path_of(batch, coarse_s)
        travel = np.abs(central_differences(path))  # mm per step
        radius = np.abs(path)
        corner_index, s_index = np.nonzero(
            (radius > other_outline.radius_range[0] - travel) & (radius < other_outline.radius_range[1] + travel)
        )
        # A corner is half a step from a sample at the most. The rest of the factor allows for the path's curvature.
        reach = 0.7 * travel[corner_index, s_index] + mesh.tolerance
        is_near = other_outline.gaps(path[corner_index, s_index], reach.max(initial=0) + module) < reach
        suspects.append((batch[corner_index[is_near]], coarse_s[s_index[is_near]]))
    points, s = (np.concatenate(column) for column in zip(*suspects, strict=True))

    # Each fine pass moves every suspect to its smallest gap, and keeps those that could still be inside nearby.
    deepest = Penetration(0.0, span[0])
    for step_divisor in (3, 2, 2):
        if not len(s):
            break
        trial_s = s[:, None] + step * _REFINEMENT_OFFSETS
        path = path_of(points, trial_s)
        gap = other_outline.gaps(path, module)
        min_gap = gap.min(axis=1)
        s = trial_s[np.arange(len(s)), gap.argmin(axis=1)]
        deepest = max(deepest, Penetration(float(-min_gap.min()), float(s[min_gap.argmin()].clip(*span))))
        could_enter = min_gap < np.minimum(np.abs(np.diff(path)).max(axis=1), gap.max(axis=1) - min_gap) / 2
        points = points[could_enter]
        s = s[could_enter]
        step = step / step_divisor
    return deepest
