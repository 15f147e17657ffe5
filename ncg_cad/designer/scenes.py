"""A train as the data that the page draws. All but a task's tool and a carrier's parts comes from the public calls."""

import base64
from typing import Any

import numpy as np
import trimesh
from manifold3d import CrossSection

from ncg_cad.api.gear import Gear
from ncg_cad.api.jobs import train_job
from ncg_cad.api.load_rating import rated_load
from ncg_cad.api.train import Train
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.palette import gear_hex_color, to_hex_color
from ncg_cad.base.polylines import close_loop
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.mechanism.machine.arm_tip import ArmTip
from ncg_cad.mechanism.machine.machine import display_pieces
from ncg_cad.mechanism.machine.pieces import PlacedPiece
from ncg_cad.mechanism.machine.task_result import TaskResult
from ncg_cad.output.report.load_summary import load_rows
from ncg_cad.output.report.rows import format_range
from ncg_cad.output.report.summary import (
    carrier_rows,
    failures,
    is_strength_unrated,
    overview_rows,
    stage_rows,
    task_rows,
)

from .curve_handles import pitch_curve_handles
from .essentials import essential_values
from .graphs import compact_series, motion_graphs, motor_torque
from .task_handles import task_handle_entries
from .workspace import stage_tables

_MAX_POSES = 2880
_CHORD_IN_MODULES = 1 / 300  # modules
_CREASE_ANGLE = np.radians(28)


def sketch_scene(train: Train, tables: dict[str, Any]) -> dict[str, Any]:
    """All that needs no teeth: the pitch curves, their motion, and the handles."""
    stages = stage_tables(tables)
    angles = _pose_angles(train)
    parts = list(dict.fromkeys(train.gears.values()))
    poses = train.poses(angles)
    names = {gear: name for name, gear in reversed(train.gears.items())}
    curves = motion_graphs(train, angles)
    tool = _tool_and_carrier_pieces(train)
    mechanism = train_job(train).mechanism
    return {
        "tool": [_piece_entry(piece, angles) for piece in tool],
        "path": _tip_path(train, angles),
        "carried": train.carrier is not None,
        "cycle": list(train.cycle),
        "essentials": essential_values(train, tables),
        "grips": task_handle_entries(TaskResult.from_mechanism(mechanism)),
        "endless": mechanism.chain.is_endless,
        "parts": [
            {"pitch": _flat_coordinates(gear.pitch_curve(241)), "colour": gear_hex_color(k)}
            for k, gear in enumerate(parts)
        ],
        "gears": [
            {"name": name, "part": parts.index(gear), "poses": [compact_series(row) for row in poses[name]]}
            for name, gear in train.gears.items()
        ],
        "stages": [
            {
                "driver": stage.get("driven_by") or names[pair.driver],
                "mate": names[pair.mate],
                "graph": graph,
                "has_shafts": mate_kind(stage).has_center_distance,
                "handles": pitch_curve_handles(pair, stage),
            }
            for stage, pair, graph in zip(stages, train.pairs, curves, strict=True)
        ],
    }


def _pose_angles(train: Train) -> Array:
    start, end = train.cycle
    return np.linspace(start, end, min(max(round(end - start), 360), _MAX_POSES) + 1)


def _tool_and_carrier_pieces(train: Train) -> list[PlacedPiece]:
    """And a carrier's parts. Where those cannot be made, the check says why."""
    try:
        return display_pieces(train_job(train).mechanism)
    except DesignError:
        return []


