"""The strength rating of a whole train under its load: the stresses of every mesh, and the checks of every part."""

import math
import platform
import sys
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
    """The stresses and the strength checks of a machine under a load. A `stage_index` counts from 0."""

    applied_load: AppliedLoad
    meshes: tuple[MeshStresses, ...]  # for each mesh, with the worse flank of each tooth
    # Each side of each mesh that carries load, with the stresses of its pairs of flanks at their highest loads.
    loaded_sides: tuple[tuple[LoadedMesh, MeshStresses], ...]
    connections: tuple[ShaftConnection, ...]  # the gears whose keys and shafts are rated
    fem_options: FemOptions | None  # None if only the formulas were used
    load_at_tip: bool  # whether the teeth were loaded at their tips, and not at the outer point of single contact

    @property
    def machine(self) -> Machine:
        return self.applied_load.machine

    @property
    def load(self) -> Load:
        return self.applied_load.load

    @cached_property
    def reactions(self) -> Reactions:
        """The input torque and the forces on teeth and shafts, at all the input angles that are rated."""
        return Reactions(self.machine, self.load, self.applied_load.rating_angles)

    def display_reactions(self, per_turn: int) -> Reactions:
        """Return the reactions for a table or a plot, at about `per_turn` input angles to a turn.

        If the load varies, the angles include the peaks of the load, of the input torque and of the forces.
        """
        applied_load, reactions = self.applied_load, self.reactions
        curves = [
            applied_load.value(applied_load.rating_angles),
            reactions.input_torque,
            *reactions.tooth_forces,
            *reactions.shaft_forces.values(),
        ]
        return replace(reactions, phi=np.radians(applied_load.display_angles(per_turn, curves)))

    @cached_property
    def gears(self) -> list[LoadedGear]:
        """Each gear with the load from all its meshes. Copies of a gear, such as further planets, are left out."""
        flanks_by_gear: dict[Component, list[LoadedFlanks]] = {}
        for loaded_mesh, stresses in self.loaded_sides:
            for gear_index, gear in enumerate(loaded_mesh.checked_mesh.gears):
                flanks_by_gear.setdefault(gear, []).append(LoadedFlanks(loaded_mesh, stresses, gear_index))
        material_of = self.machine.options.material_of
        gears = (gear for gear in self.machine.components if gear in flanks_by_gear)
        return [LoadedGear(gear, material_of(gear.part.body), self.load, flanks_by_gear[gear]) for gear in gears]

    @cached_property
    def checks(self) -> list[StrengthCheck]:
        """The checks of everything that carries the load and has a known limit, with the lowest safety factor first."""
        checks = [check for gear in self.gears for check in gear.checks()]
        checks += [check for connection in self.connections for check in connection.checks]
        return sorted(checks, key=lambda check: round(check.safety_factor, 6))

    def stage_checks(self, stage_index: int) -> list[StrengthCheck]:
        """Return the checks that count in one stage's verdict, with the lowest safety factor first."""
        return [check for check in self.checks if stage_index in check.stages]

    def weakest_checks(self, stage_index: int) -> dict[str, StrengthCheck]:
        """Return a stage's weakest check of each kind: "bending", "contact", "key" and "shaft".

        A kind is left out if none of its checks has a finite safety factor.
        """
        limiting_checks = [check for check in self.stage_checks(stage_index) if math.isfinite(check.safety_factor)]
        # In reverse order, the weakest check of each kind is entered last, and so is the one that stays.
        weakest = {SAFETY_FACTOR_KEYS[check.failure_mode]: check for check in reversed(limiting_checks)}
        return {kind: weakest[kind] for kind in SAFETY_FACTOR_KEYS.values() if kind in weakest}

    def safety_factors(self, stage_index: int) -> dict[str, float]:
        """Return a stage's lowest safety factor of each kind that is rated: "bending", "contact", "key" and "shaft"."""
        return {kind: check.safety_factor for kind, check in self.weakest_checks(stage_index).items()}

    def loaded_gear(self, check: StrengthCheck) -> LoadedGear:
        """Return the gear that a check is about, with its material and its load."""
        return next(loaded_gear for loaded_gear in self.gears if loaded_gear.gear is check.gear)

    def target_safety_factor(self, check: StrengthCheck) -> float:
        """Return the safety factor that advice aims for: the required one, or VDI 2736's if that is higher."""
        return max(self.load.safety, self.loaded_gear(check).guideline_safety_factor(check.failure_mode))

    @cached_property
    def max_load_factor(self) -> float | None:
        """The largest factor on the load that leaves every part the required safety factor.

        It is 0 if no lighter load helps, and None if the roots of some gear have no known limit.
        """
        if len({check.gear for check in self.checks if check.failure_mode == "root"}) < len(self.gears):
            return None
        return find_max_load_factor(self.checks, self.load.safety)

    @cached_property
    def friction_torques(self) -> list[float]:
        """For each stage, the energy that friction takes in all copies of its meshes, in N·m per radian of input."""
        torques = [0.0] * len(self.machine.stages)
        for loaded_mesh, _ in self.loaded_sides:
            mesh_copies = max(self._copy_counts[part] for part in loaded_mesh.checked_mesh.parts)
            torques[loaded_mesh.checked_mesh.stage] += float(cycle_friction_torques(loaded_mesh).sum()) * mesh_copies
        return torques

    @cached_property
    def _copy_counts(self) -> Counter[object]:
        """How many copies of each part the machine has."""
        return Counter(gear.part for gear in self.machine.components)


