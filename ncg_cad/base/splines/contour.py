"""One transverse section of a gear's side wall, as a closed chain of piecewise polynomial curves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ncg_cad.base.numeric import Array, cross, ragged_indices, unit_vector

from .basis import DEGREE

# The powers of the local parameter at seven points along a span, with axes (point, power).
_SAMPLE_POWERS = np.vander(np.linspace(0, 1, 7), DEGREE, increasing=True) + 0j


@dataclass(frozen=True, eq=False)
class Contour:
    """A closed outline in mm, with one piece for each patch of its band.

    A point is addressed by the index of its piece, and by a parameter t that runs from 0 to 1 along that piece.
    Each piece consists of polynomial spans that are equally long in t.
    """

    coefficients: Array  # complex, with axes (span, power), in a local parameter from 0 to 1 over each span
    span_counts: Array  # the number of spans in each piece
    outward: complex  # 1j or -1j: the factor that turns the direction of travel into the normal out of the material
    # These three label each piece, as the fields of `Patch` do.
    region: Array
    tooth: Array
    side: Array

    def __len__(self) -> int:
        """Return the number of pieces."""
        return len(self.span_counts)

    @cached_property
    def _first_span(self) -> Array:
        """The index of each piece's first span."""
        return np.cumsum(self.span_counts) - self.span_counts

    @cached_property
    def _derivative_coefficients(self) -> list[Array]:
        """The coefficients of the curve and of its first two derivatives in t, each with axes (power, span)."""
        tables = [np.ascontiguousarray(self.coefficients.T)]
        for _ in range(2):
            # By the chain rule, each derivative gains the span count of its piece as a factor.
            tables.append(
                tables[-1][1:] * np.arange(1, len(tables[-1]))[:, None] * np.repeat(self.span_counts, self.span_counts)
            )
        return tables

    def at(self, piece: Array, t: Array | float, order: int = 0) -> Array:
        """Return the points at (piece, t), or with an `order` of 1 or 2 their derivatives with respect to t."""
        span_count = self.span_counts[piece]
        span = np.minimum(np.maximum((t * span_count).astype(int), 0), span_count - 1)
        local_t = t * span_count - span
        coefficients = self._derivative_coefficients[order].take(self._first_span[piece] + span, axis=1)
        # This is Horner's rule. The parameter is made complex once, or NumPy would convert it for each power.
        value, local_t = coefficients[-1], local_t + 0j
        for coefficient in coefficients[-2::-1]:
            value *= local_t
            value += coefficient
        return value

    def normal(self, piece: Array, t: Array | float) -> Array:
        """Return the unit normals that point out of the material."""
        return self.outward * unit_vector(self.at(piece, t, 1))

    def curvature(self, piece: Array, t: Array | float) -> Array:
        """Return the curvature in 1/mm, which is positive where the material is convex."""
        velocity = self.at(piece, t, 1)
        return -self.outward.imag * cross(velocity, self.at(piece, t, 2)) / np.abs(velocity) ** 3

    @cached_property
    def _max_normal_acceleration(self) -> Array:
        """The largest component of d²P/dt² normal to the curve, for each piece, from seven samples in each span."""
        velocity, acceleration = (
            _SAMPLE_POWERS[:, : len(coefficients)] @ coefficients for coefficients in self._derivative_coefficients[1:]
        )
        return np.maximum.reduceat(np.abs(cross(unit_vector(velocity), acceleration)).max(axis=0), self._first_span)

    def segment_counts(self, chord_error: float, min_count: int = 1) -> Array:
        """Return how many equal steps of t each piece needs for its polyline to stay within `chord_error` mm of it."""
        # A step h has a sagitta of a·h²/8, where a is the normal acceleration. The factor 1.1 is a margin.
        counts = np.ceil(np.sqrt(1.1 * self._max_normal_acceleration / (8 * chord_error)))
        return np.maximum(counts, min_count).astype(int)

    def parameter_grid(self, counts: Array, include_ends: bool = False) -> tuple[Array, Array]:
        """Return flat arrays (piece, t) that divide piece k into `counts[k]` equal steps.

        With `include_ends`, t = 1 is included, so that each joint appears once for either of its pieces.
        """
        piece, step = ragged_indices(counts + include_ends)
        return piece, step / counts[piece]

    def polyline(self, chord_error: float) -> Array:
        """Return a loop of complex points within `chord_error` mm of the contour. The first point is not repeated."""
        return self.at(*self.parameter_grid(self.segment_counts(chord_error)))

    @cached_property
    def joints(self) -> Array:
        """The point at which each piece begins."""
        return self.coefficients[self._first_span, 0]

    def first_pieces(self, count: int) -> Self:
        """Return the open chain of the first `count` pieces."""
        if count == len(self):
            return self
        span_counts, *labels = (values[:count] for values in (self.span_counts, self.region, self.tooth, self.side))
        return type(self)(self.coefficients[: span_counts.sum()], span_counts, self.outward, *labels)

    def transformed(self, rotation: complex = 1, translation: complex = 0) -> Self:
        """Return the contour rotated about the origin by a complex factor, and then translated."""
        coefficients = self.coefficients * rotation
        coefficients[:, 0] += translation
        return replace(self, coefficients=coefficients)
