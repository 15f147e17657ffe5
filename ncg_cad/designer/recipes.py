"""Changes of several keys that belong together, each with values to start from."""

import copy
from collections.abc import Callable
from typing import Any

from ncg_cad.api.design_file.overrides import parse_value, with_overrides
from ncg_cad.api.design_file.schema import KINDS
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.description.mates import MATE_KEYS
from ncg_cad.parts.body.body import Body
from ncg_cad.spec import Spec
from ncg_cad.tasks.task import TASK_KINDS, Task

from .essentials import SIZE_KEYS, resize_drawing, with_decimal_point
from .workspace import stage_tables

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
NO_TASK = "none"
_MATE_DEPENDENT_KEYS = (*MATE_KEYS, "turns", "mate", "teeth", "shift", "direction", *SIZE_KEYS)


def with_kind(tables: dict[str, Any], key: str, kind: str) -> dict[str, Any]:
    """`key` is such as "stage1.pitch.kind". A table or a drawing stays, as the kind says only what it means."""
    if key == "task.kind":
        return _with_task(tables, kind)
    place, role, _ = key.split(".")
    if kind == "solved" and "task" not in tables:
        tables = with_overrides(tables, {"task": _starting_table("task", "slider")})
    stage = stage_tables(tables := with_overrides(tables, {}))[int(place.removeprefix("stage")) - 1]
    before = stage.get(role)
    if kind == "existing":
        if not (isinstance(before, dict) and "file" in before):
            raise InputError("drop a drawing, a picture or a solid of the gear on the page")
        _use_curve_from_file([], stage, before["file"], kind, keeps_size=True)
        return tables
    if isinstance(before, dict) and "file" in before and hasattr(KINDS[role].get(kind), "file"):
        return with_overrides(tables, {key: kind})
    stage[role] = _starting_table(role, kind)
    if role == "pitch":
        _ensure_size(stage)
    return tables


def _starting_table(role: str, kind: str) -> dict[str, Any]:
    return {"kind": kind, **copy.deepcopy(KINDS.get(role, {}).get(kind, Spec).starting_keys)}


def _with_task(tables: dict[str, Any], kind: str) -> dict[str, Any]:
    """The stages stay as they are, but that none is solved where there is no task."""
    tables = with_overrides(tables, {"task": _starting_table("task", kind)})
    if kind == NO_TASK:
        del tables["task"]
        for stage in (stage for stage in stage_tables(tables) if stage.get("pitch") in ("solved", {"kind": "solved"})):
            stage["pitch"] = {"kind": "circle"}
            _ensure_size(stage)
    if kind == "path":
        return _adapt_to_path_task(tables)
    needed = TASK_KINDS.get(kind, Task).starting_load.items()
    return with_overrides(tables, {f"load.{key}": value for key, value in needed if key not in tables.get("load", {})})


def _adapt_to_path_task(tables: dict[str, Any]) -> dict[str, Any]:
    """A lone stage becomes two solved ones. The path sets their size, and the arm."""
    stages = stage_tables(tables)
    if len(stages) == 1:
        _remove_keys(stages[0], *SIZE_KEYS, "turns", *MATE_KEYS, "phase")
        stages[0] |= {"pitch": {"kind": "solved"}, "teeth": 41}
        tables["stage"] = [stages[0], copy.deepcopy(stages[0])]
    _remove_keys(tables.setdefault("carrier", {}), "arm", "arm_angle")
    return tables


def _remove_keys(stage: StageTable, *keys: str) -> None:
    for key in keys:
        stage.pop(key, None)


def _bore_keys(body: object) -> dict[str, Any]:
    return {key: body[key] for key in ("bore", "bore_shape") if isinstance(body, dict) and key in body}


def _ensure_size(stage: StageTable) -> None:
    if "driven_by" not in stage and not stage.keys() & set(SIZE_KEYS):
        stage["module"] = 2


def _reset_mate(stage: StageTable) -> None:
    """Takes away all that is particular to one kind of mate."""
    _remove_keys(stage, *MATE_KEYS, "turns", "mate", "center_distance")
    for key in ("teeth", "shift"):
        if isinstance(stage.get(key), list):
            stage[key] = stage[key][0]
    _ensure_size(stage)


def _use_external_mate(_: list[StageTable], stage: StageTable) -> None:
    if "planets" in stage:
        stage["pitch"] = {"kind": "circle"}
    _reset_mate(stage)
    if bore := _bore_keys(stage.get("driver")):
        stage["mate"] = bore


def _use_ring_mate(stages: list[StageTable], stage: StageTable) -> None:
    _use_external_mate(stages, stage)
    _remove_keys(stage, "mate")
    stage |= {"internal": True, "turns": "3:1"}


