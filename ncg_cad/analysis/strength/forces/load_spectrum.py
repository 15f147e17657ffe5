"""The load spectrum of a mesh: every load cycle of its flanks, until the motion and the load both repeat.

A load cycle is one passage of a pair of flanks through the mesh. It is taken to last for the one pitch of rolling
during which that pair is the nearest to the pitch point, and it is rated at the highest load in that time.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.teeth.mesh import Mesh

from .torque import Torques


@dataclass(frozen=True)
class LoadSpectrum:
    """The load cycles on one side of a mesh's teeth. Arrays run over those cycles, and tuples over driver and mate.

    Teeth that take turns at the same loads, as those of a hunting pair do, form one class. So do the teeth of a round
    gear under a steady load. Tooth t of gear k, counted from 0, is in class `t % class_counts[k]`.

    Each pair of flanks is rated at the highest load that it ever carries. The fractions are fractions of that load.
    """

    pair_index: Array  # the pair of flanks that carries the cycle, as an index into `Mesh.flank_pairs`
    tooth_classes: tuple[Array, ...]  # the class of the tooth that carries the cycle
    class_counts: tuple[int, ...]  # the number of classes
    cycles_per_radian: Array  # how often the cycle occurs, per radian of the input
    # The parts of the cycle's peak that are due to the load and to inertia.
    static_fraction: Array
    inertia_fraction: Array
    # The highest value of each part by itself, which may come at another moment of the cycle.
    max_static_fraction: Array
    max_inertia_fraction: Array
    mean_torque: Array  # the driver's mean torque during the cycle, in N·mm
    # For each pair of flanks, and not for each cycle: its highest torque, as a factor on the reference torque.
    pair_peak_factors: Array
    peak_torque: float  # the driver's highest torque in any cycle, in N·mm

    @classmethod
    def from_torques(
        cls, mesh: Mesh, side: int, phi: Array, s: Array, torques: Torques, reference_torque: Array, is_endless: bool
    ) -> Self:
        """Divide the history of the driver's torque into the load cycles of the flanks on one `side`.

        All arrays are given at the rising input angles `phi`, where the mesh has rolled the arc lengths `s`. The
        `torques` are positive when they load these flanks. `reference_torque` is the driver's torque under a steady
        load, so dividing by it leaves the rise and fall of the load itself. `is_endless` is that of the whole train.
        """
        # A flank crosses the centrode a quarter of a pitch from the middle of its tooth.
        tooth_number = mesh.driver.nearest_tooth(s + side * mesh.pitch / 4)
        carried_torque = np.maximum(torques.total, 0)
        relative_parts = torques.scaled_by(1 / reference_torque)
        relative_load = carried_torque / reference_torque
        # Each run of angles that has the same tooth is one cycle. `starts` and `peaks` are indices into the angles.
        starts = np.flatnonzero(np.diff(tooth_number, prepend=tooth_number[0] - 1))
        cycle_of_angle = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(s)))
        peaks = np.lexsort([-relative_load, cycle_of_angle])[starts]
        tooth_number = tooth_number[starts]  # from here on, there is one for each cycle
        pitches_per_step = np.maximum(np.diff(s, append=s[-1]), 0) / mesh.pitch + 1e-12
        pitches_per_cycle = np.add.reduceat(pitches_per_step, starts)
        pairs = mesh.flank_pairs(side)
        pair_index = (
            (tooth_number - pairs[0]) % len(pairs)
            if mesh.period
            else np.abs(tooth_number[:, None] - pairs).argmin(axis=1)
        )
        pair_peaks = np.full(len(pairs), 1e-300)
        np.maximum.at(pair_peaks, pair_index, relative_load[peaks])
        if mesh.period:
            # A cycle counts once for each pitch from one handover between teeth to the next. So the first and the last
            # count as parts of one cycle, and any that the angles stepped over are counted with their neighbours.
            handovers = mesh.driver.tooth_center_s((tooth_number[1:] + tooth_number[:-1]) / 2) - side * mesh.pitch / 4
            cycle_counts = np.diff(handovers, prepend=s[0], append=s[-1]) / mesh.pitch
        else:
            tooth_number = pairs[pair_index]
            cycle_counts = np.minimum(1.1 * pitches_per_cycle, 1)

        total_pitches = (s[-1] - s[0]) / mesh.pitch
        class_counts = [layout.tooth_count if layout.is_closed else layout.teeth_per_repeat for layout in mesh.layouts]
        if mesh.period and is_endless:
            # Each repeat of the load falls this many teeth further on. The teeth of one class also have the same shape.
            tooth_shift = round(total_pitches) if abs(total_pitches - round(total_pitches)) < 1e-3 else 1
            class_counts = [
                math.lcm(math.gcd(tooth_shift, layout.tooth_count), layout.teeth_per_repeat) for layout in mesh.layouts
            ]
        is_loaded, sampled_pairs = relative_load[peaks] > 0, np.unique(pair_index)
        tooth_numbers = tooth_number, mesh.mating_teeth(tooth_number, side)  # the driver's and the mate's
        speed_squared = relative_parts.input_speed**2

        def fraction_of_pair_peak(cycle_loads: Array) -> Array:
            return np.where(is_loaded, cycle_loads, 0) / pair_peaks[pair_index]

        return cls(
            pair_index=pair_index,
            tooth_classes=tuple(
                (numbers - 1) % count for numbers, count in zip(tooth_numbers, class_counts, strict=True)
            ),
            class_counts=tuple(class_counts),
            cycles_per_radian=cycle_counts / (phi[-1] - phi[0]),
            static_fraction=fraction_of_pair_peak(relative_parts.static[peaks]),
            inertia_fraction=fraction_of_pair_peak(speed_squared * relative_parts.inertia[peaks]),
            max_static_fraction=fraction_of_pair_peak(np.maximum.reduceat(relative_parts.static, starts)),
            max_inertia_fraction=fraction_of_pair_peak(
                speed_squared * np.maximum.reduceat(relative_parts.inertia, starts)
            ),
            mean_torque=np.add.reduceat(pitches_per_step * carried_torque, starts) / pitches_per_cycle,
            # A pair that the angles stepped over gets a value between those of its neighbours.
            pair_peak_factors=np.interp(np.arange(len(pairs)), sampled_pairs, pair_peaks[sampled_pairs]),
            peak_torque=float(carried_torque.max()),
        )

    def force_fractions(self, load_factor: float = 1.0) -> Array:
        """Return each cycle's peak force, as a fraction of the force at which its pair of flanks was rated.

        `load_factor` scales the load but not the inertia, which moves the moment of the peak. The peak is a convex
        function of that factor. So it is bounded from above by its chord below a factor of 1, and by a line of its
        steepest slope beyond 1, and this bound is returned.
        """
        unscaled_peak = self.static_fraction + self.inertia_fraction
        slope = unscaled_peak - self.max_inertia_fraction if load_factor < 1 else self.max_static_fraction
        return np.maximum(unscaled_peak + (load_factor - 1) * slope, 0)

    def without_inertia(self) -> Self:
        """Return the spectrum that the load alone would give, as if the train ran very slowly."""
        return replace(
            self,
            static_fraction=self.max_static_fraction,
            inertia_fraction=0 * self.inertia_fraction,
            max_inertia_fraction=0 * self.inertia_fraction,
        )

    def tooth_force_fractions(self, gear_index: int, tooth_count: int) -> Array:
        """Return the largest of the `force_fractions` for each tooth of the driver (0) or the mate (1).

        A tooth whose class has no load cycle gets 1.
        """
        class_maxima = np.full(self.class_counts[gear_index], np.nan)
        np.fmax.at(class_maxima, self.tooth_classes[gear_index], self.force_fractions())
        return np.resize(np.nan_to_num(class_maxima, nan=1.0), tooth_count)
