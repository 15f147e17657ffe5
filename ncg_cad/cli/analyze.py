"""The `ncg analyze` command, which writes a report on the motion and the contact of a design's gears."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .common import json_option, output_folder, output_option, show_report, takes_design
from .progress_display import build_train_with_progress

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design


@click.command()
@output_option()
@json_option
@takes_design
def analyze(design: "Design", output: Path | None, as_json: bool) -> None:
    """Write a report on the motion and the contact of the gears.

    The command writes report.html, and CSV tables of the motion, the sliding and the curvature. If the design has a
    [load], it also writes tables of the forces.
    """
    from ncg_cad.api.analyze import analyze

    folder = output_folder(design, output)
    show_report(analyze(build_train_with_progress(design)).export(folder), as_json, folder)
