"""The position and orientation of a rigid body in the plane."""

from typing import NamedTuple

import numpy as np

from .numeric import Array


class Pose(NamedTuple):
    """A body's frame within a parent frame. Both fields may be arrays, with one pose for each instant."""

    angle: Array  # radians, anticlockwise
    translation: Array  # the body's origin in the parent frame, as a complex point

    @property
    def rotation(self) -> Array:
        """The rotation as a complex factor of length 1."""
        return np.exp(1j * self.angle)

    def transform(self, points: Array) -> Array:
        """Map points from the body's frame to the parent frame."""
        return points * self.rotation + self.translation

    def inverse_transform(self, points: Array) -> Array:
        """Map points from the parent frame to the body's frame."""
        return (points - self.translation) * self.rotation.conj()
