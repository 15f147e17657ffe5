"""The text that `ncg size` prints: a table of the designs that it found, and what limits each."""

import math
import shlex
from typing import Any

from ncg_cad.base.formatting import format_number, format_with_unit, join_words
from ncg_cad.base.numeric import round_down

_HEADER = ("", "mass", "size, mm", "safety", "stage", "module", "teeth", "width", "angle", "shift", "shafts", "bores")


def design_title(design: dict[str, Any]) -> str:
    """Return words such as "lightest and smallest" for one item of the report's `designs`."""
    return join_words(design["labels"])


def format_size(size: list[float]) -> str:
    """Return the sides of a swept box, rounded up to whole mm or, if it is small, to tenths."""
    digits = 1 if max(size) < 100 else 0
    return " × ".join(f"{math.ceil(round(side * 10**digits, 6)) / 10**digits:g}" for side in size)


def sizing_summary(report: dict[str, Any]) -> str:
    """Return the summary of the report of a sizing."""
    designs, within = report["designs"], report["within"]
    sides = ["any" if side is None else format_number(side, 6) for side in (within if within[2] else within[:2])]
    box = f" and fit in {' × '.join(sides)} mm" if any(within) else ""
    lines = [f"{report['name']}: gears that last{box}, from {report['trials']} that were checked in full", ""]
    lines += _aligned([_HEADER, *(row for design in designs for row in _design_rows(design))])
    lines.append("")
    for design in designs:
        subject = design_title(design).replace("most margin", "strongest")
        lines.append(f"The {subject} is limited by {join_words(design['limited_by'])}.")
    if not any(stage["bores"] for stage in designs[0]["stages"]):
        lines.append("No gear has a `bore`, so no shaft or key was rated, and no room was left for one.")
    lines += [f"warning: {warning}" for warning in report["warnings"]]
    settings = (f'"{setting}"' if shlex.quote(setting) != setting else setting for setting in designs[0]["set"])
    return "\n".join([*lines, "", f"The first design is: {' '.join(f'--set {setting}' for setting in settings)}"])


def _design_rows(design: dict[str, Any]) -> list[tuple[str, ...]]:
    """Return one row for each stage of a design. The first also has the figures of the whole design."""
    whole = (
        design_title(design),
        format_with_unit(1000 * design["mass"], "g", 3),
        format_size(design["size"]),
        f"{round_down(design['safety_factor'], 3):.2f}" if design["safety_factor"] else "",
    )
    return [
        (
            *(whole if number == 1 else [""] * len(whole)),
            str(number),
            format_number(stage["module"]),
            ":".join(map(str, stage["teeth"])),
            format_number(stage["width"]),
            "/".join(f"{format_number(angle, 3)}°" for angle in dict.fromkeys(stage["pressure_angle"]) if angle),
            format_number(stage["shift"][0], 2),
            format_number(stage["center_distance"]),
            ", ".join(map(format_number, stage["bores"])),
        )
        for number, stage in enumerate(design["stages"], 1)
    ]


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    """Return the rows as aligned lines, without an empty column or that of the stage if there is only one."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:]) and set(column) != {"stage", "1"}]
    widths = [max(map(len, column)) for column in columns]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in zip(*columns, strict=True)
    ]
