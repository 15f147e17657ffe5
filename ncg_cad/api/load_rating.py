"""What is found under a load, with advice that has been rated again."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ncg_cad.advice.loads import advised_load_findings
from ncg_cad.advice.train import AdvisedTrain
from ncg_cad.analysis.strength.findings import load_findings
from ncg_cad.analysis.strength.rating import Rating, rate_machine
from ncg_cad.base import progress
from ncg_cad.base.errors import NcgError
from ncg_cad.base.findings import Finding
from ncg_cad.output.report.data import machine_report
from ncg_cad.output.report.ratings import with_ratings
from ncg_cad.output.report.summary import headline

from .jobs import TrainFacade, train_job


class RatedLoad(NamedTuple):
    rating: Rating | None = None
    findings: Sequence[Finding] = ()
    error: NcgError | None = None  # that kept it from being rated

    def add_to_report(self, data: dict[str, Any]) -> dict[str, Any]:
        return with_ratings(data, self.rating) if self.rating else data


_rating_cache: WeakKeyDictionary[AdvisedTrain, RatedLoad] = WeakKeyDictionary()
_advised_rating_cache: WeakKeyDictionary[AdvisedTrain, RatedLoad] = WeakKeyDictionary()


def rated_load_without_advice(job: AdvisedTrain) -> RatedLoad:
    """A train's own load, by the formulas. One that cannot be rated does not keep the gears from being made."""
    if (load := job.options.load) is None:
        return RatedLoad()
    if job not in _rating_cache:
        machine = job.checked_machine
        progress.report_step("rating the load")
        try:
            rating = rate_machine(machine, load)
        except NcgError as error:
            _rating_cache[job] = RatedLoad(
                None, [Finding.from_facts("load-not-rated", reason=str(error))], error.with_traceback(None)
            )
        else:
            _rating_cache[job] = RatedLoad(rating, list(load_findings(rating)))
    return _rating_cache[job]


def preliminary_verdict(train: TrainFacade) -> str:
    """The summary's first line, but for its count of warnings. No advice is looked for, unless it is refused."""
    job = train_job(train)
    machine = job.checked_machine
    rated = rated_load_without_advice(job)
    data = machine_report(machine, [*(machine.task_result.findings() if machine.task_result else ()), *rated.findings])
    return headline(data | {"warnings": []})


def rated_load(job: AdvisedTrain) -> RatedLoad:
    """The same with advice."""
    if (rated := rated_load_without_advice(job)).rating is None:
        return rated
    if job not in _advised_rating_cache:
        _advised_rating_cache[job] = rated._replace(findings=advised_load_findings(job, rated.rating))
    return _advised_rating_cache[job]
