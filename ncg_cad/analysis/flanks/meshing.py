"""Tooth contact analysis without load, which follows each tooth from the start of its contact to the end.

It gives the path of contact, the operating pressure angle, the sliding and the induced curvatures. For teeth that touch
at a point, it also gives the contact ellipse, which is where the gap between the flanks is less than a given approach.
"""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array, ArrayFunction, arc_lengths, cross, dot, to_xy, unit_vector
from ncg_cad.mechanism.machine.machine import CheckedMesh
from ncg_cad.pitch.rolling.centrode import Centrode

from .curvature import principal_curvatures
from .engagement import engage_flanks

MARKING_COMPOUND_THICKNESS = 0.00632  # mm: the film of marking compound that shows a contact pattern
_PATH_SAMPLES = 41  # the moments at which each tooth's contact is sampled


@dataclass(frozen=True)
class Meshing:
    """The contact of the loaded flanks of one mesh, at mid-face.

    Arrays have the axes (tooth, moment), unless their entry gives others. Each row is the passage of one of the
    driver's teeth through the mesh, at evenly spaced moments from the start of its contact to the end. A tooth may have
    several rows, if it meets teeth of different shapes. An axis called gear has the driver first, and then the mate.

    angle: the angle of the stage's driver, in degrees.
    path: the point of contact in mm, with the axes (tooth, moment, [x, y]). The driver's shaft is at the origin, and
        the pitch point is on +X and moves towards -Y, as in a stage whose driver turns clockwise.
    operating_pressure_angle: the angle between the tooth force and the driver's motion at the pitch point, in degrees.
    sliding_velocity: the speed at which the flanks slide on each other, in mm per radian of the driver.
    sliding: the specific sliding of each flank, with the axes (gear, tooth, moment).
    profile_curvature: the induced normal curvature along the profile, in 1/mm. It is the sum of both flanks'
        curvatures, and is positive where they curve apart.
    trace_curvature: the induced normal curvature along the tooth trace, in 1/mm.
    contact_ellipse: the semi-axes of the contact ellipse in mm, with the axes ([long, short], tooth, moment). It is
        None unless the teeth touch at a point, as arc teeth do.
    flank_position: the distance along the driver's flank from where its contact begins, in mm.
    contact_ratio: for each row, the arc length that is rolled while the tooth is in contact, divided by the pitch.
    tooth: for each row, the number of the driver's tooth, counted from 1.
    mate_tooth: for each row, the number of the mate's tooth that the driver's tooth meets.
    working_length: the length of flank that comes into contact, in mm, with the axes (gear, tooth).
    worst_sliding: the most negative specific sliding of the driver and of the mate, anywhere across the face.
    pitch_ellipse: the long and the short semi-axis of the contact ellipse at the pitch point, in mm, for the tooth on
        which that ellipse is smallest. It is None unless the teeth touch at a point.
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
        """The absolute difference between the two gears' specific sliding, with the axes (tooth, moment)."""
        return np.abs(self.sliding[0] - self.sliding[1])


