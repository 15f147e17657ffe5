"""Pitch curves that follow from the mate's position: a gear's angle, or a rack's travel.

The position rises from turn to turn, so it is split into a steady advance at the mean speed and an oscillation about
that. The oscillation is fitted and differentiated, and the resulting speed is used as any other `Speed` is.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from ncg_cad.base.argument_types import FilePath, LawFunction, PointRows
from ncg_cad.base.errors import InputError
from ncg_cad.base.numeric import TAU, Array, ArrayFunction
from ncg_cad.base.units import MM, Quantity
from ncg_cad.pitch.curves import CurveRequirements, CurveShape
from ncg_cad.pitch.fitting.smoothing import FittedFunction
from ncg_cad.pitch.fitting.stalls import refuse_dwell
from ncg_cad.pitch.fitting.table_fit import TableFit, TableFitter
from ncg_cad.pitch.fitting.table_samples import estimate_closing_rise
from ncg_cad.pitch.sampling import adaptive_spline, finite_values
from ncg_cad.reading.tables.table import Table

from .speeds import Speed, simple_ratio

# Radians that are added to the oscillation, which for a uniform motion would otherwise be nothing but rounding error.
_CONDITIONING_OFFSET = 10.0
_FEW_ROWS = 16  # a table with no more rows than this is taken as exact, and not as rounded


@dataclass(frozen=True)
class Motion(Speed):
    """A pitch curve that is given by the transmission function: the mate's angle against the driver's.

    In a formula both angles are in radians. In a table both are in the same unit, unless it states one for each.
    For a rack, the values are its travel in mm.

    stepped: must be left out, since the mate's position cannot jump. Give a speed that jumps as a Speed.
    """

    kind = "motion"
    label = "Mate's angle: formula or points"
    starting_keys = {"formula": "phi + 0.3*sin(phi)"}
    _quantity_name = "the motion"
    _table_kind = "motion"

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

    def validate(self) -> None:
        if self.stepped:
            raise InputError(
                'the mate\'s position cannot jump; leave this key out, or give its speed as a "speed" curve',
                key="stepped",
            )
        super().validate()

    def candidate_shapes(self, requirements: CurveRequirements) -> list[Callable[[], CurveShape]]:
        if not requirements.drives_rack:
            return super().candidate_shapes(requirements)
        # Copy the fields and the source without calling __init__, which would read the table again.
        travel = object.__new__(_RackTravel)
        vars(travel).update({field.name: getattr(self, field.name) for field in fields(self)}, _source=self._source)
        return [partial(travel.shape, requirements)]

    def _refuse_stall(self) -> None:
        """Raise StallError if the positions, before any fit, fall or stay level for longer than noise explains."""
        ((phi, values),) = self._raw_values
        if self.formula is not None:
            return refuse_dwell(phi, values, noise=0.0)
        if (closing_value := self._first_samples.closing_value) is not None:
            phi = np.append(phi, phi[0] + TAU)
            values = np.append(values, closing_value)
        rounding_step = self._first_table.rounding_step[1] if len(phi) > _FEW_ROWS else 0.0
        return refuse_dwell(phi, values, max(self._noise, rounding_step))

    def _speed_function(self, fit: TableFit) -> ArrayFunction:
        """Return the mate's speed against the driver's angle, as the mean speed plus the slope of the oscillation."""
        start, end = self.angle_range
        if isinstance(self._source, Table) or self.smoothing:
            oscillation, mean_speed = fit.curve.function, self._mean_speed
        else:  # an unsmoothed formula is not fitted, so this is still the motion itself
            motion = fit.curve.function
            end_positions = finite_values(motion, np.array([start, end]), self._quantity_name)
            mean_speed = float(np.diff(end_positions)[0]) / (end - start)

            def oscillation(phi: Array) -> Array:
                return motion(phi) - mean_speed * phi + _CONDITIONING_OFFSET

        # The spline is made open, so that ends that do not meet show up as a speed that is not periodic.
        _, spline = adaptive_spline(oscillation, start, end, False, self._quantity_name)
        return lambda phi: spline(phi, 1) + mean_speed

    def _max_deviation(
        self, fitted: FittedFunction, radius: ArrayFunction, radius_at_speed: ArrayFunction, rotation_sense: int
    ) -> float:
        """Return how far the fit moved the mate along its pitch curve, for a centre distance of 1.

        The data are angles, so that is the largest residual times the mate's radius.
        """
        assert fitted.data is not None
        mate_radius = 1 - rotation_sense * radius(np.clip(fitted.data[0], *self.angle_range))
        return float((fitted.residuals * mate_radius).max())

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """Return roughly the ln r of the pitch curve, from values of the oscillation on a grid of angles."""
        return super()._log_radius(phi, np.gradient(values, phi, edge_order=2) + self._mean_speed)

    def _gear_speed_scale(self, requirements: CurveRequirements) -> float | None:
        """Return 1, since angles are converted to radians before the fit; or None if the table gives only a shape.

        A table of lengths gives the shape if the stage's turns are given. Any other unit raises InputError.
        """
        unit = self._value_unit
        if unit is None or unit.quantity in (Quantity.ANGLE, Quantity.FRACTION):
            return 1.0
        if not requirements.ratio or unit.quantity is not Quantity.LENGTH:
            shape_only_changes = {"turns": "1:1"} if unit.quantity is Quantity.LENGTH else {}
            raise self._wrong_unit_error("a gear's angle", shape_only_changes, "add `rack`, if the mate is one")
        return None

    def _rack_speed_scale(self, requirements: CurveRequirements) -> float | None:
        """Return the mm in one unit of the rack's travel, or None if the table gives only the motion's shape."""
        unit = (self._value_unit or MM).with_length_unit(self._unit)
        if unit.quantity is Quantity.LENGTH:
            return unit.factor
        if unit.quantity is Quantity.FRACTION and requirements.is_sized_by_module:
            return None
        raise self._wrong_unit_error("a rack's travel", {}, "convert it to mm")

    @property
    def _value_scale(self) -> float:
        """The radians in one unit of the mate's angles. A fraction is taken of the driver's turn or span.

        If the table states no such unit, it is that of the driver's angles. Where that makes no sense, as with times,
        the size of the rise decides between degrees and radians.
        """
        unit = self._value_unit
        axis_unit = self._first_table.units[0]
        samples = self._first_samples
        if unit and unit.quantity in (Quantity.ANGLE, Quantity.FRACTION):
            return unit.factor * (np.ptp(self.angle_range) if unit.quantity is Quantity.FRACTION else 1.0)
        rise = np.ptp(samples.values)
        has_fraction_axis = axis_unit is not None and axis_unit.quantity is Quantity.FRACTION
        if self._first_table.has_time_axis or (
            has_fraction_axis and not 0.5 < rise * samples.radians_per_unit / np.ptp(samples.phi) < 2
        ):
            return np.pi / 180 if rise > 4 * TAU else 1.0
        return samples.radians_per_unit

    @cached_property
    def _mean_speed(self) -> float:
        """The mate's mean advance per radian of the driver, over the turn or the span that the samples cover."""
        samples = self._first_samples
        phi = samples.phi
        psi = samples.values * self._value_scale
        if not self._is_closed:
            return float((psi[-1] - psi[0]) / (phi[-1] - phi[0]))
        closing_psi = (
            psi[-1] + estimate_closing_rise(phi, psi)
            if samples.closing_value is None
            else samples.closing_value * self._value_scale
        )
        return self._snap_mean_speed(float(closing_psi - psi[0]) / TAU)

    def _snap_mean_speed(self, mean_speed: float) -> float:
        """Return the simple fraction that a mean speed equals within the table's accuracy, or else that speed."""
        samples = self._first_samples
        noise = self._noise * self._value_scale
        # The rise over a turn, in radians, is less certain if the table has no closing row and it was estimated.
        rise_uncertainty = (
            max(1e-3 * TAU * mean_speed, 2 * self._first_table.rounding_step[1] * self._value_scale)
            if samples.closing_value is None
            else noise
        )
        simple_speed = (
            1 / float(simple_ratio(1 / mean_speed, min(rise_uncertainty / TAU / mean_speed, 0.02)))
            if mean_speed > 0
            else mean_speed
        )
        return simple_speed if abs(simple_speed - mean_speed) * TAU <= rise_uncertainty else mean_speed

    def _table_fitter(self, piece_index: int) -> TableFitter:
        """Return the fitter for the oscillation: the motion less its steady advance, in radians for a gear."""
        samples = self._first_samples
        table = self._first_table
        value_scale = self._value_scale
        mean_speed = self._mean_speed
        oscillation = samples.values * value_scale - mean_speed * samples.phi + _CONDITIONING_OFFSET
        resolution = table.resolution[1] * value_scale
        rounding_step = table.rounding_step[1] * value_scale + samples.angle_rounding_step * mean_speed
        return TableFitter(
            samples.phi,
            oscillation,
            self._is_closed,
            resolution,
            rounding_step,
            self._log_radius,
            self._quantity_name,
            value_scale,
        )

    def _fit(self) -> TableFit:
        """Return the fit without any finding of overshoot.

        Only the oscillation is fitted, and it may go beyond its rows while the motion itself keeps rising.
        """
        fit = super()._fit()
        return replace(fit, findings=tuple(finding for finding in fit.findings if finding.code != "overshoot"))


@dataclass(frozen=True)
class _RackTravel(Motion):
    """A motion whose values are lengths. They are not converted to radians, and their mean speed may be any number."""

    @property
    def _value_scale(self) -> float:
        return 1.0

    def _snap_mean_speed(self, mean_speed: float) -> float:
        return mean_speed
