"""Scenes: a train as the JSON data that the page draws.

A sketch has only the pitch curves and their motion, and is quick to make. A full scene adds the checked teeth. The
gears come from the public API, while a task's tool and a carrier's parts come from the solved mechanism. Lengths are in
mm and angles are in degrees. A curve is a flat list of coordinates [x0, y0, x1, y1, ...].
"""

import base64
from contextlib import suppress
from typing import Any

import numpy as np
import trimesh
from manifold3d import CrossSection

from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.api.gear import Gear
from ncg_cad.api.jobs import train_job
from ncg_cad.api.load_rating import rated_load
from ncg_cad.api.train import Train
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.palette import gear_hex_color, to_hex_color
from ncg_cad.base.polylines import close_loop, outer_loop
from ncg_cad.kit.kit import Kit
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

from .edits.curve_handles import pitch_curve_handles
from .edits.measures import measured_values
from .edits.task_handles import task_handle_entries
from .graphs import compact_series, motion_graphs, motor_torque

_MAX_POSES = 2880  # the most steps into which a cycle is divided; the page interpolates between the poses
_CHORD_IN_MODULES = 1 / 300  # the largest distance of a drawn tooth from the true one
_CREASE_ANGLE = np.radians(28)  # in the 3D view, triangles that meet at a larger angle form a visible edge


def sketch_scene(train: Train, tables: dict[str, Any]) -> dict[str, Any]:
    """Return all that the page can draw before any teeth are made: the pitch curves, their motion and the handles.

    parts: the pitch curve and the colour of each distinct gear. Several gears, such as planets, may share a part.
    gears: each gear's name, the index of its part, and its poses, as four series (x, y, z, rotation) over the cycle.
    stages: the names of each stage's two gears, its motion graph, and the handles on its driver.
    tool, path, grips: the pieces of the tool and the carriers, the path of an arm's tip, and the task's handles.
    cycle, endless, carried: the range of input angles, whether the motion then repeats, and whether there is a carrier.
    essentials: the values of the main fields.
    """
    stages = stage_tables(tables)
    angles = _pose_angles(train)
    parts = list(dict.fromkeys(train.gears.values()))
    poses = train.poses(angles)
    first_name_of = {gear: name for name, gear in reversed(train.gears.items())}
    graphs = motion_graphs(train, angles)
    pieces = _tool_and_carrier_pieces(train)
    mechanism = train_job(train).mechanism
    return {
        "tool": [_piece_entry(piece, angles) for piece in pieces],
        "path": _tip_path(train, angles),
        "carried": train.carrier is not None,
        "cycle": list(train.cycle),
        "essentials": measured_values(train, tables),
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
                "driver": stage.get("driven_by") or first_name_of[pair.driver],
                "mate": first_name_of[pair.mate],
                "graph": graph,
                "has_shafts": mate_kind(stage).has_center_distance,
                "handles": pitch_curve_handles(pair, stage),
            }
            for stage, pair, graph in zip(stages, train.pairs, graphs, strict=True)
        ],
    }


def _pose_angles(train: Train) -> Array:
    """Return evenly spaced input angles over the cycle, in degrees. The step is 1°, within 360 to _MAX_POSES steps."""
    start, end = train.cycle
    return np.linspace(start, end, min(max(round(end - start), 360), _MAX_POSES) + 1)


def _tool_and_carrier_pieces(train: Train) -> list[PlacedPiece]:
    """Return the pieces of the carriers and the tool, or none if they cannot be made. The check then reports why."""
    try:
        return display_pieces(train_job(train).mechanism)
    except DesignError:
        return []


