"""Boolean cuts by the CAD kernel, for the cutting simulator's solid back end."""

import cadquery as cq
import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepTools import BRepTools_WireExplorer
from OCP.GeomAbs import GeomAbs_Circle
from OCP.TopAbs import TopAbs_REVERSED
from OCP.TopTools import TopTools_ListOfShape

from ncg_cad.base.numeric import Array, cross
from ncg_cad.parts.body.prisms import ArcProfile, Prism

from .solids import kernel_location, prism_solid


def subtract_cutter_teeth(
    stock: Array, tooth: ArcProfile, rotations: Array, translations: Array, chord_tolerance: float
) -> list[Array] | None:
    """Cut the rack's tooth from the polygon `stock` at each of its poses, and return the outlines of what is left.

    Each pose is a complex rotation and a complex translation. The outlines are closed polylines, within
    `chord_tolerance` mm of any arcs. None means that the kernel failed, or left nothing.
    """
    anticlockwise_stock = stock if cross(stock, np.roll(stock, -1)).sum() > 0 else stock[::-1]
    # The stock becomes a slab 1 mm thick, and the tool stands out beyond both of its faces.
    workpiece = cq.Shape.cast(prism_solid(Prism(ArcProfile.polygon(anticlockwise_stock), 0, 1)))
    tool = cq.Shape.cast(prism_solid(Prism(tooth, -1, 2)))
    for k in _coarse_to_fine_order(len(rotations)):
        location = kernel_location(translations[k], 0, float(np.angle(rotations[k])))
        remainder = _boolean_cut(workpiece, tool.moved(cq.Location(location)))
        if remainder is None:
            return None
        workpiece = remainder
    top_faces = [face for face in workpiece.Faces() if abs(face.Center().z - 1) < 1e-6]
    return [_wire_points(wire, chord_tolerance) for face in top_faces for wire in face.Wires()] or None


def _coarse_to_fine_order(count: int) -> list[int]:
    """Return the indices below `count` with widely spaced ones first, such as 3, 1, 5, 0, 2, 4, 6.

    In that order, each later cut takes off a single sliver and meets few faces.
    """
    # n & -n is the largest power of two that divides n.
    return sorted(range(count), key=lambda k: -((k + 1) & -(k + 1)))


def _boolean_cut(workpiece: cq.Shape, tool: cq.Shape) -> cq.Shape | None:
    """Return the workpiece with the tool subtracted, or None if the kernel fails.

    This is `Shape.cut` without the history and the tests for inverted solids, which cost a third of its time.
    """
    operation = BRepAlgoAPI_Cut()
    workpieces = TopTools_ListOfShape()
    tools = TopTools_ListOfShape()
    workpieces.Append(workpiece.wrapped)
    tools.Append(tool.wrapped)
    operation.SetArguments(workpieces)
    operation.SetTools(tools)
    operation.SetToFillHistory(False)
    operation.SetCheckInverted(False)
    operation.SetNonDestructive(True)
    operation.Build()
    return cq.Shape.cast(operation.Shape()) if operation.IsDone() else None


def _wire_points(wire: cq.Wire, chord_tolerance: float) -> Array:
    """Return a closed wire of lines and arcs as a polyline of complex points, within `chord_tolerance` mm of it."""
    points, explorer = [], BRepTools_WireExplorer(wire.wrapped)
    while explorer.More():
        curve = BRepAdaptor_Curve(explorer.Current())
        first = curve.FirstParameter()
        last = curve.LastParameter()
        segment_count = 1
        if curve.GetType() == GeomAbs_Circle:
            segment_count = max(
                2, int(np.ceil((last - first) * np.sqrt(curve.Circle().Radius() / (8 * chord_tolerance))))
            )
        parameters = np.linspace(first, last, segment_count + 1)
        if explorer.Current().Orientation() == TopAbs_REVERSED:
            parameters = parameters[::-1]
        points += [complex(point.X(), point.Y()) for point in map(curve.Value, parameters[:-1])]
        explorer.Next()
    return np.array(points)
