"""Which tooth stands in which tooth space, in each mesh of a machine at one input angle."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array

from .machine import Component, Machine
from .part import Part

_IN_MESH = 0.12  # pitches; the middles of a tooth and of the space in which it stands are nearer than this


class ToothPlace(NamedTuple):
    """The middle of a tooth, or of a space beside it."""

    tooth_index: int  # counted from 0
    offset: float  # along the pitch curve from the middle of that tooth: 0, or half a pitch either way for a space


def meshing_gears(machine: Machine) -> Iterator[tuple[Component, Component]]:
    """Yield the driver and the mate of every mesh, with those of all planets and of all copies on a carrier."""
    meshing_parts = {mesh.parts for mesh in machine.meshes}
    for driver, mate in permutations(machine.components, 2):
        if (driver.frame == mate.frame or driver.shaft == 0) and (driver.part, mate.part) in meshing_parts:
            yield driver, mate


def points_on_top(part: Part, offset: float, height: float) -> Array:
    """Return a point for each tooth of the upper face: `offset` along the pitch curve, and `height` above it."""
    layout = part.layout
    return part.member.blank.points_at_teeth(offset + float(layout.trace.advance(layout.width / 2)), height)


def tooth_in_space(driver: Component, mate: Component, phi: float) -> tuple[ToothPlace, ToothPlace, bool]:
    """Return the tooth of one gear and the space of the other that are nearest to each other, with the driver's first.

    The last result says whether that tooth stands well in that space. At a step, or at a sector's end, it may not.
    """
    half_pitch = driver.part.layout.pitch / 2
    offsets = [(half_pitch, 0.0), (-half_pitch, 0.0), (0.0, half_pitch), (0.0, -half_pitch)]

    def points(gear: Component, offset: float) -> Array:
        """Return the middles of a gear's teeth or spaces in the assembly. Beyond a row's end, they are far away."""
        middles = points_on_top(gear.part, offset, 0)
        if offset:
            from_next_tooth = np.roll(points_on_top(gear.part, -offset, 0), -1 if offset > 0 else 1)
            middles = np.where(np.abs(middles - from_next_tooth) < 0.1 * half_pitch, middles, 1e9)
        return gear.pose(phi).transform(middles)

    # The axes are (pair of offsets, tooth of the driver, tooth of the mate).
    distances = np.array([np.abs(points(driver, a)[:, None] - points(mate, b)) for a, b in offsets])
    option, driver_tooth, mate_tooth = map(int, np.unravel_index(distances.round(6).argmin(), distances.shape))
    is_in_mesh = bool(distances.min() < 2 * _IN_MESH * half_pitch)
    return ToothPlace(driver_tooth, offsets[option][0]), ToothPlace(mate_tooth, offsets[option][1]), is_in_mesh


def assembly_angles(machine: Machine) -> Array:
    """Return input angles at which to try putting a machine together, with the best first.

    They start at 0 or, to keep away from the ends of a sector or a rack, in the middle of the travel.
    """
    count = 72
    if machine.chain.is_endless:
        return np.pi * np.arange(count) / count
    return np.roll(np.linspace(*machine.chain.cycle, count + 1)[:-1], -count // 2)
