"""The one loop that tries changes to a design.

A remedy is one kind of change in several forms of rising strength, such as 26, 34 and 48 teeth. The loop looks for the
mildest form of each remedy that works. Its callers supply the remedies, with the likeliest first, and a function that
tries one form.
"""

from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from ncg_cad.base import progress
from ncg_cad.base.advice import Advice, Changes, Remedies, describe_advice
from ncg_cad.base.errors import NcgError

from .budget import EffortAccount

MAX_ADVICE = 3  # the most pieces of advice for one fault
MIN_TRIALS = 2  # the number of changes that are tried for a refusal, however much effort they take

# A function that builds the changed design, charges the effort to the account, and returns the advice if the fault is
# cured. If the fault remains, it returns None or raises NcgError.
TrialFunction = Callable[[Changes], Advice | None]


class Persistence(Enum):
    """How long a search looks for its first cure.

    Once it has one, further trials must fit within the budget's `extra_advice_limit`, unless it is UNLIMITED.
    """

    WITHIN_BUDGET = auto()  # even the first cure must be found within the `extra_advice_limit`
    UNTIL_EXHAUSTED = auto()  # it looks until the budget's `first_advice_limit` is spent
    UNTIL_CURED = auto()  # it looks for as long as there are changes to try
    UNLIMITED = auto()  # no limit applies, either to the first cure or to further ones


class SearchOrder(Enum):
    """The order in which the forms of the remedies are tried."""

    REMEDY_BY_REMEDY = auto()  # all forms of one remedy, from the mildest, come before the next remedy
    MILDEST_FIRST = auto()  # the mildest form of every remedy comes before any stronger form
    BY_BISECTION = auto()  # each remedy in turn is bisected, which assumes that a form works if a milder one does


class SearchResult(NamedTuple):
    """The outcome of one search."""

    advice: tuple[Advice, ...]  # in the order of the remedies
    failed_changes: list[Changes]  # the changes that were tried and did not work

    @property
    def was_tried(self) -> bool:
        """Whether the search made any trial at all."""
        return bool(self.advice or self.failed_changes)


def search_remedies(
    remedies: Remedies,
    try_changes: TrialFunction,
    account: EffortAccount,
    persistence: Persistence,
    *,
    estimate_effort: Callable[[Changes], float] | None = None,
    order: SearchOrder = SearchOrder.REMEDY_BY_REMEDY,
    max_advice: int = 1,
    min_trials: int = MIN_TRIALS,
    report_progress: bool = True,
) -> SearchResult:
    """Try the remedies until `max_advice` of them work, none is left, or the account allows no further trial.

    estimate_effort: returns the expected effort of trying some changes. By default it is that of the latest trial.
    min_trials: with UNTIL_EXHAUSTED, the number of trials for a first cure that are made even beyond the budget.
    report_progress: whether to report each piece of advice to the progress listener as soon as it is settled.
    """
    # Both dicts go by the index k of a remedy. `untried` holds the indices of the forms that may still be tried.
    untried = {k: range(len(remedy)) for k, remedy in enumerate(remedies) if remedy and account.budget.allows_trials}
    advice_by_remedy, failed_changes = dict[int, Advice](), list[Changes]()

    def may_try(k: int, expected_effort: float) -> bool:
        """Return whether the persistence and the account allow a trial of remedy k."""
        is_mid_bisection = order is SearchOrder.BY_BISECTION and len(untried[k]) < len(remedies[k])
        if persistence is Persistence.UNLIMITED or is_mid_bisection or not expected_effort:
            return True
        # A remedy that is nearer to the cause than any cure so far counts as a first cure, unless its trial is costly.
        counts_as_first = not advice_by_remedy or (
            k < min(advice_by_remedy) and expected_effort <= account.budget.extra_advice_limit
        )
        if not counts_as_first or persistence is Persistence.WITHIN_BUDGET:
            return account.can_afford(expected_effort)
        has_too_few_trials = len(advice_by_remedy) + len(failed_changes) < min_trials
        return persistence is Persistence.UNTIL_CURED or has_too_few_trials or not account.is_exhausted

    # A remedy's advice is settled once no milder form of it is left to try.
    while untried and len(advice_by_remedy.keys() - untried.keys()) < max_advice:
        k = min(untried, key=lambda k: (untried[k].start if order is SearchOrder.MILDEST_FIRST else 0, k))
        forms = untried[k]
        form = forms[len(forms) // 2 if order is SearchOrder.BY_BISECTION else 0]
        changes, advice = remedies[k][form], None
        if may_try(k, estimate_effort(changes) if estimate_effort else account.last_effort):
            progress.report_step(f"trying {Advice(changes, '')}")
            with suppress(NcgError), progress.reporting_to(None):
                advice = try_changes(changes)
            if advice:
                advice_by_remedy[k] = advice
            else:
                failed_changes.append(changes)
        # After a success only the milder forms are of interest, and otherwise only the stronger ones.
        untried[k] = range(forms.start, form) if advice else range(form + 1, forms.stop)
        if not untried[k]:
            del untried[k]
            if report_progress and k in advice_by_remedy:
                progress.report_result(describe_advice([advice_by_remedy[k]]))
    return SearchResult(tuple(advice_by_remedy[k] for k in sorted(advice_by_remedy)), failed_changes)
