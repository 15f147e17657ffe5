"""Solve a train on a carrier so that the tip of its arm follows a path.

Path synthesis (`tasks/path_synthesis.py`) gives the stages' laws, their size and the arm. Its *severity* says how steep
and how sharply curved the pitch curves may be, where 1 is about what ordinary teeth can bear. A higher severity comes
nearer to the path. This module tries several, and keeps the train that is nearest among those whose teeth run well.
"""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ncg_cad.base import limits
from ncg_cad.base.errors import DesignError, InputError, errors_in_stage
from ncg_cad.base.formatting import format_number
from ncg_cad.mechanism.description.stage import Stage
from ncg_cad.mechanism.description.train import TrainOptions
from ncg_cad.mechanism.machine.arm_tip import closed_path_angles
from ncg_cad.mechanism.machine.task_result import PATH_TOLERANCE
from ncg_cad.mechanism.solved.mechanism import Mechanism
from ncg_cad.mechanism.solved.placement import COAXIAL_TOLERANCE
from ncg_cad.tasks.inverse_kinematics import winding_number
from ncg_cad.tasks.path_synthesis import PathSolution, PathSynthesis, ShaftOffset, fit_arm
from ncg_cad.tasks.tip_path import TipPath

from .cache import Cache, CachedPath
from .mounting import StageJob, StageSource, description_of, mount_stages
from .task_train import PlaceholderTrain, has_solved_curve

_INITIAL_SEVERITY = 1.1
_HIGHER_SEVERITIES = (1.5, 2.2, 3.2)  # tried in turn if the first gears run well, to come nearer to the path
_LOWER_SEVERITIES = (0.9, 0.72, 0.55, 0.38, 0.2)  # tried in turn if the first gears do not run well
_MIN_CONTACT_RATIO = 1.2  # required of gears that only approximate the path
# A higher severity must bring the path error below this fraction. A smaller gain is not worth harsher pitch curves.
_REQUIRED_ERROR_RATIO = 0.9


class PathTrain(NamedTuple):
    """A train that was solved for a path."""

    stages: list[StageJob]
    options: TrainOptions  # the user's options, with the length and the angle of the carrier's arm filled in
    path: CachedPath | None = None  # the solutions that were found on the way, unless only the arm was fitted


