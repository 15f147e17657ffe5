"""Flat pictures for the page: a file that was dropped, and the parts as they are laid out to be made."""

from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from ncg_cad.api.jobs import train_job
from ncg_cad.api.train import Train
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import bounding_size
from ncg_cad.output.commands.build import meshes_for_printing
from ncg_cad.output.formats import meshes
from ncg_cad.output.formats.print_in_place import join_printed_in_place
from ncg_cad.output.formats.sheet.nesting import nest_parts
from ncg_cad.output.formats.sheet.parts import flat_parts
from ncg_cad.pitch.fitting.tooth_detection import detect_teeth
from ncg_cad.pitch.kinds.outline import Outline
from ncg_cad.pitch.kinds.sources import load_drawing

_CHORD = 0.05  # mm
_SLICE_HEIGHT_FRACTIONS = (0.1, 0.6)  # of a printed part's height, at which it is outlined


def dropped_file_preview(path: Path) -> dict[str, Any]:
    drawing = load_drawing(Outline(path), has_teeth=True)
    loops = [drawing.loop, *drawing.holes[:30]]
    teeth = detect_teeth(drawing.loop)
    return {
        "loops": [_flat_coordinates(loop[:: 1 + len(loop) // 3000]) for loop in loops],
        "size": bounding_size(drawing.loop),
        "is_sure": not drawing.reading.size_findings,
        "teeth": teeth and teeth.pitch_count,
        "found": drawing.reading.description,
    }


def layout_preview(train: Train, making: str) -> list[dict[str, Any]]:
    """Each sheet, or the printer's plate: its `size`, its `lines`, and the names of its `parts`."""
    machine = train_job(train).checked_machine
    if making == "laser":
        size, kerf = train.sheet.size, train.sheet.kerf
        return [
            {
                "size": size,
                "lines": [_flat_coordinates(loop.profile.polyline(_CHORD)) for loop in loops],
                "parts": names,
            }
            for loops, names in nest_parts(flat_parts(machine, kerf), size, kerf)
        ]
    printed = join_printed_in_place(machine, meshes_for_printing(machine, _CHORD))[0]
    offsets = meshes.arrange_on_bed(printed, train.printing.bed)[0]
    lines = list[Any]()
    for name, own in printed.items():
        mesh = trimesh.Trimesh(own.vertices + offsets[name], own.triangles, process=False)
        for share in _SLICE_HEIGHT_FRACTIONS:
            cut = trimesh.intersections.mesh_plane(mesh, [0, 0, 1], [0, 0, share * mesh.bounds[1, 2] + 1e-4])
            lines += np.round(cut[..., :2], 2).reshape(-1, 4).tolist()
    return [{"size": train.printing.bed, "lines": lines, "parts": list(printed)}]


def _flat_coordinates(points: Array) -> list[float]:
    return np.round(to_xy(points), 3).ravel().tolist()
