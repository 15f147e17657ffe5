"""DXF drawings in mm.

The time that ezdxf takes to add a polyline's vertices grows with the square of their number. Each polyline is therefore
given a single placeholder vertex, and the real vertices are put in its place in the text of the finished file.
"""

import io
import re
from collections.abc import Iterable, Mapping

import numpy as np
from ezdxf import units, zoom
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new

from ncg_cad.parts.body.prisms import ArcProfile

from .section_loops import LayerLoop

# The colour of each layer, as an AutoCAD colour index: 1 is red, 3 green, 5 blue, 7 black or white, and 8 grey.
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
_LAYER_COLORS |= {"INSIDE": 1, "OUTSIDE": 1, "ENGRAVE": 7}  # On a cutting sheet, red is cut and black is engraved.
# This matches a polyline's placeholder vertex, and captures the polyline's flags. Of DXF's group codes, 90 is the
# number of vertices, 70 the flags, 10 and 20 a vertex's x and y, and 42 its bulge.
_PLACEHOLDER_VERTEX = re.compile(r"(?<=AcDbPolyline\n) 90\n1\n((?: 70\n\d+\n)?) 10\n0.0\n 20\n0.0\n")


def dxf_bytes(
    loops: Iterable[LayerLoop], labels: Mapping[str, complex] | None = None, text_height: float = 1.0
) -> bytes:
    """Return a DXF file that has each loop on its layer, as a circle or as a polyline with arcs.

    `labels` gives texts for the layer NUMBERS, each with the point on which it is centred.
    """
    document = new("R2000", units=units.MM)
    modelspace = document.modelspace()
    corners = [0j]
    polylines = []
    for loop in loops:
        if loop.layer not in document.layers:
            layer = document.layers.add(loop.layer, color=_LAYER_COLORS[loop.layer])
            if loop.layer == "PITCH":  # A cutter must not follow the pitch curve, so its layer is switched off.
                layer.dxf.linetype = document.linetypes.add("DASHED", [3.0, 2.0, -1.0]).dxf.name
                layer.dxf.plot = 0
                layer.off()
        profile, attributes = loop.profile, {"layer": loop.layer}
        corners += profile.corners
        if circle := profile.as_circle:
            modelspace.add_circle((circle[0].real, circle[0].imag), circle[1], attributes)
        else:
            modelspace.add_lwpolyline([(0, 0)], close=loop.closed, dxfattribs=attributes)
            polylines.append(profile)
    if labels:
        document.layers.add("NUMBERS")
        for text, point in labels.items():
            text_entity = modelspace.add_text(text, height=text_height, dxfattribs={"layer": "NUMBERS"})
            text_entity.set_placement((point.real, point.imag), align=TextEntityAlignment.MIDDLE_CENTER)
    # The file opens with all corners and the origin in view.
    view_center = complex(np.mean(corners))
    zoom.center(
        modelspace, (view_center.real, view_center.imag), (2.2 * np.abs(np.array(corners) - view_center).max(),) * 2
    )
    stream = io.StringIO()
    document.write(stream)
    # After the head, the split gives each polyline's flags and then the text that follows its placeholder, in turn.
    head, *rest = _PLACEHOLDER_VERTEX.split(stream.getvalue())
    filled_in = (
        _vertex_records(polyline, flags) + following_text
        for polyline, flags, following_text in zip(polylines, rest[::2], rest[1::2], strict=True)
    )
    return document.encode(head + "".join(filled_in))


def _vertex_records(profile: ArcProfile, flags: str) -> str:
    """Return the DXF text that replaces a placeholder: the number of vertices, the `flags`, and then each vertex."""
    vertices = zip(map(complex, profile.corners), map(float, profile.bulges), strict=True)
    records = (
        f" 10\n{corner.real}\n 20\n{corner.imag}\n" + (f" 42\n{bulge}\n" if bulge else "") for corner, bulge in vertices
    )
    return f" 90\n{len(profile.corners)}\n{flags}{''.join(records)}"
