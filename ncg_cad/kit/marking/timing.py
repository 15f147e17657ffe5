"""Find where the timing marks go. At one input angle, the marks of all the meshes are in line together.

In each mesh, one gear is marked at a tooth and the other at the space that this tooth stands in.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import to_xy
from ncg_cad.kit.model.parts import GearPart
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.timing import ToothPlace, assembly_angles, meshing_gears, points_on_top, tooth_in_space

EDGE_MARGIN = 0.35  # mm that any marking keeps from the edges of the face
_WEDGE_LENGTHS = (1.6, 4.0)  # mm; the limits of a wedge's length behind the roots, which is otherwise 1.2 modules


class TimingMark(NamedTuple):
    """A wedge on a gear's upper face that points at a tooth or a tooth space, in the gear's frame."""

    gear: GearPart
    mate: GearPart
    pitch_point: complex  # the middle of that tooth or space, on the pitch curve
    outward: complex  # the unit vector in which the wedge points
    wedge: shapely.Geometry | None  # None if the gear has no room for it


def find_timing_marks(machine: Machine, gears: Sequence[GearPart]) -> tuple[float, list[TimingMark]]:
    """Return the input angle at which the kit is put together, and two marks for each mesh, the driver's first.

    It is the first angle at which every mesh has a tooth well in a space, and every wedge fits. Failing that, it is the
    one at which the fewest marks are at fault.
    """
    faces = {gear: gear.face.buffer(-EDGE_MARGIN) for gear in gears}
    part_of = {part.gear: part for part in gears}
    pairs = [(part_of[driver], part_of[mate]) for driver, mate in meshing_gears(machine)]
    trials = []
    for phi in map(float, assembly_angles(machine)):
        marks, fault_count = [], 0
        for driver, mate in pairs:
            on_driver, on_mate, is_in_mesh = tooth_in_space(driver.gear, mate.gear, phi)
            marks += [_mark(driver, mate, on_driver, faces[driver]), _mark(mate, driver, on_mate, faces[mate])]
            fault_count += 2 * (not is_in_mesh) + sum(mark.wedge is None for mark in marks[-2:])
        trials.append((fault_count, phi, marks))
        if not fault_count:
            break
    return min(trials, key=lambda trial: trial[0])[1:]


def _mark(gear: GearPart, mate: GearPart, place: ToothPlace, face: shapely.Geometry) -> TimingMark:
    """Return the mark at a tooth or a space, within the free area of the gear's `face`."""
    part, offset = gear.gear.part, place.offset
    pitch_point, above = (complex(points_on_top(part, offset, height)[place.tooth_index]) for height in (0, 1))
    outward = (above - pitch_point) / abs(above - pitch_point)
    root_depth = part.layout.rack.dedendum + part.body.chamfer + EDGE_MARGIN + 0.05
    length = float(np.clip(1.2 * part.module, *_WEDGE_LENGTHS))
    # A tooth's wedge runs out onto that tooth, if it is thick enough.
    for tip_depth, scale in ([] if offset else [(0.0, 1.0)]) + [(root_depth, 1.0), (root_depth, 0.6)]:
        back = -(root_depth + scale * length)
        corners = np.array([-tip_depth, back + 0.45j * scale * length, back - 0.45j * scale * length])
        if face.contains(wedge := shapely.Polygon(to_xy(pitch_point + outward * corners))):
            return TimingMark(gear, mate, pitch_point, outward, wedge)
    return TimingMark(gear, mate, pitch_point, outward, None)
