"""The report as plain data. docs/commands.md lists its keys, which are a promise."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.machine.arm_tip import carrier_report
from ncg_cad.mechanism.machine.balance import counterweight
from ncg_cad.mechanism.machine.existing_gear import existing_gear_report
from ncg_cad.mechanism.machine.identical_gears import have_same_teeth
from ncg_cad.mechanism.machine.machine import CheckedStage, Component, Machine
from ncg_cad.mechanism.machine.part import Part, undercuts
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.machine.swept_space import swept_box, swept_radius
from ncg_cad.mechanism.machine.task_result import TaskResult
from ncg_cad.mechanism.solved.stage import RunningConditions
from ncg_cad.parts.body.mass import MassProperties
from ncg_cad.reading.report import ReadingReport
from ncg_cad.teeth.cutters import Cutter
from ncg_cad.teeth.row import REAL_TEETH


def machine_report(machine: Machine, more: Sequence[Finding] = ()) -> dict[str, Any]:
    """`more` is what a command has found. If it is grave, it comes before all but a loss of contact."""
    masses = machine.map_parts(lambda part: part.mass_properties(machine.options.density_of(part.body)))
    return {
        "ok": True,
        "name": machine.options.name,
        **finding_entries(_gravest_first(machine.findings, more)),
        "advice": [way.entry() for way in machine.advice],
        "ratio": [end if math.isfinite(end) else None for end in machine.mechanism.ratio_range],
        "cycle": list(machine.mechanism.cycle),
        "size": swept_box(machine),
        "mass": sum(machine.mass_of(placed).mass for placed in machine.parts),
        "stages": [
            _stage_entry(stage, machine.mechanism.running_conditions(k)) for k, stage in enumerate(machine.stages)
        ],
        "gears": [_gear_entry(gear, masses[gear.name], machine) for gear in machine.components],
    } | _optional_entries(machine)


def _optional_entries(machine: Machine) -> dict[str, Any]:
    """The keys that only some designs have."""
    found: dict[str, Any] = {"task": _task_entry(machine.task_result)} if machine.task_result else {}
    if machine.options.carrier:
        found["carrier"] = carrier_report(machine.mechanism)
    if machine.plates:
        found["plates"] = [_plate_entry(own, machine) for own in machine.plates]
    return found


def _plate_entry(placed: PlacedPlate, machine: Machine) -> dict[str, Any]:
    origin = complex(placed.pose(machine.chain.input_angle(None)).translation)
    circles = filter(None, (hole.as_circle for hole in placed.plate.holes))
    return {
        "name": placed.name,
        "thickness": placed.plate.thickness,
        "position": [origin.real, origin.imag, placed.z],
        "holes": [[centre.real, centre.imag, 2 * radius] for centre, radius in circles],
        "mass": machine.mass_of(placed).mass,
    }


def finding_entries(findings: Sequence[Finding]) -> dict[str, Any]:
    """The keys that hold some findings."""
    return {"warnings": list(map(str, findings)), "findings": [finding.entry() for finding in findings]}


def _stage_entry(stage: CheckedStage, running: RunningConditions) -> dict[str, Any]:
    solved = stage.solved
    check = stage.check
    parts = [gear.part for gear in stage.gears]
    given = solved.tooling.stage
    shape = solved.shape
    scale = solved.transmission.curve.scale
    room = solved.center_distance_tolerance(check)
    every_gear = dict.fromkeys(gear for mesh in stage.meshes for gear in mesh.gears)
    return (
        {
            "gears": [gear.name for gear in stage.gears],
            "driven_by": solved.description.driven_by,
            "phase": solved.description.phase,
            "pitch": given.curve.kind,
            "cutter": given.cutter.kind,
            "trace": given.trace.kind,
            "center_distance": solved.center_distance,
            "module": solved.tooling.module,
            "teeth": list(solved.teeth),
            "ratio": list(solved.transmission.ratio_range),
            "pressure_angle": [float(angle) for angle in solved.pressure_angles],
            "operating_pressure_angle": solved.operating_pressure_angle,
            "contact_ratio": list(check.contact_ratio),
            "overlap_ratio": solved.meshes[0].overlap_ratio,
            "penetration": check.penetration,
            "backlash": list(check.backlash),
            "backlash_angle": list(check.backlash_angle),
            "transmission_error": check.transmission_error,
            "standoff": check.standoff,
            "tolerance": given.tolerance,
            "shift": [part.member.cutter_setup.shift / solved.tooling.module + 0.0 for part in parts],
            "distance_tolerance": room and list(room),
            "distance_error": room and [check.error_per_mm * distance for distance in room],
            "undercut": [
                {"gear": gear.number, **asdict(flank)} for gear in every_gear for flank in undercuts(gear.part.teeth)
            ],
            "largest_module": [_largest_module(part, given.cutter) for part in parts],
            "least_radius": [_min_curvature_radius(part) for part in parts],
            "tip_thickness": [
                None if part.layout.rack.has_whole_arches else float(part.teeth.tips.land[REAL_TEETH].min())
                for part in parts
            ],
            "same_teeth": have_same_teeth(*parts),
            "curve_moved": float(shape.max_deviation * scale),
            "likeness": shape.overlap_fraction,
            "pivot": shape.pivot,
            "read": shape.reading and _reading_entry(shape.reading, scale),
        }
        | solved.report_values(check, running)
        | existing_gear_report(stage)
    )


def _task_entry(outcome: TaskResult) -> dict[str, Any]:
    reading = outcome.target.reading
    return outcome.report_values() | {"read": reading and _reading_entry(reading, 1.0)}


def _gravest_first(own: Sequence[Finding], more: Sequence[Finding]) -> list[Finding]:
    lost = [finding for finding in own if finding.code in CONTACT_FINDING_CODES]
    grave = [finding for finding in more if finding.is_grave]
    return list(dict.fromkeys([*lost, *grave, *own, *more]))


def _largest_module(part: Part, cutter: Cutter) -> float | None:
    """The classic estimate, from the tightest convex bend; None if it sets no limit."""
    sharpest = part.layout.centrode.curvature_range[1]
    return cutter.max_module_without_undercut(part.member.cutter_setup, 1 / sharpest) if sharpest > 1e-9 else None


def _min_curvature_radius(part: Part) -> float | None:
    sharpest = max(map(abs, part.layout.centrode.curvature_range))
    return 1 / sharpest if sharpest > 1e-9 else None


def _reading_entry(reading: ReadingReport, scale: float) -> dict[str, Any]:
    return {
        "source": reading.source,
        "found": reading.description,
        "size": reading.size and list(reading.size),
        "unit": reading.unit or None,
        "unit_reason": reading.unit_reason or None,
        "scale": float(scale) if reading.unit else None,
        "passed_over": list(reading.ignored),
        "mended": list(reading.repairs),
    }


def _gear_entry(gear: Component, mass: MassProperties, machine: Machine) -> dict[str, Any]:
    part = gear.part
    weight = counterweight(gear.part, machine.options.density_of(gear.part.body))
    origin = complex(gear.pose(machine.chain.input_angle(None)).translation)
    return {
        "name": gear.name,
        "teeth": part.layout.tooth_count,
        "width": part.width,
        "position": [origin.real, origin.imag, gear.z],
        "swept_radius": swept_radius(part),
        "bore": part.body.bore,
        "key_angle": (part.body.key_angle or 0.0) if part.body.fixes_shaft_angle else None,
        "material": machine.options.material_name(part.body),
        "volume": mass.volume,
        "mass": mass.mass,
        "center_of_mass": list(mass.centre),
        "inertia": mass.inertia,
        "counterweight": weight and {"mass": weight.mass, "at": [weight.position.real, weight.position.imag]},
    }
