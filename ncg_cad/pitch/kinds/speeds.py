"""Pitch curves that follow from the mate's speed, or from the ratio, which is its inverse."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ncg_cad.base.errors import DesignError, InputError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, ArrayFunction
from ncg_cad.base.units import MM, RADIANS, Quantity, Unit, divide_units
from ncg_cad.pitch.curves import CurveRequirements, CurveShape, MateType
from ncg_cad.pitch.fitting.smoothing import FittedFunction
from ncg_cad.pitch.fitting.stalls import refuse_stall, suggest_carrier_on_stall
from ncg_cad.pitch.fitting.table_fit import TableFit
from ncg_cad.pitch.sampling import adaptive_lobe_spline, adaptive_spline, format_angle
from ncg_cad.reading.report import ReadingReport
from ncg_cad.reading.tables.column_roles import TableKind
from ncg_cad.reading.tables.table import Table

from .laws import Law
from .sources import refuse_keys

ClosureResult = tuple[
    Fraction | float, tuple[Finding, ...]
]  # the turns that a law is made to close at, and what that took


class SignedSpeed(NamedTuple):
    """A law's speed as it was given, which may be zero or less."""

    speed: BSpline
    is_shape_only: bool  # its unit does not tell how fast that is beside the driver
    findings: tuple[Finding, ...]
    reading: ReadingReport | None


