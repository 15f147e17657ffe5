"""Reading a STEP file with the CAD kernel, OpenCascade, and cutting sections through it. Lengths are in mm."""

from pathlib import Path

import cadquery as cq
import numpy as np
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepAlgoAPI import BRepAlgoAPI_Section
from OCP.GCPnts import GCPnts_QuasiUniformDeflection
from OCP.gp import gp_Dir, gp_Pln, gp_Pnt
from OCP.Message import Message

from ncg_cad.base.numeric import Array

# How far a section's chords may stray from its true curves, as a fraction of the diagonal of the part's bounding box.
_CHORD_TOLERANCE = 2e-6


class StepSolid:
    """All the faces in a STEP file, as one shape."""

    def __init__(self, path: Path):
        # The kernel's printers are removed during the import, or they would write a damaged file's faults into the
        # program's output.
        messenger = Message.DefaultMessenger_s()
        printers = list(messenger.Printers())
        for printer in printers:
            messenger.RemovePrinter(printer)
        try:
            self._shape = cq.Compound.makeCompound(cq.importers.importStep(str(path)).faces().vals())  # type: ignore[arg-type]
        finally:
            for printer in printers:
                messenger.AddPrinter(printer)
        self._size = self._shape.BoundingBox().DiagonalLength

    def triangles(self) -> Array:
        """Return a coarse triangulation of the faces, with the axes (triangle, corner, xyz)."""
        points, corner_indices = self._shape.copy().tessellate(0.02, 1.0)
        return np.array([point.toTuple() for point in points])[np.array(corner_indices)]

    def section(self, normal: Array, offset: float) -> Array:
        """Return the section by a plane as straight segments, with the axes (segment, end, xyz).

        The plane has the unit `normal`, and lies `offset` mm along it from the origin.
        """
        plane = gp_Pln(gp_Pnt(*normal * offset), gp_Dir(*normal))
        segments = []
        for edge in cq.Shape.cast(BRepAlgoAPI_Section(self._shape.wrapped, plane).Shape()).Edges():
            samples = GCPnts_QuasiUniformDeflection(BRepAdaptor_Curve(edge.wrapped), _CHORD_TOLERANCE * self._size)
            points = np.array([samples.Value(k + 1).Coord() for k in range(samples.NbPoints())])
            segments.append(np.stack([points[:-1], points[1:]], axis=1))
        return np.concatenate(segments)
