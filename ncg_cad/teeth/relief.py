"""Roots for pairs that a rack cannot cut: the path of the mate's tip, with clearance.

Each flank is continued by the envelope of a round that rides on the other gear, tangent to
that gear's flank at or just past its tip corner. It is a shaper cutter in the mate's form.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numeric import Array, unit
from ..pitch.centrode import Centrode
from .envelope import Cut, Flanks
from .layout import Layout
from .tips import FOLD_MARGIN, Tips, facing

_LAND_SHARE = 0.42  # of the mate's tip that each of its two rounds may take


class Relief(NamedTuple):
    """Per flank, the same across the face."""

    reach: Array  # how deep the mate's flank, extended, goes below the pitch curve
    radius: Array


@dataclass(frozen=True, eq=False)
class RelievedFlanks(Flanks):
    other: Centrode
    radius: Array
    hub: Array  # the round's centre, in the other gear's frame
    leaving: Array  # s when the round leaves the flank
    deepest: Array  # s when it passes the root
    sharpness: Array

    def fillet(self, fraction: Array) -> Cut:
        # The same pacing as the rack's round has.
        share = np.sinh((1 - fraction) * self.sharpness) / np.sinh(self.sharpness)
        s = self.deepest + share * (self.leaving - self.deepest)
        (base, tangent), (other_base, other_tangent) = self.curve.at(s), self.other.at(s)
        offset = (self.hub - other_base) * tangent / other_tangent
        return Cut(base + offset + self.radius * unit(offset), -unit(offset), s)


def _contact(layout: Layout, flanks: Flanks, depth: Array) -> tuple[Flanks, Array, Array]:
    """The mate's flanks, the parameter at which they are `depth` high, and where they fold."""
    mate = facing(layout, flanks)
    stop = mate.regular_until(layout.rack.beyond(-depth), 0.0)
    return mate, mate.at_height(-depth, stop), stop


def plan(layout: Layout, mate_tips: Tips, clearance: float) -> Relief:
    """Share the mate's tip land between going on straight and turning, to gain `clearance`."""
    flanks, module = layout.flanks(layout.survey), layout.rack.module
    rows = len(flanks.z)
    height, land = (layout.spread(layout.facing(np.repeat(x, 2)), rows) for x in (mate_tips.height, mate_tips.land))
    mate, corner, stop = _contact(layout, flanks, height)
    cut = mate.flank(corner)
    normal = mate.curve.local(cut.normal, mate.curve.at(mate.above(corner)[0])[1])
    cos, sin = np.abs(normal.real), np.maximum(normal.imag, 0.02)
    room = _LAND_SHARE * land

    # Straight for e and then round with radius r: e cos + r (1 - sin) up, e sin + r cos across.
    radius = np.minimum(clearance / (1 - sin), max(layout.rack.tip_radius, 0.1 * module))
    tight = (room * cos - clearance * sin) / (1 - sin)
    radius = np.minimum(radius, np.maximum(tight, np.minimum(0.15 * module, 0.7 * room / cos)))
    rise = np.minimum(clearance - radius * (1 - sin), (room - radius * cos) * cos / sin)
    # Going on straight must not start an undercut, or deepen one.
    limit = flanks.regular_until(mate.regular_until(stop, FOLD_MARGIN / 2), FOLD_MARGIN / 2)
    rise = np.clip(np.minimum(rise, -mate.above(limit)[1] - height), 0, None)
    rise = layout.spread(layout.grouped(rise[:, 0]).min(axis=2), rows)

    radius = np.minimum((clearance - rise) / (1 - sin), (room - rise * sin / cos) / cos)
    from_pitch_point = np.abs(cut.point - mate.curve.at(cut.s)[0])
    radius = np.minimum(radius, 0.7 * from_pitch_point)
    return Relief(*(layout.grouped(x[:, 0]).min(axis=2) for x in (height + rise, radius)))


def relieved(layout: Layout, flanks: Flanks, relief: Relief) -> RelievedFlanks:
    reach, radius = (layout.spread(values, len(flanks.z)) for values in relief)
    mate, foot, _ = _contact(layout, flanks, reach)
    cut = mate.flank(foot)
    hub = cut.point + radius * cut.normal
    deepest, depth = mate.curve.foot(hub, cut.s, 7)
    sharpness = np.arcsinh(np.abs((cut.s - deepest) / depth)) + 1e-6
    return RelievedFlanks(
        flanks.curve,
        flanks.rack,
        flanks.trace,
        flanks.centre,
        flanks.side,
        flanks.drive,
        flanks.z,
        foot,
        mate.curve,
        radius,
        hub,
        cut.s,
        deepest,
        sharpness,
    )
