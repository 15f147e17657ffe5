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
from .search import Attempt, Persistence, Result, search
from .sentences import with_advice
from .stage_ideas import changes_finished_gear, in_own_terms
from .train import AdvisedTrain

_FOLLOW_UPS = 3  # rounds in which the idea that came nearest is joined by remedies for what it leaves weak


def findings_under(train: AdvisedTrain, rating: Rating) -> list[Finding]:
    """What a rating shows, with advice. The budget goes to the grave findings first."""
    adviser, findings = _LoadAdviser(train, rating), list(load_findings(rating))
    curable = [finding for finding in findings if finding.remedies or finding.code in WEAKNESS_CODES]
    curable = sorted(curable, key=lambda finding: not finding.is_grave) if train.budget.allows_trials else []
    advised = {finding: adviser.advised(finding) for finding in curable}
    return [advised.get(finding, finding) for finding in findings]


@dataclass(frozen=True)
class _LoadAdviser:
    """A trial's roots are rated by the formulas. Their stress by finite elements is taken to change as that does.

    The search for a grave fault goes on until it has a cure or no idea is left, however long that takes. Anything
    further is tried only while the train's budget lasts.
    """

    train: AdvisedTrain
    rating: Rating
    _ratings: dict[str, Rating | None] = field(default_factory=dict)  # by the changes
    _of_stages: dict[int, Result] = field(default_factory=dict)

    def advised(self, finding: Finding) -> Finding:
        stage = (finding.stage or 1) - 1
        if finding.code not in WEAKNESS_CODES:
            result = self._ending(finding, stage)
        else:  # one change cures all that is weak in a stage
            if stage not in self._of_stages:
                self._of_stages[stage] = self._cures(finding, stage)
            result = self._of_stages[stage]
        prefix = result.advice[0].prefix if result.advice else ""
        other_stage = "" if prefix in ("", f"stage{stage + 1}.") else f"stage {prefix[5:-1]}"
        return replace(
            with_advice(finding, result.advice, result.was_tried or not finding.remedies), advice_stage_name=other_stage
        )

    def _search(self, ideas: Remedies, attempt: Attempt, stage: int, is_grave: bool) -> Result:
        def expected_effort(idea: Changes) -> float:
            keeps_teeth = all(key.endswith("material") or key.startswith("load.") for key in idea)
            of_teeth = self.train.trials.effort(None if keeps_teeth else stage + 1)
            return 0 if str(idea) in self._ratings else effort.of_rating(self.train.checked) + of_teeth

        persistence = Persistence.UNTIL_CURED if is_grave else Persistence.WITHIN_BUDGET
        return search(ideas, attempt, self.train.trials.account, persistence, effort=expected_effort)

    def _ending(self, finding: Finding, stage: int) -> Result:
        """The first idea with which a finding is no longer made."""

        def attempt(idea: Changes) -> Advice | None:
            after = self._rated_with(idea)
            # A load that was misread is put right even if that shows an overload.
            if after is None or (not finding.is_grave and self._weakens_others(after, stage=-1)):
                return None
            remains = any((other.code, other.stage) == (finding.code, finding.stage) for other in load_findings(after))
            return None if remains else self._as_advice(idea, "rated again")

        lead = f"stage{self.train.job.first_stage_number(stage + 1)}."
        ideas = [
            [{key if key.startswith("load.") else lead + key: value for key, value in idea.items()} for idea in remedy]
            for remedy in finding.remedies
        ]
        return self._search(ideas, attempt, stage, finding.is_grave)

    def _cures(self, finding: Finding, stage: int) -> Result:
        """For a stage that is too weak: the first remedy that works, and another material if that works too."""

        def attempt(idea: Changes) -> Advice | None:
            return self._as_cure(idea, stage) if self._reaches_aims(idea, stage) else None

        advice, failed = self._search(finding.remedies, attempt, stage, finding.is_grave)
        if advice:
            materials = [remedy for remedy in finding.remedies if _changes_material(remedy[0])]
            untried = [remedy for remedy in materials if not any(str(idea) in self._ratings for idea in remedy)]
            return Result(advice + self._search(untried, attempt, stage, is_grave=False).advice, failed)
        if not finding.is_grave:
            return Result((), failed)
        followed: list[Changes] = []
        while not advice and len(followed) < _FOLLOW_UPS and (nearest := self._nearest(failed, followed, stage)):
            followed.append(nearest)
            advice, also_failed = self._search(self._added_to(nearest, stage), attempt, stage, is_grave=True)
            failed += also_failed
        # A plastic that misses its guideline's factors may still have the safety factor that was asked for.
        best = None if advice else self._nearest(failed, [], stage)
        if best and self._least_factor(best, stage) >= self.rating.load.safety:
            advice = (self._as_cure(best, stage),)
        return Result(advice, failed)

    def _nearest(self, failed: list[Changes], left_out: list[Changes], stage: int) -> Changes | None:
        """The change that came nearest to a cure."""
        rated = (idea for idea in failed if idea not in left_out and self._rated_with(idea))
        return max(rated, key=lambda idea: self._least_factor(idea, stage), default=None)

    def _added_to(self, first: Changes, stage: int) -> Remedies:
        """A change that was not enough, joined by each remedy for what it leaves weak."""
        after = self._rated_with(first)
        assert after is not None
        stages = range(len(self.train.stages)) if self._weakens_others(after, stage) else [stage]
        return [[first | idea for idea in remedy] for weak in stages for remedy in strength_remedies(after, weak)]

    def _reaches_aims(self, idea: Changes, stage: int) -> bool:
        if (after := self._rated_with(idea)) is None or self._weakens_others(after, stage):
            return False
        return all(self._factor(check) >= after.target_safety_factor(check) for check in after.stage_checks(stage))

    def _weakens_others(self, after: Rating, stage: int) -> bool:
        """Whether a part of another stage is overloaded after a change, and was not before."""
        failing = [
            {
                _identity(check)
                for check in rating.checks
                if check.safety_factor < rating.load.safety and stage not in check.stages
            }
            for rating in (self.rating, after)
        ]
        return not failing[1] <= failing[0]

    def _least_factor(self, idea: Changes, stage: int) -> float:
        after = self._rated_with(idea)
        return (
            min(map(self._factor, after.stage_checks(stage)))
            if after and not self._weakens_others(after, stage)
            else 0.0
        )

    def _factor(self, check: StrengthCheck) -> float:
        return check.safety_factor * self._corrections.get(_identity(check), 1)

    def _as_cure(self, idea: Changes, stage: int) -> Advice:
        return self._as_advice(
            idea, f"safety factor about {format_number(round_down(self._least_factor(idea, stage)))}"
        )

    def _as_advice(self, idea: Changes, effect: str) -> Advice:
        settings = self._as_typed(idea) or {}
        heads = {key.partition(".")[0] for key in settings}
        prefix = f"{head}." if len(heads) == 1 and (head := heads.pop()).startswith("stage") else ""
        return Advice({key.removeprefix(prefix): value for key, value in settings.items()}, effect, prefix)

    def _as_typed(self, idea: Changes) -> Changes | None:
        """The idea in the keys that each stage uses for its size. None if it would change a gear that exists."""
        settings = {key: value for key, value in idea.items() if not key.startswith("stage")}
        for number in dict.fromkeys(int(found[1]) for key in idea if (found := re.match(r"stage(\d+)\.", key))):
            prefix, job = f"stage{number}.", self.train.job.stages[number - 1]
            changes = {key.removeprefix(prefix): value for key, value in idea.items() if key.startswith(prefix)}
            if changes_finished_gear(described := job.plane.plan.stages[job.index_in_plane], changes):
                return None
            settings |= {prefix + key: value for key, value in in_own_terms(described, changes).items()}
        return settings

    def _rated_with(self, idea: Changes) -> Rating | None:
        """None if the changed train is refused, or has a fault that this one has not."""
        if str(idea) not in self._ratings:
            settings, self._ratings[str(idea)] = self._as_typed(idea), None
            with suppress(NcgError):
                self._ratings[str(idea)] = self._trial(settings) if settings else None
        return self._ratings[str(idea)]

    def _trial(self, settings: Changes) -> Rating | None:
        of_load = {key.removeprefix("load."): value for key, value in settings.items() if key.startswith("load.")}
        of_stages = {key: value for key, value in settings.items() if key.startswith("stage")}
        trials, machine = self.train.trials, self.train.checked
        if of_stages:
            with trials.changed(of_stages) as job:
                if trials.thins_a_wall(job) or not _grave_faults(job) <= _grave_faults(self.train.job):
                    return None
                machine = job.checked_machine
        if "material" in settings:
            options = machine.options.replace(material=settings["material"])
            machine = replace(machine, mechanism=replace(machine.mechanism, options=options))
        trials.account.charge(effort.of_rating(machine))
        elements = self.rating.fem_options and replace(self.rating.fem_options, solve_roots=False)
        return rate_machine(
            machine, apply_changes(self.rating.load, of_load), load_at_tip=self.rating.load_at_tip, fem_options=elements
        )

    @cached_property
    def _corrections(self) -> dict[tuple[object, ...], float]:
        """The roots' safety factors by finite elements, over those by the formulas."""
        if not self.rating.meshes[0].root_stress:
            return {}
        by_formulas = rate_machine(self.train.checked, self.rating.load, load_at_tip=self.rating.load_at_tip).checks
        before = {_identity(check): check.safety_factor for check in by_formulas}
        roots = (check for check in self.rating.checks if check.failure_mode == "root")
        return {_identity(check): check.safety_factor / before[_identity(check)] for check in roots}


def _changes_material(idea: Changes) -> bool:
    return any(key.rpartition(".")[2] == "material" for key in idea)


def _identity(check: StrengthCheck) -> tuple[object, ...]:
    """What is the same for a check before and after a change."""
    return check.gear.name, check.failure_mode, check.side if isinstance(check, FatigueCheck) else 0


def _grave_faults(job: TrainJob) -> set[tuple[int, str]]:
    """Of the gears' motion, by stage and code."""
    of_stages = (grave_findings(stage.solved, stage.plane.generated) for stage in job.stages)
    return {(number, finding.code) for number, findings in enumerate(of_stages) for finding in findings}
