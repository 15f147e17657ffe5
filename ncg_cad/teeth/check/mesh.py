"""The check of one mesh, across the face and through the cycle.

In each section the outlines are rolled on their centrodes through every way in which they meet.
The gaps at each pose give the backlash and the transmission error, the paths of the corners give
any collision between poses, and the ends of the flanks give the contact ratio.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.errors import LowContactRatioError, ToothError
from ncg_cad.base.numeric import Array, to_xy, unit_vector
from ncg_cad.base.splines.band import Band, section_at
from ncg_cad.base.splines.contour import Contour
from ncg_cad.teeth.mesh import Mesh

from .contact import contact_spans
from .corners import Penetration, max_corner_penetration
from .distance import OutlineDistance
from .gaps import Gaps, measure_gaps
from .mesh_section import MeshSection
from .mounting import ClosingGaps, approach_margin, error_per_mm, separation_margin

CONTACT_LOSS_TOLERANCES = (
    2.0  # tolerances, one for either flank: drive flanks that stand further apart have lost contact
)
_POSES_PER_PITCH = 8
_MIN_POSES = 48
_POSE_OFFSET = 0.37  # of a step, so that no pose falls on a line of symmetry
_MAX_WINDOW_TEETH = 4  # teeth either side of the pitch point; further out only corners can meet
_REFINED_PEAK_COUNT = 4  # of the lag and of the standoff, that are looked at closely
ContourPair = tuple[Contour, Contour]


@dataclass(frozen=True)
class MeshCheck:
    """What was measured on the finished outlines.

    penetration: the deepest overlap, mm, and `worst_angle`, the driver's angle there, degrees.
    backlash: least and most, mm along the pitch curve; `backlash_angle`: degrees at the mate.
    transmission_error: peak to peak, degrees at the mate, beyond the design's own backlash.
    standoff: the widest that the drive flanks stand apart beyond that backlash, mm.
    contact_ratio: least and most over the teeth; transverse, on the drive flank.
    room: mm that the gears may go deeper into mesh before they bind, and less deep before the contact ratio is 1.
    error_per_mm: the transmission error that each mm of either adds.
    lost_at: lengths rolled along the pitch curves, at which the teeth are out of contact.
    free_angles: degrees of the driver, at each of the steps that differ, through which the teeth do not hold
        the mate from both sides; `free_angle` is the widest. The other figures, but for the penetration,
        are for the rest of the cycle.

    For a rack, what is in degrees at the mate is in mm of its travel.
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
    """One check with the worst figures of a stage's several meshes."""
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
    """What a caller has no use for. Either ends the check with a ToothError, as soon as it is seen."""

    on_collision: bool = False
    min_contact_ratio: float = 0.0  # a contact ratio under this. Nor is a loss of contact then measured closely


def check_mesh(mesh: Mesh, driver: Sequence[Band], mate: Sequence[Band], haste: EarlyExit = EarlyExit()) -> MeshCheck:  # noqa: B008
    outlines = {z: (section_at(driver[::-1], z), section_at(mate[::-1], z)) for z in mesh.sample_sections}
    if mesh.disengages_at_steps:
        return _combine_lobe_checks([_check_sections(lobe, outlines, haste) for lobe in mesh.lobe_meshes])
    if _are_sections_congruent(mesh, outlines):
        check, _ = _check_sections(mesh, dict([min(outlines.items(), key=lambda item: abs(item[0]))]), haste)
        if check.standoff <= CONTACT_LOSS_TOLERANCES * mesh.tolerance:  # or else the others may bridge the gap
            return check
    return _check_sections(mesh, outlines, haste).check


class _SpanCheck(NamedTuple):
    check: MeshCheck
    free_angles: Array  # degrees of the driver without hold, after the first stop and before the last


