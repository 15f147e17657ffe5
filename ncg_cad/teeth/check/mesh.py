"""The numerical check of one mesh, across the face and through the cycle.

In each of a few transverse sections, the two outlines are rolled on their centrodes through the whole range in which
they meet. The gaps at each sampled pose give the backlash and the transmission error. The paths of the corners reveal
collisions between the poses, and the ends of the flanks give the contact ratio. The results hold to the design's
tolerance. See "The check" in docs/method.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import LowContactRatioError, ToothError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band, section_at
from ncg_cad.teeth.mesh import Mesh

from .contact import contact_spans
from .corners import Penetration, max_corner_penetration
from .distance import OutlineDistance
from .gaps import Gaps, measure_gaps
from .mesh_section import MeshSection
from .mounting import ClosingGaps, approach_margin, error_per_mm, separation_margin
from .outlines import ContourPair, are_sections_congruent, prepare_outlines, span_to_roll

# Drive flanks have lost contact when their standoff exceeds this many times the tolerance: once for either flank.
CONTACT_LOSS_TOLERANCES = 2.0
_POSES_PER_PITCH = 8
_MIN_POSES = 48
_POSE_OFFSET = 0.37  # the poses are moved by this fraction of a step, so that none falls on a line of symmetry
# The most teeth on either side of the pitch point in which flanks can touch. Further out, only corners can meet.
_MAX_WINDOW_TEETH = 4
_REFINED_PEAK_COUNT = 4  # where contact is lost, this many peaks of the lag, and as many of the standoff, are refined


@dataclass(frozen=True)
class MeshCheck:
    """What the mesh check measured on the finished outlines. The check is numerical, to the design's tolerance.

    penetration: the deepest overlap of the two gears that was found, in mm.
    worst_angle: the driver's angle at that overlap, in degrees.
    backlash: the smallest and the largest backlash, in mm along the pitch curve.
    backlash_angle: the smallest and the largest backlash, in degrees of the mate.
    transmission_error: the peak-to-peak error of the mate's angle beyond the design's backlash, in degrees.
    standoff: the widest gap between drive flanks that should touch, in mm. The design's backlash is not counted.
    contact_ratio: the smallest and the largest transverse contact ratio of any pair of drive flanks.
    free_angle: the largest of the `free_angles`, in degrees, or 0 for gears without steps.
    room: the mm that the gears may go deeper into mesh before they bind, and the mm that they may come out of mesh
        before the contact ratio falls to 1.
    error_per_mm: the transmission error that each mm of such an error in the centre distance adds, in degrees.
    lost_at: the arc lengths along the pitch curves at which the teeth are out of contact, in mm. It is kept only for
        a single mesh, and is empty in the check of a whole stage.
    free_angles: near a step, the teeth let go of the mate. This has the degrees that the driver turns meanwhile, for
        each different step. Apart from the penetration, the other values leave those angles out.

    For a rack, the values that are in degrees of the mate are in mm of its travel.
    """

    penetration: float
    worst_angle: float
    backlash: tuple[float, float]
    backlash_angle: tuple[float, float]
    transmission_error: float
    standoff: float
    contact_ratio: tuple[float, float]
    free_angle: float = 0.0
    room: tuple[float, float] = (0.0, 0.0)
    error_per_mm: float = 0.0
    lost_at: tuple[float, ...] = field(default=(), repr=False)
    free_angles: tuple[float, ...] = field(default=(), repr=False)


def combine_checks(checks: Sequence[MeshCheck]) -> MeshCheck:
    """Return one check with the worst values and the widest ranges of several. Its `lost_at` is left empty."""
    deepest = max(checks, key=lambda check: check.penetration)
    return MeshCheck(
        penetration=deepest.penetration,
        worst_angle=deepest.worst_angle,
        backlash=_nonnegative_range([np.array(check.backlash) for check in checks]),
        backlash_angle=_nonnegative_range([np.array(check.backlash_angle) for check in checks]),
        transmission_error=max(check.transmission_error for check in checks),
        standoff=max(check.standoff for check in checks),
        contact_ratio=_nonnegative_range([np.array(check.contact_ratio) for check in checks]),
        free_angle=max(check.free_angle for check in checks),
        room=(min(check.room[0] for check in checks), min(check.room[1] for check in checks)),
        error_per_mm=max(check.error_per_mm for check in checks),
        free_angles=max(checks, key=lambda check: check.free_angle).free_angles,
    )


class EarlyExit(NamedTuple):
    """Conditions on which the mesh check stops early and raises ToothError."""

    on_collision: bool = False  # stop as soon as a corner is found inside the other gear by more than the tolerance
    # Stop as soon as a contact ratio below this is found. If it is set, a loss of contact is only measured roughly.
    min_contact_ratio: float = 0.0


def check_mesh(
    mesh: Mesh,
    driver_bands: Sequence[Band],
    mate_bands: Sequence[Band],
    early_exit: EarlyExit = EarlyExit(),  # noqa: B008
) -> MeshCheck:
    """Roll the finished sides of two gears through their mesh, and return what is measured.

    A collision is reported in the result, and raises ToothError only if `early_exit` asks for that. ToothError is also
    raised if an outline crosses itself, or if the teeth never come into mesh.
    """
    contours_by_z = {
        z: (section_at(driver_bands[::-1], z), section_at(mate_bands[::-1], z)) for z in mesh.sample_sections
    }
    if mesh.disengages_at_steps:
        return _combine_lobe_checks([_check_sections(lobe, contours_by_z, early_exit) for lobe in mesh.lobe_meshes])
    if are_sections_congruent(mesh, contours_by_z):
        # The section nearest to mid-face stands for all, unless it loses contact, which the others may then bridge.
        middle_z = min(contours_by_z, key=abs)
        check = _check_sections(mesh, {middle_z: contours_by_z[middle_z]}, early_exit).check
        if check.standoff <= CONTACT_LOSS_TOLERANCES * mesh.tolerance:
            return check
    return _check_sections(mesh, contours_by_z, early_exit).check


class _SpanCheck(NamedTuple):
    """The check of a mesh over one range of arc length, such as one lobe of a stepped pair."""

    check: MeshCheck
    # The degrees that the driver turns while the teeth do not hold the mate, at the range's start and at its end.
    free_angles: Array


def _combine_lobe_checks(lobes: list[_SpanCheck]) -> MeshCheck:
    """Return the check of a stepped mesh from the checks of its lobes, in order.

    The teeth let go before a step on one lobe, and take hold after it on the next. So each step's free angle is the sum
    of that at the end of one lobe and that at the start of the next.
    """
    checks = [lobe.check for lobe in lobes]
    lobe_angles = np.array([lobe.free_angles for lobe in lobes])  # (lobe, start and end)
    step_angles = tuple((np.roll(lobe_angles[:, 1], 1) + lobe_angles[:, 0]).tolist())
    lost_at = tuple(s for check in checks for s in check.lost_at)
    return replace(combine_checks(checks), free_angle=max(step_angles), free_angles=step_angles, lost_at=lost_at)


def refuse_collision(mesh: Mesh, driver_bands: Sequence[Band], mate_bands: Sequence[Band]) -> None:
    """Raise ToothError if the corners collide in one section. This is quick, but gears that pass may still collide."""
    z = mesh.sample_sections[-1]
    outlines = prepare_outlines(mesh, (section_at(driver_bands[::-1], z), section_at(mate_bands[::-1], z)))
    for lobe in mesh.lobe_meshes:
        _refuse_penetration(mesh, max_corner_penetration(lobe, outlines, lobe.span))


def _refuse_penetration(mesh: Mesh, penetration: Penetration) -> None:
    """Raise ToothError if the penetration is deeper than the mesh's tolerance."""
    if penetration.depth > mesh.tolerance:
        raise ToothError(f"the teeth collide by {format_number(penetration.depth, 3)} mm or more", code="teeth-collide")


