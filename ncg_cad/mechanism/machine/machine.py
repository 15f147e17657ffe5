"""Finished parts in their places, the meshes between them as they were measured, and what was found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeVar

from ncg_cad.base.advice import Advice
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.solved.chain import KinematicChain
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import GearPlacement
from ncg_cad.mechanism.solved.stage import SolvedStage
from ncg_cad.parts.body.mass import MassProperties
from ncg_cad.teeth.check.mesh import MeshCheck, combine_checks
from ncg_cad.teeth.mesh import Mesh

from .arm_tip import ArmTip
from .part import Part
from .pieces import PlacedPiece
from .plates import PlacedPlate, carrier_plates
from .task_result import TaskResult

T = TypeVar("T")


def display_pieces(mechanism: Mechanism) -> list[PlacedPiece]:
    """All that pictures show beside the gears: the plates, and the tool that the output moves."""
    outcome = TaskResult.from_mechanism(mechanism)
    return [own.display_piece for own in carrier_plates(mechanism)] + (outcome.pieces if outcome else [])


@dataclass(frozen=True, eq=False)
class Component(GearPlacement):
    """A part in its place."""

    part: Part
    number: int  # N of gearN
    color_index: int  # its index in the palette, which copies of one part share

    def mass_properties(self, density: float) -> MassProperties:
        return self.part.mass_properties(density)


@dataclass(frozen=True, eq=False)
class CheckedMesh:
    mesh: Mesh
    check: MeshCheck
    stage: int  # from 0
    gears: tuple[Component, Component]  # the driver and the mate
    is_first: bool = True  # of its stage

    @property
    def parts(self) -> tuple[Part, Part]:
        return self.gears[0].part, self.gears[1].part

    @property
    def label(self) -> str:
        """The mesh's name in the names of files."""
        return f"stage{self.stage + 1}" + ("" if self.is_first else f"-{self.mesh.mate.name}")


@dataclass(frozen=True, eq=False)
class CheckedStage:
    solved: SolvedStage
    gears: tuple[Component, Component]  # the driver and the mate
    meshes: tuple[CheckedMesh, ...]

    @property
    def check(self) -> MeshCheck:
        return combine_checks([mesh.check for mesh in self.meshes])


@dataclass(frozen=True, eq=False)
class Machine:
    """No two of its parts collide, anywhere in the cycle."""

    mechanism: Mechanism
    components: Sequence[Component]
    stages: Sequence[CheckedStage]
    findings: tuple[Finding, ...] = ()  # the gravest first
    advice: tuple[Advice, ...] = ()  # against a loss of contact

    @property
    def options(self) -> TrainOptions:
        return self.mechanism.options

    @property
    def chain(self) -> KinematicChain:
        return self.mechanism.chain

    @cached_property
    def task_result(self) -> TaskResult | None:
        """How it does its task, if it has one."""
        return TaskResult.from_mechanism(self.mechanism)

    @cached_property
    def plates(self) -> list[PlacedPlate]:
        """The parts that have no teeth."""
        return carrier_plates(self.mechanism)

    @property
    def parts(self) -> list[Component | PlacedPlate]:
        return [*self.components, *self.plates]

    def mass_of(self, own: Component | PlacedPlate) -> MassProperties:
        return own.mass_properties(self.options.density_of(own.part.body if isinstance(own, Component) else None))

    @property
    def display_pieces(self) -> list[PlacedPiece]:
        return display_pieces(self.mechanism)

    @property
    def arm_tip(self) -> ArmTip | None:
        return ArmTip.from_mechanism(self.mechanism)

    @property
    def meshes(self) -> list[CheckedMesh]:
        return [mesh for stage in self.stages for mesh in stage.meshes]

    @property
    def output_names(self) -> list[str]:
        """The name of what each stage drives."""
        return [
            stage.gears[1].name if stage.solved.mate.slides else f"shaft{k + 2}" for k, stage in enumerate(self.stages)
        ]

    def group_by_stage(self, values: Sequence[T]) -> list[list[T]]:
        """From a value for each of `meshes` to a list for each stage."""
        each = iter(values)
        return [list(islice(each, len(stage.meshes))) for stage in self.stages]

    def map_parts(self, make: Callable[[Part], T]) -> dict[str, T]:
        """By the name of each gear. Copies of one part share what is made."""
        made = {part: make(part) for part in dict.fromkeys(gear.part for gear in self.components)}
        return {gear.name: made[gear.part] for gear in self.components}
