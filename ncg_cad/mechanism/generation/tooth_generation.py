"""Generate the teeth of the gears in one plane and check their meshes, so that no unchecked outline is passed on.

Gears with convex pitch curves are generated once. If any pitch curve is concave, teeth of the full height are tried
first. If those fail, the teeth are lowered until they do not undercut their mates, and further if tips still collide.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ncg_cad.base.errors import LowContactRatioError, ToothError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.parallel import map_in_threads
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.parts.blanks.blank import Blank
from ncg_cad.teeth.check.mesh import CONTACT_LOSS_TOLERANCES, EarlyExit, check_mesh, refuse_collision
from ncg_cad.teeth.generate import (
    TipHeightLimits,
    apply_flank_modifications,
    generate_teeth,
    mates_by_layout,
    needs_root_relief,
)
from ncg_cad.teeth.mesh import Mesh
from ncg_cad.teeth.tips import max_regular_heights

from .cache import Cache, find_cached_teeth
from .generated_teeth import GeneratedTeeth
from .tip_shortening import shortened_tip_heights

# The most times that colliding teeth are shortened and generated again. Each round may bring new corners into the way.
_MAX_SHORTENING_ROUNDS = 5


def generate_and_check(
    blanks: Sequence[Blank],
    meshes: Sequence[Mesh],
    cache: Cache = (),
    *,
    shorten_tips: bool = True,
    min_contact_ratio: float = 0.0,
) -> GeneratedTeeth:
    """Return the checked teeth of one plane, without crowning or tip relief. Raise ToothError if they fail or collide.

    The teeth have their full height, unless a pitch curve is concave and shorter ones run better.

    shorten_tips: whether to shorten tips that collide, which is slow.
    min_contact_ratio: the lowest contact ratio that is of use to the caller. Most teeth that have less raise
        LowContactRatioError early. If this is set, a loss of contact is measured only roughly.
    """
    if (cached := find_cached_teeth(blanks, meshes, cache, with_modifications=False)) and (
        shorten_tips or not cached.has_shortened_tips
    ):
        return cached
    return _generate_full_or_short(blanks, meshes, shorten_tips, min_contact_ratio)


def _generate_full_or_short(
    blanks: Sequence[Blank], meshes: Sequence[Mesh], shorten_tips: bool, min_contact_ratio: float
) -> GeneratedTeeth:
    """Return full-height teeth if they run well, and otherwise the better of those and shorter ones.

    Shorter teeth are tried only if a pitch curve is concave. They are preferred if they drive continuously, or if their
    drive flanks part by less. The arguments and the errors are those of `generate_and_check`.
    """
    if not needs_root_relief(meshes):
        return _generate_with_limits(blanks, meshes, {}, EarlyExit(min_contact_ratio=min_contact_ratio))
    full, short, errors = None, None, list[ToothError]()
    try:
        full = _generate_with_limits(
            blanks, meshes, {}, EarlyExit(on_collision=True, min_contact_ratio=min_contact_ratio)
        )
        # A single pair need only keep contact. A gear with several mates is undercut by the worst of them, so shorter
        # teeth may raise its contact ratio.
        if full.drives_continuously or (full.keeps_contact and len(meshes) == 1):
            return full
    except ToothError as error:
        errors.append(error)
    short_heights = _undercut_free_heights(meshes)
    may_shorten_tips = shorten_tips and not (full or isinstance(errors[0], LowContactRatioError))
    if may_shorten_tips or _lowers_any_tooth(short_heights):  # Otherwise the same teeth would be made again.
        try:
            short = _generate_with_limits(
                blanks,
                meshes,
                short_heights,
                EarlyExit(on_collision=not shorten_tips, min_contact_ratio=min_contact_ratio),
                shortening_rounds=_MAX_SHORTENING_ROUNDS if shorten_tips else 0,
            )
        except ToothError as error:
            errors.append(error)
    if low_contact_errors := [fault for fault in errors if isinstance(fault, LowContactRatioError)]:
        # The check of the full teeth stopped early. A complete check might still choose them, so it must be made.
        if short and short.drives_continuously:
            return _generate_full_or_short(blanks, meshes, shorten_tips, min_contact_ratio=0)
        raise max(low_contact_errors, key=lambda fault: fault.at_most)
    if full and short:
        is_full_better = not short.drives_continuously and full.max_standoff <= short.max_standoff
        return full if is_full_better else short
    if generated := full or short:
        return generated
    raise errors[-1]


def precheck_collisions(blanks: Sequence[Blank], meshes: Sequence[Mesh]) -> None:
    """Raise ToothError if the teeth collide even when they are short enough not to undercut their mates.

    Full-height teeth would then collide too, and this test takes half as long as `generate_and_check` to show it.
    """
    try:
        teeth = generate_teeth(meshes, _undercut_free_heights(meshes))
    except ToothError:  # It may still be possible to generate the full-height teeth.
        return
    bands = {blank.layout: blank.bands(teeth[blank.layout].surface.patches) for blank in blanks}
    for mesh in meshes:
        refuse_collision(mesh, bands[mesh.driver], bands[mesh.mate])


def _undercut_free_heights(meshes: Sequence[Mesh]) -> TipHeightLimits:
    """Return, for each gear, the greatest height in mm at which each tooth does not undercut any of its mates."""
    return {
        layout: max_regular_heights(layout, [mate.centrode for mate in mates])
        for layout, mates in mates_by_layout(meshes).items()
    }


def _lowers_any_tooth(height_limits: TipHeightLimits) -> bool:
    """Return whether any of these limits is below the height that its tooth has anyway."""
    return any((limits < max_regular_heights(layout) - 1e-9).any() for layout, limits in height_limits.items())


def modify_and_check_flanks(unmodified: GeneratedTeeth, members: Sequence[Member], cache: Cache) -> GeneratedTeeth:
    """Return the teeth with the crowning and tip relief that their bodies ask for, after checking them again.

    Flanks that are meant to stand apart have not lost contact. So the contact ratio, the standoff and the backlash stay
    as they were measured on the unmodified flanks. ToothError is raised if the modified flanks collide, or if they part
    by more than was taken off them.
    """
    if not (modified_members := [member for member in members if member.layout.modifications]):
        return unmodified
    if cached := find_cached_teeth(
        [member.blank for member in members], list(unmodified.checks), cache, with_modifications=True
    ):
        return replace(cached, unmodified=unmodified)
    modified_teeth = map_in_threads(
        lambda member: apply_flank_modifications(unmodified.teeth[member.layout], member.key), modified_members
    )
    teeth = dict(zip((member.layout for member in modified_members), modified_teeth, strict=True))
    bands = {
        **unmodified.bands,
        **{member.layout: member.blank.bands(teeth[member.layout].surface.patches) for member in modified_members},
    }
    checks = dict(unmodified.checks)
    for mesh, before in unmodified.checks.items():
        if not any(layout.modifications for layout in mesh.layouts):
            continue
        after = check_mesh(mesh, bands[mesh.driver], bands[mesh.mate])
        removed_depth = sum(layout.modifications.crowning + layout.modifications.tip_relief for layout in mesh.layouts)
        excess_standoff = after.standoff - before.standoff - removed_depth * mesh.driver.trace.transverse_factor
        if after.penetration > mesh.tolerance or excess_standoff > CONTACT_LOSS_TOLERANCES * mesh.tolerance:
            raise ToothError(
                "the teeth do not mesh properly once `crowning` and `tip_relief` are applied",
                code="teeth-do-not-mesh",
                otherwise="make those smaller",
            )
        checks[mesh] = replace(before, penetration=after.penetration, transmission_error=after.transmission_error)
    return replace(
        unmodified,
        teeth={**unmodified.teeth, **teeth},
        bands=bands,
        checks=checks,
        unmodified=unmodified,
        is_reused=False,
    )


def _generate_with_limits(
    blanks: Sequence[Blank],
    meshes: Sequence[Mesh],
    height_limits: TipHeightLimits,
    early_exit: EarlyExit,
    shortening_rounds: int = 0,
) -> GeneratedTeeth:
    """Generate teeth that are no higher than `height_limits`, and check every mesh.

    Teeth that collide are shortened and generated again, up to `shortening_rounds` times. ToothError is raised if a
    collision remains.
    """
    teeth = generate_teeth(meshes, height_limits, early_exit.min_contact_ratio)
    bands = {blank.layout: blank.bands(teeth[blank.layout].surface.patches) for blank in blanks}
    checks = {}
    for mesh in meshes:
        checks[mesh] = check = check_mesh(mesh, bands[mesh.driver], bands[mesh.mate], early_exit)
        if check.penetration <= mesh.tolerance:
            continue
        # If the tips of a single ring and pinion collide, the ring is too small, and stub teeth are no cure for that.
        has_ring = any(blank.is_ring for blank in blanks if blank.layout in mesh.layouts)
        if (
            shortening_rounds
            and not (has_ring and len(meshes) == 1)
            and (lower_limits := shortened_tip_heights(mesh, teeth, bands))
        ):
            return replace(
                _generate_with_limits(
                    blanks, meshes, {**height_limits, **lower_limits}, early_exit, shortening_rounds - 1
                ),
                has_shortened_tips=True,
            )
        subject = "tips of the ring and its pinion" if has_ring else "teeth"
        cause = (
            f"the {subject} collide by {format_number(check.penetration, 3)} mm "
            f"when the driver is at {check.worst_angle:.1f}°"
        )
        if teeth[mesh.driver].root_relief is None and (tip_radius := _max_cutter_tip_radius(mesh)) is not None:
            raise ToothError(
                f"{cause}, because their tips reach into the root fillets",
                code="teeth-collide",
                ideas=[[{"cutter.tip_radius": tip_radius}]],
            )
        raise ToothError(cause, code="teeth-collide")
    return GeneratedTeeth(teeth, bands, checks)


def _max_cutter_tip_radius(mesh: Mesh) -> float | None:
    """Return the largest tip radius of the rack, in modules, whose fillets stay below the reach of the mate's tips.

    That is ρ_fP = c / (1 − sin α), where c is the bottom clearance. The result is None if the rack's present tip radius
    is no larger.
    """
    rack = mesh.driver.rack
    max_radius = (rack.dedendum - mesh.mate.rack.addendum) / (1 - np.sin(min(rack.pressure_angles)))
    return math.floor(100 * max_radius / rack.module) / 100 if rack.tip_radius > max_radius else None
