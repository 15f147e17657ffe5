"""Mount stages that were described one by one in the planes of a train.

A stage on its own is solved for a driver that turns clockwise. In a train, its driver must turn with the previous
stage's mate, and their keyways must be in line. A stage with `driven_by` joins the plane of the gear that drives it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ncg_cad.base.errors import InputError, errors_in_stage
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.solved.members import CLOCKWISE
from ncg_cad.mechanism.solved.phasing import align_keyway
from ncg_cad.mechanism.solved.stage import RunningConditions, SolvedStage, should_run_forward
from ncg_cad.parts.body.body import Body
from ncg_cad.spec import SoftDefault

from .plane import PlaneJob

# A stage before it is mounted: the job of one that was solved alone, or the description of one that needs its train.
StageSource = PlaneJob | Stage


class StageJob(NamedTuple):
    """One mounted stage, given by the job of its plane and its index in that plane."""

    plane: PlaneJob
    index_in_plane: int = 0
    running_conditions: RunningConditions | None = None  # how its train runs it; set only for a stage with steps

    @property
    def solved(self) -> SolvedStage:
        return self.plane.gear_set.stages[self.index_in_plane]

    def findings(self, options: TrainOptions) -> list[Finding]:
        """Return the stage's findings, with the grave ones first."""
        return self.plane.findings(
            self.index_in_plane,
            self.running_conditions or RunningConditions(should_run_forward([self.solved])),
            options,
        )


def description_of(source: StageSource) -> Stage:
    """Return the description of a stage, whether or not it has been solved."""
    return source if isinstance(source, Stage) else source.plan.stages[0]


def mount_stages(sources: Sequence[StageSource], options: TrainOptions) -> list[StageJob]:
    """Return a job for each stage as it runs in the train. A source that is only a description needs `driven_by`."""
    stages: list[StageJob] = []
    for number, source in enumerate(sources, 1):
        with errors_in_stage(number):
            if isinstance(source, Stage):
                stages = _mount_follower(stages, source)
            elif stages:
                stages[-1] = _with_bore_for_shaft(stages[-1], source.gear_set.first_stage.driver.body)
                stages.append(_mount_on_next_shaft(stages, source))
            else:
                stages.append(_mount_first_stage(source, options))
    return stages


def _with_bore_for_shaft(stage: StageJob, next_driver: Body) -> StageJob:
    """Return a stage whose mate takes the next driver's bore, if its present bore was only chosen for it."""
    mate = stage.solved.mate
    if not (isinstance(mate.body.bore, SoftDefault) and next_driver.bore):
        return stage
    body = mate.body.replace(**{key: getattr(next_driver, key) for key in ("bore", "bore_shape", "flat", "keyway")})
    # The mate is left without a bore if that one is too large for it, or if the user has placed the driver's keyway.
    if mate.required_scale(body) > 1 or (body.fixes_shaft_angle and next_driver.key_angle is not None):
        body = body.replace(bore=None, bore_shape="round", flat=None, keyway=None)
    return StageJob(stage.plane.remount(stage.plane.plan.rotation_sense, mate=body))


def _mount_first_stage(job: PlaneJob, options: TrainOptions) -> StageJob:
    """Return the train's first stage, which is mirrored if there is a carrier.

    The carrier turns clockwise round the fixed first gear, so seen from the carrier that gear turns anticlockwise.
    """
    return StageJob(job.remount(-CLOCKWISE) if options.carrier else job)


def _mount_on_next_shaft(earlier_stages: list[StageJob], job: PlaneJob) -> StageJob:
    """Return a stage with its driver on the output shaft of the previous stage. Raise InputError if there is none.

    The stage is mirrored if that shaft turns anticlockwise, and the keyways on the shaft are brought into line.
    """
    previous, description = earlier_stages[-1].solved, job.plan.stages[0]
    if previous.output_rotation_sense is None:
        output_kind, way_out = "a rack", "give it `driven_by`"
        if previous.description.planets:
            output_kind = "planets"
            way_out = "set `planets.carrier` in the previous stage if its planets are round"
        raise InputError(
            f"the previous stage ends in {output_kind}, so it has no shaft for this stage's driver; "
            "put this stage first, or " + way_out
        )
    driver_body = align_keyway(description, previous)
    # A pair that is used twice in one train needs a second job, so that each of its gears is a distinct member.
    is_already_used = any(stage.plane.gear_set.first_stage is job.gear_set.first_stage for stage in earlier_stages)
    is_unchanged = (previous.output_rotation_sense, driver_body) == (job.plan.rotation_sense, description.driver)
    return StageJob(
        job if is_unchanged and not is_already_used else job.remount(previous.output_rotation_sense, driver=driver_body)
    )


def _mount_follower(earlier_stages: list[StageJob], follower: Stage) -> list[StageJob]:
    """Return the earlier stages, followed by a stage that is `driven_by` one of their gears.

    That gear's plane gets a new job which includes the follower, and all stages of the plane then refer to the new job.
    """
    planes_and_members = [(job.plane, mount.member) for job in earlier_stages for mount in job.solved.mounts]
    gears_by_name = {f"gear{number}": gear for number, gear in enumerate(planes_and_members, 1)}
    if follower.driven_by not in gears_by_name:
        hint = (
            f"choose from gear1 to gear{len(gears_by_name)}"
            if gears_by_name
            else "give the first stage a `pitch` instead"
        )
        raise InputError(
            f"this is not a gear of an earlier stage; {hint}", key="driven_by", value=f'"{follower.driven_by}"'
        )
    plane, driver = gears_by_name[follower.driven_by]
    extended_plane = plane.with_follower(follower, driver)
    updated_stages = [job._replace(plane=extended_plane) if job.plane is plane else job for job in earlier_stages]
    return [*updated_stages, StageJob(extended_plane, len(plane.plan.stages))]
