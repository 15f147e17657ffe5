"""Trials of one plane with changes to one of its stages.

A remedy becomes advice only if the changed plane can be made with its bodies, drives continuously, and has no new thin
wall round a bore.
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

# The most changes that are combined with further remedies, because they cured the fault but led to another.
_MAX_FOLLOW_UPS = 2


@dataclass
class StageTrials:
    """The search for advice on one fault of a plane, by changing one of its stages."""

    plan: PlanePlan  # the plane as it was described
    position: int  # the index, within the plane, of the stage that is changed
    account: EffortAccount
    original: PlaneJob | None = None  # the unchanged plane, or None if its pitch curves could not be solved
    _tried: list[Changes] = field(default_factory=list)  # the changes tried so far, so that none is tried twice
    # The changes that ended the refusal but led to another fault, each with the remedies for that fault.
    _partial_successes: list[tuple[Changes, Remedies]] = field(default_factory=list)

    def advise_error(self, error: NcgError) -> None:
        """Add advice to an error in place or, if none is found, a note that says what is left to do.

        The error's message also gains the likely root cause, if that is the sign of a ring's shift or a stalling mate.
        """
        error.plan = None  # This keeps `advise_unsolved_plane` from advising the same error again.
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

    def find_advice(self, error: NcgError | None) -> tuple[Advice, ...]:
        """Return the advice for an error, or for a loss of contact if `error` is None.

        The likely remedies are tried first, and then the last resorts. If all of those fail, changes that only led to
        another fault are combined with the remedies for that fault.
        """
        likely_remedies, last_resorts = propose_remedies(self._stage, self._solved_stage, error)
        advice = self._search(likely_remedies, error, MAX_ADVICE) or self._search(last_resorts, error, 1)
        for first_changes, further_remedies in self._partial_successes[:_MAX_FOLLOW_UPS]:
            advice = advice or self._search(
                [[first_changes | changes for changes in remedy] for remedy in further_remedies], None, 1
            )
        return advice

    def search_for_finding(self, finding: Finding) -> SearchResult:
        """Search for the first of a finding's remedies that removes it. Only a grave finding may exceed the budget."""
        return search_remedies(
            applicable_remedies(self._stage, finding.remedies),
            lambda changes: self._try_changes(changes, finding),
            self.account,
            Persistence.UNTIL_CURED if finding.is_grave else Persistence.WITHIN_BUDGET,
            estimate_effort=lambda _: max(self._expected_effort, self.account.last_effort),
        )

    @property
    def _stage(self) -> Stage:
        """The description of the stage that is changed."""
        return self.plan.stages[self.position]

    @property
    def _solved_stage(self) -> SolvedStage | None:
        """The unchanged stage as it was solved, or None if it could not be, or takes its teeth from an earlier one."""
        return self.original.gear_set.first_stage if self.original and not self.position else None

    @property
    def _expected_effort(self) -> float:
        """The expected effort of a trial: that of the original teeth or, if there are none, of the latest trial."""
        return effort.teeth_effort(self.original.gear_set) if self.original else self.account.last_effort

    def _search(self, remedies: Remedies, error: NcgError | None, max_advice: int) -> tuple[Advice, ...]:
        """Return up to `max_advice` of these remedies with which the plane drives, trying the mildest forms first."""
        return search_remedies(
            applicable_remedies(self._stage, remedies),
            lambda changes: self._try_changes(changes, error),
            self.account,
            Persistence.UNTIL_EXHAUSTED,
            estimate_effort=lambda _: self._expected_effort,
            order=SearchOrder.MILDEST_FIRST,
            max_advice=max_advice,
            min_trials=MIN_TRIALS - len(self._tried),
        ).advice

    def _try_changes(self, changes: Changes, fault: NcgError | Finding | None) -> Advice | None:
        """Make the plane with these changes, and return them as advice if they cure the fault, or else None.

        `fault` is an error, a finding that must disappear, or None if the plane need only drive continuously. Changes
        that get past an error but lead to another fault are recorded in `_partial_successes`.
        """
        if changes in self._tried:
            return None
        self._tried.append(changes)
        stage = apply_changes(self._stage, changes)
        refusal = fault if isinstance(fault, NcgError) else None
        try:
            gear_set, teeth = self._generate_with(stage)
        except LowContactRatioError:
            if refusal:
                self._partial_successes.append((changes, propose_remedies(stage, self._solved_stage, None)[0]))
            return None
        except DesignError as new_error:
            # Another error counts as progress, unless it was the teeth that failed in the first place.
            if (
                refusal
                and not isinstance(refusal, ToothError)
                and (new_error.code, new_error.key) != (refusal.code, refusal.key)
            ):
                self._partial_successes.append((changes, propose_remedies(stage, None, new_error)[0]))
            return None
        solved = gear_set.stages[self.position]
        if self.original and makes_wall_thinner(self.original.gear_set.members, gear_set.members):
            return None
        if not teeth.drives_continuously:
            if refusal:
                self._partial_successes.append((changes, propose_remedies(stage, solved, None)[0]))
            return None
        self.account.add_to_cache([teeth] if self.position else [CachedSelection(stage, solved), teeth])
        if isinstance(fault, Finding) and not self._removes_finding(fault, gear_set, teeth):
            return None
        return Advice(changes, describe_side_effects(self._solved_stage, solved, teeth.contact_ratio))

    def _generate_with(self, stage: Stage) -> tuple[GearSet, GeneratedTeeth]:
        """Return the plane's solved stages and teeth, with `stage` in place of the one that is changed.

        The effort is charged to the account even if an error is raised.
        """
        cache = (*(self.original.cache_entries if self.original else ()), *self.account.cache)
        original_teeth = self.original.cached_teeth if self.original else None
        # If the changed plane cannot even be solved, the charge is that for a failure of the original plane.
        plane, teeth = self.original, None
        try:
            plane = PlaneJob(self.plan.with_stage(self.position, stage), cache=cache)
            teeth = plane.trial_teeth(tips_may_collide=bool(original_teeth and original_teeth.has_shortened_tips))
        finally:
            self.account.charge(effort.plane_effort(plane.gear_set, teeth) if plane else 0)
        return plane.gear_set, teeth

    def _removes_finding(self, finding: Finding, gear_set: GearSet, teeth: GeneratedTeeth) -> bool:
        """Return whether the changed plane is free of a finding. A minor one must not just give way to another."""
        assert self.original
        codes_before = _finding_codes(self.original.gear_set, self.original.generated)
        codes_after = _finding_codes(gear_set, teeth)
        has_new_minor_finding = any(not FINDING_MESSAGES[code].is_grave for code in codes_after - codes_before)
        return finding.code not in codes_after and (finding.is_grave or not has_new_minor_finding)


def advise_unsolved_plane(error: NcgError, budget: Budget) -> None:
    """Add advice to an error that kept a plane's pitch curves from being solved. Any other error is left as it is."""
    if isinstance(error.plan, PlanePlan):
        StageTrials(error.plan, error.position, EffortAccount(budget)).advise_error(error)


def _finding_codes(gear_set: GearSet, teeth: GeneratedTeeth) -> set[str]:
    """Return the codes of the grave and minor findings of all stages in a plane, as if the plane ran alone."""
    running = RunningConditions(should_run_forward(gear_set.stages))
    return {
        finding.code
        for stage in gear_set.stages
        for finding in (*grave_findings(stage, teeth), *minor_findings(stage, gear_set.first_stage, teeth, running))
    }
