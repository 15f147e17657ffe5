"""What a table's rows mean between the rows.

They may be samples of a smooth law, samples that were rounded, or breakpoints of straight pieces.
The plain reading, a smooth curve through the rows, stands unless it does visible harm: rounding
that shows as ripples in the pitch curve's curvature, or a corner that makes the curve ring or overshoot.

Curvature is judged by the "bend", -d²(ln r)/dφ², which is 0 for a circle. Where the radius is at a
peak or a trough, the curvature is (1 + bend)/r.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array, bisect_largest, round_up
from ncg_cad.pitch.sampling import format_angle

from .smoothing import FittedFunction, blend_straight_pieces, fit_series, fit_to_resolution, interpolate_samples

Interpolation = Literal["auto", "smooth", "straight"]

_VERY_FEW_ROWS = 7  # rows: so few cannot show that they come from a smooth law
_FEW_ROWS = 16  # rows: so few are too far apart for their rounding to show on the scale of a tooth
_HARMFUL_RIPPLE = 1.0  # in the bend: enough to make hollows in a round gear
_MAX_BLENDED_CURVATURE = 2.0  # corners are blended down to this: a third of the pitch radius, which 30 teeth can follow
_MAX_RINGING_CURVATURE = 6.0  # a curve through a corner is kept up to this
_OVERSHOOT_TOLERANCE = 0.015  # of the values' range: more than this is told, and is a sign of breakpoints
_UNDERSAMPLING_OVERSHOOT = 0.1  # of the range: six samples of a sine wave miss its peak by less
_BLEND_WIDTHS = (0.004, 0.6)  # radians


@dataclass(frozen=True)
class TableFit:
    curve: FittedFunction
    description: str  # for the summary
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class TableFitter:
    """Sorted samples; those of a closed law stop short of the closing point."""

    phi: Array
    values: Array
    is_closed: bool
    resolution: float  # the last decimal place
    rounding_step: float  # the step of the rounding, which may be coarser
    log_radius: Callable[[Array, Array], Array]  # ln r of the pitch curve, from an even grid of angles and values
    quantity_name: str
    value_scale: float = 1.0  # the size of the unit in which the user wrote the values

    def fit(self, between: Interpolation, smoothing: float) -> TableFit:
        if between == "straight" or len(self.phi) < 4:
            return self.fit_straight_pieces(smoothing)
        if smoothing:
            return self._fit_with_smoothing(smoothing, may_have_corners=between == "auto")
        if unrounded := self._fit_without_rounding():
            return unrounded
        if between == "auto" and self._are_breakpoints:
            return self.fit_straight_pieces(0.0)
        return TableFit(
            self._plain_fit,
            "joined by a smooth curve",
            self._overshoot_findings(self._plain_fit) + self._scatter_findings(),
        )

    def smoothing_candidates(self) -> list[float]:
        """Values of `smoothing`, in the user's unit, that would each take out more of what looks like noise."""
        closest = fit_series(self.phi, self.values, self.is_closed, 0.0).max_residual
        least = max(1.15 * closest, 0.003 * float(np.ptp(self.values)))
        steps = (factor * least for factor in (1, 1.5, 2.5, 5, 10, 20, 40))
        return [round_up(step / self.value_scale, 2) for step in steps if 0 < step < 0.2 * np.ptp(self.values)]

    @cached_property
    def _grid(self) -> Array:
        return np.linspace(self.phi[0], self.phi[0] + TAU if self.is_closed else self.phi[-1], 2881)

    @cached_property
    def _plain_fit(self) -> FittedFunction:
        return fit_to_resolution(self.phi, self.values, self.is_closed, self.resolution)

    def _relative_curvature(self, fit: FittedFunction) -> Array:
        step = self._grid[1] - self._grid[0]
        return -np.diff(self.log_radius(self._grid, fit.function(self._grid)), 2)[2:-2] / step**2

    def fit_straight_pieces(self, smoothing: float) -> TableFit:
        """Blended as far as `smoothing` allows, or else just far enough for teeth."""

        def blend(width: float) -> FittedFunction:
            return blend_straight_pieces(self.phi, self.values, self.is_closed, width)

        if smoothing:
            width = bisect_largest(lambda width: blend(width).max_residual <= smoothing, *_BLEND_WIDTHS)
        else:
            width = bisect_largest(
                lambda width: np.abs(self._relative_curvature(blend(width))).max() > _MAX_BLENDED_CURVATURE,
                *_BLEND_WIDTHS,
            )
        fit = blend(width)
        told = Finding.from_facts("corners-blended", what=self.quantity_name, moved=fit.max_residual / self.value_scale)
        noticeable = fit.max_residual > 1e-6 * np.abs(self.values).max()
        return TableFit(fit, "joined by straight pieces with blended corners", (told,) if noticeable else ())

    def _fit_with_smoothing(self, smoothing: float, may_have_corners: bool) -> TableFit:
        fit = fit_series(self.phi, self.values, self.is_closed, smoothing)
        fails = fit.max_residual > smoothing
        if may_have_corners and (fails or self._overshoot(fit) > smoothing) and self._are_breakpoints:
            return self.fit_straight_pieces(smoothing)
        if fails:
            raise DesignError(
                f"no smooth curve stays that close to the data, which "
                f"jumps or scatters most at {format_angle(self.phi[fit.residuals.argmax()])}",
                code="cannot-be-smoothed",
                key="smoothing",
                value=f"{smoothing / self.value_scale:g}",
                ideas=[[{"pitch.smoothing": value} for value in self.smoothing_candidates()]],
            )
        told = Finding.from_facts("smoothed", what=self.quantity_name, moved=fit.max_residual / self.value_scale)
        return TableFit(fit, "smoothed", (told, *self._overshoot_findings(fit, smoothing)))

    def _fit_without_rounding(self) -> TableFit | None:
        """The fit that takes the rounding out, if the plain one would turn it into ripples."""
        if (
            len(self.phi) <= _FEW_ROWS
            or not self.rounding_step
            or (self._plain_fit.data is not None and self.rounding_step <= self.resolution)
        ):
            return None
        # Rounding errs by half a step, and a least-squares fit of the true law by a little more.
        for allowed in (0.75 * self.rounding_step, self.rounding_step):
            fit = fit_series(self.phi, self.values, self.is_closed, allowed)
            if fit.max_residual <= allowed:
                break
        if (
            fit.max_residual > self.rounding_step
            or self._range_excess(fit) > 0.6 * self.rounding_step
            or self._has_corner
        ):
            # No short series fits, as with dwells between ramps. Averaging takes the rounding out of those.
            rough = np.abs(self._relative_curvature(self._plain_fit)).max() > _MAX_RINGING_CURVATURE
            fit = self.fit_straight_pieces(0.0).curve if rough and not self._has_corner else self._plain_fit
            if fit is self._plain_fit or np.median(fit.residuals) > self.rounding_step / 2:
                return None
        if np.abs(self._relative_curvature(fit) - self._relative_curvature(self._plain_fit)).max() < _HARMFUL_RIPPLE:
            return None
        step = self.rounding_step / self.value_scale
        moved = fit.max_residual / self.value_scale
        told = Finding.from_facts("rounding-removed", what=self.quantity_name, step=step, moved=moved)
        is_coarse = fit.max_residual > _OVERSHOOT_TOLERANCE * np.ptp(self.values)
        return TableFit(fit, f"smoothed within their rounding of {step:.2g}", (told,) if is_coarse else ())

    @cached_property
    def _are_breakpoints(self) -> bool:
        if self._has_corner and np.abs(self._relative_curvature(self._plain_fit)).max() > _MAX_RINGING_CURVATURE:
            return True
        phi, values = self._rows_with_closing_point
        is_handful = len(self.phi) <= _VERY_FEW_ROWS
        swing = float(np.ptp(values))
        if self._overshoot(self._plain_fit) <= _OVERSHOOT_TOLERANCE * swing + 1e-9 * np.abs(values).max():
            return False
        if self._has_corner:
            return True
        if np.ptp(np.diff(phi)) > 0.1 * np.diff(phi).mean():  # the angles were chosen, not counted off
            return is_handful or self._fails_leave_one_out
        # Even rows are samples, unless the curve through them bulges at a dwell, or far out of their range.
        beyond = self._range_excess(self._plain_fit)
        bulges = (np.diff(values) == 0).any() and (is_handful or beyond > 0.6 * self.rounding_step)
        return bool(bulges or beyond > _UNDERSAMPLING_OVERSHOOT * swing) and self._fails_leave_one_out

    @cached_property
    def _has_corner(self) -> bool:
        """Whether the slope changes at one row, or between two, far more than at the rows around."""
        phi, values = self._rows_with_closing_point
        steps = np.diff(phi)
        slopes = np.diff(values) / steps
        kinks = np.abs(np.diff(slopes, append=slopes[0] if self.is_closed else slopes[-1]))
        around = np.max([np.roll(kinks, shift) for shift in (-3, -2, 1, 2)], axis=0)
        of_rounding = 3 * self.rounding_step / steps
        # Among many noisy rows, some kink stands out from its neighbours by chance, but not from the whole table.
        of_noise = 12 * np.median(kinks) if len(kinks) > 3 * _FEW_ROWS else 0.0
        corner = kinks + np.roll(kinks, -1)
        least = np.maximum(6 * around, np.maximum(of_rounding, of_noise))
        return bool(len(kinks) > _VERY_FEW_ROWS and (corner > least + 1e-9).any())

    @property
    def _fails_leave_one_out(self) -> bool:
        """Whether some row is far from where the others would put it, as samples of a smooth law never are."""
        if len(self.phi) > 3 * _FEW_ROWS:
            return False
        inner = range(len(self.phi)) if self.is_closed else range(1, len(self.phi) - 1)
        guesses = [
            interpolate_samples(np.delete(self.phi, k), np.delete(self.values, k), self.is_closed).function(self.phi[k])
            for k in inner
        ]
        return bool(np.abs(guesses - self.values[inner]).max() > 0.05 * np.ptp(self.values))

    @property
    def _rows_with_closing_point(self) -> tuple[Array, Array]:
        if not self.is_closed:
            return self.phi, self.values
        return np.append(self.phi, self.phi[0] + TAU), np.append(self.values, self.values[0])

    def _overshoot(self, fit: FittedFunction) -> float:
        """How far a fit goes above the higher of two neighbouring rows, or below the lower."""
        phi, values = self._rows_with_closing_point
        after = np.clip(np.searchsorted(phi, self._grid), 1, len(phi) - 1)
        ends = np.array([values[after - 1], values[after]])
        curve = fit.function(self._grid)
        return float(np.abs(curve - np.clip(curve, ends.min(axis=0), ends.max(axis=0))).max())

    def _range_excess(self, fit: FittedFunction) -> float:
        curve = fit.function(self._grid)
        return float(max(curve.max() - self.values.max(), self.values.min() - curve.min(), 0))

    def _scatter_findings(self) -> tuple[Finding, ...]:
        """Scatter that is not rounding cannot be told from detail that is meant, so only the user can smooth it."""
        if len(self.phi) <= 2 * _FEW_ROWS or self._plain_fit.data is not None:
            return ()
        calm = fit_series(self.phi, self.values, self.is_closed, 0.0)
        # Noise grows twentyfold in sixth differences. Waves that are too short for the calm fit all but vanish there.
        if np.median(np.abs(np.diff(self.values, 6))) < 0.5 * calm.max_residual:
            return ()
        # Noise is everywhere, unlike detail, and its peaks are about four times its median.
        if (
            4 * np.median(np.abs(self._relative_curvature(self._plain_fit) - self._relative_curvature(calm)))
            < _HARMFUL_RIPPLE
        ):
            return ()
        ideas = [[{"pitch.smoothing": value} for value in self.smoothing_candidates()]]
        return (Finding.from_facts("rows-scatter", ideas, scatter=calm.max_residual / self.value_scale),)

    def _overshoot_findings(self, fit: FittedFunction, allowed: float = 0.0) -> tuple[Finding, ...]:
        beyond = self._range_excess(fit)
        if beyond <= max(_OVERSHOOT_TOLERANCE * np.ptp(self.values), allowed, 1e-6 * np.abs(self.values).max()):
            return ()
        ideas = [[{"pitch.between": "straight"}]]
        return (Finding.from_facts("overshoot", ideas, what=self.quantity_name, beyond=beyond / self.value_scale),)
