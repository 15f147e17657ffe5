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

_STEPS = 64  # per pitch
_MARGIN = 8  # pitches beyond the teeth, where they are still cut
_BLEND = 0.25  # pitches over which the cutter changes from one mate's curvature to another's


class Shaper(NamedTuple):
    curve: Centrode
    height: Array  # per row of the flanks: of the tip corner of the tooth that cuts it
    land: Array  # between that tooth's corners
    tallest: Array  # the height of the tallest mate that it stands for


def shaper_for(layout: Layout, flanks: Flanks, mates: Mapping[Layout, Tips]) -> Shaper:
    curve, heights, lands, meetings = _flattest(layout, list(mates)), [], [], []
    for mate, tips in mates.items():
        for offset in _offsets(layout, mate, flanks.space.min()):
            slot = mate.slot(mate.number_at(flanks.space + offset))
            heights.append(tips.height[slot])
            lands.append(tips.land[slot])
            meetings.append((mate.curve, offset))
    tallest, land = np.max(heights, axis=0), np.min(lands, axis=0)
    if all(own is curve for own, _ in meetings):
        return Shaper(curve, tallest, land, tallest)
    corners = [
        tip_corner(replace(flanks, space=flanks.space + offset), own, height)[1]
        for (own, offset), height in zip(meetings, heights, strict=True)
    ]
    height = np.minimum(-flanks.conjugate(curve).above(np.min(corners, axis=0))[1], tallest)
    wider = 2 * (tallest - height) * np.tan(min(layout.rack.pressure_angles))
    return Shaper(curve, height, land + wider, tallest)


def tip_corner(flanks: Flanks, mate: Centrode, height: Array) -> tuple[Flanks, Array, Array]:
    """A mate's flanks, the parameter at which they are `height` above its pitch curve, and that at which they fold."""
    conjugate = flanks.conjugate(mate)
    fold = conjugate.regular_until(flanks.rack.beyond(-height), 0.0)
    return conjugate, conjugate.at_height(-height, fold).t, fold


def _offsets(layout: Layout, mate: Layout, start: float) -> Array:
    """The whole repeats of a gear by which it is further along each time that it meets other teeth of a mate."""
    period = layout.repeat * layout.pitch
    if not layout.endless:
        return np.zeros(1)
    if mate.endless:
        return period * np.arange(math.lcm(layout.repeat, mate.repeat) // layout.repeat)
    first, last = (np.array(mate.extent) - start) / period
    return period * np.arange(math.floor(first), math.ceil(last))


def _flattest(layout: Layout, mates: list[Layout]) -> Centrode:
    if len(mates) == 1 and (len(_offsets(layout, mates[0], layout.first)) == 1 or not mates[0].endless):
        return mates[0].curve
    margin = _MARGIN * layout.pitch + layout.trace.sweep(layout.width)
    spare, pitches = math.ceil(margin / layout.pitch), round(np.ptp(layout.extent) / layout.pitch)
    steps = np.arange(-spare * _STEPS, (pitches + spare) * _STEPS + 1)
    s = layout.extent[0] + steps * layout.pitch / _STEPS
    own = layout.curve.curvature(s)
    # How fast the two curves part, which is positive for any mate. A rack has the same in every lap of its pinion.
    parting = np.array(
        [
            own + mate.curve.curvature(s + offset)
            for mate in mates
            for offset in (_offsets(layout, mate, layout.first) if mate.endless else [0.0])
        ]
    )
    if (
        len(parting) == len(mates)
        and (flattest := np.flatnonzero((parting <= parting.min(axis=0) + 1e-7 / layout.pitch).all(axis=1))).size
    ):
        return mates[flattest[0]].curve
    width = _BLEND * _STEPS
    least = scipy.ndimage.gaussian_filter1d(
        scipy.ndimage.minimum_filter1d(parting.min(axis=0), int(4 * width) + 1), width
    )
    outward = -layout.curve.outward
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
