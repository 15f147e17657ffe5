"""The one place where other processes are started.

A new process is a fresh Python, started by loky, which never runs the user's script again. Only our own command on
Linux forks, since it knows that it has no threads. Where no process can be started, the work is done in this one.
"""

import gc
import multiprocessing
import os
import pickle
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import Any, Self

from . import progress
from .errors import DesignError

_start_lock = threading.Lock()
_may_fork = False
_is_short_lived_fork = False  # this process is one, and so has no threads but its listener


class WorkerLostError(DesignError):
    code = "kernel-failed"


def allow_forking() -> None:
    """For a command, as it begins. With NCG_SPAWN=1, Linux starts processes as Windows and macOS do."""
    global _may_fork
    with suppress(OSError):
        _may_fork = (
            sys.platform == "linux" and not os.environ.get("NCG_SPAWN") and len(os.listdir("/proc/self/task")) == 1
        )


def can_fork() -> bool:
    """NumPy's own threads do not count, since it stops them for a fork."""
    return _may_fork and threading.active_count() == 1


def is_worker() -> bool:
    """Ours or another library's. It may start no process of its own."""
    return multiprocessing.current_process().daemon


def start_process(target: Callable[..., None], *arguments: Any, fork: bool = False) -> tuple[Any, Any] | None:
    """A process that runs `target(pipe, *arguments)`, and our end of that pipe; or None if there can be none.

    The arguments must be small. They go through a pipe of loky's, which blocks if it is full and its reader has died.
    """
    if is_worker() or not (fork or _is_python(sys.executable)):
        return None
    with (
        _start_lock,
        suppress(OSError),
        warnings.catch_warnings(action="ignore"),
    ):  # of helpers that died at their start
        ours, theirs = multiprocessing.Pipe()
        with theirs, _child_environment():
            if fork:
                context: Any = multiprocessing.get_context("fork")
            else:
                from loky.backend import get_context

                context = get_context("loky")
            process = context.Process(
                target=_child_main, args=(target, theirs, ours if fork else None, arguments), daemon=True
            )
            process.start()
        return process, ours
    return None


def _is_python(executable: str | None) -> bool:
    """In FreeCAD or a frozen program it is the host itself, which would open again."""
    is_named = re.match(r"python|pypy", Path(executable or "").name, re.IGNORECASE)
    return bool(is_named and not getattr(sys, "frozen", False) and os.access(executable or "", os.X_OK))


@contextmanager
def _child_environment() -> Iterator[None]:
    """The environment, in which loky and its helpers are found wherever we found them."""
    wanted = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "PYTHONSAFEPATH": "1"}
    before = {name: os.environ.get(name) for name in wanted}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _child_main(target: Callable[..., None], pipe: Any, inherited: Any, arguments: tuple[Any, ...]) -> None:
    if inherited is not None:
        inherited.close()  # or our end would never see the parent's close
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it, and ends us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    warnings.simplefilter("ignore")  # the findings have those that matter
    with progress.reporting_to(None):  # a fork has the parent's listener
        target(pipe, *arguments)


class Worker:
    """A function that runs in another process, one call at a time.

    One that is named as "module:function" is loaded there at once, and here only if it must run here.
    """

    def __init__(self, function: Callable[..., Any] | str, *, is_short_lived: bool = False):
        """A brief worker does not look for garbage, which would take a tenth of its time."""
        self._function = function
        self._lock = threading.Lock()
        self._is_ready = False
        self._child_has_function = (fork := can_fork()) or isinstance(function, str)
        self._process_and_pipe = start_process(
            _serve, function if self._child_has_function else None, is_short_lived, fork, fork=fork
        )

    @property
    def has_process(self) -> bool:
        return self._process_and_pipe is not None

    def __call__(self, *arguments: Any) -> Any:
        """Raises WorkerLost if the process dies at this work."""
        with self._lock:
            if self._pipe_when_ready():
                return self.submit(*arguments)()
        return _resolve_function(self._function)(*arguments)

    def submit(self, *arguments: Any) -> Callable[[], Any]:
        """Hand a call over, and give a function that waits for its result. For one thread only."""
        if not (pipe := self._pipe_when_ready()):
            return partial(_resolve_function(self._function), *arguments)
        with suppress(OSError):  # its loss is told by the missing answer
            pipe.send_bytes(_serialize(arguments))
        return partial(_receive_result, pipe)

    def _pipe_when_ready(self) -> Any:
        """None if the process died at its start, or the function cannot be brought there."""
        if self._process_and_pipe and not self._is_ready:
            try:
                if not self._child_has_function:
                    self._process_and_pipe[1].send_bytes(_serialize(self._function))
                self._is_ready = self._process_and_pipe[1].recv()
            except (EOFError, OSError, TypeError, pickle.PicklingError):
                self._kill()
                self._process_and_pipe = None
        return self._process_and_pipe and self._process_and_pipe[1]

    def close(self) -> None:
        """A call that is under way ends with WorkerLost."""
        self._is_ready = True  # so that it is not begun again here
        self._kill()

    def _kill(self) -> None:
        if link := self._process_and_pipe:
            link[0].terminate()
            link[0].join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def run_in_fork(work: Callable[[], Any]) -> Callable[[], Any]:
    """Gives a function that waits for the result. A brief worker forks for it, with all that it has loaded."""
    if not _is_short_lived_fork:
        return work
    ours, theirs = multiprocessing.Pipe(duplex=False)
    with theirs, suppress(OSError), warnings.catch_warnings(action="ignore"):
        if not os.fork():
            with suppress(BaseException):  # the worker then does it, and meets the same fault
                ours.close()
                theirs.send(work())
            os._exit(0)

    def result() -> Any:
        with ours, suppress(EOFError):
            return ours.recv()
        return work()

    return result


def _receive_result(pipe: Any) -> Any:
    try:
        result, error = pickle.loads(pipe.recv_bytes())
    except (EOFError, OSError):
        raise WorkerLostError(
            "a worker process was stopped, as when memory runs out; close other programs, or ask for less"
        ) from None
    if error:
        raise error
    return result


def _serialize(value: Any) -> bytes:
    """With any function or class that a script or a notebook has defined."""
    import cloudpickle

    return cloudpickle.dumps(value)


def _resolve_function(function: Callable[..., Any] | str) -> Callable[..., Any]:
    return resolve_name(function) if isinstance(function, str) else function


def _serve(pipe: Any, function: Callable[..., Any] | str | None, is_brief: bool, is_fork: bool) -> None:
    global _is_short_lived_fork
    _is_short_lived_fork = is_brief and is_fork
    requests = SimpleQueue[bytes]()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                requests.put(pipe.recv_bytes())
        os._exit(0)  # the parent has gone

    threading.Thread(target=listen, daemon=True).start()
    if is_brief:
        gc.disable()
    with suppress(Exception):  # the parent meets it again, or reports our loss
        work = _resolve_function(function or pickle.loads(requests.get()))
        pipe.send(True)
        while True:
            try:
                answer: tuple[Any, Exception | None] = work(*pickle.loads(requests.get())), None
            except Exception as error:
                answer = None, error
            pipe.send_bytes(_serialize(answer))
    os._exit(1)
