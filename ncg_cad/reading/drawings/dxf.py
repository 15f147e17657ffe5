"""Reading the curves of a DXF drawing with ezdxf, as polylines whose points lie exactly on the drawn entities."""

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

_POINTS_PER_CIRCLE = 1440  # sample points on a whole circle or ellipse; an arc gets them in proportion
_SURVEY_FOOT = 1200_000 / 3937  # mm
# Each unit's name and its size in mm, by its code in the header variable $INSUNITS.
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
_DXF_12, _DXF_2000 = "AC1009", "AC1015"
_GENERAL_GROUP_CODES = ("6", "8", "60", "62", "67")  # an entity's linetype, layer, visibility, colour and space
_DASHED_LINETYPE = re.compile(r"cent|dash|dot|hidden|phantom|divide|border|iso\d\d|strich|mitte", re.IGNORECASE)


@dataclass(frozen=True)
class _BlockContext:
    """An entity's placement, layer and style, including what it inherits from the blocks that contain it."""

    to_sheet: Matrix44  # from the coordinates of the entity's block to the sheet's mm
    layer: str = "0"
    linetype: str = "continuous"  # in lower case
    ids: frozenset[str] = frozenset()  # the handles of the entity and of the inserts above it, and the blocks' names
    hidden_reason: str = ""  # as in `Stroke`
    clip: shapely.Geometry | None = None  # the area of the sheet in which it shows, or None if it is not clipped
    depth: int = 0  # how many blocks contain it


def read_sheet(path: Path, unit: Unit | None) -> DrawingSheet:
    """Read the model space of a text or binary DXF file into a sheet of strokes. `unit` overrides the file's unit."""
    if (data := read_bytes(path, limits.MAX_DATA_BYTES)).startswith(b"AutoCAD Binary DXF"):
        refuse_long_dxf(binary_tags_loader(data))
        document = readfile(path)
    else:
        text = decode_text(data, path)[0]
        # The lines of a text DXF file alternate between a group code and its value.
        refuse_long_dxf(
            (code.strip(), value.strip()) for code, value in zip(*[io.StringIO(text.lstrip())] * 2, strict=False)
        )
        lines = _with_polyline_markers([line.strip() for line in text.lstrip().split("\n")])
        document, _ = recover.read(io.BytesIO("\n".join(lines).encode()))
    refuse_large_expanded_dxf(document)
    if unit:
        sheet = DrawingSheet(unit.name, "as `unit` says", unit.factor)
    elif document.units in _UNITS:
        unit_name, mm_per_unit = _UNITS[document.units]
        sheet = DrawingSheet(unit_name, "as the file states", mm_per_unit)
    else:
        sheet = DrawingSheet("mm", "assumed, since the file states none", 1.0)
        sheet.size_finding = Finding.from_facts("unit-assumed", file=path.name, says="states no unit")
    _DxfReader(document, sheet).add_all(document.modelspace(), _BlockContext(Matrix44.scale(sheet.mm_per_unit)))
    return sheet


def _with_polyline_markers(lines: list[str]) -> list[str]:
    """Add subclass markers to each LWPOLYLINE that has none, as small scripts write them. ezdxf cannot do without.

    `lines` alternate between a group code and its value. The entity's general tags, such as its layer, are moved
    before the polyline's marker.
    """
    starts = [k for k in range(0, len(lines) - 1, 2) if lines[k] == "0"]
    result = lines[: starts[0]] if starts else lines
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        entity = lines[start:end]
        if entity[1] == "LWPOLYLINE" and "AcDbPolyline" not in entity:
            tags = [entity[k : k + 2] for k in range(2, len(entity), 2) if entity[k] != "100"]
            general = [line for tag in tags if tag[0] in _GENERAL_GROUP_CODES for line in tag]
            shape = [line for tag in tags if tag[0] not in (*_GENERAL_GROUP_CODES, "5", "30") for line in tag]
            handle = [line for tag in tags if tag[0] == "5" for line in tag]
            entity = [*entity[:2], *handle, "100", "AcDbEntity", *general, "100", "AcDbPolyline", *shape]
        result += entity
    return _with_version_for_polylines(result) if "LWPOLYLINE" in result else result


def _with_version_for_polylines(lines: list[str]) -> list[str]:
    """Declare a DXF version that has LWPOLYLINEs, since ezdxf drops the subclass markers of any older file."""
    if "$ACADVER" not in lines:
        return ["0", "SECTION", "2", "HEADER", "9", "$ACADVER", "1", _DXF_2000, "0", "ENDSEC", *lines]
    version = lines.index("$ACADVER") + 2
    return [*lines[:version], _DXF_2000, *lines[version + 1 :]] if lines[version] <= _DXF_12 else lines


