"""What is found under a load, with advice that has been rated again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ncg_cad.analysis.strength.fatigue import FatigueCheck
from ncg_cad.analysis.strength.rating import Rating, rate
from ncg_cad.analysis.strength.verdicts import load_findings
from ncg_cad.base import effort, news
from ncg_cad.base.advice import Advice, Changes, in_words
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import round_down
from ncg_cad.mechanism.generation.advising import changes_finished_gear, in_own_terms, with_advice
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.generation.trials import is_searching
from ncg_cad.output.report.data import report
from ncg_cad.output.report.ratings import with_ratings
from ncg_cad.output.report.summary import headline
from ncg_cad.spec import changed

from .jobs import OfTrain, train_job

_TOO_WEAK = ("overload", "too-hot")
_MOST_CURES = 2


class RatedLoad(NamedTuple):
    rating: Rating | None = None
    findings: Sequence[Finding] = ()
    error: NcgError | None = None  # that kept it from being rated
    effort: float = 0.0

    def added_to(self, data: dict[str, Any]) -> dict[str, Any]:
        return with_ratings(data, self.rating) if self.rating else data


_rated: WeakKeyDictionary[TrainJob, RatedLoad] = WeakKeyDictionary()
_advised: WeakKeyDictionary[TrainJob, RatedLoad] = WeakKeyDictionary()


def only_rated(job: TrainJob) -> RatedLoad:
    """A train's own load, by the formulas. One that cannot be rated does not keep the gears from being made."""
    if (load := job.options.load) is None:
        return RatedLoad()
    if job not in _rated:
        machine, before = job.checked, effort.spent()
        news.doing("rating the load")
        try:
            rating = rate(machine, load)
        except NcgError as error:
            _rated[job] = RatedLoad(None, [Finding.of("load-not-rated", reason=str(error))], error.with_traceback(None))
        else:
            _rated[job] = RatedLoad(rating, list(load_findings(rating)), effort=effort.spent() - before)
    return _rated[job]


def first_verdict(train: OfTrain) -> str:
    """The summary's first line, but for its count of warnings. No advice is looked for, unless it is refused."""
    job = train_job(train)
    machine, rated = job.checked, only_rated(job)
    data = report(machine, [*(machine.outcome.findings() if machine.outcome else ()), *rated.findings])
    return headline(data | {"warnings": []})


def rated_load(job: TrainJob) -> RatedLoad:
    """The same with advice."""
    if (rated := only_rated(job)).rating is None:
        return rated
    if job not in _advised:
        _advised[job] = rated._replace(findings=findings_under(job, rated.rating, rated.effort))
    return _advised[job]


def findings_under(job: TrainJob, rating: Rating, cost: float = 0.0) -> list[Finding]:
    """`cost` is the effort of the rating."""
    search, findings = _Search(job, rating, cost), list(load_findings(rating))
    gravest_first = sorted((own for own in findings if own.ideas and is_searching()), key=lambda own: not own.is_grave)
    advised = {own: search.advised(own) for own in gravest_first}
    return [advised.get(own, own) for own in findings]


@dataclass(frozen=True)
class _Search:
    """A trial's roots are rated by the formulas. Their stress by finite elements is taken to change as that does."""

    job: TrainJob
    rating: Rating
    cost: float
    tried: dict[str, Rating | None] = field(default_factory=dict)

    def advised(self, finding: Finding) -> Finding:
        """The finding with the first of its ideas that works. An overload also gets one of another kind."""
        stage = finding.stage or 1
        lead, ways, tried = self.job.lead_of(stage), list[Advice](), 0
        for remedy in finding.ideas:
            is_material = any(key.endswith("material") for key in remedy[0])
            for idea in remedy if not ways or (is_material and len(ways) < _MOST_CURES) else ():
                is_needed = finding.is_grave and not ways and not (tried > 1 and self.job.trials.is_exhausted)
                if is_needed or self._affords(lead, idea):
                    tried += 1
                    if way := self._tried(finding, lead, idea):
                        ways.append(way)
                        news.found(in_words([way]))
                        break
        is_elsewhere = ways and ways[0].prefix not in ("", f"stage{stage}.")
        return replace(
            with_advice(finding, tuple(ways) if tried else None),
            advice_for=f"stage {ways[0].prefix[5:-1]}" if is_elsewhere else "",
        )

    def _affords(self, lead: int, idea: Changes) -> bool:
        keeps_teeth = all(key.endswith("material") or key.startswith("load.") for key in idea)
        cost = self.cost + self.job.effort(None if keeps_teeth else lead)
        return str(self._as_advice(lead, idea).settings) in self.tried or self.job.trials.affords(cost)

    def _tried(self, finding: Finding, lead: int, idea: Changes) -> Advice | None:
        stage, way = finding.stage or 1, self._as_advice(lead, idea)
        if changes_finished_gear(self.job.stages[lead - 1].plane.plan.stages[0], idea):
            return None
        if (key := str(way.settings)) not in self.tried:
            self.tried[key] = self._after(way.settings, stage)
        if (after := self.tried[key]) is None:
            return None
        if finding.code not in _TOO_WEAK:
            remains = any((other.code, other.stage) == (finding.code, stage) for other in load_findings(after))
            return None if remains else replace(way, effect="rated again")
        factors = (
            own * self._corrections.get(_named(check), 1)
            for check, own in after.safety_factors.items()
            if stage - 1 in check.stages
        )
        least = min(factors)
        return replace(way, effect=f"safety factor about {round_down(least):.3g}") if least >= 1 else None

    def _as_advice(self, lead: int, idea: Changes) -> Advice:
        own = {key: value for key, value in idea.items() if not key.startswith(("load.", "material", "stage"))}
        of_lead = in_own_terms(self.job.stages[lead - 1].plane.plan.stages[0], own)
        settings = {f"stage{lead}.{key}": value for key, value in of_lead.items()}
        settings |= {key: value for key, value in idea.items() if key not in own}
        heads = {key.partition(".")[0] for key in settings}
        prefix = f"{head}." if len(heads) == 1 and (head := heads.pop()).startswith("stage") else ""
        return Advice({key.removeprefix(prefix): value for key, value in settings.items()}, "", prefix)

    def _after(self, settings: Changes, stage: int) -> Rating | None:
        of_load = {key[5:]: value for key, value in settings.items() if key.startswith("load.")}
        with suppress(NcgError), self.job.trial(settings):
            job = self.job if of_load or settings.keys() == {"material"} else self.job.with_changes(settings)
            if job.stages[stage - 1].plane.generated.drives or not self.job.stages[stage - 1].plane.generated.drives:
                machine, elements = job.checked, self.rating.elements and replace(self.rating.elements, roots=False)
                if "material" in settings:
                    options = machine.options.replace(material=settings["material"])
                    machine = replace(machine, mechanism=replace(machine.mechanism, options=options))
                return rate(machine, changed(self.rating.load, of_load), at_tip=self.rating.at_tip, elements=elements)
        return None

    @cached_property
    def _corrections(self) -> dict[tuple[object, ...], float]:
        """The roots' safety factors by finite elements, over those by the formulas."""
        if not self.rating.meshes[0].root_stress:
            return {}
        by_formulas = rate(self.job.checked, self.rating.load, at_tip=self.rating.at_tip).safety_factors
        before = {_named(check): factor for check, factor in by_formulas.items()}
        roots = ((check, factor) for check, factor in self.rating.safety_factors.items() if check.cause == "root")
        return {_named(check): factor / before[_named(check)] for check, factor in roots}


def _named(check: FatigueCheck) -> tuple[object, ...]:
    return check.gear.name, check.cause, check.side
