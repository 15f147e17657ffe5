"""The height of each tooth, which is the addendum unless the tooth would become pointed or its flank singular first.

A tooth's tip is a parallel curve of the centrode, at one height across the whole face.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError, ToothError
from ncg_cad.base.numeric import Array, dot, find_roots
from ncg_cad.pitch.rolling.centrode import Centrode

from .envelope import Flanks
from .layout import Layout

SINGULARITY_MARGIN = 0.04  # a flank is used until its `flank_length_ratio` falls to this; at 0 it is singular
# The greatest height of a tooth on a concave centrode, as a fraction of the radius of curvature there. At the centre
# of curvature the tip curve itself would fold.
_CONCAVE_RADIUS_FRACTION = 0.8
_MIN_TIP_HEIGHT = 0.02  # the lowest that a tip may stand above its centrode, in modules


class TipCorners(NamedTuple):
    """The corners where flanks meet their tips."""

    t: Array  # for each row of the flanks, the flank parameter at the corner
    s: Array  # for each row, the arc length of the nearest point of the centrode
    land: Array  # (tooth, section): the tip's width in mm, which is negative if the flanks have crossed


class Tips(NamedTuple):
    """The tips of one gear. Each array has an item for each tooth in the layout's `padded_numbers`."""

    height: Array  # in mm above the centrode
    land: Array  # the tip's smallest width across the face, in mm; it is infinite for whole cycloid arches
    is_pointed: Array  # whether the tooth was lowered because its tip would have been too narrow
    corners: TipCorners | None = None  # the corners in the layout's `sample_sections`, if they are known


def find_tip_corners(flanks: Flanks, height: Array) -> TipCorners:
    """Return the corners where the flanks reach `height`, a column in mm, and the tip lands between them.

    The rows of `flanks` must make up whole teeth. Whole cycloid arches end where they meet, whatever the height is.
    """
    if flanks.rack.has_whole_arches:
        t, point, s = flanks.point_at_parameter(_arch_apex_parameters(flanks))
    else:
        t, point, s = flanks.point_at_height(height, flanks.regular_limit(flanks.rack.parameter_beyond(height), 0.0))
    corners = flanks.by_tooth(point)
    tangent = flanks.centrode.frame_at(flanks.by_tooth(s).mean(axis=1))[1]
    return TipCorners(t, s, land=dot(tangent, corners[:, 1] - corners[:, 0]))


def _arch_apex_parameters(flanks: Flanks) -> Array:
    """Return a column with the parameter, from 0.5 to 1, at which the two flanks of each whole cycloid arch meet.

    That is normally the apex, at t = 1, but a curved trace makes the flanks cross before it.
    """

    def overlap(t: Array) -> Array:
        """Return how far each tooth's first flank has passed its second along the centrode, for both of their rows."""
        s = flanks.by_tooth(flanks.project_to_centrode(t)[0])
        return np.repeat(s[:, :1] - s[:, 1:], 2, axis=1).reshape(-1, 1)

    ones = np.ones_like(flanks.z)
    return find_roots(overlap, 0.5 * ones, ones, 1e-9 * flanks.rack.module)


def max_regular_heights(layout: Layout, mate_centrodes: Iterable[Centrode] = ()) -> Array:
    """Return the greatest height in mm, up to the addendum, that each tooth in `padded_numbers` can have.

    A tooth stops short of the singular points of its flanks, and of the centre of curvature of a concave centrode. It
    also stops before it would undercut a mate that has one of the `mate_centrodes`.
    """
    flanks = layout.flanks(layout.sample_sections)
    addendum = layout.rack.addendum
    t_limit = flanks.regular_limit(layout.rack.parameter_beyond(np.full_like(flanks.z, addendum)), SINGULARITY_MARGIN)
    for mate in mate_centrodes:
        t_limit = flanks.conjugate(mate).regular_limit(t_limit, SINGULARITY_MARGIN)
    s, height = flanks.project_to_centrode(t_limit)
    s_under_tip = s + flanks.side * layout.pitch * np.linspace(0, 0.4, 9)
    concave_curvature = np.maximum(-layout.centrode.curvature(s_under_tip).min(axis=1, keepdims=True), 1e-9)
    height = np.minimum(height, _CONCAVE_RADIUS_FRACTION / concave_curvature)
    return np.minimum(flanks.by_tooth(height).min(axis=(1, 2)), addendum)


def solve_tip_heights(layout: Layout, height: Array, min_land: float) -> Tips:
    """Return tips at `height`, except that a tooth is lowered until its land is `min_land` wide in every section.

    Both are in mm, and `height` has an item for each tooth in `padded_numbers`. DesignError is raised if a tooth is too
    thin even at the centrode, or if an arc tooth becomes pointed towards the ends of the face.
    """
    flanks = layout.flanks(layout.sample_sections)
    module = layout.rack.module

    def corners_at(height: Array) -> TipCorners:
        return find_tip_corners(flanks, height[flanks.tooth])

    corners = corners_at(height)
    land = corners.land.min(axis=1)
    if layout.rack.has_whole_arches:
        if (crosses_early := corners.t <= 0.5).any():
            raise _pointed_ends_error(layout, crosses_early)
        return Tips(height, np.full_like(height, np.inf), np.zeros(len(height), dtype=bool))
    if not (is_pointed := land < min_land).any():
        return Tips(height, land, is_pointed, corners)
    if layout.trace.has_point_contact:
        is_pointed_at_ends = is_pointed & (corners.land.max(axis=1) > 2 * min_land)
        if is_pointed_at_ends.any():
            raise _pointed_ends_error(layout, is_pointed_at_ends)

    def excess_land(height: Array) -> Array:
        return corners_at(height).land.min(axis=1) - min_land

    # Only the pointed teeth get a bracket of some width, so the others keep their height.
    min_height = np.where(is_pointed, np.minimum(_MIN_TIP_HEIGHT * module, height), height)
    if (is_too_thin := excess_land(min_height) < 0).any():
        if layout.trace.has_point_contact:
            raise _pointed_ends_error(layout, is_too_thin)
        raise ToothError(
            f"{layout.describe_first_tooth(is_too_thin)} is too thin to have a tip, even at its pitch curve",
            code="teeth-pointed",
        )
    return Tips(find_roots(excess_land, min_height, height, 1e-9 * module), np.maximum(land, min_land), is_pointed)


def _pointed_ends_error(layout: Layout, mask: Array) -> DesignError:
    """Return the error for arc teeth that are pointed at the ends of the face. It names the first tooth in `mask`."""
    return DesignError(
        f"the cutter head is so small that {layout.describe_first_tooth(mask)} comes to a point "
        "at the ends of the face",
        code="trace-does-not-fit",
        key="trace.radius",
        ideas=layout.trace.remedies(),
    )


def refuse_short_teeth(layout: Layout, height: Array) -> None:
    """Raise DesignError if the profile shift, or any tooth's `height` in mm, leaves no tooth above the centrode."""
    if layout.has_no_addendum:
        raise DesignError(
            f"the profile shift leaves the {layout.name}'s teeth no height above its pitch curve, "
            "but they need some where a ring is non-circular or a pitch curve is concave",
            code="shift-too-large",
            ideas=[[{"shift": 0}]],
        )
    if (is_too_short := height < _MIN_TIP_HEIGHT * layout.rack.module).any():
        raise ToothError(
            f"the pitch curve bends so sharply that {layout.describe_first_tooth(is_too_short)} "
            "has no room to stand above it",
            code="curve-too-sharp",
        )
