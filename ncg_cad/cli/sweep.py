"""The `ncg sweep` command, which checks a design over a range of values of one or two keys."""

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

# A decimal number, perhaps with an exponent, as one group of a regular expression.
_NUMBER_PATTERN = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"


@click.command()
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=FROM:TO:STEP",
    help="A key and its range, which includes its end. KEY=A,B,C lists the values instead. Give it once or twice.",
)
@click.option(
    "--plot",
    multiple=True,
    metavar="COLUMN",
    help="A column to print and plot. It may be repeated. The default is the main columns that vary.",
)
@output_option()
@json_option
@takes_design
def sweep(design: "Design", vary: tuple[str, ...], plot: tuple[str, ...], output: Path | None, as_json: bool) -> None:
    """Vary one or two keys, and write a table and a plot.

    The design is checked at every combination of the values. The exit status is 1 only if every one is refused.
    """
    from ncg_cad.api.design_file.sweep import main_varying_columns, sweep_design

    if len(axes := dict(map(_parse_vary_option, vary))) < len(vary):
        raise InputError("--vary names the same key twice; give two different keys")
    result = sweep_design(design, axes, None, percent_callback("sweeping"))
    folder = output_folder(design, output)
    report = result.export(folder, plot)
    show_report(report, as_json, folder, _format_table(result, list(plot) or main_varying_columns(result, 5)))
    if not report["ok"]:
        sys.exit(1)


def _parse_vary_option(text: str) -> tuple[str, list[Any]]:
    """Return the key and the list of values that "KEY=FROM:TO:STEP" or "KEY=A,B,C" stands for.

    A range includes its end. It is stepped in decimal arithmetic, so that steps such as 0.1 have no rounding error.
    """
    from ncg_cad.api.design_file.overrides import parse_value

    key, _, values_text = (part.strip() for part in text.partition("="))
    if match := re.fullmatch(":".join([_NUMBER_PATTERN] * 3), values_text):
        start, end, step = map(Decimal, match.groups())
        if not step or not 0 <= (end - start) / step < limits.MAX_SWEEP_POINTS:
            raise InputError(
                f"--vary {short_repr(text)}: the step must lead to the end in at most "
                f"{limits.MAX_SWEEP_POINTS} points; check its sign, or use a larger step"
            )
        numbers = [start + k * step for k in range(math.floor((end - start) / step) + 1)]
        return key, [int(number) if number == number.to_integral() else float(number) for number in numbers]
    if not key or not values_text or (":" in values_text and "," not in values_text):
        raise InputError(
            f"--vary {short_repr(text)}: it must be KEY=FROM:TO:STEP or KEY=A,B,C, such as stage2.phase=0:180:30"
        )
    # Split only at the commas that are outside brackets, since a value may be a list or a table.
    items = re.split(r",(?![^\[({]*[\])}])", values_text)
    parsed = [parse_value(key, item) for item in items]
    # A value that the JSON report could not hold is kept as text.
    return key, [value if _is_json_value(value) else item.strip() for value, item in zip(parsed, items, strict=True)]


def _is_json_value(value: object) -> bool:
    """Return whether JSON can hold a TOML value. It cannot hold dates, NaN or infinity."""
    if isinstance(value, list | dict):
        return all(map(_is_json_value, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


def _format_table(result: "Sweep", result_columns: list[str]) -> str:
    """Return a sweep as an aligned text table, with a column for each varied key and each of `result_columns`.

    A row ends with its verdict, unless that is simply "meshes", or with the reason why its design was refused.
    """
    from ncg_cad.base.formatting import format_number  # imported late, because it loads NumPy

    def format_cell(value: object) -> str:
        return format_number(value, 5) if isinstance(value, float) else str(value)

    columns = [*result.keys, *result_columns]
    cells = [[format_cell(row[column]) for column in columns if column in row] for row in result.rows]
    widths = [max(len(column), *(len(row[k]) for row in cells if k < len(row)), 0) for k, column in enumerate(columns)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in (columns, *cells)]
    remarks = [
        "",  # the header has no remark
        *(
            f"  {row['verdict']}".removesuffix("  meshes") if row["ok"] else f"  failed: {row['error']}"
            for row in result.rows
        ),
    ]
    return "\n".join(line + remark for line, remark in zip(lines, remarks, strict=True))
