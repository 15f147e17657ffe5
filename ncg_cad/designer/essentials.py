"""What people know first: a size, a distance, a speed range, the shafts, the way of making. Each sets several keys."""

import re
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ncg_cad.api.design_file.overrides import parse_value
from ncg_cad.api.pair import Pair
from ncg_cad.api.train import Train
from ncg_cad.base.errors import InputError, NcgError
from ncg_cad.base.numeric import round_down
from ncg_cad.base.polylines import bounding_size
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.pitch.kinds.named import Eccentric, Oval, Spiral

from .workspace import stage_tables

Table = dict[str, Any]
SIZE_KEYS = ("module", "diametral_pitch", "center_distance")
_BACKLASH_BY_PROCESS = {
    "printed": (0.3, 0.15),
    "laser": (0.1, 0.1),
    "machined": (0.2, 0.04),
}  # mm of backlash, and modules at most
_TABLE_BY_PROCESS = {"printed": ("print", {"bore_allowance": 0.15}), "laser": ("sheet", {"kerf": 0.15})}
_SPEED_RANGE_KINDS = (
    "circle",
    "ellipse",
    "oval",
    "eccentric",
    "spiral",
)  # the kinds that have a key for their speed range


def essential_values(train: Train, tables: Table) -> list[dict[str, Any]]:
    """Per stage: what the fields show, and which of them can be set."""
    found = []
    for stage, pair in zip(stage_tables(tables), train.pairs, strict=True):
        is_own = "driven_by" not in stage
        (low, high) = pair.ratio_range
        is_plain = is_own and mate_kind(stage).has_center_distance
        is_free = is_own and not (train.task and train.task.kind == "path")
        values = {
            "size": _driver_size(pair),
            "distance": pair.center_distance if mate_kind(stage).has_center_distance else None,
            "speed_range": high / low,
            "bores": list(dict.fromkeys(gear.body.bore for gear in (pair.driver, pair.mate) if gear.body.bore)),
        }
        may_set = {
            "size": is_free,
            "distance": is_plain and is_free,
            "speed_range": is_plain and pair.pitch.kind in _SPEED_RANGE_KINDS,
        }
        found.append(values | {"module": pair.module, "may_set": may_set})
    return found


def _driver_size(pair: Pair) -> float:
    """A drawing's is that of its `size`, which for an old gear is over the teeth."""
    if isinstance(pair.pitch, Existing):
        return bounding_size(pair.pitch.drawing.loop)
    return getattr(pair.pitch, "size", None) or float(np.ptp(pair.driver.pitch_curve(), axis=0).max())


def manufacturing_process(tables: Table) -> str:
    if "sheet" in tables or "print" in tables:
        return "laser" if "sheet" in tables else "printed"
    plays = [stage.get("backlash", 0) for stage in stage_tables(tables)]
    return (
        "printed"
        if any(isinstance(play, float) and play > _BACKLASH_BY_PROCESS["machined"][0] for play in plays)
        else "machined"
    )


def with_decimal_point(text: str) -> str:
    """ "0,3" is one number, where "20, 30" is two."""
    return re.sub(r"^([-+]?\d+),(\d+)(?=\s*[a-z\"]*$)", r"\1.\2", text.strip())


def set_essential(tables: Table, stage: Table, name: str, text: str, now: list[dict[str, Any]], index: int) -> None:
    """`now` are the `figures` as they were before."""
    if name == "making":
        return _set_manufacturing_process(tables, text, [own["module"] for own in now])
    if name in ("bore", "bore_shape"):
        return _set_bores(stage, name, parse_value(name, with_decimal_point(text)))
    try:
        value = Body(width=parse_value(name, with_decimal_point(text))).width or 0.0  # which reads any length
    except InputError as error:
        raise InputError(f"{text!r} {error.cause}") from None
    if name == "speed_range":
        return _set_speed_range(stage, value)
    pitch = stage["pitch"] if isinstance(stage.get("pitch"), dict) else {}
    if name == "size" and pitch.get("kind") in ("outline", "existing"):
        return resize_drawing(stage, value, now[index]["size"] if "size" in pitch else None)
    if not now:
        raise InputError("mend the design first, so that its present size is known")
    factor = value / now[index][name]
    if pitch.get("kind") != "existing":
        pitch.pop("size", None)
    by_distance = name == "distance" or "center_distance" in stage
    size = now[index]["distance" if by_distance else "module"] * factor
    for key in SIZE_KEYS:
        stage.pop(key, None)
    stage["center_distance" if by_distance else "module"] = float(
        f"{size:.7g}" if name == "distance" else f"{size:.5g}"
    )
    return None


