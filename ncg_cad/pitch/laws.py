"""Pitch curves given by a function of the angle: the radius, the mate's speed or its angle."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from ..advice import Ideas
from ..errors import DesignError, InputError, NcgError, brief, within
from ..files.reading import Reading
from ..files.tables.meanings import Wanted
from ..files.tables.table import Table
from ..numeric import TAU, Array, Function
from ..polylines import distances
from ..spec import Amount
from ..units import RADIANS, Quantity, Unit
from .curves import Demand, Shape, Use
from .formula import Formula
from .rows import Between, RowFit, Rows
from .sampling import STEPPED, finite_values, place, resolve
from .smoothing import Smooth, last_place
from .sources import FromData, Points
from .steps import Lobe, lobe_of_function, lobe_of_table
from .tabulated import Samples, angle_unit, arrange, missing_rise, refuse_jumps

_OFFSET = 10.0  # radians added to a motion's swing, which keeps a uniform motion from being all rounding error


@dataclass(frozen=True)
class Law(FromData):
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

    _what: ClassVar[str]
    _wanted: ClassVar[Wanted]
    formula: str | Callable[[Any], Any] | None = None
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    smoothing: Amount = 0.0
    angles: Literal["auto", "degrees", "radians"] = "auto"
    between: Between = field(default="auto", kw_only=True)

    def validate(self) -> None:
        if sum(source is not None for source in (self.formula, self.file, self.points)) != 1:
            raise InputError("formula: give exactly one of formula, file and points")
        super().validate()
        if self.formula is not None:
            self._refuse("columns", "sheet", "between", because="belongs to a table, not to a formula")
        _ = self._read  # bad text is reported now, and a file is read once

    @cached_property
    def _read(self) -> Function | Table:
        if isinstance(self.formula, str):
            return Formula(self.formula)
        if self.formula is not None:
            return partial(_evaluated, self.formula)
        return self._table(self.file, self.points, self._wanted)

    @cached_property
    def _lobe(self) -> Lobe | None:
        """The piece between two jumps, if the law is stepped and has any."""
        if not self.stepped:
            return None
        start = super().angle_range[0]
        if not isinstance(table := self._read, Table):
            return lobe_of_function(table, start, self._what)
        if table.against_time:
            return Lobe(start, 1, table)
        return lobe_of_table(table, angle_unit(table, None, self.angles).size)

    @property
    def _source(self) -> Function | Table:
        return self._lobe.source if self._lobe else self._read

    @property
    def angle_range(self) -> tuple[float, float]:
        return self._lobe.angles if self._lobe else (0.0, TAU) if self.stepped else super().angle_range

    @cached_property
    def _data(self) -> Table:
        """The table, or a formula's values every quarter of a degree."""
        if isinstance(self._source, Table):
            return self._source
        phi = np.linspace(*self.angle_range, 1441)
        rows = np.column_stack([phi, finite_values(self._source, phi, self._what)])
        return Table(rows, Reading("formula", ""), (RADIANS, self._unit))

    @cached_property
    def _samples(self) -> Samples:
        angles = self.angles if self.formula is None else "auto"
        span = None if self._closed else self.angle_range
        return arrange(self._data, span, angles, self.smoothing, rising=self._wanted == "motion")

    @property
    def _closed(self) -> bool:
        return self._lobe is None and self.sector is None

    @property
    def _noise(self) -> float:
        """How far two values that are meant to be equal may differ, in the values' unit."""
        values, table = self._samples.values, self._data
        # In a long table, even a coarse last digit is rounding. In a short one, a step of that size may be meant.
        rounding = table.grain[1] if len(values) >= 60 else last_place(values, table.resolution[1])
        return max(rounding, 2 * self.smoothing)

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """ln r of the pitch curve that some values give, near enough to judge its curvature."""
        return np.log(np.maximum(values, 1e-3 * np.abs(values).max() + 1e-300))

    def _rows(self) -> Rows:
        samples, table = self._samples, self._data
        first = samples.values[0]
        if samples.closing is not None and abs(samples.closing - first) > self._noise + 1e-6 * abs(first):
            raise DesignError(
                f"{self._what} is not periodic: it is {first:.6g} at {place(samples.phi[0])} and "
                f"{samples.closing:.6g} at {place(samples.phi[0] + TAU)}",
                ideas=[[{"pitch.smoothing": value} for value in self._covering(abs(samples.closing - first))], STEPPED],
                otherwise="make them equal, or give `span` for a pair of sectors",
            )
        grain = table.grain[1] + samples.angle_grain * float(np.ptp(samples.values))
        return Rows(samples.phi, samples.values, self._closed, table.resolution[1], grain, self._log_radius, self._what)

    def _covering(self, mismatch: float) -> list[float]:
        """Values of `smoothing` that take a mismatch for noise; none if it is too large for that."""
        return [float(f"{k * mismatch:.2g}") for k in (0.7, 1.5, 3) if mismatch < 0.1 * np.ptp(self._samples.values)]

    def _fit(self) -> RowFit:
        if not isinstance(self._source, Table) and not self.smoothing:
            return RowFit(Smooth(self._source), "")
        rows = self._rows()
        if self.between != "straight":
            step = max(
                4 * max(last_place(rows.values, rows.resolution), 2 * self.smoothing * rows.per_value), 1.5 * rows.grain
            )
            refuse_jumps(rows.phi, rows.values, self._closed, step, rows.what)
        return rows.fit(self.between if self.formula is None else "smooth", self.smoothing * rows.per_value)

    def _shape_of(self, radius: Function, ratio: Fraction | float, fit: RowFit, scatter: float) -> Shape:
        """The shape with what there is to tell about its source."""
        lobe = self._lobe.angles if self._lobe else None
        if self.formula is not None:
            return Shape(radius, ratio, fit.warnings, scatter=scatter + (1e-3 if self.smoothing else 1e-7), lobe=lobe)
        reading = self._data.reading
        reading = replace(reading, found="; ".join([reading.found, *self._samples.notes, fit.how]))
        return Shape(radius, ratio, fit.warnings, scatter=scatter + 1e-3, reading=reading, lobe=lobe)

    def _distance(self, radius: Function, phi: Array, radii: Array) -> float:
        """How far points of the data, in polar form, are from the pitch curve."""
        inside = (
            np.full(len(phi), True) if self._closed else (phi >= self.angle_range[0]) & (phi <= self.angle_range[1])
        )
        grid = np.linspace(*self.angle_range, 4097)
        curve = radius(grid) * np.exp(1j * grid)
        loop = curve[:-1] if self._closed else np.concatenate([curve, curve[-2:0:-1]])
        across = distances((radii * np.exp(1j * phi))[inside], loop)
        # The distance along the radius is free of the polyline's error, and is never less than the true one.
        return float(np.minimum(across, np.abs(radius(phi) - radii)[inside]).max(initial=0))

    def ideas(self, shape: Shape | None) -> Ideas:
        if self.formula is not None and not self.smoothing:
            return []
        ideas: Ideas = []
        with suppress(NcgError):  # a table that cannot be read gives no more ideas
            if self.formula is None and len(self._data.rows) < 60:
                ideas.append([{"pitch.between": "straight"}])
            ideas.insert(0, [{"pitch.smoothing": value} for value in self._rows().ideas() if value > self.smoothing])
        return ideas


