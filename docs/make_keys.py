"""Write docs/keys.md from the fields of the classes that a design file is read into."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

import ncg_cad as ncg
from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.base.formatting import format_number
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.spec import field_displays, field_types, is_nested_spec

PAGE = Path(__file__).with_name("keys.md")
OPENING = """# Keys

[The design file](design-file.md) says what each key means. This page has the unit in which a plain number is read, the
range that is allowed, and the default. `docs/make_keys.py` writes it from the code.
"""
TABLES = {
    "Top level": TrainOptions,
    "`[[stage]]`": Stage,
    "`driver`, `mate` and `planets.body`": ncg.Body,
    "`rack`": ncg.Rack,
    "`planets`": ncg.Planets,
    **{
        f"`{role}`: `{name}`": kind
        for role, kinds in KINDS.items()
        for name, kind in kinds.items()
        if role == "pitch" or name not in KINDS["pitch"]
    },
    "`[carrier]`": ncg.Carrier,
    "`[load]`": ncg.Load,
    "`[print]`": ncg.Printing,
    "`[sheet]`": ncg.Sheet,
}


def allowed(hint: Any) -> str:
    """Return the range of a key's first form, if that is a number or a list of numbers."""
    schema = TypeAdapter(hint).json_schema()
    schema = schema.get("anyOf", [schema])[0]
    schema = schema.get("prefixItems", [schema])[0]
    low, over, high, under = (
        schema.get(name, schema.get(short))
        for name, short in (
            ("minimum", "ge"),
            ("exclusiveMinimum", "gt"),
            ("maximum", "le"),
            ("exclusiveMaximum", "lt"),
        )
    )
    start = (
        f"over {format_number(over, 6)}" if over is not None else f"{format_number(low, 6)}" if low is not None else ""
    )
    end = (
        f"under {format_number(under, 6)}"
        if under is not None
        else f"{format_number(high, 6)}"
        if high is not None
        else ""
    )
    return " to ".join(filter(None, [start, end]))


def rows(owner: Any) -> list[str]:
    """Return a table row for each key that takes a number."""
    lines = []
    for field in (field for field in dataclasses.fields(owner) if not is_nested_spec(owner, field.name)):
        display, limits = field_displays(owner)[field.name], allowed(field_types(owner)[field.name])
        default = "" if field.default in (None, dataclasses.MISSING) else json.dumps(field.default)
        if display.unit or limits:
            lines.append(f"| `{field.name}` | {display.label} | {display.unit} | {limits} | {default} |")
    return lines


def page() -> str:
    head = "| Key | In the designer | Unit | Range | Default |\n| --- | --- | --- | --- | --- |"
    tables = (f"## {title}\n\n{head}\n" + "\n".join(rows(owner)) for title, owner in TABLES.items() if rows(owner))
    return OPENING + "\n" + "\n\n".join(tables) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
