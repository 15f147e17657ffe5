"""The curves of a DXF drawing, as points on the true entities."""

import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from ezdxf import recover
from ezdxf.filemanagement import readfile
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.math import Matrix44, Vec3, closed_uniform_bspline
from ezdxf.xclip import XClip
from scipy.interpolate import CubicSpline

from ncg_cad.base import limits
from ncg_cad.base.errors import DrawingError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, from_xy
from ncg_cad.base.units import Unit
from ncg_cad.reading.text import decode_text, read_bytes

from .clipping import clip_stroke
from .sheet import MAX_SAMPLES, DrawingSheet, Stroke
from .size_limits import MAX_BLOCK_DEPTH, refuse_large_expanded_dxf, refuse_long_dxf

_POINTS_PER_CIRCLE = 1440  # points on a whole circle
_SURVEY_FOOT = 1200_000 / 3937
# By the code in $INSUNITS: the name, and the size in mm.
_UNITS = {
    1: ("inch", 25.4),
    2: ("ft", 304.8),
    3: ("mile", 1_609_344.0),
    4: ("mm", 1.0),
    5: ("cm", 10.0),
    6: ("m", 1e3),
    7: ("km", 1e6),
    8: ("microinch", 25.4e-6),
    9: ("thou", 0.0254),
    10: ("yard", 914.4),
    11: ("ångström", 1e-7),
    12: ("nm", 1e-6),
    13: ("µm", 1e-3),
    14: ("dm", 100.0),
    15: ("dam", 1e4),
    16: ("hm", 1e5),
    17: ("Gm", 1e12),
    18: ("astronomical unit", 1.495978707e14),
    19: ("light year", 9.4607304725808e18),
    20: ("parsec", 3.0856775814914e19),
    21: ("US survey foot", _SURVEY_FOOT),
    22: ("US survey inch", _SURVEY_FOOT / 12),
    23: ("US survey yard", _SURVEY_FOOT * 3),
    24: ("US survey mile", _SURVEY_FOOT * 5280),
}
_TEXT_TYPES = ("TEXT", "MTEXT", "ATTRIB", "ATTDEF")
_CURVE_TYPES = ("LINE", "CIRCLE", "ARC", "ELLIPSE", "SPLINE")
_DASHED_LINETYPE = re.compile(r"cent|dash|dot|hidden|phantom|divide|border|iso\d\d|strich|mitte", re.IGNORECASE)


@dataclass(frozen=True)
class _BlockContext:
    """What an entity takes from the blocks that it is in."""

    to_sheet: Matrix44
    layer: str = "0"
    linetype: str = "continuous"
    ids: frozenset[str] = frozenset()
    hidden_reason: str = ""
    clip: shapely.Geometry | None = None
    depth: int = 0


def read_sheet(path: Path, unit: Unit | None) -> DrawingSheet:
    """The model space. `unit` overrides the file's own."""
    if (data := read_bytes(path, limits.MAX_DATA_BYTES)).startswith(b"AutoCAD Binary DXF"):
        refuse_long_dxf(binary_tags_loader(data))
        document = readfile(path)
    else:
        text = decode_text(data, path)[0]
        refuse_long_dxf(
            (code.strip(), value.strip()) for code, value in zip(*[io.StringIO(text.lstrip())] * 2, strict=False)
        )
        document, _ = recover.read(io.BytesIO("\n".join(line.strip() for line in text.split("\n")).encode()))
    refuse_large_expanded_dxf(document)
    if unit:
        sheet = DrawingSheet(unit.name, "as `unit` says", unit.factor)
    elif document.units in _UNITS:
        name, size = _UNITS[document.units]
        sheet = DrawingSheet(name, "as the file states", size)
    else:
        sheet = DrawingSheet("mm", "assumed, since the file states none", 1.0)
        sheet.size_finding = Finding.from_facts("unit-assumed", file=path.name, says="states no unit")
    _DxfReader(document, sheet).add_all(document.modelspace(), _BlockContext(Matrix44.scale(sheet.mm_per_unit)))
    return sheet


