"""Meshes of quadrangles or triangles that fill a polygon, made by gmsh.

Starting gmsh resets a process's signal handlers and locale, and gmsh has one set of options for all of its users. So it
is run in a worker process where that is possible. It also restores whatever it changes, for the cases where it is not.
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

# With these options, gmsh subdivides every cell at the end, which leaves only quadrangles.
_QUADRANGLE_OPTIONS = {"Mesh.RecombineAll": 1, "Mesh.RecombinationAlgorithm": 0, "Mesh.SubdivisionAlgorithm": 1}
_TRIANGLE_OPTIONS = {"Mesh.RecombineAll": 0, "Mesh.SubdivisionAlgorithm": 0, "Mesh.MeshSizeExtendFromBoundary": 0}
_TRIANGLE_TYPE, _QUADRANGLE_TYPE = 2, 3  # gmsh's numbers for those types of element
_FAILURE_MESSAGE = "gmsh could not divide the gear into finite elements; try another --fineness, or use --no-fem"
_gmsh_lock = threading.Lock()  # gmsh's state is global, so only one thread may use it at a time


class Mesher:
    """Meshes polygons in a worker process, which starts on first use and ends with `close`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: Worker | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle this as a new mesher, since neither its lock nor its worker can be sent to another process."""
        return type(self), ()

    def mesh_polygon(self, loops: Sequence[Array], max_triangle_size: float | None = None) -> tuple[Array, Array]:
        """Mesh a polygon, and return the nodes' coordinates as (node, 2) and the cells' nodes as (cell, corner).

        `loops` are the complex corners of the outer boundary and then of each hole. By default the cells are
        quadrangles, which split each side of the polygon in two. With `max_triangle_size` they are triangles, which
        keep each side whole and grow inwards up to that size. DesignError is raised if gmsh fails.
        """
        if is_worker():
            return mesh_with_gmsh(loops, max_triangle_size)
        with self._lock:
            worker = self._worker = self._worker or Worker(f"{__name__}:mesh_with_gmsh")
        try:
            return worker(loops, max_triangle_size)
        except WorkerLostError:
            raise DesignError(_FAILURE_MESSAGE, code="cannot-be-rated") from None

    def close(self) -> None:
        """End the worker process, if one was started."""
        if self._worker is not None:
            self._worker.close()
            self._worker = None


def mesh_with_gmsh(loops: Sequence[Array], max_triangle_size: float | None) -> tuple[Array, Array]:
    """Mesh a polygon by running gmsh in this process. `Mesher.mesh_polygon` describes the arguments and results."""
    with _gmsh_lock, _new_model(_TRIANGLE_OPTIONS if max_triangle_size else _QUADRANGLE_OPTIONS) as model:
        lines_by_loop = []
        for corners in loops:
            points = [model.geo.addPoint(x, y, 0) for x, y in to_xy(corners)]
            lines_by_loop.append(
                [model.geo.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
            )
            for line in lines_by_loop[-1]:
                model.geo.mesh.setTransfiniteCurve(line, 2)  # each side has nodes at its two ends only
        model.geo.addPlaneSurface([model.geo.addCurveLoop(lines) for lines in lines_by_loop])
        model.geo.synchronize()
        if max_triangle_size:
            size_field = model.mesh.field.add("Extend")
            model.mesh.field.setNumbers(size_field, "CurvesList", [line for lines in lines_by_loop for line in lines])
            for name, value in (("SizeMax", max_triangle_size), ("DistMax", 1.5 * max_triangle_size), ("Power", 1)):
                model.mesh.field.setNumber(size_field, name, value)
            model.mesh.field.setAsBackgroundMesh(size_field)
        try:
            model.mesh.generate(2)
        except Exception:  # gmsh raises nothing more specific
            raise DesignError(_FAILURE_MESSAGE, code="cannot-be-rated") from None
        # gmsh refers to nodes by tags. Sort the nodes by those, and turn each cell's tags into indices.
        tags, coordinates, _ = model.mesh.getNodes()
        order = np.argsort(tags)
        element_type = _TRIANGLE_TYPE if max_triangle_size else _QUADRANGLE_TYPE
        corners = model.mesh.getElementsByType(element_type)[1].reshape(-1, element_type + 1)  # 3 or 4 to a cell
        return coordinates.reshape(-1, 3)[order, :2], np.searchsorted(tags[order], corners)


@contextmanager
def _new_model(options: dict[str, int]) -> Iterator[Any]:
    """Provide an empty gmsh model with these options, and afterwards restore gmsh's previous model and options.

    gmsh is started if it is not yet running. It is then shut down again, except in a worker process.
    """
    import gmsh

    with ExitStack() as cleanup:
        if not gmsh.isInitialized():
            with _preserve_signals_and_locale():
                gmsh.initialize([], readConfigFiles=False, interruptible=False)
            if not is_worker():
                cleanup.callback(gmsh.finalize)
        for name, value in ({"General.Terminal": 0, "Mesh.Smoothing": 4} | options).items():
            cleanup.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        cleanup.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        gmsh.model.add("ncg-cad")
        cleanup.callback(gmsh.model.remove)
        yield gmsh.model


@contextmanager
def _preserve_signals_and_locale() -> Iterator[None]:
    """Restore the process's signal handlers and locale after the block.

    This uses Python's C interface, which works in any thread and also knows the handlers that Python did not set.
    """
    get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
    saved_handlers = {number: get_handler(number) for number in signal.valid_signals()}
    saved_locale = locale.setlocale(locale.LC_ALL)
    try:
        yield
    finally:
        locale.setlocale(locale.LC_ALL, saved_locale)
        for number, handler in saved_handlers.items():
            if get_handler(number) != handler:
                set_handler(number, handler)
