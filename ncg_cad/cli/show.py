"""The `ncg show` command, which sends a design's assembly to OCP CAD Viewer."""

from typing import TYPE_CHECKING

import click

from ncg_cad.base import progress

from .common import port_option, stand_option, takes_design
from .progress_display import build_train_with_progress

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design
    from ncg_cad.mechanism.description.train import Stand


@click.command()
@port_option
@click.option("--still", is_flag=True, help="Leave out the animation.")
@stand_option
@takes_design
def show(design: "Design", port: int | None, still: bool, stand: "Stand | None") -> None:
    """Show the moving assembly in OCP CAD Viewer.

    Start the viewer first, either in VS Code or with `python -m ocp_viewer`.
    """
    train = build_train_with_progress(design)
    progress.report_step("sending the solids")
    train.show(port, animate=not still, stand=stand)
    summary = train.summary()
    progress.report_step("")
    click.echo(f"{summary}\n\nsent to the viewer{'' if still else '; press play there to turn it'}")
