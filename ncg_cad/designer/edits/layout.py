"""Changes to the layout of a train: another kind of mate, a further stage, or an idler.

Whether such a change gives gears that run depends on the rest of the design. So each has a few variants, which are
tried in turn. A change of which none runs, and for which there is no advice either, is refused.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from ncg_cad.api.design_file.tables import stage_tables
from ncg_cad.base.errors import DesignError, NcgError
from ncg_cad.mechanism.description.mates import MATE_KEYS, mate_kind
from ncg_cad.mechanism.description.stage import SIZE_KEYS

from .bores import bore_keys
from .keys import Table, as_table
from .revision import Revision
from .stage_size import ensure_size, present_module, settle_drawing_sizes

Variant = Callable[[Revision], None]
_NAMES = {"ring": "a ring", "rack": "a rack", "planets": "planets", "compound": "a further stage", "idler": "an idler"}
_RING_TURNS = ("3:1", "4:1", "2:1", "6:1")
# The turns of a further stage, and its driver's teeth as a multiple of the last stage's. A larger stage clears more.
_COMPOUND_SIZES = (("2:1", 1), ("2:1", 1.5), ("1:1", 1.5), ("1:1", 2.5))
_IDLER_BENDS = (0, 45, -45, 90, -90)  # degrees from the direction of the last stage
_KEYS_OF_ANY_MATE = ("material", "heat_treatment", "finish")
_SUN_KEYS = ("pitch", "teeth", "shift")


def change_layout(revision: Revision, change: str) -> Revision:
    """Return the revision with a change of layout: "gear", "ring", "rack", "planets", "compound", "idler" or "remove".

    Raise DesignError if that would turn gears that run into a refusal with no advice.
    """
    trials = []
    for variant in _variants(revision, change):
        trials.append(trial := revision.copy())
        variant(trial)
        settle_drawing_sizes(trial)
        if change not in _NAMES or _runs(trial):
            return trial
    if _runs(revision):
        try:
            trials[0].to_design(trials[0].tables).build_train().check()
        except NcgError as error:
            if not error.advice:
                raise DesignError(f"this design cannot have {_NAMES[change]}: {error}") from None
    return trials[0]


def impossible_changes(revision: Revision) -> Iterator[tuple[str, str]]:
    """Yield each change of layout that would be refused, by a name such as "idler" or "stage1.rack", and why."""
    changes = [(0, change, change) for change in ("compound", "idler")]
    for index, stage in enumerate(stage_tables(revision.tables)):
        mates = (mate for mate in ("ring", "rack", "planets") if mate != mate_kind(stage).name)
        changes += [(index, mate, f"stage{index + 1}.{mate}") for mate in mates]
    for revision.index, change, name in changes:
        try:
            change_layout(revision, change)
        except NcgError as error:
            yield name, str(error)


def _runs(revision: Revision) -> bool:
    try:
        revision.solve().check()
    except NcgError:
        return False
    return True


def _variants(revision: Revision, change: str) -> list[Variant]:
    if change == "remove":
        return [_remove_last_stage]
    if change == "compound":
        module = present_module(revision, len(revision.stages) - 1)
        return [
            partial(_add_compound_stage, module=module, turns=turns, growth=growth) for turns, growth in _COMPOUND_SIZES
        ]
    if change == "idler":
        return [partial(_add_idler, bend=bend) for bend in _IDLER_BENDS]
    if change != "ring" or f"{revision.prefix}ring" in revision.choices.set_aside:
        return [partial(_switch_mate, new_kind=change)]
    own_turns = []
    with suppress(ValueError, ZeroDivisionError):
        turns = str(revision.stage.get("turns"))
        if revision.holds(f"{revision.prefix}turns") and Fraction(turns.replace(":", "/").replace(" ", "")) > 1:
            own_turns.append(turns)
    return [partial(_switch_mate, new_kind="ring", ring_turns=turns) for turns in (*own_turns, *_RING_TURNS)]


def _switch_mate(revision: Revision, new_kind: str, ring_turns: str = _RING_TURNS[0]) -> None:
    """Give the chosen stage another kind of mate, with the values that it had as that kind, or with starting ones."""
    prefix, stage = revision.prefix, revision.stage
    kept = {key: value for key, value in as_table(stage.get("mate")).items() if key in _KEYS_OF_ANY_MATE}
    has_no_distance = new_kind in ("rack", "planets") and "driven_by" not in stage
    needs_module = "center_distance" in stage or (new_kind == "planets" and "diametral_pitch" not in stage)
    module = present_module(revision, revision.index) if has_no_distance and needs_module else None
    # The travel of a rack can set the size of its pinion, but the speed of a gear cannot.
    if "rack" in stage and "driven_by" not in stage and not stage.keys() & SIZE_KEYS and new_kind != "planets":
        is_sized_by_travel = as_table(stage.get("pitch")).get("kind") in ("speed", "ratio", "motion")
        if is_sized_by_travel:
            revision.put_aside("rack", prefix, {"module": present_module(revision, revision.index)})
    _leave_mate(revision)
    if has_no_distance and ("center_distance" in stage or (needs_module and "module" not in stage)):
        replacement = {"center_distance": None} | ({} if "diametral_pitch" in stage else {"module": module or 2})
        revision.put_aside(f"after {new_kind}", prefix, replacement)
    if new_kind == "rack" and "direction" not in stage:
        revision.put_aside("after rack", prefix, {"direction": -90})  # A rack usually lies below its pinion.
    if new_kind == "planets":
        revision.put_aside("after planets", prefix, dict.fromkeys(_SUN_KEYS))
    if not revision.take_back(new_kind, prefix):
        bore = bore_keys(stage.get("driver"))
        starting_keys: dict[str, Table] = {
            "gear": {"mate": bore} if bore else {},
            "ring": {"internal": True, "turns": ring_turns},
            "rack": {"rack": {"turns": 1}},
            "planets": {"pitch": {"kind": "circle"}, "teeth": 30, "planets": {"teeth": 22, "count": 4}},
        }
        stage |= starting_keys[new_kind]
    if kept:
        stage["mate"] = stage.get("mate", {}) | kept


def _leave_mate(revision: Revision) -> None:
    """Set aside all that is particular to the chosen stage's mate, and take back what that mate had displaced."""
    prefix, stage = revision.prefix, revision.stage
    kind = mate_kind(stage).name
    sun = {key: stage[key] for key in _SUN_KEYS if key in stage} if kind == "planets" else {}
    revision.put_aside(kind, prefix, dict.fromkeys([*MATE_KEYS, "turns", "mate", *sun]))
    revision.take_back(f"after {kind}", prefix)
    if "pitch" not in stage:  # The design was opened with planets, so the sun is the only driver that it has had.
        stage |= sun
    for key in ("teeth", "shift"):
        if isinstance(pair := stage.get(key), list) and pair:
            if sun:
                stage[key] = pair[0]
            else:
                revision.put_aside(kind, prefix, {key: pair[0]})


