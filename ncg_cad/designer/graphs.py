"""The curves of the page's graph: speed, acceleration and torque against the input's angle."""

from dataclasses import replace
from typing import Any

import numpy as np

from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.api.jobs import train_job
from ncg_cad.api.train import Train
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.mechanism.machine.task_result import TaskResult
from ncg_cad.pitch.kinds.laws import Law

_MAX_TARGET_POINTS = 180  # the most dots with which the requested speed is drawn


def compact_series(values: Array) -> list[float]:
    """Return values as a list for the page, rounded to 5 decimals. A constant series is cut to a single value."""
    return np.round(values if np.ptp(values) else values[:1], 5).tolist()


def motion_graphs(train: Train, angles: Array) -> list[dict[str, Any]]:
    """Return, for each stage, the motion of its output at these input angles in degrees, as the page's JSON.

    If the train has a task other than a path, the last stage has the motion of the task's tool instead.

    whose: the words for the moving member, such as "the rack".
    is_rack, is_length: whether the stage's mate is a rack, and whether the graphed position is a length.
    speed, acceleration: the first and second derivatives of that position by the input's angle.
    asked: the speed that the user requested, if any, as rows of (angle in degrees, speed).
    """
    motion = train.motion(angles)
    graphs = list[dict[str, Any]]()
    mate_slides = [stage.mate.slides for stage in train_job(train).mechanism.stages]
    for k, is_rack in enumerate(mate_slides, 1):
        member_name = "the rack" if is_rack else "the output" if k == len(mate_slides) else f"shaft {k + 1}"
        graph: dict[str, Any] = {"whose": member_name, "is_rack": is_rack, "is_length": is_rack}
        graph |= {"speed": motion.speed[k], "acceleration": motion.acceleration[k]}
        graphs.append(graph | {"asked": _target_speed_rows(train) if k == 1 and not train.carrier else []})
    if (task_result := TaskResult.from_mechanism(train_job(train).mechanism)) and task_result.target.path is None:
        task = task_result.task
        tool_movement = task.tool_movement(task_result.output_movement(np.radians(angles)))
        graphs[-1] |= {"whose": f"the {task.tool}", "is_length": task.position_unit == "mm"}
        graphs[-1] |= {"speed": tool_movement.speed, "acceleration": tool_movement.acceleration}
        if task_result.target_movement:
            phi, target = task_result.target_movement
            graphs[-1]["asked"] = _thinned_rows(
                np.degrees(phi % task_result.target.period), task.tool_movement(target).speed
            )
    return [graph | {name: compact_series(graph[name]) for name in ("speed", "acceleration")} for graph in graphs]


def motor_torque(rating: Rating, angles: Array) -> list[float]:
    """Return the input torque in N·m at evenly spaced input angles, which are in degrees.

    If the load varies, each of its peaks is moved to the nearest of these angles, so that the graph misses none.
    """
    torques = replace(rating.reactions, phi=np.radians(angles)).input_torque
    if rating.applied_load.is_varying:
        rated_torques = rating.reactions.input_torque
        step = angles[1] - angles[0]
        nearest_indices = np.round(
            (np.degrees(rating.applied_load.rating_angles) - angles[0]) % (np.ptp(angles) + 1e-9) / step
        ).astype(int)
        # Where several rated angles share an index, the largest torque is written last, and so is the one that stays.
        order = np.argsort(np.abs(rated_torques))
        torques[nearest_indices[order]] = rated_torques[order]
    return compact_series(torques)


def _target_speed_rows(train: Train) -> list[list[float]]:
    """Return the speed that the first stage's law of motion requests, as rows of (angle in degrees, speed).

    The law is converted to the graph's unit. Any factor by which it had to be scaled is taken out again, so that the
    graph shows the difference. There are no rows if the stage has no such law.
    """
    pair, stage = train.pairs[0], train_job(train).mechanism.stages[0]
    if not (isinstance(pair.pitch, Law) and pair.pitch.is_motion_law):
        return []
    phi, speed = pair.pitch.requested_speed
    scale = float(stage.transmission.speed(phi).mean() / speed.mean())
    for finding in stage.shape.findings:
        if finding.code in ("law-scaled", "travel-scaled"):
            scale /= finding.facts["factor"]
    angles = phi - stage.phase if pair.pitch.sector else (phi - stage.phase) % TAU
    return _thinned_rows(np.degrees(angles), speed * scale)


def _thinned_rows(angles: Array, values: Array) -> list[list[float]]:
    """Return rows of (angle, value), skipping evenly so that no more than _MAX_TARGET_POINTS remain."""
    return np.column_stack([angles, values])[:: 1 + len(angles) // _MAX_TARGET_POINTS].round(5).tolist()
