"""ncg sweep"""

import math
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ncg_cad.base import limits
from ncg_cad.base.errors import InputError, short_repr

from .common import json_option, output_folder, output_option, show_report, takes_design
from .progress_display import percent_callback

if TYPE_CHECKING:
    from ncg_cad.api.design_file.reader import Design
    from ncg_cad.api.design_file.sweep import Sweep

_NUMBER_PATTERN = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"


@click.command()
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=FROM:TO:STEP",
    help="Or KEY=A,B,C. The range includes its end. Once or twice.",
)
@click.option("--plot", multiple=True, metavar="COLUMN", help="A column to plot. Default: the main ones that change.")
@output_option()
@json_option
@takes_design
def sweep(design: "Design", vary: tuple[str, ...], plot: tuple[str, ...], output: Path | None, as_json: bool) -> None:
    """Vary one or two keys into a table and a plot."""
    from ncg_cad.api.design_file.sweep import main_varying_columns, sweep_design

    if len(axes := dict(map(_parse_vary_option, vary))) < len(vary):
        raise InputError("--vary: names the same key twice; give two different keys")
    result = sweep_design(design, axes, None, percent_callback("sweeping"))
    folder = output_folder(design, output)
    data = result.export(folder, plot)
    show_report(data, as_json, folder, _format_table(result, list(plot) or main_varying_columns(result, 5)))
    if not data["ok"]:
        sys.exit(1)


def _parse_vary_option(text: str) -> tuple[str, list[Any]]:
    from ncg_cad.api.design_file.overrides import parse_value

    key, _, values = (part.strip() for part in text.partition("="))
    if match := re.fullmatch(":".join([_NUMBER_PATTERN] * 3), values):
        start, end, step = map(Decimal, match.groups())
        if not step or not 0 <= (end - start) / step < limits.MAX_SWEEP_POINTS:
            raise InputError(
                f"--vary {short_repr(text)}: the step must lead to the end in under {limits.MAX_SWEEP_POINTS} points"
            )
        numbers = [start + k * step for k in range(math.floor((end - start) / step) + 1)]
        return key, [int(n) if n == n.to_integral() else float(n) for n in numbers]
    if not key or not values or (":" in values and "," not in values):
        raise InputError(
            f"--vary {short_repr(text)}: must be KEY=FROM:TO:STEP or KEY=A,B,C, such as stage2.phase=0:180:30"
        )
    # Commas inside brackets belong to a value.
    items = re.split(r",(?![^\[({]*[\])}])", values)
    parsed = [parse_value(key, item) for item in items]
    return key, [x if _is_json_value(x) else item.strip() for x, item in zip(parsed, items, strict=True)]


def _is_json_value(value: object) -> bool:
    """Whether JSON can hold it: TOML also has dates, NaN and infinity."""
    if isinstance(value, list | dict):
        return all(map(_is_json_value, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _format_table(result: "Sweep", shown: list[str]) -> str:
    columns = [*result.keys, *shown]
    cells = [
        [f"{row[c]:.5g}" if isinstance(row[c], float) else str(row[c]) for c in columns if c in row]
        for row in result.rows
    ]
    widths = [max(len(column), *(len(own[k]) for own in cells if k < len(own)), 0) for k, column in enumerate(columns)]
    lines = ["  ".join(map(str.rjust, own, widths)) for own in (columns, *cells)]
    reasons = [
        "",
        *(
            f"  {row['verdict']}".removesuffix("  meshes") if row["ok"] else f"  failed: {row['error']}"
            for row in result.rows
        ),
    ]
    return "\n".join(line + reason for line, reason in zip(lines, reasons, strict=True))
