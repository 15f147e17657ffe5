"""Where a gear's teeth stand along its pitch curve, and how they are numbered."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.pitch.rolling.centrode import Centrode

REAL = slice(1, -1)  # the gear's own teeth, in an array over `ToothRow.numbers`


@dataclass(frozen=True, eq=False)
class ToothRow:
    """Teeth at even steps of the length s along a pitch curve. Gears that mesh share s.

    Any whole number names a place for a tooth. On an endless row the numbers past `count` are the
    same teeth coming round again. On an open row, such as a sector's, they are empty places.
    A row on unlike stepped lobes has a run of teeth on each, and is numbered straight through them.
    """

    name: str  # in messages: "tooth 3 of the mate"
    curve: Centrode
    pitch: float  # circular, in the transverse plane
    first: float  # s of the middle of tooth 1, at mid-face
    repeat: int  # the teeth that differ, which are the only ones generated
    copies: int  # how often the gear has them
    endless: bool
    skips: tuple[tuple[int, float], ...] = field(
        default=(), kw_only=True
    )  # each later run's first tooth, and the extra s before it

    @property
    def count(self) -> int:
        return self.repeat * self.copies

    @property
    def numbers(self) -> Array:
        """One repeat, with a neighbour on either side to join its roots to."""
        return np.arange(self.repeat + 2)

    @property
    def extent(self) -> tuple[float, float]:
        """s of the middles of the spaces before and after one repeat."""
        return self.first - self.pitch / 2, float(self.middle(self.repeat + 0.5))

    @property
    def runs(self) -> list[range]:
        """The numbers of the teeth that stand side by side, in one repeat."""
        return [range(*ends) for ends in pairwise([1, *(number for number, _ in self.skips), self.repeat + 1])]

    def middle(self, numbers: ArrayOrFloat) -> Array:
        s = self.first + (np.asarray(numbers) - 1) * self.pitch
        for number, length in self.skips:
            s = s + length * (np.asarray(numbers) >= number)
        return s

    def number_at(self, s: ArrayOrFloat) -> Array:
        """The tooth whose middle is nearest."""
        if self.skips:
            middles = self.middle(self.numbers)
            return np.asarray(np.searchsorted((middles[1:] + middles[:-1]) / 2, s))
        return np.round((np.asarray(s) - self.first) / self.pitch).astype(int) + 1

    def between(self, start: float, end: float) -> Array:
        """The teeth whose middles are from `start` to short of `end`."""
        first, last = self.number_at(np.array([start, end]))
        numbers = np.arange(first, last + 1)
        return numbers[self.has(numbers) & (self.middle(numbers) >= start) & (self.middle(numbers) < end)]

    def has_tooth_at(self, s: Array) -> Array:
        numbers = self.number_at(s)
        return self.has(numbers) & (np.abs(self.middle(numbers) - s) <= self.pitch / 2)

    def slot(self, numbers: Array) -> Array:
        """Where teeth of any number are found in an array over `numbers`."""
        return (numbers - 1) % self.repeat + 1 if self.endless else np.clip(numbers, 0, self.repeat + 1)

    def on_gear(self, numbers: Array) -> Array:
        """The same teeth by their numbers from 1 to `count`."""
        return (numbers - 1) % self.count + 1

    def has(self, numbers: Array) -> Array:
        return self.endless | ((numbers >= 1) & (numbers <= self.repeat))

    def every_tooth(self, values: Array) -> Array:
        """From values for one repeat, on the first axis, to values for the whole gear."""
        return np.concatenate([values] * self.copies)

    def named(self, mask: Array) -> str:
        """The tooth of the first true item in a mask whose first axis runs over `numbers`, or over their flanks."""
        number = int(np.argmax(mask.reshape(len(self.numbers), -1).any(axis=1)))
        return f"tooth {np.clip(self.slot(np.array(number)), 1, self.repeat)} of the {self.name}"
