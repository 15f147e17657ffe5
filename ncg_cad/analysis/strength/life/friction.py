"""The power that sliding takes from a mesh, and how far that warms a plastic gear, by VDI 2736-2."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ncg_cad.analysis.strength.forces.loading import LoadedMesh, normal_force
from ncg_cad.analysis.strength.forces.torque import input_speed
from ncg_cad.base.numeric import Array
from ncg_cad.parts.body.materials import MATERIALS

from .checks import Check

_SOFT = 20_000  # MPa: a Young's modulus under this is that of a plastic, or of wood
_OILED, _DRY_ON_METAL = 0.05, 0.2
# VDI 2736's coefficients for dry running. A pair that it does not list gets the highest of them.
_DRY_PAIRS = {("pom", "pom"): 0.28, ("pa66", "pom"): 0.18, ("pa66", "pa66"): 0.40}
_WARMING = {"root": (895, 2148), "flank": (6300, 9000)}  # VDI 2736's kθ, on metal and on plastic
_MOMENTS = 48


def friction(loading: LoadedMesh) -> float:
    """The coefficient of friction between the flanks."""
    if loading.load.friction is not None:
        return loading.load.friction
    if loading.load.viscosity or not (soft_gears := _soft_gears(loading)):
        return _OILED
    if soft_gears == 1:
        return _DRY_ON_METAL
    materials = set(loading.materials)
    listed = (value for names, value in _DRY_PAIRS.items() if materials == {MATERIALS[name] for name in names})
    return next(listed, max(_DRY_PAIRS.values()))


def _soft_gears(loading: LoadedMesh) -> int:
    return sum(loading.load.material(k)[0] < _SOFT for k in (0, 1))


def lost_torques(loading: LoadedMesh) -> Array:
    """The mean power lost in each passage, in N·m per radian of the input. Flanks in contact share the force evenly."""
    both, mesh, passages = loading.engagement, loading.mesh, loading.passages
    s = both.start + (both.end - both.start) * (np.arange(_MOMENTS) + 0.5) / _MOMENTS
    touch = both.touch(0, s)
    sliding = np.abs(
        touch.offset * (mesh.driver.centrode.curvature(s) + mesh.mate.centrode.curvature(s))
    )  # per mm rolled
    force = normal_force(mesh, s, touch.facing, np.ones(1)) * loading.face / loading.carrying(s)
    per_torque = both.grouped(force * sliding * (both.end - both.start)).mean(axis=(1, 2))
    work = per_torque[passages.pair] * passages.mean_torque / np.cos(loading.base_helix_angle)
    return friction(loading) * work * passages.rate / 1000


def warming(meshes: Sequence[tuple[LoadedMesh, int, float]], where: str) -> float:
    """K by which a gear's "root" or "flank" is warmer than the open air, by VDI 2736.

    Each of its `meshes` comes with its place there, and the torque that is lost on this gear.
    """
    total = 0.0
    for loading, k, lost in meshes:
        part = loading.checked.parts[k]
        cooling = loading.face * part.layout.tooth_count * (loading.rolling_speed * part.module) ** 0.75
        total += lost * input_speed(loading.load) * _WARMING[where][_soft_gears(loading) > 1] / cooling
    return total


@dataclass(frozen=True, eq=False)
class HeatCheck(Check):
    """A plastic gear's flanks, which are its hottest part, against the temperature up to which it bears load."""

    ambient: float  # °C
    temperature: Callable[[float], float]  # °C, by the load factor
    hottest: float  # °C

    @property
    def safety_factor(self) -> float:
        """It sets no limit to the stresses of a gear that is cool enough, and one that is too hot bears none."""
        return math.inf if self.lasts() else 0.0

    def lasts(self, load_factor: float = 1.0, margin: float = 1.0) -> bool:
        return self.temperature(load_factor) <= self.hottest

    def shortfall(self, required: float) -> float:
        rise = self.temperature(1.0) - self.ambient
        return rise / (self.hottest - self.ambient) if self.hottest > self.ambient else math.inf
