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
from ncg_cad.mechanism.solved.phasing import align_keyway, frame_angle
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
                stages[-1] = _with_mate_for_shaft(stages[-1], source)
                stages.append(_mount_on_next_shaft(stages, source))
            else:
                stages.append(_mount_first_stage(source, options))
    return stages


def _driver_body(job: PlaneJob, rotation_sense: int) -> Body:
    """Return the body of a stage's driver, with all that was copied from an existing gear, as it is mounted.

    A copied keyway or flat is mirrored with the teeth, if the driver turns the other way than it was solved for.
    """
    body = job.gear_set.first_stage.driver.body
    is_copied = body.key_angle is not None and job.plan.stages[0].driver.key_angle is None
    is_mirrored = is_copied and rotation_sense != job.plan.rotation_sense
    return body.replace(key_angle=SoftDefault(-(body.key_angle or 0) % 360)) if is_mirrored else body


def _with_mate_for_shaft(stage: StageJob, next_job: PlaneJob) -> StageJob:
    """Return a stage whose mate suits the next driver on its shaft, as far as the user left the mate's bore open.

    The mate of an existing gear takes that driver's bore. Any mate's keyway follows that of an existing gear.
    """
    solved, rotation_sense = stage.solved, stage.solved.output_rotation_sense
    if rotation_sense is None or len(stage.plane.plan.stages) > 1 or solved.description.planets:
        return stage
    driver, body = _driver_body(next_job, rotation_sense), solved.mate.body
    is_chosen = isinstance(body.bore, SoftDefault)
    if is_chosen and driver.bore:
        body = body.replace(**{key: getattr(driver, key) for key in ("bore", "bore_shape", "flat", "keyway")})
        if solved.mate.required_scale(body) > 1:
            body = body.replace(bore=None, bore_shape="round", flat=None, keyway=None)
    is_led = driver.key_angle is not None and (is_chosen or isinstance(driver.key_angle, SoftDefault))
    if is_led and body.fixes_shaft_angle and body.key_angle is None:
        body = body.replace(key_angle=((driver.key_angle or 0) - frame_angle(next_job.plan.stages[0], solved)) % 360)
    if body == solved.mate.body:
        return stage
    return StageJob(stage.plane.remount(stage.plane.plan.rotation_sense, mate=body))


def _mount_first_stage(job: PlaneJob, options: TrainOptions) -> StageJob:
    """Return the train's first stage, which is mirrored if there is a carrier.

    The carrier turns clockwise round the fixed first gear, so seen from the carrier that gear turns anticlockwise.
    """
    return StageJob(job.remount(-CLOCKWISE, driver=_driver_body(job, -CLOCKWISE)) if options.carrier else job)


def _mount_on_next_shaft(earlier_stages: list[StageJob], job: PlaneJob) -> StageJob:
    """Return a stage with its driver on the output shaft of the previous stage. Raise InputError if there is none.

    The stage is mirrored if that shaft turns anticlockwise, and the keyways on the shaft are brought into line.
    """
    previous = earlier_stages[-1].solved
    if previous.output_rotation_sense is None:
        output_kind, way_out = "a rack", "give it `driven_by`"
        if previous.description.planets:
            output_kind = "planets"
            way_out = "set `planets.carrier` in the previous stage if its planets are round"
        raise InputError(
            f"the previous stage ends in {output_kind}, so it has no shaft for this stage's driver; "
            "put this stage first, or " + way_out
        )
    description = job.plan.stages[0].replace(driver=_driver_body(job, previous.output_rotation_sense))
    driver_body = align_keyway(description, previous)
    # A pair that is used twice in one train needs a second job, so that each of its gears is a distinct member.
    is_already_used = any(stage.plane.gear_set.first_stage is job.gear_set.first_stage for stage in earlier_stages)
    is_unchanged = (previous.output_rotation_sense, driver_body) == (
        job.plan.rotation_sense,
        job.gear_set.first_stage.driver.body,
    )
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