def fem_unavailable_reason() -> str | None:
    """Return why the finite elements cannot be loaded and how to get them, or None if they can be loaded."""
    try:
        import gmsh  # noqa: F401
        import meshio  # noqa: F401
        import skfem  # noqa: F401
        import threadpoolctl  # noqa: F401
    except ImportError:
        if (sys.platform, platform.machine()) == ("linux", "aarch64"):
            return (
                "finite elements need the `fem` extra and gmsh, which pip does not have for Linux on ARM; "
                "install python-gmsh from conda-forge"
            )
        return 'finite elements need the optional `fem` extra; run pip install ".[fem]" in a clone of ncg-cad'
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
    """Rate a machine under a load by the formulas and, if `fem_options` are given, by finite elements too.

    load_at_tip: load each tooth at its tip, and not at its outer point of single contact.
    angle: an input angle in degrees at which finite elements also solve the contact under load.
    progress: is called with the number of teeth that finite elements have solved, and their total.
    """
    applied_load = AppliedLoad(machine, load)
    sides_by_mesh = loaded_meshes(applied_load)
    stresses_by_mesh = []
    loaded_sides = []
    solved_teeth = 0
    connections = shaft_connections(applied_load)
    total_teeth = sum(
        2 * len(loaded_mesh.mesh.flank_pairs(loaded_mesh.side)) for sides in sides_by_mesh for loaded_mesh in sides
    )

    def count_solved_tooth(*_: int) -> None:
        nonlocal solved_teeth
        solved_teeth += 1
        if progress:
            progress(solved_teeth, total_teeth)

    with closing(fem_options.mesher) if fem_options else nullcontext():
        for mesh_index, sides in enumerate(sides_by_mesh):
            with errors_in_stage(sides[0].checked_mesh.stage + 1):
                rated_sides = [
                    (loaded_mesh, mesh_stresses(loaded_mesh, load_at_tip, fem_options, count_solved_tooth))
                    for loaded_mesh in sides
                ]
                stresses = reduce(worst_of_both_flanks, (scale_to_tooth_forces(*side) for side in rated_sides))
                driver_key_pressure, mate_key_pressure = (
                    np.full(gear.member.teeth, connection_stress(connections, gear, "key"))
                    for gear in sides[0].checked_mesh.gears
                )
                stresses = replace(stresses, key_pressure=(driver_key_pressure, mate_key_pressure))
                if fem_options and angle is not None:
                    from .fem.loaded_contact import solve_loaded_contact

                    phi = np.array([machine.chain.input_angle(angle)])
                    (s,), torques = mesh_torques(machine, load, phi)[mesh_index]
                    contact = solve_loaded_contact(sides[0], angle, s, torques.total[0], fem_options)
                    stresses = replace(stresses, loaded_contact=contact)
            stresses_by_mesh.append(stresses)
            loaded_sides += rated_sides
    return Rating(applied_load, tuple(stresses_by_mesh), tuple(loaded_sides), connections, fem_options, load_at_tip)
