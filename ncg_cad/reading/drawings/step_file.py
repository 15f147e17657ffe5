"""A STEP file through the CAD kernel, in mm."""

from pathlib import Path

import cadquery as cq
import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepAlgoAPI import BRepAlgoAPI_Section
from OCP.GCPnts import GCPnts_QuasiUniformDeflection
from OCP.gp import gp_Dir, gp_Pln, gp_Pnt
from OCP.Message import Message

from ncg_cad.base.numeric import Array

_CHORD_TOLERANCE = 2e-6  # of the part's size


class StepSolid:
    def __init__(self, path: Path):
        printers = Message.DefaultMessenger_s()
        silenced = list(printers.Printers())
        for printer in silenced:  # which would write a damaged file's faults into our output
            printers.RemovePrinter(printer)
        try:
            self._shape = cq.Compound.makeCompound(cq.importers.importStep(str(path)).faces().vals())  # type: ignore[arg-type]
        finally:
            for printer in silenced:
                printers.AddPrinter(printer)
        self._size = self._shape.BoundingBox().DiagonalLength

    def triangles(self) -> Array:
        """(triangle, corner, 3), coarsely."""
        points, corners = self._shape.copy().tessellate(0.02, 1.0)
        return np.array([point.toTuple() for point in points])[np.array(corners)]

    def section(self, normal: Array, level: float) -> Array:
        """(line, end, 3)"""
        plane = gp_Pln(gp_Pnt(*normal * level), gp_Dir(*normal))
        lines = []
        for edge in cq.Shape.cast(BRepAlgoAPI_Section(self._shape.wrapped, plane).Shape()).Edges():
            along = GCPnts_QuasiUniformDeflection(BRepAdaptor_Curve(edge.wrapped), _CHORD_TOLERANCE * self._size)
            points = np.array([along.Value(k + 1).Coord() for k in range(along.NbPoints())])
            lines.append(np.stack([points[:-1], points[1:]], axis=1))
        return np.concatenate(lines)
