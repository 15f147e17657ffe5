"""The curves of the page's graph: speed, acceleration and torque against the input's angle."""

from dataclasses import replace
from typing import Any

import numpy as np

from ncg_cad.analysis.strength.rating import Rating
from ncg_cad.api.jobs import train_job
from ncg_cad.api.train import Train
from ncg_cad.base.numeric import Array
from ncg_cad.mechanism.machine.task_result import TaskResult
from ncg_cad.pitch.kinds.laws import Law

_MAX_TARGET_POINTS = 180  # points
_SAME_UNIT_TOLERANCE = 0.3  # a law whose mean is within this share of the gears' is taken to be in their unit


def compact_series(values: Array) -> list[float]:
    """A value that stays as it is, is given once."""
    return np.round(values if np.ptp(values) else values[:1], 5).tolist()


def motion_graphs(train: Train, angles: Array) -> list[dict[str, Any]]:
    """Per stage: of what it drives or, for the last, of a task's tool. `asked` has rows of angle and speed."""
    motion = train.motion(angles)
    found = list[dict[str, Any]]()
    racks = [stage.mate.slides for stage in train_job(train).mechanism.stages]
    for k, is_rack in enumerate(racks, 1):
        whose = "the rack" if is_rack else "the output" if k == len(racks) else f"shaft {k + 1}"
        own: dict[str, Any] = {"whose": whose, "is_rack": is_rack, "is_length": is_rack}
        own |= {"speed": motion.speed[k], "acceleration": motion.acceleration[k]}
        found.append(own | {"asked": _target_speed_rows(train) if k == 1 and not train.carrier else []})
    if (outcome := TaskResult.from_mechanism(train_job(train).mechanism)) and outcome.target.path is None:
        task = outcome.task
        tool = outcome.task.tool_movement(outcome.output_movement(np.radians(angles)))
        found[-1] |= {"whose": f"the {task.tool}", "is_length": task.position_unit == "mm"}
        found[-1] |= {"speed": tool.speed, "acceleration": tool.acceleration}
        if outcome.target_movement:
            phi, asked = outcome.target_movement
            found[-1]["asked"] = _thinned_rows(np.degrees(phi % outcome.target.period), task.tool_movement(asked).speed)
    return [own | {name: compact_series(own[name]) for name in ("speed", "acceleration")} for own in found]


def motor_torque(rating: Rating, angles: Array) -> list[float]:
    """At even angles. Each peak of the cycle is shown at the nearest of them, so that none is stepped over."""
    torques = replace(rating.reactions, phi=np.radians(angles)).input_torque
    if rating.applied_load.is_varying:
        rated = rating.reactions.input_torque
        step = angles[1] - angles[0]
        nearest = np.round(
            (np.degrees(rating.applied_load.rating_angles) - angles[0]) % (np.ptp(angles) + 1e-9) / step
        ).astype(int)
        by_size = np.argsort(np.abs(rated))  # so that the largest at each angle is written last
        torques[nearest[by_size]] = rated[by_size]
    return compact_series(torques)


def _target_speed_rows(train: Train) -> list[list[float]]:
    pair = train.pairs[0]
    if not (isinstance(pair.pitch, Law) and pair.pitch.is_motion_law):
        return []
    phi, speed = pair.pitch.requested_speed
    share = float((1 / pair.ratio(np.degrees(phi))).mean() / speed.mean())
    return _thinned_rows(np.degrees(phi), speed * (1 if abs(share - 1) < _SAME_UNIT_TOLERANCE else share))


def _thinned_rows(angles: Array, values: Array) -> list[list[float]]:
    return np.column_stack([angles, values])[:: 1 + len(angles) // _MAX_TARGET_POINTS].round(5).tolist()
