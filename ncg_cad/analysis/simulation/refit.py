"""Smooth spline pieces through the profile-forming points of the cut sections."""

import numpy as np

from ncg_cad.base.numeric import Array, arc_lengths, dot, unit_vector
from ncg_cad.base.splines.band import Patch, Region
from ncg_cad.base.splines.basis import DEGREE, fit_matrices

from .extraction import CutSection, CutToothSide

_SAMPLES = 129
_UNIFORM_FRACTIONS = np.linspace(0, 1, _SAMPLES)
_SPAN_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)


def fit_spline_pieces(sections: list[CutSection], rows: int) -> list[Patch]:
    """The chain of pieces, from the middle of the first slot to the middle of the last."""
    layout, pieces = sections[0].shaper.layout, []
    cusp = bool(layout.rack.breakpoints)
    for k in range(len(sections[0].sides)):
        tooth = k + 1
        first, second = (
            _split_flank_and_root([section.sides[k][j] for section in sections], rows, cusp) for j in (0, 1)
        )
        runs = [(first[1][:, ::-1], Region.FILLET, 1), (first[0][:, ::-1], Region.FLANK, 1)]
        tips = [section.tips[k] for section in sections]
        if min(abs(tip[-1] - tip[0]) for tip in tips) > layout.tolerance:
            runs.append(
                (np.array([_resample_between(tip, 0, np.inf, _UNIFORM_FRACTIONS) for tip in tips]), Region.TIP, 0)
            )
        runs += [(second[0], Region.FLANK, -1), (second[1], Region.FILLET, -1)]
        pieces += [Patch(_fit_poles(points, rows, layout.tolerance), part, tooth, side) for points, part, side in runs]
    return pieces


def _resample_between(points: Array, start: float, end: float, shares: Array) -> Array:
    along = arc_lengths(points)
    return np.interp(start + (min(end, along[-1]) - start) * shares, along, points)


def _split_flank_and_root(sides: list[CutToothSide], rows: int, cusp: bool) -> tuple[Array, Array]:
    """Flank and root curve of one side, each as (section, along) from the top down."""
    # A cycloid is split at its cusp on the pitch curve instead, and sampled closer there.
    level = np.array([0.0 if cusp else side.demarcation_height for side in sides])
    shares = _UNIFORM_FRACTIONS * (0.9 * _UNIFORM_FRACTIONS + 0.1) if cusp else _UNIFORM_FRACTIONS
    if rows > 1:
        # Without undercut the demarcation jumps from vertex to vertex; real corners must decide its run.
        z = np.linspace(-1, 1, len(sides))
        sharp = np.abs([side.turning_angle for side in sides]) + 0.01
        level = np.polyval(np.polyfit(z, level, min(rows - 3, 5), w=sharp), z)
    halves = []
    for side, height in zip(sides, level, strict=True):
        along = arc_lengths(side.points)
        joint = np.interp(-height, np.maximum.accumulate(-side.heights), along)
        joint = float(np.clip(joint, 0.02 * along[-1], 0.98 * along[-1]))
        halves.append(
            (
                _resample_between(side.points, 0, joint, 1 - shares[::-1]),
                _resample_between(side.points, joint, np.inf, shares),
            )
        )
    flank, root = np.array(halves).transpose(1, 0, 2)
    return flank, root


def _fit_poles(points: Array, rows: int, tolerance: float) -> Array:
    """The fewest spans that come about as close as many do: more would only follow the facets."""
    normals = 1j * unit_vector(np.gradient(points, axis=1))
    fits = []
    misses = []
    for spans in _SPAN_COUNTS:
        forward, back = fit_matrices(spans + DEGREE, _SAMPLES)
        fits.append(points @ forward.T)
        misses.append(np.abs(dot(normals, fits[-1] @ back.T - points)).max())
    poles = fits[int(np.argmax(np.array(misses) <= max(1.5 * min(misses), tolerance / 5)))]
    return (poles if rows == 1 else fit_matrices(rows, len(poles))[0] @ poles).T.copy()
