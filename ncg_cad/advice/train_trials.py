"""Trials of a whole train, with changes by the keys of the design, such as "stage2.width"."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import NcgError
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.bores import makes_wall_thinner
from ncg_cad.mechanism.generation.cache import Cache
from ncg_cad.mechanism.generation.mounting import StageSource, description_of
from ncg_cad.mechanism.generation.plane import PlaneJob, PlanePlan
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.pitch.kinds.solved import Solved
from ncg_cad.spec import apply_changes

from . import effort
from .budget import EffortAccount
from .plane import AdvisedPlane


@dataclass(eq=False)
class TrainTrials:
    stage_inputs: Sequence[StageSource]
    options: TrainOptions
    account: EffortAccount
    original: TrainJob | None = None  # the train as it was described, unless it could not be solved
    planes: Sequence[AdvisedPlane] = ()  # whose teeth, and those of their own trials, may be taken over
    _machine_cache: dict[str, Machine | None] = field(default_factory=dict)  # by the changes
    _collision_free_cache: dict[str, bool | None] = field(default_factory=dict)

    @contextmanager
    def trial(self, changes: Changes) -> Iterator[TrainJob]:
        """The train with some changes. What has been made of it by the end of the block is charged and kept."""
        planes: list[PlaneJob] = []
        try:
            train = self._with_changes(changes)
            originals = [plane.job for plane in self.planes]
            planes = [plane for plane in train.planes if plane not in originals]
            yield train
        finally:
            of_planes = sum(effort.plane_effort(plane.gear_set, plane.cached_teeth) for plane in planes)
            self.account.charge(effort.solving_effort(self.options) + of_planes)
            self.account.add_to_cache(
                made for plane in planes if plane.is_known_to_drive for made in plane.cache_entries
            )

    def working_machine(self, changes: Changes) -> Machine | None:
        """The changed train, if all of its stages drive, nothing collides and no wall has become thin."""
        if str(changes) not in self._machine_cache:
            self._machine_cache[str(changes)] = None
            with suppress(NcgError), self.trial(changes) as train:
                if all(plane.generated.drives_continuously for plane in train.planes) and not self.has_new_thin_wall(
                    train
                ):
                    self._machine_cache[str(changes)] = train.checked_machine
        return self._machine_cache[str(changes)]

    def was_tried(self, changes: Changes) -> bool:
        """Whether `running` knows its answer already."""
        return str(changes) in self._machine_cache

    def is_collision_free(self, changes: Changes) -> bool | None:
        """Whether nothing collides after some changes; None if a stage then has a fault of its own."""
        if str(changes) not in self._collision_free_cache:
            self._collision_free_cache[str(changes)] = False
            with suppress(NcgError), self.trial(changes) as train:
                is_refused = any(plane.has_failed for plane in train.planes)
                self._collision_free_cache[str(changes)] = None if is_refused else train.checked_machine is not None
        return self._collision_free_cache[str(changes)]

    def has_new_thin_wall(self, train: TrainJob) -> bool:
        """Whether a changed train has a thin wall round a bore that the original has not."""
        return self.original is not None and makes_wall_thinner(self.original.members, train.members)

    def expected_effort(self, number: int | None) -> float:
        """What a trial is expected to cost that makes the teeth of one stage again, or of none."""
        of_teeth = (
            effort.teeth_effort(self.original.stages[number - 1].plane.gear_set) if number and self.original else 0
        )
        return effort.solving_effort(self.options) + of_teeth

    @property
    def _cache(self) -> Cache:
        of_planes = (made for plane in self.planes for made in (*plane.job.cache_entries, *plane.account.cache))
        return (*of_planes, *self.account.cache)

    def _with_changes(self, changes: Changes) -> TrainJob:
        given, cache = list(self.stage_inputs), self._cache
        if further := changes.get(f"stage{len(given) + 1}"):
            given.append(Stage(**further | {"pitch": Solved()}))
        for k, described in enumerate(given):
            prefix = f"stage{k + 1}."
            if of_stage := {key.removeprefix(prefix): v for key, v in changes.items() if key.startswith(prefix)}:
                stage = apply_changes(description_of(described), of_stage)
                given[k] = stage if stage.needs_train else PlaneJob(PlanePlan((stage,)), cache=cache)
        options = apply_changes(self.options, {key: v for key, v in changes.items() if not key.startswith("stage")})
        return TrainJob(given, options, cache)
