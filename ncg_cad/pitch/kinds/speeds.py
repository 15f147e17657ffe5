"""Pitch curves that follow from the mate's speed, or from the ratio, which is its inverse.

If the mate turns w times as fast as the driver and the centre distance is 1, the driver's pitch radius is w/(1 + w),
or w/(1 - w) inside a ring. The mate closes only if the mean of w is 1/ratio, so the law is scaled to make it so.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ncg_cad.base.argument_types import FilePath, LawFunction, PointRows
from ncg_cad.base.errors import DesignError, InputError, errors_under_key
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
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

# The ratio at which a law is made to close, and findings about any scaling or assumption that this needed.
ClosureResult = tuple[Fraction | float, tuple[Finding, ...]]


class SignedSpeed(NamedTuple):
    """A law's fitted speed, which has not been scaled to close, and may be zero or negative."""

    speed: BSpline  # the output's speed over the driver's, against the driver's angle in radians
    is_shape_only: bool  # the law's unit cannot be related to the driver's speed, so `speed` is still in that unit
    findings: tuple[Finding, ...]
    reading: ReadingReport | None  # how the table was read; None for a formula


@dataclass(frozen=True)
class Speed(Law):
    """A pitch curve that is given by the mate's speed over the driver's, against the driver's angle.

    A rack's speed is in mm per radian of the driver. A gear's law whose mean does not match the stage's `turns` is
    scaled by a constant, with a warning.
    """

    kind = "speed"
    label = "Mate's speed: formula or points"
    starting_keys = {"formula": "1 + 0.3*cos(phi)"}
    is_motion_law = True
    _quantity_name = "the speed"
    _table_kind: ClassVar[TableKind] = "speed"
    _may_stall: ClassVar[bool] = False  # true only on the copy that `signed_speed` fits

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

    @property
    def has_size(self) -> bool:
        return False

    def check_mate_type(self, mate_type: MateType) -> None:
        super().check_mate_type(mate_type)
        if mate_type != "rack":
            with errors_under_key("pitch", "."):
                refuse_keys(
                    self,
                    "unit",
                    because=f"this key gives a unit of length, and {self._quantity_name} of a gear is not a length",
                )

    def shape(self, requirements: CurveRequirements) -> CurveShape:
        """Return the driver's shape that gives this motion: for a centre distance of 1, or in mm if it drives a rack.

        Raise DesignError if the mate would stall or reverse, or if a ring would be as fast as its driver.
        """
        speed_scale = (
            self._rack_speed_scale(requirements) if requirements.drives_rack else self._gear_speed_scale(requirements)
        )
        with suggest_carrier_on_stall(self._is_closed and not requirements.drives_rack):
            self._refuse_stall()
        fit = self._fit()
        if self._is_closed:
            phi, spline = adaptive_spline(self._speed_function(fit), *self.angle_range, True, "the speed")
        else:
            phi, spline = adaptive_lobe_spline(
                self._speed_function(fit), self._step_angles or self.angle_range, "the speed"
            )
        speed = spline(phi)
        # The data were checked above, but the fit may still dip to zero between them.
        with suggest_carrier_on_stall(self._is_closed and not requirements.drives_rack):
            refuse_stall(phi, speed)
        if requirements.drives_rack:
            return self._rack_shape(spline, fit, speed_scale)
        mean_speed = float(spline.integrate(*self.angle_range)) / (phi[-1] - phi[0])
        ratio, findings = self._closure_ratio(requirements, mean_speed, speed_scale)
        closure_factor = 1 / (mean_speed * float(ratio))  # makes the mean speed 1/ratio, whatever the law's unit
        rotation_sense = -1 if requirements.internal else 1
        if requirements.internal and closure_factor * speed.max() >= 0.999:
            slower_turns = [f"{int(speed.max() / mean_speed) + extra}:1" for extra in (1, 2, 3)]
            raise DesignError(
                f"a ring must be slower than its driver, but its speed reaches "
                f"{format_number(closure_factor * speed.max(), 3)} times the driver's at "
                f"{format_angle(phi[speed.argmax()])}",
                code="ring-too-fast",
                ideas=[[{"turns": turns} for turns in slower_turns]],
            )

        def radius_at_speed(speed: Array) -> Array:
            """Return the driver's radius, for a centre distance of 1, at a speed of the mate in the law's unit."""
            return closure_factor * speed / (1 + rotation_sense * closure_factor * speed)

        shape = self._build_shape(
            lambda angle: radius_at_speed(spline(angle)), ratio, fit, 2 * self._max_speed_residual(fit) / mean_speed
        )
        deviation = (
            0.0
            if fit.curve.data is None
            else self._max_deviation(fit.curve, shape.radius, radius_at_speed, rotation_sense)
        )
        return replace(shape, findings=shape.findings + findings, max_deviation=deviation)

    def signed_speed(self) -> SignedSpeed:
        """Return the fitted speed for an output that may stand still and reverse, as one on a carrier can."""
        # Copy the law without calling __init__, which would read the table again.
        law = object.__new__(type(self))
        vars(law).update(vars(self), _may_stall=True)
        return law._fit_signed_speed()

    def _fit_signed_speed(self) -> SignedSpeed:
        """Fit the speed without refusing stalls, and divide it by the driver's speed if the unit allows that."""
        speed_scale = self._gear_speed_scale(CurveRequirements(Fraction(1), False, 0))
        unit = self._speed_unit
        fit = self._fit()
        if (
            speed_scale is None
            and unit
            and unit.quantity is Quantity.ANGULAR_SPEED
            and (driver_speed := self._driver_speed)
        ):
            speed_scale = unit.factor / driver_speed
        speed = self._speed_function(fit)
        # The driver's speed of 1 is added for the sampling and then taken off, so a dwell is not all rounding error.
        _, spline = adaptive_spline(
            lambda phi: 1 + (speed_scale or 1.0) * speed(phi), *self.angle_range, self._is_closed, "the speed"
        )
        spline = BSpline(spline.t, spline.c - 1, spline.k)
        shape = self._build_shape(spline, 1.0, fit, 0.0)  # only its findings and its reading report are used
        return SignedSpeed(spline, speed_scale is None, shape.findings, shape.reading)

    def _rack_shape(self, speed: ArrayFunction, fit: TableFit, speed_scale: float | None) -> CurveShape:
        """Return the shape of a rack's pinion, whose radius in mm equals the rack's speed in mm per radian.

        `speed_scale` is the result of `_rack_speed_scale`.
        """
        to_mm = speed_scale or 1.0
        shape = self._build_shape(lambda phi: to_mm * speed(phi), Fraction(1), fit, 0.0)
        shape = replace(shape, max_deviation=to_mm * self._max_speed_residual(fit))
        return shape if speed_scale else shape.with_finding(self._shape_only_finding("the rack's travel"))

    # From the law's values to speeds. Ratio and Motion override some of these.

    def _as_speeds(self, values: Array) -> Array:
        """Return the speeds that some values of the law stand for."""
        return values

    def _refuse_stall(self) -> None:
        """Raise DesignError if the law's data, before any fit, make the mate stand still or reverse."""
        for phi, speeds in self._raw_values:
            refuse_stall(phi, speeds)

    def _speed_function(self, fit: TableFit) -> ArrayFunction:
        """Return the mate's fitted speed against the driver's angle, in the law's unit."""
        return lambda phi: self._as_speeds(fit.curve.function(phi))

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """Return roughly the ln r of the driver that gives these values at turns of 1:1, to judge its curvature."""
        speeds = self._as_speeds(values)
        if self._may_stall:  # the gears on a carrier run faster than the output, by about the carrier's speed
            speeds = speeds - speeds.min() + max(np.ptp(speeds) / 2, 1e-9)
        speeds = np.maximum(speeds / (np.abs(speeds).mean() + 1e-300), 1e-3)
        return np.log(speeds / (1 + speeds))

    def _max_speed_residual(self, fit: TableFit) -> float:
        """Return the largest difference between the fit and the data, as a speed in the law's unit."""
        if fit.curve.data is None:
            return 0.0
        phi, values = fit.curve.data
        return float(np.abs(self._as_speeds(fit.curve.function(phi)) - self._as_speeds(values)).max())

    def _max_deviation(
        self, fitted: FittedFunction, radius: ArrayFunction, radius_at_speed: ArrayFunction, rotation_sense: int
    ) -> float:
        """Return how far the pitch curve `radius` is from the points that the data give, for a centre distance of 1."""
        assert fitted.data is not None
        return self._max_distance_to_curve(radius, fitted.data[0], radius_at_speed(self._as_speeds(fitted.data[1])))

    # Units. A speed scale of None means that the table gives only the law's shape, and not its size.

    @property
    def _value_unit(self) -> Unit | None:
        """The unit of the law's values, as its table states it; None for a formula, or if the table states none."""
        return self._source.units[1] if isinstance(self._source, Table) else None

    @property
    def _speed_unit(self) -> Unit | None:
        """The unit of the speeds that `_as_speeds` returns, or None if the table states none."""
        return self._value_unit

    @property
    def _driver_speed(self) -> float | None:
        """The driver's speed in radians a second, as the table states it or as its times imply; or else None."""
        time_unit = self._first_table.units[0] if self._first_table.has_time_axis else None
        return self._first_table.driver_speed or (
            self._first_samples.radians_per_unit / time_unit.factor if time_unit else None
        )

    def _gear_speed_scale(self, requirements: CurveRequirements) -> float | None:
        """Return the factor from the law's speeds to the mate's speed over the driver's.

        It is None for absolute speeds such as rpm, and for any other unit if the stage's turns give the mean speed.
        Without those turns, such a unit raises InputError.
        """
        unit = self._speed_unit
        if unit is None or unit.quantity is Quantity.FRACTION:
            return unit.factor if unit else 1.0
        if unit.quantity is not Quantity.ANGULAR_SPEED and not requirements.ratio:
            raise self._wrong_unit_error(
                "a gear's speed over its driver's", {"turns": "1:1"}, "add `rack`, if the mate is one"
            )
        return None

    def _rack_speed_scale(self, requirements: CurveRequirements) -> float | None:
        """Return the factor from the law's speeds to the rack's mm per radian of the driver.

        It is None if the table gives only the law's shape and the module sets the size. Other units raise InputError.
        """
        unit = (self._speed_unit or MM).with_length_unit(self._unit)
        if unit.quantity in (Quantity.LENGTH, Quantity.LENGTH_PER_ANGLE):
            return unit.factor
        if unit.quantity is Quantity.LINEAR_SPEED and (driver_speed := self._driver_speed):
            return unit.factor / driver_speed
        if unit.quantity in (Quantity.LINEAR_SPEED, Quantity.FRACTION) and requirements.is_sized_by_module:
            return None
        way_out = (
            "add a column of the driver's rpm" if unit.quantity is Quantity.LINEAR_SPEED else "convert it to mm/rev"
        )
        raise self._wrong_unit_error("a rack's travel per angle of its driver", {}, way_out)

    def _wrong_unit_error(self, needed_quantity: str, shape_only_changes: dict[str, str], otherwise: str) -> InputError:
        """Return the error for a table whose unit does not give the needed quantity.

        Its remedies are the kind of law that the unit suggests, and any `shape_only_changes`, with which the table
        need give no more than the law's shape.
        """
        assert self._value_unit is not None
        quantity = self._value_unit.quantity
        if quantity is Quantity.ANGLE_PER_LENGTH:  # the unit of a rack's ratio
            likely_kind = "ratio"
        elif quantity is Quantity.LOAD:
            likely_kind = self.kind
        else:
            likely_kind = "speed"
        remedies = [
            [{"pitch.kind": likely_kind}] if likely_kind != self.kind else [],
            [shape_only_changes] if shape_only_changes else [],
        ]
        cause = (
            f"{self._first_table.value_column_name} is in {self._value_unit.name}, "
            f"which does not give {needed_quantity}"
        )
        return InputError(cause, ideas=remedies, otherwise=otherwise)

    def _shape_only_finding(self, missing_quantity: str) -> Finding:
        """Return the finding that only the law's shape was used, since its unit does not give the missing quantity."""
        assert self._value_unit is not None
        return Finding.from_facts(
            "shape-only",
            column=self._first_table.value_column_name,
            unit=self._value_unit.name,
            lacking=missing_quantity,
        )

    def _closure_ratio(
        self, requirements: CurveRequirements, mean_speed: float, speed_scale: float | None
    ) -> ClosureResult:
        """Return the ratio at which the pair is to close, with a finding if the law must be scaled to meet it.

        That is the stage's ratio if it has one. Otherwise a sector keeps the law's, and a whole gear takes the simple
        ratio that the law is close to, or 1:1. `mean_speed` is in the law's unit, and `speed_scale` converts it.
        """
        if speed_scale is None:
            unit = self._speed_unit
            if unit and unit.quantity is Quantity.ANGULAR_SPEED:
                return self._closure_ratio_from_absolute_speeds(requirements, mean_speed, unit)
            return requirements.ratio or Fraction(1), (self._shape_only_finding("the ratio"),)
        ratio = requirements.ratio or (
            1 / (mean_speed * speed_scale) if self.sector else simple_ratio(1 / (mean_speed * speed_scale))
        )
        if abs((factor := 1 / (mean_speed * speed_scale * float(ratio))) - 1) <= 1e-5:
            return ratio, ()
        return ratio, (Finding.from_facts("law-scaled", turns=_format_ratio(ratio), factor=factor),)

    def _closure_ratio_from_absolute_speeds(
        self, requirements: CurveRequirements, mean_speed: float, unit: Unit
    ) -> ClosureResult:
        """Return the ratio for a table of speeds in rpm or a similar unit, with a finding if it had to be assumed.

        Such speeds give the law's shape. They give its ratio only if the driver's speed is known too. The finding,
        which is also made if the stage's ratio contradicts the table, says how fast the driver must then run.
        """
        if driver_speed := self._driver_speed:
            logged_ratio = driver_speed / (mean_speed * unit.factor)
            ratio = requirements.ratio or (logged_ratio if self.sector else simple_ratio(logged_ratio, tolerance=0.01))
            if abs(logged_ratio / ratio - 1) < 0.01:
                return ratio, ()
        elif requirements.ratio:
            return requirements.ratio, ()
        ratio = requirements.ratio or Fraction(1)
        facts = {
            "mean": mean_speed,
            "unit": unit.name,
            "turns": _format_ratio(ratio),
            "driver": mean_speed * float(ratio),
        }
        return ratio, (Finding("driver-speed-assumed", facts),)


