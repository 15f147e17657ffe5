"""Trials of one plane with other descriptions of one of its stages.

An idea becomes advice only if the changed plane is made whole, with its bodies, and drives continuously.
"""

from dataclasses import dataclass, field

from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import DesignError, LowContactRatioError, NcgError, ToothError
from ncg_cad.base.finding_messages import FINDING_MESSAGES, RING_SHIFT_SIGN_NOTE
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.generation.bores import makes_wall_thinner
from ncg_cad.mechanism.generation.cache import CachedSelection
from ncg_cad.mechanism.generation.findings import grave_findings, minor_findings
from ncg_cad.mechanism.generation.generated_teeth import GeneratedTeeth
from ncg_cad.mechanism.generation.plane import PlaneJob, PlanePlan
from ncg_cad.mechanism.solved.stage import GearSet, RunningConditions, SolvedStage, should_run_forward
from ncg_cad.spec import apply_changes

from . import effort
from .budget import Budget, EffortAccount
from .messages import NO_VALUE_WORKS, describe_near_stall, describe_side_effects, no_tooth_advice_message
from .search import MAX_ADVICE, MIN_TRIALS, Persistence, SearchOrder, SearchResult, search_remedies
from .stage_remedies import applicable_remedies, propose_remedies

_MAX_FOLLOW_UPS = 2  # of the changes that only led to another fault


