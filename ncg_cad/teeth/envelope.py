"""Tooth flanks as the envelope of a rack that rolls on the centrode, computed for many flanks and sections at once.

The method is the equation of meshing, or law of gearing: a point of the rack cuts at the one moment when its normal
passes through the pitch point. That moment is given by the arc length s that has been rolled. The point's offset from
the pitch point P(s), rotated to the centrode's tangent T(s), is then a point of the gear. See docs/method.md.
"""

from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import Array, ArrayOrFloat, complex_from_parts, find_roots_on_grid, unit_vector
from ncg_cad.pitch.rolling.centrode import Centrode

from .flank_modifications import FlankModifications
from .rack import BasicRack, RackPoint
from .traces import Trace

SEARCH_GRID = np.linspace(0, 1, 17)  # fractions of a range of the flank parameter, sampled to bracket a root


class EnvelopePoint(NamedTuple):
    """Points that the cutter generates, as complex numbers in the gear's frame."""

    point: Array  # in mm
    normal: Array  # a unit vector out of the gear's material
    s: Array  # the arc length of the pitch point at the moment of cutting, in mm


class MeshingSolution(NamedTuple):
    """The moment at which points of the rack cut a transverse section, and their places relative to the pitch point."""

    s: Array  # the arc length of the pitch point, in mm
    along: Array  # the mm from the pitch point along the centrode's tangent
    height: Array  # the mm from that tangent, out of the gear
    dx_du: Array  # the length in the rack's normal plane for each mm along the section, negative on a second flank


class FlankPoint(NamedTuple):
    """Points of flanks, with their places along the flank and along the centrode."""

    t: Array  # the flank parameter
    point: Array  # in the gear's frame, in mm
    s: Array  # the arc length of the nearest point of the centrode, in mm


