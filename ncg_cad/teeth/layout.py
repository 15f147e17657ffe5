"""A layout: a gear's row of teeth, together with everything that is needed to generate them."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array

from .envelope import Flanks
from .flank_modifications import FlankModifications
from .rack import BasicRack
from .row import ToothRow
from .traces import Trace

_MAX_SECTIONS = 129  # the most transverse sections in which a gear's teeth are sampled
_MIN_ADDENDUM = 0.05  # in modules; a lower addendum counts as none


@dataclass(frozen=True, eq=False)
class Layout(ToothRow):
    """A row of teeth with its basic rack, its tooth trace and its face width.

    One rack generates both gears of a mesh, one gear from either side of it. So if the drive flank is the first flank
    of one gear's teeth, it is the second flank of the other's.
    """

    drive_side: int  # +1 if the drive flank is a tooth's first flank along the centrode, and -1 if it is the second
    rack: BasicRack
    trace: Trace
    width: float  # the face width between the chamfers, in mm
    tolerance: float  # the design's tolerance on the finished outline, in mm
    modifications: FlankModifications  # the crowning and tip relief, which `flanks` leaves out

    def section_positions(self, count: int) -> Array:
        """Return z for `count` evenly spaced sections, in mm from mid-face. A single section is at mid-face."""
        return np.linspace(*self.trace.z_range(self.width), count) if count > 1 else np.zeros(1)

    @property
    def is_prism(self) -> bool:
        """Whether all transverse sections are the same, even with the flank modifications."""
        return self.trace.is_straight and not self.modifications.crowning

    @property
    def is_circular(self) -> bool:
        """Whether the centrode is a whole circle."""
        min_curvature, max_curvature = self.centrode.curvature_range
        return self.is_closed and max_curvature - min_curvature < 1e-6 * abs(max_curvature)

    @property
    def has_no_addendum(self) -> bool:
        """Whether a profile shift leaves the tips practically on the pitch curve, or below it."""
        return self.rack.addendum < _MIN_ADDENDUM * self.rack.module

    @property
    def is_circular_without_addendum(self) -> bool:
        """Whether the gear is round and has no addendum. Its flanks are still involutes, so it still meshes."""
        return self.is_circular and self.has_no_addendum

    @property
    def sample_sections(self) -> Array:
        """The z of sections that are close enough together to find the worst section of each tooth, in mm.

        A prism needs only one. Other teeth get nine, and about twelve more for each pitch that they advance across the
        face.
        """
        if self.is_prism:
            return self.section_positions(1)
        return self.section_positions(
            min(9 + 2 * int(6 * self.trace.overlap_length(self.width) / self.pitch), _MAX_SECTIONS)
        )

    def swept_extent(self, run: int = 0) -> tuple[float, float]:
        """Return the range of arc length that a run of teeth covers in all its sections together, in mm.

        The range goes from the middle of the space before the run to that of the space after it. `run` is an index
        into `tooth_runs`.
        """
        advance = self.trace.advance(self.section_positions(3))
        teeth = self.tooth_runs[run]
        start = self.tooth_center_s(teeth[0]) - self.pitch / 2
        end = self.tooth_center_s(teeth[-1]) + self.pitch / 2
        return float(start + advance.min()), float(end + advance.max())

    def flanks(self, z: Array, numbers: Array | None = None) -> Flanks:
        """Return both unmodified flanks of the teeth with these `numbers`, in the sections at `z`.

        The rows are in the order (tooth, first and second flank, section). The teeth default to `padded_numbers`.
        """
        numbers = self.padded_numbers if numbers is None else numbers
        tooth_index, flank_index, section_index = np.indices((len(numbers), 2, len(z))).reshape(3, -1, 1)
        return self.flanks_at(numbers[tooth_index], 1 - 2 * flank_index, z[section_index], len(z))

    def flanks_at(self, tooth: Array, side: Array, z: Array, section_count: int = 1) -> Flanks:
        """Return one unmodified flank for each row of the columns `tooth`, `side` and `z`.

        `side` is +1 for a tooth's first flank along the centrode, and -1 for its second.
        """
        is_drive = side == self.drive_side
        return Flanks(
            centrode=self.centrode,
            rack=self.rack,
            trace=self.trace,
            section_count=section_count,
            tooth=tooth,
            space_s=self.tooth_center_s(tooth) - side * self.pitch / 2,
            side=side,
            is_drive=is_drive,
            z=z,
            foot_parameter=self.rack.foot_parameter(is_drive),
        )

    def per_flank_row(self, values: Array, flanks: Flanks) -> Array:
        """Return a column with the value that belongs to each row of `flanks`.

        `values` has the axes (tooth) or (tooth, flank), where the teeth are those of `padded_numbers`.
        """
        tooth_index = self.padded_index(flanks.tooth)
        return values[tooth_index] if values.ndim == 1 else values[tooth_index, (1 - flanks.side) // 2]
