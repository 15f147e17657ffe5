"""The findings about a stage that can be built, each with the remedies that may remove it.

The remedies change keys of the first stage in the plane, since that stage sets the teeth of all the plane's gears.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.advice import Changes, Remedies
from ncg_cad.base.finding_messages import describe_teeth
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, round_down, round_up
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.balance import counterweight
from ncg_cad.mechanism.machine.existing_gear import interference_depth
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.mechanism.solved.stage import RunningConditions, SolvedStage
from ncg_cad.teeth.check.mesh import CONTACT_LOSS_TOLERANCES, MeshCheck, combine_checks
from ncg_cad.teeth.cutters import InvoluteRack
from ncg_cad.teeth.generate import Teeth
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.mesh import Mesh
from ncg_cad.teeth.row import REAL_TEETH

from .bores import thin_wall_findings
from .generated_teeth import GeneratedTeeth
from .tooth_counts import more_teeth_changes

# The depth in modules by which a mate may cut into a drawn outline, since the drawing's chords are about so far off.
_INTERFERENCE_TOLERANCE = 0.003
# The largest pressure angle that a remedy proposes, in degrees. Beyond it, the rack's tooth has no room for a fillet.
_MAX_PRESSURE_ANGLE = 30


def grave_findings(stage: SolvedStage, generated: GeneratedTeeth) -> list[Finding]:
    """Return the findings which say that a stage may not give the motion that was asked for.

    They are about a loss of contact, a doubtful reading, a changed pitch curve, or interference with an existing gear.
    """
    return [
        *_contact_findings(stage.meshes[0], _worst_mesh_check(stage, generated)),
        *_reading_findings(stage),
        *stage.shape.findings,
        *_interference_findings(stage, generated),
    ]


def minor_findings(
    stage: SolvedStage, first_stage: SolvedStage, generated: GeneratedTeeth, running: RunningConditions
) -> list[Finding]:
    """Return the findings about a stage's cutter and motion, and about the teeth and walls of the gears that it adds.

    `first_stage` is the first stage of the same plane, whose keys the remedies change.
    """
    findings = (
        [] if stage.input.shared_gear_name else list(stage.description.cutter.findings(stage.driver.cutter_setup))
    )
    for finding in stage.findings(_worst_mesh_check(stage, generated), running):
        needs_finer_teeth = finding.code == "step-too-low"
        findings.append(
            replace(finding, remedies=[_finer_teeth_changes(first_stage)]) if needs_finer_teeth else finding
        )
    findings += _motion_findings(stage, first_stage)
    is_fitted = any(finding.code == "outline-fitted" for finding in first_stage.shape.findings)
    for member in dict.fromkeys(mount.member for mount in stage.mounts):
        teeth = generated.teeth[member.layout]
        for finding in (
            *_undercut_findings(teeth, first_stage),
            *_tip_findings(teeth, first_stage),
            *thin_wall_findings(member, stage, first_stage),
        ):
            # A fitted curve bends as sharply as its teeth allow, so it would use up any margin that a remedy gave.
            remedies = [] if is_fitted and finding.code == "undercut" else finding.remedies
            findings.append(replace(finding, member_index=stage.members.index(member), remedies=remedies))
    return findings


def unbalance_findings(stage: SolvedStage, parts: Mapping[Member, Part], options: TrainOptions) -> Iterator[Finding]:
    """Yield a finding, with the counterweight needed, for each gear that asks for balance and does not reach it."""
    for member in dict.fromkeys(mount.member for mount in stage.mounts):
        if weight := counterweight(parts[member], options.density_of(member.body)):
            position = {"x": weight.position.real, "y": round(weight.position.imag, 2) + 0.0}
            facts = {"name": member.layout.name, "offset": weight.offset, "grams": 1000 * weight.mass, **position}
            yield Finding("unbalanced", facts, member_index=stage.members.index(member))


def flagged_teeth(layout: Layout, generated: GeneratedTeeth) -> dict[str, tuple[int, ...]]:
    """Return the numbers, from 1, of a gear's teeth that are "undercut", "shortened" and "out of contact"."""
    teeth = generated.teeth[layout]
    loses_contact = np.zeros(len(layout.padded_numbers), dtype=bool)
    for mesh, check in generated.checks.items():
        if layout in mesh.layouts:
            loses_contact[layout.padded_index(layout.nearest_tooth(np.array(check.lost_at)))] = True
    masks = {
        "undercut": teeth.surface.undercut_depth.max(axis=1) > 0,
        "shortened": layout.rack.addendum - teeth.tips.height[REAL_TEETH] > layout.tolerance,
        "out of contact": loses_contact[REAL_TEETH],
    }
    return {weakness: _tooth_numbers(layout, mask) for weakness, mask in masks.items()}


