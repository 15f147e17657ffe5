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

from .budget import Account

MOST_ADVICE = 3  # pieces for one fault
ALWAYS_TRIED = 2  # changes for a refusal, however slow they are

# Makes the changed design, and charges that to the account. It gives None, or raises an error, if the fault remains.
Attempt = Callable[[Changes], Advice | None]


class Persistence(Enum):
    """For how long the first cure is looked for. Any further one must be found within the budget's `for_more`."""

    WITHIN_BUDGET = auto()  # so must the first
    UNTIL_EXHAUSTED = auto()  # until the budget's `for_a_cure` is spent
    UNTIL_CURED = auto()  # however long that takes
    UNLIMITED = auto()  # as is every further cure


class Order(Enum):
    REMEDY_BY_REMEDY = auto()
    MILDEST_FIRST = auto()  # the mildest form of every remedy comes before any stronger one
    BY_BISECTION = auto()  # remedy by remedy, where a form works if any milder one does


class Result(NamedTuple):
    advice: tuple[Advice, ...]  # in the order of the remedies
    failed: list[Changes]  # the changes that were tried in vain

    @property
    def was_tried(self) -> bool:
        return bool(self.advice or self.failed)


def search(
    ideas: Remedies,
    attempt: Attempt,
    account: Account,
    persistence: Persistence,
    *,
    effort: Callable[[Changes], float] | None = None,
    order: Order = Order.REMEDY_BY_REMEDY,
    wanted: int = 1,
    always_tried: int = ALWAYS_TRIED,
    announce: bool = True,
) -> Result:
    """Try changes until `wanted` remedies work, none is left, or the account allows no more.

    effort: what the trial of a change is expected to cost; by default as much as the last one.
    announce: tell whoever waits of each cure as soon as it is found.
    """
    untried = {k: range(len(remedy)) for k, remedy in enumerate(ideas) if remedy and account.budget.allows_trials}
    cures, failed = dict[int, Advice](), list[Changes]()

    def may_try(k: int, expected: float) -> bool:
        is_under_way = order is Order.BY_BISECTION and len(untried[k]) < len(ideas[k])
        if persistence is Persistence.UNLIMITED or is_under_way or not expected:
            return True
        # A remedy that is nearer the cause than any cure so far is worth as much as a first cure.
        is_first = not cures or (k < min(cures) and expected <= account.budget.for_more)
        if not is_first or persistence is Persistence.WITHIN_BUDGET:
            return account.affords(expected)
        is_early = len(cures) + len(failed) < always_tried
        return persistence is Persistence.UNTIL_CURED or is_early or not account.is_exhausted

    while untried and len(cures.keys() - untried.keys()) < wanted:
        k = min(untried, key=lambda k: (untried[k].start if order is Order.MILDEST_FIRST else 0, k))
        strengths = untried[k]
        strength = strengths[len(strengths) // 2 if order is Order.BY_BISECTION else 0]
        changes, cure = ideas[k][strength], None
        if may_try(k, effort(changes) if effort else account.last_effort):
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
            if announce and k in cures:
                progress.report_result(describe_advice([cures[k]]))
    return Result(tuple(cures[k] for k in sorted(cures)), failed)
