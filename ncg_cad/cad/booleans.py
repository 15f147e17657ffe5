"""Real Booleans, for the simulator's solid back end."""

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
    stock: Array, tooth: ArcProfile, turns: Array, shifts: Array, chord: float
) -> list[Array] | None:
    """Cut each placed tooth from a slab of `stock`: the loops of what is left, or None if the kernel fails."""
    corners = stock if cross(stock, np.roll(stock, -1)).sum() > 0 else stock[::-1]
    work = cq.Shape.cast(prism_solid(Prism(ArcProfile.polygon(corners), 0, 1)))
    tool = cq.Shape.cast(prism_solid(Prism(tooth, -1, 2)))
    for k in _coarse_to_fine_order(len(turns)):
        cut = _boolean_cut(work, tool.moved(cq.Location(kernel_location(shifts[k], 0, float(np.angle(turns[k]))))))
        if cut is None:
            return None
        work = cut
    tops = [face for face in work.Faces() if abs(face.Center().z - 1) < 1e-6]
    return [_wire_points(wire, chord) for face in tops for wire in face.Wires()] or None


def _coarse_to_fine_order(count: int) -> list[int]:
    """Widely spaced positions first: each later one then takes a single sliver, and meets few faces."""
    return sorted(range(count), key=lambda k: -((k + 1) & -(k + 1)))


def _boolean_cut(work: cq.Shape, tool: cq.Shape) -> cq.Shape | None:
    """`Shape.cut`, less the history and the tests for inverted solids, which cost a third of its time."""
    operation = BRepAlgoAPI_Cut()
    works = TopTools_ListOfShape()
    tools = TopTools_ListOfShape()
    works.Append(work.wrapped)
    tools.Append(tool.wrapped)
    operation.SetArguments(works)
    operation.SetTools(tools)
    operation.SetToFillHistory(False)
    operation.SetCheckInverted(False)
    operation.SetNonDestructive(True)
    operation.Build()
    return cq.Shape.cast(operation.Shape()) if operation.IsDone() else None


def _wire_points(wire: cq.Wire, chord: float) -> Array:
    points, each = [], BRepTools_WireExplorer(wire.wrapped)
    while each.More():
        curve = BRepAdaptor_Curve(each.Current())
        first = curve.FirstParameter()
        last = curve.LastParameter()
        count = 1
        if curve.GetType() == GeomAbs_Circle:
            count = max(2, int(np.ceil((last - first) * np.sqrt(curve.Circle().Radius() / (8 * chord)))))
        steps = np.linspace(first, last, count + 1)[:: -1 if each.Current().Orientation() == TopAbs_REVERSED else 1]
        points += [complex(point.X(), point.Y()) for point in map(curve.Value, steps[:-1])]
        each.Next()
    return np.array(points)
