"""A design's values by dotted key, such as "stage1.pitch.lobes", and the field that each key belongs to."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.spec import Display, field_displays, field_types, nested_spec_fields
from ncg_cad.tasks.follow import Follow

Table = dict[str, Any]
# These tables mean something even when they are empty.
_TABLES_THAT_MAY_BE_EMPTY = ("rack", "carrier", "print", "sheet")


class Field(NamedTuple):
    """A field of one of the classes that a design file is read into."""

    spec_class: Any
    name: str

    @property
    def display(self) -> Display:
        return field_displays(self.spec_class)[self.name]


def flatten(tables: Table) -> dict[str, Any]:
    """Return every value of a design by its dotted key. A table counts as a value only if it is empty."""
    top_level = {key: value for key, value in tables.items() if key != "stage"}
    stages = {f"stage{number}": stage for number, stage in enumerate(stage_tables(tables), 1)}
    return dict(_leaves(top_level | stages, ""))


def _leaves(table: Table, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if key in KINDS and isinstance(value, str):  # "circle" is short for { kind = "circle" }
            yield f"{prefix}{key}.kind", value
        elif isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def is_under(key: str, outer_keys: Iterable[str]) -> bool:
    """Return whether a dotted key is one of `outer_keys`, or is inside the table that one of them names."""
    return any(key == outer or key.startswith(f"{outer}.") for outer in outer_keys)


def split_stage(key: str) -> tuple[int | None, str]:
    """Return the index of the stage that a dotted key names and the rest of the key, or None and the whole key."""
    match = re.fullmatch(r"stage(\d+)\.?(.*)", key)
    return (int(match[1]) - 1, match[2]) if match else (None, key)


def as_table(entry: object) -> Table:
    """Return a pitch curve, cutter, trace or task as a table, even if it is only the name of a kind, or is missing."""
    return entry if isinstance(entry, dict) else {"kind": entry} if isinstance(entry, str) else {}


def find_field(tables: Table, key: str) -> Field | None:
    """Return the field that a dotted key sets in this design, or None if there is none.

    A key of a pitch curve, cutter, trace or task is looked for in the design's kind first, and then in the others.
    """
    index, rest = split_stage(key)
    *path, name = rest.split(".")
    classes: list[Any] = [TrainOptions, Stage] if index is None else [Stage]
    for part in path:
        if part in KINDS:
            kind = flatten(tables).get(f"{key.removesuffix(rest)}{part}.kind")
            classes = [*sorted(KINDS[part].values(), key=lambda other: other.kind != kind), Follow]  # type: ignore[attr-defined]
        else:
            classes = [
                nested_class
                for spec_class in classes
                for field_name, nested_class in nested_spec_fields(spec_class).items()
                if spec_class.file_keys.get(field_name, field_name) == part
            ]
    return next((Field(spec_class, name) for spec_class in classes if name in field_types(spec_class)), None)


def remove_key(tables: Table, key: str) -> None:
    """Remove a dotted key from a design's tables, and with it a table that has no meaning once it is empty."""
    index, rest = split_stage(key)
    *path, last = rest.split(".")
    enclosing_tables: list[Any] = [tables if index is None else stage_tables(tables)[index]]
    for name in path:
        enclosing_tables.append(enclosing_tables[-1].get(name))
        if not isinstance(enclosing_tables[-1], dict):
            return
    enclosing_tables[-1].pop(last, None)
    if path and not enclosing_tables[-1] and path[-1] not in _TABLES_THAT_MAY_BE_EMPTY:
        del enclosing_tables[-2][path[-1]]
