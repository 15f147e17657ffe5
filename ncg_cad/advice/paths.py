"""Advice for a train whose gears only approximate the path of its arm's tip.

Such gears bend as sharply as their teeth allow, so they would use up any margin that a change to one stage gave. The
remedies here change what the whole train can do instead.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.generation.mounting import StageJob, description_of
from ncg_cad.mechanism.generation.task_train import has_solved_curve
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.tasks.tip_path import TipPath

from .search import Persistence, search_remedies
from .train_trials import TrainTrials

_AMPLE_TEETH = 40  # with fewer teeth on a solved driver, it is mostly their size that limits how sharply it may bend
_TOOTH_COUNT_FACTORS = (4, 8, 16)  # tried in turn if the teeth are so large that they cannot be made at all


def replace_resizing_advice(error: NcgError, trials: TrainTrials) -> None:
    """Replace, in place, any advice of a stage's error that would resize gears whose size the path sets.

    Such advice was found for the stage alone. Smaller teeth on all solved stages are tried in its stead.
    """
    if not (error.stage and isinstance(trials.options.task, TipPath)):
        return
    source = trials.stage_inputs[error.stage - 1]
    kept_advice = tuple(advice for advice in error.advice if "center_distance" not in advice.changes)
    if not has_solved_curve(source) or description_of(source).center_distance or kept_advice == error.advice:
        return

    def try_changes(changes: Changes) -> Advice | None:
        machine = trials.working_machine(changes)
        return Advice(changes, describe_path_error(machine)) if machine and not misses_path(machine) else None

    remedy = [_smaller_teeth_changes(trials, [factor] * len(trials.stage_inputs)) for factor in _TOOTH_COUNT_FACTORS]
    result = search_remedies([remedy], try_changes, trials.account, Persistence.UNTIL_CURED)
    error.advice = (*result.advice, *kept_advice)
    if not error.advice:
        error.otherwise = "use smaller teeth, since the path sets the size of the gears"


def advise_on_missed_path(finding: Finding, stages: Sequence[StageJob], trials: TrainTrials) -> Finding:
    """Return the finding "path-missed" with a change that cures it, or that at least halves the tip's error."""

    def try_changes(changes: Changes) -> Advice | None:
        machine = trials.working_machine(changes)
        if machine is None or machine.task_result is None:
            return None
        is_halved = machine.task_result.position_error < finding.facts["error"] / 2
        return Advice(changes, describe_path_error(machine)) if is_halved or not misses_path(machine) else None

    remedies = [*_smaller_teeth_remedies(stages, trials), *_faster_arm_remedies(trials)]
    result = search_remedies(
        remedies, try_changes, trials.account, Persistence.UNTIL_EXHAUSTED, min_trials=len(remedies)
    )
    return replace(finding, advice=result.advice)


def advise_on_lost_contact(finding: Finding, stages: Sequence[StageJob], trials: TrainTrials) -> Finding:
    """Return a stage's finding about lost contact with smaller teeth as its advice, if the train then runs."""

    def try_changes(changes: Changes) -> Advice | None:
        if (machine := trials.working_machine(changes)) is None:
            return None
        contact_ratio = round_down(min(stage.check.contact_ratio[0] for stage in machine.stages))
        return Advice(changes, f"contact ratio {contact_ratio:.2f}, {describe_path_error(machine)}")

    remedies = _smaller_teeth_remedies(stages, trials)
    return replace(
        finding, advice=search_remedies(remedies, try_changes, trials.account, Persistence.UNTIL_CURED).advice
    )


def misses_path(machine: Machine) -> bool:
    """Return whether a machine has a path as its task, and its arm's tip is far from that path."""
    findings = machine.task_result.findings() if machine.task_result else ()
    return any(finding.code == "path-missed" for finding in findings)


def describe_path_error(machine: Machine) -> str:
    """Return the words for how far the tip strays, in a machine whose task is a path."""
    assert machine.task_result
    return f"{format_number(machine.task_result.position_error, 3)} mm from the path"


def _smaller_teeth_remedies(stages: Sequence[StageJob], trials: TrainTrials) -> Remedies:
    """Return the remedy of more and smaller teeth on the solved stages that have few, or no remedy if none has."""
    factors = [math.ceil(_AMPLE_TEETH / stage.solved.members[0].layout.tooth_count) for stage in stages]
    changes = _smaller_teeth_changes(trials, factors)
    return [[changes]] if changes else []


def _smaller_teeth_changes(trials: TrainTrials, factors: Sequence[int]) -> Changes:
    """Return the changes that give each solved stage its factor times as many teeth, at the size that the path sets.

    The factors are whole numbers, so that a count still suits its stage's `turns`.
    """
    changes: Changes = {}
    for number, (source, factor) in enumerate(zip(trials.stage_inputs, factors, strict=True), 1):
        stage = description_of(source)
        if factor == 1 or not has_solved_curve(source):
            continue
        if isinstance(stage.teeth, tuple):
            changes[f"stage{number}.teeth"] = [factor * count for count in stage.teeth]
        elif stage.teeth:
            changes[f"stage{number}.teeth"] = factor * stage.teeth
        elif stage.diametral_pitch:
            changes[f"stage{number}.diametral_pitch"] = factor * stage.diametral_pitch
        elif stage.module:
            changes[f"stage{number}.module"] = round_down(stage.module / factor, 2)
    return changes


def _faster_arm_remedies(trials: TrainTrials) -> Remedies:
    """Return the remedy of a last stage whose mate turns two or three times for each turn of its driver.

    A path that comes near the pivot twice, as an ellipse round it does, needs an arm that turns twice. There is no
    remedy unless the last stage gives a single tooth count.
    """
    teeth = description_of(trials.stage_inputs[-1]).teeth
    prefix = f"stage{len(trials.stage_inputs)}."
    if not isinstance(teeth, int):
        return []
    return [
        [
            {f"{prefix}turns": f"1:{mate_turns}", f"{prefix}teeth": mate_turns * math.ceil(teeth / 2)}
            for mate_turns in (2, 3)
        ]
    ]