def analyze_meshing(checked_mesh: CheckedMesh, approach: float = MARKING_COMPOUND_THICKNESS) -> Meshing:
    """Follow the loaded flank of each of the driver's teeth through its contact, and return the results.

    `approach` is the gap between the flanks, in mm, that bounds the contact ellipse of teeth that touch at a point.
    """
    mesh = checked_mesh.mesh
    has_point_contact = checked_mesh.mesh.driver.trace.has_point_contact
    section_z = np.zeros(1) if has_point_contact else mesh.sample_sections
    engagement = engage_flanks(checked_mesh, section_z)

    # These arrays have the axes (row of the engagement, moment). They have one extra moment at the end, at which the
    # flanks touch at the pitch point.
    start = mesh.clip_to_travel(engagement.start)
    end = mesh.clip_to_travel(engagement.end)
    pitch_point_s = engagement.flanks[0].flank(0 * start).s
    s = np.hstack([start + (end - start) * np.linspace(0, 1, _PATH_SAMPLES), pitch_point_s])
    contacts = [engagement.contact_at(gear_index, s) for gear_index in (0, 1)]
    # Both flanks touch the same point of the rack's flank. So the speed at which the contact travels along each of them
    # is proportional to the length of it that is generated per unit length of the rack's flank.
    rolling_speeds = [
        np.maximum(flanks.flank_length_ratio(contact.t), 1e-4)
        for flanks, contact in zip(engagement.flanks, contacts, strict=True)
    ]
    sliding = np.array([1 - rolling_speeds[1] / rolling_speeds[0], 1 - rolling_speeds[0] / rolling_speeds[1]])[..., :-1]
    profile_curvature, trace_curvature, twist = engagement.induced_curvature(contacts)[0]
    # Along a principal direction of curvature k, the gap at the distance x is k x² / 2. The long semi-axis comes first.
    semi_axes = np.sqrt(
        2 * approach / np.maximum(principal_curvatures(profile_curvature, trace_curvature, twist)[::-1], 1e-12)
    )
    smallest_ellipse_row = semi_axes[:, :, -1].prod(axis=0).argmin()
    pitch_semi_axes = semi_axes[:, smallest_ellipse_row, -1]

    # From here on, arrays have the axes (driver's tooth, moment), at mid-face. The engagement has only the distinct
    # pairs, so those are repeated if they cover only part of the driver.
    distinct_teeth = engagement.tooth_numbers(0)
    middle_section = int(np.abs(section_z).argmin())
    copies = max(mesh.driver.tooth_count // len(distinct_teeth), 1) if mesh.period else 1
    teeth = (distinct_teeth + len(distinct_teeth) * np.arange(copies)[:, None]).ravel()

    def by_tooth(values: Array) -> Array:
        """Select the middle section, drop the extra moment, and repeat the rows for all of the driver's teeth."""
        return np.tile(engagement.group_by_pair(values)[:, middle_section, :_PATH_SAMPLES], (copies, 1))

    s = by_tooth(s) + (teeth - np.tile(distinct_teeth, copies))[:, None] * mesh.pitch
    phi = mesh.rolling_law.angle(s)
    flank_positions = [arc_lengths(by_tooth(contact.point)) for contact in contacts]
    pitch_radius, to_fixed_frame = _clockwise_frame(mesh.driver.centrode, s)
    offset = to_fixed_frame(by_tooth(contacts[0].offset))
    normal = to_fixed_frame(by_tooth(contacts[0].local_normal))
    # The gears turn relative to each other about the pitch point, at this many radians per radian of the driver.
    relative_angular_speed = mesh.rolling_law.arc_rate(phi) * np.abs(
        mesh.driver.centrode.curvature(s) + mesh.mate.centrode.curvature(s)
    )
    return Meshing(
        angle=np.degrees(phi),
        path=to_xy(pitch_radius + offset),
        operating_pressure_angle=np.degrees(np.arccos(np.clip(dot(normal, -1j), -1, 1))),
        sliding_velocity=relative_angular_speed * np.abs(offset),
        sliding=np.array([by_tooth(gear_sliding) for gear_sliding in sliding]),
        profile_curvature=by_tooth(profile_curvature),
        trace_curvature=by_tooth(trace_curvature),
        contact_ellipse=np.array([by_tooth(semi_axis) for semi_axis in semi_axes]) if has_point_contact else None,
        flank_position=flank_positions[0],
        contact_ratio=by_tooth(engagement.end - engagement.start)[:, 0] / mesh.pitch,
        tooth=mesh.driver.wrap_numbers(teeth),
        mate_tooth=mesh.mate.wrap_numbers(mesh.mating_teeth(teeth)),
        working_length=np.array([positions[:, -1] for positions in flank_positions]),
        worst_sliding=(float(sliding[0].min()), float(sliding[1].min())),
        pitch_ellipse=(float(pitch_semi_axes[0]), float(pitch_semi_axes[1])) if has_point_contact else None,
    )


def _clockwise_frame(driver: Centrode, s: Array) -> tuple[Array, ArrayFunction]:
    """Return the driver's pitch radius at `s` in mm, and a function that converts local vectors to a fixed frame.

    A local vector is (along the centrode) + i (towards the mate). In the fixed frame, the pitch point is on +X and the
    driver turns clockwise. So the vectors of a driver that turns anticlockwise are mirrored.
    """
    point, tangent = driver.frame_at(s)
    fixed_tangent = tangent / unit_vector(point)
    is_mirrored = cross(point, tangent) < 0

    def to_fixed_frame(local: Array) -> Array:
        rotated = driver.from_local(local, fixed_tangent)
        return np.where(is_mirrored, rotated.conj(), rotated)

    return np.abs(point), to_fixed_frame
