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

_POSITION_TOLERANCE = 0.02  # of the stroke: positions that differ by less are the same motion
_MAX_REPEATS = 20
_MIN_ROWS = 24  # among which a stray one can be told from the curve's own shape
_SMOOTH_HARMONICS, _NOISE_FRACTION = (
    30,
    1e-4,
)  # detail that is finer than these, and over this share of the stroke, is noise
_ONE_TURN_HINT = "give one whole turn of the crank, or add a column of its angle or its speed"
_FIX_ROWS_HINT = 'mend the rows, or write between = "straight" to blend corners'
_FORMULA_HINTS = {  # for a formula, by the error's code
    "law-not-finite": "check the lengths in the formula",
    "law-not-periodic": "give the position over one whole turn of the crank, with phi in radians",
    "law-not-smooth": 'blend it there, as position = { formula = "…", smoothing = 0.1 } does',
}


@dataclass(frozen=True)
class ToolPosition(Law):
    """The position of a linkage's tool, in mm, against the crank's angle."""

    kind = "position"
    _quantity_name = "the tool's position"
    _table_kind = "position"

    def validate(self) -> None:
        for key in (key for key in ("span", "stepped") if getattr(self, key)):
            raise InputError("is for a pitch curve; leave it out", code="keys-conflict", key=key)
        super().validate()

    def _log_radius(self, phi: Array, values: Array) -> Array:
        """The pitch radius follows the tool's speed, so that is what must be free of ripples."""
        speed = np.gradient(values, phi, edge_order=2)
        return speed / (np.abs(speed).max() + 1e-300)

    def fit_spline(self) -> tuple[BSpline, tuple[Finding, ...], ReadingReport | None]:
        """The position in mm over one turn, with what there is to tell about its source."""
        if isinstance(source := self._source, Table) and np.median(np.diff(source.rows[:, 0])) < 0:
            raise TableError(
                "its angles fall from row to row, but they must rise as the crank runs",
                otherwise="change their sign if the crank runs in the order of the rows, or else reverse the rows",
            )
        fit = self._fit()
        mm = source.scales[1] if isinstance(source, Table) else self._unit.factor if self._unit else 1.0
        _, spline = adaptive_spline(lambda phi: mm * fit.curve.function(phi), 0.0, TAU, True, self._quantity_name)
        if not isinstance(source, Table):
            return spline, fit.findings, None
        reading = source.reading
        if reading.unknown_unit_message:
            raise InputError(reading.unknown_unit_message, otherwise="convert it to mm")
        self._check_one_turn(source, fit.curve, spline)
        found = "; ".join(
            [reading.description, *self._first_samples.notes, f"positions in {reading.unit}", fit.description]
        )
        return spline, (*reading.findings, *reading.size_findings, *fit.findings), replace(reading, description=found)

    @property
    def _is_time_series(self) -> bool:
        return isinstance(self._source, Table) and self._source.has_time_axis and not self._source.driver_speed

    def error_hint(self, error: NcgError) -> str:
        """In place of that for a pitch curve, which may be given as a sector or with steps."""
        if error.code not in _FORMULA_HINTS:
            return error.otherwise
        return (
            _FORMULA_HINTS[error.code] if self.formula else _ONE_TURN_HINT if self._is_time_series else _FIX_ROWS_HINT
        )

    def _check_one_turn(self, table: Table, fit: FittedFunction, spline: BSpline) -> None:
        """A log against time is taken as one turn of the crank. If it is not, it repeats or it does not close."""
        theta = np.linspace(0, TAU, 720)
        for count in range(_MAX_REPEATS, 1, -1) if self._is_time_series else ():
            if np.ptp(spline((theta + TAU / count) % TAU) - spline(theta)) < _POSITION_TOLERANCE * np.ptp(
                spline(theta)
            ):
                raise TableError(
                    f"its motion repeats {count} times, so it is not of one turn", otherwise=_ONE_TURN_HINT
                )
        if (
            not self.smoothing
            and self.between != "straight"
            and fit.max_residual > _POSITION_TOLERANCE * np.ptp(table.rows[:, 1])
        ):
            raise TableError(
                "its rows have a jump or a corner, or its last row does not lead back to its first",
                code="law-not-smooth",
            )

    def worst_outlier(self, spline: BSpline) -> tuple[float, float] | None:
        """The degrees and the mm at which a table strays most from a smooth curve, if that is more than rounding."""
        if not isinstance(table := self._source, Table) or self.smoothing or len(table.rows) < _MIN_ROWS:
            return None
        theta = np.linspace(0, TAU, 3600, endpoint=False)
        rows = self._first_samples
        mm = table.scales[1]
        smooth = np.fft.irfft(np.fft.rfft(spline(theta))[: min(_SMOOTH_HARMONICS, len(rows.phi) // 3)], len(theta))
        strays = np.abs(mm * rows.values - np.interp(rows.phi, theta, smooth, period=TAU))
        is_rough = strays.max() > max(_NOISE_FRACTION * np.ptp(smooth), mm * table.rounding_step[1])
        return (float(np.degrees(rows.phi[strays.argmax()])), float(strays.max())) if is_rough else None
