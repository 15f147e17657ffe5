"""The position of a linkage's tool, read from a formula or a table and fitted with a periodic spline."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from ncg_cad.base.errors import InputError, NcgError, TableError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.pitch.fitting.smoothing import FittedFunction
from ncg_cad.pitch.kinds.laws import Law
from ncg_cad.pitch.sampling import adaptive_spline
from ncg_cad.reading.report import ReadingReport
from ncg_cad.reading.tables.table import Table

_POSITION_TOLERANCE = 0.02  # motions that differ by less than this fraction of the stroke count as the same
_MAX_REPEATS = 20  # the most turns of the crank that are looked for in a table against time
_MIN_ROWS = 24  # with fewer rows, a stray one cannot be distinguished from the shape of the curve
# Detail counts as noise if it is finer than so many harmonics, and larger than this fraction of the stroke.
_SMOOTH_HARMONICS = 30
_NOISE_FRACTION = 1e-4
_ONE_TURN_HINT = "give one whole turn of the crank, or add a column of its angle or its speed"
_FIX_ROWS_HINT = 'mend the rows, or write between = "straight" to blend corners'
_FORMULA_HINTS = {  # the way out of each error in a formula, by the error's code
    "law-not-finite": "check the lengths in the formula",
    "law-not-periodic": "give the position over one whole turn of the crank, with phi in radians",
    "law-not-smooth": 'smooth the formula, as in position = { formula = "…", smoothing = 0.1 }',
}


@dataclass(frozen=True)
class ToolPosition(Law):
    """The position of a linkage's tool, in mm, against the crank's angle. It is read as a pitch curve's law is."""

    kind = "position"
    _quantity_name = "the tool's position"
    _table_kind = "position"

    def validate(self) -> None:
        for key in ("span", "stepped"):
            if getattr(self, key):
                raise InputError(
                    "this key is for a pitch curve, and not for a tool's position; leave it out",
                    code="keys-conflict",
                    key=key,
                )
        super().validate()

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """Return the tool's speed over its peak, which stands in for ln r when the smoothness of a fit is judged.

        The pitch radius depends on the tool's speed, so it is the speed that must be free of ripples.
        """
        speed = np.gradient(values, phi, edge_order=2)
        return speed / (np.abs(speed).max() + 1e-300)

    def fit_spline(self) -> tuple[BSpline, tuple[Finding, ...], ReadingReport | None]:
        """Return a spline of the position in mm over one turn in radians, any warnings, and how the table was read.

        The last of these is None for a formula.
        """
        if isinstance(source := self._source, Table) and np.median(np.diff(source.rows[:, 0])) < 0:
            raise TableError(
                "the table's angles fall from row to row, but they must rise as the crank runs",
                otherwise="change their sign if the crank runs in the order of the rows, or else reverse the rows",
            )
        fit = self._fit()
        mm_per_unit = source.scales[1] if isinstance(source, Table) else self._unit.factor if self._unit else 1.0
        _, spline = adaptive_spline(
            lambda phi: mm_per_unit * fit.curve.function(phi), 0.0, TAU, True, self._quantity_name
        )
        if not isinstance(source, Table):
            return spline, fit.findings, None
        reading = source.reading
        if reading.unknown_unit_message:
            raise InputError(reading.unknown_unit_message, otherwise="convert it to mm")
        self._check_one_turn(source, fit.curve, spline)
        description = "; ".join(
            [reading.description, *self._first_samples.notes, f"positions in {reading.unit}", fit.description]
        )
        return (
            spline,
            (*reading.findings, *reading.size_findings, *fit.findings),
            replace(reading, description=description),
        )

    @property
    def _is_time_series(self) -> bool:
        """Whether the source is a table against time that does not give the crank's speed."""
        return isinstance(self._source, Table) and self._source.has_time_axis and not self._source.driver_speed

    def error_hint(self, error: NcgError) -> str:
        """Return the way out of an error that `fit_spline` raised.

        It replaces the way out for a pitch curve, which may suggest a sector or steps. Those do not apply to a linkage.
        """
        if error.code not in _FORMULA_HINTS:
            return error.otherwise
        if self.formula:
            return _FORMULA_HINTS[error.code]
        return _ONE_TURN_HINT if self._is_time_series else _FIX_ROWS_HINT

    def _check_one_turn(self, table: Table, fit: FittedFunction, spline: BSpline) -> None:
        """Raise TableError if the table does not look like one smooth turn of the crank.

        A table against time is taken to be one turn. If it is not, its motion either repeats or does not close. Any
        table that does not close, or that has a jump or a corner, leaves a large residual in its smooth fit.
        """
        theta = np.linspace(0, TAU, 720)
        if self._is_time_series:
            for repeats in range(_MAX_REPEATS, 1, -1):
                mismatch = np.ptp(spline((theta + TAU / repeats) % TAU) - spline(theta))
                if mismatch < _POSITION_TOLERANCE * np.ptp(spline(theta)):
                    raise TableError(
                        f"the table's motion repeats {repeats} times, so it covers more than one turn of the crank",
                        otherwise=_ONE_TURN_HINT,
                    )
        if (
            not self.smoothing
            and self.between != "straight"
            and fit.max_residual > _POSITION_TOLERANCE * np.ptp(table.rows[:, 1])
        ):
            raise TableError(
                "the table's rows have a jump or a corner, or its last row does not lead back to its first",
                code="law-not-smooth",
            )

    def worst_outlier(self, spline: BSpline) -> tuple[float, float] | None:
        """Return the angle in degrees and the error in mm of the row that lies farthest from a smooth curve.

        The smooth curve is `spline`, from `fit_spline`, without its higher harmonics. The result is None if the error
        is negligible or only rounding, and also for a formula, a short table, or a table that has `smoothing`.
        """
        if not isinstance(table := self._source, Table) or self.smoothing or len(table.rows) < _MIN_ROWS:
            return None
        theta = np.linspace(0, TAU, 3600, endpoint=False)
        samples = self._first_samples
        mm_per_unit = table.scales[1]
        low_pass = np.fft.irfft(np.fft.rfft(spline(theta))[: min(_SMOOTH_HARMONICS, len(samples.phi) // 3)], len(theta))
        errors = np.abs(mm_per_unit * samples.values - np.interp(samples.phi, theta, low_pass, period=TAU))
        is_noisy = errors.max() > max(_NOISE_FRACTION * np.ptp(low_pass), mm_per_unit * table.rounding_step[1])
        return (float(np.degrees(samples.phi[errors.argmax()])), float(errors.max())) if is_noisy else None
