"""The `ncg design` command, which serves the designer's page and opens it in the browser."""

from pathlib import Path

import click

from .common import error_reporting


@click.command()
@click.argument("design", type=click.Path(path_type=Path, readable=False), required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    help="The port to serve the page on. The default is any free port.",
)
@click.option("--no-browser", is_flag=True, help="Print the page's address, without opening a browser.")
def design(design: Path | None, port: int, no_browser: bool) -> None:
    """Shape gears in the browser, and watch them turn.

    DESIGN is a design file to open, a new file name to save under, or a folder to work in. Without it, the designer
    works in the current folder.
    """
    with error_reporting():
        from ncg_cad.designer.server import serve
        from ncg_cad.designer.workspace import locate_design

        folder, name = locate_design(design)

        def announce(address: str) -> None:
            click.echo(f"{address}\nThe designer saves to {folder}. Press Ctrl-C to stop it.")
            if not no_browser:
                click.launch(address)

        serve(folder, name, port, announce)