def _combine_lobe_checks(lobes: list[_SpanCheck]) -> MeshCheck:
    """The teeth let go before a step on one lobe, and take hold after it on the next."""
    checks = [lobe.check for lobe in lobes]
    free = np.array([lobe.free_angles for lobe in lobes])
    angles = tuple((np.roll(free[:, 1], 1) + free[:, 0]).tolist())
    lost_at = tuple(s for check in checks for s in check.lost_at)
    return replace(combine_checks(checks), free_angle=max(angles), free_angles=angles, lost_at=lost_at)


def refuse_collision(mesh: Mesh, driver: Sequence[Band], mate: Sequence[Band]) -> None:
    """A quick look at the corners of one section. It proves nothing by passing."""
    z = mesh.sample_sections[-1]
    boundaries = _outline_distances(mesh, (section_at(driver[::-1], z), section_at(mate[::-1], z)))
    for lobe in mesh.lobe_meshes:
        _refuse_penetration(mesh, max_corner_penetration(lobe, boundaries, lobe.span))


def _refuse_penetration(mesh: Mesh, overlap: Penetration) -> None:
    if overlap.depth > mesh.tolerance:
        raise ToothError(f"the teeth collide by {overlap.depth:.3g} mm or more", code="teeth-collide")


def _are_sections_congruent(mesh: Mesh, outlines: dict[float, ContourPair]) -> bool:
    """Whether each section proves to be the first one turned on its shaft, as on round helical gears.

    Each then goes through the same positions as any other, only sooner or later.
    """
    if len(outlines) == 1 or mesh.travel_limits:
        return False
    (start, firsts), *others = outlines.items()
    for k, layout in enumerate(mesh.layouts):
        bend, sharpest = layout.centrode.curvature_range
        if layout.teeth_per_repeat > 1 or sharpest - bend > 1e-6 * abs(bend):
            return False
        for z, contours in others:
            ends = layout.centrode.frame_at(layout.trace.advance(np.array([start, z])))[1]
            own = contours[k].coefficients
            turned = firsts[k].coefficients * ends[1] / ends[0]
            if own.shape != turned.shape or np.abs(own - turned).max() > mesh.tolerance / 100:
                return False
    return True


def _check_sections(mesh: Mesh, outlines: dict[float, ContourPair], haste: EarlyExit) -> _SpanCheck:
    span = _span_to_roll(mesh, list(outlines.values()))
    sections = []
    touching = []
    deepest = Penetration(0.0, span[0])
    for z, contours in outlines.items():
        boundaries = _outline_distances(mesh, contours)
        deepest = max(deepest, max_corner_penetration(mesh, boundaries, span))
        if haste.on_collision:
            _refuse_penetration(mesh, deepest)
        cut = _prepare_section(mesh, boundaries, z, span)
        sections.append(cut.section)
        if not mesh.driver.trace.has_point_contact or abs(z) < 1e-9:
            touching.append(cut)
            if (
                haste.min_contact_ratio
                and (at_most := np.diff(cut.loaded_spans).min() / mesh.pitch) < haste.min_contact_ratio
            ):
                raise LowContactRatioError(float(at_most))

    poses = max(_POSES_PER_PITCH * round((span[1] - span[0]) / mesh.pitch), _MIN_POSES)
    s = span[0] + (np.arange(poses) + _POSE_OFFSET) * (span[1] - span[0]) / poses
    gaps = measure_gaps(sections, s)
    deepest = max(deepest, gaps.penetration)
    held, is_held = span, np.full(poses, True)
    if (
        mesh.disengages_at_steps
    ):  # from when both sides have a pair in contact in some section, for as long as both have
        reached = np.array([cut.contact_range for cut in touching])  # (section, side, first and last s)
        held = max(reached[..., 0].min(axis=0).max(), span[0]), min(reached[..., 1].max(axis=0).min(), span[1])
        is_held = (s > held[0]) & (s < held[1])
        if is_held.sum() < 2:
            raise ToothError(
                "the teeth that the steps leave never hold the mate from both sides", code="teeth-do-not-mesh"
            )
        s, gaps = s[is_held], gaps.select_poses(is_held)
    # Where the teeth have let go, a step face would pass for a flank.
    chosen = np.isin(gaps.closing_gaps.pose_index, np.flatnonzero(is_held))
    closing = ClosingGaps(*(values[chosen] for values in gaps.closing_gaps))
    lag, looks = gaps.lag, [gaps]
    if gaps.standoff.max() > CONTACT_LOSS_TOLERANCES * mesh.tolerance and not haste.min_contact_ratio:
        lag, looks = _refine_contact_loss(
            sections, s, gaps, mesh.rolling_law.angle(np.array(held)) if mesh.disengages_at_steps else None
        )
    check = MeshCheck(
        penetration=max(deepest.depth, 0.0),
        worst_angle=math.degrees(mesh.rolling_law.angle(deepest.s)),
        backlash=_nonnegative_range([look.backlash for look in looks]),
        backlash_angle=_nonnegative_range([look.free_movement * mesh.mate_joint.unit_factor for look in looks]),
        transmission_error=float(max(lag.max(), 0) - min(lag.min(), 0)) * mesh.mate_joint.unit_factor,
        standoff=_nonnegative_range([look.standoff for look in looks])[1],
        contact_ratio=_nonnegative_range([np.diff(cut.loaded_spans)[:, 0] / mesh.pitch for cut in touching]),
        room=(approach_margin(closing, poses), min(cut.separation_margin for cut in touching)),
        error_per_mm=error_per_mm(closing, poses, gaps.excess_gap[chosen]) * mesh.mate_joint.unit_factor,
        lost_at=(
            *s[gaps.standoff > CONTACT_LOSS_TOLERANCES * mesh.tolerance].tolist(),
            *_short_contacts(mesh, touching),
        ),
    )
    return _SpanCheck(
        check, np.degrees(np.abs(mesh.rolling_law.angle(np.array(held)) - mesh.rolling_law.angle(np.array(span))))
    )