@dataclass(frozen=True)
class Polar(Law):
    """The driver's pitch radius, in mm, against its angle."""

    kind = "polar"
    _what = "the pitch radius"
    _wanted = "radius"

    def shape(self, demand: Demand) -> Shape:
        fit = self._fit()
        smooth = fit.smooth
        mm = self._source.scales[1] if isinstance(self._source, Table) else self._unit.size if self._unit else 1.0

        def radius(phi: Array) -> Array:
            return mm * smooth.function(phi)

        size = np.abs(finite_values(smooth.function, np.linspace(*self.angle_range, 720), self._what)).max()
        shape = self._shape_of(radius, demand.ratio or Fraction(1), fit, 2 * smooth.moved / max(size, 1e-9))
        if smooth.data is None:
            return shape
        return replace(shape, moved=self._distance(radius, smooth.data[0], mm * smooth.data[1]))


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
        return self._source.units[1] if isinstance(self._source, Table) else None

    def _log_radius(self, phi: Array, values: Array) -> Array:
        speed = np.maximum(values / (np.abs(values).mean() + 1e-300), 1e-3)
        return np.log(speed / (1 + speed))

    def _speed(self, fit: RowFit) -> Function:
        return fit.smooth.function

    def shape(self, demand: Demand) -> Shape:
        fit = self._fit()
        phi, spline = resolve(self._speed(fit), *self.angle_range, self._closed, "the speed")
        speed = spline(phi)
        _refuse_reversal(phi, speed)
        if demand.drives_rack:
            return self._for_rack(spline, fit)
        mean = float(spline.integrate(*self.angle_range)) / (phi[-1] - phi[0])
        ratio, warnings = self._ratio(demand, mean)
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
        return replace(shape, warnings=shape.warnings + warnings, moved=moved)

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

    def _ratio(self, demand: Demand, mean: float) -> tuple[Fraction | float, tuple[str, ...]]:
        """The turns that the law is made to close at, and a warning if it does not say so itself."""
        unit = self._value_unit
        if unit and unit.quantity is Quantity.SPEED:
            return self._ratio_of_true_speeds(demand, mean, unit)
        mean *= unit.size if unit and unit.quantity is Quantity.SHARE else 1.0
        ratio = demand.ratio or (1 / mean if self.sector else _simple_ratio(1 / mean))
        if abs((factor := 1 / (mean * float(ratio))) - 1) <= 1e-5:
            return ratio, ()
        return ratio, (f"the law does not close at turns = {_typed(ratio)}, so its speed was scaled by {factor:.6g}",)

    def _ratio_of_true_speeds(
        self, demand: Demand, mean: float, unit: Unit
    ) -> tuple[Fraction | float, tuple[str, ...]]:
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
        return ratio, (
            f"the mate's mean speed is {mean:.4g} {unit.name}, so at turns = {_typed(ratio)} the driver must run at "
            f"{mean * float(ratio):.4g} {unit.name}; set `turns` for another speed",
        )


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
        if isinstance(self._source, Table) or self.smoothing:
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

    def _rows(self) -> Rows:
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
    return f'"{ratio.numerator}:{ratio.denominator}"' if isinstance(ratio, Fraction) else f"{ratio:g}"


def _simple_ratio(value: float, within: float = 1e-3) -> Fraction:
    """The ratio of small whole numbers that `value` is, or else 1."""
    simple = Fraction(value).limit_denominator(8)
    return simple if simple.numerator <= 24 and abs(simple / value - 1) <= within else Fraction(1)


def _evaluated(function: Callable[[Any], Any], phi: Array) -> Array:
    """A user's function, whether it takes arrays or single numbers."""
    try:
        try:
            return np.broadcast_to(np.asarray(function(phi), dtype=float), phi.shape)
        except (TypeError, ValueError):
            return np.vectorize(function, otypes=[float])(phi)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"formula: the function failed with {brief(error)}") from error
