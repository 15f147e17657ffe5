"""Finding the teeth that a stepped pair can keep near a step without a collision.

At each end of a lobe, one gear is at the top of its step and the other at the bottom. They are called the high gear and
the low gear. The high end comes up to the low end while the pair still rolls on the neighbouring lobes, at the far end
of the step faces. So it sweeps along the low end's tips, much faster than they move. The low end keeps its teeth. The
high end keeps those that all the passing tips clear, and between them and the step it has a toothless nose that stays
under those tips. The same happens in reverse on the other side of the step.

Everything is worked out in the high gear's frame. A point is given by its distance u from the step, along the centrode
and into the lobe, and by its height above the centrode. Both are in mm.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, cross
from ncg_cad.parts.blanks.stepped import STEP_FILLET_LENGTH, LobeEnd
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.tips import find_tip_corners

_CLEARANCE = 0.05  # the gap between the high gear and the tips that pass over it, in modules
_SWEEP_SAMPLES = 240  # the number of positions at which the path of each passing tip is sampled


class EndClearance(NamedTuple):
    """What both gears leave free at one end of a lobe. A margin runs from the step to the nearest tooth's middle."""

    high_margin: float  # the margin of the gear that is high at this end, in mm
    low_margin: float  # the margin of the other gear, in mm
    nose_slope: float  # how steeply the high gear's nose falls below its roots towards the step, in mm per mm


def lobe_end_clearance(high: Layout, low: Layout, end: LobeEnd, repeat_count: int) -> EndClearance:
    """Return the smallest toothless margins, and the slope of the nose, with which the gears pass at one end of a lobe.

    `high` and `low` have a tooth at every pitch of the lobe. `repeat_count` is how often the high gear has its set of
    lobes. The high gear's teeth are tried from the step inwards, until the low gear's tips clear one and its root.
    Raise ToothError if they clear none in the nearer half of the lobe.
    """
    step_s = end.s(high.centrode)
    pitch = high.pitch
    module = high.rack.module
    # This is how far the trace moves a tooth away from the step, in three sections across the face.
    advance = high.trace.advance(high.section_positions(3)) * end.inward_sign

    def tooth_distances(layout: Layout) -> Array:
        """Return the distance u from the step to the middle of each tooth."""
        return (layout.tooth_center_s(layout.padded_numbers[1:-1]) - step_s) * end.inward_sign

    # A low tooth needs room for its root, and for the fillet at the foot of the step face. That face is radial and not
    # normal to the centrode, so its foot is offset along the centrode.
    point, tangent = low.centrode.frame_at(np.array(step_s))
    foot_offset = low.rack.dedendum * abs(float(np.tan(np.angle(tangent / (1j * point)))))
    has_room = tooth_distances(low) + advance.min() - pitch / 2 + foot_offset > (STEP_FILLET_LENGTH + 0.1) * module
    tip_tooth, u, height = _tip_paths(high, low, end, repeat_count)
    for high_margin in np.sort(tooth_distances(high))[: high.teeth_per_repeat // 2]:
        # The low gear keeps its teeth from the one just before this tooth onwards. Only their tips pass over it.
        low_indices = np.flatnonzero(has_room & (tooth_distances(low) > high_margin - pitch))
        is_kept = np.isin(tip_tooth, low_indices + 1)
        nose_start = high_margin - pitch / 2 + advance.min()
        over_teeth = is_kept & (u > high_margin - pitch / 4 + advance.min())
        over_roots = is_kept & (u > nose_start - 0.1 * pitch)
        if (
            nose_start < foot_offset + 0.1 * pitch
            or (height[over_teeth] < high.rack.addendum + _CLEARANCE * module).any()
        ):
            continue
        # This is how far the level of the roots is too high for each passing tip.
        interference = -high.rack.dedendum + _CLEARANCE * module - height
        if (interference[over_roots] > 0).any():
            continue
        over_nose = is_kept & ~over_roots
        nose_slope = (interference[over_nose] / (nose_start - u[over_nose])).max(initial=0.0)
        return EndClearance(float(high_margin), float(tooth_distances(low)[low_indices].min()), float(nose_slope))
    raise ToothError(
        "the teeth near the step would collide, and too few would be left without them", code="too-few-teeth"
    )


def _tip_paths(high: Layout, low: Layout, end: LobeEnd, repeat_count: int) -> tuple[Array, Array, Array]:
    """Return points on the paths that the low gear's tips sweep over the high gear's end of a lobe.

    The three flat arrays hold, for each point, the number of the low gear's tooth, the distance u from the step, and
    the height above the high gear's centrode. `repeat_count` is how often the high gear has its set of lobes.
    """
    lobe_length = end.lobe_length(high.centrode)
    pitch = high.pitch
    neighbor_end = end.across_step(high.centrode)
    step_s = end.s(high.centrode)
    neighbor_s = neighbor_end.s(high.centrode)
    flanks = low.flanks(low.sample_sections, low.padded_numbers[1:-1])
    tips = flanks.by_tooth(flanks.flank(find_tip_corners(flanks, np.full_like(flanks.z, low.rack.addendum)).t).point)
    tips = np.concatenate([tips, tips.mean(axis=1, keepdims=True)], axis=1)  # (tooth, corners and middle, section)
    tip_tooth = np.broadcast_to(low.padded_numbers[1:-1, None, None], tips.shape).ravel()
    is_near_step = np.abs(low.tooth_center_s(tip_tooth) - step_s) < lobe_length / 2
    tip_tooth, tips = tip_tooth[is_near_step], tips.ravel()[is_near_step]

    # During the sweep the pitch point is beyond the step, on each gear's neighbouring lobe.
    def neighbor_frame(layout: Layout, s: Array) -> tuple[Array, Array]:
        """Return points and tangents of the neighbouring lobe, rotated about the axis so that it adjoins this step."""
        step_points = layout.centrode.frame_at(np.array([step_s, neighbor_s]))[0]
        rotation = np.exp(1j * np.angle(step_points[0] / step_points[1]))
        point, tangent = layout.centrode.frame_at(s)
        return point * rotation, tangent * rotation

    # The samples are densest near the step. At each one, the two centrodes touch with a common tangent.
    sweep_length = min(high.centrode.length * min(0.25, 0.1 * repeat_count), neighbor_end.lobe_length(high.centrode))
    s = neighbor_s + neighbor_end.inward_sign * sweep_length * np.linspace(0, 1, _SWEEP_SAMPLES) ** 2
    (low_point, low_tangent) = neighbor_frame(low, s)
    (high_point, high_tangent) = neighbor_frame(high, s)
    paths = (tips[:, None] - low_point) * high_tangent / low_tangent + high_point  # (tip, sample)

    # Keep the points that are over the nearer half of the lobe and not far above it, and project them on the centrode.
    corner, tangent = high.centrode.frame_at(np.array(step_s))
    arc_estimate = np.sign(cross(corner, tangent)) * np.angle(paths / corner) * abs(corner)  # roughly s - step_s
    is_over_lobe = (arc_estimate * end.inward_sign > -0.1 * pitch) & (np.abs(arc_estimate) < lobe_length / 2)
    is_over_lobe &= np.abs(paths) < abs(corner) + 2 * high.rack.dedendum
    s, height = high.centrode.project(paths[is_over_lobe], step_s + arc_estimate[is_over_lobe], 6)
    return np.broadcast_to(tip_tooth[:, None], paths.shape)[is_over_lobe], (s - step_s) * end.inward_sign, height
