"""Parts laid out in rows on sheets of stock, without turning any over."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.output.formats.section_loops import LayerLoop
from ncg_cad.parts.body.prisms import ArcProfile

_GAP = 3.0  # mm of stock between two cuts, and along its edge


class FlatPart(NamedTuple):
    name: str
    outline: ArcProfile
    holes: tuple[ArcProfile, ...]


class _BoundingBox(NamedTuple):
    part: FlatPart
    angle: float
    lower_left: complex  # its lower left corner, once it is turned
    size: complex


@dataclass
class _StockSheet:
    """Free rectangles as (corner, size). Each part cuts the one that it takes in two."""

    free_rectangles: list[tuple[complex, complex]]
    placements: list[tuple[_BoundingBox, complex]] = field(default_factory=list)

    def try_place(self, boxes: Sequence[_BoundingBox]) -> bool:
        """One of some ways to lay a part, as low and as far to the left as there is room."""
        for corner, room in sorted(self.free_rectangles, key=lambda own: (own[0].imag, own[0].real)):
            for box in (own for own in boxes if own.size.real <= room.real and own.size.imag <= room.imag):
                self.free_rectangles.remove((corner, room))
                self.free_rectangles.append((corner + box.size.real, complex(room.real - box.size.real, box.size.imag)))
                self.free_rectangles.append((corner + 1j * box.size.imag, room - 1j * box.size.imag))
                self.placements.append((box, corner))
                return True
        return False


def nest_parts(
    parts: Sequence[FlatPart], size: tuple[float, float], kerf: float
) -> list[tuple[list[LayerLoop], list[str]]]:
    """Per sheet: its loops, with all holes before any outline, since a part moves once it is free; and its parts."""
    gap = (_GAP + kerf) * (1 + 1j)
    sheets = list[_StockSheet]()
    room = complex(*size) - gap
    for boxes in sorted((_candidate_boxes(part, gap, room) for part in parts), key=lambda own: -own[0].size.imag):
        if not any(sheet.try_place(boxes) for sheet in sheets):
            sheets.append(_StockSheet([(gap, room)]))
            sheets[-1].try_place(boxes)

    def loops(sheet: _StockSheet, layer: str) -> list[LayerLoop]:
        return [
            LayerLoop(layer, profile.rotated(box.angle).translated(corner - box.lower_left))
            for box, corner in sheet.placements
            for profile in (box.part.holes if layer == "INSIDE" else [box.part.outline])
        ]

    return [
        (loops(own, "INSIDE") + loops(own, "OUTSIDE"), [box.part.name for box, _ in own.placements]) for own in sheets
    ]


def _candidate_boxes(part: FlatPart, gap: complex, room: complex) -> list[_BoundingBox]:
    """The best ways to lay it within the stock: as it is drawn if that wastes little, and else in its smallest box."""
    hull = from_xy(shapely.get_coordinates(shapely.multipoints(to_xy(part.outline.polyline(0.005))).convex_hull))
    turns = np.radians(np.arange(180.0))
    turned: Array = hull * np.exp(1j * turns)[:, None]
    lows = turned.real.min(axis=1) + 1j * turned.imag.min(axis=1)
    sizes = np.ptp(turned.real, axis=1) + 1j * np.ptp(turned.imag, axis=1) + gap
    waste = sizes.real * sizes.imag * np.where(np.arange(180) % 90, 1.1, 1) + 1e-3 * sizes.imag
    fitting = [k for k in np.argsort(waste, kind="stable") if sizes[k].real <= room.real and sizes[k].imag <= room.imag]
    if not fitting:
        needed = sizes[waste.argmin()] + gap
        raise DesignError(
            f"{part.name} does not fit the stock",
            code="does-not-fit-sheet",
            key="sheet.size",
            otherwise=f"use at least [{np.ceil(needed.real):g}, {np.ceil(needed.imag):g}]",
        )
    chosen = [k for k in (fitting[0], (fitting[0] + 90) % 180) if k in fitting]
    return [_BoundingBox(part, float(turns[k]), complex(lows[k]), complex(sizes[k])) for k in chosen]
