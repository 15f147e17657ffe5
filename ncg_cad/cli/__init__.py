"""The `ncg` command."""

import click

from ncg_cad import __version__
from ncg_cad.base.processes import allow_forking

from .analyze import analyze
from .build import build
from .check import check
from .cut import cut
from .design import design
from .new import new
from .show import show
from .stress import stress
from .sweep import sweep


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ncg")
def main() -> None:
    """Checked solid models of non-circular gears.

    Start with `ncg design`, or list the ready designs with `ncg new`. The exit status is 0 when done, 1 when a
    design cannot be made or does not mesh, and 2 when the input is wrong.
    """
    allow_forking()


for command in (design, new, check, build, show, cut, analyze, stress, sweep):
    main.add_command(command)
