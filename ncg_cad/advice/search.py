"""The one loop that tries changes to a design.

A remedy is one kind of change in rising strength, such as 26, 34 and 48 teeth. The loop looks for the mildest form of
each remedy that works. Its callers give the remedies, with the likeliest first, and a function that tries one change.
"""

from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from ncg_cad.base import progress
from ncg_cad.base.advice import Advice, Changes, Remedies, describe_advice
from ncg_cad.base.errors import NcgError

from .budget import EffortAccount

MAX_ADVICE = 3  # pieces for one fault
MIN_TRIALS = 2  # changes for a refusal, however slow they are

# Makes the changed design, and charges that to the account. It gives None, or raises an error, if the fault remains.
TrialFunction = Callable[[Changes], Advice | None]


class Persistence(Enum):
    """For how long the first cure is looked for. Any further one must be found within the budget's `for_more`."""

    WITHIN_BUDGET = auto()  # so must the first
    UNTIL_EXHAUSTED = auto()  # until the budget's `for_a_cure` is spent
    UNTIL_CURED = auto()  # however long that takes
    UNLIMITED = auto()  # as is every further cure


class SearchOrder(Enum):
    REMEDY_BY_REMEDY = auto()
    MILDEST_FIRST = auto()  # the mildest form of every remedy comes before any stronger one
    BY_BISECTION = auto()  # remedy by remedy, where a form works if any milder one does


class SearchResult(NamedTuple):
    advice: tuple[Advice, ...]  # in the order of the remedies
    failed_changes: list[Changes]  # the changes that were tried in vain

    @property
    def was_tried(self) -> bool:
        return bool(self.advice or self.failed_changes)


def search_remedies(
    remedies: Remedies,
    attempt: TrialFunction,
    account: EffortAccount,
    persistence: Persistence,
    *,
    estimate_effort: Callable[[Changes], float] | None = None,
    order: SearchOrder = SearchOrder.REMEDY_BY_REMEDY,
    max_advice: int = 1,
    min_trials: int = MIN_TRIALS,
    report_progress: bool = True,
) -> SearchResult:
    """Try changes until `wanted` remedies work, none is left, or the account allows no more.

    effort: what the trial of a change is expected to cost; by default as much as the last one.
    announce: tell whoever waits of each cure as soon as it is found.
    """
    untried = {k: range(len(remedy)) for k, remedy in enumerate(remedies) if remedy and account.budget.allows_trials}
    cures, failed = dict[int, Advice](), list[Changes]()

    def may_try(k: int, expected: float) -> bool:
        is_under_way = order is SearchOrder.BY_BISECTION and len(untried[k]) < len(remedies[k])
        if persistence is Persistence.UNLIMITED or is_under_way or not expected:
            return True
        # A remedy that is nearer the cause than any cure so far is worth as much as a first cure.
        is_first = not cures or (k < min(cures) and expected <= account.budget.extra_advice_limit)
        if not is_first or persistence is Persistence.WITHIN_BUDGET:
            return account.can_afford(expected)
        is_early = len(cures) + len(failed) < min_trials
        return persistence is Persistence.UNTIL_CURED or is_early or not account.is_exhausted

    while untried and len(cures.keys() - untried.keys()) < max_advice:
        k = min(untried, key=lambda k: (untried[k].start if order is SearchOrder.MILDEST_FIRST else 0, k))
        strengths = untried[k]
        strength = strengths[len(strengths) // 2 if order is SearchOrder.BY_BISECTION else 0]
        changes, cure = remedies[k][strength], None
        if may_try(k, estimate_effort(changes) if estimate_effort else account.last_effort):
            progress.report_step(f"trying {Advice(changes, '')}")
            with suppress(NcgError), progress.reporting_to(None):
                cure = attempt(changes)
            if cure:
                cures[k] = cure
            else:
                failed.append(changes)
        untried[k] = range(strengths.start, strength) if cure else range(strength + 1, strengths.stop)
        if not untried[k]:
            del untried[k]
            if report_progress and k in cures:
                progress.report_result(describe_advice([cures[k]]))
    return SearchResult(tuple(cures[k] for k in sorted(cures)), failed)
