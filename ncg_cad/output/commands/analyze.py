"""The report, tables and page of the mesh analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.output.formats.tables import columns_csv
from ncg_cad.output.report.data import machine_report

from .tip_path import tip_path_files


def analysis_report(machine: Machine, meshings: Sequence[Meshing], more: Sequence[Finding] = ()) -> dict[str, Any]:
    data = machine_report(machine, more)
    for entry, own in zip(data["stages"], machine.group_by_stage(meshings), strict=True):
        first = own[0]
        entry["sliding"] = [first.worst_sliding[0], own[-1].worst_sliding[1]]
        entry["sliding_difference"] = max(float(meshing.sliding_difference.max()) for meshing in own)
        entry["working_length"] = [float(lengths.mean()) for lengths in first.working_length]
        if first.pitch_ellipse:
            entry["contact_ellipse"] = list(first.pitch_ellipse)
    return data


def analysis_files(
    machine: Machine, data: dict[str, Any], meshings: Sequence[Meshing], rating: Rating | None
) -> dict[str, bytes]:
    from ncg_cad.output.report.page import report_html

    files = {"report.html": report_html(machine, data, meshings, rating).encode(), "motion.csv": _motion_table(machine)}
    if rating:
        files |= _load_tables(rating)
    for mesh, meshing in zip(machine.meshes, meshings, strict=True):
        files[f"{mesh.label}-contact.csv"] = _contact_table(meshing)
        files[f"{mesh.label}-teeth.csv"] = _teeth_table(meshing)
    return files | tip_path_files(machine)


def _motion_table(machine: Machine) -> bytes:
    angle = machine.chain.display_angles(360)
    motion = machine.mechanism.motion(np.radians(angle))
    columns = {"input_angle": angle, "ratio": machine.mechanism.ratio(angle)}
    for k, (name, stage) in enumerate(zip(machine.output_names, machine.mechanism.stages, strict=True), 1):
        columns[f"{name}_{'travel' if stage.mate.slides else 'angle'}"] = motion.angle[k]
        columns |= {f"{name}_speed": motion.speed[k], f"{name}_acceleration": motion.acceleration[k]}
    if (outcome := machine.task_result) and outcome.target.path is None:
        movement = outcome.task.tool_movement(outcome.output_movement(np.radians(angle)))
        columns |= {f"{outcome.task.tool}_{name}": values for name, values in movement._asdict().items()}
    return columns_csv(columns)


def _load_tables(rating: Rating) -> dict[str, bytes]:
    machine = rating.machine
    reactions = rating.display_reactions(360)
    angle = np.degrees(reactions.phi)
    teeth = {f"{mesh.label}_force": own for mesh, own in zip(machine.meshes, reactions.tooth_forces, strict=True)}
    shafts = {f"{name}_force": own for name, own in reactions.shaft_forces.items()}
    return {
        "forces.csv": columns_csv({"input_angle": angle} | teeth),
        "shafts.csv": columns_csv({"input_angle": angle, "input_torque": reactions.input_torque} | shafts),
    }


def _contact_table(meshing: Meshing) -> bytes:
    columns = {
        "tooth": meshing.tooth[:, None],
        "driver_angle": meshing.angle,
        "x": meshing.path[..., 0],
        "y": meshing.path[..., 1],
        "operating_pressure_angle": meshing.operating_pressure_angle,
        "sliding_velocity": meshing.sliding_velocity,
        "sliding_driver": meshing.sliding[0],
        "sliding_mate": meshing.sliding[1],
        "sliding_difference": meshing.sliding_difference,
        "profile_curvature": meshing.profile_curvature,
        "trace_curvature": meshing.trace_curvature,
    }
    if meshing.contact_ellipse is not None:
        columns |= {"ellipse_long": meshing.contact_ellipse[0], "ellipse_short": meshing.contact_ellipse[1]}
    return columns_csv(columns)


def _teeth_table(meshing: Meshing) -> bytes:
    columns = {
        "tooth": meshing.tooth,
        "mate_tooth": meshing.mate_tooth,
        "contact_ratio": meshing.contact_ratio,
    }
    for k, role in enumerate(("driver", "mate")):
        columns |= {
            f"working_length_{role}": meshing.working_length[k],
            f"sliding_{role}": meshing.sliding[k].min(axis=1),
        }
    return columns_csv(columns)
