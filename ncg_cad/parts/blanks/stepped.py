"""The blank of a disc whose radius steps between its lobes, as a nautilus gear's does.

A step joins the high end of one lobe to the low end of the next. From the high side, the outline there consists of:

1. the last tooth of the high lobe, and a short root;
2. the nose, which has no teeth, and may slope below the root curve to clear the mate's nose;
3. the step face, which is radial;
4. a fillet at the foot of that face;
5. the floor, which is the low lobe's root curve, and that lobe's first tooth.

The floor of a herringbone's groove has the same shape, moved into the material. Throughout this module, `inset` is
that distance in mm, and it is 0 for the toothed outline.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ncg_cad.base.errors import ToothError
from ncg_cad.base.numeric import Array, cross, unit_vector
from ncg_cad.base.splines.band import Band, Patch, Repetition
from ncg_cad.parts.body.features import ToothedBlank, shaft_features
from ncg_cad.parts.body.prisms import BodyFeatures
from ncg_cad.pitch.rolling.centrode import Centrode

from .blank import GROOVE_EXTRA_DEPTH, Blank
from .edges import EdgeCurve, extend_root, fit_edge, line_edge, offset_edges, rounded_corner_edge, without_end_roots

STEP_FILLET_LENGTH = 0.35  # modules by which the fillet at the foot of a step face reaches along the floor
_MIN_ROOT_LENGTH = 0.01  # modules of root before the nose, so that there is some even where the teeth have no root land


class LobeEnd(NamedTuple):
    """One of the two ends of a lobe, which is a segment of the centrode between two steps."""

    lobe: int  # the index of the segment
    is_last: bool  # whether this is the end with the larger arc length s

    @property
    def inward_sign(self) -> int:
        """The sign of a change in s that leads from this end into the lobe."""
        return -1 if self.is_last else 1

    def s(self, centrode: Centrode) -> float:
        """Return the arc length at this end, in mm."""
        return float(centrode.segments[self.lobe, int(self.is_last)])

    def lobe_length(self, centrode: Centrode) -> float:
        return float(np.ptp(centrode.segments[self.lobe]))

    def across_step(self, centrode: Centrode) -> "LobeEnd":
        """Return the lobe end on the other side of this end's step."""
        return LobeEnd((self.lobe - self.inward_sign) % len(centrode.segments), not self.is_last)

    def is_high(self, centrode: Centrode) -> bool:
        """Return whether this end has a larger radius than the end across its step."""
        radius, other_radius = np.abs(
            centrode.frame_at(np.array([self.s(centrode), self.across_step(centrode).s(centrode)]))[0]
        )
        return bool(radius > other_radius)