class _DxfReader:
    def __init__(self, document: Any, sheet: DrawingSheet):
        self.sheet, self.point_count = sheet, 0
        # Names in DXF ignore case.
        self.layers = {layer.dxf.name.lower(): layer for layer in document.layers}
        self.linetypes = {linetype.dxf.name.lower(): linetype for linetype in document.linetypes}

    def add_all(self, entities: Iterable[Any], outer: _BlockContext) -> None:
        for entity in entities:
            kind = entity.dxftype()
            setting = self._context_of(entity, outer)
            if kind == "INSERT":
                self._add_block(entity, setting)
            elif kind in ("LWPOLYLINE", "POLYLINE"):
                self._add_curves(_polyline_pieces(entity), setting)
            elif kind in _CURVE_TYPES:
                self._add_curves([entity], setting)
            elif not setting.hidden_reason:
                self.sheet.unsupported_counts["text" if kind in _TEXT_TYPES else f"{kind} object"] += 1
                if kind in _TEXT_TYPES:
                    self.sheet.text_positions += _project_to_sheet([entity.dxf.insert], setting.to_sheet).tolist()

    def _context_of(self, entity: Any, outer: _BlockContext) -> _BlockContext:
        if not hasattr(entity, "transparency"):  # of a kind that ezdxf does not know
            return outer
        # On layer 0, an entity in a block stands on the layer that the block was inserted on.
        name = outer.layer if entity.dxf.layer == "0" else entity.dxf.layer
        layer = self.layers.get(name.lower())
        hidden = outer.hidden_reason
        if layer is not None and (layer.is_off() or layer.is_frozen()):
            hidden = f"curve(s) on the hidden layer {name}"
        elif entity.dxf.invisible or entity.transparency > 0.99:
            hidden = "invisible curve"
        inherited = {"byblock": outer.linetype, "bylayer": "continuous" if layer is None else layer.dxf.linetype}
        linetype = inherited.get(entity.dxf.linetype.lower(), entity.dxf.linetype)
        ids = outer.ids | {entity.dxf.handle} if entity.dxf.handle else outer.ids
        return replace(outer, layer=name, linetype=linetype.lower(), hidden_reason=hidden, ids=ids)

    def _add_block(self, insert: Any, setting: _BlockContext) -> None:
        """The block's own entities are placed by a matrix, since not every scale leaves an arc an arc."""
        self.add_all(insert.attribs, setting)
        if (block := insert.block()) is None or setting.depth >= MAX_BLOCK_DEPTH:
            self.sheet.unsupported_counts["missing block"] += 1
            return
        clip, frame = setting.clip, XClip(insert)
        if frame.has_clipping_path and frame.is_clipping_enabled:
            corners = _project_to_sheet(frame.get_block_clipping_path().vertices, insert.matrix44() @ setting.to_sheet)
            window = shapely.make_valid(shapely.Polygon([(corner.real, corner.imag) for corner in corners]))
            clip = window if clip is None else clip & window
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            to_sheet = copy.matrix44() @ setting.to_sheet
            ids = setting.ids | {insert.dxf.name}
            self.add_all(block, replace(setting, to_sheet=to_sheet, ids=ids, clip=clip, depth=setting.depth + 1))

    def _add_curves(self, curves: Iterable[Any], setting: _BlockContext) -> None:
        """Curves that follow on from each other, as one stroke."""
        pieces = [_project_to_sheet(self._count_points(_sample_curve(curve)), setting.to_sheet) for curve in curves]
        if not pieces:
            return
        # A polyline's arc is always anticlockwise, so it may run against its neighbours.
        line = [pieces[0]]
        if len(pieces) > 1 and np.abs(pieces[1][[0, -1]] - pieces[0][0]).min() < _gap(pieces[0], pieces[1]):
            line = [pieces[0][::-1]]
        for piece in pieces[1:]:
            end = line[-1][-1]
            line.append(piece[1:] if abs(piece[0] - end) <= abs(piece[-1] - end) else piece[-2::-1])
        stroke = Stroke(
            np.concatenate(line),
            layers=frozenset([setting.layer]),
            ids=setting.ids,
            is_dashed=self._is_dashed(setting.linetype),
            hidden_reason=setting.hidden_reason,
        )
        self.sheet.strokes += clip_stroke(stroke, setting.clip)

    def _count_points(self, points: Array) -> Array:
        self.point_count += len(points)
        if self.point_count > MAX_SAMPLES:
            raise DrawingError("it holds too many curves; keep only the outline")
        return points

    def _is_dashed(self, name: str) -> bool:
        linetype = self.linetypes.get(name)
        return bool(_DASHED_LINETYPE.search(name) or (linetype is not None and linetype.simplified_line_pattern()))


