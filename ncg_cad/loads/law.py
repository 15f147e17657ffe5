"""A torque or a force as a function of where the output is, with the places at which its peaks and jumps lie.

The argument is an angle in radians or, for a force against position, a length in mm. Values are in N·m or N.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.load_units import NEWTON_METER
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import Quantity, Unit

JUMP_OFFSET = 1e-9  # radians or mm: how far to either side of a jump the load is read
_MIN_PEAK_FRACTION = 0.9  # of a table's peak: if the output meets less than this, the table was probably misplaced


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadLaw:
    """The base of a load's three forms. A subclass gives the load within one period, and this class repeats it."""

    source: str  # where it was read from, in words
    given_unit: Unit = NEWTON_METER  # in which the user wrote it
    period: float = TAU
    always_repeats: bool = False  # because `period` was given; otherwise it repeats only on an output that goes round
    is_against_position: bool = False
    findings: tuple[Finding, ...] = ()  # what is in doubt about the reading

    @property
    def start(self) -> float:
        """The argument at which the first period begins."""
        return 0.0

    @property
    def is_constant(self) -> bool:
        return False

    def aperiodic_value(self, argument: Array) -> Array:
        """The load on an output that does not come round again, such as a rack or a sector."""
        raise NotImplementedError

    def aperiodic_knots(self, low: float, high: float) -> Array:
        """Rising arguments from `low` to `high`. Straight lines between them miss no peak of `unrepeated`."""
        raise NotImplementedError

    def value_in_period(self, argument: Array) -> Array:
        """The load from `start` to one period later, on an output that goes round."""
        return self.aperiodic_value(argument)

    @property
    def extent(self) -> tuple[float, float]:
        """The arguments between which it was given."""
        return self.start, self.start + self.period

    def refuse_wrong_sign(self) -> None:
        """A load resists the motion. One that only stores energy and gives it back, as a spring does, is allowed."""
        arguments = np.union1d(self.extent, self.aperiodic_knots(*self.extent))
        values = self.aperiodic_value(arguments)
        if not values.any():
            raise InputError("is zero everywhere; give the load that the output meets")
        if np.trapezoid(values, arguments) < -0.05 * np.trapezoid(np.abs(values), arguments):
            raise InputError("its mean must be above zero, or the output drives the train; change its sign")

    def range_findings(self, arguments: Array, repeats: bool) -> list[Finding]:
        """What is in doubt about the load on an output that meets it at these arguments."""
        return []

    def evaluate(self, argument: Array, repeats: bool = True) -> Array:
        """The load at any argument."""
        if not repeats:
            return self.aperiodic_value(argument)
        return self.value_in_period(self.start + (argument - self.start) % self.period)

    def knots(self, low: float, high: float, repeats: bool, most: int) -> Array:
        """About `most` arguments at the most, from `low` to `high`, among which are the load's peaks and troughs."""
        if not repeats:
            return self._decimate_knots(self.aperiodic_knots(low, high), most)
        first, last = (math.floor((end - self.start) / self.period) for end in (low, high))
        one_period = self.aperiodic_knots(self.start, self.start + self.period)
        ends = self.start + np.array([JUMP_OFFSET, self.period - JUMP_OFFSET])  # the load may jump as it starts again
        one_period = np.union1d(self._decimate_knots(one_period, max(most // (last - first + 1), 16)), ends)
        repeated = np.add.outer(np.arange(first, last + 1) * self.period, one_period).ravel()
        return repeated[(repeated >= low) & (repeated <= high)]

    def _decimate_knots(self, knots: Array, most: int) -> Array:
        """Of each run of neighbouring knots, those with the highest and the lowest load."""
        if len(knots) <= most:
            return knots
        run = math.ceil(2 * len(knots) / most)
        runs = np.pad(knots, (0, -len(knots) % run), mode="edge").reshape(-1, run)
        values = self.aperiodic_value(runs)
        return np.unique(np.take_along_axis(runs, np.column_stack([values.argmin(1), values.argmax(1)]), axis=1))


@dataclass(frozen=True, eq=False)
class ConstantLoad(LoadLaw):
    value: float

    @property
    def is_constant(self) -> bool:
        return True

    def aperiodic_value(self, argument: Array) -> Array:
        return np.full(np.shape(argument), self.value)

    def aperiodic_knots(self, low: float, high: float) -> Array:
        return np.empty(0)


@dataclass(frozen=True, eq=False)
class TabulatedLoad(LoadLaw):
    """Rows that are joined by straight lines. Beyond its ends, a table that does not repeat keeps its end values."""

    arguments: Array  # strictly rising
    values: Array
    shorthand: Path | tuple[tuple[float | str, float | str], ...] | None = None  # if no key said how to read it

    @property
    def start(self) -> float:
        return float(self.arguments[0])

    @property
    def extent(self) -> tuple[float, float]:
        return self.start, float(self.arguments[-1])

    def aperiodic_value(self, argument: Array) -> Array:
        return np.interp(argument, self.arguments, self.values)

    def value_in_period(self, argument: Array) -> Array:
        if self.arguments[-1] >= self.start + self.period:
            return self.aperiodic_value(argument)
        closed = np.append(self.arguments, self.start + self.period), np.append(self.values, self.values[0])
        return np.interp(argument, *closed)

    def aperiodic_knots(self, low: float, high: float) -> Array:
        return self.arguments[(self.arguments >= low) & (self.arguments <= high)]

    def range_findings(self, arguments: Array, repeats: bool) -> list[Finding]:
        """The output may go where the table has no rows, or may never come to the rows that hold its peak."""
        scale = 1.0 if self.is_against_position else 180 / np.pi
        unit = " mm" if self.is_against_position and self.given_unit.quantity is Quantity.FORCE else "°"
        table, output = (
            "{:.4g}{unit} to {:.4g}{unit}".format(
                *np.round([ends.min() * scale, ends.max() * scale], 3) + 0.0, unit=unit
            )
            for ends in (self.arguments, arguments)
        )
        if self._is_too_short(arguments, repeats):
            beyond = "its ends were joined by a straight line" if repeats else "its end values were kept"
            ideas = [] if repeats or self.is_against_position else [[{"load.period": 360}]] * self._is_one_turn
            return [Finding.from_facts("load-table-short", ideas, table=table, output=output, beyond=beyond)]
        if (met := float(self.evaluate(arguments, repeats).max())) < _MIN_PEAK_FRACTION * self.values.max():
            return [Finding.from_facts("load-peak-not-met", table=table, output=output, share=met / self.values.max())]
        return []

    @property
    def _is_one_turn(self) -> bool:
        return self.period == TAU and not self.has_gap_at_end

    @property
    def has_gap_at_end(self) -> bool:
        """Whether the gap from the last row to the end of the period is clearly wider than the table's steps."""
        steps = np.diff(self.arguments)
        gap = self.start + self.period - self.arguments[-1]
        return bool(gap > max(2.5 * np.median(steps), 1.5 * steps.max(), 1e-3))

    def _is_too_short(self, arguments: Array, repeats: bool) -> bool:
        """A table whose load has fallen to zero at its end says all that there is to say of what lies beyond."""
        first, last = self.arguments[[0, -1]]
        if repeats:
            in_the_gap = (arguments - first) % self.period > last - first
            return self.has_gap_at_end and bool(in_the_gap.any() and self.values[[0, -1]].any())
        slack = min(float(np.diff(self.arguments).max()) + 1e-3, 0.1 * (last - first))
        return bool(
            (arguments.min() < first - slack and self.values[0]) or (arguments.max() > last + slack and self.values[-1])
        )
