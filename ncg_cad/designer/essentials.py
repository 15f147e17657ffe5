"""The designer's main fields, or "essentials", for the things that a user usually knows first.

They are the overall size, the centre distance, the speed range, the bores and the manufacturing process. Each of them
may set several keys of the design file.
"""

import re
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ncg_cad.api.design_file.overrides import parse_value
from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.api.pair import Pair
from ncg_cad.api.train import Train
from ncg_cad.base.errors import InputError, NcgError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down
from ncg_cad.base.polylines import bounding_size
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.pitch.kinds.named import Eccentric, Oval, Spiral

Table = dict[str, Any]
SIZE_KEYS = ("module", "diametral_pitch", "center_distance")  # any one of these keys sets the size of a stage
# A process gets the smaller of two backlashes. The first is in mm, and the second is in modules.
_BACKLASH_BY_PROCESS = {"printed": (0.3, 0.15), "laser": (0.1, 0.1), "machined": (0.2, 0.04)}
# The name of the top-level table that a process adds to the design, and that table's starting values in mm.
_TABLE_BY_PROCESS = {"printed": ("print", {"bore_allowance": 0.15}), "laser": ("sheet", {"kerf": 0.15})}
# The kinds of pitch curve whose speed range can be set through a single key.
_SPEED_RANGE_KINDS = ("circle", "ellipse", "oval", "eccentric", "spiral")


def essential_values(train: Train, tables: Table) -> list[dict[str, Any]]:
    """Return, for each stage, the values that the main fields show, and under "may_set" which of them can be typed.

    Lengths are in mm. The "speed_range" is the mate's highest speed over its lowest. The "distance" is None for a rack
    or for planets.
    """
    entries = []
    for stage, pair in zip(stage_tables(tables), train.pairs, strict=True):
        has_driver = "driven_by" not in stage
        min_ratio, max_ratio = pair.ratio_range
        is_fixed_axis_pair = has_driver and mate_kind(stage).has_center_distance
        can_resize = has_driver and not (train.task and train.task.kind == "path")  # a path sets the gears' size
        values = {
            "size": _driver_size(pair),
            "distance": pair.center_distance if mate_kind(stage).has_center_distance else None,
            "speed_range": max_ratio / min_ratio,
            "bores": list(dict.fromkeys(gear.body.bore for gear in (pair.driver, pair.mate) if gear.body.bore)),
        }
        may_set = {
            "size": can_resize,
            "distance": is_fixed_axis_pair and can_resize,
            "speed_range": is_fixed_axis_pair and pair.pitch.kind in _SPEED_RANGE_KINDS,
        }
        entries.append(values | {"module": pair.module, "may_set": may_set})
    return entries


def _driver_size(pair: Pair) -> float:
    """Return the longer side of the bounding box of the driver's pitch curve, in mm.

    A drawing that has a `size` key gives that size instead, and an existing gear is measured over its teeth.
    """
    if isinstance(pair.pitch, Existing):
        return bounding_size(pair.pitch.drawing.loop)
    given = getattr(pair.pitch, "size", None) or getattr(pair.pitch, "length", None)
    return given or float(np.ptp(pair.driver.pitch_curve(), axis=0).max())


def manufacturing_process(tables: Table) -> str:
    """Infer how a design's gears will be made, and return "laser", "printed" or "machined".

    A [sheet] or a [print] table decides it. Without either, a large backlash is taken to mean printed gears.
    """
    if "sheet" in tables or "print" in tables:
        return "laser" if "sheet" in tables else "printed"
    backlashes = [stage.get("backlash", 0) for stage in stage_tables(tables)]
    max_machined_backlash = _BACKLASH_BY_PROCESS["machined"][0]
    has_large_backlash = any(
        isinstance(backlash, float) and backlash > max_machined_backlash for backlash in backlashes
    )
    return "printed" if has_large_backlash else "machined"


def with_decimal_point(text: str) -> str:
    """Replace a decimal comma by a point, as in "0,3" or "0,3 mm". Text such as "20, 30" is two numbers, and stays."""
    return re.sub(r"^([-+]?\d+),(\d+)(?=\s*[a-z\"]*$)", r"\1.\2", text.strip())


def set_essential(tables: Table, stage: Table, name: str, text: str, now: list[dict[str, Any]], index: int) -> None:
    """Change a design's tables in place, so that one of the main fields takes the value that the user entered.

    stage, index: the table of the chosen stage, and its index.
    name: the field, which is "making", "bore", "bore_shape", "speed_range", "size" or "distance".
    text: what was typed or chosen.
    now: the result of `essential_values` before this edit. It is empty if the design could not be solved.
    """
    if name == "making":
        return _set_manufacturing_process(tables, text, [stage_values["module"] for stage_values in now])
    if name in ("bore", "bore_shape"):
        return _set_bores(stage, name, parse_value(name, with_decimal_point(text)))
    try:
        # A Body's width serves as the parser, since it takes any positive number, with or without a unit of length.
        value = Body(width=parse_value(name, with_decimal_point(text))).width or 0.0
    except InputError as error:
        raise InputError(f"{text!r} cannot be used: {error.cause}") from None
    if name == "speed_range":
        return _set_speed_range(stage, value)
    pitch = stage["pitch"] if isinstance(stage.get("pitch"), dict) else {}
    if name == "size" and pitch.get("kind") in ("outline", "existing"):
        return resize_drawing(stage, value, now[index]["size"] if pitch.keys() & {"size", "length"} else None)
    if not now:
        raise InputError("the design cannot be scaled, because its present size is not known; correct its error first")
    # Scale the whole stage, through either its centre distance or its module.
    scale = value / now[index][name]
    if pitch.get("kind") != "existing":
        pitch.pop("size", None)
        pitch.pop("length", None)
    by_distance = name == "distance" or "center_distance" in stage
    scaled_length = now[index]["distance" if by_distance else "module"] * scale
    for key in SIZE_KEYS:
        stage.pop(key, None)
    stage["center_distance" if by_distance else "module"] = float(
        f"{scaled_length:.7g}" if name == "distance" else f"{scaled_length:.5g}"
    )
    return None


