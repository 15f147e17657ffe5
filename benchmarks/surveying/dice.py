"""Seeded random numbers, with the digits that a person would type."""

from typing import Any

import numpy as np

Table = dict[str, Any]


class Dice:
    def __init__(self, seed: int):
        self.seed, self.rng = seed, np.random.default_rng(seed)
        self.module = round(float(np.exp(self.between(np.log(0.2), np.log(20)))), 3)

    def between(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 4)

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def one_of(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def maybe(self, chance: float, **keys: Any) -> Table:
        return keys if self.rng.random() < chance else {}

    def modules(self, low: float, high: float) -> float:
        return round(self.module * self.between(low, high), 4)
