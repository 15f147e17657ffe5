"""A whole train, from the jobs of its stages to a machine. Each step is taken on first use, and kept."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

from ..advice import Advice, Changes
from ..description.train import TrainOptions
from ..errors import DesignError, NcgError, in_stage
from ..machine.machine import CheckedMesh, CheckedStage, Component, Machine
from ..mechanism.mechanism import Mechanism
from ..spec import changed
from .advising import no_cure
from .collisions import check_collisions
from .mounting import Given, description_of, mounted
from .plane import Plan, PlaneJob


class TrainJob:
    """`given` are the stages as they were described, each on its own; `stages` are as they are mounted."""

    def __init__(self, given: Sequence[Given], options: TrainOptions):
        self.given, self.options = tuple(given), options
        self.stages = mounted(self.given)
        self.mechanism = Mechanism([stage.solved for stage in self.stages], options)
        _ = self.mechanism.cycle  # sectors that never meet are refused now

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.given, self.options)

    @cached_property
    def checked(self) -> Machine:
        """Without its warnings, whose advice is slow to find. Raises DesignError if the train cannot work."""
        for plane in dict.fromkeys(stage.plane for stage in self.stages):
            try:
                with in_stage(*(number for number, stage in enumerate(self.stages, 1) if stage.plane is plane)):
                    _ = plane.parts
            except DesignError as error:
                on_its_own, error.advice = error.advice, self._in_this_train(error.advice)
                if on_its_own and not error.advice and not error.otherwise:
                    error.otherwise = no_cure(plane.plan.stages[0], on_its_own)
                raise
        machine = self._assembled()
        try:
            check_collisions(machine)
        except DesignError as error:
            remedies = ((idea for idea in remedy if self._runs_with(idea)) for remedy in error.ideas)
            error.advice = tuple(Advice(idea, "nothing collides") for ideas in remedies for idea in islice(ideas, 1))
            raise
        return machine

    @cached_property
    def machine(self) -> Machine:
        machine, grave, others = self.checked, [], []
        advice: list[Advice] = []
        working = {}
        for number, (plane, position) in enumerate(self.stages, 1):
            if position == 0:
                working[plane] = self._in_this_train(replace(way, prefix=f"stage{number}.") for way in plane.advice)
                advice += working[plane]
            found = plane.findings(position, working[plane], self.options.density)
            grave += [f"stage {number}: {text}" for text in found.grave]
            others += [f"stage {number}: {text}" for text in found.others]
        return replace(machine, warnings=(*grave, *others), advice=tuple(advice))

    def _assembled(self) -> Machine:
        parts = {member: part for stage in self.stages for member, part in stage.plane.parts.items()}
        colours = list(dict.fromkeys(place.member for place in self.mechanism.places))
        components = [
            Component(**vars(place), part=parts[place.member], number=number, colour=colours.index(place.member))
            for number, place in enumerate(self.mechanism.places, 1)
        ]
        first = {component.member.layout: component for component in reversed(components)}
        stages = []
        for k, stage in enumerate(self.stages):
            solved, checks = stage.solved, stage.plane.generated.checks
            meshes = (
                CheckedMesh(mesh, checks[mesh], k, (first[mesh.driver], first[mesh.mate]), mesh is solved.meshes[0])
                for mesh in solved.meshes
            )
            stages.append(CheckedStage(solved, (first[solved.driver.layout], first[solved.mate.layout]), tuple(meshes)))
        return Machine(self.mechanism, components, stages)

    def _in_this_train(self, advice: Iterable[Advice]) -> tuple[Advice, ...]:
        """A stage's advice, less any that would make its gears hit the other stages."""
        return tuple(way for way in advice if len(self.stages) == 1 or self._runs_with(way.settings) is not False)

    def _runs_with(self, changes: Changes) -> bool | None:
        """Whether nothing collides after some changes; None if another stage has a fault of its own."""
        given = list(self.given)
        try:
            for k, job in enumerate(given):
                prefix = f"stage{k + 1}."
                if own := {key.removeprefix(prefix): v for key, v in changes.items() if key.startswith(prefix)}:
                    stage = changed(description_of(job), own)
                    given[k] = stage if stage.driven_by else PlaneJob(Plan((stage,)))
            train = TrainJob(given, self.options.replace(**{key: v for key, v in changes.items() if "." not in key}))
            if any(stage.plane.is_refused for stage in train.stages):
                return None
            check_collisions(train._assembled())
        except NcgError:
            return False
        return True