def resize_drawing(stage: Table, size: float, old_size: float | None) -> None:
    """Set the `size` or `length` of a stage's drawn pitch curve, in mm, and remove its other keys that set a size.

    The curve's pivot, smoothing and corner radius are scaled from `old_size`, or are removed if that is None.
    """
    pitch = stage["pitch"]
    for key in pitch.keys() & {"pivot", "smoothing", "corner_radius"}:
        if old_size:
            pitch[key] = (np.array(pitch[key], dtype=float) * size / old_size).round(3).tolist()
        else:
            del pitch[key]
    pitch["length" if "length" in pitch else "size"] = size
    for key in SIZE_KEYS:
        stage.pop(key, None)


def _set_manufacturing_process(tables: Table, process: str, modules: list[float]) -> None:
    """Give a design the backlash and the [print] or [sheet] table that suit a process, and remove the other table.

    A new table keeps the old one's `stand`. `modules` has each stage's module in mm; a missing one is taken as 2.
    """
    if process == "laser" and any(
        stage.get("trace", "spur") not in ("spur", {"kind": "spur"}) for stage in stage_tables(tables)
    ):
        raise InputError('a laser cuts straight teeth only; first set "Across the face" to "Straight (spur)"')
    old_tables: Table = {key: tables.pop(key) for key in ("print", "sheet") if key in tables}
    if process in _TABLE_BY_PROCESS:
        key, starting_values = _TABLE_BY_PROCESS[process]
        stand = {"stand": True} if any(table.get("stand") for table in old_tables.values()) else {}
        tables[key] = old_tables.get(key, starting_values | stand)
    max_backlash, backlash_in_modules = _BACKLASH_BY_PROCESS[process]
    for k, stage in enumerate(stage_tables(tables)):
        if "driven_by" not in stage:
            module = modules[k] if k < len(modules) else 2
            stage["backlash"] = round_down(min(max_backlash, backlash_in_modules * module), 2)


def _set_bores(stage: Table, key: str, value: object) -> None:
    """Set "bore" or "bore_shape" on each of a stage's gears that sits on a shaft. An empty value removes the bore.

    Any `flat` or `keyway` is removed, since its dimensions belonged to the old bore.
    """
    has_shaft = {"driver": "driven_by" not in stage, "mate": mate_kind(stage).has_shaft}
    for role in ("driver", "mate"):
        if not has_shaft[role]:
            continue
        body = stage.setdefault(role, {})
        for stale_key in ("flat", "keyway"):
            body.pop(stale_key, None)
        body[key] = value
        if value in ("", "round"):
            del body[key]
        if value == "":
            body.pop("bore_shape", None)


def _set_speed_range(stage: Table, speed_range: float) -> None:
    """Reshape a stage's pitch curve so that the mate's highest speed is `speed_range` times its lowest.

    An ellipse has a key for this, and a circle becomes an ellipse. For an oval, an eccentric circle or a spiral, the
    key that sets the shape is solved by Brent's method.
    """
    pitch = stage["pitch"] if isinstance(stage["pitch"], dict) else {"kind": stage["pitch"]}
    if speed_range < 1:
        raise InputError("the speed range is the fastest speed over the slowest; it must be at least 1")
    if pitch["kind"] in ("circle", "ellipse"):
        kept_keys = {key: pitch[key] for key in ("a", "lobes", "span") if key in pitch}
        stage["pitch"] = {"kind": "ellipse", "speed_range": speed_range} | kept_keys
        return
    shape_key, curve_class, bracket = {
        "oval": ("b", Oval, (0.3 * pitch.get("a", 1), pitch.get("a", 1))),
        "eccentric": ("offset", Eccentric, (1e-3, 0.8 * pitch.get("radius", 1))),
        "spiral": ("growth", Spiral, (1.03, 12)),
    }[pitch["kind"]]
    arguments = {name: value for name, value in pitch.items() if name != "kind"}

    def residual(value: float) -> float:
        curve = curve_class(**arguments | {shape_key: value})
        min_ratio, max_ratio = Pair(curve, stage.get("teeth", 60), module=1, turns=stage.get("turns")).ratio_range
        return max_ratio / min_ratio - speed_range

    try:
        pitch[shape_key] = float(f"{brentq(residual, *bracket, xtol=1e-4):.5g}")
    except (NcgError, ValueError):
        raise InputError(
            f"no {pitch['kind']} curve has a speed range of {format_number(speed_range, 6)}; "
            "choose another range or another curve"
        ) from None
