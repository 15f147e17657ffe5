"""The gears of one plane, with advice added to their errors and findings."""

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
from .stage_remedies import applicable_remedies
from .stage_trials import StageTrials, advise_unsolved_plane

T = TypeVar("T")


class AdvisedPlane:
    """A `PlaneJob` whose errors and findings come with advice.

    Each search for advice is made on first use, and its result is kept. All searches share one effort account.
    """

    def __init__(self, job: PlaneJob, budget: Budget):
        self.job, self.account = job, EffortAccount(budget)
        self._refusal: NcgError | None = None  # the job's error, once it has been given its advice
        self._search_results: dict[tuple[str, str], SearchResult] = {}  # by a finding's code and its remedies
        self._has_warned = False

    @classmethod
    def from_stage(cls, stage: Stage, budget: Budget) -> Self:
        """Return the plane of a single stage. If its pitch curves cannot be solved, raise that error with advice."""
        try:
            return cls(PlaneJob(PlanePlan((stage,))), budget)
        except NcgError as error:
            advise_unsolved_plane(error, budget)
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the job and the budget, without the results of any search."""
        return type(self), (self.job, self.account.budget)

    @property
    def generated(self) -> GeneratedTeeth:
        """The checked teeth of all gears. DesignError is raised, with advice, if they fail or collide."""
        return self._run_with_advice(lambda: self.job.generated)

    @property
    def parts(self) -> Mapping[Member, Part]:
        """The finished part for each member. DesignError is raised, with advice, if the teeth or a body fail."""
        return self._run_with_advice(lambda: self.job.parts)

    def advise_finding(self, finding: Finding) -> Finding:
        """Return a finding with its advice, which changes keys of the plane's first stage."""
        if finding.code in CONTACT_FINDING_CODES:
            advice = self._lost_contact_advice
            return replace(
                finding, advice=advice, no_advice_note=no_tooth_advice_message(self.job.plan.stages[0], self.account)
            )
        # Teeth that do not drive must be changed anyway, so their minor findings get no advice.
        if not (
            finding.remedies
            and self.account.budget.allows_trials
            and (finding.is_grave or self.generated.drives_continuously)
        ):
            return finding
        if (key := (finding.code, repr(finding.remedies))) not in self._search_results:
            self._search_results[key] = self._trials(0).search_for_finding(finding)
        result = self._search_results[key]
        had_remedies = any(applicable_remedies(self.job.plan.stages[0], finding.remedies))
        return attach_advice(finding, result.advice, result.was_tried or not had_remedies)

    def take_unreported_findings(self) -> list[Finding]:
        """Return the plane's grave findings with their advice on the first call, and an empty list on later calls."""
        _ = self.parts  # This raises if the gears cannot be made.
        if self._has_warned:
            return []
        self._has_warned = True
        findings = (finding for stage in self.job.gear_set.stages for finding in grave_findings(stage, self.generated))
        return list(map(self.advise_finding, findings))

    @cached_property
    def _lost_contact_advice(self) -> tuple[Advice, ...]:
        """The changes to the first stage with which all gears of the plane drive continuously."""
        return self._trials(0).find_advice(None)

    def _trials(self, position: int) -> StageTrials:
        """Return a new search that changes the plane's stage with the index `position`."""
        return StageTrials(self.job.plan, position, self.account, self.job)

    def _run_with_advice(self, step: Callable[[], T]) -> T:
        """Return `step()`, or raise its error with advice. Only the first error is advised, and is then reused."""
        try:
            return step()
        except NcgError as error:
            if self._refusal is None:
                self._trials(error.position).advise_error(error)
                self._refusal = error
        raise copy(self._refusal)


class AdvisedStage(NamedTuple):
    """One mounted stage, together with the plane that gives advice for it."""

    plane: AdvisedPlane
    job: StageJob

    @property
    def solved(self) -> SolvedStage:
        return self.job.solved

    def findings(self, options: TrainOptions) -> list[Finding]:
        """Return the stage's findings with their advice, and with the grave ones first."""
        _ = self.plane.parts  # This raises, with advice, if the gears cannot be made.
        advice_stage_name = "the plane's first stage" if self.job.index_in_plane else ""
        return [
            replace(self.plane.advise_finding(finding), advice_stage_name=advice_stage_name)
            for finding in self.job.findings(options)
        ]
