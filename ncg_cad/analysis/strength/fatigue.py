"""Stresses against strengths: the safety factor, the life by Miner's rule, and the largest load that lasts."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.parts.body.materials import MOST_CYCLES, Fatigue

from .passages import Passages

Cause = Literal["root", "body", "key", "flank"]
KINDS: dict[Cause, str] = {"root": "bending", "body": "bending", "key": "key", "flank": "contact"}


class LoadCycles(NamedTuple):
    """What one mesh does to one side of a gear's teeth."""

    stress: Array  # per tooth at its rated force, over any factors by which the strength falls short of its curve
    passages: Passages
    k: int  # the gear's place in the mesh
    repeats: int  # how many such meshes it has at once, as a sun has with its planets
    power: float = 1.0  # of the force, as which the stress grows


@dataclass(frozen=True, eq=False)
class FatigueCheck:
    """One way in which one side of a gear's teeth can fail. `load_factor` is always a factor on the load."""

    gear: Component
    side: int
    stages: frozenset[int]  # from 0
    cause: Cause
    cycles: Sequence[LoadCycles]
    strength: Callable[[float], Fatigue]  # by `load_factor`, since friction warms a plastic
    radians: float | None  # of the input in the life that is wanted

    def _stresses(self, cycles: LoadCycles, load_factor: float) -> Array:
        """Per passage."""
        of_class = cycles.stress.reshape(-1, cycles.passages.classes[cycles.k]).max(axis=0)
        return of_class[cycles.passages.teeth[cycles.k]] * cycles.passages.share(load_factor) ** cycles.power

    def _per_tooth(self, each: Callable[[LoadCycles], Array | float]) -> Array:
        """The sum, over a radian of the input, of a value for each passage."""
        count, total = self.gear.member.teeth, 0.0 * self.cycles[0].stress
        for own in self.cycles:
            classes = own.passages.classes[own.k]
            sums = np.bincount(own.passages.teeth[own.k], own.passages.rate * each(own), classes)
            total += np.resize(sums * own.repeats * classes / count, count)
        return total

    def damage(self, load_factor: float = 1.0, margin: float = 1.0) -> Array:
        """Per tooth: the share of its life that a radian of the input uses up, at `margin` times the stresses."""
        curve = self.strength(load_factor)
        return self._per_tooth(lambda own: 1 / curve.life(margin * self._stresses(own, load_factor)))

    def peak(self, load_factor: float = 1.0) -> float:
        return max(1e-12, *(float(self._stresses(own, load_factor).max()) for own in self.cycles))

    def lasts(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        if self.radians is None:
            curve = self.strength(load_factor)
            return margin * self.peak(load_factor) <= curve.stress(curve.usual)
        return bool(self.damage(load_factor, margin).max() * self.radians <= 1)

    @property
    def safety_factor(self) -> float:
        """By which all stresses may rise."""
        curve, peak = self.strength(1.0), self.peak()
        if self.radians is None:
            return curve.stress(curve.usual) / peak
        return largest(lambda margin: self.lasts(1.0, margin), curve.stresses[-1] / peak, curve.stresses[0] / peak)

    @property
    def life(self) -> tuple[float, bool]:
        """In radians of the input; and whether it fails then, or only comes to the end of what its curve knows."""
        known, damage = MOST_CYCLES / max(float(self._per_tooth(lambda _: 1.0).max()), 1e-300), self.damage().max()
        return (1 / float(damage), True) if damage * known > 1 else (known, False)

    @property
    def worst_tooth(self) -> int:
        stress = np.max([own.stress * own.passages.tooth_shares(own.k, len(own.stress)) for own in self.cycles], axis=0)
        damage = self.damage(margin=1.001 * self.safety_factor)
        return int(np.lexsort([-np.round(stress / stress.max(initial=1e-300), 9), -_rounded(damage)])[0]) + 1


def _rounded(values: Array) -> Array:
    return np.round(values / max(float(values.max()), 1e-300), 6)


def largest(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The largest value between two for which something holds, to a part in 100,000. It is taken to hold at `low`."""
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def largest_load(checks: Sequence[FatigueCheck]) -> float:
    """The factor on the load at which all still last; 0 if no lighter load helps, since inertia is too much.

    A flank that only inertia loads is eased by more load, so the search starts from the present one.
    """
    low, load_factor = (1.0, 1e9) if all(check.lasts() for check in checks) else (1e-9, 1.0)
    for check in sorted(checks, key=lambda own: own.peak() / own.strength(1.0).stresses[-1], reverse=True):
        if not check.lasts(load_factor):
            load_factor = largest(check.lasts, low, load_factor)
    return load_factor if all(check.lasts(load_factor) for check in checks) else 0.0
