"""Crowning and tip relief, which take material off the conjugate flank on purpose."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array

TIP_RELIEF_HEIGHT = 0.5  # the distance below the tip at which the tip relief begins, in modules


@dataclass(frozen=True)
class FlankModifications:
    """The amounts of crowning and tip relief, in mm along the flank's normal. An instance is false if both are 0."""

    crowning: float = 0.0  # the depth removed at either end of the face
    tip_relief: float = 0.0  # the depth removed at the tip

    def __bool__(self) -> bool:
        return bool(self.crowning or self.tip_relief)

    def crowning_at(self, z: Array, z_range: tuple[float, float]) -> Array:
        """Return the depth of crowning at `z`, in mm, which grows as a parabola from the middle of `z_range`.

        `z_range` is the face that is crowned. Each half of a herringbone counts as a separate face.
        """
        bottom, top = z_range
        return self.crowning * ((2 * z - bottom - top) / (top - bottom)) ** 2

    def tip_relief_at(self, t: Array, t_start: Array, t_tip: Array) -> Array:
        """Return the depth of tip relief at the flank parameter `t`, in mm.

        It is 0 up to `t_start`, and then grows as a parabola to its full amount at `t_tip`.
        """
        return self.tip_relief * (np.maximum(t - t_start, 0) / (t_tip - t_start)) ** 2
