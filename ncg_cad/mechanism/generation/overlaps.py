"""Find which teeth of two gears pass through each other, and at what height on each tooth they do.

Sample points of each tooth are carried through the other gear's frame, for some pitches before and after the tooth
passes the pitch point. Each position at which a point is inside the other gear counts as one overlap.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.parallel import map_in_threads
from ncg_cad.base.splines.band import Band, Region, section_at
from ncg_cad.teeth.check.distance import OutlineDistance
from ncg_cad.teeth.mesh import Mesh

_STEPS_PER_PITCH = 12  # the positions of the mesh at which all sample points are tested
_CORNER_STEPS_PER_PITCH = 400  # the same for the tip corners, which may graze each other for a moment only


class Overlaps(NamedTuple):
    """The overlaps in one mesh. Both arrays have the axes (gear, overlap), with the driver as the first gear."""

    tooth: Array  # the index, in that gear's `padded_numbers`, of the tooth that is involved
    height: Array  # the height of the overlap above that gear's pitch curve, in mm


def find_overlaps(mesh: Mesh, driver_bands: Sequence[Band], mate_bands: Sequence[Band]) -> Overlaps:
    """Return the overlaps of two gears' side walls, in all the sample sections of their mesh."""
    jobs = list(product(mesh.sample_sections, (0, 1)))
    groups = list(map_in_threads(lambda job: _section_overlaps(mesh, (driver_bands, mate_bands), *job), jobs))
    return Overlaps(np.hstack([group.tooth for group in groups]), np.hstack([group.height for group in groups]))


def _section_overlaps(mesh: Mesh, bands: tuple[Sequence[Band], Sequence[Band]], z: float, k: int) -> Overlaps:
    """Return the overlaps at which flanks or tips of gear k enter the other gear, in the section z mm from mid-face.

    `k` is 0 for the driver and 1 for the mate, and `bands` holds their side walls in that order.
    """
    layout, other_layout = mesh.layouts[k], mesh.layouts[1 - k]
    contour = section_at(bands[k][::-1], z)
    module = layout.rack.module
    advance = float(layout.trace.advance(z))
    other_outline = OutlineDistance(section_at(bands[1 - k][::-1], z), layout.tolerance, module)

    # Sample the flanks and the tips of gear k.
    piece, t = contour.parameter_grid(np.where(contour.region == Region.FLANK, 16, 3), include_ends=True)
    is_flank_or_tip = np.isin(contour.region[piece], (Region.FLANK, Region.TIP))
    piece, t = piece[is_flank_or_tip], t[is_flank_or_tip]
    points = contour.at(piece, t)
    point_teeth = contour.tooth[piece]
    is_corner = (contour.region[piece] == Region.TIP) & (t % 1 == 0)

    # Carry each tooth's points past the other gear, and record where they are inside it.
    reach = np.clip(mesh.driver.tooth_count / 10, 5, 20)  # in pitches, to either side of the pitch point
    first_tooth, last_tooth = layout.nearest_tooth(np.array(mesh.span))
    passing_teeth = (
        np.arange(first_tooth - 1, last_tooth + 2)
        if mesh.travel_limits
        else np.arange(1, round(mesh.span[1] / layout.pitch) + 1)
    )
    passing_teeth = passing_teeth[layout.has_tooth(passing_teeth)]
    hit_indices, hit_s_guesses, hit_positions = [], [], []
    for is_tested, steps_per_pitch in (
        (np.full(len(points), True), _STEPS_PER_PITCH),
        (is_corner, _CORNER_STEPS_PER_PITCH),
    ):
        for number in map(np.array, passing_teeth):
            indices = np.flatnonzero(is_tested & (point_teeth == layout.wrap_numbers(number)))
            pose = mesh.relative_pose(
                layout.tooth_center_s(number) + advance + layout.pitch * np.arange(-reach, reach, 1 / steps_per_pitch)
            )
            # The paths are in the other gear's frame, with the axes (point, step).
            paths = pose.inverse_transform(points[indices, None]) if k else pose.transform(points[indices, None])
            point, step = _penetrating_points(
                other_outline, paths, module, layout.tolerance / 2, stride=1 + steps_per_pitch // 40
            )
            hit_indices.append(indices[point])
            hit_s_guesses.append(np.full(len(point), layout.tooth_center_s(number) + advance))
            hit_positions.append(paths[point, step])

    # Project each hit onto both centrodes, to find its tooth and its height in each gear.
    hit_index = np.concatenate(hit_indices)
    tooth_center_s = layout.tooth_center_s(point_teeth[hit_index]) + advance
    other_s, other_height = other_layout.centrode.project(
        np.concatenate(hit_positions), np.concatenate(hit_s_guesses), 12
    )
    tooth = [
        layout.padded_index(point_teeth[hit_index]),
        other_layout.padded_index(other_layout.nearest_tooth(other_s - advance)),
    ]
    height = [layout.centrode.project(points[hit_index], tooth_center_s)[1], other_height]
    driver_first = -1 if k else 1
    return Overlaps(np.array(tooth[::driver_first]), np.array(height[::driver_first]))


def _penetrating_points(
    outline: OutlineDistance, paths: Array, reach: float, min_depth: float, stride: int
) -> tuple[Array, Array]:
    """Return the (point, step) indices at which `paths` lie more than `min_depth` mm inside an outline.

    The distance is first measured at every `stride`-th step. A step in between is tested only if it has moved far
    enough from the nearest of those to be inside. Points that are over `reach` mm from the outline count as outside.
    """
    nearest_coarse = np.minimum((np.arange(paths.shape[1]) + stride // 2) // stride, (paths.shape[1] - 1) // stride)
    coarse_paths = paths[:, ::stride]
    coarse_gap = outline.gaps(coarse_paths, reach, mostly_far=True)[:, nearest_coarse]
    point, step = np.nonzero(coarse_gap - 1.5 * np.abs(paths - coarse_paths[:, nearest_coarse]) < -min_depth)
    is_inside = outline.gaps(paths[point, step], reach) < -min_depth
    return point[is_inside], step[is_inside]
