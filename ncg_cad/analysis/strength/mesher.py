"""Quadrangles from gmsh.

Starting gmsh resets a process's signal handlers and locale, and it has one set of options for all of its users.
So it runs in a worker where there can be one, and puts everything back for where there cannot.
"""

import ctypes
import locale
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, xy
from ncg_cad.base.processes import Worker, WorkerLost, is_worker

# Every cell is split in four at the end, which leaves only quadrangles.
_OPTIONS = {
    "General.Terminal": 0,
    "Mesh.RecombineAll": 1,
    "Mesh.RecombinationAlgorithm": 0,
    "Mesh.SubdivisionAlgorithm": 1,
    "Mesh.Smoothing": 4,
}
_QUADRANGLE = 3  # gmsh's number for that type of element
_FAILED = "gmsh could not mesh a tooth; try another --fineness, or --no-fem"
_one_at_a_time = threading.Lock()


class Mesher:
    """Meshes polygons in a worker, which starts on first use and ends with `close`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._worker: Worker | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def quadrangles(self, corners: Array) -> tuple[Array, Array]:
        """(node, 2) and (cell, 4) for a polygon, each of whose sides is split in two."""
        if is_worker():
            return quadrangles(corners)
        with self._lock:
            worker = self._worker = self._worker or Worker(f"{__name__}:quadrangles")
        try:
            return worker(corners)
        except WorkerLost:
            raise DesignError(_FAILED) from None

    def close(self) -> None:
        if self._worker is not None:
            self._worker.close()
            self._worker = None


def quadrangles(corners: Array) -> tuple[Array, Array]:
    with _one_at_a_time, _new_model() as model:
        points = [model.geo.addPoint(x, y, 0) for x, y in xy(corners)]
        lines = [model.geo.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
        for line in lines:
            model.geo.mesh.setTransfiniteCurve(line, 2)
        model.geo.addPlaneSurface([model.geo.addCurveLoop(lines)])
        model.geo.synchronize()
        try:
            model.mesh.generate(2)
        except Exception:  # which is all that gmsh raises
            raise DesignError(_FAILED) from None
        tags, coordinates, _ = model.mesh.getNodes()
        order, cells = np.argsort(tags), model.mesh.getElementsByType(_QUADRANGLE)[1].reshape(-1, 4)
        return coordinates.reshape(-1, 3)[order, :2], np.searchsorted(tags[order], cells)


@contextmanager
def _new_model() -> Iterator[Any]:
    import gmsh

    with ExitStack() as afterwards:
        if not gmsh.isInitialized():
            with _signals_and_locale_kept():
                gmsh.initialize([], readConfigFiles=False, interruptible=False)
            if not is_worker():
                afterwards.callback(gmsh.finalize)
        for name, value in _OPTIONS.items():
            afterwards.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        afterwards.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        gmsh.model.add("ncg-cad")
        afterwards.callback(gmsh.model.remove)
        yield gmsh.model


@contextmanager
def _signals_and_locale_kept() -> Iterator[None]:
    """By Python's C interface, which works in any thread and knows the handlers that Python did not set."""
    handler_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
    handlers, language = (
        {number: handler_of(number) for number in signal.valid_signals()},
        locale.setlocale(locale.LC_ALL),
    )
    try:
        yield
    finally:
        locale.setlocale(locale.LC_ALL, language)
        for number, handler in handlers.items():
            if handler_of(number) != handler:
                set_handler(number, handler)