def solve_path_train(sources: Sequence[StageSource], options: TrainOptions, cache: Cache) -> PathTrain:
    """Return the mounted stages and the arm with which the tip comes nearest to the task's path, and the gears run.

    If no stage has the pitch "solved", only the arm is fitted.
    """
    if not any(map(has_solved_curve, sources)):
        return _fit_arm_only(mount_stages(sources, options), options)
    placeholder = PlaceholderTrain(sources, options)
    if options.carrier and options.carrier.arm:
        raise InputError(
            "the arm is chosen to suit the path; leave out this key and `carrier.arm_angle`",
            code="keys-conflict",
            key="carrier.arm",
        )
    shaft_offset, unscaled_distances = _shaft_offset(placeholder)
    assert isinstance(options.task, TipPath)
    allowed_error = options.task.smoothing  # mm
    # The cutters have no part in the synthesis, so a train that differs only in those has the same solutions.
    problem = options, [description_of(source).replace(cutter=Stage.cutter) for source in sources]
    cached_paths = (entry for entry in cache if isinstance(entry, CachedPath) and entry.problem == problem)
    path = next(cached_paths, None) or CachedPath(problem, *_first_solution(placeholder, shaft_offset, allowed_error))
    solution = path.solutions[_INITIAL_SEVERITY]
    # A stage that fails stays at the front, since it is the most likely to fail with the next solution too.
    stages_to_test = deque(k for k, source in enumerate(sources) if has_solved_curve(source))

    def refined(previous: PathSolution, severity: float) -> PathSolution:
        if severity not in path.solutions:
            path.solutions[severity] = path.synthesis.refine(previous.parameters, severity)
        return path.solutions[severity]

    def train_if_it_runs(candidate: PathSolution) -> PathTrain | None:
        """Return the train for a solution, or None unless all of its solved stages can be made and run well."""
        with suppress(DesignError):
            stages = mounted_stages(candidate)
            for _ in range(len(stages_to_test)):
                if not _runs_well(stages[stages_to_test[0]], candidate.error < PATH_TOLERANCE):
                    return None
                stages_to_test.rotate(-1)
            return PathTrain(stages, _with_arm(options, candidate.arm), path)
        return None

    def mounted_stages(candidate: PathSolution) -> list[StageJob]:
        center_distances = {k: candidate.scale * distance for k, distance in unscaled_distances.items()}
        return mount_stages(placeholder.with_stage_laws(candidate.stage_laws, center_distances, cache), options)

    if best := train_if_it_runs(solution):
        # Raise the severity for as long as that brings the tip clearly nearer, and the gears still run.
        for severity in _HIGHER_SEVERITIES:
            if solution.error < max(PATH_TOLERANCE / 2, allowed_error):
                break
            harsher = refined(solution, severity)
            is_nearer = harsher.error < _REQUIRED_ERROR_RATIO * solution.error
            if not (is_nearer and (nearer_train := train_if_it_runs(harsher))):
                break
            best, solution = nearer_train, harsher
        return best
    # Lower the severity until some gears run.
    for severity in _LOWER_SEVERITIES:
        solution = refined(solution, severity)
        if gentler_train := train_if_it_runs(solution):
            return gentler_train
    # If not even the gentlest gears run, the fault is in the teeth or the sizes, and is reported as for any train.
    return PathTrain(mounted_stages(solution), _with_arm(options, solution.arm), path)


def _first_solution(
    placeholder: PlaceholderTrain, shaft_offset: ShaftOffset, allowed_error: float
) -> tuple[PathSynthesis, dict[float, PathSolution]]:
    """Return the synthesis of a train's path, and a dict with its solution for the initial severity."""
    rotation_sense = placeholder.mechanism.stages[-1].output_rotation_sense or 0
    synthesis = PathSynthesis(
        placeholder.target,
        placeholder.drive_path_stages,
        placeholder.repeats,
        rotation_sense,
        shaft_offset,
        allowed_error,
    )
    if (solution := synthesis.solve(_INITIAL_SEVERITY)) is None:
        raise _winding_error(placeholder)
    # The solver may overshoot its tolerance, so tighten that until the error is within what the user allows.
    while allowed_error and solution.error > allowed_error and synthesis.tolerance > allowed_error / 4:
        synthesis = replace(synthesis, tolerance=0.7 * synthesis.tolerance)
        solution = synthesis.refine(solution.parameters, _INITIAL_SEVERITY)
    return synthesis, {_INITIAL_SEVERITY: solution}


def _runs_well(stage: StageJob, is_exact: bool) -> bool:
    """Return whether a stage's teeth are good enough to keep. Most teeth that are not raise DesignError instead.

    Gears that follow the path exactly (`is_exact`) need only drive continuously. Any others must also have a moderate
    operating pressure angle, and a margin in their contact ratio.
    """
    if is_exact:
        return stage.plane.reaches_contact_ratio(1.0)
    is_gentle = stage.solved.operating_pressure_angle <= limits.HIGH_OPERATING_PRESSURE_ANGLE
    return is_gentle and stage.plane.reaches_contact_ratio(_MIN_CONTACT_RATIO)


def _with_arm(options: TrainOptions, arm: complex) -> TrainOptions:
    """Return the options with this arm on the carrier. Raise DesignError if the arm has no length.

    `arm` is the vector in mm from the output shaft to the tip, at an input angle of 0.
    """
    assert options.carrier
    if abs(arm) < 1e-3:
        raise DesignError(
            "the path is a circle round the pivot, which needs no gears; move the `pivot`",
            code="task-impossible",
            key="task",
        )
    return options.replace(carrier=options.carrier.replace(arm=abs(arm), arm_angle=math.degrees(cmath.phase(arm))))


