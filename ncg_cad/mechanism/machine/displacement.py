"""The volume that a pair passes in a close-fitting case, as a gear pump or an oval-gear meter does.

A pressure difference acts on each gear between its seal against the case, at the swept radius R, and its seal against
the other gear, at the point of contact. If that point is ρ from the gear's axis, the gear passes b·(R² − ρ²)/2 for each
radian that it turns. By the law of gearing, ρ² may be replaced by r² + u² in the sum over both gears, where r is the
pitch radius and u is the distance from the pitch point to the point of contact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ncg_cad.base.numeric import TAU
from ncg_cad.mechanism.solved.stage import SolvedStage

from .part import Part
from .swept_space import swept_radius

_SAMPLES_PER_PITCH = 48
_FACE_SLICES = 12  # the sections over which the flow of helical teeth is averaged
_SEALING_GAP = 0.05  # in modules: a tip that comes this near to the swept circle seals against the case


class Displacement(NamedTuple):
    volume: float  # in mm³ for each turn of the driver
    ripple: float  # the greatest flow less the least, over the mean, with the driver at a steady speed


def why_no_displacement(solved: SolvedStage, parts: Sequence[Part]) -> str:
    """Return why a stage's gears cannot seal a case, or "" if they can."""
    if solved.mate.slides or solved.mate.blank.is_ring:
        return f"its mate is a {'rack' if solved.mate.slides else 'ring'}"
    if solved.transmission.travel_limits or solved.shape.step_angles:
        return "it has " + ("steps" if solved.shape.step_angles else "sectors")
    if any(part.groove_width for part in parts):
        return "the groove between its herringbone teeth would join the inlet to the outlet"
    if not all(map(_has_opposite_seals, parts)):
        return "a gear with only one lobe would leave a gap along the case"
    return ""


def _has_opposite_seals(part: Part) -> bool:
    """Return whether a gear's highest tips are at most half a turn apart, so that one always lies against the case."""
    outline = part.member.blank.pitch_points(721)
    angles = np.sort(np.angle(outline[np.abs(outline) > np.abs(outline).max() - _SEALING_GAP * part.module]))
    return bool(np.diff(angles, append=angles[0] + TAU).max() < 1.02 * np.pi)


def displacement(solved: SolvedStage, parts: Sequence[Part]) -> Displacement:
    """Return the displacement of a stage for which `why_no_displacement` gives no reason, without any leakage."""
    mesh, transmission = solved.meshes[0], solved.transmission
    driver, mate = mesh.layouts
    count = _SAMPLES_PER_PITCH * np.lcm(driver.teeth_per_repeat, mate.teeth_per_repeat)
    first = np.ones((1, 1), int)
    drive_flank_s = driver.flanks_at(first, first, 0.0 * first).flank(0.0 * first).s.item()
    # The steps are even in arc length, and include the moments at which the seal passes from one tooth to the next.
    s = drive_flank_s + np.arange(count) * mesh.pitch / _SAMPLES_PER_PITCH
    phi = mesh.rolling_law.angle(s)
    # The seal is on the pair of drive flanks that is nearest to the pitch point, in each section of the face.
    z = (np.arange(_FACE_SLICES) + 0.5 - _FACE_SLICES / 2) * mesh.common_width / _FACE_SLICES
    from_flank = s[:, None] - drive_flank_s - driver.trace.advance(z)
    u = ((from_flank / mesh.pitch + 0.5) % 1 - 0.5) * mesh.pitch * np.cos(mesh.transverse_pressure_angle(1))
    driver_radius, mate_radius = (np.abs(layout.centrode.frame_at(s)[0]) for layout in mesh.layouts)
    driver_rate, mate_rate = (
        (swept_radius(part) or 0) ** 2 - radius**2 - (u**2).mean(axis=1)
        for part, radius in zip(parts, (driver_radius, mate_radius), strict=True)
    )
    flow = mesh.common_width / 2 * (driver_rate + mate_rate * transmission.speed(phi))  # in mm³ per radian
    mean_flow = np.average(flow, weights=1 / mesh.rolling_law.arc_rate(phi))
    return Displacement(float(mean_flow * TAU), float(np.ptp(flow) / mean_flow))
