"""Build the side faces of solids, called walls, from spline patches and from profiles of lines and arcs.

Neighbouring faces are made with shared edges and vertices, so nothing needs sewing. Points of the plane are complex
numbers, and lengths are in mm.
"""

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
from OCP.gp import gp_Ax1, gp_Ax2, gp_Circ, gp_Dir, gp_Dir2d, gp_Pnt, gp_Pnt2d, gp_Trsf, gp_Vec
from OCP.TColgp import TColgp_Array1OfPnt, TColgp_Array2OfPnt
from OCP.TColStd import TColStd_Array1OfInteger, TColStd_Array1OfReal
from OCP.TopoDS import TopoDS_Edge, TopoDS_Face, TopoDS_Iterator, TopoDS_Vertex, TopoDS_Wire

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band
from ncg_cad.base.splines.basis import DEGREE
from ncg_cad.parts.body.prisms import ArcProfile

PRECISION = 1e-7  # the kernel's tolerance on the vertices, edges and faces that are made here, in mm
BUILDER = BRep_Builder()
_Z_AXIS = gp_Ax1(gp_Pnt(0, 0, 0), gp_Dir(0, 0, 1))
# A patch's bottom, right, top and left sides, as lines in its parameters (u, v).
_PATCH_SIDES = [
    Geom2d_Line(gp_Pnt2d(*start), gp_Dir2d(*direction))
    for start, direction in (((0, 0), (1, 0)), ((1, 0), (0, 1)), ((0, 1), (1, 0)), ((0, 0), (0, 1)))
]


class Wall(NamedTuple):
    """A closed ring of side faces, whose normals point out of the material, with the wires at its bottom and its top.

    Seen from above, both wires have the material on their left.
    """

    faces: list[Any]
    bottom: Any
    top: Any

    def inside_out(self) -> "Wall":
        """Return the same wall with the material on its other side, which turns a boss into a hole."""
        return Wall([face.Reversed() for face in self.faces], self.bottom.Reversed(), self.top.Reversed())


def _point(point: complex, z: float) -> Any:
    return gp_Pnt(point.real, point.imag, z)


@cache
def _knots(pole_count: int) -> tuple[Any, Any, int]:
    """Return the knots, their multiplicities and the degree of a clamped uniform B-spline from 0 to 1."""
    degree = min(DEGREE, pole_count - 1)
    span_count = pole_count - degree
    knots = TColStd_Array1OfReal(1, span_count + 1)
    multiplicities = TColStd_Array1OfInteger(1, span_count + 1)
    for k in range(span_count + 1):
        knots.SetValue(k + 1, k / span_count)
        multiplicities.SetValue(k + 1, degree + 1 if k in (0, span_count) else 1)
    return knots, multiplicities, degree


def _vertices(points: Sequence[complex], z: float) -> list[Any]:
    vertices = [TopoDS_Vertex() for _ in points]
    for vertex, point in zip(vertices, points, strict=True):
        BUILDER.MakeVertex(vertex, _point(point, z), PRECISION)
    return vertices


def _edge(curve: Any, start_vertex: Any, end_vertex: Any) -> Any:
    """Return an edge along the whole of a kernel curve, between two existing vertices."""
    if isinstance(curve, Geom_BSplineCurve):  # A spline needs no trimming, so the plain builder does, and is quicker.
        edge = TopoDS_Edge()
        BUILDER.MakeEdge(edge, curve, PRECISION)
        BUILDER.Add(edge, start_vertex)
        BUILDER.Add(edge, end_vertex.Reversed())
        return edge
    return BRepBuilderAPI_MakeEdge(
        curve, start_vertex, end_vertex, curve.FirstParameter(), curve.LastParameter()
    ).Edge()


def _arc(start: complex, end: complex, bulge: float, z: float) -> Any:
    """Return the kernel's circular arc from `start` to `end` at the height `z`, or None for a straight line.

    `bulge` is the tangent of a quarter of the arc's sweep, as in DXF. It is positive anticlockwise, and 0 for a line.
    """
    middle = (start + end) / 2 - 0.5j * bulge * (end - start)
    return GC_MakeArcOfCircle(*(_point(point, z) for point in (start, middle, end))).Value() if bulge else None


