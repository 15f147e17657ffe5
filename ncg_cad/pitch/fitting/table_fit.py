"""Decide what a table means between its rows, and fit it accordingly.

The rows may be samples of a smooth law, samples that were rounded, or the breakpoints of straight pieces.
The plain fit, a smooth curve through the rows, is kept unless it does visible harm: rounding
that shows as ripples in the pitch curve's curvature, or a corner that makes the curve ring or overshoot.

Curvature is judged by the excess curvature, -d²(ln r)/dφ², which is 0 for a circle. Where the radius is at a
peak or a trough, the curvature is (1 + the excess)/r.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import TAU, Array, bisect_largest, round_up
from ncg_cad.pitch.sampling import format_angle

from .smoothing import FittedFunction, blend_straight_pieces, fit_series, fit_to_resolution, interpolate_samples

Interpolation = Literal["auto", "smooth", "straight"]  # the values of a law's `between` key

_VERY_FEW_ROWS = 7  # so few rows cannot show that they come from a smooth law
_FEW_ROWS = 16  # so few rows are too far apart for their rounding to show on the scale of a tooth
_HARMFUL_RIPPLE = 1.0  # a ripple of this size in the excess curvature is enough to make hollows in a round gear
# Corners are blended down to this excess curvature. That is a third of the pitch radius, which 30 teeth can follow.
_MAX_BLENDED_CURVATURE = 2.0
_MAX_RINGING_CURVATURE = 6.0  # a smooth curve through a corner is kept up to this excess curvature
_OVERSHOOT_TOLERANCE = 0.015  # of the values' range; a larger overshoot is reported, and is a sign of breakpoints
_UNDERSAMPLING_OVERSHOOT = 0.1  # of the values' range; six samples of a sine wave miss its peak by less
_BLEND_WIDTHS = (0.004, 0.6)  # radians: the smallest and largest standard deviation of the filter that blends corners


@dataclass(frozen=True)
class TableFit:
    """The function that was fitted to a table, with what the user is to be told about it."""

    curve: FittedFunction
    description: str  # how the rows were joined, for the summary
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class TableFitter:
    """A table's sorted samples, with the tests that choose how to join them.

    Tolerances and residuals are in the unit of `values`, unless they are said to be in the user's unit.
    """

    phi: Array  # radians
    values: Array
    is_closed: bool  # the law repeats after a turn, and the samples stop short of the closing point
    resolution: float  # the last decimal place of the values
    rounding_step: float  # the step to which they seem to be rounded, which may be coarser
    log_radius: Callable[[Array, Array], Array]  # gives the pitch curve's ln r, from even angles and the values there
    quantity_name: str  # what messages call the values, such as "the speed"
    value_scale: float = 1.0  # the user's unit, in the unit of `values`

    def fit(self, between: Interpolation, smoothing: float) -> TableFit:
        """Return the fit that the keys `between` and `smoothing` ask for, or else the one that suits the rows.

        Fewer than four rows are always joined by straight pieces.
        """
        if between == "straight" or len(self.phi) < 4:
            return self.fit_straight_pieces(smoothing)
        if smoothing:
            return self._fit_with_smoothing(smoothing, may_have_corners=between == "auto")
        if unrounded_fit := self._fit_without_rounding():
            return unrounded_fit
        if between == "auto" and self._are_breakpoints:
            return self.fit_straight_pieces(0.0)
        return TableFit(
            self._plain_fit,
            "joined by a smooth curve",
            self._overshoot_findings(self._plain_fit) + self._scatter_findings(),
        )

    def smoothing_candidates(self) -> list[float]:
        """Return ascending values of `smoothing`, in the user's unit, that remove ever more of what looks like noise.

        They start just above the residual of the closest series, and stay under a fifth of the values' range.
        """
        closest_residual = fit_series(self.phi, self.values, self.is_closed, 0.0).max_residual
        min_smoothing = max(1.15 * closest_residual, 0.003 * float(np.ptp(self.values)))
        smoothings = (factor * min_smoothing for factor in (1, 1.5, 2.5, 5, 10, 20, 40))
        return [
            round_up(smoothing / self.value_scale, 2)
            for smoothing in smoothings
            if 0 < smoothing < 0.2 * np.ptp(self.values)
        ]

    @cached_property
    def _grid(self) -> Array:
        """The fine, even angles at which fits are compared."""
        return np.linspace(self.phi[0], self.phi[0] + TAU if self.is_closed else self.phi[-1], 2881)

    @cached_property
    def _plain_fit(self) -> FittedFunction:
        """The smooth curve through the rows, or within the last decimal place of a long table."""
        return fit_to_resolution(self.phi, self.values, self.is_closed, self.resolution)

    def _excess_curvature(self, fit: FittedFunction) -> Array:
        """Return the excess curvature, -d²(ln r)/dφ², of a fit's pitch curve on the grid, except near its ends."""
        step = self._grid[1] - self._grid[0]
        return -np.diff(self.log_radius(self._grid, fit.function(self._grid)), 2)[2:-2] / step**2

    def fit_straight_pieces(self, smoothing: float) -> TableFit:
        """Join the rows by straight pieces, and blend their corners.

        They are blended as far as `smoothing` allows or, if that is 0, just far enough for teeth to follow them.
        """

        def blend(sigma: float) -> FittedFunction:
            return blend_straight_pieces(self.phi, self.values, self.is_closed, sigma)

        if smoothing:
            sigma = bisect_largest(lambda sigma: blend(sigma).max_residual <= smoothing, *_BLEND_WIDTHS)
        else:
            sigma = bisect_largest(
                lambda sigma: np.abs(self._excess_curvature(blend(sigma))).max() > _MAX_BLENDED_CURVATURE,
                *_BLEND_WIDTHS,
            )
        fit = blend(sigma)
        finding = Finding.from_facts(
            "corners-blended", what=self.quantity_name, moved=fit.max_residual / self.value_scale
        )
        is_noticeable = fit.max_residual > 1e-6 * np.abs(self.values).max()
        return TableFit(fit, "joined by straight pieces with blended corners", (finding,) if is_noticeable else ())

    def _fit_with_smoothing(self, smoothing: float, may_have_corners: bool) -> TableFit:
        """Return the shortest series within `smoothing` of every row, or raise DesignError if there is none.

        With `may_have_corners`, breakpoints that the series misses or overshoots are joined by straight pieces.
        """
        fit = fit_series(self.phi, self.values, self.is_closed, smoothing)
        is_too_far = fit.max_residual > smoothing
        if may_have_corners and (is_too_far or self._overshoot(fit) > smoothing) and self._are_breakpoints:
            return self.fit_straight_pieces(smoothing)
        if is_too_far:
            raise DesignError(
                "no smooth curve stays this close to the data, which "
                f"jumps or scatters most at {format_angle(self.phi[fit.residuals.argmax()])}",
                code="cannot-be-smoothed",
                key="smoothing",
                value=format_number(smoothing / self.value_scale, 6),
                ideas=[[{"pitch.smoothing": value} for value in self.smoothing_candidates()]],
            )
        finding = Finding.from_facts("smoothed", what=self.quantity_name, moved=fit.max_residual / self.value_scale)
        return TableFit(fit, "smoothed", (finding, *self._overshoot_findings(fit, smoothing)))

    def _fit_without_rounding(self) -> TableFit | None:
        """Return a fit that smooths the rounding of the rows away, if the plain fit would turn it into harmful ripples.

        The result is None if the plain fit does no such harm, or if no fit stays close enough to the rows.
        """
        if (
            len(self.phi) <= _FEW_ROWS
            or not self.rounding_step
            or (self._plain_fit.data is not None and self.rounding_step <= self.resolution)
        ):
            return None
        # Rounding errs by up to half a step, and a least-squares fit of the true law by a little more.
        for tolerance in (0.75 * self.rounding_step, self.rounding_step):
            fit = fit_series(self.phi, self.values, self.is_closed, tolerance)
            if fit.max_residual <= tolerance:
                break
        if (
            fit.max_residual > self.rounding_step
            or self._range_excess(fit) > 0.6 * self.rounding_step
            or self._has_corner
        ):
            # No short series fits, as with dwells between ramps. Blended straight pieces average their rounding out.
            is_rough = np.abs(self._excess_curvature(self._plain_fit)).max() > _MAX_RINGING_CURVATURE
            fit = self.fit_straight_pieces(0.0).curve if is_rough and not self._has_corner else self._plain_fit
            if fit is self._plain_fit or np.median(fit.residuals) > self.rounding_step / 2:
                return None
        if np.abs(self._excess_curvature(fit) - self._excess_curvature(self._plain_fit)).max() < _HARMFUL_RIPPLE:
            return None
        user_step = self.rounding_step / self.value_scale
        user_residual = fit.max_residual / self.value_scale
        finding = Finding.from_facts("rounding-removed", what=self.quantity_name, step=user_step, moved=user_residual)
        is_coarse = fit.max_residual > _OVERSHOOT_TOLERANCE * np.ptp(self.values)
        return TableFit(
            fit, f"smoothed within their rounding of {format_number(user_step, 2)}", (finding,) if is_coarse else ()
        )

    @cached_property
    def _are_breakpoints(self) -> bool:
        """Whether the rows are the corners of straight pieces, as opposed to samples of a smooth law.

        They are taken to be so only if the plain fit rings or overshoots, and something else points the same way.
        """
        if self._has_corner and np.abs(self._excess_curvature(self._plain_fit)).max() > _MAX_RINGING_CURVATURE:
            return True
        phi, values = self._rows_with_closing_point
        has_very_few_rows = len(self.phi) <= _VERY_FEW_ROWS
        value_range = float(np.ptp(values))
        if self._overshoot(self._plain_fit) <= _OVERSHOOT_TOLERANCE * value_range + 1e-9 * np.abs(values).max():
            return False
        if self._has_corner:
            return True
        if np.ptp(np.diff(phi)) > 0.1 * np.diff(phi).mean():  # the angles are uneven, so someone chose each of them
            return has_very_few_rows or self._fails_leave_one_out
        # Even rows are samples, unless the curve through them bulges at a dwell, or far out of their range.
        range_excess = self._range_excess(self._plain_fit)
        bulges_at_dwell = (np.diff(values) == 0).any() and (
            has_very_few_rows or range_excess > 0.6 * self.rounding_step
        )
        return (
            bool(bulges_at_dwell or range_excess > _UNDERSAMPLING_OVERSHOOT * value_range) and self._fails_leave_one_out
        )

    @cached_property
    def _has_corner(self) -> bool:
        """Whether the slope changes at one row, or between two, far more than at the rows around."""
        phi, values = self._rows_with_closing_point
        angle_steps = np.diff(phi)
        slopes = np.diff(values) / angle_steps
        kinks = np.abs(np.diff(slopes, append=slopes[0] if self.is_closed else slopes[-1]))
        # A corner between two rows shows at both, so each pair of kinks is compared with the two on either side of it.
        nearby_kinks = np.max([np.roll(kinks, shift) for shift in (-3, -2, 1, 2)], axis=0)
        rounding_kinks = 3 * self.rounding_step / angle_steps
        # Among many noisy rows, some kink stands out from its neighbours by chance, but not from the whole table.
        noise_kink = 12 * np.median(kinks) if len(kinks) > 3 * _FEW_ROWS else 0.0
        kink_pairs = kinks + np.roll(kinks, -1)
        threshold = np.maximum(6 * nearby_kinks, np.maximum(rounding_kinks, noise_kink))
        return bool(len(kinks) > _VERY_FEW_ROWS and (kink_pairs > threshold + 1e-9).any())

    @property
    def _fails_leave_one_out(self) -> bool:
        """Whether some row of a short table is far from the spline through the others, as no smooth law's sample is."""
        if len(self.phi) > 3 * _FEW_ROWS:
            return False
        tested_rows = range(len(self.phi)) if self.is_closed else range(1, len(self.phi) - 1)
        predictions = [
            interpolate_samples(np.delete(self.phi, k), np.delete(self.values, k), self.is_closed).function(self.phi[k])
            for k in tested_rows
        ]
        return bool(np.abs(predictions - self.values[tested_rows]).max() > 0.05 * np.ptp(self.values))

    @property
    def _rows_with_closing_point(self) -> tuple[Array, Array]:
        """The angles and values, with the first row repeated a turn later if the law is closed."""
        if not self.is_closed:
            return self.phi, self.values
        return np.append(self.phi, self.phi[0] + TAU), np.append(self.values, self.values[0])

    def _overshoot(self, fit: FittedFunction) -> float:
        """Return the most by which a fit goes above the higher of two neighbouring rows, or below the lower."""
        phi, values = self._rows_with_closing_point
        next_row = np.clip(np.searchsorted(phi, self._grid), 1, len(phi) - 1)
        neighbors = np.array([values[next_row - 1], values[next_row]])
        curve = fit.function(self._grid)
        return float(np.abs(curve - np.clip(curve, neighbors.min(axis=0), neighbors.max(axis=0))).max())

    def _range_excess(self, fit: FittedFunction) -> float:
        """Return the most by which a fit goes above the table's highest value, or below its lowest; or else 0."""
        curve = fit.function(self._grid)
        return float(max(curve.max() - self.values.max(), self.values.min() - curve.min(), 0))

    def _scatter_findings(self) -> tuple[Finding, ...]:
        """Return a finding if the rows seem to have noise that ripples the pitch curve; or else nothing.

        Scatter that is not rounding cannot be distinguished from intended detail, so only the user may smooth it.
        """
        if len(self.phi) <= 2 * _FEW_ROWS or self._plain_fit.data is not None:
            return ()
        series_fit = fit_series(self.phi, self.values, self.is_closed, 0.0)
        # Noise grows twentyfold in sixth differences. Waves that are too short for the series all but vanish there.
        if np.median(np.abs(np.diff(self.values, 6))) < 0.5 * series_fit.max_residual:
            return ()
        # Noise is everywhere, unlike detail, and its peaks are about four times its median.
        if (
            4 * np.median(np.abs(self._excess_curvature(self._plain_fit) - self._excess_curvature(series_fit)))
            < _HARMFUL_RIPPLE
        ):
            return ()
        remedies = [[{"pitch.smoothing": value} for value in self.smoothing_candidates()]]
        return (Finding.from_facts("rows-scatter", remedies, scatter=series_fit.max_residual / self.value_scale),)

    def _overshoot_findings(self, fit: FittedFunction, tolerance: float = 0.0) -> tuple[Finding, ...]:
        """Return a finding if a fit leaves the table's range noticeably, and by more than `tolerance`; or nothing."""
        excess = self._range_excess(fit)
        if excess <= max(_OVERSHOOT_TOLERANCE * np.ptp(self.values), tolerance, 1e-6 * np.abs(self.values).max()):
            return ()
        remedies = [[{"pitch.between": "straight"}]]
        return (Finding.from_facts("overshoot", remedies, what=self.quantity_name, beyond=excess / self.value_scale),)
