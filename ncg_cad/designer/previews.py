"""Flat previews for the page: of a drawing that was dropped on it, and of the parts as they are laid out to be made."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from ncg_cad.api.jobs import train_job
from ncg_cad.api.train import Train
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import bounding_size
from ncg_cad.output.formats.print_in_place import join_printed_in_place
from ncg_cad.output.formats.print_plates import arrange_on_plates, meshes_for_printing
from ncg_cad.output.formats.sheet import cutting_sheets
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, moved_mesh
from ncg_cad.pitch.fitting.existing.round_outline import fit_round_outline
from ncg_cad.pitch.kinds.outline import Outline
from ncg_cad.pitch.kinds.sources import load_drawing
from ncg_cad.reading.drawings.drawing import PICTURE_FORMATS
from ncg_cad.reading.drawings.tooth_detection import detect_teeth
from ncg_cad.reading.text import format_of

_CHORD = 0.05  # the largest distance of a previewed outline from the true one, in mm
_SLICE_HEIGHT_FRACTIONS = (0.1, 0.6, 0.97)  # a printed part is outlined at these fractions of its height


def dropped_file_preview(path: Path) -> dict[str, Any]:
    """Read a drawing, a picture or a solid, and return what the page shows when it asks how to use the shape.

    loops: the outline and up to 30 holes, each as a flat list of coordinates.
    size, is_sure: the longer side in mm, and whether that is known without a guess at the file's unit or scale.
    is_picture: whether the file is a picture, whose size means nothing unless it is sure.
    teeth: the number of tooth pitches round the outline, or None if it does not look like a gear.
    found: a description of what was read.
    """
    drawing = load_drawing(Outline(path), has_teeth=True)
    loops = [drawing.loop, *drawing.holes[:30]]
    round_gear = fit_round_outline(drawing.loop, may_be_tilted=bool(drawing.noise))
    teeth = detect_teeth(drawing.loop)
    return {
        "loops": [_flat_coordinates(loop[:: 1 + len(loop) // 3000]) for loop in loops],
        "size": bounding_size(drawing.loop),
        "is_sure": not drawing.reading.size_findings,
        "is_picture": format_of(path) in PICTURE_FORMATS,
        "teeth": round_gear.teeth if round_gear else teeth and teeth.pitch_count,
        "found": drawing.reading.description,
    }


def stock_warnings(train: Train, process: str) -> list[str]:
    """Return a warning if a printed part is too large for the bed. Raise DesignError if the parts cannot be cut.

    A kit that cannot be made has its own warning in the report, and is passed over here.
    """
    job = train_job(train)
    stand = {"laser": "sheet", "printed": "print"}.get(process)
    try:
        kit = next((job.kits.kit(name) for name in job.options.stands if name == stand), None)
    except DesignError:
        return []
    if process == "laser":
        cutting_sheets(job.checked_machine, kit, train.sheet.kerf)
    if process != "printed":
        return []
    # Most parts are far smaller than the bed, and need not be laid out.
    outlines = [loop @ [1, 1j] for gear in train.gears.values() for loops in gear.loops(1).values() for loop in loops]
    if not kit and not job.checked_machine.plates and max(map(bounding_size, outlines)) < 0.8 * min(train.printing.bed):
        return []
    return list(map(str, arrange_on_plates(meshes_for_printing(job.checked_machine, kit, 1), train.printing.bed)[1]))


def layout_preview(train: Train, process: str) -> list[dict[str, Any]]:
    """Return the parts as they lie on each cutting sheet if `process` is "laser", or else on the printer's plates.

    Each sheet or plate has its "size" in mm, its "lines" as flat lists of coordinates, and the names of its "parts".
    """
    job = train_job(train)
    machine = job.checked_machine
    if process == "laser":
        sheets = cutting_sheets(machine, job.kits.kit("sheet") if train.sheet.stand else None, train.sheet.kerf)
        return [
            {
                "size": train.sheet.size,
                "lines": [_flat_coordinates(loop.profile.polyline(_CHORD)) for loop in loops],
                "parts": names,
            }
            for loops, names in sheets
        ]
    kit = job.kits.kit("print") if train.printing.stand else None
    phi = kit.markings.phi if kit else machine.chain.input_angle(None)
    part_meshes = join_printed_in_place(machine, meshes_for_printing(machine, kit, _CHORD), phi)[0]
    return [
        {
            "size": train.printing.bed,
            "lines": [
                line for name, pose in plate.items() for line in _section_lines(moved_mesh(part_meshes[name], pose))
            ],
            "parts": list(plate),
        }
        for plate in arrange_on_plates(part_meshes, train.printing.bed)[0]
    ]


def _section_lines(part_mesh: TriangleMesh) -> Iterator[list[float]]:
    """Yield the straight pieces of a few level sections through a printed part, each as [x0, y0, x1, y1]."""
    mesh = trimesh.Trimesh(part_mesh.vertices, part_mesh.triangles, process=False)
    for fraction in _SLICE_HEIGHT_FRACTIONS:
        segments = trimesh.intersections.mesh_plane(mesh, [0, 0, 1], [0, 0, fraction * mesh.bounds[1, 2] + 1e-4])
        yield from np.round(segments[..., :2], 2).reshape(-1, 4).tolist()


def _flat_coordinates(points: Array) -> list[float]:
    """Return complex points as the flat list [x0, y0, x1, y1, ...]."""
    return np.round(to_xy(points), 3).ravel().tolist()
