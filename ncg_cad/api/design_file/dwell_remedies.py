"""Advice for a law that stands still or backs up: the same law as the task of a train on a carrier.

The output is in line with the input, behind a solved stage and a round one. It turns at the stages' speed less the
carrier's, so the round stage must make one turn more than the law does.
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

_MAX_POINT_ROWS = 40  # of `points`, that are written out in advice
_MIN_ROUND_GEAR_TEETH = 30  # on the smaller round gear
_SOLVED_TOOTH_COUNTS = (48, 72)  # on the solved gears, if the stage's own count does not run


def carrier_remedies(tables: dict[str, Any], folder: Path) -> list[Changes]:
    """Changes to a design of one stage, from its own tooth count to more."""
    stages = tables["stage"] if isinstance(tables["stage"], list) else [tables["stage"]]
    stage, task = stages[0], tables.get("task")
    if len(stages) > 1 or "carrier" in tables or stage.get("internal") or not isinstance(stage.get("teeth", 0), int):
        return []
    is_tasks = stage["pitch"] in ("solved", {"kind": "solved"})
    law = {
        key: value
        for key, value in (task if is_tasks and task else stage["pitch"]).items()
        if key not in CURVE_ONLY_KEYS
    }
    if len(law.get("points", ())) > _MAX_POINT_ROWS or (task and not is_tasks):
        return []
    turns, law = _close_law(law, stage.get("turns"), folder)
    module = stage.get("module") or INCH / stage.get("diametral_pitch", INCH / 2)
    teeth = stage.get("teeth", _SOLVED_TOOTH_COUNTS[0])
    distance = stage.get("center_distance") or (round_up(module * teeth, 2) if isinstance(module, int | float) else 90)
    step = -(-_MIN_ROUND_GEAR_TEETH // (1 + turns).denominator)
    back = {
        "pitch": "circle",
        "teeth": [step * (1 + turns).numerator, step * (1 + turns).denominator],
        "center_distance": distance,
        "direction": (stage.get("direction", 0) + 180) % 360,
        **{key: stage[key] for key in ("width", "backlash") if key in stage},
        **({"driver": stage["mate"], "mate": stage["mate"]} if "mate" in stage else {}),
    }
    changes: Changes = {"carrier": {}, "task": law, "stage1.pitch": "solved", "stage1.center_distance": distance}
    changes |= {"stage1.turns": "1:1"} if "turns" in stage else {}
    as_it_is = {"task": task} | {f"stage1.{key}": value for key, value in stage.items()}
    counts = dict.fromkeys([teeth, *(count for count in _SOLVED_TOOTH_COUNTS if count > teeth)])
    ideas = (changes | {"stage1.teeth": count, "stage2": back} for count in counts)
    return [{key: value for key, value in idea.items() if value != as_it_is.get(key)} for idea in ideas]


def _close_law(law: dict[str, Any], given: str | None, folder: Path) -> tuple[Fraction, dict[str, Any]]:
    """The output's turns in one of the input; and the law, scaled to them if it is a formula."""
    turns = 1 / Fraction(given.replace(":", "/")) if given and "." not in given else None
    if "over" in law:
        return turns or Fraction(1), law
    speed = read_spec_by_kind("task", law, folder)
    assert isinstance(speed, Speed)
    signed = speed.signed_speed()
    mean = float(signed.speed.integrate(0, TAU)) / TAU
    if turns is None:
        simple = Fraction(mean).limit_denominator(12)
        turns = simple if not signed.is_shape_only and abs(simple - mean) <= 0.01 * abs(mean) + 1e-6 else Fraction(1)
    if "formula" in law and turns and mean and abs(turns / mean - 1) > 1e-5:
        law = law | {"formula": f"{turns / mean:.9g}*({law['formula']})"}
    return turns, law
