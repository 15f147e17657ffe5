"""The set-up of a simulated cut in one section of one gear: the rack's tooth, the blank, and the tooth's positions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, ragged_indices, to_xy, unit_vector
from ncg_cad.base.splines.biarcs import fit_biarcs
from ncg_cad.parts.body.prisms import ArcProfile
from ncg_cad.teeth.layout import Layout
from ncg_cad.teeth.profile_shift import WorkingRack
from ncg_cad.teeth.rack import BasicRack

_HEADROOM = 0.3  # the modules by which the flanks of the rack's tooth reach above the blank
_STOCK = 0.15  # the modules by which the stock round one slot reaches above the tips and below the roots


@dataclass(frozen=True)
class Slot:
    """The job of cutting one tooth space, which is to subtract `tooth` from `stock` at each of its positions.

    At each position, a point p of the tooth lies at rotation * p + translation in the gear's frame.
    """

    tooth: ArcProfile  # the rack's tooth, in the rack's frame
    rotations: Array  # a complex number of length 1 for each position
    translations: Array  # a complex point in mm for each position
    stock: Array  # the corners of a convex piece of material round the tooth space, in the gear's frame
    chord_tolerance: float  # how far a polyline may stray from an arc, in mm

    def tool_polygons(self) -> Array:
        """Return a Shapely polygon of the rack's tooth at each of its positions, in the gear's frame."""
        return shapely.polygons(
            to_xy(self.tooth.polyline(self.chord_tolerance) * self.rotations[:, None] + self.translations[:, None])
        )


@dataclass(frozen=True, eq=False)
class RackShaper:
    """A rack that rolls round the blank of one gear in steps, in one transverse section.

    Points are complex and in mm. In the rack's frame, the real axis is the pitch line, and the imaginary axis points to
    the left of it. The origin is the middle of one of the rack's teeth at mid-face.

    A round gear whose working circle is not its reference circle is cut by its real hob, which rolls on the reference
    circle. Arc lengths and heights still refer to the working circle.
    """

    layout: Layout
    tooth_count: int  # the number of the gear's teeth
    roll_step: float  # the arc length that is rolled between two cuts, in mm
    z: float  # the section's distance from mid-face, in mm
    tip_heights: Array  # the blank's height above the pitch curve at each tooth, in mm

    @property
    def hob(self) -> BasicRack:
        """The rack that cuts. A working rack could not serve, since its tip round may fold back on itself."""
        return self.layout.rack.hob if isinstance(self.layout.rack, WorkingRack) else self.layout.rack

    @property
    def radius_ratio(self) -> float:
        """The arc length that is rolled on the pitch curve, for each mm that the hob travels."""
        return self.layout.rack.circle.radius_ratio if isinstance(self.layout.rack, WorkingRack) else 1.0

    @property
    def chord_tolerance(self) -> float:
        """How far a polyline may stray from its curve, in mm. It is a small part of the scallops between the steps."""
        rack = self.layout.rack
        return min(self.roll_step**2 / rack.module / 400, rack.module / 500)

    @property
    def space_centers(self) -> Array:
        """The arc length of the middle of each tooth space at mid-face. A sector has a space beyond each end tooth."""
        space_count = self.tooth_count if self.layout.is_closed else self.tooth_count + 1
        return self.layout.tooth_center_s(np.arange(space_count) + 0.5)

    def tooth_side_points(self, side: int, t: Array) -> Array:
        """Return points on one side of the rack's tooth, as (along the pitch line) + i (height out of the gear).

        `side` is +1 for the side that is further along the pitch line, and -1 for the other. `t` is the flank
        parameter. From the flank's foot down to 1 below it, `t` runs along the tip round, and then stays at its end.
        """
        rack = self.hob
        is_drive = np.array(side == self.layout.drive_side)
        t_foot = rack.foot_parameter(is_drive)
        on_flank = rack.flank(np.maximum(t, t_foot), is_drive)
        x, height = on_flank.x, on_flank.height
        if not rack.has_whole_arches:
            on_round = rack.tip_round(np.clip(t_foot - t, 0, 1), is_drive)
            x = np.where(t < t_foot, on_round.x, x)
            height = np.where(t < t_foot, on_round.height, height)
        # The trace belongs to the working circle, so a point is scaled to that circle and back again.
        along = self.layout.trace.section(side * x * self.layout.rack.module / rack.module, self.z)[0]
        return along / self.radius_ratio + 1j * (height + (rack.dedendum - self.layout.rack.dedendum))

    def _half_tooth_arcs(self, side: int) -> tuple[Array, Array]:
        """Return the corners and bulges of arcs that follow one side of the rack's tooth, from its tip upwards.

        Both ends are among the corners, so there is one more corner than there are bulges.
        """
        rack = self.hob
        t_foot = float(rack.foot_parameter(np.array(side == self.layout.drive_side)))
        # The side ends where it is high enough to clear the blank, or else at the end of this search.
        t_grid = np.linspace(t_foot, 1.0 if rack.breakpoints else t_foot + 8, 400)
        clears_blank = self.tooth_side_points(side, t_grid).imag >= self.layout.rack.addendum + _HEADROOM * rack.module
        t_top = t_grid[clears_blank.argmax() if clears_blank.any() else -1]
        has_tip_round = rack.tip_radius > 1e-4 * rack.module
        # The side is smooth between these parameters.
        t_joints = np.array([*([t_foot - 1] if has_tip_round else []), t_foot, *rack.breakpoints, t_top])

        def points_and_tangents(piece: Array, fraction: Array) -> tuple[Array, Array]:
            def point_at(fraction: Array) -> Array:
                return self.tooth_side_points(
                    side, t_joints[piece] + (t_joints[piece + 1] - t_joints[piece]) * fraction
                )

            # The tangent is a central difference, which at the ends of a piece is taken just inside them.
            inside = np.clip(fraction, 2e-5, 1 - 2e-5)
            return point_at(fraction), unit_vector(point_at(inside + 1e-5) - point_at(inside - 1e-5))

        corners, bulges = fit_biarcs(points_and_tangents, len(t_joints) - 1, self.chord_tolerance, 1e-4)
        return np.append(corners, self.tooth_side_points(side, np.array(t_top))), bulges

    @cached_property
    def tooth(self) -> ArcProfile:
        """The outline of one tooth of the rack in this section, in the rack's frame. It is closed above the blank."""
        (right_corners, right_bulges) = self._half_tooth_arcs(1)
        (left_corners, left_bulges) = self._half_tooth_arcs(-1)
        back = 1j * max(
            right_corners[-1].imag + 0.01, self.layout.rack.addendum + 2 * _HEADROOM * self.layout.rack.module
        )
        # The outline goes up the right side, round the back by three lines, down the left side and across the tip.
        corners = np.concatenate(
            [right_corners, [right_corners[-1].real + back, left_corners[-1].real + back], left_corners[::-1]]
        )
        bulges = np.concatenate([right_bulges, [0, 0, 0], -left_bulges[::-1], [0]])
        if abs(corners[-1] - corners[0]) < 1e-6:  # the sides meet, with no flat tip between them
            corners, bulges = corners[:-1], bulges[:-1]
        if self.layout.centrode.outward.imag < 0:  # heights count to the right, so mirror it and keep it anticlockwise
            corners = corners.conj()[::-1]
            bulges = np.roll(bulges[::-1], -1)
        return ArcProfile(tuple(corners), tuple(bulges))

    def tooth_placement(self, space_center: float | Array, s: Array) -> tuple[Array, Array]:
        """Return the complex (rotation, translation) that put a tooth of the rack into the gear's frame.

        It is the tooth that cuts the space at the arc length `space_center`, when the pitch point is at `s`.
        """
        pitch_point, tangent = self.layout.centrode.frame_at(s)
        return tangent, pitch_point + tangent * (space_center - s) / self.radius_ratio

    def backing_bar(self, tooth_points: Array, s: float) -> Array:
        """Return the four corners of a bar that joins some of the rack's teeth, for pictures.

        The teeth's points and the corners are in the gear's frame, at the moment when the pitch point is at `s`.
        """
        pitch_point, tangent = self.layout.centrode.frame_at(np.array(s))
        local_points = self.layout.centrode.to_local(tooth_points - pitch_point, tangent)
        rack = self.layout.rack
        (start, end) = (local_points.real.min(), local_points.real.max())
        inner, outer = (1j * (rack.addendum + k * _HEADROOM * rack.module) for k in (1, 4))
        return pitch_point + self.layout.centrode.from_local(
            np.array([start + inner, end + inner, end + outer, start + outer]), tangent
        )

    @property
    def trace_advance(self) -> float:
        """How many mm further along the pitch curve the teeth are in this section than at mid-face."""
        return float(self.layout.trace.advance(self.z))

    def slot(self, space_center: float) -> Slot:
        """Return the job of cutting the tooth space whose middle is at the arc length `space_center` at mid-face.

        It has a piece of stock round that space, and every position in which the rack's tooth touches the stock.
        """
        layout = self.layout
        middle_s = space_center + self.trace_advance
        rack, centrode = layout.rack, layout.centrode
        stock_s = middle_s + layout.pitch * np.linspace(-0.8, 0.8, 7)
        max_curvature = max(float(centrode.curvature(np.linspace(stock_s[0], stock_s[-1], 30)).max()), 1e-9)
        # The top is raised by twice the sagitta of its chords, so that they stay above the tips.
        chord_allowance = max_curvature * (stock_s[1] - stock_s[0]) ** 2 / 4
        top = centrode.offset_points(stock_s, rack.addendum + _STOCK * rack.module + chord_allowance)
        bottom = centrode.offset_points(stock_s, -rack.dedendum - _STOCK * rack.module)
        stock = shapely.MultiPoint(to_xy(np.concatenate([top, bottom]))).convex_hull
        # The rack's tooth has left a convex blank for good, at the latest a quarter of the way round it.
        max_roll = min(layout.pitch * (2 + self.tooth_count / 4), layout.pitch * (3 + 1.5 * np.sqrt(self.tooth_count)))
        s = self.roll_step * np.arange(
            np.ceil((middle_s - max_roll) / self.roll_step), (middle_s + max_roll) / self.roll_step
        )
        rotations, translations = self.tooth_placement(space_center, s)
        coarse_teeth = shapely.polygons(
            to_xy(self.tooth.polyline(rack.module / 20) * rotations[:, None] + translations[:, None])
        )
        shapely.prepare(stock)
        touches_stock = shapely.intersects(stock, coarse_teeth)
        return Slot(
            self.tooth,
            rotations[touches_stock],
            translations[touches_stock],
            shapely.get_coordinates(stock)[:-1] @ [1, 1j],
            self.chord_tolerance,
        )

    def blank_outline(self) -> Array:
        """Return the outline of the uncut blank, which is the tip curve, as points in the gear's frame.

        A sector's blank is only the strip that carries its teeth.
        """
        layout, is_closed = self.layout, self.layout.is_closed
        space_s = self.space_centers[0] + self.trace_advance + layout.pitch * np.arange(self.tooth_count + 1)
        # Each tooth gets enough points to keep the chords within the tolerance where the centrode is most curved.
        max_curvatures = [layout.centrode.curvature(np.linspace(a, b, 9)).max() for a, b in pairwise(space_s)]
        point_counts = (
            np.ceil(layout.pitch * np.sqrt(np.maximum(max_curvatures, 1e-9) / (4 * self.chord_tolerance))).astype(int)
            + 2
        )
        tooth_index, point_index = ragged_indices(point_counts)
        s = space_s[tooth_index] + layout.pitch * point_index / point_counts[tooth_index]
        tip_points = layout.centrode.offset_points(s, self.tip_heights[tooth_index])
        if is_closed:
            return tip_points
        # The strip reaches a little past both end spaces, and one module below the roots.
        bottom_height = -layout.rack.dedendum - layout.rack.module
        start_s = space_s[0] - layout.pitch * 0.3
        end_s = space_s[-1] + layout.pitch * 0.3
        end_and_start = layout.centrode.offset_points(np.array([end_s, start_s]), self.tip_heights[[-1, 0]])
        return np.concatenate(
            [
                end_and_start[1:],
                tip_points,
                end_and_start[:1],
                layout.centrode.offset_points(np.linspace(end_s, start_s, 8 * self.tooth_count), bottom_height),
            ]
        )
