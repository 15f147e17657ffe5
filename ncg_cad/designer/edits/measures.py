"""The page's main values that are measured on the gears, and the holding of those that the user has typed.

No key of a design file gives a gear's overall size, and only an ellipse has one for the speed range. So a typed size or
range is remembered among the `Choices`. After each edit the gears are measured, and are scaled or reshaped to it again.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.api.jobs import train_job
from ncg_cad.api.pair import Pair
from ncg_cad.api.train import Train
from ncg_cad.base.errors import InputError, NcgError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.polylines import bounding_size
from ncg_cad.mechanism.description.mates import mate_kind
from ncg_cad.mechanism.description.stage import SIZE_KEYS, Stage
from ncg_cad.pitch.kinds.existing import Existing
from ncg_cad.pitch.kinds.named import Eccentric, Oval, Spiral

from .keys import Table, as_table, is_under, split_stage
from .revision import Revision
from .stage_size import DRAWING_SIZE_KEYS, resize_drawing, rounded, scale_stage
from .typed_text import read_main_value
from .wording import describe_move

# For each kind of pitch curve whose speed range can be set, the keys that set its shape.
_SHAPE_KEYS = {
    "circle": (),
    "ellipse": ("eccentricity", "b", "speed_range"),
    "oval": ("b",),
    "eccentric": ("offset",),
    "spiral": ("growth",),
}
_CURVE_SIZE_KEYS = tuple(f"pitch.{key}" for key in (*DRAWING_SIZE_KEYS, "a", "radius"))
# A change to these keys or tables, in a stage or at the top level, cannot change a pitch curve.
_KEYS_WITHOUT_SHAPE = ("driver", "mate", "width", "timing_marks", "print", "sheet", "material", "name", "revision")
_TOLERANCE = 2e-4  # the relative error within which a typed value counts as held
_MAX_ADJUSTMENTS = 3  # A curve that is fitted to a drawing does not scale exactly, so one may not be enough.


def measured_values(train: Train, tables: Table) -> list[dict[str, Any]]:
    """Return, for each stage, the values that the main fields show, and under "may_set" which of them can be typed.

    Lengths are in mm. The "speed_range" is the mate's highest speed over its lowest. The "distance" is None for a rack
    or for planets.
    """
    entries = []
    solved_stages = train_job(train).mechanism.stages
    for stage, pair, solved in zip(stage_tables(tables), train.pairs, solved_stages, strict=True):
        has_driver, has_distance = "driven_by" not in stage, mate_kind(stage).has_center_distance
        min_ratio, max_ratio = pair.ratio_range
        can_resize = has_driver and not (train.task and train.task.kind == "path")  # A path sets the gears' size.
        entries.append(
            {
                "size": _driver_size(pair, solved.tooling.stage),
                "distance": pair.center_distance if has_distance else None,
                "speed_range": max_ratio / min_ratio,
                "bores": {"driver": pair.driver.body.bore, "mate": pair.mate.body.bore},
                "module": pair.module,
                "may_set": {
                    "size": can_resize,
                    "distance": can_resize and has_distance,
                    "speed_range": has_driver and has_distance and pair.pitch.kind in _SHAPE_KEYS,
                },
            }
        )
    return entries


def _driver_size(pair: Pair, description: Stage) -> float:
    """Return the longer side of the box round the driver's tip curve, which runs over the tips of its teeth, in mm."""
    if isinstance(pair.pitch, Existing):
        return bounding_size(pair.pitch.drawing.loop)
    tooth_height = pair.module * (getattr(description.cutter, "addendum", 1.0) + description.shifts[0])
    return float(np.ptp(pair.driver.pitch_curve(), axis=0).max()) + 2 * tooth_height


def set_measure(revision: Revision, name: str, text: str) -> None:
    """Have the chosen stage keep to a typed "size" or "speed_range". An empty text sets it free again."""
    key = revision.prefix + name
    if not text.strip():
        revision.choices.measures.pop(key, None)
        return
    value = read_main_value(name, text)
    pitch = as_table(revision.stage.get("pitch"))
    if name == "size" and pitch.get("kind") == "existing":  # Its `size` is measured over the teeth too.
        resize_drawing(revision, revision.index, {"size": rounded(value)})
        revision.set_now.add(f"{revision.prefix}pitch.size")
        return
    revision.choices.measures[key] = value
    revision.set_now.add(key)
    # These first steps need no measurement, and so also lead out of a design that cannot be solved.
    if name == "speed_range" and pitch.get("kind") in _SHAPE_KEYS:
        _set_speed_range(revision.stage, value)
    if name == "size" and pitch.keys() & DRAWING_SIZE_KEYS and _measure(revision) is None:
        resize_drawing(revision, revision.index, {"size": rounded(value)})


def may_change_shape(changed_keys: Iterable[str]) -> bool:
    """Return whether a change to these dotted keys can change a pitch curve or its size."""
    return any(not is_under(split_stage(key)[1], _KEYS_WITHOUT_SHAPE) for key in changed_keys)


