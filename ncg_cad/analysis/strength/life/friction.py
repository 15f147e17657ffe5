"""The power that sliding takes from a mesh, and how far that warms a plastic gear, by VDI 2736-2."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh, normal_force
from ncg_cad.analysis.strength.forces.torque import input_speed
from ncg_cad.base.numeric import Array
from ncg_cad.parts.body.materials import MATERIALS

from .checks import StrengthCheck

_SOFT_MODULUS_LIMIT = 20_000  # MPa: a Young's modulus under this is that of a plastic, or of wood
_OILED_FRICTION, _DRY_ON_METAL_FRICTION = 0.05, 0.2
# VDI 2736's coefficients for dry running. A pair that it does not list gets the highest of them.
_DRY_PAIR_FRICTION = {("pom", "pom"): 0.28, ("pa66", "pom"): 0.18, ("pa66", "pa66"): 0.40}
_HEAT_TRANSFER_COEFFICIENTS = {"root": (895, 2148), "flank": (6300, 9000)}  # VDI 2736's kθ, on metal and on plastic
_PATH_SAMPLES = 48


def friction_coefficient(loading: LoadedMesh) -> float:
    """The coefficient of friction between the flanks."""
    if loading.load.friction is not None:
        return loading.load.friction
    if loading.load.viscosity or not (soft_gears := _count_soft_gears(loading)):
        return _OILED_FRICTION
    if soft_gears == 1:
        return _DRY_ON_METAL_FRICTION
    materials = set(loading.materials)
    listed = (value for names, value in _DRY_PAIR_FRICTION.items() if materials == {MATERIALS[name] for name in names})
    return next(listed, max(_DRY_PAIR_FRICTION.values()))


def _count_soft_gears(loading: LoadedMesh) -> int:
    return sum(loading.load.material(k)[0] < _SOFT_MODULUS_LIMIT for k in (0, 1))


def cycle_friction_torques(loading: LoadedMesh) -> Array:
    """The mean power lost in each passage, in N·m per radian of the input. Flanks in contact share the force evenly."""
    both = loading.engagement
    mesh = loading.mesh
    passages = loading.spectrum
    s = both.start + (both.end - both.start) * (np.arange(_PATH_SAMPLES) + 0.5) / _PATH_SAMPLES
    touch = both.contact_at(0, s)
    sliding = np.abs(
        touch.offset * (mesh.driver.centrode.curvature(s) + mesh.mate.centrode.curvature(s))
    )  # per mm rolled
    force = (
        normal_force(mesh, s, touch.local_normal, np.ones(1)) * loading.effective_width / loading.width_in_contact(s)
    )
    per_torque = both.group_by_pair(force * sliding * (both.end - both.start)).mean(axis=(1, 2))
    work = per_torque[passages.pair_index] * passages.mean_torque / np.cos(loading.base_helix_angle)
    return friction_coefficient(loading) * work * passages.cycles_per_radian / 1000


def temperature_rise(meshes: Sequence[tuple[LoadedMesh, int, float]], where: str) -> float:
    """K by which a gear's "root" or "flank" is warmer than the open air, by VDI 2736.

    Each of its `meshes` comes with its place there, and the torque that is lost on this gear.
    """
    total = 0.0
    for loading, k, lost in meshes:
        part = loading.checked_mesh.parts[k]
        cooling = loading.effective_width * part.layout.tooth_count * (loading.pitch_line_speed * part.module) ** 0.75
        total += (
            lost
            * input_speed(loading.load)
            * _HEAT_TRANSFER_COEFFICIENTS[where][_count_soft_gears(loading) > 1]
            / cooling
        )
    return total


@dataclass(frozen=True, eq=False)
class HeatCheck(StrengthCheck):
    """A plastic gear's flanks, which are its hottest part, against the temperature up to which it bears load."""

    ambient: float  # °C
    temperature: Callable[[float], float]  # °C, by the load factor
    max_temperature: float  # °C

    @property
    def safety_factor(self) -> float:
        """It sets no limit to the stresses of a gear that is cool enough, and one that is too hot bears none."""
        return math.inf if self.passes() else 0.0

    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        return self.temperature(load_factor) <= self.max_temperature

    def shortfall(self, required: float) -> float:
        rise = self.temperature(1.0) - self.ambient
        return rise / (self.max_temperature - self.ambient) if self.max_temperature > self.ambient else math.inf
