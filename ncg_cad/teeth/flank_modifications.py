"""Crowning and tip relief: what is taken off a true flank on purpose, in mm along its normal."""

from dataclasses import dataclass

import numpy as np

from ncg_cad.base.numeric import Array

TIP_RELIEF_HEIGHT = 0.5  # modules below the tip at which the relief begins


@dataclass(frozen=True)
class FlankModifications:
    """Both grow as a parabola: from the middle of the face to its ends, and from where the relief begins to the tip."""

    crowning: float = 0.0
    tip_relief: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.crowning or self.tip_relief)

    def crowning_at(self, z: Array, face: tuple[float, float]) -> Array:
        """Each half of a herringbone is a face of its own."""
        bottom, top = face
        return self.crowning * ((2 * z - bottom - top) / (top - bottom)) ** 2

    def tip_relief_at(self, t: Array, start: Array, tip: Array) -> Array:
        return self.tip_relief * (np.maximum(t - start, 0) / (tip - start)) ** 2
