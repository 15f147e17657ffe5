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
from ncg_cad.mechanism.machine.arm_tip import closed_path_angles
from ncg_cad.mechanism.machine.task_result import PATH_TOLERANCE
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE
from ncg_cad.tasks.inverse_kinematics import winding_number
from ncg_cad.tasks.path_synthesis import PathSolution, PathSynthesis, ShaftOffset, fit_arm
from ncg_cad.tasks.tip_path import TipPath

from .mounting import StageJob, StageSource, description_of, mount_stages
from .task_train import PlaceholderTrain, has_solved_curve

_INITIAL_SEVERITY = 1.1
_HIGHER_SEVERITIES = (1.5, 2.2, 3.2)
_LOWER_SEVERITIES = (0.9, 0.72, 0.55, 0.38, 0.2)
_MIN_CONTACT_RATIO = 1.2
_REQUIRED_ERROR_RATIO = 0.9  # of the error: a smaller gain is not worth harder teeth


class PathTrain(NamedTuple):
    stages: list[StageJob]
    options: TrainOptions  # with the arm


def solve_path_train(given: Sequence[StageSource], options: TrainOptions) -> PathTrain:
    if not any(map(has_solved_curve, given)):
        return _fit_arm_only(mount_stages(given, options), options)
    unsolved = PlaceholderTrain(given, options)
    if options.carrier and options.carrier.arm:
        raise InputError(
            "follows from the path; leave it out, with `arm_angle`", code="keys-conflict", key="carrier.arm"
        )
    layout, distances = _shaft_offset(unsolved)
    assert isinstance(options.task, TipPath)
    allowed = options.task.smoothing
    hand = unsolved.mechanism.stages[-1].mate_rotation_sense or 0
    steering = PathSynthesis(unsolved.target, unsolved.path_stages, unsolved.repeats, hand, layout, allowed)
    if (steered := steering.solve(_INITIAL_SEVERITY)) is None:
        raise _winding_error(unsolved)
    while allowed and steered.error > allowed and steering.tolerance > allowed / 4:
        steering = replace(steering, tolerance=0.7 * steering.tolerance)
        steered = steering.refine(steered.parameters, _INITIAL_SEVERITY)

    def running(steered: PathSolution) -> PathTrain | None:
        with suppress(DesignError):
            stages = made(steered)
            if all(
                _runs_well(own, steered.error < PATH_TOLERANCE)
                for own, its in zip(stages, given, strict=True)
                if has_solved_curve(its)
            ):
                return PathTrain(stages, _with_arm(options, steered.arm))
        return None

    def made(steered: PathSolution) -> list[StageJob]:
        sizes = {k: steered.scale * distance for k, distance in distances.items()}
        return mount_stages(unsolved.with_stage_laws(steered.stage_laws, sizes), options)

    best = running(steered)
    for ease in _HIGHER_SEVERITIES if best else _LOWER_SEVERITIES:
        if best and steered.error < max(PATH_TOLERANCE / 2, allowed):
            break
        other = steering.refine(steered.parameters, ease)
        if best is None:
            if best := running(steered := other):
                break
        elif other.error < _REQUIRED_ERROR_RATIO * steered.error and (nearer := running(other)):
            best, steered = nearer, other
        else:
            break
    # If not even the gentlest runs, the fault is in the teeth or the sizes, and is told as for any other train.
    return best or PathTrain(made(steered), _with_arm(options, steered.arm))


def _runs_well(stage: StageJob, is_exact: bool) -> bool:
    """Gears that follow the path exactly need only drive."""
    if is_exact:
        return stage.plane.reaches_contact_ratio(1.0)
    is_gentle = stage.solved.operating_pressure_angle <= limits.HIGH_OPERATING_PRESSURE_ANGLE
    return is_gentle and stage.plane.reaches_contact_ratio(_MIN_CONTACT_RATIO)


def _with_arm(options: TrainOptions, arm: complex) -> TrainOptions:
    assert options.carrier
    if abs(arm) < 1e-3:
        raise DesignError(
            "the path is a circle round the pivot, which needs no gears; move the `pivot`",
            code="task-impossible",
            key="task",
        )
    return options.replace(carrier=options.carrier.replace(arm=abs(arm), arm_angle=math.degrees(cmath.phase(arm))))


def _fit_arm_only(stages: list[StageJob], options: TrainOptions) -> PathTrain:
    mechanism = Mechanism([stage.solved for stage in stages], options)
    mechanism.validate()
    assert options.carrier
    assert mechanism.target_motion
    assert mechanism.target_motion.path is not None
    if options.carrier.arm:
        return PathTrain(stages, options)
    pose = mechanism.frames[0].absolute_pose(mechanism.output_pose, closed_path_angles(mechanism)[:-1:5])
    return PathTrain(
        stages,
        _with_arm(options, fit_arm(mechanism.target_motion.path, pose.translation, pose.rotation / pose.rotation[0])),
    )


def _shaft_offset(unsolved: PlaceholderTrain) -> tuple[ShaftOffset, dict[int, float]]:
    """And the centre distance, at a size of 1, of each stage that the path gives its size. Their modules are alike."""
    fixed = 0j
    free = 0j
    distances = {}
    plain = unsolved.mechanism
    for k in plain.chain.drive_path:
        stage = description_of(unsolved.sources[k])
        offset = plain.axes[k + 1] - plain.axes[plain.chain.links[k].driver_shaft]
        if not has_solved_curve(unsolved.sources[k]):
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
    if abs(free if distances else fixed) < COAXIAL_TOLERANCE:
        raise InputError(
            "the last shaft is in line with the first, so the tip can only go round; change a `direction`", key="task"
        )
    return ShaftOffset(fixed, free), distances


def _winding_error(unsolved: PlaceholderTrain) -> DesignError:
    assert unsolved.target.path is not None
    laps = abs(winding_number(unsolved.target.path))
    turns = 1 / unsolved.mechanism.drive.ratio
    last = description_of(unsolved.sources[-1])
    further = {"pitch": "solved"} | {key: getattr(last, key) for key in ("teeth", "width") if getattr(last, key)}
    return DesignError(
        f"the path goes round the pivot {laps} times, but the tip goes round once with the carrier, or "
        f"{turns:g} times with a longer arm",
        code="task-impossible",
        key="task",
        ideas=[[{f"stage{len(unsolved.sources) + 1}": further}]],
        otherwise="use two solved stages of 1:1, whose arm only swings; or move the `pivot`",
    )