class _DxfReader:
    """A walk through a DXF document's entities and blocks, which adds what it finds to a sheet."""

    def __init__(self, document: Any, sheet: DrawingSheet):
        self.sheet, self.point_count = sheet, 0
        # Names in DXF ignore case.
        self.layers = {layer.dxf.name.lower(): layer for layer in document.layers}
        self.linetypes = {linetype.dxf.name.lower(): linetype for linetype in document.linetypes}

    def add_all(self, entities: Iterable[Any], parent: _BlockContext) -> None:
        """Add the entities' curves to the sheet as strokes, count other visible entities, and note where texts are."""
        for entity in entities:
            entity_type = entity.dxftype()
            context = self._context_of(entity, parent)
            if entity_type == "INSERT":
                self._add_block(entity, context)
            elif entity_type in ("LWPOLYLINE", "POLYLINE"):
                self._add_curves(_polyline_pieces(entity), context)
            elif entity_type in _CURVE_TYPES:
                self._add_curves([entity], context)
            elif not context.hidden_reason:
                self.sheet.unsupported_counts["text" if entity_type in _TEXT_TYPES else f"{entity_type} object"] += 1
                if entity_type in _TEXT_TYPES:
                    self.sheet.text_positions += _project_to_sheet([entity.dxf.insert], context.to_sheet).tolist()

    def _context_of(self, entity: Any, parent: _BlockContext) -> _BlockContext:
        """Return the parent's context with an entity's layer, linetype, visibility and handle applied to it."""
        if not hasattr(entity, "transparency"):  # the entity is of a type that ezdxf does not know
            return parent
        # An entity on layer 0 in a block takes the layer on which the block was inserted.
        layer_name = parent.layer if entity.dxf.layer == "0" else entity.dxf.layer
        layer = self.layers.get(layer_name.lower())
        hidden_reason = parent.hidden_reason
        if layer is not None and (layer.is_off() or layer.is_frozen()):
            hidden_reason = f"curve(s) on the hidden layer {layer_name}"
        elif entity.dxf.invisible or entity.transparency > 0.99:
            hidden_reason = "invisible curve"
        inherited = {"byblock": parent.linetype, "bylayer": "continuous" if layer is None else layer.dxf.linetype}
        linetype = inherited.get(entity.dxf.linetype.lower(), entity.dxf.linetype)
        ids = parent.ids | {entity.dxf.handle} if entity.dxf.handle else parent.ids
        return replace(parent, layer=layer_name, linetype=linetype.lower(), hidden_reason=hidden_reason, ids=ids)

    def _add_block(self, insert: Any, context: _BlockContext) -> None:
        """Add every copy of the block that an INSERT entity places, within its clipping boundary if it has one.

        The block's entities are sampled first and then placed by a matrix, since not every scale leaves an arc an arc.
        """
        self.add_all(insert.attribs, context)
        if (block := insert.block()) is None or context.depth >= MAX_BLOCK_DEPTH:
            self.sheet.unsupported_counts["missing block"] += 1
            return
        clip, xclip = context.clip, XClip(insert)
        if xclip.has_clipping_path and xclip.is_clipping_enabled:
            corners = _project_to_sheet(xclip.get_block_clipping_path().vertices, insert.matrix44() @ context.to_sheet)
            window = shapely.make_valid(shapely.Polygon([(corner.real, corner.imag) for corner in corners]))
            clip = window if clip is None else clip & window
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            to_sheet = copy.matrix44() @ context.to_sheet
            ids = context.ids | {insert.dxf.name}
            self.add_all(block, replace(context, to_sheet=to_sheet, ids=ids, clip=clip, depth=context.depth + 1))

    def _add_curves(self, curves: Iterable[Any], context: _BlockContext) -> None:
        """Sample curves that follow on from each other, and add them to the sheet as one stroke."""
        pieces = [_project_to_sheet(self._count_points(_sample_curve(curve)), context.to_sheet) for curve in curves]
        if not pieces:
            return
        # A polyline's arc is always anticlockwise, so it may run against its neighbours. The first piece is reversed
        # if its start is nearer to the second piece than its end is, and each later piece is turned to follow on.
        oriented = [pieces[0]]
        if len(pieces) > 1 and np.abs(pieces[1][[0, -1]] - pieces[0][0]).min() < _gap_to_next(pieces[0], pieces[1]):
            oriented = [pieces[0][::-1]]
        for piece in pieces[1:]:
            end = oriented[-1][-1]
            oriented.append(piece[1:] if abs(piece[0] - end) <= abs(piece[-1] - end) else piece[-2::-1])
        stroke = Stroke(
            np.concatenate(oriented),
            layers=frozenset([context.layer]),
            ids=context.ids,
            is_dashed=self._is_dashed(context.linetype),
            hidden_reason=context.hidden_reason,
        )
        self.sheet.strokes += clip_stroke(stroke, context.clip)

    def _count_points(self, points: Array) -> Array:
        """Add the points to the drawing's total and return them. Raise DrawingError if the total is over its limit."""
        self.point_count += len(points)
        if self.point_count > MAX_SAMPLES:
            raise DrawingError("it holds too many curves; keep only the outline")
        return points

    def _is_dashed(self, linetype_name: str) -> bool:
        """Return whether a linetype is dashed, judged by its name or by the pattern that the file defines for it."""
        linetype = self.linetypes.get(linetype_name)
        return bool(
            _DASHED_LINETYPE.search(linetype_name) or (linetype is not None and linetype.simplified_line_pattern())
        )


