"""Pitch curves given by a function of the angle: the radius, the mate's speed or its angle."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from .. import limits
from ..errors import DesignError, InputError, brief, within
from ..files.table import Table, read_table, table_of
from ..numeric import TAU, Array, Function
from ..spec import Allowance, Number
from .curves import Duty, PitchCurve, Shape
from .formula import parse
from .sampling import finite_values, place, resolve
from .smoothing import Smooth, rounding, smooth
from .tabulated import Samples, arrange, missing_rise, refuse_jumps

Points = Annotated[tuple[tuple[Number, Number], ...], Field(max_length=limits.MOST_POINTS)]


@dataclass(frozen=True)
class Law(PitchCurve):
    """A function of the driver's angle, from one of three sources.

    formula: text, or a Python function, of the angle in radians.
    file: a table of angle and value.
    points: the same as rows, such as `np.column_stack([angles, values])`.
    smoothing: how far the fit may move from any value, in the values' unit.
    angles: the unit of a table's angles, where it cannot be told.
    """

    _what: ClassVar[str]
    formula: str | Callable[[Any], Any] | None = None
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    smoothing: Allowance = 0.0
    angles: Literal["auto", "degrees", "radians"] = "auto"

    def _validate(self) -> None:
        if sum(source is not None for source in (self.formula, self.file, self.points)) != 1:
            raise InputError("formula: give exactly one of formula, file and points")
        _ = self._source  # bad text is reported now, and a file is read once

    @cached_property
    def _source(self) -> Function | Table:
        if isinstance(self.formula, str):
            return parse(self.formula)
        if self.formula is not None:
            return _for_arrays(self.formula)
        if self.file is None:
            return table_of(np.array(self.points, dtype=float))
        with within("file"):
            return read_table(self.file)

    @property
    def _closed(self) -> bool:
        return self.span is None

    @property
    def _advice(self) -> str:
        return "if the table is noisy, raise pitch.smoothing" if self.formula is None else ""

    def _samples(self) -> Samples:
        source = self._source
        if not isinstance(source, Table):
            phi = np.linspace(*self._range, 1441)
            source = Table(np.column_stack([phi, finite_values(source, phi, self._what)]), (0, 0), ("radians", ""))
        return arrange(source, None if self._closed else self._range, self.angles if self.formula is None else "auto")

    def _function(self) -> Smooth:
        if not isinstance(self._source, Table) and not self.smoothing:
            return Smooth(self._source, 0.0)
        samples = self._samples()
        noise = max(rounding(samples.values, samples.resolution), 2 * self.smoothing)
        first = samples.values[0]
        if samples.closing is not None and abs(samples.closing - first) > noise + 1e-6 * abs(first):
            raise DesignError(
                f"{self._what} is not periodic: it is {first:.6g} at {place(samples.phi[0])} and "
                f"{samples.closing:.6g} at {place(samples.phi[0] + TAU)}; make them equal, set `smoothing` if "
                "that is noise, or give `span` for a pair of sectors"
            )
        refuse_jumps(samples.phi, samples.values, self._closed, noise, self._what)
        return smooth(samples.phi, samples.values, self._closed, self.smoothing, samples.resolution)

    def _remarks(self, moved: float) -> tuple[str, ...]:
        return (f"smoothing moved {self._what} by up to {moved:.3g} from the data",) if self.smoothing else ()

    @property
    def _scatter(self) -> float:
        return 1e-7 if self.formula is not None and not self.smoothing else 1e-3


@dataclass(frozen=True)
class Polar(Law):
    """The driver's pitch radius, in mm, against its angle. See `Law` for the arguments."""

    kind = "polar"
    _what = "the pitch radius"

    def _shape(self, duty: Duty) -> Shape:
        fit, mm = self._function(), self._source.millimetres[1] if isinstance(self._source, Table) else 1.0
        size = np.abs(finite_values(fit.function, np.linspace(*self._range, 720), self._what)).max()
        scatter, ratio = self._scatter + 2 * fit.moved / max(size, 1e-9), duty.ratio or Fraction(1)
        return Shape(lambda phi: mm * fit.function(phi), ratio, self._remarks(fit.moved), mm * fit.moved, scatter)


