"""The toothless edges of a blank, as spline pieces like those of its teeth."""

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

EdgeCurve = Callable[[Array], Array]  # from parameters between 0 and 1 to points
_MAX_ARC_ANGLE = 2.0  # radians in one piece


def fit_edge(layout: Layout, path: EdgeCurve, rows: int) -> Patch:
    """A piece that is the same in every section, with `rows` of poles across the face."""

    def sample(count: int) -> SurfaceSamples:
        points = path(np.linspace(0, 1, count))[None, None]
        return SurfaceSamples(points, 1j * unit_vector(np.gradient(points, axis=2)))

    first = sample(INITIAL_SAMPLE_COUNT)
    (poles,) = fit_along_outline(sample, first, 1, layout.tolerance / 5, layout.rack.module)
    if poles is None:
        raise ToothError(
            f"the {layout.name}'s root curve is too irregular to meet `tolerance`", code="tolerance-not-met"
        )
    return Patch(np.repeat(poles, rows, axis=1), Region.BACK, bulge=arc_bulges(first.points)[0])


def line_edge(start: complex, end: complex) -> EdgeCurve:
    return lambda t: start + (end - start) * t


def rounded_corner_edge(start: complex, corner: complex, end: complex) -> EdgeCurve:
    """A parabola that rounds a corner."""
    return lambda t: start * (1 - t) ** 2 + 2 * corner * t * (1 - t) + end * t**2


def arc_edges(radius: float, start: float, end: float) -> list[EdgeCurve]:
    """About the origin, between two angles."""

    def arc(start: float, end: float, t: Array) -> Array:
        return radius * np.exp(1j * (start + (end - start) * t))

    stops = np.linspace(start, end, 2 + int(abs(end - start) / _MAX_ARC_ANGLE))
    return [partial(arc, a, b) for a, b in pairwise(stops)]


def offset_edges(layout: Layout, start: float, end: float, height: float) -> list[EdgeCurve]:
    """Along the pitch curve between two lengths, in pieces of about four teeth."""

    def parallel(start: float, end: float, t: Array) -> Array:
        return layout.centrode.offset_points(start + (end - start) * t, height)

    return [partial(parallel, a, b) for a, b in pairwise(np.linspace(start, end, 3 + layout.tooth_count // 4))]


def extend_root(layout: Layout, edge: Array, s: float, reverse: bool = False) -> Patch:
    """The root, carried on from a tooth's `edge` of poles across the face to one point at the length s."""
    foot, height = layout.centrode.project(edge, np.full(len(edge), s), 12)
    t = np.linspace(0, 1, 25)[:, None]
    points = layout.centrode.offset_points(
        foot + (s - foot) * t, height + (height.min() - height) * t
    )  # (along, across)
    poles = fit_matrices(DEGREE + 4, len(points))[0] @ points
    poles[0] = edge
    return Patch(poles[::-1].copy() if reverse else poles, Region.BACK)


def without_end_roots(teeth: list[Patch]) -> list[Patch]:
    return teeth[teeth[0].region is Region.ROOT : len(teeth) - (teeth[-1].region is Region.ROOT)]
