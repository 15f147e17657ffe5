"""One section of a band: a closed chain of polynomial pieces."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..numeric import Array, cross, runs, unit


@dataclass(frozen=True, eq=False)
class Contour:
    """A point is addressed by its piece and a parameter from 0 to 1 along that piece."""

    coefficients: Array  # (span, power)
    spans: Array  # per piece, like the three labels
    outward: complex
    region: Array
    tooth: Array
    side: Array

    def __len__(self) -> int:
        return len(self.spans)

    @cached_property
    def _first(self) -> Array:
        return np.cumsum(self.spans) - self.spans

    def at(self, piece: Array, t: Array | float, order: int = 0) -> Array:
        """Points, or their derivatives with respect to t."""
        spans = self.spans[piece]
        span = np.clip((t * spans).astype(int), 0, spans - 1)
        local, table = t * spans - span, self.coefficients
        for _ in range(order):
            table = table[:, 1:] * np.arange(1, table.shape[1])
        rows = table.T[:, self._first[piece] + span]
        value = rows[-1]
        for row in rows[-2::-1]:
            value = value * local + row
        return value * spans**order if order else value

    def normal(self, piece: Array, t: Array | float) -> Array:
        """Unit normals out of the material."""
        return self.outward * unit(self.at(piece, t, 1))

    def curvature(self, piece: Array, t: Array | float) -> Array:
        """Positive where the material is convex."""
        velocity = self.at(piece, t, 1)
        return -self.outward.imag * cross(velocity, self.at(piece, t, 2)) / np.abs(velocity) ** 3

    @cached_property
    def _bending(self) -> Array:
        piece, step = runs(6 * self.spans + 1)
        t = step / (6 * self.spans[piece])
        sideways = np.abs(cross(unit(self.at(piece, t, 1)), self.at(piece, t, 2)))
        return np.maximum.reduceat(sideways, np.flatnonzero(step == 0))

    def counts(self, chord: float, least: int = 1) -> Array:
        """How many even steps keep each piece within `chord` of its polyline."""
        return np.maximum(np.ceil(np.sqrt(1.1 * self._bending / (8 * chord))), least).astype(int)

    def grid(self, counts: Array, ends: bool = False) -> tuple[Array, Array]:
        """(piece, t) at even steps; with `ends`, each joint appears once for either piece."""
        piece, step = runs(counts + ends)
        return piece, step / counts[piece]

    def points(self, chord: float) -> Array:
        """A closed polyline, without its closing point."""
        return self.at(*self.grid(self.counts(chord)))

    @cached_property
    def joints(self) -> Array:
        """Where each piece begins."""
        return self.coefficients[self._first, 0]

    def moved(self, turn: complex = 1, shift: complex = 0) -> Self:
        coefficients = self.coefficients * turn
        coefficients[:, 0] += shift
        return replace(self, coefficients=coefficients)
