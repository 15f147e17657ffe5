"""The rating of a train under its own load. It is made once for each train, and kept."""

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
    """The rating of a train's load, with the findings that follow from it.

    `rating` is None if the train has no load, or if the load could not be rated. `error` then holds the reason.
    """

    rating: Rating | None = None
    findings: Sequence[Finding] = ()
    error: NcgError | None = None

    def add_to_report(self, report: dict[str, Any]) -> dict[str, Any]:
        """Return the report with the rating's keys added, if there is a rating."""
        return with_ratings(report, self.rating) if self.rating else report


_rating_cache: WeakKeyDictionary[AdvisedTrain, RatedLoad] = WeakKeyDictionary()
_advised_rating_cache: WeakKeyDictionary[AdvisedTrain, RatedLoad] = WeakKeyDictionary()


def rated_load_without_advice(job: AdvisedTrain) -> RatedLoad:
    """Rate a train's own load, without finite elements.

    A load that cannot be rated gives a finding instead of an error, so that the gears can still be made.
    """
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
    """Return the first line of the summary, without its count of warnings.

    This is quick, because no advice is searched for unless the design is refused.
    """
    job = train_job(train)
    machine = job.checked_machine
    rated = rated_load_without_advice(job)
    report = machine_report(
        machine, [*(machine.task_result.findings() if machine.task_result else ()), *rated.findings]
    )
    return headline(report | {"warnings": []})


def rated_load(job: AdvisedTrain) -> RatedLoad:
    """Rate a train's own load without finite elements, and search for advice on each finding."""
    if (rated := rated_load_without_advice(job)).rating is None:
        return rated
    if job not in _advised_rating_cache:
        _advised_rating_cache[job] = rated._replace(findings=advised_load_findings(job, rated.rating))
    return _advised_rating_cache[job]
