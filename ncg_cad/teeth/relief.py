"""Roots for gears that a rack cannot cut: the path of the mate's tip, with clearance.

The root is cut as by a shaper cutter in the form of the mate. That cutter's flank goes on a little
past the mate's tip corner and ends in a round, which stands clear of the mate's tip by the bottom
clearance. The fillet is the envelope of that round as the two centrodes roll.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, dot, unit_vector
from ncg_cad.pitch.rolling.centrode import Centrode

from .envelope import Cut, Flanks
from .layout import Layout
from .shaper import shaper_for, tip_corner
from .tips import FOLD_MARGIN, Tips

_LAND_SHARE = 0.42  # of the mate's tip land that each of its two rounds may take, which leaves a flat between
_SMALLEST_ROUND = 0.1  # modules, even if the rack has none
_ROUND_BEFORE_DEPTH = 0.15  # modules: on a narrow land, depth is given up to keep a round of this size
_MOST_SWING = 0.7  # of the way to the pitch point: a larger round would sweep a fillet that folds


class Relief(NamedTuple):
    """The shaper cutter. Arrays are (tooth, flank) of the gear that it cuts, the same across the face."""

    cutter: Centrode
    reach: Array  # how high its flank goes above its pitch curve
    radius: Array  # of its round


@dataclass(frozen=True, eq=False)
class RelievedFlanks(Flanks):
    cutter: Centrode
    radius: Array
    centre: Array  # of the round, in the cutter's frame
    sense: Array  # 1 if that centre lies between the pitch point and the flank that it cuts, and otherwise -1
    leaving: Array  # s when the round leaves the flank
    deepest: Array  # s when it passes the root
    sharpness: Array  # how closely the fillet's points crowd towards the root

    def fillet(self, fraction: Array) -> Cut:
        # The same pacing as the rack's round has.
        share = np.sinh((1 - fraction) * self.sharpness) / np.sinh(self.sharpness)
        s = self.deepest + share * (self.leaving - self.deepest)
        (base, tangent), (cutter_base, cutter_tangent) = self.curve.frame_at(s), self.cutter.frame_at(s)
        # A circle cuts where the line from the pitch point through its centre leaves it.
        to_centre = (self.centre - cutter_base) * tangent / cutter_tangent
        into_gear = self.sense * unit_vector(to_centre)
        return Cut(base + to_centre + self.radius * into_gear, -into_gear, s)


def plan_relief(layout: Layout, mates: Mapping[Layout, Tips]) -> Relief:
    """Share the mate's tip land between going on straight and turning, to gain the bottom clearance."""
    flanks, module = layout.flanks(layout.survey), layout.rack.module
    cutter, height, land, tallest = shaper_for(layout, flanks, mates)
    clearance = layout.rack.dedendum - next(iter(mates)).rack.addendum + (tallest - height)
    room = _LAND_SHARE * land

    # The pressure angle at the mate's tip corner.
    conjugate, corner, fold = tip_corner(flanks, cutter, height)
    at_corner = conjugate.flank(corner)
    normal = conjugate.curve.to_local(at_corner.normal, cutter.frame_at(conjugate.above(corner)[0])[1])
    cos, sin = np.abs(normal.real), np.maximum(normal.imag, 0.02)

    # Going straight on to rise by e, and then round with radius r, gains e + r (1 - sin) in height
    # and takes e tan + r cos of the land.
    wanted = np.minimum(clearance / (1 - sin), max(layout.rack.tip_radius, _SMALLEST_ROUND * module))
    at_full_depth = (room * cos - clearance * sin) / (1 - sin)
    least = np.minimum(_ROUND_BEFORE_DEPTH * module, 0.7 * room / cos)
    radius = np.minimum(wanted, np.maximum(at_full_depth, least))
    rise = np.minimum(clearance - radius * (1 - sin), (room - radius * cos) * cos / sin)

    # Going on straight must not start an undercut, or deepen one.
    if is_short := all(mate.stops_short for mate in mates):
        fold = flanks.rack.beyond(-np.maximum(height + clearance, 0))
    regular = flanks.regular_until(conjugate.regular_until(fold, FOLD_MARGIN / 2), FOLD_MARGIN / 2)
    rise = np.maximum(np.minimum(rise, -conjugate.above(regular)[1] - height), 0)
    rise = np.repeat(flanks.grouped(rise).min(axis=2), flanks.sections)[:, None]

    # The round takes whatever height and land are left.
    radius = np.minimum((clearance - rise) / (1 - sin), (room - rise * sin / cos) / cos)
    if not is_short:
        radius = np.minimum(radius, _MOST_SWING * np.abs(at_corner.point - cutter.frame_at(at_corner.s)[0]))
    return Relief(cutter, flanks.grouped(height + rise).min(axis=2), flanks.grouped(radius).min(axis=2))


def relieved(layout: Layout, flanks: Flanks, relief: Relief) -> RelievedFlanks:
    """The flanks with the cutter's fillets in place of the rack's."""
    reach, radius = layout.per_row(relief.reach, flanks), layout.per_row(relief.radius, flanks)
    conjugate, foot, _ = tip_corner(flanks, relief.cutter, reach)
    end = conjugate.flank(foot)
    centre = end.point + radius * end.normal
    deepest, depth = conjugate.curve.project(centre, end.s, 7)
    return RelievedFlanks(
        **vars(replace(flanks, foot=foot)),
        cutter=relief.cutter,
        radius=radius,
        centre=centre,
        sense=np.where(dot(end.normal, centre - conjugate.curve.frame_at(end.s)[0]) > 0, -1, 1),
        leaving=end.s,
        deepest=deepest,
        sharpness=np.arcsinh(np.abs((end.s - deepest) / depth)) + 1e-6,
    )
