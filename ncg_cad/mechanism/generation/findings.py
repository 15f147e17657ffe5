"""What a user must be told about a stage that can be built, with ideas for ending each weakness."""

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

_INTERFERENCE_TOLERANCE = (
    0.003  # modules by which a mate may cut into a drawn outline, whose chords are about so far off
)
_MAX_PRESSURE_ANGLE = 30  # degrees: beyond it the rack's tooth has no room for a fillet


def grave_findings(stage: SolvedStage, generated: GeneratedTeeth) -> list[Finding]:
    """The findings that say that the stage may not give the motion that was asked for."""
    return [
        *_contact_findings(stage.meshes[0], _worst_mesh_check(stage, generated)),
        *_reading_findings(stage),
        *stage.shape.findings,
        *_interference_findings(stage, generated),
    ]


def minor_findings(
    stage: SolvedStage, lead: SolvedStage, generated: GeneratedTeeth, running: RunningConditions
) -> list[Finding]:
    """Of the stage's motion and teeth. Their ideas are for the keys of `lead`, the first stage of its plane."""
    found = [] if stage.input.shared_gear_name else list(stage.description.cutter.findings(stage.driver.cutter_setup))
    for finding in stage.findings(_worst_mesh_check(stage, generated), running):
        is_for_finer_teeth = finding.code == "step-too-low"
        found.append(replace(finding, remedies=[_finer_teeth_changes(lead)]) if is_for_finer_teeth else finding)
    found += _motion_findings(stage, lead)
    is_fitted = any(own.code == "outline-fitted" for own in lead.shape.findings)
    for member in dict.fromkeys(seat.member for seat in stage.mounts):
        teeth = generated.teeth[member.layout]
        for finding in (
            *_undercut_findings(teeth, lead),
            *_tip_findings(teeth, lead),
            *thin_wall_findings(member, stage, lead),
        ):
            # A fit bends as sharply as its teeth allow, so it would use up whatever room a change made.
            ideas = [] if is_fitted and finding.code == "undercut" else finding.remedies
            found.append(replace(finding, member_index=stage.members.index(member), remedies=ideas))
    return found


def unbalance_findings(stage: SolvedStage, parts: Mapping[Member, Part], options: TrainOptions) -> Iterator[Finding]:
    for member in dict.fromkeys(seat.member for seat in stage.mounts):
        if weight := counterweight(parts[member], options.density_of(member.body)):
            place = {"x": weight.position.real, "y": round(weight.position.imag, 2) + 0.0}
            facts = {"name": member.layout.name, "offset": weight.offset, "grams": 1000 * weight.mass, **place}
            yield Finding("unbalanced", facts, member_index=stage.members.index(member))


def flagged_teeth(layout: Layout, generated: GeneratedTeeth) -> dict[str, tuple[int, ...]]:
    """The numbers of a gear's teeth that have each weakness."""
    teeth = generated.teeth[layout]
    apart = np.zeros(len(layout.padded_numbers), dtype=bool)
    for mesh, check in generated.checks.items():
        if layout in mesh.layouts:
            apart[layout.padded_index(layout.nearest_tooth(np.array(check.lost_at)))] = True
    masks = {
        "undercut": teeth.surface.undercut_depth.max(axis=1) > 0,
        "shortened": layout.rack.addendum - teeth.tips.height[REAL_TEETH] > layout.tolerance,
        "out of contact": apart[REAL_TEETH],
    }
    return {name: _tooth_numbers(layout, mask) for name, mask in masks.items()}


def _worst_mesh_check(stage: SolvedStage, generated: GeneratedTeeth) -> MeshCheck:
    return combine_checks([generated.checks[mesh] for mesh in stage.meshes])


def _tooth_numbers(layout: Layout, mask: Array) -> tuple[int, ...]:
    """Of the teeth of the whole gear, from a mask over one repeat."""
    return tuple((np.flatnonzero(layout.tile_to_all_teeth(mask)) + 1).tolist())


def _tooth_finding(code: str, layout: Layout, mask: Array, ideas: Remedies, **facts: Any) -> Finding:
    numbers = _tooth_numbers(layout, mask)
    return replace(
        Finding.from_facts(code, ideas, which=describe_teeth(layout.name, numbers, layout.tooth_count), **facts),
        teeth=numbers,
    )


def _reading_findings(stage: SolvedStage) -> tuple[Finding, ...]:
    """What may have been misread. A doubtful unit does no harm if a key sets the size."""
    if (reading := stage.shape.reading) is None:
        return ()
    is_sized = stage.description.normal_module or stage.description.center_distance
    return reading.findings + (() if is_sized else reading.size_findings)


def _interference_findings(stage: SolvedStage, generated: GeneratedTeeth) -> Iterator[Finding]:
    if stage.shape.drawn_flanks is not None and not stage.input.shared_gear_name:
        depth = interference_depth(stage, generated.bands[stage.mate.layout])
        if depth > max(
            2 * stage.shape.flank_noise * stage.transmission.curve.scale, _INTERFERENCE_TOLERANCE * stage.tooling.module
        ):
            wider = [{"backlash": round_up(stage.description.backlash + factor * depth, 2)} for factor in (2.4, 4)]
            yield Finding.from_facts("mate-hits-drawn", [wider], depth=depth)


