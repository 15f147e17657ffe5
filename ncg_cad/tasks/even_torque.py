"""The task of keeping the input's torque steady while the output's torque varies.

Power is kept, so the output's speed is the mean torque over the torque of the moment. A pitch curve cannot follow a
jump or a sharp peak, so the gears are solved from a smoothed load. The figures are those of the real load.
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
from ncg_cad.base.numeric import TAU, Array, cumulative_integral
from ncg_cad.loads.formula import FormulaLoad
from ncg_cad.loads.law import LoadLaw, TabulatedLoad
from ncg_cad.pitch.fitting.table_fit import TableFit
from ncg_cad.pitch.kinds.laws import Law
from ncg_cad.pitch.sampling import adaptive_spline, hermite_spline
from ncg_cad.reading.tables.column_roles import TableKind as WantedColumn

from .task import Drive, Movement, TargetMotion, Task

_MAX_TORQUE_RIPPLE = 0.05  # the input torque's swing over its mean, from which the user is warned
_MAX_KNOTS = 20_000
_RESAMPLED_ROWS = 720  # to which a table is resampled if the pitch curves' reader cannot take its own rows


@dataclass(frozen=True)
class _SmoothedTorque(Law):
    """A table of torques, read and joined by the rules for a pitch curve. Only its shape matters, and not its unit."""

    kind = "torque"
    _quantity_name = "the torque"
    _table_kind: ClassVar[WantedColumn] = "ratio"  # which a torque has the shape of

    @cached_property
    def fit(self) -> TableFit:
        return self._fit()


def _smooth_torque_table(table: TabulatedLoad) -> TableFit:
    """A table that needs no key of its own is read from its source, which fixes the teeth of every saved design."""
    given: Any = table.shorthand
    with suppress(NcgError):
        if given:
            return (_SmoothedTorque(file=given) if isinstance(given, Path) else _SmoothedTorque(points=given)).fit
    if table.period > TAU + 1e-9:
        raise _period_error(table)
    with suppress(NcgError):
        if table.period == TAU:
            return _fit_torque_rows(table.arguments, table.values, "auto")
    angles = np.linspace(0, TAU, _RESAMPLED_ROWS, endpoint=False)
    return _fit_torque_rows(angles, table.evaluate(angles), "straight")


def _fit_torque_rows(angles: Array, torques: Array, between: Any) -> TableFit:
    rows: Any = np.column_stack([np.degrees(angles), torques])
    return _SmoothedTorque(points=rows, angles="degrees", between=between).fit


def _period_error(load: LoadLaw) -> InputError:
    return InputError(
        f"repeats after {math.degrees(load.period):.6g}°, and gears can even out only a torque that repeats in every "
        "turn of the output; give the load of one turn"
    )


@dataclass(frozen=True)
class EvenTorque(Task):
    """The input's torque is steady, while the output carries the load's `output_torque`."""

    kind = "even-torque"
    label = "Even out its torque"
    report_units = {**Task.report_units, "input_torque": " N·m without inertia"}
    starting_load = {"output_torque": "20 + 8*cos(phi)"}

    @property
    def goal_description(self) -> str:
        return "even out the output's torque"

    def target_motion(self, drive: Drive) -> TargetMotion:
        if (load := drive.torque) is None:
            raise InputError(
                'an even torque needs the load on the output; add output_torque = "…" under [load]', code="missing-key"
            )
        with errors_under_key("load.output_torque"):
            if load.always_repeats and abs(TAU / load.period - round(TAU / load.period)) > 1e-9:
                raise _period_error(load)
            fit = _smooth_torque_table(load) if isinstance(load, TabulatedLoad) else None
            is_one_turn = isinstance(load, FormulaLoad) and load.period == TAU
            function = fit.curve.function if fit else load.aperiodic_value if is_one_turn else load.evaluate
            psi, torque = adaptive_spline(function, 0.0, TAU, True, "the torque")
        if (least := torque(psi).min()) <= 1e-3 * torque(psi).max():
            angle = psi[torque(psi).argmin()]
            raise DesignError(
                f"the output's torque falls to {min(least, float(load.evaluate(angle))):.3g} N·m at "
                f"{np.degrees(angle):.1f}°, where a steady input would have to turn it infinitely fast",
                code="task-impossible",
                otherwise="add a flywheel or a spring, so that the torque stays above zero",
            )
        work = cumulative_integral(psi, torque(psi), torque(psi, 1))
        period = TAU * drive.ratio
        steady = work[-1] / period  # the input's torque
        output_at = hermite_spline(work / steady, psi, steady / torque(psi))

        def speed(phi: Array) -> Array:
            return steady / torque(output_at(phi))

        # The ideas of a fit's findings are in the keys of a pitch curve, which a load does not have.
        findings = tuple(replace(finding, remedies=[]) for finding in fit.findings) if fit else ()
        return TargetMotion(period, drive.ratio, (0.0, period), speed, findings=findings)

    def report_values(self, phi: Array, output: Movement, drive: Drive) -> dict[str, Any]:
        assert drive.torque
        knots = drive.torque.knots(output.position[0], output.position[-1], repeats=True, most=_MAX_KNOTS)
        psi = np.union1d(output.position, knots)
        torque = drive.torque.evaluate(psi) * np.interp(psi, output.position, output.speed)
        return super().report_values(phi, output, drive) | {"input_torque": [float(torque.min()), float(torque.max())]}

    def findings(self, figures: dict[str, Any]) -> list[Finding]:
        least, most = figures["input_torque"]
        return (
            [Finding.from_facts("torque-uneven", least=least, most=most)]
            if most - least > _MAX_TORQUE_RIPPLE * (most + least) / 2
            else []
        )