@dataclass(frozen=True)
class Speed(Law):
    """The mate's speed over the driver's, against the driver's angle. A rack's is in mm per radian."""

    kind = "speed"
    label = "Mate's speed: formula or points"
    starting_keys = {"formula": "1 + 0.3*cos(phi)"}
    is_motion_law = True
    _quantity_name = "the speed"
    _table_kind: ClassVar[TableKind] = "speed"
    _may_stall: ClassVar[bool] = False

    @property
    def has_size(self) -> bool:
        return False

    def check_mate_type(self, use: MateType) -> None:
        super().check_mate_type(use)
        if use != "rack":
            with errors_under_key("pitch", "."):
                refuse_keys(self, "unit", because=f"is for lengths, and {self._quantity_name} has none")

    def shape(self, demand: CurveRequirements) -> CurveShape:
        size = self._rack_speed_scale(demand) if demand.drives_rack else self._gear_speed_scale(demand)
        with suggest_carrier_on_stall(self._is_closed and not demand.drives_rack):
            self._refuse_stall()
        fit = self._fit()
        if self._is_closed:
            phi, spline = adaptive_spline(self._speed_function(fit), *self.angle_range, True, "the speed")
        else:
            phi, spline = adaptive_lobe_spline(
                self._speed_function(fit), self._step_angles or self.angle_range, "the speed"
            )
        speed = spline(phi)
        with suggest_carrier_on_stall(self._is_closed and not demand.drives_rack):
            refuse_stall(phi, speed)
        if demand.drives_rack:
            return self._rack_shape(spline, fit, size)
        mean = float(spline.integrate(*self.angle_range)) / (phi[-1] - phi[0])
        ratio, findings = self._closure_ratio(demand, mean, size)
        factor = 1 / (mean * float(ratio))
        sense = -1 if demand.internal else 1
        if demand.internal and factor * speed.max() >= 0.999:
            slower = [f"{int(speed.max() / mean) + more}:1" for more in (1, 2, 3)]
            raise DesignError(
                f"a ring must be slower than its driver, but its speed reaches {factor * speed.max():.3g} at "
                f"{format_angle(phi[speed.argmax()])}",
                code="ring-too-fast",
                ideas=[[{"turns": turns} for turns in slower]],
            )

        def radius_at(speed: Array) -> Array:
            """The driver's radius at a speed of the mate, for a centre distance of 1."""
            return factor * speed / (1 + sense * factor * speed)

        shape = self._build_shape(
            lambda angle: radius_at(spline(angle)), ratio, fit, 2 * self._max_speed_residual(fit) / mean
        )
        moved = 0.0 if fit.curve.data is None else self._max_deviation(fit.curve, shape.radius, radius_at, sense)
        return replace(shape, findings=shape.findings + findings, max_deviation=moved)

    def signed_speed(self) -> SignedSpeed:
        """For an output that can stand still and back up, as one on a carrier can."""
        law = object.__new__(type(self))  # with the table that has been read
        vars(law).update(vars(self), _may_stall=True)
        return law._fit_signed_speed()

    def _fit_signed_speed(self) -> SignedSpeed:
        size = self._gear_speed_scale(CurveRequirements(Fraction(1), False, 0))
        unit = self._speed_unit
        fit = self._fit()
        if size is None and unit and unit.quantity is Quantity.ANGULAR_SPEED and (turning := self._driver_speed):
            size = unit.factor / turning
        speed = self._speed_function(fit)
        # The driver's speed is added for the fit, so that a dwell is not all rounding error.
        _, spline = adaptive_spline(
            lambda phi: 1 + (size or 1.0) * speed(phi), *self.angle_range, self._is_closed, "the speed"
        )
        spline = BSpline(spline.t, spline.c - 1, spline.k)
        shape = self._build_shape(spline, 1.0, fit, 0.0)
        return SignedSpeed(spline, size is None, shape.findings, shape.reading)

    def _rack_shape(self, speed: ArrayFunction, fit: TableFit, size: float | None) -> CurveShape:
        """A rack moves as fast as the pitch point, so its speed is the pinion's radius."""
        mm = size or 1.0
        shape = self._build_shape(lambda phi: mm * speed(phi), Fraction(1), fit, 0.0)
        shape = replace(shape, max_deviation=mm * self._max_speed_residual(fit))
        return shape if size else shape.with_finding(self._shape_only_finding("the rack's travel"))

    # From the values to speeds

    def _as_speeds(self, values: Array) -> Array:
        return values

    def _refuse_stall(self) -> None:
        for phi, speeds in self._raw_values:
            refuse_stall(phi, speeds)

    def _speed_function(self, fit: TableFit) -> ArrayFunction:
        return lambda phi: self._as_speeds(fit.curve.function(phi))

    def _log_radius(self, phi: Array, values: Array) -> Array:
        speeds = self._as_speeds(values)
        if self._may_stall:  # the gears then run at about the carrier's speed more
            speeds = speeds - speeds.min() + max(np.ptp(speeds) / 2, 1e-9)
        speeds = np.maximum(speeds / (np.abs(speeds).mean() + 1e-300), 1e-3)
        return np.log(speeds / (1 + speeds))

    def _max_speed_residual(self, fit: TableFit) -> float:
        """The most by which the fit differs from the data, as a speed."""
        if fit.curve.data is None:
            return 0.0
        phi, values = fit.curve.data
        return float(np.abs(self._as_speeds(fit.curve.function(phi)) - self._as_speeds(values)).max())

    def _max_deviation(
        self, smooth: FittedFunction, radius: ArrayFunction, radius_at: ArrayFunction, sense: int
    ) -> float:
        assert smooth.data is not None
        return self._max_distance_to_curve(radius, smooth.data[0], radius_at(self._as_speeds(smooth.data[1])))

    # Units. A size of None means that the table gives the law's shape only.

    @property
    def _value_unit(self) -> Unit | None:
        """The unit of the law's values, as its table states it."""
        return self._source.units[1] if isinstance(self._source, Table) else None

    @property
    def _speed_unit(self) -> Unit | None:
        return self._value_unit

    @property
    def _driver_speed(self) -> float | None:
        """The driver's speed in radians a second, if the table tells it."""
        time_unit = self._first_table.units[0] if self._first_table.has_time_axis else None
        return self._first_table.driver_speed or (
            self._first_samples.radians_per_unit / time_unit.factor if time_unit else None
        )

    def _gear_speed_scale(self, demand: CurveRequirements) -> float | None:
        """The mate's speed over the driver's, in one unit of the law."""
        unit = self._speed_unit
        if unit is None or unit.quantity is Quantity.FRACTION:
            return unit.factor if unit else 1.0
        if unit.quantity is not Quantity.ANGULAR_SPEED and not demand.ratio:
            raise self._wrong_unit_error(
                "a gear's speed over its driver's", {"turns": "1:1"}, "add `rack`, if the mate is one"
            )
        return None

    def _rack_speed_scale(self, demand: CurveRequirements) -> float | None:
        """The mm a radian in one unit of the law."""
        unit = (self._speed_unit or MM).with_length_unit(self._unit)
        if unit.quantity in (Quantity.LENGTH, Quantity.LENGTH_PER_ANGLE):
            return unit.factor
        if unit.quantity is Quantity.LINEAR_SPEED and (turning := self._driver_speed):
            return unit.factor / turning
        if unit.quantity in (Quantity.LINEAR_SPEED, Quantity.FRACTION) and demand.is_sized_by_module:
            return None
        needs = "add a column of the driver's rpm" if unit.quantity is Quantity.LINEAR_SPEED else "convert it to mm/rev"
        raise self._wrong_unit_error("a rack's travel per angle of its driver", {}, needs)

    def _wrong_unit_error(self, needed: str, shape_only: dict[str, str], otherwise: str) -> InputError:
        """`shape_only` is a change with which the table need give no more than the law's shape."""
        assert self._value_unit is not None
        quantity = self._value_unit.quantity
        rack = Quantity.ANGLE_PER_LENGTH
        kind = "ratio" if quantity is rack else "speed" if quantity is not Quantity.LOAD else self.kind
        ideas = [[{"pitch.kind": kind}] if kind != self.kind else [], [shape_only] if shape_only else []]
        cause = f"{self._first_table.value_column_name} is in {self._value_unit.name}, which does not give {needed}"
        return InputError(cause, ideas=ideas, otherwise=otherwise)

    def _shape_only_finding(self, lacking: str) -> Finding:
        assert self._value_unit is not None
        return Finding.from_facts(
            "shape-only", column=self._first_table.value_column_name, unit=self._value_unit.name, lacking=lacking
        )

    def _closure_ratio(self, demand: CurveRequirements, mean: float, size: float | None) -> ClosureResult:
        """`mean` is in the unit of the law."""
        if size is None:
            unit = self._speed_unit
            if unit and unit.quantity is Quantity.ANGULAR_SPEED:
                return self._closure_ratio_from_absolute_speeds(demand, mean, unit)
            return demand.ratio or Fraction(1), (self._shape_only_finding("the ratio"),)
        ratio = demand.ratio or (1 / (mean * size) if self.sector else simple_ratio(1 / (mean * size)))
        if abs((factor := 1 / (mean * size * float(ratio))) - 1) <= 1e-5:
            return ratio, ()
        return ratio, (Finding.from_facts("law-scaled", turns=_format_ratio(ratio), factor=factor),)

    def _closure_ratio_from_absolute_speeds(self, demand: CurveRequirements, mean: float, unit: Unit) -> ClosureResult:
        """Speeds in rpm give the law's shape. They give its turns only if the driver's speed is known, from times."""
        if turning := self._driver_speed:
            logged = turning / (mean * unit.factor)
            ratio = demand.ratio or (logged if self.sector else simple_ratio(logged, within=0.01))
            if abs(logged / ratio - 1) < 0.01:
                return ratio, ()
        elif demand.ratio:
            return demand.ratio, ()
        ratio = demand.ratio or Fraction(1)
        facts = {"mean": mean, "unit": unit.name, "turns": _format_ratio(ratio), "driver": mean * float(ratio)}
        return ratio, (Finding("driver-speed-assumed", facts),)


