"""Side faces from poles and profiles. Neighbours share their edges, so nothing needs sewing."""

import sys
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge
from OCP.BRepPrimAPI import BRepPrimAPI_MakePrism
from OCP.GC import GC_MakeArcOfCircle
from OCP.Geom import Geom_BSplineCurve, Geom_BSplineSurface, Geom_Plane
from OCP.Geom2d import Geom2d_Line
from OCP.gp import gp_Ax2, gp_Circ, gp_Dir, gp_Dir2d, gp_Pnt, gp_Pnt2d, gp_Vec
from OCP.TColgp import TColgp_Array1OfPnt, TColgp_Array2OfPnt
from OCP.TColStd import TColStd_Array1OfInteger, TColStd_Array1OfReal
from OCP.TopoDS import TopoDS_Face, TopoDS_Iterator, TopoDS_Vertex, TopoDS_Wire

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band
from ncg_cad.base.splines.basis import DEGREE
from ncg_cad.parts.body.prisms import ArcProfile

PRECISION = 1e-7
BUILDER = BRep_Builder()
# A patch's bottom, right, top and left sides, in its own parameters.
_PATCH_SIDES = [
    Geom2d_Line(gp_Pnt2d(*start), gp_Dir2d(*way))
    for start, way in (((0, 0), (1, 0)), ((1, 0), (0, 1)), ((0, 1), (1, 0)), ((0, 0), (0, 1)))
]


class Wall(NamedTuple):
    """Faces that look out of the material, and the loops at either end with the material on their left."""

    faces: list[Any]
    bottom: Any
    top: Any

    def inside_out(self) -> "Wall":
        return Wall([face.Reversed() for face in self.faces], self.bottom.Reversed(), self.top.Reversed())


def _point(point: complex, z: float) -> Any:
    return gp_Pnt(point.real, point.imag, z)


@cache
def _knots(poles: int) -> tuple[Any, Any, int]:
    degree = min(DEGREE, poles - 1)
    spans = poles - degree
    knots = TColStd_Array1OfReal(1, spans + 1)
    counts = TColStd_Array1OfInteger(1, spans + 1)
    for k in range(spans + 1):
        knots.SetValue(k + 1, k / spans)
        counts.SetValue(k + 1, degree + 1 if k in (0, spans) else 1)
    return knots, counts, degree


def _vertices(points: Sequence[complex], z: float) -> list[Any]:
    vertices = [TopoDS_Vertex() for _ in points]
    for vertex, point in zip(vertices, points, strict=True):
        BUILDER.MakeVertex(vertex, _point(point, z), PRECISION)
    return vertices


def _edge(curve: Any, start: Any, end: Any) -> Any:
    return BRepBuilderAPI_MakeEdge(curve, start, end, curve.FirstParameter(), curve.LastParameter()).Edge()


def _line_or_arc_edge(start: complex, end: complex, bulge: float, z: float, first: Any, last: Any) -> Any:
    if not bulge:
        return BRepBuilderAPI_MakeEdge(first, last).Edge()
    middle = (start + end) / 2 - 0.5j * bulge * (end - start)
    return _edge(GC_MakeArcOfCircle(*(_point(p, z) for p in (start, middle, end))).Value(), first, last)


def _spline(poles: list[complex], z: float) -> Any:
    array = TColgp_Array1OfPnt(1, len(poles))
    for k, pole in enumerate(poles, 1):
        array.SetValue(k, gp_Pnt(pole.real, pole.imag, z))
    return Geom_BSplineCurve(array, *_knots(len(poles)))


def wire_of(edges: Sequence[Any]) -> Any:
    wire = TopoDS_Wire()
    BUILDER.MakeWire(wire)
    for edge in edges:
        BUILDER.Add(wire, edge)
    wire.Closed(True)
    return wire


def flat_face(z: float, loops: Sequence[Any], up: bool = True) -> Any:
    face = TopoDS_Face()
    BUILDER.MakeFace(face, Geom_Plane(gp_Pnt(0, 0, z), gp_Dir(0, 0, 1)), PRECISION)
    for loop in loops:
        BUILDER.Add(face, loop)
    return face if up else face.Reversed()


def sub_shapes(shape: Any, most: int = sys.maxsize) -> list[Any]:
    found: list[Any] = []
    each = TopoDS_Iterator(shape)
    for _ in range(min(shape.NbChildren(), most)):
        found.append(each.Value())
        each.Next()
    return found


