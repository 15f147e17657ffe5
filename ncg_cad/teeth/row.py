"""Where a gear's teeth stand along its pitch curve, and how they are numbered."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.pitch.rolling.centrode import Centrode

REAL_TEETH = slice(1, -1)  # the gear's own teeth, in an array over `ToothRow.numbers`


@dataclass(frozen=True, eq=False)
class ToothRow:
    """Teeth at even steps of the length s along a pitch curve. Gears that mesh share s.

    Any whole number names a place for a tooth. On an endless row the numbers past `count` are the
    same teeth coming round again. On an open row, such as a sector's, they are empty places.
    A row on unlike stepped lobes has a run of teeth on each, and is numbered straight through them.
    """

    name: str  # in messages: "tooth 3 of the mate"
    centrode: Centrode
    pitch: float  # circular, in the transverse plane
    first_tooth_s: float  # s of the middle of tooth 1, at mid-face
    teeth_per_repeat: int  # the teeth that differ, which are the only ones generated
    repeat_count: int  # how often the gear has them
    is_closed: bool
    run_gaps: tuple[tuple[int, float], ...] = field(
        default=(), kw_only=True
    )  # each later run's first tooth, and the extra s before it

    @property
    def tooth_count(self) -> int:
        return self.teeth_per_repeat * self.repeat_count

    @property
    def padded_numbers(self) -> Array:
        """One repeat, with a neighbour on either side to join its roots to."""
        return np.arange(self.teeth_per_repeat + 2)

    @property
    def extent(self) -> tuple[float, float]:
        """s of the middles of the spaces before and after one repeat."""
        return self.first_tooth_s - self.pitch / 2, float(self.tooth_center_s(self.teeth_per_repeat + 0.5))

    @property
    def tooth_runs(self) -> list[range]:
        """The numbers of the teeth that stand side by side, in one repeat."""
        return [
            range(*ends) for ends in pairwise([1, *(number for number, _ in self.run_gaps), self.teeth_per_repeat + 1])
        ]

    def tooth_center_s(self, numbers: ArrayOrFloat) -> Array:
        s = self.first_tooth_s + (np.asarray(numbers) - 1) * self.pitch
        for number, length in self.run_gaps:
            s = s + length * (np.asarray(numbers) >= number)
        return s

    def nearest_tooth(self, s: ArrayOrFloat) -> Array:
        """The tooth whose middle is nearest."""
        if self.run_gaps:
            middles = self.tooth_center_s(self.padded_numbers)
            return np.asarray(np.searchsorted((middles[1:] + middles[:-1]) / 2, s))
        return np.round((np.asarray(s) - self.first_tooth_s) / self.pitch).astype(int) + 1

    def teeth_between(self, start: float, end: float) -> Array:
        """The teeth whose middles are from `start` to short of `end`."""
        first, last = self.nearest_tooth(np.array([start, end]))
        numbers = np.arange(first, last + 1)
        return numbers[
            self.has_tooth(numbers) & (self.tooth_center_s(numbers) >= start) & (self.tooth_center_s(numbers) < end)
        ]

    def has_tooth_at(self, s: Array) -> Array:
        numbers = self.nearest_tooth(s)
        return self.has_tooth(numbers) & (np.abs(self.tooth_center_s(numbers) - s) <= self.pitch / 2)

    def padded_index(self, numbers: Array) -> Array:
        """Where teeth of any number are found in an array over `numbers`."""
        return (
            (numbers - 1) % self.teeth_per_repeat + 1
            if self.is_closed
            else np.clip(numbers, 0, self.teeth_per_repeat + 1)
        )

    def wrap_numbers(self, numbers: Array) -> Array:
        """The same teeth by their numbers from 1 to `count`."""
        return (numbers - 1) % self.tooth_count + 1

    def has_tooth(self, numbers: Array) -> Array:
        return self.is_closed | ((numbers >= 1) & (numbers <= self.teeth_per_repeat))

    def tile_to_all_teeth(self, values: Array) -> Array:
        """From values for one repeat, on the first axis, to values for the whole gear."""
        return np.concatenate([values] * self.repeat_count)

    def describe_first_tooth(self, mask: Array) -> str:
        """The tooth of the first true item in a mask whose first axis runs over `numbers`, or over their flanks."""
        number = int(np.argmax(mask.reshape(len(self.padded_numbers), -1).any(axis=1)))
        return f"tooth {np.clip(self.padded_index(np.array(number)), 1, self.teeth_per_repeat)} of the {self.name}"
