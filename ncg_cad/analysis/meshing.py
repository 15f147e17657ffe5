"""Each tooth's contact, from the moment it begins to the moment it ends."""

from dataclasses import dataclass

import numpy as np

from ..model.pair import Pair
from ..numeric import Array, arc_lengths, dot, xy
from .engagement import engage, principal

APPROACH = 0.00632  # mm: the film of marking compound that shows a contact pattern
_MOMENTS = 41


@dataclass(frozen=True)
class Meshing:
    """One stage's drive flanks at mid-face. Arrays are (driver's tooth, moment of its contact).

    angle: the driver's, degrees. path: the contact point (x, y) in mm, as a clockwise stage sees it.
    operating_pressure_angle: degrees between the tooth force and the motion of the pitch point.
    sliding_velocity: mm per radian of the driver.
    sliding: the specific sliding of driver and mate, on a first axis of 2.
    profile_curvature, trace_curvature: induced normal curvatures in 1/mm, positive where the
        flanks curve apart.
    contact_ellipse: for point contact, the long and short semi-axes in mm, on a first axis of 2.
    flank_position: mm along the driver's flank from where its contact begins.
    Per tooth: contact_ratio, mate_tooth (the one that it first meets), and working_length of both flanks.
    worst_sliding: the most negative specific sliding of driver and mate anywhere across the face.
    pitch_ellipse: for point contact, the semi-axes at the pitch point, of the tooth where they are least.
    """

    angle: Array
    path: Array
    operating_pressure_angle: Array
    sliding_velocity: Array
    sliding: Array
    profile_curvature: Array
    trace_curvature: Array
    contact_ellipse: Array | None
    flank_position: Array
    contact_ratio: Array
    mate_tooth: Array
    working_length: Array
    worst_sliding: tuple[float, float]
    pitch_ellipse: tuple[float, float] | None

    @property
    def sliding_difference(self) -> Array:
        return np.abs(self.sliding[0] - self.sliding[1])


def mate_teeth(pair: Pair, tooth: Array) -> Array:
    """The mate's tooth that a driver's tooth drives; both numbered from 1."""
    return (tooth - 2) % pair.teeth[1] + 1 if pair._stage.rolling.curve.endless else tooth


def by_tooth(pair: Pair, values: Array) -> tuple[Array, Array]:
    """From pairs of flanks, or two rows of them, to the teeth of either gear.

    The last tooth of a sector's mate is never driven.
    """
    driver, mate = np.broadcast_to(values, (2, values.shape[-1]))
    closed = pair._stage.rolling.curve.endless
    return np.resize(driver, pair.teeth[0]), np.resize(np.roll(mate, -1), pair.teeth[1]) if closed else np.append(
        mate, 0.0
    )


def meshing(pair: Pair, approach: float = APPROACH) -> Meshing:
    stage, rolling = pair._stage, pair._stage.rolling
    heights = np.zeros(1) if stage.trace.has_point_contact else stage.mesh.sections
    middle, both = int(np.abs(heights).argmin()), engage(pair, heights)
    start, end = (x if rolling.curve.endless else np.clip(x, 0, rolling.curve.length) for x in (both.start, both.end))
    # The last moment is extra: the pitch point's own passage.
    s = np.hstack([start + (end - start) * np.linspace(0, 1, _MOMENTS), both.flanks[0].flank(0 * start).s])
    touches = [both.touch(k, s) for k in (0, 1)]
    paces = [np.maximum(flanks.pace(touch.t), 1e-4) for flanks, touch in zip(both.flanks, touches, strict=True)]
    sliding = np.array([1 - paces[1] / paces[0], 1 - paces[0] / paces[1]])[..., :-1]
    profile, trace, twist = both.induced_curvature(touches)[0]
    ellipse = np.sqrt(2 * approach / np.maximum(principal(profile, trace, twist)[::-1], 1e-12))
    copies = pair.teeth[0] // stage.layouts[0].repeat

    def every_tooth(values: Array) -> Array:
        return np.tile(both.grouped(values)[:, middle, :_MOMENTS], (copies, 1))

    laps = np.repeat(np.arange(copies), stage.layouts[0].repeat)[:, None] * rolling.curve.length / copies
    phi = rolling.curve.angle(every_tooth(s) + laps)
    tangent = rolling.curve.centrode.at(every_tooth(s) + laps)[1] * np.exp(-1j * phi)
    offset, facing = (
        rolling.curve.centrode.turned(every_tooth(x), tangent) for x in (touches[0].offset, touches[0].facing)
    )
    lengths = [arc_lengths(every_tooth(touch.point)) for touch in touches]
    at_pitch = ellipse[:, ellipse[:, :, -1].prod(axis=0).argmin(), -1]
    point = stage.trace.has_point_contact
    return Meshing(
        angle=np.degrees(phi),
        path=xy(rolling.curve.radius(phi) + offset),
        operating_pressure_angle=np.degrees(np.arccos(np.clip(dot(facing, -1j), -1, 1))),
        sliding_velocity=(1 + rolling.sense * rolling.speed(phi)) * np.abs(offset),
        sliding=np.array([every_tooth(x) for x in sliding]),
        profile_curvature=every_tooth(profile),
        trace_curvature=every_tooth(trace),
        contact_ellipse=np.array([every_tooth(x) for x in ellipse]) if point else None,
        flank_position=lengths[0],
        contact_ratio=every_tooth(both.end - both.start)[:, 0] / stage.circular_pitch,
        mate_tooth=mate_teeth(pair, np.arange(1, pair.teeth[0] + 1)),
        working_length=np.array([length[:, -1] for length in lengths]),
        worst_sliding=(float(sliding[0].min()), float(sliding[1].min())),
        pitch_ellipse=(float(at_pitch[0]), float(at_pitch[1])) if point else None,
    )
