"""The `ncg check` command, which makes and checks a design's gears without writing any file."""

from typing import TYPE_CHECKING

import click

from .common import json_option, show_report, takes_design
from .progress_display import build_train_with_progress

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design


@click.command()
@json_option
@takes_design
def check(design: "Design", as_json: bool) -> None:
    """Check that a design's gears mesh, and print a summary.

    The check rolls the finished tooth outlines through the whole cycle. No file is written.
    """
    show_report(build_train_with_progress(design).report(), as_json)