def _check_sections(mesh: Mesh, contours_by_z: dict[float, ContourPair], early_exit: EarlyExit) -> _SpanCheck:
    """Roll these sections of a mesh, or of one lobe of a stepped mesh, and return everything that is measured."""
    span = span_to_roll(mesh, list(contours_by_z.values()))

    # In each section, follow the corners and find when each pair of flanks is in contact.
    sections = []
    touching_sections = []  # arc teeth touch in the middle section only
    deepest = Penetration(0.0, span[0])
    for z, contours in contours_by_z.items():
        outlines = prepare_outlines(mesh, contours)
        deepest = max(deepest, max_corner_penetration(mesh, outlines, span))
        if early_exit.on_collision:
            _refuse_penetration(mesh, deepest)
        contacts = _prepare_section(mesh, outlines, z, span)
        sections.append(contacts.section)
        if not mesh.driver.trace.has_point_contact or abs(z) < 1e-9:
            touching_sections.append(contacts)
            if early_exit.min_contact_ratio:
                contact_ratio = np.diff(contacts.loaded_spans).min() / mesh.pitch
                if contact_ratio < early_exit.min_contact_ratio:
                    raise LowContactRatioError(float(contact_ratio))

    # Measure the gaps in all the sections together, at evenly spaced poses.
    pose_count = max(_POSES_PER_PITCH * round((span[1] - span[0]) / mesh.pitch), _MIN_POSES)
    s = span[0] + (np.arange(pose_count) + _POSE_OFFSET) * (span[1] - span[0]) / pose_count
    gaps = measure_gaps(sections, s)
    deepest = max(deepest, gaps.penetration)

    # On a stepped gear, only the poses at which the teeth hold the mate count. They do so from when both sides have a
    # pair of flanks in contact in some section, and for as long as both sides have one.
    held_span, is_held = span, np.full(pose_count, True)
    if mesh.disengages_at_steps:
        ranges = np.array([contacts.contact_range for contacts in touching_sections])  # (section, side, first and last)
        first_s_by_side, last_s_by_side = ranges[..., 0].min(axis=0), ranges[..., 1].max(axis=0)
        held_span = max(first_s_by_side.max(), span[0]), min(last_s_by_side.min(), span[1])
        is_held = (s > held_span[0]) & (s < held_span[1])
        if is_held.sum() < 2:
            raise ToothError(
                "so few teeth fit between the steps that they never hold the mate from both sides",
                code="teeth-do-not-mesh",
            )
        s, gaps = s[is_held], gaps.select_poses(is_held)
    # At the other poses, the face of a step would be mistaken for a flank.
    is_at_held_pose = np.isin(gaps.closing_gaps.pose_index, np.flatnonzero(is_held))
    closing = ClosingGaps(*(values[is_at_held_pose] for values in gaps.closing_gaps))

    lag, measurements = gaps.lag, [gaps]
    if gaps.standoff.max() > CONTACT_LOSS_TOLERANCES * mesh.tolerance and not early_exit.min_contact_ratio:
        held_angles = mesh.rolling_law.angle(np.array(held_span)) if mesh.disengages_at_steps else None
        lag, measurements = _refine_contact_loss(sections, s, gaps, held_angles)
    check = MeshCheck(
        penetration=max(deepest.depth, 0.0),
        worst_angle=math.degrees(mesh.rolling_law.angle(deepest.s)),
        backlash=_nonnegative_range([measured.backlash for measured in measurements]),
        backlash_angle=_nonnegative_range(
            [measured.free_movement * mesh.mate_joint.unit_factor for measured in measurements]
        ),
        transmission_error=float(max(lag.max(), 0) - min(lag.min(), 0)) * mesh.mate_joint.unit_factor,
        standoff=_nonnegative_range([measured.standoff for measured in measurements])[1],
        contact_ratio=_nonnegative_range(
            [np.diff(contacts.loaded_spans)[:, 0] / mesh.pitch for contacts in touching_sections]
        ),
        room=(approach_margin(closing, pose_count), min(contacts.separation_margin for contacts in touching_sections)),
        error_per_mm=error_per_mm(closing, pose_count, gaps.excess_gap[is_at_held_pose]) * mesh.mate_joint.unit_factor,
        lost_at=(
            *s[gaps.standoff > CONTACT_LOSS_TOLERANCES * mesh.tolerance].tolist(),
            *_short_contact_positions(mesh, touching_sections),
        ),
    )
    free_angles = np.abs(mesh.rolling_law.angle(np.array(held_span)) - mesh.rolling_law.angle(np.array(span)))
    return _SpanCheck(check, np.degrees(free_angles))


