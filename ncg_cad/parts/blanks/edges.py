"""The toothless edges of a blank, as spline pieces like those of its teeth."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, unit
from ncg_cad.base.splines.band import Piece, Region
from ncg_cad.base.splines.basis import DEGREE, fitting
from ncg_cad.base.splines.fit import FIRST_SAMPLES, Sampled, bulges, fit_along
from ncg_cad.teeth.layout import Layout

Path = Callable[[Array], Array]  # from parameters between 0 and 1 to points
_LONGEST_ARC = 2.0  # radians in one piece


def fitted(layout: Layout, path: Path, rows: int) -> Piece:
    """A piece that is the same in every section, with `rows` of poles across the face."""

    def sample(count: int) -> Sampled:
        points = path(np.linspace(0, 1, count))[None, None]
        return Sampled(points, 1j * unit(np.gradient(points, axis=2)))

    first = sample(FIRST_SAMPLES)
    (poles,) = fit_along(sample, first, 1, layout.tolerance / 5, layout.rack.module)
    if poles is None:
        raise ToothError(
            f"the {layout.name}'s root curve is too irregular to meet `tolerance`", code="tolerance-not-met"
        )
    return Piece(np.repeat(poles, rows, axis=1), Region.BACK, bulge=bulges(first.points)[0])


def line(start: complex, end: complex) -> Path:
    return lambda t: start + (end - start) * t


def bend(start: complex, corner: complex, end: complex) -> Path:
    """A parabola that rounds a corner."""
    return lambda t: start * (1 - t) ** 2 + 2 * corner * t * (1 - t) + end * t**2


def arcs(radius: float, start: float, end: float) -> list[Path]:
    """About the origin, between two angles."""

    def arc(start: float, end: float, t: Array) -> Array:
        return radius * np.exp(1j * (start + (end - start) * t))

    stops = np.linspace(start, end, 2 + int(abs(end - start) / _LONGEST_ARC))
    return [partial(arc, a, b) for a, b in pairwise(stops)]


def parallels(layout: Layout, start: float, end: float, height: float) -> list[Path]:
    """Along the pitch curve between two lengths, in pieces of about four teeth."""

    def parallel(start: float, end: float, t: Array) -> Array:
        return layout.curve.parallel(start + (end - start) * t, height)

    return [partial(parallel, a, b) for a, b in pairwise(np.linspace(start, end, 3 + layout.count // 4))]


def root_run(layout: Layout, edge: Array, s: float, reverse: bool = False) -> Piece:
    """The root, carried on from a tooth's `edge` of poles across the face to one point at the length s."""
    foot, height = layout.curve.foot(edge, np.full(len(edge), s), 12)
    t = np.linspace(0, 1, 25)[:, None]
    points = layout.curve.parallel(foot + (s - foot) * t, height + (height.min() - height) * t)  # (along, across)
    poles = fitting(DEGREE + 4, len(points))[0] @ points
    poles[0] = edge
    return Piece(poles[::-1].copy() if reverse else poles, Region.BACK)


def without_end_roots(teeth: list[Piece]) -> list[Piece]:
    return teeth[teeth[0].region is Region.ROOT : len(teeth) - (teeth[-1].region is Region.ROOT)]
