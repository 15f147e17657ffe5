"""Worker processes. This is the only module that starts other processes.

A new process is normally a fresh Python, started by loky, which never runs the user's script again. Only the `ncg`
command on Linux forks, since it knows that it has no threads. If no process can be started, the caller does the work.
"""

import gc
import multiprocessing
import multiprocessing.connection
import multiprocessing.context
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

# This is not imported lazily, in a waiting thread, since Ctrl-C in the main thread can leave Python's import lock held.
import cloudpickle

from . import progress
from .errors import DesignError

_start_lock, _stop_lock = threading.Lock(), threading.Lock()
# On Windows, Ctrl-C does not end a wait. So a long wait is made of short ones, of this many seconds each.
WAIT_SLICE = 0.1
_may_fork = False
# Whether this process is a forked, short-lived worker. Its only other thread is then the one that reads requests.
_is_short_lived_fork = False


class WorkerLostError(DesignError):
    """A worker process died, or was closed, before it had answered."""

    code = "kernel-failed"


def allow_forking() -> None:
    """Let workers be forked, if this is Linux and the process has one thread. A command calls this as it begins.

    With NCG_SPAWN=1 in the environment, Linux starts fresh processes instead, as Windows and macOS do.
    """
    global _may_fork
    with suppress(OSError):
        _may_fork = (
            sys.platform == "linux" and not os.environ.get("NCG_SPAWN") and len(os.listdir("/proc/self/task")) == 1
        )


def can_fork() -> bool:
    """Return whether a fork is allowed and safe now. NumPy's threads do not count, since it stops them for a fork."""
    return _may_fork and threading.active_count() == 1


def is_worker() -> bool:
    """Return whether this process is a worker, of this package or another. A worker may not start processes."""
    return multiprocessing.current_process().daemon


def start_process(target: Callable[..., None], *arguments: Any, fork: bool = False) -> tuple[Any, Any] | None:
    """Start a process that runs `target(pipe, *arguments)`, and return it with the parent's end of that pipe.

    Return None if no process can be started. The arguments must be small, since they go through a pipe of loky's,
    which blocks if it is full and its reader has died.
    """
    if is_worker() or not (fork or _is_python(sys.executable)):
        return None
    # The warnings that are ignored here are about helper processes that died as they started.
    with _start_lock, suppress(OSError), warnings.catch_warnings(action="ignore"):
        parent_end, child_end = multiprocessing.Pipe()
        with child_end, _child_environment():
            if fork:
                context: Any = multiprocessing.get_context("fork")
            else:
                from loky.backend import get_context

                context = get_context("loky")
            pipe = _WindowsPipeEnd(child_end) if sys.platform == "win32" else child_end
            process = context.Process(
                target=_child_main, args=(target, pipe, parent_end if fork else None, arguments), daemon=True
            )
            process.start()
        return process, parent_end
    return None


class _WindowsPipeEnd:
    """The child's end of a pipe, which is copied into the child at the moment when it is pickled.

    Python's own pickling keeps a copy in the parent until the child fetches it. If the child ended before that, the
    pipe would never close, and the parent would wait on it for ever.
    """

    def __init__(self, pipe: Any):
        self._pipe = pipe

    def __reduce__(self) -> tuple[Any, ...]:
        starting_process: Any = multiprocessing.context.get_spawning_popen()
        return type(self._pipe), (starting_process.duplicate_for_child(self._pipe.fileno()),)


def stop_process(process: Any) -> None:
    """End a process, and wait until it is gone. Several threads may do this at once.

    They take turns and wait on its sentinel, since on Windows two that join it at once can meet a closed handle.
    """
    with _stop_lock, suppress(OSError, ValueError):
        process.terminate()
        multiprocessing.connection.wait([process.sentinel])
        process.join()  # This collects its exit status, so that no zombie is left.


def _is_python(executable: str | None) -> bool:
    """Return whether the executable is a Python interpreter.

    In FreeCAD or a frozen program, `sys.executable` is the host program, and starting it would open that again.
    """
    has_python_name = re.match(r"python|pypy", Path(executable or "").name, re.IGNORECASE)
    return bool(has_python_name and not getattr(sys, "frozen", False) and os.access(executable or "", os.X_OK))


@contextmanager
def _child_environment() -> Iterator[None]:
    """Set the environment for a while, so that a child finds loky and its helpers where this process found them."""
    overrides = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "PYTHONSAFEPATH": "1"}
    saved = {name: os.environ.get(name) for name in overrides}
    os.environ.update(overrides)
    try:
        yield
    finally:
        for name, value in saved.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _child_main(target: Callable[..., None], pipe: Any, parent_end: Any, arguments: tuple[Any, ...]) -> None:
    """Prepare a new process, and run `target` in it. `parent_end` is a fork's copy of the parent's end of the pipe."""
    if parent_end is not None:
        parent_end.close()  # otherwise the child would never see the parent close the pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C, and ends the child
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    warnings.simplefilter("ignore")  # the warnings that matter are also findings
    with progress.reporting_to(None):  # a fork inherits the parent's listener
        target(pipe, *arguments)


