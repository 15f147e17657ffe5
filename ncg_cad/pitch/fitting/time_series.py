"""Convert a log against time into one against the angle of a driver that turns steadily.

The log is taken for one cycle, unless the driver's logged speed says otherwise. Its last row may close the cycle by
repeating the first, or may stop one step short of that, and most of this module decides which.
"""

import math

import numpy as np

from ncg_cad.base.errors import TableError
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.reading.tables.table import Table

_CYCLE_TOLERANCE = 0.03  # a log that is within this fraction of one cycle, at the driver's logged speed, is one cycle
_DECISIVE_RESIDUAL_RATIO = 2.0  # a cycle length is chosen outright if the other one's residual is this many times its


def time_to_angle(table: Table, span: tuple[float, float] | None, is_rising: bool) -> tuple[Array, float, str]:
    """Return each row's time since phi = 0, the driver's radians per unit of time, and a note for the summary.

    `span` is the range of angles that the log covers, in radians, or None for a whole turn. `is_rising` says that the
    values are positions, which rise from cycle to cycle and do not repeat.
    """
    times, values = table.rows[np.argsort(table.rows[:, 0])].T
    duration = float(np.ptp(times))
    cycle_angle = span[1] - span[0] if span else TAU
    unit = table.units[0]
    if duration <= 0:
        raise TableError("all rows have the same time; give the times over one turn of the driver")
    logged_speed = table.driver_speed * unit.factor if table.driver_speed and unit else None
    if logged_speed and abs(logged_speed * duration / cycle_angle - 1) > _CYCLE_TOLERANCE + 1 / len(times):
        radians_per_unit = logged_speed
        note = "angles worked out from the driver's speed"
    else:
        if span is None and not _has_both_ends(times, values, table, is_rising):
            duration *= len(times) / (len(times) - 1)
        radians_per_unit = cycle_angle / duration
        unit_name = unit.name if unit else "units of time"
        note = (
            f"{format_number(duration, 4)} {unit_name} taken as {'the span' if span else 'one turn'} of a steady driver"
        )
    return table.rows[:, 0] - times[0] + (span[0] / radians_per_unit if span else 0.0), radians_per_unit, note


def _has_both_ends(times: Array, values: Array, table: Table, is_rising: bool) -> bool:
    """Return whether the last row of a sorted log closes the cycle, as opposed to stopping one step short of that.

    The cycle length that a Fourier series fits clearly better decides. Failing that, a last value that differs from
    the first may decide, and then the roundness of the numbers does.
    """
    count, time_steps = len(times), np.diff(times)
    if count < 8 or np.ptp(time_steps) > 0.5 * time_steps.mean():  # these are breakpoints, which must include the end
        return True
    epsilon = 1e-9 * np.abs(values).max()
    residual_if_closed, residual_if_short = (
        _series_residual(values, cycle_steps, is_rising) + epsilon for cycle_steps in (count - 1, count)
    )
    min_residual = min(residual_if_closed, residual_if_short)
    if max(residual_if_closed, residual_if_short) > _DECISIVE_RESIDUAL_RATIO * min_residual:
        return residual_if_closed < residual_if_short
    # Fourth differences remove the smooth law, and leave the noise.
    scatter = table.rounding_step[1] / 2 + 3 * float(np.median(np.abs(np.diff(values, 4)))) / 4
    if not is_rising and abs(values[-1] - values[0]) > scatter + epsilon and min_residual == residual_if_short:
        return False
    return not seems_one_step_short(times, table.resolution[0])


def _series_residual(values: Array, cycle_steps: int, is_rising: bool) -> float:
    """Return the RMS residual of a short Fourier series through even rows, if a cycle is `cycle_steps` steps long.

    For a rising law, the series has a linear term too.
    """
    phi = np.arange(len(values)) * TAU / cycle_steps
    harmonics = np.exp(1j * np.outer(phi, np.arange(min(len(values) // 6, 12) + 1))).view(float)
    basis = np.column_stack([harmonics, phi]) if is_rising else harmonics
    return float(np.std(values - basis @ np.linalg.lstsq(basis, values)[0]))


def seems_one_step_short(times: Array, resolution: float) -> bool:
    """Return whether one more step would give a log a rounder number of steps, or else a rounder cycle time.

    People choose round numbers for both, which decides where the values do not. `resolution` is the last decimal
    place of the times.
    """
    count, duration = len(times), float(np.ptp(times))

    def awkwardness(step_count: int) -> tuple[bool, int]:
        """Return whether a count of steps is not round, and how many significant digits its cycle time needs."""
        cycle_time = duration * step_count / (count - 1)
        tolerance = max(min(resolution, duration / count / 10), 1e-9 * duration)
        digits = next(
            n for n in range(1, 17) if math.isclose(float(f"{cycle_time:.{n}g}"), cycle_time, abs_tol=tolerance)
        )
        # A round count divides 360, or is a multiple of 10 or a power of 2.
        return not (360 % step_count == 0 or step_count % 10 == 0 or step_count.bit_count() == 1), digits

    return count >= 8 and awkwardness(count) < awkwardness(count - 1)
