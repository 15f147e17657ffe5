"""The machine: finished parts in their places, the measured meshes between them, and the findings about them."""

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
    """Return what pictures show besides the gears: the carriers' parts, and the tool that the output moves."""
    task_result = TaskResult.from_mechanism(mechanism)
    return [plate.display_piece for plate in carrier_plates(mechanism)] + (task_result.pieces if task_result else [])


@dataclass(frozen=True, eq=False)
class Component(GearPlacement):
    """A finished gear at its place in the train. Several components may share one part, as planets do."""

    part: Part
    number: int  # the N of its name, gearN
    color_index: int  # its index in the palette, which is the same for all copies of one part

    def mass_properties(self, density: float) -> MassProperties:
        """Return the gear's mass properties in the part's frame, for a density in kg/m³."""
        return self.part.mass_properties(density)


@dataclass(frozen=True, eq=False)
class CheckedMesh:
    """A mesh of the machine, with its two gears and what the mesh check measured."""

    mesh: Mesh
    check: MeshCheck
    stage: int  # the index of its stage, from 0
    gears: tuple[Component, Component]  # the mesh's driver and mate
    is_first: bool = True  # whether it is the first mesh of its stage, which is that of the stage's driver

    @property
    def parts(self) -> tuple[Part, Part]:
        """The driver's part and the mate's."""
        return self.gears[0].part, self.gears[1].part

    @property
    def label(self) -> str:
        """The mesh's name in file names, such as "stage1". A stage's further meshes add the name of their mate."""
        return f"stage{self.stage + 1}" + ("" if self.is_first else f"-{self.mesh.mate.name}")


@dataclass(frozen=True, eq=False)
class CheckedStage:
    """A stage of the machine, with its finished gears and its checked meshes."""

    solved: SolvedStage
    gears: tuple[Component, Component]  # the stage's driver and mate
    meshes: tuple[CheckedMesh, ...]

    @property
    def check(self) -> MeshCheck:
        """One check with the worst values from all the meshes of the stage."""
        return combine_checks([mesh.check for mesh in self.meshes])


@dataclass(frozen=True, eq=False)
class Machine:
    """A finished train. Once `TrainJob` has handed it out, no two of its parts collide anywhere in the cycle."""

    mechanism: Mechanism
    components: Sequence[Component]  # all gears, in the order of their numbers
    stages: Sequence[CheckedStage]
    findings: tuple[Finding, ...] = ()  # with the grave ones first
    advice: tuple[Advice, ...] = ()  # changes that cure a loss of contact, or a contact ratio below 1

    @property
    def options(self) -> TrainOptions:
        return self.mechanism.options

    @property
    def chain(self) -> KinematicChain:
        return self.mechanism.chain

    @cached_property
    def task_result(self) -> TaskResult | None:
        """How well the machine does its task, or None if it has no task."""
        return TaskResult.from_mechanism(self.mechanism)

    @cached_property
    def plates(self) -> list[PlacedPlate]:
        """The parts that have no teeth, which are the plates, posts and arms of carriers."""
        return carrier_plates(self.mechanism)

    @property
    def parts(self) -> list[Component | PlacedPlate]:
        """All placed parts: the gears, and then the `plates`."""
        return [*self.components, *self.plates]

    def mass_of(self, placed: Component | PlacedPlate) -> MassProperties:
        """Return the mass properties of a gear or a plate, at the density that the design gives it."""
        return placed.mass_properties(
            self.options.density_of(placed.part.body if isinstance(placed, Component) else None)
        )

    @property
    def display_pieces(self) -> list[PlacedPiece]:
        """What pictures show besides the gears: the carriers' parts, and the tool that the output moves."""
        return display_pieces(self.mechanism)

    @property
    def arm_tip(self) -> ArmTip | None:
        """The tip of the carrier's arm, or None if there is no arm."""
        return ArmTip.from_mechanism(self.mechanism)

    @property
    def meshes(self) -> list[CheckedMesh]:
        """The meshes of all stages, in order."""
        return [mesh for stage in self.stages for mesh in stage.meshes]

    @property
    def output_names(self) -> list[str]:
        """The name of what each stage drives: a shaft, such as "shaft2", or a rack, such as "gear2"."""
        return [
            stage.gears[1].name if stage.solved.mate.slides else f"shaft{k + 2}" for k, stage in enumerate(self.stages)
        ]

    def group_by_stage(self, values: Sequence[T]) -> list[list[T]]:
        """Split a sequence that has one value for each of the `meshes` into one list for each stage."""
        remaining = iter(values)
        return [list(islice(remaining, len(stage.meshes))) for stage in self.stages]

    def map_parts(self, function: Callable[[Part], T]) -> dict[str, T]:
        """Return `function(part)` for each gear, by the gear's name. It is called once for all copies of one part."""
        result_by_part = {part: function(part) for part in dict.fromkeys(gear.part for gear in self.components)}
        return {gear.name: result_by_part[gear.part] for gear in self.components}
