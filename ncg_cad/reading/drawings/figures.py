"""The closed curves of a drawing, with tests for what each looks like: a sheet of paper, a box or a bore."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import turning_angles

from .areas import fit_circle
from .sheet import Fill, Stroke

_INCH = 25.4  # mm
# The length and width, in mm, of A6 to A0 and of the American sizes from Letter to ANSI E.
_PAPER_SIZES = [(148, 105), (210, 148), (297, 210), (420, 297), (594, 420), (841, 594), (1189, 841)] + [
    (_INCH * long, _INCH * short) for long, short in ((11, 8.5), (14, 8.5), (17, 11), (22, 17), (34, 22), (44, 34))
]
# How much shorter and narrower than its paper a drawing's border is, in mm, by ISO 5457 and DIN.
_PAPER_MARGINS = ((0, 0), (10, 10), (20, 20), (30, 20), (25, 10))
_MAX_BORE_FRACTION = 0.7  # the largest size of a bore, as a fraction of the shorter side of its part's bounding box


@dataclass(frozen=True, eq=False)
class Figure:
    """A closed curve in a drawing, or an outline that has a gap too wide to repair. Lengths are in mm."""

    region: shapely.Polygon  # the area inside the curve, or the convex hull of a broken outline
    stroke: Stroke  # the line that it was made from, which has its names and its fill
    # False if it may not be meant as an outline: it uses guide lines, closes only where lines cross, or is a broken
    # outline that is far from whole or lies over a fill.
    is_definite_outline: bool = True
    gap_position: complex | None = None  # a loose end at a broken outline's widest gap, or None if it is closed

    @property
    def fill(self) -> Fill | None:
        return self.stroke.fill

    @cached_property
    def size(self) -> tuple[float, float]:
        """The width and height of the bounding box."""
        left, bottom, right, top = self.region.bounds
        return right - left, top - bottom

    def encloses(self, other: "Figure") -> bool:
        """Return whether another figure is smaller than this one, and has at least 99 % of its area inside it."""
        if other.region.area >= 0.999 * self.region.area or not self.region.intersects(other.region):
            return False
        return bool(self.region.covers(other.region) or (other.region - self.region).area < 0.01 * other.region.area)

    def is_named(self, pattern: str) -> bool:
        """Return whether a regular expression matches a word in the name of the figure's layer, group or element."""
        return is_named(self.stroke, pattern)

    @cached_property
    def box_fill_fraction(self) -> float:
        """The fraction of its axis-aligned bounding box that the figure covers."""
        return self.region.area / (self.size[0] * self.size[1])

    @property
    def is_rectangle(self) -> bool:
        """Whether the figure is a closed rectangle with horizontal and vertical sides."""
        return self.box_fill_fraction > 0.999 and self.gap_position is None

    @cached_property
    def is_rectilinear(self) -> bool:
        """Whether the figure is closed and all of its sides are horizontal or vertical, as a title block's are."""
        sides = np.diff(from_xy(shapely.get_coordinates(self.region.exterior)))
        return self.gap_position is None and bool(
            (np.minimum(abs(sides.real), abs(sides.imag)) < 1e-3 * abs(sides)).all()
        )

    @property
    def is_paper_size(self) -> bool:
        """Whether the bounding box is within 0.6 mm of a standard sheet of paper, or of a standard border on one."""
        size = sorted(self.size, reverse=True)
        return any(
            np.allclose(size, np.subtract(paper_size, margins), rtol=0, atol=0.6)
            for paper_size in _PAPER_SIZES
            for margins in _PAPER_MARGINS
        )

    @cached_property
    def circle(self) -> tuple[complex, float] | None:
        """The centre and radius of the circle that most of the figure follows, as a keyed bore does, or None."""
        return fit_circle(self.loop, 0.0)

    @property
    def loop(self) -> Array:
        """The boundary as complex points, without its closing point."""
        return from_xy(shapely.get_coordinates(self.region.exterior))[:-1]

    @cached_property
    def _is_regular_polygon(self) -> bool:
        """Whether the figure has four or more equal sides and equal angles, as a square or hexagonal bore has."""
        corners = from_xy(shapely.get_coordinates(self.region.simplify(1e-3 * max(self.size)).exterior))[:-1]
        sides = abs(np.roll(corners, 1) - corners)
        return len(corners) >= 4 and np.ptp(sides) < 0.01 * sides.max() and np.ptp(turning_angles(corners)) < 0.02

    def is_bore_of(self, part: "Figure") -> bool:
        """Return whether this figure could be a bore in `part`.

        It must be closed, inside the part and well smaller. It must also be mostly round, or else a small regular
        polygon round the part's centroid.
        """
        if (
            self.gap_position is not None
            or max(self.size) > _MAX_BORE_FRACTION * min(part.size)
            or not part.encloses(self)
        ):
            return False
        return self.circle is not None or (
            self._is_regular_polygon
            and max(self.size) < 0.4 * min(part.size)
            and self.region.contains(part.region.centroid)
        )


def figure_of(loop: Stroke, is_definite_outline: bool = True) -> Figure:
    """Return the figure that a closed stroke encloses."""
    return Figure(shapely.Polygon(to_xy(loop.points)), loop, is_definite_outline)


def is_named(stroke: Stroke, pattern: str) -> bool:
    """Return whether a regular expression matches a word in the name of a stroke's layer, group or element.

    The names are put in lower case first, and `pitchCurve` counts as two words.
    """
    names = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in stroke.layers | stroke.ids)
    return any(re.search(rf"(?<![a-z])({pattern})(?![a-z])", name) for name in names)
