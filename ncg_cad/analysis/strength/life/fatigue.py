"""The fatigue of teeth and bodies, by the Palmgren-Miner rule on the material's S-N curve (ISO 6336-6).

Each load cycle does a damage of 1/N to its tooth, where N is the life in cycles at that cycle's stress. A tooth fails
when its damage adds up to 1. If no life is required, the peak stress is compared with one point of the curve instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.strength.forces.load_spectrum import LoadSpectrum
from ncg_cad.base.numeric import Array
from ncg_cad.parts.body.materials import MAX_LOAD_CYCLES, SNCurve

from .checks import StrengthCheck, bisect_largest


class LoadCycles(NamedTuple):
    """The load cycles that one mesh puts on one side of a gear's teeth."""

    stress: Array  # each tooth's stress at its rated force, in MPa, divided by any factors on the material's strength
    spectrum: LoadSpectrum
    gear_index: int  # 0 if the gear is the mesh's driver, and 1 if it is the mate
    parallel_meshes: int  # how many such meshes the gear has at once, as a sun has with its planets
    force_exponent: float = 1.0  # the stress grows as this power of the force

    def cycle_stresses(self, load_factor: float) -> Array:
        """Return the peak stress in MPa of each load cycle of the spectrum, with the load scaled by `load_factor`."""
        class_stresses = self.stress.reshape(-1, self.spectrum.class_counts[self.gear_index]).max(axis=0)
        return (
            class_stresses[self.spectrum.tooth_classes[self.gear_index]]
            * self.spectrum.force_fractions(load_factor) ** self.force_exponent
        )


@dataclass(frozen=True, eq=False)
class FatigueCheck(StrengthCheck):
    """A check of the root, the flank or the body against fatigue, under the load on one side of a gear's teeth."""

    side: int  # +1 for the teeth's first flank along the centrode, and -1 for their second
    cycles: Sequence[LoadCycles]  # one entry for each mesh that loads this side
    sn_curve: Callable[[float], SNCurve]  # a function of the load factor, since friction warms a plastic
    required_life: float | None  # in radians of the input; with None, the curve is read at its reference cycles

    @cached_property
    def safety_factor(self) -> float:
        curve = self.sn_curve(1.0)
        peak_stress = self._peak_stress(1.0)
        if self.required_life is None:
            return curve.stress_at(curve.reference_cycles) / peak_stress
        # The factor lies between those that bring the peak stress to the lowest and to the highest end of the curve.
        return bisect_largest(
            lambda margin: self.passes(1.0, margin), curve.stresses[-1] / peak_stress, curve.stresses[0] / peak_stress
        )

    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        if self.required_life is None:
            curve = self.sn_curve(load_factor)
            return margin * self._peak_stress(load_factor) <= curve.stress_at(curve.reference_cycles)
        return bool(self._damage_per_radian(load_factor, margin).max() * self.required_life <= 1)

    def passes_without_inertia(self, margin: float) -> bool:
        static_cycles = [cycles._replace(spectrum=cycles.spectrum.without_inertia()) for cycles in self.cycles]
        return replace(self, cycles=static_cycles).passes(1.0, margin)

    @property
    def life(self) -> tuple[float, bool]:
        """The radians that the input turns during the part's life, and whether that life ends in failure.

        A part that does not fail is given the life at which its most often loaded tooth reaches the S-N curve's end.
        """
        longest_life = MAX_LOAD_CYCLES / max(float(self._sum_per_tooth(lambda _: 1.0).max()), 1e-300)
        damage_rate = float(self._damage_per_radian(1.0, 1.0).max())
        return (1 / damage_rate, True) if damage_rate * longest_life > 1 else (longest_life, False)

    @property
    def worst_tooth(self) -> int:
        """The number, from 1, of the tooth with the most damage or, among equals, with the highest stress."""
        stress = np.max(
            [
                cycles.stress * cycles.spectrum.tooth_force_fractions(cycles.gear_index, len(cycles.stress))
                for cycles in self.cycles
            ],
            axis=0,
        )
        # Compare the damage at stresses that just cause failure, since lower ones may do no damage at all.
        damage = self._damage_per_radian(1.0, margin=1.001 * self.safety_factor)
        return int(np.lexsort([-_normalize(stress, digits=9), -_normalize(damage, digits=6)])[0]) + 1

    def shortfall(self, required_safety_factor: float) -> float:
        # The contact stress grows only as the square root of the load.
        return (required_safety_factor / self.safety_factor) ** (2 if self.failure_mode == "flank" else 1)

    def _peak_stress(self, load_factor: float) -> float:
        """Return the highest stress of any load cycle, in MPa. It is never quite 0, so that it can be a divisor."""
        return max(1e-12, *(float(cycles.cycle_stresses(load_factor).max()) for cycles in self.cycles))

    def _damage_per_radian(self, load_factor: float, margin: float) -> Array:
        """Return Miner's sum for each tooth: the fraction of its life that one radian of the input uses up."""
        curve = self.sn_curve(load_factor)
        return self._sum_per_tooth(
            lambda cycles: 1 / curve.cycles_to_failure(margin * cycles.cycle_stresses(load_factor))
        )

    def _sum_per_tooth(self, value_per_cycle: Callable[[LoadCycles], Array | float]) -> Array:
        """Return, for each tooth, the sum of a value over the load cycles that it has in one radian of the input.

        `value_per_cycle` is called for each mesh, and gives one number or one for each load cycle of that mesh.
        """
        tooth_count = self.gear.member.teeth
        total = 0.0 * self.cycles[0].stress
        for cycles in self.cycles:
            class_count = cycles.spectrum.class_counts[cycles.gear_index]
            class_sums = np.bincount(
                cycles.spectrum.tooth_classes[cycles.gear_index],
                cycles.spectrum.cycles_per_radian * value_per_cycle(cycles),
                class_count,
            )
            # The teeth of a class share its load cycles equally.
            total += np.resize(class_sums * cycles.parallel_meshes * class_count / tooth_count, tooth_count)
        return total


def _normalize(values: Array, digits: int) -> Array:
    """Return the values over the largest of them, rounded to `digits` decimals so that near ties become exact."""
    return np.round(values / max(float(values.max()), 1e-300), digits)
