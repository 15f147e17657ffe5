"""A whole train, from the jobs of its stages to a machine. Each step is taken on first use, and kept."""

import math
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

from ncg_cad.base import effort, limits, news
from ncg_cad.base.advice import Advice, Changes
from ncg_cad.base.errors import DesignError, NcgError, ToothError, in_stage
from ncg_cad.base.findings import Finding
from ncg_cad.base.wording import ABOUT_CONTACT
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.machine import CheckedMesh, CheckedStage, Component, Machine
from ncg_cad.mechanism.machine.plates import into_line
from ncg_cad.mechanism.solved.mechanism import IN_LINE, Mechanism
from ncg_cad.pitch.kinds.solved import Found, Solved
from ncg_cad.spec import changed
from ncg_cad.tasks.path import TipPath

from .advising import no_cure
from .bores import differing_bores, thins_a_wall
from .collisions import check_collisions
from .easing import Easing
from .mounting import Given, StageJob, description_of, mounted
from .pathed import for_path
from .plane import Plan, PlaneJob
from .tasked import is_solved, with_curves
from .trials import Trials, is_searching, without_advice


class TrainJob:
    """`given` are the stages as they were described, each on its own; `stages` are as they are mounted."""

    def __init__(self, given: Sequence[Given], options: TrainOptions):
        self.given, self.options = tuple(given), options
        self._outcomes: dict[str, bool | None] = {}  # of the changes that were tried
        self.trials, self.stages, before = Trials(), list[StageJob](), effort.spent()
        self._easing = Easing(self.given, options, self._after, self.trials)
        with self._easing.in_the_tasks_words():
            if isinstance(options.task, TipPath):
                stages, options = for_path(self.given, options)
            else:
                stages = mounted(with_curves(self.given, options), options)
            self.mechanism = Mechanism([stage.solved for stage in stages], options)
            self.mechanism.refuse_what_cannot_run()
        self._solving = effort.spent() - before
        self.stages = [
            stage._replace(running=self.mechanism.running(k)) if stage.solved.transmission.curve.is_stepped else stage
            for k, stage in enumerate(stages)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.given, self.options)

    @cached_property
    def checked(self) -> Machine:
        """Without its findings, whose advice is slow to find. Raises DesignError if the train cannot work."""
        for plane in dict.fromkeys(stage.plane for stage in self.stages):
            try:
                with in_stage(*(number for number, stage in enumerate(self.stages, 1) if stage.plane is plane)):
                    _ = plane.parts
            except DesignError as error:
                on_its_own, error.advice = error.advice, self._in_this_train(error.advice)
                if on_its_own and not error.advice and not error.otherwise:
                    error.otherwise = no_cure(plane.plan.stages[0], on_its_own)
                is_steep = plane.gears.lead.operating_pressure_angle > limits.OPERATING_PRESSURE_ANGLE
                is_of_curve = isinstance(error, ToothError) and (is_steep or not error.advice)  # not of the cutter
                if is_of_curve and isinstance(plane.plan.stages[0].pitch, Found):
                    self._easing.blame(error)
                raise
        machine = self.assembled()
        news.doing("looking for collisions")
        try:
            check_collisions(machine)
        except DesignError as error:
            remedies = ((idea for idea in remedy if self._runs_with(idea)) for remedy in error.ideas)
            error.advice = tuple(Advice(idea, "nothing collides") for ideas in remedies for idea in islice(ideas, 1))
            raise
        return machine

    @cached_property
    def machine(self) -> Machine:
        machine = self.checked
        of_task = list(outcome.findings()) if (outcome := machine.outcome) else []
        # Gears that are fitted to a path bend as sharply as their teeth allow, so they would use up any change's room.
        is_fitted = any(own.code.startswith("path-") for own in of_task) and any(map(is_solved, self.given))
        with without_advice() if is_fitted else nullcontext():
            found = [
                self._eased(self._in_place(finding, number))
                for number, stage in enumerate(self.stages, 1)
                for finding in stage.findings(self.options)
            ]
        found += [*map(self._nearer_path, of_task), *self._out_of_line()]
        found += map(self._with_one_bore, differing_bores(self.mechanism))
        advice = {str(way.settings): way for own in found if own.code in ABOUT_CONTACT for way in own.advice}
        return replace(
            machine, findings=tuple(sorted(found, key=lambda own: not own.is_grave)), advice=tuple(advice.values())
        )

    def with_advice(self, finding: Finding) -> Finding:
        """For what a command finds about a stage: the first of its ideas with which the gears still run."""
        assert finding.stage is not None
        plane = self.stages[finding.stage - 1].plane
        return self._in_place(plane.with_advice(finding), finding.stage) if plane.generated.drives else finding

    def trial(self, changes: Changes) -> AbstractContextManager[None]:
        planes = [*(own for own in self.given if isinstance(own, PlaneJob)), *(own.plane for own in self.stages)]
        return self.trials.of(changes, (own for plane in dict.fromkeys(planes) for own in plane.known))

    def effort(self, number: int | None) -> float:
        """About that of a trial which makes one stage's teeth again, or none."""
        return self._solving + (self.stages[number - 1].plane.effort if number else 0)

    def lead_of(self, number: int) -> int:
        """The number of the stage that has the keys for this one's teeth."""
        return [stage.plane for stage in self.stages].index(self.stages[number - 1].plane) + 1

    def with_changes(self, changes: Changes) -> "TrainJob":
        """`changes` are by the keys of the design, such as "stage2.width"."""
        given = list(self.given)
        if further := changes.get(f"stage{len(given) + 1}"):
            given.append(Stage(**further | {"pitch": Solved()}))
        for k, job in enumerate(given):
            prefix = f"stage{k + 1}."
            if own := {key.removeprefix(prefix): v for key, v in changes.items() if key.startswith(prefix)}:
                stage = changed(description_of(job), own)
                given[k] = stage if stage.needs_train else PlaneJob(Plan((stage,)))
        return TrainJob(given, changed(self.options, {k: v for k, v in changes.items() if not k.startswith("stage")}))

    def _after(self, changes: Changes) -> Machine | None:
        """The train with some changes, if all of its stages then drive and nothing collides."""
        with suppress(NcgError), self.trial(changes):
            train = self.with_changes(changes)
            if all(stage.plane.generated.drives for stage in train.stages) and not self.is_thinner(train):
                return train.checked
        return None

    def is_thinner(self, changed_train: "TrainJob") -> bool:
        """Whether a changed train has a thin wall round a bore that this one has not."""
        before, after = (
            [member for stage in job.stages for member in stage.solved.members] for job in (self, changed_train)
        )
        return thins_a_wall(before, after)

    def _with_one_bore(self, finding: Finding) -> Finding:
        ideas = (idea for remedy in finding.ideas for idea in remedy if is_searching() and self._after(idea))
        return replace(finding, advice=tuple(Advice(idea, "the gears still run") for idea in islice(ideas, 1)))

    def _nearer_path(self, finding: Finding) -> Finding:
        """A path that comes near the pivot twice, as an ellipse round it does, needs an arm that turns twice."""
        last, number = description_of(self.given[-1]), len(self.given)
        if finding.code != "path-missed" or not is_searching() or not isinstance(last.teeth, int):
            return finding
        for times in (2, 3):
            if times > 2 and self.trials.is_exhausted:
                break
            idea = {f"stage{number}.turns": f"1:{times}", f"stage{number}.teeth": times * math.ceil(last.teeth / 2)}
            if (after := self._after(idea)) and after.outcome and after.outcome.error < finding.facts["error"] / 2:
                return replace(finding, advice=(Advice(idea, f"{after.outcome.error:.3g} mm from the path"),))
        return finding

    def _out_of_line(self) -> list[Finding]:
        """Where a law is asked of a shaft on a carrier, and no arm shows that it is meant to go round."""
        carrier, radius = self.mechanism.options.carrier, abs(self.mechanism.axes[-1])
        if not (carrier and self.options.task) or carrier.arm or radius < IN_LINE:
            return []
        advice = [Advice(idea, "in line") for idea in into_line(self.mechanism) if is_searching() and self._after(idea)]
        return [Finding("output-orbits", {"radius": radius}, advice=tuple(advice))]

    def _eased(self, finding: Finding) -> Finding:
        lead = self.lead_of(finding.stage or 1)
        return self._easing.advised(finding, self.effort(lead)) if is_solved(self.given[lead - 1]) else finding

    def _in_place(self, finding: Finding, number: int) -> Finding:
        """A stage's finding with the train's numbers, and with that of its advice which works in the train."""
        lead, stage = self.lead_of(number), self.stages[number - 1]
        member = None if finding.member is None else stage.solved.members[finding.member]
        gear = next((k for k, place in enumerate(self.mechanism.places, 1) if place.member is member), None)
        advice = self._in_this_train(replace(way, prefix=f"stage{lead}.") for way in finding.advice)
        if finding.advice and not advice:
            finding = replace(finding, no_cure=no_cure(stage.plane.plan.stages[0], finding.advice))
        return replace(finding, stage=number, gear=gear, advice=advice, advice_for=f"stage {lead}" * (lead != number))

    def assembled(self) -> Machine:
        """Not yet checked for collisions."""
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
        is_one_pair = len(self.stages) == 1
        return tuple(way for way in advice if is_one_pair or self._runs_with(way.settings) is not False)

    def _runs_with(self, changes: Changes) -> bool | None:
        """Whether nothing collides after some changes; None if another stage has a fault of its own."""
        if (key := str(changes)) not in self._outcomes:
            self._outcomes[key] = False
            with suppress(NcgError), self.trial(changes):
                train = self.with_changes(changes)
                is_refused = any(stage.plane.is_refused for stage in train.stages)
                if not is_refused:
                    check_collisions(train.assembled())
                self._outcomes[key] = None if is_refused else True
        return self._outcomes[key]
