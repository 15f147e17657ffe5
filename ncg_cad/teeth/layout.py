"""A row of teeth with all that is needed to generate it."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array

from .corrections import Corrections
from .envelope import Flanks
from .rack import BasicRack
from .row import ToothRow
from .traces import Trace

_MOST_SECTIONS = 129
_LEAST_ADDENDUM = 0.05  # modules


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
    corrections: Corrections  # which `flanks` leaves out

    def heights(self, count: int) -> Array:
        """Evenly spaced sections, as z from mid-face."""
        return np.linspace(*self.trace.face(self.width), count) if count > 1 else np.zeros(1)

    @property
    def is_prism(self) -> bool:
        """Whether all sections are the same."""
        return self.trace.is_straight and not self.corrections.crowning

    @property
    def is_round(self) -> bool:
        """Whether its pitch curve is a whole circle."""
        low, high = self.curve.curvature_range
        return self.endless and high - low < 1e-6 * abs(high)

    @property
    def has_no_addendum(self) -> bool:
        """Whether a profile shift leaves its tips at its pitch curve, or short of it."""
        return self.rack.addendum < _LEAST_ADDENDUM * self.rack.module

    @property
    def stops_short(self) -> bool:
        """Whether it is round and has no addendum. Its flank is an involute all the same, so it still meshes."""
        return self.is_round and self.has_no_addendum

    @property
    def survey(self) -> Array:
        """Sections close enough to find each tooth's worst: twelve to a pitch of its advance across the face."""
        if self.is_prism:
            return self.heights(1)
        return self.heights(min(9 + 2 * int(6 * self.trace.sweep(self.width) / self.pitch), _MOST_SECTIONS))

    def swept_extent(self, run: int = 0) -> tuple[float, float]:
        """s of the middles of the spaces before and after a run of teeth, in all sections together."""
        advance, teeth = self.trace.advance(self.heights(3)), self.runs[run]
        start, end = self.middle(teeth[0]) - self.pitch / 2, self.middle(teeth[-1]) + self.pitch / 2
        return float(start + advance.min()), float(end + advance.max())

    def flanks(self, z: Array, numbers: Array | None = None) -> Flanks:
        """Rows run over (tooth, its first and second flank, section). The teeth default to `numbers`."""
        numbers = self.numbers if numbers is None else numbers
        tooth, flank, section = np.indices((len(numbers), 2, len(z))).reshape(3, -1, 1)
        return self.flanks_at(numbers[tooth], 1 - 2 * flank, z[section], len(z))

    def flanks_at(self, tooth: Array, side: Array, z: Array, sections: int = 1) -> Flanks:
        """The flanks that three columns name."""
        drive = side == self.drive_side
        return Flanks(
            curve=self.curve,
            rack=self.rack,
            trace=self.trace,
            sections=sections,
            tooth=tooth,
            space=self.middle(tooth) - side * self.pitch / 2,
            side=side,
            drive=drive,
            z=z,
            foot=self.rack.foot(drive),
        )

    def per_row(self, values: Array, flanks: Flanks) -> Array:
        """A column for `flanks`, from values by (tooth) or by (tooth, flank) over `numbers`."""
        slot = self.slot(flanks.tooth)
        return values[slot] if values.ndim == 1 else values[slot, (1 - flanks.side) // 2]
