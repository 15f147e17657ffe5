"""The parts that all commands share: the DESIGN argument, common options, and the printing of reports and errors."""

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ncg_cad.base import progress
from ncg_cad.base.errors import GearWarning, NcgError
from ncg_cad.base.file_names import safe_file_name

from .progress_display import terminal_progress

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design

Command = Callable[..., None]
stand_option = click.option(
    "--stand",
    type=click.Choice(["print", "sheet"]),
    help="Make the whole kit in this way, whatever the design says, and show it in the assembly.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the report as JSON, in place of the summary.")
port_option = click.option(
    "--port", type=click.IntRange(1, 65535), help="The port of OCP CAD Viewer. By default it is found automatically."
)


class _Interrupted(NcgError):
    """The command was stopped by Ctrl-C or SIGTERM."""

    exit_status = 130
    code = "interrupted"


def output_option(default: str = "out/<name>") -> Callable[[Command], Command]:
    """Return the decorator that adds `-o DIR`. `default` only describes the default folder in the help text."""
    return click.option(
        "-o",
        "--output",
        type=click.Path(path_type=Path, readable=False),
        metavar="DIR",
        help=f"The folder to write into. The default is {default}.",
    )


@contextmanager
def error_reporting(as_json: bool = False) -> Iterator[None]:
    """Print any error of the `with` block as a one-line message, without a traceback, and exit with its status.

    With `as_json`, the error is also printed as JSON on standard output. If the environment variable NCG_DEBUG is set,
    an unexpected exception keeps its traceback.
    """
    # A character that the terminal cannot encode, such as a Greek letter, must not stop the command.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # SIGTERM is made to raise KeyboardInterrupt, so that it gets the same clean-up as Ctrl-C.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GearWarning)  # the report lists these warnings already
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
        return
    except NcgError as error:
        failure = error
    except KeyboardInterrupt:
        failure = _Interrupted("the command was interrupted; no file was left half-written")
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get("NCG_DEBUG"):
            raise
        failure = NcgError(
            f"ncg-cad has an internal fault: {error!r}; please report it, "
            "with the output that you get when the environment variable NCG_DEBUG=1 is set"
        )
    finally:
        signal.signal(signal.SIGTERM, previous_handler or signal.SIG_DFL)
    if as_json:
        _echo_json({"ok": False, **failure.entry(), "warnings": [], "findings": []})
    click.echo(f"error: {failure}", err=True)
    sys.exit(failure.exit_status)


def _echo_json(data: dict[str, Any]) -> None:
    # This import is late because it loads NumPy, which must not start its threads before `allow_forking` counts them.
    from ncg_cad.output.formats.tables import json_text

    click.echo(json_text(data), nl=False)


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Switch the garbage collector off for a `with` block that imports libraries.

    Importing makes many objects and no garbage, and the collector would take a tenth of the time in searching them.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # later collections need not search these objects either
        if was_enabled:
            gc.enable()


def takes_design(command: Command) -> Command:
    """Decorate a command with the DESIGN argument and the --set option, and pass it the resulting `Design`.

    The command then runs with its progress shown in the terminal, and with its errors printed as one-line messages.
    """

    @click.argument("design", type=click.Path(path_type=Path, readable=False))
    @click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change a key of the design for this run, as in stage1.teeth=21. It may be repeated.",
    )
    @wraps(command)
    def run(design: Path, settings: tuple[str, ...], **options: Any) -> None:
        with error_reporting(options.get("as_json", False)):
            with _garbage_collection_paused():
                from ncg_cad.api.design_file.overrides import parse_setting
                from ncg_cad.api.design_file.reader import Design

            with terminal_progress():
                command(Design.read(design).with_changes(dict(map(parse_setting, settings))), **options)

    return run


def output_folder(design: "Design", output: Path | None, *subfolders: str) -> Path:
    """Return the folder that was given with -o, or else out/<the design's name>/<subfolders>."""
    return output or Path("out", safe_file_name(design.name), *subfolders)


def show_report(report: dict[str, Any], as_json: bool, folder: Path | None = None, text: str | None = None) -> None:
    """Print a command's report, either as JSON or as a summary with its warnings in yellow.

    If a `folder` is given, the summary ends with the files that were written there. `text` replaces the usual summary.
    """
    from ncg_cad.output.report.summary import summary

    progress.report_step("")
    if as_json:
        _echo_json(report)
        return
    for line in (text or summary(report)).split("\n"):
        click.secho(line, fg="yellow" if line.startswith("warning") else None)
    if folder is not None:
        click.echo(f"\nwrote to {folder}: {', '.join(report['files'])}")
