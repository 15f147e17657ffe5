"""The `ncg` command, which has one module for each of its subcommands.

A subcommand imports NumPy and the API only when it runs, so that `--help` is quick and workers can still be forked.
"""

import os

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
from .size import size
from .stress import stress
from .sweep import sweep


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="ncg")
def main() -> None:
    """Design non-circular gears, check that they mesh, and write their models.

    Start with `ncg design`, or list the ready designs with `ncg new`. Most commands take DESIGN, which is the path of a
    design file (.toml).

    The exit status is 0 on success, 1 if a design cannot be made or does not mesh, and 2 if the input is wrong.
    """
    allow_forking()
    # Our matrices are small, and the cores are shared among whole jobs, so threads in the linear algebra only contend.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")


for command in (design, new, check, build, show, cut, analyze, stress, size, sweep):
    main.add_command(command)
