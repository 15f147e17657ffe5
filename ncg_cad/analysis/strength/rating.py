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

from .fem.fineness import Elements
from .forces.applied import AppliedLoad
from .forces.loading import LoadedMesh, loaded_meshes, mesh_torques
from .forces.shafts import Reactions
from .life.allowables import Flanks, LoadedGear
from .life.checks import KINDS, Check, largest_load_factor
from .life.connections import Connection, connections_of, stress_of
from .life.friction import lost_torques
from .stresses import Strength, at_own_forces, strength_of, worse


@dataclass(frozen=True, eq=False)
class Rating:
    applied: AppliedLoad
    meshes: tuple[Strength, ...]
    sides: tuple[tuple[LoadedMesh, Strength], ...]  # each side of each mesh that carries
    connections: tuple[Connection, ...]
    elements: Elements | None
    at_tip: bool

    @property
    def machine(self) -> Machine:
        return self.applied.machine

    @property
    def load(self) -> Load:
        return self.applied.load

    @cached_property
    def reactions(self) -> Reactions:
        return Reactions(self.machine, self.load, self.applied.angles)

    def shown_reactions(self, per_turn: int) -> Reactions:
        """At about so many angles to a turn, among which are the peaks of the load, the torque and the forces."""
        applied, rated = self.applied, self.reactions
        curves = [applied.value(applied.angles), rated.input_torque, *rated.tooth_forces, *rated.shaft_forces.values()]
        return replace(rated, phi=np.radians(applied.shown_angles(per_turn, curves)))

    @cached_property
    def gears(self) -> list[LoadedGear]:
        """Copies of a gear are left out."""
        flanks: dict[Component, list[Flanks]] = {}
        for loading, strength in self.sides:
            for k, gear in enumerate(loading.checked.gears):
                flanks.setdefault(gear, []).append(Flanks(loading, strength, k))
        material_of = self.machine.options.material_of
        gears = (gear for gear in self.machine.components if gear in flanks)
        return [LoadedGear(gear, material_of(gear.part.body), self.load, flanks[gear]) for gear in gears]

    @cached_property
    def checks(self) -> list[Check]:
        """Of everything that carries the load and has a known limit, the weakest first."""
        checks = [check for gear in self.gears for check in gear.checks()]
        checks += [check for connection in self.connections for check in connection.checks]
        return sorted(checks, key=lambda check: round(check.safety_factor, 6))

    def checks_of(self, stage: int) -> list[Check]:
        return [check for check in self.checks if stage in check.stages]

    def weakest(self, stage: int) -> dict[str, Check]:
        """A stage's weakest check of each kind that sets a limit."""
        limiting = [check for check in self.checks_of(stage) if math.isfinite(check.safety_factor)]
        found = {KINDS[check.cause]: check for check in reversed(limiting)}
        return {kind: found[kind] for kind in KINDS.values() if kind in found}

    def safety(self, stage: int) -> dict[str, float]:
        return {kind: check.safety_factor for kind, check in self.weakest(stage).items()}

    def loaded_gear(self, check: Check) -> LoadedGear:
        return next(loaded for loaded in self.gears if loaded.gear is check.gear)

    def aim(self, check: Check) -> float:
        """The safety factor that advice aims for: the required one, or a guideline's if that is higher."""
        return max(self.load.safety, self.loaded_gear(check).guideline_factor(check.cause))

    @cached_property
    def largest_load_factor(self) -> float | None:
        """The factor on the load that leaves just the required safety factor. None if some teeth are not judged."""
        if len({check.gear for check in self.checks if check.cause == "root"}) < len(self.gears):
            return None
        return largest_load_factor(self.checks, self.load.safety)

    @cached_property
    def lost_torques(self) -> list[float]:
        """Per stage: the power that friction takes, in N·m per radian of the input."""
        found = [0.0] * len(self.machine.stages)
        for loading, _ in self.sides:
            found[loading.checked.stage] += float(lost_torques(loading).sum()) * max(
                map(self._copies.__getitem__, loading.checked.parts)
            )
        return found

    @cached_property
    def _copies(self) -> Counter[object]:
        return Counter(gear.part for gear in self.machine.components)


def missing_fem() -> str | None:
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


def rate(
    machine: Machine,
    load: Load,
    *,
    at_tip: bool = False,
    elements: Elements | None = None,
    angle: float | None = None,
    progress: ProgressCallback | None = None,
) -> Rating:
    """By the formulas and, if `elements` are given, by finite elements too."""
    applied = AppliedLoad(machine, load)
    meshes, found, every_side, done = loaded_meshes(applied), [], [], 0
    connections = connections_of(applied)
    jobs = sum(2 * len(loading.mesh.flank_pairs(loading.side)) for sides in meshes for loading in sides)

    def advance(*_: int) -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done, jobs)

    with closing(elements.mesher) if elements else nullcontext():
        for k, sides in enumerate(meshes):
            with errors_in_stage(sides[0].checked.stage + 1):
                rated = [(loading, strength_of(loading, at_tip, elements, advance)) for loading in sides]
                strength = reduce(worse, (at_own_forces(*own) for own in rated))
                driver, mate = (
                    np.full(gear.member.teeth, stress_of(connections, gear, "key")) for gear in sides[0].checked.gears
                )
                strength = replace(strength, key_pressure=(driver, mate))
                if elements and angle is not None:
                    from .fem.loaded import loaded_contact

                    (s,), torques = mesh_torques(machine, load, np.array([machine.chain.input_angle(angle)]))[k]
                    contact = loaded_contact(sides[0], angle, s, torques.total[0], elements)
                    strength = replace(strength, loaded_contact=contact)
            found.append(strength)
            every_side += rated
    return Rating(applied, tuple(found), tuple(every_side), connections, elements, at_tip)