def hold_measures(revision: Revision, may_adjust: bool = True) -> None:
    """Scale and reshape the stages to the sizes and speed ranges that were typed.

    One that cannot be held, or only by moving a key that the user has set since, is given up with a note. While the
    design cannot be solved, they all wait.
    """
    measures = revision.choices.measures
    stage_values = _measure(revision) if measures else None
    # A new shape changes the size, but a new size does not change the speed range.
    for key in sorted(measures, key=lambda key: key.endswith("size")):
        index, name = split_stage(key)
        if stage_values is None or index is None or index >= len(stage_values):
            continue
        trial = revision.copy()
        trial_values: list[dict[str, Any]] | None = stage_values
        for _ in range(_MAX_ADJUSTMENTS):
            if trial_values is None or _is_held(trial_values[index][name], measures[key]):
                break
            if not (may_adjust and _adjust(trial, index, name, trial_values[index])):
                break
            trial_values = _measure(trial)
        is_held = trial_values is None or _is_held(trial_values[index][name], measures[key])
        if is_held or key in revision.set_now:
            revision.tables, stage_values = trial.tables, trial_values
        if stage_values and not is_held:
            nearest = rounded(stage_values[index][name], 5)
            revision.notes[key] = describe_move(revision.tables, key, measures.pop(key), nearest)


def _is_held(measured: float, typed: float) -> bool:
    return math.isclose(measured, typed, rel_tol=_TOLERANCE)


def _measure(revision: Revision) -> list[dict[str, Any]] | None:
    """Return the `measured_values` of the design as it is now, or None if it cannot be solved.

    A bore or a backlash that is too large for the gears does not keep them from being measured.
    """
    bare = revision.copy()
    for stage in stage_tables(bare.tables):
        for key in ("driver", "mate", "backlash"):
            stage.pop(key, None)
    for version in (revision, bare):
        with suppress(NcgError):
            return measured_values(version.solve(), version.tables)
    return None


def _adjust(revision: Revision, index: int, name: str, values: dict[str, Any]) -> bool:
    """Move a stage towards its typed size or speed range, from its measured `values`. Return whether it may move."""
    prefix, stage = f"stage{index + 1}.", revision.stages[index]
    kind, wanted = as_table(stage.get("pitch")).get("kind"), revision.choices.measures[prefix + name]
    is_typed_now = prefix + name in revision.set_now
    if not values["may_set"][name] or kind == "existing":
        return False
    if name == "size":
        if not is_typed_now and any(revision.holds(prefix + key) for key in (*SIZE_KEYS, *_CURVE_SIZE_KEYS)):
            return False
        scale_stage(revision, index, wanted / values["size"], values["module"])
        return True
    if (
        kind == "circle"
        or is_typed_now
        or any(revision.holds(f"{prefix}pitch.{key}") for key in _SHAPE_KEYS[str(kind)])
    ):
        return False
    try:
        _set_speed_range(stage, wanted)
    except InputError:
        return False
    return True


def _set_speed_range(stage: Table, speed_range: float) -> None:
    """Reshape a stage's pitch curve so that the mate's highest speed is `speed_range` times its lowest.

    An ellipse has a key for this, and a circle becomes an ellipse. For an oval, an eccentric circle or a spiral, the
    key that sets the shape is solved by Brent's method.
    """
    pitch = as_table(stage["pitch"])
    if pitch["kind"] in ("circle", "ellipse"):
        kept_keys = {key: pitch[key] for key in ("a", "lobes", "span") if key in pitch}
        kept_keys |= {"a": pitch["radius"]} if "radius" in pitch else {}
        stage["pitch"] = {"kind": "ellipse", "speed_range": rounded(speed_range, 9)} | kept_keys
        return
    (shape_key,) = _SHAPE_KEYS[pitch["kind"]]
    curve_class = {"oval": Oval, "eccentric": Eccentric, "spiral": Spiral}[pitch["kind"]]
    arguments = {name: value for name, value in pitch.items() if name != "kind"}

    def residual(value: float) -> float:
        curve = curve_class(**arguments | {shape_key: value})
        pair = Pair(
            curve, stage.get("teeth", 60), module=1, turns=stage.get("turns"), internal=bool(stage.get("internal"))
        )
        return pair.ratio_range[1] / pair.ratio_range[0] - speed_range

    try:
        curve = curve_class(**arguments)
        length = curve.a if isinstance(curve, Oval) else curve.radius if isinstance(curve, Eccentric) else 1
        low, high = {"oval": (0.3, 1), "eccentric": (1e-4, 0.8), "spiral": (1.03, 12)}[pitch["kind"]]
        pitch[shape_key] = rounded(brentq(residual, low * length, high * length, xtol=1e-6 * length))
    except (ValueError, TypeError):
        raise InputError(
            f"no {pitch['kind']} curve has a speed range of {format_number(speed_range, 6)}; "
            "choose another range or another curve"
        ) from None
