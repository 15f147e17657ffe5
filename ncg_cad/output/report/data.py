"""The report as plain data that can be written as JSON. docs/report.md lists its keys, which must not change."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.machine.arm_tip import carrier_report
from ncg_cad.mechanism.machine.balance import counterweight
from ncg_cad.mechanism.machine.displacement import displacement, why_no_displacement
from ncg_cad.mechanism.machine.existing_gear import existing_gear_report
from ncg_cad.mechanism.machine.identical_gears import have_same_teeth
from ncg_cad.mechanism.machine.machine import CheckedStage, Component, Machine
from ncg_cad.mechanism.machine.part import Part, undercuts
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.machine.swept_space import swept_box, swept_radius
from ncg_cad.mechanism.machine.task_result import TaskResult
from ncg_cad.mechanism.solved.stage import RunningConditions, SolvedStage
from ncg_cad.parts.body.mass import MassProperties
from ncg_cad.reading.report import ReadingReport
from ncg_cad.teeth.cutters import Cutter
from ncg_cad.teeth.row import REAL_TEETH


def machine_report(machine: Machine, extra_findings: Sequence[Finding] = ()) -> dict[str, Any]:
    """Return the report on a machine, without the rating of any load. Every command adds its results to this.

    `extra_findings` are those that a command has made, in addition to the machine's.
    """
    masses = machine.map_parts(lambda part: part.mass_properties(machine.options.density_of(part.body)))
    return {
        "ok": True,
        "name": machine.options.name,
        **finding_entries(_gravest_first(machine.findings, extra_findings)),
        "advice": [advice.entry() for advice in machine.advice],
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
    """Return the report's `task`, `carrier` and `plates`, each only if the design has such a thing."""
    entries: dict[str, Any] = {"task": _task_entry(machine.task_result)} if machine.task_result else {}
    if machine.options.carrier:
        entries["carrier"] = carrier_report(machine.mechanism)
    if machine.plates:
        entries["plates"] = [_plate_entry(plate, machine) for plate in machine.plates]
    return entries


def _plate_entry(placed: PlacedPlate, machine: Machine) -> dict[str, Any]:
    """Return one item of the report's `plates`. Only round holes are listed, as [x, y, diameter] in the plate."""
    origin = complex(placed.pose(machine.chain.input_angle(None)).translation)
    circles = filter(None, (hole.as_circle for hole in placed.plate.holes))
    return {
        "name": placed.name,
        "thickness": placed.plate.thickness,
        "position": [origin.real, origin.imag, placed.z],
        "holes": [[center.real, center.imag, 2 * radius] for center, radius in circles],
        "mass": machine.mass_of(placed).mass,
    }


def finding_entries(findings: Sequence[Finding]) -> dict[str, Any]:
    """Return the report's `warnings` and `findings`, which hold the same findings as sentences and as data."""
    return {"warnings": list(map(str, findings)), "findings": [finding.entry() for finding in findings]}


def _stage_entry(stage: CheckedStage, running: RunningConditions) -> dict[str, Any]:
    """Return one item of the report's `stages`, with its geometry and what the check of its mesh measured."""
    solved = stage.solved
    check = stage.check
    parts = [gear.part for gear in stage.gears]
    plane_description = solved.tooling.stage  # An idler takes these keys from the first stage of its plane.
    shape = solved.shape
    scale = solved.transmission.curve.scale
    distance_tolerance = solved.center_distance_tolerance(check)
    meshing_gears = dict.fromkeys(gear for mesh in stage.meshes for gear in mesh.gears)
    return (
        {
            "gears": [gear.name for gear in stage.gears],
            "driven_by": solved.description.driven_by,
            "phase": solved.description.phase,
            "pitch": plane_description.curve.kind,
            "cutter": plane_description.cutter.kind,
            "trace": plane_description.trace.kind,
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
            "tolerance": plane_description.tolerance,
            "shift": [part.member.cutter_setup.shift / solved.tooling.module + 0.0 for part in parts],
            "distance_tolerance": distance_tolerance and list(distance_tolerance),
            "distance_error": distance_tolerance and [check.error_per_mm * distance for distance in distance_tolerance],
            "undercut": [
                {"gear": gear.number, **asdict(undercut)}
                for gear in meshing_gears
                for undercut in undercuts(gear.part.teeth)
            ],
            "largest_module": [_largest_module(part, plane_description.cutter) for part in parts],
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
        | _displacement_entries(solved, parts)
        | solved.report_values(check, running)
        | existing_gear_report(stage)
    )


def _displacement_entries(solved: SolvedStage, parts: list[Part]) -> dict[str, float | None]:
    """Return a stage's `displacement` and `flow_ripple`, which are None if its gears cannot seal a case."""
    volume, ripple = (None, None) if why_no_displacement(solved, parts) else displacement(solved, parts)
    return {"displacement": volume, "flow_ripple": ripple}


def _task_entry(task_result: TaskResult) -> dict[str, Any]:
    """Return the report's `task`, which says how well the train does it, and how any file of it was read."""
    reading = task_result.target.reading
    return task_result.report_values() | {"read": reading and _reading_entry(reading, 1.0)}


def _gravest_first(machine_findings: Sequence[Finding], extra_findings: Sequence[Finding]) -> list[Finding]:
    """Return both sets of findings as one list: any loss of contact, then the grave extra findings, then the rest."""
    contact_findings = [finding for finding in machine_findings if finding.code in CONTACT_FINDING_CODES]
    grave_findings = [finding for finding in extra_findings if finding.is_grave]
    return list(dict.fromkeys([*contact_findings, *grave_findings, *machine_findings, *extra_findings]))


def _largest_module(part: Part, cutter: Cutter) -> float | None:
    """Return the classic estimate of the largest module that gives no undercut, in mm, or None if it sets no limit.

    The estimate applies the pitch curve's smallest convex radius of curvature to every tooth.
    """
    max_curvature = part.layout.centrode.curvature_range[1]
    return (
        cutter.max_module_without_undercut(part.member.cutter_setup, 1 / max_curvature)
        if max_curvature > 1e-9
        else None
    )


def _min_curvature_radius(part: Part) -> float | None:
    """Return the pitch curve's smallest radius of curvature in mm, convex or concave, or None if it is straight."""
    max_curvature = max(map(abs, part.layout.centrode.curvature_range))
    return 1 / max_curvature if max_curvature > 1e-9 else None


def _reading_entry(reading: ReadingReport, scale: float) -> dict[str, Any]:
    """Return the report's `read`, which says how a table or a drawing was read, and by what factor it was scaled."""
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


def _gear_entry(gear: Component, mass_properties: MassProperties, machine: Machine) -> dict[str, Any]:
    """Return one item of the report's `gears`. Its position is that at the default input angle."""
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
        "volume": mass_properties.volume,
        "mass": mass_properties.mass,
        "center_of_mass": list(mass_properties.centre),
        "inertia": mass_properties.inertia,
        "counterweight": weight and {"mass": weight.mass, "at": [weight.position.real, weight.position.imag]},
    }