def _nonnegative_range(arrays: list[Array]) -> tuple[float, float]:
    """Return the smallest and the largest value in all the arrays, with negative values counted as 0."""
    values = np.maximum(np.concatenate(arrays), 0)
    return float(values.min()), float(values.max())


class _SectionContacts(NamedTuple):
    """A section that is ready to be rolled, with the ranges of arc length in which its flanks are in contact."""

    section: MeshSection
    loaded_spans: Array  # (pair, 2): the s at which each loaded pair's contact begins and ends
    contact_range: Array  # (side, 2): the first and the last s of any contact, on the unloaded and on the loaded side
    separation_margin: float  # the mm that the gears may come out of mesh before a contact ratio falls to 1


def _prepare_section(
    mesh: Mesh, outlines: list[OutlineDistance], z: float, span: tuple[float, float]
) -> _SectionContacts:
    """Find the contacts of all the pairs of flanks that mesh within `span`, in the section at `z`.

    ToothError is raised if the loaded or the unloaded side has no such pair.
    """
    contours = outlines[0].contour, outlines[1].contour
    advance = float(mesh.driver.trace.advance(z))
    pairs_by_side = [mesh.flank_pairs(side, span) for side in (-1, 1)]
    if not all(map(len, pairs_by_side)):
        raise ToothError("no tooth of one gear ever meets a tooth of the other", code="teeth-do-not-mesh")
    all_pairs = np.concatenate(pairs_by_side)
    sides = np.repeat([-1, 1], [len(pairs) for pairs in pairs_by_side])
    spans = contact_spans(mesh, contours, advance, all_pairs, sides)
    # The window reaches the tooth that is farthest from the pitch point while in contact, and on past its far side.
    farthest = np.abs(spans - advance - mesh.driver.tooth_center_s(all_pairs)[:, None]).max()
    window_teeth = min(farthest / mesh.pitch, _MAX_WINDOW_TEETH) + 0.75
    unloaded_spans, loaded_spans = np.split(spans, [len(pairs_by_side[0])])
    contact_range = np.array([[side_spans.min(), side_spans.max()] for side_spans in (unloaded_spans, loaded_spans)])
    return _SectionContacts(
        MeshSection(mesh, outlines, window_teeth),
        loaded_spans,
        contact_range,
        separation_margin(mesh, contours, pairs_by_side[1], loaded_spans),
    )


