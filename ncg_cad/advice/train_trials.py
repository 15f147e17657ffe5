"""Trials of a whole train with some changes. These use keys of the whole design, such as "stage2.width"."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from ncg_cad.base.advice import Changes
from ncg_cad.base.errors import NcgError, errors_in_stage
from ncg_cad.mechanism.description.stage import SIZE_KEYS, Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.generation.bores import makes_wall_thinner
from ncg_cad.mechanism.generation.cache import Cache
from ncg_cad.mechanism.generation.mounting import StageSource, description_of
from ncg_cad.mechanism.generation.plane import PlaneJob, PlanePlan
from ncg_cad.mechanism.generation.train import TrainJob
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.parts.body.body import Body
from ncg_cad.pitch.kinds.solved import Solved
from ncg_cad.spec import apply_changes

from . import effort
from .budget import EffortAccount
from .plane import AdvisedPlane


@dataclass(eq=False)
class TrainTrials:
    """Builds changed versions of one train, charges their effort to its account, and remembers the outcomes."""

    stage_inputs: Sequence[StageSource]  # the stages as they were described
    options: TrainOptions
    account: EffortAccount
    original: TrainJob | None = None  # the unchanged train, or None if it could not be solved
    planes: Sequence[AdvisedPlane] = ()  # the unchanged planes; their teeth, and those of their trials, may be reused
    # The results of `working_machine` and of `is_collision_free`, by `str(changes)`.
    _machine_cache: dict[str, Machine | None] = field(default_factory=dict)
    _collision_free_cache: dict[str, bool | None] = field(default_factory=dict)

    @contextmanager
    def trial(self, changes: Changes) -> Iterator[TrainJob]:
        """Yield the job of the changed train, for use in a `with` block.

        When the block ends, the work done on the new planes is charged to the account. The teeth of those that drive
        continuously are added to its cache.
        """
        new_planes: list[PlaneJob] = []
        try:
            train = self._with_changes(changes)
            original_planes = [plane.job for plane in self.planes]
            new_planes = [plane for plane in train.planes if plane not in original_planes]
            yield train
        finally:
            planes_effort = sum(effort.plane_effort(plane.gear_set, plane.cached_teeth) for plane in new_planes)
            self.account.charge(effort.solving_effort(self.options) + planes_effort)
            self.account.add_to_cache(
                entry for plane in new_planes if plane.is_known_to_drive for entry in plane.cache_entries
            )

    def working_machine(self, changes: Changes) -> Machine | None:
        """Return the changed machine, or None unless all stages drive, nothing collides and no wall has become thin."""
        if str(changes) not in self._machine_cache:
            self._machine_cache[str(changes)] = None
            with suppress(NcgError), self.trial(changes) as train:
                # The planes whose teeth exist already are asked first, since they may spare making the others.
                planes = sorted(train.planes, key=lambda plane: plane.cached_teeth is None)
                if not self.has_new_thin_wall(train) and all(plane.will_drive() for plane in planes):
                    self._machine_cache[str(changes)] = train.checked_machine
        return self._machine_cache[str(changes)]

    def was_tried(self, changes: Changes) -> bool:
        """Return whether `working_machine` has tried these changes already, so that asking again costs nothing."""
        return str(changes) in self._machine_cache

    def is_collision_free(self, changes: Changes) -> bool | None:
        """Return whether the changed train can be solved and assembled without a collision.

        The result is None if that cannot be told, because the teeth or a body of some stage are refused.
        """
        if self._machine_cache.get(str(changes)):
            return True
        if str(changes) not in self._collision_free_cache:
            self._collision_free_cache[str(changes)] = False  # This stays if an error is raised.
            with suppress(NcgError), self.trial(changes) as train:
                is_refused = any(plane.is_refused for plane in train.planes)
                self._collision_free_cache[str(changes)] = None if is_refused else train.checked_machine is not None
        return self._collision_free_cache[str(changes)]

    def has_new_thin_wall(self, train: TrainJob) -> bool:
        """Return whether a changed train has a thin wall round a bore that is new, or thinner than in the original."""
        return self.original is not None and makes_wall_thinner(self.original.members, train.members)

    def expected_effort(self, stage_number: int | None) -> float:
        """Return the expected effort of a trial that generates the teeth of one stage's plane again.

        `stage_number` counts from 1, and is None for a trial that generates no teeth.
        """
        teeth_effort = (
            effort.teeth_effort(self.original.stages[stage_number - 1].plane.gear_set)
            if stage_number and self.original
            else 0
        )
        return effort.solving_effort(self.options) + teeth_effort

    @property
    def _cache(self) -> Cache:
        """All that a trial may reuse: the results of the unchanged planes, of their trials, and of the train's."""
        plane_entries = (entry for plane in self.planes for entry in (*plane.job.cache_entries, *plane.account.cache))
        path = self.original.cached_path if self.original else None
        return (*plane_entries, *self.account.cache, *filter(None, [path]))

    def _with_changes(self, changes: Changes) -> TrainJob:
        """Return the job of the changed train. The stages that no change touches keep their sources.

        A key that names the stage after the last, such as "stage3", adds a solved stage with the keys in its value.
        """
        sources, cache = list(self.stage_inputs), self._cache
        if further_stage := changes.get(f"stage{len(sources) + 1}"):
            bodies = {role: Body(**further_stage[role]) for role in ("driver", "mate") if role in further_stage}
            sources.append(Stage(**further_stage | bodies | {"pitch": Solved()}))
        for k, source in enumerate(sources):
            prefix = f"stage{k + 1}."
            if stage_changes := {
                key.removeprefix(prefix): value for key, value in changes.items() if key.startswith(prefix)
            }:
                # As with `--set`, a new key for the size displaces the others.
                displaced = dict.fromkeys(SIZE_KEYS) if stage_changes.keys() & SIZE_KEYS else {}
                with errors_in_stage(k + 1):
                    stage = apply_changes(description_of(source), displaced | stage_changes)
                    sources[k] = stage if stage.needs_train else PlaneJob(PlanePlan((stage,)), cache=cache)
        option_changes = {
            re.sub(r"^print\.", "printing.", key): value
            for key, value in changes.items()
            if not key.startswith("stage")
        }
        options = apply_changes(self.options, option_changes)
        return TrainJob(sources, options, cache)
