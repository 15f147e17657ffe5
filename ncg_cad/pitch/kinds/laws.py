"""Pitch curves given by a function of the angle, as a formula or a table; and the plainest of them, the radius."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError, InputError, NcgError, short_repr
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.base.polylines import distances_to_loop
from ncg_cad.base.units import RADIANS
from ncg_cad.pitch.curves import CurveRequirements, CurveShape
from ncg_cad.pitch.fitting.smoothing import FittedFunction, last_digit_error
from ncg_cad.pitch.fitting.steps import Lobe, lobes_of_function, lobes_of_table
from ncg_cad.pitch.fitting.table_fit import Interpolation, TableFit, TableFitter
from ncg_cad.pitch.fitting.table_samples import TableSamples, prepare_samples, refuse_jumps, with_angle_axis
from ncg_cad.pitch.rolling.polar import refuse_zero_radius
from ncg_cad.pitch.sampling import STEP_MARGIN, STEPPED_REMEDY, finite_values, format_angle, piecewise
from ncg_cad.reading.report import ReadingReport
from ncg_cad.reading.tables.column_roles import TableKind
from ncg_cad.reading.tables.table import Table
from ncg_cad.spec import Display, NonNegative

from .formula import Formula
from .sources import DataCurve, Points, load_table, refuse_keys


@dataclass(frozen=True)
class Law(DataCurve):
    """A function of the driver's angle, from one of three sources.

    formula: text, or a Python function, of the angle in radians.
    file: a table of angle and value, as text or .xlsx.
    points: the same as rows, such as `np.column_stack([angles, values])`.
    smoothing: how far the fit may move from any value, in the values' unit.
    angles: the unit of a table's angles, where it cannot be told.
    between: how a table's rows are joined: "smooth", or "straight" with blended corners.
    columns: the angle's and the value's, by header or by number from 1.
    sheet: of a workbook, by name or by number from 1.
    unit: of a radius or of a rack's travel, such as "inch".
    """

    _quantity_name: ClassVar[str]
    _table_kind: ClassVar[TableKind]
    formula: Annotated[str | Callable[[Any], Any] | None, Display(common=True)] = None
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    smoothing: NonNegative = 0.0
    angles: Literal["auto", "degrees", "radians"] = "auto"
    between: Interpolation = field(default="auto", kw_only=True)

    def validate(self) -> None:
        if sum(source is not None for source in (self.formula, self.file, self.points)) != 1:
            raise InputError("give exactly one of formula, file and points", code="keys-conflict", key="formula")
        super().validate()
        if self.formula is not None:
            refuse_keys(self, "columns", "sheet", "between", because="belongs to a table, not to a formula")
        if isinstance(self._source, Formula):  # bad text is reported now, and a file is read once
            self._source.refuse_degrees(*super().angle_range)

    @cached_property
    def _source(self) -> ArrayFunction | Table:
        if isinstance(self.formula, str):
            return Formula(self.formula)
        if self.formula is not None:
            return partial(_call_user_function, self.formula)
        return load_table(self, self._table_kind)

    @cached_property
    def _lobes(self) -> list[Lobe]:
        """The lobes of one repeat, if the law is stepped and has any jump."""
        if not self.stepped:
            return []
        start = super().angle_range[0]
        if not isinstance(table := self._source, Table):
            return lobes_of_function(table, start, self._quantity_name)
        return lobes_of_table(*with_angle_axis(table, self.angles), self.smoothing)

    @property
    def _pieces(self) -> list[Lobe]:
        """What is read and fitted on its own: each lobe, or else the whole law."""
        return self._lobes or [Lobe(self.angle_range, self._source)]

    @property
    def _step_angles(self) -> tuple[float, ...]:
        return (self._lobes[0].angle_range[0], *(lobe.angle_range[1] for lobe in self._lobes)) if self._lobes else ()

    @property
    def angle_range(self) -> tuple[float, float]:
        if self._lobes:
            return self._step_angles[0], self._step_angles[-1]
        return (0.0, TAU) if self.stepped else super().angle_range

    @cached_property
    def _tables(self) -> list[Table]:
        """A table for each smooth piece of the law. A formula gives 1441 rows."""
        tables = []
        for piece in self._pieces:
            if not isinstance(source := piece.source, Table):
                phi = np.linspace(*piece.angle_range, 1441)
                rows = np.column_stack([phi, finite_values(source, phi, self._quantity_name)])
                source = Table(rows, ReadingReport("formula", ""), (RADIANS, self._unit))
            tables.append(source)
        return tables

    @cached_property
    def _piece_samples(self) -> list[TableSamples]:
        """The sorted samples of each smooth piece."""
        angles = self.angles if self.formula is None else "auto"
        rising = self._table_kind == "motion"
        return [
            prepare_samples(table, None if self._is_closed else piece.angle_range, angles, self.smoothing, rising)
            for piece, table in zip(self._pieces, self._tables, strict=True)
        ]

    @property
    def _raw_values(self) -> list[tuple[Array, Array]]:
        """The angles and values of each piece, before any fit."""
        if self.formula is not None:
            return [(table.rows[:, 0], table.rows[:, 1]) for table in self._tables]
        return [(samples.phi, samples.values) for samples in self._piece_samples]

    @property
    def requested_speed(self) -> tuple[Array, Array]:
        """Of a law of motion: its angles, and the speeds there in its own unit, before any fit."""
        pieces = []
        for phi, values in self._raw_values:
            phi, first = np.unique(phi, return_index=True)
            own = np.gradient(values[first], phi) if self._table_kind == "motion" else values[first]
            pieces.append([phi, 1 / own if self._table_kind == "ratio" else own])
        phi, speed = np.hstack(pieces)
        return phi, speed

    @property
    def _first_table(self) -> Table:
        return self._tables[0]

    @property
    def _first_samples(self) -> TableSamples:
        return self._piece_samples[0]

    @property
    def _is_closed(self) -> bool:
        return not self._lobes and self.sector is None

    @property
    def _noise(self) -> float:
        """How far two values that are meant to be equal may differ, in the values' unit."""
        values = self._first_samples.values
        table = self._first_table
        # In a long table, even a coarse last digit is rounding. In a short one, a step of that size may be meant.
        rounding = table.rounding_step[1] if len(values) >= 60 else last_digit_error(values, table.resolution[1])
        return max(rounding, 2 * self.smoothing)

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """ln r of the pitch curve that some values give, near enough to judge its curvature."""
        return np.log(np.maximum(values, 1e-3 * np.abs(values).max() + 1e-300))

    def _table_fitter(self, piece: int) -> TableFitter:
        samples = self._piece_samples[piece]
        table = self._tables[piece]
        first = samples.values[0]
        if samples.closing_value is not None and abs(samples.closing_value - first) > self._noise + 1e-6 * abs(first):
            raise DesignError(
                f"{self._quantity_name} is not periodic: it is {first:.6g} at {format_angle(samples.phi[0])} and "
                f"{samples.closing_value:.6g} at {format_angle(samples.phi[0] + TAU)}",
                code="law-not-periodic",
                ideas=[
                    [
                        {"pitch.smoothing": value}
                        for value in self._smoothings_for_mismatch(abs(samples.closing_value - first))
                    ],
                    STEPPED_REMEDY,
                ],
                otherwise="make them equal, or give `span` for a pair of sectors",
            )
        grain = table.rounding_step[1] + samples.angle_rounding_step * float(np.ptp(samples.values))
        return TableFitter(
            samples.phi,
            samples.values,
            self._is_closed,
            table.resolution[1],
            grain,
            self._log_radius,
            self._quantity_name,
        )

    def _smoothings_for_mismatch(self, mismatch: float) -> list[float]:
        """Values of `smoothing` that take a mismatch for noise; none if it is too large for that."""
        return [
            float(f"{k * mismatch:.2g}") for k in (0.7, 1.5, 3) if mismatch < 0.1 * np.ptp(self._first_samples.values)
        ]

    def _fit(self) -> TableFit:
        fits = [self._fit_piece(k) for k in range(len(self._pieces))]
        return fits[0] if len(fits) == 1 else _join_lobe_fits(fits, self._step_angles)

    def _fit_piece(self, piece: int) -> TableFit:
        if not isinstance(source := self._pieces[piece].source, Table) and not self.smoothing:
            return TableFit(FittedFunction(source), "")
        rows = self._table_fitter(piece)
        if self.between != "straight":
            step = max(
                4 * max(last_digit_error(rows.values, rows.resolution), 2 * self.smoothing * rows.value_scale),
                1.5 * rows.rounding_step,
            )
            refuse_jumps(rows.phi, rows.values, self._is_closed, step, rows.quantity_name)
        return rows.fit(self.between if self.formula is None else "smooth", self.smoothing * rows.value_scale)

    def _build_shape(self, radius: ArrayFunction, ratio: Fraction | float, fit: TableFit, scatter: float) -> CurveShape:
        """The shape with what there is to tell about its source."""
        if self.formula is not None:
            scatter += 1e-3 if self.smoothing else 1e-7
            return CurveShape(radius, ratio, fit.findings, repeat_tolerance=scatter, step_angles=self._step_angles)
        reading = self._first_table.reading
        unit = [f"values in {unit.name}" for unit in self._first_table.units[1:] if unit and not reading.unit]
        reading = replace(
            reading, description="; ".join([reading.description, *self._first_samples.notes, *unit, fit.description])
        )
        return CurveShape(
            radius, ratio, fit.findings, repeat_tolerance=scatter + 1e-3, reading=reading, step_angles=self._step_angles
        )

    def _max_distance_to_curve(self, radius: ArrayFunction, phi: Array, radii: Array) -> float:
        """How far points of the data, in polar form, are from the pitch curve."""
        farthest = 0.0
        for start, end in (piece.angle_range for piece in self._pieces):
            inside = self._is_closed | ((phi >= start) & (phi <= end))
            grid = np.linspace(start, end - STEP_MARGIN, 4097)
            curve = radius(grid) * np.exp(1j * grid)
            loop = curve[:-1] if self._is_closed else np.concatenate([curve, curve[-2:0:-1]])
            across = distances_to_loop((radii * np.exp(1j * phi))[inside], loop)
            # The distance along the radius is free of the polyline's error, and is never less than the true one.
            farthest = np.minimum(across, np.abs(radius(phi) - radii)[inside]).max(initial=farthest)
        return float(farthest)

    def remedies(self, shape: CurveShape | None) -> Remedies:
        if self.formula is not None and not self.smoothing:
            return []
        ideas: Remedies = []
        with suppress(NcgError):  # a table that cannot be read gives no more ideas
            if self.formula is None and len(self._first_table.rows) < 60:
                ideas.append([{"pitch.between": "straight"}])
            values = max(
                self._table_fitter(k).smoothing_candidates() for k in range(len(self._pieces))
            )  # those of the noisiest
            ideas.insert(0, [{"pitch.smoothing": value} for value in values if value > self.smoothing])
        return ideas


