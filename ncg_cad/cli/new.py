"""The `ncg new` command, which lists the ready designs or copies one into a folder."""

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
    """List the ready designs, or copy one for you to edit.

    Without NAME, the command lists the designs. With NAME, it writes that design's file, and any table or drawing that
    the design needs. It never overwrites a file.
    """
    with error_reporting():
        if name is None:
            for design_name, title in ready_designs().items():
                click.echo(f"{design_name:<22}{title}")
            click.echo("\nCopy one with `ncg new NAME`.")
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
