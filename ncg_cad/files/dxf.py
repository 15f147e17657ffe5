"""The curves of a DXF drawing, as points on the true entities, in mm."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from ezdxf import recover, units
from ezdxf.enums import InsertUnits
from ezdxf.filemanagement import readfile

from .. import limits
from ..errors import InputError
from ..numeric import Array
from .text import read_bytes, read_text

_PER_TURN = 1440
_MOST_ENTITIES = 50_000


def read_strokes(path: Path) -> tuple[list[Array], tuple[str, ...]]:
    data = read_bytes(path, limits.DATA_BYTES)
    if data.startswith(b"AutoCAD Binary DXF"):
        document = readfile(path)
    else:
        document, _ = recover.read(io.BytesIO(read_text(path, limits.DATA_BYTES)[0].encode()))
    warnings = () if document.units else (f"{path.name} states no unit, so it was read as mm",)
    scale = units.conversion_factor(InsertUnits(document.units), InsertUnits.Millimeters) if document.units else 1.0
    hidden = {layer.dxf.name for layer in document.layers if layer.is_off() or layer.is_frozen()}
    strokes = []
    for count, entity in enumerate(_simple(document.modelspace(), 0)):
        if count > _MOST_ENTITIES:
            raise InputError(f"{path} holds more than {_MOST_ENTITIES} entities; keep only the outline")
        if entity.dxf.get("layer", "0") not in hidden:
            strokes.append(scale * np.array([complex(point.x, point.y) for point in _points(entity)]))
    return strokes, warnings


def _simple(entities: Iterable[Any], depth: int) -> Iterator[Any]:
    """Entities, with blocks and polylines taken apart."""
    for entity in entities:
        yield entity
        if entity.dxftype() in ("INSERT", "LWPOLYLINE", "POLYLINE") and depth < 16:
            yield from _simple(entity.virtual_entities(), depth + 1)


def _points(entity: Any) -> Iterable[Any]:
    def spread(start: float, sweep: float, turn: float) -> Array:
        sweep = sweep % turn if abs(sweep % turn) > 1e-9 else turn
        return start + np.linspace(0, sweep, 2 + int(_PER_TURN * sweep / turn))

    attributes = entity.dxf
    match entity.dxftype():
        case "LINE":
            return attributes.start, attributes.end
        case "CIRCLE":
            return entity.vertices(spread(0, 360, 360))
        case "ARC":
            return entity.vertices(spread(attributes.start_angle, attributes.end_angle - attributes.start_angle, 360))
        case "ELLIPSE":
            return entity.vertices(
                spread(attributes.start_param, attributes.end_param - attributes.start_param, 2 * np.pi)
            )
        case "SPLINE":
            spline = entity.construction_tool()
            knots = spline.knots()
            count = min(max(_PER_TURN // 2, 8 * spline.count), 8000)
            return spline.points(np.linspace(knots[spline.degree], knots[spline.count], count))
    return ()
