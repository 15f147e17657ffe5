"""The moving assembly as binary glTF (GLB). That format measures in metres, and has its Y axis up."""

import json
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.palette import gear_color
from ncg_cad.kit.kit import Kit
from ncg_cad.kit.model.parts import KitPart
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.solved.placement import MountedPart
from ncg_cad.parts.body.triangle_mesh import plate_solid, to_triangle_mesh

_SECONDS_PER_TURN = 4.0  # the time that one turn of the input takes in the animation
_ACCESSOR_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}  # glTF's name for a row with so many components
_FLOAT, _UNSIGNED_INT = 5126, 5125  # glTF's codes for these types of component


def glb_bytes(machine: Machine, phi: float, chord: float, kit: Kit | None = None) -> bytes:
    """Return a GLB file of all gears and plates, or of the whole `kit`, as triangles within `chord` mm of their solids.

    At rest, the assembly stands at the input angle `phi`, in radians. Its animation runs through the cycle, and then
    back again if sectors or a rack limit the travel.
    """
    builder = _GlbBuilder()
    degrees = machine.chain.display_angles(720)
    if not machine.chain.is_endless:
        degrees = np.append(degrees, degrees[-2::-1])
    time_accessor = builder.add_accessor(
        np.append(0, np.abs(np.diff(degrees)).cumsum())[:, None] * _SECONDS_PER_TURN / 360
    )
    parts: Sequence[MountedPart | KitPart]
    if kit:
        parts, triangle_meshes, colors = kit.parts, kit.triangle_meshes(chord), [part.color for part in kit.parts]
    else:
        parts, triangle_meshes = machine.parts, machine.map_parts(lambda part: part.triangle_mesh(chord))
        triangle_meshes |= {
            placed.name: to_triangle_mesh(plate_solid(placed.plate, chord)) for placed in machine.plates
        }
        colors = [gear_color(gear.color_index) for gear in machine.components] + [
            plate.color for plate in machine.plates
        ]
    nodes = []
    meshes = []
    materials = []
    samplers = list[Any]()
    channels = []
    for index, (part, color) in enumerate(zip(parts, colors, strict=True)):
        triangle_mesh = triangle_meshes[part.name]
        # Row 0 of each track is the pose at rest, and the others are key frames. A rotation is a quaternion about Y.
        angle, origin = part.pose(np.append(phi, np.radians(degrees)))
        tracks = {
            "translation": _to_gltf_frame(np.column_stack([origin.real, origin.imag, np.full(len(origin), part.z)])),
            "rotation": np.column_stack([0 * angle, np.sin(angle / 2), 0 * angle, np.cos(angle / 2)]),
        }
        nodes.append({"name": part.name, "mesh": index} | {path: rows[0].tolist() for path, rows in tracks.items()})
        vertex_accessor = builder.add_accessor(_to_gltf_frame(triangle_mesh.vertices))
        index_accessor = builder.add_accessor(triangle_mesh.triangles.reshape(-1, 1))
        primitive = {"attributes": {"POSITION": vertex_accessor}, "indices": index_accessor, "material": index}
        meshes.append({"name": part.name, "primitives": [primitive]})
        # The power of 2.2 turns the palette's colour into the linear one that glTF expects.
        shading = {
            "baseColorFactor": [*(level**2.2 for level in color), 1],
            "metallicFactor": 0.2,
            "roughnessFactor": 0.6,
        }
        materials.append({"name": part.name, "pbrMetallicRoughness": shading})
        for path, rows in tracks.items():
            if np.ptp(rows[1:], axis=0).max() > 1e-12:  # Only a track that changes is animated.
                channels.append({"sampler": len(samplers), "target": {"node": index, "path": path}})
                samplers.append(
                    {"input": time_accessor, "output": builder.add_accessor(rows[1:]), "interpolation": "LINEAR"}
                )
    return builder.to_bytes(
        asset={"version": "2.0", "generator": "ncg-cad"},
        scene=0,
        scenes=[{"name": machine.options.name, "nodes": list(range(len(nodes)))}],
        nodes=nodes,
        meshes=meshes,
        materials=materials,
        animations=[{"name": "cycle", "samplers": samplers, "channels": channels}],
    )


def _to_gltf_frame(points: Array) -> Array:
    """Convert rows of (x, y, z) from mm with Z up to metres with Y up."""
    return points[:, [0, 2, 1]] * [0.001, 0.001, -0.001]


class _GlbBuilder:
    """The binary buffer of a GLB file as it is filled, with the views and accessors that describe its arrays."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._views = list[Any]()
        self._accessors = list[Any]()

    def add_accessor(self, rows: Array) -> int:
        """Append an array with the axes (item, component) to the buffer, and return the index of its accessor."""
        is_integer = rows.dtype.kind in "iu"
        rows = rows.astype("<u4" if is_integer else "<f4")
        layout = {
            "componentType": _UNSIGNED_INT if is_integer else _FLOAT,
            "type": _ACCESSOR_TYPES[rows.shape[1]],
            "count": len(rows),
        }
        bounds = {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        self._accessors.append({"bufferView": len(self._views)} | layout | bounds)
        self._views.append({"buffer": 0, "byteOffset": len(self._data), "byteLength": rows.nbytes})
        self._data += rows.tobytes()
        return len(self._accessors) - 1

    def to_bytes(self, **gltf: Any) -> bytes:
        """Return the whole file. The arguments are the top-level entries of its JSON, apart from the buffer's."""
        gltf |= {"accessors": self._accessors, "bufferViews": self._views, "buffers": [{"byteLength": len(self._data)}]}
        json_bytes = json.dumps(gltf).encode()
        json_bytes += b" " * (-len(json_bytes) % 4)  # A chunk's length must be a multiple of four.
        chunks = (
            struct.pack("<I4s", len(json_bytes), b"JSON")
            + json_bytes
            + struct.pack("<I4s", len(self._data), b"BIN")
            + self._data
        )
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks
