"""The space that the parts of a machine sweep in one cycle."""

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.splines.band import Region
from ncg_cad.teeth.traces import Helical

from .machine import Component, Machine
from .part import Part
from .plates import PlacedPlate

_CHORD_TOLERANCE = 0.002  # the most by which a sampled outline may fall short of the true one, in modules
_OUTER_REGIONS = (Region.FLANK, Region.TIP, Region.BACK)
_PIECE_SAMPLES = np.linspace(0, 1, 17)
_POSES_PER_TURN = 360  # the poses of a part that are sampled in each turn of the fastest driver
_MAX_POSES = 2880


def swept_radius(part: Part) -> float | None:
    """Return a gear's greatest distance from its axis in mm, or None for a rack."""
    if part.member.slides:
        return None
    if part.features.rim:
        return float(np.abs(part.features.rim.polyline(1e-4)).max())
    sections = (part.section(z) for z in face_sections(part)[: 1 if part.layout.is_circular else None])
    return max(
        float(
            np.abs(section.at(np.flatnonzero(np.isin(section.region, _OUTER_REGIONS))[:, None], _PIECE_SAMPLES)).max(
                initial=0
            )
        )
        for section in sections
    )


def swept_box(machine: Machine) -> list[float]:
    """Return the three sides, in mm, of the box that holds the moving machine, without its shafts and its tool.

    They are measured along the first stage's line of centres, across that line, and along Z.
    """
    to_box_frame = np.exp(-1j * machine.stages[0].solved.direction)
    corners = np.concatenate([swept_box_corners(machine, placed, to_box_frame) for placed in machine.parts])
    height = max(placed.top for placed in machine.parts) - min(placed.z for placed in machine.parts)
    return [float(np.ptp(corners.real)), float(np.ptp(corners.imag)), float(height)]


def face_sections(part: Part) -> Array:
    """Return the heights of enough sections to stand for a gear's whole face. They are a 24th of a pitch apart."""
    trace = part.layout.trace
    if trace.is_straight:
        return np.array([part.drawing_height])
    # One pitch of advance shows every place that the teeth reach, and a herringbone's halves are alike.
    bottom, top = trace.z_range(part.width - 2 * part.body.chamfer)
    pitches = max(trace.overlap_length(part.width) / part.layout.pitch, 1e-9)
    top = bottom + (top - bottom) * min(1 / pitches, 1) if isinstance(trace, Helical) else top
    return part.width / 2 + np.linspace(bottom + 1e-6, top - 1e-6, 3 + int(24 * min(pitches, 1)))


def _outline(part: Part) -> Array:
    """Return complex points on the outside of a gear, in the gear's frame. For a ring, they are on its rim.

    Teeth that are not straight reach furthest in different sections, so they are sampled in several.
    """
    chord = _CHORD_TOLERANCE * part.module
    if part.features.rim:
        return part.features.rim.polyline(chord)
    return np.concatenate([part.section(z).polyline(chord) for z in face_sections(part)[::8]])


def swept_box_corners(machine: Machine, placed: Component | PlacedPlate, to_box_frame: complex) -> Array:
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
