"""DXF drawings in mm."""

import io
from collections.abc import Iterable, Mapping

from ezdxf import units, zoom
from ezdxf.entities.dxfgfx import DXFGraphic
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new, read
from ezdxf.lldxf.const import LWPOLYLINE_CLOSED

from .flat import Loop

_COLOURS = {"OUTLINE": 7, "RIM": 7, "BORE": 1, "WINDOW": 1, "MARK": 3, "PITCH": 8, "PROFILE": 5}


def dxf(loops: Iterable[Loop], labels: Mapping[str, complex] | None = None, height: float = 1.0) -> bytes:
    """`labels` are texts of that height, at their places."""
    document = new("R2000", units=units.MM)
    space, reach = document.modelspace(), 0.0
    for loop in loops:
        if loop.layer not in document.layers:
            document.layers.add(loop.layer, color=_COLOURS[loop.layer])
        profile, layer = loop.profile, {"layer": loop.layer}
        reach = max(reach, *map(abs, profile.corners))
        if circle := profile.as_circle:
            space.add_circle((circle[0].real, circle[0].imag), circle[1], layer)
        else:
            space.add_foreign_entity(_polyline(loop), copy=False)
    if labels:
        document.layers.add("NUMBERS")
        for text, place in labels.items():
            written = space.add_text(text, height=height, dxfattribs={"layer": "NUMBERS"})
            written.set_placement((place.real, place.imag), align=TextEntityAlignment.MIDDLE_CENTER)
    zoom.center(space, (0, 0), (2.2 * reach, 2.2 * reach))
    stream = io.StringIO()
    document.write(stream)
    return document.encode(stream.getvalue())


def _polyline(loop: Loop) -> DXFGraphic:
    """Read from its group codes, since ezdxf's ways of adding points take time with the square of their number."""
    corners, bulges = map(complex, loop.profile.corners), map(float, loop.profile.bulges)
    vertices = "".join(f"10 {at.real} 20 {at.imag} 42 {bulge} " for at, bulge in zip(corners, bulges, strict=True))
    tags = f"0 SECTION 2 ENTITIES 0 LWPOLYLINE 100 AcDbEntity 100 AcDbPolyline {vertices}0 ENDSEC 0 EOF "
    line = read(io.StringIO(tags.replace(" ", "\n"))).modelspace()[0]
    line.update_dxf_attribs({"layer": loop.layer, "flags": LWPOLYLINE_CLOSED if loop.closed else 0})
    return line