def _worst_mesh_check(stage: SolvedStage, generated: GeneratedTeeth) -> MeshCheck:
    """Return one check with the worst values from all the meshes of a stage."""
    return combine_checks([generated.checks[mesh] for mesh in stage.meshes])


def _tooth_numbers(layout: Layout, mask: Array) -> tuple[int, ...]:
    """Return the numbers, from 1 and over the whole gear, of the teeth that a mask over one repeat selects."""
    return tuple((np.flatnonzero(layout.tile_to_all_teeth(mask)) + 1).tolist())


def _tooth_finding(code: str, layout: Layout, mask: Array, remedies: Remedies, **facts: Any) -> Finding:
    """Return a finding about those teeth of a gear that a mask over one repeat selects."""
    numbers = _tooth_numbers(layout, mask)
    return replace(
        Finding.from_facts(code, remedies, which=describe_teeth(layout.name, numbers, layout.tooth_count), **facts),
        teeth=numbers,
    )


def _reading_findings(stage: SolvedStage) -> tuple[Finding, ...]:
    """Return the findings about what may have been misread in the pitch curve's table or drawing.

    Doubts about its unit of length are left out if the module or the centre distance sets the size anyway.
    """
    if (reading := stage.shape.reading) is None:
        return ()
    is_sized = stage.description.normal_module or stage.description.center_distance
    return reading.findings + (() if is_sized else reading.size_findings)


def _interference_findings(stage: SolvedStage, generated: GeneratedTeeth) -> Iterator[Finding]:
    """Yield a finding if the mate of an existing gear cuts into its drawn outline by more than the drawing's error."""
    if stage.shape.existing_gear and not stage.input.shared_gear_name:
        depth = interference_depth(stage, generated.bands[stage.mate.layout])
        if depth > max(
            2 * stage.shape.existing_gear.flank_error * stage.transmission.curve.scale,
            _INTERFERENCE_TOLERANCE * stage.tooling.module,
        ):
            more_backlash = [
                {"backlash": round_up(stage.description.backlash + factor * depth, 2)} for factor in (2.4, 4)
            ]
            yield Finding.from_facts("mate-hits-drawn", [more_backlash], depth=depth)


def _contact_findings(mesh: Mesh, check: MeshCheck) -> Iterator[Finding]:
    """Yield one finding if the contact ratio falls below 1, or else if the drive flanks part."""
    is_contact_lost = check.standoff > CONTACT_LOSS_TOLERANCES * mesh.tolerance
    separation = (check.standoff, check.transmission_error, mesh.mate_joint.unit) if is_contact_lost else None
    if (min_contact_ratio := check.contact_ratio[0]) < 1:
        overlap_ratio = 0.0 if mesh.driver.trace.has_point_contact else mesh.overlap_ratio
        yield Finding.from_facts(
            "low-contact-ratio", ratio=min_contact_ratio, overlap=overlap_ratio, parting=separation
        )
    elif is_contact_lost:
        yield Finding.from_facts("contact-lost", parting=separation)


def _motion_findings(stage: SolvedStage, first_stage: SolvedStage) -> Iterator[Finding]:
    """Yield findings for a high speed range and for a high operating pressure angle."""
    min_ratio, max_ratio = stage.transmission.ratio_range
    if max_ratio / min_ratio > limits.HIGH_SPEED_RANGE * (1 + 1e-6):
        yield Finding.from_facts("speed-range", range=max_ratio / min_ratio, limit=limits.HIGH_SPEED_RANGE)
    if (angle := stage.operating_pressure_angle) > limits.HIGH_OPERATING_PRESSURE_ANGLE:
        remedies = first_stage.description.curve.rounder_remedies()
        yield Finding.from_facts("steep", remedies, angle=angle, limit=limits.HIGH_OPERATING_PRESSURE_ANGLE)


def _undercut_findings(teeth: Teeth, first_stage: SolvedStage) -> Iterator[Finding]:
    """Yield one finding for all the undercut teeth of a gear, if it has any."""
    depths = teeth.surface.undercut_depth  # (tooth, flank), in mm
    if depths.max() > 0:
        yield _tooth_finding(
            "undercut", teeth.layout, depths.max(axis=1) > 0, _undercut_remedies(first_stage), depth=depths.max()
        )


