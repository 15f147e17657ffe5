"""Points of a task's tool or path that can be dragged in the plan, and the keys that dragging them gives."""

from typing import Any

import numpy as np

from ncg_cad.base.numeric import TAU, Array, to_xy
from ncg_cad.base.polylines import resample_loop
from ncg_cad.mechanism.machine.task_result import TaskResult

_PATH_HANDLE_COUNT, _PATH_POINT_COUNT = 8, 160  # grips, and points of a path that has been dragged
_BUMP_HALF_WIDTH = 0.55  # radians round a path: the half width of the bump that a drag adds


def task_handle_entries(outcome: TaskResult | None) -> list[dict[str, Any]]:
    """Each has a `label`, a place `at`, and the `key` that it changes from `value`, by `gain` per mm along X and Y."""
    if outcome is None:
        return []
    if outcome.target.path is not None:
        return _path_handles(outcome.target.path)
    return [
        {
            "label": handle.label,
            "at": [handle.position.real, handle.position.imag],
            "key": handle.key,
            "value": getattr(outcome.task, handle.key),
            "gain": [handle.gain.real, handle.gain.imag],
            "index": handle.item,
            "least": handle.min_value,
        }
        for handle in outcome.handles
    ]


def _path_handles(loop: Array) -> list[dict[str, Any]]:
    """Whatever the path was read from, a drag leaves it as points about the first shaft."""
    points = to_xy(resample_loop(loop, _PATH_POINT_COUNT)).round(3).tolist()
    common = {"label": "Drag the path", "key": "points", "value": points}
    return [
        common | {"at": points[k], "index": k}
        for k in range(0, _PATH_POINT_COUNT, _PATH_POINT_COUNT // _PATH_HANDLE_COUNT)
    ]


def apply_task_drag(task: dict[str, Any], grip: dict[str, Any], by: list[float]) -> None:
    """`grip` is as it was when the drag began."""
    key = grip["key"]
    if key == "points":
        bump = np.exp(
            (np.cos(TAU * (np.arange(_PATH_POINT_COUNT) - grip["index"]) / _PATH_POINT_COUNT) - 1) / _BUMP_HALF_WIDTH**2
        )
        for other in task.keys() - {"kind", "smoothing"}:
            del task[other]
        task[key] = (np.array(grip["value"]) + np.outer(bump, by)).round(3).tolist()
        return
    values = np.atleast_1d(grip["value"]).tolist()
    item = grip["index"] or 0
    values[item] = max(round(values[item] + float(np.dot(by, grip["gain"])), 1), grip["least"])
    task[key] = values[0] if grip["index"] is None else values
