"""What each gear can bear, from its material or the load's allowables, set against what its meshes do to it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ncg_cad.analysis.flanks.curvature import principal
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.parts.body.materials import MOST_CYCLES, Fatigue, Material

from .fatigue import Cause, FatigueCheck, LoadCycles
from .friction import lost_torque, warming
from .loading import LoadedMesh
from .stresses import Strength
from .torque import input_speed

_BOTH_WAYS = 0.7  # of the strength is left to a tooth that is bent as far the other way, as an idler's is
_ELEMENTS_AGREE = 1.1  # a finite-element stress within this of ISO's is no cause to doubt it


@dataclass(frozen=True, eq=False)
class Flanks:
    """One side of a gear's teeth in one mesh."""

    loading: LoadedMesh
    strength: Strength
    k: int  # the gear's place in the mesh

    @property
    def repeats(self) -> int:
        return self.loading.repeats[self.k]

    @property
    def side(self) -> int:
        return self.loading.side * (1 - 2 * self.k)

    @property
    def root(self) -> Array:
        bending = self.strength.bending_stress[self.k]
        if not self.strength.root_stress:
            return bending
        solved = self.strength.root_stress[self.k] * self.loading.load.combined_factor
        return solved if solved.max() > _ELEMENTS_AGREE * bending.max() else bending

    @cached_property
    def lost_torque(self) -> float:
        return self.repeats * lost_torque(self.loading)


@dataclass(frozen=True, eq=False)
class LoadedGear:
    gear: Component
    material: Material | None
    load: Load
    flanks: Sequence[Flanks]

    @property
    def is_idler(self) -> bool:
        """Whether its meshes push it both ways, so that its shaft takes no torque."""
        return len({own.side for own in self.flanks if not own.loading.is_reversed}) > 1

    def temperature(self, where: str = "root", load_factor: float = 1.0) -> float:
        return self.load.temperature + load_factor * self._warming[where]

    @cached_property
    def _warming(self) -> dict[str, float]:
        is_warmed = self.material and self.material.hottest and self.load.speed
        meshes = [(own.loading, own.k, own.lost_torque) for own in self.flanks] if is_warmed else []
        return {where: warming(meshes, where) for where in ("root", "flank")}

    def checks(self) -> Iterator[FatigueCheck]:
        """For each way of failing that has a limit."""
        radians = self.load.hours and self.load.hours * 3600 * input_speed(self.load)
        for side in dict.fromkeys(own.side for own in self.flanks):
            flanks = [own for own in self.flanks if own.side == side]
            stages = frozenset(own.loading.checked.stage for own in flanks)
            for cause in self._causes():
                cycles = [self._load_cycles(own, cause) for own in flanks]
                yield FatigueCheck(self.gear, side, stages, cause, cycles, partial(self._strength, cause), radians)

    def _causes(self) -> list[Cause]:
        material, load, causes = self.material, self.load, list[Cause]()
        if material or load.allowable_bending:
            causes += ["root", "body"]
        if material and self.gear.part.body.bore_shape != "round" and not self.is_idler:
            causes.append("key")
        # A plastic that runs dry wears away before it pits.
        if load.allowable_contact or (material and material.flank and (load.viscosity or not material.hottest)):
            causes.append("flank")
        return causes

    def _strength(self, cause: Cause, load_factor: float) -> Fatigue:
        given = {"flank": self.load.allowable_contact, "key": None}.get(cause, self.load.allowable_bending)
        if given:
            return _level(given)
        material = self.material
        assert material
        if material.hottest and self.temperature("root", load_factor) > material.hottest:
            return _level(1e-9)
        if cause == "flank":
            assert material.flank
            return material.flank(self.temperature("flank", load_factor))
        curve = material.root(self.temperature("root", load_factor))
        if cause == "key":  # which is crushed, and does not tire
            return _level(curve.stresses[0] if material.method == "rough" else curve.stress(curve.usual))
        return curve

    def _load_cycles(self, own: Flanks, cause: Cause) -> LoadCycles:
        strength, k, power = own.strength, own.k, 1.0
        if cause == "flank":
            power = 1 / 3 if own.loading.trace.has_point_contact else 1 / 2
            is_given = self.load.allowable_contact
            stress = strength.contact_stress[k] if is_given else strength.pitting_stress[k] / self._film(own.loading)
        elif cause == "key":
            stress = strength.key_pressure[k]
        else:
            stress = own.root if cause == "root" else strength.body_stress[k]
            if self.material and not self.load.allowable_bending:
                other = np.max([0 * stress, *(each.root for each in self.flanks if each.side != own.side)], axis=0)
                both_ways = 1 - (1 - _BOTH_WAYS) * np.minimum(other / np.maximum(own.root, 1e-12), 1)
                stress = stress / both_ways / self.material.size_factor(self.gear.part.module)
        return LoadCycles(stress, own.loading.passages, k, own.repeats, power)

    def _film(self, loading: LoadedMesh) -> float:
        """ISO 6336-2's ZL, Zv and ZR, for the softer gear. What is not given is as on the standard's test gears."""
        load = self.load
        limits = [own.flank(0) for own in loading.materials if own and own.flank and own.method == "ISO 6336"]
        if not self.material or self.material.method != "ISO 6336":
            return 1.0
        softer, factor = float(np.clip(min(own.stress(own.usual) for own in limits), 850, 1200)), 1.0
        of_oil = softer / 4375 + 0.6357
        if load.viscosity:
            factor *= of_oil + 4 * (1 - of_oil) / (1.2 + 134 / load.viscosity) ** 2
        if load.speed:
            factor *= of_oil + 0.02 + 2 * (0.98 - of_oil) / math.sqrt(0.8 + 32 / loading.rolling_speed)
        if load.roughness:
            both = loading.engagement
            touches = [both.at(k, 0 * both.start) for k in (0, 1)]
            curvature = float(np.median(principal(*both.induced_curvature(touches)[0])[0]))
            factor *= (3 / (load.roughness * (10 * max(curvature, 1e-6)) ** (1 / 3))) ** (0.32 - 0.0002 * softer)
        return factor


def _level(stress: float) -> Fatigue:
    return Fatigue((1, MOST_CYCLES), (stress, stress), 1)
