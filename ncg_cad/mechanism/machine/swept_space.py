"""The room that the parts of a machine sweep in a cycle."""

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy

from .machine import Component, Machine
from .part import Part
from .plates import PlacedPlate

_CHORD_TOLERANCE = 0.002  # modules, by which the outlines that are swept may fall short
_POSES_PER_TURN, _MAX_POSES = 360, 2880


def swept_radius(part: Part) -> float | None:
    """The gear's greatest distance from its axis, in mm. A rack has none."""
    return None if part.member.slides else float(np.abs(_outline(part)).max())


def swept_box(machine: Machine) -> list[float]:
    """In mm: along the first stage's line of centres, across it, and in height. Shafts and tools are left out."""
    along = np.exp(-1j * machine.stages[0].solved.direction)
    corners = np.concatenate([_swept_box_corners(machine, placed, along) for placed in machine.parts])
    height = max(placed.top for placed in machine.parts) - min(placed.z for placed in machine.parts)
    return [float(np.ptp(corners.real)), float(np.ptp(corners.imag)), float(height)]


def _outline(part: Part) -> Array:
    """Points on the outside of a gear, in its own frame. Slanting teeth reach furthest in different sections."""
    chord = _CHORD_TOLERANCE * part.module
    if part.features.rim:
        return part.features.rim.polyline(chord)
    heights = [part.drawing_height] if part.layout.trace.is_straight else np.linspace(0, part.width, 3)
    return np.concatenate([part.section(z).polyline(chord) for z in heights])


def _swept_box_corners(machine: Machine, placed: Component | PlacedPlate, along: complex) -> Array:
    """Two opposite corners of the box that one part sweeps, in a frame that is turned by the factor `along`."""
    chain = machine.chain
    square = np.array([-1 - 1j, 1 + 1j])
    if isinstance(placed, Component):
        outline = _outline(placed.part)
        if chain.is_endless and placed.axis is not None and placed.shaft is not None:  # it turns all the way round
            radius = np.abs(outline).max()
            if placed.frame.is_carrier:
                return (abs(placed.axis) + radius) * square
            return placed.axis * along + radius * square
    else:
        outline = placed.plate.outline.polyline(_CHORD_TOLERANCE * machine.components[0].part.module)
    hull = from_xy(shapely.get_coordinates(shapely.linestrings(to_xy(outline)).convex_hull))
    start, end = chain.cycle
    turns = max((end - start) / (2 * np.pi) * chain.max_driver_speed, 1)
    turn, shift = placed.pose(np.linspace(start, end, int(min(turns * _POSES_PER_TURN, _MAX_POSES)) + 1))
    points = (np.outer(np.exp(1j * turn), hull) + shift[:, None]) * along
    return np.array([complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())])
