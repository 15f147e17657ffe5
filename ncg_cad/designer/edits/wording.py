"""Changes to a design in the words of the page: what a piece of advice does, and which value an edit has moved."""

from typing import Any

from ncg_cad.api.design_file.overrides import parse_setting
from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.base.formatting import join_words

from .keys import Field, Table, as_table, find_field, flatten, split_stage
from .typed_text import MainValues, format_value

_KIND_LABELS = {
    "pitch": "the curve",
    "cutter": "the tooth form",
    "trace": "the teeth across the face",
    "task": "the task",
}
_OWNERS = {"driver": "the driver", "mate": "the mate", "rack": "the rack", "planets": "the planets"}
_MAX_VALUE_LENGTH = 40  # characters; a longer value, such as a dragged formula, is cut short


def describe_advice(tables: Table, settings: list[str]) -> str:
    """Return a sentence that says what some settings, in the form that `--set` takes, do to a design."""
    actions, new_values, present = [], [], flatten(tables)
    changes = list(map(parse_setting, settings))
    for key, value in [change for change in changes if present.get(change[0]) != change[1]] or changes:
        if action := _action(tables, key, value):
            actions.append(action)
        else:
            new_values.append(f"{_name(tables, key)} to {_value(tables, key, value)}")
    sentence = ", and ".join(
        [*([join_words(actions)] if actions else []), *["set " + join_words(new_values)] * bool(new_values)]
    )
    return sentence[0].upper() + sentence[1:]


def describe_move(tables: Table, key: str, old: Any, new: Any, is_set_aside: bool = False) -> str:
    """Return a sentence that tells the user that a value of theirs has changed. `new` is None if it is gone."""
    if new is not None:
        outcome = f"is now {_value(tables, key, new)}"
    else:
        outcome = "is set aside until it applies again" if is_set_aside else "is no longer set"
    name = _name(tables, key)
    return f"{name[0].upper()}{name[1:]} was {_value(tables, key, old)}, and {outcome}."


def _action(tables: Table, key: str, value: Any) -> str | None:
    """Return the words for a setting that does more than to give a field a number or a text, or else None."""
    index, rest = split_stage(key)
    if index is not None and not rest:
        is_solved = as_table(value.get("pitch")).get("kind") == "solved"
        return "add a stage whose curve is solved for the task" if is_solved else "add a stage of round gears"
    if key == "carrier":
        return "put the gears on a carrier"
    if key == "task":
        return "make this motion the task of the whole train"
    if rest == "pitch" and as_table(value).get("kind") == "solved":
        return f"solve {_name(tables, key)} for the task"
    if isinstance(value, bool):
        return f"switch {'on' if value else 'off'} {_name(tables, key)}"
    return None


def _field(tables: Table, key: str) -> Field | None:
    index, rest = split_stage(key)
    is_measure = index is not None and rest in ("size", "speed_range")
    return Field(MainValues, rest) if is_measure else find_field(tables, key)


def _name(tables: Table, key: str) -> str:
    """Return a key's label in quotes, with the part and the stage that it belongs to where those are not obvious."""
    index, rest = split_stage(key)
    field, outer = _field(tables, key), rest.partition(".")[0]
    if (role := rest.removesuffix(".kind")) in KINDS:
        name = _KIND_LABELS[role]
    else:
        name = f"“{field.display.label}”" if field else rest
        name += f" of {_OWNERS[outer]}" if outer in _OWNERS and outer != rest else ""
    return name + (f" in stage {index + 1}" if index is not None and (index or len(stage_tables(tables)) > 1) else "")


def _value(tables: Table, key: str, value: Any) -> str:
    """Return a value as its field shows it, with its unit."""
    role = split_stage(key)[1].removesuffix(".kind")
    if role in KINDS and isinstance(kind := as_table(value).get("kind"), str) and kind in KINDS[role]:
        return f"“{KINDS[role][kind].label or kind.capitalize()}”"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, dict):
        return join_words([f"{name.replace('_', ' ')} {format_value(item)}" for name, item in value.items()]) or "on"
    text, field = format_value(value), _field(tables, key)
    if len(text) > _MAX_VALUE_LENGTH:
        return "a list of points" if isinstance(value, list) else f"{text[:_MAX_VALUE_LENGTH]}…"
    unit = field.display.unit if field and text[-1:].isdigit() else ""
    return text + (unit if unit in ("", "°", "×") else f" {unit}")