def _gap(first: Array, second: Array) -> float:
    """From the end of one piece to the nearer end of the next, less a hair, so that a tie keeps the direction."""
    return float(np.abs(second[[0, -1]] - first[-1]).min() - 1e-9 * abs(first[-1] - first[0]))


def _project_to_sheet(points: Iterable[Any], to_sheet: Matrix44) -> Array:
    """Points seen from above."""
    matrix = np.array(list(to_sheet.rows()))
    return from_xy(_xyz_array(points) @ matrix[:3] + matrix[3])


def _xyz_array(points: Iterable[Any]) -> Array:
    """(point, xyz)."""
    return points if isinstance(points, np.ndarray) else np.array([Vec3(point).xyz for point in points]).reshape(-1, 3)


def _polyline_pieces(polyline: Any) -> list[Any]:
    """A polyline's lines and arcs. The frame of a smoothed one is stored among its vertices, but is not drawn."""
    if polyline.dxftype() == "POLYLINE":
        polyline.vertices[:] = [v for v in polyline.vertices if not v.dxf.flags & v.SPLINE_FRAME_CONTROL_POINT]
    return [piece for piece in polyline.virtual_entities() if piece.dxftype() in _CURVE_TYPES]


def _sample_curve(curve: Any) -> Array:
    """(point, xyz), in the frame of its block."""
    given = curve.dxf
    match curve.dxftype():
        case "LINE":
            return _xyz_array([given.start, given.end])
        case "SPLINE":
            return _xyz_array(_spline_points(curve))
        case "ELLIPSE":
            angles = _sweep_angles(given.start_param, given.end_param, TAU)
            centre, first, second = _xyz_array([given.center, given.major_axis, curve.minor_axis])
        case kind:
            angles = np.radians(
                _sweep_angles(given.start_angle, given.end_angle, 360) if kind == "ARC" else _sweep_angles(0, 0, 360)
            )
            plane, radius = curve.ocs(), abs(given.radius)
            centre, first, second = _xyz_array([plane.to_wcs(given.center), plane.ux * radius, plane.uy * radius])
    return centre + np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)


def _sweep_angles(start: float, end: float, turn: float) -> Array:
    sweep = (end - start) % turn if abs((end - start) % turn) > 1e-9 else turn
    return start + np.linspace(0, sweep, 2 + int(_POINTS_PER_CIRCLE * sweep / turn))


def _spline_points(entity: Any) -> Iterable[Any]:
    count = min(max(_POINTS_PER_CIRCLE // 2, 8 * max(entity.control_point_count(), entity.fit_point_count())), 8000)
    if entity.closed and not entity.control_point_count():
        # Only the points that it passes through are stored. CAD programs draw the periodic cubic, by chord length.
        through = np.array(entity.fit_points)
        through = through[np.linalg.norm(through - np.roll(through, -1, axis=0), axis=1) > 1e-9]
        through = np.vstack([through, through[0]])
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(through, axis=0), axis=1)))
        return CubicSpline(along, through, bc_type="periodic")(np.linspace(0, along[-1], count))
    spline = entity.construction_tool()
    if (
        entity.closed
        and not entity.knot_count()
        and not Vec3(entity.control_points[0]).isclose(entity.control_points[-1])
    ):
        spline = closed_uniform_bspline(entity.control_points, entity.dxf.degree + 1)
    knots = np.array(spline.knots())
    start, end = knots[spline.degree], knots[spline.count]
    even = np.linspace(start, end, count)
    # A knot that is repeated as often as the degree may be a corner, so the nearest sample moves onto it.
    values, repeats = np.unique(knots[(knots > start) & (knots < end)], return_counts=True)
    corners = values[repeats >= spline.degree]
    even[np.clip(np.round((corners - start) / (even[1] - start)).astype(int), 1, count - 2)] = corners
    return spline.points(even)
