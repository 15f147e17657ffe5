"""Close one repeat of teeth into a whole band: by repeating it, or round the back of a sector."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from ..errors import DesignError, ToothError
from ..numeric import TAU, Array, unit, xy
from ..splines.band import Band, Piece, Region, welded
from ..splines.basis import DEGREE, fitting
from ..splines.fit import FIRST_SAMPLES, Sampled, bulges, fit_along
from .layout import Layout

Path = Callable[[Array], Array]
GROOVE = 0.1  # modules by which a herringbone's groove is deeper than the roots


def bands(layout: Layout, chain: list[Piece], teeth: int, back_radius: float) -> tuple[Band, ...]:
    """The gear's side from bottom to top. `back_radius` is that of a sector's hub or rim."""
    bottom, top = layout.trace.face(layout.width)
    if layout.rolling.closed:
        pieces = _repeated(layout, chain, teeth)
    else:
        numbered = [replace(piece, tooth=piece.tooth + 1 - layout.first) for piece in chain]
        pieces = _with_back(layout, numbered, back_radius)
    band = Band(welded(pieces), bottom, top, layout.curve.outward)
    if not layout.trace.has_halves:
        return (band,)
    if bottom == 0:
        return band.upside_down(), band
    return band.upside_down(), _groove(layout, band, teeth, back_radius), band


def _repeated(layout: Layout, chain: list[Piece], teeth: int) -> list[Piece]:
    copies = teeth // layout.repeat
    turn = TAU / copies * np.sign(layout.curve.advance or 1)
    return [
        Piece(p.poles * np.exp(1j * turn * k), p.region, p.tooth + k * layout.repeat, p.side, p.bulge)
        for k in range(copies)
        for p in chain
        if p.tooth <= layout.repeat
    ]


def _fitted(layout: Layout, path: Path, rows: int) -> Piece:
    """A plain piece. `path` maps (1, n) parameters to (1 or `rows`, n) points."""

    def sample(count: int) -> Sampled:
        points = path(np.linspace(0, 1, count)[None])[:, None]
        return Sampled(points, 1j * unit(np.gradient(points, axis=2)))

    first = sample(FIRST_SAMPLES)
    (poles,) = fit_along(sample, first, 1, layout.tolerance / 5, layout.rack.module)
    if poles is None:
        raise ToothError(f"the {layout.name}'s root curve is too irregular to meet `tolerance`")
    return Piece(np.repeat(poles, rows, axis=1), Region.BACK, bulge=bulges(first.points)[0])


def _ends(layout: Layout) -> tuple[float, float]:
    """The s at which a sector is cut off: past its outer spaces' middles, in every section."""
    advance = layout.trace.advance(layout.heights(3))
    spare = layout.pitch * (0.5 * layout.is_mate + 0.15)
    return advance.min() - spare, layout.rolling.length + advance.max() + spare


def _with_back(layout: Layout, chain: list[Piece], radius: float) -> list[Piece]:
    rows = chain[0].poles.shape[1]
    chain = chain[chain[0].region is Region.ROOT : len(chain) - (chain[-1].region is Region.ROOT)]
    runs = []
    for edge, s in zip((chain[0].poles[0], chain[-1].poles[-1]), _ends(layout), strict=True):
        # The root runs on to the cut, so that the mate's end tooth clears it in every section.
        foot, height = layout.curve.foot(edge, np.full(rows, s), 12)
        t = np.linspace(0, 1, 25)[:, None]
        points = layout.curve.parallel(foot + (s - foot) * t, height + (height.min() - height) * t)
        runs.append(_root_run(points, edge))
    start, end = replace(runs[0], poles=runs[0].poles[::-1].copy()), runs[1]
    leave, arrive = end.poles[-1, 0], start.poles[0, 0]
    return [
        start,
        *chain,
        end,
        *_back(layout, leave, arrive, radius, _back_angles(layout, leave, arrive, radius), rows),
    ]


def _root_run(points: Array, edge: Array) -> Piece:
    poles = fitting(DEGREE + 4, len(points))[0] @ points
    poles[0] = edge
    return Piece(poles, Region.BACK)


