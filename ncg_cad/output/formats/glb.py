"""The moving assembly as binary glTF, in its frame: metres, with Y up."""

import json
import struct
from typing import Any

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.palette import gear_color
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.triangle_mesh import plate_solid, to_triangle_mesh

_SECONDS_PER_TURN = 4.0  # of the input
_ACCESSOR_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}
_FLOAT, _UNSIGNED_INT = 5126, 5125  # glTF's numbers for those types


def glb_bytes(machine: Machine, phi: float, chord: float) -> bytes:
    """At rest it stands at the input angle `phi`. Its animation runs through the cycle, and back if that has stops."""
    file = _GlbBuilder()
    degrees = machine.chain.display_angles(720)
    if not machine.chain.is_endless:
        degrees = np.append(degrees, degrees[-2::-1])
    times = file.add_accessor(np.append(0, np.abs(np.diff(degrees)).cumsum())[:, None] * _SECONDS_PER_TURN / 360)
    meshes = machine.map_parts(lambda part: part.triangle_mesh(chord))
    meshes |= {own.name: to_triangle_mesh(plate_solid(own.plate, chord)) for own in machine.plates}
    colours = [gear_color(gear.color_index) for gear in machine.components] + [own.color for own in machine.plates]
    nodes = []
    shapes = []
    materials = []
    samplers = list[Any]()
    channels = []
    for number, (own, colour) in enumerate(zip(machine.parts, colours, strict=True)):
        mesh = meshes[own.name]
        (angle, shift) = own.pose(np.append(phi, np.radians(degrees)))
        tracks = {
            "translation": _to_gltf_frame(np.column_stack([shift.real, shift.imag, np.full(len(shift), own.z)])),
            "rotation": np.column_stack([0 * angle, np.sin(angle / 2), 0 * angle, np.cos(angle / 2)]),
        }
        nodes.append({"name": own.name, "mesh": number} | {path: rows[0].tolist() for path, rows in tracks.items()})
        places = file.add_accessor(_to_gltf_frame(mesh.vertices))
        corners = file.add_accessor(mesh.triangles.reshape(-1, 1))
        primitive = {"attributes": {"POSITION": places}, "indices": corners, "material": number}
        shapes.append({"name": own.name, "primitives": [primitive]})
        shade = {"baseColorFactor": [*(own**2.2 for own in colour), 1], "metallicFactor": 0.2, "roughnessFactor": 0.6}
        materials.append({"name": own.name, "pbrMetallicRoughness": shade})
        for path, rows in tracks.items():
            if np.ptp(rows[1:], axis=0).max() > 1e-12:
                channels.append({"sampler": len(samplers), "target": {"node": number, "path": path}})
                samplers.append({"input": times, "output": file.add_accessor(rows[1:]), "interpolation": "LINEAR"})
    return file.to_bytes(
        asset={"version": "2.0", "generator": "ncg-cad"},
        scene=0,
        scenes=[{"name": machine.options.name, "nodes": list(range(len(nodes)))}],
        nodes=nodes,
        meshes=shapes,
        materials=materials,
        animations=[{"name": "cycle", "samplers": samplers, "channels": channels}],
    )


def _to_gltf_frame(points: Array) -> Array:
    return points[:, [0, 2, 1]] * [0.001, 0.001, -0.001]


class _GlbBuilder:
    def __init__(self) -> None:
        self._data = bytearray()
        self._views = list[Any]()
        self._accessors = list[Any]()

    def add_accessor(self, rows: Array) -> int:
        is_index = rows.dtype.kind in "iu"
        rows = rows.astype("<u4" if is_index else "<f4")
        kind = {
            "componentType": _UNSIGNED_INT if is_index else _FLOAT,
            "type": _ACCESSOR_TYPES[rows.shape[1]],
            "count": len(rows),
        }
        bounds = {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        self._accessors.append({"bufferView": len(self._views)} | kind | bounds)
        self._views.append({"buffer": 0, "byteOffset": len(self._data), "byteLength": rows.nbytes})
        self._data += rows.tobytes()
        return len(self._accessors) - 1

    def to_bytes(self, **tree: Any) -> bytes:
        tree |= {"accessors": self._accessors, "bufferViews": self._views, "buffers": [{"byteLength": len(self._data)}]}
        text = json.dumps(tree).encode()
        text += b" " * (-len(text) % 4)
        chunks = (
            struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self._data), b"BIN") + self._data
        )
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks
