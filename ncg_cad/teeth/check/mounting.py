"""The tolerance on a mesh's centre distance, estimated from the finished outlines.

Moving the gears deeper into mesh by a distance d closes each gap by d times its closing rate, while the mate is free to
move. The gears bind when the backlash on both sides is used up at some pose, or when a tip meets a root. Moving them
apart shortens the contact of each pair of flanks, until one pair lets go before the next has begun.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, dot, unit_vector
from ncg_cad.base.splines.contour import Contour
from ncg_cad.teeth.mesh import Mesh

from .contact import tip_pressure_angles

_NEWTON_STEPS = 8  # the most iterations in the search for the depth at which the gears bind


class ClosingGaps(NamedTuple):
    """The closest approaches of two outlines at all the poses, with how fast their gaps close."""

    pose_index: Array
    gap: Array  # in mm
    closing_rate: Array  # the mm by which the gap closes, for each mm that the gears go deeper into mesh
    # The mm by which the gap closes, for each radian (or mm of a rack) that the mate is set back. It is positive on the
    # drive side, negative on the coast side, and 0 if the contact cannot move the mate.
    lever: Array
    curvature: Array  # the curvature of the surface along which a corner slides as the gap closes, in 1/mm


def approach_direction(mesh: Mesh, pitch_point: Array, tangent: Array) -> Array:
    """Return the unit vectors along the line of centres in which the driver would move deeper into mesh.

    The pitch points, the centrode's tangents there and the results are all in the mate's frame.
    """
    line_of_centers = 1j * unit_vector(mesh.mate_joint.velocity(pitch_point))
    return -line_of_centers * np.sign(dot(line_of_centers, mesh.mate.centrode.outward * tangent))


def approach_margin(closing: ClosingGaps, pose_count: int) -> float:
    """Return how many mm deeper into mesh the gears can go before they bind.

    A corner slides sideways as it closes in, and a convex flank falls away under it. So a first estimate is made with
    the gaps as they are, and a second with the gaps widened by that fall.
    """
    first_estimate = _approach_until_binding(closing, closing.gap, pose_count)
    fall = closing.curvature / 2 * (1 - closing.closing_rate**2) * first_estimate**2
    return _approach_until_binding(closing, closing.gap + fall, pose_count)


def _approach_until_binding(closing: ClosingGaps, gap: Array, pose_count: int) -> float:
    """Return the mm deeper into mesh at which the gears bind, if each `gap` closes at a constant rate.

    The mate's free movement at a pose is a concave, piecewise linear function of that depth, so Newton's method
    converges on its zero from above. The result is 0 if nothing is found to bind.
    """
    is_closing = closing.closing_rate > 0.05
    can_move_mate, gap = closing.lever != 0, np.maximum(gap, 0)
    # A contact that cannot move the mate, such as a tip on a root, binds as soon as its gap has closed.
    closing_depths = gap / np.where(is_closing, closing.closing_rate, 1)
    bottoming_depth = float(closing_depths[is_closing & ~can_move_mate].min(initial=np.inf))
    # Each other contact leaves the mate a free movement of `movement - depth * rate` on its side.
    lever = np.abs(closing.lever[can_move_mate])
    movement = gap[can_move_mate] / lever
    rate = closing.closing_rate[can_move_mate] / lever
    side_and_pose = (closing.lever[can_move_mate] < 0) * pose_count + closing.pose_index[can_move_mate]
    depth = 0.0
    for _ in range(_NEWTON_STEPS):
        # Find the tightest contact at each (side, pose), and keep the poses that have one on both sides.
        tightest = _argmin_by_group(movement - depth * rate, side_and_pose, 2 * pose_count).reshape(2, pose_count)
        drive, coast = tightest[:, (tightest >= 0).all(axis=0)]
        total_rate = rate[drive] + rate[coast]
        binding_depths = ((movement[drive] + movement[coast]) / np.maximum(total_rate, 1e-12))[total_rate > 0]
        depth, previous_depth = min(float(binding_depths.min(initial=np.inf)), bottoming_depth), depth
        if not np.isfinite(depth) or abs(depth - previous_depth) < 1e-9:
            break
    return depth if np.isfinite(depth) else 0.0


def error_per_mm(closing: ClosingGaps, pose_count: int, excess_gap: Array) -> float:
    """Return the peak-to-peak transmission error that each mm of error in the centre distance causes.

    It is in radians of the mate, or in mm of a rack. `excess_gap` is each approach's gap beyond the design's backlash.
    At each pose, the drive-side approach with the smallest one is taken to be the contact.
    """
    is_drive = closing.lever > 0
    contacts = _argmin_by_group(excess_gap[is_drive], closing.pose_index[is_drive], pose_count)
    lags_per_mm = (closing.closing_rate[is_drive] / closing.lever[is_drive])[contacts[contacts >= 0]]
    return float(np.ptp(lags_per_mm)) if lags_per_mm.size else 0.0


def separation_margin(mesh: Mesh, contours: tuple[Contour, Contour], pairs: Array, spans: Array) -> float:
    """Return how many mm the gears can move out of mesh before the contact ratio of some pair of flanks falls to 1.

    `pairs` holds the driver's tooth numbers of the loaded pairs, and `spans` are their `contact_spans`. Each pair is
    treated as one of round involute gears, with the centrodes' radii of curvature at the middle of its contact.
    """
    s = spans.mean(axis=1)
    alpha = tip_pressure_angles(mesh, contours, pairs, spans)
    # The path of contact is this much longer than the base pitch.
    spare_path = np.maximum(np.diff(spans)[:, 0] - mesh.pitch, 0) * np.cos(alpha)
    driver_curvature = mesh.driver.centrode.curvature(s)
    mate_curvature = mesh.mate.centrode.curvature(s)
    # The round gears' centre distance a may grow to a', where a'² = a² + 2 a spare_path sin α + spare_path². The next
    # lines find a' - a from 1/a, which is 0 for a rack.
    inverse_a = driver_curvature * mate_curvature / (driver_curvature + mate_curvature)
    square_growth = 2 * spare_path * np.sin(alpha) + spare_path**2 * inverse_a  # (a'² - a²) / a
    normal_margin = np.maximum(square_growth, 0) / (1 + np.sqrt(np.maximum(1 + square_growth * inverse_a, 0)))
    # That margin is along the centrodes' common normal, but the shafts move along the line of centres.
    pitch_point, tangent = mesh.mate.centrode.frame_at(s)
    return float((normal_margin / np.abs(dot(approach_direction(mesh, pitch_point, tangent), 1j * tangent))).min())


def _argmin_by_group(values: Array, group: Array, group_count: int) -> Array:
    """Return the index of the smallest value in each group, or -1 for an empty group. `group` is each value's group."""
    minima = np.full(group_count, np.inf)
    argmin = np.full(group_count, -1)
    np.minimum.at(minima, group, values)
    minimum_indices = np.flatnonzero(values == minima[group])
    argmin[group[minimum_indices]] = minimum_indices
    return argmin
