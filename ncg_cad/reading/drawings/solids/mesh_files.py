"""Reading the triangles of an STL or OBJ file, with trimesh. Each result has the axes (triangle, corner, xyz)."""

import io

import numpy as np
import trimesh

from ncg_cad.base.numeric import Array
from ncg_cad.reading.text import binary_stl_size


def stl_triangles(data: bytes) -> Array:
    """Return the triangles of a binary or a text STL file. Any bytes after the last triangle are ignored."""
    is_text = data.lstrip(b"\xef\xbb\xbf \t\r\n")[:5].lower() == b"solid" and b"\0" not in data[:200]
    return _load(data.partition(b"\0")[0] if is_text else data[: binary_stl_size(data)], "stl")


def obj_triangles(data: bytes) -> Array:
    """Return the faces of all objects in an OBJ file as triangles. The material files that it names are not opened."""
    return _load(data.decode("utf-8-sig", errors="replace").encode(), "obj")


def _load(data: bytes, file_type: str) -> Array:
    mesh = trimesh.load(io.BytesIO(data), file_type, force="mesh", process=False, skip_materials=True)
    assert isinstance(mesh, trimesh.Trimesh)
    return np.asarray(mesh.triangles)
