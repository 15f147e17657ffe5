"""Tagging a gear's faces by what they are, so that CadQuery can select them whatever the gear's shape."""

from collections.abc import Iterator

import cadquery as cq
import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.splines.band import Region, group_contiguous_bands
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.prisms import ArcProfile

from .cadquery_objects import part_solid

TAGS = ("top", "bottom", "bore", "teeth", "hub", "keyway")
_TOLERANCE = 1e-4  # mm


def tagged_workplane(part: Part) -> cq.Workplane:
    """Return a workplane that holds a gear's solid, with a tag for each of `TAGS`. A missing feature has no faces."""
    solid = part_solid(part)
    faces = solid.Faces()
    # The faces of the side wall come first in the solid, in the order of their patches.
    is_toothed = list(_wall_faces_are_toothed(part))
    faces_by_tag: dict[str | None, list[cq.Face]] = {tag: [] for tag in (*TAGS, None)}
    faces_by_tag["teeth"] = [face for face, has_teeth in zip(faces, is_toothed, strict=False) if has_teeth]
    for face in faces[len(is_toothed) :]:
        faces_by_tag[_body_face_tag(part, np.array([vertex.toTuple() for vertex in face.Vertices()]))].append(face)
    workplane = cq.Workplane(obj=solid)
    for tag in TAGS:
        workplane.newObject(faces_by_tag[tag]).tag(tag)
    return workplane


def _wall_faces_are_toothed(part: Part) -> Iterator[bool]:
    for run in group_contiguous_bands(part.bands):
        is_one_extrusion = all(band.pole_rows == 1 for band in run)
        for band in run[:1] if is_one_extrusion else run:
            yield from (patch.region != Region.BACK for patch in band.patches)


def _body_face_tag(part: Part, vertices: Array) -> str | None:
    """Return the tag of a face that is no part of the side wall, from its vertices, or None if it has no tag."""
    features, z = part.features, vertices[:, 2]
    points = vertices[:, 0] + 1j * vertices[:, 1]
    if np.ptp(z) < _TOLERANCE:
        levels = {"bottom": 0.0, "top": part.width} | ({"hub": features.hub.top} if features.hub else {})
        return next((tag for tag, level in levels.items() if abs(z[0] - level) < _TOLERANCE), None)
    if features.bore and _lies_on(points, features.bore):
        is_beyond_bore = np.abs(points).max() > (part.body.bore or 0) / 2 + _TOLERANCE
        return "keyway" if part.body.bore_shape == "keyed" and is_beyond_bore else "bore"
    return "hub" if features.hub and _lies_on(points, features.hub.profile) else None


def _lies_on(points: Array, profile: ArcProfile) -> bool:
    ring = shapely.LinearRing(to_xy(profile.polyline(_TOLERANCE / 2)))
    return bool(shapely.dwithin(ring, shapely.points(to_xy(points)), _TOLERANCE).all())
