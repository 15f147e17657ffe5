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

from .essentials import SIZES, resize_drawing, with_decimal_point
from .workspace import stages_of

Stage = dict[str, Any]
BLANK = """\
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
_OF_A_MATE = (*MATE_KEYS, "turns", "mate", "teeth", "shift", "direction", *SIZES)


def with_kind(tables: dict[str, Any], key: str, kind: str) -> dict[str, Any]:
    """`key` is such as "stage1.pitch.kind". A table or a drawing stays, as the kind says only what it means."""
    if key == "task.kind":
        return _with_task(tables, kind)
    place, role, _ = key.split(".")
    if kind == "solved" and "task" not in tables:
        tables = with_overrides(tables, {"task": _starting_table("task", "slider")})
    stage = stages_of(tables := with_overrides(tables, {}))[int(place.removeprefix("stage")) - 1]
    before = stage.get(role)
    if kind == "existing":
        if not (isinstance(before, dict) and "file" in before):
            raise InputError("drop a drawing, a picture or a solid of the gear on the page")
        _from_file([], stage, before["file"], kind, keeps_size=True)
        return tables
    if isinstance(before, dict) and "file" in before and hasattr(KINDS[role].get(kind), "file"):
        return with_overrides(tables, {key: kind})
    stage[role] = _starting_table(role, kind)
    if role == "pitch":
        _give_size(stage)
    return tables


def _starting_table(role: str, kind: str) -> dict[str, Any]:
    return {"kind": kind, **copy.deepcopy(KINDS.get(role, {}).get(kind, Spec).starting_keys)}


def _with_task(tables: dict[str, Any], kind: str) -> dict[str, Any]:
    """The stages stay as they are, but that none is solved where there is no task."""
    tables = with_overrides(tables, {"task": _starting_table("task", kind)})
    if kind == NO_TASK:
        del tables["task"]
        for stage in (stage for stage in stages_of(tables) if stage.get("pitch") in ("solved", {"kind": "solved"})):
            stage["pitch"] = {"kind": "circle"}
            _give_size(stage)
    if kind == "path":
        return _for_path(tables)
    needed = TASK_KINDS.get(kind, Task).starting_load.items()
    return with_overrides(tables, {f"load.{key}": value for key, value in needed if key not in tables.get("load", {})})


def _for_path(tables: dict[str, Any]) -> dict[str, Any]:
    """A lone stage becomes two solved ones. The path sets their size, and the arm."""
    stages = stages_of(tables)
    if len(stages) == 1:
        _drop(stages[0], *SIZES, "turns", *MATE_KEYS, "phase")
        stages[0] |= {"pitch": {"kind": "solved"}, "teeth": 41}
        tables["stage"] = [stages[0], copy.deepcopy(stages[0])]
    _drop(tables.setdefault("carrier", {}), "arm", "arm_angle")
    return tables


def _drop(stage: Stage, *keys: str) -> None:
    for key in keys:
        stage.pop(key, None)


def _bore_of(body: object) -> dict[str, Any]:
    return {key: body[key] for key in ("bore", "bore_shape") if isinstance(body, dict) and key in body}


def _give_size(stage: Stage) -> None:
    if "driven_by" not in stage and not stage.keys() & set(SIZES):
        stage["module"] = 2


def _plain_mate(stage: Stage) -> None:
    """Takes away all that is particular to one kind of mate."""
    _drop(stage, *MATE_KEYS, "turns", "mate", "center_distance")
    for key in ("teeth", "shift"):
        if isinstance(stage.get(key), list):
            stage[key] = stage[key][0]
    _give_size(stage)


def _gear(_: list[Stage], stage: Stage) -> None:
    if "planets" in stage:
        stage["pitch"] = {"kind": "circle"}
    _plain_mate(stage)
    if bore := _bore_of(stage.get("driver")):
        stage["mate"] = bore


def _ring(stages: list[Stage], stage: Stage) -> None:
    _gear(stages, stage)
    _drop(stage, "mate")
    stage |= {"internal": True, "turns": "3:1"}


def _rack(stages: list[Stage], stage: Stage) -> None:
    _gear(stages, stage)
    _drop(stage, "mate")
    stage |= {"rack": {"turns": 1}} | ({} if "direction" in stage else {"direction": -90})


def _planets(_: list[Stage], stage: Stage) -> None:
    _plain_mate(stage)
    _drop(stage, "shift")
    stage |= {"pitch": {"kind": "circle"}, "teeth": 30, "planets": {"teeth": 22, "count": 4}}


def _compound(stages: list[Stage], _: Stage) -> None:
    """A reduction on the last mate's shaft, like the stage before it but larger, so that it clears that one's
    shafts.
    """
    lead = next(stage for stage in reversed(stages) if "driven_by" not in stage)
    alike: Stage = {key: lead[key] for key in ("module", "diametral_pitch", "width", "backlash") if key in lead}
    bore = _bore_of(stages[-1].get("mate"))
    teeth = lead.get("teeth") if isinstance(lead.get("teeth"), int) else 30
    stages.append({"teeth": teeth, "turns": "2:1", **alike, "pitch": {"kind": "circle"}})
    stages[-1] |= {"driver": dict(bore), "mate": dict(bore)} if bore else {}
    _give_size(stages[-1])


def _idler(stages: list[Stage], _: Stage) -> None:
    last = sum(1 if "driven_by" in stage else 2 for stage in stages)
    mate = {"mate": bore} if (bore := _bore_of(stages[-1].get("mate"))) else {}
    stages.append({"driven_by": f"gear{last}", "direction": stages[-1].get("direction", 0), **mate})


def _remove_last(stages: list[Stage], _: Stage) -> None:
    del stages[max(len(stages) - 1, 1) :]


def _back(_: list[Stage], stage: Stage, before: Stage) -> None:
    """To the mate that it had `before`. The shape stays as it is now, unless planets have taken its place."""
    keys = (*_OF_A_MATE, *(["pitch"] if "planets" in stage or "planets" in before else []))
    _drop(stage, *(key for key in keys if key not in before))
    stage |= {key: before[key] for key in keys if key in before}


def _from_file(_: list[Stage], stage: Stage, file: str, kind: str, keeps_size: bool, size: str = "") -> None:
    stage["pitch"] = {"kind": kind, "file": file} | ({"fit": True} if kind == "outline" else {})
    _drop(stage, "planets", "shift", "center_distance", *(() if stage.get("internal") else ("turns",)))
    if size:
        resize_drawing(stage, _length(size), None)
    if kind == "existing":
        return _drop(stage, "teeth", "cutter", "backlash", "driver", *SIZES)
    if kind == "outline" or not isinstance(stage.get("teeth"), int):
        stage["teeth"] = 72  # fine enough to follow a drawing
        stage |= {"module": 1.25} if "module" in stage else {}
    if size:
        _to_suit(stage, _length(size))
    return _drop(stage, *SIZES) if keeps_size else _give_size(stage)


def _length(text: str) -> float:
    return Body(width=parse_value("size", with_decimal_point(text))).width or 0.0


def _to_suit(stage: Stage, size: float) -> None:
    """A small shape gets fewer teeth, less play and smaller bores."""
    stage["teeth"] = min(max(4 * round(size / 5), 36), 72)
    if isinstance(stage.get("backlash"), float):
        stage["backlash"] = min(stage["backlash"], round_down(0.22 * size / stage["teeth"], 2))
    for body in (stage.get(role) for role in ("driver", "mate")):
        if isinstance(body, dict) and isinstance(body.get("bore"), int | float):
            body["bore"] = min(body["bore"], round_down(size / 8, 1))


def _press(tables: dict[str, Any], stroke: str) -> dict[str, Any]:
    """Steady through the lower half of its stroke, with gears and shafts in proportion."""
    crank = _length(stroke) / 2
    task = {
        "kind": "slider",
        "crank": crank,
        "rod": 3.75 * crank,
        "steady": [round(share * crank, 3) for share in (1, 0.2)],
    }
    module, bore = round_down(crank / 20, 2), round_down(crank / 2, 2)
    stage: Stage = {"teeth": 60, "module": module, "width": round(10 * module, 3), "backlash": round(0.04 * module, 4)}
    body = {"bore": bore} | ({"bore_shape": "keyed"} if 6 <= bore <= 230 else {})
    stage |= {"timing_marks": True, "pitch": {"kind": "solved"}, "driver": body, "mate": dict(body)}
    return {"task": task | {"share": 0.28}, "stage": [stage]}


def _path_from_file(tables: dict[str, Any], file: str) -> dict[str, Any]:
    return tables | {"task": {"kind": "path", "file": file, "smoothing": tables["task"].get("smoothing", 0.5)}}


MACHINES: dict[str, Callable[..., dict[str, Any]]] = {"press": _press, "path": _path_from_file}  # of the whole design
RECIPES: dict[str, Callable[..., None]] = {
    "gear": _gear,
    "ring": _ring,
    "rack": _rack,
    "planets": _planets,
    "compound": _compound,
    "idler": _idler,
    "remove": _remove_last,
    "back": _back,
    "file": _from_file,
}
