"""Filled areas, such as the ink of a picture or the section of a solid, and the circle that fits a bore."""

from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.polylines import bounding_size, resample_loop
from ncg_cad.reading.report import format_count

# Another shape is warned of if it has more than this fraction of the part's area, since it may be the one meant.
_RIVAL_AREA_FRACTION = 0.05


class FilledAreas(NamedTuple):
    """Separate filled shapes, each with its holes. The largest comes first, and is taken as the part."""

    polygons: list[shapely.Polygon]

    @property
    def holes(self) -> tuple[Array, ...]:
        """The part's holes, the largest first, each as a loop of complex points without its closing point."""
        rings = sorted(self.polygons[0].interiors, key=lambda ring: -shapely.Polygon(ring).area)
        return tuple(from_xy(shapely.get_coordinates(ring))[:-1] for ring in rings)

    @property
    def ignored(self) -> tuple[str, ...]:
        """The report's phrases for everything but the part's outline, such as "2 holes in it"."""
        counts = {"hole(s) in it": len(self.holes), "other shape(s)": len(self.polygons) - 1}
        return tuple(format_count(count, noun) for noun, count in counts.items() if count)

    def findings(self, file_name: str) -> tuple[Finding, ...]:
        """Return a finding if a shape outside the part is large enough to be the one that the user meant."""
        part = without_holes(self.polygons[0])
        rivals = [
            shape
            for shape in self.polygons[1:]
            if without_holes(shape).area > _RIVAL_AREA_FRACTION * part.area and not part.contains(shape)
        ]
        return tuple(
            Finding.from_facts("other-curve", file=file_name, size=_format_size(part), other=_format_size(rival))
            for rival in rivals[:1]
        )


def without_holes(shape: shapely.Polygon) -> shapely.Polygon:
    return shapely.Polygon(shape.exterior)


def sort_by_area(polygons: list[shapely.Polygon]) -> FilledAreas:
    """Return the polygons in order of the area inside their outer edges, the largest first."""
    return FilledAreas(sorted(polygons, key=lambda polygon: -without_holes(polygon).area))


def _format_size(shape: shapely.Polygon) -> str:
    left, bottom, right, top = shape.bounds
    return f"{format_number(right - left, 4)} × {format_number(top - bottom, 4)} mm"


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