def resize_drawing(stage: Table, size: float, before: float | None) -> None:
    """Its lengths grow with it, if it had a size of its own `before`."""
    pitch = stage["pitch"]
    for key in pitch.keys() & {"pivot", "smoothing", "corner_radius"}:
        if before:
            pitch[key] = (np.array(pitch[key], dtype=float) * size / before).round(3).tolist()
        else:
            del pitch[key]
    pitch["size"] = size
    for key in SIZE_KEYS:
        stage.pop(key, None)


def _set_manufacturing_process(tables: Table, way: str, modules: list[float]) -> None:
    """Its table takes the place of the other way's, and keeps the stand."""
    if way == "laser" and any(
        stage.get("trace", "spur") not in ("spur", {"kind": "spur"}) for stage in stage_tables(tables)
    ):
        raise InputError("a laser cuts straight teeth only; first set Across the face to Straight (spur)")
    before: Table = {key: tables.pop(key) for key in ("print", "sheet") if key in tables}
    if way in _TABLE_BY_PROCESS:
        key, start = _TABLE_BY_PROCESS[way]
        stand = {"stand": True} if any(own.get("stand") for own in before.values()) else {}
        tables[key] = before.get(key, start | stand)
    most, share = _BACKLASH_BY_PROCESS[way]
    for k, stage in enumerate(stage_tables(tables)):
        if "driven_by" not in stage:
            stage["backlash"] = round_down(min(most, share * (modules[k] if k < len(modules) else 2)), 2)
        if way == "laser":  # which cuts right through
            stage.pop("timing_marks", None)


def _set_bores(stage: Table, key: str, value: object) -> None:
    has_shaft = {"driver": "driven_by" not in stage, "mate": mate_kind(stage).has_shaft}
    for role in filter(has_shaft.get, has_shaft):
        body = stage.setdefault(role, {})
        for other in ("flat", "keyway"):
            body.pop(other, None)
        body[key] = value
        if value in ("", "round"):
            del body[key]
        if value == "":
            body.pop("bore_shape", None)


def _set_speed_range(stage: Table, wanted: float) -> None:
    """A circle becomes an ellipse."""
    pitch = stage["pitch"] if isinstance(stage["pitch"], dict) else {"kind": stage["pitch"]}
    if wanted < 1:
        raise InputError("the fastest speed over the slowest is at least 1")
    if pitch["kind"] in ("circle", "ellipse"):
        kept = {key: pitch[key] for key in ("a", "lobes", "span") if key in pitch}
        stage["pitch"] = {"kind": "ellipse", "speed_range": wanted} | kept
        return
    key, kind, ends = {
        "oval": ("b", Oval, (0.3 * pitch.get("a", 1), pitch.get("a", 1))),
        "eccentric": ("offset", Eccentric, (1e-3, 0.8 * pitch.get("radius", 1))),
        "spiral": ("growth", Spiral, (1.03, 12)),
    }[pitch["kind"]]
    others = {name: value for name, value in pitch.items() if name != "kind"}

    def excess(value: float) -> float:
        low, high = Pair(kind(**others | {key: value}), stage.get("teeth", 60), 1, turns=stage.get("turns")).ratio_range
        return high / low - wanted

    try:
        pitch[key] = float(f"{brentq(excess, *ends, xtol=1e-4):.5g}")
    except (NcgError, ValueError):
        raise InputError(f"no {pitch['kind']} curve has a speed range of {wanted:g}; choose another curve") from None
