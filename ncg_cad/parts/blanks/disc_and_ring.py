"""Gears whose teeth go all the way round: the disc and the ring."""

from dataclasses import dataclass, replace

import numpy as np

from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.splines.band import Band, Patch
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, shaft_features
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures
from ncg_cad.parts.body.rim import check_rim_keys, rim_features, rim_thickness
from ncg_cad.teeth.layout import Layout

from .blank import Blank
from .edges import fit_edge, offset_edges


@dataclass(frozen=True, eq=False)
class Disc(Blank):
    def outline(self, teeth: list[Patch]) -> list[Patch]:
        # The root after the last tooth is the next copy's first.
        own = [piece for piece in teeth if piece.tooth <= self.layout.teeth_per_repeat]
        return self.repeat_around_axis(own, self.layout.centrode.angle_per_period or TAU)

    def groove_floor(self, beside: Band, depth: float) -> list[Patch]:
        start, end = self.pitch_spans[0]
        return [fit_edge(self.layout, path, 1) for path in offset_edges(self.layout, start, end, -depth)]

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        return shaft_features(self.body, toothed, allowance)

    @property
    def pitch_spans(self) -> Array:
        return np.array([[0.0, self.layout.tooth_count * self.layout.pitch]])


@dataclass(frozen=True, eq=False)
class Ring(Disc):
    held_by = "rim"
    rack_cutter_obstacle = "which is a ring"
    is_cavity = True

    @classmethod
    def check_keys(cls, body: Body) -> None:
        check_rim_keys(body)

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        outside = rim_radius(self.layout, self.body, margin=0.0)
        return replace(
            rim_features(self.body, toothed, allowance, outside, (0.0, TAU)), rim=ArcProfile.circle(2 * outside)
        )


def rim_radius(layout: Layout, body: Body, margin: float) -> float:
    """A wall beyond the deepest root, as far as `margin` past either end of the pitch curve."""
    s = layout.centrode.start + np.linspace(-margin, layout.centrode.period + margin, 2000)
    return float(np.abs(layout.centrode.offset_points(s, -layout.rack.dedendum)).max()) + rim_thickness(
        body, layout.rack.module
    )
