"""The tables for inspection: points for a coordinate measuring machine, and measurements over pins."""

import textwrap
from collections.abc import Iterator, Mapping

import numpy as np

from ncg_cad.analysis.inspection.gear import GearInspection
from ncg_cad.analysis.inspection.pins import PinMeasurements, pieces_by_flank
from ncg_cad.base.numeric import Array, arc_lengths, dot
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.part import FLANK_NAMES, Part
from ncg_cad.parts.body.plate import Plate

from .tables import csv_bytes

# Where a flank is measured, as fractions of the toothed width. They keep clear of the edges and a herringbone's crease.
_WIDTH_FRACTIONS = (0.17, 0.45, 0.83)
# Where it is measured in each of those sections, as fractions of its length from the fillet to the tip.
_PROFILE_FRACTIONS = {"low": 0.15, "middle": 0.5, "high": 0.85}


def inspection_files(machine: Machine, inspections: Mapping[str, GearInspection]) -> dict[str, bytes]:
    """Return the tables of all gears and plates, and the note on their units and their frame, by their file names."""
    tables = machine.map_parts(_flank_points_csv) | {placed.name: _bores_csv(placed.plate) for placed in machine.plates}
    files = {f"{name}-cmm.csv": table for name, table in tables.items()}
    files |= {f"{name}-pins.csv": _pins_csv(inspection.pins) for name, inspection in inspections.items()}
    paragraphs = (textwrap.fill(paragraph, 100) for paragraph in _note_paragraphs(inspections))
    return files | {"inspection.txt": ("\n\n".join(paragraphs) + "\n").encode()}


def _note_paragraphs(inspections: Mapping[str, GearInspection]) -> Iterator[str]:
    yield (
        "Units and frame. All lengths are in millimetres. Each table is in the frame of its part's STEP file, which is "
        "right-handed. Z runs up the axis (datum A) from the lower face (datum B), and X is the X axis of the drawing. "
        "A rack has its origin where its pinion's axis is at the start, slides along Y, and has its teeth facing -X."
    )
    yield (
        "NAME-cmm.csv has nominal points x, y, z, each with the unit normal i, j, k that points out of the material. A "
        "gear's are on its flanks, with the backlash, the crowning and the tip relief. A plate's are in its holes."
    )
    yield (
        "NAME-pins.csv has a row for each tooth space. Space N lies between the teeth N and N + 1. The columns are the "
        "pin's diameter, its centre x, y, and over_pin, which is the distance from the axis to the pin's far side. In "
        "a ring it is to the near side, and on a rack it is from the back. That is the limit for the thickest teeth, "
        "and over_pin_thin is the limit for the thinnest."
    )
    for name, inspection in inspections.items():
        if (pins := inspection.pins) is None:
            yield f"{name}: no tooth space holds a pin."
            continue
        gauge = f"a ball with its centre at z = {pins.z:g}" if pins.is_ball else "a pin or a ball, at any height"
        missing = f" None rests in the spaces {', '.join(map(str, pins.missing))}." if pins.missing else ""
        anvil = "" if pins.stands_proud else " It lies below the tips, so touch it with a narrow anvil."
        yield f"{name}: use {gauge}. Its diameter is {pins.diameter:g}.{anvil}{missing}"


def _pins_csv(pins: PinMeasurements | None) -> bytes:
    columns = (pins.spaces.tolist(), pins.centers, pins.over_pin, pins.over_pin_thin) if pins else ()
    rows = [
        (space, pins.diameter, center.real, center.imag, over_pin, thin)
        for space, center, over_pin, thin in zip(*columns, strict=True)
        if pins
    ]
    return csv_bytes(["space", "pin", "x", "y", "over_pin", "over_pin_thin"], rows)


def _flank_points_csv(part: Part) -> bytes:
    """Return a CSV table of nine points on each flank, in mm in the part's frame, sorted by tooth and flank.

    The columns i, j and k hold the unit normal, which points out of the material.
    """
    rows = [row for z in _measuring_heights(part) for row in _flank_point_rows(part, z)]
    rows.sort(key=lambda row: (row[0], FLANK_NAMES.index(row[1])))
    return csv_bytes(["tooth", "flank", "place", "x", "y", "z", "i", "j", "k"], rows)


def _bores_csv(plate: Plate) -> bytes:
    """Return a CSV table of points halfway up the wall of each hole in a plate, with unit normals into the hole.

    Each side of a hole's profile gets two points, so a round hole gets four.
    """
    rows = []
    for number, hole in enumerate(plate.holes, 1):
        for start, end, bulge in hole.sides:
            sweep = 4 * np.arctan(bulge)
            for t in (0.25, 0.75):
                # This complex factor turns the side's whole chord into the chord from its start to the point.
                chord_factor = np.expm1(1j * sweep * t) / np.expm1(1j * sweep) if bulge else t
                point = start + (end - start) * chord_factor
                normal = 1j * (end - start) / abs(end - start) * np.exp(1j * sweep * (t - 0.5))
                rows.append((number, point.real, point.imag, plate.thickness / 2, normal.real, normal.imag, 0.0))
    return csv_bytes(["hole", "x", "y", "z", "i", "j", "k"], rows)


def _measuring_heights(part: Part) -> Array:
    """Return the z of the three sections in which the flanks are measured, in mm from mid-face."""
    # For a herringbone this is the range of the upper half, which begins above any groove.
    bottom, top = part.layout.trace.z_range(part.layout.width)
    across = 2 * np.array(_WIDTH_FRACTIONS) - 1  # from -1 at the lower face to +1 at the upper
    return (
        np.sign(across) * (bottom + np.abs(across) * (top - bottom)) if part.layout.trace.has_halves else across * top
    )


def _flank_point_rows(part: Part, z: float) -> list[tuple[int, str, str, float, float, float, float, float, float]]:
    """Return the rows (tooth, flank, place, x, y, z, i, j, k) for every flank in the section `z` mm from mid-face.

    In the rows, z is measured from the gear's lower face.
    """
    band = next(band for band in part.generated_bands if band.bottom <= z <= band.top)
    section = band.section(z)
    z_derivative = band.section(z, 1)
    rows = []
    for (tooth, side), pieces in pieces_by_flank(section).items():
        # The whole part of u counts the flank's pieces, and its fractional part is the parameter t along one.
        u_samples = np.linspace(0, len(pieces) - 1e-9, 65)
        lengths = arc_lengths(section.at(pieces[0] + u_samples.astype(int), u_samples % 1))
        # A tooth's second flank, whose side is -1, runs from the tip down, so the fractions are reversed on it.
        fractions = 0.5 + side * (np.array(list(_PROFILE_FRACTIONS.values())) - 0.5)
        u = np.interp(fractions, lengths / lengths[-1], u_samples)
        piece, t = pieces[0] + u.astype(int), u % 1
        points = section.at(piece, t)
        normals = section.normal(piece, t)
        # The surface's normal is also square to the direction in which a point moves with z. That gives its z part.
        axial_components = -dot(normals, z_derivative.at(piece, t))
        flank = FLANK_NAMES[side != part.layout.drive_side]
        for place, point, normal, axial in zip(_PROFILE_FRACTIONS, points, normals, axial_components, strict=True):
            i, j, k = np.array([normal.real, normal.imag, axial]) / np.hypot(1, axial) + 0.0
            rows.append((tooth, flank, place, point.real, point.imag, z + part.width / 2, i, j, k))
    return rows
