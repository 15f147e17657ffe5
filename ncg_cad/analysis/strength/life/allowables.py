"""The strength checks of each gear, which compare the stresses from all its meshes with what the gear can bear.

A limit comes from the gear's material, unless the load gives an allowable stress, which is then used unchanged. A
material's limit is corrected for reversed bending, size, lubrication and temperature.
"""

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

# The fraction of its strength that is left to a tooth which is bent equally far both ways, as an idler's is.
_REVERSED_BENDING_FACTOR = 0.7
_VDI_SAFETY_FACTORS = {"root": 2.0, "body": 2.0, "flank": 1.4}  # S_Fmin and S_Hmin of VDI 2736-2
_FEM_AGREEMENT_RATIO = 1.1  # a root stress by finite elements of up to this times ISO's is no cause to doubt ISO's


@dataclass(frozen=True, eq=False)
class LoadedFlanks:
    """The flanks on one side of a gear's teeth, as one mesh loads them."""

    loaded_mesh: LoadedMesh
    stresses: MeshStresses  # with every pair of flanks at the highest load that it carries
    gear_index: int  # 0 if the gear is the mesh's driver, and 1 if it is the mate

    @property
    def parallel_meshes(self) -> int:
        """The number of such meshes that the gear has at once, as a sun has with its planets."""
        return self.loaded_mesh.parallel_meshes[self.gear_index]

    @property
    def side(self) -> int:
        """The loaded side of the gear's teeth: +1 for their first flank along the centrode, and -1 for the second."""
        return self.loaded_mesh.side * (1 - 2 * self.gear_index)

    @property
    def root_stress(self) -> Array:
        """The root stress by which each tooth is judged, in MPa with the load factors.

        It is ISO's, unless finite elements give a clearly higher stress for the worst tooth.
        """
        iso_stress = self.stresses.bending_stress[self.gear_index]
        if not self.stresses.root_stress:
            return iso_stress
        fem_stress = self.stresses.root_stress[self.gear_index] * self.loaded_mesh.load.combined_factor
        return fem_stress if fem_stress.max() > _FEM_AGREEMENT_RATIO * iso_stress.max() else iso_stress

    def friction_torque(self, load_factor: float) -> float:
        """Return the energy that friction takes on these flanks, in N·m per radian of the input.

        `load_factor` scales the load, but not the part of the tooth force that inertia causes.
        """
        spectrum = self.loaded_mesh.spectrum
        return float(
            self._friction_torques
            @ (spectrum.force_fractions(load_factor) / np.maximum(spectrum.force_fractions(), 1e-300))
        )

    @cached_property
    def _friction_torques(self) -> Array:
        """What each load cycle adds to `friction_torque` under the unscaled load, in all parallel meshes together."""
        return self.parallel_meshes * cycle_friction_torques(self.loaded_mesh)


