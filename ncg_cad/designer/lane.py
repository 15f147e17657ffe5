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

Task = Callable[[], Iterator[dict[str, Any]]]
_NOT_TO_INTERRUPT = ("importlib", "threading", "concurrent")  # a module could stay half imported, or a lock held
_GLANCE = 0.01  # seconds between two looks at whether to interrupt


class Lane:
    """`patience` is the while, in seconds. Messages reach `deliver` as JSON, on a thread of the lane's own."""

    def __init__(self, patience: float, warm_up: Callable[[], None] | None = None):
        self.deliver: Callable[[str], None] = lambda _: None
        self._arguments, self._newest = (patience, warm_up), 0
        self._process: Any = None

    def start(self) -> None:
        if self._process is not None and self._process.is_alive():
            return
        if (link := start_process(_Worker.run, *self._arguments)) is None:
            raise OutputError(
                "the designer cannot start its workers here; run `ncg design` from a terminal", code="cannot-start"
            )
        self._process, self._pipe = link
        threading.Thread(target=self._listen, args=(self._pipe,), daemon=True).start()

    def submit(self, number: int, task: Task) -> None:
        """Each of the task's messages gets `number` as its "id"."""
        self.start()
        self._newest = number
        with suppress(OSError):  # it has just died, which `_listen` reports
            self._pipe.send_bytes(pickle.dumps((number, task)))

    def stop(self) -> None:
        self.deliver = lambda _: None
        if self._process is not None:
            self._process.terminate()
            self._process.join()

    def _listen(self, pipe: Any) -> None:
        with suppress(EOFError, OSError):
            while True:
                text = pipe.recv_bytes().decode()
                self.deliver(text)
        self._process.terminate()
        self._process.join()
        self.deliver(_text(self._newest, {"is": "failed", "reason": "the work stopped unexpectedly; try again"}))


class _Superseded(BaseException):
    pass


class _Worker:
    def __init__(self, pipe: Any, patience: float):
        self.pipe, self.patience = pipe, patience
        self.waiting: list[bytes] = []
        self.arrived = threading.Event()
        self.began: float | None = None  # while it may be interrupted

    @classmethod
    def run(cls, pipe: Any, patience: float, warm_up: Callable[[], None] | None) -> None:
        worker = cls(pipe, patience)
        signal.signal(signal.SIGINT, worker.interrupt)
        threading.Thread(target=worker.listen, daemon=True).start()
        if warm_up:
            warm_up()
        gc.freeze()  # or each full collection would go through all of the libraries, in the middle of a drag
        while True:
            worker.arrived.wait()
            worker.arrived.clear()
            if count := len(worker.waiting):
                newest = worker.waiting[count - 1]
                del worker.waiting[:count]
                worker.work(*pickle.loads(newest))

    def listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                if self.pipe.poll(_GLANCE if self.waiting else None):
                    self.waiting.append(self.pipe.recv_bytes())
                    self.arrived.set()
                if self.is_overdue:
                    _thread.interrupt_main()
        os._exit(0)  # the server has gone

    @property
    def is_overdue(self) -> bool:
        began = self.began
        return bool(self.waiting) and began is not None and time.monotonic() - began > self.patience

    def interrupt(self, _: int, frame: FrameType | None) -> None:
        while frame is not None:
            if frame.f_globals.get("__name__", "").startswith(_NOT_TO_INTERRUPT):
                return
            frame = frame.f_back
        if self.is_overdue:
            self.began = None
            raise _Superseded

    def work(self, number: int, task: Task) -> None:
        began, messages = time.monotonic(), task()
        while True:
            try:
                self.began = began
                try:
                    message = next(messages)
                finally:
                    self.began = None
            except (StopIteration, _Superseded):
                return
            except NcgError as error:
                message = {"is": "failed", "reason": str(error)}
            except Exception as error:
                message = {"is": "failed", "reason": f"a fault in ncg-cad: {error!r}; please report it"}
            self.pipe.send_bytes(_text(number, message).encode())
            began = -math.inf  # what follows the first message is not worth waiting for


def _text(number: int, message: dict[str, Any]) -> str:
    return json.dumps(
        {"id": number, **message}, separators=(",", ":"), default=lambda data: base64.b64encode(data).decode()
    )
