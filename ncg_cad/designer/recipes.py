"""Recipes: edits that change several design keys together, and give each of them a value to start from.

The page asks for a recipe by its name in DESIGN_RECIPES or STAGE_RECIPES, at the end of this module.
"""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ncg_cad.api.design_file.overrides import parse_value, with_overrides
from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.description.mates import MATE_KEYS
from ncg_cad.parts.body.body import Body
from ncg_cad.reading.drawings.drawing import SOLID_SUFFIXES
from ncg_cad.spec import Spec
from ncg_cad.tasks.task import TASK_KINDS, Task

from .essentials import SIZE_KEYS, resize_drawing, with_decimal_point

StageTable = dict[str, Any]
BLANK_DESIGN = """\
[[stage]]
teeth = 31
module = 2
width = 8
backlash = 0.25  # what printed teeth need
timing_marks = true
pitch = { kind = "circle" }
driver = { bore = 5 }
mate = { bore = 5 }
"""
NO_TASK = "none"  # the form's kind of task for a design that has no [task] table
# The keys of a stage that may change when it is given another kind of mate.
_MATE_DEPENDENT_KEYS = (*MATE_KEYS, "turns", "mate", "teeth", "shift", "direction", *SIZE_KEYS)


def with_kind(tables: dict[str, Any], key: str, kind: str) -> dict[str, Any]:
    """Return a copy of the tables in which a pitch curve, cutter, trace or task is of a new kind, with starting values.

    `key` is a dotted key such as "stage1.pitch.kind". A curve keeps its `file` if the new kind can read one too, since
    the kind then only says what the data means. A solved curve needs a task, and gets a slider if there is none.
    """
    if key == "task.kind":
        return _with_task(tables, kind)
    stage_name, role, _ = key.split(".")
    if kind == "solved" and "task" not in tables:
        tables = with_overrides(tables, {"task": _starting_table("task", "slider")})
    tables = with_overrides(tables, {})  # makes a deep copy
    stage = stage_tables(tables)[int(stage_name.removeprefix("stage")) - 1]
    old_table = stage.get(role)
    if kind == "existing":
        if not (isinstance(old_table, dict) and "file" in old_table):
            raise InputError(
                "an old gear must be read from a file; drop a drawing, a picture or a solid of it on the page"
            )
        _use_curve_from_file([], stage, old_table["file"], kind, keeps_size=True)
        return tables
    if isinstance(old_table, dict) and "file" in old_table and hasattr(KINDS[role].get(kind), "file"):
        return with_overrides(tables, {key: kind})
    stage[role] = _starting_table(role, kind)
    if role == "pitch":
        _ensure_size(stage)
    return tables


def _starting_table(role: str, kind: str) -> dict[str, Any]:
    """Return a new table with the starting keys of a kind. `role` is "pitch", "cutter", "trace" or "task"."""
    return {"kind": kind, **copy.deepcopy(KINDS.get(role, {}).get(kind, Spec).starting_keys)}


def _with_task(tables: dict[str, Any], kind: str) -> dict[str, Any]:
    """Return a copy of the tables with a new task of this kind, and with any keys of the load that the task needs.

    NO_TASK removes the task, and turns each solved pitch curve into a circle. A path may change the stages too.
    """
    tables = with_overrides(tables, {"task": _starting_table("task", kind)})
    if kind == NO_TASK:
        del tables["task"]
        for stage in stage_tables(tables):
            if stage.get("pitch") in ("solved", {"kind": "solved"}):
                stage["pitch"] = {"kind": "circle"}
                _ensure_size(stage)
    if kind == "path":
        return _adapt_to_path_task(tables)
    starting_load = TASK_KINDS.get(kind, Task).starting_load.items()
    return with_overrides(
        tables, {f"load.{key}": value for key, value in starting_load if key not in tables.get("load", {})}
    )


def _adapt_to_path_task(tables: dict[str, Any]) -> dict[str, Any]:
    """Put the train on a carrier, and replace a lone stage by two solved ones. Return the same tables, changed.

    The keys for the size of those two stages and for the carrier's arm are removed, since the path determines them.
    """
    stages = stage_tables(tables)
    if len(stages) == 1:
        _remove_keys(stages[0], *SIZE_KEYS, "turns", *MATE_KEYS, "phase")
        stages[0] |= {"pitch": {"kind": "solved"}, "teeth": 41}
        tables["stage"] = [stages[0], copy.deepcopy(stages[0])]
    _remove_keys(tables.setdefault("carrier", {}), "arm", "arm_angle")
    return tables


