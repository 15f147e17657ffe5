"""A second process that loads a slow module while the first gets on with its work, and then runs one call.

The CAD kernel takes as long to load as all else that a build does before it needs the kernel.
Functions are named as "module:function", so that naming one does not load it.
"""

import gc
import multiprocessing
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

STEP_WRITER = "ncg_cad.cad.step:step_files"
_waiting: dict[str, Any] = {}  # by function: the pipe to its process


@contextmanager
def prepared(function: str) -> Iterator[None]:
    """For a command, which owns its process. A library call starts none."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(function, theirs, ours), daemon=True)
    process.start()
    theirs.close()
    _waiting[function] = ours
    try:
        yield
    finally:
        _waiting.pop(function, None)
        process.kill()
        process.join()
        ours.close()


def call(function: str, *arguments: Any) -> Callable[[], Any]:
    """Gives a function that waits for the result. Without a process, or if that fails, it does the work itself."""

    def here() -> Any:
        return resolve_name(function)(*arguments)

    if (pipe := _waiting.pop(function, None)) is None:
        return here
    request = pickle.dumps(arguments)
    threading.Thread(target=_send, args=(pipe, request), daemon=True).start()  # the other end may still be loading

    def result() -> Any:
        try:
            return pipe.recv()
        except (EOFError, OSError):
            return here()

    return result


def _send(pipe: Any, request: bytes) -> None:
    with suppress(OSError):
        pipe.send_bytes(request)


def _serve(function: str, pipe: Any, other_end: Any) -> None:
    """Any error is met again by the first process, which reports it."""
    other_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    gc.disable()  # it is short-lived, and makes a great many objects
    with suppress(Exception):
        work = resolve_name(function)
        pipe.send(work(*pipe.recv()))
