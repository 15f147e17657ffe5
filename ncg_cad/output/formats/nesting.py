"""Nest parts on sheets of stock or on a printer's plates, by first-fit guillotine packing of their bounding boxes.

A part may be rotated, but is never turned over. The tallest boxes are placed first, so that the parts form rows. Points
are complex numbers in mm, and so are sizes, as width + i·height.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.pose import Pose


class Placement(NamedTuple):
    """Where one part lies on its sheet."""

    part_index: int  # among those that were nested
    pose: Pose


class Nest(NamedTuple):
    """The layout of all parts."""

    sheets: list[list[Placement]]
    oversize: list[int]  # the indices of the parts that do not fit. Each of them lies alone on a sheet.
    needed_size: tuple[int, int]  # a size of sheet, in whole mm, on which every part would fit


class _BoundingBox(NamedTuple):
    """The box that a part takes up on a sheet, in one orientation."""

    angle: float  # the part's anticlockwise rotation, in radians
    lower_left: complex  # the lower left corner of the rotated part's bounds
    size: complex  # the size of those bounds, plus the gap to the next part

    def fits(self, room: complex) -> bool:
        return self.size.real <= room.real and self.size.imag <= room.imag


@dataclass
class _Sheet:
    """One sheet as it is filled."""

    free_rectangles: list[tuple[complex, complex]]  # the lower left corner and the size of each
    placements: list[Placement] = field(default_factory=list)

    def try_place(self, part_index: int, boxes: Sequence[_BoundingBox]) -> bool:
        """Place a part as low and as far to the left as there is room, and return whether there was any.

        `boxes` are the part's orientations, with the best first.
        """
        for corner, room in sorted(self.free_rectangles, key=lambda free: (free[0].imag, free[0].real)):
            for box in (box for box in boxes if box.fits(room)):
                # The rest of the rectangle is split in two: the strip to the right of the box, and all that is above.
                self.free_rectangles.remove((corner, room))
                self.free_rectangles.append((corner + box.size.real, complex(room.real - box.size.real, box.size.imag)))
                self.free_rectangles.append((corner + 1j * box.size.imag, room - 1j * box.size.imag))
                self.placements.append(
                    Placement(part_index, Pose(np.asarray(box.angle), np.asarray(corner - box.lower_left)))
                )
                return True
        return False


def nest(outlines: Sequence[Array], size: tuple[float, float], gap: float) -> Nest:
    """Lay parts out on as many sheets of this `size` as they need, `gap` mm from each other and from the edges.

    Each of the `outlines` is a set of points whose convex hull holds one part.
    """
    corner = gap * (1 + 1j)
    usable_size = complex(*size) - corner
    orientations = [_candidate_boxes(outline, corner, usable_size) for outline in outlines]
    sheets, oversize = list[_Sheet](), []
    for k, boxes in sorted(enumerate(orientations), key=lambda item: -item[1][0].size.imag):
        if not boxes[0].fits(usable_size):
            oversize.append(k)
        if not any(sheet.try_place(k, boxes) for sheet in sheets):
            sheets.append(_Sheet([(corner, boxes[0].size if k in oversize else usable_size)]))
            sheets[-1].try_place(k, boxes)
    sizes = to_xy(np.array([usable_size, *(orientations[k][0].size for k in oversize)]) + corner)
    width, height = np.ceil(sizes.max(axis=0) - 1e-9)
    return Nest([sheet.placements for sheet in sheets], sorted(oversize), (int(width), int(height)))


def _candidate_boxes(outline: Array, gap: complex, usable_size: complex) -> list[_BoundingBox]:
    """Return a part's box in the best orientation that fits the sheet, and a quarter turn from that if it fits too.

    The best orientation has the box of the smallest area, but the part stays square to the way in which it was drawn
    if that wastes little. If no orientation fits, the best of all is returned.
    """
    hull = from_xy(shapely.get_coordinates(shapely.linestrings(to_xy(outline)).convex_hull))
    angles = np.radians(np.arange(180.0))
    rotated_hulls: Array = hull * np.exp(1j * angles)[:, None]  # (whole degree, point)
    lower_lefts = rotated_hulls.real.min(axis=1) + 1j * rotated_hulls.imag.min(axis=1)
    sizes = np.ptp(rotated_hulls.real, axis=1) + 1j * np.ptp(rotated_hulls.imag, axis=1) + gap
    # An oblique box counts as 10 % larger than it is. Of two equal boxes, the lower one is preferred.
    cost = sizes.real * sizes.imag * np.where(np.arange(180) % 90, 1.1, 1) + 1e-3 * sizes.imag
    boxes = [_BoundingBox(*box) for box in zip(angles.tolist(), lower_lefts.tolist(), sizes.tolist(), strict=True)]
    fitting = [k for k in np.argsort(cost, kind="stable") if boxes[k].fits(usable_size)] or [cost.argmin()]
    return [boxes[k] for k in (fitting[0], (fitting[0] + 90) % 180) if k in fitting]