@dataclass(frozen=True, eq=False)
class Flanks:
    """The exact flanks and fillets of some teeth, with one row for each flank in each transverse section.

    The array fields are columns, of shape (row, 1). The methods take the rack's flank parameter t, which is 0 on the
    pitch line and rises towards the gear's tip, as an array of shape (row, any). Their results have that shape too.
    """

    centrode: Centrode
    rack: BasicRack
    trace: Trace
    section_count: int  # the number of consecutive rows that belong to each flank
    tooth: Array  # the tooth's number
    space_s: Array  # the arc length of the middle of the tooth space beside the flank, at mid-face
    side: Array  # +1 for a tooth's first flank along the centrode, and -1 for its second
    is_drive: Array  # whether the rack's drive side cuts the flank
    z: Array  # the section's distance from mid-face, in mm
    foot_parameter: Array  # the parameter at which the flank gives way to the fillet
    modifications: FlankModifications = field(default=FlankModifications(), kw_only=True)
    z_range: tuple[float, float] = field(default=(-1.0, 1.0), kw_only=True)  # the range of z that is crowned
    # Shape (row, 2): the parameters at which the tip relief begins and at the tip. It is None without tip relief.
    tip_relief_span: Array | None = field(default=None, kw_only=True)

    @property
    def is_prism(self) -> bool:
        """Whether all transverse sections are the same."""
        return self.trace.is_straight and not self.modifications.crowning

    def take(self, rows: Array) -> Self:
        """Return the flanks in the rows with these indices."""
        columns = {f.name: value[rows] for f in fields(self) if isinstance(value := getattr(self, f.name), np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]

    def by_tooth(self, column: Array) -> Array:
        """Return a view of a column with the axes (tooth, flank, section). The rows must make up whole teeth."""
        return column.reshape(-1, 2, self.section_count)

    def conjugate(self, mate: Centrode) -> Self:
        """Return the conjugate flanks, which the same rack generates on the mate's centrode.

        Their points are in the mate's frame, but heights and normals keep this gear's sign. So they count as positive
        into the mate, and the mate's tips have negative heights and parameters.
        """
        return replace(self, centrode=mate.with_material_flipped())

    def solve_meshing_equation(self, rack_point: RackPoint, crowning_fraction: ArrayOrFloat = 1.0) -> MeshingSolution:
        """Return the moment at which a point of the rack cuts each row's section, and where the point then is.

        `crowning_fraction` is the part of the crowning that applies at this point.
        """
        x = rack_point.x
        if self.modifications.crowning:  # the rack's tooth is thicker towards the ends of the face
            cos_alpha = np.where(self.is_drive, *np.cos(self.rack.pressure_angles))
            x = x + crowning_fraction * self.modifications.crowning_at(self.z, self.z_range) / cos_alpha
        # Go from the rack's normal plane to the transverse section, in which u runs along the pitch line.
        u, du_dx = self.trace.section(self.side * x, self.z)
        dx_du = self.side / du_dx  # the sign mirrors the rack's half tooth for a second flank
        pitch_point_offset = dx_du * rack_point.pitch_point_offset
        return MeshingSolution(self.space_s + u + pitch_point_offset, -pitch_point_offset, rack_point.height, dx_du)

    def local_contact(self, rack_point: RackPoint, crowning_fraction: ArrayOrFloat = 1.0) -> tuple[Array, Array, Array]:
        """Return (s, offset, normal) for the moment at which a point of the rack cuts each row's section.

        s is the arc length of the pitch point at that moment. The point's offset from the pitch point and its unit
        normal are complex numbers, (along the centrode) + i (out of the gear).
        """
        s, along, height, dx_du = self.solve_meshing_equation(rack_point, crowning_fraction)
        normal = complex_from_parts(dx_du * rack_point.normal.real, rack_point.normal.imag)
        return s, complex_from_parts(along, height), normal if self.trace.is_straight else unit_vector(normal)

    def _envelope_point(self, rack_point: RackPoint, crowning_fraction: ArrayOrFloat = 1.0) -> EnvelopePoint:
        """Return the point of the gear that a point of the rack cuts."""
        s, offset, normal = self.local_contact(rack_point, crowning_fraction)
        pitch_point, tangent = self.centrode.frame_at(s)
        return EnvelopePoint(
            pitch_point + self.centrode.from_local(offset, tangent), self.centrode.from_local(normal, tangent), s
        )

    def flank(self, t: Array) -> EnvelopePoint:
        """Return the points of the gear's flanks at the parameters `t`, with any crowning and tip relief."""
        cut = self._envelope_point(self.rack.flank(t, self.is_drive))
        return cut if self.tip_relief_span is None else cut._replace(point=cut.point - self.tip_relief(t) * cut.normal)

    def tip_relief(self, t: Array) -> Array:
        """Return the depth of tip relief at `t` in the transverse section, in mm.

        It is the depth along the surface's normal, divided by the cosine of the base helix angle.
        """
        if self.tip_relief_span is None:
            return np.zeros_like(t)
        sin_beta_b = np.sqrt(1 - self.trace.transverse_factor**-2) * np.cos(np.mean(self.rack.pressure_angles))
        t_start, t_tip = self.tip_relief_span[:, :1], self.tip_relief_span[:, 1:]
        return self.modifications.tip_relief_at(t, t_start, t_tip) / np.sqrt(1 - sin_beta_b**2)

    def fillet(self, fraction: Array) -> EnvelopePoint:
        """Return points of the root fillets, where `fraction` runs from 0 at the flank's foot to 1 at the root.

        Crowning fades out along the fillet. Otherwise a root that has no land at mid-face would open one towards the
        ends of the face.
        """
        return self._envelope_point(self.rack.tip_round(fraction, self.is_drive), crowning_fraction=1 - fraction**2)

    def profile(self, t: Array) -> EnvelopePoint:
        """Return points of the fillet and the flank together, under one parameter.

        The fillet runs from the root, at t = `foot_parameter` - 1, to `foot_parameter`. The flank goes on from there.
        """
        is_on_fillet = t <= self.foot_parameter
        if is_on_fillet.all():
            return self.fillet(self.foot_parameter - t)
        fillet = self.fillet(np.maximum(self.foot_parameter - t, 0))
        flank = self.flank(np.maximum(t, self.foot_parameter))
        return EnvelopePoint(
            *(np.where(is_on_fillet, on_fillet, on_flank) for on_fillet, on_flank in zip(fillet, flank, strict=True))
        )

    def flank_length_ratio(self, t: Array) -> Array:
        """Return the length of gear flank that is generated per unit length of rack flank, at the parameters `t`.

        The flank has a singular point where this is 0, and folds back on itself where it is negative. For a straight
        rack it is 1 + height / (ρ sin²α), where ρ is the centrode's radius of curvature.
        """
        t = np.where(np.abs(t) < 1e-3, np.copysign(1e-3, t), t)  # avoid the cusp of a cycloid, at t = 0
        solution = self.solve_meshing_equation(self.rack.flank(np.array([t + 1e-6, t - 1e-6]), self.is_drive))
        (s_step, along_step, height_step), (s, along, height) = zip(
            *((after - before, (after + before) / 2) for after, before in solution[:3]), strict=True
        )
        # The cutting point moves on the rack by (rack_step, height_step). On the gear it moves further, in proportion
        # to the centrode's curvature, because the rack tilts about the pitch point.
        rack_step = s_step + along_step
        tilt_term = s_step * (height * rack_step - along * height_step)
        return 1 + self.centrode.curvature(s) * tilt_term / (rack_step**2 + height_step**2)

    def project_to_centrode(self, t: Array) -> tuple[Array, Array]:
        """Return (s, height) of the flank points at `t`: the nearest place on the centrode, and the mm above it."""
        cut = self.flank(t)
        return self.centrode.project(cut.point, cut.s, 3)

    def regular_limit(self, t_stop: Array, margin: float) -> Array:
        """Return how far each flank goes from the pitch line towards `t_stop` before it nears a singular point.

        The result is a column with the first parameter at which `flank_length_ratio` falls to `margin`, or with
        `t_stop` where it never does.
        """
        t = t_stop * SEARCH_GRID
        excess = self.flank_length_ratio(t) - margin
        if not (rows := np.flatnonzero((excess < 0).any(axis=1))).size:
            return t_stop
        singular_flanks, t_limit = self.take(rows), t_stop.copy()
        t_limit[rows] = find_roots_on_grid(
            lambda t: singular_flanks.flank_length_ratio(t) - margin, t[rows], excess[rows], excess[rows] < 0, 1e-6
        )
        return t_limit

    def point_at_height(self, height: Array, t_stop: Array) -> FlankPoint:
        """Return the first point of each flank that is `height` mm above the centrode, searching from 0 to `t_stop`.

        Both arguments are columns. A flank that does not reach that height gives the point where the search ends.
        """
        t = t_stop * SEARCH_GRID[:9:2]  # Most flanks reach the height within this first half of the range.
        grid_s, grid_heights = self.project_to_centrode(t)
        if not (np.abs(grid_heights) >= np.abs(height)).any(axis=1).all():
            further_t = t_stop * SEARCH_GRID[10::2]
            further = (further_t, *self.project_to_centrode(further_t))
            t, grid_s, grid_heights = map(np.hstack, zip((t, grid_s, grid_heights), further, strict=True))
        is_past = np.abs(grid_heights) >= np.abs(height)
        is_past[:, -1] = True
        s = grid_s[np.arange(len(t)), is_past.argmax(axis=1), None]
        point = None

        def excess_height(t: Array) -> Array:
            nonlocal s, point  # each step's projection is a close guess for the next one
            point = self.flank(t).point
            s, point_height = self.centrode.project(point, s, 3)
            return point_height - height

        t = find_roots_on_grid(excess_height, t, grid_heights - height, is_past, 1e-9 * self.rack.module)
        # If the solver called the function at all, its last call was at the root.
        return self.point_at_parameter(t) if point is None else FlankPoint(t, point, s)

    def point_at_parameter(self, t: Array) -> FlankPoint:
        """Return the flank points at `t`, each with the arc length of the nearest point of the centrode."""
        cut = self.flank(t)
        return FlankPoint(t, cut.point, self.centrode.project(cut.point, cut.s)[0])