def _finer_teeth_changes(first_stage: SolvedStage, min_factor: float = 1.0) -> list[Changes]:
    """Return changes that give a plane more teeth, starting at about `min_factor` times as many.

    There are none for a drawing that was rounded or fitted, since finer teeth would only let it bend more sharply.
    """
    if any(finding.code in ("corners-rounded", "outline-fitted") for finding in first_stage.shape.findings):
        return []
    return more_teeth_changes(first_stage.description, first_stage, min_factor)


def _undercut_remedies(first_stage: SolvedStage) -> Remedies:
    """Return the remedies for undercut: more teeth, and a larger pressure angle or another change to the cutter.

    They start from the classic estimate, which applies the undercut limit of a round gear to the smallest radius of
    curvature. For an involute rack, the largest module that this allows grows with sin²α.
    """
    cutter = first_stage.description.cutter
    module_excess = 1.0  # the module over the largest that the estimate allows, and at least 1
    for member in first_stage.members:
        if (max_curvature := member.layout.centrode.curvature_range[1]) > 1e-9:
            module_excess = max(
                module_excess,
                member.cutter_setup.module
                / (cutter.max_module_without_undercut(member.cutter_setup, 1 / max_curvature) or math.inf),
            )
    finer_teeth = _finer_teeth_changes(first_stage, min_factor=0.9 * module_excess)
    if not isinstance(cutter, InvoluteRack):
        return [finer_teeth, *cutter.remedies()]
    drive_angle, coast_angle = cutter.pressure_angles(first_stage.driver.cutter_setup)
    needed_angle = math.degrees(
        math.asin(min(math.sin(math.radians(min(drive_angle, coast_angle))) * math.sqrt(module_excess), 1))
    )
    angles = [
        angle for angle in (math.floor(needed_angle) + 1, math.floor(needed_angle) + 4) if angle <= _MAX_PRESSURE_ANGLE
    ]
    # If nothing else is left to try, a smaller angle may still do, since the estimate errs on the safe side.
    fallback_angle = _MAX_PRESSURE_ANGLE - 2
    if not finer_teeth and not angles and fallback_angle > min(drive_angle, coast_angle):
        angles = [fallback_angle]
    # On asymmetric teeth, a flank whose pressure angle is already larger keeps it.
    key_values = [
        angle if angle >= max(drive_angle, coast_angle) else [max(drive_angle, angle), max(coast_angle, angle)]
        for angle in angles
    ]
    return [[{"cutter.pressure_angle": value} for value in key_values], finer_teeth]


def _tip_findings(teeth: Teeth, first_stage: SolvedStage) -> Iterator[Finding]:
    """Yield a finding each for a gear's pointed, thin and shortened tips. A pointed tip counts only as pointed."""
    layout = teeth.layout
    height = teeth.tips.height[REAL_TEETH]
    land = teeth.tips.land[REAL_TEETH]
    is_pointed = teeth.tips.is_pointed[REAL_TEETH]
    height_loss = layout.rack.addendum - height
    if is_pointed.any():
        yield _tooth_finding(
            "pointed-tips", layout, is_pointed, _thin_tip_remedies(first_stage), short=height_loss[is_pointed].max()
        )
    if (is_thin := (land < limits.THIN_TIP * layout.rack.module) & ~is_pointed).any():
        yield _tooth_finding(
            "thin-tips", layout, is_thin, _thin_tip_remedies(first_stage), land=land.min(), limit=limits.THIN_TIP
        )
    if (is_short := (height_loss > layout.tolerance) & ~is_pointed).any():
        yield _tooth_finding(
            "shortened-tips", layout, is_short, [_finer_teeth_changes(first_stage)], short=height_loss[is_short].max()
        )


def _thin_tip_remedies(first_stage: SolvedStage) -> Remedies:
    """Return the remedies for thin or pointed tips: less profile shift, a smaller addendum, and more teeth."""
    description = first_stage.description
    addendum = getattr(first_stage.description.cutter, "addendum", 1.0)
    return [
        [
            {"shift": round(fraction * description.shift, 2) + 0.0}
            for fraction in (0.5, 0)
            if isinstance(description.shift, float) and description.shift
        ],
        [{"cutter.addendum": round_down(fraction * addendum, 2)} for fraction in (0.9, 0.8)],
        _finer_teeth_changes(first_stage),
    ]
