"""Make watertight triangle meshes of parts, within an absolute chord error and without the CAD kernel.

A gear's side wall is sampled in sections that all have the same parameters, and neighbouring sections are joined by
triangles. Flat caps close the wall, and the Manifold library then adds the hub and cuts the holes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import manifold3d
import numpy as np
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cross, dot, from_xy, to_xy
from ncg_cad.base.pose import Pose
from ncg_cad.base.splines.band import Band, group_contiguous_bands

from .plate import Plate
from .prisms import BodyFeatures, Prism, Relief


@dataclass(frozen=True)
class TriangleMesh:
    """The closed surface of a part, as triangles.

    vertices: an (n, 3) array of points, in mm.
    triangles: an (m, 3) array of indices into `vertices`. Each triangle runs anticlockwise, as seen from outside.
    """

    vertices: Array
    triangles: Array


def moved_mesh(mesh: TriangleMesh, pose: Pose) -> TriangleMesh:
    """Return a mesh at a pose in the plane."""
    points = pose.transform(from_xy(mesh.vertices[:, :2]))
    return TriangleMesh(np.column_stack([to_xy(points), mesh.vertices[:, 2]]), mesh.triangles)


def to_triangle_mesh(solid: Manifold) -> TriangleMesh:
    mesh = solid.to_mesh64()
    return TriangleMesh(np.array(mesh.vert_properties)[:, :3], np.array(mesh.tri_verts, dtype=np.int64))


def extrude_prism(prism: Prism, chord_error: float) -> Manifold:
    """Return the prism as a faceted solid, whose facets are within `chord_error` mm of its arcs."""
    section = manifold3d.CrossSection([to_xy(prism.profile.polyline(chord_error))])
    solid = section.extrude(prism.top - prism.bottom).translate((0, 0, prism.bottom))
    if prism.radial_angle is None:
        return solid
    return solid.rotate((0, 90, float(np.degrees(prism.radial_angle)))).translate((0, 0, prism.axis_height))


def plate_solid(plate: Plate, chord_error: float, allowance: float = 0.0) -> Manifold:
    """Return the plate as a faceted solid, with its holes wider by `allowance` mm."""
    section = manifold3d.CrossSection([to_xy(plate.outline.polyline(chord_error))])
    for hole in plate.holes:
        section -= manifold3d.CrossSection([to_xy(hole.polyline(chord_error))]).offset(
            allowance / 2, manifold3d.JoinType.Miter
        )
    solid = _apply_reliefs(section.extrude(plate.thickness), plate.reliefs, plate.thickness, chord_error)
    return solid + extrude_prism(plate.stem, chord_error) if plate.stem else solid


def _apply_reliefs(solid: Manifold, reliefs: Sequence[Relief], level: float, chord_error: float) -> Manifold:
    """Return the solid with reliefs raised from its face at the height `level`, or sunk into that face."""
    for profile, height, inner in reliefs:
        if height > level:
            solid += extrude_prism(Prism(profile, level / 2, height), chord_error)  # it overlaps the solid
        else:
            solid -= extrude_prism(Prism(profile, height or -1, level + 1), chord_error)
        solid = _apply_reliefs(solid, inner, height, chord_error)
    return solid


def apply_features(blank: Manifold, features: BodyFeatures, height: float, chord_error: float) -> Manifold:
    """Return the blank with its hub added, and its holes and pockets cut. `height` includes the hub, in mm."""
    blank = _apply_reliefs(blank, features.reliefs, features.hub.bottom if features.hub else height, chord_error)
    if hub := features.hub:
        blank += extrude_prism(Prism(hub.profile, hub.bottom / 2, hub.top), chord_error)  # it overlaps the blank
    for cut in (*(Prism(hole, -1, height + 1) for hole in features.holes), *features.pockets):
        blank -= extrude_prism(cut, chord_error)
    return blank


def triangulate_gear(
    bands: Sequence[Band], features: BodyFeatures, height: float, chord_error: float, module: float
) -> TriangleMesh:
    """Return a gear's watertight mesh, with its lower face on z = 0, within `chord_error` mm of its surfaces.

    `bands` are its side wall from bottom to top, and `height` includes the hub.
    """
    # Some of the error is left for the spline fit, and a much coarser mesh would lose the shape of the teeth.
    chord_error = min(0.95 * chord_error, module / 50)
    half_width = -bands[0].bottom
    builder = _TriangleMeshBuilder()
    walls = [
        builder.add_wall(*_section_loops(group, chord_error, half_width), group[0].outward.imag < 0)
        for group in group_contiguous_bands(bands)
    ]
    rim_walls = (
        [builder.add_wall(np.tile(features.rim.polyline(chord_error), (2, 1)), np.array([0, 2 * half_width]), True)]
        if features.rim
        else []
    )
    builder.add_cap([wall[0] for wall in (walls[0], *rim_walls)], faces_up=False)
    builder.add_cap([wall[-1] for wall in (walls[-1], *rim_walls)], faces_up=True)
    if len(walls) == 3:  # a herringbone's groove has a flat side below its floor, and another above it
        builder.add_cap([walls[0][-1], walls[1][0][::-1]], faces_up=True)
        builder.add_cap([walls[2][0], walls[1][-1][::-1]], faces_up=False)
    mesh = manifold3d.Mesh64(np.concatenate(builder.vertices), np.concatenate(builder.triangles).astype(np.uint64))
    solid = apply_features(Manifold(mesh), features, height, chord_error)
    if solid.is_empty():
        raise DesignError(
            "the teeth are too thin for so coarse a triangle mesh; use a smaller `chord`",
            code="tolerance-not-met",
            key="chord",
        )
    return to_triangle_mesh(solid)


class _TriangleMeshBuilder:
    """The vertices and triangles of a mesh, which are collected one wall or cap at a time."""

    def __init__(self) -> None:
        self.vertices: list[Array] = []
        self.triangles: list[Array] = []

    def add_wall(self, loops: Array, heights: Array, material_on_left: bool) -> Array:
        """Add the wall through loops of complex points, with axes (level, along the outline), at the given heights.

        Return its vertex indices on the same axes, ordered so that the material is on the left of each loop.
        """
        indices = sum(map(len, self.vertices)) + np.arange(loops.size).reshape(loops.shape)
        self.vertices.append(np.column_stack([to_xy(loops.ravel()), np.repeat(heights, loops.shape[1])]))
        indices = indices if material_on_left else indices[:, ::-1]
        # Each quadrilateral has the corners a and b on its lower level, with d and c above them.
        a, b = indices[:-1], np.roll(indices[:-1], -1, axis=1)
        d, c = indices[1:], np.roll(indices[1:], -1, axis=1)
        self.triangles += [np.stack(corners, axis=-1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))]
        return indices

    def add_cap(self, loops: list[Array], faces_up: bool) -> None:
        """Add the flat face that is bounded by loops of vertex indices, each of which has the face on its left."""
        vertices = np.concatenate(self.vertices)
        triangles = np.concatenate(loops)[manifold3d.triangulate([vertices[loop, :2] for loop in loops])]
        self.triangles.append(triangles if faces_up else triangles[:, ::-1])


def _section_loops(bands: list[Band], chord_error: float, z_offset: float) -> tuple[Array, Array]:
    """Sample contiguous bands in enough sections to keep the triangles between them within `chord_error` mm.

    Return the complex points, with axes (level, along the outline), and each level's z plus `z_offset`. Unless the
    wall is a prism, half of the error is allowed along the outline, and the other half between the levels.
    """
    is_prism = all(band.pole_rows == 1 for band in bands)
    probes = [(band, np.linspace(band.bottom, band.top, min(2 * band.pole_rows - 1, 65))) for band in bands]
    # All levels share their parameters, so each piece gets the most segments that it needs in any probed section.
    counts = np.max(
        [
            band.section(z).segment_counts(chord_error if is_prism else chord_error / 2)
            for band, probe_heights in probes
            for z in probe_heights
        ],
        axis=0,
    )
    piece, t = bands[0].section(0.0).parameter_grid(counts)
    loops = []
    heights: list[float] = []
    for band, probe_heights in probes:
        # A step h in z errs by bow·h² since the surface curves across the face, and by twist·h since quadrilaterals
        # are not flat. These come from the normal components of ∂²P/∂z² and of ∂²P/∂z∂t.
        bow = twist = 0.0
        if band.pole_rows > 1:
            for z in probe_heights:
                middle_t = t + 0.5 / counts[piece]
                normal = band.section(z).normal(piece, middle_t)
                p_zz = band.section(z, 2).at(piece, middle_t)
                p_zt = band.section(z, 1).at(piece, middle_t, 1)
                bow = max(bow, np.abs(dot(normal, p_zz)).max() / 8)
                twist = max(twist, (np.abs(cross(1j * normal, p_zt)) / counts[piece]).max() / 4)
        # Solve bow·h² + twist·h = chord_error / 2 for the step h, and take a tenth more steps than that needs.
        step_count = np.ceil(
            (band.top - band.bottom) * (twist + np.sqrt(twist**2 + 2 * bow * chord_error)) / chord_error * 1.1
        )
        levels = np.linspace(band.bottom, band.top, max(int(step_count), 1) + 1)
        if heights:  # the band below has already supplied the level that both share
            levels = levels[1:]
        loops += [band.section(z).at(piece, t) for z in levels]
        heights += list(levels + z_offset)
    return np.array(loops), np.array(heights)