def _tip_path(train: Train, angles: Array) -> dict[str, Any] | None:
    """Return the path that an arm's tip has "traced" at these input angles, and the path that the task "asked" for.

    The latter is empty if the task is not a path. Return None if the train has no arm.
    """
    if (tip := ArmTip.from_mechanism(train_job(train).mechanism)) is None:
        return None
    target_path = (
        np.empty(0, dtype=complex)
        if tip.target_path is None
        else close_loop(tip.target_path[:: 1 + len(tip.target_path) // 2000])
    )
    return {
        "traced": _flat_coordinates(to_xy(tip.position_at(np.radians(angles)))),
        "asked": _flat_coordinates(to_xy(target_path)),
    }


def _piece_entry(piece: PlacedPiece, angles: Array) -> dict[str, Any]:
    """Return a piece of a tool or a carrier as the page's JSON, with its outline and its poses at these angles."""
    rotation, origin = piece.pose(np.radians(angles))
    return {
        "name": piece.name,
        "colour": to_hex_color(piece.color),
        "is_cover": piece.is_cover,
        "loops": [_flat_coordinates(to_xy(loop)) for loop in piece.loops],
        "in_view": _flat_coordinates(to_xy(piece.framing_points)),
        "poses": [compact_series(row) for row in (origin.real, origin.imag, np.array([piece.z]), np.degrees(rotation))],
    }


def scene_with_teeth(train: Train, tables: dict[str, Any]) -> dict[str, Any]:
    """Check the train, and return its sketch with each part's outlines and weak teeth, and any load's input torque.

    Raise DesignError if the train cannot be made or does not mesh.
    """
    train.check()
    scene = sketch_scene(train, tables)
    chord = _CHORD_IN_MODULES * min(pair.module for pair in train.pairs)
    for part, gear in zip(scene["parts"], dict.fromkeys(train.gears.values()), strict=True):
        part["loops"] = {layer: list(map(_flat_coordinates, loops)) for layer, loops in gear.loops(chord).items()}
        part["weak"] = _weak_tooth_outlines(gear, chord)
    rating = rated_load(train_job(train)).rating
    return scene | ({"torque": motor_torque(rating, _pose_angles(train))} if rating else {})


def verdict_entries(report: dict[str, Any]) -> dict[str, Any]:
    """Return the entries of a checked scene that come from the train's report.

    failures, warnings, life: the verdict's phrases in capitals, the warnings, and the text about the gears' life.
    unjudged: whether the design has a load for which the strength could not be rated.
    rows: for each stage, the (label, text) rows of the summary, beginning with those of the whole train.
    drawings: for each stage whose curve is an outline, its pivot and its scale, which a drag of the shaft needs.
    backwards: whether the animation must run towards falling angles, because a stepped pair is to be run that way.
    """
    stages = report["stages"]
    # The row on how a curve was read is left out for `points`, since the user has probably just dragged them.
    shown_stages = (
        stage | {"read": None} if stage["read"] and stage["read"]["source"] == "points" else stage for stage in stages
    )
    train_rows = list(overview_rows(report))
    if "task" in report:
        train_rows += [(f"task: {label}", text) for label, text in task_rows(report["task"])]
    if "carrier" in report:
        train_rows += carrier_rows(report["carrier"])
    if "input_torque" in report:
        train_rows += load_rows(report)
    return {
        "failures": failures(report),
        "unjudged": is_strength_unrated(report),
        "warnings": report["warnings"],
        "rows": [
            [*train_rows, *(_ratio_row_as_speed(row, stage) for row in stage_rows(stage))] for stage in shown_stages
        ],
        "life": next((text for label, text in train_rows if label == "life"), None),
        "drawings": [
            stage["pivot"] and {"pivot": stage["pivot"], "scale": stage["read"]["scale"] or 1} for stage in stages
        ],
        "backwards": any(not stage["step"]["as_shown"] for stage in stages if "step" in stage),
    }


def _ratio_row_as_speed(row: tuple[str, str], stage: dict[str, Any]) -> tuple[str, str]:
    """Restate the summary's "ratio" row as its inverse, the speed that the graph shows. Other rows are unchanged."""
    if row[0] != "ratio":
        return row
    label = "planets go round at" if "planets" in stage else "mate turns at"
    return label, f"{format_range([1 / ratio for ratio in reversed(stage['ratio'])])} times the driver's speed"


def _weak_tooth_outlines(gear: Gear, chord: float) -> dict[str, list[list[float]]]:
    """Return the outlines of a gear's weak teeth, by their weakness: "undercut", "shortened" or "out of contact"."""
    weak_teeth = {weakness: numbers for weakness, numbers in gear.weak_teeth.items() if numbers}
    outlines = gear.tooth_outlines(chord) if weak_teeth else []
    return {
        weakness: [_flat_coordinates(outlines[number - 1]) for number in numbers]
        for weakness, numbers in weak_teeth.items()
    }


def solid_entries(train: Train) -> dict[str, Any]:
    """Return the triangle meshes for the 3D view as "parts": one for each of a scene's parts, and then of its "tool".

    If the design has a kit, they are those of the kit's parts instead, and the "kit" replaces those keys of the scene.
    """
    chord = min(max(min(pair.module for pair in train.pairs) / 100, 1e-4), 1)
    job = train_job(train)
    for stand in job.options.stands:
        with suppress(DesignError):  # The verdict says why there is no kit.
            return _kit_entries(job.kits.kit(stand), _pose_angles(train), chord)
    gear_meshes = (gear.mesh(chord) for gear in dict.fromkeys(train.gears.values()))
    entries = [_shaded_mesh(mesh.vertices, mesh.triangles) for mesh in gear_meshes]
    for piece in _tool_and_carrier_pieces(train):
        prism = CrossSection([to_xy(loop) for loop in piece.loops]).extrude(piece.thickness).to_mesh()
        entries.append(_shaded_mesh(prism.vert_properties, prism.tri_verts))
    return {"parts": entries}


def _kit_entries(kit: Kit, angles: Array, chord: float) -> dict[str, Any]:
    """Return the meshes of a kit's distinct parts, and all its parts as the pieces of a scene's "tool"."""
    meshes = kit.triangle_meshes(chord)
    name_by_shape = {shape: part.name for part, shape in kit.shapes.items()}
    pieces = []
    for part, shape in kit.shapes.items():
        hull = outer_loop(part.plan.convex_hull.simplify(1))
        piece = PlacedPiece(part.name, [], part.z, part.thickness, part.color, part.pose, hull, part.hides_gears)
        pieces.append(_piece_entry(piece, angles) | {"part": list(name_by_shape).index(shape)})
    return {
        "parts": [_shaded_mesh(meshes[name].vertices, meshes[name].triangles) for name in name_by_shape.values()],
        "kit": {"gears": [], "tool": pieces},
    }


def _shaded_mesh(vertices: Array, triangles: Array) -> dict[str, str]:
    """Return a mesh's vertices, normals, triangles and sharp edges as base64 arrays.

    The vertices are doubled along the sharp edges, so that each side can have a different normal.
    """
    mesh = trimesh.Trimesh(vertices, triangles, process=False)
    creases = mesh.vertices[mesh.face_adjacency_edges[mesh.face_adjacency_angles > _CREASE_ANGLE]]
    shaded = trimesh.graph.smooth_shade(mesh, angle=_CREASE_ANGLE, facet_minarea=None)
    arrays = {"vertices": shaded.vertices, "normals": shaded.vertex_normals, "edges": creases}
    entry = {name: _base64_array(values, "<f4") for name, values in arrays.items()}
    return entry | {"triangles": _base64_array(shaded.faces, "<u4")}


def _base64_array(values: Array, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _flat_coordinates(points: Array) -> list[float]:
    """Return an (n, 2) array of points as the flat list [x0, y0, x1, y1, ...]."""
    return np.round(points, 4).ravel().tolist()
