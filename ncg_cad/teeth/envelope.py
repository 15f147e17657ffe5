"""The envelope of the rack, for many flanks and sections at once.

The rack's pitch line rolls on the pitch curve. A point of the rack cuts at the one moment when its
normal passes through the pitch point: the law of gearing. That moment is a length s,
and the point's offset from the pitch point, turned to the tangent T(s), is a point of the gear.
"""

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, dot, find_roots_on_grid, unit_vector
from ncg_cad.pitch.rolling.centrode import Centrode

from .flank_modifications import FlankModifications
from .rack import BasicRack, RackPoint
from .traces import Trace

SEARCH_GRID = np.linspace(0, 1, 17)


class EnvelopePoint(NamedTuple):
    point: Array
    normal: Array  # out of the material
    s: Array  # the pitch point at the moment of cutting


class FlankPoint(NamedTuple):
    """A point of a flank."""

    t: Array
    point: Array
    s: Array  # its foot on the pitch curve


@dataclass(frozen=True, eq=False)
class Flanks:
    """One row per flank and section; each array is a column, and parameters are (row, any)."""

    centrode: Centrode
    rack: BasicRack
    trace: Trace
    section_count: int
    tooth: Array
    space_s: Array  # s of the middle of the tooth space beside the flank, at mid-face
    side: Array  # +1 for a tooth's first flank along the pitch curve, -1 for its second
    is_drive: Array  # whether the rack's drive side cuts it
    z: Array
    foot_parameter: Array  # the parameter at which the flank gives way to the fillet
    modifications: FlankModifications = field(default=FlankModifications(), kw_only=True)
    z_range: tuple[float, float] = field(default=(-1.0, 1.0), kw_only=True)  # the range of z that is crowned
    tip_relief_span: Array | None = field(
        default=None, kw_only=True
    )  # (row, 2): the parameters of its start and the tip

    @property
    def is_prism(self) -> bool:
        return self.trace.is_straight and not self.modifications.crowning

    def take(self, rows: Array) -> Self:
        columns = {f.name: value[rows] for f in fields(self) if isinstance(value := getattr(self, f.name), np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]

    def by_tooth(self, column: Array) -> Array:
        """A view of a column as (tooth, flank, section), where the rows are those of whole teeth."""
        return column.reshape(-1, 2, self.section_count)

    def conjugate(self, mate: Centrode) -> Self:
        """The flanks that meet these on a mate with that pitch curve, with heights still measured our way."""
        return replace(self, centrode=mate.with_material_flipped())

    def solve_meshing_equation(self, point: RackPoint, crowned: ArrayOrFloat = 1.0) -> tuple[Array, Array, Array]:
        """s, and the point and its normal as (along the pitch curve) + i (outward) from there.

        `crowned` is the share of the crowning that it gets.
        """
        x = point.x
        if self.modifications.crowning:  # the rack's tooth is thicker towards the ends of the face
            x = x + crowned * self.modifications.crowning_at(self.z, self.z_range) / np.where(
                self.is_drive, *np.cos(self.rack.pressure_angles)
            )
        u, stretch = self.trace.section(self.side * x, self.z)
        along = self.side / stretch
        lead = along * point.pitch_point_offset
        normal = along * point.normal.real + 1j * point.normal.imag
        return (
            self.space_s + u + lead,
            1j * point.height - lead,
            normal if self.trace.is_straight else unit_vector(normal),
        )

    def _envelope_point(self, point: RackPoint, crowned: ArrayOrFloat = 1.0) -> EnvelopePoint:
        s, offset, normal = self.solve_meshing_equation(point, crowned)
        base, tangent = self.centrode.frame_at(s)
        return EnvelopePoint(
            base + self.centrode.from_local(offset, tangent), self.centrode.from_local(normal, tangent), s
        )

    def flank(self, t: Array) -> EnvelopePoint:
        cut = self._envelope_point(self.rack.flank(t, self.is_drive))
        return cut if self.tip_relief_span is None else cut._replace(point=cut.point - self.tip_relief(t) * cut.normal)

    def tip_relief(self, t: Array) -> Array:
        """In the transverse section, where it is larger than along the surface's normal."""
        if self.tip_relief_span is None:
            return np.zeros_like(t)
        base_helix = np.sqrt(1 - self.trace.transverse_factor**-2) * np.cos(np.mean(self.rack.pressure_angles))
        return self.modifications.tip_relief_at(t, self.tip_relief_span[:, :1], self.tip_relief_span[:, 1:]) / np.sqrt(
            1 - base_helix**2
        )

    def fillet(self, fraction: Array) -> EnvelopePoint:
        """The fillet's points, from the flank's foot (t = 0) to the root (t = 1).

        Crowning fades out on the way, or a root with no land at mid-face would open one towards the ends.
        """
        return self._envelope_point(self.rack.tip_round(fraction, self.is_drive), crowned=1 - fraction**2)

    def profile(self, t: Array) -> EnvelopePoint:
        """Fillet and flank under one parameter: the fillet is the unit of t below `foot`."""
        below = t <= self.foot_parameter
        if below.all():
            return self.fillet(self.foot_parameter - t)
        fillet = self.fillet(np.maximum(self.foot_parameter - t, 0))
        flank = self.flank(np.maximum(t, self.foot_parameter))
        return EnvelopePoint(*(np.where(below, low, high) for low, high in zip(fillet, flank, strict=True)))

    def flank_length_ratio(self, t: Array) -> Array:
        """Length of gear flank per length of rack flank. The flank is singular where it is 0.

        For a straight rack this is 1 + height / (radius of curvature * sin² pressure angle).
        """
        t = np.where(np.abs(t) < 1e-3, np.copysign(1e-3, t), t)  # a cycloid stands still at 0
        (s, earlier), (offset, before), _ = self.solve_meshing_equation(
            self.rack.flank(np.array([t + 1e-6, t - 1e-6]), self.is_drive)
        )
        travel = s - earlier + offset - before  # along the rack's flank
        swing = -0.5j * (s - earlier) * (offset + before)  # added per unit of curvature, as the rack tilts
        return 1 + self.centrode.curvature((s + earlier) / 2) * dot(swing, travel) / np.abs(travel) ** 2

    def project_to_centrode(self, t: Array) -> tuple[Array, Array]:
        """The foot on the pitch curve of a flank point, and its height above it."""
        cut = self.flank(t)
        return self.centrode.project(cut.point, cut.s, 3)

    def regular_limit(self, stop: Array, margin: float) -> Array:
        """The parameter, going from the pitch line to `stop`, at which `pace` falls to `margin`."""
        t = stop * SEARCH_GRID
        spare = self.flank_length_ratio(t) - margin
        if not (rows := np.flatnonzero((spare < 0).any(axis=1))).size:
            return stop
        some, limit = self.take(rows), stop.copy()
        limit[rows] = find_roots_on_grid(
            lambda t: some.flank_length_ratio(t) - margin, t[rows], spare[rows], spare[rows] < 0, 1e-6
        )
        return limit

    def point_at_height(self, height: Array, stop: Array) -> FlankPoint:
        """The first point from the pitch line to the parameter `stop` that is at `height`."""
        t = stop * SEARCH_GRID[::2]
        cut = self.flank(t)
        feet, heights = self.centrode.project(cut.point, cut.s, 3)
        past = np.abs(heights) >= np.abs(height)
        past[:, -1] = True
        foot = feet[np.arange(len(t)), past.argmax(axis=1), None]
        point = None

        def excess(t: Array) -> Array:
            nonlocal foot, point  # each step's foot is a close guess at the next one's
            point = self.flank(t).point
            foot, reached = self.centrode.project(point, foot, 3)
            return reached - height

        t = find_roots_on_grid(excess, t, heights - height, past, 1e-9 * self.rack.module)
        return (
            self.point_at_parameter(t) if point is None else FlankPoint(t, point, foot)
        )  # the last one tried is the root

    def point_at_parameter(self, t: Array) -> FlankPoint:
        cut = self.flank(t)
        return FlankPoint(t, cut.point, self.centrode.project(cut.point, cut.s)[0])
