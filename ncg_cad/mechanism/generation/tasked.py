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

from .mounting import Given, description_of, mounted
from .plane import Plan, PlaneJob

_STEEPEST = math.radians(65)  # beyond it, the force on a flank passes so near the shaft that it cannot drive
_MOST_REPEATS = 8  # of the task, before the train's own motion repeats


class TooSteep(DesignError):
    """The solved stages cannot do the task, where more of them might."""

    code = "task-too-steep"


def is_solved(given: Given) -> bool:
    return isinstance(description_of(given).pitch, Solved)


def with_curves(given: Sequence[Given], options: TrainOptions) -> Sequence[Given]:
    if not any(map(is_solved, given)):
        return given
    unsolved = Unsolved(given, options)
    if unsolved.wanted.fixed_range is None and unsolved.wanted.stroke_timing is None:
        raise InputError(
            "asks nothing of a solved stage; give `steady` and `share`, or `time_ratio`", code="missing-key", key="task"
        )
    return unsolved.with_shares(split_law(unsolved.wanted, unsolved.laws, unsolved.repeats), {})


class Unsolved:
    """A train with circles in the places of its solved curves, which shows what drives what, and how fast."""

    def __init__(self, given: Sequence[Given], options: TrainOptions):
        self.given, self._numbers = given, [k for k, own in enumerate(given) if is_solved(own)]
        if options.task is None:
            with errors_in_stage(self._numbers[0] + 1):
                raise InputError(
                    "has nothing to solve; add a [task], or give the stage a curve",
                    code="missing-key",
                    key="pitch",
                    value='"solved"',
                )
        stages = mounted(
            [_round(stage, number) if is_solved(stage) else stage for number, stage in enumerate(given, 1)], options
        )
        self.plain = plain = Mechanism([stage.solved for stage in stages], options)
        plain.refuse_what_cannot_run()
        assert plain.wanted is not None
        self.wanted = relative_to_carrier(plain.wanted, plain.drive.superposition)
        _refuse_misfits(plain, self._numbers)
        self._turns, self.repeats = _turns_in_a_period(plain, self.wanted, self._numbers)
        # A stage whose driver or mate goes round more than once in a period can take no share, and stays round.
        self._taking = [k for k in self._numbers if all(own.numerator == 1 for own in self._turns[k])]
        if not self._taking:
            first = self._numbers[0]
            raise DesignError(
                f"the gears of stage {first + 1} turn {max(self._turns[first])} times while the task repeats "
                "once, so no shape of theirs can do it",
                code="task-impossible",
                key="task",
                otherwise="put the reduction in a round stage before the solved one"
                if plain.chain.mean_speeds[-1] <= 1 or not options.carrier
                else "let a round stage after it gear the output up",
            )

    @property
    def laws(self) -> list[GivenLaw | UnknownStage]:
        """Of the stages that lead to the output."""
        return [
            UnknownStage(float(link.transmission.ratio), self.plain.stages[k].description.internal)
            if k in self._taking
            else GivenLaw(link.transmission, link.phase)
            for k, link in enumerate(self.plain.chain.links)
            if k in self.plain.chain.path
        ]

    def with_shares(self, shares: list[StageLaw] | None, distances: Mapping[int, float]) -> list[Given]:
        """`distances` are the centre distances of those stages, from 0, whose size the task sets."""
        by_stage = dict(zip(self._taking, _gentle(shares, self.plain, self._taking), strict=True))
        found = list(self.given)
        for k in self._numbers:
            with errors_in_stage(k + 1):
                stage = description_of(self.given[k])
                stage = stage.replace(center_distance=distances.get(k, stage.center_distance))
                found[k] = PlaneJob(Plan((_with_share(stage, by_stage.get(k), self._turns[k][0].denominator),)))
        return found


def _round(given: Given, number: int) -> PlaneJob:
    stage = description_of(given)
    turns = stage.wanted_ratio or Fraction(1)
    plain = Stage(Circle(), stage.teeth or 24 * turns.denominator, 1, turns=stage.turns, internal=stage.internal)
    size = {"module": None, "center_distance": stage.center_distance} if stage.center_distance else {}
    with errors_in_stage(number):
        return PlaneJob(Plan((plain.replace(direction=stage.direction, **size),)))


def _with_share(stage: Stage, share: StageLaw | None, lobes: int) -> Stage:
    if share is None:
        return stage.replace(pitch=SynthesizedCurve(speeds=(1 / float(stage.wanted_ratio or 1),) * 8, lobes=lobes))
    return stage.replace(
        pitch=SynthesizedCurve(speeds=tuple(share.speeds), lobes=lobes), phase=math.degrees(share.phase) + 0.0
    )


def _refuse_misfits(plain: Mechanism, numbers: list[int]) -> None:
    solved_planes = {id(plain.stages[k].tooling): k + 1 for k in numbers}
    for k, stage in enumerate(plain.stages):
        with errors_in_stage(k + 1):
            if k in numbers and k not in plain.chain.path:
                raise InputError(
                    "does not drive the last stage, whose mate is the output; move it", key="pitch", value='"solved"'
                )
            if k in plain.chain.path and stage.description.driven_by and id(stage.tooling) in solved_planes:
                raise InputError(
                    f"takes its curve from the solved stage {solved_planes[id(stage.tooling)]}, so it "
                    "cannot lead to the output; give it a `pitch` of its own",
                    code="keys-conflict",
                    key="driven_by",
                )
            if k in plain.chain.path and stage.transmission.curve.is_stepped:
                raise InputError(
                    "its speed jumps, which no solved stage can make up for; use a smooth curve", key="pitch"
                )


def _turns_in_a_period(
    plain: Mechanism, wanted: TargetMotion, numbers: list[int]
) -> tuple[dict[int, tuple[Fraction, Fraction]], int]:
    """Of each solved stage's driver and mate, until the task and all given stages repeat; and the task's repeats."""
    chain, period = plain.chain, Fraction(wanted.period / TAU).limit_denominator(10**6)
    of_drivers = {k: period * chain.mean_speeds[chain.links[k].source] for k in chain.path}
    repeats = math.lcm(
        *((of_drivers[k] * chain.links[k].transmission.periods_per_turn).denominator for k in chain.path)
    )
    if repeats > _MOST_REPEATS:
        raise DesignError(
            f"the given stages repeat with it only after {repeats} cycles",
            code="task-impossible",
            key="task",
            otherwise="let each that is not round make whole turns in a cycle",
        )
    return {k: (repeats * of_drivers[k], repeats * period * chain.mean_speeds[k + 1]) for k in numbers}, repeats


def _gentle(shares: list[StageLaw] | None, plain: Mechanism, taking: list[int]) -> list[StageLaw]:
    """The shares, unless they give curves that no teeth can run on."""
    if shares is None or not (steepest := max(share.max_obliquity for share in shares)) < math.pi / 2:
        raise TooSteep("no smooth motion was found that does so")
    for k, share in zip(taking, shares, strict=True):
        if plain.stages[k].description.internal and share.speeds.max() > 0.95:
            raise TooSteep(f"the ring of stage {k + 1} would have to turn as fast as its driver")
    if steepest > _STEEPEST:
        raise TooSteep(f"the pitch curves would lean by {math.degrees(steepest):.0f}° from circles, too far to drive")
    return shares
