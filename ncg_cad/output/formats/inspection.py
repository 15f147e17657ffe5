"""Points on the flanks with their normals, for a measuring machine."""

import numpy as np

from ncg_cad.base.numeric import Array, arc_lengths, dot
from ncg_cad.base.splines.band import Region
from ncg_cad.mechanism.machine.part import FLANK_NAMES, Part
from ncg_cad.parts.body.plate import Plate

from .tables import csv_bytes

_WIDTH_FRACTIONS = (
    0.17,
    0.45,
    0.83,
)  # of the toothed width, which keeps clear of the edges and of a herringbone's crease
_PROFILE_FRACTIONS = {"low": 0.15, "middle": 0.5, "high": 0.85}  # of the flank's length, from the fillet to the tip


def inspection_csv(part: Part) -> bytes:
    """In the part's own frame. The normals are of unit length, and point out of the material."""
    rows = [row for z in _measuring_heights(part) for row in _flank_point_rows(part, z)]
    rows.sort(key=lambda row: (row[0], FLANK_NAMES.index(row[1])))
    return csv_bytes(["tooth", "flank", "place", "x", "y", "z", "i", "j", "k"], rows)


def bores_csv(plate: Plate) -> bytes:
    """Points on the wall of each hole of a plate, half-way up, with their normals."""
    rows = []
    for number, hole in enumerate(plate.holes, 1):
        for start, end, bulge in hole.sides:
            sweep = 4 * np.arctan(bulge)
            for t in (0.25, 0.75):
                share = np.expm1(1j * sweep * t) / np.expm1(1j * sweep) if bulge else t
                point = start + (end - start) * share
                normal = 1j * (end - start) / abs(end - start) * np.exp(1j * sweep * (t - 0.5))
                rows.append((number, point.real, point.imag, plate.thickness / 2, normal.real, normal.imag, 0.0))
    return csv_bytes(["hole", "x", "y", "z", "i", "j", "k"], rows)


def _measuring_heights(part: Part) -> Array:
    """The heights at which a flank is measured, from mid-face."""
    bottom, top = part.layout.trace.z_range(part.layout.width)
    across = 2 * np.array(_WIDTH_FRACTIONS) - 1
    return (
        np.sign(across) * (bottom + np.abs(across) * (top - bottom)) if part.layout.trace.has_halves else across * top
    )


def _flank_point_rows(part: Part, z: float) -> list[tuple[int, str, str, float, float, float, float, float, float]]:
    band = next(band for band in part.generated_bands if band.bottom <= z <= band.top)
    section = band.section(z)
    drift = band.section(z, 1)
    rows = []
    flanks: dict[tuple[int, int], list[int]] = {}
    for k in np.flatnonzero(section.region == Region.FLANK):
        flanks.setdefault((int(section.tooth[k]), int(section.side[k])), []).append(int(k))
    for (tooth, side), pieces in flanks.items():
        u = np.linspace(0, len(pieces) - 1e-9, 65)  # a piece's place, and the parameter along it
        along = arc_lengths(section.at(pieces[0] + u.astype(int), u % 1))
        u = np.interp(0.5 + side * (np.array(list(_PROFILE_FRACTIONS.values())) - 0.5), along / along[-1], u)
        piece, t = pieces[0] + u.astype(int), u % 1
        points = section.at(piece, t)
        normals = section.normal(piece, t)
        axial = -dot(normals, drift.at(piece, t))
        flank = FLANK_NAMES[side != part.layout.drive_side]
        for place, point, normal, k in zip(_PROFILE_FRACTIONS, points, normals, axial, strict=True):
            i, j, k = np.array([normal.real, normal.imag, k]) / np.hypot(1, k) + 0.0
            rows.append((tooth, flank, place, point.real, point.imag, z + part.width / 2, i, j, k))
    return rows
