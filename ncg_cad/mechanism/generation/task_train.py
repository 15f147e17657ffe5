"""Give each stage whose pitch is "solved" the pitch curve with which its train does the task.

The train is first solved with circles in place of those curves, which gives its kinematics. `tasks/law_splitting.py`
then divides the task's law among the solved stages. Once a stage has its law, it is an ordinary stage.
"""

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
from ncg_cad.tasks.law_splitting import KnownStage, StageLaw, UnknownStage, split_law
from ncg_cad.tasks.task import TargetMotion, relative_to_carrier

from .cache import Cache
from .mounting import StageSource, description_of, mount_stages
from .plane import PlaneJob, PlanePlan

# The largest angle allowed between a pitch curve and a circle about its shaft. Beyond it, the force on a flank passes
# so near to the shaft that it cannot drive.
_MAX_OBLIQUITY = math.radians(65)
_MAX_REPEATS = 8  # the most periods of the task that may pass before the motion of the whole train repeats


class TaskTooSteepError(DesignError):
    """The solved stages cannot do the task, although a larger number of them might."""

    code = "task-too-steep"


def has_solved_curve(source: StageSource) -> bool:
    """Return whether a stage has the pitch "solved", so that its curve must come from the task."""
    return isinstance(description_of(source).pitch, Solved)


def solve_task_curves(sources: Sequence[StageSource], options: TrainOptions) -> Sequence[StageSource]:
    """Return the stages, with each one whose pitch is "solved" replaced by a job that has its curve for the task."""
    if not any(map(has_solved_curve, sources)):
        return sources
    placeholder = PlaceholderTrain(sources, options)
    if placeholder.target.fixed_range is None and placeholder.target.stroke_timing is None:
        raise InputError(
            "it prescribes no motion for the solved stages to produce; give `steady` and `share`, or `time_ratio`",
            code="missing-key",
            key="task",
        )
    return placeholder.with_stage_laws(
        split_law(placeholder.target, placeholder.drive_path_stages, placeholder.repeats), {}
    )


class PlaceholderTrain:
    """A train with circles in place of its solved curves. It shows which gear drives which, and at what mean speed.

    The constructor raises an error if the train's arrangement keeps the solved stages from doing the task.

    sources: the stages as they were described. At least one has the pitch "solved".
    mechanism: the solved train with the circles.
    target: the motion that the task asks of the output, relative to the carrier if there is one.
    repeats: the number of the task's periods after which the motion of the whole train repeats.
    """

    def __init__(self, sources: Sequence[StageSource], options: TrainOptions):
        self.sources = sources
        self._solved_indices = [k for k, source in enumerate(sources) if has_solved_curve(source)]
        if options.task is None:
            with errors_in_stage(self._solved_indices[0] + 1):
                raise InputError(
                    "there is no task to solve this curve from; add a [task], or give the stage a pitch curve",
                    code="missing-key",
                    key="pitch",
                    value='"solved"',
                )
        stages = mount_stages(
            [
                _circular_placeholder(source, number) if has_solved_curve(source) else source
                for number, source in enumerate(sources, 1)
            ],
            options,
        )
        self.mechanism = mechanism = Mechanism([stage.solved for stage in stages], options)
        mechanism.validate()
        assert mechanism.target_motion is not None
        self.target = relative_to_carrier(mechanism.target_motion, mechanism.drive.superposition)
        _check_drive_path(mechanism, self._solved_indices)
        self._turns_per_period, self.repeats = _turns_per_period(mechanism, self.target, self._solved_indices)
        # A stage can take a part of the law only if its driver and its mate each make 1/n of a turn in a period, so
        # that the period is one lobe of each. Any other solved stage stays round.
        self._noncircular_indices = [
            k for k in self._solved_indices if all(turns.numerator == 1 for turns in self._turns_per_period[k])
        ]
        if not self._noncircular_indices:
            first_index = self._solved_indices[0]
            raise DesignError(
                f"the gears of stage {first_index + 1} turn {max(self._turns_per_period[first_index])} times "
                "in one cycle of the task, so no pitch curve can give them its motion",
                code="task-impossible",
                key="task",
                otherwise="put the reduction in a round stage before the solved one"
                if mechanism.chain.mean_speeds[-1] <= 1 or not options.carrier
                else "speed the output up with a round stage after the solved one",
            )

    @property
    def drive_path_stages(self) -> list[KnownStage | UnknownStage]:
        """The stages through which the input drives the output, each with a known law or with one to be solved."""
        return [
            UnknownStage(float(link.transmission.ratio), self.mechanism.stages[k].description.internal)
            if k in self._noncircular_indices
            else KnownStage(link.transmission, link.phase)
            for k, link in enumerate(self.mechanism.chain.links)
            if k in self.mechanism.chain.drive_path
        ]

    def with_stage_laws(
        self, laws: list[StageLaw] | None, center_distances: Mapping[int, float], cache: Cache = ()
    ) -> list[StageSource]:
        """Return the train's stages, with each solved stage replaced by a job whose pitch curve follows its law.

        `laws` has one law for each unknown stage in `path_stages`, or is None if the solver found none. In that case,
        or if the laws are too steep, TaskTooSteepError is raised. `center_distances` holds, by stage index, the centre
        distances in mm that the task sets.
        """
        law_by_index = dict(
            zip(
                self._noncircular_indices,
                _check_stage_laws(laws, self.mechanism, self._noncircular_indices),
                strict=True,
            )
        )
        sources = list(self.sources)
        for k in self._solved_indices:
            with errors_in_stage(k + 1):
                stage = description_of(self.sources[k])
                stage = stage.replace(center_distance=center_distances.get(k, stage.center_distance))
                sources[k] = PlaneJob(
                    PlanePlan((_with_stage_law(stage, law_by_index.get(k), self._turns_per_period[k][0].denominator),)),
                    cache=cache,
                )
        return sources


