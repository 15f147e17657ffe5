"""The script behind `mesher.py`. It reads a polygon from each line of JSON, and answers with its mesh or null."""

import json
import signal
import sys

import gmsh
import numpy as np

# Every cell is split in four at the end, which leaves only quadrangles.
_OPTIONS = {
    "General.Terminal": 0,
    "Mesh.RecombineAll": 1,
    "Mesh.RecombinationAlgorithm": 0,
    "Mesh.SubdivisionAlgorithm": 1,
    "Mesh.Smoothing": 4,
}
_QUADRANGLE = 3  # gmsh's number for that type of element


def _mesh(corners: list[list[float]]) -> list[object]:
    gmsh.clear()
    geo = gmsh.model.geo
    points = [geo.addPoint(x, y, 0) for x, y in corners]
    lines = [geo.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
    for line in lines:
        geo.mesh.setTransfiniteCurve(line, 2)
    geo.addPlaneSurface([geo.addCurveLoop(lines)])
    geo.synchronize()
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order, cells = np.argsort(tags), gmsh.model.mesh.getElementsByType(_QUADRANGLE)[1].reshape(-1, 4)
    return [coordinates.reshape(-1, 3)[order, :2].tolist(), np.searchsorted(tags[order], cells).tolist()]


def main() -> None:
    gmsh.initialize([], readConfigFiles=False, interruptible=False)
    for name in ("SIGINT", "SIGHUP"):  # these are for the caller, whose end closes our input
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    for name, value in _OPTIONS.items():
        gmsh.option.setNumber(name, value)
    for line in sys.stdin:
        try:
            answer = _mesh(json.loads(line))
        except Exception:  # which is all that gmsh raises
            answer = None
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
