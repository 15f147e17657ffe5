"""Each tooth's contact, from the moment it begins to the moment it ends."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array, ArrayFunction, arc_lengths, cross, dot, to_xy, unit_vector
from ncg_cad.mechanism.machine.machine import CheckedMesh
from ncg_cad.pitch.rolling.centrode import Centrode

from .curvature import principal_curvatures
from .engagement import engage_flanks

MARKING_COMPOUND_THICKNESS = 0.00632  # mm: the film of marking compound that shows a contact pattern
_PATH_SAMPLES = 41


@dataclass(frozen=True)
class Meshing:
    """The loaded flanks of one mesh at mid-face. Arrays are (driver's tooth, moment of its contact).

    angle: the driver's, degrees. path: the contact point (x, y) in mm, as a clockwise stage sees it.
    operating_pressure_angle: degrees between the tooth force and the motion of the pitch point.
    sliding_velocity: mm per radian of the driver.
    sliding: the specific sliding of driver and mate, on a first axis of 2.
    profile_curvature, trace_curvature: induced normal curvatures in 1/mm, positive where the
        flanks curve apart.
    contact_ellipse: for point contact, the long and short semi-axes in mm, on a first axis of 2.
    flank_position: mm along the driver's flank from where its contact begins.
    Per tooth: its number, contact_ratio, mate_tooth (the one that it first meets),
        and working_length of both flanks.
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
    tooth: Array
    mate_tooth: Array
    working_length: Array
    worst_sliding: tuple[float, float]
    pitch_ellipse: tuple[float, float] | None

    @property
    def sliding_difference(self) -> Array:
        return np.abs(self.sliding[0] - self.sliding[1])


def analyze_meshing(checked: CheckedMesh, approach: float = MARKING_COMPOUND_THICKNESS) -> Meshing:
    mesh = checked.mesh
    is_point = checked.mesh.driver.trace.has_point_contact
    heights = np.zeros(1) if is_point else mesh.sample_sections
    both = engage_flanks(checked, heights)

    # By (row of the engagement, moment). The last moment is extra: the pitch point's own passage.
    start = mesh.clip_to_travel(both.start)
    end = mesh.clip_to_travel(both.end)
    s = np.hstack([start + (end - start) * np.linspace(0, 1, _PATH_SAMPLES), both.flanks[0].flank(0 * start).s])
    touches = [both.contact_at(k, s) for k in (0, 1)]
    # Both flanks roll on the same rack flank, so their speeds past the contact are as their paces.
    paces = [
        np.maximum(flanks.flank_length_ratio(touch.t), 1e-4) for flanks, touch in zip(both.flanks, touches, strict=True)
    ]
    sliding = np.array([1 - paces[1] / paces[0], 1 - paces[0] / paces[1]])[..., :-1]
    profile, trace, twist = both.induced_curvature(touches)[0]
    ellipse = np.sqrt(2 * approach / np.maximum(principal_curvatures(profile, trace, twist)[::-1], 1e-12))
    at_pitch = ellipse[:, ellipse[:, :, -1].prod(axis=0).argmin(), -1]

    # From here on by (driver's tooth, moment), at mid-face.
    pairs = both.tooth_numbers(0)
    middle = int(np.abs(heights).argmin())
    copies = max(mesh.driver.tooth_count // len(pairs), 1) if mesh.period else 1
    numbers = (pairs + len(pairs) * np.arange(copies)[:, None]).ravel()

    def every_tooth(values: Array) -> Array:
        return np.tile(both.group_by_pair(values)[:, middle, :_PATH_SAMPLES], (copies, 1))

    s = every_tooth(s) + (numbers - np.tile(pairs, copies))[:, None] * mesh.pitch
    phi = mesh.rolling_law.angle(s)
    lengths = [arc_lengths(every_tooth(touch.point)) for touch in touches]
    radius, seen = _clockwise_frame(mesh.driver.centrode, s)
    offset = seen(every_tooth(touches[0].offset))
    facing = seen(every_tooth(touches[0].local_normal))
    relative_turning = mesh.rolling_law.arc_rate(phi) * np.abs(
        mesh.driver.centrode.curvature(s) + mesh.mate.centrode.curvature(s)
    )
    return Meshing(
        angle=np.degrees(phi),
        path=to_xy(radius + offset),
        operating_pressure_angle=np.degrees(np.arccos(np.clip(dot(facing, -1j), -1, 1))),
        sliding_velocity=relative_turning * np.abs(offset),
        sliding=np.array([every_tooth(own) for own in sliding]),
        profile_curvature=every_tooth(profile),
        trace_curvature=every_tooth(trace),
        contact_ellipse=np.array([every_tooth(axis) for axis in ellipse]) if is_point else None,
        flank_position=lengths[0],
        contact_ratio=every_tooth(both.end - both.start)[:, 0] / mesh.pitch,
        tooth=mesh.driver.wrap_numbers(numbers),
        mate_tooth=mesh.mate.wrap_numbers(mesh.mating_teeth(numbers)),
        working_length=np.array([length[:, -1] for length in lengths]),
        worst_sliding=(float(sliding[0].min()), float(sliding[1].min())),
        pitch_ellipse=(float(at_pitch[0]), float(at_pitch[1])) if is_point else None,
    )


def _clockwise_frame(driver: Centrode, s: Array) -> tuple[Array, ArrayFunction]:
    """The pitch point's radius, and the way from local vectors to the frame in which it is on +X and moves to -Y."""
    point, tangent = driver.frame_at(s)
    tangent, is_mirrored = tangent / unit_vector(point), cross(point, tangent) < 0

    def seen(local: Array) -> Array:
        turned = driver.from_local(local, tangent)
        return np.where(is_mirrored, turned.conj(), turned)

    return np.abs(point), seen
