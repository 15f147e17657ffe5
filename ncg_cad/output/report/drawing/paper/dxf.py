"""Write a drawing as a DXF file with real dimensions, leaders and hatching.

The part is at its true size in model space, so the frame and the texts are enlarged by the inverse of the scale.
"""

import io
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from ezdxf import units, zoom
from ezdxf.enums import TextEntityAlignment
from ezdxf.filemanagement import new

from .marks import (
    ARROW_LENGTH,
    DASH_PATTERNS,
    LINE_WIDTHS,
    TEXT_HEIGHT,
    THIN_WIDTH,
    AngularDimension,
    Curve,
    Hatch,
    Layer,
    Leader,
    Line,
    LinearDimension,
    Mark,
    Text,
)

_STYLE = "ISO"  # the name of both the text style and the dimension style
_ALIGNMENTS = (TextEntityAlignment.LEFT, TextEntityAlignment.CENTER, TextEntityAlignment.RIGHT)


def drawing_dxf_bytes(marks: Sequence[Mark], size: complex, scale: float) -> bytes:
    """Return the DXF file of a sheet of this `size`, whose views are drawn at this `scale`."""
    writer = _DxfWriter(scale)
    for mark in marks:
        writer.add(mark)
    zoom.window(writer.space, (0, 0), writer.xy(size))
    stream = io.StringIO()
    writer.document.write(stream)
    return writer.document.encode(stream.getvalue())


class _DxfWriter:
    """A DXF document to which marks are added."""

    def __init__(self, scale: float):
        self.scale = scale
        self.document = document = new("R2010", units=units.MM)
        self.space = document.modelspace()
        for layer, pattern in DASH_PATTERNS.items():  # In DXF, a pattern starts with its length, and gaps are negative.
            document.linetypes.add(
                layer, [length / scale for length in (sum(pattern), *pattern * np.resize([1, -1], len(pattern)))]
            )
        for layer in get_args(Layer):
            weight = round(100 * LINE_WIDTHS.get(layer, THIN_WIDTH))
            document.layers.add(layer, linetype=layer if layer in DASH_PATTERNS else "Continuous", lineweight=weight)
        document.styles.add(_STYLE, font="arial.ttf")
        sizes = {
            "dimscale": 1 / scale,
            "dimtxt": TEXT_HEIGHT,
            "dimasz": ARROW_LENGTH,
            "dimexe": 1.5,
            "dimexo": 0,
            "dimgap": 0.9,
        }
        # The text stands above its line, and has a decimal point and no trailing zeros.
        formats = {
            "dimtxsty": _STYLE,
            "dimtad": 1,
            "dimtih": 0,
            "dimtoh": 0,
            "dimdsep": ord("."),
            "dimzin": 8,
            "dimadec": 2,
        }
        document.dimstyles.new(_STYLE, dxfattribs=sizes | formats | {"dimlfac": 1, "dimtofl": 1})

    def xy(self, point: complex) -> tuple[float, float]:
        return float(point.real / self.scale), float(point.imag / self.scale)

    def add(self, mark: Mark) -> None:
        space = self.space
        if isinstance(mark, Curve):
            self._add_curve(mark)
        elif isinstance(mark, Line) and not mark.is_filled:
            space.add_lwpolyline(map(self.xy, mark.points), dxfattribs={"layer": mark.layer})
        elif isinstance(mark, Line | Hatch):
            hatch = space.add_hatch(dxfattribs={"layer": mark.layer if isinstance(mark, Line) else "HATCH"})
            hatch.paths.add_polyline_path(list(map(self.xy, mark.points)))
            if isinstance(mark, Hatch):
                hatch.set_pattern_fill("ANSI31", scale=0.6 / self.scale)
        elif isinstance(mark, Text):
            style = {"height": mark.height / self.scale, "rotation": _degrees(mark.direction)}
            text = space.add_text(mark.words, **style, dxfattribs={"layer": mark.layer, "style": _STYLE})
            text.set_placement(self.xy(mark.position), align=_ALIGNMENTS[round(2 * mark.anchor)])
        elif isinstance(mark, Leader):
            space.add_leader(list(map(self.xy, mark.points)), _STYLE, dxfattribs={"layer": "NOTES", "has_hookline": 0})
        else:
            self._add_dimension(mark)

    def _add_curve(self, curve: Curve) -> None:
        attributes = {"layer": curve.layer}
        if circle := curve.profile.as_circle:
            self.space.add_circle(self.xy(circle[0]), circle[1] / self.scale, attributes)
            return
        polyline = self.space.add_lwpolyline([], close=curve.is_closed, dxfattribs=attributes)
        # The rows are (x, y, start width, end width, bulge). Setting them at once is much faster than appending each.
        corners = np.array(curve.profile.corners) / self.scale
        polyline.lwpoints.set(
            np.column_stack([corners.real, corners.imag, 0 * corners.real, 0 * corners.real, curve.profile.bulges])
        )

    def _add_dimension(self, mark: LinearDimension | AngularDimension) -> None:
        text = mark.text
        middle = text.position + 0.5j * TEXT_HEIGHT * text.direction
        common: dict[str, Any] = {"text": mark.words, "dimstyle": _STYLE, "dxfattribs": {"layer": "DIMENSIONS"}}
        first, second = self.xy(mark.first), self.xy(mark.second)
        if isinstance(mark, LinearDimension):
            angle, override = _degrees(text.direction), {"dimdec": mark.decimals}
            dimension = self.space.add_linear_dim(
                self.xy(mark.through), first, second, angle=angle, override=override, **common
            )
        else:
            on_arc = self.xy(mark.center + mark.radius * np.exp(1j * mark.angles[len(mark.angles) // 2]))
            dimension = self.space.add_angular_dim_3p(on_arc, self.xy(mark.center), first, second, **common)
        dimension.set_location(self.xy(middle), leader=False, relative=False)
        dimension["dimtad"] = 0  # The location is the text's middle.
        dimension.render()


def _degrees(direction: complex) -> float:
    return float(np.degrees(np.angle(direction)))
