"""DXF drawings in mm."""

import io
from collections.abc import Iterable

from ezdxf import units, zoom
from ezdxf.filemanagement import new

from .flat import Loop

_COLOURS = {"OUTLINE": 7, "RIM": 7, "BORE": 1, "MARK": 3, "PITCH": 8}


def dxf(loops: Iterable[Loop]) -> bytes:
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
    zoom.center(space, (0, 0), (2.2 * reach, 2.2 * reach))
    text = io.StringIO()
    document.write(text)
    return document.encode(text.getvalue())