@dataclass(frozen=True)
class Polar(Law):
    """The driver's pitch radius, in mm, against its angle."""

    kind = "polar"
    label = "Radius: formula or points"
    starting_keys = {"formula": "30 + 4*cos(2*phi)"}
    _quantity_name = "the pitch radius"
    _table_kind = "radius"

    def shape(self, demand: CurveRequirements) -> CurveShape:
        if self.formula is None or self.smoothing:  # before a fit can blend it away
            for phi, radii in self._raw_values:
                refuse_zero_radius(phi, radii)
        fit = self._fit()
        smooth = fit.curve
        mm = self._source.scales[1] if isinstance(self._source, Table) else self._unit.factor if self._unit else 1.0

        def radius(phi: Array) -> Array:
            return mm * smooth.function(phi)

        size = np.abs(finite_values(smooth.function, np.linspace(*self.angle_range, 720), self._quantity_name)).max()
        shape = self._build_shape(radius, demand.ratio or Fraction(1), fit, 2 * smooth.max_residual / max(size, 1e-9))
        if smooth.data is None:
            return shape
        return replace(shape, max_deviation=self._max_distance_to_curve(radius, smooth.data[0], mm * smooth.data[1]))


def _join_lobe_fits(fits: list[TableFit], steps: tuple[float, ...]) -> TableFit:
    """The fits of unlike lobes, as one."""
    data = [
        np.array([np.clip(fit.curve.data[0], start, end - STEP_MARGIN), fit.curve.data[1]])
        for fit, (start, end) in zip(fits, pairwise(steps), strict=True)
        if fit.curve.data is not None
    ]
    return TableFit(
        FittedFunction(piecewise([fit.curve.function for fit in fits], steps), np.hstack(data) if data else None),
        " or ".join(dict.fromkeys(fit.description for fit in fits)),
        tuple({str(finding): finding for fit in fits for finding in fit.findings}.values()),
    )


def _call_user_function(function: Callable[[Any], Any], phi: Array) -> Array:
    """A user's function, whether it takes arrays or single numbers."""
    try:
        try:
            return np.broadcast_to(np.asarray(function(phi), dtype=float), phi.shape)
        except (TypeError, ValueError):
            return np.vectorize(function, otypes=[float])(phi)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"the function failed with {short_repr(error)}", key="formula") from error
