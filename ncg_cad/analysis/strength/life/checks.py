"""What every check of a part against its limit provides, and the largest load that passes a set of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from ncg_cad.mechanism.machine.machine import Component

FailureMode = Literal["root", "body", "flank", "heat", "key", "shaft"]
# The key of the report's `safety_factor` under which each cause counts. A flank that softens bears no contact stress.
SAFETY_FACTOR_KEYS: dict[FailureMode, str] = {
    "root": "bending",
    "body": "bending",
    "flank": "contact",
    "heat": "contact",
    "key": "key",
    "shaft": "shaft",
}
MIN_LOAD_FACTOR, _MAX_LOAD_FACTOR = 1e-9, 1e9  # load factors


@dataclass(frozen=True, eq=False)
class StrengthCheck(ABC):
    """One way in which a gear, its key or its shaft can fail.

    A `load_factor` scales the load that was given, and leaves the inertia as it is. A `margin` scales all stresses.
    """

    gear: Component
    stages: frozenset[int]  # whose verdict it counts in, from 0
    failure_mode: FailureMode

    @property
    @abstractmethod
    def safety_factor(self) -> float:
        """How far all stresses could be scaled up before the part fails within its required life."""

    @abstractmethod
    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool: ...

    def passes_without_inertia(self, margin: float) -> bool:
        """Under the load as it was given."""
        return self.passes(1.0, margin)

    @property
    def life(self) -> tuple[float, bool]:
        """The radians that the input turns until the part fails, and whether it does fail then.

        A check that is not of fatigue fails at once or never.
        """
        return (math.inf, False) if self.passes() else (0.0, True)

    @property
    def worst_tooth(self) -> int | None:
        return None

    def shortfall(self, required: float) -> float:
        """About how many times as much load the part would have to bear, to reach a required safety factor."""
        return required / self.safety_factor


def bisect_largest(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The largest value between two for which something holds, by bisection to a part in 100,000.

    It is taken to hold at `low`.
    """
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def find_max_load_factor(checks: Sequence[StrengthCheck], required: float) -> float:
    """The factor on the load at which every check just has the required safety factor.

    It is 0 if no lighter load helps, because inertia is too much. A flank that only inertia loads is eased by more
    load, so the search starts from the present load.
    """
    passes = all(check.passes(1.0, required) for check in checks)
    low, load_factor = (1.0, _MAX_LOAD_FACTOR) if passes else (MIN_LOAD_FACTOR, 1.0)
    for check in sorted(checks, key=lambda check: check.shortfall(required), reverse=True):
        if not check.passes(load_factor, required):
            load_factor = bisect_largest(partial(check.passes, margin=required), low, load_factor)
    return load_factor if all(check.passes(load_factor, required) for check in checks) else 0.0
