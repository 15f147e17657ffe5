"""The drive pins, which lock together all the parts that turn as one on an axle, at their phase.

Two pins stand at different distances from the axle, and not opposite each other. A part therefore fits over them in one
position only, and not at all if it is upside down.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.kit.making.process import MIN_WALL, Process
from ncg_cad.kit.model.hardware import PIN_CLEARANCE, PIN_LENGTHS, pin_item
from ncg_cad.kit.model.parts import GearPart, KitPart
from ncg_cad.parts.body.prisms import ArcProfile

from .bores import bore_radius, solid_area

_RADIUS_DIFFERENCE = 1.5  # mm by which the second pin stands further out than the first
_HOLE_MARGIN = 0.2  # mm that are added to each wall, since holes are wider than their pins
_DIRECTIONS = 72  # the number of directions in which a place for a pin is sought
# The angles between the two pins that are tried, in steps of one direction. Each shaft starts at another one, so that
# its parts do not fit on its neighbours' pins.
_SEPARATIONS = (20, 26, 14, 52, 46, 58, 30, 42)
_MIN_ENGAGEMENT = 2.0  # mm by which a pin must enter a part, unless a third of that part's thickness is less


class PinPattern(NamedTuple):
    """The pins of one axle."""

    diameter: float
    offsets: tuple[complex, ...]  # from the axle, in the frame of the link

    @property
    def collar_radius(self) -> float:
        """The radius of a spacer that has a sound wall round the pins."""
        return round(max(map(abs, self.offsets)) + self.diameter / 2 + MIN_WALL + _HOLE_MARGIN, 1)


def find_pin_pattern(gears: Sequence[GearPart], room: float, shaft_number: int) -> PinPattern | None:
    """Return pins that pass through solid material in all the gears of an axle, or None if not even one pin fits.

    Their collar must fit within the radius `room`. Two pins are preferred to one, and thick pins to thin ones.
    """
    inner_radius = max(max(bore_radius(gear.body), (gear.body.hub or 0) / 2) for gear in gears)
    directions = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    solid_areas = [solid_area(gear.gear.part) for gear in gears]

    def wall_at(radius: float, diameter: float) -> Array:
        """Return the thinnest wall that any gear has round a pin at this radius, for each direction."""
        walls = []
        for gear, area in zip(gears, solid_areas, strict=True):
            points = shapely.points(to_xy(radius * directions * np.exp(-1j * gear.angle)))
            walls.append(shapely.distance(area.boundary, points) * shapely.contains(area, points) - diameter / 2)
        return np.min(walls, axis=0).round(3)

    for count in (2, 1):
        for diameter in PIN_LENGTHS:
            radius = inner_radius + MIN_WALL + _HOLE_MARGIN + diameter / 2
            first_wall = wall_at(radius, diameter)
            second_wall = wall_at(radius + _RADIUS_DIFFERENCE, diameter) if count == 2 else first_wall
            for separation in np.roll(_SEPARATIONS, -shaft_number) if count == 2 else [0]:
                walls = np.minimum(first_wall, np.roll(second_wall, -separation))
                k = int(walls.argmax())
                second = (radius + _RADIUS_DIFFERENCE) * directions[(k + separation) % _DIRECTIONS]
                pattern = PinPattern(diameter, (complex(radius * directions[k]), complex(second))[:count])
                if walls[k] >= MIN_WALL and pattern.collar_radius <= room:
                    return pattern
    return None


def blind_floor(part: KitPart) -> float:
    """Return the lowest height in the assembly to which a blind hole in a part may reach."""
    return part.z + min(1.0, part.thickness / 3)


def pin_together(process: Process, parts: Sequence[KitPart], pattern: PinPattern, number: str) -> None:
    """Drill a stack of parts, from the lowest up, and add the pins that pass through it.

    Where the process can make them, the holes in the lowest part are blind. That part then cannot go on upside down.
    """
    lowest, second, *_ = parts
    floor = None
    if process.has_pockets:
        face_z = lowest.z + lowest.thickness if isinstance(lowest, GearPart) else second.z
        floor = max(blind_floor(lowest), face_z - 3 * pattern.diameter)
    bottom = lowest.z if floor is None else floor
    lengths = _stock_lengths(bottom, parts[1:], PIN_LENGTHS[pattern.diameter]) or [int(parts[-1].top - bottom)]
    outline = ArcProfile.circle(pattern.diameter)
    for center in pattern.offsets:
        for part in parts:
            part.drill(center, pattern.diameter + PIN_CLEARANCE, floor if part is lowest else None)
        for z, length in zip(bottom + np.cumsum([0, *lengths]), lengths, strict=False):
            item = pin_item(pattern.diameter, length)
            process.buy(
                f"pin{number}", item, outline, float(z), length, link=second.link, center=center, joint=second.joint
            )


def _stock_lengths(bottom: float, parts: Sequence[KitPart], stock: Sequence[int]) -> list[int] | None:
    """Return the lengths of pins that stand on each other from the height `bottom` up into the last of the parts.

    One pin is used if there is one that ends within that part. Otherwise the pins meet well inside a part, so that each
    joint between two parts is crossed by a pin. The result is None if no stock lengths do so.
    """

    def ends_within(part: KitPart, length: int) -> bool:
        engagement = min(_MIN_ENGAGEMENT, part.thickness / 3)
        highest = part.top if part is parts[-1] else part.z + part.thickness - engagement
        return part.z + engagement - 1e-6 <= bottom + length <= highest + 1e-6

    if fitting := [length for length in stock if ends_within(parts[-1], length)]:
        return [fitting[-1]]
    for length in reversed(stock):
        for k, part in enumerate(parts[:-1]):
            if ends_within(part, length) and (rest := _stock_lengths(bottom + length, parts[k + 1 :], stock)):
                return [length, *rest]
    return None
