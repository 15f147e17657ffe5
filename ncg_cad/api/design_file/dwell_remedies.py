"""Remedies for a law of motion that stands still or reverses, which no pair on fixed shafts can follow.

The remedy makes the same law the task of a two-stage train on a carrier. A solved stage is followed by a round one,
which brings the output back in line with the input. That output turns at the speed of the stages less the speed of the
carrier, so the round stage must make one more turn than the law does.
"""

from fractions import Fraction
from pathlib import Path
from typing import Any

from ncg_cad.base.advice import Changes
from ncg_cad.base.numeric import TAU, round_up
from ncg_cad.mechanism.description.stage import INCH
from ncg_cad.pitch.kinds.speeds import Speed
from ncg_cad.tasks.follow import CURVE_ONLY_KEYS

from .schema import read_spec_by_kind

_MAX_POINT_ROWS = 40  # a law with more `points` is too long to be written out in advice
_MIN_ROUND_GEAR_TEETH = 30  # on the smaller round gear
_SOLVED_TOOTH_COUNTS = (48, 72)  # tried on the solved gears if the stage's own count does not run


def carrier_remedies(tables: dict[str, Any], folder: Path) -> list[Changes]:
    """Return changes that put a design's law on a carrier, first with its own tooth count and then with higher ones.

    The list is empty if the design cannot be changed in this way, for example because it has several stages.
    """
    stages = tables["stage"] if isinstance(tables["stage"], list) else [tables["stage"]]
    stage, task = stages[0], tables.get("task")
    if len(stages) > 1 or "carrier" in tables or stage.get("internal") or not isinstance(stage.get("teeth", 0), int):
        return []
    is_law_in_task = stage["pitch"] in ("solved", {"kind": "solved"})
    law = {
        key: value
        for key, value in (task if is_law_in_task and task else stage["pitch"]).items()
        if key not in CURVE_ONLY_KEYS
    }
    if len(law.get("points", ())) > _MAX_POINT_ROWS or (task and not is_law_in_task):
        return []
    turns, law = _close_law(law, stage.get("turns"), folder)
    module = stage.get("module") or INCH / stage.get("diametral_pitch", INCH / 2)
    teeth = stage.get("teeth", _SOLVED_TOOTH_COUNTS[0])
    distance = stage.get("center_distance") or (round_up(module * teeth, 2) if isinstance(module, int | float) else 90)
    teeth_per_unit = -(-_MIN_ROUND_GEAR_TEETH // (1 + turns).denominator)
    return_stage = {
        "pitch": "circle",
        "teeth": [teeth_per_unit * (1 + turns).numerator, teeth_per_unit * (1 + turns).denominator],
        "center_distance": distance,
        "direction": (stage.get("direction", 0) + 180) % 360,
        **{key: stage[key] for key in ("width", "backlash", "timing_marks") if key in stage},
        **({"driver": body, "mate": body} if (body := stage.get("mate") or stage.get("driver")) else {}),
    }
    changes: Changes = {"carrier": {}, "task": law, "stage1.pitch": "solved", "stage1.center_distance": distance}
    changes |= {"stage1.turns": "1:1"} if "turns" in stage else {}
    present_values = {"task": task} | {f"stage1.{key}": value for key, value in stage.items()}
    counts = dict.fromkeys([teeth, *(count for count in _SOLVED_TOOTH_COUNTS if count > teeth)])
    candidates = (changes | {"stage1.teeth": count, "stage2": return_stage} for count in counts)
    return [
        {key: value for key, value in candidate.items() if value != present_values.get(key)} for candidate in candidates
    ]


def _close_law(law: dict[str, Any], stage_turns: str | None, folder: Path) -> tuple[Fraction, dict[str, Any]]:
    """Return the number of turns that the output makes in one turn of the input, and the law's keys.

    `stage_turns` is the stage's `turns` key, if it has one. A formula is scaled to make exactly that many turns.
    """
    turns = 1 / Fraction(stage_turns.replace(":", "/")) if stage_turns and "." not in stage_turns else None
    if "over" in law:
        return turns or Fraction(1), law
    speed = read_spec_by_kind("task", law, folder)
    assert isinstance(speed, Speed)
    signed = speed.signed_speed()
    mean_speed = float(signed.speed.integrate(0, TAU)) / TAU
    if turns is None:
        simple_turns = Fraction(mean_speed).limit_denominator(12)
        turns = (
            simple_turns
            if not signed.is_shape_only and abs(simple_turns - mean_speed) <= 0.01 * abs(mean_speed) + 1e-6
            else Fraction(1)
        )
    if "formula" in law and turns and mean_speed and abs(turns / mean_speed - 1) > 1e-5:
        law = law | {"formula": f"{turns / mean_speed:.9g}*({law['formula']})"}
    return turns, law
