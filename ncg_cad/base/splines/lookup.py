"""Evaluate a piecewise polynomial at very many points, in about half of SciPy's time.

SciPy searches for each point's span, and holds the interpreter's lock meanwhile. Here the span is read from a table of
equal cells, and other threads can run.
"""

from functools import cached_property

import numpy as np
from scipy.interpolate import PPoly

from ncg_cad.base.numeric import Array

_MANY_POINTS = 1500  # for fewer points than this, SciPy's single call is quicker
_CELLS_PER_SPAN = 4


class TabulatedSpline:
    """A piecewise polynomial with one or more columns of values, which is evaluated only within its breakpoints.

    The values have the type `dtype`. If that is complex, each of them is two real columns of the `polynomial`.
    """

    def __init__(self, polynomial: PPoly, dtype: type):
        self._polynomial, self._dtype = polynomial, dtype
        self._breakpoints = polynomial.x
        self._cells_per_unit = _CELLS_PER_SPAN * len(polynomial.x) / (polynomial.x[-1] - polynomial.x[0])

    @cached_property
    def _tables(self) -> tuple[Array, Array, Array]:
        """The span at each cell's start, each span's end, and the coefficients with the axes (column, power, span)."""
        cell_starts = self._breakpoints[0] + np.arange(_CELLS_PER_SPAN * len(self._breakpoints)) / self._cells_per_unit
        span_ends = np.append(self._breakpoints[1:-1], np.inf)
        coefficients = self._polynomial.c.view(self._dtype).transpose(2, 0, 1).copy()
        return np.searchsorted(span_ends, cell_starts, side="right"), span_ends, coefficients

    def __call__(self, x: Array) -> list[Array]:
        """Return the values of each column at `x`."""
        if np.size(x) < _MANY_POINTS:
            values = self._polynomial(x).view(self._dtype)
            return [values[..., column] for column in range(values.shape[-1])]
        span_by_cell, span_ends, coefficients = self._tables
        with np.errstate(invalid="ignore"):  # NaN falls into some cell, and its values are NaN.
            cell = ((x - self._breakpoints[0]) * self._cells_per_unit).astype(int)
        span = span_by_cell.take(cell, mode="clip")
        while (is_past_span := x >= span_ends[span]).any():
            span += is_past_span
        offset = (x - self._breakpoints[span]).astype(self._dtype, copy=False)
        columns = []
        for highest_power, *lower_powers in coefficients:  # This is Horner's rule.
            columns.append(values := highest_power.take(span))
            for power in lower_powers:
                values *= offset
                values += power.take(span)
        return columns
