"""The two ways of cutting a slot. Each takes a `Slot` and returns the region that was removed."""

from functools import reduce

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import from_xy, to_xy

from .rack_shaper import Slot


def cut_slot_2d(slot: Slot) -> shapely.Geometry:
    """Polygons. Subtracting their union is subtracting them one by one."""
    return shapely.union_all(slot.tool_polygons())


def cut_slot_3d(slot: Slot) -> shapely.Geometry:
    """CadQuery Booleans of the rack's tooth and the piece of blank round the slot.

    A Boolean costs more with every face that earlier ones left, which is why each slot is cut
    from its own piece. Positions whose cut others cut away again are left out; the polygons
    only tell which those are.
    """
    from ncg_cad.cad.booleans import subtract_cutter_teeth

    tools = slot.tool_polygons()
    stock = shapely.Polygon(to_xy(slot.stock)).buffer(-1e-4, join_style="mitre")
    edge = shapely.union_all(tools).boundary.intersection(stock)
    shapely.prepare(edge)
    lasting = np.flatnonzero(shapely.dwithin(edge, tools, slot.chord_tolerance))
    loops = subtract_cutter_teeth(
        slot.stock, slot.tooth, slot.rotations[lasting], slot.translations[lasting], slot.chord_tolerance
    )
    if loops is None:
        where = from_xy(np.array(stock.centroid.coords[0]))
        raise DesignError(
            f"the CAD kernel failed on the slot at {np.angle(where, deg=True):.0f}°; "
            "try other --steps, or leave out --solid",
            code="kernel-failed",
        )
    left = reduce(shapely.symmetric_difference, (shapely.make_valid(shapely.Polygon(to_xy(loop))) for loop in loops))
    return stock.difference(left)