def _extrude_wall(wire: Any, height: float) -> Wall:
    prism = BRepPrimAPI_MakePrism(wire, gp_Vec(0, 0, height))
    faces = sub_shapes(prism.Shape().Reversed())  # the kernel's look to the left of the wire
    return Wall(faces, prism.FirstShape(), prism.LastShape())


def profile_wall(profile: ArcProfile, bottom: float, top: float) -> Wall:
    """The wall of a boss. A circle gives one true cylinder."""
    if circle := profile.as_circle:
        edges = [BRepBuilderAPI_MakeEdge(gp_Circ(gp_Ax2(_point(circle[0], bottom), gp_Dir(0, 0, 1)), circle[1])).Edge()]
    else:
        ends = _vertices(profile.corners, bottom)
        edges = [
            _line_or_arc_edge(*side, bottom, ends[k], ends[(k + 1) % len(ends)]) for k, side in enumerate(profile.sides)
        ]
    return _extrude_wall(wire_of(edges), top - bottom)


def band_wall(bands: Sequence[Band], lift: float) -> Wall:
    """The wall of bands that share their edges, raised by `lift`."""
    wall = _prism_wall(bands, lift) if all(band.pole_rows == 1 for band in bands) else _patch_wall(bands, lift)
    return wall if bands[0].outward.imag < 0 else wall.inside_out()


def _prism_wall(bands: Sequence[Band], lift: float) -> Wall:
    z, pieces = bands[0].bottom + lift, bands[0].pieces
    rows = [piece.poles[:, 0].tolist() for piece in pieces]
    ends = _vertices([row[0] for row in rows], z)
    edges = [
        _edge(_spline(row, z), first, last)
        if piece.bulge is None
        else _line_or_arc_edge(row[0], row[-1], piece.bulge, z, first, last)
        for piece, row, first, last in zip(pieces, rows, ends, ends[1:] + ends[:1], strict=True)
    ]
    return _extrude_wall(wire_of(edges), bands[-1].top - bands[0].bottom)


def _pole_heights(band: Band, lift: float) -> list[float]:
    """The poles' z that make the height linear in the parameter: the Greville points."""
    rows = max(band.pole_rows, 2)
    degree = min(DEGREE, rows - 1)
    knots = np.clip((np.arange(rows + degree + 1) - degree) / (rows - degree), 0, 1)
    shares = np.convolve(knots[1:-1], np.full(degree, 1 / degree), "valid")
    return list(band.bottom + lift + shares * (band.top - band.bottom))


def _spline_surface(poles: Array, heights: list[float]) -> Any:
    array = TColgp_Array2OfPnt(1, len(poles), 1, len(heights))
    for i, row in enumerate(np.broadcast_to(poles, (len(poles), len(heights))).tolist(), 1):
        for j, pole in enumerate(row):
            array.SetValue(i, j + 1, gp_Pnt(pole.real, pole.imag, heights[j]))
    (along, counts, degree) = _knots(len(poles))
    (across, others, other_degree) = _knots(len(heights))
    return Geom_BSplineSurface(array, along, across, counts, others, degree, other_degree)


def _patch_wall(bands: Sequence[Band], lift: float) -> Wall:
    def level(band: Band, surfaces: list[Any], end: int) -> tuple[list[Any], list[Any]]:
        ends = _vertices([piece.poles[0, -end] for piece in band.pieces], (band.top if end else band.bottom) + lift)
        return ends, [_edge(s.VIso(end), a, b) for s, a, b in zip(surfaces, ends, ends[1:] + ends[:1], strict=True)]

    faces = []
    levels: list[tuple[list[Any], list[Any]]] = []
    for band in bands:
        heights = _pole_heights(band, lift)
        surfaces = [_spline_surface(piece.poles, heights) for piece in band.pieces]
        levels += [level(band, surfaces, end) for end in ((1,) if levels else (0, 1))]
        (below, floor), (above, ceiling) = levels[-2:]
        seams = [_edge(s.UIso(0), a, b) for s, a, b in zip(surfaces, below, above, strict=True)]
        for surface, *edges in zip(surfaces, floor, seams[1:] + seams[:1], ceiling, seams, strict=True):
            face = TopoDS_Face()
            BUILDER.MakeFace(face, surface, PRECISION)
            for edge, line in zip(edges, _PATCH_SIDES, strict=True):
                BUILDER.UpdateEdge(edge, line, face, PRECISION)
            BUILDER.Add(face, wire_of([edges[0], edges[1], edges[2].Reversed(), edges[3].Reversed()]))
            faces.append(face)
    return Wall(faces, wire_of(levels[0][1]), wire_of(levels[-1][1]))