@dataclass(frozen=True)
class Ratio(Speed):
    """The driver's speed over the mate's, as the report gives it. A rack's is in radians per mm."""

    kind = "ratio"
    label = "Ratio, driver over mate: formula or points"
    starting_keys = {"formula": "(1.04 - 0.4*cos(phi))/0.96"}
    _quantity_name = "the ratio"
    _table_kind = "ratio"

    def _as_speeds(self, values: Array) -> Array:
        return 1 / np.maximum(values, 1e-9 * np.abs(values).max(initial=1e-290))

    def signed_speed(self) -> SignedSpeed:
        self._refuse_stall()
        return super().signed_speed()

    def _refuse_stall(self) -> None:
        for phi, ratios in self._raw_values:
            if (is_nought := ratios <= 0).any():
                raise DesignError(
                    f"the ratio falls to {ratios[is_nought][0]:.3g} at {format_angle(phi[is_nought][0])}, where the "
                    "mate would have to turn infinitely fast; keep it above zero",
                    code="law-not-finite",
                )
            refuse_stall(phi, 1 / ratios)

    @property
    def _speed_unit(self) -> Unit | None:
        if (unit := self._value_unit) is None:
            return None
        if unit.quantity is Quantity.ANGLE_PER_LENGTH:
            return divide_units(MM, RADIANS)._replace(factor=1 / unit.factor, length_factor=unit.length_factor)
        is_share = unit.quantity is Quantity.FRACTION
        return unit._replace(factor=1 / unit.factor) if is_share else unit._replace(quantity=Quantity.OTHER)

    def _gear_speed_scale(self, demand: CurveRequirements) -> float | None:
        """Under a steady input, the output's torque has the shape of the ratio."""
        unit = self._value_unit
        if unit and unit.quantity not in (Quantity.FRACTION, Quantity.LOAD):
            raise self._wrong_unit_error("a ratio", {}, "correct its unit")
        return None if unit and unit.quantity is Quantity.LOAD else super()._gear_speed_scale(demand)


def _format_ratio(ratio: Fraction | float) -> str:
    return f"{ratio.numerator}:{ratio.denominator}" if isinstance(ratio, Fraction) else f"{ratio:g}:1"


def simple_ratio(value: float, within: float = 1e-3) -> Fraction:
    """The ratio of small whole numbers that `value` is, or else 1."""
    simple = Fraction(value).limit_denominator(8)
    return simple if simple.numerator <= 24 and abs(simple / value - 1) <= within else Fraction(1)
