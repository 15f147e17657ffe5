"""STL and 3MF files from triangle meshes."""

import io
import zipfile
from collections.abc import Mapping
from xml.sax.saxutils import quoteattr

import numpy as np

from ncg_cad.base.pose import Pose
from ncg_cad.parts.body.triangle_mesh import TriangleMesh, moved_mesh

# The record of one triangle in a binary STL file.
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_SCHEMAS = "http://schemas.openxmlformats.org/package/2006"
# A 3MF file is a ZIP archive, which must hold these two files beside its model.
_PACKAGE_FILES = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_SCHEMAS}/relationships"><Relationship Id="model" '
    'Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>',
}


def stl_bytes(mesh: TriangleMesh, name: str) -> bytes:
    """Return a binary STL file in mm, with the part's name in its header."""
    corners = mesh.vertices[mesh.triangles]  # (triangle, corner, xyz)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), _STL_FACET)
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    facets["corners"] = corners
    return f"ncg-cad {name}, mm".encode().ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()


def three_mf_bytes(meshes: Mapping[str, TriangleMesh], places: Mapping[str, Pose]) -> bytes:
    """Return a 3MF file in which each triangle mesh that has a place on the bed is a named object."""
    objects, build_items = [], []
    for number, (name, place) in enumerate(places.items(), 1):
        mesh = moved_mesh(meshes[name], Pose(place.angle, np.asarray(0j)))
        vertices = "".join(f'<vertex x="{x:.9g}" y="{y:.9g}" z="{z:.9g}"/>\n' for x, y, z in mesh.vertices.tolist())
        triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>\n' for a, b, c in mesh.triangles.tolist())
        objects.append(
            f'<object id="{number}" name={quoteattr(name)} type="model"><mesh><vertices>\n{vertices}</vertices>'
            f"<triangles>\n{triangles}</triangles></mesh></object>"
        )
        translation = f"{place.translation.real:.6f} {place.translation.imag:.6f} 0"
        build_items.append(f'<item objectid="{number}" transform="1 0 0 0 1 0 0 0 1 {translation}"/>')
    model = (
        '<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
        f"<resources>{''.join(objects)}</resources><build>{''.join(build_items)}</build></model>"
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as package:
        for name, text in {**_PACKAGE_FILES, "3D/3dmodel.model": model}.items():
            package.writestr(name, '<?xml version="1.0" encoding="UTF-8"?>\n' + text)
    return stream.getvalue()
