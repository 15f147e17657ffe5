"""What is found under a load, with advice that has been rated again."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ncg_cad.analysis.strength.rating import Strength, rate
from ncg_cad.base.advice import Advice, Changes
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.generation.advising import in_own_terms, is_searching, with_advice, without_advice
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.output.report.ratings import load_findings, rated_figures
from ncg_cad.spec import changed


def findings_under(job: TrainJob, load: Load, strengths: Sequence[Strength], at_tip: bool = False) -> list[Finding]:
    rated = _Rated(job, load, at_tip, strengths)
    return [rated.advised(own) if own.ideas and is_searching() else own for own in rated.findings]


@dataclass(frozen=True)
class _Rated:
    job: TrainJob
    load: Load
    at_tip: bool
    strengths: Sequence[Strength]

    @cached_property
    def findings(self) -> list[Finding]:
        return list(load_findings(self.job.checked, self.strengths, self.load))

    def safety(self, stage: int, kind: str) -> float:
        return rated_figures(self.job.checked.by_stage(self.strengths)[stage - 1], self.load)["safety_factor"][kind]

    def advised(self, finding: Finding) -> Finding:
        """The finding with the first of its ideas that works."""
        stage = finding.stage or 1
        lead = self.job.lead_of(stage)
        tried = (self._tried(finding, lead, idea) for remedy in finding.ideas for idea in remedy)
        way = next(filter(None, tried), None)
        is_elsewhere = way and way.prefix and lead != stage
        return replace(with_advice(finding, (way,) if way else ()), advice_for=f"stage {lead}" if is_elsewhere else "")

    def _tried(self, finding: Finding, lead: int, idea: Changes) -> Advice | None:
        """Trials are rated by the formulas. A safety factor from finite elements is taken to change as theirs does."""
        stage, of_load = finding.stage or 1, {key[5:]: value for key, value in idea.items() if key.startswith("load.")}
        own = self.job.stages[lead - 1].plane.plan.stages[0]
        way = Advice(idea, "") if of_load else Advice(in_own_terms(own, idea), "", f"stage{lead}.")
        with suppress(NcgError), without_advice():
            job = self.job if of_load else self.job.with_changes(way.settings)
            after = self._by_formulas(job, changed(self.load, of_load))
            if self.job.stages[stage - 1].plane.generated.drives and not job.stages[stage - 1].plane.generated.drives:
                return None
            if finding.code != "overload":
                remains = any((other.code, other.stage) == (finding.code, stage) for other in after.findings)
                return None if remains else replace(way, effect="rated again")
            kind = finding.facts["kind"]
            factor = self.safety(stage, kind) * after.safety(stage, kind) / self._as_trials_are.safety(stage, kind)
            if factor >= 1:
                return replace(way, effect=f"{kind} safety factor about {math.floor(100 * factor) / 100:.2f}")
        return None

    @cached_property
    def _as_trials_are(self) -> "_Rated":
        return self._by_formulas(self.job, self.load)

    def _by_formulas(self, job: TrainJob, load: Load) -> "_Rated":
        return _Rated(job, load, self.at_tip, rate(job.checked, load, at_tip=self.at_tip))
