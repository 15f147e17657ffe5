"""The base class of the checks of a part against its limit, and the search for the largest load that passes them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from ncg_cad.mechanism.machine.machine import Component

FailureMode = Literal["root", "body", "flank", "heat", "key", "shaft"]
# The key of the report's `safety_factor` under which each failure mode counts. Heat counts as contact, because a flank
# that softens bears no contact stress.
SAFETY_FACTOR_KEYS: dict[FailureMode, str] = {
    "root": "bending",
    "body": "bending",
    "flank": "contact",
    "heat": "contact",
    "key": "key",
    "shaft": "shaft",
}
# The range of factors on the load that is searched. The lowest stands for no load at all.
MIN_LOAD_FACTOR, _MAX_LOAD_FACTOR = 1e-9, 1e9


@dataclass(frozen=True, eq=False)
class StrengthCheck(ABC):
    """A check of one way in which a gear, its key or its shaft can fail.

    A `load_factor` scales the load that the user gave, and leaves the inertia as it is. A `margin` scales all stresses,
    as a required safety factor does.
    """

    gear: Component
    stages: frozenset[int]  # the indices, from 0, of the stages in whose verdicts the check counts
    failure_mode: FailureMode

    @property
    @abstractmethod
    def safety_factor(self) -> float:
        """The factor by which all stresses could be scaled up before the part fails within its required life."""

    @abstractmethod
    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        """Return whether the part lasts, if the load is scaled by `load_factor` and then all stresses by `margin`."""

    def passes_without_inertia(self, margin: float) -> bool:
        """Return whether the part would last under the load alone, with all stresses scaled by `margin`.

        This default is for a check that does not separate inertia from the load, and so keeps both.
        """
        return self.passes(1.0, margin)

    @property
    def life(self) -> tuple[float, bool]:
        """The radians that the input turns during the part's life, and whether that life ends in failure.

        Unless the check is one of fatigue, the part fails at once or never.
        """
        return (math.inf, False) if self.passes() else (0.0, True)

    @property
    def worst_tooth(self) -> int | None:
        """The number of the tooth that fails first, counted from 1, or None if the check is not about teeth."""
        return None

    def shortfall(self, required_safety_factor: float) -> float:
        """Return about how many times as much load the part would have to bear, to reach a required safety factor."""
        return required_safety_factor / self.safety_factor


def bisect_largest(predicate: Callable[[float], bool], low: float, high: float) -> float:
    """Return the largest value from `low` to `high` for which `predicate` is true, to one part in 100,000.

    The method is bisection on a logarithmic scale. The predicate is taken to be true at `low`, which must be positive.
    """
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if predicate(middle) else (low, middle)
    return low


def find_max_load_factor(checks: Sequence[StrengthCheck], required_safety_factor: float) -> float:
    """Return the largest factor on the load at which every check still has the required safety factor.

    It is 0 if no lighter load helps, because inertia is too much. More load relieves a flank that only inertia loads,
    so the search goes up or down from the present load, and not over the whole range.
    """
    all_pass = all(check.passes(1.0, required_safety_factor) for check in checks)
    low, load_factor = (1.0, _MAX_LOAD_FACTOR) if all_pass else (MIN_LOAD_FACTOR, 1.0)
    # Each check that fails lowers the factor. The weakest goes first, so that most others need no search.
    for check in sorted(checks, key=lambda check: check.shortfall(required_safety_factor), reverse=True):
        if not check.passes(load_factor, required_safety_factor):
            load_factor = bisect_largest(partial(check.passes, margin=required_safety_factor), low, load_factor)
    return load_factor if all(check.passes(load_factor, required_safety_factor) for check in checks) else 0.0
