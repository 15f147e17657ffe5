"""The task of keeping the input's torque steady while the output's torque varies.

Power is conserved, so the output's speed must be the input's steady torque over the output's torque at each moment.
A pitch curve cannot follow a jump or a sharp peak, so the gears are solved from a smoothed load. The report gives the
input's torque under the real load.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ncg_cad.base.errors import DesignError, InputError, NcgError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number, format_with_unit
from ncg_cad.base.numeric import TAU, Array, cumulative_integral
from ncg_cad.loads.formula import FormulaLoad
from ncg_cad.loads.law import LoadLaw, TabulatedLoad
from ncg_cad.pitch.fitting.table_fit import TableFit
from ncg_cad.pitch.kinds.laws import Law
from ncg_cad.pitch.sampling import adaptive_spline, hermite_spline
from ncg_cad.reading.tables.column_roles import TableKind

from .task import Drive, Movement, TargetMotion, Task

_MAX_TORQUE_RIPPLE = 0.05  # the user is warned if the input's torque swings by more than this fraction of its mean
_MAX_KNOTS = 20_000  # about the most peaks and troughs of the load at which the input's torque is evaluated
_RESAMPLED_ROWS = 720  # a table is resampled to so many rows if it cannot be fitted as it stands


@dataclass(frozen=True)
class _SmoothedTorque(Law):
    """A table of torques that is read and fitted by the rules for a pitch curve. Its unit does not matter."""

    kind = "torque"
    _quantity_name = "the torque"
    _table_kind: ClassVar[TableKind] = "ratio"  # under a steady input, the torque is proportional to the ratio

    @cached_property
    def fit(self) -> TableFit:
        return self._fit()


def _smooth_torque_table(table: TabulatedLoad) -> TableFit:
    """Return a smooth fit to a table of torques, over one turn of the output.

    The first of three ways that works is used. A table that was given as a bare file or bare rows is read again from
    that source, which must stay so because the teeth of saved designs depend on it. Otherwise the load's rows are
    fitted. If that fails too, the load is resampled, and the samples are joined by straight lines with blended corners.
    """
    source: Any = table.shorthand
    with suppress(NcgError):
        if source:
            return (_SmoothedTorque(file=source) if isinstance(source, Path) else _SmoothedTorque(points=source)).fit
    if table.period > TAU + 1e-9:
        raise _period_error(table)
    with suppress(NcgError):
        if table.period == TAU:
            return _fit_torque_rows(table.arguments, table.values, "auto")
    angles = np.linspace(0, TAU, _RESAMPLED_ROWS, endpoint=False)
    return _fit_torque_rows(angles, table.evaluate(angles), "straight")


def _fit_torque_rows(angles: Array, torques: Array, between: Any) -> TableFit:
    """Return a smooth fit to torques at angles in radians. `between` says how the rows are joined, as for a `Law`."""
    rows: Any = np.column_stack([np.degrees(angles), torques])
    return _SmoothedTorque(points=rows, angles="degrees", between=between).fit


def _period_error(load: LoadLaw) -> InputError:
    """Return the error for a load that is not the same in every turn of the output."""
    return InputError(
        f"the load repeats after {format_number(math.degrees(load.period), 6)}°, but gears can even out only a torque "
        "that repeats in every turn of the output; give the load of one turn"
    )


@dataclass(frozen=True)
class EvenTorque(Task):
    """A task that keeps the input's torque steady while the output carries the load's varying `output_torque`. That
    torque must stay above zero, and must repeat in every turn of the output. The torque of inertia is not evened out.
    """

    kind = "even-torque"
    label = "Even out its torque"
    report_units = {**Task.report_units, "input_torque": " N·m without inertia"}
    starting_load = {"output_torque": "20 + 8*cos(phi)"}

    @property
    def goal_description(self) -> str:
        return "even out the output's torque"

    def target_motion(self, drive: Drive) -> TargetMotion:
        """Return the motion in which the output's speed is inversely proportional to its smoothed torque.

        Raise InputError if there is no suitable `output_torque`, and DesignError if that torque falls to about zero.
        """
        if (load := drive.torque) is None:
            raise InputError(
                'an even torque needs the load on the output; add output_torque = "…" under [load]', code="missing-key"
            )
        with errors_under_key("load.output_torque"):
            if load.always_repeats and abs(TAU / load.period - round(TAU / load.period)) > 1e-9:
                raise _period_error(load)
            fit = _smooth_torque_table(load) if isinstance(load, TabulatedLoad) else None
            # A formula for one turn is not wrapped round, so that the spline can check that its ends meet.
            is_one_turn_formula = isinstance(load, FormulaLoad) and load.period == TAU
            torque_function = (
                fit.curve.function if fit else load.aperiodic_value if is_one_turn_formula else load.evaluate
            )
            psi, torque = adaptive_spline(torque_function, 0.0, TAU, True, "the torque")
        if (min_torque := torque(psi).min()) <= 1e-3 * torque(psi).max():
            angle = psi[torque(psi).argmin()]
            lowest_torque = round(min(min_torque, float(load.evaluate(angle))), 6)
            raise DesignError(
                f"the output's torque falls to {format_with_unit(lowest_torque, 'N·m', 3)} at "
                f"{np.degrees(angle):.1f}°, where a steady input would have to turn the output infinitely fast",
                code="task-impossible",
                otherwise="add a flywheel or a spring, so that the torque stays above zero",
            )
        work = cumulative_integral(psi, torque(psi), torque(psi, 1))
        period = TAU * drive.ratio
        input_torque = work[-1] / period
        # The input does the same work as the output, so its angle is that work over its steady torque.
        psi_at = hermite_spline(work / input_torque, psi, input_torque / torque(psi))

        def speed(phi: Array) -> Array:
            return input_torque / torque(psi_at(phi))

        # The remedies of a fit's findings change the keys of a pitch curve, which a load does not have.
        findings = tuple(replace(finding, remedies=[]) for finding in fit.findings) if fit else ()
        return TargetMotion(period, drive.ratio, (0.0, period), speed, findings=findings)

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        """Return the report's entries, which include the range of the input's torque in N·m under the real load."""
        assert drive.torque
        # The load's knots are added to the even steps, so that no sharp peak is missed.
        knots = drive.torque.knots(output.position[0], output.position[-1], repeats=True, max_count=_MAX_KNOTS)
        psi = np.union1d(output.position, knots)
        input_torque = drive.torque.evaluate(psi) * np.interp(psi, output.position, output.speed)
        return super().report_values(phi, output, drive) | {
            "input_torque": [float(input_torque.min()), float(input_torque.max())]
        }

    def findings(self, report_values: dict[str, Any]) -> list[Finding]:
        """Return a warning if the input's torque still swings by more than 5 % under the real load."""
        min_torque, max_torque = report_values["input_torque"]
        if max_torque - min_torque > _MAX_TORQUE_RIPPLE * (max_torque + min_torque) / 2:
            return [Finding.from_facts("torque-uneven", least=min_torque, most=max_torque)]
        return []
