"""What each gear can bear, from its material or the load's allowables, set against what its meshes do to it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ncg_cad.analysis.flanks.curvature import principal_curvatures
from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh
from ncg_cad.analysis.strength.forces.torque import input_speed
from ncg_cad.analysis.strength.stresses import MeshStresses
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Component
from ncg_cad.parts.body.materials import MAX_LOAD_CYCLES, Material, SNCurve

from .checks import FailureMode, StrengthCheck
from .fatigue import FatigueCheck, LoadCycles
from .friction import HeatCheck, cycle_friction_torques, temperature_rise

_REVERSED_BENDING_FACTOR = 0.7  # of the strength is left to a tooth that is bent as far the other way, as an idler's is
_VDI_SAFETY_FACTORS = {"root": 2.0, "body": 2.0, "flank": 1.4}  # SFmin and SHmin of VDI 2736-2
_FEM_AGREEMENT_RATIO = 1.1  # a finite-element stress within this of ISO's is no cause to doubt it


@dataclass(frozen=True, eq=False)
class LoadedFlanks:
    """One side of a gear's teeth in one mesh."""

    loaded_mesh: LoadedMesh
    stresses: MeshStresses
    gear_index: int  # the gear's place in the mesh

    @property
    def parallel_meshes(self) -> int:
        return self.loaded_mesh.parallel_meshes[self.gear_index]

    @property
    def side(self) -> int:
        return self.loaded_mesh.side * (1 - 2 * self.gear_index)

    @property
    def root_stress(self) -> Array:
        bending = self.stresses.bending_stress[self.gear_index]
        if not self.stresses.root_stress:
            return bending
        solved = self.stresses.root_stress[self.gear_index] * self.loaded_mesh.load.combined_factor
        return solved if solved.max() > _FEM_AGREEMENT_RATIO * bending.max() else bending

    def friction_torque(self, load_factor: float) -> float:
        """The power lost on this gear in N·m per radian of the input. That which inertia causes does not scale."""
        passages = self.loaded_mesh.spectrum
        return float(
            self._friction_torques
            @ (passages.force_fractions(load_factor) / np.maximum(passages.force_fractions(), 1e-300))
        )

    @cached_property
    def _friction_torques(self) -> Array:
        return self.parallel_meshes * cycle_friction_torques(self.loaded_mesh)