def _remove_keys(table: StageTable, *keys: str) -> None:
    for key in keys:
        table.pop(key, None)


def _bore_keys(body: object) -> dict[str, Any]:
    """Return the `bore` and `bore_shape` of a gear's table, as far as it has them. `body` may be missing."""
    return {key: body[key] for key in ("bore", "bore_shape") if isinstance(body, dict) and key in body}


def _ensure_size(stage: StageTable) -> None:
    """Give a stage a module of 2 mm if no key sets its size. A stage with `driven_by` needs none."""
    if "driven_by" not in stage and not stage.keys() & set(SIZE_KEYS):
        stage["module"] = 2


def _reset_mate(stage: StageTable) -> None:
    """Remove all that is particular to a stage's present mate, including its half of each (driver, mate) value."""
    _remove_keys(stage, *MATE_KEYS, "turns", "mate", "center_distance")
    for key in ("teeth", "shift"):
        if isinstance(stage.get(key), list):
            stage[key] = stage[key][0]
    _ensure_size(stage)


def _use_external_mate(_: list[StageTable], stage: StageTable) -> None:
    """Make the stage's mate an external gear with the same bore as the driver. A sun becomes a circle."""
    if "planets" in stage:
        stage["pitch"] = {"kind": "circle"}
    _reset_mate(stage)
    if bore := _bore_keys(stage.get("driver")):
        stage["mate"] = bore


def _use_ring_mate(stages: list[StageTable], stage: StageTable) -> None:
    """Make the stage's mate a ring, which turns once for three turns of the driver."""
    _use_external_mate(stages, stage)
    _remove_keys(stage, "mate")
    stage |= {"internal": True, "turns": "3:1"}


def _use_rack_mate(stages: list[StageTable], stage: StageTable) -> None:
    """Make the stage's mate a rack for one turn of the driver. By default the rack lies below the driver."""
    _use_external_mate(stages, stage)
    _remove_keys(stage, "mate")
    stage["rack"] = {"turns": 1}
    stage.setdefault("direction", -90)


def _use_planets(_: list[StageTable], stage: StageTable) -> None:
    """Make the stage a planetary one, with a round sun and four planets."""
    _reset_mate(stage)
    _remove_keys(stage, "shift")
    stage |= {"pitch": {"kind": "circle"}, "teeth": 30, "planets": {"teeth": 22, "count": 4}}


def _add_compound_stage(stages: list[StageTable], _: StageTable) -> None:
    """Append a round 2:1 reduction, whose driver is on the last mate's shaft.

    It copies the teeth of the last stage that has a driver. Its centre distance is therefore larger than that of a 1:1
    stage, which lets it clear that stage's shafts.
    """
    template = next(stage for stage in reversed(stages) if "driven_by" not in stage)
    copied_keys: StageTable = {
        key: template[key] for key in ("module", "diametral_pitch", "width", "backlash") if key in template
    }
    bore = _bore_keys(stages[-1].get("mate"))
    teeth = template.get("teeth") if isinstance(template.get("teeth"), int) else 30
    stages.append({"teeth": teeth, "turns": "2:1", **copied_keys, "pitch": {"kind": "circle"}})
    if bore:
        stages[-1] |= {"driver": dict(bore), "mate": dict(bore)}
    _ensure_size(stages[-1])


def _add_idler(stages: list[StageTable], _: StageTable) -> None:
    """Append a stage in which the last gear drives one more gear, in the same plane and in the same direction."""
    gear_count = sum(1 if "driven_by" in stage else 2 for stage in stages)
    mate = {"mate": bore} if (bore := _bore_keys(stages[-1].get("mate"))) else {}
    stages.append({"driven_by": f"gear{gear_count}", "direction": stages[-1].get("direction", 0), **mate})


def _remove_last_stage(stages: list[StageTable], _: StageTable) -> None:
    """Remove the last stage, unless it is the only one."""
    del stages[max(len(stages) - 1, 1) :]


def _restore_mate(_: list[StageTable], stage: StageTable, before: StageTable) -> None:
    """Give a stage back the mate that it had in `before`, which is an earlier copy of its table.

    The pitch curve stays as it is now, unless either version has planets, since choosing those replaces the curve.
    """
    keys = (*_MATE_DEPENDENT_KEYS, *(["pitch"] if "planets" in stage or "planets" in before else []))
    _remove_keys(stage, *(key for key in keys if key not in before))
    stage |= {key: before[key] for key in keys if key in before}


