"""A whole train, from the jobs of its stages to a checked machine."""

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
from .cache import Cache, CachedPath
from .collisions import check_collisions
from .mounting import StageSource, mount_stages
from .path_train import solve_path_train
from .plane import PlaneJob
from .task_train import solve_task_curves


class TrainJob:
    """The making of a whole train, step by step.

    The constructor solves the task, mounts the stages and checks their arrangement. The parts are made and checked for
    collisions on the first use of `checked_machine`.

    sources: the stages as they were described, before they were mounted.
    options: the train's options as they were given. Those of the `mechanism` also hold an arm that a path has set.
    mechanism: the solved train.
    stages: the stages as they are mounted in the train.
    cached_path: the solutions for the task's path, which the job of a similar train may reuse.
    """

    def __init__(self, sources: Sequence[StageSource], options: TrainOptions, cache: Cache = ()):
        self.sources, self.options = tuple(sources), options
        self.cached_path: CachedPath | None = None
        if isinstance(options.task, TipPath):
            stages, options, self.cached_path = solve_path_train(self.sources, options, cache)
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
        # Only the planes that were created for this train get its cache. The others belong to the caller.
        for plane in self.planes:
            if plane not in self.sources:
                plane.cache = cache

    @property
    def planes(self) -> list[PlaneJob]:
        """The job of each plane, listed once, in the order of their first stages."""
        return list(dict.fromkeys(stage.plane for stage in self.stages))

    @property
    def members(self) -> list[Member]:
        """The members of all stages in order. A gear that is in two stages is listed twice."""
        return [member for stage in self.stages for member in stage.solved.members]

    def stage_numbers(self, plane: PlaneJob) -> list[int]:
        """Return the numbers, counted from 1, that a plane's stages have in the train."""
        return [number for number, stage in enumerate(self.stages, 1) if stage.plane is plane]

    def first_stage_number(self, stage_number: int) -> int:
        """Return the number of the first stage in this stage's plane, whose keys set its teeth. Both count from 1."""
        return self.stage_numbers(self.stages[stage_number - 1].plane)[0]

    @cached_property
    def checked_machine(self) -> Machine:
        """The finished machine, without findings. DesignError is raised if a part cannot be made, or parts collide."""
        machine = self.assembled_machine
        progress.report_step("looking for collisions")
        check_collisions(machine)
        return machine

    def findings(self) -> list[Finding]:
        """Return the findings that concern no single stage. Their remedies change keys of the whole design."""
        task_findings = task_result.findings() if (task_result := self.assembled_machine.task_result) else ()
        return [*task_findings, *self._orbiting_output_findings(), *bore_mismatch_findings(self.mechanism)]

    def locate_finding(self, finding: Finding, stage_number: int) -> Finding:
        """Return a stage's finding with the numbers, counted from 1, that its stage and its gear have in the train."""
        member = (
            None if finding.member_index is None else self.stages[stage_number - 1].solved.members[finding.member_index]
        )
        gear_number = next(
            (number for number, gear in enumerate(self.mechanism.placements, 1) if gear.member is member), None
        )
        return replace(finding, stage=stage_number, gear=gear_number)

    def _orbiting_output_findings(self) -> list[Finding]:
        """Return a finding if a task's output shaft orbits with the carrier, and has no arm to show that it should."""
        carrier = self.mechanism.options.carrier
        orbit_radius = abs(self.mechanism.axes[-1])
        if not (carrier and self.options.task) or carrier.arm or orbit_radius < COAXIAL_TOLERANCE:
            return []
        return [Finding.from_facts("output-orbits", [coaxial_output_changes(self.mechanism)], radius=orbit_radius)]

    @cached_property
    def assembled_machine(self) -> Machine:
        """The machine with every part in its place. It has not been checked for collisions yet."""
        for plane in self.planes:
            with errors_in_stage(*self.stage_numbers(plane)):
                _ = plane.parts
        parts = {member: part for stage in self.stages for member, part in stage.plane.parts.items()}
        distinct_members = list(dict.fromkeys(placement.member for placement in self.mechanism.placements))
        components = [
            Component(
                **vars(placement),
                part=parts[placement.member],
                number=number,
                color_index=distinct_members.index(placement.member),
            )
            for number, placement in enumerate(self.mechanism.placements, 1)
        ]
        # A part may be placed several times, as planets are. Its first component stands for it in meshes and stages.
        first_component = {component.member.layout: component for component in reversed(components)}
        checked_stages = []
        for k, stage in enumerate(self.stages):
            solved = stage.solved
            checks = stage.plane.generated.checks
            meshes = (
                CheckedMesh(
                    mesh,
                    checks[mesh],
                    k,
                    (first_component[mesh.driver], first_component[mesh.mate]),
                    mesh is solved.meshes[0],
                )
                for mesh in solved.meshes
            )
            checked_stages.append(
                CheckedStage(
                    solved, (first_component[solved.driver.layout], first_component[solved.mate.layout]), tuple(meshes)
                )
            )
        return Machine(self.mechanism, components, checked_stages)
