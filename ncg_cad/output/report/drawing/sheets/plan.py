"""What all plan views have: a part's outlines, its axes and its overall dimensions. A plan is seen from +Z."""

from collections.abc import Sequence

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.output.formats.section_loops import LayerLoop
from ncg_cad.output.report.drawing.paper.marks import Curve, Layer, Line, LinearDimension, Text, arrowhead
from ncg_cad.output.report.drawing.paper.sheet import Sheet, View

IDENTITY = View(0j, 1)
_LAYERS: dict[str, Layer] = {"PITCH": "CENTRE", "MARK": "THIN"}  # Other loops are visible edges.
_AXIS_OVERHANG = 4.0  # mm on the paper by which a centre line runs past the part
DIMENSION_OFFSETS = (12, 18, 24, 30)  # mm on the paper from a view to the dimension lines that are tried


def loop_curve(view: View, loop: LayerLoop) -> Curve:
    return Curve(view.profile(loop.profile), _LAYERS.get(loop.layer, "VISIBLE"), loop.closed)


def outer_points(loops: Sequence[LayerLoop]) -> Array:
    """Return the points of the loop that runs round the outside of a part."""
    return next((loop for loop in loops if loop.layer == "RIM"), loops[0]).profile.polyline(0.002)


def bounds(points: Array) -> tuple[complex, complex]:
    """Return the lower left and the upper right corner of the box round some points."""
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


def draw_plan(sheet: Sheet, view: View, loops: Sequence[LayerLoop], with_overall_size: bool = True) -> None:
    """Draw a part's loops and its overall size, and its X and Y axes as centre lines with an arrow and a letter."""
    sheet.add(*(loop_curve(view, loop) for loop in loops))
    outline = outer_points(loops)
    arrows = {}
    for letter, direction in (("X", 1), ("Y", 1j)):
        along, overhang = (np.append(outline, 0) / direction).real, _AXIS_OVERHANG / view.scale
        start, end = view.points(direction * np.array([along.min() - overhang, along.max() + 2 * overhang]))
        arrows[letter] = end, (end - start) / abs(end - start)
        sheet.add(Line(np.array([start, end]), "CENTRE"), arrowhead(*arrows[letter], "THIN"))
    if with_overall_size:
        _add_overall_dimensions(sheet, view, outline)
    for letter, (end, outward) in arrows.items():
        # The letter stands beside the arrow, since an extension line or a section's line may go on along the axis.
        places = (end + (beyond - 3.2j * side) * outward - 1.5j for beyond in (0, 4, 9) for side in (1, -1))
        sheet.add_first_that_fits([Text(place, letter, height=3, anchor=0.5)] for place in places)


def center_cross(center: complex, arm: float) -> list[Line]:
    return [Line(center + np.array([-half, half]), "THIN") for half in (arm + 0j, 1j * arm)]


def _add_overall_dimensions(sheet: Sheet, view: View, outline: Array) -> None:
    """Add the part's width under it and its height to its left, in brackets, since its outline is defined elsewhere."""
    points = view.points(outline)
    low, _ = bounds(np.append(points, view.origin))
    for direction, away in ((1, -1j), (1j, -1)):
        along = (points / direction).real
        first, second = complex(points[along.argmin()]), complex(points[along.argmax()])
        candidates = (
            [LinearDimension(first, second, low + offset * away, direction, view.scale, "(<>)", 2, shift)]
            for offset in DIMENSION_OFFSETS
            for shift in (0, 2, -2)
        )
        sheet.add_first_that_fits(candidates)


def spread(points: Array, count: int = 12) -> Array:
    """Return evenly spaced points of a closed polyline, as the places to which a leader may go."""
    ring = shapely.LinearRing(to_xy(points))
    return from_xy(shapely.get_coordinates(ring.interpolate((np.arange(count) + 0.5) / count, normalized=True)))
