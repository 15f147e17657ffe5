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

_QUICK = 0.3  # seconds, within which the report itself is soon enough


class _Terminal:
    """One line of standard error is written over and over. Results stay above it."""

    def __init__(self) -> None:
        self.began, self.shown = time.monotonic(), ""
        self.told: list[str] = []
        self.held: list[str] = []

    def on_step(self, step: str) -> None:
        if step and time.monotonic() - self.began > _QUICK:
            self.tell()
        self.show(step and f"{step}…")

    def on_result(self, result: str) -> None:
        if result not in self.told + self.held:
            self.held.append(result)

    def tell(self) -> None:
        self.show("")
        for result in self.held:
            click.secho(result, err=True, dim=True)
        self.told, self.held = self.told + self.held, []

    def show(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self.shown:
            click.echo(f"\r{' ' * len(self.shown)}\r{line}", err=True, nl=False)
        self.shown = line


@contextmanager
def progress_shown() -> Iterator[None]:
    """If standard error is a terminal. What has been found by Ctrl-C is not lost."""
    if not sys.stderr.isatty():
        yield
        return
    terminal = _Terminal()
    try:
        with progress.reporting_to(terminal):
            yield
    except KeyboardInterrupt:
        terminal.tell()
        raise
    finally:
        terminal.show("")


def counting(label: str) -> Callable[[int, int], None]:
    """A callback of (done, total)."""
    return lambda done, total: progress.report_step(f"{label}: {100 * done // total} %")


def judged(design: "Design") -> "Train":
    """Its train. Whoever waits hears the verdict before any advice is looked for."""
    progress.report_step("solving the pitch curves")
    train = design.build_train()
    if progress.has_listener():
        from ncg_cad.api.load_rating import preliminary_verdict

        progress.report_result(preliminary_verdict(train))
    return train
