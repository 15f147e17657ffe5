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

from .envelope import EnvelopePoint, Flanks
from .layout import Layout
from .shaper import mate_tip_corner, shaper_cutter_for
from .tips import SINGULARITY_MARGIN, Tips

_LAND_FRACTION = 0.42  # of the mate's tip land that each of its two rounds may take, which leaves a flat between
_MIN_ROUND_RADIUS = 0.1  # modules, even if the rack has none
_PREFERRED_ROUND_RADIUS = 0.15  # modules: on a narrow land, depth is given up to keep a round of this size
_MAX_ROUND_FRACTION = 0.7  # of the way to the pitch point: a larger round would sweep a fillet that folds


class RootRelief(NamedTuple):
    """The shaper cutter. Arrays are (tooth, flank) of the gear that it cuts, the same across the face."""

    cutter_centrode: Centrode
    flank_height: Array  # how high its flank goes above its pitch curve
    round_radius: Array  # of its round


@dataclass(frozen=True, eq=False)
class RelievedFlanks(Flanks):
    cutter_centrode: Centrode
    round_radius: Array
    round_center: Array  # of the round, in the cutter's frame
    round_side: Array  # 1 if that centre lies between the pitch point and the flank that it cuts, and otherwise -1
    fillet_start_s: Array  # s when the round leaves the flank
    root_s: Array  # s when it passes the root
    sample_grading: Array  # how closely the fillet's points crowd towards the root

    def fillet(self, fraction: Array) -> EnvelopePoint:
        # The same pacing as the rack's round has.
        share = np.sinh((1 - fraction) * self.sample_grading) / np.sinh(self.sample_grading)
        s = self.root_s + share * (self.fillet_start_s - self.root_s)
        (base, tangent) = self.centrode.frame_at(s)
        (cutter_base, cutter_tangent) = self.cutter_centrode.frame_at(s)
        # A circle cuts where the line from the pitch point through its centre leaves it.
        to_centre = (self.round_center - cutter_base) * tangent / cutter_tangent
        into_gear = self.round_side * unit_vector(to_centre)
        return EnvelopePoint(base + to_centre + self.round_radius * into_gear, -into_gear, s)


def plan_root_relief(layout: Layout, mates: Mapping[Layout, Tips]) -> RootRelief:
    """Share the mate's tip land between going on straight and turning, to gain the bottom clearance."""
    flanks = layout.flanks(layout.sample_sections)
    module = layout.rack.module
    cutter, height, land, tallest = shaper_cutter_for(layout, flanks, mates)
    clearance = layout.rack.dedendum - next(iter(mates)).rack.addendum + (tallest - height)
    room = _LAND_FRACTION * land

    # The pressure angle at the mate's tip corner.
    conjugate, corner, fold = mate_tip_corner(flanks, cutter, height)
    at_corner = conjugate.flank(corner)
    normal = conjugate.centrode.to_local(at_corner.normal, cutter.frame_at(conjugate.project_to_centrode(corner)[0])[1])
    cos = np.abs(normal.real)
    sin = np.maximum(normal.imag, 0.02)

    # Going straight on to rise by e, and then round with radius r, gains e + r (1 - sin) in height
    # and takes e tan + r cos of the land.
    wanted = np.minimum(clearance / (1 - sin), max(layout.rack.tip_radius, _MIN_ROUND_RADIUS * module))
    at_full_depth = (room * cos - clearance * sin) / (1 - sin)
    least = np.minimum(_PREFERRED_ROUND_RADIUS * module, 0.7 * room / cos)
    radius = np.minimum(wanted, np.maximum(at_full_depth, least))
    rise = np.minimum(clearance - radius * (1 - sin), (room - radius * cos) * cos / sin)

    # Going on straight must not start an undercut, or deepen one.
    if is_short := all(mate.is_circular_without_addendum for mate in mates):
        fold = flanks.rack.parameter_beyond(-np.maximum(height + clearance, 0))
    regular = flanks.regular_limit(conjugate.regular_limit(fold, SINGULARITY_MARGIN / 2), SINGULARITY_MARGIN / 2)
    rise = np.maximum(np.minimum(rise, -conjugate.project_to_centrode(regular)[1] - height), 0)
    rise = np.repeat(flanks.by_tooth(rise).min(axis=2), flanks.section_count)[:, None]

    # The round takes whatever height and land are left.
    radius = np.minimum((clearance - rise) / (1 - sin), (room - rise * sin / cos) / cos)
    if not is_short:
        radius = np.minimum(radius, _MAX_ROUND_FRACTION * np.abs(at_corner.point - cutter.frame_at(at_corner.s)[0]))
    return RootRelief(cutter, flanks.by_tooth(height + rise).min(axis=2), flanks.by_tooth(radius).min(axis=2))


def apply_root_relief(layout: Layout, flanks: Flanks, relief: RootRelief) -> RelievedFlanks:
    """The flanks with the cutter's fillets in place of the rack's."""
    reach = layout.per_flank_row(relief.flank_height, flanks)
    radius = layout.per_flank_row(relief.round_radius, flanks)
    conjugate, foot, _ = mate_tip_corner(flanks, relief.cutter_centrode, reach)
    end = conjugate.flank(foot)
    centre = end.point + radius * end.normal
    deepest, depth = conjugate.centrode.project(centre, end.s, 7)
    return RelievedFlanks(
        **vars(replace(flanks, foot_parameter=foot)),
        cutter_centrode=relief.cutter_centrode,
        round_radius=radius,
        round_center=centre,
        round_side=np.where(dot(end.normal, centre - conjugate.centrode.frame_at(end.s)[0]) > 0, -1, 1),
        fillet_start_s=end.s,
        root_s=deepest,
        sample_grading=np.arcsinh(np.abs((end.s - deepest) / depth)) + 1e-6,
    )
