"""Gears that have teeth over part of a turn: the sector, and the sector of a ring."""

import math
from dataclasses import dataclass

import numpy as np

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, boss_radius, shaft_features
from ncg_cad.parts.body.prisms import BodyFeatures
from ncg_cad.parts.body.rim import check_rim_keys, rim_features

from .disc_and_ring import rim_radius
from .edges import EdgeCurve, arc_edges
from .open_row import OpenRowBlank

_MIN_END_GAP = 0.02  # radians between the two ends
_MAX_FAN_ANGLE = 1.25 * np.pi  # that the teeth and the lines to the boss may cover together


@dataclass(frozen=True, eq=False)
class Sector(OpenRowBlank):
    """Lines lead from the ends of the row to a circle about the shaft."""

    span: tuple[float, float]  # of the stage's driver, in degrees

    @property
    def back_radius(self) -> float:
        """The boss must stay under the roots, where the other gear's teeth pass."""
        curve, rack = self.layout.centrode, self.layout.rack
        under_roots = float(np.abs(curve.frame_at(curve.nodes[::16])[0]).min()) - rack.dedendum
        return max(min(boss_radius(self.body, rack.module), 0.95 * under_roots), 0.3 * rack.module)

    def back_edges(self, leave: complex, arrive: complex, inset: float = 0.0) -> list[EdgeCurve]:
        start, end = self._end_angles(leave, arrive)
        way = np.sign(end - start)
        angles = self._back_angles(start, end, np.array([leave, arrive]))
        first, last = angles + way * inset / self.back_radius * np.array([-1, 1])
        return arc_edges(self.back_radius - inset, first, last)

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        return shaft_features(self.body, toothed, allowance)

    def pitch_outline(self) -> Array:
        return np.append(super().pitch_outline(), 0)

    def _end_angles(self, leave: complex, arrive: complex) -> tuple[float, float]:
        """The polar angles of the row's start and end, counted along it."""
        pitch = self.layout.centrode.frame_at(np.linspace(*self.row_ends, 400))[0]
        start, end = np.unwrap(np.angle(np.concatenate([[arrive], pitch, [leave]])))[[0, -1]]
        if (covered := abs(end - start)) > TAU - _MIN_END_GAP:
            first = self.span[0]
            fits = (self.span[1] - self.span[0]) * (TAU - 0.1) / covered
            turn: Changes = {"pitch.span": [first, first + 360]}
            raise DesignError(
                f"the {self.layout.name}, with its end teeth, would cover {np.degrees(covered):.0f}° and "
                "run into itself",
                code="sector-too-long",
                key="pitch.span",
                ideas=[
                    [{"pitch.span": [first, first + math.floor(share * fits)]} for share in (1, 0.9)],
                    [turn | {"pitch.stepped": True}, turn],
                ],
                otherwise="leave `span` out for a whole gear, which is `stepped` if its radius jumps",
            )
        return start, end

    def _back_angles(self, start: float, end: float, corners: Array) -> Array:
        """Where the back meets its circle, and leaves it."""
        # Tangents make the soundest body; a wide sector has room only for steeper lines.
        lean = np.arccos(np.minimum(self.back_radius / np.abs(corners), 1))
        lean *= np.clip((_MAX_FAN_ANGLE - abs(end - start)) / lean.sum(), 0, 1)
        way = np.sign(end - start)
        return np.array([end + way * lean[0], start + way * (TAU - lean[1])])


@dataclass(frozen=True, eq=False)
class RingSector(Sector):
    """The circle is the rim, which goes back outside the teeth."""

    held_by = "rim"
    rack_cutter_obstacle = "which is a ring"

    @classmethod
    def check_keys(cls, body: Body) -> None:
        check_rim_keys(body)

    @property
    def back_radius(self) -> float:
        layout = self.layout
        return rim_radius(layout, self.body, margin=layout.pitch + layout.trace.overlap_length(layout.width))

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        section = toothed.bands[0].section(0.0)
        angles = np.unwrap(np.angle(section.joints[section.tooth > 0]))
        return rim_features(self.body, toothed, allowance, self.back_radius, (angles.min(), angles.max()))

    def _back_angles(self, start: float, end: float, corners: Array) -> Array:
        return np.array([end, start])
