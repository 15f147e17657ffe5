"""How high each tooth can stand: to the addendum, unless it would run to a point or fold first.

A tip is a parallel of the pitch curve, at one height across the whole face.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError, ToothError
from ncg_cad.base.numeric import Array, dot, find_roots
from ncg_cad.pitch.rolling.centrode import Centrode

from .envelope import Flanks
from .layout import Layout

SINGULARITY_MARGIN = 0.04  # a flank is used until its pace falls to this
_CONCAVE_RADIUS_FRACTION = 0.8  # of a hollow's radius; at its centre the tip curve itself would fold
_MIN_TIP_HEIGHT = 0.02  # modules: the lowest that a tooth may stand above its pitch curve


class TipCorners(NamedTuple):
    """Where flanks meet their tips."""

    t: Array  # per row: the flank's parameter
    s: Array  # per row: the foot on the pitch curve
    land: Array  # (tooth, section): the tip's width in mm, negative if the flanks have crossed


class Tips(NamedTuple):
    """Per tooth in the layout's `numbers`."""

    height: Array
    land: Array  # the least across the face
    is_pointed: Array  # lowered because the flanks met
    corners: TipCorners | None = None  # in the sections of the layout's `survey`, if they are known


def find_tip_corners(flanks: Flanks, height: Array) -> TipCorners:
    """Where both flanks of whole teeth reach a column of heights."""
    if flanks.rack.has_whole_arches:
        t, point, s = flanks.point_at_parameter(_arch_apex_parameters(flanks))
    else:
        t, point, s = flanks.point_at_height(height, flanks.regular_limit(flanks.rack.parameter_beyond(height), 0.0))
    ends = flanks.by_tooth(point)
    along = flanks.centrode.frame_at(flanks.by_tooth(s).mean(axis=1))[1]
    return TipCorners(t, s, land=dot(along, ends[:, 1] - ends[:, 0]))


def _arch_apex_parameters(flanks: Flanks) -> Array:
    """Where the two halves of whole arches meet. A curved trace makes them overlap."""

    def overlap(t: Array) -> Array:
        feet = flanks.by_tooth(flanks.project_to_centrode(t)[0])
        return np.repeat(feet[:, :1] - feet[:, 1:], 2, axis=1).reshape(-1, 1)

    ones = np.ones_like(flanks.z)
    return find_roots(overlap, 0.5 * ones, ones, 1e-9 * flanks.rack.module)


def max_regular_heights(layout: Layout, sparing: Iterable[Centrode] = ()) -> Array:
    """Per tooth, the height at which its flank folds, or would undercut a mate that has one of the pitch curves."""
    flanks = layout.flanks(layout.sample_sections)
    addendum = layout.rack.addendum
    limit = flanks.regular_limit(layout.rack.parameter_beyond(np.full_like(flanks.z, addendum)), SINGULARITY_MARGIN)
    for mate in sparing:
        limit = flanks.conjugate(mate).regular_limit(limit, SINGULARITY_MARGIN)
    s, height = flanks.project_to_centrode(limit)
    under_tip = s + flanks.side * layout.pitch * np.linspace(0, 0.4, 9)
    hollowness = np.maximum(-layout.centrode.curvature(under_tip).min(axis=1, keepdims=True), 1e-9)
    height = np.minimum(height, _CONCAVE_RADIUS_FRACTION / hollowness)
    return np.minimum(flanks.by_tooth(height).min(axis=(1, 2)), addendum)


def solve_tip_heights(layout: Layout, height: Array, least_land: float) -> Tips:
    """Lower each tooth whose tip would be narrower than `least_land` anywhere across the face."""
    flanks = layout.flanks(layout.sample_sections)
    module = layout.rack.module

    def corners_at(height: Array) -> TipCorners:
        return find_tip_corners(flanks, height[flanks.tooth])

    found = corners_at(height)
    land = found.land.min(axis=1)
    if layout.rack.has_whole_arches:
        if (short := found.t <= 0.5).any():
            raise _pointed_ends_error(layout, short)
        return Tips(height, np.full_like(height, np.inf), np.zeros(len(height), dtype=bool))
    if not (pointed := land < least_land).any():
        return Tips(height, land, pointed, found)
    if layout.trace.has_point_contact and (only_ends := pointed & (found.land.max(axis=1) > 2 * least_land)).any():
        raise _pointed_ends_error(layout, only_ends)

    def spare_land(height: Array) -> Array:
        return corners_at(height).land.min(axis=1) - least_land

    lowest = np.where(pointed, np.minimum(_MIN_TIP_HEIGHT * module, height), height)
    if (thin := spare_land(lowest) < 0).any():
        if layout.trace.has_point_contact:
            raise _pointed_ends_error(layout, thin)
        raise ToothError(
            f"{layout.describe_first_tooth(thin)} has no thickness at the pitch curve", code="teeth-pointed"
        )
    return Tips(find_roots(spare_land, lowest, height, 1e-9 * module), np.maximum(land, least_land), pointed)


def _pointed_ends_error(layout: Layout, where: Array) -> DesignError:
    return DesignError(
        f"{layout.describe_first_tooth(where)} runs to a point at the ends of the face, as the head is too small for it",
        code="trace-does-not-fit",
        key="trace.radius",
        ideas=layout.trace.remedies(),
    )


def refuse_short_teeth(layout: Layout, height: Array) -> None:
    if layout.has_no_addendum:
        raise DesignError(
            f"the {layout.name} is shifted so far that it has no tooth above its pitch curve, which a "
            "non-circular ring or a concave pair needs",
            code="shift-too-large",
            ideas=[[{"shift": 0}]],
        )
    if (stub := height < _MIN_TIP_HEIGHT * layout.rack.module).any():
        raise ToothError(
            f"{layout.describe_first_tooth(stub)} has no room above the pitch curve, which bends too sharply there",
            code="curve-too-sharp",
        )