def _nonnegative_range(values: list[Array]) -> tuple[float, float]:
    every = np.maximum(np.concatenate(values), 0)
    return float(every.min()), float(every.max())


def _outline_distances(mesh: Mesh, contours: ContourPair) -> list[OutlineDistance]:
    boundaries = [OutlineDistance(contour, mesh.tolerance, mesh.pitch / np.pi) for contour in contours]
    for layout, boundary in zip(mesh.layouts, boundaries, strict=True):
        # The boundary's points can be so close that a wiggle far under the tolerance shows as a crossing.
        if not _is_simple(boundary.points) and not _is_simple(boundary.contour.polyline(mesh.tolerance)):
            raise ToothError(
                f"the {layout.name}'s outline crosses itself, as when undercut cuts a tooth off",
                code="undercut-too-deep",
            )
    return boundaries


def _is_simple(loop: Array) -> bool:
    return bool(shapely.linearrings(to_xy(loop)).is_simple)


class _SectionContacts(NamedTuple):
    """A section that is ready to roll."""

    section: MeshSection
    loaded_spans: Array  # (pair, 2): the s at which each loaded pair's contact begins and ends
    contact_range: Array  # (side, 2): the first and last s of any contact
    separation_margin: float


def _prepare_section(
    mesh: Mesh, boundaries: list[OutlineDistance], z: float, span: tuple[float, float]
) -> _SectionContacts:
    contours = boundaries[0].contour, boundaries[1].contour
    advance = float(mesh.driver.trace.advance(z))
    pairs = [mesh.flank_pairs(side, span) for side in (-1, 1)]
    if not all(map(len, pairs)):
        raise ToothError("no two teeth come into mesh", code="teeth-do-not-mesh")
    every = np.concatenate(pairs)
    sides = np.repeat([-1, 1], [len(own) for own in pairs])
    spans = contact_spans(mesh, contours, advance, every, sides)
    farthest = np.abs(spans - advance - mesh.driver.tooth_center_s(every)[:, None]).max()
    window = min(farthest / mesh.pitch, _MAX_WINDOW_TEETH) + 0.75  # and on past that tooth's far side
    idle, loaded = np.split(spans, [len(pairs[0])])
    reached = np.array([[own.min(), own.max()] for own in (idle, loaded)])
    return _SectionContacts(
        MeshSection(mesh, boundaries, window), loaded, reached, separation_margin(mesh, contours, pairs[1], loaded)
    )


