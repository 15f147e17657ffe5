"""The blanks of gears that have teeth over only part of a turn: the sector, and the sector of a ring."""

import math
from dataclasses import dataclass

import numpy as np

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, boss_radius, shaft_features
from ncg_cad.parts.body.prisms import BodyFeatures
from ncg_cad.parts.body.rim import check_ring_keys, rim_features

from .disc_and_ring import rim_radius
from .edges import EdgeCurve, arc_edges
from .open_row import OpenRowBlank

_MIN_END_GAP = 0.02  # radians that must be left between the two ends of the row
_MAX_FAN_ANGLE = 1.25 * np.pi  # radians that the teeth and the two lines to the boss may cover together


@dataclass(frozen=True, eq=False)
class Sector(OpenRowBlank):
    """A fan-shaped blank. Straight lines lead from the ends of the row to a round boss about the shaft."""

    span: tuple[float, float]  # the first and last angle of the stage's driver, in degrees

    @property
    def back_radius(self) -> float:
        """The radius of the boss, in mm. It stays under the roots, where the other gear's teeth pass."""
        centrode, rack = self.layout.centrode, self.layout.rack
        min_root_radius = float(np.abs(centrode.frame_at(centrode.nodes[::16])[0]).min()) - rack.dedendum
        return max(min(boss_radius(self.body, rack.module), 0.95 * min_root_radius), 0.3 * rack.module)

    def back_edges(self, row_end: complex, row_start: complex, inset: float = 0.0) -> list[EdgeCurve]:
        start_angle, end_angle = self._end_angles(row_end, row_start)
        direction = np.sign(end_angle - start_angle)
        back_angles = self._back_angles(start_angle, end_angle, np.array([row_end, row_start]))
        arc_start, arc_end = back_angles + direction * inset / self.back_radius * np.array([-1, 1])
        return arc_edges(self.back_radius - inset, arc_start, arc_end)

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        return shaft_features(self.body, toothed, allowance)

    def pitch_outline(self) -> Array:
        """Return a loop of complex points along the pitch curve, closed through the centre of the shaft."""
        return np.append(super().pitch_outline(), 0)

    def _end_angles(self, row_end: complex, row_start: complex) -> tuple[float, float]:
        """Return the polar angles of the row's start and of its end, in radians, unwrapped along the row.

        Raise DesignError if the row covers nearly a full turn, or more.
        """
        pitch_points = self.layout.centrode.frame_at(np.linspace(*self.row_ends, 400))[0]
        start_angle, end_angle = np.unwrap(np.angle(np.concatenate([[row_start], pitch_points, [row_end]])))[[0, -1]]
        if (covered_angle := abs(end_angle - start_angle)) > TAU - _MIN_END_GAP:
            span_start = self.span[0]
            max_span = (self.span[1] - self.span[0]) * (TAU - 0.1) / covered_angle
            full_turn: Changes = {"pitch.span": [span_start, span_start + 360]}
            raise DesignError(
                f"the {self.layout.name}, with its end teeth, would cover {np.degrees(covered_angle):.0f}° and "
                "run into itself",
                code="sector-too-long",
                key="pitch.span",
                ideas=[
                    [{"pitch.span": [span_start, span_start + math.floor(factor * max_span)]} for factor in (1, 0.9)],
                    [full_turn | {"pitch.stepped": True}, full_turn],
                ],
                otherwise="leave `span` out to get a whole gear, and set `stepped` if its radius jumps",
            )
        return start_angle, end_angle

    def _back_angles(self, start_angle: float, end_angle: float, corners: Array) -> Array:
        """Return the polar angles at which the back's circular arc begins and ends, in radians.

        The row runs from `start_angle` to `end_angle`. `corners` are its last point and its first, in that order.
        """
        # Lines that are tangent to the boss make the strongest body. A wide sector has room only for more radial ones.
        line_angles = np.arccos(np.minimum(self.back_radius / np.abs(corners), 1))  # as seen from the shaft
        line_angles *= np.clip((_MAX_FAN_ANGLE - abs(end_angle - start_angle)) / line_angles.sum(), 0, 1)
        direction = np.sign(end_angle - start_angle)
        return np.array([end_angle + direction * line_angles[0], start_angle + direction * (TAU - line_angles[1])])


@dataclass(frozen=True, eq=False)
class RingSector(Sector):
    """A segment of an internal gear. Its back is the outside of the rim, which radial lines join to the row's ends."""

    held_by = "rim"
    rack_cutter_obstacle = "which is a ring"

    @classmethod
    def check_keys(cls, body: Body) -> None:
        check_ring_keys(body)

    @property
    def back_radius(self) -> float:
        """The outer radius of the rim, in mm."""
        layout = self.layout
        return rim_radius(layout, self.body, margin=layout.pitch + layout.trace.overlap_length(layout.width))

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        """Return the timing marks, and bolt holes that are spread over the angle that the teeth cover."""
        section = toothed.bands[0].section(0.0)
        angles = np.unwrap(np.angle(section.joints[section.tooth > 0]))
        return rim_features(self.body, toothed, allowance, self.back_radius, (angles.min(), angles.max()))

    def _back_angles(self, start_angle: float, end_angle: float, corners: Array) -> Array:
        """Return the row's two angles in reverse, since the rim runs straight back behind the teeth."""
        return np.array([end_angle, start_angle])
