"""From a log against time to one against the angle of a steady driver.

The log is taken for one cycle. Its last row may be the first come round again, or be one step short of that.
"""

import math

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.reading.tables.table import Table

_CYCLE_TOLERANCE = 0.03  # a log that is so near to one cycle at the driver's logged speed is meant to be one
_DECISIVE_RESIDUAL_RATIO = 2.0  # times the misfit of the other reading


def time_to_angle(table: Table, span: tuple[float, float] | None, rising: bool) -> tuple[Array, float, str]:
    """The times from phi = 0, the radians in their unit, and a note. The values of a `rising` law never repeat."""
    times, values = table.rows[np.argsort(table.rows[:, 0])].T
    duration = float(np.ptp(times))
    cycle = span[1] - span[0] if span else TAU
    unit = table.units[0]
    if duration <= 0:
        raise TableError("all rows have the same time; give the times over one turn of the driver")
    logged = table.driver_speed * unit.factor if table.driver_speed and unit else None
    if logged and abs(logged * duration / cycle - 1) > _CYCLE_TOLERANCE + 1 / len(times):
        per_unit = logged
        note = "the angles from the driver's speed"
    else:
        if span is None and not _has_both_ends(times, values, table, rising):
            duration *= len(times) / (len(times) - 1)
        per_unit = cycle / duration
        name = unit.name if unit else "units of time"
        note = f"{duration:.4g} {name} taken as {'the span' if span else 'one turn'} of a steady driver"
    return table.rows[:, 0] - times[0] + (span[0] / per_unit if span else 0.0), per_unit, note


def _has_both_ends(times: Array, values: Array, table: Table, rising: bool) -> bool:
    count, steps = len(times), np.diff(times)
    if count < 8 or np.ptp(steps) > 0.5 * steps.mean():  # breakpoints, which must include the end
        return True
    exact = 1e-9 * np.abs(values).max()
    closing, short = (_series_residual(values, cycle_steps, rising) + exact for cycle_steps in (count - 1, count))
    if max(closing, short) > _DECISIVE_RESIDUAL_RATIO * min(closing, short):
        return closing < short
    scatter = table.rounding_step[1] / 2 + 3 * float(np.median(np.abs(np.diff(values, 4)))) / 4
    if not rising and abs(values[-1] - values[0]) > scatter + exact and min(closing, short) == short:
        return False
    return not seems_one_step_short(times, table.resolution[0])


def _series_residual(values: Array, cycle_steps: int, rising: bool) -> float:
    """Of a short series to even rows, if the cycle is so many steps long. A rising law gets a steady advance too."""
    phi = np.arange(len(values)) * TAU / cycle_steps
    waves = np.exp(1j * np.outer(phi, np.arange(min(len(values) // 6, 12) + 1))).view(float)
    terms = np.column_stack([waves, phi]) if rising else waves
    return float(np.std(values - terms @ np.linalg.lstsq(terms, values)[0]))


def seems_one_step_short(times: Array, resolution: float) -> bool:
    """People choose round cycle times, and round numbers of steps. That decides where the values do not."""
    count, duration = len(times), float(np.ptp(times))

    def awkwardness(steps: int) -> tuple[bool, int]:
        cycle = duration * steps / (count - 1)
        slack = max(min(resolution, duration / count / 10), 1e-9 * duration)
        digits = next(n for n in range(1, 17) if math.isclose(float(f"{cycle:.{n}g}"), cycle, abs_tol=slack))
        return not (360 % steps == 0 or steps % 10 == 0 or steps.bit_count() == 1), digits

    return count >= 8 and awkwardness(count) < awkwardness(count - 1)