def _add_compound_stage(revision: Revision, module: float, turns: str, growth: float) -> None:
    """Append a stage of round gears, whose driver is on the last mate's shaft, with the teeth of the last driver."""
    stages = revision.stages
    template = next((stage for stage in reversed(stages) if "driven_by" not in stage), {})
    size_key = "diametral_pitch" if "diametral_pitch" in template else "module"
    teeth = template["teeth"] if isinstance(template.get("teeth"), int) else 30
    stage: Table = {"teeth": round(growth * teeth), "turns": turns, size_key: template.get(size_key, module)}
    stage |= {key: template[key] for key in ("width", "backlash", "timing_marks") if key in template}
    stage["pitch"] = {"kind": "circle"}
    if bore := bore_keys(stages[-1].get("mate")) or bore_keys(template.get("driver")):
        stage |= {"driver": bore, "mate": dict(bore)}
    ensure_size(stage)
    stages.append(stage)


def _add_idler(revision: Revision, bend: float) -> None:
    """Append a stage in which the last gear drives one more gear in its own plane, `bend` degrees off the line."""
    stages = revision.stages
    gear_count = sum(1 if "driven_by" in stage else 2 for stage in stages)
    direction = stages[-1].get("direction", 0)
    mate = {"mate": bore} if (bore := bore_keys(stages[-1].get("mate"))) else {}
    direction = direction + bend if isinstance(direction, int | float) else bend
    stages.append({"driven_by": f"gear{gear_count}", "direction": direction, **mate})


def _remove_last_stage(revision: Revision) -> None:
    """Remove the last stage, unless it is the only one."""
    if len(stages := revision.stages) > 1:
        stages.pop()
        revision.forget_stage(len(stages))
        revision.index = min(revision.index, len(stages) - 1)
