"""Fit smooth B-spline patches to the profile-forming points of the cut sections, by least squares.

Each side of a tooth is split into a flank and a root curve. Those curves and the tip are resampled by arc length in
every section. Each is then fitted along the outline first, and across the face afterwards.
"""

import numpy as np

from ncg_cad.base.numeric import Array, arc_lengths, dot, unit_vector
from ncg_cad.base.splines.band import Patch, Region
from ncg_cad.base.splines.basis import DEGREE, fit_matrices

from .extraction import CutSection, CutToothSide

_SAMPLES = 129  # the number of points to which each flank, root curve and tip is resampled
_UNIFORM_FRACTIONS = np.linspace(0, 1, _SAMPLES)
_SPAN_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16)  # the numbers of knot spans along the outline that are tried


def fit_patches(sections: list[CutSection], pole_rows: int) -> list[Patch]:
    """Return the chain of patches for all teeth, from the middle of the slot before the first to that after the last.

    `sections` are evenly spaced across the face, and each patch has `pole_rows` rows of poles across it. A tooth gives
    a root curve, a flank, a tip, a flank and a root curve. It has no tip if it is pointed in any section.
    """
    layout, patches = sections[0].shaper.layout, []
    has_cusp = bool(layout.rack.breakpoints)
    for k in range(len(sections[0].sides)):
        tooth_number = k + 1
        (first_flank, first_root), (second_flank, second_root) = (
            _split_flank_and_root([section.sides[k][j] for section in sections], pole_rows, has_cusp) for j in (0, 1)
        )
        # Both sides run from the tip down, so the first is reversed to follow the outline.
        curves = [(first_root[:, ::-1], Region.FILLET, 1), (first_flank[:, ::-1], Region.FLANK, 1)]
        tips = [section.tips[k] for section in sections]
        if min(abs(tip[-1] - tip[0]) for tip in tips) > layout.tolerance:
            curves.append(
                (np.array([_resample_between(tip, 0, np.inf, _UNIFORM_FRACTIONS) for tip in tips]), Region.TIP, 0)
            )
        curves += [(second_flank, Region.FLANK, -1), (second_root, Region.FILLET, -1)]
        patches += [
            Patch(_fit_poles(points, pole_rows, layout.tolerance), region, tooth_number, side)
            for points, region, side in curves
        ]
    return patches


def _resample_between(points: Array, start: float, end: float, fractions: Array) -> Array:
    """Return the points of a polyline at some fractions of the way from the arc length `start` to `end`, in mm.

    An `end` that is too large, such as infinity, stands for the end of the polyline.
    """
    lengths = arc_lengths(points)
    return np.interp(start + (min(end, lengths[-1]) - start) * fractions, lengths, points)


def _split_flank_and_root(sides: list[CutToothSide], pole_rows: int, has_cusp: bool) -> tuple[Array, Array]:
    """Return the points of the flank and of the root curve on one side of a tooth, given that side in each section.

    Both arrays have the axes (section, sample), and run from the top down. A cycloid, which `has_cusp`, is split at its
    cusp on the pitch curve instead, and its samples are closer together there.
    """
    split_heights = np.array([0.0 if has_cusp else side.demarcation_height for side in sides])
    fractions = _UNIFORM_FRACTIONS * (0.9 * _UNIFORM_FRACTIONS + 0.1) if has_cusp else _UNIFORM_FRACTIONS
    if pole_rows > 1:
        # Without undercut, the demarcation jumps between vertices from one section to the next. So its height is
        # smoothed across the face by a polynomial, in which the sections that have a real corner weigh most.
        z = np.linspace(-1, 1, len(sides))
        weights = np.abs([side.turning_angle for side in sides]) + 0.01
        split_heights = np.polyval(np.polyfit(z, split_heights, min(pole_rows - 3, 5), w=weights), z)
    flanks_and_roots = []
    for side, split_height in zip(sides, split_heights, strict=True):
        lengths = arc_lengths(side.points)
        # This is the arc length from the tip at which the side first falls to that height.
        split_length = np.interp(-split_height, np.maximum.accumulate(-side.heights), lengths)
        split_length = float(np.clip(split_length, 0.02 * lengths[-1], 0.98 * lengths[-1]))
        flanks_and_roots.append(
            (
                _resample_between(side.points, 0, split_length, 1 - fractions[::-1]),
                _resample_between(side.points, split_length, np.inf, fractions),
            )
        )
    flank, root = np.array(flanks_and_roots).transpose(1, 0, 2)
    return flank, root


def _fit_poles(points: Array, pole_rows: int, tolerance: float) -> Array:
    """Return the poles of a patch that fits points with the axes (section, sample).

    The poles have the axes (along the outline, across the face). The patch has the fewest spans that fit about as well
    as any number does, or well within `tolerance` mm. More spans would only follow the facets of the cut.
    """
    normals = 1j * unit_vector(np.gradient(points, axis=1))
    candidates = []
    errors = []
    for span_count in _SPAN_COUNTS:
        to_poles, to_samples = fit_matrices(span_count + DEGREE, _SAMPLES)
        candidates.append(points @ to_poles.T)
        errors.append(np.abs(dot(normals, candidates[-1] @ to_samples.T - points)).max())
    is_close_enough = np.array(errors) <= max(1.5 * min(errors), tolerance / 5)
    poles = candidates[int(np.argmax(is_close_enough))]
    return (poles if pole_rows == 1 else fit_matrices(pole_rows, len(poles))[0] @ poles).T.copy()
