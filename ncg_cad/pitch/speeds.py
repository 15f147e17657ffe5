"""Pitch curves that follow from what the mate is to do: its speed, or its angle."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from ..errors import DesignError, InputError, within
from ..files.tables.meanings import Wanted
from ..files.tables.table import Table
from ..findings import Finding
from ..numeric import TAU, Array, Function
from ..units import Quantity, Unit
from .curves import Demand, Shape, Use
from .laws import Law
from .rows import RowFit, Rows
from .sampling import finite_values, place, resolve, resolve_lobes
from .smoothing import Smooth
from .tabulated import missing_rise

_OFFSET = 10.0  # radians added to a motion's swing, which keeps a uniform motion from being all rounding error


@dataclass(frozen=True)
class Speed(Law):
    """The mate's speed over the driver's, against the driver's angle. A rack's is in mm per radian."""

    kind = "speed"
    is_law = True
    _what = "the speed"
    _wanted: ClassVar[Wanted] = "speed"

    @property
    def has_size(self) -> bool:
        return False

    def check_use(self, use: Use) -> None:
        super().check_use(use)
        if use != "rack":
            with within("pitch", "."):
                self._refuse("unit", because=f"is for lengths, and {self._what} has none")

    @property
    def _value_unit(self) -> Unit | None:
        return self._read.units[1] if isinstance(self._read, Table) else None

    def _log_radius(self, phi: Array, values: Array) -> Array:
        speed = np.maximum(values / (np.abs(values).mean() + 1e-300), 1e-3)
        return np.log(speed / (1 + speed))

    def _speed(self, fit: RowFit) -> Function:
        return fit.smooth.function

    def shape(self, demand: Demand) -> Shape:
        fit = self._fit()
        if self._closed:
            phi, spline = resolve(self._speed(fit), *self.angle_range, True, "the speed")
        else:
            phi, spline = resolve_lobes(self._speed(fit), self._steps or self.angle_range, "the speed")
        speed = spline(phi)
        _refuse_reversal(phi, speed)
        if demand.drives_rack:
            return self._for_rack(spline, fit)
        mean = float(spline.integrate(*self.angle_range)) / (phi[-1] - phi[0])
        ratio, findings = self._ratio(demand, mean)
        factor, sense = 1 / (mean * float(ratio)), -1 if demand.internal else 1
        if demand.internal and factor * speed.max() >= 0.999:
            slower = [f"{int(speed.max() / mean) + more}:1" for more in (1, 2, 3)]
            raise DesignError(
                f"a ring must be slower than its driver, but its speed reaches {factor * speed.max():.3g} at "
                f"{place(phi[speed.argmax()])}",
                ideas=[[{"turns": turns} for turns in slower]],
            )

        def radius_at(speed: Array) -> Array:
            """For a centre distance of 1."""
            return factor * speed / (1 + sense * factor * speed)

        shape = self._shape_of(lambda angle: radius_at(spline(angle)), ratio, fit, 2 * fit.smooth.moved / mean)
        moved = 0.0 if fit.smooth.data is None else self._moved(fit.smooth, shape.radius, radius_at, sense)
        return replace(shape, findings=shape.findings + findings, moved=moved)

    def _for_rack(self, speed: Function, fit: RowFit) -> Shape:
        """A rack moves as fast as the pitch point, so its speed is the pinion's radius."""
        unit, size = self._value_unit, self._mm
        if unit and unit.quantity is Quantity.ANGLE:  # as in mm/deg
            size /= unit.size
        elif unit and unit.quantity is not Quantity.LENGTH:
            raise InputError(
                f"file: a rack's speed is its travel per angle of the driver, not per time or in {unit.name}"
            )
        moved = size * fit.smooth.moved
        return replace(self._shape_of(lambda phi: size * speed(phi), Fraction(1), fit, 0.0), moved=moved)

    @property
    def _mm(self) -> float:
        """In the unit of a rack's travel."""
        unit = self._unit or self._value_unit
        return unit.size if unit and unit.quantity is Quantity.LENGTH else 1.0

    def _moved(self, smooth: Smooth, radius: Function, radius_at: Function, sense: int) -> float:
        assert smooth.data is not None
        return self._distance(radius, smooth.data[0], radius_at(smooth.data[1]))

    def _ratio(self, demand: Demand, mean: float) -> tuple[Fraction | float, tuple[Finding, ...]]:
        """The turns that the law is made to close at, and a warning if it does not say so itself."""
        unit = self._value_unit
        if unit and unit.quantity is Quantity.SPEED:
            return self._ratio_of_true_speeds(demand, mean, unit)
        mean *= unit.size if unit and unit.quantity is Quantity.SHARE else 1.0
        ratio = demand.ratio or (1 / mean if self.sector else _simple_ratio(1 / mean))
        if abs((factor := 1 / (mean * float(ratio))) - 1) <= 1e-5:
            return ratio, ()
        return ratio, (Finding.of("law-scaled", turns=_typed(ratio), factor=factor),)

    def _ratio_of_true_speeds(
        self, demand: Demand, mean: float, unit: Unit
    ) -> tuple[Fraction | float, tuple[Finding, ...]]:
        """Speeds in rpm give the law's shape. They give its turns only if the driver's speed is known, from times."""
        ratio: Fraction | float = demand.ratio or Fraction(1)
        time_unit = self._data.units[0] if self._data.against_time else None
        if time_unit:
            drivers = self._samples.per_unit / TAU / time_unit.size / unit.size
            logged = drivers / mean
            ratio = demand.ratio or (logged if self.sector else Fraction(max(round(logged), 1)))
            if abs(logged / ratio - 1) < 0.01:
                return ratio, ()
            ratio = demand.ratio or Fraction(1)
        elif demand.ratio:
            return ratio, ()
        facts = {"mean": mean, "unit": unit.name, "turns": _typed(ratio), "driver": mean * float(ratio)}
        return ratio, (Finding("driver-speed-assumed", facts),)


