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

from .corrections import Corrections
from .rack import BasicRack, RackPoint
from .traces import Trace

GRID = np.linspace(0, 1, 17)


class Cut(NamedTuple):
    point: Array
    normal: Array  # out of the material
    s: Array  # the pitch point at the moment of cutting


class Reached(NamedTuple):
    """A point of a flank."""

    t: Array
    point: Array
    s: Array  # its foot on the pitch curve


@dataclass(frozen=True, eq=False)
class Flanks:
    """One row per flank and section; each array is a column, and parameters are (row, any)."""

    curve: Centrode
    rack: BasicRack
    trace: Trace
    sections: int
    tooth: Array
    space: Array  # s of the middle of the tooth space beside the flank, at mid-face
    side: Array  # +1 for a tooth's first flank along the pitch curve, -1 for its second
    drive: Array  # whether the rack's drive side cuts it
    z: Array
    foot: Array  # the parameter at which the flank gives way to the fillet
    corrections: Corrections = field(default=Corrections(), kw_only=True)
    face: tuple[float, float] = field(default=(-1.0, 1.0), kw_only=True)  # the range of z that is crowned
    relief_span: Array | None = field(default=None, kw_only=True)  # (row, 2): the parameters of its start and the tip

    @property
    def is_prism(self) -> bool:
        return self.trace.is_straight and not self.corrections.crowning

    def take(self, rows: Array) -> Self:
        columns = {f.name: value[rows] for f in fields(self) if isinstance(value := getattr(self, f.name), np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]

    def grouped(self, column: Array) -> Array:
        """A view of a column as (tooth, flank, section), where the rows are those of whole teeth."""
        return column.reshape(-1, 2, self.sections)

    def conjugate(self, mate: Centrode) -> Self:
        """The flanks that meet these on a mate with that pitch curve, with heights still measured our way."""
        return replace(self, curve=mate.with_material_flipped())

    def in_section(self, point: RackPoint, crowned: ArrayOrFloat = 1.0) -> tuple[Array, Array, Array]:
        """s, and the point and its normal as (along the pitch curve) + i (outward) from there.

        `crowned` is the share of the crowning that it gets.
        """
        x = point.x
        if self.corrections.crowning:  # the rack's tooth is thicker towards the ends of the face
            x = x + crowned * self.corrections.crown(self.z, self.face) / np.where(
                self.drive, *np.cos(self.rack.pressure_angles)
            )
        u, stretch = self.trace.section(self.side * x, self.z)
        along = self.side / stretch
        lead, normal = along * point.lead, along * point.normal.real + 1j * point.normal.imag
        return (
            self.space + u + lead,
            1j * point.height - lead,
            normal if self.trace.is_straight else unit_vector(normal),
        )

    def _cut(self, point: RackPoint, crowned: ArrayOrFloat = 1.0) -> Cut:
        s, offset, normal = self.in_section(point, crowned)
        base, tangent = self.curve.frame_at(s)
        return Cut(base + self.curve.from_local(offset, tangent), self.curve.from_local(normal, tangent), s)

    def flank(self, t: Array) -> Cut:
        cut = self._cut(self.rack.flank(t, self.drive))
        return cut if self.relief_span is None else cut._replace(point=cut.point - self.tip_relief(t) * cut.normal)

    def tip_relief(self, t: Array) -> Array:
        """In the transverse section, where it is larger than along the surface's normal."""
        if self.relief_span is None:
            return np.zeros_like(t)
        base_helix = np.sqrt(1 - self.trace.transverse_factor**-2) * np.cos(np.mean(self.rack.pressure_angles))
        return self.corrections.relief(t, self.relief_span[:, :1], self.relief_span[:, 1:]) / np.sqrt(1 - base_helix**2)

    def fillet(self, fraction: Array) -> Cut:
        """The fillet's points, from the flank's foot (t = 0) to the root (t = 1).

        Crowning fades out on the way, or a root with no land at mid-face would open one towards the ends.
        """
        return self._cut(self.rack.round(fraction, self.drive), crowned=1 - fraction**2)

    def profile(self, t: Array) -> Cut:
        """Fillet and flank under one parameter: the fillet is the unit of t below `foot`."""
        below = t <= self.foot
        if below.all():
            return self.fillet(self.foot - t)
        fillet, flank = self.fillet(np.maximum(self.foot - t, 0)), self.flank(np.maximum(t, self.foot))
        return Cut(*(np.where(below, low, high) for low, high in zip(fillet, flank, strict=True)))

    def pace(self, t: Array) -> Array:
        """Length of gear flank per length of rack flank. The flank is singular where it is 0.

        For a straight rack this is 1 + height / (radius of curvature * sin² pressure angle).
        """
        t = np.where(np.abs(t) < 1e-3, np.copysign(1e-3, t), t)  # a cycloid stands still at 0
        (s, earlier), (offset, before), _ = self.in_section(self.rack.flank(np.array([t + 1e-6, t - 1e-6]), self.drive))
        travel = s - earlier + offset - before  # along the rack's flank
        swing = -0.5j * (s - earlier) * (offset + before)  # added per unit of curvature, as the rack tilts
        return 1 + self.curve.curvature((s + earlier) / 2) * dot(swing, travel) / np.abs(travel) ** 2

    def above(self, t: Array) -> tuple[Array, Array]:
        """The foot on the pitch curve of a flank point, and its height above it."""
        cut = self.flank(t)
        return self.curve.project(cut.point, cut.s, 3)

    def regular_until(self, stop: Array, margin: float) -> Array:
        """The parameter, going from the pitch line to `stop`, at which `pace` falls to `margin`."""
        t = stop * GRID
        spare = self.pace(t) - margin
        if not (rows := np.flatnonzero((spare < 0).any(axis=1))).size:
            return stop
        some, limit = self.take(rows), stop.copy()
        limit[rows] = find_roots_on_grid(lambda t: some.pace(t) - margin, t[rows], spare[rows], spare[rows] < 0, 1e-6)
        return limit

    def at_height(self, height: Array, stop: Array) -> Reached:
        """The first point from the pitch line to the parameter `stop` that is at `height`."""
        t = stop * GRID[::2]
        cut = self.flank(t)
        feet, heights = self.curve.project(cut.point, cut.s, 3)
        past = np.abs(heights) >= np.abs(height)
        past[:, -1] = True
        foot, point = feet[np.arange(len(t)), past.argmax(axis=1), None], None

        def excess(t: Array) -> Array:
            nonlocal foot, point  # each step's foot is a close guess at the next one's
            point = self.flank(t).point
            foot, reached = self.curve.project(point, foot, 3)
            return reached - height

        t = find_roots_on_grid(excess, t, heights - height, past, 1e-9 * self.rack.module)
        return self.reached(t) if point is None else Reached(t, point, foot)  # the last one tried is the root

    def reached(self, t: Array) -> Reached:
        cut = self.flank(t)
        return Reached(t, cut.point, self.curve.project(cut.point, cut.s)[0])
