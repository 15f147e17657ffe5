"""One imaginary shaper cutter that represents all the mates of a gear, for cutting its roots.

A flatter mate sweeps a wider tooth space, and a taller tooth sweeps a deeper one. So at each arc length s, the cutter's
centrode is as flat as the flattest mate that ever rolls there. Each of its flanks reaches as far down the gear's flank
as any mate's does, and the root is cut deep enough for the tallest mate.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # its subpackages are loaded on first use

from ncg_cad.base.numeric import Array
from ncg_cad.pitch.rolling.centrode import Centrode

from .envelope import Flanks
from .layout import Layout
from .tips import Tips

_STEPS_PER_PITCH = 64  # the samples per pitch of a cutter's centrode that is built from several mates
_MARGIN_PITCHES = 8  # how far that centrode extends beyond the teeth, since they are still being cut there
_BLEND_PITCHES = 0.25  # the length over which it changes from one mate's curvature to another's


class ShaperCutter(NamedTuple):
    """A shaper cutter before its tips are extended and rounded. Each array has a row for each flank that it cuts."""

    centrode: Centrode
    tip_height: Array  # the height of the cutting tooth's tip corner above the cutter's centrode, in mm
    tip_land: Array  # the width between that tooth's tip corners, in mm
    max_mate_height: Array  # the height of the tallest mating tooth that the cutter represents, in mm


def shaper_cutter_for(layout: Layout, flanks: Flanks, mates: Mapping[Layout, Tips]) -> ShaperCutter:
    """Return a shaper cutter that represents every mating tooth which ever enters the spaces beside `flanks`."""
    cutter_centrode = _flattest_mate_centrode(layout, list(mates))
    # These lists get an item for each pass of a mate over the gear's teeth.
    heights = []
    lands = []
    passes = []
    for mate, tips in mates.items():
        for offset in _meshing_offsets(layout, mate, flanks.space_s.min()):
            mate_index = mate.padded_index(mate.nearest_tooth(flanks.space_s + offset))
            heights.append(tips.height[mate_index])
            lands.append(tips.land[mate_index])
            passes.append((mate.centrode, offset))
    max_height = np.max(heights, axis=0)
    min_land = np.min(lands, axis=0)
    if all(centrode is cutter_centrode for centrode, _ in passes):
        return ShaperCutter(cutter_centrode, max_height, min_land, max_height)
    # The cutter's corner meets the lowest point of the gear's flank that any mate's tip corner meets.
    t_corners = [
        mate_tip_corner(replace(flanks, space_s=flanks.space_s + offset), centrode, height)[1]
        for (centrode, offset), height in zip(passes, heights, strict=True)
    ]
    _, signed_height = flanks.conjugate(cutter_centrode).project_to_centrode(np.min(t_corners, axis=0))
    corner_height = np.minimum(-signed_height, max_height)  # conjugate flanks have their tips at negative heights
    extra_land = 2 * (max_height - corner_height) * np.tan(min(layout.rack.pressure_angles))  # a lower tip is wider
    return ShaperCutter(cutter_centrode, corner_height, min_land + extra_land, max_height)


def mate_tip_corner(flanks: Flanks, mate: Centrode, height: Array) -> tuple[Flanks, Array, Array]:
    """Return the flanks of a mate that are conjugate to `flanks`, and two columns of their parameter.

    The first is the parameter of the mate's tip corner, `height` mm above its centrode. The second is that of the
    flank's singular point, or one safely past the corner if there is no singular point so near.
    """
    mate_flanks = flanks.conjugate(mate)
    t_limit = mate_flanks.regular_limit(flanks.rack.parameter_beyond(-height), 0.0)
    return mate_flanks, mate_flanks.point_at_height(-height, t_limit).t, t_limit


def _meshing_offsets(layout: Layout, mate: Layout, start_s: float) -> Array:
    """Return an offset of arc length, in mm, for each pass in which a gear's teeth meet different teeth of a mate.

    The offsets are whole multiples of the length of one repeat of the gear's teeth, which begins at `start_s`. A point
    of the gear at s meets the mate at s + offset.
    """
    period = layout.teeth_per_repeat * layout.pitch
    if not layout.is_closed:
        return np.zeros(1)
    if mate.is_closed:
        return period * np.arange(math.lcm(layout.teeth_per_repeat, mate.teeth_per_repeat) // layout.teeth_per_repeat)
    first_repeat, last_repeat = (np.array(mate.extent) - start_s) / period
    return period * np.arange(math.floor(first_repeat), math.ceil(last_repeat))


def _flattest_mate_centrode(layout: Layout, mates: list[Layout]) -> Centrode:
    """Return a centrode that is, at each arc length, as flat as the flattest mate that ever rolls there.

    If one mate is the flattest everywhere, the result is that mate's centrode. Otherwise it is an open curve, which is
    integrated from a smoothed lower envelope of the mates' curvatures.
    """
    if len(mates) == 1 and (
        len(_meshing_offsets(layout, mates[0], layout.first_tooth_s)) == 1 or not mates[0].is_closed
    ):
        return mates[0].centrode
    margin = _MARGIN_PITCHES * layout.pitch + layout.trace.overlap_length(layout.width)
    margin_pitches = math.ceil(margin / layout.pitch)
    repeat_pitches = round(np.ptp(layout.extent) / layout.pitch)
    steps = np.arange(-margin_pitches * _STEPS_PER_PITCH, (repeat_pitches + margin_pitches) * _STEPS_PER_PITCH + 1)
    s = layout.extent[0] + steps * layout.pitch / _STEPS_PER_PITCH
    gear_curvature = layout.centrode.curvature(s)
    # The relative curvature, with the axes (pass, s), says how fast the two centrodes part. It is positive for any
    # mate. A rack has the same relative curvature in every turn of its pinion, so it needs only one pass.
    relative_curvatures = np.array(
        [
            gear_curvature + mate.centrode.curvature(s + offset)
            for mate in mates
            for offset in (_meshing_offsets(layout, mate, layout.first_tooth_s) if mate.is_closed else [0.0])
        ]
    )
    if len(relative_curvatures) == len(mates):  # each mate makes a single pass
        is_flattest = (relative_curvatures <= relative_curvatures.min(axis=0) + 1e-7 / layout.pitch).all(axis=1)
        if is_flattest.any():
            return mates[np.flatnonzero(is_flattest)[0]].centrode
    # Each minimum is widened before the smoothing, which would otherwise raise it.
    blend_steps = _BLEND_PITCHES * _STEPS_PER_PITCH
    min_relative_curvature = scipy.ndimage.gaussian_filter1d(
        scipy.ndimage.minimum_filter1d(relative_curvatures.min(axis=0), int(4 * blend_steps) + 1), blend_steps
    )
    outward = -layout.centrode.outward
    signed_curvature = -outward.imag * (min_relative_curvature - gear_curvature)
    heading = scipy.integrate.cumulative_simpson(signed_curvature, x=s, initial=0)
    # x and y are integrated as real numbers, because SciPy before 1.17 drops an imaginary part here.
    x, y = scipy.integrate.cumulative_simpson([np.cos(heading), np.sin(heading)], x=s, initial=0)
    return Centrode(
        s,
        x + 1j * y,
        heading,
        signed_curvature,
        outward,
        angle_per_period=None,
    )
