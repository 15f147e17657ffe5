"""The viewer's animation of a simulated cut, in which a short rack rolls round the finished gear."""

import cadquery as cq
import numpy as np

from ncg_cad.base.numeric import cross, to_xy
from ncg_cad.base.palette import SHAFT_COLOR, gear_color
from ncg_cad.cad.cadquery_objects import as_solid
from ncg_cad.cad.solids import gear_solid, prism_solid
from ncg_cad.cad.viewer import ROOT_NAME, AnimatedScene
from ncg_cad.parts.body.prisms import ArcProfile, Prism

from .cut import CutPart

_RACK_TEETH_PER_SIDE = 3  # the teeth that are shown on either side of the rack's middle tooth
_FRAMES_PER_PITCH = 25
_SECONDS_PER_PITCH = 0.6


def cut_scene(cut: CutPart) -> AnimatedScene:
    """Return a scene in which the gear that was fitted to the cut stands still, and the rack rolls once round it.

    For spur teeth, the rack is a little wider than the face. For other teeth, it is a thin slice at the middle section.
    """
    shaper, part = cut.section.shaper, cut.fitted
    pitch = shaper.layout.pitch
    assembly = cq.Assembly(name=ROOT_NAME)
    rack = cq.Assembly(name="rack")
    assembly.add(as_solid(gear_solid(part.bands, part.features)), name="gear", color=cq.Color(*gear_color(0)))
    rack_z = part.width / 2 + shaper.z
    half_width = part.width * (0.6 if part.layout.is_prism else 0.03)
    pitch_point, tangent = shaper.layout.centrode.frame_at(np.array(0.0))
    tooth_offsets = pitch / shaper.radius_ratio * np.arange(-_RACK_TEETH_PER_SIDE, _RACK_TEETH_PER_SIDE + 1)
    teeth = shaper.tooth.polyline(0.01) + tooth_offsets[:, None]
    # The bar is made in the gear's frame, so the teeth are moved there, and the bar is moved back to the rack's frame.
    bar = (shaper.backing_bar(pitch_point + tangent * teeth, 0.0) - pitch_point) / tangent
    for k, corners in enumerate((*teeth, bar)):
        corners = corners if cross(corners, np.roll(corners, -1)).sum() > 0 else corners[::-1]  # anticlockwise
        solid = prism_solid(Prism(ArcProfile.polygon(corners), rack_z - half_width, rack_z + half_width))
        rack.add(as_solid(solid), name=f"part{k}", color=cq.Color(*SHAFT_COLOR))
    assembly.add(rack)
    # The short rack rolls through one pitch and then jumps on by a tooth, so that it looks like an endless rack.
    space_centers = np.repeat(shaper.space_centers, _FRAMES_PER_PITCH)
    s = (
        space_centers
        + shaper.trace_advance
        + pitch * np.tile(np.linspace(-0.5, 0.4999, _FRAMES_PER_PITCH), len(shaper.space_centers))
    )
    rotation, translation = shaper.tooth_placement(space_centers, s)
    tracks = [
        ("rack", "t", np.column_stack([to_xy(translation), 0 * s])),
        ("rack", "rz", np.degrees(np.unwrap(np.angle(rotation)))),
    ]
    return AnimatedScene(assembly, (s - s[0]) / pitch * _SECONDS_PER_PITCH, tracks)
