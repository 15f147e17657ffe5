"""A whole train, from the jobs of its stages to a machine. Each step is taken on first use, and kept."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ncg_cad.base import progress
from ncg_cad.base.errors import errors_in_stage
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.machine import CheckedMesh, CheckedStage, Component, Machine
from ncg_cad.mechanism.machine.plates import coaxial_output_changes
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.members import Member
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE
from ncg_cad.tasks.tip_path import TipPath

from .bores import bore_mismatch_findings
from .cache import Cache
from .collisions import check_collisions
from .mounting import StageSource, mount_stages
from .path_train import solve_path_train
from .plane import PlaneJob
from .task_train import solve_task_curves


class TrainJob:
    """`given` are the stages as they were described, each on its own; `stages` are as they are mounted."""

    def __init__(self, given: Sequence[StageSource], options: TrainOptions, cache: Cache = ()):
        self.sources, self.options = tuple(given), options
        if isinstance(options.task, TipPath):
            stages, options = solve_path_train(self.sources, options)
        else:
            stages = mount_stages(solve_task_curves(self.sources, options), options)
        self.mechanism = Mechanism([stage.solved for stage in stages], options)
        self.mechanism.validate()
        self.stages = [
            stage._replace(running_conditions=self.mechanism.running_conditions(k))
            if stage.solved.transmission.curve.is_stepped
            else stage
            for k, stage in enumerate(stages)
        ]
        for plane in (plane for plane in self.planes if plane not in self.sources):
            plane.cache = cache

    @property
    def planes(self) -> list[PlaneJob]:
        return list(dict.fromkeys(stage.plane for stage in self.stages))

    @property
    def members(self) -> list[Member]:
        """Stage by stage, so a gear that is in two stages comes twice."""
        return [member for stage in self.stages for member in stage.solved.members]

    def stage_numbers(self, plane: PlaneJob) -> list[int]:
        """The numbers of a plane's stages."""
        return [number for number, stage in enumerate(self.stages, 1) if stage.plane is plane]

    def first_stage_number(self, number: int) -> int:
        """The number of the stage that has the keys for this one's teeth."""
        return self.stage_numbers(self.stages[number - 1].plane)[0]

    @cached_property
    def checked_machine(self) -> Machine:
        """Without its findings. Raises DesignError if the train cannot work."""
        for plane in self.planes:
            with errors_in_stage(*self.stage_numbers(plane)):
                _ = plane.parts
        machine = self._assemble()
        progress.report_step("looking for collisions")
        check_collisions(machine)
        return machine

    def findings(self) -> list[Finding]:
        """Those that are about no single stage. Their ideas are in the keys of the whole design."""
        of_task = outcome.findings() if (outcome := self.checked_machine.task_result) else ()
        return [*of_task, *self._orbiting_output_findings(), *bore_mismatch_findings(self.mechanism)]

    def locate_finding(self, finding: Finding, number: int) -> Finding:
        """A stage's finding, with the numbers that its stage and its gear have in the train."""
        member = None if finding.member_index is None else self.stages[number - 1].solved.members[finding.member_index]
        gear = next((k for k, place in enumerate(self.mechanism.placements, 1) if place.member is member), None)
        return replace(finding, stage=number, gear=gear)

    def _orbiting_output_findings(self) -> list[Finding]:
        """Where a law is asked of a shaft on a carrier, and no arm shows that it is meant to go round."""
        carrier = self.mechanism.options.carrier
        radius = abs(self.mechanism.axes[-1])
        if not (carrier and self.options.task) or carrier.arm or radius < COAXIAL_TOLERANCE:
            return []
        return [Finding.from_facts("output-orbits", [coaxial_output_changes(self.mechanism)], radius=radius)]

    def _assemble(self) -> Machine:
        """Not yet checked for collisions."""
        parts = {member: part for stage in self.stages for member, part in stage.plane.parts.items()}
        colours = list(dict.fromkeys(place.member for place in self.mechanism.placements))
        components = [
            Component(**vars(place), part=parts[place.member], number=number, color_index=colours.index(place.member))
            for number, place in enumerate(self.mechanism.placements, 1)
        ]
        first = {component.member.layout: component for component in reversed(components)}
        stages = []
        for k, stage in enumerate(self.stages):
            solved = stage.solved
            checks = stage.plane.generated.checks
            meshes = (
                CheckedMesh(mesh, checks[mesh], k, (first[mesh.driver], first[mesh.mate]), mesh is solved.meshes[0])
                for mesh in solved.meshes
            )
            stages.append(CheckedStage(solved, (first[solved.driver.layout], first[solved.mate.layout]), tuple(meshes)))
        return Machine(self.mechanism, components, stages)
