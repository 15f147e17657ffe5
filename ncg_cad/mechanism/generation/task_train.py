"""Give the solved stages of a train their pitch curves. From there on they are ordinary stages."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ncg_cad.base.errors import DesignError, InputError, errors_in_stage
from ncg_cad.base.numeric import TAU
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.pitch.kinds.named import Circle
from ncg_cad.pitch.kinds.solved import Solved, SynthesizedCurve
from ncg_cad.tasks.law_splitting import KnownStage as GivenLaw
from ncg_cad.tasks.law_splitting import StageLaw, UnknownStage, split_law
from ncg_cad.tasks.task import TargetMotion, relative_to_carrier

from .mounting import StageSource, description_of, mount_stages
from .plane import PlaneJob, PlanePlan

_MAX_OBLIQUITY = math.radians(65)  # beyond it, the force on a flank passes so near the shaft that it cannot drive
_MAX_REPEATS = 8  # of the task, before the train's own motion repeats


class TaskTooSteepError(DesignError):
    """The solved stages cannot do the task, where more of them might."""

    code = "task-too-steep"


def has_solved_curve(given: StageSource) -> bool:
    return isinstance(description_of(given).pitch, Solved)


def solve_task_curves(given: Sequence[StageSource], options: TrainOptions) -> Sequence[StageSource]:
    if not any(map(has_solved_curve, given)):
        return given
    unsolved = PlaceholderTrain(given, options)
    if unsolved.target.fixed_range is None and unsolved.target.stroke_timing is None:
        raise InputError(
            "asks nothing of a solved stage; give `steady` and `share`, or `time_ratio`", code="missing-key", key="task"
        )
    return unsolved.with_stage_laws(split_law(unsolved.target, unsolved.path_stages, unsolved.repeats), {})


class PlaceholderTrain:
    """A train with circles in the places of its solved curves, which shows what drives what, and how fast."""

    def __init__(self, given: Sequence[StageSource], options: TrainOptions):
        self.sources = given
        self._solved_indices = [k for k, own in enumerate(given) if has_solved_curve(own)]
        if options.task is None:
            with errors_in_stage(self._solved_indices[0] + 1):
                raise InputError(
                    "has nothing to solve; add a [task], or give the stage a curve",
                    code="missing-key",
                    key="pitch",
                    value='"solved"',
                )
        stages = mount_stages(
            [
                _circular_placeholder(stage, number) if has_solved_curve(stage) else stage
                for number, stage in enumerate(given, 1)
            ],
            options,
        )
        self.mechanism = plain = Mechanism([stage.solved for stage in stages], options)
        plain.validate()
        assert plain.target_motion is not None
        self.target = relative_to_carrier(plain.target_motion, plain.drive.superposition)
        _check_drive_path(plain, self._solved_indices)
        self._turns_per_period, self.repeats = _turns_per_period(plain, self.target, self._solved_indices)
        # A stage whose driver or mate goes round more than once in a period can take no share, and stays round.
        self._noncircular_indices = [
            k for k in self._solved_indices if all(own.numerator == 1 for own in self._turns_per_period[k])
        ]
        if not self._noncircular_indices:
            first = self._solved_indices[0]
            raise DesignError(
                f"the gears of stage {first + 1} turn {max(self._turns_per_period[first])} times while the task repeats "
                "once, so no shape of theirs can do it",
                code="task-impossible",
                key="task",
                otherwise="put the reduction in a round stage before the solved one"
                if plain.chain.mean_speeds[-1] <= 1 or not options.carrier
                else "let a round stage after it gear the output up",
            )

    @property
    def path_stages(self) -> list[GivenLaw | UnknownStage]:
        """Of the stages that lead to the output."""
        return [
            UnknownStage(float(link.transmission.ratio), self.mechanism.stages[k].description.internal)
            if k in self._noncircular_indices
            else GivenLaw(link.transmission, link.phase)
            for k, link in enumerate(self.mechanism.chain.links)
            if k in self.mechanism.chain.drive_path
        ]

    def with_stage_laws(self, shares: list[StageLaw] | None, distances: Mapping[int, float]) -> list[StageSource]:
        """`distances` are the centre distances of those stages, from 0, whose size the task sets."""
        by_stage = dict(
            zip(
                self._noncircular_indices,
                _check_stage_laws(shares, self.mechanism, self._noncircular_indices),
                strict=True,
            )
        )
        found = list(self.sources)
        for k in self._solved_indices:
            with errors_in_stage(k + 1):
                stage = description_of(self.sources[k])
                stage = stage.replace(center_distance=distances.get(k, stage.center_distance))
                found[k] = PlaneJob(
                    PlanePlan((_with_stage_law(stage, by_stage.get(k), self._turns_per_period[k][0].denominator),))
                )
        return found


def _circular_placeholder(given: StageSource, number: int) -> PlaneJob:
    stage = description_of(given)
    turns = stage.requested_ratio or Fraction(1)
    plain = Stage(Circle(), stage.teeth or 24 * turns.denominator, 1, turns=stage.turns, internal=stage.internal)
    size = {"module": None, "center_distance": stage.center_distance} if stage.center_distance else {}
    with errors_in_stage(number):
        return PlaneJob(PlanePlan((plain.replace(direction=stage.direction, **size),)))


def _with_stage_law(stage: Stage, share: StageLaw | None, lobes: int) -> Stage:
    if share is None:
        return stage.replace(pitch=SynthesizedCurve(speeds=(1 / float(stage.requested_ratio or 1),) * 8, lobes=lobes))
    return stage.replace(
        pitch=SynthesizedCurve(speeds=tuple(share.speeds), lobes=lobes), phase=math.degrees(share.phase) + 0.0
    )


def _check_drive_path(plain: Mechanism, numbers: list[int]) -> None:
    solved_planes = {id(plain.stages[k].tooling): k + 1 for k in numbers}
    for k, stage in enumerate(plain.stages):
        with errors_in_stage(k + 1):
            if k in numbers and k not in plain.chain.drive_path:
                raise InputError(
                    "does not drive the last stage, whose mate is the output; move it", key="pitch", value='"solved"'
                )
            if k in plain.chain.drive_path and stage.description.driven_by and id(stage.tooling) in solved_planes:
                raise InputError(
                    f"takes its curve from the solved stage {solved_planes[id(stage.tooling)]}, so it "
                    "cannot lead to the output; give it a `pitch` of its own",
                    code="keys-conflict",
                    key="driven_by",
                )
            if k in plain.chain.drive_path and stage.transmission.curve.is_stepped:
                raise InputError(
                    "its speed jumps, which no solved stage can make up for; use a smooth curve", key="pitch"
                )


def _turns_per_period(
    plain: Mechanism, wanted: TargetMotion, numbers: list[int]
) -> tuple[dict[int, tuple[Fraction, Fraction]], int]:
    """Of each solved stage's driver and mate, until the task and all given stages repeat; and the task's repeats."""
    chain = plain.chain
    period = Fraction(wanted.period / TAU).limit_denominator(10**6)
    of_drivers = {k: period * chain.mean_speeds[chain.links[k].driver_shaft] for k in chain.drive_path}
    repeats = math.lcm(
        *((of_drivers[k] * chain.links[k].transmission.periods_per_turn).denominator for k in chain.drive_path)
    )
    if repeats > _MAX_REPEATS:
        raise DesignError(
            f"the given stages repeat with it only after {repeats} cycles",
            code="task-impossible",
            key="task",
            otherwise="let each that is not round make whole turns in a cycle",
        )
    return {k: (repeats * of_drivers[k], repeats * period * chain.mean_speeds[k + 1]) for k in numbers}, repeats


def _check_stage_laws(shares: list[StageLaw] | None, plain: Mechanism, taking: list[int]) -> list[StageLaw]:
    """The shares, unless they give curves that no teeth can run on."""
    if shares is None or not (steepest := max(share.max_obliquity for share in shares)) < math.pi / 2:
        raise TaskTooSteepError("no smooth motion was found that does so")
    for k, share in zip(taking, shares, strict=True):
        if plain.stages[k].description.internal and share.speeds.max() > 0.95:
            raise TaskTooSteepError(f"the ring of stage {k + 1} would have to turn as fast as its driver")
    if steepest > _MAX_OBLIQUITY:
        raise TaskTooSteepError(
            f"the pitch curves would lean by {math.degrees(steepest):.0f}° from circles, too far to drive"
        )
    return shares