def _tip_path(train: Train, angles: Array) -> dict[str, Any] | None:
    if (tip := ArmTip.from_mechanism(train_job(train).mechanism)) is None:
        return None
    asked = (
        np.empty(0, dtype=complex)
        if tip.target_path is None
        else close_loop(tip.target_path[:: 1 + len(tip.target_path) // 2000])
    )
    return {
        "traced": _flat_coordinates(to_xy(tip.position_at(np.radians(angles)))),
        "asked": _flat_coordinates(to_xy(asked)),
    }


def _piece_entry(piece: PlacedPiece, angles: Array) -> dict[str, Any]:
    turn, shift = piece.pose(np.radians(angles))
    return {
        "name": piece.name,
        "colour": to_hex_color(piece.color),
        "is_cover": piece.is_cover,
        "loops": [_flat_coordinates(to_xy(loop)) for loop in piece.loops],
        "in_view": _flat_coordinates(to_xy(piece.framing_points)),
        "poses": [compact_series(row) for row in (shift.real, shift.imag, np.array([piece.z]), np.degrees(turn))],
    }


def scene_with_teeth(train: Train, tables: dict[str, Any]) -> dict[str, Any]:
    """The sketch with its teeth. Raises DesignError if the train cannot work."""
    train.check()
    scene = sketch_scene(train, tables)
    chord = _CHORD_IN_MODULES * min(pair.module for pair in train.pairs)
    for part, gear in zip(scene["parts"], dict.fromkeys(train.gears.values()), strict=True):
        part["loops"] = {layer: list(map(_flat_coordinates, loops)) for layer, loops in gear.loops(chord).items()}
        part["weak"] = _weak_tooth_outlines(gear, chord)
    rating = rated_load(train_job(train)).rating
    return scene | ({"torque": motor_torque(rating, _pose_angles(train))} if rating else {})


def verdict_entries(report: dict[str, Any]) -> dict[str, Any]:
    """The page's verdict, from the report of a check."""
    stages = report["stages"]
    # How points were read is no news to one who has just dragged them.
    told = (
        stage | {"read": None} if stage["read"] and stage["read"]["source"] == "points" else stage for stage in stages
    )
    of_task = list(overview_rows(report))
    of_task += [(f"task: {label}", text) for label, text in task_rows(report["task"])] if "task" in report else []
    of_task += carrier_rows(report["carrier"]) if "carrier" in report else []
    of_task += load_rows(report) if "input_torque" in report else []
    return {
        "failures": failures(report),
        "unjudged": is_strength_unrated(report),
        "warnings": report["warnings"],
        "rows": [[*of_task, *(_ratio_row_as_speed(row, stage) for row in stage_rows(stage))] for stage in told],
        "life": next((text for label, text in of_task if label == "life"), None),
        "drawings": [
            stage["pivot"] and {"pivot": stage["pivot"], "scale": stage["read"]["scale"] or 1} for stage in stages
        ],
        "backwards": any(not stage["step"]["as_shown"] for stage in stages if "step" in stage),
    }


def _ratio_row_as_speed(row: tuple[str, str], stage: dict[str, Any]) -> tuple[str, str]:
    """The report's ratio is the inverse of the speed that the graph shows."""
    if row[0] != "ratio":
        return row
    whose = "planets go round at" if "planets" in stage else "mate turns at"
    return whose, f"{format_range([1 / end for end in reversed(stage['ratio'])])} times the driver's speed"


def _weak_tooth_outlines(gear: Gear, chord: float) -> dict[str, list[list[float]]]:
    weak = {name: numbers for name, numbers in gear.weak_teeth.items() if numbers}
    outlines = gear.tooth_outlines(chord) if weak else []
    return {name: [_flat_coordinates(outlines[number - 1]) for number in numbers] for name, numbers in weak.items()}


def solid_meshes(train: Train) -> list[dict[str, str]]:
    """The triangles of each of the sketch's parts, and then of its tool's. Vertices are doubled along creases."""
    chord = min(max(min(pair.module for pair in train.pairs) / 100, 1e-4), 1)
    found = []
    gears = (gear.mesh(chord) for gear in dict.fromkeys(train.gears.values()))
    meshes = [trimesh.Trimesh(own.vertices, own.triangles, process=False) for own in gears]
    for piece in _tool_and_carrier_pieces(train):
        prism = CrossSection([to_xy(loop) for loop in piece.loops]).extrude(piece.thickness).to_mesh()
        meshes.append(trimesh.Trimesh(prism.vert_properties, prism.tri_verts, process=False))
    for mesh in meshes:
        creases = mesh.vertices[mesh.face_adjacency_edges[mesh.face_adjacency_angles > _CREASE_ANGLE]]
        shaded = trimesh.graph.smooth_shade(mesh, angle=_CREASE_ANGLE, facet_minarea=None)
        arrays = {"vertices": shaded.vertices, "normals": shaded.vertex_normals, "edges": creases}
        found.append(
            {name: _base64_array(values, "<f4") for name, values in arrays.items()}
            | {"triangles": _base64_array(shaded.faces, "<u4")}
        )
    return found


def _base64_array(values: Array, kind: str) -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def _flat_coordinates(points: Array) -> list[float]:
    """x and y by turns."""
    return np.round(points, 4).ravel().tolist()
