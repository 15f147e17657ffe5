"""Advice for a task that asks too much. A solved curve cannot be changed, but a further stage or an easier task can."""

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

from .search import MAX_ADVICE, Persistence, SearchOrder, search_remedies
from .train_trials import TrainTrials

_COPIED_KEYS = ("module", "diametral_pitch", "center_distance", "width", "backlash")  # into a further stage


@dataclass(frozen=True, eq=False)
class TaskAdviser:
    trials: TrainTrials

    def advise_error(self, error: NcgError) -> None:
        """Give advice to a refusal of the task. Any other error is left as it is."""
        if isinstance(error, TaskTooSteepError):
            self.attribute_to_task(error)
        elif isinstance(error, DesignError) and error.key.partition(".")[0] == "task":
            ideas = [[_in_task_keys(idea) for idea in remedy] for remedy in error.ideas]
            error.advice = self._best_advice(ideas)
            error.is_advised = True

    def attribute_to_task(self, error: DesignError) -> None:
        """Put a refusal of solved curves, or of their teeth, in terms of the task that led to them."""
        assert self.trials.options.task
        stages = "one solved stage" if len(self._solved_stages) == 1 else f"{len(self._solved_stages)} solved stages"
        cause = f"in stage {error.stage} " * bool(error.stage) + error.description
        error.key, error.names_stage = "task", False
        error.describe(
            f"task: {stages} cannot {self.trials.options.task.goal_description}, as {cause}", opens_with_key=True
        )
        error.announce()
        error.advice = (*self._best_advice(self._remedies), *error.advice)[:MAX_ADVICE]
        error.is_advised = True
        error.otherwise = "" if error.advice else "ask less of it, or add further solved stages"

    def advise_finding(self, finding: Finding, number: int) -> Finding:
        """For a finding about the solved stage that has this number."""
        if finding.code in CONTACT_FINDING_CODES:
            advice = self._best_advice(self._remedies)
        elif finding.code == "steep" and self.trials.account.can_afford(self.trials.expected_effort(number)):
            advice = self._mildest_advice(self._remedies[:1], must_be_gentle=True)
        else:
            return finding
        return replace(finding, advice=(*advice, *finding.advice)[:MAX_ADVICE])

    @cached_property
    def _solved_stages(self) -> list[Stage]:
        return [description_of(stage) for stage in self.trials.stage_inputs if has_solved_curve(stage)]

    @cached_property
    def _remedies(self) -> Remedies:
        """A further solved stage, and then the task's own ways of asking for less."""
        options = self.trials.options
        count = len(self.trials.stage_inputs)
        last = self._solved_stages[-1]
        assert options.task
        copied = {key: getattr(last, key) for key in _COPIED_KEYS if getattr(last, key) != getattr(Stage, key)}
        further = {"pitch": "solved"} | ({"teeth": last.driver_teeth} if last.teeth else {}) | copied
        # On a carrier, a further stage would reverse the output.
        has_room = count < limits.MAX_STAGES and not options.carrier
        return [[{f"stage{count + 1}": further}] if has_room else [], *options.task.remedies()]

    def _best_advice(self, ideas: Remedies) -> tuple[Advice, ...]:
        """Gears that are too steep to drive well are advised only if no others are found."""
        return self._mildest_advice(ideas, must_be_gentle=True) or self._mildest_advice(ideas, must_be_gentle=False)

    def _mildest_advice(self, ideas: Remedies, must_be_gentle: bool) -> tuple[Advice, ...]:
        def attempt(changes: Changes) -> Advice | None:
            if (machine := self.trials.working_machine(changes)) is None:
                return None
            steepest = max(stage.solved.operating_pressure_angle for stage in machine.stages)
            if must_be_gentle and steepest > limits.HIGH_OPERATING_PRESSURE_ANGLE:
                return None
            contact = math.floor(100 * min(stage.check.contact_ratio[0] for stage in machine.stages)) / 100
            return Advice(changes, f"contact ratio {contact:.2f}, operating pressure angle {steepest:.0f}°")

        account = self.trials.account
        return search_remedies(
            ideas,
            attempt,
            account,
            Persistence.UNTIL_EXHAUSTED,
            estimate_effort=lambda changes: 0 if self.trials.was_tried(changes) else account.last_effort,
            order=SearchOrder.BY_BISECTION,
            max_advice=len(ideas),
        ).advice


def _in_task_keys(idea: Changes) -> Changes:
    """A law gives its ideas as a pitch curve's."""
    return {key.replace("pitch.", "task.", 1): value for key, value in idea.items()}
