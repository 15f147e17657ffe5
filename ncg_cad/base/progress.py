"""Progress messages from slow work. They go to the current listener, and are dropped if there is none."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class ProgressListener(Protocol):
    """A receiver of progress messages, such as the command line's display."""

    def on_step(self, step: str) -> None:
        """Note that a step begins, and that the previous step has ended. An empty text only ends the previous one."""

    def on_result(self, result: str) -> None:
        """Show a verdict or a piece of advice that is known before the report is ready."""


_listener: ContextVar[ProgressListener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: ProgressListener | None) -> Iterator[None]:
    """Send the progress messages of the `with` block to `listener`. None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def has_listener() -> bool:
    return _listener.get() is not None


def report_step(step: str) -> None:
    """Report that a step of the work begins. An empty text reports that the last step has ended."""
    if listener := _listener.get():
        listener.on_step(step)


def report_result(result: str) -> None:
    """Report a verdict or a piece of advice as soon as it is known."""
    if listener := _listener.get():
        listener.on_result(result)
