"""Where one gear's teeth stand on its pitch curve, and which of them need generating."""

from dataclasses import dataclass

import numpy as np

from ..numeric import Array
from ..pitch.centrode import Centrode
from ..pitch.rolling import Rolling
from .envelope import Flanks
from .rack import BasicRack
from .traces import Trace


@dataclass(frozen=True)
class Layout:
    """Only one repeat of the teeth is generated, with neighbours on either side to join it to.

    Tooth k follows the space at (k - 1) pitches on the driver, and at (k - 1/2) on the mate.
    Arrays run over (tooth, its first and second flank, section).
    """

    rolling: Rolling
    is_mate: bool
    rack: BasicRack
    trace: Trace
    width: float
    pitch: float
    repeat: int
    tolerance: float

    @property
    def curve(self) -> Centrode:
        return self.rolling.centrodes[self.is_mate]

    @property
    def name(self) -> str:
        return "mate" if self.is_mate else "driver"

    @property
    def numbers(self) -> Array:
        return np.arange(-1, self.repeat + 2)

    @property
    def first(self) -> int:
        """The first real tooth. A sector's mate has one at either end of the span."""
        return 0 if self.is_mate and not self.rolling.closed else 1

    @property
    def kept(self) -> slice:
        """The real teeth among `numbers`."""
        return slice(self.first + 1, -1)

    def heights(self, count: int) -> Array:
        return np.linspace(*self.trace.face(self.width), count) if count > 1 else np.zeros(1)

    @property
    def survey(self) -> Array:
        """Sections close enough to find each tooth's worst."""
        if self.trace.is_straight:
            return self.heights(1)
        return self.heights(min(9 + 2 * int(6 * self.trace.sweep(self.width) / self.pitch), 129))

    def flanks(self, z: Array) -> Flanks:
        number, side, height = (grid.reshape(-1, 1) for grid in np.meshgrid(self.numbers, [1, -1], z, indexing="ij"))
        centre = (number - (side > 0) + self.is_mate / 2) * self.pitch
        drive = (side > 0) != self.is_mate
        return Flanks(self.curve, self.rack, self.trace, centre, side, drive, height, self.rack.foot(drive))

    def grouped(self, rows: Array) -> Array:
        """Rows of `flanks` as (tooth, flank, section, ...)."""
        return rows.reshape(len(self.numbers), 2, -1, *rows.shape[1:])

    def spread(self, values: Array, rows: int) -> Array:
        """Values per tooth or per flank, as a column for `flanks`."""
        return np.repeat(values.ravel(), rows // values.size)[:, None]

    def facing(self, values: Array) -> Array:
        """Per flank of this gear, the value of the other gear's flank that meets it."""
        flat = values.ravel()
        return (np.append(flat[1:], flat[-1]) if self.is_mate else np.append(flat[0], flat[:-1])).reshape(-1, 2)

    def place(self, rows: Array) -> str:
        """Name the tooth of the first true item in a mask over teeth, flanks or rows."""
        number = int(self.numbers[np.argmax(rows.reshape(len(self.numbers), -1).any(axis=1))])
        number = (number - 1) % self.repeat + 1 if self.rolling.closed else max(number + 1 - self.first, 1)
        return f"tooth {number} of the {self.name}"
