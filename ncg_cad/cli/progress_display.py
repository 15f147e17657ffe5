"""What a terminal shows while a command works: the step that it is at, and the verdict and advice as they are found."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from ncg_cad.base import progress

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design
    from ncg_cad.api.train import Train

_RESULT_DELAY = 0.3  # seconds, within which the report itself is soon enough


class _TerminalProgress:
    """One line of standard error is written over and over. Results stay above it."""

    def __init__(self) -> None:
        self.start_time = time.monotonic()
        self.status_line = ""
        self.printed_results: list[str] = []
        self.pending_results: list[str] = []

    def on_step(self, step: str) -> None:
        if step and time.monotonic() - self.start_time > _RESULT_DELAY:
            self.print_pending_results()
        self.show_status(step and f"{step}…")

    def on_result(self, result: str) -> None:
        if result not in self.printed_results + self.pending_results:
            self.pending_results.append(result)

    def print_pending_results(self) -> None:
        self.show_status("")
        for result in self.pending_results:
            click.secho(result, err=True, dim=True)
        self.printed_results = self.printed_results + self.pending_results
        self.pending_results = []

    def show_status(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self.status_line:
            click.echo(f"\r{' ' * len(self.status_line)}\r{line}", err=True, nl=False)
        self.status_line = line


@contextmanager
def terminal_progress() -> Iterator[None]:
    """If standard error is a terminal. What has been found by Ctrl-C is not lost."""
    if not sys.stderr.isatty():
        yield
        return
    terminal = _TerminalProgress()
    try:
        with progress.reporting_to(terminal):
            yield
    except KeyboardInterrupt:
        terminal.print_pending_results()
        raise
    finally:
        terminal.show_status("")


def percent_callback(label: str) -> Callable[[int, int], None]:
    """A callback of (done, total)."""
    return lambda done, total: progress.report_step(f"{label}: {100 * done // total} %")


def build_train_with_progress(design: "Design") -> "Train":
    """Its train. Whoever waits hears the verdict before any advice is looked for."""
    progress.report_step("solving the pitch curves")
    train = design.build_train()
    if progress.has_listener():
        from ncg_cad.api.load_rating import preliminary_verdict

        progress.report_result(preliminary_verdict(train))
    return train