@dataclass(frozen=True)
class Speed(Law):
    """The mate's speed over the driver's, against the driver's angle. See `Law` for the arguments."""

    kind = "speed"
    _what = "the speed"

    @property
    def _sized(self) -> bool:
        return False

    def _speed(self) -> tuple[Smooth, float]:
        """The speed, and how far smoothing moved the data in its own unit."""
        fit = self._function()
        return fit, fit.moved

    def _shape(self, duty: Duty) -> Shape:
        fit, moved = self._speed()
        phi, spline = resolve(fit.function, *self._range, self._closed, "the speed")
        speed = spline(phi)
        if speed.min() <= 1e-4 * np.abs(speed).max():
            reverses = speed.min() < -1e-4 * np.abs(speed).max()
            first = int(np.argmax(speed <= 0))
            around = slice(first, first - 2 if first > 1 else None, -1)
            at = np.interp(0, speed[around], phi[around]) if reverses else phi[speed.argmin()]
            raise DesignError(
                f"the mate {'reverses' if reverses else 'stalls'} at {place(at)}, which gears cannot do; "
                f"keep its speed above zero (it falls to {speed.min():.3g})"
            )
        mean = float(spline.integrate(*self._range)) / (phi[-1] - phi[0])
        ratio = duty.ratio or (_simple_ratio(1 / mean) if self._closed else 1 / mean)
        factor, warnings = 1 / (mean * float(ratio)), self._remarks(moved)
        if abs(factor - 1) > 1e-5:
            turns = f'"{ratio.numerator}:{ratio.denominator}"' if isinstance(ratio, Fraction) else ratio
            warnings += (f"the law does not close at turns = {turns}, so its speed was scaled by {factor:.6g}",)
        sense = -1 if duty.internal else 1
        if duty.internal and factor * speed.max() >= 0.999:
            raise DesignError(
                f"a ring must be slower than its driver, but its speed reaches {factor * speed.max():.3g} at "
                f"{place(phi[speed.argmax()])}; raise the first number of `turns`"
            )

        def radius(angle: Array) -> Array:
            scaled = factor * spline(angle)
            return scaled / (1 + sense * scaled)

        shifted = factor * fit.moved / float((1 + sense * factor * speed).min()) ** 2
        return Shape(radius, ratio, warnings, shifted, self._scatter + 2 * fit.moved / mean)


@dataclass(frozen=True)
class Motion(Speed):
    """The mate's angle against the driver's: radians in a formula, one unit for both in a table.

    See `Law` for the arguments.
    """

    kind = "motion"
    _what = "the motion"

    def _speed(self) -> tuple[Smooth, float]:
        start, end = self._range
        if isinstance(self._source, Table) or self.smoothing:
            swing, mean, per_unit = self._tabulated()
        else:
            motion, per_unit = self._source, 1.0
            mean = float(np.diff(finite_values(motion, np.array([start, end]), self._what))[0]) / (end - start)
            # The offset keeps a uniform motion from being all rounding error.
            swing = Smooth(lambda phi: motion(phi) - mean * phi + 10.0, 0.0)
        # Fitted as if open, so that ends that do not meet show up as a speed that is not periodic.
        _, spline = resolve(swing.function, start, end, False, self._what)
        return Smooth(lambda phi: spline(phi, 1) + mean, swing.moved), swing.moved / per_unit

    def _tabulated(self) -> tuple[Smooth, float, float]:
        """The motion less its mean advance, the mean speed, and radians per unit of the values."""
        samples, source = self._samples(), self._source
        stated = source.units[1] if isinstance(source, Table) else ""
        per_unit = {"degrees": np.pi / 180, "radians": 1.0}.get(stated, samples.per_unit)
        phi, psi = samples.phi, samples.values * per_unit
        noise = per_unit * max(rounding(samples.values, samples.resolution), 2 * self.smoothing)
        if (back := np.diff(psi) < -noise).any():
            raise DesignError(
                f"the mate reverses at {place(phi[back.argmax()])}, which gears cannot do; its angle must "
                "keep rising, without wrapping round at a full turn"
            )
        if not self._closed:
            mean = (psi[-1] - psi[0]) / (phi[-1] - phi[0])
        elif samples.closing is not None:
            mean = (samples.closing * per_unit - psi[0]) / TAU
        else:
            mean = (psi[-1] + missing_rise(phi, psi) - psi[0]) / TAU
        if self._closed and mean > 0 and abs((simple := 1 / _simple_ratio(1 / mean)) / mean - 1) < 1e-3:
            measured = samples.closing is not None and abs(float(simple) - mean) * TAU > noise
            mean = mean if measured else float(simple)
        refuse_jumps(phi, psi - mean * phi, self._closed, noise, "the motion, less its mean advance,")
        resolution = samples.resolution * per_unit
        fit = smooth(phi, psi - mean * phi + 10.0, self._closed, self.smoothing * per_unit, resolution)
        return fit, float(mean), per_unit


def _simple_ratio(value: float) -> Fraction:
    """The ratio of small whole numbers that `value` is, or else 1."""
    simple = Fraction(value).limit_denominator(8)
    return simple if simple.numerator <= 24 and abs(simple / value - 1) < 1e-3 else Fraction(1)


def _for_arrays(function: Callable[[Any], Any]) -> Function:
    """A user's function, whether it takes arrays or single numbers."""

    def evaluate(phi: Array) -> Array:
        try:
            try:
                return np.broadcast_to(np.asarray(function(phi), dtype=float), phi.shape)
            except (TypeError, ValueError):
                return np.vectorize(function, otypes=[float])(phi)
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"formula: the function failed with {brief(error)}") from error

    return evaluate
