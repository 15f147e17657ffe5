"""A train for a path: the nearest to it, of those whose teeth run well. The path gives it its size and its arm."""

import cmath
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError, errors_in_stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.outcome import ON_PATH
from ncg_cad.mechanism.machine.tip import closing_angles
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.places import IN_LINE
from ncg_cad.tasks.inverse_kinematics import winding_number
from ncg_cad.tasks.path_synthesis import PathSolution, PathSynthesis, ShaftOffset, fit_arm
from ncg_cad.tasks.tip_path import TipPath

from .mounting import Given, StageJob, description_of, mounted
from .tasked import Unsolved, is_solved

_FIRST_EASE = 1.1
_HARDER, _GENTLER = (1.5, 2.2, 3.2), (0.9, 0.72, 0.55, 0.38, 0.2)
_ENOUGH_CONTACT = 1.2
_WORTH_IT = 0.9  # of the error: a smaller gain is not worth harder teeth


class Followed(NamedTuple):
    stages: list[StageJob]
    options: TrainOptions  # with the arm


def for_path(given: Sequence[Given], options: TrainOptions) -> Followed:
    if not any(map(is_solved, given)):
        return _as_they_are(mounted(given, options), options)
    unsolved = Unsolved(given, options)
    if options.carrier and options.carrier.arm:
        raise InputError(
            "follows from the path; leave it out, with `arm_angle`", code="keys-conflict", key="carrier.arm"
        )
    layout, distances = _layout(unsolved)
    assert isinstance(options.task, TipPath)
    allowed, hand = options.task.smoothing, unsolved.plain.stages[-1].mate_hand or 0
    steering = PathSynthesis(unsolved.wanted, unsolved.laws, unsolved.repeats, hand, layout, allowed)
    if (steered := steering.solve(_FIRST_EASE)) is None:
        raise _wrong_winding(unsolved)
    while allowed and steered.error > allowed and steering.tolerance > allowed / 4:
        steering = replace(steering, tolerance=0.7 * steering.tolerance)
        steered = steering.refine(steered.parameters, _FIRST_EASE)

    def running(steered: PathSolution) -> Followed | None:
        with suppress(DesignError):
            stages = made(steered)
            if all(
                _runs(own, steered.error < ON_PATH) for own, its in zip(stages, given, strict=True) if is_solved(its)
            ):
                return Followed(stages, _with_arm(options, steered.arm))
        return None

    def made(steered: PathSolution) -> list[StageJob]:
        sizes = {k: steered.scale * distance for k, distance in distances.items()}
        return mounted(unsolved.with_shares(steered.stage_laws, sizes), options)

    best = running(steered)
    for ease in _HARDER if best else _GENTLER:
        if best and steered.error < max(ON_PATH / 2, allowed):
            break
        other = steering.refine(steered.parameters, ease)
        if best is None:
            if best := running(steered := other):
                break
        elif other.error < _WORTH_IT * steered.error and (nearer := running(other)):
            best, steered = nearer, other
        else:
            break
    # If not even the gentlest runs, the fault is in the teeth or the sizes, and is told as for any other train.
    return best or Followed(made(steered), _with_arm(options, steered.arm))


def _runs(stage: StageJob, is_exact: bool) -> bool:
    """Gears that follow the path exactly need only drive."""
    if is_exact:
        return stage.plane.drives_with(1.0)
    is_gentle = stage.solved.operating_pressure_angle <= limits.HIGH_OPERATING_PRESSURE_ANGLE
    return is_gentle and stage.plane.drives_with(_ENOUGH_CONTACT)


def _with_arm(options: TrainOptions, arm: complex) -> TrainOptions:
    assert options.carrier
    if abs(arm) < 1e-3:
        raise DesignError(
            "the path is a circle round the pivot, which needs no gears; move the `pivot`",
            code="task-impossible",
            key="task",
        )
    return options.replace(carrier=options.carrier.replace(arm=abs(arm), arm_angle=math.degrees(cmath.phase(arm))))


def _as_they_are(stages: list[StageJob], options: TrainOptions) -> Followed:
    mechanism = Mechanism([stage.solved for stage in stages], options)
    mechanism.refuse_what_cannot_run()
    assert options.carrier
    assert mechanism.wanted
    assert mechanism.wanted.path is not None
    if options.carrier.arm:
        return Followed(stages, options)
    pose = mechanism.frames[0].outside(mechanism.output_pose, closing_angles(mechanism)[:-1:5])
    return Followed(
        stages, _with_arm(options, fit_arm(mechanism.wanted.path, pose.translation, pose.rotation / pose.rotation[0]))
    )


def _layout(unsolved: Unsolved) -> tuple[ShaftOffset, dict[int, float]]:
    """And the centre distance, at a size of 1, of each stage that the path gives its size. Their modules are alike."""
    fixed, free, distances, plain = 0j, 0j, {}, unsolved.plain
    for k in plain.chain.path:
        stage, offset = description_of(unsolved.given[k]), plain.axes[k + 1] - plain.axes[plain.chain.links[k].source]
        if not is_solved(unsolved.given[k]):
            fixed += offset
        elif stage.center_distance:
            fixed += offset * stage.center_distance / abs(offset)
        elif stage.teeth and stage.normal_module:
            with errors_in_stage(k + 1):
                raise InputError(
                    "the path sets its size; leave out `module`, or else `teeth` to have the count chosen",
                    code="keys-conflict",
                )
        else:
            free, distances[k] = free + offset, abs(offset)
    if abs(free if distances else fixed) < IN_LINE:
        raise InputError(
            "the last shaft is in line with the first, so the tip can only go round; change a `direction`", key="task"
        )
    return ShaftOffset(fixed, free), distances


def _wrong_winding(unsolved: Unsolved) -> DesignError:
    assert unsolved.wanted.path is not None
    laps, turns = abs(winding_number(unsolved.wanted.path)), 1 / unsolved.plain.drive.ratio
    last = description_of(unsolved.given[-1])
    further = {"pitch": "solved"} | {key: getattr(last, key) for key in ("teeth", "width") if getattr(last, key)}
    return DesignError(
        f"the path goes round the pivot {laps} times, but the tip goes round once with the carrier, or "
        f"{turns:g} times with a longer arm",
        code="task-impossible",
        key="task",
        ideas=[[{f"stage{len(unsolved.given) + 1}": further}]],
        otherwise="use two solved stages of 1:1, whose arm only swings; or move the `pivot`",
    )
