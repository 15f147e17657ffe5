"""What the page asks to have changed in a design."""

from typing import Any

from ncg_cad.api.design_file.overrides import parse_setting, parse_value, with_overrides
from ncg_cad.api.design_file.reader import Design, with_plain_spaces
from ncg_cad.base.errors import InputError

from .curve_handles import apply_curve_drag
from .essentials import set_essential, with_decimal_point
from .recipes import DESIGN_RECIPES, STAGE_RECIPES, with_kind
from .rewriting import rewrite_toml
from .task_handles import apply_task_drag
from .workspace import stage_tables

Tables = dict[str, Any]


def apply_edit(design: Design, text: str, edit: dict[str, Any]) -> str:
    """`edit` has one of these, for the stage that `stage` numbers from 0.

    typed: text by dotted key, as in a field; an empty text removes the key.
    advice: arguments of `--set`.
    recipe: the name of one in recipes.py, with its `arguments`.
    drag: of a handle or a pivot. grip: a drag of the task's tool or path.
    essential: the `name` and `text` of one, with the stages' figures as they are `now`.
    """
    tables = with_overrides(design.tables, dict(map(parse_setting, edit.get("advice", ()))))
    for key, typed in edit.get("typed", {}).items():
        tables = _with_typed_value(
            tables, key, typed.strip() if key.endswith(("formula", "name", "file")) else with_decimal_point(typed)
        )
    if "grip" in edit:
        apply_task_drag(tables["task"], **edit["grip"])
    if edit.keys() & {"recipe", "drag", "essential"}:
        if not (stages := stage_tables(tables)):
            raise InputError(
                "the design has none; add a [[stage]] table, or open a ready design", code="missing-key", key="stage"
            )
        tables["stage"] = stages
        stage = stages[min(edit.get("stage", 0), len(stages) - 1)]
        if "drag" in edit:
            apply_curve_drag(stage, edit["drag"])
        elif "essential" in edit:
            set_essential(tables, stage, index=edit.get("stage", 0), **edit["essential"])
        elif edit["recipe"] in DESIGN_RECIPES:
            tables = DESIGN_RECIPES[edit["recipe"]](tables, **edit.get("arguments", {}))
        else:
            STAGE_RECIPES[edit["recipe"]](stages, stage, **edit.get("arguments", {}))
    return text if tables == design.tables else rewrite_toml(with_plain_spaces(text), tables)


def _with_typed_value(tables: Tables, key: str, typed: str) -> Tables:
    if not typed:
        return _without_key(tables, key)
    if key.endswith(".kind"):
        return with_kind(tables, key, typed)
    value = parse_value(key, typed)
    if isinstance(value, str) and isinstance(listed := parse_value(key, f"[{typed}]"), list) and len(listed) > 1:
        value = listed if ", " in typed else value
    return with_overrides(tables, {key: value})


def _without_key(tables: Tables, key: str) -> Tables:
    """A table that is left empty goes too, unless being there is what it says."""
    *path, last = key.split(".")
    tables = with_overrides(tables, {})
    owners: list[Any] = [tables]
    for name in path:
        is_stage = len(owners) == 1 and name.startswith("stage")
        owners.append(stage_tables(tables)[int(name[5:]) - 1] if is_stage else owners[-1].get(name))
        if not isinstance(owners[-1], dict):
            return tables
    owners[-1].pop(last, None)
    if path and not owners[-1] and path[-1] not in ("rack", "carrier"):
        owners[-2].pop(path[-1], None)
    return tables
