"""The edits that the page requests, applied to a design's TOML text."""

import copy
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ncg_cad.api.design_file.overrides import parse_setting, parse_value, with_overrides
from ncg_cad.api.design_file.reader import Design, with_plain_spaces
from ncg_cad.api.design_file.rewriting import rewrite_toml
from ncg_cad.api.design_file.tables import stage_tables, tables_with_files
from ncg_cad.base.errors import InputError
from ncg_cad.designer.workspace import Workspace
from ncg_cad.mechanism.description.stage import SIZE_KEYS

from .bores import set_bore_shape, set_typed_bore
from .curve_handles import apply_curve_drag
from .dropped_files import use_file
from .keys import Table, as_table, find_field, flatten, is_under, split_stage
from .kinds import set_kind
from .layout import change_layout
from .making import set_manufacturing_process
from .measures import hold_measures, may_change_shape, set_measure
from .revision import Choices, Revision
from .stage_size import (
    DRAWING_SIZE_KEYS,
    keep_shafts_in_line,
    present_module,
    resize_drawing,
    rounded,
    set_stage_size,
    settle_drawing_sizes,
)
from .starts import press_design
from .task_handles import apply_task_drag
from .typed_text import read_main_value, read_text
from .unfinished_load import join_load, split_load, with_waiting_keys, without_waiting_keys
from .wording import describe_move


class Edited(NamedTuple):
    """The result of an edit. `notes` has a sentence for each key of the user's that it has moved, or has left alone."""

    text: str
    choices: Choices
    notes: dict[str, str]


def shown_tables(text: str, name: str | None = None) -> Table:
    """Return a design's tables as the page shows them, with any unfinished load. Raise InputError if it is not TOML."""
    return join_load(Design.parse(text, Path(name or "the design")).tables, without_waiting_keys(text)[1])


def apply_edit(text: str, choices: Choices, edit: dict[str, Any], workspace: Workspace) -> Edited:
    """Apply one edit to a design's TOML `text`, and keep its comments and its layout. Raise InputError to refuse it.

    `edit["stage"]` is the index of the chosen stage, and `edit["is_moving"]` is true until a handle or a slider is let
    go. The edit has one of these entries:

    text: a new text for the whole design.
    typed: the texts that were typed into fields, by dotted key. An empty text removes its key. Beside the keys of a
        design file, there are "task.dwell", and each stage's "size", "speed_range", "distance" and "bore_shape".
    advice: a list of settings in the form that `--set` takes.
    making: a manufacturing process.
    layout: a change of layout, as `change_layout` takes it.
    file: a dropped file, as the arguments of `use_file`.
    press: the stroke of a press, which replaces the design.
    drag: a drag of a pitch curve, its shaft or the speed graph, as `apply_curve_drag` takes it.
    grip: a drag of the task's tool or path, as the arguments of `apply_task_drag`.

    Any other entry is for the page alone.
    """
    if "text" in edit:
        return _replace_text(text, choices, edit["text"], workspace)
    old_tables = shown_tables(text)
    revision = _begin_revision(old_tables, choices, edit.get("stage", 0), workspace)
    if "layout" in edit:
        revision = change_layout(revision, edit["layout"])
    else:
        _apply(revision, edit)
    for table in tables_with_files(revision.tables):  # Advice names a file by its full path.
        table["file"] = workspace.short_name(table["file"])
    settle_drawing_sizes(revision)
    changed_keys = _changed_keys(old_tables, revision.tables)
    if not edit.get("is_moving") and may_change_shape([*changed_keys, *revision.set_now]):
        hold_measures(revision)
    if "layout" not in edit and may_change_shape(_changed_keys(old_tables, revision.tables)):
        keep_shafts_in_line(revision, old_tables)
    _record_choices(revision, old_tables)
    if flatten(revision.tables) != flatten(old_tables):
        tables, waiting = split_load(revision.tables)
        text = with_waiting_keys(rewrite_toml(without_waiting_keys(with_plain_spaces(text))[0], tables), waiting)
    return Edited(text, revision.choices, revision.notes)


def _begin_revision(tables: Table, choices: Choices, index: int, workspace: Workspace) -> Revision:
    index = max(min(index, len(stage_tables(tables)) - 1), 0)
    return Revision(
        copy.deepcopy(tables), copy.deepcopy(choices), index, lambda new: workspace.design_of(split_load(new)[0])
    )


