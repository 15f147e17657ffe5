"""A disc whose radius steps between its lobes, as a nautilus gear's does.

At each step the outline is: the higher lobe's teeth, its nose, the step face, and the lower lobe's floor
and teeth. The face is radial. The nose has no teeth, and may dip below the roots to clear the mate's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import TAU, Array, cross, unit_vector
from ncg_cad.base.splines.band import Band, Patch
from ncg_cad.parts.body.features import ToothedBlank, shaft_features
from ncg_cad.parts.body.prisms import BodyFeatures
from ncg_cad.pitch.rolling.centrode import Centrode

from .blank import GROOVE_EXTRA_DEPTH, Blank
from .edges import EdgeCurve, extend_root, fit_edge, line_edge, offset_edges, rounded_corner_edge, without_end_roots

STEP_FILLET_LENGTH = 0.35  # modules: how far the round at the foot of the face reaches along the floor
_MIN_ROOT_LENGTH = 0.01  # modules of root before the nose, so that there is some even where the teeth have no root land


class LobeEnd(NamedTuple):
    lobe: int
    is_last: bool  # of its two, in the order of s

    @property
    def inward_sign(self) -> int:
        """The way of s that leads into the lobe."""
        return -1 if self.is_last else 1

    def s(self, curve: Centrode) -> float:
        return float(curve.segments[self.lobe, int(self.is_last)])

    def lobe_length(self, curve: Centrode) -> float:
        return float(np.ptp(curve.segments[self.lobe]))

    def across_step(self, curve: Centrode) -> "LobeEnd":
        """The end on the other side of its step."""
        return LobeEnd((self.lobe - self.inward_sign) % len(curve.segments), not self.is_last)

    def is_high(self, curve: Centrode) -> bool:
        own, other = np.abs(curve.frame_at(np.array([self.s(curve), self.across_step(curve).s(curve)]))[0])
        return bool(own > other)


@dataclass(frozen=True, eq=False)
class SteppedDisc(Blank):
    rack_cutter_obstacle = "whose step is in the rack's way"
    nose_slopes: dict[LobeEnd, float]  # of each nose: mm below the root for each mm along it

    @property
    def pitch_spans(self) -> Array:
        return self.layout.centrode.segments

    @property
    def pitch_rotations(self) -> Array:
        return self._repeat_rotation ** np.arange(self.layout.repeat_count)

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        return shaft_features(self.body, toothed, allowance)

    def outline(self, teeth: list[Patch]) -> list[Patch]:
        rows = []
        for lobe, run in enumerate(self.layout.tooth_runs):
            own = without_end_roots([piece for piece in teeth if piece.tooth in run])
            before = self._extend_root_to_step(LobeEnd(lobe, is_last=False), own[0].poles[0])
            rows.append([before, *own, self._extend_root_to_step(LobeEnd(lobe, is_last=True), own[-1].poles[-1])])
        return self._close_outline(rows, inset=0.0)

    def _extend_root_to_step(self, end: LobeEnd, edge: Array) -> Patch:
        """From the edge of the outer fillet, which on asymmetric teeth may lie past the middle of its space."""
        layout = self.layout
        wanted = self._root_end_s(end, 0.0)
        past_edge = (
            layout.centrode.project(edge, np.full(len(edge), wanted), 12)[0]
            - end.inward_sign * _MIN_ROOT_LENGTH * layout.rack.module / 2
        )
        s = max(wanted, past_edge.max()) if end.is_last else min(wanted, past_edge.min())
        return extend_root(layout, edge, s, reverse=not end.is_last)

    def groove_floor(self, beside: Band, depth: float) -> list[Patch]:
        inset = GROOVE_EXTRA_DEPTH * self.layout.rack.module
        rows = []
        for lobe in range(len(self.layout.tooth_runs)):
            start, end = (self._root_end_s(LobeEnd(lobe, is_last), inset) for is_last in (False, True))
            rows.append([fit_edge(self.layout, path, 1) for path in offset_edges(self.layout, start, end, -depth)])
        return self._close_outline(rows, inset)

    @property
    def _winding_sense(self) -> float:
        """+1 if s runs anticlockwise round the gear."""
        return float(np.sign(cross(*self.layout.centrode.frame_at(np.array(0.0)))))

    @property
    def _repeat_rotation(self) -> complex:
        """The turn from one repeat of the lobes to the next."""
        return complex(np.exp(1j * self._winding_sense * TAU / self.layout.repeat_count))

    def _step_face_line(self, end: LobeEnd, inset: float) -> tuple[complex, complex]:
        """The step face at the end of a lobe, as a point and a direction. It has its share of the backlash."""
        layout, curve = self.layout, self.layout.centrode
        radial = complex(unit_vector(curve.frame_at(np.array(end.s(curve)))[0]))
        into_lobe = 1j * radial * self._winding_sense * end.inward_sign
        into_material = into_lobe if end.is_high(curve) else -into_lobe
        return into_material * (inset + (layout.rack.backlash + layout.tolerance) / 4), radial

    def _step_face_crossing(self, end: LobeEnd, inset: float, height: EdgeCurve) -> float:
        """The s near the end of a lobe at which a curve of some height over s crosses the face."""
        curve = self.layout.centrode
        (point, direction) = self._step_face_line(end, inset)

        def beside(s: float) -> float:
            return float(cross(direction, curve.offset_points(np.array(s), height(np.array(s))) - point))

        reach = min(abs(complex(curve.frame_at(np.array(end.s(curve)))[0])), end.lobe_length(curve)) / 2
        trials = end.s(curve) + np.linspace(-reach, reach, 33)
        crossings = np.flatnonzero(np.diff(np.sign([beside(s) for s in trials])))
        if not crossings.size:
            raise ToothError(
                f"the {self.layout.name}'s teeth are too large for the low end of its pitch curve",
                code="step-does-not-fit",
            )
        first = crossings[np.abs(trials[crossings] - end.s(curve)).argmin()]
        return float(brentq(beside, trials[first], trials[first + 1], xtol=1e-12))

    def _step_foot_s(self, low: LobeEnd, inset: float) -> float:
        """The s at which the floor would meet the face."""
        return self._step_face_crossing(low, inset, lambda s: 0 * s - self.layout.rack.dedendum - inset)

    def _root_end_s(self, end: LobeEnd, inset: float) -> float:
        """The s at which a nose begins, or else the round below the face."""
        layout = self.layout
        if end.is_high(layout.centrode):
            return layout.swept_extent(end.lobe)[end.is_last] - end.inward_sign * _MIN_ROOT_LENGTH * layout.rack.module
        return self._step_foot_s(end, inset) + end.inward_sign * STEP_FILLET_LENGTH * layout.rack.module

    def _close_outline(self, rows: list[list[Patch]], inset: float) -> list[Patch]:
        """Each lobe's row with the step after it, repeated round the gear."""
        curve, chain = self.layout.centrode, []
        for lobe, row in enumerate(rows):
            before = LobeEnd(lobe, is_last=True)
            after = before.across_step(curve)
            across = row[0].poles.shape[1]
            onward = 1 if after.lobe else self._repeat_rotation
            last = row[-1].poles[-1, 0]
            first = rows[after.lobe][0].poles[0, 0]
            if before.is_high(curve):
                step = self._step_patches(before, last, first, onward, inset, across)
            else:
                down = self._step_patches(after, first, last, 1 / onward, inset, across)
                step = [p._replace(poles=p.poles[::-1] * onward, bulge=p.bulge and -p.bulge) for p in down[::-1]]
            chain += row + step
        return self.repeat_around_axis(chain, self._winding_sense)

    def step_face_radius(self, high: LobeEnd) -> float:
        """How far a step face reaches from the shaft."""
        nose = self._nose_edge(high, self._root_end_s(high, 0.0), -self.layout.rack.dedendum, 0.0)
        return float(np.abs(nose(np.array(1.0))))

    def _nose_edge(self, high: LobeEnd, start: float, root: float, inset: float) -> EdgeCurve:
        """From the end of the root, which has that s and that height, to the face."""

        def height(s: Array) -> Array:
            return root - self.nose_slopes[high] * np.abs(s - start)

        end = self._step_face_crossing(high, inset, height)
        if (start - end) * high.inward_sign <= 0:
            raise ToothError(f"the {self.layout.name}'s last tooth overhangs its step", code="step-does-not-fit")

        def nose(t: Array) -> Array:
            s = start + (end - start) * t
            return self.layout.centrode.offset_points(s, height(s))

        return nose

    def _step_patches(
        self, high: LobeEnd, root_end: complex, floor_end: complex, turn: complex, inset: float, across: int
    ) -> list[Patch]:
        """Nose, face and round, from the end of the root down to the floor. `turn` brings the low lobe alongside."""
        layout, curve = self.layout, self.layout.centrode
        start, root = map(float, curve.project(np.array(root_end), np.array(self._root_end_s(high, inset))))
        nose = self._nose_edge(high, start, root, inset)
        corner = complex(nose(np.array(1.0)))
        foot_at = self._step_foot_s(high.across_step(curve), inset)
        foot = turn * complex(curve.offset_points(np.array(foot_at), -layout.rack.dedendum - inset))
        above_foot = foot + (corner - foot) * min(STEP_FILLET_LENGTH * layout.rack.module / abs(corner - foot), 0.5)
        paths = [nose, line_edge(corner, above_foot), rounded_corner_edge(above_foot, foot, turn * floor_end)]
        return [fit_edge(layout, path, across) for path in paths]
