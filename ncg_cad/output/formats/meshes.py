"""STL and 3MF from triangle meshes."""

import io
import zipfile
from collections.abc import Mapping
from xml.sax.saxutils import quoteattr

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.parts.body.triangle_mesh import TriangleMesh

_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_BED_GAP = 5.0  # mm
_SCHEMAS = "http://schemas.openxmlformats.org/package/2006"
_PACKAGE_FILES = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_SCHEMAS}/relationships"><Relationship Id="model" '
    'Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>',
}


def stl_bytes(mesh: TriangleMesh, name: str) -> bytes:
    corners = mesh.vertices[mesh.triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets = np.zeros(len(corners), _STL_FACET)
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    facets["corners"] = corners
    return f"ncg-cad {name}, mm".encode().ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()


def arrange_on_bed(meshes: Mapping[str, TriangleMesh], bed: tuple[float, float]) -> tuple[dict[str, Array], bool]:
    """Offsets that lay the parts flat in rows, the deepest first; and whether they fit the bed."""
    boxes = {name: (mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)) for name, mesh in meshes.items()}
    offsets = {}
    x = _BED_GAP
    y = _BED_GAP
    depth = 0.0
    widest = 0.0
    for name, (low, size) in sorted(boxes.items(), key=lambda item: -item[1][1][1]):
        if depth and x + size[0] > bed[0]:
            x, y, depth = _BED_GAP, y + depth + _BED_GAP, 0.0
        offsets[name] = np.array([x, y, 0]) - low
        widest = max(widest, x + size[0])
        depth = max(depth, size[1])
        x = x + size[0] + _BED_GAP
    return offsets, widest <= bed[0] and y + depth <= bed[1]


def three_mf_bytes(meshes: Mapping[str, TriangleMesh], offsets: Mapping[str, Array]) -> bytes:
    objects, items = [], []
    for number, (name, mesh) in enumerate(meshes.items(), 1):
        vertices = "".join(f'<vertex x="{x:.9g}" y="{y:.9g}" z="{z:.9g}"/>\n' for x, y, z in mesh.vertices.tolist())
        triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>\n' for a, b, c in mesh.triangles.tolist())
        objects.append(
            f'<object id="{number}" name={quoteattr(name)} type="model"><mesh><vertices>\n{vertices}</vertices>'
            f"<triangles>\n{triangles}</triangles></mesh></object>"
        )
        move = " ".join(f"{value:.6f}" for value in offsets[name])
        items.append(f'<item objectid="{number}" transform="1 0 0 0 1 0 0 0 1 {move}"/>')
    model = (
        '<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
        f"<resources>{''.join(objects)}</resources><build>{''.join(items)}</build></model>"
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as package:
        for name, text in {**_PACKAGE_FILES, "3D/3dmodel.model": model}.items():
            package.writestr(name, '<?xml version="1.0" encoding="UTF-8"?>\n' + text)
    return stream.getvalue()
