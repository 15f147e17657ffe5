"""Put stages that were described one by one into the planes of a train."""

from collections.abc import Sequence
from typing import NamedTuple

from ncg_cad.base.errors import InputError, did_you_mean, errors_in_stage
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.solved.members import CLOCKWISE
from ncg_cad.mechanism.solved.phasing import align_keyway
from ncg_cad.mechanism.solved.stage import RunningConditions, SolvedStage, should_run_forward

from .plane import PlaneJob

StageSource = PlaneJob | Stage  # a stage solved on its own; or the description of one that needs its train


class StageJob(NamedTuple):
    """One stage of a plane."""

    plane: PlaneJob
    index_in_plane: int = 0
    running_conditions: RunningConditions | None = None  # in its train, if it has steps

    @property
    def solved(self) -> SolvedStage:
        return self.plane.gear_set.stages[self.index_in_plane]

    def findings(self, options: TrainOptions) -> list[Finding]:
        """The gravest first."""
        return self.plane.findings(
            self.index_in_plane,
            self.running_conditions or RunningConditions(should_run_forward([self.solved])),
            options,
        )


def description_of(given: StageSource) -> Stage:
    return given if isinstance(given, Stage) else given.plan.stages[0]


def mount_stages(given: Sequence[StageSource], options: TrainOptions) -> list[StageJob]:
    stages: list[StageJob] = []
    for number, own in enumerate(given, 1):
        with errors_in_stage(number):
            if isinstance(own, Stage):
                stages = _mount_follower(stages, own)
            else:
                stages.append(_mount_on_next_shaft(stages, own) if stages else _mount_first_stage(own, options))
    return stages


def _mount_first_stage(job: PlaneJob, options: TrainOptions) -> StageJob:
    """Seen from a carrier that turns clockwise, the gear that is held runs the other way."""
    return StageJob(job.remount(-CLOCKWISE, job.plan.stages[0].driver) if options.carrier else job)


def _mount_on_next_shaft(stages: list[StageJob], job: PlaneJob) -> StageJob:
    """Mirrored if the driver runs anticlockwise, and with the keyways of its shaft in line."""
    before, given = stages[-1].solved, job.plan.stages[0]
    if before.mate_rotation_sense is None:
        what, way_out = "a rack", "give it `driven_by`"
        if before.description.planets:
            what = "planets"
            way_out = "give round planets `carrier = true`"
        raise InputError(
            f"the stage before ends in {what}, so it has no shaft for this one's driver; put this stage first, or "
            + way_out
        )
    driver = align_keyway(given, before)
    is_used = any(
        stage.plane.gear_set.first_stage is job.gear_set.first_stage for stage in stages
    )  # each gear must be one of its own
    is_as_given = (before.mate_rotation_sense, driver) == (job.plan.rotation_sense, given.driver)
    return StageJob(job if is_as_given and not is_used else job.remount(before.mate_rotation_sense, driver))


def _mount_follower(stages: list[StageJob], stage: Stage) -> list[StageJob]:
    seats = [(job.plane, seat.member) for job in stages for seat in job.solved.mounts]
    gears = {f"gear{number}": seat for number, seat in enumerate(seats, 1)}
    if stage.driven_by not in gears:
        hint = did_you_mean("", gears) if gears else "the first stage needs a `pitch` in its place"
        raise InputError(f"is no gear of an earlier stage; {hint}", key="driven_by", value=f'"{stage.driven_by}"')
    plane, driver = gears[stage.driven_by]
    larger = plane.with_follower(stage, driver)
    kept = [job._replace(plane=larger) if job.plane is plane else job for job in stages]
    return [*kept, StageJob(larger, len(plane.plan.stages))]