def _use_rack_mate(stages: list[StageTable], stage: StageTable) -> None:
    _use_external_mate(stages, stage)
    _remove_keys(stage, "mate")
    stage |= {"rack": {"turns": 1}} | ({} if "direction" in stage else {"direction": -90})


def _use_planets(_: list[StageTable], stage: StageTable) -> None:
    _reset_mate(stage)
    _remove_keys(stage, "shift")
    stage |= {"pitch": {"kind": "circle"}, "teeth": 30, "planets": {"teeth": 22, "count": 4}}


def _add_compound_stage(stages: list[StageTable], _: StageTable) -> None:
    """A reduction on the last mate's shaft, like the stage before it but larger, so that it clears that one's
    shafts.
    """
    lead = next(stage for stage in reversed(stages) if "driven_by" not in stage)
    alike: StageTable = {key: lead[key] for key in ("module", "diametral_pitch", "width", "backlash") if key in lead}
    bore = _bore_keys(stages[-1].get("mate"))
    teeth = lead.get("teeth") if isinstance(lead.get("teeth"), int) else 30
    stages.append({"teeth": teeth, "turns": "2:1", **alike, "pitch": {"kind": "circle"}})
    stages[-1] |= {"driver": dict(bore), "mate": dict(bore)} if bore else {}
    _ensure_size(stages[-1])


def _add_idler(stages: list[StageTable], _: StageTable) -> None:
    last = sum(1 if "driven_by" in stage else 2 for stage in stages)
    mate = {"mate": bore} if (bore := _bore_keys(stages[-1].get("mate"))) else {}
    stages.append({"driven_by": f"gear{last}", "direction": stages[-1].get("direction", 0), **mate})


def _remove_last_stage(stages: list[StageTable], _: StageTable) -> None:
    del stages[max(len(stages) - 1, 1) :]


def _restore_mate(_: list[StageTable], stage: StageTable, before: StageTable) -> None:
    """To the mate that it had `before`. The shape stays as it is now, unless planets have taken its place."""
    keys = (*_MATE_DEPENDENT_KEYS, *(["pitch"] if "planets" in stage or "planets" in before else []))
    _remove_keys(stage, *(key for key in keys if key not in before))
    stage |= {key: before[key] for key in keys if key in before}


def _use_curve_from_file(
    _: list[StageTable], stage: StageTable, file: str, kind: str, keeps_size: bool, size: str = ""
) -> None:
    stage["pitch"] = {"kind": kind, "file": file} | ({"fit": True} if kind == "outline" else {})
    _remove_keys(stage, "planets", "shift", "center_distance", *(() if stage.get("internal") else ("turns",)))
    if size:
        resize_drawing(stage, _parse_length(size), None)
    if kind == "existing":
        return _remove_keys(stage, "teeth", "cutter", "backlash", "driver", *SIZE_KEYS)
    if kind == "outline" or not isinstance(stage.get("teeth"), int):
        stage["teeth"] = 72  # fine enough to follow a drawing
        stage |= {"module": 1.25} if "module" in stage else {}
    if size:
        _adapt_to_size(stage, _parse_length(size))
    return _remove_keys(stage, *SIZE_KEYS) if keeps_size else _ensure_size(stage)


def _parse_length(text: str) -> float:
    return Body(width=parse_value("size", with_decimal_point(text))).width or 0.0


def _adapt_to_size(stage: StageTable, size: float) -> None:
    """A small shape gets fewer teeth, less play and smaller bores."""
    stage["teeth"] = min(max(4 * round(size / 5), 36), 72)
    if isinstance(stage.get("backlash"), float):
        stage["backlash"] = min(stage["backlash"], round_down(0.22 * size / stage["teeth"], 2))
    for body in (stage.get(role) for role in ("driver", "mate")):
        if isinstance(body, dict) and isinstance(body.get("bore"), int | float):
            body["bore"] = min(body["bore"], round_down(size / 8, 1))


def _press_design(tables: dict[str, Any], stroke: str) -> dict[str, Any]:
    """Steady through the lower half of its stroke, with gears and shafts in proportion."""
    crank = _parse_length(stroke) / 2
    task = {
        "kind": "slider",
        "crank": crank,
        "rod": 3.75 * crank,
        "steady": [round(share * crank, 3) for share in (1, 0.2)],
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
    return tables | {"task": {"kind": "path", "file": file, "smoothing": tables["task"].get("smoothing", 0.5)}}


DESIGN_RECIPES: dict[str, Callable[..., dict[str, Any]]] = {
    "press": _press_design,
    "path": _path_from_file,
}  # of the whole design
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
