"""Reading the triangles of a 3MF file, which is a ZIP archive of XML models.

A model has objects, each of which is a mesh or a list of placed components, and a build that places some of those
objects. Slicers often keep the meshes in further models, which a component then names by its `path`. Since components
can multiply a mesh without limit, the triangles are counted as they are placed.
"""

import io
import zipfile
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError
from ncg_cad.base.numeric import Array

_MM_PER_UNIT = {"micron": 1e-3, "millimeter": 1.0, "centimeter": 10.0, "inch": 25.4, "foot": 304.8, "meter": 1000.0}
_IDENTITY = "1 0 0 0 1 0 0 0 1 0 0 0"
_PATH_ATTRIBUTE = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"
_MAX_DEPTH = 20  # of components inside components


def three_mf_triangles(data: bytes) -> Array:
    """Return all triangles that a 3MF file builds, in mm, with the axes (triangle, corner, xyz)."""
    models = _read_models(data)
    builds = {name: model.findall("{*}build/{*}item") for name, model in models.items()}
    root = max(builds, key=lambda name: len(builds[name]))
    objects = {
        (name, element.get("id")): element
        for name, model in models.items()
        for element in model.iterfind("{*}resources/{*}object")
    }
    mesh_of, placed_count = cache(_mesh_triangles), 0

    def place(reference: ElementTree.Element, model: str, depth: int) -> Iterator[Array]:
        """Yield the meshes of a build item or a component, in the frame of whatever holds it."""
        nonlocal placed_count
        model = reference.get(_PATH_ATTRIBUTE, model).lstrip("/")
        element = objects[model, reference.get("objectid")]
        mesh = mesh_of(element)
        placed_count += len(mesh) + limits.MAX_TRIANGLES // limits.MAX_ENTITIES  # an empty object counts too
        if placed_count > limits.MAX_TRIANGLES or depth > _MAX_DEPTH:
            raise DrawingError("with all copies of its objects it is too large; export only the one part")
        # The first three rows are the images of the axes, and the fourth is the translation.
        transform = np.array(reference.get("transform", _IDENTITY).split(), dtype=float).reshape(4, 3)
        components = element.iterfind("{*}components/{*}component")
        for triangles in (mesh, *(inner for component in components for inner in place(component, model, depth + 1))):
            if len(triangles):
                yield triangles @ transform[:3] + transform[3]

    meshes = [triangles for item in builds[root] for triangles in place(item, root, 0)]
    return np.concatenate([np.empty((0, 3, 3)), *meshes]) * _MM_PER_UNIT[models[root].get("unit", "millimeter")]


def _read_models(data: bytes) -> dict[str, ElementTree.Element]:
    """Return the archive's models by their paths. Raise DrawingError if they are too large once they are unpacked."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.lower().endswith(".model")]
        if sum(entry.file_size for entry in entries) > limits.MAX_IMAGE_BYTES:
            raise DrawingError(
                f"it unpacks to over {limits.MAX_IMAGE_BYTES // 10**6} MB; export one part, with a coarser mesh"
            )
        return {entry.filename: ElementTree.fromstring(archive.read(entry)) for entry in entries}


def _mesh_triangles(element: ElementTree.Element) -> Array:
    """Return the triangles of an object's own mesh, of which an object that has only components has none."""
    vertices = [[vertex.get(axis) for axis in "xyz"] for vertex in element.iterfind("{*}mesh/{*}vertices/{*}vertex")]
    triangles = element.iterfind("{*}mesh/{*}triangles/{*}triangle")
    corners = [[triangle.get(corner) for corner in ("v1", "v2", "v3")] for triangle in triangles]
    return np.array(vertices, dtype=float).reshape(-1, 3)[np.array(corners, dtype=int).reshape(-1, 3)]
