"""The `ncg cut` command, which simulates the cutting of the gears as an independent check of their teeth."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ncg_cad.base import progress

from .common import json_option, output_folder, output_option, port_option, show_report, takes_design
from .progress_display import build_train_with_progress, percent_callback

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design


@click.command()
@output_option("out/<name>/cut")
@click.option(
    "--steps",
    type=int,
    metavar="N",
    help="The number of rack positions round the driver. The default is at least 28 for each pitch.",
)
@click.option("--solid", is_flag=True, help="Subtract solids with CadQuery instead of polygons, which is much slower.")
@click.option("--show", is_flag=True, help="Also show gear 1 and its rack in OCP CAD Viewer.")
@port_option
@json_option
@takes_design
def cut(
    design: "Design", output: Path | None, steps: int | None, solid: bool, show: bool, port: int | None, as_json: bool
) -> None:
    """Simulate the cutting of the gears, to verify their teeth.

    A rack is rolled round each blank and subtracted from it, and the result is compared with the analytic gear.
    """
    from ncg_cad.api.cut import cut

    simulation = cut(build_train_with_progress(design), steps, solid, percent_callback("cutting"))
    folder = output_folder(design, output, "cut")
    progress.report_step("writing the files")
    report = simulation.export(folder)
    if show:
        simulation.show(port)
    show_report(report, as_json, folder)
