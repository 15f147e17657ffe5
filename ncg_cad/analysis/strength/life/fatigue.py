"""The fatigue of teeth and bodies, by the Palmgren-Miner rule on the material's stress-life curve (ISO 6336-6)."""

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

    stress: Array  # per tooth at its rated force, divided by any factors that lower the material's strength
    spectrum: LoadSpectrum
    gear_index: int  # the gear's place in the mesh: 0 for the driver
    parallel_meshes: int  # how many such meshes the gear has at once, as a sun has with its planets
    force_exponent: float = 1.0  # the stress grows as this power of the force

    def cycle_stresses(self, load_factor: float) -> Array:
        """The stress of each passage."""
        of_class = self.stress.reshape(-1, self.spectrum.class_counts[self.gear_index]).max(axis=0)
        return (
            of_class[self.spectrum.tooth_classes[self.gear_index]]
            * self.spectrum.force_fractions(load_factor) ** self.force_exponent
        )


@dataclass(frozen=True, eq=False)
class FatigueCheck(StrengthCheck):
    """The root, the flank or the body, under the load on one side of a gear's teeth."""

    side: int
    cycles: Sequence[LoadCycles]
    sn_curve: Callable[[float], SNCurve]  # by the load factor, since friction warms a plastic
    required_life: float | None  # in radians of the input

    @cached_property
    def safety_factor(self) -> float:
        curve = self.sn_curve(1.0)
        peak = self._peak_stress(1.0)
        if self.required_life is None:
            return curve.stress_at(curve.reference_cycles) / peak
        return bisect_largest(
            lambda margin: self.passes(1.0, margin), curve.stresses[-1] / peak, curve.stresses[0] / peak
        )

    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        if self.required_life is None:
            curve = self.sn_curve(load_factor)
            return margin * self._peak_stress(load_factor) <= curve.stress_at(curve.reference_cycles)
        return bool(self._damage_per_radian(load_factor, margin).max() * self.required_life <= 1)

    def passes_without_inertia(self, margin: float) -> bool:
        cycles = [mesh._replace(spectrum=mesh.spectrum.without_inertia()) for mesh in self.cycles]
        return replace(self, cycles=cycles).passes(1.0, margin)

    @property
    def life(self) -> tuple[float, bool]:
        """A part that does not fail is given the life at which its material's curve ends."""
        end_of_curve = MAX_LOAD_CYCLES / max(float(self._sum_per_tooth(lambda _: 1.0).max()), 1e-300)
        damage = float(self._damage_per_radian(1.0, 1.0).max())
        return (1 / damage, True) if damage * end_of_curve > 1 else (end_of_curve, False)

    @property
    def worst_tooth(self) -> int:
        """The number of the tooth with the most damage or, among equals, with the highest stress."""
        stress = np.max(
            [
                mesh.stress * mesh.spectrum.tooth_force_fractions(mesh.gear_index, len(mesh.stress))
                for mesh in self.cycles
            ],
            axis=0,
        )
        damage = self._damage_per_radian(1.0, margin=1.001 * self.safety_factor)
        return int(np.lexsort([-_normalize(stress, digits=9), -_normalize(damage, digits=6)])[0]) + 1

    def shortfall(self, required: float) -> float:
        return (required / self.safety_factor) ** (2 if self.failure_mode == "flank" else 1)

    def _peak_stress(self, load_factor: float) -> float:
        return max(1e-12, *(float(mesh.cycle_stresses(load_factor).max()) for mesh in self.cycles))

    def _damage_per_radian(self, load_factor: float, margin: float) -> Array:
        """Per tooth: the share of its life that one radian of the input uses up."""
        curve = self.sn_curve(load_factor)
        return self._sum_per_tooth(lambda mesh: 1 / curve.cycles_to_failure(margin * mesh.cycle_stresses(load_factor)))

    def _sum_per_tooth(self, per_passage: Callable[[LoadCycles], Array | float]) -> Array:
        """For each tooth, the sum of a value over its passages in one radian of the input."""
        count = self.gear.member.teeth
        total = 0.0 * self.cycles[0].stress
        for mesh in self.cycles:
            classes = mesh.spectrum.class_counts[mesh.gear_index]
            sums = np.bincount(
                mesh.spectrum.tooth_classes[mesh.gear_index],
                mesh.spectrum.cycles_per_radian * per_passage(mesh),
                classes,
            )
            total += np.resize(sums * mesh.parallel_meshes * classes / count, count)
        return total


def _normalize(values: Array, digits: int) -> Array:
    return np.round(values / max(float(values.max()), 1e-300), digits)
