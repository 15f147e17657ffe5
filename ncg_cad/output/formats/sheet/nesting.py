"""Nest flat parts on sheets of stock, by first-fit guillotine packing of their bounding boxes.

A part may be rotated, but is never turned over. The tallest boxes are placed first, so that the parts form rows. Points
are complex numbers in mm, and so are sizes, as width + i·height.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.output.formats.section_loops import LayerLoop
from ncg_cad.parts.body.prisms import ArcProfile

_GAP = 3.0  # mm of stock that is left between two cuts, and along the edge of the sheet


class FlatPart(NamedTuple):
    """A part as it is cut from a sheet. Its profiles are already offset for the kerf."""

    name: str
    outline: ArcProfile
    holes: tuple[ArcProfile, ...]


class _BoundingBox(NamedTuple):
    """The box that a part takes up on a sheet, in one orientation."""

    part: FlatPart
    angle: float  # the part's anticlockwise rotation, in radians
    lower_left: complex  # the lower left corner of the rotated part's bounds
    size: complex  # the size of those bounds, plus the gap to the next part


@dataclass
class _StockSheet:
    """One sheet of stock as it is filled."""

    free_rectangles: list[tuple[complex, complex]]  # the lower left corner and the size of each
    placements: list[tuple[_BoundingBox, complex]] = field(default_factory=list)  # each box, and where its corner is

    def try_place(self, boxes: Sequence[_BoundingBox]) -> bool:
        """Place a part as low and as far to the left as there is room, and return whether there was any.

        `boxes` are the part's orientations, with the best first.
        """
        for corner, room in sorted(self.free_rectangles, key=lambda free: (free[0].imag, free[0].real)):
            for box in (box for box in boxes if box.size.real <= room.real and box.size.imag <= room.imag):
                # The rest of the rectangle is split in two: the strip to the right of the box, and all that is above.
                self.free_rectangles.remove((corner, room))
                self.free_rectangles.append((corner + box.size.real, complex(room.real - box.size.real, box.size.imag)))
                self.free_rectangles.append((corner + 1j * box.size.imag, room - 1j * box.size.imag))
                self.placements.append((box, corner))
                return True
        return False


def nest_parts(
    parts: Sequence[FlatPart], size: tuple[float, float], kerf: float
) -> list[tuple[list[LayerLoop], list[str]]]:
    """Lay the parts out on as many sheets of this `size` as they need. Return each sheet's loops and its parts' names.

    All holes of a sheet come before any outline, since a part moves once it has been cut free.
    """
    gap = (_GAP + kerf) * (1 + 1j)
    sheets = list[_StockSheet]()
    usable_size = complex(*size) - gap
    for boxes in sorted(
        (_candidate_boxes(part, gap, usable_size) for part in parts), key=lambda boxes: -boxes[0].size.imag
    ):
        if not any(sheet.try_place(boxes) for sheet in sheets):
            sheets.append(_StockSheet([(gap, usable_size)]))
            sheets[-1].try_place(boxes)

    def placed_loops(sheet: _StockSheet, layer: str) -> list[LayerLoop]:
        """Return a sheet's holes for the layer INSIDE, or its outlines for OUTSIDE, in the sheet's frame."""
        return [
            LayerLoop(layer, profile.rotated(box.angle).translated(corner - box.lower_left))
            for box, corner in sheet.placements
            for profile in (box.part.holes if layer == "INSIDE" else [box.part.outline])
        ]

    return [
        (placed_loops(sheet, "INSIDE") + placed_loops(sheet, "OUTSIDE"), [box.part.name for box, _ in sheet.placements])
        for sheet in sheets
    ]


def _candidate_boxes(part: FlatPart, gap: complex, usable_size: complex) -> list[_BoundingBox]:
    """Return a part's box in the best orientation that fits the stock, and a quarter turn from that if it fits too.

    The best orientation has the box of the smallest area, but the part stays square to the way in which it was drawn
    if that wastes little. Raise DesignError if no orientation fits.
    """
    hull = from_xy(shapely.get_coordinates(shapely.multipoints(to_xy(part.outline.polyline(0.005))).convex_hull))
    angles = np.radians(np.arange(180.0))
    rotated_hulls: Array = hull * np.exp(1j * angles)[:, None]  # (whole degree, point)
    lower_lefts = rotated_hulls.real.min(axis=1) + 1j * rotated_hulls.imag.min(axis=1)
    sizes = np.ptp(rotated_hulls.real, axis=1) + 1j * np.ptp(rotated_hulls.imag, axis=1) + gap
    # An oblique box counts as 10 % larger than it is. Of two equal boxes, the lower one is preferred.
    cost = sizes.real * sizes.imag * np.where(np.arange(180) % 90, 1.1, 1) + 1e-3 * sizes.imag
    fitting = [
        k
        for k in np.argsort(cost, kind="stable")
        if sizes[k].real <= usable_size.real and sizes[k].imag <= usable_size.imag
    ]
    if not fitting:
        needed_size = sizes[cost.argmin()] + gap
        raise DesignError(
            f"{part.name} does not fit the stock",
            code="does-not-fit-sheet",
            key="sheet.size",
            otherwise=f"use at least [{np.ceil(needed_size.real):.0f}, {np.ceil(needed_size.imag):.0f}]",
        )
    chosen = [k for k in (fitting[0], (fitting[0] + 90) % 180) if k in fitting]
    return [_BoundingBox(part, float(angles[k]), complex(lower_lefts[k]), complex(sizes[k])) for k in chosen]
