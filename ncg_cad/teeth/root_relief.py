"""Root relief: the roots of gears that a rack cannot cut, which follow the path of the mate's tips with clearance.

The root is generated as if by a shaper cutter in the form of the mate. That cutter's flank goes on a little past the
mate's tip corner, and ends in a round that stands beyond the mate's tip by the bottom clearance. The fillet is the
envelope of that round as the two centrodes roll on each other.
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

# The fraction of the mate's tip land that each of the cutter's two rounds may take, which leaves a flat between them.
_LAND_FRACTION = 0.42
# The radius in modules that a round is given, if there is room, even when the rack's tip is sharper than that.
_MIN_ROUND_RADIUS = 0.1
# On a narrow land, depth is given up to keep a round of this radius, in modules.
_PREFERRED_ROUND_RADIUS = 0.15
# A round's largest radius, as a fraction of the distance from the tip corner to the pitch point when that corner cuts.
# A larger round would sweep a fillet that folds.
_MAX_ROUND_FRACTION = 0.7


class RootRelief(NamedTuple):
    """The shaper cutter that cuts one gear's roots.

    The arrays have the axes (tooth, flank) of that gear, over its `padded_numbers`, and apply across the whole face.
    """

    cutter_centrode: Centrode
    flank_height: Array  # the height above the cutter's centrode at which its flank ends and its round begins, in mm
    round_radius: Array  # the radius of the cutter's tip round, in mm


@dataclass(frozen=True, eq=False)
class RelievedFlanks(Flanks):
    """Flanks whose fillets are cut by the tip rounds of a shaper cutter, and not by the rack's."""

    cutter_centrode: Centrode
    round_radius: Array  # in mm
    round_center: Array  # in the cutter's frame
    round_side: Array  # +1 if that centre lies between the pitch point and the flank that it cuts, and otherwise -1
    fillet_start_s: Array  # the arc length at which the round cuts the joint of flank and fillet
    root_s: Array  # the arc length at which the round cuts the root
    sample_grading: Array  # the larger this is, the more closely the fillet's steps of s crowd towards the root

    def fillet(self, fraction: Array) -> EnvelopePoint:
        """Return points of the envelope of the cutter's round, from the flank's foot (0) to the root (1)."""
        # The points are spaced by a sinh, as those of a rack's tip round are.
        s_fraction = np.sinh((1 - fraction) * self.sample_grading) / np.sinh(self.sample_grading)
        s = self.root_s + s_fraction * (self.fillet_start_s - self.root_s)
        (pitch_point, tangent) = self.centrode.frame_at(s)
        (cutter_pitch_point, cutter_tangent) = self.cutter_centrode.frame_at(s)
        # By the law of gearing, a circle cuts where it meets the line from the pitch point through its centre.
        to_center = (self.round_center - cutter_pitch_point) * tangent / cutter_tangent
        into_gear = self.round_side * unit_vector(to_center)
        return EnvelopePoint(pitch_point + to_center + self.round_radius * into_gear, -into_gear, s)