def _contact_findings(mesh: Mesh, check: MeshCheck) -> Iterator[Finding]:
    is_lost = check.standoff > CONTACT_LOSS_TOLERANCES * mesh.tolerance
    parting = (check.standoff, check.transmission_error, mesh.mate_joint.unit) if is_lost else None
    if (least := check.contact_ratio[0]) < 1:
        overlap = 0.0 if mesh.driver.trace.has_point_contact else mesh.overlap_ratio
        yield Finding.from_facts("low-contact-ratio", ratio=least, overlap=overlap, parting=parting)
    elif is_lost:
        yield Finding.from_facts("contact-lost", parting=parting)


def _motion_findings(stage: SolvedStage, lead: SolvedStage) -> Iterator[Finding]:
    low, high = stage.transmission.ratio_range
    if high / low > limits.HIGH_SPEED_RANGE * (1 + 1e-6):
        yield Finding.from_facts("speed-range", range=high / low, limit=limits.HIGH_SPEED_RANGE)
    if (angle := stage.operating_pressure_angle) > limits.HIGH_OPERATING_PRESSURE_ANGLE:
        ideas = lead.description.curve.rounder_remedies()
        yield Finding.from_facts("steep", ideas, angle=angle, limit=limits.HIGH_OPERATING_PRESSURE_ANGLE)


def _undercut_findings(teeth: Teeth, lead: SolvedStage) -> Iterator[Finding]:
    depths = teeth.surface.undercut_depth
    if depths.max() > 0:
        yield _tooth_finding(
            "undercut", teeth.layout, depths.max(axis=1) > 0, _undercut_remedies(lead), depth=depths.max()
        )


def _finer_teeth_changes(lead: SolvedStage, at_least: float = 1.0) -> list[Changes]:
    """More teeth. They are no use on a drawing that is rounded or fitted, which is then allowed sharper bends."""
    if any(finding.code in ("corners-rounded", "outline-fitted") for finding in lead.shape.findings):
        return []
    return more_teeth_changes(lead.description, lead, at_least)


def _undercut_remedies(lead: SolvedStage) -> Remedies:
    """A larger pressure angle, and more teeth, from about what the classic estimate asks for."""
    cutter, excess = lead.description.cutter, 1.0  # of the module, over the largest that the estimate allows
    for member in lead.members:
        if (sharpest := member.layout.centrode.curvature_range[1]) > 1e-9:
            excess = max(
                excess,
                member.cutter_setup.module
                / (cutter.max_module_without_undercut(member.cutter_setup, 1 / sharpest) or math.inf),
            )
    finer = _finer_teeth_changes(lead, at_least=0.9 * excess)
    if not isinstance(cutter, InvoluteRack):
        return [finer, *cutter.remedies()]
    drive, coast = cutter.pressure_angles(lead.driver.cutter_setup)
    needed = math.degrees(math.asin(min(math.sin(math.radians(min(drive, coast))) * math.sqrt(excess), 1)))
    angles = [angle for angle in (math.floor(needed) + 1, math.floor(needed) + 4) if angle <= _MAX_PRESSURE_ANGLE]
    if not finer:  # the estimate errs on the safe side, and nothing else is left to try
        angles = angles or [angle for angle in [_MAX_PRESSURE_ANGLE - 2] if angle > min(drive, coast)]
    steeper = [angle if angle >= max(drive, coast) else [max(drive, angle), max(coast, angle)] for angle in angles]
    return [[{"cutter.pressure_angle": angle} for angle in steeper], finer]


def _tip_findings(teeth: Teeth, lead: SolvedStage) -> Iterator[Finding]:
    layout = teeth.layout
    height = teeth.tips.height[REAL_TEETH]
    land = teeth.tips.land[REAL_TEETH]
    pointed = teeth.tips.is_pointed[REAL_TEETH]
    loss = layout.rack.addendum - height
    if pointed.any():
        yield _tooth_finding("pointed-tips", layout, pointed, _thin_tip_remedies(lead), short=loss[pointed].max())
    if (thin := (land < limits.THIN_TIP * layout.rack.module) & ~pointed).any():
        yield _tooth_finding(
            "thin-tips", layout, thin, _thin_tip_remedies(lead), land=land.min(), limit=limits.THIN_TIP
        )
    if (short := (loss > layout.tolerance) & ~pointed).any():
        yield _tooth_finding("shortened-tips", layout, short, [_finer_teeth_changes(lead)], short=loss[short].max())


def _thin_tip_remedies(lead: SolvedStage) -> Remedies:
    stage = lead.description
    addendum = getattr(lead.description.cutter, "addendum", 1.0)
    return [
        [
            {"shift": round(share * stage.shift, 2) + 0.0}
            for share in (0.5, 0)
            if isinstance(stage.shift, float) and stage.shift
        ],
        [{"cutter.addendum": round_down(share * addendum, 2)} for share in (0.9, 0.8)],
        _finer_teeth_changes(lead),
    ]
