"""Projective maps of the plane, such as that from a flat part to its photograph."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .numeric import Array


@dataclass(frozen=True, eq=False)
class ProjectiveMap:
    """A map of complex points, given by its 3 × 3 matrix in homogeneous coordinates."""

    matrix: Array

    @classmethod
    def from_complex(cls, a: complex = 0, b: complex = 1, c: complex = 0, d: complex = 0) -> Self:
        """Return the map from u to (a + b·u + c·ū) / (1 + Re(d̄·u)). By default it changes nothing."""
        columns = np.array([b + c, 1j * (b - c), a])
        return cls(np.array([columns.real, columns.imag, [d.real, d.imag, 1]]))

    @classmethod
    def scaling(cls, factor: float, center: complex) -> Self:
        return cls.from_complex(center * (1 - factor), factor)

    def __call__(self, points: Array) -> Array:
        x, y, weight = np.tensordot(self.matrix, [points.real, points.imag, np.ones(points.shape)], axes=1)
        return (x + 1j * y) / weight

    @property
    def inverse(self) -> Self:
        return type(self)(np.linalg.inv(self.matrix))

    def after(self, first: Self) -> Self:
        """Return the map that applies `first`, and then this one."""
        return type(self)(self.matrix @ first.matrix)

    @property
    def linear_terms(self) -> tuple[complex, complex, complex]:
        """The a, b and c for which the map is a + b·u + c·ū near the origin."""
        matrix = self.matrix / self.matrix[2, 2]
        columns = matrix[0] + 1j * matrix[1]
        along_x, along_y = columns[:2] - columns[2] * matrix[2, :2]
        return complex(columns[2]), complex(along_x - 1j * along_y) / 2, complex(along_x + 1j * along_y) / 2
