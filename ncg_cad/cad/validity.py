"""The kernel's verdict on a solid."""

from collections.abc import Sequence
from typing import Any

from OCP.BRepCheck import BRepCheck_Analyzer, BRepCheck_NoError, BRepCheck_Wire
from OCP.ShapeAnalysis import ShapeAnalysis_Shell
from OCP.TopoDS import TopoDS_Compound, TopoDS_Edge

from ncg_cad.base.errors import DesignError

from .walls import BUILDER, flat_face, sub_shapes, wire_of

_EDGES_PER_BATCH = 24  # edges of a loop that are tested against each other at once
_FACES_PER_BATCH = 200  # that are tested at once, which bounds the memory


def _require_valid(valid: bool) -> None:
    if not valid:
        raise DesignError(
            "the CAD kernel rejects the solid, although its outlines mesh; a slightly different tip_radius, "
            "chamfer or tolerance should avoid that, and STL and DXF do not need the kernel",
            code="kernel-failed",
        )


def check_whole_solid(solid: Any) -> None:
    """The full test. Its time grows with the square of the number of teeth."""
    _require_valid(BRepCheck_Analyzer(solid, True, True).IsValid())


def check_solid_piecewise(solid: Any, faces: Sequence[Any], loops: Sequence[tuple[Any, float]], copies: int) -> None:
    """The shell, the given side faces, and the toothed (loop, z), in time that grows with the teeth.

    Distant edges of a loop are left to the mesh check, which has found the outline simple.
    A loop of exact `copies` is tested through one of them and into the next.
    """
    shell = ShapeAnalysis_Shell()
    shell.CheckOrientedShells(solid, True)  # each edge must be used once in either direction
    _require_valid(not shell.HasBadEdges() and not shell.HasFreeEdges())
    for start in range(0, len(faces), _FACES_PER_BATCH):
        _check_faces(faces[start : start + _FACES_PER_BATCH])
    for loop, z in loops:
        count = loop.NbChildren() // copies + 2
        edges = (2 * sub_shapes(loop, count))[:count]
        for start in range(0, len(edges) - 2, _EDGES_PER_BATCH):
            wire = wire_of(edges[start : start + _EDGES_PER_BATCH + 2])
            found = BRepCheck_Wire(wire).SelfIntersect(flat_face(z, [wire]), TopoDS_Edge(), TopoDS_Edge())
            _require_valid(found == BRepCheck_NoError)


def _check_faces(faces: Sequence[Any]) -> None:
    together = TopoDS_Compound()
    BUILDER.MakeCompound(together)
    for face in faces:
        BUILDER.Add(together, face)
    in_parallel = len(faces) > _EDGES_PER_BATCH
    _require_valid(BRepCheck_Analyzer(together, True, in_parallel).IsValid())
