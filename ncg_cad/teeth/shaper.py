"""One shaper cutter that stands for all the mates of a gear.

A flatter mate sweeps a wider space, and a taller tooth a deeper one. So the cutter is, at each s, as
flat as the flattest mate that ever comes there. Each of its flanks reaches as far down the gear's as
any mate's does, and its root is cut deep enough for the tallest mate.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # whose packages load on first use

from ncg_cad.base.numeric import Array
from ncg_cad.pitch.rolling.centrode import Centrode

from .envelope import Flanks
from .layout import Layout
from .tips import Tips

_STEPS_PER_PITCH = 64  # per pitch
_MARGIN_PITCHES = 8  # pitches beyond the teeth, where they are still cut
_BLEND_PITCHES = 0.25  # pitches over which the cutter changes from one mate's curvature to another's


class ShaperCutter(NamedTuple):
    centrode: Centrode
    tip_height: Array  # per row of the flanks: of the tip corner of the tooth that cuts it
    tip_land: Array  # between that tooth's corners
    max_mate_height: Array  # the height of the tallest mate that it stands for


def shaper_cutter_for(layout: Layout, flanks: Flanks, mates: Mapping[Layout, Tips]) -> ShaperCutter:
    curve = _flattest_mate_centrode(layout, list(mates))
    heights = []
    lands = []
    meetings = []
    for mate, tips in mates.items():
        for offset in _meshing_offsets(layout, mate, flanks.space_s.min()):
            slot = mate.padded_index(mate.nearest_tooth(flanks.space_s + offset))
            heights.append(tips.height[slot])
            lands.append(tips.land[slot])
            meetings.append((mate.centrode, offset))
    tallest = np.max(heights, axis=0)
    land = np.min(lands, axis=0)
    if all(own is curve for own, _ in meetings):
        return ShaperCutter(curve, tallest, land, tallest)
    corners = [
        mate_tip_corner(replace(flanks, space_s=flanks.space_s + offset), own, height)[1]
        for (own, offset), height in zip(meetings, heights, strict=True)
    ]
    height = np.minimum(-flanks.conjugate(curve).project_to_centrode(np.min(corners, axis=0))[1], tallest)
    wider = 2 * (tallest - height) * np.tan(min(layout.rack.pressure_angles))
    return ShaperCutter(curve, height, land + wider, tallest)


def mate_tip_corner(flanks: Flanks, mate: Centrode, height: Array) -> tuple[Flanks, Array, Array]:
    """A mate's flanks, the parameter at which they are `height` above its pitch curve, and that at which they fold."""
    conjugate = flanks.conjugate(mate)
    fold = conjugate.regular_limit(flanks.rack.parameter_beyond(-height), 0.0)
    return conjugate, conjugate.point_at_height(-height, fold).t, fold


def _meshing_offsets(layout: Layout, mate: Layout, start: float) -> Array:
    """The whole repeats of a gear by which it is further along each time that it meets other teeth of a mate."""
    period = layout.teeth_per_repeat * layout.pitch
    if not layout.is_closed:
        return np.zeros(1)
    if mate.is_closed:
        return period * np.arange(math.lcm(layout.teeth_per_repeat, mate.teeth_per_repeat) // layout.teeth_per_repeat)
    first, last = (np.array(mate.extent) - start) / period
    return period * np.arange(math.floor(first), math.ceil(last))


def _flattest_mate_centrode(layout: Layout, mates: list[Layout]) -> Centrode:
    if len(mates) == 1 and (
        len(_meshing_offsets(layout, mates[0], layout.first_tooth_s)) == 1 or not mates[0].is_closed
    ):
        return mates[0].centrode
    margin = _MARGIN_PITCHES * layout.pitch + layout.trace.overlap_length(layout.width)
    spare = math.ceil(margin / layout.pitch)
    pitches = round(np.ptp(layout.extent) / layout.pitch)
    steps = np.arange(-spare * _STEPS_PER_PITCH, (pitches + spare) * _STEPS_PER_PITCH + 1)
    s = layout.extent[0] + steps * layout.pitch / _STEPS_PER_PITCH
    own = layout.centrode.curvature(s)
    # How fast the two curves part, which is positive for any mate. A rack has the same in every lap of its pinion.
    parting = np.array(
        [
            own + mate.centrode.curvature(s + offset)
            for mate in mates
            for offset in (_meshing_offsets(layout, mate, layout.first_tooth_s) if mate.is_closed else [0.0])
        ]
    )
    if (
        len(parting) == len(mates)
        and (flattest := np.flatnonzero((parting <= parting.min(axis=0) + 1e-7 / layout.pitch).all(axis=1))).size
    ):
        return mates[flattest[0]].centrode
    width = _BLEND_PITCHES * _STEPS_PER_PITCH
    least = scipy.ndimage.gaussian_filter1d(
        scipy.ndimage.minimum_filter1d(parting.min(axis=0), int(4 * width) + 1), width
    )
    outward = -layout.centrode.outward
    bend = -outward.imag * (least - own)
    heading = scipy.integrate.cumulative_simpson(bend, x=s, initial=0)
    # As two real integrals, since before 1.17 SciPy drops an imaginary part here.
    x, y = scipy.integrate.cumulative_simpson([np.cos(heading), np.sin(heading)], x=s, initial=0)
    return Centrode(
        s,
        x + 1j * y,
        heading,
        bend,
        outward,
        angle_per_period=None,
    )
