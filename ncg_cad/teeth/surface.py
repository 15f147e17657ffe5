"""Fit B-spline patches to the exact envelopes, for one repeat of one gear's teeth.

Each smooth piece of a tooth, such as a flank or a fillet, becomes one patch. The fit first finds how many rows of poles
(control points) are needed to follow the teeth across the face. It then gives each piece as few poles along the outline
as meet the tolerance.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, ragged_indices
from ncg_cad.base.splines.band import Patch
from ncg_cad.base.splines.basis import DEGREE
from ncg_cad.base.splines.fit import (
    SurfaceSamples,
    arc_bulges,
    fit_along_outline,
    fit_error_across_face,
    section_count_for,
)

from .layout import Layout
from .pieces import PieceGroup, fillet_and_flank_groups, tip_and_root_groups
from .profiles import ExactProfiles, exact_profiles
from .root_relief import RootRelief
from .row import REAL_TEETH
from .tips import Tips

# The numbers of spline spans across the face that are tried, in this order.
_SPAN_COUNTS_ACROSS_FACE = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# The fraction of the tolerance that the fit along the outline may use. The fit across the face may use as much again.
_FIT_TOLERANCE_FRACTION = 0.2
# A further limit on the error of either fit, in modules, so that small gears keep their shape.
_MAX_FIT_ERROR = 1e-4
# From this many rows of poles on, the files grow large, so the fit across the face may use half of the tolerance.
_MANY_POLE_ROWS = 12
# The number of worst-fitting teeth on which a count of pole rows is tried, before it is tried on all of them.
_TRIAL_TOOTH_COUNT = 6
# The radius of curvature, in modules, that is assumed in turning a fit's error along the curve into a distance from it.
_MIN_CURVATURE_RADIUS = 1 / 8


@dataclass(frozen=True)
class ToothSurface:
    """The fitted surface of one repeat of a gear's teeth."""

    patches: list[Patch]  # in order, from the root before the first tooth to the root after the last
    undercut_depth: Array  # (tooth, flank), without the padding teeth: the greatest depth across the face, in mm


def fit_surface(
    layout: Layout, tips: Tips, relief: RootRelief | None, *, with_modifications: bool = False
) -> ToothSurface:
    """Return B-spline patches that follow one repeat of a gear's exact teeth within the layout's tolerance.

    `with_modifications` applies the crowning and tip relief. ToothError is raised if undercut removes a whole flank, or
    if no fit meets the tolerance.
    """
    module = layout.rack.module
    fit_tolerance = min(_FIT_TOLERANCE_FRACTION * layout.tolerance, _MAX_FIT_ERROR * module)
    min_radius = _MIN_CURVATURE_RADIUS * module
    is_prism = layout.is_prism if with_modifications else layout.trace.is_straight
    untried_row_counts = [1] if is_prism else [spans + DEGREE for spans in _SPAN_COUNTS_ACROSS_FACE]
    worst_teeth: Array | None = None

    def tolerance_across_face(pole_rows: int) -> float:
        return fit_tolerance if pole_rows < _MANY_POLE_ROWS else layout.tolerance / 2

    def skip_hopeless_row_counts(error: float) -> None:
        """After a fit that was `error` mm off, drop up to two counts that cannot do, or raise if none is left."""
        if not untried_row_counts or np.isnan(error):
            raise ToothError(
                f"the {layout.name}'s teeth change too abruptly across the face for a surface to be fitted "
                "within `tolerance`",
                code="tolerance-not-met",
            )
        # Each further count gains about one digit of accuracy.
        del untried_row_counts[: min(int(np.log10(error / fit_tolerance)), 2, len(untried_row_counts) - 1)]

    # Find how many rows of poles follow the teeth across the face.
    while True:
        pole_rows = untried_row_counts.pop(0)
        # The few teeth that fitted worst rule out most counts, at a small part of the cost of trying all the teeth.
        if worst_teeth is not None:
            error = _fit_error_on_teeth(worst_teeth, layout, tips, relief, pole_rows, with_modifications)
            if error > tolerance_across_face(pole_rows):
                skip_hopeless_row_counts(error)
                continue
        profiles = exact_profiles(
            layout,
            tips,
            relief,
            layout.section_positions(section_count_for(pole_rows)),
            with_modifications=with_modifications,
        )
        _refuse_lost_flanks(layout, profiles)
        groups = [*fillet_and_flank_groups(layout, profiles), *tip_and_root_groups(layout, profiles, tips)]
        group_samples = [group.initial_samples() for group in groups]
        group_errors = (
            [fit_error_across_face(samples, pole_rows, min_radius) for samples in group_samples]
            if pole_rows > 1
            else [np.zeros(1)]
        )
        error = max(errors.max() for errors in group_errors)
        if error <= tolerance_across_face(pole_rows):
            break
        skip_hopeless_row_counts(error)
        worst_teeth = _worst_teeth(groups, group_errors)

    pieces = _fit_pieces(layout, groups, SurfaceSamples.concatenate(group_samples), pole_rows, fit_tolerance)
    undercut_depth = profiles.flanks.by_tooth(profiles.undercut_trim.depth).max(axis=2)[REAL_TEETH]
    return ToothSurface(pieces, undercut_depth)


