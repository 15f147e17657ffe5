"""Where a rigid body is in the plane."""

from typing import NamedTuple

import numpy as np

from .numeric import Array


class Pose(NamedTuple):
    """The body's frame is turned anticlockwise by `angle`, in radians, and its origin is at `shift`.

    Both may be arrays, with one pose for each moment.
    """

    angle: Array
    translation: Array

    @property
    def rotation(self) -> Array:
        return np.exp(1j * self.angle)

    def transform(self, points: Array) -> Array:
        """Points of the body, in the frame that it moves in."""
        return points * self.rotation + self.translation

    def inverse_transform(self, points: Array) -> Array:
        return (points - self.translation) * self.rotation.conj()
