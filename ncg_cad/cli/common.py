"""What the commands share: the design argument, the output, and errors without tracebacks."""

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
json_option = click.option("--json", "as_json", is_flag=True, help="Print only JSON on standard output.")
port_option = click.option("--port", type=click.IntRange(1, 65535), help="The viewer's port, if it is not found.")


class _Interrupted(NcgError):
    exit_status = 130
    code = "interrupted"


def output_option(default: str = "out/<name>") -> Callable[[Command], Command]:
    return click.option(
        "-o", "--output", type=click.Path(path_type=Path, readable=False), metavar="DIR", help=f"Default: {default}."
    )


@contextmanager
def error_reporting(as_json: bool = False) -> Iterator[None]:
    """Turn whatever goes wrong into one message and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GearWarning)  # the report has them
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
        return
    except NcgError as error:
        failure = error
    except KeyboardInterrupt:
        failure = _Interrupted("interrupted; no file is half-written")
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get("NCG_DEBUG"):
            raise
        failure = NcgError(f"a fault in ncg-cad: {error!r}; please report it, with the output under NCG_DEBUG=1")
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
    if as_json:
        _echo_json({"ok": False, **failure.entry(), "warnings": [], "findings": []})
    click.echo(f"error: {failure}", err=True)
    sys.exit(failure.exit_status)


def _echo_json(data: dict[str, Any]) -> None:
    from ncg_cad.output.formats.tables import json_text  # NumPy must not load before `allow_forking` counts threads

    click.echo(json_text(data), nl=False)


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Loading the libraries makes many objects and no garbage, and the search for that takes a tenth of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # nor need they be searched later
        if was_on:
            gc.enable()


def takes_design(command: Command) -> Command:
    """Add DESIGN and --set, and pass the command the design that they make."""

    @click.argument("design", type=click.Path(path_type=Path, readable=False))
    @click.option("--set", "settings", multiple=True, metavar="KEY=VALUE", help="Change a key, as in stage1.teeth=21.")
    @wraps(command)
    def run(design: Path, settings: tuple[str, ...], **options: Any) -> None:
        with error_reporting(options.get("as_json", False)):
            with _garbage_collection_paused():
                from ncg_cad.api.design_file.overrides import parse_setting
                from ncg_cad.api.design_file.reader import Design

            with terminal_progress():
                command(Design.read(design).with_changes(dict(map(parse_setting, settings))), **options)

    return run


def output_folder(design: "Design", output: Path | None, *below: str) -> Path:
    return output or Path("out", safe_file_name(design.name), *below)


def show_report(data: dict[str, Any], as_json: bool, folder: Path | None = None, text: str | None = None) -> None:
    from ncg_cad.output.report.summary import summary

    progress.report_step("")
    if as_json:
        _echo_json(data)
        return
    for line in (text or summary(data)).split("\n"):
        click.secho(line, fg="yellow" if line.startswith("warning") else None)
    if folder is not None:
        click.echo(f"\nwrote to {folder}: {', '.join(data['files'])}")