def _fit_pieces(
    layout: Layout, groups: list[PieceGroup], samples: SurfaceSamples, pole_rows: int, tolerance: float
) -> list[Patch]:
    """Fit all the pieces of all the groups along the outline, and return their patches in the order of the outline.

    `samples` are the groups' initial samples. Pieces of no length, such as the tip of a pointed tooth, are left out.
    """
    group_index, index_in_group = ragged_indices(np.array([len(group.tooth) for group in groups]))

    def sample(pieces: Array, count: int) -> SurfaceSamples:
        return SurfaceSamples.concatenate(
            [
                groups[k].sample(index_in_group[pieces[group_index[pieces] == k]], count)
                for k in np.unique(group_index[pieces])
            ]
        )

    module = layout.rack.module
    poles = fit_along_outline(sample, samples, pole_rows, tolerance, _MIN_CURVATURE_RADIUS * module)
    bulges = arc_bulges(samples.points)
    lengths = np.abs(np.diff(samples.points)).sum(axis=2).max(axis=1)
    has_length = (lengths > min(layout.tolerance, 1e-3 * module) / 2).tolist()
    labels = [
        (group.region, *label)
        for group in groups
        for label in zip(group.tooth.tolist(), group.side.tolist(), group.order.tolist(), strict=True)
    ]
    keyed_pieces = []
    for piece_poles, bulge, (region, tooth, side, order) in compress(
        zip(poles, bulges, labels, strict=True), has_length
    ):
        if piece_poles is None:
            raise ToothError(
                f"{layout.describe_first_tooth(layout.padded_numbers == tooth)} is too irregular "
                "for a surface to be fitted within `tolerance`",
                code="tolerance-not-met",
            )
        keyed_pieces.append(((tooth, order), Patch(piece_poles, region, tooth, side, bulge)))
    return [piece for _, piece in sorted(keyed_pieces, key=lambda item: item[0])]


def _worst_teeth(groups: list[PieceGroup], group_errors: list[Array]) -> Array:
    """Return the numbers of the few teeth whose fillets and flanks have the largest fit errors, the worst first.

    Tips and roots are not counted, since they only follow the flanks and fillets.
    """
    teeth_and_errors = [
        (group.tooth, errors) for group, errors in zip(groups, group_errors, strict=True) if group.side.any()
    ]
    teeth, errors = map(np.concatenate, zip(*teeth_and_errors, strict=True))
    worst_first = teeth[np.argsort(-errors)].tolist()
    distinct_teeth = list(dict.fromkeys(worst_first))  # each tooth has several pieces
    return np.array(distinct_teeth[:_TRIAL_TOOTH_COUNT])


def _fit_error_on_teeth(
    teeth: Array, layout: Layout, tips: Tips, relief: RootRelief | None, pole_rows: int, with_modifications: bool
) -> float:
    """Return the largest error, in mm, of fitting these teeth's fillets and flanks with `pole_rows` across the face."""
    z = layout.section_positions(section_count_for(pole_rows))
    padded_teeth = np.r_[teeth[0] - 1, teeth, teeth[-1] + 1]  # the first and the last tooth get no patches
    groups = fillet_and_flank_groups(
        layout, exact_profiles(layout, tips, relief, z, padded_teeth, with_modifications=with_modifications)
    )
    return max(
        fit_error_across_face(group.initial_samples(), pole_rows, _MIN_CURVATURE_RADIUS * layout.rack.module).max()
        for group in groups
    )


def _refuse_lost_flanks(layout: Layout, profiles: ExactProfiles) -> None:
    """Raise ToothError if undercut removes a whole flank, or all of a cycloid flank below its cusp."""
    flanks, trim, corners = profiles
    t_first_end = np.minimum(corners.t, min(layout.rack.breakpoints, default=np.inf))  # of the lowest smooth stretch
    is_lost = trim.is_flank_lost | (trim.upper >= t_first_end - 1e-3)
    if layout.rack.has_whole_arches:  # they have no fillet to trim to, so they bear no undercut at all
        is_lost = is_lost | (trim.depth > 0)
    is_lost = np.asarray(flanks.by_tooth(is_lost).any(axis=(1, 2)))
    is_lost[[0, -1]] = False  # these two teeth are only padding
    if is_lost.any():
        raise ToothError(
            f"undercut removes a whole flank of {layout.describe_first_tooth(is_lost)}", code="undercut-too-deep"
        )
