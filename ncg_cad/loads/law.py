"""A torque or a force as a function of the output's angle or position.

The argument is an angle in radians. For a load against position it is a length in mm, or a rocker's position in
degrees. Values are in N·m or N. A law also gives its knots, which are the arguments at which it must be sampled so that
no peak or jump is missed.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ncg_cad.base.errors import InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.load_units import NEWTON_METER
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.units import Quantity, Unit

JUMP_OFFSET = 1e-9  # how far to either side of a jump the load is sampled, in radians or mm
# If the output meets less than this fraction of a table's peak, the table is probably misplaced.
_MIN_PEAK_FRACTION = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadLaw:
    """The base class of a constant, a formula and a table. A subclass gives the load, and this class repeats it."""

    source: str  # where the load was read from, in words for the report
    given_unit: Unit = NEWTON_METER  # the unit in which the user wrote it
    period: float = TAU  # the angle after which it repeats, in radians
    # Whether the user gave a `period`. Without one, the load repeats only on an output that goes round.
    always_repeats: bool = False
    is_against_position: bool = False  # whether the argument is the tool's position, and not the output's angle
    findings: tuple[Finding, ...] = ()  # warnings that the load may have been misread

    @property
    def start(self) -> float:
        """The argument at which the first period begins."""
        return 0.0

    @property
    def is_constant(self) -> bool:
        return False

    def aperiodic_value(self, argument: Array) -> Array:
        """Return the load without repeating it, as it acts on a rack or a sector."""
        raise NotImplementedError

    def aperiodic_knots(self, low: float, high: float) -> Array:
        """Return rising arguments from `low` to `high`, between which straight lines miss no peak of the load.

        The load is taken without repeating it, as in `aperiodic_value`.
        """
        raise NotImplementedError

    def value_in_period(self, argument: Array) -> Array:
        """Return the repeating load at arguments that lie between `start` and one period later."""
        return self.aperiodic_value(argument)

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last argument for which the user gave the load."""
        return self.start, self.start + self.period

    def refuse_wrong_sign(self) -> None:
        """Raise InputError if the load is zero everywhere, or if its mean is clearly negative.

        A positive load resists the motion. One that only stores energy and gives it back, as a spring does, is allowed.
        """
        arguments = np.union1d(self.extent, self.aperiodic_knots(*self.extent))
        values = self.aperiodic_value(arguments)
        if not values.any():
            raise InputError("the load is zero everywhere; give the load that the output meets")
        if np.trapezoid(values, arguments) < -0.05 * np.trapezoid(np.abs(values), arguments):
            raise InputError("the load's mean is negative, so the output would drive the train; change the load's sign")

    def range_findings(self, arguments: Array, repeats: bool) -> list[Finding]:
        """Return warnings if the load does not seem to be written for the arguments at which the output meets it."""
        return []

    def evaluate(self, argument: Array, repeats: bool = True) -> Array:
        """Return the load in N·m or N at any arguments. If `repeats` is true, it repeats after each period."""
        if not repeats:
            return self.aperiodic_value(argument)
        return self.value_in_period(self.start + (argument - self.start) % self.period)

    def knots(self, low: float, high: float, repeats: bool, max_count: int) -> Array:
        """Return arguments from `low` to `high` that include the load's peaks and troughs.

        Their number is limited to about `max_count`, though each period of a repeating load may keep 16.
        """
        if not repeats:
            return self._decimate_knots(self.aperiodic_knots(low, high), max_count)
        first_period, last_period = (math.floor((end - self.start) / self.period) for end in (low, high))
        period_knots = self.aperiodic_knots(self.start, self.start + self.period)
        # The load may jump where it starts again, so it is sampled just inside both ends of the period.
        period_ends = self.start + np.array([JUMP_OFFSET, self.period - JUMP_OFFSET])
        period_knots = np.union1d(
            self._decimate_knots(period_knots, max(max_count // (last_period - first_period + 1), 16)), period_ends
        )
        knots = np.add.outer(np.arange(first_period, last_period + 1) * self.period, period_knots).ravel()
        return knots[(knots >= low) & (knots <= high)]

    def _decimate_knots(self, knots: Array, max_count: int) -> Array:
        """Thin the knots to about `max_count`, by keeping those with the lowest and the highest load in each group."""
        if len(knots) <= max_count:
            return knots
        group_size = math.ceil(2 * len(knots) / max_count)
        groups = np.pad(knots, (0, -len(knots) % group_size), mode="edge").reshape(-1, group_size)
        values = self.aperiodic_value(groups)
        return np.unique(np.take_along_axis(groups, np.column_stack([values.argmin(1), values.argmax(1)]), axis=1))


@dataclass(frozen=True, eq=False)
class ConstantLoad(LoadLaw):
    """A load that is the same at every angle."""

    value: float  # in N·m or N

    @property
    def is_constant(self) -> bool:
        return True

    def aperiodic_value(self, argument: Array) -> Array:
        return np.full(np.shape(argument), self.value)

    def aperiodic_knots(self, low: float, high: float) -> Array:
        return np.empty(0)


@dataclass(frozen=True, eq=False)
class TabulatedLoad(LoadLaw):
    """A load that is interpolated linearly between rows. If it does not repeat, it keeps its end values beyond them."""

    arguments: Array  # strictly rising
    values: Array  # in N·m or N
    # The file or the rows as the user gave them, if no other key of the table and no `period` was given, or else None.
    shorthand: Path | tuple[tuple[float | str, float | str], ...] | None = None

    @property
    def start(self) -> float:
        return float(self.arguments[0])

    @property
    def extent(self) -> tuple[float, float]:
        return self.start, float(self.arguments[-1])

    def aperiodic_value(self, argument: Array) -> Array:
        return np.interp(argument, self.arguments, self.values)

    def value_in_period(self, argument: Array) -> Array:
        """Return the load within the first period. A table that ends early is joined back to its first value."""
        if self.arguments[-1] >= self.start + self.period:
            return self.aperiodic_value(argument)
        closed_table = np.append(self.arguments, self.start + self.period), np.append(self.values, self.values[0])
        return np.interp(argument, *closed_table)

    def aperiodic_knots(self, low: float, high: float) -> Array:
        return self.arguments[(self.arguments >= low) & (self.arguments <= high)]

    def range_findings(self, arguments: Array, repeats: bool) -> list[Finding]:
        """Return a warning if the output goes where the table has no rows, or never comes to the table's peak."""
        scale = 1.0 if self.is_against_position else 180 / np.pi
        unit = " mm" if self.is_against_position and self.given_unit.quantity is Quantity.FORCE else "°"

        def describe_range(samples: Array) -> str:
            low, high = np.round([samples.min() * scale, samples.max() * scale], 3)
            return f"{format_number(low, 4)}{unit} to {format_number(high, 4)}{unit}"

        table_range, output_range = describe_range(self.arguments), describe_range(arguments)
        if self._is_too_short(arguments, repeats):
            extension = "its ends were joined by a straight line" if repeats else "its end values were kept"
            may_repeat_each_turn = not (repeats or self.is_against_position) and self._is_one_turn
            remedies = [[{"load.period": 360}]] if may_repeat_each_turn else []
            return [
                Finding.from_facts(
                    "load-table-short", remedies, table=table_range, output=output_range, beyond=extension
                )
            ]
        if (peak_met := float(self.evaluate(arguments, repeats).max())) < _MIN_PEAK_FRACTION * self.values.max():
            return [
                Finding.from_facts(
                    "load-peak-not-met", table=table_range, output=output_range, share=peak_met / self.values.max()
                )
            ]
        return []

    @property
    def _is_one_turn(self) -> bool:
        """Whether the rows fill a period of exactly one turn."""
        return self.period == TAU and not self.has_gap_at_end

    @property
    def has_gap_at_end(self) -> bool:
        """Whether the gap from the last row to the end of the period is clearly wider than the table's steps."""
        steps = np.diff(self.arguments)
        gap = self.start + self.period - self.arguments[-1]
        return bool(gap > max(2.5 * np.median(steps), 1.5 * steps.max(), 1e-3))

    def _is_too_short(self, arguments: Array, repeats: bool) -> bool:
        """Return whether some of the output's `arguments` lie clearly beyond the table's rows.

        That does not count where the table ends at a load of zero, since the load beyond it is then plainly zero too.
        """
        first, last = self.arguments[[0, -1]]
        if repeats:
            is_in_gap = (arguments - first) % self.period > last - first
            return self.has_gap_at_end and bool(is_in_gap.any() and self.values[[0, -1]].any())
        tolerance = min(float(np.diff(self.arguments).max()) + 1e-3, 0.1 * (last - first))
        return bool(
            (arguments.min() < first - tolerance and self.values[0])
            or (arguments.max() > last + tolerance and self.values[-1])
        )