def _gap_to_next(first: Array, second: Array) -> float:
    """Return the distance from the end of one polyline to the nearer end of the next.

    It is reduced very slightly, so that the first polyline keeps its direction when both of its ends are as near.
    """
    return float(np.abs(second[[0, -1]] - first[-1]).min() - 1e-9 * abs(first[-1] - first[0]))


def _project_to_sheet(points: Iterable[Any], to_sheet: Matrix44) -> Array:
    """Transform 3D points by a matrix, drop their z, and return them as complex points."""
    matrix = np.array(list(to_sheet.rows()))
    return from_xy(_xyz_array(points) @ matrix[:3] + matrix[3])


def _xyz_array(points: Iterable[Any]) -> Array:
    """Return ezdxf's 2D or 3D points as an array with the axes (point, xyz)."""
    return points if isinstance(points, np.ndarray) else np.array([Vec3(point).xyz for point in points]).reshape(-1, 3)


def _polyline_pieces(polyline: Any) -> list[Any]:
    """Return a polyline's lines and arcs as entities.

    The control points of a smoothed polyline are stored among its vertices but are not drawn, so they are removed.
    """
    if polyline.dxftype() == "POLYLINE":
        polyline.vertices[:] = [
            vertex for vertex in polyline.vertices if not vertex.dxf.flags & vertex.SPLINE_FRAME_CONTROL_POINT
        ]
    return [piece for piece in polyline.virtual_entities() if piece.dxftype() in _CURVE_TYPES]


def _sample_curve(curve: Any) -> Array:
    """Return points on a line, spline, ellipse, arc or circle, with the axes (point, xyz), in its block's frame."""
    dxf = curve.dxf
    match curve.dxftype():
        case "LINE":
            return _xyz_array([dxf.start, dxf.end])
        case "SPLINE":
            return _xyz_array(_spline_points(curve))
        case "ELLIPSE":
            angles = _sweep_angles(dxf.start_param, dxf.end_param, TAU)
            center, cos_axis, sin_axis = _xyz_array([dxf.center, dxf.major_axis, curve.minor_axis])
        case entity_type:  # an arc or a circle, which is stored in its object coordinate system (OCS)
            angles = np.radians(
                _sweep_angles(dxf.start_angle, dxf.end_angle, 360) if entity_type == "ARC" else _sweep_angles(0, 0, 360)
            )
            ocs, radius = curve.ocs(), abs(dxf.radius)
            center, cos_axis, sin_axis = _xyz_array([ocs.to_wcs(dxf.center), ocs.ux * radius, ocs.uy * radius])
    return center + np.outer(np.cos(angles), cos_axis) + np.outer(np.sin(angles), sin_axis)


def _sweep_angles(start: float, end: float, full_turn: float) -> Array:
    """Return evenly spaced angles anticlockwise from `start` to `end`, or round a whole turn if the two are equal.

    `full_turn` is 360 or 2π, and sets the unit of all the angles.
    """
    sweep = (end - start) % full_turn if abs((end - start) % full_turn) > 1e-9 else full_turn
    return start + np.linspace(0, sweep, 2 + int(_POINTS_PER_CIRCLE * sweep / full_turn))


def _spline_points(entity: Any) -> Iterable[Any]:
    """Return 3D points along a SPLINE entity, at even steps of its parameter and at any corners."""
    count = min(max(_POINTS_PER_CIRCLE // 2, 8 * max(entity.control_point_count(), entity.fit_point_count())), 8000)
    if entity.closed and not entity.control_point_count():
        # Only the points that it passes through are stored. CAD programs draw the periodic cubic spline through them,
        # with the chord length as its parameter.
        fit_points = np.array(entity.fit_points)
        fit_points = fit_points[np.linalg.norm(fit_points - np.roll(fit_points, -1, axis=0), axis=1) > 1e-9]
        fit_points = np.vstack([fit_points, fit_points[0]])
        s = np.append(0, np.cumsum(np.linalg.norm(np.diff(fit_points, axis=0), axis=1)))
        return CubicSpline(s, fit_points, bc_type="periodic")(np.linspace(0, s[-1], count))
    spline = entity.construction_tool()
    # A closed spline that has no knots, and does not repeat its first control point, is a uniform periodic B-spline.
    if (
        entity.closed
        and not entity.knot_count()
        and not Vec3(entity.control_points[0]).isclose(entity.control_points[-1])
    ):
        spline = closed_uniform_bspline(entity.control_points, entity.dxf.degree + 1)
    knots = np.array(spline.knots())
    t_start, t_end = knots[spline.degree], knots[spline.count]
    t = np.linspace(t_start, t_end, count)
    # A knot that is repeated as often as the degree may be a corner, so the nearest sample is moved onto it.
    inner_knots, multiplicities = np.unique(knots[(knots > t_start) & (knots < t_end)], return_counts=True)
    t_corners = inner_knots[multiplicities >= spline.degree]
    t[np.clip(np.round((t_corners - t_start) / (t[1] - t_start)).astype(int), 1, count - 2)] = t_corners
    return spline.points(t)
