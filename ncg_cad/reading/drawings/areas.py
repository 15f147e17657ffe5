"""The part among some filled areas, such as the ink of a picture or the section of a solid; and its bore."""

from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, from_xy
from ncg_cad.base.polylines import bounding_size, resample_loop
from ncg_cad.reading.report import format_count

_RIVAL_AREA_FRACTION = 0.05  # of the part's area: another so large is told of


class FilledAreas(NamedTuple):
    """The largest first. Each keeps its holes."""

    polygons: list[shapely.Polygon]

    @property
    def holes(self) -> tuple[Array, ...]:
        rings = sorted(self.polygons[0].interiors, key=lambda ring: -shapely.Polygon(ring).area)
        return tuple(from_xy(shapely.get_coordinates(ring))[:-1] for ring in rings)

    @property
    def ignored(self) -> tuple[str, ...]:
        counts = {"hole(s) in it": len(self.holes), "other shape(s)": len(self.polygons) - 1}
        return tuple(format_count(count, noun) for noun, count in counts.items() if count)

    def findings(self, file: str) -> tuple[Finding, ...]:
        part = without_holes(self.polygons[0])
        rivals = [
            own
            for own in self.polygons[1:]
            if without_holes(own).area > _RIVAL_AREA_FRACTION * part.area and not part.contains(own)
        ]
        return tuple(
            Finding.from_facts("other-curve", file=file, size=_format_size(part), other=_format_size(own))
            for own in rivals[:1]
        )


def without_holes(shape: shapely.Polygon) -> shapely.Polygon:
    return shapely.Polygon(shape.exterior)


def sort_by_area(polygons: list[shapely.Polygon]) -> FilledAreas:
    return FilledAreas(sorted(polygons, key=lambda own: -without_holes(own).area))


def _format_size(shape: shapely.Polygon) -> str:
    left, bottom, right, top = shape.bounds
    return f"{right - left:.4g} × {top - bottom:.4g} mm"


def fit_circle(hole: Array, noise: float) -> tuple[complex, float] | None:
    """The centre and radius of the circle that most of a loop follows, as a bore with a flat or a keyway does."""
    points = resample_loop(hole, 120)
    # Circles through three points that are near each other; one of them has all three on the round part.
    a = points
    b = np.roll(points, -20)
    c = np.roll(points, -40)
    with np.errstate(all="ignore"):
        ratio = (c - a) / (b - a)
        centres = a + (b - a) * (ratio - abs(ratio) ** 2) / (2j * ratio.imag)
        radii = abs(a - centres)[:, None]
        on_it = (abs(abs(points - centres[:, None]) - radii) < 0.006 * radii + noise) & (
            radii < 0.6 * bounding_size(hole)
        )
    kept = points[on_it[on_it.sum(axis=1).argmax()]]
    if len(kept) < 0.52 * len(points):
        return None
    x, y, _ = np.linalg.lstsq(np.column_stack([2 * kept.real, 2 * kept.imag, np.ones(len(kept))]), abs(kept) ** 2)[0]
    return complex(x, y), float(np.abs(kept - complex(x, y)).mean())