def _replace_text(text: str, choices: Choices, new_text: str, workspace: Workspace) -> Edited:
    """Take a text that the user has written. Every value that differs is theirs, and nothing is adjusted in it."""
    try:
        revision = _begin_revision(shown_tables(new_text), choices, 0, workspace)
    except InputError:
        return Edited(new_text, choices, {})
    old_tables: Table = {}
    with suppress(InputError):
        old_tables = shown_tables(text)
    revision.set_now = _changed_keys(old_tables, revision.tables)
    if may_change_shape(revision.set_now):
        hold_measures(revision, may_adjust=False)
    _record_choices(revision, old_tables)
    return Edited(new_text, revision.choices, revision.notes)


def _apply(revision: Revision, edit: dict[str, Any]) -> None:
    for key, typed_text in edit.get("typed", {}).items():
        _set_typed(revision, key, typed_text.strip())
    if "advice" in edit:
        settings = dict(map(parse_setting, edit["advice"]))
        revision.tables = with_overrides(revision.tables, settings)
        revision.set_now.update(settings)
        revision.not_in_view.update(settings)
    if "making" in edit:
        set_manufacturing_process(revision, edit["making"])
    if "file" in edit:
        use_file(revision, **edit["file"])
    if "press" in edit:
        revision.tables = press_design(edit["press"])
        revision.set_now.add("task.crank")
    if "grip" in edit:
        apply_task_drag(revision.tables["task"], **edit["grip"])
        revision.set_now.add(f"task.{edit['grip']['grip']['key']}")
    if "drag" in edit:
        apply_curve_drag(revision.stage, edit["drag"])
        dragged = ["pivot"] if edit["drag"]["what"] == "pivot" else ["formula", "points"]
        revision.set_now.update(f"{revision.prefix}pitch.{key}" for key in ("kind", *dragged))


def _set_typed(revision: Revision, key: str, text: str) -> None:
    """Set a dotted key, or one of the main values, from the text of its field."""
    index, rest = split_stage(key)
    if index is not None:
        revision.index = index
    if key.endswith(".kind"):
        set_kind(revision, key, text)
    elif key == "task.dwell":
        start = as_table(revision.tables.get("task")).get("over", [0])[0]
        revision.set("task.over", [start, rounded(start + read_main_value("dwell", text))])
        revision.set_now.add("task.over")
    elif rest in ("size", "speed_range"):
        set_measure(revision, rest, text)
    elif rest == "distance" and not text:  # The gears stay as they are, but their distance is free to change.
        revision.set(f"{revision.prefix}module", present_module(revision, revision.index))
        revision.set_now.add(f"{revision.prefix}center_distance")
    elif rest == "bore_shape":
        set_bore_shape(revision, text)
    elif rest in ("driver.bore", "mate.bore"):
        set_typed_bore(revision, key, text)
    else:
        _set_key(revision, f"{revision.prefix}center_distance" if rest == "distance" else key, text)


def _set_key(revision: Revision, key: str, text: str) -> None:
    """Set a key of the design file from the text of its field, or remove the key if that is empty."""
    index, rest = split_stage(key)
    field = find_field(revision.tables, key)
    value = None if not text else read_text(field, text) if field else parse_value(key, text)
    revision.set_now.add(key)
    if index is not None and rest in SIZE_KEYS and value is not None:
        set_stage_size(revision, index, rest, value)
    elif index is not None and rest.removeprefix("pitch.") in DRAWING_SIZE_KEYS and value is not None:
        resize_drawing(revision, index, {rest.removeprefix("pitch."): value})
    else:
        revision.set(key, value)
    # Two tooth counts give the turns, so the newer of the two keys counts.
    if rest == "teeth" and isinstance(value, list):
        revision.stage.pop("turns", None)
    if rest == "turns" and value and isinstance(teeth := revision.stage.get("teeth"), list):
        revision.stage["teeth"] = teeth[0]


def _changed_keys(old_tables: Table, new_tables: Table) -> set[str]:
    old, new = flatten(old_tables), flatten(new_tables)
    return {key for key in old.keys() | new.keys() if old.get(key) != new.get(key)}


def _record_choices(revision: Revision, old_tables: Table) -> None:
    """Note each value of the user's that the edit has moved, and count what the edit has set as the user's."""
    old, new = flatten(old_tables), flatten(revision.tables)
    choices = revision.choices
    aside = {key for records in choices.set_aside.values() for record in records for key in record["chosen"]}
    in_view = revision.set_now - revision.not_in_view
    moved = [key for key in choices.keys if old.get(key) != new.get(key) and not is_under(key, in_view)]
    for key in moved:
        if key in old and not (old[key] == {} and any(is_under(other, [key]) for other in new)):
            revision.notes[key] = describe_move(old_tables, key, old[key], new.get(key), key in aside)
    set_now = {key for key in new if is_under(key, revision.set_now)} | (revision.set_now - choices.measures.keys())
    choices.keys = sorted({*choices.keys} - {*moved} | set_now | revision.taken_back)
