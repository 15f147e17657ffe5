"""The two ways of cutting one tooth space. Each takes a `Slot`, and returns the region that the rack removes."""

from functools import reduce

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import from_xy, to_xy

from .rack_shaper import Slot


def cut_slot_2d(slot: Slot) -> shapely.Geometry:
    """Return the union of the rack tooth's polygons. Subtracting it is the same as subtracting them one by one."""
    return shapely.union_all(slot.tool_polygons())


def cut_slot_3d(slot: Slot) -> shapely.Geometry:
    """Subtract the rack's tooth from the slot's stock with CadQuery's Booleans, and return the region that is removed.

    A Boolean costs more with every face that earlier ones left, which is why each slot has its own piece of stock.
    Positions of the tooth that leave no mark on the finished slot are skipped. Polygons are used only to find those.
    """
    from ncg_cad.cad.booleans import subtract_cutter_teeth

    tooth_polygons = slot.tool_polygons()
    # The stock is shrunk a little, so that its edge leaves no slivers when the remainder is subtracted from it.
    stock = shapely.Polygon(to_xy(slot.stock)).buffer(-1e-4, join_style="mitre")
    slot_edge = shapely.union_all(tooth_polygons).boundary.intersection(stock)
    shapely.prepare(slot_edge)
    forming_cuts = np.flatnonzero(shapely.dwithin(slot_edge, tooth_polygons, slot.chord_tolerance))
    loops = subtract_cutter_teeth(
        slot.stock, slot.tooth, slot.rotations[forming_cuts], slot.translations[forming_cuts], slot.chord_tolerance
    )
    if loops is None:
        slot_center = from_xy(np.array(stock.centroid.coords[0]))
        raise DesignError(
            f"the CAD kernel failed to cut the tooth space at {np.angle(slot_center, deg=True):.0f}°; "
            "try another number for --steps, or leave out --solid",
            code="kernel-failed",
        )
    # The symmetric difference makes a hole of any loop that lies inside another.
    remainder = reduce(
        shapely.symmetric_difference, (shapely.make_valid(shapely.Polygon(to_xy(loop))) for loop in loops)
    )
    return stock.difference(remainder)
