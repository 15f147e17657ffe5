"""What the blanks share whose row of teeth has two ends."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band, Patch

from .blank import GROOVE_EXTRA_DEPTH, Blank
from .edges import EdgeCurve, extend_root, fit_edge, line_edge, offset_edges, without_end_roots

_END_MARGIN_PITCHES = 0.15  # pitches beyond the middle of an end space, so that the mate's end tooth is clear


@dataclass(frozen=True, eq=False)
class OpenRowBlank(Blank):
    """The root runs on from either end tooth to where the blank is cut off, and a back joins those two points."""

    @abstractmethod
    def back_edges(self, leave: complex, arrive: complex, inset: float = 0.0) -> list[EdgeCurve]:
        """The far side, moved into the material by `inset`. Lines join it to the row's end and to its start."""

    @property
    def pitch_spans(self) -> Array:
        return np.array([[0.0, self.layout.centrode.period]])

    @property
    def row_ends(self) -> tuple[float, float]:
        """The s of either end: past the outer spaces in every section."""
        (start, end) = self.layout.swept_extent()
        spare = _END_MARGIN_PITCHES * self.layout.pitch
        return start - spare, end + spare

    def outline(self, teeth: list[Patch]) -> list[Patch]:
        layout, teeth = self.layout, without_end_roots(teeth)
        before = extend_root(layout, teeth[0].poles[0], self.row_ends[0], reverse=True)
        after = extend_root(layout, teeth[-1].poles[-1], self.row_ends[1])
        row = [before, *teeth, after]
        return self._close_outline(row, self.back_edges(after.poles[-1, 0], before.poles[0, 0]))

    def groove_floor(self, beside: Band, depth: float) -> list[Patch]:
        layout = self.layout
        inset = GROOVE_EXTRA_DEPTH * self.layout.rack.module
        start, end = self.row_ends
        floor = [fit_edge(layout, path, 1) for path in offset_edges(layout, start + 3 * inset, end - 3 * inset, -depth)]
        after = 1 + max(k for k, piece in enumerate(beside.pieces) if 0 < piece.tooth <= layout.teeth_per_repeat)
        return self._close_outline(
            floor, self.back_edges(beside.pieces[after].poles[-1, 0], beside.pieces[0].poles[0, 0], inset)
        )

    def _close_outline(self, row: list[Patch], back: list[EdgeCurve]) -> list[Patch]:
        first = complex(back[0](np.array(0.0)))
        last = complex(back[-1](np.array(1.0)))
        paths = [line_edge(row[-1].poles[-1, 0], first), *back, line_edge(last, row[0].poles[0, 0])]
        return row + [fit_edge(self.layout, path, row[0].poles.shape[1]) for path in paths]
