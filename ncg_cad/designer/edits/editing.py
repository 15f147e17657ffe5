"""The edits that the page requests, applied to a design's TOML text."""

from typing import Any

from ncg_cad.api.design_file.overrides import parse_setting, parse_value, with_overrides
from ncg_cad.api.design_file.reader import Design, with_plain_spaces
from ncg_cad.api.design_file.rewriting import rewrite_toml
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.base.errors import InputError

from .curve_handles import apply_curve_drag
from .essentials import set_essential, with_decimal_point
from .recipes import DESIGN_RECIPES, STAGE_RECIPES, with_kind
from .task_handles import apply_task_drag

Tables = dict[str, Any]


def apply_edit(design: Design, text: str, edit: dict[str, Any]) -> str:
    """Return a design's TOML `text` with one edit applied, and with its comments and layout kept.

    `design` is the parsed text. `edit["stage"]` is the index of the chosen stage, and `edit` has one of these entries:

    typed: the texts that were typed into fields, by dotted key. An empty text removes its key.
    advice: a list of settings in the form that `--set` takes.
    recipe: the name of a recipe in recipes.py. Its keyword arguments are in `edit["arguments"]`.
    drag: a drag of a pitch curve, its shaft or the speed graph, as `apply_curve_drag` takes it.
    grip: a drag of the task's tool or path, as the arguments of `apply_task_drag`.
    essential: a new value for one of the main fields, as the arguments of `set_essential`.
    """
    tables = with_overrides(design.tables, dict(map(parse_setting, edit.get("advice", ()))))
    for key, typed_text in edit.get("typed", {}).items():
        is_free_text = key.endswith(("formula", "name", "file"))
        tables = _with_typed_value(tables, key, typed_text.strip() if is_free_text else with_decimal_point(typed_text))
    if "grip" in edit:
        apply_task_drag(tables["task"], **edit["grip"])
    if edit.keys() & {"recipe", "drag", "essential"}:
        if not (stages := stage_tables(tables)):
            raise InputError(
                "the design has no stage; add a [[stage]] table, or open a ready design",
                code="missing-key",
                key="stage",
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


def _with_typed_value(tables: Tables, key: str, typed_text: str) -> Tables:
    """Return a copy of the tables with a dotted key set from a field's text, or removed if that text is empty."""
    if not typed_text:
        return _without_key(tables, key)
    if key.endswith(".kind"):
        return with_kind(tables, key, typed_text)
    value = parse_value(key, typed_text)
    # A list may be typed without its brackets, as in "20, 30", provided that a space follows the comma.
    if isinstance(value, str) and isinstance(as_list := parse_value(key, f"[{typed_text}]"), list) and len(as_list) > 1:
        value = as_list if ", " in typed_text else value
    return with_overrides(tables, {key: value})


def _without_key(tables: Tables, key: str) -> Tables:
    """Return a copy of the tables without a dotted key.

    A table that this leaves empty is removed too, except for `rack` and `carrier`, whose presence has a meaning.
    """
    *path, last = key.split(".")
    tables = with_overrides(tables, {})  # makes a deep copy
    enclosing_tables: list[Any] = [tables]
    for name in path:
        is_stage = len(enclosing_tables) == 1 and name.startswith("stage")
        enclosing_tables.append(
            stage_tables(tables)[int(name.removeprefix("stage")) - 1] if is_stage else enclosing_tables[-1].get(name)
        )
        if not isinstance(enclosing_tables[-1], dict):
            return tables
    enclosing_tables[-1].pop(last, None)
    if path and not enclosing_tables[-1] and path[-1] not in ("rack", "carrier"):
        enclosing_tables[-2].pop(path[-1], None)
    return tables
