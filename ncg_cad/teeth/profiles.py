"""The exact profiles of teeth: their flanks, from where any undercut ends up to the tip corners."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array

from .envelope import Flanks
from .flank_modifications import TIP_RELIEF_HEIGHT
from .layout import Layout
from .root_relief import RootRelief, apply_root_relief
from .tips import TipCorners, Tips, find_tip_corners
from .undercut import UndercutTrim, trim_undercut


class ExactProfiles(NamedTuple):
    """Exact flanks, with where each begins above any undercut and where it ends at the tip."""

    flanks: Flanks
    undercut_trim: UndercutTrim
    tip_corners: TipCorners


def exact_profiles(
    layout: Layout,
    tips: Tips,
    relief: RootRelief | None,
    z: Array,
    numbers: Array | None = None,
    *,
    with_modifications: bool,
) -> ExactProfiles:
    """Return the exact profiles of the teeth with these `numbers` in the sections at `z`, with their ends.

    The teeth default to `padded_numbers`. With `relief`, a shaper cutter cuts the fillets in place of the rack.
    `with_modifications` applies the layout's crowning and tip relief.
    """
    flanks = layout.flanks(z, numbers)
    tip_height = layout.per_flank_row(tips.height, flanks)
    if with_modifications and layout.modifications:
        flanks = _modified_flanks(layout, flanks, tip_height)
    if relief:
        flanks = apply_root_relief(layout, flanks, relief)
    # The corners in `tips` are valid only for the very flanks on which they were found.
    can_reuse_corners = (
        layout.is_prism and numbers is None and len(z) == 1 and not (with_modifications and layout.modifications)
    )
    corners = tips.corners if can_reuse_corners and tips.corners else find_tip_corners(flanks, tip_height)
    return ExactProfiles(flanks, trim_undercut(flanks, corners.t), corners)


class UsableFlanks(NamedTuple):
    """The flanks on one side of some teeth, with the range of the flank parameter over which each can make contact."""

    flanks: Flanks
    form_parameter: Array  # at the root form point, where the flank begins above the fillet or the undercut
    tip_parameter: Array  # at the tip corner

    @classmethod
    def from_profiles(cls, profiles: ExactProfiles, side: int) -> "UsableFlanks":
        """Select each tooth's first flank along the centrode if `side` is +1, or its second if `side` is -1."""
        rows = np.flatnonzero(profiles.flanks.side == side)
        return cls(profiles.flanks.take(rows), profiles.undercut_trim.upper[rows], profiles.tip_corners.t[rows])

    @property
    def contact_span(self) -> Array:
        """The first and the last arc length at which each flank can be in contact, in mm, with the shape (row, 2)."""
        return np.sort(self.flanks.flank(np.hstack([self.form_parameter, self.tip_parameter])).s, axis=1)


def _modified_flanks(layout: Layout, flanks: Flanks, tip_height: Array) -> Flanks:
    """Return the flanks with the layout's crowning and tip relief. `tip_height` is a column, in mm."""
    flanks = replace(flanks, modifications=layout.modifications, z_range=layout.trace.z_range(layout.width))
    if layout.modifications.tip_relief:
        start_height = np.maximum(tip_height - TIP_RELIEF_HEIGHT * layout.rack.module, 0.2 * tip_height)
        t_start = find_tip_corners(flanks, start_height).t
        for _ in range(3):  # the relief moves the tip corner a little, so the corner is found again
            flanks = replace(flanks, tip_relief_span=np.hstack([t_start, find_tip_corners(flanks, tip_height).t]))
    return flanks
