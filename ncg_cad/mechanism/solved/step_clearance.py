"""Which teeth a stepped pair can keep.

At a step, one gear's high end comes to the other's low end while the pair still rolls at the far
end of the step faces. So it sweeps along the low end's tips, much faster than they move. The low
end keeps its teeth. The high end keeps those that all the passing tips clear, and before them it has
a toothless nose under those tips. The same happens in reverse on the step's other side.

Everything is worked out in the high gear's frame, by distance u along its pitch curve from the step.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, cross
from ncg_cad.parts.blanks.stepped import STEP_FILLET_LENGTH, LobeEnd
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.tips import find_tip_corners

_CLEARANCE = 0.05  # modules, over and above the passing tips
_SWEEP_SAMPLES = 240  # of the sweep


class EndClearance(NamedTuple):
    """One end of a lobe. Distances are from the step to the middle of the nearest tooth that is kept."""

    high_margin: float  # on the gear that is high there
    low_margin: float
    nose_slope: float  # of the high gear's nose, below its roots, per mm


def lobe_end_clearance(high: Layout, low: Layout, end: LobeEnd, repeats: int) -> EndClearance:
    """For rows that have a tooth in every place of the lobe. `repeats` is how often the high gear has its lobes."""
    here = end.s(high.centrode)
    pitch = high.pitch
    module = high.rack.module
    advance = high.trace.advance(high.section_positions(3)) * end.inward_sign  # away from the step

    def distances(layout: Layout) -> Array:
        return (layout.tooth_center_s(layout.padded_numbers[1:-1]) - here) * end.inward_sign

    # A low tooth needs room for its root, and for the round at the foot of the step face.
    point, tangent = low.centrode.frame_at(np.array(here))
    foot = low.rack.dedendum * abs(float(np.tan(np.angle(tangent / (1j * point)))))
    has_room = distances(low) + advance.min() - pitch / 2 + foot > (STEP_FILLET_LENGTH + 0.1) * module
    tip_of, u, height = _tip_paths(high, low, end, repeats)
    for middle in np.sort(distances(high))[: high.teeth_per_repeat // 2]:
        before = np.flatnonzero(has_room & (distances(low) > middle - pitch))
        passes = np.isin(tip_of, before + 1)
        nose_start = middle - pitch / 2 + advance.min()
        at_tooth = passes & (u > middle - pitch / 4 + advance.min())
        at_root = passes & (u > nose_start - 0.1 * pitch)
        if nose_start < foot + 0.1 * pitch or (height[at_tooth] < high.rack.addendum + _CLEARANCE * module).any():
            continue
        short = -high.rack.dedendum + _CLEARANCE * module - height  # how far the root is too high
        if (short[at_root] > 0).any():
            continue
        over_nose = passes & ~at_root
        dip = (short[over_nose] / (nose_start - u[over_nose])).max(initial=0.0)
        return EndClearance(float(middle), float(distances(low)[before].min()), float(dip))
    raise ToothError(
        "the teeth near the step would collide, and too few would be left without them", code="too-few-teeth"
    )


def _tip_paths(high: Layout, low: Layout, end: LobeEnd, repeats: int) -> tuple[Array, Array, Array]:
    """Points on the paths of the low gear's tips over the high end: their tooth, their u and their height."""
    length = end.lobe_length(high.centrode)
    pitch = high.pitch
    beyond = end.across_step(high.centrode)
    here = end.s(high.centrode)
    there = beyond.s(high.centrode)
    flanks = low.flanks(low.sample_sections, low.padded_numbers[1:-1])
    tips = flanks.by_tooth(flanks.flank(find_tip_corners(flanks, np.full_like(flanks.z, low.rack.addendum)).t).point)
    tips = np.concatenate([tips, tips.mean(axis=1, keepdims=True)], axis=1)  # (tooth, corners and middle, section)
    tooth = np.broadcast_to(low.padded_numbers[1:-1, None, None], tips.shape).ravel()
    near = np.abs(low.tooth_center_s(tooth) - here) < length / 2
    tooth, tips = tooth[near], tips.ravel()[near]

    # Meanwhile the pitch point is beyond the step, on each gear's neighbouring lobe.
    def neighbour(layout: Layout, s: Array) -> tuple[Array, Array]:
        ends = layout.centrode.frame_at(np.array([here, there]))[0]
        back = np.exp(1j * np.angle(ends[0] / ends[1]))
        point, tangent = layout.centrode.frame_at(s)
        return point * back, tangent * back

    sweep = min(high.centrode.length * min(0.25, 0.1 * repeats), beyond.lobe_length(high.centrode))
    s = there + beyond.inward_sign * sweep * np.linspace(0, 1, _SWEEP_SAMPLES) ** 2
    (low_point, low_tangent) = neighbour(low, s)
    (high_point, high_tangent) = neighbour(high, s)
    path = (tips[:, None] - low_point) * high_tangent / low_tangent + high_point  # (tip, moment)

    corner, tangent = high.centrode.frame_at(np.array(here))
    along = np.sign(cross(corner, tangent)) * np.angle(path / corner) * abs(corner)  # about s - here
    is_over = (along * end.inward_sign > -0.1 * pitch) & (np.abs(along) < length / 2)
    is_over &= np.abs(path) < abs(corner) + 2 * high.rack.dedendum
    s, height = high.centrode.project(path[is_over], here + along[is_over], 6)
    return np.broadcast_to(tooth[:, None], path.shape)[is_over], (s - here) * end.inward_sign, height
