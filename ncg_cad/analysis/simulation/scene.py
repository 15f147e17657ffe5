"""A simulated gear for the viewer, with its middle section of the rack rolling round it."""

import cadquery as cq
import numpy as np

from ncg_cad.base.numeric import cross, to_xy
from ncg_cad.base.palette import SHAFT_COLOR, gear_color
from ncg_cad.cad.cadquery_objects import as_solid
from ncg_cad.cad.solids import gear_solid, prism_solid
from ncg_cad.cad.viewer import ROOT_NAME, AnimatedScene
from ncg_cad.parts.body.prisms import ArcProfile, Prism

from .cut import CutPart

_RACK_TEETH_PER_SIDE = 3  # teeth either side of the pitch point
_FRAMES_PER_PITCH = 25
_SECONDS_PER_PITCH = 0.6


def cut_scene(cut: CutPart) -> AnimatedScene:
    shaper, part = cut.section.shaper, cut.fitted
    pitch = shaper.layout.pitch
    whole = cq.Assembly(name=ROOT_NAME)
    rack = cq.Assembly(name="rack")
    whole.add(as_solid(gear_solid(part.bands, part.features)), name="gear", color=cq.Color(*gear_color(0)))
    level = part.width / 2 + shaper.z
    half = part.width * (0.6 if part.layout.is_prism else 0.03)
    base, tangent = shaper.layout.centrode.frame_at(np.array(0.0))
    teeth = shaper.tooth.polyline(0.01) + pitch * np.arange(-_RACK_TEETH_PER_SIDE, _RACK_TEETH_PER_SIDE + 1)[:, None]
    bar = (shaper.backing_bar(base + tangent * teeth, 0.0) - base) / tangent
    for k, corners in enumerate((*teeth, bar)):
        corners = corners if cross(corners, np.roll(corners, -1)).sum() > 0 else corners[::-1]
        solid = prism_solid(Prism(ArcProfile.polygon(corners), level - half, level + half))
        rack.add(as_solid(solid), name=f"part{k}", color=cq.Color(*SHAFT_COLOR))
    whole.add(rack)
    # A short rack rolls one pitch and steps back, which looks like an endless one.
    spaces = np.repeat(shaper.space_centers, _FRAMES_PER_PITCH)
    s = (
        spaces
        + shaper.trace_advance
        + pitch * np.tile(np.linspace(-0.5, 0.4999, _FRAMES_PER_PITCH), len(shaper.space_centers))
    )
    turn, shift = shaper.tooth_placement(spaces, s)
    tracks = [
        ("rack", "t", np.column_stack([to_xy(shift), 0 * s])),
        ("rack", "rz", np.degrees(np.unwrap(np.angle(turn)))),
    ]
    return AnimatedScene(whole, (s - s[0]) / pitch * _SECONDS_PER_PITCH, tracks)
