"""Advice for what is found under a load. An idea becomes advice only if the changed train has been rated again."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from ncg_cad.analysis.strength.checks import Check
from ncg_cad.analysis.strength.fatigue import FatigueCheck
from ncg_cad.analysis.strength.rating import Rating, rate
from ncg_cad.analysis.strength.remedies import remedies
from ncg_cad.analysis.strength.verdicts import TOO_WEAK, load_findings
from ncg_cad.base import news
from ncg_cad.base.advice import Advice, Changes, Ideas, in_words
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import plain
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.generation.advising import changes_finished_gear, in_own_terms, with_advice
from ncg_cad.mechanism.generation.findings import grave_findings
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.spec import changed

_MOST_CURES = 2
_FOLLOW_UPS = 3  # rounds in which the idea that came nearest is joined by remedies for what it leaves weak


@dataclass(frozen=True)
class LoadAdviceSearch:
    """A trial's roots are rated by the formulas. Their stress by finite elements is taken to change as that does.

    The search for a grave fault goes on until it has a cure or no idea is left, however long that takes. Anything
    further is tried only while the train's budget lasts.
    """

    job: TrainJob
    rating: Rating
    cost: float  # the effort of one rating
    _trials: dict[str, Rating | None] = field(default_factory=dict)  # by the changes
    _of_stages: dict[int, tuple[Advice, ...] | None] = field(default_factory=dict)

    def advised(self, finding: Finding) -> Finding:
        stage = (finding.stage or 1) - 1
        if finding.code not in TOO_WEAK:
            advice = self._ending(finding, stage)
        else:  # one change cures all that is weak in a stage
            if stage not in self._of_stages:
                self._of_stages[stage] = self._cures(finding, stage)
            advice = self._of_stages[stage]
        is_elsewhere = advice and advice[0].prefix not in ("", f"stage{stage + 1}.")
        other_stage = f"stage {advice[0].prefix[5:-1]}" if advice and is_elsewhere else ""
        return replace(with_advice(finding, advice), advice_for=other_stage)

    def _ending(self, finding: Finding, stage: int) -> tuple[Advice, ...] | None:
        """The first idea with which a finding is no longer made. None if no trial could be afforded."""
        lead, found = f"stage{self.job.lead_of(stage + 1)}.", None
        for idea in (idea for remedy in finding.ideas for idea in remedy):
            idea = {key if key.startswith("load.") else lead + key: value for key, value in idea.items()}
            if finding.is_grave or self._affords(idea, stage):
                after, found = self._rated_with(idea), ()
                remaining = [(other.code, other.stage) for other in load_findings(after)] if after else []
                # A load that was misread is put right even if that shows an overload.
                is_harmless = after and (finding.is_grave or not self._weakens_others(after, stage=-1))
                if is_harmless and (finding.code, finding.stage) not in remaining:
                    return (self._as_advice(idea, "rated again"),)
        return found

    def _cures(self, finding: Finding, stage: int) -> tuple[Advice, ...] | None:
        """For a stage that is too weak: the first remedy that works, and another material if that works too."""
        cures, near_misses = list[Advice](), list[Changes]()
        for remedy in finding.ideas:
            is_material = any(key.split(".")[-1] == "material" for key in remedy[0])
            for idea in remedy if not cures or (is_material and len(cures) < _MOST_CURES) else ():
                if (finding.is_grave and not cures) or self._affords(idea, stage):
                    if self._reaches_aims(idea, stage):
                        cures.append(self._as_cure(idea, stage))
                        break
                    near_misses.append(idea)
        if cures or not finding.is_grave:
            return tuple(cures) if cures or near_misses or not finding.ideas else None
        for idea in self._follow_ups(near_misses, stage):
            if self._reaches_aims(idea, stage):
                return (self._as_cure(idea, stage),)
        # A plastic that misses its guideline's factors may still have the safety factor that was asked for.
        passing = (idea for idea in near_misses if self._least_factor(idea, stage) >= self.rating.load.safety)
        best = max(passing, key=lambda idea: self._least_factor(idea, stage), default=None)
        return (self._as_cure(best, stage),) if best else ()

    def _follow_ups(self, near_misses: list[Changes], stage: int) -> Iterator[Changes]:
        """Further ideas, each of which is added to the `near_misses` once it has been tried in vain."""
        followed: list[Changes] = []
        for _ in range(_FOLLOW_UPS):
            open_ends = [idea for idea in near_misses if idea not in followed and self._rated_with(idea)]
            if not open_ends:
                return
            followed.append(nearest := max(open_ends, key=lambda idea: self._least_factor(idea, stage)))
            after = self._rated_with(nearest)
            stages = {
                stage,
                *(
                    other
                    for other in range(len(self.job.stages))
                    if after and other != stage and self._weakens_others(after, stage)
                ),
            }
            further: Ideas = [remedy for weak in sorted(stages) for remedy in (remedies(after, weak) if after else [])]
            for idea in (nearest | idea for remedy in further for idea in remedy):
                yield idea
                near_misses.append(idea)

    def _reaches_aims(self, idea: Changes, stage: int) -> bool:
        if (after := self._rated_with(idea)) is None or self._weakens_others(after, stage):
            return False
        return all(self._factor(check) >= after.aim(check) for check in after.checks_of(stage))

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
            min(map(self._factor, after.checks_of(stage))) if after and not self._weakens_others(after, stage) else 0.0
        )

    def _factor(self, check: Check) -> float:
        return check.safety_factor * self._corrections.get(_identity(check), 1)

    def _as_cure(self, idea: Changes, stage: int) -> Advice:
        return self._as_advice(idea, f"safety factor about {plain(round_down(self._least_factor(idea, stage)))}")

    def _as_advice(self, idea: Changes, effect: str) -> Advice:
        settings = self._as_typed(idea) or {}
        heads = {key.partition(".")[0] for key in settings}
        prefix = f"{head}." if len(heads) == 1 and (head := heads.pop()).startswith("stage") else ""
        advice = Advice({key.removeprefix(prefix): value for key, value in settings.items()}, effect, prefix)
        news.found(in_words([advice]))
        return advice

    def _as_typed(self, idea: Changes) -> Changes | None:
        """The idea in the keys that each stage uses for its size. None if it would change a gear that exists."""
        settings = {key: value for key, value in idea.items() if not key.startswith("stage")}
        for number in dict.fromkeys(int(found[1]) for key in idea if (found := re.match(r"stage(\d+)\.", key))):
            prefix, job = f"stage{number}.", self.job.stages[number - 1]
            changes = {key.removeprefix(prefix): value for key, value in idea.items() if key.startswith(prefix)}
            if changes_finished_gear(described := job.plane.plan.stages[job.position], changes):
                return None
            settings |= {prefix + key: value for key, value in in_own_terms(described, changes).items()}
        return settings

    def _affords(self, idea: Changes, stage: int) -> bool:
        keeps_teeth = all(key.endswith("material") or key.startswith("load.") for key in idea)
        cost = self.cost + self.job.effort(None if keeps_teeth else self.job.lead_of(stage + 1))
        return str(idea) in self._trials or self.job.trials.affords(cost)

    def _rated_with(self, idea: Changes) -> Rating | None:
        """None if the changed train is refused, or has a fault that this one has not."""
        if str(idea) not in self._trials:
            settings, self._trials[str(idea)] = self._as_typed(idea), None
            with suppress(NcgError):
                self._trials[str(idea)] = self._trial(settings) if settings else None
        return self._trials[str(idea)]

    def _trial(self, settings: Changes) -> Rating | None:
        of_load = {key.removeprefix("load."): value for key, value in settings.items() if key.startswith("load.")}
        of_stages = {key: value for key, value in settings.items() if key.startswith("stage")}
        with self.job.trial(settings):
            job = self.job.with_changes(of_stages) if of_stages else self.job
            if self.job.is_thinner(job) or not _grave_faults(job) <= _grave_faults(self.job):
                return None
            machine, elements = job.checked, self.rating.elements and replace(self.rating.elements, roots=False)
            if "material" in settings:
                options = machine.options.replace(material=settings["material"])
                machine = replace(machine, mechanism=replace(machine.mechanism, options=options))
            return rate(machine, changed(self.rating.load, of_load), at_tip=self.rating.at_tip, elements=elements)

    @cached_property
    def _corrections(self) -> dict[tuple[object, ...], float]:
        """The roots' safety factors by finite elements, over those by the formulas."""
        if not self.rating.meshes[0].root_stress:
            return {}
        by_formulas = rate(self.job.checked, self.rating.load, at_tip=self.rating.at_tip).checks
        before = {_identity(check): check.safety_factor for check in by_formulas}
        roots = (check for check in self.rating.checks if check.cause == "root")
        return {_identity(check): check.safety_factor / before[_identity(check)] for check in roots}


def _identity(check: Check) -> tuple[object, ...]:
    """What is the same for a check before and after a change."""
    return check.gear.name, check.cause, check.side if isinstance(check, FatigueCheck) else 0


def _grave_faults(job: TrainJob) -> set[tuple[int, str]]:
    """Of the gears' motion, by stage and code."""
    of_stages = (grave_findings(stage.solved, stage.plane.generated) for stage in job.stages)
    return {(number, finding.code) for number, findings in enumerate(of_stages) for finding in findings}
