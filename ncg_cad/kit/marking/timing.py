"""Find where the timing marks go. At one input angle, the marks of all the meshes are in line together.

In each mesh, one gear is marked at a tooth and the other at the space that this tooth stands in.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.kit.model.parts import GearPart
from ncg_cad.mechanism.machine.machine import Machine

EDGE_MARGIN = 0.35  # mm that any marking keeps from the edges of the face
_ANGLE_STEP, _ANGLE_COUNT = np.radians(2.5), 72  # the input angles that are tried, from the default one on
_IN_MESH = 0.12  # pitches; the middles of a tooth and of the space in which it stands are nearer than this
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
    meshing_pairs = list(_meshing_pairs(machine, gears))
    angles = _ANGLE_STEP * np.arange(_ANGLE_COUNT)
    if not machine.chain.is_endless:  # The marks are kept away from the ends of a sector or a rack.
        angles = np.roll(np.linspace(*machine.chain.cycle, _ANGLE_COUNT), -_ANGLE_COUNT // 2)
    trials = []
    for phi in map(float, angles):
        marks, fault_count = [], 0
        for driver, mate in meshing_pairs:
            pair, is_in_mesh = _mesh_marks(driver, mate, phi, faces)
            marks += pair
            fault_count += 2 * (not is_in_mesh) + sum(mark.wedge is None for mark in pair)
        trials.append((fault_count, phi, marks))
        if not fault_count:
            break
    return min(trials, key=lambda trial: trial[0])[1:]


def _meshing_pairs(machine: Machine, gears: Sequence[GearPart]) -> Iterator[tuple[GearPart, GearPart]]:
    """Yield the driver and the mate of every mesh, with those of all planets and of all copies on a carrier."""
    meshing_parts = {mesh.parts for mesh in machine.meshes}
    for driver, mate in permutations(gears, 2):
        is_one_copy = driver.gear.frame == mate.gear.frame or driver.gear.shaft == 0
        if is_one_copy and (driver.gear.part, mate.gear.part) in meshing_parts:
            yield driver, mate


def _mesh_marks(
    driver: GearPart, mate: GearPart, phi: float, faces: dict[GearPart, shapely.Geometry]
) -> tuple[list[TimingMark], bool]:
    """Return the marks of the tooth and the space that are nearest to each other, and whether those are in mesh."""
    pitch = driver.gear.part.layout.pitch
    # Each option is the offset from the middles of the teeth on the driver and on the mate. Half a pitch is a space.
    options = [(pitch / 2, 0.0), (-pitch / 2, 0.0), (0.0, pitch / 2), (0.0, -pitch / 2)]

    def points(gear: GearPart, offset: float) -> Array:
        """Return the points of the upper face at this offset from the middle of each tooth, in the assembly."""
        return gear.pose(phi).transform(_points_on_top(gear, offset, height=0))

    # The axes are (option, tooth of the driver, tooth of the mate).
    distances = np.array([np.abs(points(driver, a)[:, None] - points(mate, b)) for a, b in options])
    option, *teeth = np.unravel_index(distances.round(6).argmin(), distances.shape)
    marks = [
        _mark(gear, other, int(tooth), offset, faces[gear])
        for gear, other, tooth, offset in zip((driver, mate), (mate, driver), teeth, options[option], strict=True)
    ]
    return marks, bool(distances.min() < _IN_MESH * pitch)


def _points_on_top(gear: GearPart, offset: float, height: float) -> Array:
    """Return a point for each tooth of the upper face: `offset` along the pitch curve, and `height` above it."""
    layout = gear.gear.part.layout
    return gear.gear.member.blank.points_at_teeth(offset + float(layout.trace.advance(layout.width / 2)), height)


def _mark(gear: GearPart, mate: GearPart, tooth_index: int, offset: float, face: shapely.Geometry) -> TimingMark:
    """Return the mark at a tooth or, if `offset` is half a pitch, at the space beside that tooth."""
    part = gear.gear.part
    pitch_point, above = (complex(_points_on_top(gear, offset, height)[tooth_index]) for height in (0, 1))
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