def _use_curve_from_file(
    _: list[StageTable], stage: StageTable, file: str, kind: str, keeps_size: bool, size: str = ""
) -> None:
    """Make a stage read its pitch curve from a dropped file, and remove the keys that would conflict with that.

    kind: the kind of pitch curve, which says what the file's data means.
    keeps_size: whether the curve sets the size of the gears. If not, the stage's module does.
    size: a length, as it was typed, to which a drawing's longer side is scaled. If it is empty, nothing is scaled.
    """
    stage["pitch"] = {"kind": kind, "file": file} | ({"fit": True} if kind == "outline" else {})
    _remove_keys(stage, "planets", "shift", "center_distance")
    if not stage.get("internal"):
        _remove_keys(stage, "turns")
    if size:
        resize_drawing(stage, _parse_length(size), None)
    if kind == "existing":
        _remove_keys(stage, "teeth", "cutter", "backlash", "driver", *SIZE_KEYS)
        if isinstance(stage.get("mate"), dict):  # the mate gets a bore that suits the old gear's
            _remove_keys(stage["mate"], "bore", "bore_shape", "flat", "keyway", "set_screw")
        if Path(file).suffix.lower() in SOLID_SUFFIXES:
            _remove_keys(stage, "width", "trace")
        return
    if kind == "outline" or not isinstance(stage.get("teeth"), int):
        stage["teeth"] = 72  # these teeth are fine enough to follow a drawing
        if "module" in stage:
            stage["module"] = 1.25
    if size:
        _adapt_to_size(stage, _parse_length(size))
    if keeps_size:
        _remove_keys(stage, *SIZE_KEYS)
    else:
        _ensure_size(stage)


def _parse_length(text: str) -> float:
    """Return a typed length, such as "80", "0,5" or "10 cm", in mm. Raise InputError unless it is a positive length."""
    return Body(width=parse_value("size", with_decimal_point(text))).width or 0.0


def _adapt_to_size(stage: StageTable, size: float) -> None:
    """Choose 36 to 72 teeth for a shape that is `size` mm across, and reduce a backlash or bore that is too large."""
    stage["teeth"] = min(max(4 * round(size / 5), 36), 72)
    if isinstance(stage.get("backlash"), float):
        stage["backlash"] = min(stage["backlash"], round_down(0.22 * size / stage["teeth"], 2))
    for body in (stage.get(role) for role in ("driver", "mate")):
        if isinstance(body, dict) and isinstance(body.get("bore"), int | float):
            body["bore"] = min(body["bore"], round_down(size / 8, 1))


def _press_design(tables: dict[str, Any], stroke: str) -> dict[str, Any]:
    """Return the tables of a new design for a press, whose gears and shafts are in proportion to the typed `stroke`.

    The ram moves at a steady speed from mid-stroke to a tenth of the stroke before its end. `tables` is not used.
    """
    crank = _parse_length(stroke) / 2
    task = {
        "kind": "slider",
        "crank": crank,
        "rod": 3.75 * crank,
        "steady": [round(fraction * crank, 3) for fraction in (1, 0.2)],
    }
    module = round_down(crank / 20, 2)
    bore = round_down(crank / 2, 2)
    stage: StageTable = {
        "teeth": 60,
        "module": module,
        "width": round(10 * module, 3),
        "backlash": round(0.04 * module, 4),
    }
    body = {"bore": bore} | ({"bore_shape": "keyed"} if 6 <= bore <= 230 else {})
    stage |= {"timing_marks": True, "pitch": {"kind": "solved"}, "driver": body, "mate": dict(body)}
    return {"task": task | {"share": 0.28}, "stage": [stage]}


def _path_from_file(tables: dict[str, Any], file: str) -> dict[str, Any]:
    """Return the tables with a task of following the path in a dropped drawing. The task keeps its smoothing."""
    return tables | {"task": {"kind": "path", "file": file, "smoothing": tables["task"].get("smoothing", 0.5)}}


# Each of these takes a design's tables and the page's arguments, and returns new tables.
DESIGN_RECIPES: dict[str, Callable[..., dict[str, Any]]] = {"press": _press_design, "path": _path_from_file}
# Each of these takes the list of all stages, the chosen stage and the page's arguments, and makes its change in place.
STAGE_RECIPES: dict[str, Callable[..., None]] = {
    "gear": _use_external_mate,
    "ring": _use_ring_mate,
    "rack": _use_rack_mate,
    "planets": _use_planets,
    "compound": _add_compound_stage,
    "idler": _add_idler,
    "remove": _remove_last_stage,
    "back": _restore_mate,
    "file": _use_curve_from_file,
}
