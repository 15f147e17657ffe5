"""A mesh under load: the driver's torque at each arc length s that has been rolled, and how the teeth share it.

A pair is a flank of the driver together with the flank of the mate that it meets. As in `Engagement`, an array of rows
has one row for each pair in each transverse section. A local normal is a unit complex number in the frame of the pitch
point, (along the centrodes) + i (towards the mate).
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ncg_cad.analysis.flanks.engagement import Engagement, engage_flanks
from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array, cross
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import CheckedMesh, Machine
from ncg_cad.parts.body.materials import Material
from ncg_cad.teeth.mesh import Mesh
from ncg_cad.teeth.traces import Trace

from .applied_load import AppliedLoad
from .load_spectrum import LoadSpectrum
from .torque import Torques, driver_torques, input_speed

# The shortest lever of a tooth force, as a fraction of the pitch radius. The normal of a cycloid flank can point at the
# shaft, and there the next tooth must take over.
_MIN_LEVER_FRACTION = 0.1
_BINS_PER_PITCH = 16  # the steps of arc length at which the torque is tabulated
_MAX_BINS = 720  # the most such steps in one mesh
_STEEL_SINGLE_STIFFNESS = 14_000.0  # N/mm per mm of face width; ISO 6336-1's usual c' of one pair of steel teeth
_STEEL_CONTACT_MODULUS = 206_000 / 2 / 0.91  # MPa; E / (2·(1 − ν²)) of the two steel gears that have that stiffness


@dataclass(frozen=True, eq=False)
class LoadedMesh:
    """The flanks on one side of a mesh's teeth, with the load that they carry. Tuples run over driver and mate."""

    checked_mesh: CheckedMesh
    load: Load  # with the elastic constants of these two gears
    materials: tuple[Material | None, ...]  # None for a gear that is given no material
    s: Array  # rising arc lengths through the mesh's span, in mm
    # The driver's largest torque near each s under a steady reference load, in N·mm. `spectrum.pair_peak_factors`
    # scale it to the real load.
    steady_torques: Array
    spectrum: LoadSpectrum
    parallel_meshes: tuple[int, ...]  # how many such meshes the gear has at once, as a sun has with its planets
    side: int = 1  # +1 for the drive flanks, and -1 for the coast flanks
    is_reversed: bool = False  # whether these flanks carry only where the load reverses or inertia outweighs it

    @property
    def mesh(self) -> Mesh:
        return self.checked_mesh.mesh

    @property
    def trace(self) -> Trace:
        return self.mesh.driver.trace

    @property
    def effective_width(self) -> float:
        """The face width that carries load, in mm. It leaves out the groove of a herringbone."""
        bottom, top = self.trace.z_range(self.mesh.common_width)
        return (top - bottom) * (2 if self.trace.has_halves else 1)

    @property
    def single_stiffness(self) -> float:
        """The stiffness c' of one pair of teeth, in N/mm per mm of face width, scaled from that of steel teeth."""
        return _STEEL_SINGLE_STIFFNESS * self.load.contact_modulus / _STEEL_CONTACT_MODULUS

    @property
    def pitch_line_speed(self) -> float:
        """The mean speed of the pitch point along the pitch curves, in m/s."""
        return input_speed(self.load) * float(self.spectrum.cycles_per_radian.sum()) * self.mesh.pitch / 1000

    @property
    def helix_angle(self) -> float:
        """The magnitude of the helix angle β, in radians."""
        return math.acos(1 / self.trace.transverse_factor)

    @property
    def base_helix_angle(self) -> float:
        """The magnitude of the base helix angle β_b of these flanks, in radians."""
        return base_helix_angle(self.mesh, self.side)

    @property
    def effective_overlap_ratio(self) -> float:
        """The overlap ratio ε_β, or 0 for teeth with point contact, whose overlap does not spread the load."""
        return 0.0 if self.trace.has_point_contact else self.mesh.overlap_ratio

    def face_slices(self, count: int, max_z: float = np.inf) -> tuple[Array, float]:
        """Divide the face into `count` equal slices, and return the z of their middles and their width, in mm.

        The slices stay within `max_z` of mid-face. Of a herringbone, they cover only the upper half.
        """
        bottom, top = self.trace.z_range(self.mesh.common_width)
        edges = np.linspace(max(bottom, -max_z), min(top, max_z), count + 1)
        return (edges[1:] + edges[:-1]) / 2, float(edges[1] - edges[0])

    @cached_property
    def section_heights(self) -> Array:
        """The z of enough sections to follow a slanting line of contact, in mm. Other teeth need only mid-face."""
        if self.trace.is_straight or self.trace.has_point_contact:
            return np.zeros(1)
        return self.face_slices(25 + 8 * int(self.mesh.overlap_ratio))[0]

    @cached_property
    def engagement(self) -> Engagement:
        """The pairs of flanks on this side, in the sections at `section_heights`."""
        return engage_flanks(self.checked_mesh, self.section_heights, self.side)

    def at_mid_face(self, row_values: Array) -> Array:
        """Return the values of the middle section, so that the axes (row, ...) become (pair, ...)."""
        return self.engagement.group_by_pair(row_values)[:, len(self.section_heights) // 2]

    def expand_to_rows(self, pair_values: Array) -> Array:
        """Repeat each pair's value for all its sections, and return a column with the axes (row, 1)."""
        return np.repeat(pair_values, len(self.section_heights))[:, None]

    @property
    def contact_ratio(self) -> Array:
        """The transverse contact ratio ε_α of each pair of flanks, in the middle section."""
        return self.at_mid_face(self.engagement.end - self.engagement.start)[:, 0] / self.mesh.pitch

    @property
    def min_pairs_in_contact(self) -> int:
        """The fewest pairs of flanks that are in contact at once in a transverse section, but at least 1."""
        return max(int(self.contact_ratio.min()), 1)

    def width_in_contact(self, s: Array) -> Array:
        """Return the face width that is in contact at each arc length `s`, summed over all teeth, in mm.

        It is at least the width of one section's slice, because a corner carries the load where no flanks touch.
        """
        engagement, period = self.engagement, self.mesh.period
        starts = np.sort(engagement.start.ravel())
        ends = np.sort(engagement.end.ravel())
        equivalent_s = s[..., None]
        if period:  # the pairs of other periods count too, so look at the same place in each of those
            period_count = int((ends[-1] - starts[0]) / period) + 2
            equivalent_s = equivalent_s % period + period * np.arange(-period_count, period_count + 1)
        # The slices in contact are those whose contact has started, less those whose contact has ended.
        slice_count = (np.searchsorted(starts, equivalent_s) - np.searchsorted(ends, equivalent_s)).sum(axis=-1)
        return np.maximum(slice_count, 1) * self.effective_width / len(self.section_heights)

    def transverse_force(self, s: Array, local_normal: Array) -> Array:
        """Return the transverse normal force, in N, if a contact with this normal at `s` carried the whole torque.

        The arrays have the axes (row, position), with any number of sections for each pair of flanks. Each pair is
        given its peak load all along its path, so that a peak is rated even if it does not fall on a point at which the
        stress is taken. The torque is never above the highest that really occurs.
        """
        steady_torque = np.interp(s, self.s, self.steady_torques, period=self.mesh.period)
        section_count = len(s) // len(self.spectrum.pair_peak_factors)
        peak_factors = np.repeat(self.spectrum.pair_peak_factors, section_count)[:, None]
        torque = np.minimum(steady_torque * peak_factors, self.spectrum.peak_torque)
        return normal_force(self.mesh, s, local_normal, torque)

    def inner_single_contact_points(self) -> tuple[Array, Array]:
        """Return each pair's s at the inner point of single contact on the driver, and at that on the mate.

        If more than one pair is always in contact, these are the lowest points at which the fewest pairs carry.
        """
        return self.outer_single_contact_points(self.min_pairs_in_contact)[::-1]

    def outer_single_contact_points(self, pairs_in_contact: int = 1) -> tuple[Array, Array]:
        """Return each pair's s at the outer point of single contact on the driver, and at that on the mate.

        These are the highest points of the flanks at which only `pairs_in_contact` pairs carry, in the middle section.
        """
        start = self.at_mid_face(self.engagement.start)[:, 0]
        end = self.at_mid_face(self.engagement.end)[:, 0]
        if self.mesh.driver.rack.has_whole_arches:
            # The force on an arch's crown points along the tooth, so the tooth is bent most by a force half-way up.
            single_end = start + 0.75 * (end - start)
            single_start = start + 0.25 * (end - start)
        else:
            # Single contact lasts from when the previous pair leaves until the next pair enters. That neighbour may
            # belong to another period. In a mesh that has stops there is then no such pair, and its s is infinite.
            period = self.mesh.period or np.inf
            periods_on, next_pair = np.divmod(np.arange(len(start)) + pairs_in_contact, len(start))
            next_start = start[next_pair] + np.where(periods_on > 0, period * np.maximum(periods_on, 1), 0)
            periods_on, previous_pair = np.divmod(np.arange(len(start)) - pairs_in_contact, len(start))
            previous_end = end[previous_pair] + np.where(periods_on < 0, period * np.minimum(periods_on, -1), 0)
            single_end = np.clip(next_start, start, end)
            single_start = np.clip(previous_end, start, end)
        if self.mesh.travel_limits and not self.mesh.disengages_at_steps:  # an end tooth is never rolled to its tip
            single_end, single_start = (
                np.clip(self.mesh.clip_to_travel(s), start, end) for s in (single_end, single_start)
            )
        # As s rises, the contact climbs the driver's drive flank, and descends its coast flank.
        return (single_end, single_start) if self.side > 0 else (single_start, single_end)


def base_helix_angle(mesh: Mesh, side: int) -> float:
    """Return the magnitude of the base helix angle β_b, in radians, of the drive (+1) or the coast (-1) flanks."""
    helix_angle = math.acos(1 / mesh.driver.trace.transverse_factor)
    return math.asin(math.sin(helix_angle) * math.cos(mesh.pressure_angle(side)))


def normal_force(mesh: Mesh, s: Array, local_normal: Array, torque: Array) -> Array:
    """Return the transverse force in N along a contact's normal that balances the driver's `torque` in N·mm.

    The normal of every contact passes through the pitch point, at the arc length `s`. That gives the force's lever
    about the driver's axis.
    """
    pitch_point, tangent = mesh.driver.centrode.frame_at(s)
    lever = np.abs(cross(pitch_point, mesh.driver.centrode.from_local(local_normal, tangent)))
    return torque / np.maximum(lever, _MIN_LEVER_FRACTION * np.abs(pitch_point))


def mesh_torques(machine: Machine, load: Load, phi: Array) -> list[tuple[Array, Torques]]:
    """Return the arc length s that each mesh has rolled and its driver's torque, at input angles `phi` in radians."""
    driver_angles = machine.chain.driver_angles(phi)
    stage_torques = driver_torques(machine, load, phi)
    return [
        (mesh.rolling_law.arc_length(angle), torque.scaled_by(stage.solved.torque_fraction(mesh, angle)))
        for stage, angle, torque in zip(machine.stages, driver_angles, stage_torques, strict=True)
        for mesh in stage.solved.meshes
    ]


def pitch_point_force(mesh: Mesh, s: Array, torque: Array) -> tuple[Array, Array]:
    """Return the transverse normal force in N, and its direction, if the teeth touch at the pitch point.

    The force has the sign of the driver's `torque`, which is in N·mm, and so is negative on the coast flanks. The
    direction is the unit normal out of the driver's loaded flank, as a complex number in the driver's frame.
    """
    drive_angle, coast_angle = (mesh.transverse_pressure_angle(side) for side in (1, -1))
    local_normal = np.where(torque < 0, np.exp(1j * coast_angle), -np.exp(-1j * drive_angle))
    force = normal_force(mesh, s, local_normal, torque)
    tangent = mesh.driver.centrode.frame_at(s)[1]
    return force, mesh.driver.centrode.from_local(local_normal, tangent)


def loaded_meshes(applied_load: AppliedLoad) -> list[list[LoadedMesh]]:
    """Return a list for each mesh: the flanks that the load is on and then, if they ever carry, the opposite flanks.

    A pair of teeth may meet at several input angles of the cycle, and is rated at the worst of them. DesignError is
    raised if some mesh never carries a torque in the direction of the load.
    """
    machine = applied_load.machine
    load = applied_load.load
    phi = applied_load.rating_angles
    loaded_side = machine.mechanism.superpositions[-1].train  # on a carrier, the load may be on the coast flanks
    copy_counts = Counter(gear.part for gear in machine.components)
    actual_torques = mesh_torques(machine, load, phi)
    # The steady reference load is a unit load on the output, or else the constant input torque itself.
    unit_load = Load(force=1.0) if applied_load.is_on_rack else Load(output_torque=1.0)
    steady_torques = mesh_torques(machine, unit_load, phi) if load.law else actual_torques
    sides_by_mesh = []
    for checked_mesh, (s, torques), (_, steady) in zip(machine.meshes, actual_torques, steady_torques, strict=True):
        mesh = checked_mesh.mesh
        driving_torque = loaded_side * torques.total
        if driving_torque.max() <= 0:
            cause = "inertia outweighs the load's torque" if torques.static.any() else "the load is zero throughout"
            raise DesignError(
                f"the driver never pushes the mate, since {cause}; raise the load",
                stage=checked_mesh.stage + 1,
                code="cannot-be-rated",
            )
        materials = tuple(machine.options.material_of(part.body) for part in checked_mesh.parts)
        parallel_meshes = tuple(
            max(copy_counts[checked_mesh.parts[1 - k]] // copy_counts[checked_mesh.parts[k]], 1) for k in (0, 1)
        )
        envelope = _torque_envelope(mesh, s, np.abs(steady.static))
        reference_torque = np.interp(s, *envelope, period=mesh.period)
        torque_reverses = driving_torque.min() < -1e-9 * driving_torque.max()
        sides = []
        for side in (loaded_side, -loaded_side) if torque_reverses else (loaded_side,):
            spectrum = LoadSpectrum.from_torques(
                mesh, side, phi, s, torques.scaled_by(side), reference_torque, machine.chain.is_endless
            )
            sides.append(
                LoadedMesh(
                    checked_mesh,
                    load.between(materials),
                    materials,
                    *envelope,
                    spectrum,
                    parallel_meshes,
                    side,
                    side != loaded_side,
                )
            )
        sides_by_mesh.append(sides)
    return sides_by_mesh


def _torque_envelope(mesh: Mesh, s: Array, torque: Array) -> tuple[Array, Array]:
    """Return even steps of arc length through the mesh's span, and the largest `torque` that occurs near each.

    The samples (`s`, `torque`) may cover many periods of the mesh. A step that no sample is near is left out.
    """
    start, end = mesh.span
    bin_count = min(_BINS_PER_PITCH * round((end - start) / mesh.pitch), _MAX_BINS)
    bin_index = np.round((s - start) / (end - start) * bin_count).astype(int)
    max_torque = np.full(bin_count + 1, -np.inf)
    np.maximum.at(max_torque, bin_index % bin_count if mesh.period else np.clip(bin_index, 0, bin_count), torque)
    filled_bins = np.flatnonzero(np.isfinite(max_torque))
    return start + filled_bins * (end - start) / bin_count, max_torque[filled_bins]