def _loop_edges(curves: Sequence[Any], vertices: list[Any]) -> list[Any]:
    """Return the edges of a closed loop, in which each curve begins at its vertex. None stands for a straight line."""
    return [
        BRepBuilderAPI_MakeEdge(start, end).Edge() if curve is None else _edge(curve, start, end)
        for curve, start, end in zip(curves, vertices, vertices[1:] + vertices[:1], strict=True)
    ]


def _spline(poles: list[complex], z: float) -> Any:
    """Return the kernel's clamped uniform B-spline curve with these poles, at the height `z`."""
    kernel_poles = TColgp_Array1OfPnt(1, len(poles))
    for k, pole in enumerate(poles, 1):
        kernel_poles.SetValue(k, gp_Pnt(pole.real, pole.imag, z))
    return Geom_BSplineCurve(kernel_poles, *_knots(len(poles)))


def wire_of(edges: Sequence[Any]) -> Any:
    """Return a wire of edges that already share their vertices. It is marked as closed, without a test."""
    wire = TopoDS_Wire()
    BUILDER.MakeWire(wire)
    for edge in edges:
        BUILDER.Add(wire, edge)
    wire.Closed(True)
    return wire


def flat_face(z: float, loops: Sequence[Any], faces_up: bool = True) -> Any:
    """Return the horizontal face at `z` that the wires `loops` bound, with its normal up or down.

    Seen from above, each loop must have the face on its left, whichever way the normal points.
    """
    face = TopoDS_Face()
    BUILDER.MakeFace(face, Geom_Plane(gp_Pnt(0, 0, z), gp_Dir(0, 0, 1)), PRECISION)
    for loop in loops:
        BUILDER.Add(face, loop)
    return face if faces_up else face.Reversed()


def sub_shapes(shape: Any, max_count: int = sys.maxsize) -> list[Any]:
    """Return up to `max_count` direct children of a shape, in order, such as a shell's faces or a wire's edges."""
    children: list[Any] = []
    iterator = TopoDS_Iterator(shape)
    for _ in range(min(shape.NbChildren(), max_count)):
        children.append(iterator.Value())
        iterator.Next()
    return children


def _extrude_wall(wire: Any, height: float) -> Wall:
    """Return the wall that a wire sweeps as it rises by `height`, with the material on the wire's left."""
    prism = BRepPrimAPI_MakePrism(wire, gp_Vec(0, 0, height))
    faces = sub_shapes(prism.Shape().Reversed())  # the kernel makes them with their normals to the left of the wire
    return Wall(faces, prism.FirstShape(), prism.LastShape())


def profile_wall(profile: ArcProfile, bottom: float, top: float) -> Wall:
    """Return a profile's wall from z = `bottom` to `top`, with the material inside. A circle gives one cylinder."""
    if circle := profile.as_circle:
        edges = [BRepBuilderAPI_MakeEdge(gp_Circ(gp_Ax2(_point(circle[0], bottom), gp_Dir(0, 0, 1)), circle[1])).Edge()]
    else:
        edges = _loop_edges([_arc(*side, bottom) for side in profile.sides], _vertices(profile.corners, bottom))
    return _extrude_wall(wire_of(edges), top - bottom)


def band_wall(bands: Sequence[Band], z_offset: float) -> Wall:
    """Return the wall of a stack of bands that share their edges, from bottom to top, raised by `z_offset`."""
    wall = _prism_wall(bands, z_offset) if all(band.pole_rows == 1 for band in bands) else _patch_wall(bands, z_offset)
    return wall if bands[0].outward.imag < 0 else wall.inside_out()  # it was made with the material on its left


def _prism_wall(bands: Sequence[Band], z_offset: float) -> Wall:
    """Return the wall of bands whose section never changes, as one extrusion. True lines and arcs stay exact."""
    z, pieces, repetition = bands[0].bottom + z_offset, bands[0].repeat, bands[0].repetition
    poles_by_piece = [piece.poles[:, 0].tolist() for piece in pieces]
    repeat_curves = [
        _spline(poles, z) if piece.bulge is None else _arc(poles[0], poles[-1], piece.bulge, z)
        for piece, poles in zip(pieces, poles_by_piece, strict=True)
    ]
    # Each repeat gets curves and faces of its own. Placed copies of one face would be much quicker to make, but the
    # kernel's mesher then leaves cracks between them and the flat faces.
    curves, rotation = list(repeat_curves), gp_Trsf()
    for angle in repetition.angles[1:].tolist():
        rotation.SetRotation(_Z_AXIS, angle)
        curves += [curve and curve.Transformed(rotation) for curve in repeat_curves]
    corners = repetition.copy_points(np.array([poles[0] for poles in poles_by_piece]))
    edges = _loop_edges(curves, _vertices(corners.tolist(), z))
    return _extrude_wall(wire_of(edges), bands[-1].top - bands[0].bottom)