class Worker:
    """A function that runs in another process, one call at a time. If no process starts, it runs in this one.

    A function that is named as "module:function" is imported in the child at once, and in the parent only if it has
    to run there.
    """

    def __init__(self, function: Callable[..., Any] | str, *, is_short_lived: bool = False):
        """Start the process. A short-lived worker does not collect garbage, which would take a tenth of its time."""
        self._function = function
        self._lock = threading.Lock()
        self._is_ready = self._is_closed = False
        self._child_has_function = (fork := can_fork()) or isinstance(function, str)
        self._process_and_pipe = start_process(
            _serve, function if self._child_has_function else None, is_short_lived, fork, fork=fork
        )

    @property
    def has_process(self) -> bool:
        return self._process_and_pipe is not None

    def __call__(self, *arguments: Any) -> Any:
        """Call the function and return its result. Raise WorkerLostError if the process dies during the call."""
        with self._lock:
            if self._pipe_when_ready():
                return self.submit(*arguments)()
        return _resolve_function(self._function)(*arguments)

    def submit(self, *arguments: Any) -> Callable[[], Any]:
        """Start a call, and return a function that waits for its result. This method is not thread-safe."""
        if not (pipe := self._pipe_when_ready()):
            return partial(_resolve_function(self._function), *arguments)
        with suppress(OSError):  # a dead process is reported when its answer does not come
            pipe.send_bytes(_serialize(arguments))
        return partial(_receive_result, pipe)

    def _pipe_when_ready(self) -> Any:
        """Wait until the child has loaded the function, and return the pipe to it.

        Return None if there is no process, if it died as it started, or if the function cannot be sent to it.
        """
        if self._process_and_pipe and not self._is_ready:
            try:
                if not self._child_has_function:
                    self._process_and_pipe[1].send_bytes(_serialize(self._function))
                self._is_ready = _receive(self._process_and_pipe[1])
            except (EOFError, OSError, TypeError, pickle.PicklingError):
                self._kill()
                if not self._is_closed:  # A closed worker's call must fail, and not begin again in this process.
                    self._process_and_pipe = None
        return self._process_and_pipe and self._process_and_pipe[1]

    def close(self) -> None:
        """End the process. A call that is under way raises WorkerLostError."""
        self._is_closed = True
        self._kill()

    def _kill(self) -> None:
        if process_and_pipe := self._process_and_pipe:
            stop_process(process_and_pipe[0])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def run_in_fork(work: Callable[[], Any]) -> Callable[[], Any]:
    """Start `work` in a fork of this process, and return a function that waits for its result.

    Only a short-lived worker that was itself forked does so, and the fork has all that it has loaded. In any other
    process, or if the fork fails, the returned function does the work.
    """
    if not _is_short_lived_fork:
        return work
    receiver, sender = multiprocessing.Pipe(duplex=False)
    with sender, suppress(OSError), warnings.catch_warnings(action="ignore"):
        if not os.fork():
            with suppress(BaseException):  # the parent then does the work, and meets the same error
                receiver.close()
                sender.send(work())
            os._exit(0)

    def wait_for_result() -> Any:
        with receiver, suppress(EOFError):
            return receiver.recv()
        return work()

    return wait_for_result


def _receive(pipe: Any) -> Any:
    """Wait for a message in a way that Ctrl-C can interrupt, and return it."""
    while not pipe.poll(WAIT_SLICE):
        pass
    return pipe.recv()


def _receive_result(pipe: Any) -> Any:
    """Wait for a worker's answer, and return its result or raise its exception."""
    try:
        result, error = _receive(pipe)
    except (EOFError, OSError):
        raise WorkerLostError(
            "a worker process ended unexpectedly, as happens when memory runs out; "
            "close other programs, or try a smaller job"
        ) from None
    if error:
        raise error
    return result


def _serialize(value: Any) -> bytes:
    """Pickle a value, including any function or class that a script or a notebook has defined."""
    return cloudpickle.dumps(value)


def _resolve_function(function: Callable[..., Any] | str) -> Callable[..., Any]:
    """Return the function, after importing it if it is named as "module:function"."""
    return resolve_name(function) if isinstance(function, str) else function


def _serve(pipe: Any, function: Callable[..., Any] | str | None, is_short_lived: bool, is_fork: bool) -> None:
    """Run a worker's main loop, which answers each request with (result, exception) until the parent has gone.

    If `function` is None, it arrives pickled as the first request. The worker sends True once it is ready for calls.
    """
    global _is_short_lived_fork
    _is_short_lived_fork = is_short_lived and is_fork
    requests = SimpleQueue[bytes]()

    def read_requests() -> None:
        """Queue the requests, and end the process as soon as the parent has gone, even during a call."""
        with suppress(EOFError, OSError):
            while True:
                requests.put(pipe.recv_bytes())
        os._exit(0)

    threading.Thread(target=read_requests, daemon=True).start()
    if is_short_lived:
        gc.disable()
    with suppress(Exception):  # the parent meets the same error again, or reports that the worker was lost
        work = _resolve_function(function or pickle.loads(requests.get()))
        pipe.send(True)
        while True:
            try:
                answer: tuple[Any, Exception | None] = work(*pickle.loads(requests.get())), None
            except Exception as error:
                answer = None, error
            pipe.send_bytes(_serialize(answer))
    os._exit(1)
