"""The `ncg stress` command, which finds the stresses of the teeth and the gear bodies under the design's load."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ncg_cad.base import progress

from .common import json_option, output_folder, output_option, show_report, takes_design
from .progress_display import percent_callback

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design


@click.command()
@output_option()
@click.option(
    "--load-at",
    type=click.Choice(["single", "tip"]),
    default="single",
    help="Where the force acts on a tooth: at the highest point of single contact (the default), or at the tip.",
)
@click.option(
    "--angle", type=float, metavar="DEG", help="Also solve the load sharing and the flank pressure at this input angle."
)
@click.option("--fem/--no-fem", default=True, help="Use finite elements (the default), or only the formulas.")
@click.option("--solid", is_flag=True, help="Model spur teeth in 3D, as other teeth always are.")
@click.option(
    "--fineness", type=float, default=1.0, help="A factor from 0.5 to 4 on the number of elements in each direction."
)
@json_option
@takes_design
def stress(design: "Design", output: Path | None, as_json: bool, **options: Any) -> None:
    """Find the root and contact stress of every tooth.

    The design must have a [load] table. The command writes report.html, with tables and pictures of the stresses.
    """
    from ncg_cad.api.stress import stress

    progress.report_step("solving the pitch curves")
    stresses = stress(design.build_train(), progress=percent_callback("solving the teeth"), **options)
    progress.report_step("writing the report")
    folder = output_folder(design, output)
    show_report(stresses.export(folder), as_json, folder)
