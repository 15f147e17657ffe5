"""The gears of one plane, whose refusals and findings come with advice."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

from ncg_cad.base.advice import Advice
from ncg_cad.base.errors import NcgError
from ncg_cad.base.finding_messages import CONTACT_FINDING_CODES
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.findings import grave_findings
from ncg_cad.mechanism.generation.generated_teeth import GeneratedTeeth
from ncg_cad.mechanism.generation.mounting import StageJob
from ncg_cad.mechanism.generation.plane import PlaneJob, PlanePlan
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.mechanism.solved.stage import SolvedStage

from .budget import Budget, EffortAccount
from .messages import attach_advice, no_tooth_advice_message
from .search import SearchResult
from .stage_trials import StageTrials, advise_unsolved_plane

T = TypeVar("T")


class AdvisedPlane:
    """Each search is made on first use, and its result is kept."""

    def __init__(self, job: PlaneJob, budget: Budget):
        self.job, self.account = job, EffortAccount(budget)
        self._refusal: NcgError | None = None
        self._search_results: dict[tuple[str, str], SearchResult] = {}  # by a finding's code and ideas
        self._has_warned = False

    @classmethod
    def from_stage(cls, stage: Stage, budget: Budget) -> Self:
        """A stage on its own. One whose pitch curves cannot be solved is refused at once."""
        try:
            return cls(PlaneJob(PlanePlan((stage,))), budget)
        except NcgError as error:
            advise_unsolved_plane(error, budget)
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.job, self.account.budget)

    @property
    def generated(self) -> GeneratedTeeth:
        return self._run_with_advice(lambda: self.job.generated)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """Raises DesignError if the gears cannot work."""
        return self._run_with_advice(lambda: self.job.parts)

    def advise_finding(self, finding: Finding) -> Finding:
        """The finding with advice in the keys of the plane's first stage."""
        if finding.code in CONTACT_FINDING_CODES:
            advice = self._lost_contact_advice
            return replace(
                finding, advice=advice, no_advice_note=no_tooth_advice_message(self.job.plan.stages[0], self.account)
            )
        # Teeth that do not drive must be changed anyway, so their mere weaknesses can wait.
        if not (
            finding.remedies
            and self.account.budget.allows_trials
            and (finding.is_grave or self.generated.drives_continuously)
        ):
            return finding
        if (key := (finding.code, repr(finding.remedies))) not in self._search_results:
            self._search_results[key] = self._trials(0).search_for_finding(finding)
        return attach_advice(finding, self._search_results[key].advice, self._search_results[key].was_tried)

    def take_unreported_findings(self) -> list[Finding]:
        """The grave findings, the first time that they are asked for."""
        _ = self.parts
        if self._has_warned:
            return []
        self._has_warned = True
        findings = (finding for stage in self.job.gear_set.stages for finding in grave_findings(stage, self.generated))
        return list(map(self.advise_finding, findings))

    @cached_property
    def _lost_contact_advice(self) -> tuple[Advice, ...]:
        return self._trials(0).find_advice(None)

    def _trials(self, position: int) -> StageTrials:
        return StageTrials(self.job.plan, position, self.account, self.job)

    def _run_with_advice(self, step: Callable[[], T]) -> T:
        try:
            return step()
        except NcgError as error:
            if self._refusal is None:
                self._trials(error.position).advise_error(error)
                self._refusal = error
        raise copy(self._refusal)


class AdvisedStage(NamedTuple):
    """One stage of such a plane."""

    plane: AdvisedPlane
    job: StageJob

    @property
    def solved(self) -> SolvedStage:
        return self.job.solved

    def findings(self, options: TrainOptions) -> list[Finding]:
        """The gravest first."""
        _ = self.plane.parts
        advice_for = "the plane's first stage" if self.job.index_in_plane else ""
        return [
            replace(self.plane.advise_finding(finding), advice_stage_name=advice_for)
            for finding in self.job.findings(options)
        ]
