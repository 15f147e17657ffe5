"""Laws, which give a pitch curve by a formula or a table of the driver's angle, and the simplest law, `Polar`.

A law is read and fitted in smooth pieces. A stepped law has one piece for each lobe of its period, and any other law
is a single piece.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np

from ncg_cad.base.advice import Remedies
from ncg_cad.base.argument_types import FilePath, LawFunction, PointRows
from ncg_cad.base.errors import DesignError, InputError, NcgError, short_repr
from ncg_cad.base.formatting import format_number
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
    """A function of the driver's angle, which is given by exactly one of `formula`, `file` and `points`.

    formula: the value as text, or as a Python function, of the driver's angle phi in radians.
    file: a table of angles and values, as a text file or an .xlsx workbook.
    points: rows of angle and value, in place of a file, such as `np.column_stack([angles, values])`.
    smoothing: how far the fitted curve may move from any value, in the unit of the values.
    angles: the unit of a table's angles, "degrees" or "radians". With "auto" it is the unit that the table states, or
        else is judged from the range of the angles.
    between: how a table's rows are joined: by a "smooth" curve, or by "straight" pieces with blended corners. With
        "auto" the curve is smooth unless the rows look like breakpoints.
    columns: the columns of the angle and the value in a file, each by its header or by its number from 1.
    sheet: the sheet of a workbook, by its name or by its number from 1.
    unit: the unit of length of a radius or of a rack's travel, such as "inch". By default it is the file's, or mm.
    """

    _quantity_name: ClassVar[str]  # what messages call the values, such as "the speed"
    _table_kind: ClassVar[TableKind]  # what the table reader looks for in the column of values
    formula: Annotated[str | Callable[[Any], Any] | None, Display(common=True)] = None
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    smoothing: NonNegative = 0.0
    angles: Literal["auto", "degrees", "radians"] = "auto"
    between: Interpolation = field(default="auto", kw_only=True)

    def validate(self) -> None:
        if sum(source is not None for source in (self.formula, self.file, self.points)) != 1:
            raise InputError(
                "the law needs exactly one source; give one of `formula`, `file` and `points`",
                code="keys-conflict",
                key="formula",
            )
        super().validate()
        if self.formula is not None:
            refuse_keys(
                self, "columns", "sheet", "between", because="this key applies to a table, and not to a formula"
            )
        if isinstance(self._source, Formula):  # this parses the text or reads the file, so faults are reported at once
            self._source.refuse_degrees(*super().angle_range)

    @cached_property
    def _source(self) -> ArrayFunction | Table:
        """The law as it was given: a function of the angle in radians, or a table."""
        if isinstance(self.formula, str):
            return Formula(self.formula)
        if self.formula is not None:
            return partial(_call_user_function, self.formula)
        return load_table(self, self._table_kind)

    @cached_property
    def _lobes(self) -> list[Lobe]:
        """The lobes of one period of a stepped law. The list is empty if the law is not stepped, or has no jump."""
        if not self.stepped:
            return []
        start = super().angle_range[0]
        if not isinstance(source := self._source, Table):
            return lobes_of_function(source, start, self._quantity_name)
        return lobes_of_table(*with_angle_axis(source, self.angles), self.smoothing)

    @property
    def _pieces(self) -> list[Lobe]:
        """The smooth pieces that are fitted separately: each lobe of a stepped law, or else the whole law."""
        return self._lobes or [Lobe(self.angle_range, self._source)]

    @property
    def _step_angles(self) -> tuple[float, ...]:
        """The angles of the jumps in radians, including both ends of the period; empty if there are no lobes."""
        return (self._lobes[0].angle_range[0], *(lobe.angle_range[1] for lobe in self._lobes)) if self._lobes else ()

    @property
    def angle_range(self) -> tuple[float, float]:
        if self._lobes:
            return self._step_angles[0], self._step_angles[-1]
        return (0.0, TAU) if self.stepped else super().angle_range

    @cached_property
    def _tables(self) -> list[Table]:
        """A table for each smooth piece of the law. A formula is sampled to give 1441 rows."""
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
        """The samples of each smooth piece, sorted and with their angles in radians."""
        angles_setting = self.angles if self.formula is None else "auto"
        is_rising = self._table_kind == "motion"
        return [
            prepare_samples(
                table, None if self._is_closed else piece.angle_range, angles_setting, self.smoothing, is_rising
            )
            for piece, table in zip(self._pieces, self._tables, strict=True)
        ]

    @property
    def _raw_values(self) -> list[tuple[Array, Array]]:
        """The angles in radians and the values of each piece, before any fit."""
        if self.formula is not None:
            return [(table.rows[:, 0], table.rows[:, 1]) for table in self._tables]
        return [(samples.phi, samples.values) for samples in self._piece_samples]

    @property
    def requested_speed(self) -> tuple[Array, Array]:
        """The driver's angles in radians, and the mate's speeds that the law asks for there, before any fit.

        The speeds are not converted from the law's unit. They have a meaning only for a Speed, a Ratio or a Motion.
        """
        pieces = []
        for phi, values in self._raw_values:
            phi, unique_rows = np.unique(phi, return_index=True)
            rates = np.gradient(values[unique_rows], phi) if self._table_kind == "motion" else values[unique_rows]
            pieces.append([phi, 1 / rates if self._table_kind == "ratio" else rates])
        phi, speed = np.hstack(pieces)
        return phi, speed

    @property
    def _first_table(self) -> Table:
        """The first piece's table, whose units and reading report hold for all pieces."""
        return self._tables[0]

    @property
    def _first_samples(self) -> TableSamples:
        """The first piece's samples, which are all of them unless the law is stepped."""
        return self._piece_samples[0]

    @property
    def _is_closed(self) -> bool:
        """Whether the law must join up smoothly after a turn, since it has no steps and is not a sector's."""
        return not self._lobes and self.sector is None

    @property
    def _noise(self) -> float:
        """How far two values that are meant to be equal may differ, in the unit of the values."""
        values = self._first_samples.values
        table = self._first_table
        # In a long table, even a coarse last digit is rounding. In a short one, a step of that size may be meant.
        rounding = table.rounding_step[1] if len(values) >= 60 else last_digit_error(values, table.resolution[1])
        return max(rounding, 2 * self.smoothing)

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """Return the ln r of the pitch curve that these values give, closely enough to judge its curvature."""
        return np.log(np.maximum(values, 1e-3 * np.abs(values).max() + 1e-300))

    def _table_fitter(self, piece_index: int) -> TableFitter:
        """Return the fitter for one piece's samples. Raise DesignError if the closing row differs from the first."""
        samples = self._piece_samples[piece_index]
        table = self._tables[piece_index]
        first = samples.values[0]
        if samples.closing_value is not None and abs(samples.closing_value - first) > self._noise + 1e-6 * abs(first):
            raise DesignError(
                f"{self._quantity_name} is not periodic: it is {format_number(first, 6)} at "
                f"{format_angle(samples.phi[0])} and {format_number(samples.closing_value, 6)} at "
                f"{format_angle(samples.phi[0] + TAU)}",
                code="law-not-periodic",
                ideas=[
                    [
                        {"pitch.smoothing": smoothing}
                        for smoothing in self._smoothings_for_mismatch(abs(samples.closing_value - first))
                    ],
                    STEPPED_REMEDY,
                ],
                otherwise="make them equal, or give `span` for a pair of sectors",
            )
        # Rounded angles act as an error in the values, whose slope is taken to be their range per radian.
        rounding_step = table.rounding_step[1] + samples.angle_rounding_step * float(np.ptp(samples.values))
        return TableFitter(
            samples.phi,
            samples.values,
            self._is_closed,
            table.resolution[1],
            rounding_step,
            self._log_radius,
            self._quantity_name,
        )

    def _smoothings_for_mismatch(self, mismatch: float) -> list[float]:
        """Return values of `smoothing` at which a mismatch of the law's ends counts as noise; none if it is large."""
        if mismatch < 0.1 * np.ptp(self._first_samples.values):
            return [float(f"{factor * mismatch:.2g}") for factor in (0.7, 1.5, 3)]
        return []

    def _fit(self) -> TableFit:
        """Return the whole law as one function of the angle, by fitting each piece and joining the fits."""
        fits = [self._fit_piece(index) for index in range(len(self._pieces))]
        return fits[0] if len(fits) == 1 else _join_lobe_fits(fits, self._step_angles)

    def _fit_piece(self, piece_index: int) -> TableFit:
        """Return the fit of one piece. A formula without `smoothing` is used as it is.

        A jump between rows raises DesignError, unless the rows are to be joined by straight pieces.
        """
        if not isinstance(source := self._pieces[piece_index].source, Table) and not self.smoothing:
            return TableFit(FittedFunction(source), "")
        fitter = self._table_fitter(piece_index)
        if self.between != "straight":
            # Rounding or noise could explain any smaller step between two rows.
            min_jump = max(
                4 * max(last_digit_error(fitter.values, fitter.resolution), 2 * self.smoothing * fitter.value_scale),
                1.5 * fitter.rounding_step,
            )
            refuse_jumps(fitter.phi, fitter.values, self._is_closed, min_jump, fitter.quantity_name)
        return fitter.fit(self.between if self.formula is None else "smooth", self.smoothing * fitter.value_scale)

    def _build_shape(
        self, radius: ArrayFunction, ratio: Fraction | float, fit: TableFit, relative_scatter: float
    ) -> CurveShape:
        """Return the shape with the fit's findings and, for a table, the report of how it was read.

        `relative_scatter` is the fraction of the radius by which the fit may have made equal lobes differ.
        """
        if self.formula is not None:
            relative_scatter += 1e-3 if self.smoothing else 1e-7
            return CurveShape(
                radius, ratio, fit.findings, repeat_tolerance=relative_scatter, step_angles=self._step_angles
            )
        reading = self._first_table.reading
        unit_notes = [f"values in {unit.name}" for unit in self._first_table.units[1:] if unit and not reading.unit]
        reading = replace(
            reading,
            description="; ".join([reading.description, *self._first_samples.notes, *unit_notes, fit.description]),
        )
        return CurveShape(
            radius,
            ratio,
            fit.findings,
            repeat_tolerance=relative_scatter + 1e-3,
            reading=reading,
            step_angles=self._step_angles,
        )

    def _max_distance_to_curve(self, radius: ArrayFunction, phi: Array, radii: Array) -> float:
        """Return the largest distance from the data's polar points (`phi`, `radii`) to the pitch curve `radius`."""
        max_distance = 0.0
        for start, end in (piece.angle_range for piece in self._pieces):
            in_piece = self._is_closed | ((phi >= start) & (phi <= end))
            grid = np.linspace(start, end - STEP_MARGIN, 4097)
            curve = radius(grid) * np.exp(1j * grid)
            # An open piece is made into a loop by going back along it.
            loop = curve[:-1] if self._is_closed else np.concatenate([curve, curve[-2:0:-1]])
            distances = distances_to_loop((radii * np.exp(1j * phi))[in_piece], loop)
            # The distance along the radius is free of the polyline's error, and is never less than the true one.
            max_distance = np.minimum(distances, np.abs(radius(phi) - radii)[in_piece]).max(initial=max_distance)
        return float(max_distance)

    def remedies(self, shape: CurveShape | None) -> Remedies:
        """Return more `smoothing`, and for a short table straight pieces; nothing for an unsmoothed formula."""
        if self.formula is not None and not self.smoothing:
            return []
        remedies: Remedies = []
        with suppress(NcgError):  # a table that cannot be read gives no further remedies
            if self.formula is None and len(self._first_table.rows) < 60:
                remedies.append([{"pitch.between": "straight"}])
            # Lists are compared by their first items, so this takes the candidates of the noisiest piece.
            smoothings = max(self._table_fitter(index).smoothing_candidates() for index in range(len(self._pieces)))
            remedies.insert(0, [{"pitch.smoothing": value} for value in smoothings if value > self.smoothing])
        return remedies


