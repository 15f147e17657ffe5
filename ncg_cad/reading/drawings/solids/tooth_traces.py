"""Measuring the face width and the helix of a gear's teeth on its surface.

The surface is cut by an upright cylinder through the middle of the teeth. Unrolled, that cut shows the trace of every
flank as a line across the face. The lines' ends give the face width, and their slope gives the helix.
"""

from typing import Literal, NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cyclic_next
from ncg_cad.base.polylines import centroid
from ncg_cad.reading.drawings.tooth_detection import low_pass, radial_profile, strongest_order

_ANGLE_COUNT = 4096
_HEIGHT_COUNT = 400  # the heights at which the traces are counted
_MAX_SLOPE = 3  # a line that runs further than this round the gear for each unit of height lies on a face
_MIN_SLOPE = 0.008  # a smaller slope, of about half a degree, is that of spur teeth
_SLOPE_TOLERANCE = 0.2  # the fraction by which the slope of a straight trace may seem to vary


class ToothTraces(NamedTuple):
    """How a gear's teeth run across its face. Lengths are in the file's unit."""

    bottom: float  # the z at which the teeth begin
    top: float
    form: Literal["spur", "helical", "herringbone", "curved"] = "spur"
    # How far the teeth advance anticlockwise for each unit of height, as a fraction of the way round the gear. It is
    # positive for a right hand. Of a herringbone, it is that of the upper half.
    twist: float = 0.0
    gap: float = 0.0  # the width of a herringbone's groove


def measure_traces(triangles: Array, outline: Array, height: float) -> ToothTraces | None:
    """Return the traces of upright teeth whose `outline` was cut at this height, or None if the triangles show none."""
    center = centroid(outline)
    profile = radial_profile(outline, center, _ANGLE_COUNT)
    mean_radii = low_pass(profile, 0.5 * strongest_order(profile))
    starts, ends, advances, perimeter = _trace_segments(triangles, center, mean_radii)

    def trace_counts(z: Array) -> Array:
        return np.searchsorted(np.sort(starts), z) - np.searchsorted(np.sort(ends), z)

    def slope(bottom: float, top: float) -> float:
        """Return the mean slope of all traces between two heights. Chamfers on the two flanks of a tooth cancel."""
        rises = np.clip(ends, bottom, top) - np.clip(starts, bottom, top)
        return float(rises @ (advances / (ends - starts)) / max(rises.sum(), 1e-300))

    if not (count := trace_counts(np.array([height]))[0]):
        return None
    step = np.ptp(triangles[..., 2]) / _HEIGHT_COUNT
    heights = height + step * np.arange(-_HEIGHT_COUNT, _HEIGHT_COUNT + 1)
    toothed = heights[np.abs(trace_counts(heights) - count) <= 0.2 * count]
    rows = [
        (starts[starts > row[0] - step].min(initial=row[0]), ends[ends < row[-1] + step].max(initial=row[-1]))
        for row in np.split(toothed, np.flatnonzero(np.diff(toothed) > 4.5 * step) + 1)
    ]
    # Two rows of teeth are one gear only if they are the halves of a herringbone, with a groove between them.
    if len(rows) == 2 and slope(*rows[0]) * slope(*rows[1]) < -(_MIN_SLOPE**2):
        (bottom, gap_bottom), (gap_top, top) = rows
    else:
        bottom, top = next(row for row in rows if row[0] <= height <= row[1])
        gap_bottom = gap_top = (bottom + top) / 2
    spur = ToothTraces(float(bottom), float(top))

    quarter = (gap_bottom - bottom) / 2
    slopes = np.array([slope(z, z + quarter) for z in (bottom, bottom + quarter, gap_top, gap_top + quarter)])
    if np.abs(slopes).max() < 2 * _MIN_SLOPE and abs(slopes.mean()) < _MIN_SLOPE:
        return spur
    if np.ptp(slopes) < _SLOPE_TOLERANCE * abs(slopes.mean()) + _MIN_SLOPE:
        return spur._replace(form="helical", twist=slopes.mean() / perimeter)
    slopes[:2] *= -1
    if np.ptp(slopes) < _SLOPE_TOLERANCE * abs(slopes.mean()):
        return spur._replace(form="herringbone", twist=slopes.mean() / perimeter, gap=float(gap_top - gap_bottom))
    return spur._replace(form="curved")


def _trace_segments(triangles: Array, center: complex, mean_radii: Array) -> tuple[Array, Array, Array, float]:
    """Return the segments in which the flanks cross the cylinder with these radii, and that cylinder's perimeter.

    Each segment has its lower z, its upper z, and how far it advances anticlockwise along the cylinder between them.
    """
    angles = np.arange(_ANGLE_COUNT) * TAU / _ANGLE_COUNT
    curve = mean_radii * np.exp(1j * angles)
    arc_rates = np.abs(cyclic_next(curve) - curve) * _ANGLE_COUNT / TAU
    points = triangles[..., 0] + 1j * triangles[..., 1] - center
    distances = np.abs(points) - np.interp(np.angle(points), angles, mean_radii, period=TAU)
    # A triangle that has corners on both sides of the cylinder has exactly two edges that cross it.
    triangle, corner = np.nonzero((distances > 0) != np.roll(distances > 0, -1, axis=1))
    first, second = (triangle, corner), (triangle, (corner + 1) % 3)
    fraction = distances[first] / (distances[first] - distances[second])
    crossings, z = (
        (values[first] + fraction * (values[second] - values[first])).reshape(-1, 2)
        for values in (points, triangles[..., 2])
    )
    rises = z[:, 1] - z[:, 0]
    advances = np.angle(crossings[:, 1] * crossings[:, 0].conj()) * np.sign(rises)
    advances *= np.interp(np.angle(crossings.sum(axis=1)), angles, arc_rates, period=TAU)
    on_flank = np.abs(advances) < _MAX_SLOPE * np.abs(rises)
    return z[on_flank].min(axis=1), z[on_flank].max(axis=1), advances[on_flank], float(arc_rates.mean() * TAU)