def _short_contact_positions(mesh: Mesh, sections: list[_SectionContacts]) -> list[float]:
    """Return the arc length at the middle of each loaded contact whose total contact ratio is less than 1.

    The total includes the overlap ratio, except for teeth that touch in the middle section only.
    """
    overlap_ratio = 0.0 if mesh.driver.trace.has_point_contact else mesh.overlap_ratio
    spans = np.concatenate([contacts.loaded_spans for contacts in sections])
    return spans[np.diff(spans)[:, 0] / mesh.pitch + overlap_ratio < 1].mean(axis=1).tolist()


def _refine_contact_loss(
    sections: list[MeshSection], s: Array, gaps: Gaps, held_angles: Array | None
) -> tuple[Array, list[Gaps]]:
    """Measure a mesh that loses contact more accurately, and return all the mate's lags and all the gaps measured.

    `gaps` were measured at the arc lengths `s`. Where the drive flanks stand apart, the lag is iterated until they
    touch. The peaks of the lag and of the standoff are sharp, so further poses are then sampled round them.
    `held_angles` are the driver's angles in radians beyond which the teeth of a stepped gear are meant to let go, or
    None if there are no steps.
    """

    def lag_to_touch(s: Array, lag: Array) -> Array:
        """Improve a guess at the lag with which the drive flanks touch, at each arc length."""
        # A wide gap does not close in proportion to the lag, so the mate is set back and the gap is measured again.
        lag, active = lag.copy(), np.arange(len(s))
        for _ in range(3):
            gaps = measure_gaps(sections, s[active], lag[active])
            lag[active] += gaps.lag
            active = active[np.abs(gaps.standoff) > sections[0].mesh.tolerance / 10]
            if not active.size:
                break
        return lag

    rolling_law = sections[0].mesh.rolling_law
    is_apart = gaps.standoff > CONTACT_LOSS_TOLERANCES * sections[0].mesh.tolerance
    lags = [gaps.lag[~is_apart], lag_to_touch(s[is_apart], gaps.lag[is_apart])]
    measurements = [gaps]
    peak_indices = np.union1d(
        np.argsort(lags[1])[-_REFINED_PEAK_COUNT:], np.argsort(gaps.standoff[is_apart])[-_REFINED_PEAK_COUNT:]
    )
    phi = rolling_law.angle(s)
    peak_phi = phi[is_apart][peak_indices]
    step = np.gradient(phi)[is_apart][peak_indices]
    for _ in range(2):
        trial_phi = peak_phi[:, None] + step[:, None] * np.linspace(-1, 1, 9)  # (peak, trial)
        trial_phi = trial_phi if held_angles is None else np.clip(trial_phi, held_angles[0], held_angles[1])
        measurements.append(measure_gaps(sections, rolling_law.arc_length(trial_phi.ravel())))
        lags.append(lag_to_touch(rolling_law.arc_length(trial_phi.ravel()), measurements[-1].lag))
        worst_trial = lags[-1].reshape(trial_phi.shape).argmax(axis=1)
        peak_phi = trial_phi[np.arange(len(trial_phi)), worst_trial]
        step = step / 4
    return np.concatenate(lags), measurements
