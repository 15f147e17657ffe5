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
from ncg_cad.pitch.sampling import place

from .smoothing import Smooth, as_written, blended, near, through

Between = Literal["auto", "smooth", "straight"]

_HANDFUL = 7  # rows: so few cannot show that they come from a smooth law
_FEW = 16  # rows: so few are too far apart for their rounding to show on the scale of a tooth
_HARMFUL_RIPPLE = 1.0  # in the bend: enough to make hollows in a round gear
_BLEND_BEND = 2.0  # corners are blended down to this: a third of the pitch radius, which 30 teeth can follow
_RINGING_BEND = 6.0  # a curve through a corner is kept up to this
_OVERSHOOT = 0.015  # of the values' range: more than this is told, and is a sign of breakpoints
_UNDERSAMPLED = 0.1  # of the range: six samples of a sine wave miss its peak by less
_BLEND_WIDTHS = (0.004, 0.6)  # radians


@dataclass(frozen=True)
class RowFit:
    smooth: Smooth
    how: str  # for the summary
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class Rows:
    """Sorted samples; those of a closed law stop short of the closing point."""

    phi: Array
    values: Array
    closed: bool
    resolution: float  # the last decimal place
    grain: float  # the step of the rounding, which may be coarser
    log_radius: Callable[[Array, Array], Array]  # ln r of the pitch curve, from an even grid of angles and values
    what: str
    per_value: float = 1.0  # the size of the unit in which the user wrote the values

    def fit(self, between: Between, smoothing: float) -> RowFit:
        if between == "straight" or len(self.phi) < 4:
            return self.is_straight(smoothing)
        if smoothing:
            return self._smoothed(smoothing, may_have_corners=between == "auto")
        if unrounded := self._unrounded():
            return unrounded
        if between == "auto" and self._are_breakpoints:
            return self.is_straight(0.0)
        return RowFit(
            self._plain, "joined by a smooth curve", self._overshoot_found(self._plain) + self._scatter_found()
        )

    def ideas(self) -> list[float]:
        """Values of `smoothing`, in the user's unit, that would each take out more of what looks like noise."""
        closest = near(self.phi, self.values, self.closed, 0.0).moved
        least = max(1.15 * closest, 0.003 * float(np.ptp(self.values)))
        steps = (factor * least for factor in (1, 1.5, 2.5, 5, 10, 20, 40))
        return [round_up(step / self.per_value, 2) for step in steps if 0 < step < 0.2 * np.ptp(self.values)]

    @cached_property
    def _grid(self) -> Array:
        return np.linspace(self.phi[0], self.phi[0] + TAU if self.closed else self.phi[-1], 2881)

    @cached_property
    def _plain(self) -> Smooth:
        return as_written(self.phi, self.values, self.closed, self.resolution)

    def _bend(self, fit: Smooth) -> Array:
        step = self._grid[1] - self._grid[0]
        return -np.diff(self.log_radius(self._grid, fit.function(self._grid)), 2)[2:-2] / step**2

    def is_straight(self, smoothing: float) -> RowFit:
        """Blended as far as `smoothing` allows, or else just far enough for teeth."""

        def blend(width: float) -> Smooth:
            return blended(self.phi, self.values, self.closed, width)

        if smoothing:
            width = bisect_largest(lambda width: blend(width).moved <= smoothing, *_BLEND_WIDTHS)
        else:
            width = bisect_largest(lambda width: np.abs(self._bend(blend(width))).max() > _BLEND_BEND, *_BLEND_WIDTHS)
        fit = blend(width)
        told = Finding.from_facts("corners-blended", what=self.what, moved=fit.moved / self.per_value)
        noticeable = fit.moved > 1e-6 * np.abs(self.values).max()
        return RowFit(fit, "joined by straight pieces with blended corners", (told,) if noticeable else ())

    def _smoothed(self, smoothing: float, may_have_corners: bool) -> RowFit:
        fit = near(self.phi, self.values, self.closed, smoothing)
        fails = fit.moved > smoothing
        if may_have_corners and (fails or self._overshoot(fit) > smoothing) and self._are_breakpoints:
            return self.is_straight(smoothing)
        if fails:
            raise DesignError(
                f"no smooth curve stays that close to the data, which "
                f"jumps or scatters most at {place(self.phi[fit.misses.argmax()])}",
                code="cannot-be-smoothed",
                key="smoothing",
                value=f"{smoothing / self.per_value:g}",
                ideas=[[{"pitch.smoothing": value} for value in self.ideas()]],
            )
        told = Finding.from_facts("smoothed", what=self.what, moved=fit.moved / self.per_value)
        return RowFit(fit, "smoothed", (told, *self._overshoot_found(fit, smoothing)))

    def _unrounded(self) -> RowFit | None:
        """The fit that takes the rounding out, if the plain one would turn it into ripples."""
        if len(self.phi) <= _FEW or not self.grain or (self._plain.data is not None and self.grain <= self.resolution):
            return None
        # Rounding errs by half a step, and a least-squares fit of the true law by a little more.
        for allowed in (0.75 * self.grain, self.grain):
            fit = near(self.phi, self.values, self.closed, allowed)
            if fit.moved <= allowed:
                break
        if fit.moved > self.grain or self._beyond_range(fit) > 0.6 * self.grain or self._has_corner:
            # No short series fits, as with dwells between ramps. Averaging takes the rounding out of those.
            rough = np.abs(self._bend(self._plain)).max() > _RINGING_BEND
            fit = self.is_straight(0.0).smooth if rough and not self._has_corner else self._plain
            if fit is self._plain or np.median(fit.misses) > self.grain / 2:
                return None
        if np.abs(self._bend(fit) - self._bend(self._plain)).max() < _HARMFUL_RIPPLE:
            return None
        step, moved = self.grain / self.per_value, fit.moved / self.per_value
        told = Finding.from_facts("rounding-removed", what=self.what, step=step, moved=moved)
        is_coarse = fit.moved > _OVERSHOOT * np.ptp(self.values)
        return RowFit(fit, f"smoothed within their rounding of {step:.2g}", (told,) if is_coarse else ())

    @cached_property
    def _are_breakpoints(self) -> bool:
        if self._has_corner and np.abs(self._bend(self._plain)).max() > _RINGING_BEND:
            return True
        phi, values = self._round_the_turn
        is_handful, swing = len(self.phi) <= _HANDFUL, float(np.ptp(values))
        if self._overshoot(self._plain) <= _OVERSHOOT * swing + 1e-9 * np.abs(values).max():
            return False
        if self._has_corner:
            return True
        if np.ptp(np.diff(phi)) > 0.1 * np.diff(phi).mean():  # the angles were chosen, not counted off
            return is_handful or self._are_unpredictable
        # Even rows are samples, unless the curve through them bulges at a dwell, or far out of their range.
        beyond = self._beyond_range(self._plain)
        bulges = (np.diff(values) == 0).any() and (is_handful or beyond > 0.6 * self.grain)
        return bool(bulges or beyond > _UNDERSAMPLED * swing) and self._are_unpredictable

    @cached_property
    def _has_corner(self) -> bool:
        """Whether the slope changes at one row, or between two, far more than at the rows around."""
        phi, values = self._round_the_turn
        steps = np.diff(phi)
        slopes = np.diff(values) / steps
        kinks = np.abs(np.diff(slopes, append=slopes[0] if self.closed else slopes[-1]))
        around = np.max([np.roll(kinks, shift) for shift in (-3, -2, 1, 2)], axis=0)
        of_rounding = 3 * self.grain / steps
        # Among many noisy rows, some kink stands out from its neighbours by chance, but not from the whole table.
        of_noise = 12 * np.median(kinks) if len(kinks) > 3 * _FEW else 0.0
        corner = kinks + np.roll(kinks, -1)
        least = np.maximum(6 * around, np.maximum(of_rounding, of_noise))
        return bool(len(kinks) > _HANDFUL and (corner > least + 1e-9).any())

    @property
    def _are_unpredictable(self) -> bool:
        """Whether some row is far from where the others would put it, as samples of a smooth law never are."""
        if len(self.phi) > 3 * _FEW:
            return False
        inner = range(len(self.phi)) if self.closed else range(1, len(self.phi) - 1)
        guesses = [
            through(np.delete(self.phi, k), np.delete(self.values, k), self.closed).function(self.phi[k]) for k in inner
        ]
        return bool(np.abs(guesses - self.values[inner]).max() > 0.05 * np.ptp(self.values))

    @property
    def _round_the_turn(self) -> tuple[Array, Array]:
        if not self.closed:
            return self.phi, self.values
        return np.append(self.phi, self.phi[0] + TAU), np.append(self.values, self.values[0])

    def _overshoot(self, fit: Smooth) -> float:
        """How far a fit goes above the higher of two neighbouring rows, or below the lower."""
        phi, values = self._round_the_turn
        after = np.clip(np.searchsorted(phi, self._grid), 1, len(phi) - 1)
        ends, curve = np.array([values[after - 1], values[after]]), fit.function(self._grid)
        return float(np.abs(curve - np.clip(curve, ends.min(axis=0), ends.max(axis=0))).max())

    def _beyond_range(self, fit: Smooth) -> float:
        curve = fit.function(self._grid)
        return float(max(curve.max() - self.values.max(), self.values.min() - curve.min(), 0))

    def _scatter_found(self) -> tuple[Finding, ...]:
        """Scatter that is not rounding cannot be told from detail that is meant, so only the user can smooth it."""
        if len(self.phi) <= 2 * _FEW or self._plain.data is not None:
            return ()
        calm = near(self.phi, self.values, self.closed, 0.0)
        # Noise grows twentyfold in sixth differences. Waves that are too short for the calm fit all but vanish there.
        if np.median(np.abs(np.diff(self.values, 6))) < 0.5 * calm.moved:
            return ()
        # Noise is everywhere, unlike detail, and its peaks are about four times its median.
        if 4 * np.median(np.abs(self._bend(self._plain) - self._bend(calm))) < _HARMFUL_RIPPLE:
            return ()
        ideas = [[{"pitch.smoothing": value} for value in self.ideas()]]
        return (Finding.from_facts("rows-scatter", ideas, scatter=calm.moved / self.per_value),)

    def _overshoot_found(self, fit: Smooth, allowed: float = 0.0) -> tuple[Finding, ...]:
        beyond = self._beyond_range(fit)
        if beyond <= max(_OVERSHOOT * np.ptp(self.values), allowed, 1e-6 * np.abs(self.values).max()):
            return ()
        ideas = [[{"pitch.between": "straight"}]]
        return (Finding.from_facts("overshoot", ideas, what=self.what, beyond=beyond / self.per_value),)
