"""The mass, centre of mass and moment of inertia of a part, without the CAD kernel.

Green's theorem turns the integrals over a section into integrals round its outline. Those, and the integral across
the face width, are taken by Gauss-Legendre quadrature.

The "moments" of a solid are here an array of five volume integrals, of 1, x, y, z and r² = x² + y², with lengths in
mm. The moments of a part are the sum of those of its pieces, less those of its holes.
"""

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
    """The mass properties of one part.

    volume: the volume, in mm³.
    mass: the mass, in kg.
    centre: the centre of mass as (x, y, z), in mm. The part's axis is Z, and its lower face is on z = 0.
    inertia: the moment of inertia about the part's axis, in kg·mm².
    """

    volume: float
    mass: float
    centre: tuple[float, float, float]
    inertia: float


def mass_properties(bands: Sequence[Band], features: BodyFeatures, height: float, density: float) -> MassProperties:
    """Return the mass properties of a gear whose side wall is `bands`.

    `height` includes the hub, in mm, and `density` is in kg/m³.
    """
    width = bands[-1].top - bands[0].bottom
    moments = np.sum([_band_moments(band, width / 2) for band in bands], axis=0)
    if features.rim and (circle := features.rim.as_circle):
        # A ring is the solid cylinder of its rim, less the toothed cavity, whose moments are negative.
        _, radius = circle
        volume = np.pi * radius**2 * width
        moments += volume * np.array([1, 0, 0, width / 2, radius**2 / 2])
    return _properties_from_moments(moments + _feature_moments(features, width, height), density)


def plate_mass_properties(plate: Plate, density: float) -> MassProperties:
    """Return the mass properties of a plate, for a density in kg/m³."""
    solid, *holes = (_prism_moments(Prism(profile, 0, plate.thickness)) for profile in (plate.outline, *plate.holes))
    return _properties_from_moments(solid - sum(holes), density)


def _properties_from_moments(moments: Array, density: float) -> MassProperties:
    """Return the mass properties from the volume integrals of 1, x, y, z and r², and a density in kg/m³."""
    volume, x_moment, y_moment, z_moment, polar_moment = map(float, moments)
    return MassProperties(
        volume,
        volume * density * 1e-9,
        (x_moment / volume, y_moment / volume, z_moment / volume),
        polar_moment * density * 1e-9,
    )


@cache
def _gauss_legendre(node_count: int, interval_count: int) -> tuple[Array, Array]:
    """Return the nodes and weights of a composite Gauss-Legendre rule on [0, 1], with `node_count` in each interval."""
    nodes, weights = leggauss(node_count)
    all_nodes = ((np.arange(interval_count)[:, None] + (nodes + 1) / 2) / interval_count).ravel()
    all_weights = np.tile(weights / 2 / interval_count, interval_count)
    return all_nodes, all_weights


def _band_moments(band: Band, z_offset: float) -> Array:
    """Return the volume integrals of 1, x, y, z and r² inside a band that is raised by `z_offset` mm.

    They are negated if the band encloses a cavity.
    """
    moments = np.zeros(5)
    (nodes, weights) = _gauss_legendre(6, 1)  # along each polynomial span of the outline
    z_fractions, z_weights = _gauss_legendre(min(band.pole_rows, 5), max(band.pole_rows - 5, 1))  # across the face
    for z_fraction, z_weight in zip(z_fractions, z_weights, strict=True):
        z = band.bottom + z_fraction * (band.top - band.bottom)
        section = band.section(z)
        piece, span = (indices[:, None] for indices in ragged_indices(section.span_counts))
        t = (span + nodes) / section.span_counts[piece]
        points = section.at(piece, t)
        double_areas = (
            -band.outward.imag * cross(points, section.at(piece, t, 1)) * weights / section.span_counts[piece]
        )
        moments += z_weight * (band.top - band.bottom) * _section_moments(points, double_areas, z + z_offset)
    return moments


def _feature_moments(features: BodyFeatures, width: float, height: float) -> Array:
    """Return the moments that the hub adds, less those that the holes, the marks and the set screw remove.

    The bore runs through the whole `height`, and the other holes through the face `width`. No cut meets the teeth or
    another cut, except that the set screw's hole opens into the bore.
    """
    cuts = [Prism(hole, 0, height if hole is features.bore else width) for hole in features.holes]
    cuts += [Prism(mark.profile, mark.bottom, width) for mark in features.marks]
    moments = -sum(map(_prism_moments, cuts), np.zeros(5))
    if features.hub:
        moments += _prism_moments(features.hub)
        if features.bore and features.set_screw:
            moments -= _screw_moments(features.hub, features.bore, features.set_screw)
    return moments


def _prism_moments(prism: Prism) -> Array:
    """Return the volume integrals of 1, x, y, z and r² over an upright prism."""
    start, end, bulge = (np.array(column)[:, None] for column in zip(*prism.profile.sides, strict=True))
    (t, weights) = _gauss_legendre(12, 1)  # each side is an arc or a line, for which this rule is exact enough
    sweep = 4 * np.arctan(bulge)
    # The points at t and their derivatives are written with sinc, so that they hold for a straight side too.
    start_velocity = (end - start) * np.exp(-0.5j * sweep) / np.sinc(sweep / (2 * np.pi))
    points = start + start_velocity * t * np.sinc(sweep * t / (2 * np.pi)) * np.exp(0.5j * sweep * t)
    double_areas = cross(points, start_velocity * np.exp(1j * sweep * t)) * weights
    return (prism.top - prism.bottom) * _section_moments(points, double_areas, (prism.top + prism.bottom) / 2)


def _section_moments(points: Array, double_areas: Array, z: float) -> Array:
    """Return the area integrals of 1, x, y, z and r² over a section at height z, by Green's theorem.

    `points` are quadrature nodes on its outline. `double_areas` are x·dy − y·dx at each node, with its weight, which
    is twice the area that the radius sweeps there.
    """
    area = double_areas.sum() / 2
    first_moment = (double_areas * points).sum() / 3
    return np.array(
        [area, first_moment.real, first_moment.imag, area * z, (double_areas * np.abs(points) ** 2).sum() / 4]
    )


def _screw_moments(hub: Prism, bore: ArcProfile, screw: Prism) -> Array:
    """Return the moments of the material that a set screw's hole removes from the hub's wall.

    That material is meshed finely, and the moments are summed over the tetrahedra from the origin to each triangle.
    """
    from .triangle_mesh import extrude_prism, to_triangle_mesh

    chord_error = 2e-5 * abs(hub.profile.corners[0])
    wall = extrude_prism(hub, chord_error) - extrude_prism(Prism(bore, hub.bottom - 1, hub.top + 1), chord_error)
    mesh = to_triangle_mesh(wall ^ extrude_prism(screw, chord_error / 5))  # ^ is the intersection
    corners = mesh.vertices[mesh.triangles]  # (triangle, corner, xyz)
    volumes = np.linalg.det(corners) / 6
    corner_sums = corners.sum(axis=1)
    mean_r_squared = ((corners[..., :2] ** 2).sum(axis=(1, 2)) + (corner_sums[:, :2] ** 2).sum(axis=1)) / 20
    return volumes @ np.column_stack([np.ones(len(corner_sums)), corner_sums / 4, mean_r_squared])