def _short_contacts(mesh: Mesh, cuts: list[_SectionContacts]) -> list[float]:
    """The middles of the contacts that last less than a pitch, with the overlap across the face."""
    overlap = 0.0 if mesh.driver.trace.has_point_contact else mesh.overlap_ratio
    spans = np.concatenate([cut.loaded_spans for cut in cuts])
    return spans[np.diff(spans)[:, 0] / mesh.pitch + overlap < 1].mean(axis=1).tolist()


def _refine_contact_loss(
    sections: list[MeshSection], s: Array, gaps: Gaps, held: Array | None
) -> tuple[Array, list[Gaps]]:
    """The lags and gaps where contact is lost, with their peaks, which are sharp, looked at closely.

    `held` has the driver's angles beyond which the teeth are meant to let go.
    """

    def lag_to_touch(s: Array, lag: Array) -> Array:
        # A wide gap closes along a curve, so the mate is turned back and the gap measured again.
        lag, moving = lag.copy(), np.arange(len(s))
        for _ in range(3):
            gaps = measure_gaps(sections, s[moving], lag[moving])
            lag[moving] += gaps.lag
            if not (moving := moving[np.abs(gaps.standoff) > sections[0].mesh.tolerance / 10]).size:
                break
        return lag

    timing = sections[0].mesh.rolling_law
    wide = gaps.standoff > CONTACT_LOSS_TOLERANCES * sections[0].mesh.tolerance
    lags = [gaps.lag[~wide], lag_to_touch(s[wide], gaps.lag[wide])]
    looks = [gaps]
    highest = np.union1d(
        np.argsort(lags[1])[-_REFINED_PEAK_COUNT:], np.argsort(gaps.standoff[wide])[-_REFINED_PEAK_COUNT:]
    )
    phi = timing.angle(s)
    peaks = phi[wide][highest]
    step = np.gradient(phi)[wide][highest]
    for _ in range(2):
        trials = peaks[:, None] + step[:, None] * np.linspace(-1, 1, 9)  # (peak, trial)
        trials = trials if held is None else np.clip(trials, held[0], held[1])
        looks.append(measure_gaps(sections, timing.arc_length(trials.ravel())))
        lags.append(lag_to_touch(timing.arc_length(trials.ravel()), looks[-1].lag))
        best = lags[-1].reshape(trials.shape).argmax(axis=1)
        peaks = trials[np.arange(len(trials)), best]
        step = step / 4
    return np.concatenate(lags), looks


def _span_to_roll(mesh: Mesh, outlines: list[ContourPair]) -> tuple[float, float]:
    """One period, if the outlines themselves prove to repeat; or else every tooth of the larger gear."""
    if mesh.travel_limits or all(
        _has_rotational_symmetry(contour, layout.repeat_count, mesh.tolerance / 100)
        for contours in outlines
        for contour, layout in zip(contours, mesh.layouts, strict=True)
    ):
        return mesh.span
    return 0.0, max(mesh.driver.tooth_count, mesh.mate.tooth_count) * mesh.pitch


def _has_rotational_symmetry(contour: Contour, copies: int, within: float) -> bool:
    """Whether turning the outline by its share of a turn gives the same splines."""
    table = contour.coefficients
    if copies == 1 or len(table) % copies:
        return copies == 1
    following = np.roll(table, -len(table) // copies, axis=0)
    way = np.sign((following[0, 0] / unit_vector(table[0, 0])).imag)
    return bool(np.abs(following - table * np.exp(way * 2j * np.pi / copies)).max() < within)
