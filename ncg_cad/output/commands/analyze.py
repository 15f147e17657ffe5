"""The output of `ncg analyze`: its report, its CSV tables and its HTML page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ncg_cad.analysis.flanks.meshing import Meshing
from ncg_cad.analysis.strength.forces.shaft_loads import shaft_loads
from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.output.formats.tables import columns_csv
from ncg_cad.output.report.data import machine_report

from .tip_path import tip_path_files


def analysis_report(
    machine: Machine, meshings: Sequence[Meshing], extra_findings: Sequence[Finding] = ()
) -> dict[str, Any]:
    """Return the machine's report, with each stage's specific sliding, working lengths and any contact ellipse added.

    `meshings` has the analysis of each of `machine.meshes`, in the same order.
    """
    report = machine_report(machine, extra_findings)
    for entry, stage_meshings in zip(report["stages"], machine.group_by_stage(meshings), strict=True):
        # A planetary stage has two meshes. Its driver is in the first, and its mate, the ring, is in the last.
        driver_meshing = stage_meshings[0]
        entry["sliding"] = [driver_meshing.worst_sliding[0], stage_meshings[-1].worst_sliding[1]]
        entry["sliding_difference"] = max(float(meshing.sliding_difference.max()) for meshing in stage_meshings)
        entry["working_length"] = [float(lengths.mean()) for lengths in driver_meshing.working_length]
        if driver_meshing.pitch_ellipse:
            entry["contact_ellipse"] = list(driver_meshing.pitch_ellipse)
    return report


def analysis_files(
    machine: Machine, report: dict[str, Any], meshings: Sequence[Meshing], rating: Rating | None
) -> dict[str, bytes]:
    """Return the HTML page and the CSV tables, by file name. Without a `rating` there are no tables of forces."""
    from ncg_cad.output.report.page import report_html

    files = {
        "report.html": report_html(machine, report, meshings, rating).encode(),
        "motion.csv": _motion_table(machine),
    }
    if rating:
        files |= _load_tables(rating)
    for mesh, meshing in zip(machine.meshes, meshings, strict=True):
        files[f"{mesh.label}-contact.csv"] = _contact_table(meshing)
        files[f"{mesh.label}-teeth.csv"] = _teeth_table(meshing)
    return files | tip_path_files(machine)


def _motion_table(machine: Machine) -> bytes:
    """Return a CSV table of the ratio, and the motion of each driven shaft, rack and tool, against the input angle."""
    degrees = machine.chain.display_angles(360)
    motion = machine.mechanism.motion(np.radians(degrees))
    columns = {"input_angle": degrees, "ratio": machine.mechanism.ratio(degrees)}
    for k, (name, stage) in enumerate(zip(machine.output_names, machine.mechanism.stages, strict=True), 1):
        columns[f"{name}_{'travel' if stage.mate.slides else 'angle'}"] = motion.angle[k]
        columns |= {f"{name}_speed": motion.speed[k], f"{name}_acceleration": motion.acceleration[k]}
    # A task that is to follow a path has its table in path.csv instead.
    if (task_result := machine.task_result) and task_result.target.path is None:
        movement = task_result.task.tool_movement(task_result.output_movement(np.radians(degrees)))
        columns |= {f"{task_result.task.tool}_{name}": values for name, values in movement._asdict().items()}
    return columns_csv(columns)


def _load_tables(rating: Rating) -> dict[str, bytes]:
    """Return the CSV files of the tooth forces, and of the input torque and the shaft forces, in N and N·m."""
    machine = rating.machine
    reactions = rating.display_reactions(360)
    degrees = np.degrees(reactions.phi)
    tooth_forces = {
        f"{mesh.label}_force": force for mesh, force in zip(machine.meshes, reactions.tooth_forces, strict=True)
    }
    shaft_forces = {f"{name}_force": force for name, force in reactions.shaft_forces.items()}
    for name, load in () if machine.chain.has_branches else shaft_loads(reactions).items():
        shaft_forces |= {f"{name}_{axis}": load.force[:, k] for k, axis in enumerate(("x", "y", "thrust"))}
        shaft_forces[f"{name}_torque"] = load.torque
        for gear in dict.fromkeys(force.gear for force in load.forces):
            forces = [force for force in load.forces if force.gear == gear]
            total = np.sum([force.force for force in forces], axis=0)
            shaft_forces |= {f"{gear}_{axis}": total[:, k] for k, axis in enumerate(("x", "y", "thrust"))}
            shaft_forces[f"{gear}_height"] = forces[0].point[:, 2]
    return {
        "forces.csv": columns_csv({"input_angle": degrees} | tooth_forces),
        "shafts.csv": columns_csv({"input_angle": degrees, "input_torque": reactions.input_torque} | shaft_forces),
    }


def _contact_table(meshing: Meshing) -> bytes:
    """Return a CSV table with a row for each sample along the path of contact of each of the driver's teeth."""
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
    """Return a CSV table with a row for each of the driver's teeth. Its specific sliding is the most negative value."""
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
