"""One section of a band: a closed chain of polynomial pieces."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ncg_cad.base.numeric import Array, cross, ragged_indices, unit_vector

from .basis import DEGREE

_SAMPLE_POWERS = np.vander(np.linspace(0, 1, 7), DEGREE, increasing=True) + 0j  # of a few places along a span


@dataclass(frozen=True, eq=False)
class Contour:
    """A point is addressed by its piece and a parameter from 0 to 1 along that piece."""

    coefficients: Array  # (span, power)
    span_counts: Array  # per piece, like the three labels
    outward: complex
    region: Array
    tooth: Array
    side: Array

    def __len__(self) -> int:
        return len(self.span_counts)

    @cached_property
    def _first_span(self) -> Array:
        return np.cumsum(self.span_counts) - self.span_counts

    @cached_property
    def _derivative_coefficients(self) -> list[Array]:
        """The pieces' polynomial coefficients as (power, span), by the order of the derivative."""
        tables = [np.ascontiguousarray(self.coefficients.T)]
        for _ in range(2):
            tables.append(
                tables[-1][1:] * np.arange(1, len(tables[-1]))[:, None] * np.repeat(self.span_counts, self.span_counts)
            )
        return tables

    def at(self, piece: Array, t: Array | float, order: int = 0) -> Array:
        """Points, or their first or second derivatives with respect to t."""
        spans = self.span_counts[piece]
        span = np.minimum(np.maximum((t * spans).astype(int), 0), spans - 1)
        local = t * spans - span
        rows = self._derivative_coefficients[order].take(self._first_span[piece] + span, axis=1)
        value, local = rows[-1], local + 0j  # or else it would be converted for each power
        for row in rows[-2::-1]:
            value *= local
            value += row
        return value

    def normal(self, piece: Array, t: Array | float) -> Array:
        """Unit normals out of the material."""
        return self.outward * unit_vector(self.at(piece, t, 1))

    def curvature(self, piece: Array, t: Array | float) -> Array:
        """Positive where the material is convex."""
        velocity = self.at(piece, t, 1)
        return -self.outward.imag * cross(velocity, self.at(piece, t, 2)) / np.abs(velocity) ** 3

    @cached_property
    def _max_normal_acceleration(self) -> Array:
        """Per piece: the largest acceleration across its direction."""
        velocity, acceleration = (_SAMPLE_POWERS[:, : len(own)] @ own for own in self._derivative_coefficients[1:])
        return np.maximum.reduceat(np.abs(cross(unit_vector(velocity), acceleration)).max(axis=0), self._first_span)

    def segment_counts(self, chord: float, least: int = 1) -> Array:
        """How many even steps keep each piece within `chord` of its polyline."""
        return np.maximum(np.ceil(np.sqrt(1.1 * self._max_normal_acceleration / (8 * chord))), least).astype(int)

    def parameter_grid(self, counts: Array, ends: bool = False) -> tuple[Array, Array]:
        """(piece, t) at even steps; with `ends`, each joint appears once for either piece."""
        piece, step = ragged_indices(counts + ends)
        return piece, step / counts[piece]

    def polyline(self, chord: float) -> Array:
        """A closed polyline, without its closing point."""
        return self.at(*self.parameter_grid(self.segment_counts(chord)))

    @cached_property
    def joints(self) -> Array:
        """Where each piece begins."""
        return self.coefficients[self._first_span, 0]

    def transformed(self, turn: complex = 1, shift: complex = 0) -> Self:
        coefficients = self.coefficients * turn
        coefficients[:, 0] += shift
        return replace(self, coefficients=coefficients)
