"""The base class of the blanks whose row of teeth has two ends: sectors and racks."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.base.splines.band import Band, Patch

from .blank import GROOVE_EXTRA_DEPTH, Blank
from .edges import EdgeCurve, extend_root, fit_edge, line_edge, offset_edges, without_end_roots

# The root runs on for this many pitches past the middle of an end tooth space, to clear the mate's end tooth.
_END_MARGIN_PITCHES = 0.15


@dataclass(frozen=True, eq=False)
class OpenRowBlank(Blank):
    """A blank whose row of teeth has two ends.

    The root runs on from each end tooth to where the blank is cut off, and a toothless back joins those two points.
    """

    @abstractmethod
    def back_edges(self, row_end: complex, row_start: complex, inset: float = 0.0) -> list[EdgeCurve]:
        """Return the curves of the side that faces away from the teeth, moved `inset` mm into the material.

        They run from near the point `row_end` to near `row_start`. The caller joins them to the row by straight lines.
        """

    @property
    def pitch_spans(self) -> Array:
        return np.array([[0.0, self.layout.centrode.period]])

    @property
    def row_ends(self) -> tuple[float, float]:
        """The two arc lengths at which the blank is cut off, past the middle of each end space in every section."""
        (start, end) = self.layout.swept_extent()
        margin = _END_MARGIN_PITCHES * self.layout.pitch
        return start - margin, end + margin

    def outline(self, teeth: list[Patch]) -> list[Patch]:
        layout, teeth = self.layout, without_end_roots(teeth)
        first_root = extend_root(layout, teeth[0].poles[0], self.row_ends[0], reverse=True)
        last_root = extend_root(layout, teeth[-1].poles[-1], self.row_ends[1])
        row = [first_root, *teeth, last_root]
        return self._close_outline(row, self.back_edges(last_root.poles[-1, 0], first_root.poles[0, 0]))

    def groove_floor(self, toothed_band: Band, depth: float) -> list[Patch]:
        layout = self.layout
        inset = GROOVE_EXTRA_DEPTH * self.layout.rack.module
        start, end = self.row_ends
        floor = [fit_edge(layout, edge, 1) for edge in offset_edges(layout, start + 3 * inset, end - 3 * inset, -depth)]
        # The toothed row ends with the extended root that follows the last patch of its last tooth.
        last_root_index = 1 + max(
            k for k, patch in enumerate(toothed_band.patches) if 0 < patch.tooth <= layout.teeth_per_repeat
        )
        row_end = toothed_band.patches[last_root_index].poles[-1, 0]
        row_start = toothed_band.patches[0].poles[0, 0]
        return self._close_outline(floor, self.back_edges(row_end, row_start, inset))

    def _close_outline(self, row: list[Patch], back: list[EdgeCurve]) -> list[Patch]:
        """Return a closed chain: the row, a line to the back, the back, and a line to the start of the row."""
        back_start = complex(back[0](np.array(0.0)))
        back_end = complex(back[-1](np.array(1.0)))
        edges = [line_edge(row[-1].poles[-1, 0], back_start), *back, line_edge(back_end, row[0].poles[0, 0])]
        return row + [fit_edge(self.layout, edge, row[0].poles.shape[1]) for edge in edges]
