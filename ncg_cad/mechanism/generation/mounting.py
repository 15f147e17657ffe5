"""Put stages that were described one by one into the planes of a train."""

from collections.abc import Sequence
from typing import NamedTuple

from ncg_cad.base.errors import InputError, did_you_mean, errors_in_stage
from ncg_cad.base.findings import Finding
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.solved.members import CLOCKWISE
from ncg_cad.mechanism.solved.phasing import keyed_in_line
from ncg_cad.mechanism.solved.stage import Running, SolvedStage, runs_as_shown

from .plane import PlaneJob

Given = PlaneJob | Stage  # a stage solved on its own; or the description of one that needs its train


class StageJob(NamedTuple):
    """One stage of a plane."""

    plane: PlaneJob
    position: int = 0
    running: Running | None = None  # in its train, if it has steps

    @property
    def solved(self) -> SolvedStage:
        return self.plane.gears.stages[self.position]

    def findings(self, options: TrainOptions) -> list[Finding]:
        """The gravest first."""
        return self.plane.findings(self.position, self.running or Running(runs_as_shown([self.solved])), options)


def description_of(given: Given) -> Stage:
    return given if isinstance(given, Stage) else given.plan.stages[0]


def mounted(given: Sequence[Given], options: TrainOptions) -> list[StageJob]:
    stages: list[StageJob] = []
    for number, own in enumerate(given, 1):
        with errors_in_stage(number):
            if isinstance(own, Stage):
                stages = _with_follower(stages, own)
            else:
                stages.append(_on_next_shaft(stages, own) if stages else _first(own, options))
    return stages


def _first(job: PlaneJob, options: TrainOptions) -> StageJob:
    """Seen from a carrier that turns clockwise, the gear that is held runs the other way."""
    return StageJob(job.mounted(-CLOCKWISE, job.plan.stages[0].driver) if options.carrier else job)


def _on_next_shaft(stages: list[StageJob], job: PlaneJob) -> StageJob:
    """Mirrored if the driver runs anticlockwise, and with the keyways of its shaft in line."""
    before, given = stages[-1].solved, job.plan.stages[0]
    if before.mate_hand is None:
        what, way_out = "a rack", "give it `driven_by`"
        if before.description.planets:
            what, way_out = "planets", "give round planets `carrier = true`"
        raise InputError(
            f"the stage before ends in {what}, so it has no shaft for this one's driver; put this stage first, or "
            + way_out
        )
    driver = keyed_in_line(given, before)
    is_used = any(stage.plane.gears.lead is job.gears.lead for stage in stages)  # each gear must be one of its own
    is_as_given = (before.mate_hand, driver) == (job.plan.hand, given.driver)
    return StageJob(job if is_as_given and not is_used else job.mounted(before.mate_hand, driver))


def _with_follower(stages: list[StageJob], stage: Stage) -> list[StageJob]:
    seats = [(job.plane, seat.member) for job in stages for seat in job.solved.seats]
    gears = {f"gear{number}": seat for number, seat in enumerate(seats, 1)}
    if stage.driven_by not in gears:
        hint = did_you_mean("", gears) if gears else "the first stage needs a `pitch` in its place"
        raise InputError(f"is no gear of an earlier stage; {hint}", key="driven_by", value=f'"{stage.driven_by}"')
    plane, driver = gears[stage.driven_by]
    larger = plane.with_follower(stage, driver)
    kept = [job._replace(plane=larger) if job.plane is plane else job for job in stages]
    return [*kept, StageJob(larger, len(plane.plan.stages))]
