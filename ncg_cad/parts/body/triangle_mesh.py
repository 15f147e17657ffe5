"""Watertight triangle meshes, straight from the sections, within an absolute chord error."""

from collections.abc import Sequence
from dataclasses import dataclass

import manifold3d
import numpy as np
from manifold3d import Manifold

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cross, dot, to_xy
from ncg_cad.base.splines.band import Band, group_contiguous_bands

from .plate import Plate
from .prisms import BodyFeatures, Prism


@dataclass(frozen=True)
class TriangleMesh:
    """vertices: (n, 3) in mm. triangles: (m, 3) indices, anticlockwise seen from outside."""

    vertices: Array
    triangles: Array


def to_triangle_mesh(solid: Manifold) -> TriangleMesh:
    data = solid.to_mesh64()
    return TriangleMesh(np.array(data.vert_properties)[:, :3], np.array(data.tri_verts, dtype=np.int64))


def extrude_prism(prism: Prism, chord: float) -> Manifold:
    section = manifold3d.CrossSection([to_xy(prism.profile.polyline(chord))])
    solid = section.extrude(prism.top - prism.bottom).translate((0, 0, prism.bottom))
    if prism.radial_angle is None:
        return solid
    return solid.rotate((0, 90, float(np.degrees(prism.radial_angle)))).translate((0, 0, prism.axis_height))


def plate_solid(plate: Plate, chord: float, allowance: float = 0.0) -> Manifold:
    """`allowance` widens the holes."""
    section = manifold3d.CrossSection([to_xy(plate.outline.polyline(chord))])
    for hole in plate.holes:
        section -= manifold3d.CrossSection([to_xy(hole.polyline(chord))]).offset(
            allowance / 2, manifold3d.JoinType.Miter
        )
    return section.extrude(plate.thickness)


def apply_features(blank: Manifold, features: BodyFeatures, height: float, chord: float) -> Manifold:
    """The blank with its hub added and its holes cut."""
    if hub := features.hub:
        blank += extrude_prism(Prism(hub.profile, hub.bottom / 2, hub.top), chord)
    for cut in (*(Prism(hole, -1, height + 1) for hole in features.holes), *features.pockets):
        blank -= extrude_prism(cut, chord)
    return blank


def triangulate_gear(
    bands: Sequence[Band], features: BodyFeatures, height: float, chord: float, module: float
) -> TriangleMesh:
    # Some of the error is left for the fit, and a mesh much coarser would lose the teeth's shape.
    chord = min(0.95 * chord, module / 50)
    lift = -bands[0].bottom
    builder = _TriangleMeshBuilder()
    tubes = [
        builder.add_wall(*_section_loops(run, chord, lift), run[0].outward.imag < 0)
        for run in group_contiguous_bands(bands)
    ]
    rim = (
        [builder.add_wall(np.tile(features.rim.polyline(chord), (2, 1)), np.array([0, 2 * lift]), True)]
        if features.rim
        else []
    )
    builder.add_cap([tube[0] for tube in (tubes[0], *rim)], up=False)
    builder.add_cap([tube[-1] for tube in (tubes[-1], *rim)], up=True)
    if len(tubes) == 3:
        builder.add_cap([tubes[0][-1], tubes[1][0][::-1]], up=True)
        builder.add_cap([tubes[2][0], tubes[1][-1][::-1]], up=False)
    data = manifold3d.Mesh64(np.concatenate(builder.vertices), np.concatenate(builder.triangles).astype(np.uint64))
    solid = apply_features(Manifold(data), features, height, chord)
    if solid.is_empty():
        raise DesignError(
            "the teeth are too thin for so coarse a mesh; use a smaller chord",
            code="tolerance-not-met",
            key="chord",
            value=f"{chord:g}",
        )
    return to_triangle_mesh(solid)


class _TriangleMeshBuilder:
    def __init__(self) -> None:
        self.vertices: list[Array] = []
        self.triangles: list[Array] = []

    def add_wall(self, loops: Array, heights: Array, material_on_left: bool) -> Array:
        """Add a wall, and return its vertex numbers by (level, along), with the material on the left."""
        numbers = sum(map(len, self.vertices)) + np.arange(loops.size).reshape(loops.shape)
        self.vertices.append(np.column_stack([to_xy(loops.ravel()), np.repeat(heights, loops.shape[1])]))
        numbers = numbers if material_on_left else numbers[:, ::-1]
        a, b = numbers[:-1], np.roll(numbers[:-1], -1, axis=1)
        d, c = numbers[1:], np.roll(numbers[1:], -1, axis=1)
        self.triangles += [np.stack(corners, axis=-1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))]
        return numbers

    def add_cap(self, loops: list[Array], up: bool) -> None:
        vertices = np.concatenate(self.vertices)
        faces = np.concatenate(loops)[manifold3d.triangulate([vertices[loop, :2] for loop in loops])]
        self.triangles.append(faces if up else faces[:, ::-1])


def _section_loops(bands: list[Band], chord: float, lift: float) -> tuple[Array, Array]:
    """Loops (level, along) and their heights. A twisted band splits the error with its height."""
    straight = all(band.pole_rows == 1 for band in bands)
    probes = [(band, np.linspace(band.bottom, band.top, min(2 * band.pole_rows - 1, 65))) for band in bands]
    counts = np.max(
        [band.section(z).segment_counts(chord if straight else chord / 2) for band, zs in probes for z in zs], axis=0
    )
    piece, t = bands[0].section(0.0).parameter_grid(counts)
    loops = []
    heights: list[float] = []
    for band, zs in probes:
        bow = twist = 0.0
        for z in zs if band.pole_rows > 1 else ():
            middle = t + 0.5 / counts[piece]
            normal = band.section(z).normal(piece, middle)
            bow = max(bow, np.abs(dot(normal, band.section(z, 2).at(piece, middle))).max() / 8)
            twist = max(
                twist, (np.abs(cross(1j * normal, band.section(z, 1).at(piece, middle, 1))) / counts[piece]).max() / 4
            )
        # The largest step h with bow h² + twist h within the other half of the chord error.
        steps = np.ceil((band.top - band.bottom) * (twist + np.sqrt(twist**2 + 2 * bow * chord)) / chord * 1.1)
        levels = np.linspace(band.bottom, band.top, max(int(steps), 1) + 1)[len(heights) > 0 :]
        loops += [band.section(z).at(piece, t) for z in levels]
        heights += list(levels + lift)
    return np.array(loops), np.array(heights)
