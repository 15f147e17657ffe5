"""The curves of an SVG drawing, in mm with y up, so that the shape is not mirrored."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import svgelements

from .. import limits
from ..errors import InputError
from ..numeric import Array, from_xy
from .text import read_text

_PIXELS_PER_INCH = 96.0
_PIXELS = {"mm": _PIXELS_PER_INCH / 25.4, "cm": _PIXELS_PER_INCH / 2.54}
_MOST_USES = 16  # nested references multiply


def read_strokes(path: Path) -> tuple[list[Array], tuple[str, ...]]:
    text = read_text(path, limits.DATA_BYTES)[0].strip()
    if re.search(r"<!ENTITY[^>]*&", text) or len(re.findall(r"<(?:\w+:)?use\b", text)) > _MOST_USES:
        raise InputError(f"{path} has nested entities or many clones; save it as plain SVG with only the outline")
    # svgelements rounds its mm to five digits, which would cost microns.
    text = re.sub(
        r"""(=\s*["'])\s*([-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*(mm|cm)\s*(?=["'])""",
        lambda match: f"{match[1]}{float(match[2]) * _PIXELS[match[3]]!r}",
        text,
    )
    document = svgelements.SVG.parse(io.StringIO(text), ppi=_PIXELS_PER_INCH, reify=False, on_error="raise")
    strokes = []
    for element in document.elements():
        if isinstance(element, svgelements.Shape) and element.values.get("visibility") != "hidden":
            m = element.transform
            matrix, shift = np.array([[m.a, m.b], [m.c, m.d]], dtype=float), np.array([m.e, m.f], dtype=float)
            segments = list(element.segments(transformed=False))
            strokes += [
                from_xy(points @ matrix + shift).conj() / _PIXELS["mm"]
                for segment in segments
                if len(points := _points(segment, len(segments)))
            ]
    return strokes, ()


def _points(segment: Any, siblings: int) -> Array:
    if isinstance(segment, svgelements.Move) or segment.start is None:
        return np.empty((0, 2))
    if isinstance(segment, svgelements.Linear):
        ends = np.array([[point.x, point.y] for point in (segment.start, segment.end)], dtype=float)
        return ends if np.ptp(ends, axis=0).max() > 1e-9 else ends[:0]
    return np.array(segment.npoint(np.linspace(0, 1, max(9, 1440 // siblings))), dtype=float)
