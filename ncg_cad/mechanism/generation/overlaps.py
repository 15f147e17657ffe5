"""Which teeth of two gears pass through each other, and how high on either they do.

Points of each tooth are carried through the other gear's frame for some pitches either side of
their own passage through mesh, and those that get inside it are kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band, Region, section_at
from ncg_cad.teeth.check.distance import OutlineDistance
from ncg_cad.teeth.mesh import Mesh

_STEPS_PER_PITCH = 12
_CORNER_STEPS_PER_PITCH = 400  # tip corners graze each other for a moment only


class Overlaps(NamedTuple):
    """By (gear, overlap), the driver first."""

    tooth: Array  # its slot in the layout's `numbers`
    height: Array  # above that gear's pitch curve


def find_overlaps(mesh: Mesh, driver: Sequence[Band], mate: Sequence[Band]) -> Overlaps:
    found = [_section_overlaps(mesh, (driver, mate), z, k) for z in mesh.sample_sections for k in (0, 1)]
    return Overlaps(np.hstack([some.tooth for some in found]), np.hstack([some.height for some in found]))


def _section_overlaps(mesh: Mesh, bands: tuple[Sequence[Band], Sequence[Band]], z: float, k: int) -> Overlaps:
    """The points of gear k's teeth that get inside the other gear, in one section."""
    own, other = mesh.layouts[k], mesh.layouts[1 - k]
    contour = section_at(bands[k][::-1], z)
    module = own.rack.module
    advance = float(own.trace.advance(z))
    boundary = OutlineDistance(section_at(bands[1 - k][::-1], z), own.tolerance, module)
    piece, t = contour.parameter_grid(np.where(contour.region == Region.FLANK, 16, 3), ends=True)
    wanted = np.isin(contour.region[piece], (Region.FLANK, Region.TIP))
    piece, t = piece[wanted], t[wanted]
    points = contour.at(piece, t)
    numbers = contour.tooth[piece]
    is_corner = (contour.region[piece] == Region.TIP) & (t % 1 == 0)

    reach = np.clip(mesh.driver.tooth_count / 10, 5, 20)  # pitches
    first, last = own.nearest_tooth(np.array(mesh.span))
    passing = (
        np.arange(first - 1, last + 2) if mesh.travel_limits else np.arange(1, round(mesh.span[1] / own.pitch) + 1)
    )
    passing = passing[own.has_tooth(passing)]
    probes, met_at, hits = [], [], []
    for chosen, steps in ((np.full(len(points), True), _STEPS_PER_PITCH), (is_corner, _CORNER_STEPS_PER_PITCH)):
        for number in map(np.array, passing):
            some = np.flatnonzero(chosen & (numbers == own.wrap_numbers(number)))
            pose = mesh.relative_pose(
                own.tooth_center_s(number) + advance + own.pitch * np.arange(-reach, reach, 1 / steps)
            )
            path = (
                pose.inverse_transform(points[some, None]) if k else pose.transform(points[some, None])
            )  # (point, moment)
            point, moment = _penetrating_points(boundary, path, module, own.tolerance / 2, stride=1 + steps // 40)
            probes.append(some[point])
            met_at.append(np.full(len(point), own.tooth_center_s(number) + advance))
            hits.append(path[point, moment])
    probe = np.concatenate(probes)
    middles = own.tooth_center_s(numbers[probe]) + advance
    feet, heights = other.centrode.project(np.concatenate(hits), np.concatenate(met_at), 12)
    tooth = [own.padded_index(numbers[probe]), other.padded_index(other.nearest_tooth(feet - advance))]
    height = [own.centrode.project(points[probe], middles)[1], heights]
    order = -1 if k else 1
    return Overlaps(np.array(tooth[::order]), np.array(height[::order]))


def _penetrating_points(
    boundary: OutlineDistance, path: Array, reach: float, depth: float, stride: int
) -> tuple[Array, Array]:
    """The (point, moment) at which paths are over `depth` inside.

    Every `stride`-th moment is tried first, and the others only if they are nearer to it than the boundary is.
    """
    nearest = np.minimum((np.arange(path.shape[1]) + stride // 2) // stride, (path.shape[1] - 1) // stride)
    coarse = path[:, ::stride]
    gap = boundary.gaps(coarse, reach, mostly_far=True)[:, nearest]
    point, moment = np.nonzero(gap - 1.5 * np.abs(path - coarse[:, nearest]) < -depth)
    inside = boundary.gaps(path[point, moment], reach) < -depth
    return point[inside], moment[inside]
