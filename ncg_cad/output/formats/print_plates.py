"""The parts that are to be printed, and their layout on as many plates as the printer's bed needs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import join_words
from ncg_cad.base.numeric import from_xy, to_xy
from ncg_cad.base.pose import Pose
from ncg_cad.kit.kit import Kit
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, plate_solid, to_triangle_mesh

from .nesting import nest

PrintPlate = dict[str, Pose]  # the place of each of its parts, by name
_GAP = 5.0  # mm between two parts on the bed, and from the bed's edges
_PLATE_PITCH = 1.2  # the distance from one plate to the next in a file that has several, in sizes of a plate


def meshes_for_printing(machine: Machine, kit: Kit | None, chord: float) -> dict[str, TriangleMesh]:
    """Return the triangle mesh of each part of the kit or, if there is none, of each gear and plate, by name.

    Each is within `chord` mm of its solid, but its holes are wider by the design's bore allowance.
    """
    if kit:
        return kit.meshes_for_printing(chord)
    allowance = machine.options.printing.bore_allowance
    gears = machine.map_parts(lambda part: part.triangle_mesh(chord, part.features_with_allowance(allowance)))
    return gears | {
        placed.name: to_triangle_mesh(plate_solid(placed.plate, chord, allowance)) for placed in machine.plates
    }


def arrange_on_plates(
    meshes: Mapping[str, TriangleMesh], bed: tuple[float, float]
) -> tuple[list[PrintPlate], list[Finding]]:
    """Return the plates for a bed of this width and depth, and a finding if some part is too large for that bed."""
    names = list(meshes)
    layout = nest([from_xy(mesh.vertices[:, :2]) for mesh in meshes.values()], bed, _GAP)
    parts = join_words([names[k] for k in layout.oversize])
    findings = [Finding.from_facts("bed-overflow", parts=parts, bed=bed, needed=layout.needed_size)] if parts else []
    return [{names[k]: pose for k, pose in placements} for placements in layout.sheets], findings


def side_by_side(
    meshes: Mapping[str, TriangleMesh], plates: Sequence[PrintPlate], bed: tuple[float, float]
) -> PrintPlate:
    """Return the places of all parts, with the plates in a square grid whose first plate is on the bed."""
    corners = np.concatenate(
        [
            to_xy(pose.transform(from_xy(meshes[name].vertices[:, :2])))
            for plate in plates
            for name, pose in plate.items()
        ]
    )
    width, depth = _PLATE_PITCH * np.maximum(corners.max(axis=0), bed)
    columns = math.ceil(math.sqrt(len(plates)))
    places = {
        name: pose._replace(translation=pose.translation + complex(k % columns * width, -(k // columns) * depth))
        for k, plate in enumerate(plates)
        for name, pose in plate.items()
    }
    return {name: places[name] for name in meshes}
