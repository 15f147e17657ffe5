"""A row of teeth with all that is needed to generate it."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array

from .envelope import Flanks
from .flank_modifications import FlankModifications
from .rack import BasicRack
from .row import ToothRow
from .traces import Trace

_MAX_SECTIONS = 129
_MIN_ADDENDUM = 0.05  # modules


@dataclass(frozen=True, eq=False)
class Layout(ToothRow):
    """One rack generates both gears of a mesh, one with either side of it.

    So what is the drive flank at the start of one gear's tooth is at the end of the other's.
    """

    drive_side: int  # +1 if the drive flank is a tooth's first along the pitch curve, -1 if its second
    rack: BasicRack
    trace: Trace
    width: float  # between the chamfers
    tolerance: float
    modifications: FlankModifications  # which `flanks` leaves out

    def section_positions(self, count: int) -> Array:
        """Evenly spaced sections, as z from mid-face."""
        return np.linspace(*self.trace.z_range(self.width), count) if count > 1 else np.zeros(1)

    @property
    def is_prism(self) -> bool:
        """Whether all sections are the same."""
        return self.trace.is_straight and not self.modifications.crowning

    @property
    def is_circular(self) -> bool:
        """Whether its pitch curve is a whole circle."""
        low, high = self.centrode.curvature_range
        return self.is_closed and high - low < 1e-6 * abs(high)

    @property
    def has_no_addendum(self) -> bool:
        """Whether a profile shift leaves its tips at its pitch curve, or short of it."""
        return self.rack.addendum < _MIN_ADDENDUM * self.rack.module

    @property
    def is_circular_without_addendum(self) -> bool:
        """Whether it is round and has no addendum. Its flank is an involute all the same, so it still meshes."""
        return self.is_circular and self.has_no_addendum

    @property
    def sample_sections(self) -> Array:
        """Sections close enough to find each tooth's worst: twelve to a pitch of its advance across the face."""
        if self.is_prism:
            return self.section_positions(1)
        return self.section_positions(
            min(9 + 2 * int(6 * self.trace.overlap_length(self.width) / self.pitch), _MAX_SECTIONS)
        )

    def swept_extent(self, run: int = 0) -> tuple[float, float]:
        """s of the middles of the spaces before and after a run of teeth, in all sections together."""
        advance = self.trace.advance(self.section_positions(3))
        teeth = self.tooth_runs[run]
        start = self.tooth_center_s(teeth[0]) - self.pitch / 2
        end = self.tooth_center_s(teeth[-1]) + self.pitch / 2
        return float(start + advance.min()), float(end + advance.max())

    def flanks(self, z: Array, numbers: Array | None = None) -> Flanks:
        """Rows run over (tooth, its first and second flank, section). The teeth default to `numbers`."""
        numbers = self.padded_numbers if numbers is None else numbers
        tooth, flank, section = np.indices((len(numbers), 2, len(z))).reshape(3, -1, 1)
        return self.flanks_at(numbers[tooth], 1 - 2 * flank, z[section], len(z))

    def flanks_at(self, tooth: Array, side: Array, z: Array, sections: int = 1) -> Flanks:
        """The flanks that three columns name."""
        drive = side == self.drive_side
        return Flanks(
            centrode=self.centrode,
            rack=self.rack,
            trace=self.trace,
            section_count=sections,
            tooth=tooth,
            space_s=self.tooth_center_s(tooth) - side * self.pitch / 2,
            side=side,
            is_drive=drive,
            z=z,
            foot_parameter=self.rack.foot_parameter(drive),
        )

    def per_flank_row(self, values: Array, flanks: Flanks) -> Array:
        """A column for `flanks`, from values by (tooth) or by (tooth, flank) over `numbers`."""
        slot = self.padded_index(flanks.tooth)
        return values[slot] if values.ndim == 1 else values[slot, (1 - flanks.side) // 2]
