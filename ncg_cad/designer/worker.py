"""A worker process that always turns to the newest work item that it has been given.

During a drag, new items arrive faster than they can be finished. If each one interrupted the last, nothing would ever
be shown. So an item is interrupted only after it has run for a grace period, or has sent its first message. An item
that is superseded before it begins is dropped.
"""

import _thread
import base64
import gc
import json
import math
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FrameType
from typing import Any

from ncg_cad.base.errors import NcgError, OutputError
from ncg_cad.base.processes import start_process, stop_process

WorkItem = Callable[[], Iterator[dict[str, Any]]]  # a picklable generator function that yields messages for the page
# An interruption inside one of these could leave a module half imported, or a lock held.
_UNINTERRUPTIBLE_MODULES = ("importlib", "threading", "concurrent")
_POLL_INTERVAL = 0.01  # the time in seconds between two checks of whether the running item must be interrupted


class InterruptibleWorker:
    """The server's handle on a worker process, in which a newer work item interrupts an older one.

    grace_period: the seconds for which an item may run before it can be interrupted. If it is infinite, every item is
        run to its end, in turn.
    warm_up: a function that the process calls once, before its first item.
    on_message: the callback that receives each message as JSON text. It is called on a background thread.
    """

    def __init__(self, grace_period: float, warm_up: Callable[[], None] | None = None):
        self.on_message: Callable[[str], None] = lambda _: None
        self._arguments = (grace_period, warm_up)
        self._latest_request_id = 0
        self._process: Any = None

    def start(self) -> None:
        """Start the process unless it is running. Raise OutputError if no process can be started."""
        if self._process is not None and self._process.is_alive():
            return
        if (process_and_pipe := start_process(_WorkerLoop.run, *self._arguments)) is None:
            raise OutputError(
                "the designer cannot start its worker processes here; run `ncg design` from a terminal",
                code="cannot-start",
            )
        self._process, self._pipe = process_and_pipe
        threading.Thread(target=self._listen, args=process_and_pipe, daemon=True).start()

    def submit(self, request_id: int, work_item: WorkItem) -> None:
        """Send a work item to the process, starting that if need be. The item's messages get `request_id` as "id"."""
        self.start()
        self._latest_request_id = request_id
        with suppress(OSError):  # the process has just died, which `_listen` reports
            self._pipe.send_bytes(pickle.dumps((request_id, work_item)))

    def stop(self) -> None:
        """End the process, without reporting that to the page as a failure."""
        self.on_message = lambda _: None
        if self._process is not None:
            stop_process(self._process)

    def _listen(self, process: Any, pipe: Any) -> None:
        """Pass each of the process's messages to `on_message`. When the process dies, send a "failed" message."""
        with suppress(EOFError, OSError):
            while True:
                text = pipe.recv_bytes().decode()
                self.on_message(text)
        stop_process(process)
        self.on_message(
            _encode_message(
                self._latest_request_id, {"is": "failed", "reason": "a worker process stopped unexpectedly; try again"}
            )
        )


class _Superseded(BaseException):
    """Raised inside a work item to abandon it for a newer one. No `except Exception` in the item can catch it."""


class _WorkerLoop:
    """The inside of a worker process. Its main thread runs the work items, and a second thread receives them."""

    def __init__(self, pipe: Any, grace_period: float):
        self.pipe, self.grace_period = pipe, grace_period
        self.pending: list[bytes] = []  # the pickled (request id, work item) pairs that have not begun, oldest first
        self.work_arrived = threading.Event()
        self.start_time: float | None = None  # when the running item began, or None while nothing may be interrupted

    @classmethod
    def run(cls, pipe: Any, grace_period: float, warm_up: Callable[[], None] | None) -> None:
        """Run the process's main loop, which waits for work items, runs the newest, and drops the others."""
        worker = cls(pipe, grace_period)
        signal.signal(signal.SIGINT, worker.interrupt)
        threading.Thread(target=worker.listen, daemon=True).start()
        if warm_up:
            warm_up()
        gc.freeze()  # otherwise each full collection would search all of the libraries' objects, and stall a drag
        while True:
            worker.work_arrived.wait()
            worker.work_arrived.clear()
            # The count is taken once, because the listening thread may append another item at any moment.
            if count := len(worker.pending):
                items = worker.pending[:count]
                del worker.pending[:count]
                for item in items if math.isinf(grace_period) else items[-1:]:
                    worker.run_item(*pickle.loads(item))

    def listen(self) -> None:
        """Queue the items that arrive, and signal the main thread whenever its item is overdue. This never returns."""
        with suppress(EOFError, OSError):
            while True:
                if self.pipe.poll(_POLL_INTERVAL if self.pending else None):
                    self.pending.append(self.pipe.recv_bytes())
                    self.work_arrived.set()
                if self.is_overdue:
                    _thread.interrupt_main()
        os._exit(0)  # the pipe has closed, so the server has gone

    @property
    def is_overdue(self) -> bool:
        """Whether a newer item is waiting, and the running item has used up its grace period."""
        start_time = self.start_time  # read once, since the other thread may set it to None
        return bool(self.pending) and start_time is not None and time.monotonic() - start_time > self.grace_period

    def interrupt(self, _: int, frame: FrameType | None) -> None:
        """Handle SIGINT in the main thread, by raising _Superseded if the running item is overdue.

        Do nothing if one of the _UNINTERRUPTIBLE_MODULES is on the call stack. `listen` soon sends the signal again.
        """
        while frame is not None:
            if frame.f_globals.get("__name__", "").startswith(_UNINTERRUPTIBLE_MODULES):
                return
            frame = frame.f_back
        if self.is_overdue:
            self.start_time = None
            raise _Superseded

    def run_item(self, request_id: int, work_item: WorkItem) -> None:
        """Send each message of a work item to the server, until the item ends or is superseded.

        An exception is sent as a "failed" message. The item is never interrupted while a message is being sent.
        """
        start_time, messages = time.monotonic(), work_item()
        while True:
            try:
                self.start_time = start_time
                try:
                    message = next(messages)
                finally:
                    self.start_time = None
            except (StopIteration, _Superseded):
                return
            except NcgError as error:
                message = {"is": "failed", "reason": str(error)}
            except Exception as error:
                message = {"is": "failed", "reason": f"ncg-cad has an internal fault: {error!r}; please report it"}
            self.pipe.send_bytes(_encode_message(request_id, message).encode())
            start_time = -math.inf  # only the first message is worth waiting for, so the grace period ends here


def _encode_message(request_id: int, message: dict[str, Any]) -> str:
    """Return a message as compact JSON, with its request's "id", and with any bytes in base64."""
    return json.dumps(
        {"id": request_id, **message}, separators=(",", ":"), default=lambda data: base64.b64encode(data).decode()
    )
