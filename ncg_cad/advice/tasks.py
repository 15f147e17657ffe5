"""Advice for a task that asks too much.

The user cannot change a solved pitch curve directly, so the remedies are a further solved stage and an easier task.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ncg_cad.base import limits
from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import DesignError, NcgError
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.generation.mounting import description_of
from ncg_cad.mechanism.generation.task_train import TaskTooSteepError, has_solved_curve
from ncg_cad.tasks.tip_path import TipPath

from .paths import describe_path_error, misses_path
from .search import MAX_ADVICE, Persistence, SearchOrder, search_remedies
from .train_trials import TrainTrials

# The keys that a further solved stage copies from the last solved stage.
_COPIED_KEYS = ("module", "diametral_pitch", "center_distance", "width", "backlash")


@dataclass(frozen=True, eq=False)
class TaskAdviser:
    """The search for advice on those errors and findings of a train that its task causes."""

    trials: TrainTrials

    def advise_error(self, error: NcgError) -> None:
        """Add advice, in place, to an error that refuses the task. Any other error is left as it is."""
        if isinstance(error, TaskTooSteepError):
            self.attribute_to_task(error)
        elif isinstance(error, DesignError) and error.key.partition(".")[0] == "task":
            remedies = [[_in_task_keys(changes) for changes in remedy] for remedy in error.ideas]
            error.advice = self._best_advice(remedies)
            error.is_advised = True

    def attribute_to_task(self, error: DesignError) -> None:
        """Reword an error about solved curves or their teeth so that it blames the task, and add the task's advice."""
        assert self.trials.options.task
        subject = "one solved stage" if len(self._solved_stages) == 1 else f"{len(self._solved_stages)} solved stages"
        cause = f"in stage {error.stage} {error.description}" if error.stage else error.description
        error.key, error.names_stage = "task", False
        error.describe(
            f"task: {subject} cannot {self.trials.options.task.goal_description}, because {cause}", opens_with_key=True
        )
        error.announce()
        error.advice = (*self._best_advice(self._remedies), *error.advice)[:MAX_ADVICE]
        error.is_advised = True
        error.otherwise = "" if error.advice else "make the task easier, or add further solved stages"

    def advise_finding(self, finding: Finding, stage_number: int) -> Finding:
        """Return a finding about the solved stage with this number, with the task's advice in front of any other.

        A loss of contact gets all the task's remedies. A steep curve gets only a further stage, if the budget allows
        that trial. Any other finding is returned unchanged.
        """
        if finding.code in CONTACT_FINDING_CODES:
            advice = self._best_advice(self._remedies)
        elif finding.code == "steep" and self.trials.account.can_afford(self.trials.expected_effort(stage_number)):
            advice = self._mildest_advice(self._remedies[:1], must_be_gentle=True)
        else:
            return finding
        return replace(finding, advice=(*advice, *finding.advice)[:MAX_ADVICE])

    @cached_property
    def _solved_stages(self) -> list[Stage]:
        """The descriptions of the stages whose pitch is "solved"."""
        return [description_of(stage) for stage in self.trials.stage_inputs if has_solved_curve(stage)]

    @cached_property
    def _remedies(self) -> Remedies:
        """The remedies for the task. The first adds a solved stage, or is empty, and the others ease the task."""
        options = self.trials.options
        stage_count = len(self.trials.stage_inputs)
        last_solved = self._solved_stages[-1]
        assert options.task
        copied_keys = {
            key: getattr(last_solved, key) for key in _COPIED_KEYS if getattr(last_solved, key) != getattr(Stage, key)
        }
        further_stage = (
            {"pitch": "solved"} | ({"teeth": last_solved.driver_teeth} if last_solved.teeth else {}) | copied_keys
        )
        # On a carrier, a further stage would reverse the output.
        can_add_stage = stage_count < limits.MAX_STAGES and not options.carrier
        return [[{f"stage{stage_count + 1}": further_stage}] if can_add_stage else [], *options.task.remedies()]

    def _best_advice(self, remedies: Remedies) -> tuple[Advice, ...]:
        """Return the remedies that work. Gears that are too steep to drive well are advised only if no others work."""
        return self._mildest_advice(remedies, must_be_gentle=True) or self._mildest_advice(
            remedies, must_be_gentle=False
        )

    def _mildest_advice(self, remedies: Remedies, must_be_gentle: bool) -> tuple[Advice, ...]:
        """Return the mildest form of each remedy with which the train works, found by bisection.

        If `must_be_gentle` is set, no stage's operating pressure angle may be high enough to give a warning.
        """

        def try_changes(changes: Changes) -> Advice | None:
            if (machine := self.trials.working_machine(changes)) is None or misses_path(machine):
                return None
            max_angle = max(stage.solved.operating_pressure_angle for stage in machine.stages)
            if must_be_gentle and max_angle > limits.HIGH_OPERATING_PRESSURE_ANGLE:
                return None
            contact_ratio = math.floor(100 * min(stage.check.contact_ratio[0] for stage in machine.stages)) / 100
            effect = f"contact ratio {contact_ratio:.2f}, operating pressure angle {max_angle:.0f}°"
            has_path = isinstance(machine.options.task, TipPath)
            return Advice(changes, f"{effect}, {describe_path_error(machine)}" if has_path else effect)

        account = self.trials.account
        return search_remedies(
            remedies,
            try_changes,
            account,
            Persistence.UNTIL_EXHAUSTED,
            estimate_effort=lambda changes: 0 if self.trials.was_tried(changes) else account.last_effort,
            order=SearchOrder.BY_BISECTION,
            max_advice=len(remedies),
        ).advice


def _in_task_keys(changes: Changes) -> Changes:
    """Return changes with "task." in place of "pitch.", since a law words its remedies as if it were a pitch curve."""
    return {key.replace("pitch.", "task.", 1): value for key, value in changes.items()}
