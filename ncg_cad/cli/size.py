"""The `ncg size` command, which finds the lightest gears that bear a design's load and fit in a box."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ncg_cad.base.errors import InputError, short_repr

from .common import json_option, show_report, takes_design

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design


@click.command()
@click.option(
    "--within",
    metavar="LENGTH,BREADTH[,HEIGHT]",
    help="The box in mm that the gears may sweep: along the line of centres, across it, and in height.",
)
@click.option(
    "--least",
    type=click.Choice(["mass", "size"]),
    default="mass",
    help="What the best design has least of. The default is mass.",
)
@click.option(
    "--keep",
    multiple=True,
    metavar="KEY",
    help="A key that must stay as it is, such as stage1.center_distance, width or stage2. It may be repeated.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="Write the best design to this .toml file, and a plot of mass against size beside it.",
)
@json_option
@takes_design
def size(
    design: "Design", within: str | None, least: str, keep: tuple[str, ...], output: Path | None, as_json: bool
) -> None:
    """Find the lightest gears that last and fit.

    The module, teeth, width, pressure angle and shift are chosen for the design's load. The motion and the material
    stay. The exit status is 1 if nothing fits.
    """
    from ncg_cad.api.design_file.sizing import design_file_path, size_design

    output = output and design_file_path(output)
    keys = [key for text in keep for key in text.split(",")]
    result = size_design(design, None if within is None else _parse_box(within), least, keys)
    report = result.report()
    if output:
        report["files"] = [path.name for path in result.write(output)]
    show_report(report, as_json, output and output.parent, result.summary())


def _parse_box(text: str) -> list[object]:
    """Split "300,200" or "300 x 200 x 40" into its sides. A side that is left empty is not limited."""
    from ncg_cad.api.design_file.overrides import parse_value

    sides = [parse_value("within", side) if side.strip() else None for side in re.split(r"[,x×]", text)]
    if len(sides) not in (2, 3) or all(side is None for side in sides):
        raise InputError(f"--within {short_repr(text)}: it must be two or three lengths, such as 300,200 or 300,200,40")
    return sides
