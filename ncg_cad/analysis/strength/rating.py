"""A whole train under its load."""

import math
from collections import Counter
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ncg_cad.base.errors import errors_in_stage
from ncg_cad.base.parallel import ProgressCallback
from ncg_cad.mechanism.description.load import Load
from ncg_cad.mechanism.machine.machine import Component, Machine

from .fem.options import FemOptions
from .forces.applied_load import AppliedLoad
from .forces.loaded_mesh import LoadedMesh, loaded_meshes, mesh_torques
from .forces.reactions import Reactions
from .life.allowables import LoadedFlanks, LoadedGear
from .life.checks import SAFETY_FACTOR_KEYS, StrengthCheck, find_max_load_factor
from .life.connections import ShaftConnection, connection_stress, shaft_connections
from .life.friction import cycle_friction_torques
from .stresses import MeshStresses, mesh_stresses, scale_to_tooth_forces, worst_of_both_flanks


@dataclass(frozen=True, eq=False)
class Rating:
    applied_load: AppliedLoad
    meshes: tuple[MeshStresses, ...]
    loaded_sides: tuple[tuple[LoadedMesh, MeshStresses], ...]  # each side of each mesh that carries
    connections: tuple[ShaftConnection, ...]
    fem_options: FemOptions | None
    load_at_tip: bool

    @property
    def machine(self) -> Machine:
        return self.applied_load.machine

    @property
    def load(self) -> Load:
        return self.applied_load.load

    @cached_property
    def reactions(self) -> Reactions:
        return Reactions(self.machine, self.load, self.applied_load.rating_angles)

    def display_reactions(self, per_turn: int) -> Reactions:
        """At about so many angles to a turn, among which are the peaks of the load, the torque and the forces."""
        applied, rated = self.applied_load, self.reactions
        curves = [
            applied.value(applied.rating_angles),
            rated.input_torque,
            *rated.tooth_forces,
            *rated.shaft_forces.values(),
        ]
        return replace(rated, phi=np.radians(applied.display_angles(per_turn, curves)))

    @cached_property
    def gears(self) -> list[LoadedGear]:
        """Copies of a gear are left out."""
        flanks: dict[Component, list[LoadedFlanks]] = {}
        for loading, strength in self.loaded_sides:
            for k, gear in enumerate(loading.checked_mesh.gears):
                flanks.setdefault(gear, []).append(LoadedFlanks(loading, strength, k))
        material_of = self.machine.options.material_of
        gears = (gear for gear in self.machine.components if gear in flanks)
        return [LoadedGear(gear, material_of(gear.part.body), self.load, flanks[gear]) for gear in gears]

    @cached_property
    def checks(self) -> list[StrengthCheck]:
        """Of everything that carries the load and has a known limit, the weakest first."""
        checks = [check for gear in self.gears for check in gear.checks()]
        checks += [check for connection in self.connections for check in connection.checks]
        return sorted(checks, key=lambda check: round(check.safety_factor, 6))

    def stage_checks(self, stage: int) -> list[StrengthCheck]:
        return [check for check in self.checks if stage in check.stages]

    def weakest_checks(self, stage: int) -> dict[str, StrengthCheck]:
        """A stage's weakest check of each kind that sets a limit."""
        limiting = [check for check in self.stage_checks(stage) if math.isfinite(check.safety_factor)]
        found = {SAFETY_FACTOR_KEYS[check.failure_mode]: check for check in reversed(limiting)}
        return {kind: found[kind] for kind in SAFETY_FACTOR_KEYS.values() if kind in found}

    def safety_factors(self, stage: int) -> dict[str, float]:
        return {kind: check.safety_factor for kind, check in self.weakest_checks(stage).items()}

    def loaded_gear(self, check: StrengthCheck) -> LoadedGear:
        return next(loaded for loaded in self.gears if loaded.gear is check.gear)

    def target_safety_factor(self, check: StrengthCheck) -> float:
        """The safety factor that advice aims for: the required one, or a guideline's if that is higher."""
        return max(self.load.safety, self.loaded_gear(check).guideline_safety_factor(check.failure_mode))

    @cached_property
    def max_load_factor(self) -> float | None:
        """The factor on the load that leaves just the required safety factor. None if some teeth are not judged."""
        if len({check.gear for check in self.checks if check.failure_mode == "root"}) < len(self.gears):
            return None
        return find_max_load_factor(self.checks, self.load.safety)

    @cached_property
    def friction_torques(self) -> list[float]:
        """Per stage: the power that friction takes, in N·m per radian of the input."""
        found = [0.0] * len(self.machine.stages)
        for loading, _ in self.loaded_sides:
            found[loading.checked_mesh.stage] += float(cycle_friction_torques(loading).sum()) * max(
                map(self._copy_counts.__getitem__, loading.checked_mesh.parts)
            )
        return found

    @cached_property
    def _copy_counts(self) -> Counter[object]:
        return Counter(gear.part for gear in self.machine.components)


def fem_unavailable_reason() -> str | None:
    """How to get the finite elements, if they cannot be loaded."""
    try:
        import gmsh  # noqa: F401
        import meshio  # noqa: F401
        import skfem  # noqa: F401
        import threadpoolctl  # noqa: F401
    except ImportError:
        return 'finite elements need the extra: run pip install ".[fem]" in a clone of ncg-cad'
    except OSError as error:
        return (
            f"finite elements need a system library for gmsh ({error}); "
            "on Debian, install libglu1-mesa libxft2 libxinerama1 libxcursor1"
        )
    return None


def rate_machine(
    machine: Machine,
    load: Load,
    *,
    load_at_tip: bool = False,
    fem_options: FemOptions | None = None,
    angle: float | None = None,
    progress: ProgressCallback | None = None,
) -> Rating:
    """By the formulas and, if `elements` are given, by finite elements too."""
    applied = AppliedLoad(machine, load)
    meshes = loaded_meshes(applied)
    found = []
    every_side = []
    done = 0
    connections = shaft_connections(applied)
    jobs = sum(2 * len(loading.mesh.flank_pairs(loading.side)) for sides in meshes for loading in sides)

    def advance(*_: int) -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done, jobs)

    with closing(fem_options.mesher) if fem_options else nullcontext():
        for k, sides in enumerate(meshes):
            with errors_in_stage(sides[0].checked_mesh.stage + 1):
                rated = [(loading, mesh_stresses(loading, load_at_tip, fem_options, advance)) for loading in sides]
                strength = reduce(worst_of_both_flanks, (scale_to_tooth_forces(*own) for own in rated))
                driver, mate = (
                    np.full(gear.member.teeth, connection_stress(connections, gear, "key"))
                    for gear in sides[0].checked_mesh.gears
                )
                strength = replace(strength, key_pressure=(driver, mate))
                if fem_options and angle is not None:
                    from .fem.loaded_contact import solve_loaded_contact

                    (s,), torques = mesh_torques(machine, load, np.array([machine.chain.input_angle(angle)]))[k]
                    contact = solve_loaded_contact(sides[0], angle, s, torques.total[0], fem_options)
                    strength = replace(strength, loaded_contact=contact)
            found.append(strength)
            every_side += rated
    return Rating(applied, tuple(found), tuple(every_side), connections, fem_options, load_at_tip)