@dataclass(frozen=True)
class Polar(Law):
    """A pitch curve that is given by the driver's pitch radius, in mm, against its angle."""

    kind = "polar"
    label = "Radius: formula or points"
    starting_keys = {"formula": "30 + 4*cos(2*phi)"}
    _quantity_name = "the pitch radius"
    _table_kind = "radius"

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            formula: str | LawFunction | None = ...,
            file: FilePath | None = ...,
            points: PointRows | None = ...,
            smoothing: float = ...,
            angles: Literal["auto", "degrees", "radians"] = ...,
            *,
            span: tuple[float, float] | None = ...,
            unit: str | None = ...,
            columns: tuple[str | int, str | int] | None = ...,
            sheet: str | int | None = ...,
            stepped: bool = ...,
            between: Literal["auto", "smooth", "straight"] = ...,
        ): ...

    def shape(self, requirements: CurveRequirements) -> CurveShape:
        """Return the fitted radius in mm, with how far the fit is from the data."""
        if self.formula is None or self.smoothing:  # check the data first, since a fit could blend a zero away
            for phi, radii in self._raw_values:
                refuse_zero_radius(phi, radii)
        fit = self._fit()
        fitted = fit.curve
        formula_to_mm = self._unit.factor if self._unit else 1.0
        to_mm = self._source.scales[1] if isinstance(self._source, Table) else formula_to_mm

        def radius(phi: Array) -> Array:
            return to_mm * fitted.function(phi)

        max_value = np.abs(
            finite_values(fitted.function, np.linspace(*self.angle_range, 720), self._quantity_name)
        ).max()
        shape = self._build_shape(
            radius, requirements.ratio or Fraction(1), fit, 2 * fitted.max_residual / max(max_value, 1e-9)
        )
        if fitted.data is None:
            return shape
        return replace(shape, max_deviation=self._max_distance_to_curve(radius, fitted.data[0], to_mm * fitted.data[1]))


