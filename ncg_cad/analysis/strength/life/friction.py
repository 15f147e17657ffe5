"""The power that sliding friction takes from a mesh, and how far that warms a plastic gear, by VDI 2736-2.

The loss is the integral of the friction force over the distance that the real flanks slide. VDI's formula for gears in
open air turns it into a rise in temperature.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ncg_cad.analysis.strength.forces.loaded_mesh import LoadedMesh, normal_force
from ncg_cad.analysis.strength.forces.torque import input_speed
from ncg_cad.base.numeric import Array
from ncg_cad.parts.body.materials import MATERIALS

from .checks import StrengthCheck

_SOFT_MODULUS_LIMIT = 20_000  # MPa; a Young's modulus under this is that of a plastic, or of wood
# The coefficients of friction of oiled flanks, which two metal gears are taken to be, and of dry plastic on metal.
_OILED_FRICTION, _DRY_ON_METAL_FRICTION = 0.05, 0.2
# VDI 2736's coefficients for two plastics that run dry. A pair that it does not list gets the highest of them.
_DRY_PAIR_FRICTION = {("pom", "pom"): 0.28, ("pa66", "pom"): 0.18, ("pa66", "pa66"): 0.40}
# VDI 2736's k_θ, for a plastic gear that runs on metal and for one that runs on plastic.
_HEAT_TRANSFER_COEFFICIENTS = {"root": (895, 2148), "flank": (6300, 9000)}
_PATH_SAMPLES = 48  # the steps of the midpoint rule along each path of contact


def friction_coefficient(loaded_mesh: LoadedMesh) -> float:
    """Return the coefficient of friction between the flanks: the load's, or else a usual one for the two materials."""
    if loaded_mesh.load.friction is not None:
        return loaded_mesh.load.friction
    if loaded_mesh.load.viscosity or not (soft_gear_count := _count_soft_gears(loaded_mesh)):
        return _OILED_FRICTION
    if soft_gear_count == 1:
        return _DRY_ON_METAL_FRICTION
    materials = set(loaded_mesh.materials)
    matches = (mu for names, mu in _DRY_PAIR_FRICTION.items() if materials == {MATERIALS[name] for name in names})
    return next(matches, max(_DRY_PAIR_FRICTION.values()))


def _count_soft_gears(loaded_mesh: LoadedMesh) -> int:
    """Return how many of the mesh's two gears are of plastic or wood, as judged by their Young's modulus."""
    return sum(loaded_mesh.load.material(k)[0] < _SOFT_MODULUS_LIMIT for k in (0, 1))


def cycle_friction_torques(loaded_mesh: LoadedMesh) -> Array:
    """Return the energy that friction takes in each load cycle of the spectrum, in N·m per radian of the input.

    Their sum is the mean torque that this mesh's friction adds at the input. All flanks that are in contact are taken
    to share the force evenly.
    """
    engagement = loaded_mesh.engagement
    mesh = loaded_mesh.mesh
    spectrum = loaded_mesh.spectrum
    s = engagement.start + (engagement.end - engagement.start) * (np.arange(_PATH_SAMPLES) + 0.5) / _PATH_SAMPLES
    contact = engagement.contact_at(0, s)
    # The gears turn about the pitch point relative to each other, by the sum of their curvatures for each mm rolled.
    sliding_per_mm = np.abs(contact.offset * (mesh.driver.centrode.curvature(s) + mesh.mate.centrode.curvature(s)))
    force_per_torque = (
        normal_force(mesh, s, contact.local_normal, np.ones(1))
        * loaded_mesh.effective_width
        / loaded_mesh.width_in_contact(s)
    )
    # Integrate the normal force times the sliding along each pair's path of contact, and average it across the face.
    work_per_torque = engagement.group_by_pair(
        force_per_torque * sliding_per_mm * (engagement.end - engagement.start)
    ).mean(axis=(1, 2))
    work = work_per_torque[spectrum.pair_index] * spectrum.mean_torque / np.cos(loaded_mesh.base_helix_angle)  # N·mm
    return friction_coefficient(loaded_mesh) * work * spectrum.cycles_per_radian / 1000


def temperature_rise(heat_sources: Sequence[tuple[LoadedMesh, int, float]], location: str) -> float:
    """Return how many kelvins a gear's "root" or "flank" is warmer than the open air round it, by VDI 2736.

    Each heat source is a mesh of the gear, the gear's index in that mesh (0 for the driver), and the energy that
    friction takes there, in N·m per radian of the input. Each adds (lost power)·k_θ / (b·z·(v·m)^0.75).
    """
    rise = 0.0
    for loaded_mesh, gear_index, friction_torque in heat_sources:
        part = loaded_mesh.checked_mesh.parts[gear_index]
        cooling = (
            loaded_mesh.effective_width * part.layout.tooth_count * (loaded_mesh.pitch_line_speed * part.module) ** 0.75
        )
        rise += (
            friction_torque
            * input_speed(loaded_mesh.load)
            * _HEAT_TRANSFER_COEFFICIENTS[location][_count_soft_gears(loaded_mesh) > 1]
            / cooling
        )
    return rise


@dataclass(frozen=True, eq=False)
class HeatCheck(StrengthCheck):
    """A check that a plastic gear's flanks, which are its hottest part, stay cool enough to bear load."""

    ambient: float  # the temperature of the air, in °C
    temperature: Callable[[float], float]  # the temperature of the flanks in °C, as a function of the load factor
    max_temperature: float  # the highest at which the material bears load, in °C

    @property
    def safety_factor(self) -> float:
        """Infinity for a gear that is cool enough, since heat then limits no stress, and 0 for one that is too hot."""
        return math.inf if self.passes() else 0.0

    def passes(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        """Return whether the flanks stay cool enough with the load scaled by `load_factor`. `margin` has no effect."""
        return self.temperature(load_factor) <= self.max_temperature

    def shortfall(self, required_safety_factor: float) -> float:
        """Return the rise in temperature over the rise that is allowed, or infinity if the air is already too hot."""
        rise = self.temperature(1.0) - self.ambient
        return rise / (self.max_temperature - self.ambient) if self.max_temperature > self.ambient else math.inf
