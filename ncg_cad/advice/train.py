"""A whole train, with advice added to its errors and findings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ncg_cad.base import limits
from ncg_cad.base.advice import Advice, Changes
from ncg_cad.base.errors import DesignError, NcgError, ToothError, errors_in_stage
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import Stand, TrainOptions
from ncg_cad.mechanism.generation.task_train import has_solved_curve
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.pitch.kinds.solved import SynthesizedCurve

from .budget import Budget, EffortAccount
from .messages import works_only_alone_message
from .paths import advise_on_lost_contact, advise_on_missed_path, replace_resizing_advice
from .plane import AdvisedPlane, AdvisedStage
from .search import Persistence, search_remedies
from .stage_trials import advise_unsolved_plane
from .tasks import TaskAdviser
from .train_trials import TrainTrials

if TYPE_CHECKING:
    from .kits import KitAdviser

StageInput = AdvisedPlane | Stage  # a stage that was solved alone, or the description of one that needs its train
# The findings whose remedies are sure to remove them, so that the changed train need only run. Each has the words for
# the effect of its advice.
_EFFECT_BY_CODE = {
    "bores-differ": "the gears still run",
    "output-orbits": "the last shaft is then in line with the first",
}


class AdvisedTrain:
    """A `TrainJob` whose errors and findings come with advice.

    The constructor raises an error, with advice, if the train cannot be solved. Every other search for advice is made
    on first use, and its result is kept.
    """

    def __init__(self, stage_inputs: Sequence[StageInput], options: TrainOptions, budget: Budget):
        self._stage_inputs = tuple(stage_inputs)
        self.options = options
        self.budget = budget
        plane_by_job = {plane.job: plane for plane in stage_inputs if isinstance(plane, AdvisedPlane)}
        sources = [stage if isinstance(stage, Stage) else stage.job for stage in stage_inputs]
        self.trials = TrainTrials(sources, options, EffortAccount(budget), planes=list(plane_by_job.values()))
        self._task_adviser = TaskAdviser(self.trials)
        try:
            self.job = TrainJob(sources, options)
        except NcgError as error:
            advise_unsolved_plane(error, budget)
            error.advice = tuple(replace(advice, prefix=f"stage{error.stage}.") for advice in error.advice)
            replace_resizing_advice(error, self.trials)
            self._task_adviser.advise_error(error)
            raise
        # Mounting may have created new planes. Those that were passed in keep the advice that they have found so far.
        plane_by_job = {job: AdvisedPlane(job, budget) for job in self.job.planes} | plane_by_job
        self.trials.original = self.job
        self.trials.planes = list(plane_by_job.values())
        self.mechanism = self.job.mechanism
        self.stages = [AdvisedStage(plane_by_job[stage.plane], stage) for stage in self.job.stages]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the constructor's arguments alone, from which the copy is solved again."""
        return type(self), (self._stage_inputs, self.options, self.budget)

    @cached_property
    def checked_machine(self) -> Machine:
        """The finished machine without its findings, whose advice takes time to find.

        DesignError is raised, with advice, if a part cannot be made or if parts collide.
        """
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
        """The finished machine with its findings and their advice. The grave findings come first."""
        machine = self.checked_machine
        train_findings = self.job.findings()
        is_fitted_to_path = any(finding.code.startswith("path-") for finding in train_findings) and any(
            map(has_solved_curve, self.job.sources)
        )
        findings = []
        for number, stage in enumerate(self.stages, 1):
            if is_fitted_to_path:
                for finding in stage.job.findings(self.options):
                    if finding.code in CONTACT_FINDING_CODES:
                        finding = advise_on_lost_contact(finding, self.job.stages, self.trials)
                    findings.append(self.job.locate_finding(finding, number))
            else:
                for finding in stage.findings(self.options):
                    findings.append(self._add_task_advice(self._to_train_finding(finding, number)))
        findings += map(self._advise_train_finding, train_findings)
        contact_advice = (
            advice for finding in findings if finding.code in CONTACT_FINDING_CODES for advice in finding.advice
        )
        return replace(
            machine,
            findings=tuple(sorted(findings, key=lambda finding: not finding.is_grave)),
            advice=tuple({str(advice.settings): advice for advice in contact_advice}.values()),  # without duplicates
        )

    @cached_property
    def kits(self) -> "KitAdviser":
        """The kits of the finished machine."""
        from .kits import KitAdviser

        return KitAdviser(self.checked_machine, self.trials)

    def making_findings(self, stands: Iterable[Stand] | None = None, has_drawings: bool = False) -> list[Finding]:
        """Return the findings about how the gears are to be made: about their accuracy grades and their kits.

        stands: the processes whose kits are judged. The default is those that the design asks for.
        has_drawings: whether a grade is put on drawings, and so is judged even if the design gives none.
        """
        findings = []
        if has_drawings or any(stage.solved.description.grade for stage in self.stages):
            from .grades import advised_grade_findings

            findings = advised_grade_findings(self.checked_machine, self.trials, only_given=not has_drawings)
        return findings + [finding for stand in stands or self.options.stands for finding in self.kits.findings(stand)]

    def advise_finding(self, finding: Finding) -> Finding:
        """Return a command's finding about a stage, with the first of its remedies with which the gears still run.

        The finding is returned unchanged if the stage does not drive continuously as it is.
        """
        assert finding.stage is not None
        plane = self.stages[finding.stage - 1].plane
        return (
            self._to_train_finding(plane.advise_finding(finding), finding.stage)
            if plane.generated.drives_continuously
            else finding
        )

    def _advise_plane_error(self, error: DesignError, plane: AdvisedPlane) -> None:
        """Adapt a plane's error, whose advice was found for that plane alone, to the train.

        Advice that would cause a collision is dropped. If teeth fail because of a solved curve, the task is blamed.
        """
        replace_resizing_advice(error, self.trials)
        standalone_advice = error.advice
        error.advice = self._collision_free_advice(error.advice)
        if standalone_advice and not error.advice and not error.otherwise:
            error.otherwise = works_only_alone_message(standalone_advice[0])
        if error.code == "bore-cuts-roots" and error.key.endswith(".bore"):
            if not error.advice and not standalone_advice:
                error.otherwise = "use a smaller bore, or make the gears larger"
            return
        # The curve, rather than the cutter, is at fault if it is steep or if no change to the stage helps.
        is_steep = plane.job.gear_set.first_stage.operating_pressure_angle > limits.HIGH_OPERATING_PRESSURE_ANGLE
        is_due_to_curve = isinstance(error, ToothError) and (is_steep or not error.advice)
        if is_due_to_curve and isinstance(plane.job.plan.stages[0].pitch, SynthesizedCurve):
            self._task_adviser.attribute_to_task(error)

    def _to_train_finding(self, finding: Finding, stage_number: int) -> Finding:
        """Return a stage's finding with its stage and gear numbers, and with only the advice that suits the train."""
        first_number = self.job.first_stage_number(stage_number)
        advice = self._collision_free_advice(
            replace(advice, prefix=f"stage{first_number}.") for advice in finding.advice
        )
        no_advice_note = (
            works_only_alone_message(finding.advice[0]) if finding.advice and not advice else finding.no_advice_note
        )
        advice_stage_name = f"stage {first_number}" if first_number != stage_number else ""
        return replace(
            self.job.locate_finding(finding, stage_number),
            advice=advice,
            advice_stage_name=advice_stage_name,
            no_advice_note=no_advice_note,
        )

    def _collision_free_advice(self, advice: Iterable[Advice]) -> tuple[Advice, ...]:
        """Return a stage's advice without duplicates, and without any with which the train could not be assembled.

        Advice is kept if that cannot be told, because some stage is still refused.
        """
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
        """Return a stage's finding with any advice that eases the task, if the stage's plane has a solved curve."""
        first_number = self.job.first_stage_number(finding.stage or 1)
        return (
            self._task_adviser.advise_finding(finding, first_number)
            if has_solved_curve(self.job.sources[first_number - 1])
            else finding
        )

    def _advise_train_finding(self, finding: Finding) -> Finding:
        """Return a finding that concerns no single stage with its advice, if its kind has any."""

        def try_changes(changes: Changes) -> Advice | None:
            return Advice(changes, _EFFECT_BY_CODE[finding.code]) if self.trials.working_machine(changes) else None

        if finding.code == "path-missed":
            return advise_on_missed_path(finding, self.job.stages, self.trials)
        if finding.code not in _EFFECT_BY_CODE:
            return finding
        result = search_remedies(finding.remedies, try_changes, self.trials.account, Persistence.UNLIMITED)
        return replace(finding, advice=result.advice)
