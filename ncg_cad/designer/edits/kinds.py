"""The change of a pitch curve, a cutter, a trace or a task to another kind. Each kind's values wait for its return."""

import copy

from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.base.errors import InputError
from ncg_cad.mechanism.description.load import LOAD_KEYS
from ncg_cad.mechanism.description.mates import MATE_KEYS
from ncg_cad.mechanism.description.stage import SIZE_KEYS
from ncg_cad.spec import Spec
from ncg_cad.tasks.task import TASK_KINDS, Task

from .dropped_files import use_as_curve
from .keys import Table, as_table, split_stage
from .revision import Revision
from .stage_size import DRAWING_SIZE_KEYS, ensure_size

_STARTING_TEETH = 31
NO_TASK = "none"  # the form's kind of task for a design that has no [task] table


def set_kind(revision: Revision, key: str, kind: str) -> None:
    """Set a dotted key such as "stage1.pitch.kind", and give the new kind its earlier values or its starting ones.

    A curve keeps its `file` if the new kind can read one too, since the kind then only says what the data means. A
    solved curve needs a task, and gets a slider if there is none.
    """
    index, rest = split_stage(key)
    role = rest.removesuffix(".kind")
    revision.set_now.add(key)
    if index is None:
        return _set_task(revision, kind)
    revision.index = index
    old_table = as_table(revision.stage.get(role))
    if "existing" in (kind, old_table.get("kind")) and "file" in old_table and kind in ("existing", "outline"):
        size = {name: old_table[name] for name in DRAWING_SIZE_KEYS if name in old_table}
        use_as_curve(revision, old_table["file"], kind)
        return revision.stage["pitch"].update(size)
    if kind == "existing":
        raise InputError("an old gear must be read from a file; drop a drawing, a picture or a solid of it on the page")
    if kind == "solved" and "task" not in revision.tables:
        _set_task(revision, "slider")
    if "file" in old_table and hasattr(KINDS[role].get(kind), "file"):
        return revision.set(key, kind)
    _swap(revision, revision.prefix, role, old_table, kind)
    if role == "pitch":
        revision.take_back("drawn teeth", revision.prefix)
        if old_table.get("kind") == "existing":
            revision.stage.setdefault("teeth", _STARTING_TEETH)
        if not revision.stage["pitch"].keys() & DRAWING_SIZE_KEYS:
            ensure_size(revision.stage)
    return None


def _swap(revision: Revision, prefix: str, role: str, old_table: Table, kind: str) -> None:
    """Set aside a pitch curve, cutter, trace or task, and put one of another kind in its place."""
    revision.choices.set_aside.pop(f"{prefix}{role} {old_table.get('kind')}", None)
    revision.put_aside(f"{role} {old_table.get('kind')}", prefix, {role: None})
    if kind != NO_TASK and not revision.take_back(f"{role} {kind}", prefix):
        revision.set(prefix + role, {"kind": kind, **copy.deepcopy(KINDS[role].get(kind, Spec).starting_keys)})
    if prefix:
        revision.set(prefix + role, as_table(revision.stage[role]))


def _set_task(revision: Revision, kind: str) -> None:
    """Give the design a task of this kind, with any load that the task needs.

    NO_TASK removes the task, and turns each solved pitch curve into a circle. A path may change the stages too.
    """
    _swap(revision, "", "task", as_table(revision.tables.get("task")), kind)
    if kind == NO_TASK:
        for stage in revision.stages:
            if as_table(stage.get("pitch")).get("kind") == "solved":
                stage["pitch"] = {"kind": "circle"}
                ensure_size(stage)
    if kind == "path":
        _adapt_to_path_task(revision)
    if not as_table(revision.tables.get("load")).keys() & LOAD_KEYS:
        for key, value in TASK_KINDS.get(kind, Task).starting_load.items():
            revision.set(f"load.{key}", value)


def _adapt_to_path_task(revision: Revision) -> None:
    """Put the train on a carrier, and replace a lone stage by two solved ones.

    The keys for the size of those two stages and for the carrier's arm are removed, since the path determines them.
    """
    if len(revision.stages) == 1:
        revision.offer("stage1.teeth", 41)
        dropped = (*SIZE_KEYS, *MATE_KEYS, "turns", "phase")
        stage = {key: value for key, value in revision.stages[0].items() if key not in dropped}
        stage["pitch"] = {"kind": "solved"}
        revision.tables["stage"] = [stage, copy.deepcopy(stage)]
    revision.tables.setdefault("carrier", {})
    for key in ("arm", "arm_angle"):
        revision.set(f"carrier.{key}", None)
