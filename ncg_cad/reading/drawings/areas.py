"""Filled areas, such as the ink of a picture or the section of a solid, and the circle that fits a bore."""

from typing import NamedTuple, Self

import numpy as np
import shapely

from ncg_cad.base.errors import DrawingError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.polylines import bounding_size, resample_loop
from ncg_cad.reading.report import Extent, format_count

# Another shape is warned of if it has more than this fraction of the part's area, since it may be the one meant.
_RIVAL_AREA_FRACTION = 0.05


class FilledAreas(NamedTuple):
    """The shapes in a picture or a solid that could be the part, each with its holes, and the one that was taken.

    The likeliest comes first. The user chooses another by its number from 1, with the key `part`.
    """

    shapes: list[shapely.Polygon]
    chosen_index: int = 0
    rival_index: int | None = None  # another shape that may well be the one meant, unless the user has chosen

    @classmethod
    def choose(cls, shapes: list[shapely.Polygon], number: int | None, rival_index: int | None) -> Self:
        """Return the shapes with the one of this number taken, or else the first. Raise DrawingError if none has it."""
        if (number or 1) > len(shapes):
            count = format_count(len(shapes), "shape")
            raise DrawingError(
                f"`part` is {number}, but it shows only {count}; give a lower number, or leave `part` out"
            )
        return cls(shapes, number - 1) if number else cls(shapes, 0, rival_index)

    @property
    def part(self) -> shapely.Polygon:
        return self.shapes[self.chosen_index]

    @property
    def holes(self) -> tuple[Array, ...]:
        """The part's holes, the largest first, each as a loop of complex points without its closing point."""
        rings = sorted(self.part.interiors, key=lambda ring: -shapely.Polygon(ring).area)
        return tuple(from_xy(shapely.get_coordinates(ring))[:-1] for ring in rings)

    @property
    def ignored(self) -> tuple[str, ...]:
        """The report's phrases for everything but the part's outline, such as "2 holes in it"."""
        counts = {"hole(s) in it": len(self.holes), "other shape(s)": len(self.shapes) - 1}
        return tuple(format_count(count, noun) for noun, count in counts.items() if count)

    def scaled_by(self, factor: float) -> Self:
        return self._replace(shapes=[shapely.transform(shape, lambda points: points * factor) for shape in self.shapes])

    def with_part(self, part: shapely.Polygon) -> Self:
        """Return the shapes with a more exact version of the chosen one in its place."""
        return self._replace(shapes=[part if k == self.chosen_index else shape for k, shape in enumerate(self.shapes)])

    def findings(self, file_name: str) -> tuple[Finding, ...]:
        """Return a finding if another shape may be the one that the user meant."""
        if self.rival_index is None:
            return ()
        return (
            Finding.from_facts(
                "other-curve",
                file=file_name,
                size=_extent(self.part),
                other=_extent(self.shapes[self.rival_index]),
                way_out=f"if that is the one, set `part` to {self.rival_index + 1}",
            ),
        )


def first_rival(shapes: list[shapely.Polygon]) -> int | None:
    """Return the index of the first shape outside the first of all that is large enough to be meant, or None."""
    part = without_holes(shapes[0])
    is_rival = (
        without_holes(shape).area > _RIVAL_AREA_FRACTION * part.area and not part.contains(shape)
        for shape in shapes[1:]
    )
    return next((k for k, rivals in enumerate(is_rival, 1) if rivals), None)


def without_holes(shape: shapely.Polygon) -> shapely.Polygon:
    return shapely.Polygon(shape.exterior)


def sort_by_area(shapes: list[shapely.Polygon]) -> list[shapely.Polygon]:
    """Return the shapes in order of the area inside their outer edges, the largest first."""
    return sorted(shapes, key=lambda shape: -without_holes(shape).area)


def _extent(shape: shapely.Polygon) -> Extent:
    left, bottom, right, top = shape.bounds
    return Extent(right - left, top - bottom)


def fit_circle(loop: Array, noise: float) -> tuple[complex, float] | None:
    """Return the centre and radius of the circle that most of a loop follows, or None if there is no such circle.

    A flat or a keyway in a bore does not disturb the fit. As in RANSAC, the three-point circle with the most inliers is
    chosen, and a circle is then fitted to those inliers by linear least squares. `noise` is how far the loop's points
    may stray, in their unit.
    """
    points = resample_loop(loop, 120)
    # Each trial circle passes through three points within a third of the loop, so that some trial has all three on
    # the round part.
    a = points
    b = np.roll(points, -20)
    c = np.roll(points, -40)
    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        centers = a + (b - a) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag)  # the circumcentres of a, b and c
        radii = abs(a - centers)[:, None]
        # The axes are (circle, point). A circle much larger than the loop merely follows a straight side.
        is_on_circle = abs(abs(points - centers[:, None]) - radii) < 0.006 * radii + noise
        is_inlier = is_on_circle & (radii < 0.6 * bounding_size(loop))
    inliers = points[is_inlier[is_inlier.sum(axis=1).argmax()]]
    if len(inliers) < 0.52 * len(points):
        return None
    # A point p on the circle satisfies 2·x·Re(p) + 2·y·Im(p) + (r² − x² − y²) = |p|², a linear equation.
    matrix = np.column_stack([2 * inliers.real, 2 * inliers.imag, np.ones(len(inliers))])
    x, y, _ = np.linalg.lstsq(matrix, abs(inliers) ** 2)[0]
    return complex(x, y), float(np.abs(inliers - complex(x, y)).mean())