@dataclass(frozen=True)
class Ratio(Speed):
    """A pitch curve that is given by the ratio, the driver's speed over the mate's, against the driver's angle.

    This is the ratio that the report gives. A rack's is in radians of the driver per mm.
    """

    kind = "ratio"
    label = "Ratio, driver over mate: formula or points"
    starting_keys = {"formula": "(1.04 - 0.4*cos(phi))/0.96"}
    _quantity_name = "the ratio"
    _table_kind = "ratio"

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

    def _as_speeds(self, values: Array) -> Array:
        """Return the inverses of some ratios. Those at or below zero give a very large speed, and not infinity."""
        return 1 / np.maximum(values, 1e-9 * np.abs(values).max(initial=1e-290))

    def signed_speed(self) -> SignedSpeed:
        """Return the fitted speed for an output on a carrier. A ratio cannot describe a stall, so one is refused."""
        self._refuse_stall()
        return super().signed_speed()

    def _refuse_stall(self) -> None:
        """Raise DesignError if a ratio in the data is not positive, or is so large that the mate stands still."""
        for phi, ratios in self._raw_values:
            if (is_not_positive := ratios <= 0).any():
                raise DesignError(
                    f"the ratio falls to {format_number(ratios[is_not_positive][0], 3)} at "
                    f"{format_angle(phi[is_not_positive][0])}, where the mate would have to turn infinitely fast; "
                    "keep it above zero",
                    code="law-not-finite",
                )
            refuse_stall(phi, 1 / ratios)

    @property
    def _speed_unit(self) -> Unit | None:
        """The inverse of the table's unit. Its quantity is OTHER if no ratio can have the table's unit."""
        if (unit := self._value_unit) is None:
            return None
        if unit.quantity is Quantity.ANGLE_PER_LENGTH:
            return divide_units(MM, RADIANS)._replace(factor=1 / unit.factor, length_factor=unit.length_factor)
        is_fraction = unit.quantity is Quantity.FRACTION
        return unit._replace(factor=1 / unit.factor) if is_fraction else unit._replace(quantity=Quantity.OTHER)

    def _gear_speed_scale(self, requirements: CurveRequirements) -> float | None:
        """Return the factor from the inverted ratios to the mate's speed over the driver's, or None for torques.

        Under a steady input torque, the output's torque has the shape of the ratio, so torques give only that shape.
        """
        unit = self._value_unit
        if unit and unit.quantity not in (Quantity.FRACTION, Quantity.LOAD):
            raise self._wrong_unit_error("a ratio", {}, "correct its unit")
        return None if unit and unit.quantity is Quantity.LOAD else super()._gear_speed_scale(requirements)


def _format_ratio(ratio: Fraction | float) -> str:
    """Return a ratio as the `turns` key writes it, such as "3:2"."""
    return f"{ratio.numerator}:{ratio.denominator}" if isinstance(ratio, Fraction) else f"{format_number(ratio, 6)}:1"


def simple_ratio(value: float, tolerance: float = 1e-3) -> Fraction:
    """Return the fraction p/q, with p ≤ 24 and q ≤ 8, that is within a relative tolerance of `value`; or else 1."""
    fraction = Fraction(value).limit_denominator(8)
    return fraction if fraction.numerator <= 24 and abs(fraction / value - 1) <= tolerance else Fraction(1)
