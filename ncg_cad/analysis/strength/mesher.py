"""Quadrangles from gmsh, which runs in a process of its own.

Starting gmsh resets a process's signal handlers and locale, and it has one set of options for all
of its users. None of that can reach our caller from another process.
"""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, xy


class Mesher:
    """The process starts on first use, and ends with `close` or with ours."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._owner = 0

    def quadrangles(self, corners: Array) -> tuple[Array, Array]:
        """(node, 2) and (cell, 4) for a polygon, each of whose sides is split in two."""
        with self._lock:
            if self._process is None or self._owner != os.getpid():  # a forked copy needs one of its own
                self._owner = os.getpid()
                command = [sys.executable, "-P", str(Path(__file__).with_name("gmsh_worker.py"))]
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            assert self._process.stdin
            assert self._process.stdout
            with suppress(OSError):  # a worker that has died is told by its missing answer
                print(json.dumps(xy(corners).tolist()), file=self._process.stdin, flush=True)
            answer = json.loads(self._process.stdout.readline() or "null")
        if not answer:
            raise DesignError("gmsh could not mesh a tooth; try another --fineness, or --no-fem")
        return np.array(answer[0]), np.array(answer[1])

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._process = None
