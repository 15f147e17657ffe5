"""A disc whose radius steps back after each lobe, as a nautilus gear's does.

From a lobe's low end the outline is: floor, teeth, nose, and the step face down to the next lobe's
floor. The face is radial. The nose has no teeth, and may dip below the roots to clear the mate's.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from ..body.features import Toothed, on_shaft
from ..body.prisms import Features
from ..errors import ToothError
from ..numeric import TAU, Array, cross, unit
from ..splines.band import Band, Piece
from .blank import GROOVE, Blank
from .edges import Path, bend, fitted, line, parallels, root_run, without_end_roots

ROUND = 0.35  # modules: how far the round at the foot of the face reaches along the floor
_LEAST_RUN = 0.01  # modules of root before the nose, so that there is some even where the teeth have no root land


@dataclass(frozen=True, eq=False)
class SteppedDisc(Blank):
    hinders_rack = "whose step is in the rack's way"
    dip: float  # of the nose: mm below the root for each mm along it

    @property
    def pitch_span(self) -> tuple[float, float]:
        return 0.0, self.layout.curve.period

    def features(self, toothed: Toothed, allowance: float) -> Features:
        return on_shaft(self.body, toothed, allowance)

    def pitch_area(self) -> Array:
        lobe, copies = super().pitch_area(), self.layout.copies
        return np.outer(np.exp(1j * np.sign(cross(lobe[0], lobe[1])) * TAU * np.arange(copies) / copies), lobe).ravel()

    def outline(self, teeth: list[Piece]) -> list[Piece]:
        layout, teeth = self.layout, without_end_roots(teeth)
        start, end = self._row_ends(0.0)
        before = root_run(layout, teeth[0].poles[0], start, reverse=True)
        return self._closed([before, *teeth, root_run(layout, teeth[-1].poles[-1], end)], inset=0.0)

    def groove_floor(self, beside: Band, depth: float) -> list[Piece]:
        inset = GROOVE * self.layout.rack.module
        floor = [fitted(self.layout, path, 1) for path in parallels(self.layout, *self._row_ends(inset), -depth)]
        return self._closed(floor, inset)

    @property
    def _rises(self) -> bool:
        """Whether the nose is at the end of the row."""
        first, last = np.abs(self.layout.curve.at(np.array(self.pitch_span))[0])
        return bool(last > first)

    def _face(self, s: float, inset: float) -> tuple[complex, complex]:
        """The step face at either end of the lobe, as a point and a direction. It has its share of the backlash."""
        layout = self.layout
        point, tangent = layout.curve.at(np.array(s))
        radial = complex(unit(point))
        forward = 1j * radial * float(np.sign(cross(point, tangent)))
        into_material = -forward if self._rises else forward
        return into_material * (inset + (layout.rack.backlash + layout.tolerance) / 4), radial

    def _meets_face(self, end: float, inset: float, height: Path) -> float:
        """The s near one end of the lobe at which a curve of some height over s crosses the face."""
        curve, (point, direction) = self.layout.curve, self._face(end, inset)

        def beside(s: float) -> float:
            return float(cross(direction, curve.parallel(np.array(s), height(np.array(s))) - point))

        reach = min(abs(complex(curve.at(np.array(end))[0])), curve.period) / 2
        trials = np.linspace(end - reach, end + reach, 33)
        crossings = np.flatnonzero(np.diff(np.sign([beside(s) for s in trials])))
        if not crossings.size:
            raise ToothError(f"the {self.layout.name}'s teeth are too large for the low end of its pitch curve")
        first = crossings[np.abs(trials[crossings] - end).argmin()]
        return float(brentq(beside, trials[first], trials[first + 1], xtol=1e-12))

    def _foot(self, inset: float) -> float:
        """The s at which the floor would meet the face."""
        low_end = 0.0 if self._rises else self.layout.curve.period
        return self._meets_face(low_end, inset, lambda s: 0 * s - self.layout.rack.dedendum - inset)

    def _row_ends(self, inset: float) -> tuple[float, float]:
        """Where the root ends: at the round below the face, and where the nose begins."""
        start, end = np.add(self.layout.swept_extent, _LEAST_RUN * self.layout.rack.module * np.array([-1, 1])).tolist()
        size = ROUND * self.layout.rack.module
        return (self._foot(inset) + size, end) if self._rises else (start, self._foot(inset) - size)

    def _closed(self, row: list[Piece], inset: float) -> list[Piece]:
        """One lobe's row with its nose and face, repeated round the gear."""
        layout, curve = self.layout, self.layout.curve
        way = float(np.sign(cross(*curve.at(np.array(0.0)))))
        to_next = np.exp(1j * way * TAU / layout.copies)  # from a lobe to the one that follows it
        first, last = row[0].poles[0, 0], row[-1].poles[-1, 0]
        root_end, floor_end = (last, first * to_next) if self._rises else (first, last / to_next)

        nose_start, high_end = self._row_ends(inset)[self._rises], curve.period * self._rises
        root = float(curve.foot(np.array(root_end), np.array(nose_start))[1])

        def nose_height(s: Array) -> Array:
            return root - self.dip * np.abs(s - nose_start)

        nose_end = self._meets_face(high_end, inset, nose_height)
        if (nose_end - nose_start) * (1 if self._rises else -1) <= 0:
            raise ToothError(f"the {layout.name}'s last tooth overhangs its step")

        def nose(t: Array) -> Array:
            s = nose_start + (nose_end - nose_start) * t
            return curve.parallel(s, nose_height(s))

        corner = complex(nose(np.array(1.0)))
        foot = complex(curve.parallel(np.array(self._foot(inset)), -layout.rack.dedendum - inset))
        foot *= to_next if self._rises else 1 / to_next
        above_foot = foot + (corner - foot) * min(ROUND * layout.rack.module / abs(corner - foot), 0.5)
        paths = [nose, line(corner, above_foot), bend(above_foot, foot, floor_end)]
        step = [fitted(layout, path, row[0].poles.shape[1]) for path in paths]
        if self._rises:
            return self.repeated([*row, *step], way)
        backwards = [replace(p, poles=p.poles[::-1] * to_next, bulge=p.bulge and -p.bulge) for p in step[::-1]]
        return self.repeated([*row, *backwards], way)