def plan_root_relief(layout: Layout, mates: Mapping[Layout, Tips]) -> RootRelief:
    """Return the shaper cutter for a gear's roots, given the tips of all the gears that mesh with it.

    The cutter must reach past the mate's tip by the bottom clearance, within the width of the mate's tip land. It gains
    that height partly by extending its flank and partly by its tip round, and this function divides the land between
    the two. Where the land is too narrow, the root is left shallower.
    """
    flanks = layout.flanks(layout.sample_sections)
    module = layout.rack.module
    cutter_centrode, tip_height, tip_land, max_mate_height = shaper_cutter_for(layout, flanks, mates)
    # These are the height that the cutter has to gain above its tip corner, and the width that it may use to do so.
    clearance = layout.rack.dedendum - next(iter(mates)).rack.addendum + (max_mate_height - tip_height)
    usable_land = _LAND_FRACTION * tip_land

    # Find the pressure angle α at the mate's tip corner.
    cutter_flanks, t_corner, t_stop = mate_tip_corner(flanks, cutter_centrode, tip_height)
    corner = cutter_flanks.flank(t_corner)
    corner_s, _ = cutter_flanks.project_to_centrode(t_corner)
    _, tangent = cutter_centrode.frame_at(corner_s)
    normal = cutter_flanks.centrode.to_local(corner.normal, tangent)
    cos_alpha = np.abs(normal.real)
    sin_alpha = np.maximum(normal.imag, 0.02)

    # Extending the flank by a height `rise`, and then rounding it with a radius r, gains rise + r (1 - sin α) in height
    # and takes rise tan α + r cos α of the land.
    target_radius = np.minimum(clearance / (1 - sin_alpha), max(layout.rack.tip_radius, _MIN_ROUND_RADIUS * module))
    full_depth_radius = (usable_land * cos_alpha - clearance * sin_alpha) / (1 - sin_alpha)
    min_radius = np.minimum(_PREFERRED_ROUND_RADIUS * module, 0.7 * usable_land / cos_alpha)
    radius = np.minimum(target_radius, np.maximum(full_depth_radius, min_radius))
    rise = np.minimum(clearance - radius * (1 - sin_alpha), (usable_land - radius * cos_alpha) * cos_alpha / sin_alpha)

    # The extension must not start an undercut or deepen one, so it stops short of either flank's singular point.
    # Each flank then takes the smallest rise of all its sections.
    mates_lack_addendum = all(mate.is_circular_without_addendum for mate in mates)
    if mates_lack_addendum:
        t_stop = flanks.rack.parameter_beyond(-np.maximum(tip_height + clearance, 0))
    t_cutter_limit = cutter_flanks.regular_limit(t_stop, SINGULARITY_MARGIN / 2)
    t_limit = flanks.regular_limit(t_cutter_limit, SINGULARITY_MARGIN / 2)
    max_rise = -cutter_flanks.project_to_centrode(t_limit)[1] - tip_height
    rise = np.maximum(np.minimum(rise, max_rise), 0)
    rise = np.repeat(flanks.by_tooth(rise).min(axis=2), flanks.section_count)[:, None]

    # The round takes whatever height and land are left.
    radius = np.minimum((clearance - rise) / (1 - sin_alpha), (usable_land - rise * sin_alpha / cos_alpha) / cos_alpha)
    if not mates_lack_addendum:
        radius = np.minimum(radius, _MAX_ROUND_FRACTION * np.abs(corner.point - cutter_centrode.frame_at(corner.s)[0]))
    return RootRelief(
        cutter_centrode, flanks.by_tooth(tip_height + rise).min(axis=2), flanks.by_tooth(radius).min(axis=2)
    )


def apply_root_relief(layout: Layout, flanks: Flanks, relief: RootRelief) -> RelievedFlanks:
    """Return the flanks with the shaper cutter's fillets in place of the rack's."""
    flank_height = layout.per_flank_row(relief.flank_height, flanks)
    radius = layout.per_flank_row(relief.round_radius, flanks)
    # The gear's flank ends at the point that is conjugate to the end of the cutter's flank.
    cutter_flanks, t_foot, _ = mate_tip_corner(flanks, relief.cutter_centrode, flank_height)
    flank_end = cutter_flanks.flank(t_foot)
    center = flank_end.point + radius * flank_end.normal
    # The round cuts deepest when its centre lies on the centrodes' common normal.
    root_s, center_height = cutter_flanks.centrode.project(center, flank_end.s, 7)
    return RelievedFlanks(
        **vars(replace(flanks, foot_parameter=t_foot)),
        cutter_centrode=relief.cutter_centrode,
        round_radius=radius,
        round_center=center,
        round_side=np.where(dot(flank_end.normal, center - cutter_flanks.centrode.frame_at(flank_end.s)[0]) > 0, -1, 1),
        fillet_start_s=flank_end.s,
        root_s=root_s,
        sample_grading=np.arcsinh(np.abs((flank_end.s - root_s) / center_height)) + 1e-6,
    )
