"""How much work a search for advice may do, and the account of the work that it has done.

Work is counted as effort, which `effort.py` estimates from the size of a design, in units of about a millisecond. The
clock plays no part, so a slow computer gives the same advice as a fast one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ncg_cad.mechanism.generation.cache import CacheEntry

_TRIAL_OVERHEAD = 20  # the effort that is added to every trial, for the work that the estimates leave out
_CACHE_SIZE = 9  # the most entries that an account keeps, each of which is a solved stage or a plane's teeth


@dataclass(frozen=True)
class Budget:
    """The limits on the effort of the search for advice. They apply to each plane separately, and to each train.

    first_advice_limit: the effort after which no further trial is begun for a refusal or a loss of contact.
    extra_advice_limit: the effort within which further cures, and any cure for a minor finding, must be found.
    allows_trials: whether to search for advice at all.
    """

    first_advice_limit: float = 3000
    extra_advice_limit: float = 1200
    allows_trials: bool = True


DEFAULT_BUDGET = Budget()
# The budget for a first, quick answer. Errors and findings then have no advice, and do not say that none was found.
NO_ADVICE = Budget(allows_trials=False)


@dataclass
class EffortAccount:
    """The effort that the trials of one plane or one train have taken, and their results that may be reused."""

    budget: Budget
    spent: float = 0.0  # the effort of all trials so far
    last_effort: float = 0.0  # the effort of the latest trial
    cache: list[CacheEntry] = field(default_factory=list)

    @property
    def is_exhausted(self) -> bool:
        """Whether even the effort that is allowed for finding a first cure has been spent."""
        return self.spent > self.budget.first_advice_limit

    def can_afford(self, effort: float) -> bool:
        """Return whether an optional trial of this effort would keep the total within the `extra_advice_limit`."""
        return self.spent + effort <= self.budget.extra_advice_limit

    def charge(self, effort: float) -> None:
        """Record one trial of this effort, to which a fixed overhead is added."""
        self.last_effort = effort + _TRIAL_OVERHEAD
        self.spent += self.last_effort

    def add_to_cache(self, entries: Iterable[CacheEntry]) -> None:
        """Add entries to the cache, which drops its oldest when it is full."""
        self.cache = [*self.cache, *entries][-_CACHE_SIZE:]
