"""What is found under a load, with advice that has been rated again."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ncg_cad.analysis.strength.rating import Rating, rate
from ncg_cad.analysis.strength.verdicts import TOO_WEAK, load_findings
from ncg_cad.base import effort, news
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.generation.trials import is_searching
from ncg_cad.output.report.data import report
from ncg_cad.output.report.ratings import with_ratings
from ncg_cad.output.report.summary import headline

from .jobs import OfTrain, train_job
from .load_advice import LoadAdviceSearch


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
    search, findings = LoadAdviceSearch(job, rating, cost), list(load_findings(rating))
    with_ideas = [finding for finding in findings if (finding.ideas or finding.code in TOO_WEAK) and is_searching()]
    advised = {finding: search.advised(finding) for finding in sorted(with_ideas, key=lambda one: not one.is_grave)}
    return [advised.get(finding, finding) for finding in findings]
