"""DXF drawings in mm."""

import io
from collections.abc import Iterable, Mapping

from ezdxf import units, zoom
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new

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
            line = space.add_lwpolyline([], close=loop.closed, dxfattribs=layer)
            # Adding the points one by one would take time with the square of their number.
            line.lwpoints.set([(p.real, p.imag, 0, 0, b) for p, b in zip(profile.corners, profile.bulges, strict=True)])
    if labels:
        document.layers.add("NUMBERS")
        for text, place in labels.items():
            written = space.add_text(text, height=height, dxfattribs={"layer": "NUMBERS"})
            written.set_placement((place.real, place.imag), align=TextEntityAlignment.MIDDLE_CENTER)
    zoom.center(space, (0, 0), (2.2 * reach, 2.2 * reach))
    stream = io.StringIO()
    document.write(stream)
    return document.encode(stream.getvalue())