@dataclass(frozen=True, eq=False)
class SteppedDisc(Blank):
    """A disc with a run of teeth on each lobe, and a toothless radial step from each lobe to the next."""

    rack_cutter_obstacle = "whose step is in the rack's way"
    # For each high lobe end: how many mm its nose drops below the root curve for each mm of arc length.
    nose_slopes: dict[LobeEnd, float]

    @property
    def pitch_spans(self) -> Array:
        return self.layout.centrode.segments

    @property
    def pitch_rotations(self) -> Array:
        return self.repetition.rotations

    @property
    def repetition(self) -> Repetition:
        return Repetition(self.layout.repeat_count, self._winding_sense, self.layout.teeth_per_repeat)

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        return shaft_features(self.body, toothed, allowance)

    def outline(self, teeth: list[Patch]) -> list[Patch]:
        rows = []
        for lobe, tooth_numbers in enumerate(self.layout.tooth_runs):
            patches = without_end_roots([patch for patch in teeth if patch.tooth in tooth_numbers])
            first_root = self._extend_root_to_step(LobeEnd(lobe, is_last=False), patches[0].poles[0])
            last_root = self._extend_root_to_step(LobeEnd(lobe, is_last=True), patches[-1].poles[-1])
            rows.append([first_root, *patches, last_root])
        return self._close_outline(rows, inset=0.0)

    def _extend_root_to_step(self, end: LobeEnd, edge_poles: Array) -> Patch:
        """Return the root from a lobe's end tooth to where the nose, or the fillet of the step, begins.

        `edge_poles` are the poles of that tooth's outer edge. On asymmetric teeth this edge may lie past the middle of
        its tooth space, and the root then ends just beyond it.
        """
        layout = self.layout
        nominal_s = self._root_end_s(end, 0.0)
        past_edge_s = (
            layout.centrode.project(edge_poles, np.full(len(edge_poles), nominal_s), 12)[0]
            - end.inward_sign * _MIN_ROOT_LENGTH * layout.rack.module / 2
        )
        s = max(nominal_s, past_edge_s.max()) if end.is_last else min(nominal_s, past_edge_s.min())
        return extend_root(layout, edge_poles, s, reverse=not end.is_last)

    def groove_floor(self, toothed_band: Band, depth: float) -> list[Patch]:
        inset = GROOVE_EXTRA_DEPTH * self.layout.rack.module
        rows = []
        for lobe in range(len(self.layout.tooth_runs)):
            start, end = (self._root_end_s(LobeEnd(lobe, is_last), inset) for is_last in (False, True))
            rows.append([fit_edge(self.layout, edge, 1) for edge in offset_edges(self.layout, start, end, -depth)])
        return list(self.repetition.copy_patches(self._close_outline(rows, inset)))

    @property
    def _winding_sense(self) -> float:
        """+1 if the arc length s runs anticlockwise round the gear, and -1 if it runs clockwise."""
        return float(np.sign(cross(*self.layout.centrode.frame_at(np.array(0.0)))))

    def _step_face_line(self, end: LobeEnd, inset: float) -> tuple[complex, complex]:
        """Return the line of the step face at a lobe's end, as a point and a unit direction.

        The line is parallel to the radius through that end. It is set back into the material by `inset`, and by a
        quarter of the backlash and of the tolerance.
        """
        layout, centrode = self.layout, self.layout.centrode
        radial = complex(unit_vector(centrode.frame_at(np.array(end.s(centrode)))[0]))
        into_lobe = 1j * radial * self._winding_sense * end.inward_sign
        into_material = into_lobe if end.is_high(centrode) else -into_lobe
        return into_material * (inset + (layout.rack.backlash + layout.tolerance) / 4), radial

    def _step_face_crossing(self, end: LobeEnd, inset: float, height_at: EdgeCurve) -> float:
        """Return the arc length s at which a curve crosses the step face at a lobe's end.

        The curve lies `height_at(s)` mm above the pitch curve. Of several crossings, that nearest to the end is taken.
        Raise ToothError if there is none.
        """
        centrode = self.layout.centrode
        (face_point, face_direction) = self._step_face_line(end, inset)

        def distance_to_face(s: float) -> float:
            return float(
                cross(face_direction, centrode.offset_points(np.array(s), height_at(np.array(s))) - face_point)
            )

        # Bracket the crossing on a grid that reaches half the radius, or half the lobe, to either side of the end.
        reach = min(abs(complex(centrode.frame_at(np.array(end.s(centrode)))[0])), end.lobe_length(centrode)) / 2
        grid = end.s(centrode) + np.linspace(-reach, reach, 33)
        crossings = np.flatnonzero(np.diff(np.sign([distance_to_face(s) for s in grid])))
        if not crossings.size:
            raise ToothError(
                f"the {self.layout.name}'s teeth are too large for the small radius at the foot of its step",
                code="step-does-not-fit",
            )
        nearest = crossings[np.abs(grid[crossings] - end.s(centrode)).argmin()]
        return float(brentq(distance_to_face, grid[nearest], grid[nearest + 1], xtol=1e-12))

    def _step_foot_s(self, low_end: LobeEnd, inset: float) -> float:
        """Return the arc length at which the low lobe's root curve would meet the step face, without the fillet."""
        return self._step_face_crossing(low_end, inset, lambda s: 0 * s - self.layout.rack.dedendum - inset)

    def _root_end_s(self, end: LobeEnd, inset: float) -> float:
        """Return the arc length at which the root ends: at the nose on a high end, and at the fillet on a low one."""
        layout = self.layout
        if end.is_high(layout.centrode):
            first_space_s, last_space_s = layout.swept_extent(end.lobe)
            space_s = last_space_s if end.is_last else first_space_s
            return space_s - end.inward_sign * _MIN_ROOT_LENGTH * layout.rack.module
        return self._step_foot_s(end, inset) + end.inward_sign * STEP_FILLET_LENGTH * layout.rack.module

    def _close_outline(self, rows: list[list[Patch]], inset: float) -> list[Patch]:
        """Return one repeat of the chain round the gear: each lobe's row of patches, and the step after it."""
        centrode, chain = self.layout.centrode, []
        for lobe, row in enumerate(rows):
            this_end = LobeEnd(lobe, is_last=True)
            next_end = this_end.across_step(centrode)
            pole_rows = row[0].poles.shape[1]
            rotation = 1 if next_end.lobe else self.repetition.rotation  # after the last lobe comes the next repeat
            row_end = row[-1].poles[-1, 0]
            next_row_start = rows[next_end.lobe][0].poles[0, 0]
            if this_end.is_high(centrode):
                step = self._step_patches(this_end, row_end, next_row_start, rotation, inset, pole_rows)
            else:
                # A step is always built downwards, so one that rises is built from the next lobe and then reversed.
                downward = self._step_patches(next_end, next_row_start, row_end, 1 / rotation, inset, pole_rows)
                step = [
                    patch._replace(poles=patch.poles[::-1] * rotation, bulge=patch.bulge and -patch.bulge)
                    for patch in downward[::-1]
                ]
            chain += row + step
        return chain

    def step_face_radius(self, high_end: LobeEnd) -> float:
        """Return the distance in mm from the shaft to the outer corner of a step face, where the nose meets it."""
        nose = self._nose_edge(high_end, self._root_end_s(high_end, 0.0), -self.layout.rack.dedendum, 0.0)
        return float(np.abs(nose(np.array(1.0))))

    def _nose_edge(self, high_end: LobeEnd, start_s: float, start_height: float, inset: float) -> EdgeCurve:
        """Return the curve of a nose, from the end of the root to the step face.

        It begins at arc length `start_s`, `start_height` mm above the pitch curve, and drops at the nose's slope.
        """

        def height_at(s: Array) -> Array:
            return start_height - self.nose_slopes[high_end] * np.abs(s - start_s)

        end_s = self._step_face_crossing(high_end, inset, height_at)
        if (start_s - end_s) * high_end.inward_sign <= 0:
            raise ToothError(f"the {self.layout.name}'s last tooth overhangs its step", code="step-does-not-fit")

        def nose(t: Array) -> Array:
            s = start_s + (end_s - start_s) * t
            return self.layout.centrode.offset_points(s, height_at(s))

        return nose

    def _step_patches(
        self, high_end: LobeEnd, root_end: complex, floor_end: complex, rotation: complex, inset: float, pole_rows: int
    ) -> list[Patch]:
        """Return the nose, the face and the fillet of one step, in that order.

        They lead from the point `root_end` on the high lobe down to the point `floor_end` on the low lobe. `rotation`
        is the complex factor that brings the low lobe beside the high one, if it belongs to another repeat.
        """
        layout, centrode = self.layout, self.layout.centrode
        start_s, start_height = map(
            float, centrode.project(np.array(root_end), np.array(self._root_end_s(high_end, inset)))
        )
        nose = self._nose_edge(high_end, start_s, start_height, inset)
        corner = complex(nose(np.array(1.0)))
        foot_s = self._step_foot_s(high_end.across_step(centrode), inset)
        foot = rotation * complex(centrode.offset_points(np.array(foot_s), -layout.rack.dedendum - inset))
        # The fillet takes no more than the lower half of the face.
        fillet_start = foot + (corner - foot) * min(STEP_FILLET_LENGTH * layout.rack.module / abs(corner - foot), 0.5)
        edges = [nose, line_edge(corner, fillet_start), rounded_corner_edge(fillet_start, foot, rotation * floor_end)]
        return [fit_edge(layout, edge, pole_rows) for edge in edges]
