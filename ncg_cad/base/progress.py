"""What slow work has to say to whoever waits for it. With no listener, nothing is said."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class ProgressListener(Protocol):
    def on_step(self, step: str) -> None:
        """A step begins, which the next one ends. The last is empty."""

    def on_result(self, result: str) -> None:
        """A verdict or a piece of advice, ahead of the report."""


_listener: ContextVar[ProgressListener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: ProgressListener | None) -> Iterator[None]:
    before = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(before)


def has_listener() -> bool:
    return _listener.get() is not None


def report_step(step: str) -> None:
    if listener := _listener.get():
        listener.on_step(step)


def report_result(result: str) -> None:
    if listener := _listener.get():
        listener.on_result(result)
