"""The two columns of numbers that a pitch curve is made from, with their units and their precision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import TableError
from ncg_cad.base.numeric import Array
from ncg_cad.base.units import MM, Quantity, Unit
from ncg_cad.reading.report import ReadingReport, format_count

from .column_roles import TableKind


@dataclass(frozen=True, eq=False)
class Table:
    """An axis column (an angle, a time or x) and a value column, in the units in which they were written."""

    rows: Array  # (row, 2): the axis and the value
    reading: ReadingReport
    units: tuple[Unit | None, Unit | None] = (None, None)  # each column's unit, or None if none is known
    value_factor: float = 1.0  # multiplies the values: 0.5 for diameters that are read as radii
    has_time_axis: bool = False
    noise: float = 0.0  # the values' uncertainty, in their unit, if they were computed from rounded numbers
    driver_speed: float | None = None  # the driver's mean speed in rad/s, if the file gives it
    value_column_name: str = ""  # the value column, as messages name it

    def __post_init__(self) -> None:
        if not 2 <= len(self.rows) <= limits.MAX_POINTS:
            raise TableError(
                f"the table has {format_count(len(self.rows), 'row')} of numbers; give 2 to {limits.MAX_POINTS} rows"
            )
        if not (np.abs(self.rows) < 1e9).all():
            raise TableError("a number is 1000 million or more; check the table's units")

    @property
    def resolution(self) -> tuple[float, float]:
        """The size of the last decimal place that each column uses, such as 0.01; 0 if it uses ten places or more."""
        return decimal_resolution(self.rows[:, 0]), decimal_resolution(self.rows[:, 1])

    @property
    def rounding_step(self) -> tuple[float, float]:
        """The step to which each column seems to have been rounded, in that column's unit."""
        return estimate_rounding_step(self.rows[:, 0]), max(estimate_rounding_step(self.rows[:, 1]), self.noise)

    @property
    def scales(self) -> Array:
        """A factor for each column that converts lengths to mm and diameters to radii. Other quantities get 1."""
        mm_per_unit = [unit.factor if unit and unit.quantity is Quantity.LENGTH else 1.0 for unit in self.units]
        return np.array(mm_per_unit) * [1.0, self.value_factor]


def decimal_resolution(values: Array) -> float:
    """Return the size of the last decimal place that the values use, from 1 to 1e-9, or 0 if they use finer ones."""
    tolerance = 1e-12 * max(1.0, float(np.abs(values).max()) / 100)
    return next(
        (10.0**-places for places in range(10) if np.abs(np.round(values, places) - values).max() < tolerance), 0.0
    )


def estimate_rounding_step(values: Array) -> float:
    """Return the step to which the values seem to have been rounded, or 0 if they show no rounding.

    It is the coarsest of the last decimal place, the last significant digit, and a step such as 0.05 or 1/64.
    """
    rounding_step = decimal_resolution(values)
    levels = np.unique(values)
    # A fixed number of significant digits shows in the mantissas, and is coarsest in the highest decade.
    if (magnitudes := np.abs(levels[levels != 0])).size:
        decades = 10.0 ** np.floor(np.log10(magnitudes))
        rounding_step = max(rounding_step, decimal_resolution(magnitudes / decades) * float(decades.max()))
    # Equally spaced levels show rounding only if successive values repeat on several of them. Otherwise they are a
    # ramp.
    if len(levels) >= 6 and len(np.unique(values[1:][np.diff(values) == 0])) >= 3:
        gap_ratios = np.diff(levels) / np.diff(levels).min()
        if np.abs(gap_ratios - np.round(gap_ratios)).max() < 0.02 and gap_ratios.max() < 1000:
            rounding_step = max(rounding_step, float(np.diff(levels).min()))
    return rounding_step


def table_from_points(points: Sequence[Sequence[float]], table_kind: TableKind, unit: Unit | None = None) -> Table:
    """Return the table of points that were typed into a design. `unit` is that of the values, or of both x and y."""
    reading = ReadingReport("points", f"{len(points)} {'points' if table_kind == 'outline' else 'rows'}")
    if table_kind in ("radius", "outline", "position"):
        reading = replace(reading, unit=(unit or MM).name, unit_reason="as `unit` says" if unit else "the default")
    return Table(
        np.array(points, dtype=float).reshape(-1, 2), reading, (unit if table_kind == "outline" else None, unit)
    )
