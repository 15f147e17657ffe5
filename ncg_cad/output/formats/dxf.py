"""DXF drawings in mm."""

import io
import re
from collections.abc import Iterable, Mapping

import numpy as np
from ezdxf import units, zoom
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new

from ncg_cad.parts.body.prisms import ArcProfile

from .section_loops import LayerLoop

_LAYER_COLORS = {
    "OUTLINE": 7,
    "RIM": 7,
    "BORE": 1,
    "WINDOW": 1,
    "MARK": 3,
    "PITCH": 8,
    "PROFILE": 5,
    "PATH": 7,
    "ASKED": 8,
}
_LAYER_COLORS |= {"INSIDE": 1, "OUTSIDE": 7}
# ezdxf takes time with the square of a polyline's vertices to add them. So each is given one, and ours are put in its
# place in the text. By group code: 90 is the count, 70 the flags, 10 and 20 a vertex, and 42 its bulge.
_PLACEHOLDER_VERTEX = re.compile(r"(?<=AcDbPolyline\n) 90\n1\n((?: 70\n\d+\n)?) 10\n0.0\n 20\n0.0\n")


def dxf_bytes(loops: Iterable[LayerLoop], labels: Mapping[str, complex] | None = None, height: float = 1.0) -> bytes:
    """`labels` are texts of that height, at their places."""
    document = new("R2000", units=units.MM)
    space = document.modelspace()
    corners = [0j]
    polylines = []
    for loop in loops:
        if loop.layer not in document.layers:
            added = document.layers.add(loop.layer, color=_LAYER_COLORS[loop.layer])
            if loop.layer == "PITCH":  # which a cutter must not follow
                added.dxf.linetype = document.linetypes.add("DASHED", [3.0, 2.0, -1.0]).dxf.name
                added.dxf.plot = 0
                added.off()
        profile, layer = loop.profile, {"layer": loop.layer}
        corners += profile.corners
        if circle := profile.as_circle:
            space.add_circle((circle[0].real, circle[0].imag), circle[1], layer)
        else:
            space.add_lwpolyline([(0, 0)], close=loop.closed, dxfattribs=layer)
            polylines.append(profile)
    if labels:
        document.layers.add("NUMBERS")
        for text, place in labels.items():
            written = space.add_text(text, height=height, dxfattribs={"layer": "NUMBERS"})
            written.set_placement((place.real, place.imag), align=TextEntityAlignment.MIDDLE_CENTER)
    middle = complex(np.mean(corners))
    zoom.center(space, (middle.real, middle.imag), (2.2 * np.abs(np.array(corners) - middle).max(),) * 2)
    stream = io.StringIO()
    document.write(stream)
    head, *rest = _PLACEHOLDER_VERTEX.split(stream.getvalue())
    filled = (
        _vertex_records(own, flags) + after for own, flags, after in zip(polylines, rest[::2], rest[1::2], strict=True)
    )
    return document.encode(head + "".join(filled))


def _vertex_records(profile: ArcProfile, flags: str) -> str:
    rows = zip(map(complex, profile.corners), map(float, profile.bulges), strict=True)
    vertices = (f" 10\n{at.real}\n 20\n{at.imag}\n" + (f" 42\n{bulge}\n" if bulge else "") for at, bulge in rows)
    return f" 90\n{len(profile.corners)}\n{flags}{''.join(vertices)}"
