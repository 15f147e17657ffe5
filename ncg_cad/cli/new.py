"""ncg new"""

import os
from pathlib import Path

import click

from ncg_cad.api.design_file.catalogue import ready_design_files, ready_designs
from ncg_cad.base.errors import OutputError
from ncg_cad.output.formats.folder import write_folder

from .common import error_reporting, output_option


@click.command()
@click.argument("name", required=False)
@output_option("the current folder")
def new(name: str | None, output: Path | None) -> None:
    """List the ready designs, or write one to edit."""
    with error_reporting():
        if name is None:
            for key, title in ready_designs().items():
                click.echo(f"{key:<22}{title}")
            click.echo("\nWrite one with `ncg new NAME`.")
            return
        files = ready_design_files(name)
        folder = output or Path()
        for file in files:
            if os.path.lexists(folder / file):
                raise OutputError(f"{folder / file} exists already; move it, or choose another folder with -o")
        write_folder(folder, files)
        click.echo(
            f"wrote {', '.join(str(folder / file) for file in files)}; next: ncg build {folder / next(iter(files))}"
        )
