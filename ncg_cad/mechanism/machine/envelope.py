"""The prisms that together hold all that a machine's parts sweep in a cycle, for a housing's cavity."""

from itertools import pairwise

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import outer_loop, polygons_in
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.prisms import ArcProfile, Prism

from .moving_layers import CHORD_ERROR, Layer, MovingPart, hull_points

_FACET_ERROR = 0.02  # mm; where the envelope is no cylinder, its flat facets stand at most thrice this far off
_MAX_STEP_ANGLE = 0.3  # radians; a longer side with both ends on a cylinder is no part of it


def envelope_prisms(machine: Machine, clearance: float) -> list[Prism]:
    """Return a prism for each layer of each part, grown by `clearance` sideways, upwards and downwards."""
    prisms = [
        Prism(_swept_profile(part, layer, clearance), layer.bottom - clearance, layer.top + clearance)
        for part in (MovingPart(machine, placed) for placed in machine.parts)
        for layer in part.layers
    ]
    # Copies of a part sweep the same prism, and the kernel's Booleans are unreliable on surfaces that nearly coincide.
    return [prism for k, prism in enumerate(prisms) if not any(_are_alike(prism, other) for other in prisms[:k])]


def _are_alike(first: Prism, second: Prism) -> bool:
    outlines = [shapely.LinearRing(to_xy(prism.profile.polyline(CHORD_ERROR))) for prism in (first, second)]
    return (first.bottom, first.top) == (second.bottom, second.top) and shapely.hausdorff_distance(
        *outlines
    ) < 3 * CHORD_ERROR


def _swept_profile(part: MovingPart, layer: Layer, clearance: float) -> ArcProfile:
    """Return the outline of the area that a layer sweeps. Its bore, its windows and its tooth spaces count as solid."""
    hull = hull_points(layer)
    radius = float(np.abs(hull).max())
    is_round = np.abs(hull).min() > radius - _FACET_ERROR and layer.plan.convex_hull.area > 0.9 * np.pi * radius**2
    if part.fixed_axis is not None and (part.makes_whole_turns or is_round):
        return ArcProfile.circle(2 * (radius + clearance), part.fixed_axis)
    if part.orbit and (is_round or part.placed.name.startswith("gear")):
        center, orbit_radius = part.orbit
        return ArcProfile.circle(2 * (orbit_radius + radius + clearance), center)
    # Between two near poses, a convex part stays within the hull of both.
    hull = outer_loop(layer.plan.convex_hull.simplify(_FACET_ERROR / 4))
    poses = part.poses(part.angles_between(*part.machine.chain.cycle, _FACET_ERROR / 4)[:, None])
    steps = [shapely.linestrings(to_xy(np.concatenate(pair))).convex_hull for pair in pairwise(poses.transform(hull))]
    swept = shapely.Polygon(polygons_in(shapely.union_all(steps))[0].exterior)
    # The margin makes up for all three simplifications, and for the facets of the buffer's corners.
    loop = outer_loop(swept.buffer(1.002 * clearance + 1.6 * _FACET_ERROR, 16).simplify(_FACET_ERROR))
    if part.fixed_axis is None:
        return ArcProfile.polygon(loop)
    return _with_cylinder(loop - part.fixed_axis, radius + clearance).translated(part.fixed_axis)


def _with_cylinder(loop: Array, radius: float) -> ArcProfile:
    """Return a loop round the origin with true arcs of this radius, in place of the stretches that reach it."""
    is_on_arc = np.abs(loop) > radius - _FACET_ERROR
    loop = np.where(is_on_arc, loop / np.abs(loop) * radius, loop)
    sweeps = np.angle(np.roll(loop, -1) / loop)
    is_arc_side = is_on_arc & np.roll(is_on_arc, -1) & (sweeps > 0) & (sweeps < _MAX_STEP_ANGLE)
    if is_arc_side.all():
        return ArcProfile.circle(2 * radius)
    corners = np.flatnonzero(~(is_arc_side & np.roll(is_arc_side, 1)))
    arc_angles = np.angle(loop[np.roll(corners, -1)] / loop[corners]) % (2 * np.pi)
    return ArcProfile(tuple(loop[corners].tolist()), tuple((is_arc_side[corners] * np.tan(arc_angles / 4)).tolist()))
