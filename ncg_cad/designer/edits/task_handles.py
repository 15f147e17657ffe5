"""The drag handles on a task's tool or path, and the task's keys that result from dragging them.

The page's JSON calls such a handle a "grip".
"""

from typing import Any

import numpy as np

from ncg_cad.base.numeric import TAU, Array, to_xy
from ncg_cad.base.polylines import resample_loop
from ncg_cad.mechanism.machine.task_result import TaskResult

# The number of handles on a path, and the number of points with which a dragged path is written.
_PATH_HANDLE_COUNT, _PATH_POINT_COUNT = 8, 160
_BUMP_HALF_WIDTH = 0.55  # the half width of a drag's bump, in radians, where the whole path counts as 2π


def task_handle_entries(task_result: TaskResult | None) -> list[dict[str, Any]]:
    """Return the handles of a train's task as the page's JSON. There are none if `task_result` is None.

    label, at: the handle's tooltip, and its position (x, y) in mm.
    key, value, index: the key that it changes, that key's present value, and the index of the item if it has several.
    gain, least: for a tool, the rise in the value for each mm of drag along X and Y, and the lowest value allowed.
    """
    if task_result is None:
        return []
    if task_result.target.path is not None:
        return _path_handles(task_result.target.path)
    return [
        {
            "label": handle.label,
            "at": [handle.position.real, handle.position.imag],
            "key": handle.key,
            "value": getattr(task_result.task, handle.key),
            "gain": [handle.gain.real, handle.gain.imag],
            "index": handle.item,
            "least": handle.min_value,
        }
        for handle in task_result.handles
    ]


def _path_handles(loop: Array) -> list[dict[str, Any]]:
    """Return evenly spaced handles on a closed path of complex points.

    Whatever the path was read from, a drag rewrites it as `points`, whose origin is the first shaft.
    """
    points = to_xy(resample_loop(loop, _PATH_POINT_COUNT)).round(3).tolist()
    common = {"label": "Drag the path", "key": "points", "value": points}
    return [
        common | {"at": points[k], "index": k}
        for k in range(0, _PATH_POINT_COUNT, _PATH_POINT_COUNT // _PATH_HANDLE_COUNT)
    ]


def apply_task_drag(task: dict[str, Any], grip: dict[str, Any], by: list[float]) -> None:
    """Change the [task] table in place, for a handle that has been dragged `by` (x, y) mm.

    `grip` is the handle's entry from `task_handle_entries` when the drag began. A path's points follow the handle in a
    smooth bump, and replace all of the task's keys except its kind and its smoothing.
    """
    key = grip["key"]
    if key == "points":
        angle_from_handle = TAU * (np.arange(_PATH_POINT_COUNT) - grip["index"]) / _PATH_POINT_COUNT
        bump = np.exp((np.cos(angle_from_handle) - 1) / _BUMP_HALF_WIDTH**2)
        for stale_key in task.keys() - {"kind", "smoothing"}:
            del task[stale_key]
        task[key] = (np.array(grip["value"]) + np.outer(bump, by)).round(3).tolist()
        return
    values = np.atleast_1d(grip["value"]).tolist()
    index = grip["index"] or 0
    values[index] = max(round(values[index] + float(np.dot(by, grip["gain"])), 1), grip["least"])
    task[key] = values[0] if grip["index"] is None else values