def _circular_placeholder(source: StageSource, number: int) -> PlaneJob:
    """Return a round pair with the ratio and the direction of a solved stage, whose `number` is named in errors.

    The pair has the stage's centre distance if that is given, and otherwise a module of 1.
    """
    stage = description_of(source)
    ratio = stage.requested_ratio or Fraction(1)
    round_stage = Stage(Circle(), stage.teeth or 24 * ratio.denominator, 1, turns=stage.turns, internal=stage.internal)
    size_keys = {"module": None, "center_distance": stage.center_distance} if stage.center_distance else {}
    with errors_in_stage(number):
        return PlaneJob(PlanePlan((round_stage.replace(direction=stage.direction, **size_keys),)))


def _with_stage_law(stage: Stage, law: StageLaw | None, lobes: int) -> Stage:
    """Return a stage with the pitch curve and the phase that give it this law, or with a circle if `law` is None."""
    if law is None:
        return stage.replace(pitch=SynthesizedCurve(speeds=(1 / float(stage.requested_ratio or 1),) * 8, lobes=lobes))
    return stage.replace(
        pitch=SynthesizedCurve(speeds=tuple(law.speeds), lobes=lobes), phase=math.degrees(law.phase) + 0.0
    )


def _check_drive_path(mechanism: Mechanism, solved_indices: list[int]) -> None:
    """Raise InputError if the chain of stages from the input to the output does not suit a task.

    Every solved stage must be in that chain. No stage in it may have steps, or be `driven_by` a solved stage's gear.
    """
    # The stages of one plane share their tooling, so that identifies the plane.
    solved_number_by_tooling = {id(mechanism.stages[k].tooling): k + 1 for k in solved_indices}
    for k, stage in enumerate(mechanism.stages):
        with errors_in_stage(k + 1):
            if k in solved_indices and k not in mechanism.chain.drive_path:
                raise InputError(
                    "this stage is on a side branch, and does not drive the last stage, whose mate is the output; "
                    "move it to between the input and the output",
                    key="pitch",
                    value='"solved"',
                )
            if (
                k in mechanism.chain.drive_path
                and stage.description.driven_by
                and id(stage.tooling) in solved_number_by_tooling
            ):
                raise InputError(
                    "this stage takes its curve from the solved stage "
                    f"{solved_number_by_tooling[id(stage.tooling)]}, so it cannot lead to the output; "
                    "give it a `pitch` instead",
                    code="keys-conflict",
                    key="driven_by",
                )
            if k in mechanism.chain.drive_path and stage.transmission.curve.is_stepped:
                raise InputError(
                    "this curve has steps, and no solved stage can make up for the jumps in speed; use a smooth curve",
                    key="pitch",
                )


def _turns_per_period(
    mechanism: Mechanism, target: TargetMotion, solved_indices: list[int]
) -> tuple[dict[int, tuple[Fraction, Fraction]], int]:
    """Return the turns of each solved stage's driver and mate in one period of the train, and the task's repeats in it.

    The train's period ends when the task and the speeds of all stages that lead to the output repeat together. The
    turns are listed by stage index. DesignError is raised if the task repeats more than `_MAX_REPEATS` times.
    """
    chain = mechanism.chain
    input_turns = Fraction(target.period / TAU).limit_denominator(10**6)  # in one period of the task
    driver_turns = {k: input_turns * chain.mean_speeds[chain.links[k].driver_shaft] for k in chain.drive_path}
    repeats = math.lcm(
        *((driver_turns[k] * chain.links[k].transmission.periods_per_turn).denominator for k in chain.drive_path)
    )
    if repeats > _MAX_REPEATS:
        raise DesignError(
            f"the motion of the stages that are not solved comes back into step with the task only after {repeats} "
            f"of its cycles, and the limit is {_MAX_REPEATS}",
            code="task-impossible",
            key="task",
            otherwise="change `turns` so that each non-circular stage makes whole turns in one cycle of the task",
        )
    return {
        k: (repeats * driver_turns[k], repeats * input_turns * chain.mean_speeds[k + 1]) for k in solved_indices
    }, repeats


def _check_stage_laws(laws: list[StageLaw] | None, mechanism: Mechanism, stage_indices: list[int]) -> list[StageLaw]:
    """Return the laws unchanged. Raise TaskTooSteepError if there are none, or if no teeth could run on their curves.

    `stage_indices` holds the index of the stage that each law is for.
    """
    if laws is None or not (max_obliquity := max(law.max_obliquity for law in laws)) < math.pi / 2:
        raise TaskTooSteepError("no smooth motion was found that meets the task")
    for k, law in zip(stage_indices, laws, strict=True):
        if mechanism.stages[k].description.internal and law.speeds.max() > 0.95:
            raise TaskTooSteepError(f"the ring of stage {k + 1} would have to turn as fast as its driver")
    if max_obliquity > _MAX_OBLIQUITY:
        raise TaskTooSteepError(
            f"the pitch curves would be inclined by up to {math.degrees(max_obliquity):.0f}° to circles about their "
            "shafts, which is too steep to drive"
        )
    return laws
