"""Find undercut from the singular points of the envelope, and trim the flank and the fillet where they cross.

Where `Flanks.flank_length_ratio` is negative, the flank folds back on itself. The rack's tip then cuts through the
flank above the fold, and the loop of profile between the two crossing branches is removed. See docs/method.md.
"""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array, cross, dot, find_roots, find_roots_on_grid

from .envelope import EnvelopePoint, Flanks

_FINE_GRID = np.linspace(0, 1, 33)  # fractions of a range of the profile's parameter, sampled to bracket a root


class UndercutTrim(NamedTuple):
    """What undercut removes from each profile. Every field is a column, with a row for each row of the flanks.

    The profile is kept below the parameter `lower` and above the parameter `upper`, which give the same point. Without
    undercut, both are the flank's `foot_parameter`.
    """

    lower: Array
    upper: Array
    depth: Array  # the mm by which the cutter's flank reaches past the singular point, or 0 without undercut
    is_flank_lost: Array  # whether the fillet removes the whole flank


def find_singular_points(flanks: Flanks) -> tuple[Array, Array, Array]:
    """Return the indices of the rows whose flank folds back below the pitch line, and where each fold is.

    The second and third results are columns for those rows, with the parameters at the top and at the bottom of the
    fold. The top is the singular point, and the bottom is the flank's foot unless the fold ends before it.
    """
    t = np.minimum(flanks.foot_parameter, 0) * (1 - _FINE_GRID)  # from the foot up to the pitch line
    length_ratio = flanks.flank_length_ratio(t)
    rows = np.flatnonzero((length_ratio < 0).any(axis=1))
    if not rows.size:
        return rows, flanks.foot_parameter[rows], flanks.foot_parameter[rows]
    is_folded = length_ratio[rows] < 0
    # Each end of a fold is bracketed by the last sample inside the fold and its neighbour outside.
    top_sample = len(_FINE_GRID) - 1 - is_folded[:, ::-1].argmax(axis=1)
    bottom_sample = is_folded.argmax(axis=1)
    end_samples = np.stack([top_sample, bottom_sample], axis=1)
    inside = (rows[:, None], end_samples)
    outside = (rows[:, None], np.clip(end_samples + np.array([1, -1]), 0, len(_FINE_GRID) - 1))
    t_ends = find_roots(
        flanks.take(rows).flank_length_ratio,
        t[inside],
        t[outside],
        1e-7,
        bracket_values=(length_ratio[inside], length_ratio[outside]),
    )
    return rows, t_ends[:, :1], t_ends[:, 1:]


def trim_undercut(flanks: Flanks, t_tip: Array) -> UndercutTrim:
    """Return the part of each profile that undercut removes. `t_tip` is a column of the tip corners' parameters."""
    lower = flanks.foot_parameter.copy()
    upper = flanks.foot_parameter.copy()
    depth, is_lost = np.zeros_like(lower), t_tip <= lower
    rows, t_top, t_bottom = find_singular_points(flanks)
    if rows.size:
        undercut = flanks.take(rows)
        depth[rows] = (
            undercut.rack.flank(t_top, undercut.is_drive).height
            - undercut.rack.flank(undercut.foot_parameter, undercut.is_drive).height
        )
        lower[rows], upper[rows], is_lost[rows] = _fillet_flank_intersection(
            undercut, t_top, t_bottom, np.maximum(t_tip[rows], t_top)
        )
    return UndercutTrim(lower, upper, depth, is_lost)


def _fillet_flank_intersection(
    flanks: Flanks, t_top: Array, t_bottom: Array, t_tip: Array
) -> tuple[Array, Array, Array]:
    """Return where the branch of the profile below a fold, which is mostly fillet, crosses the flank above the fold.

    The fold runs from `t_bottom` to `t_top`. The results are columns: the crossing's parameter on the lower branch, its
    parameter on the flank, and whether no crossing was found below `t_tip`, so that the whole flank is lost.

    Near the onset of undercut the two branches are almost tangent, so Newton's method fails. Instead, the zero of the
    flank's signed distance from the lower branch is found in a bracket.
    """
    module = flanks.rack.module
    # The lower branch is sampled from the fold down to the root, most densely near the fold.
    grid = t_bottom + (flanks.foot_parameter - 1 - t_bottom) * _FINE_GRID**2
    samples = flanks.profile(grid)

    def project_to_lower_branch(point: Array, precision: float) -> tuple[Array, EnvelopePoint]:
        """Return the parameter and the point of the lower branch whose normal passes through `point`.

        `precision` is in modules.
        """
        projection = None

        def distance_from_normal(t: Array) -> Array:
            nonlocal projection
            projection = flanks.profile(t)
            return cross(projection.normal, point - projection.point)

        distances = cross(samples.normal, point - samples.point)
        is_past = distances * flanks.side * flanks.centrode.outward.imag <= 0
        t = find_roots_on_grid(distance_from_normal, grid, distances, is_past, precision * module)
        return t, projection or flanks.profile(t)  # if the solver called the function, its last call was at the root

    def signed_distance(t: Array) -> Array:
        """Return the mm by which the flank at `t` lies outside the lower branch, and so is cut away.

        A rough projection is enough, since an error along the branch affects the result only by its square.
        """
        point = flanks.flank(t).point
        _, projection = project_to_lower_branch(point, 1e-5)
        return dot(projection.normal, point - projection.point)

    # On a round gear the crossing is half as far above the fold as the foot is below it, which gives a first bracket.
    t_low = t_top
    t_high = np.minimum(t_top + 0.7 * (t_top - flanks.foot_parameter), t_tip)
    distance_low, distance_high = signed_distance(np.array([t_low, t_high]))
    # Where the bracket's upper end is still cut away, move that end three times as far from the fold.
    for _ in range(4):
        if not (is_short := distance_high > 1e-9 * module).any():
            break
        t_low = np.where(is_short, t_high, t_low)
        t_high = np.where(is_short, np.minimum(3 * t_high - 2 * t_top, t_tip), t_high)
        distance_low = np.where(is_short, distance_high, distance_low)
        distance_high = signed_distance(t_high)
    upper = find_roots(signed_distance, t_low, t_high, 1e-9 * module, bracket_values=(distance_low, distance_high))
    point = flanks.flank(upper).point
    lower, projection = project_to_lower_branch(point, 1e-7)
    return lower, upper, np.abs(projection.point - point) > 1e-4 * module
