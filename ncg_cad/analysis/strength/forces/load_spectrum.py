"""Each time that a pair of flanks carries the load, until the motion and the load repeat."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.teeth.mesh import Mesh

from .torque import Torques


@dataclass(frozen=True)
class LoadSpectrum:
    """Arrays run over the passages. Tuples have the driver's value and the mate's.

    Teeth that take turns at the same loads, as those of a hunting pair do, form one class. So do those of a round gear
    under a steady load. Tooth t, from 0, is in class t % `classes`.
    """

    pair_index: Array  # its index in the mesh's own pairs
    tooth_classes: tuple[Array, ...]  # the class of either tooth
    class_counts: tuple[int, ...]
    cycles_per_radian: Array  # how often it happens, per radian of the input
    static_fraction: Array  # the two parts of its peak load, over the highest that this pair of flanks ever has
    inertia_fraction: Array
    max_static_fraction: Array  # the highest of each part on its own, which may come at another moment of the passage
    max_inertia_fraction: Array
    mean_torque: Array  # N·mm
    pair_peak_factors: (
        Array  # per pair of flanks, and not per passage: its highest load, as a factor on the reference torque
    )
    peak_torque: float  # N·mm, of all passages

    @classmethod
    def from_torques(
        cls, mesh: Mesh, side: int, phi: Array, s: Array, torques: Torques, reference: Array, is_endless: bool
    ) -> Self:
        """The arrays are at the rising input angles `phi`. The torques are positive on these flanks.

        `reference` is the torque under a steady load, so the load's own rise and fall is the torque divided by it.
        """
        number = mesh.driver.nearest_tooth(s + side * mesh.pitch / 4)
        carried = np.maximum(torques.total, 0)
        relative = torques.scaled_by(1 / reference)
        total = carried / reference
        first = np.flatnonzero(np.diff(number, prepend=number[0] - 1))
        run = np.repeat(np.arange(len(first)), np.diff(first, append=len(s)))
        peak = np.lexsort([-total, run])[first]
        number = number[first]
        step = np.maximum(np.diff(s, append=s[-1]), 0) / mesh.pitch + 1e-12
        rolled = np.add.reduceat(step, first)
        pairs = mesh.flank_pairs(side)
        pair = (number - pairs[0]) % len(pairs) if mesh.period else np.abs(number[:, None] - pairs).argmin(axis=1)
        highest = np.full(len(pairs), 1e-300)
        np.maximum.at(highest, pair, total[peak])
        if mesh.period:  # the first and the last are parts of one, and any that the angles missed count with the next
            handovers = mesh.driver.tooth_center_s((number[1:] + number[:-1]) / 2) - side * mesh.pitch / 4
            times = np.diff(handovers, prepend=s[0], append=s[-1]) / mesh.pitch
        else:
            number = pairs[pair]
            times = np.minimum(1.1 * rolled, 1)

        pitches = (s[-1] - s[0]) / mesh.pitch
        classes = [row.tooth_count if row.is_closed else row.teeth_per_repeat for row in mesh.layouts]
        if mesh.period and is_endless:
            whole = round(pitches) if abs(pitches - round(pitches)) < 1e-3 else 1
            classes = [math.lcm(math.gcd(whole, row.tooth_count), row.teeth_per_repeat) for row in mesh.layouts]
        is_loaded, met = total[peak] > 0, np.unique(pair)
        return cls(
            pair,
            tuple(
                (own - 1) % count for own, count in zip((number, mesh.mating_teeth(number, side)), classes, strict=True)
            ),
            tuple(classes),
            times / (phi[-1] - phi[0]),
            np.where(is_loaded, relative.static[peak], 0) / highest[pair],
            np.where(is_loaded, relative.input_speed**2 * relative.inertia[peak], 0) / highest[pair],
            np.where(is_loaded, np.maximum.reduceat(relative.static, first), 0) / highest[pair],
            np.where(is_loaded, relative.input_speed**2 * np.maximum.reduceat(relative.inertia, first), 0)
            / highest[pair],
            np.add.reduceat(step * carried, first) / rolled,
            np.interp(np.arange(len(pairs)), met, highest[met]),
            float(carried.max()),
        )

    def force_fractions(self, load_factor: float = 1.0) -> Array:
        """Each passage's share of the force at which its pair of flanks was rated, with the load scaled by a factor.

        Scaling the load moves the moment of the peak. The peak is convex in the factor, so these lines bound it.
        """
        as_given = self.static_fraction + self.inertia_fraction
        slope = as_given - self.max_inertia_fraction if load_factor < 1 else self.max_static_fraction
        return np.maximum(as_given + (load_factor - 1) * slope, 0)

    def without_inertia(self) -> Self:
        return replace(
            self,
            static_fraction=self.max_static_fraction,
            inertia_fraction=0 * self.inertia_fraction,
            max_inertia_fraction=0 * self.inertia_fraction,
        )

    def tooth_force_fractions(self, k: int, count: int) -> Array:
        """The largest `share` of each of gear k's teeth."""
        most = np.full(self.class_counts[k], np.nan)
        np.fmax.at(most, self.tooth_classes[k], self.force_fractions())
        return np.resize(np.nan_to_num(most, nan=1.0), count)