@dataclass(frozen=True, eq=False)
class LoadedGear:
    """One gear with its material and the load from all its meshes, from which its strength checks are made."""

    gear: Component
    material: Material | None  # None if the design names none
    load: Load
    flanks: Sequence[LoadedFlanks]  # one entry for each loaded side of each of its meshes

    def temperature(self, location: str = "root", load_factor: float = 1.0) -> float:
        """Return the temperature of the "root" or the "flank" in °C, with the load scaled by `load_factor`.

        Only a plastic is taken to be warmed by friction, and only if the load has a speed.
        """
        is_warmed = self.material and self.material.max_temperature and self.load.speed
        heat_sources = [
            (flanks.loaded_mesh, flanks.gear_index, flanks.friction_torque(load_factor))
            for flanks in self.flanks
            if is_warmed
        ]
        return self.load.temperature + temperature_rise(heat_sources, location)

    def checks(self) -> Iterator[StrengthCheck]:
        """Yield a check of a plastic's temperature, and one for each loaded side and fatigue mode that has a limit."""
        required_life = self.load.hours and self.load.hours * 3600 * input_speed(self.load)  # in radians of the input
        if self.material and (max_temperature := self.material.max_temperature):
            yield HeatCheck(
                self.gear,
                _stage_indices(self.flanks),
                "heat",
                self.load.temperature,
                partial(self.temperature, "flank"),
                max_temperature,
            )
        for side in dict.fromkeys(flanks.side for flanks in self.flanks):
            flanks_on_side = [flanks for flanks in self.flanks if flanks.side == side]
            for failure_mode in self._fatigue_modes():
                cycles = [self._load_cycles(flanks, failure_mode) for flanks in flanks_on_side]
                sn_curve = partial(self._sn_curve, failure_mode)
                yield FatigueCheck(
                    self.gear, _stage_indices(flanks_on_side), failure_mode, side, cycles, sn_curve, required_life
                )

    def guideline_safety_factor(self, failure_mode: FailureMode) -> float:
        """Return the safety factor that VDI 2736 asks for, if the limit comes from that guideline, and otherwise 1."""
        uses_vdi_limit = (
            self.material and self.material.method == "VDI 2736" and not self.given_allowable_stress(failure_mode)
        )
        return _VDI_SAFETY_FACTORS.get(failure_mode, 1.0) if uses_vdi_limit else 1.0

    def given_allowable_stress(self, failure_mode: FailureMode) -> float | None:
        """Return the allowable stress in MPa that the load gives in place of the material's strength, or None."""
        return self.load.allowable_contact if failure_mode == "flank" else self.load.allowable_bending

    def _fatigue_modes(self) -> list[FailureMode]:
        """Return those of "root", "body" and "flank" for which a limit is known."""
        material = self.material
        load = self.load
        modes = list[FailureMode]()
        if material or load.allowable_bending:
            modes += ["root", "body"]
        # A plastic's limit for pitting holds only with oil. If it runs dry, it wears away before it pits.
        if load.allowable_contact or (
            material and material.flank_sn_curve and (load.viscosity or not material.max_temperature)
        ):
            modes.append("flank")
        return modes

    def _sn_curve(self, failure_mode: FailureMode, load_factor: float) -> SNCurve:
        """Return the S-N curve for a failure mode, at the temperature that the load times `load_factor` causes.

        An allowable stress from the load gives a level curve. A plastic whose roots are too hot has no strength.
        """
        if allowable := self.given_allowable_stress(failure_mode):
            return _constant_sn_curve(allowable)
        material = self.material
        assert material
        if material.max_temperature and self.temperature("root", load_factor) > material.max_temperature:
            return _constant_sn_curve(1e-9)
        if failure_mode == "flank":
            assert material.flank_sn_curve
            return material.flank_sn_curve(self.temperature("flank", load_factor))
        return material.root_sn_curve(self.temperature("root", load_factor))

    def _load_cycles(self, flanks: LoadedFlanks, failure_mode: FailureMode) -> LoadCycles:
        """Return the load cycles that one mesh puts on the root, the body or the flank.

        The stresses are divided by the factors on the material's strength, so that one S-N curve serves for all teeth.
        """
        stresses, gear_index, force_exponent = flanks.stresses, flanks.gear_index, 1.0
        if failure_mode == "flank":
            force_exponent = 1 / 3 if flanks.loaded_mesh.trace.has_point_contact else 1 / 2
            allowable_contact = self.load.allowable_contact
            stress = (
                stresses.contact_stress[gear_index]
                if allowable_contact
                else stresses.pitting_stress[gear_index] / self._lubricant_film_factor(flanks.loaded_mesh)
            )
        else:
            stress = flanks.root_stress if failure_mode == "root" else stresses.body_stress[gear_index]
            if self.material and not self.load.allowable_bending:
                # The strength falls in proportion to the stress with which the tooth is also bent the other way.
                reverse_stress = np.max(
                    [0 * stress, *(other.root_stress for other in self.flanks if other.side != flanks.side)], axis=0
                )
                reversal_factor = 1 - (1 - _REVERSED_BENDING_FACTOR) * np.minimum(
                    reverse_stress / np.maximum(flanks.root_stress, 1e-12), 1
                )
                stress = stress / reversal_factor / self.material.size_factor(self.gear.part.module)
        return LoadCycles(stress, flanks.loaded_mesh.spectrum, gear_index, flanks.parallel_meshes, force_exponent)

    def _lubricant_film_factor(self, loaded_mesh: LoadedMesh) -> float:
        """Return the product of ISO 6336-2's Z_L, Z_v and Z_R, or 1 if this gear's limits are not from that standard.

        The factors are those of the mesh's softer gear. If the load gives no viscosity, speed or roughness, that factor
        is 1, as it is for the standard's test gears.
        """
        load = self.load
        flank_curves = [
            material.flank_sn_curve(0)
            for material in loaded_mesh.materials
            if material and material.flank_sn_curve and material.method == "ISO 6336"
        ]
        if not self.material or self.material.method != "ISO 6336":
            return 1.0
        sigma_Hlim = float(np.clip(min(curve.stress_at(curve.reference_cycles) for curve in flank_curves), 850, 1200))
        factor = 1.0
        C_ZL = sigma_Hlim / 4375 + 0.6357
        if load.viscosity:  # Z_L
            factor *= C_ZL + 4 * (1 - C_ZL) / (1.2 + 134 / load.viscosity) ** 2
        if load.speed:  # Z_v, with C_Zv = C_ZL + 0.02
            factor *= C_ZL + 0.02 + 2 * (0.98 - C_ZL) / math.sqrt(0.8 + 32 / loaded_mesh.pitch_line_speed)
        if load.roughness:  # Z_R, where 1 / ρ_red is the median over all teeth of the curvature at the pitch point
            engagement = loaded_mesh.engagement
            contacts = [engagement.contact_at_parameter(k, 0 * engagement.start) for k in (0, 1)]
            curvature = float(np.median(principal_curvatures(*engagement.induced_curvature(contacts)[0])[0]))
            factor *= (3 / (load.roughness * (10 * max(curvature, 1e-6)) ** (1 / 3))) ** (0.32 - 0.0002 * sigma_Hlim)
        return factor


def _stage_indices(loaded_flanks: Sequence[LoadedFlanks]) -> frozenset[int]:
    """Return the indices, from 0, of the stages whose meshes load these flanks."""
    return frozenset(flanks.loaded_mesh.checked_mesh.stage for flanks in loaded_flanks)


def _constant_sn_curve(stress: float) -> SNCurve:
    """Return an S-N curve that allows the same `stress`, in MPa, for any number of load cycles."""
    return SNCurve((1, MAX_LOAD_CYCLES), (stress, stress), 1)