def _join_lobe_fits(fits: list[TableFit], step_angles: tuple[float, ...]) -> TableFit:
    """Return the fits of a stepped law's lobes as one piecewise fit, with each description and finding only once."""
    # The angles are clipped, so that a row at the end of a lobe is compared with that lobe and not with the next.
    data = [
        np.array([np.clip(fit.curve.data[0], start, end - STEP_MARGIN), fit.curve.data[1]])
        for fit, (start, end) in zip(fits, pairwise(step_angles), strict=True)
        if fit.curve.data is not None
    ]
    return TableFit(
        FittedFunction(piecewise([fit.curve.function for fit in fits], step_angles), np.hstack(data) if data else None),
        " or ".join(dict.fromkeys(fit.description for fit in fits)),
        tuple({str(finding): finding for fit in fits for finding in fit.findings}.values()),
    )


def _call_user_function(function: Callable[[Any], Any], phi: Array) -> Array:
    """Return the values of a user's function, whether it takes arrays or only single numbers."""
    try:
        try:
            return np.broadcast_to(np.asarray(function(phi), dtype=float), phi.shape)
        except (TypeError, ValueError):
            return np.vectorize(function, otypes=[float])(phi)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"the function failed with {short_repr(error)}; it must return a number for each angle in radians",
            key="formula",
        ) from error
