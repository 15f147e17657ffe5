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
from .budget import Account, Budget
from .search import ALWAYS_TRIED, MOST_ADVICE, Order, Persistence, Result, search
from .sentences import NO_VALUE_WORKS, effect_of, near_stall, no_cure_for_teeth
from .stage_ideas import as_typed, ideas_for

_FOLLOWED_UP = 2  # of the changes that only led to another fault


@dataclass
class StageTrials:
    """One search. `original` is the plane as it was described, unless its pitch curves could not be solved."""

    plan: PlanePlan
    position: int  # of the stage that is changed
    account: Account
    original: PlaneJob | None = None
    _tried: list[Changes] = field(default_factory=list)
    # Changes that ended the refusal but met another fault, with the ideas for that one.
    _partial_cures: list[tuple[Changes, Remedies]] = field(default_factory=list)

    def advise(self, error: NcgError) -> None:
        """Give a refusal its advice, or else a sentence that says what is left to do."""
        error.plan = None
        if not self.account.budget.allows_trials:
            return
        error.announce()
        error.advice, error.is_advised = self.cures(error), True
        if any(advice.changes in self._stage.ring_sign_changes for advice in error.advice):
            error.describe(f"{error.description}; note that {RING_SHIFT_SIGN_NOTE}", error.opens_with_key)
        elif isinstance(error, ToothError) and self._solved and (stall := near_stall(self._solved)):
            error.describe(f"{stall}, and so {error.description}")
        if error.advice or error.otherwise:
            return
        if isinstance(error, ToothError):
            error.otherwise = no_cure_for_teeth(self._stage, self.account)
        elif error.ideas:
            error.otherwise = NO_VALUE_WORKS

    def cures(self, fault: NcgError | None) -> tuple[Advice, ...]:
        """For a refusal, or for a loss of contact if `fault` is None."""
        likely, last_resorts = ideas_for(self._stage, self._solved, fault)
        advice = self._search(likely, fault, MOST_ADVICE) or self._search(last_resorts, fault, 1)
        for first, further in self._partial_cures[:_FOLLOWED_UP]:
            advice = advice or self._search([[first | idea for idea in remedy] for remedy in further], None, 1)
        return advice

    def ending(self, finding: Finding) -> Result:
        """The first of a finding's ideas with which it is no longer made."""
        return search(
            as_typed(self._stage, finding.remedies),
            lambda changes: self._attempt(changes, finding),
            self.account,
            Persistence.UNTIL_CURED if finding.is_grave else Persistence.WITHIN_BUDGET,
            effort=lambda _: max(self._effort, self.account.last_effort),
        )

    @property
    def _stage(self) -> Stage:
        return self.plan.stages[self.position]

    @property
    def _solved(self) -> SolvedStage | None:
        """None for a stage that takes its teeth from an earlier one."""
        return self.original.gear_set.first_stage if self.original and not self.position else None

    @property
    def _effort(self) -> float:
        """What a trial is expected to cost."""
        return effort.of_teeth(self.original.gear_set) if self.original else self.account.last_effort

    def _search(self, ideas: Remedies, fault: NcgError | None, wanted: int) -> tuple[Advice, ...]:
        return search(
            as_typed(self._stage, ideas),
            lambda changes: self._attempt(changes, fault),
            self.account,
            Persistence.UNTIL_EXHAUSTED,
            effort=lambda _: self._effort,
            order=Order.MILDEST_FIRST,
            wanted=wanted,
            always_tried=ALWAYS_TRIED - len(self._tried),
        ).advice

    def _attempt(self, changes: Changes, fault: NcgError | Finding | None) -> Advice | None:
        if changes in self._tried:
            return None
        self._tried.append(changes)
        stage, refusal = apply_changes(self._stage, changes), fault if isinstance(fault, NcgError) else None
        try:
            gears, teeth = self._made_with(stage)
        except LowContactRatioError:
            if refusal:
                self._partial_cures.append((changes, ideas_for(stage, self._solved, None)[0]))
            return None
        except DesignError as other:
            if (
                refusal
                and not isinstance(refusal, ToothError)
                and (other.code, other.key) != (refusal.code, refusal.key)
            ):
                self._partial_cures.append((changes, ideas_for(stage, None, other)[0]))
            return None
        solved = gears.stages[self.position]
        if self.original and makes_wall_thinner(self.original.gear_set.members, gears.members):
            return None
        if not teeth.drives_continuously:
            if refusal:
                self._partial_cures.append((changes, ideas_for(stage, solved, None)[0]))
            return None
        self.account.keep([teeth] if self.position else [CachedSelection(stage, solved), teeth])
        if isinstance(fault, Finding) and not self._ends(fault, gears, teeth):
            return None
        return Advice(changes, effect_of(self._solved, solved, teeth.contact_ratio))

    def _made_with(self, stage: Stage) -> tuple[GearSet, GeneratedTeeth]:
        cache = (*(self.original.cache_entries if self.original else ()), *self.account.cache)
        before = self.original.cached_teeth if self.original else None
        plane, teeth = self.original, None
        try:
            plane = PlaneJob(self.plan.with_stage(self.position, stage), cache=cache)
            teeth = plane.trial_teeth(tips_may_collide=bool(before and before.has_shortened_tips))
        finally:
            self.account.charge(effort.of_plane(plane.gear_set, teeth) if plane else 0)
        return plane.gear_set, teeth

    def _ends(self, finding: Finding, gears: GearSet, teeth: GeneratedTeeth) -> bool:
        """False too if one weakness only gives way to another."""
        assert self.original
        before, after = _finding_codes(self.original.gear_set, self.original.generated), _finding_codes(gears, teeth)
        has_new_weakness = any(not FINDING_MESSAGES[code].is_grave for code in after - before)
        return finding.code not in after and (finding.is_grave or not has_new_weakness)


def advise_on_plan(error: NcgError, budget: Budget) -> None:
    """Give advice to an error that kept a plane's pitch curves from being solved. Any other error is left as it is."""
    if isinstance(error.plan, PlanePlan):
        StageTrials(error.plan, error.position, Account(budget)).advise(error)


def _finding_codes(gears: GearSet, teeth: GeneratedTeeth) -> set[str]:
    """As if the plane ran on its own."""
    running = RunningConditions(should_run_forward(gears.stages))
    return {
        finding.code
        for stage in gears.stages
        for finding in (*grave_findings(stage, teeth), *minor_findings(stage, gears.first_stage, teeth, running))
    }