def _fit_arm_only(stages: list[StageJob], options: TrainOptions) -> PathTrain:
    """Return a train whose pitch curves are all given, with the arm that best fits the path unless it has an arm."""
    mechanism = Mechanism([stage.solved for stage in stages], options)
    mechanism.validate()
    assert options.carrier
    assert mechanism.target_motion
    assert mechanism.target_motion.path is not None
    if options.carrier.arm:
        return PathTrain(stages, options)
    shaft_pose = mechanism.frames[0].absolute_pose(mechanism.output_pose, closed_path_angles(mechanism)[:-1:5])
    return PathTrain(
        stages,
        _with_arm(
            options,
            fit_arm(mechanism.target_motion.path, shaft_pose.translation, shaft_pose.rotation / shaft_pose.rotation[0]),
        ),
    )


def _shaft_offset(placeholder: PlaceholderTrain) -> tuple[ShaftOffset, dict[int, float]]:
    """Return the output shaft's offset from the first shaft, split into a fixed part and a part that the path scales.

    The path scales each solved stage that has no `center_distance`. The second result holds, by stage index, the centre
    distances of those stages at a scale of 1. Their placeholders all have a module of 1, so their modules stay alike.
    """
    fixed = 0j
    scalable = 0j
    unscaled_distances = {}
    mechanism = placeholder.mechanism
    for k in mechanism.chain.drive_path:
        stage = description_of(placeholder.sources[k])
        offset = mechanism.axes[k + 1] - mechanism.axes[mechanism.chain.links[k].driver_shaft]
        if not has_solved_curve(placeholder.sources[k]):
            fixed += offset
        elif stage.center_distance:
            fixed += offset * stage.center_distance / abs(offset)
        elif stage.teeth and stage.normal_module:
            with errors_in_stage(k + 1):
                raise InputError(
                    "the path sets the size of this stage, so `module` and `teeth` cannot both be given; "
                    "leave out `module`, or leave out `teeth` to have the count chosen",
                    code="keys-conflict",
                )
        else:
            scalable, unscaled_distances[k] = scalable + offset, abs(offset)
    if abs(scalable if unscaled_distances else fixed) < COAXIAL_TOLERANCE:
        raise InputError(
            "the last shaft is in line with the first, so the arm's tip can only trace a circle; "
            "change the `direction` of a stage",
            key="task",
        )
    return ShaftOffset(fixed, scalable), unscaled_distances


def _winding_error(placeholder: PlaceholderTrain) -> DesignError:
    """Return the error for a path that winds round the pivot another number of times than the arm's tip can.

    Its remedy adds a further solved stage, with the teeth, the marks and the mate's bore of the last stage.
    """
    assert placeholder.target.path is not None
    path_windings = abs(winding_number(placeholder.target.path))
    arm_turns = 1 / placeholder.mechanism.drive.ratio
    last_stage = description_of(placeholder.sources[-1])
    further_stage = {"pitch": "solved"} | {
        key: getattr(last_stage, key)
        for key in ("teeth", "width", "backlash", "timing_marks")
        if getattr(last_stage, key)
    }
    if bore := last_stage.mate.bore:
        body = {"bore": bore} | (
            {} if last_stage.mate.bore_shape == "round" else {"bore_shape": last_stage.mate.bore_shape}
        )
        further_stage |= {"driver": body, "mate": body}
    return DesignError(
        f"the path goes round the pivot {path_windings} times, but the tip of a short arm goes round it once, with the "
        f"carrier, and that of a long arm {format_number(arm_turns, 6)} times",
        code="task-impossible",
        key="task",
        ideas=[[{f"stage{len(placeholder.sources) + 1}": further_stage}]],
        otherwise="use two solved stages of 1:1, with which the arm only swings, or move the `pivot`",
    )