def _back_angles(layout: Layout, leave: complex, arrive: complex, radius: float, inset: float = 0.0) -> Array:
    """Where the back meets its circle about the shaft, and leaves it. A ring's goes back outside the teeth.

    With an `inset`, both places move that far towards the teeth.
    """
    curve = layout.curve
    pitch = curve.at(np.linspace(*_ends(layout), 400))[0]
    sweep = np.unwrap(np.angle(np.concatenate([[arrive], pitch, [leave]])))
    way, covered = np.sign(sweep[-1] - sweep[0]), abs(sweep[-1] - sweep[0])
    if covered > TAU - 0.02:
        start, span = (
            round(math.degrees(layout.rolling.start), 6),
            math.degrees(layout.rolling.end - layout.rolling.start),
        )
        fitting_share = (TAU - 0.1) / covered
        raise DesignError(
            f"pitch.span: the {layout.name}, with its end teeth, would cover {np.degrees(covered):.0f}° and run "
            "into itself",
            ideas=[
                [
                    {"pitch.span": [start, start + math.floor(share * span)]}
                    for share in (fitting_share, 0.9 * fitting_share)
                ]
            ],
        )
    if layout.is_mate and layout.rolling.internal:
        first, last = sweep[-1], sweep[0]
    else:
        # Tangents make the soundest body; a wide sector has room only for steeper lines.
        lean = np.arccos(np.minimum(radius / np.abs([leave, arrive]), 1))
        lean *= np.clip((np.pi * 1.25 - covered) / lean.sum(), 0, 1)
        first, last = sweep[-1] + way * lean[0], sweep[0] + way * (TAU - lean[1])
    return np.array([first, last]) + way * inset / radius * np.array([-1, 1])


def _back(layout: Layout, leave: complex, arrive: complex, radius: float, angles: Array, rows: int) -> list[Piece]:
    """Lines to a circle about the shaft, and that circle between two angles."""
    turns = np.linspace(angles[0], angles[1], 2 + int(np.ptp(angles) / 2))
    corners = radius * np.exp(1j * turns)
    paths: list[Path] = [partial(_line, leave, corners[0])]
    paths += [partial(_arc, radius, a, b) for a, b in pairwise(turns)]
    paths.append(partial(_line, corners[-1], arrive))
    return [_fitted(layout, path, rows) for path in paths]


def _line(start: complex, end: complex, t: Array) -> Array:
    return start + (end - start) * t


def _arc(radius: float, start: float, end: float, t: Array) -> Array:
    return radius * np.exp(1j * (start + (end - start) * t))


def _groove(layout: Layout, teeth_band: Band, teeth: int, back_radius: float) -> Band:
    """The floor between a herringbone's halves, wholly inside the section beside it."""
    depth, curve = layout.rack.dedendum + GROOVE * layout.rack.module, layout.curve
    if depth * curve.curvature_range[1] > 0.9:
        raise ToothError(f"the {layout.name}'s pitch curve bends too sharply for the groove of trace.gap")

    def floor(start: float, end: float, t: Array) -> Array:
        return curve.parallel(start + (end - start) * t, -depth)

    inset = GROOVE * layout.rack.module
    start, end = (
        (0.0, teeth * layout.pitch) if layout.rolling.closed else np.add(_ends(layout), [3 * inset, -3 * inset])
    )
    stops = np.linspace(start, end, 3 + teeth // 4)
    pieces = [_fitted(layout, partial(floor, a, b), 1) for a, b in pairwise(stops)]
    if not layout.rolling.closed:
        run = max(k for k, piece in enumerate(teeth_band.pieces) if piece.region is not Region.BACK) + 1
        leave, arrive = teeth_band.pieces[run].poles[-1, 0], teeth_band.pieces[0].poles[0, 0]
        angles = _back_angles(layout, leave, arrive, back_radius, inset)
        pieces += _back(layout, pieces[-1].poles[-1, 0], pieces[0].poles[0, 0], back_radius - inset, angles, 1)
    groove = Band(welded(pieces), -teeth_band.bottom, teeth_band.bottom, curve.outward)
    floor_edge, beside = (
        shapely.LinearRing(xy(band.section(groove.top).points(inset / 50))) for band in (groove, teeth_band)
    )
    if floor_edge.intersects(beside):
        raise ToothError(f"the groove of trace.gap finds no room under the {layout.name}'s roots")
    return groove