@dataclass
class StageTrials:
    """One search. `original` is the plane as it was described, unless its pitch curves could not be solved."""

    plan: PlanePlan
    position: int  # of the stage that is changed
    account: EffortAccount
    original: PlaneJob | None = None
    _tried: list[Changes] = field(default_factory=list)
    # Changes that ended the refusal but met another fault, with the ideas for that one.
    _partial_successes: list[tuple[Changes, Remedies]] = field(default_factory=list)

    def advise_error(self, error: NcgError) -> None:
        """Give a refusal its advice, or else a sentence that says what is left to do."""
        error.plan = None
        if not self.account.budget.allows_trials:
            return
        error.announce()
        error.advice = self.find_advice(error)
        error.is_advised = True
        if any(advice.changes in self._stage.ring_sign_changes for advice in error.advice):
            error.describe(f"{error.description}; note that {RING_SHIFT_SIGN_NOTE}", error.opens_with_key)
        elif (
            isinstance(error, ToothError) and self._solved_stage and (stall := describe_near_stall(self._solved_stage))
        ):
            error.describe(f"{stall}, and so {error.description}")
        if error.advice or error.otherwise:
            return
        if isinstance(error, ToothError):
            error.otherwise = no_tooth_advice_message(self._stage, self.account)
        elif error.ideas:
            error.otherwise = NO_VALUE_WORKS

    def find_advice(self, fault: NcgError | None) -> tuple[Advice, ...]:
        """For a refusal, or for a loss of contact if `fault` is None."""
        likely, last_resorts = propose_remedies(self._stage, self._solved_stage, fault)
        advice = self._search(likely, fault, MAX_ADVICE) or self._search(last_resorts, fault, 1)
        for first, further in self._partial_successes[:_MAX_FOLLOW_UPS]:
            advice = advice or self._search([[first | idea for idea in remedy] for remedy in further], None, 1)
        return advice

    def search_for_finding(self, finding: Finding) -> SearchResult:
        """The first of a finding's ideas with which it is no longer made."""
        return search_remedies(
            applicable_remedies(self._stage, finding.remedies),
            lambda changes: self._try_changes(changes, finding),
            self.account,
            Persistence.UNTIL_CURED if finding.is_grave else Persistence.WITHIN_BUDGET,
            estimate_effort=lambda _: max(self._expected_effort, self.account.last_effort),
        )

    @property
    def _stage(self) -> Stage:
        return self.plan.stages[self.position]

    @property
    def _solved_stage(self) -> SolvedStage | None:
        """None for a stage that takes its teeth from an earlier one."""
        return self.original.gear_set.first_stage if self.original and not self.position else None

    @property
    def _expected_effort(self) -> float:
        """What a trial is expected to cost."""
        return effort.teeth_effort(self.original.gear_set) if self.original else self.account.last_effort

    def _search(self, ideas: Remedies, fault: NcgError | None, wanted: int) -> tuple[Advice, ...]:
        return search_remedies(
            applicable_remedies(self._stage, ideas),
            lambda changes: self._try_changes(changes, fault),
            self.account,
            Persistence.UNTIL_EXHAUSTED,
            estimate_effort=lambda _: self._expected_effort,
            order=SearchOrder.MILDEST_FIRST,
            max_advice=wanted,
            min_trials=MIN_TRIALS - len(self._tried),
        ).advice

    def _try_changes(self, changes: Changes, fault: NcgError | Finding | None) -> Advice | None:
        if changes in self._tried:
            return None
        self._tried.append(changes)
        stage = apply_changes(self._stage, changes)
        refusal = fault if isinstance(fault, NcgError) else None
        try:
            gears, teeth = self._generate_with(stage)
        except LowContactRatioError:
            if refusal:
                self._partial_successes.append((changes, propose_remedies(stage, self._solved_stage, None)[0]))
            return None
        except DesignError as other:
            if (
                refusal
                and not isinstance(refusal, ToothError)
                and (other.code, other.key) != (refusal.code, refusal.key)
            ):
                self._partial_successes.append((changes, propose_remedies(stage, None, other)[0]))
            return None
        solved = gears.stages[self.position]
        if self.original and makes_wall_thinner(self.original.gear_set.members, gears.members):
            return None
        if not teeth.drives_continuously:
            if refusal:
                self._partial_successes.append((changes, propose_remedies(stage, solved, None)[0]))
            return None
        self.account.add_to_cache([teeth] if self.position else [CachedSelection(stage, solved), teeth])
        if isinstance(fault, Finding) and not self._removes_finding(fault, gears, teeth):
            return None
        return Advice(changes, describe_side_effects(self._solved_stage, solved, teeth.contact_ratio))

    def _generate_with(self, stage: Stage) -> tuple[GearSet, GeneratedTeeth]:
        cache = (*(self.original.cache_entries if self.original else ()), *self.account.cache)
        before = self.original.cached_teeth if self.original else None
        plane, teeth = self.original, None
        try:
            plane = PlaneJob(self.plan.with_stage(self.position, stage), cache=cache)
            teeth = plane.trial_teeth(tips_may_collide=bool(before and before.has_shortened_tips))
        finally:
            self.account.charge(effort.plane_effort(plane.gear_set, teeth) if plane else 0)
        return plane.gear_set, teeth

    def _removes_finding(self, finding: Finding, gears: GearSet, teeth: GeneratedTeeth) -> bool:
        """False too if one weakness only gives way to another."""
        assert self.original
        before = _finding_codes(self.original.gear_set, self.original.generated)
        after = _finding_codes(gears, teeth)
        has_new_weakness = any(not FINDING_MESSAGES[code].is_grave for code in after - before)
        return finding.code not in after and (finding.is_grave or not has_new_weakness)


def advise_unsolved_plane(error: NcgError, budget: Budget) -> None:
    """Give advice to an error that kept a plane's pitch curves from being solved. Any other error is left as it is."""
    if isinstance(error.plan, PlanePlan):
        StageTrials(error.plan, error.position, EffortAccount(budget)).advise_error(error)


def _finding_codes(gears: GearSet, teeth: GeneratedTeeth) -> set[str]:
    """As if the plane ran on its own."""
    running = RunningConditions(should_run_forward(gears.stages))
    return {
        finding.code
        for stage in gears.stages
        for finding in (*grave_findings(stage, teeth), *minor_findings(stage, gears.first_stage, teeth, running))
    }
