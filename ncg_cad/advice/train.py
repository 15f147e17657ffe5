"""A whole train, whose refusals and findings come with advice."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ncg_cad.base import limits
from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import DesignError, NcgError, ToothError, errors_in_stage
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.mounting import description_of
from ncg_cad.mechanism.generation.task_train import has_solved_curve
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.pitch.kinds.solved import SynthesizedCurve

from .budget import Budget, EffortAccount
from .messages import works_only_alone_message
from .plane import AdvisedPlane, AdvisedStage
from .search import Persistence, search_remedies
from .stage_trials import advise_unsolved_plane
from .tasks import TaskAdviser
from .train_trials import TrainTrials

StageInput = AdvisedPlane | Stage  # a stage that was solved on its own, or the description of one that needs its train
_EFFECT_BY_CODE = {
    "bores-differ": "the gears still run",
    "output-orbits": "in line",
}  # any idea with which the train runs


class AdvisedTrain:
    """A train that cannot be solved is refused at once. Each search is made on first use, and its result is kept."""

    def __init__(self, described: Sequence[StageInput], options: TrainOptions, budget: Budget):
        self._stage_inputs = tuple(described)
        self.options = options
        self.budget = budget
        planes = {plane.job: plane for plane in described if isinstance(plane, AdvisedPlane)}
        given = [stage if isinstance(stage, Stage) else stage.job for stage in described]
        self.trials = TrainTrials(given, options, EffortAccount(budget), planes=list(planes.values()))
        self._task_adviser = TaskAdviser(self.trials)
        try:
            self.job = TrainJob(given, options)
        except NcgError as error:
            advise_unsolved_plane(error, budget)
            error.advice = tuple(replace(advice, prefix=f"stage{error.stage}.") for advice in error.advice)
            self._task_adviser.advise_error(error)
            raise
        planes = {job: AdvisedPlane(job, budget) for job in self.job.planes} | planes
        self.trials.original = self.job
        self.trials.planes = list(planes.values())
        self.mechanism = self.job.mechanism
        self.stages = [AdvisedStage(planes[stage.plane], stage) for stage in self.job.stages]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._stage_inputs, self.options, self.budget)

    @cached_property
    def checked_machine(self) -> Machine:
        """Without its findings, whose advice is slow to find. Raises DesignError if the train cannot work."""
        for plane in dict.fromkeys(stage.plane for stage in self.stages):
            try:
                with errors_in_stage(*self.job.stage_numbers(plane.job)):
                    _ = plane.parts
            except DesignError as error:
                self._advise_plane_error(error, plane)
                raise
        try:
            return self.job.checked_machine
        except DesignError as collision:
            collision.advice = search_remedies(
                collision.ideas,
                lambda changes: Advice(changes, "nothing collides") if self.trials.is_collision_free(changes) else None,
                self.trials.account,
                Persistence.UNLIMITED,
                max_advice=len(collision.ideas),
            ).advice
            raise

    @cached_property
    def machine(self) -> Machine:
        """With its findings, the gravest first."""
        machine = self.checked_machine
        of_train = self.job.findings()
        # Gears that are fitted to a path bend as sharply as their teeth allow, so they would use up any change's room.
        is_fitted = any(finding.code.startswith("path-") for finding in of_train) and any(
            map(has_solved_curve, self.job.sources)
        )
        findings = [
            self.job.locate_finding(finding, number)
            if is_fitted
            else self._add_task_advice(self._to_train_finding(finding, number))
            for number, stage in enumerate(self.stages, 1)
            for finding in (stage.job if is_fitted else stage).findings(self.options)
        ]
        findings += map(self._advise_train_finding, of_train)
        for_contact = (
            advice for finding in findings if finding.code in CONTACT_FINDING_CODES for advice in finding.advice
        )
        return replace(
            machine,
            findings=tuple(sorted(findings, key=lambda finding: not finding.is_grave)),
            advice=tuple({str(advice.settings): advice for advice in for_contact}.values()),
        )

    def advise_finding(self, finding: Finding) -> Finding:
        """For what a command finds about a stage: the first of its ideas with which the gears still run."""
        assert finding.stage is not None
        plane = self.stages[finding.stage - 1].plane
        return (
            self._to_train_finding(plane.advise_finding(finding), finding.stage)
            if plane.generated.drives_continuously
            else finding
        )

    def _advise_plane_error(self, error: DesignError, plane: AdvisedPlane) -> None:
        """For the refusal of one plane, which has the advice that works for that plane alone."""
        on_its_own = error.advice
        error.advice = self._collision_free_advice(error.advice)
        if on_its_own and not error.advice and not error.otherwise:
            error.otherwise = works_only_alone_message(on_its_own[0])
        is_steep = plane.job.gear_set.first_stage.operating_pressure_angle > limits.HIGH_OPERATING_PRESSURE_ANGLE
        is_due_to_curve = isinstance(error, ToothError) and (is_steep or not error.advice)  # and not to the cutter
        if is_due_to_curve and isinstance(plane.job.plan.stages[0].pitch, SynthesizedCurve):
            self._task_adviser.attribute_to_task(error)

    def _to_train_finding(self, finding: Finding, number: int) -> Finding:
        """A stage's finding with the train's numbers, and with that of its advice which works in the train."""
        lead = self.job.first_stage_number(number)
        advice = self._collision_free_advice(replace(advice, prefix=f"stage{lead}.") for advice in finding.advice)
        no_cure = (
            works_only_alone_message(finding.advice[0]) if finding.advice and not advice else finding.no_advice_note
        )
        advice_for = f"stage {lead}" if lead != number else ""
        return replace(
            self.job.locate_finding(finding, number),
            advice=advice,
            advice_stage_name=advice_for,
            no_advice_note=no_cure,
        )

    def _collision_free_advice(self, advice: Iterable[Advice]) -> tuple[Advice, ...]:
        """A stage's advice, less any that would make its gears hit the other stages."""
        by_settings = {str(piece.settings): piece for piece in advice}
        if len(self.stages) == 1:
            return tuple(by_settings.values())
        return search_remedies(
            [[piece.settings] for piece in by_settings.values()],
            lambda changes: None if self.trials.is_collision_free(changes) is False else by_settings[str(changes)],
            self.trials.account,
            Persistence.UNLIMITED,
            max_advice=len(by_settings),
            report_progress=False,
        ).advice

    def _add_task_advice(self, finding: Finding) -> Finding:
        lead = self.job.first_stage_number(finding.stage or 1)
        return (
            self._task_adviser.advise_finding(finding, lead)
            if has_solved_curve(self.job.sources[lead - 1])
            else finding
        )

    def _advise_train_finding(self, finding: Finding) -> Finding:
        """For a finding that is about no single stage."""

        def attempt(changes: Changes) -> Advice | None:
            if (after := self.trials.working_machine(changes)) is None:
                return None
            if finding.code in _EFFECT_BY_CODE:
                return Advice(changes, _EFFECT_BY_CODE[finding.code])
            if after.task_result and after.task_result.position_error < finding.facts["error"] / 2:
                return Advice(changes, f"{after.task_result.position_error:.3g} mm from the path")
            return None

        if finding.code in _EFFECT_BY_CODE:
            found = search_remedies(finding.remedies, attempt, self.trials.account, Persistence.UNLIMITED)
        elif finding.code == "path-missed":
            found = search_remedies(
                self._faster_arm_remedies, attempt, self.trials.account, Persistence.UNTIL_EXHAUSTED, min_trials=1
            )
        else:
            return finding
        return replace(finding, advice=found.advice)

    @property
    def _faster_arm_remedies(self) -> Remedies:
        """A path that comes near the pivot twice, as an ellipse round it does, needs an arm that turns twice."""
        teeth = description_of(self.job.sources[-1]).teeth
        prefix = f"stage{len(self.stages)}."
        if not isinstance(teeth, int):
            return []
        return [[{f"{prefix}turns": f"1:{times}", f"{prefix}teeth": times * math.ceil(teeth / 2)} for times in (2, 3)]]
