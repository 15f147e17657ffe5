"""A process that works on the newest task that it was given.

A task that is nearly done is worth finishing, or nothing would be shown while a drag goes on. So a
newer one interrupts it only after it has run for a while. Tasks that never began are dropped.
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
from ncg_cad.base.processes import start_process

WorkItem = Callable[[], Iterator[dict[str, Any]]]
_UNINTERRUPTIBLE_MODULES = ("importlib", "threading", "concurrent")  # a module could stay half imported, or a lock held
_POLL_INTERVAL = 0.01  # seconds between two looks at whether to interrupt


class InterruptibleWorker:
    """`patience` is the while, in seconds. Messages reach `deliver` as JSON, on a thread of the lane's own."""

    def __init__(self, patience: float, warm_up: Callable[[], None] | None = None):
        self.on_message: Callable[[str], None] = lambda _: None
        self._arguments = (patience, warm_up)
        self._latest_request_id = 0
        self._process: Any = None

    def start(self) -> None:
        if self._process is not None and self._process.is_alive():
            return
        if (link := start_process(_WorkerLoop.run, *self._arguments)) is None:
            raise OutputError(
                "the designer cannot start its workers here; run `ncg design` from a terminal", code="cannot-start"
            )
        self._process, self._pipe = link
        threading.Thread(target=self._listen, args=(self._pipe,), daemon=True).start()

    def submit(self, number: int, task: WorkItem) -> None:
        """Each of the task's messages gets `number` as its "id"."""
        self.start()
        self._latest_request_id = number
        with suppress(OSError):  # it has just died, which `_listen` reports
            self._pipe.send_bytes(pickle.dumps((number, task)))

    def stop(self) -> None:
        self.on_message = lambda _: None
        if self._process is not None:
            self._process.terminate()
            self._process.join()

    def _listen(self, pipe: Any) -> None:
        with suppress(EOFError, OSError):
            while True:
                text = pipe.recv_bytes().decode()
                self.on_message(text)
        self._process.terminate()
        self._process.join()
        self.on_message(
            _encode_message(
                self._latest_request_id, {"is": "failed", "reason": "the work stopped unexpectedly; try again"}
            )
        )


class _Superseded(BaseException):
    pass


class _WorkerLoop:
    def __init__(self, pipe: Any, patience: float):
        self.pipe, self.grace_period = pipe, patience
        self.pending: list[bytes] = []
        self.work_arrived = threading.Event()
        self.start_time: float | None = None  # while it may be interrupted

    @classmethod
    def run(cls, pipe: Any, patience: float, warm_up: Callable[[], None] | None) -> None:
        worker = cls(pipe, patience)
        signal.signal(signal.SIGINT, worker.interrupt)
        threading.Thread(target=worker.listen, daemon=True).start()
        if warm_up:
            warm_up()
        gc.freeze()  # or each full collection would go through all of the libraries, in the middle of a drag
        while True:
            worker.work_arrived.wait()
            worker.work_arrived.clear()
            if count := len(worker.pending):
                newest = worker.pending[count - 1]
                del worker.pending[:count]
                worker.run_item(*pickle.loads(newest))

    def listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                if self.pipe.poll(_POLL_INTERVAL if self.pending else None):
                    self.pending.append(self.pipe.recv_bytes())
                    self.work_arrived.set()
                if self.is_overdue:
                    _thread.interrupt_main()
        os._exit(0)  # the server has gone

    @property
    def is_overdue(self) -> bool:
        began = self.start_time
        return bool(self.pending) and began is not None and time.monotonic() - began > self.grace_period

    def interrupt(self, _: int, frame: FrameType | None) -> None:
        while frame is not None:
            if frame.f_globals.get("__name__", "").startswith(_UNINTERRUPTIBLE_MODULES):
                return
            frame = frame.f_back
        if self.is_overdue:
            self.start_time = None
            raise _Superseded

    def run_item(self, number: int, task: WorkItem) -> None:
        began, messages = time.monotonic(), task()
        while True:
            try:
                self.start_time = began
                try:
                    message = next(messages)
                finally:
                    self.start_time = None
            except (StopIteration, _Superseded):
                return
            except NcgError as error:
                message = {"is": "failed", "reason": str(error)}
            except Exception as error:
                message = {"is": "failed", "reason": f"a fault in ncg-cad: {error!r}; please report it"}
            self.pipe.send_bytes(_encode_message(number, message).encode())
            began = -math.inf  # what follows the first message is not worth waiting for


def _encode_message(number: int, message: dict[str, Any]) -> str:
    return json.dumps(
        {"id": number, **message}, separators=(",", ":"), default=lambda data: base64.b64encode(data).decode()
    )
