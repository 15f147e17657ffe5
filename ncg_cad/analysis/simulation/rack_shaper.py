"""The rack's tooth, the blank, and the positions in which they meet, for one section of one gear."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, ragged_indices, to_xy, unit_vector
from ncg_cad.base.splines.biarcs import fit_biarcs
from ncg_cad.parts.body.prisms import ArcProfile
from ncg_cad.teeth.layout import Layout

_HEADROOM = 0.3  # modules by which the rack's tooth reaches above the blank
_STOCK = 0.15  # modules of stock above the tips, in the piece of blank round one slot


@dataclass(frozen=True)
class Slot:
    """One piece of work for a back end: take every placed copy of `tooth` out of `stock`."""

    tooth: ArcProfile
    rotations: Array
    translations: Array
    stock: Array
    chord_tolerance: float

    def tool_polygons(self) -> Array:
        return shapely.polygons(
            to_xy(self.tooth.polyline(self.chord_tolerance) * self.rotations[:, None] + self.translations[:, None])
        )


@dataclass(frozen=True, eq=False)
class RackShaper:
    """The rack's frame is (along its pitch line) + i (to the left of it)."""

    layout: Layout
    tooth_count: int
    roll_step: float  # rolled between cuts
    z: float
    tip_heights: Array  # the blank's height at each tooth

    @property
    def chord_tolerance(self) -> float:
        """How finely curves are drawn: a small part of the scallops that the steps leave."""
        rack = self.layout.rack
        return min(self.roll_step**2 / rack.module / 400, rack.module / 500)

    @property
    def space_centers(self) -> Array:
        """The middle of each rack tooth at mid-face. A sector has a space beyond either end tooth."""
        count = self.tooth_count + (not self.layout.is_closed)
        return self.layout.tooth_center_s(np.arange(count) + 0.5)

    def tooth_side_points(self, way: int, t: Array) -> Array:
        """Half of the rack's tooth as (along) + i (height); below the flank's foot, t is on the round."""
        rack = self.layout.rack
        drive = np.array(way == self.layout.drive_side)
        foot = rack.foot_parameter(drive)
        point = rack.flank(np.maximum(t, foot), drive)
        x, height = point.x, point.height
        if not rack.has_whole_arches:
            low = rack.tip_round(np.clip(foot - t, 0, 1), drive)
            x = np.where(t < foot, low.x, x)
            height = np.where(t < foot, low.height, height)
        return self.layout.trace.section(way * x, self.z)[0] + 1j * height

    def _half_tooth_arcs(self, way: int) -> tuple[Array, Array]:
        """Corners and bulges from the tip up."""
        rack = self.layout.rack
        foot = float(rack.foot_parameter(np.array(way == self.layout.drive_side)))
        grid = np.linspace(foot, 1.0 if rack.breakpoints else foot + 8, 400)
        high = self.tooth_side_points(way, grid).imag >= rack.addendum + _HEADROOM * rack.module
        top = grid[high.argmax() if high.any() else -1]
        rounded = rack.tip_radius > 1e-4 * rack.module
        stops = np.array([*([foot - 1] if rounded else []), foot, *rack.breakpoints, top])

        def curve(piece: Array, share: Array) -> tuple[Array, Array]:
            def at(share: Array) -> Array:
                return self.tooth_side_points(way, stops[piece] + (stops[piece + 1] - stops[piece]) * share)

            # A central difference, even at the ends, by stepping just inside them.
            inside = np.clip(share, 2e-5, 1 - 2e-5)
            return at(share), unit_vector(at(inside + 1e-5) - at(inside - 1e-5))

        corners, bulges = fit_biarcs(curve, len(stops) - 1, self.chord_tolerance, 1e-4)
        return np.append(corners, self.tooth_side_points(way, np.array(top))), bulges

    @cached_property
    def tooth(self) -> ArcProfile:
        (right, rising) = self._half_tooth_arcs(1)
        (left, falling) = self._half_tooth_arcs(-1)
        back = 1j * max(right[-1].imag + 0.01, self.layout.rack.addendum + 2 * _HEADROOM * self.layout.rack.module)
        corners = np.concatenate([right, [right[-1].real + back, left[-1].real + back], left[::-1]])
        bulges = np.concatenate([rising, [0, 0, 0], -falling[::-1], [0]])
        if abs(corners[-1] - corners[0]) < 1e-6:
            corners, bulges = corners[:-1], bulges[:-1]
        if self.layout.centrode.outward.imag < 0:
            corners = corners.conj()[::-1]
            bulges = np.roll(bulges[::-1], -1)
        return ArcProfile(tuple(corners), tuple(bulges))

    def tooth_placement(self, centre: float | Array, s: Array) -> tuple[Array, Array]:
        """(turn, shift) of the rack tooth at `centre`, when the rack has rolled to s."""
        base, tangent = self.layout.centrode.frame_at(s)
        return tangent, base + tangent * (centre - s)

    def backing_bar(self, teeth: Array, s: float) -> Array:
        """The back that joins some placed teeth into a rack, for pictures."""
        base, tangent = self.layout.centrode.frame_at(np.array(s))
        local = self.layout.centrode.to_local(teeth - base, tangent)
        rack = self.layout.rack
        (low, high) = (local.real.min(), local.real.max())
        inner, outer = (1j * (rack.addendum + k * _HEADROOM * rack.module) for k in (1, 4))
        return base + self.layout.centrode.from_local(
            np.array([low + inner, high + inner, high + outer, low + outer]), tangent
        )

    @property
    def trace_advance(self) -> float:
        return float(self.layout.trace.advance(self.z))

    def slot(self, centre: float) -> Slot:
        layout = self.layout
        middle = centre + self.trace_advance
        rack, curve = layout.rack, layout.centrode
        across = middle + layout.pitch * np.linspace(-0.8, 0.8, 7)
        bend = max(float(curve.curvature(np.linspace(across[0], across[-1], 30)).max()), 1e-9)
        bow = bend * (across[1] - across[0]) ** 2 / 4
        top = curve.offset_points(across, rack.addendum + _STOCK * rack.module + bow)
        floor = curve.offset_points(across, -rack.dedendum - _STOCK * rack.module)
        stock = shapely.MultiPoint(to_xy(np.concatenate([top, floor]))).convex_hull
        # The pitch line leaves a convex blank for good, at the latest a quarter of the way round.
        reach = min(layout.pitch * (2 + self.tooth_count / 4), layout.pitch * (3 + 1.5 * np.sqrt(self.tooth_count)))
        s = self.roll_step * np.arange(np.ceil((middle - reach) / self.roll_step), (middle + reach) / self.roll_step)
        turns, shifts = self.tooth_placement(centre, s)
        hulls = shapely.polygons(to_xy(self.tooth.polyline(rack.module / 20) * turns[:, None] + shifts[:, None]))
        shapely.prepare(stock)
        meets = shapely.intersects(stock, hulls)
        return Slot(
            self.tooth, turns[meets], shifts[meets], shapely.get_coordinates(stock)[:-1] @ [1, 1j], self.chord_tolerance
        )

    def blank_outline(self) -> Array:
        """The tip curve; a sector has only the strip that carries its teeth."""
        layout, closed = self.layout, self.layout.is_closed
        edges = self.space_centers[0] + self.trace_advance + layout.pitch * np.arange(self.tooth_count + 1)
        bends = [layout.centrode.curvature(np.linspace(a, b, 9)).max() for a, b in pairwise(edges)]
        counts = np.ceil(layout.pitch * np.sqrt(np.maximum(bends, 1e-9) / (4 * self.chord_tolerance))).astype(int) + 2
        tooth, step = ragged_indices(counts)
        s = edges[tooth] + layout.pitch * step / counts[tooth]
        points = layout.centrode.offset_points(s, self.tip_heights[tooth])
        if closed:
            return points
        deep = -layout.rack.dedendum - layout.rack.module
        before = edges[0] - layout.pitch * 0.3
        after = edges[-1] + layout.pitch * 0.3
        ends = layout.centrode.offset_points(np.array([after, before]), self.tip_heights[[-1, 0]])
        return np.concatenate(
            [
                ends[1:],
                points,
                ends[:1],
                layout.centrode.offset_points(np.linspace(after, before, 8 * self.tooth_count), deep),
            ]
        )
