"""Quadrangles and triangles from gmsh.

Starting gmsh resets a process's signal handlers and locale, and it has one set of options for all of its users.
So it runs in a worker where there can be one, and puts everything back for where there cannot.
"""

import ctypes
import locale
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.processes import Worker, WorkerLostError, is_worker

# Every cell is split in four at the end, which leaves only quadrangles.
_QUADRANGLE_OPTIONS = {"Mesh.RecombineAll": 1, "Mesh.RecombinationAlgorithm": 0, "Mesh.SubdivisionAlgorithm": 1}
_TRIANGLE_OPTIONS = {"Mesh.RecombineAll": 0, "Mesh.SubdivisionAlgorithm": 0, "Mesh.MeshSizeExtendFromBoundary": 0}
_TRIANGLE_TYPE, _QUADRANGLE_TYPE = 2, 3  # gmsh's numbers for those types of element
_FAILURE_MESSAGE = "gmsh could not mesh the gear; try another --fineness, or --no-fem"
_gmsh_lock = threading.Lock()


class Mesher:
    """Meshes polygons in a worker, which starts on first use and ends with `close`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: Worker | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def mesh_polygon(self, loops: Sequence[Array], largest: float | None = None) -> tuple[Array, Array]:
        """(node, 2) and (cell, corner) for a polygon and its holes.

        The cells are quadrangles, which split each side in two; or triangles that grow from the sides up to `largest`.
        """
        if is_worker():
            return mesh_with_gmsh(loops, largest)
        with self._lock:
            worker = self._worker = self._worker or Worker(f"{__name__}:mesh_with_gmsh")
        try:
            return worker(loops, largest)
        except WorkerLostError:
            raise DesignError(_FAILURE_MESSAGE, code="cannot-be-rated") from None

    def close(self) -> None:
        if self._worker is not None:
            self._worker.close()
            self._worker = None


def mesh_with_gmsh(loops: Sequence[Array], largest: float | None) -> tuple[Array, Array]:
    with _gmsh_lock, _new_model(_TRIANGLE_OPTIONS if largest else _QUADRANGLE_OPTIONS) as model:
        edges = []
        for corners in loops:
            points = [model.geo.addPoint(x, y, 0) for x, y in to_xy(corners)]
            edges.append([model.geo.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)])
            for line in edges[-1]:
                model.geo.mesh.setTransfiniteCurve(line, 2)
        model.geo.addPlaneSurface([model.geo.addCurveLoop(lines) for lines in edges])
        model.geo.synchronize()
        if largest:
            sizes = model.mesh.field.add("Extend")
            model.mesh.field.setNumbers(sizes, "CurvesList", [line for lines in edges for line in lines])
            for name, value in (("SizeMax", largest), ("DistMax", 1.5 * largest), ("Power", 1)):
                model.mesh.field.setNumber(sizes, name, value)
            model.mesh.field.setAsBackgroundMesh(sizes)
        try:
            model.mesh.generate(2)
        except Exception:  # which is all that gmsh raises
            raise DesignError(_FAILURE_MESSAGE, code="cannot-be-rated") from None
        tags, coordinates, _ = model.mesh.getNodes()
        order = np.argsort(tags)
        kind = _TRIANGLE_TYPE if largest else _QUADRANGLE_TYPE
        corners = model.mesh.getElementsByType(kind)[1].reshape(-1, kind + 1)
        return coordinates.reshape(-1, 3)[order, :2], np.searchsorted(tags[order], corners)


@contextmanager
def _new_model(options: dict[str, int]) -> Iterator[Any]:
    import gmsh

    with ExitStack() as afterwards:
        if not gmsh.isInitialized():
            with _preserve_signals_and_locale():
                gmsh.initialize([], readConfigFiles=False, interruptible=False)
            if not is_worker():
                afterwards.callback(gmsh.finalize)
        for name, value in ({"General.Terminal": 0, "Mesh.Smoothing": 4} | options).items():
            afterwards.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        afterwards.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        gmsh.model.add("ncg-cad")
        afterwards.callback(gmsh.model.remove)
        yield gmsh.model


@contextmanager
def _preserve_signals_and_locale() -> Iterator[None]:
    """By Python's C interface, which works in any thread and knows the handlers that Python did not set."""
    handler_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
    handlers = {number: handler_of(number) for number in signal.valid_signals()}
    language = locale.setlocale(locale.LC_ALL)
    try:
        yield
    finally:
        locale.setlocale(locale.LC_ALL, language)
        for number, handler in handlers.items():
            if handler_of(number) != handler:
                set_handler(number, handler)
