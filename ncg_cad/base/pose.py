"""Where a rigid body is in the plane."""

from typing import NamedTuple

import numpy as np

from .numeric import Array


class Pose(NamedTuple):
    """The body's frame is turned anticlockwise by `angle`, in radians, and its origin is at `shift`.

    Both may be arrays, with one pose for each moment.
    """

    angle: Array
    shift: Array

    @property
    def turn(self) -> Array:
        return np.exp(1j * self.angle)

    def place(self, points: Array) -> Array:
        """Points of the body, in the frame that it moves in."""
        return points * self.turn + self.shift

    def unplace(self, points: Array) -> Array:
        return (points - self.shift) * self.turn.conj()
