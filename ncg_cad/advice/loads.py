"""Advice for what is found under a load. An idea becomes advice only if the changed train has been rated again."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from ncg_cad.analysis.strength.findings import WEAKNESS_CODES, load_findings
from ncg_cad.analysis.strength.life.checks import StrengthCheck
from ncg_cad.analysis.strength.life.fatigue import FatigueCheck
from ncg_cad.analysis.strength.rating import Rating, rate_machine
from ncg_cad.analysis.strength.remedies import strength_remedies
from ncg_cad.base.advice import Advice, Changes, Remedies
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.generation.findings import grave_findings
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.spec import apply_changes

from . import effort
from .messages import attach_advice
from .search import Persistence, SearchResult, TrialFunction, search_remedies
from .stage_remedies import alters_existing_gear, in_stage_keys
from .train import AdvisedTrain

_MAX_FOLLOW_UPS = 3  # rounds in which the idea that came nearest is joined by remedies for what it leaves weak

_MAX_GAIN_FROM_NEXT_SIZE = 4  # no stress falls faster than the cube of a size, and 1.5³ is less than this


def advised_load_findings(train: AdvisedTrain, rating: Rating) -> list[Finding]:
    """What a rating shows, with advice. The budget goes to the grave findings first."""
    adviser = _LoadAdviser(train, rating)
    findings = list(load_findings(rating))
    curable = [finding for finding in findings if finding.remedies or finding.code in WEAKNESS_CODES]
    curable = sorted(curable, key=lambda finding: not finding.is_grave) if train.budget.allows_trials else []
    advised = {finding: adviser.advise_finding(finding) for finding in curable}
    return [advised.get(finding, finding) for finding in findings]


@dataclass(frozen=True)
class _LoadAdviser:
    """A trial's roots are rated by the formulas. Their stress by finite elements is taken to change as that does.

    The search for a grave fault goes on until it has a cure or no idea is left, however long that takes. Anything
    further is tried only while the train's budget lasts.
    """

    train: AdvisedTrain
    rating: Rating
    _rating_cache: dict[str, Rating | None] = field(default_factory=dict)  # by the changes
    _results_by_stage: dict[int, SearchResult] = field(default_factory=dict)
    _cures: list[Changes] = field(default_factory=list)  # of the weak stages so far
    _tried: list[Changes] = field(default_factory=list)

    def advise_finding(self, finding: Finding) -> Finding:
        stage = (finding.stage or 1) - 1
        if finding.code not in WEAKNESS_CODES:
            result = self._search_for_finding(finding, stage)
        else:  # one change cures all that is weak in a stage
            if stage not in self._results_by_stage:
                self._results_by_stage[stage] = self._search_for_weak_stage(finding, stage)
            result = self._results_by_stage[stage]
        prefix = result.advice[0].prefix if result.advice else ""
        other_stage = "" if prefix in ("", f"stage{stage + 1}.") else f"stage {prefix[5:-1]}"
        return replace(
            attach_advice(finding, result.advice, result.was_tried or not finding.remedies),
            advice_stage_name=other_stage,
        )

    def _search(self, ideas: Remedies, attempt: TrialFunction, stage: int, is_grave: bool) -> SearchResult:
        def expected_effort(idea: Changes) -> float:
            keeps_teeth = all(key.endswith("material") or key.startswith("load.") for key in idea)
            of_teeth = self.train.trials.expected_effort(None if keeps_teeth else stage + 1)
            return 0 if str(idea) in self._rating_cache else effort.rating_effort(self.train.checked_machine) + of_teeth

        persistence = Persistence.UNTIL_CURED if is_grave else Persistence.WITHIN_BUDGET
        return search_remedies(ideas, attempt, self.train.trials.account, persistence, estimate_effort=expected_effort)

    def _search_for_finding(self, finding: Finding, stage: int) -> SearchResult:
        """The first idea with which a finding is no longer made."""

        def attempt(idea: Changes) -> Advice | None:
            after = self._rating_after(idea)
            # A load that was misread is put right even if that shows an overload.
            if after is None or (not finding.is_grave and self._overloads_other_stages(after, stage=-1)):
                return None
            remains = any((other.code, other.stage) == (finding.code, finding.stage) for other in load_findings(after))
            return None if remains else self._as_advice(idea, "rated again")

        lead = f"stage{self.train.job.first_stage_number(stage + 1)}."
        ideas = [
            [{key if key.startswith("load.") else lead + key: value for key, value in idea.items()} for idea in remedy]
            for remedy in finding.remedies
        ]
        return self._search(ideas, attempt, stage, finding.is_grave)

    def _search_for_weak_stage(self, finding: Finding, stage: int) -> SearchResult:
        """For a stage that is too weak: the first remedy that works, and another material if that works too."""

        def attempt(idea: Changes) -> Advice | None:
            if self._is_hopeless(idea, stage) or not self._meets_targets(idea, stage):
                return None
            self._cures.append(idea)
            return self._as_strength_advice(idea, stage)

        # Stages that share a gear often share a cure, and those of other stages have been rated already.
        known = [[changes] for changes in self._cures if self._meets_targets(changes, stage)]
        advice, failed = self._search([*known, *finding.remedies], attempt, stage, finding.is_grave)
        if advice:
            materials = [remedy for remedy in finding.remedies if _changes_material(remedy[0])]
            untried = [remedy for remedy in materials if not any(str(idea) in self._rating_cache for idea in remedy)]
            return SearchResult(advice + self._search(untried, attempt, stage, is_grave=False).advice, failed)
        if not finding.is_grave:
            return SearchResult((), failed)
        followed: list[Changes] = []
        while (
            not advice
            and len(followed) < _MAX_FOLLOW_UPS
            and (nearest := self._best_failed_changes(failed, followed, stage))
        ):
            followed.append(nearest)
            advice, also_failed = self._search(self._follow_up_remedies(nearest, stage), attempt, stage, is_grave=True)
            failed += also_failed
        # A plastic that misses its guideline's factors may still have the safety factor that was asked for.
        best = None if advice else self._best_failed_changes(failed, [], stage)
        if best and self._min_safety_factor(best, stage) >= self.rating.load.safety:
            advice = (self._as_strength_advice(best, stage),)
        return SearchResult(advice, failed)

    def _is_hopeless(self, idea: Changes, stage: int) -> bool:
        """Whether the same change with slightly smaller sizes has left the stage far too weak."""
        milder = (tried for tried in self._tried if _differs_only_in_sizes(tried, idea))
        limit = self.rating.load.safety / _MAX_GAIN_FROM_NEXT_SIZE
        return str(idea) not in self._rating_cache and any(
            0 < self._min_safety_factor(tried, stage) < limit for tried in milder
        )

    def _best_failed_changes(self, failed: list[Changes], left_out: list[Changes], stage: int) -> Changes | None:
        """The change that came nearest to a cure."""
        rated = (idea for idea in failed if idea not in left_out and self._rating_cache.get(str(idea)))
        return max(rated, key=lambda idea: self._min_safety_factor(idea, stage), default=None)

    def _follow_up_remedies(self, first: Changes, stage: int) -> Remedies:
        """A change that was not enough, joined by each remedy for what it leaves weak."""
        after = self._rating_after(first)
        assert after is not None
        stages = range(len(self.train.stages)) if self._overloads_other_stages(after, stage) else [stage]
        return [[first | idea for idea in remedy] for weak in stages for remedy in strength_remedies(after, weak)]

    def _meets_targets(self, idea: Changes, stage: int) -> bool:
        if (after := self._rating_after(idea)) is None or self._overloads_other_stages(after, stage):
            return False
        return all(
            self._corrected_safety_factor(check) >= after.target_safety_factor(check)
            for check in after.stage_checks(stage)
        )

    def _overloads_other_stages(self, after: Rating, stage: int) -> bool:
        """Whether a part of another stage is overloaded after a change, and was not before."""
        failing = [
            {
                _check_key(check)
                for check in rating.checks
                if check.safety_factor < rating.load.safety and stage not in check.stages
            }
            for rating in (self.rating, after)
        ]
        return not failing[1] <= failing[0]

    def _min_safety_factor(self, idea: Changes, stage: int) -> float:
        after = self._rating_after(idea)
        return (
            min(map(self._corrected_safety_factor, after.stage_checks(stage)))
            if after and not self._overloads_other_stages(after, stage)
            else 0.0
        )

    def _corrected_safety_factor(self, check: StrengthCheck) -> float:
        return check.safety_factor * self._fem_corrections.get(_check_key(check), 1)

    def _as_strength_advice(self, idea: Changes, stage: int) -> Advice:
        return self._as_advice(
            idea, f"safety factor about {format_number(round_down(self._min_safety_factor(idea, stage)))}"
        )

    def _as_advice(self, idea: Changes, effect: str) -> Advice:
        settings = self._in_design_keys(idea) or {}
        heads = {key.partition(".")[0] for key in settings}
        prefix = f"{head}." if len(heads) == 1 and (head := heads.pop()).startswith("stage") else ""
        return Advice({key.removeprefix(prefix): value for key, value in settings.items()}, effect, prefix)

    def _in_design_keys(self, idea: Changes) -> Changes | None:
        """The idea in the keys that each stage uses for its size. None if it would change a gear that exists."""
        settings = {key: value for key, value in idea.items() if not key.startswith("stage")}
        for number in dict.fromkeys(int(found[1]) for key in idea if (found := re.match(r"stage(\d+)\.", key))):
            prefix = f"stage{number}."
            job = self.train.job.stages[number - 1]
            changes = {key.removeprefix(prefix): value for key, value in idea.items() if key.startswith(prefix)}
            if alters_existing_gear(described := job.plane.plan.stages[job.index_in_plane], changes):
                return None
            settings |= {prefix + key: value for key, value in in_stage_keys(described, changes).items()}
        return settings

    def _rating_after(self, idea: Changes) -> Rating | None:
        """None if the changed train is refused, or has a fault that this one has not."""
        if str(idea) not in self._rating_cache:
            settings = self._in_design_keys(idea)
            self._rating_cache[str(idea)] = None
            self._tried.append(idea)
            with suppress(NcgError):
                self._rating_cache[str(idea)] = self._run_trial(settings) if settings else None
        return self._rating_cache[str(idea)]

    def _run_trial(self, settings: Changes) -> Rating | None:
        of_load = {key.removeprefix("load."): value for key, value in settings.items() if key.startswith("load.")}
        of_stages = {key: value for key, value in settings.items() if key.startswith("stage")}
        trials = self.train.trials
        machine = self.train.checked_machine
        if of_stages:
            with trials.trial(of_stages) as job:
                if trials.has_new_thin_wall(job) or not _grave_finding_codes(job) <= _grave_finding_codes(
                    self.train.job
                ):
                    return None
                machine = job.checked_machine
        if "material" in settings:
            options = machine.options.replace(material=settings["material"])
            machine = replace(machine, mechanism=replace(machine.mechanism, options=options))
        trials.account.charge(effort.rating_effort(machine))
        elements = self.rating.fem_options and replace(self.rating.fem_options, solve_roots=False)
        return rate_machine(
            machine, apply_changes(self.rating.load, of_load), load_at_tip=self.rating.load_at_tip, fem_options=elements
        )

    @cached_property
    def _fem_corrections(self) -> dict[tuple[object, ...], float]:
        """The roots' safety factors by finite elements, over those by the formulas."""
        if not self.rating.meshes[0].root_stress:
            return {}
        by_formulas = rate_machine(
            self.train.checked_machine, self.rating.load, load_at_tip=self.rating.load_at_tip
        ).checks
        before = {_check_key(check): check.safety_factor for check in by_formulas}
        roots = (check for check in self.rating.checks if check.failure_mode == "root")
        return {_check_key(check): check.safety_factor / before[_check_key(check)] for check in roots}


def _differs_only_in_sizes(first: Changes, second: Changes) -> bool:
    """Whether two changes set the same keys, to the same load and materials, with no size more than 1.5 times the other."""

    def are_close(key: str) -> bool:
        one, other = first[key], second[key]
        if key.startswith("load.") or not isinstance(one, int | float):
            return one == other
        return max(one, other) <= 1.5 * min(one, other)

    return first.keys() == second.keys() and all(map(are_close, first))


def _changes_material(idea: Changes) -> bool:
    return any(key.rpartition(".")[2] == "material" for key in idea)


def _check_key(check: StrengthCheck) -> tuple[object, ...]:
    """What is the same for a check before and after a change."""
    return check.gear.name, check.failure_mode, check.side if isinstance(check, FatigueCheck) else 0


def _grave_finding_codes(job: TrainJob) -> set[tuple[int, str]]:
    """Of the gears' motion, by stage and code."""
    of_stages = (grave_findings(stage.solved, stage.plane.generated) for stage in job.stages)
    return {(number, finding.code) for number, findings in enumerate(of_stages) for finding in findings}
