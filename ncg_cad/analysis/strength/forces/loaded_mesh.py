"""A mesh under load: the torque at each length rolled, and how the teeth share it."""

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

_MIN_LEVER_FRACTION = (
    0.1  # of the radius: a cycloid's force can point at the shaft, where the next tooth must take over
)
_BINS_PER_PITCH = 16
_MAX_BINS = 720
_STEEL_SINGLE_STIFFNESS = (
    14_000.0  # N/mm per mm of face, of one pair of steel teeth: the usual single stiffness of ISO 6336-1
)
_STEEL_CONTACT_MODULUS = 206_000 / 2 / 0.91  # the contact modulus that goes with it


@dataclass(frozen=True, eq=False)
class LoadedMesh:
    checked_mesh: CheckedMesh
    load: Load  # with the stiffness of these two gears
    materials: tuple[Material | None, ...]
    s: Array  # rising through the mesh's span
    steady_torques: Array  # the driver's largest torque at each s under a steady load; `passages.levels` scale it
    spectrum: LoadSpectrum
    parallel_meshes: tuple[
        int, ...
    ]  # how many such meshes the driver and the mate have at once, as a sun has with its planets
    side: int = 1  # of the flanks that carry it: 1 for the drive flanks
    is_reversed: bool = False  # these carry only where inertia outweighs the load, or that reverses

    @property
    def mesh(self) -> Mesh:
        return self.checked_mesh.mesh

    @property
    def trace(self) -> Trace:
        return self.mesh.driver.trace

    @property
    def effective_width(self) -> float:
        """The width that carries load."""
        bottom, top = self.trace.z_range(self.mesh.common_width)
        return (top - bottom) * (2 if self.trace.has_halves else 1)

    @property
    def single_stiffness(self) -> float:
        """The stiffness of one pair of teeth, in N/mm per mm of face."""
        return _STEEL_SINGLE_STIFFNESS * self.load.contact_modulus / _STEEL_CONTACT_MODULUS

    @property
    def pitch_line_speed(self) -> float:
        """The mean speed of the pitch point along the pitch curves, in m/s."""
        return input_speed(self.load) * float(self.spectrum.cycles_per_radian.sum()) * self.mesh.pitch / 1000

    @property
    def helix_angle(self) -> float:
        return math.acos(1 / self.trace.transverse_factor)

    @property
    def base_helix_angle(self) -> float:
        return base_helix_angle(self.mesh, self.side)

    @property
    def effective_overlap_ratio(self) -> float:
        """The overlap ratio, as far as it spreads the load."""
        return 0.0 if self.trace.has_point_contact else self.mesh.overlap_ratio

    def face_slices(self, count: int, reach: float = np.inf) -> tuple[Array, float]:
        """The middles and the width of equal slices of the face, or of a herringbone's upper half, up to `reach`."""
        low, high = self.trace.z_range(self.mesh.common_width)
        edges = np.linspace(max(low, -reach), min(high, reach), count + 1)
        return (edges[1:] + edges[:-1]) / 2, float(edges[1] - edges[0])

    @cached_property
    def section_heights(self) -> Array:
        """Sections enough to follow a line of contact that runs across the face at a slant."""
        if self.trace.is_straight or self.trace.has_point_contact:
            return np.zeros(1)
        return self.face_slices(25 + 8 * int(self.mesh.overlap_ratio))[0]

    @cached_property
    def engagement(self) -> Engagement:
        return engage_flanks(self.checked_mesh, self.section_heights, self.side)

    def at_mid_face(self, rows: Array) -> Array:
        """From rows of the engagement to its pairs, in the middle section."""
        return self.engagement.group_by_pair(rows)[:, len(self.section_heights) // 2]

    def expand_to_rows(self, pairs: Array) -> Array:
        """The other way: as a column, the same in every section."""
        return np.repeat(pairs, len(self.section_heights))[:, None]

    @property
    def contact_ratio(self) -> Array:
        """Per pair."""
        return self.at_mid_face(self.engagement.end - self.engagement.start)[:, 0] / self.mesh.pitch

    @property
    def min_pairs_in_contact(self) -> int:
        """The fewest pairs that are in contact at once."""
        return max(int(self.contact_ratio.min()), 1)

    def width_in_contact(self, s: Array) -> Array:
        """The width of flank in contact, summed over the teeth; at least one slice, as a corner then carries."""
        both, period = self.engagement, self.mesh.period
        starts = np.sort(both.start.ravel())
        ends = np.sort(both.end.ravel())
        at = s[..., None]
        if period:  # the pairs of other periods count too
            reach = int((ends[-1] - starts[0]) / period) + 2
            at = at % period + period * np.arange(-reach, reach + 1)
        slices = (np.searchsorted(starts, at) - np.searchsorted(ends, at)).sum(axis=-1)
        return np.maximum(slices, 1) * self.effective_width / len(self.section_heights)

    def transverse_force(self, s: Array, facing: Array) -> Array:
        """The transverse normal force, in N, if a contact with that local normal carried all of the torque.

        The rows are by pair of flanks, with any number of sections for each. Each pair is given its peak load all along
        its path, so that a peak is rated even if it does not fall on a point at which the stress is taken. The torque
        is never above the highest that really occurs.
        """
        steady = np.interp(s, self.s, self.steady_torques, period=self.mesh.period)
        levels = np.repeat(self.spectrum.pair_peak_factors, len(s) // len(self.spectrum.pair_peak_factors))[:, None]
        torque = np.minimum(steady * levels, self.spectrum.peak_torque)
        return normal_force(self.mesh, s, facing, torque)

    def inner_single_contact_points(self) -> tuple[Array, Array]:
        """Per pair, the s of the lowest point on the driver, and on the mate, at which only `sharing` pairs carry."""
        return self.outer_single_contact_points(self.min_pairs_in_contact)[::-1]

    def outer_single_contact_points(self, sharing: int = 1) -> tuple[Array, Array]:
        """Per pair, the s of the highest point on the driver, and on the mate, at which only so many pairs carry."""
        start = self.at_mid_face(self.engagement.start)[:, 0]
        end = self.at_mid_face(self.engagement.end)[:, 0]
        if self.mesh.driver.rack.has_whole_arches:
            # The force on an arch's crown points along the tooth; it bends most half-way up.
            late = start + 0.75 * (end - start)
            early = start + 0.25 * (end - start)
        else:
            period = self.mesh.period or np.inf
            laps, later = np.divmod(np.arange(len(start)) + sharing, len(start))
            next_begins = start[later] + np.where(laps > 0, period * np.maximum(laps, 1), 0)
            laps, earlier = np.divmod(np.arange(len(start)) - sharing, len(start))
            last_ends = end[earlier] + np.where(laps < 0, period * np.minimum(laps, -1), 0)
            late = np.clip(next_begins, start, end)
            early = np.clip(last_ends, start, end)
        if self.mesh.travel_limits and not self.mesh.disengages_at_steps:  # an end tooth is never rolled to its tip
            late, early = (np.clip(self.mesh.clip_to_travel(s), start, end) for s in (late, early))
        return (late, early) if self.side > 0 else (early, late)


def base_helix_angle(mesh: Mesh, side: int) -> float:
    helix_angle = math.acos(1 / mesh.driver.trace.transverse_factor)
    return math.asin(math.sin(helix_angle) * math.cos(mesh.pressure_angle(side)))


def normal_force(mesh: Mesh, s: Array, facing: Array, torque: Array) -> Array:
    """In N. Every normal of a contact passes through the pitch point, which gives its lever about the driver's axis."""
    base, tangent = mesh.driver.centrode.frame_at(s)
    lever = np.abs(cross(base, mesh.driver.centrode.from_local(facing, tangent)))
    return torque / np.maximum(lever, _MIN_LEVER_FRACTION * np.abs(base))


def mesh_torques(machine: Machine, load: Load, phi: Array) -> list[tuple[Array, Torques]]:
    """Per mesh, at some input angles: the length rolled, and the torque of its driver."""
    angles = machine.chain.driver_angles(phi)
    torques = driver_torques(machine, load, phi)
    return [
        (mesh.rolling_law.arc_length(own), torque.scaled_by(stage.solved.torque_fraction(mesh, own)))
        for stage, own, torque in zip(machine.stages, angles, torques, strict=True)
        for mesh in stage.solved.meshes
    ]


def pitch_point_force(mesh: Mesh, s: Array, torque: Array) -> tuple[Array, Array]:
    """The transverse force in N, which is negative on the coast flanks; and its direction, out of the driver and in
    that gear's frame.
    """
    drive, coast = (mesh.transverse_pressure_angle(side) for side in (1, -1))
    facing = np.where(torque < 0, np.exp(1j * coast), -np.exp(-1j * drive))
    return normal_force(mesh, s, facing, torque), mesh.driver.centrode.from_local(
        facing, mesh.driver.centrode.frame_at(s)[1]
    )


def loaded_meshes(applied: AppliedLoad) -> list[list[LoadedMesh]]:
    """Per mesh: the flanks that the load is on and, if they ever carry, the others.

    A pair of teeth may meet at several input angles of the cycle, and is rated at the worst of them.
    """
    machine = applied.machine
    load = applied.load
    phi = applied.rating_angles
    loaded_side = machine.mechanism.superpositions[-1].train
    copies = Counter(gear.part for gear in machine.components)
    actual = mesh_torques(machine, load, phi)
    on_output = Load(force=1.0) if applied.is_on_rack else Load(output_torque=1.0)
    under_steady_load = mesh_torques(machine, on_output, phi) if load.law else actual
    found = []
    for checked, (s, torques), (_, steady) in zip(machine.meshes, actual, under_steady_load, strict=True):
        mesh = checked.mesh
        driving = loaded_side * torques.total
        if driving.max() <= 0:
            cause = "its inertia outweighs the load's torque" if torques.static.any() else "the load is zero throughout"
            raise DesignError(
                f"never drives, since {cause}; raise the load", stage=checked.stage + 1, code="cannot-be-rated"
            )
        materials = tuple(machine.options.material_of(part.body) for part in checked.parts)
        repeats = tuple(max(copies[checked.parts[1 - k]] // copies[checked.parts[k]], 1) for k in (0, 1))
        envelope = _torque_envelope(mesh, s, np.abs(steady.static))
        reference = np.interp(s, *envelope, period=mesh.period)
        sides = []
        for side in (loaded_side, -loaded_side) if driving.min() < -1e-9 * driving.max() else (loaded_side,):
            passages = LoadSpectrum.from_torques(
                mesh, side, phi, s, torques.scaled_by(side), reference, machine.chain.is_endless
            )
            sides.append(
                LoadedMesh(
                    checked, load.between(materials), materials, *envelope, passages, repeats, side, side != loaded_side
                )
            )
        found.append(sides)
    return found


def _torque_envelope(mesh: Mesh, s: Array, torque: Array) -> tuple[Array, Array]:
    """Even steps of s through the mesh's span, and the largest torque near each."""
    start, end = mesh.span
    bins = min(_BINS_PER_PITCH * round((end - start) / mesh.pitch), _MAX_BINS)
    index = np.round((s - start) / (end - start) * bins).astype(int)
    most = np.full(bins + 1, -np.inf)
    np.maximum.at(most, index % bins if mesh.period else np.clip(index, 0, bins), torque)
    seen = np.flatnonzero(np.isfinite(most))
    return start + seen * (end - start) / bins, most[seen]
