"""Generate the teeth of gears that mesh and check them, so that no unchecked outline exists."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ncg_cad.base.errors import LowContactRatioError, ToothError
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

_MAX_SHORTENING_ROUNDS = 5  # rounds of lowering teeth; each may bring new corners into the way


def generate_and_check(
    blanks: Sequence[Blank],
    meshes: Sequence[Mesh],
    cache: Cache = (),
    *,
    shorten_tips: bool = True,
    min_contact_ratio: float = 0.0,
) -> GeneratedTeeth:
    """Full-height teeth if they run well. On hollow curves, shorter ones may run better.

    Clearing the tips that collide is slow, and can be left out. A caller that needs a contact ratio of `least_contact`
    gets a ToothError for most teeth that have less, and only rough figures for those that lose contact.
    """
    if (known := find_cached_teeth(blanks, meshes, cache, corrected=False)) and (
        shorten_tips or not known.has_shortened_tips
    ):
        return known
    return _generate_full_or_short(blanks, meshes, shorten_tips, min_contact_ratio)


def _generate_full_or_short(
    blanks: Sequence[Blank], meshes: Sequence[Mesh], clear_tips: bool, least_contact: float
) -> GeneratedTeeth:
    if not needs_root_relief(meshes):
        return _generate_with_limits(blanks, meshes, {}, EarlyExit(min_contact_ratio=least_contact))
    full, short, faults = None, None, list[ToothError]()
    try:
        full = _generate_with_limits(blanks, meshes, {}, EarlyExit(on_collision=True, min_contact_ratio=least_contact))
        # A gear with several mates is undercut by the worst of them, which shorter teeth spare it.
        if full.drives_continuously or (full.keeps_contact and len(meshes) == 1):
            return full
    except ToothError as error:
        faults.append(error)
    try:
        short = _generate_with_limits(
            blanks,
            meshes,
            _undercut_free_heights(meshes),
            EarlyExit(not clear_tips, least_contact),
            _MAX_SHORTENING_ROUNDS * clear_tips,
        )
    except ToothError as error:
        faults.append(error)
    if slips := [fault for fault in faults if isinstance(fault, LowContactRatioError)]:
        if short and short.drives_continuously:  # the full teeth may still be the ones
            return _generate_full_or_short(blanks, meshes, clear_tips, least_contact=0)
        raise max(slips, key=lambda slip: slip.at_most)
    if (
        found := full
        if not short or (full and not short.drives_continuously and full.max_separation <= short.max_separation)
        else short
    ):
        return found
    raise faults[-1]


def precheck_collisions(blanks: Sequence[Blank], meshes: Sequence[Mesh]) -> None:
    """If even the shorter teeth collide, so would the full ones. That takes half as long to find."""
    try:
        teeth = generate_teeth(meshes, _undercut_free_heights(meshes))
    except ToothError:  # the full ones may still be made
        return
    bands = {blank.layout: blank.bands(teeth[blank.layout].surface.pieces) for blank in blanks}
    for mesh in meshes:
        refuse_collision(mesh, bands[mesh.driver], bands[mesh.mate])


def _undercut_free_heights(meshes: Sequence[Mesh]) -> TipHeightLimits:
    """The heights at which no tooth undercuts a mate."""
    return {
        own: max_regular_heights(own, [mate.centrode for mate in mates])
        for own, mates in mates_by_layout(meshes).items()
    }


def modify_and_check_flanks(true: GeneratedTeeth, members: Sequence[Member], cache: Cache) -> GeneratedTeeth:
    """Crown and relieve the teeth that ask for it, and check them again.

    Flanks that are meant to stand apart have not lost contact. So contact and backlash stay as they were
    measured on the true flanks, and the corrected ones must not part by more than was taken off.
    """
    if not (wanted := [member for member in members if member.layout.modifications]):
        return true
    if known := find_cached_teeth([member.blank for member in members], list(true.checks), cache, corrected=True):
        return replace(known, unmodified=true)
    teeth = {member.layout: apply_flank_modifications(true.teeth[member.layout], member.key) for member in wanted}
    bands = {**true.bands, **{own.layout: own.blank.bands(teeth[own.layout].surface.pieces) for own in wanted}}
    checks = dict(true.checks)
    for mesh, before in true.checks.items():
        if not any(layout.modifications for layout in mesh.layouts):
            continue
        after = check_mesh(mesh, bands[mesh.driver], bands[mesh.mate])
        meant = sum(layout.modifications.crowning + layout.modifications.tip_relief for layout in mesh.layouts)
        unmeant = after.standoff - before.standoff - meant * mesh.driver.trace.transverse_factor
        if after.penetration > mesh.tolerance or unmeant > CONTACT_LOSS_TOLERANCES * mesh.tolerance:
            raise ToothError("the teeth do not mesh with their crowning and tip_relief", code="teeth-do-not-mesh")
        checks[mesh] = replace(before, penetration=after.penetration, transmission_error=after.transmission_error)
    return replace(true, teeth={**true.teeth, **teeth}, bands=bands, checks=checks, unmodified=true, is_reused=False)


def _generate_with_limits(
    blanks: Sequence[Blank], meshes: Sequence[Mesh], ceilings: TipHeightLimits, haste: EarlyExit, repairs: int = 0
) -> GeneratedTeeth:
    """Gears that do not collide, after up to `repairs` rounds of shortening the teeth that do."""
    teeth = generate_teeth(meshes, ceilings, haste.min_contact_ratio)
    bands = {blank.layout: blank.bands(teeth[blank.layout].surface.pieces) for blank in blanks}
    checks = {}
    for mesh in meshes:
        checks[mesh] = check = check_mesh(mesh, bands[mesh.driver], bands[mesh.mate], haste)
        if check.penetration <= mesh.tolerance:
            continue
        # A pair's ring whose tips collide is too small, and stub teeth are no cure for that.
        has_ring = any(blank.is_ring for blank in blanks if blank.layout in mesh.layouts)
        if repairs and not (has_ring and len(meshes) == 1) and (lower := shortened_tip_heights(mesh, teeth, bands)):
            return replace(
                _generate_with_limits(blanks, meshes, {**ceilings, **lower}, haste, repairs - 1),
                has_shortened_tips=True,
            )
        parts = "tips of the ring and its pinion" if has_ring else "teeth"
        cause = f"the {parts} collide by {check.penetration:.3g} mm when the driver is at {check.worst_angle:.1f}°"
        if teeth[mesh.driver].root_relief is None and (radius := _max_cutter_tip_radius(mesh)) is not None:
            raise ToothError(
                f"{cause}, as their tips reach the fillets",
                code="teeth-collide",
                ideas=[[{"cutter.tip_radius": radius}]],
            )
        raise ToothError(cause, code="teeth-collide")
    return GeneratedTeeth(teeth, bands, checks)


def _max_cutter_tip_radius(mesh: Mesh) -> float | None:
    """The largest round on the rack that stays below the mate's reach, if the present one does not."""
    rack = mesh.driver.rack
    radius = (rack.dedendum - mesh.mate.rack.addendum) / (1 - np.sin(min(rack.pressure_angles)))
    return math.floor(100 * radius / rack.module) / 100 if rack.tip_radius > radius else None