@dataclass(frozen=True)
class Motion(Speed):
    """The mate's angle against the driver's: radians in a formula, one unit for both in a table.

    A rack's motion is its travel in mm.
    """

    kind = "motion"
    _what = "the motion"
    _wanted = "motion"

    def validate(self) -> None:
        if self.stepped:
            raise InputError('stepped: a motion has no jump; give its slope as kind = "speed"')
        super().validate()

    def shapes(self, demand: Demand) -> list[Callable[[], Shape]]:
        if not demand.drives_rack:
            return super().shapes(demand)
        travel = object.__new__(_Travel)  # with the table that has been read
        vars(travel).update({key.name: getattr(self, key.name) for key in fields(self)}, _read=self._read)
        return [partial(travel.shape, demand)]

    def _speed(self, fit: RowFit) -> Function:
        start, end = self.angle_range
        if isinstance(self._read, Table) or self.smoothing:
            swing, mean = fit.smooth.function, self._mean_speed
        else:
            motion = fit.smooth.function
            mean = float(np.diff(finite_values(motion, np.array([start, end]), self._what))[0]) / (end - start)

            def swing(phi: Array) -> Array:
                return motion(phi) - mean * phi + _OFFSET

        # Fitted as if open, so that ends that do not meet show up as a speed that is not periodic.
        _, spline = resolve(swing, start, end, False, self._what)
        return lambda phi: spline(phi, 1) + mean

    def _moved(self, smooth: Smooth, radius: Function, radius_at: Function, sense: int) -> float:
        """The data are angles, so this is how far the mate's pitch point was moved along its curve."""
        assert smooth.data is not None
        return float((smooth.misses * (1 - sense * radius(np.clip(smooth.data[0], *self.angle_range)))).max())

    def _log_radius(self, phi: Array, values: Array) -> Array:
        return super()._log_radius(phi, np.gradient(values, phi, edge_order=2) + self._mean_speed)

    @property
    def _per_value(self) -> float:
        """Radians in the unit of the mate's angles."""
        if (unit := self._value_unit) and unit.quantity is Quantity.ANGLE:
            return unit.size
        if self._data.against_time:
            return np.pi / 180 if np.ptp(self._samples.values) > 4 * TAU else 1.0
        return self._samples.per_unit

    @cached_property
    def _mean_speed(self) -> float:
        samples = self._samples
        phi, psi, noise = samples.phi, samples.values * self._per_value, self._noise * self._per_value
        if (back := np.diff(psi) < -noise).any():
            raise DesignError(
                f"the mate reverses at {place(phi[back.argmax()])}, which gears cannot do; its angle must "
                "keep rising, without wrapping round at a full turn"
            )
        if not self._closed:
            return float((psi[-1] - psi[0]) / (phi[-1] - phi[0]))
        closing = psi[-1] + missing_rise(phi, psi) if samples.closing is None else samples.closing * self._per_value
        return self._as_meant(float(closing - psi[0]) / TAU)

    def _as_meant(self, mean: float) -> float:
        samples, noise = self._samples, self._noise * self._per_value
        # A rise that is a simple share of a turn, as nearly as the table can tell, is meant to be that.
        doubt = max(1e-3 * TAU * mean, 2 * self._data.grain[1] * self._per_value) if samples.closing is None else noise
        simple = 1 / float(_simple_ratio(1 / mean, min(doubt / TAU / mean, 0.02))) if mean > 0 else mean
        return simple if abs(simple - mean) * TAU <= doubt else mean

    def _rows(self, piece: int) -> Rows:
        """The motion less its mean advance, in radians."""
        samples, table, per_value, mean = self._samples, self._data, self._per_value, self._mean_speed
        swing = samples.values * per_value - mean * samples.phi + _OFFSET
        resolution, grain = table.resolution[1] * per_value, table.grain[1] * per_value + samples.angle_grain * mean
        return Rows(samples.phi, swing, self._closed, resolution, grain, self._log_radius, self._what, per_value)


@dataclass(frozen=True)
class _Travel(Motion):
    """A motion whose values are lengths."""

    @property
    def _per_value(self) -> float:
        return 1.0

    def _as_meant(self, mean: float) -> float:
        return mean

    def _for_rack(self, speed: Function, fit: RowFit) -> Shape:
        if (unit := self._value_unit) and unit.quantity is not Quantity.LENGTH:
            raise InputError(f"file: a rack's motion is its travel, but the table has {unit.name}")
        return super()._for_rack(speed, fit)


def _refuse_reversal(phi: Array, speed: Array) -> None:
    if speed.min() > 1e-4 * np.abs(speed).max():
        return
    reverses = speed.min() < -1e-4 * np.abs(speed).max()
    first = int(np.argmax(speed <= 0))
    around = slice(first, first - 2 if first > 1 else None, -1)
    at = np.interp(0, speed[around], phi[around]) if reverses else phi[speed.argmin()]
    raise DesignError(
        f"the mate {'reverses' if reverses else 'stalls'} at {place(at)}, which gears cannot do; "
        f"keep its speed above zero (it falls to {speed.min():.3g})"
    )


def _typed(ratio: Fraction | float) -> str:
    return f"{ratio.numerator}:{ratio.denominator}" if isinstance(ratio, Fraction) else f"{ratio:g}:1"


def _simple_ratio(value: float, within: float = 1e-3) -> Fraction:
    """The ratio of small whole numbers that `value` is, or else 1."""
    simple = Fraction(value).limit_denominator(8)
    return simple if simple.numerator <= 24 and abs(simple / value - 1) <= within else Fraction(1)
