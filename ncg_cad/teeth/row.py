"""Where a gear's teeth stand along its centrode, and how they are numbered."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat
from ncg_cad.pitch.rolling.centrode import Centrode

REAL_TEETH = slice(1, -1)  # drops the two padding teeth from an array over `ToothRow.padded_numbers`


@dataclass(frozen=True, eq=False)
class ToothRow:
    """Teeth at even steps of the arc length s along a centrode. Gears that mesh share the same s.

    Teeth are numbered from 1, and any whole number names a place for a tooth. On a closed row, the numbers past
    `tooth_count` are the same teeth coming round again. On an open row, such as a sector's, they are empty places.

    A repeat is the stretch of teeth that is copied to make the whole gear. A run is a stretch of teeth that
    stand side by side. A gear whose stepped lobes differ has a run on each lobe, and is numbered straight through them.
    """

    name: str  # the gear's name in messages, such as "mate" in "tooth 3 of the mate"
    centrode: Centrode
    pitch: float  # the transverse circular pitch, in mm
    first_tooth_s: float  # the arc length of the middle of tooth 1, at mid-face
    teeth_per_repeat: int  # the number of teeth that differ, which are the only ones generated
    repeat_count: int  # how many times the gear has those teeth
    is_closed: bool  # whether the teeth go all the way round, with no ends
    # For each run after the first: the number of its first tooth, and the extra arc length before that tooth.
    run_gaps: tuple[tuple[int, float], ...] = field(default=(), kw_only=True)

    @property
    def tooth_count(self) -> int:
        return self.teeth_per_repeat * self.repeat_count

    @property
    def padded_numbers(self) -> Array:
        """The tooth numbers of one repeat, padded with one neighbour at either end, to which its roots are joined."""
        return np.arange(self.teeth_per_repeat + 2)

    @property
    def extent(self) -> tuple[float, float]:
        """The arc lengths of the middles of the tooth spaces before and after one repeat, at mid-face."""
        return self.first_tooth_s - self.pitch / 2, float(self.tooth_center_s(self.teeth_per_repeat + 0.5))

    @property
    def tooth_runs(self) -> list[range]:
        """The tooth numbers of each run of teeth that stand side by side, within one repeat."""
        return [
            range(*ends) for ends in pairwise([1, *(number for number, _ in self.run_gaps), self.teeth_per_repeat + 1])
        ]

    def tooth_center_s(self, numbers: ArrayOrFloat) -> Array:
        """Return the arc lengths of the middles of these teeth at mid-face, in mm. The numbers may be fractional."""
        s = self.first_tooth_s + (np.asarray(numbers) - 1) * self.pitch
        for first_number, gap_length in self.run_gaps:
            s = s + gap_length * (np.asarray(numbers) >= first_number)
        return s

    def nearest_tooth(self, s: ArrayOrFloat) -> Array:
        """Return the number of the tooth whose middle is nearest to each arc length. It may be an empty place."""
        if self.run_gaps:
            centers = self.tooth_center_s(self.padded_numbers)
            return np.asarray(np.searchsorted((centers[1:] + centers[:-1]) / 2, s))
        return np.round((np.asarray(s) - self.first_tooth_s) / self.pitch).astype(int) + 1

    def teeth_between(self, start: float, end: float) -> Array:
        """Return the numbers of the teeth whose middles lie at `start` <= s < `end`."""
        first, last = self.nearest_tooth(np.array([start, end]))
        numbers = np.arange(first, last + 1)
        return numbers[
            self.has_tooth(numbers) & (self.tooth_center_s(numbers) >= start) & (self.tooth_center_s(numbers) < end)
        ]

    def has_tooth_at(self, s: Array) -> Array:
        """Return whether the middle of a tooth lies within half a pitch of each arc length."""
        numbers = self.nearest_tooth(s)
        return self.has_tooth(numbers) & (np.abs(self.tooth_center_s(numbers) - s) <= self.pitch / 2)

    def padded_index(self, numbers: Array) -> Array:
        """Return the index of each tooth in an array over `padded_numbers`.

        On a closed row, any number maps to the same tooth of the first repeat. On an open row, a number beyond either
        end maps to the padding there.
        """
        return (
            (numbers - 1) % self.teeth_per_repeat + 1
            if self.is_closed
            else np.clip(numbers, 0, self.teeth_per_repeat + 1)
        )

    def wrap_numbers(self, numbers: Array) -> Array:
        """Return the numbers of the same teeth in the range from 1 to `tooth_count`."""
        return (numbers - 1) % self.tooth_count + 1

    def has_tooth(self, numbers: Array) -> Array:
        """Return whether each number names a real tooth, and not an empty place beyond the ends of an open row."""
        return self.is_closed | ((numbers >= 1) & (numbers <= self.teeth_per_repeat))

    def tile_to_all_teeth(self, values: Array) -> Array:
        """Return values for the whole gear, by repeating those for one repeat along their first axis."""
        return np.concatenate([values] * self.repeat_count)

    def describe_first_tooth(self, mask: Array) -> str:
        """Return words such as "tooth 3 of the mate" for the first tooth at which `mask` is true.

        The mask's first axis runs over `padded_numbers`, or over the rows of those teeth's flanks.
        """
        number = int(np.argmax(mask.reshape(len(self.padded_numbers), -1).any(axis=1)))
        return f"tooth {np.clip(self.padded_index(np.array(number)), 1, self.teeth_per_repeat)} of the {self.name}"
