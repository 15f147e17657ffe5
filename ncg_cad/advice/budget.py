"""How much work a search for advice may do, and the account of what it has done.

Work is counted as effort, which `effort.py` estimates from the size of a design. The clock plays no part, so a slow
machine gives the same advice as a fast one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ncg_cad.mechanism.generation.cache import CacheEntry

_TRIAL_OVERHEAD = 20  # of any trial, for the work that the estimates leave out
_CACHE_SIZE = 9  # pitch curves and sets of teeth


@dataclass(frozen=True)
class Budget:
    """Each plane of gears has this much, and so has each train.

    for_a_cure: the effort after which no further trial is begun for a refusal or a loss of contact.
    for_more: the effort within which further cures, and the cures of mere weaknesses, must be found.
    """

    first_advice_limit: float = 3000
    extra_advice_limit: float = 1200
    allows_trials: bool = True


DEFAULT_BUDGET = Budget()
# For a first, quick answer. Errors and findings then have no advice, and do not say that none was found.
NO_ADVICE = Budget(allows_trials=False)


@dataclass
class EffortAccount:
    """What the trials of one plane, or of one train, have cost and have made."""

    budget: Budget
    spent: float = 0.0
    last_effort: float = 0.0  # of the latest trial
    cache: list[CacheEntry] = field(default_factory=list)

    @property
    def is_exhausted(self) -> bool:
        return self.spent > self.budget.first_advice_limit

    def can_afford(self, effort: float) -> bool:
        """Whether there is room for a trial that could be done without."""
        return self.spent + effort <= self.budget.extra_advice_limit

    def charge(self, effort: float) -> None:
        self.last_effort = effort + _TRIAL_OVERHEAD
        self.spent += self.last_effort

    def add_to_cache(self, made: Iterable[CacheEntry]) -> None:
        """Add to the cache, which drops its oldest entries."""
        self.cache = [*self.cache, *made][-_CACHE_SIZE:]
