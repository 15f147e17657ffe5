"""The closed curves of a drawing, and what each looks like to a person: a sheet, a box, a bore."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import turning_angles

from .areas import fit_circle
from .sheet import Fill, Stroke

_INCH = 25.4
_PAPER_SIZES = [(148, 105), (210, 148), (297, 210), (420, 297), (594, 420), (841, 594), (1189, 841)] + [
    (_INCH * long, _INCH * short) for long, short in ((11, 8.5), (14, 8.5), (17, 11), (22, 17), (34, 22), (44, 34))
]
_PAPER_MARGINS = ((0, 0), (10, 10), (20, 20), (30, 20), (25, 10))  # mm off its length and width, by ISO 5457 and DIN
_MAX_BORE_FRACTION = 0.7  # of the narrowest width of the part round it


@dataclass(frozen=True, eq=False)
class Figure:
    """A closed curve, or the convex hull of one that is broken."""

    region: shapely.Polygon
    stroke: Stroke
    is_definite_outline: bool = True  # drawn as an outline is, rather than dashed or left by lines that cross
    gap_position: complex | None = None

    @property
    def fill(self) -> Fill | None:
        return self.stroke.fill

    @cached_property
    def size(self) -> tuple[float, float]:
        left, bottom, right, top = self.region.bounds
        return right - left, top - bottom

    def __str__(self) -> str:
        return "{:.4g} × {:.4g} mm".format(*self.size)

    def encloses(self, other: "Figure") -> bool:
        """Whether another, smaller figure lies inside this one."""
        if other.region.area >= 0.999 * self.region.area or not self.region.intersects(other.region):
            return False
        return bool(self.region.covers(other.region) or (other.region - self.region).area < 0.01 * other.region.area)

    def is_named(self, words: str) -> bool:
        return is_named(self.stroke, words)

    @cached_property
    def box_fill_fraction(self) -> float:
        """The share that it fills of the upright box round it."""
        return self.region.area / (self.size[0] * self.size[1])

    @property
    def is_rectangle(self) -> bool:
        return self.box_fill_fraction > 0.999 and self.gap_position is None

    @cached_property
    def is_rectilinear(self) -> bool:
        """Whether all of its sides are level or upright, as a title block's are."""
        sides = np.diff(from_xy(shapely.get_coordinates(self.region.exterior)))
        return self.gap_position is None and bool(
            (np.minimum(abs(sides.real), abs(sides.imag)) < 1e-3 * abs(sides)).all()
        )

    @property
    def is_paper_size(self) -> bool:
        size = sorted(self.size, reverse=True)
        return any(
            np.allclose(size, np.subtract(p, margins), rtol=0, atol=0.6)
            for p in _PAPER_SIZES
            for margins in _PAPER_MARGINS
        )

    @cached_property
    def circle(self) -> tuple[complex, float] | None:
        """The centre and radius of the circle that most of it follows, as a bore with a flat or a keyway does."""
        return fit_circle(self.loop, 0.0)

    @property
    def loop(self) -> Array:
        return from_xy(shapely.get_coordinates(self.region.exterior))[:-1]

    @cached_property
    def _is_regular_polygon(self) -> bool:
        """A square, a hexagon or the like."""
        corners = from_xy(shapely.get_coordinates(self.region.simplify(1e-3 * max(self.size)).exterior))[:-1]
        sides = abs(np.roll(corners, 1) - corners)
        return len(corners) >= 4 and np.ptp(sides) < 0.01 * sides.max() and np.ptp(turning_angles(corners)) < 0.02

    def is_bore_of(self, part: "Figure") -> bool:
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


def figure_of(loop: Stroke, sure: bool = True) -> Figure:
    return Figure(shapely.Polygon(to_xy(loop.points)), loop, sure)


def is_named(stroke: Stroke, words: str) -> bool:
    """Whether a layer, group or element of a stroke has a name with a word that matches a pattern."""
    names = (re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in stroke.layers | stroke.ids)
    return any(re.search(rf"(?<![a-z])({words})(?![a-z])", name) for name in names)
