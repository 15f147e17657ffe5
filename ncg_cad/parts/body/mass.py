"""Mass, centre of mass and inertia, without the CAD kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from ncg_cad.base.numeric import Array, cross, ragged_indices
from ncg_cad.base.splines.band import Band
from ncg_cad.spec import SoftDefault

from .plate import Plate
from .prisms import ArcProfile, BodyFeatures, Prism

STEEL_DENSITY = SoftDefault(7850.0)  # kg/m³


@dataclass(frozen=True)
class MassProperties:
    """volume in mm³, mass in kg, centre (x, y, z) in mm in the part's frame, inertia about the shaft in kg·mm²."""

    volume: float
    mass: float
    centre: tuple[float, float, float]
    inertia: float


def mass_properties(bands: Sequence[Band], features: BodyFeatures, height: float, density: float) -> MassProperties:
    width = bands[-1].top - bands[0].bottom
    moments = np.sum([_band_moments(band, width / 2) for band in bands], axis=0)
    if features.rim and (circle := features.rim.as_circle):
        volume = np.pi * circle[1] ** 2 * width
        moments += volume * np.array([1, 0, 0, width / 2, circle[1] ** 2 / 2])
    return _properties_from_moments(moments + _feature_moments(features, width, height), density)


def plate_mass_properties(plate: Plate, density: float) -> MassProperties:
    whole, *holes = (_prism_moments(Prism(loop, 0, plate.thickness)) for loop in (plate.outline, *plate.holes))
    return _properties_from_moments(whole - sum(holes), density)


def _properties_from_moments(moments: Array, density: float) -> MassProperties:
    """From the integrals of 1, x, y, z and r² over a body."""
    volume, x, y, z, polar = map(float, moments)
    return MassProperties(volume, volume * density * 1e-9, (x / volume, y / volume, z / volume), polar * density * 1e-9)


@cache
def _gauss_legendre(count: int, parts: int) -> tuple[Array, Array]:
    nodes, weights = leggauss(count)
    return ((np.arange(parts)[:, None] + (nodes + 1) / 2) / parts).ravel(), np.tile(weights / 2 / parts, parts)


def _band_moments(band: Band, lift: float) -> Array:
    """Integrals of 1, x, y, z and r² by Green's theorem; negative for a cavity."""
    total = np.zeros(5)
    (nodes, weights) = _gauss_legendre(6, 1)
    for share, weight in zip(*_gauss_legendre(min(band.pole_rows, 5), max(band.pole_rows - 5, 1)), strict=True):
        z = band.bottom + share * (band.top - band.bottom)
        section = band.section(z)
        piece, span = (x[:, None] for x in ragged_indices(section.span_counts))
        t = (span + nodes) / section.span_counts[piece]
        points = section.at(piece, t)
        swept = -band.outward.imag * cross(points, section.at(piece, t, 1)) * weights / section.span_counts[piece]
        total += weight * (band.top - band.bottom) * _section_moments(points, swept, z + lift)
    return total


def _feature_moments(features: BodyFeatures, width: float, height: float) -> Array:
    """What the features add and remove. None of them meets the teeth or another, but for the screw."""
    hollows = [Prism(hole, 0, height if hole is features.bore else width) for hole in features.holes]
    hollows += [Prism(mark.profile, mark.bottom, width) for mark in features.marks]
    change = -sum(map(_prism_moments, hollows), np.zeros(5))
    if features.hub:
        change += _prism_moments(features.hub)
        change -= (
            _screw_moments(features.hub, features.bore, features.set_screw)
            if features.bore and features.set_screw
            else 0
        )
    return change


def _prism_moments(prism: Prism) -> Array:
    """Each side is an arc, which Gauss's rule follows exactly enough."""
    start, end, bulge = (np.array(column)[:, None] for column in zip(*prism.profile.sides, strict=True))
    (t, weights) = _gauss_legendre(12, 1)
    sweep = 4 * np.arctan(bulge)
    # The chord to the point at t, and its derivative, in a form that holds for a straight side too.
    scale = (end - start) * np.exp(-0.5j * sweep) / np.sinc(sweep / (2 * np.pi))
    points = start + scale * t * np.sinc(sweep * t / (2 * np.pi)) * np.exp(0.5j * sweep * t)
    swept = cross(points, scale * np.exp(1j * sweep * t)) * weights
    return (prism.top - prism.bottom) * _section_moments(points, swept, (prism.top + prism.bottom) / 2)


def _section_moments(points: Array, swept: Array, z: float) -> Array:
    """By Green's theorem. `swept` is twice the area that the radius sweeps at each point."""
    area = swept.sum() / 2
    first = (swept * points).sum() / 3
    return np.array([area, first.real, first.imag, area * z, (swept * np.abs(points) ** 2).sum() / 4])


def _screw_moments(hub: Prism, bore: ArcProfile, screw: Prism) -> Array:
    """The moments of what a set screw's hole takes out of the hub's wall."""
    from .triangle_mesh import extrude_prism, to_triangle_mesh

    chord = 2e-5 * abs(hub.profile.corners[0])
    wall = extrude_prism(hub, chord) - extrude_prism(Prism(bore, hub.bottom - 1, hub.top + 1), chord)
    mesh = to_triangle_mesh(wall ^ extrude_prism(screw, chord / 5))
    corners = mesh.vertices[mesh.triangles]
    volumes = np.linalg.det(corners) / 6
    sums = corners.sum(axis=1)
    polar = ((corners[..., :2] ** 2).sum(axis=(1, 2)) + (sums[:, :2] ** 2).sum(axis=1)) / 20
    return volumes @ np.column_stack([np.ones(len(sums)), sums / 4, polar])
