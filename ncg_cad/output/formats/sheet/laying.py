"""Parts laid out in rows on sheets of stock, without turning any over."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.output.formats.flat import Loop
from ncg_cad.parts.body.prisms import ArcProfile

_GAP = 3.0  # mm of stock between two cuts, and along its edge


class FlatPart(NamedTuple):
    name: str
    outside: ArcProfile
    inside: tuple[ArcProfile, ...]


class _Box(NamedTuple):
    part: FlatPart
    turn: float
    low: complex  # its lower left corner, once it is turned
    size: complex


@dataclass
class _Sheet:
    """Free rectangles as (corner, size). Each part cuts the one that it takes in two."""

    free: list[tuple[complex, complex]]
    placed: list[tuple[_Box, complex]] = field(default_factory=list)

    def takes(self, boxes: Sequence[_Box]) -> bool:
        """One of some ways to lay a part, as low and as far to the left as there is room."""
        for corner, room in sorted(self.free, key=lambda own: (own[0].imag, own[0].real)):
            for box in (own for own in boxes if own.size.real <= room.real and own.size.imag <= room.imag):
                self.free.remove((corner, room))
                self.free.append((corner + box.size.real, complex(room.real - box.size.real, box.size.imag)))
                self.free.append((corner + 1j * box.size.imag, room - 1j * box.size.imag))
                self.placed.append((box, corner))
                return True
        return False


def laid_out(parts: Sequence[FlatPart], size: tuple[float, float], kerf: float) -> list[tuple[list[Loop], list[str]]]:
    """Per sheet: its loops, with all holes before any outline, since a part moves once it is free; and its parts."""
    gap, sheets = (_GAP + kerf) * (1 + 1j), list[_Sheet]()
    room = complex(*size) - gap
    for boxes in sorted((_boxes(part, gap, room) for part in parts), key=lambda own: -own[0].size.imag):
        if not any(sheet.takes(boxes) for sheet in sheets):
            sheets.append(_Sheet([(gap, room)]))
            sheets[-1].takes(boxes)

    def loops(sheet: _Sheet, layer: str) -> list[Loop]:
        return [
            Loop(layer, profile.rotated(box.turn).translated(corner - box.low))
            for box, corner in sheet.placed
            for profile in (box.part.inside if layer == "INSIDE" else [box.part.outside])
        ]

    return [(loops(own, "INSIDE") + loops(own, "OUTSIDE"), [box.part.name for box, _ in own.placed]) for own in sheets]


def _boxes(part: FlatPart, gap: complex, room: complex) -> list[_Box]:
    """The best ways to lay it within the stock: as it is drawn if that wastes little, and else in its smallest box."""
    hull = from_xy(shapely.get_coordinates(shapely.multipoints(to_xy(part.outside.polyline(0.005))).convex_hull))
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
    return [_Box(part, float(turns[k]), complex(lows[k]), complex(sizes[k])) for k in chosen]
