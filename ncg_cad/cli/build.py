"""The `ncg build` command, which checks a design and writes its models, drawings and report."""

import sys
from contextlib import nullcontext
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ncg_cad.base import limits
from ncg_cad.base.parallel import preload_worker
from ncg_cad.output.commands import STEP_WRITER

from .common import Command, json_option, output_folder, output_option, show_report, stand_option, takes_design
from .progress_display import build_train_with_progress

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design
    from ncg_cad.mechanism.description.train import Stand


def _preload_kernel(command: Command) -> Command:
    """Decorate a command so that a worker process imports the slow CAD kernel while the design is being checked.

    The worker is started only if STEP is among the formats, and this process has not imported the kernel already.
    """

    @wraps(command)
    def run(**options: Any) -> None:
        should_preload = "step" in options["formats"].lower() and "OCP" not in sys.modules
        # NumPy is imported before the worker is forked, so that the two processes do not each have to import it.
        import numpy  # noqa: F401

        with preload_worker(STEP_WRITER) if should_preload else nullcontext():
            command(**options)

    return run


@click.command()
@output_option()
@click.option(
    "--format",
    "formats",
    default="step,stl,dxf",
    show_default=True,
    help="The formats to write, separated by commas: step, stl, dxf, 3mf, svg, csv, glb, pdf, cmm, pitch or sheet.",
)
@click.option("--angle", type=float, metavar="DEG", help="The angle of the input shaft at which the assembly is shown.")
@click.option(
    "--chord",
    type=float,
    default=limits.DEFAULT_CHORD_ERROR,
    show_default=True,
    metavar="MM",
    help="The largest distance of a triangle mesh from the exact solid.",
)
@click.option("--shafts", is_flag=True, help="Add the shafts to the STEP assembly.")
@click.option(
    "--kerf", type=float, metavar="MM", help="The width of the cut in sheet material. It overrides sheet.kerf."
)
@stand_option
@json_option
@_preload_kernel
@takes_design
def build(
    design: "Design",
    output: Path | None,
    formats: str,
    angle: float | None,
    chord: float,
    shafts: bool,
    kerf: float | None,
    stand: "Stand | None",
    as_json: bool,
) -> None:
    """Check a design, and write its models, drawings and report."""
    folder = output_folder(design, output)
    report = build_train_with_progress(design).export(
        folder, formats.split(","), angle=angle, chord=chord, shafts=shafts, kerf=kerf, stand=stand
    )
    show_report(report, as_json, folder)
