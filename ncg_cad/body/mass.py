"""Mass, centre of mass and inertia, without the CAD kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..numeric import Array, cross, runs
from ..splines.band import Band
from .prisms import Features

STEEL = 7850.0  # kg/m³


@dataclass(frozen=True)
class MassProperties:
    """volume in mm³, mass in kg, centre (x, y, z) in mm in the part's frame, inertia about the shaft in kg·mm²."""

    volume: float
    mass: float
    centre: tuple[float, float, float]
    inertia: float


def mass_properties(bands: Sequence[Band], features: Features, height: float, density: float) -> MassProperties:
    width = bands[-1].top - bands[0].bottom
    moments = np.sum([_band_moments(band, width / 2) for band in bands], axis=0)
    if features.rim and (circle := features.rim.as_circle):
        volume = np.pi * circle[1] ** 2 * width
        moments += volume * np.array([1, 0, 0, width / 2, circle[1] ** 2 / 2])
    if features.holes or features.hub or features.pockets:
        moments += _change_by(features, width, height, 2 * max(np.abs(band.section(0).joints).max() for band in bands))
    volume, x, y, z, polar = map(float, moments)
    return MassProperties(volume, volume * density * 1e-9, (x / volume, y / volume, z / volume), polar * density * 1e-9)


def _gauss(count: int, parts: int) -> tuple[Array, Array]:
    nodes, weights = leggauss(count)
    return ((np.arange(parts)[:, None] + (nodes + 1) / 2) / parts).ravel(), np.tile(weights / 2 / parts, parts)


def _band_moments(band: Band, lift: float) -> Array:
    """Integrals of 1, x, y, z and r² by Green's theorem; negative for a cavity."""
    total, (nodes, weights) = np.zeros(5), _gauss(6, 1)
    for share, weight in zip(*_gauss(min(band.rows, 5), max(band.rows - 5, 1)), strict=True):
        z = band.bottom + share * (band.top - band.bottom)
        section = band.section(z)
        piece, span = (x[:, None] for x in runs(section.spans))
        t = (span + nodes) / section.spans[piece]
        points = section.at(piece, t)
        swept = -band.outward.imag * cross(points, section.at(piece, t, 1)) * weights / section.spans[piece]
        area, first = swept.sum() / 2, (swept * points).sum() / 3
        polar = (swept * np.abs(points) ** 2).sum() / 4
        total += weight * (band.top - band.bottom) * np.array([area, first.real, first.imag, area * (z + lift), polar])
    return total


def _change_by(features: Features, width: float, height: float, reach: float) -> Array:
    """What the features add and remove, found on a plain slab, since none of them meets the teeth."""
    from manifold3d import Manifold

    from .facets import finished, mesh_of

    reach = max(reach, *(2 * max(map(abs, hole.corners)) for hole in features.holes), 0)
    slab = Manifold.cube((2 * reach, 2 * reach, width)).translate((-reach, -reach, 0))
    moments = []
    for solid in (finished(slab, features, height, reach * 1e-6), slab):
        mesh = mesh_of(solid)
        corners = mesh.vertices[mesh.triangles]
        volumes, sums = np.linalg.det(corners) / 6, corners.sum(axis=1)
        polar = ((corners[..., :2] ** 2).sum(axis=(1, 2)) + (sums[:, :2] ** 2).sum(axis=1)) / 20
        moments.append(volumes @ np.column_stack([np.ones(len(sums)), sums / 4, polar]))
    return np.asarray(moments[0] - moments[1])
