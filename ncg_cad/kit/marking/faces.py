"""Lay out the markings on the upper face of every part that is made."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from ncg_cad.base.numeric import from_xy
from ncg_cad.base.polylines import outer_loop, polygons_in
from ncg_cad.kit.model.parts import GearPart, KitPart, PlainPart, disc
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.prisms import ArcProfile, Relief

from .lettering import TEXT_HEIGHTS, fit_word, place_word, word_outline
from .timing import EDGE_MARGIN, TimingMark, find_timing_marks

_MARKING_GAP = 0.6  # mm between two markings


@dataclass
class Markings:
    """What is marked on a kit's parts."""

    phi: float  # the input angle at which all the timing marks are in line
    timing_marks: list[TimingMark]
    areas: dict[str, shapely.Geometry] = field(default_factory=dict)  # all that is marked, by the part's label
    texts: dict[str, str] = field(default_factory=dict)  # each label as it is marked, or "" if it has no room

    def engraving(self, part: KitPart, depth: float) -> list[Relief]:
        """Return a part's markings as reliefs that are sunk by `depth` mm, or by a third of a thin part."""

        def profile(ring: shapely.LinearRing) -> ArcProfile:
            return ArcProfile.polygon(outer_loop(shapely.Polygon(ring)))

        floor = part.thickness - min(depth, part.thickness / 3)
        return [
            Relief(
                profile(letter.exterior),
                floor,
                tuple(Relief(profile(island), part.thickness) for island in letter.interiors),
            )
            for letter in polygons_in(self.areas.get(part.label, shapely.Polygon()))
        ]


def mark_parts(machine: Machine, parts: Sequence[KitPart]) -> Markings:
    """Return the timing marks of the gears among some parts, and the name of every part."""
    markings = Markings(*find_timing_marks(machine, [part for part in parts if isinstance(part, GearPart)]))
    for label, part in {part.label: part for part in parts}.items():
        marks = [mark for mark in markings.timing_marks if mark.gear is part and mark.wedge]
        shapes = [shapely.Polygon(), *(mark.wedge for mark in marks)]
        free = part.face.buffer(-EDGE_MARGIN).simplify(0.02) - shapely.union_all(shapes).buffer(_MARKING_GAP)
        for mark in marks:
            if number := _mate_number(mark, free):
                shapes.append(number)
                free -= number.convex_hull.buffer(_MARKING_GAP)
        markings.texts[label], name = _name(label, free, _covered_area(part, parts))
        markings.areas[label] = shapely.union_all([*shapes, name])
    return markings


def _mate_number(mark: TimingMark, free: shapely.Geometry) -> shapely.Geometry | None:
    """Return the number of a mark's mate, as near behind or beside the wedge as it fits, or None."""
    number = mark.mate.gear.number
    word = word_outline(f"{number}." if number in (6, 9) else str(number))  # The dot shows which way up it is.
    back = from_xy(shapely.get_coordinates(mark.wedge))[1:3].mean()
    # In the mark's frame, X points out of the gear. The places straight behind the wedge are tried first.
    offsets = (np.arange(-4.5, 2.1, 0.25)[:, None] + 1j * np.arange(-5, 5.1, 0.5)).ravel()
    offsets = offsets[np.argsort(np.abs(offsets.real) + 2 * np.abs(offsets.imag), kind="stable")]
    heights = TEXT_HEIGHTS[2:] if mark.gear.gear.part.module > 1.5 else TEXT_HEIGHTS[3:]
    shapely.prepare(free)
    placed = (place_word(word, height, back + mark.outward * offsets, -1j * mark.outward, free) for height in heights)
    return next((area for area in placed if area is not None), None)


def _covered_area(part: KitPart, parts: Sequence[KitPart]) -> shapely.Geometry:
    """Return the area of a gear's or a lever's face that the spacers and the cap on its axle will hide."""
    outlines = (
        other.outline
        for other in parts
        if part.role in ("gear", "lever")
        and isinstance(other, PlainPart)
        and other.joint == part.joint
        and other.z > part.z
    )
    return disc(0j, max((outline.as_circle[1] for outline in outlines if outline.as_circle), default=0))


def _name(label: str, free: shapely.Geometry, covered: shapely.Geometry) -> tuple[str, shapely.Geometry]:
    """Return the text and the area of a part's name, which is in view if that is possible.

    A part that is too small for its name gets its initials and its number, such as "w2t" for washer2-top, or nothing.
    """
    for text in (label, re.sub(r"([a-z])[a-z]*-?|-", r"\1", label)):
        for area in (free,) if covered.is_empty else (free - covered, free):
            if (word := fit_word(text, area)) is not None:
                return text, word
    return "", shapely.Polygon()
