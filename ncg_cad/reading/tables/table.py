"""The two columns that a pitch curve is made from, their units, and how finely they were written."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ncg_cad.base import limits
from ncg_cad.base.errors import TableError
from ncg_cad.base.numeric import Array
from ncg_cad.base.units import MM, Quantity, Unit
from ncg_cad.reading.report import ReadingReport

from .column_roles import TableKind


@dataclass(frozen=True, eq=False)
class Table:
    rows: Array  # (row, 2), as written
    reading: ReadingReport
    units: tuple[Unit | None, Unit | None] = (None, None)  # as far as the file or the user says
    value_factor: float = 1.0  # of each value that is meant: half of a diameter
    has_time_axis: bool = False
    noise: float = 0.0  # in the values, if they were worked out from rounded ones
    driver_speed: float | None = None  # its mean in radians a second, if the file says
    value_column_name: str = ""  # that holds the values, as a message names it

    def __post_init__(self) -> None:
        if not 2 <= len(self.rows) <= limits.MAX_POINTS:
            raise TableError(f"{len(self.rows)} rows of numbers; a curve takes 2 to {limits.MAX_POINTS}")
        if not (np.abs(self.rows) < 1e9).all():
            raise TableError("a number is larger than 1e9; check the table's units")

    @property
    def resolution(self) -> tuple[float, float]:
        """The last decimal place that each column uses; 0 if it has ten or more."""
        return decimal_resolution(self.rows[:, 0]), decimal_resolution(self.rows[:, 1])

    @property
    def rounding_step(self) -> tuple[float, float]:
        """The step to which each column seems to have been rounded."""
        return estimate_rounding_step(self.rows[:, 0]), max(estimate_rounding_step(self.rows[:, 1]), self.noise)

    @property
    def scales(self) -> Array:
        """Per column: the mm in one of its units, if it holds lengths."""
        sizes = [unit.factor if unit and unit.quantity is Quantity.LENGTH else 1.0 for unit in self.units]
        return np.array(sizes) * [1.0, self.value_factor]


def decimal_resolution(values: Array) -> float:
    slack = 1e-12 * max(1.0, float(np.abs(values).max()) / 100)
    return next((10.0**-n for n in range(10) if np.abs(np.round(values, n) - values).max() < slack), 0.0)


def estimate_rounding_step(values: Array) -> float:
    """The coarsest of: the last decimal place, the last significant digit, and a step such as 0.05 or 1/64."""
    grain = decimal_resolution(values)
    levels = np.unique(values)
    if (sizes := np.abs(levels[levels != 0])).size:
        decades = 10.0 ** np.floor(np.log10(sizes))
        grain = max(grain, decimal_resolution(sizes / decades) * float(decades.max()))
    # Equal steps are a staircase only if the values rest on them; otherwise they are a ramp.
    if len(levels) >= 6 and len(np.unique(values[1:][np.diff(values) == 0])) >= 3:
        steps = np.diff(levels) / np.diff(levels).min()
        if np.abs(steps - np.round(steps)).max() < 0.02 and steps.max() < 1000:
            grain = max(grain, float(np.diff(levels).min()))
    return grain


def table_from_points(points: Sequence[Sequence[float]], wanted: TableKind, unit: Unit | None = None) -> Table:
    """The table of points that were typed into a design."""
    reading = ReadingReport("points", f"{len(points)} {'points' if wanted == 'outline' else 'rows'}")
    if wanted in ("radius", "outline", "position"):
        reading = replace(reading, unit=(unit or MM).name, unit_reason="as `unit` says" if unit else "the default")
    return Table(np.array(points, dtype=float).reshape(-1, 2), reading, (unit if wanted == "outline" else None, unit))
