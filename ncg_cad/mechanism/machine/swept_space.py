"""The space that the parts of a machine sweep in one cycle."""

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy

from .machine import Component, Machine
from .part import Part
from .plates import PlacedPlate

_CHORD_TOLERANCE = 0.002  # the most by which a sampled outline may fall short of the true one, in modules
_POSES_PER_TURN = 360  # the poses of a part that are sampled in each turn of the fastest driver
_MAX_POSES = 2880


def swept_radius(part: Part) -> float | None:
    """Return a gear's greatest distance from its axis in mm, or None for a rack."""
    return None if part.member.slides else float(np.abs(_outline(part)).max())


def swept_box(machine: Machine) -> list[float]:
    """Return the three sides, in mm, of the box that holds the moving machine, without its shafts and its tool.

    They are measured along the first stage's line of centres, across that line, and along Z.
    """
    to_box_frame = np.exp(-1j * machine.stages[0].solved.direction)
    corners = np.concatenate([_swept_box_corners(machine, placed, to_box_frame) for placed in machine.parts])
    height = max(placed.top for placed in machine.parts) - min(placed.z for placed in machine.parts)
    return [float(np.ptp(corners.real)), float(np.ptp(corners.imag)), float(height)]


def _outline(part: Part) -> Array:
    """Return complex points on the outside of a gear, in the gear's frame. For a ring, they are on its rim.

    Teeth that are not straight reach furthest in different sections, so they are sampled in three.
    """
    chord = _CHORD_TOLERANCE * part.module
    if part.features.rim:
        return part.features.rim.polyline(chord)
    heights = [part.drawing_height] if part.layout.trace.is_straight else np.linspace(0, part.width, 3)
    return np.concatenate([part.section(z).polyline(chord) for z in heights])


def _swept_box_corners(machine: Machine, placed: Component | PlacedPlate, to_box_frame: complex) -> Array:
    """Return the lower left and upper right corners of the rectangle that one part sweeps, as complex points in mm.

    They are in the box's frame. A point of the assembly is rotated into that frame by the factor `to_box_frame`.
    """
    chain = machine.chain
    unit_corners = np.array([-1 - 1j, 1 + 1j])
    if isinstance(placed, Component):
        outline = _outline(placed.part)
        # A gear that turns all the way round sweeps a disc, which a carrier in turn takes round its axis.
        if chain.is_endless and placed.axis is not None and placed.shaft is not None:
            radius = np.abs(outline).max()
            if placed.frame.is_carrier:
                return (abs(placed.axis) + radius) * unit_corners
            return placed.axis * to_box_frame + radius * unit_corners
    else:
        outline = placed.plate.outline.polyline(_CHORD_TOLERANCE * machine.components[0].part.module)
    # For any other part, move its convex hull through the cycle.
    hull = from_xy(shapely.get_coordinates(shapely.linestrings(to_xy(outline)).convex_hull))
    start, end = chain.cycle
    turns = max((end - start) / (2 * np.pi) * chain.max_driver_speed, 1)
    angle, translation = placed.pose(np.linspace(start, end, int(min(turns * _POSES_PER_TURN, _MAX_POSES)) + 1))
    points = (np.outer(np.exp(1j * angle), hull) + translation[:, None]) * to_box_frame
    return np.array([complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())])
