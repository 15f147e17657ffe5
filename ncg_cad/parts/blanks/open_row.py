"""What the blanks share whose row of teeth has two ends."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band, Patch

from .blank import GROOVE, Blank
from .edges import Path, fitted, line, parallels, root_run, without_end_roots

_PAST_SPACE = 0.15  # pitches beyond the middle of an end space, so that the mate's end tooth is clear


@dataclass(frozen=True, eq=False)
class OpenRow(Blank):
    """The root runs on from either end tooth to where the blank is cut off, and a back joins those two points."""

    @abstractmethod
    def back(self, leave: complex, arrive: complex, inset: float = 0.0) -> list[Path]:
        """The far side, moved into the material by `inset`. Lines join it to the row's end and to its start."""

    @property
    def pitch_spans(self) -> Array:
        return np.array([[0.0, self.layout.centrode.period]])

    @property
    def cut_off(self) -> tuple[float, float]:
        """The s of either end: past the outer spaces in every section."""
        (start, end), spare = self.layout.swept_extent(), _PAST_SPACE * self.layout.pitch
        return start - spare, end + spare

    def outline(self, teeth: list[Patch]) -> list[Patch]:
        layout, teeth = self.layout, without_end_roots(teeth)
        before = root_run(layout, teeth[0].poles[0], self.cut_off[0], reverse=True)
        after = root_run(layout, teeth[-1].poles[-1], self.cut_off[1])
        row = [before, *teeth, after]
        return self._closed(row, self.back(after.poles[-1, 0], before.poles[0, 0]))

    def groove_floor(self, beside: Band, depth: float) -> list[Patch]:
        layout, inset = self.layout, GROOVE * self.layout.rack.module
        start, end = self.cut_off
        floor = [fitted(layout, path, 1) for path in parallels(layout, start + 3 * inset, end - 3 * inset, -depth)]
        after = 1 + max(k for k, piece in enumerate(beside.pieces) if 0 < piece.tooth <= layout.teeth_per_repeat)
        return self._closed(floor, self.back(beside.pieces[after].poles[-1, 0], beside.pieces[0].poles[0, 0], inset))

    def _closed(self, row: list[Patch], back: list[Path]) -> list[Patch]:
        first, last = complex(back[0](np.array(0.0))), complex(back[-1](np.array(1.0)))
        paths = [line(row[-1].poles[-1, 0], first), *back, line(last, row[0].poles[0, 0])]
        return row + [fitted(self.layout, path, row[0].poles.shape[1]) for path in paths]