def _pole_heights(band: Band, z_offset: float) -> list[float]:
    """Return the z of each row of a band's poles, such that z is linear in the surface's parameter across the face.

    These are the Greville abscissae, each of which is the mean of `degree` consecutive knots. A prism gets two rows.
    """
    row_count = max(band.pole_rows, 2)
    degree = min(DEGREE, row_count - 1)
    knots = np.clip((np.arange(row_count + degree + 1) - degree) / (row_count - degree), 0, 1)
    abscissae = np.convolve(knots[1:-1], np.full(degree, 1 / degree), "valid")
    return list(band.bottom + z_offset + abscissae * (band.top - band.bottom))


def _spline_surface(poles: Array, heights: list[float]) -> Any:
    """Return the kernel's B-spline surface of a patch, with u along the outline and v across the face.

    `poles` are complex, with the axes (u, v), and `heights` gives their z along v. A prism's one row is repeated.
    """
    kernel_poles = TColgp_Array2OfPnt(1, len(poles), 1, len(heights))
    for i, poles_across in enumerate(np.broadcast_to(poles, (len(poles), len(heights))).tolist(), 1):
        for j, pole in enumerate(poles_across):
            kernel_poles.SetValue(i, j + 1, gp_Pnt(pole.real, pole.imag, heights[j]))
    (u_knots, u_multiplicities, u_degree) = _knots(len(poles))
    (v_knots, v_multiplicities, v_degree) = _knots(len(heights))
    return Geom_BSplineSurface(kernel_poles, u_knots, v_knots, u_multiplicities, v_multiplicities, u_degree, v_degree)


def _patch_wall(bands: Sequence[Band], z_offset: float) -> Wall:
    """Return the wall of bands whose section changes across the face, with one B-spline face for each patch.

    The faces are listed band by band from the bottom, and along the outline within each band.
    """

    def boundary_loop(band: Band, surfaces: list[Any], v: int) -> tuple[list[Any], list[Any]]:
        """Return the vertices and the edges round the bottom of a band (v = 0) or round its top (v = 1)."""
        vertices = _vertices(
            [patch.poles[0, -v] for patch in band.patches], (band.top if v else band.bottom) + z_offset
        )
        return vertices, _loop_edges([surface.VIso(v) for surface in surfaces], vertices)

    faces = []
    loops: list[tuple[list[Any], list[Any]]] = []
    for band in bands:
        heights = _pole_heights(band, z_offset)
        surfaces = [_spline_surface(patch.poles, heights) for patch in band.patches]
        if not loops:  # every later band uses the top loop of the band below it as its bottom loop
            loops.append(boundary_loop(band, surfaces, v=0))
        loops.append(boundary_loop(band, surfaces, v=1))
        (bottom_vertices, bottom_edges), (top_vertices, top_edges) = loops[-2:]
        seams = [
            _edge(surface.UIso(0), bottom, top)
            for surface, bottom, top in zip(surfaces, bottom_vertices, top_vertices, strict=True)
        ]
        # Each patch's edges are in the order of `_PATCH_SIDES`: bottom, right, top and left.
        for surface, *edges in zip(surfaces, bottom_edges, seams[1:] + seams[:1], top_edges, seams, strict=True):
            face = TopoDS_Face()
            BUILDER.MakeFace(face, surface, PRECISION)
            for edge, parameter_line in zip(edges, _PATCH_SIDES, strict=True):
                BUILDER.UpdateEdge(edge, parameter_line, face, PRECISION)
            BUILDER.Add(face, wire_of([edges[0], edges[1], edges[2].Reversed(), edges[3].Reversed()]))
            faces.append(face)
    return Wall(faces, wire_of(loops[0][1]), wire_of(loops[-1][1]))
