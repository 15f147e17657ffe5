"""Pitch curves that follow from the mate's position: a gear's angle, or a rack's travel."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

import numpy as np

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

_CONDITIONING_OFFSET = (
    10.0  # radians added to a motion's swing, which keeps a uniform motion from being all rounding error
)
_FEW_ROWS = 16  # so few are exact as they are written


@dataclass(frozen=True)
class Motion(Speed):
    """The mate's angle against the driver's: radians in a formula, one unit for both in a table.

    A rack's motion is its travel in mm.
    """

    kind = "motion"
    label = "Mate's angle: formula or points"
    starting_keys = {"formula": "phi + 0.3*sin(phi)"}
    _quantity_name = "the motion"
    _table_kind = "motion"

    def validate(self) -> None:
        if self.stepped:
            raise InputError('a motion has no jump; give its slope as kind = "speed"', key="stepped")
        super().validate()

    def candidate_shapes(self, demand: CurveRequirements) -> list[Callable[[], CurveShape]]:
        if not demand.drives_rack:
            return super().candidate_shapes(demand)
        travel = object.__new__(_RackTravel)  # with the table that has been read
        vars(travel).update({key.name: getattr(self, key.name) for key in fields(self)}, _source=self._source)
        return [partial(travel.shape, demand)]

    def _refuse_stall(self) -> None:
        ((phi, values),) = self._raw_values
        if self.formula is not None:
            return refuse_dwell(phi, values, noise=0.0)
        if (closing := self._first_samples.closing_value) is not None:
            phi = np.append(phi, phi[0] + TAU)
            values = np.append(values, closing)
        return refuse_dwell(phi, values, max(self._noise, self._first_table.rounding_step[1] * (len(phi) > _FEW_ROWS)))

    def _speed_function(self, fit: TableFit) -> ArrayFunction:
        start, end = self.angle_range
        if isinstance(self._source, Table) or self.smoothing:
            swing, mean = fit.curve.function, self._mean_speed
        else:
            motion = fit.curve.function
            mean = float(np.diff(finite_values(motion, np.array([start, end]), self._quantity_name))[0]) / (end - start)

            def swing(phi: Array) -> Array:
                return motion(phi) - mean * phi + _CONDITIONING_OFFSET

        # Fitted as if open, so that ends that do not meet show up as a speed that is not periodic.
        _, spline = adaptive_spline(swing, start, end, False, self._quantity_name)
        return lambda phi: spline(phi, 1) + mean

    def _max_deviation(
        self, smooth: FittedFunction, radius: ArrayFunction, radius_at: ArrayFunction, sense: int
    ) -> float:
        """The data are angles, so this is how far the mate's pitch point was moved along its curve."""
        assert smooth.data is not None
        return float((smooth.residuals * (1 - sense * radius(np.clip(smooth.data[0], *self.angle_range)))).max())

    def _log_radius(self, phi: Array, values: Array) -> Array:
        return super()._log_radius(phi, np.gradient(values, phi, edge_order=2) + self._mean_speed)

    def _gear_speed_scale(self, demand: CurveRequirements) -> float | None:
        """The rows are in radians by the time that they are fitted."""
        unit = self._value_unit
        if unit is None or unit.quantity in (Quantity.ANGLE, Quantity.FRACTION):
            return 1.0
        if not demand.ratio or unit.quantity is not Quantity.LENGTH:
            shape_only = {"turns": "1:1"} if unit.quantity is Quantity.LENGTH else {}
            raise self._wrong_unit_error("a gear's angle", shape_only, "add `rack`, if the mate is one")
        return None

    def _rack_speed_scale(self, demand: CurveRequirements) -> float | None:
        unit = (self._value_unit or MM).with_length_unit(self._unit)
        if unit.quantity is Quantity.LENGTH:
            return unit.factor
        if unit.quantity is Quantity.FRACTION and demand.is_sized_by_module:
            return None
        raise self._wrong_unit_error("a rack's travel", {}, "convert it to mm")

    @property
    def _value_scale(self) -> float:
        """Radians in the unit of the mate's angles. A share is one of the driver's own turn or span."""
        unit = self._value_unit
        axis = self._first_table.units[0]
        samples = self._first_samples
        if unit and unit.quantity in (Quantity.ANGLE, Quantity.FRACTION):
            return unit.factor * (np.ptp(self.angle_range) if unit.quantity is Quantity.FRACTION else 1.0)
        rise = np.ptp(samples.values)
        is_share = axis is not None and axis.quantity is Quantity.FRACTION
        if self._first_table.has_time_axis or (
            is_share and not 0.5 < rise * samples.radians_per_unit / np.ptp(samples.phi) < 2
        ):
            return np.pi / 180 if rise > 4 * TAU else 1.0
        return samples.radians_per_unit

    @cached_property
    def _mean_speed(self) -> float:
        samples = self._first_samples
        phi = samples.phi
        psi = samples.values * self._value_scale
        if not self._is_closed:
            return float((psi[-1] - psi[0]) / (phi[-1] - phi[0]))
        closing = (
            psi[-1] + estimate_closing_rise(phi, psi)
            if samples.closing_value is None
            else samples.closing_value * self._value_scale
        )
        return self._snap_mean_speed(float(closing - psi[0]) / TAU)

    def _snap_mean_speed(self, mean: float) -> float:
        samples = self._first_samples
        noise = self._noise * self._value_scale
        # A rise that is a simple share of a turn, as nearly as the table can tell, is meant to be that.
        doubt = (
            max(1e-3 * TAU * mean, 2 * self._first_table.rounding_step[1] * self._value_scale)
            if samples.closing_value is None
            else noise
        )
        simple = 1 / float(simple_ratio(1 / mean, min(doubt / TAU / mean, 0.02))) if mean > 0 else mean
        return simple if abs(simple - mean) * TAU <= doubt else mean

    def _table_fitter(self, piece: int) -> TableFitter:
        """The motion less its mean advance, in radians."""
        samples = self._first_samples
        table = self._first_table
        per_value = self._value_scale
        mean = self._mean_speed
        swing = samples.values * per_value - mean * samples.phi + _CONDITIONING_OFFSET
        resolution = table.resolution[1] * per_value
        grain = table.rounding_step[1] * per_value + samples.angle_rounding_step * mean
        return TableFitter(
            samples.phi, swing, self._is_closed, resolution, grain, self._log_radius, self._quantity_name, per_value
        )

    def _fit(self) -> TableFit:
        """What is fitted is the swing. That may go beyond its rows, while the motion itself keeps rising."""
        fit = super()._fit()
        return replace(fit, findings=tuple(finding for finding in fit.findings if finding.code != "overshoot"))


@dataclass(frozen=True)
class _RackTravel(Motion):
    """A motion whose values are lengths."""

    @property
    def _value_scale(self) -> float:
        return 1.0

    def _snap_mean_speed(self, mean: float) -> float:
        return mean
