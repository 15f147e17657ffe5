"""The toothless edges of a blank. They are described as curves, and fitted with B-spline patches as the teeth are."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, unit_vector
from ncg_cad.base.splines.band import Patch, Region
from ncg_cad.base.splines.basis import DEGREE, fit_matrices
from ncg_cad.base.splines.fit import INITIAL_SAMPLE_COUNT, SurfaceSamples, arc_bulges, fit_along_outline
from ncg_cad.teeth.layout import Layout

EdgeCurve = Callable[[Array], Array]  # a function from a parameter between 0 and 1 to complex points
_MAX_ARC_ANGLE = 2.0  # radians of a circular arc in one patch


def fit_edge(layout: Layout, edge: EdgeCurve, pole_rows: int) -> Patch:
    """Fit a patch that has the curve `edge` in every section, to a fifth of the layout's tolerance.

    Its poles are repeated `pole_rows` times across the face width, so that it can share a band with the teeth.
    """

    def sample(_patches: Array, count: int) -> SurfaceSamples:
        points = edge(np.linspace(0, 1, count))[None, None]
        return SurfaceSamples(points, 1j * unit_vector(np.gradient(points, axis=2)))

    initial_samples = sample(np.arange(1), INITIAL_SAMPLE_COUNT)
    (poles,) = fit_along_outline(sample, initial_samples, 1, layout.tolerance / 5, layout.rack.module)
    if poles is None:
        raise ToothError(
            f"the {layout.name}'s root curve is too irregular to be fitted within `tolerance`", code="tolerance-not-met"
        )
    return Patch(np.repeat(poles, pole_rows, axis=1), Region.BACK, bulge=arc_bulges(initial_samples.points)[0])


def line_edge(start: complex, end: complex) -> EdgeCurve:
    return lambda t: start + (end - start) * t


def rounded_corner_edge(start: complex, corner: complex, end: complex) -> EdgeCurve:
    """Return the quadratic Bézier curve from `start` to `end` that rounds off `corner`."""
    return lambda t: start * (1 - t) ** 2 + 2 * corner * t * (1 - t) + end * t**2


def arc_edges(radius: float, start_angle: float, end_angle: float) -> list[EdgeCurve]:
    """Return a circular arc about the origin, between two angles in radians, in pieces short enough to be fitted."""

    def arc(start: float, end: float, t: Array) -> Array:
        return radius * np.exp(1j * (start + (end - start) * t))

    angles = np.linspace(start_angle, end_angle, 2 + int(abs(end_angle - start_angle) / _MAX_ARC_ANGLE))
    return [partial(arc, start, end) for start, end in pairwise(angles)]


def offset_edges(layout: Layout, start_s: float, end_s: float, height: float) -> list[EdgeCurve]:
    """Return the parallel curve `height` mm above the pitch curve between two arc lengths.

    It is divided into about one piece for every four teeth of the gear.
    """

    def parallel(start: float, end: float, t: Array) -> Array:
        return layout.centrode.offset_points(start + (end - start) * t, height)

    return [
        partial(parallel, start, end)
        for start, end in pairwise(np.linspace(start_s, end_s, 3 + layout.tooth_count // 4))
    ]


def extend_root(layout: Layout, edge_poles: Array, end_s: float, reverse: bool = False) -> Patch:
    """Return a patch that continues the root from the last tooth of a row to arc length `end_s`.

    `edge_poles` are the poles across the face width of that tooth's outer edge. The patch ends at the depth of the
    deepest of them, in one point for all sections. With `reverse`, it runs towards the tooth instead.
    """
    edge_s, edge_height = layout.centrode.project(edge_poles, np.full(len(edge_poles), end_s), 12)
    t = np.linspace(0, 1, 25)[:, None]
    # The points have the axes (along the outline, across the face width).
    points = layout.centrode.offset_points(
        edge_s + (end_s - edge_s) * t, edge_height + (edge_height.min() - edge_height) * t
    )
    poles = fit_matrices(DEGREE + 4, len(points))[0] @ points
    poles[0] = edge_poles
    return Patch(poles[::-1].copy() if reverse else poles, Region.BACK)


def without_end_roots(teeth: list[Patch]) -> list[Patch]:
    """Return the patches without the root before the first tooth and the root after the last, where there are such."""
    start = 1 if teeth[0].region is Region.ROOT else 0
    stop = len(teeth) - 1 if teeth[-1].region is Region.ROOT else len(teeth)
    return teeth[start:stop]
