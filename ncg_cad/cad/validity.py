"""Ask the CAD kernel whether a solid is valid, either as a whole or, more quickly, piece by piece."""

from collections.abc import Sequence
from typing import Any

from OCP.BRepCheck import BRepCheck_Analyzer, BRepCheck_NoError, BRepCheck_Wire
from OCP.ShapeAnalysis import ShapeAnalysis_Shell
from OCP.TopoDS import TopoDS_Compound, TopoDS_Edge

from ncg_cad.base.errors import DesignError

from .walls import BUILDER, flat_face, sub_shapes, wire_of

_EDGES_PER_BATCH = 24  # the number of a loop's edges that are tested against each other at once
_FACES_PER_BATCH = 200  # the number of faces that are tested at once, which bounds the memory


def _require_valid(is_valid: bool) -> None:
    if not is_valid:
        raise DesignError(
            "the CAD kernel rejects the solid, although its outlines are sound; change a dimension slightly, such as "
            "a gear's tip_radius, chamfer or tolerance, or export STL or DXF, which do not need the kernel",
            code="kernel-failed",
        )


def check_whole_solid(solid: Any) -> None:
    """Raise DesignError if the solid fails the kernel's full test, whose time grows as the tooth count squared."""
    _require_valid(BRepCheck_Analyzer(solid, True, True).IsValid())


def check_solid_piecewise(
    solid: Any, faces: Sequence[Any], loops: Sequence[tuple[Any, float]], repeat_count: int
) -> None:
    """Raise DesignError if the solid's shell is not closed, one of `faces` is invalid, or a loop crosses itself.

    `loops` are the toothed outlines, as (wire, z). Only nearby edges of a loop are tested against each other, so the
    time grows in proportion to the tooth count. Distant edges are left to the mesh check, which has found no crossing
    in the outline. A loop repeats exactly `repeat_count` times, so it is tested through one repeat and into the next.
    """
    shell_analysis = ShapeAnalysis_Shell()
    shell_analysis.CheckOrientedShells(solid, True)  # each edge must be used once in either direction
    _require_valid(not shell_analysis.HasBadEdges() and not shell_analysis.HasFreeEdges())
    for start in range(0, len(faces), _FACES_PER_BATCH):
        _check_faces(faces[start : start + _FACES_PER_BATCH])
    for loop, z in loops:
        edge_count = loop.NbChildren() // repeat_count + 2
        edges = (2 * sub_shapes(loop, edge_count))[:edge_count]  # the list is doubled in order to wrap round the loop
        for start in range(0, len(edges) - 2, _EDGES_PER_BATCH):
            wire = wire_of(edges[start : start + _EDGES_PER_BATCH + 2])  # the batches overlap by two edges
            status = BRepCheck_Wire(wire).SelfIntersect(flat_face(z, [wire]), TopoDS_Edge(), TopoDS_Edge())
            _require_valid(status == BRepCheck_NoError)


def _check_faces(faces: Sequence[Any]) -> None:
    """Raise DesignError if the kernel finds any of these faces invalid."""
    compound = TopoDS_Compound()
    BUILDER.MakeCompound(compound)
    for face in faces:
        BUILDER.Add(compound, face)
    in_parallel = len(faces) > _EDGES_PER_BATCH
    _require_valid(BRepCheck_Analyzer(compound, True, in_parallel).IsValid())
