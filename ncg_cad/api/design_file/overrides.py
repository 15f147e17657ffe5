"""Changes to a design's tables by dotted key, such as `--set stage1.teeth=21` makes."""

import copy
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from ncg_cad.base.errors import InputError, short_repr
from ncg_cad.mechanism.description.load import LOAD_KEYS
from ncg_cad.mechanism.description.stage import SIZE_KEYS

from .schema import KINDS, keys_of

# Setting one key of a group removes the group's other keys from the design.
_EXCLUSIVE_KEYS = (
    set(SIZE_KEYS),
    {"formula", "file", "points"},
    {"eccentricity", "b", "speed_range"},
    set(LOAD_KEYS),
)
_TEXT_KEYS = ("name", "formula", "file", "turns", "driven_by")


def parse_value(key: str, text: str) -> Any:
    """Read the text after the = of a setting as a TOML value. Text that is not valid TOML is taken as a string."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return float(text) if re.fullmatch(r"\s*[-+]?(\d+\.|\.\d+)\s*", text) else text.strip()
    is_text = key.rpartition(".")[2] in _TEXT_KEYS and not key.endswith("rack.turns")
    return text.strip() if is_text and not isinstance(value, str) else value


def parse_setting(text: str) -> tuple[str, Any]:
    """Split a setting such as "stage1.teeth=21" into its key and its value."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {short_repr(text)}: a setting must be KEY=VALUE, such as stage1.teeth=21")
    return key.strip(), parse_value(key.strip(), value)


def with_overrides(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a design's tables with some keys changed.

    A key removes those that it excludes, as `module` does `center_distance`. A new `kind` removes the keys that it
    does not have. The key of the stage after the last one, such as "stage2", adds that stage.
    """
    result = copy.deepcopy(dict(tables))
    for key, value in changes.items():
        *path, last = key.split(".")
        if (
            isinstance(stages := result.get("stage"), list)
            and key == f"stage{len(stages) + 1}"
            and isinstance(value, dict)
        ):
            stages.append(copy.deepcopy(value))
            continue
        table = _table_at_path(result, path, key)
        displaced = next((exclusive - {last} for exclusive in _EXCLUSIVE_KEYS if last in exclusive), set())
        if last == "kind" and path and isinstance(value, str) and (kind_class := KINDS.get(path[-1], {}).get(value)):
            of_a_law = ["over"] if hasattr(kind_class, "formula") else []
            displaced = table.keys() - {*keys_of(kind_class), *of_a_law}
        for name in displaced:
            if ".".join([*path, name]) not in changes:
                table.pop(name, None)
        table[last] = copy.deepcopy(value)
    return result


def _table_at_path(tables: dict[str, Any], path: list[str], key: str) -> dict[str, Any]:
    """Return the table that a dotted key's leading parts name, and create it if the design has none."""
    table: Any = tables
    for depth, name in enumerate(path):
        if depth == 0 and name.startswith("stage"):
            stages = tables.get("stage", [])
            stages = stages if isinstance(stages, list) else [stages]
            stage_names = [f"stage{k + 1}" for k in range(len(stages))]
            if name not in stage_names:
                raise InputError(f"the design has no {name}; it has {', '.join(stage_names) or 'no stage'}", key=key)
            table = stages[stage_names.index(name)]
        else:
            if name in KINDS and isinstance(table.get(name), str):
                table[name] = {"kind": table[name]}
            if name == "rack" and isinstance(table.get(name), bool):
                table[name] = {}
            table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"`{name}` is a single value, and has no keys inside it; set `{name}` itself", key=key)
    if not path and key in ("teeth", "module", "width", "backlash", "shift", "turns", "phase"):
        raise InputError(f"this is a key of a stage; did you mean 'stage1.{key}'?", code="unknown-key", key=key)
    return table
