"""How high each tooth can stand: to the addendum, unless it would run to a point or fold first."""

from typing import NamedTuple

import numpy as np

from ..errors import DesignError, ToothError
from ..numeric import Array, dot, solve
from .envelope import Flanks
from .layout import Layout

FOLD_MARGIN = 0.04  # a flank is used until its pace falls to this


class Corners(NamedTuple):
    t: Array  # per row
    foot: Array  # per row: on the pitch curve
    land: Array  # (tooth, section): the tip's width in mm, negative if the flanks have crossed


class Tips(NamedTuple):
    height: Array  # per tooth, the same across the face
    land: Array  # per tooth, the least
    pointed: Array  # per tooth: lowered because the flanks met


def corners(layout: Layout, flanks: Flanks, height: Array) -> Corners:
    """Where the flanks reach the tip curve, for a `height` per tooth."""
    if layout.rack.arches:
        t = _crowns(layout, flanks)
    else:
        column = layout.spread(height, len(flanks.z))
        t = flanks.at_height(column, flanks.regular_until(layout.rack.beyond(column), 0.0))
    point, _, s = flanks.flank(t)
    foot, _ = layout.curve.foot(point, s)
    ends, feet = layout.grouped(point[:, 0]), layout.grouped(foot[:, 0])
    return Corners(t, foot, dot(layout.curve.at(feet.mean(axis=1))[1], ends[:, 1] - ends[:, 0]))


def _crowns(layout: Layout, flanks: Flanks) -> Array:
    """Where the two halves of whole arches meet. A curved trace makes them overlap."""

    def overlap(t: Array) -> Array:
        feet = layout.grouped(flanks.above(t)[0])
        return np.repeat(feet[:, :1] - feet[:, 1:], 2, axis=1).reshape(-1, 1)

    ones = np.ones_like(flanks.z)
    return solve(overlap, 0.5 * ones, ones, 1e-9 * layout.rack.module)


def fold_heights(layout: Layout, spare_mate: bool) -> Array:
    """Per tooth, the height at which its flank folds or, with `spare_mate`, undercuts the other gear."""
    flanks, addendum = layout.flanks(layout.survey), layout.rack.addendum
    stop = layout.rack.beyond(np.full_like(flanks.z, addendum))
    limit = flanks.regular_until(stop, FOLD_MARGIN)
    if spare_mate:
        limit = facing(layout, flanks).regular_until(limit, FOLD_MARGIN)
    foot, height = flanks.above(limit)
    # The tip curve itself would fold at the centre of a hollow.
    around = foot + flanks.side * layout.pitch * np.linspace(0, 0.4, 9)
    hollow = 0.8 / np.maximum(-layout.curve.curvature(around).min(axis=1, keepdims=True), 1e-9)
    return np.minimum(np.minimum(height, hollow).reshape(len(layout.numbers), -1).min(axis=1), addendum)


def facing(layout: Layout, flanks: Flanks) -> Flanks:
    """The other gear's flanks that are conjugate to these, with heights still measured our way."""
    other = layout.rolling.centrodes[not layout.is_mate].inverted()
    return Flanks(other, flanks.rack, flanks.trace, flanks.centre, flanks.side, flanks.drive, flanks.z, flanks.foot)


def settle(layout: Layout, height: Array, least_land: float) -> Tips:
    """Lower each tooth whose tip would be narrower than `least_land` anywhere across the face."""
    flanks, module = layout.flanks(layout.survey), layout.rack.module
    found = corners(layout, flanks, height)
    land = found.land.min(axis=1)
    if layout.rack.arches:
        if (short := found.t <= 0.5).any():
            raise _pointed_ends(layout, short)
        return Tips(height, np.full_like(height, np.inf), np.zeros(len(height), dtype=bool))
    if not (pointed := land < least_land).any():
        return Tips(height, land, pointed)
    if layout.trace.has_point_contact and (ends := pointed & (found.land.max(axis=1) > 2 * least_land)).any():
        raise _pointed_ends(layout, ends)

    def spare(trial: Array) -> Array:
        return corners(layout, flanks, trial).land.min(axis=1) - least_land

    lowest = np.where(pointed, np.minimum(0.02 * module, height), height)
    if (thin := spare(lowest) < 0).any():
        if layout.trace.has_point_contact:
            raise _pointed_ends(layout, thin)
        raise ToothError(f"{layout.place(thin)} has no thickness at the pitch curve")
    return Tips(solve(spare, lowest, height, 1e-9 * module), np.maximum(land, least_land), pointed)


def _pointed_ends(layout: Layout, where: Array) -> DesignError:
    return DesignError(
        f"trace.radius: {layout.place(where)} runs to a point at the ends of the face, as the head is too small for it",
        ideas=layout.trace.ideas(),
    )


def refuse_stubs(layout: Layout, height: Array) -> None:
    if layout.rack.addendum < 0.05 * layout.rack.module:
        raise DesignError(
            f"shift: leaves the {layout.name} no tooth above its pitch curve, which a ring or a concave pair needs",
            ideas=[[{"shift": 0}]],
        )
    if (stub := height < 0.02 * layout.rack.module).any():
        raise ToothError(f"{layout.place(stub)} has no room above the pitch curve, which bends too sharply there")
