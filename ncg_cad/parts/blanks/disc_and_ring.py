"""The blanks of gears whose teeth go all the way round: the disc and the ring."""

from dataclasses import dataclass, replace

import numpy as np

from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.splines.band import Band, Patch, Repetition
from ncg_cad.parts.body.body import Body
from ncg_cad.parts.body.features import ToothedBlank, shaft_features
from ncg_cad.parts.body.prisms import ArcProfile, BodyFeatures
from ncg_cad.parts.body.rim import check_ring_keys, rim_features, rim_thickness
from ncg_cad.teeth.layout import Layout

from .blank import Blank
from .edges import fit_edge, offset_edges


@dataclass(frozen=True, eq=False)
class Disc(Blank):
    """The blank of an ordinary external gear, which is mounted on a shaft."""

    def outline(self, teeth: list[Patch]) -> list[Patch]:
        # The root after the last tooth is left out, since it is also the first root of the next repeat.
        return [patch for patch in teeth if patch.tooth <= self.layout.teeth_per_repeat]

    @property
    def repetition(self) -> Repetition:
        layout = self.layout
        winding_sense = float(np.sign(layout.centrode.angle_per_period or TAU))
        return Repetition(layout.repeat_count, winding_sense, layout.teeth_per_repeat)

    def groove_floor(self, toothed_band: Band, depth: float) -> list[Patch]:
        start, end = self.pitch_spans[0]
        return [fit_edge(self.layout, edge, 1) for edge in offset_edges(self.layout, start, end, -depth)]

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        return shaft_features(self.body, toothed, allowance)

    @property
    def pitch_spans(self) -> Array:
        return np.array([[0.0, self.layout.tooth_count * self.layout.pitch]])


@dataclass(frozen=True, eq=False)
class Ring(Disc):
    """The blank of an internal gear. Its toothed outline is a hole, and the outside of its rim is a circle."""

    held_by = "rim"
    rack_cutter_obstacle = "which is a ring"
    is_cavity = True

    @classmethod
    def check_keys(cls, body: Body) -> None:
        check_ring_keys(body)

    def features(self, toothed: ToothedBlank, allowance: float) -> BodyFeatures:
        outer_radius = rim_radius(self.layout, self.body, margin=0.0)
        return replace(
            rim_features(self.body, toothed, allowance, outer_radius, (0.0, TAU)),
            rim=ArcProfile.circle(2 * outer_radius),
        )


def rim_radius(layout: Layout, body: Body, margin: float) -> float:
    """Return a ring's outer radius in mm: the largest radius of its root curve, plus the thickness of its rim.

    The root curve is followed for `margin` mm past either end of the pitch curve.
    """
    s = layout.centrode.start + np.linspace(-margin, layout.centrode.period + margin, 2000)
    max_root_radius = float(np.abs(layout.centrode.offset_points(s, -layout.rack.dedendum)).max())
    return max_root_radius + rim_thickness(body, layout.rack.module)