@dataclass(frozen=True, eq=False)
class LoadedGear:
    gear: Component
    material: Material | None
    load: Load
    flanks: Sequence[LoadedFlanks]

    def temperature(self, where: str = "root", load_factor: float = 1.0) -> float:
        """Of the "root" or the "flank", in °C. Only a plastic is taken to be warmed by its own friction."""
        is_warmed = self.material and self.material.max_temperature and self.load.speed
        meshes = [
            (flanks.loaded_mesh, flanks.gear_index, flanks.friction_torque(load_factor))
            for flanks in self.flanks
            if is_warmed
        ]
        return self.load.temperature + temperature_rise(meshes, where)

    def checks(self) -> Iterator[StrengthCheck]:
        """One for each way of failing that has a limit."""
        required_life = self.load.hours and self.load.hours * 3600 * input_speed(self.load)
        if self.material and (hottest := self.material.max_temperature):
            yield HeatCheck(
                self.gear,
                _stage_indices(self.flanks),
                "heat",
                self.load.temperature,
                partial(self.temperature, "flank"),
                hottest,
            )
        for side in dict.fromkeys(flanks.side for flanks in self.flanks):
            on_side = [flanks for flanks in self.flanks if flanks.side == side]
            for cause in self._fatigue_modes():
                cycles = [self._load_cycles(flanks, cause) for flanks in on_side]
                strength = partial(self._sn_curve, cause)
                yield FatigueCheck(self.gear, _stage_indices(on_side), cause, side, cycles, strength, required_life)

    def guideline_safety_factor(self, cause: FailureMode) -> float:
        """The least safety factor that VDI 2736 asks for, if the limit comes from that guideline. Otherwise 1."""
        is_of_guideline = (
            self.material and self.material.method == "VDI 2736" and not self.given_allowable_stress(cause)
        )
        return _VDI_SAFETY_FACTORS.get(cause, 1.0) if is_of_guideline else 1.0

    def given_allowable_stress(self, cause: FailureMode) -> float | None:
        """The stress that the load gives in place of the material's strength."""
        return self.load.allowable_contact if cause == "flank" else self.load.allowable_bending

    def _fatigue_modes(self) -> list[FailureMode]:
        material = self.material
        load = self.load
        causes = list[FailureMode]()
        if material or load.allowable_bending:
            causes += ["root", "body"]
        # A plastic that runs dry wears away before it pits.
        if load.allowable_contact or (
            material and material.flank_sn_curve and (load.viscosity or not material.max_temperature)
        ):
            causes.append("flank")
        return causes

    def _sn_curve(self, cause: FailureMode, load_factor: float) -> SNCurve:
        if allowable := self.given_allowable_stress(cause):
            return _constant_sn_curve(allowable)
        material = self.material
        assert material
        if material.max_temperature and self.temperature("root", load_factor) > material.max_temperature:
            return _constant_sn_curve(1e-9)
        if cause == "flank":
            assert material.flank_sn_curve
            return material.flank_sn_curve(self.temperature("flank", load_factor))
        return material.root_sn_curve(self.temperature("root", load_factor))

    def _load_cycles(self, own: LoadedFlanks, cause: FailureMode) -> LoadCycles:
        strength, k, power = own.stresses, own.gear_index, 1.0
        if cause == "flank":
            power = 1 / 3 if own.loaded_mesh.trace.has_point_contact else 1 / 2
            is_given = self.load.allowable_contact
            stress = (
                strength.contact_stress[k]
                if is_given
                else strength.pitting_stress[k] / self._lubricant_film_factor(own.loaded_mesh)
            )
        else:
            stress = own.root_stress if cause == "root" else strength.body_stress[k]
            if self.material and not self.load.allowable_bending:
                other = np.max(
                    [0 * stress, *(each.root_stress for each in self.flanks if each.side != own.side)], axis=0
                )
                both_ways = 1 - (1 - _REVERSED_BENDING_FACTOR) * np.minimum(
                    other / np.maximum(own.root_stress, 1e-12), 1
                )
                stress = stress / both_ways / self.material.size_factor(self.gear.part.module)
        return LoadCycles(stress, own.loaded_mesh.spectrum, k, own.parallel_meshes, power)

    def _lubricant_film_factor(self, loading: LoadedMesh) -> float:
        """ISO 6336-2's ZL, Zv and ZR, for the softer gear. What is not given is as on the standard's test gears."""
        load = self.load
        limits = [
            own.flank_sn_curve(0)
            for own in loading.materials
            if own and own.flank_sn_curve and own.method == "ISO 6336"
        ]
        if not self.material or self.material.method != "ISO 6336":
            return 1.0
        softer = float(np.clip(min(own.stress_at(own.reference_cycles) for own in limits), 850, 1200))
        factor = 1.0
        of_oil = softer / 4375 + 0.6357
        if load.viscosity:
            factor *= of_oil + 4 * (1 - of_oil) / (1.2 + 134 / load.viscosity) ** 2
        if load.speed:
            factor *= of_oil + 0.02 + 2 * (0.98 - of_oil) / math.sqrt(0.8 + 32 / loading.pitch_line_speed)
        if load.roughness:
            both = loading.engagement
            touches = [both.contact_at_parameter(k, 0 * both.start) for k in (0, 1)]
            curvature = float(np.median(principal_curvatures(*both.induced_curvature(touches)[0])[0]))
            factor *= (3 / (load.roughness * (10 * max(curvature, 1e-6)) ** (1 / 3))) ** (0.32 - 0.0002 * softer)
        return factor


def _stage_indices(meshes: Sequence[LoadedFlanks]) -> frozenset[int]:
    return frozenset(flanks.loaded_mesh.checked_mesh.stage for flanks in meshes)


def _constant_sn_curve(stress: float) -> SNCurve:
    return SNCurve((1, MAX_LOAD_CYCLES), (stress, stress), 1)
