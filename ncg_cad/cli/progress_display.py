"""The progress that a terminal shows while a command works: the current step, and any early verdict or advice."""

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

# Early results are held back for this many seconds. A command that ends sooner prints only its report.
_RESULT_DELAY = 0.3


class _TerminalProgress:
    """A progress listener that shows the current step on one line of standard error, which it keeps overwriting.

    A result is printed above that line, once, when a further step begins. Any that is still pending when the command
    ends is dropped, since the report has it.
    """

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
        """Overwrite the status line, cutting the new text to the terminal's width. An empty text clears the line."""
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self.status_line:
            click.echo(f"\r{' ' * len(self.status_line)}\r{line}", err=True, nl=False)
        self.status_line = line


@contextmanager
def terminal_progress() -> Iterator[None]:
    """Show the progress of the `with` block on standard error, if that is a terminal.

    If the user presses Ctrl-C, the results that have been found so far are still printed.
    """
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
    """Return a callback that takes (jobs done, total jobs), and reports them as a step such as "cutting: 40 %"."""
    return lambda done, total: progress.report_step(f"{label}: {100 * done // total} %")


def build_train_with_progress(design: "Design") -> "Train":
    """Return the design's train. If progress is being shown, report the verdict before the slow search for advice."""
    progress.report_step("solving the pitch curves")
    train = design.build_train()
    if progress.has_listener():
        from ncg_cad.api.load_rating import preliminary_verdict

        progress.report_result(preliminary_verdict(train))
    return train
