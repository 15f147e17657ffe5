"""Fit the pitch curve and the basic rack that would cut a drawn gear's flanks.

By the equation of meshing, a straight rack cuts the point X of a flank when the pitch point P(s) lies on the flank's
normal there, which makes the pressure angle α with the pitch curve's tangent. X is then (s₀ − s)·cos α along that
normal, where s₀ is the arc length at which the flank crosses the pitch curve, and all s₀ of one side are a whole number
of pitches apart. That model is fitted by robust Gauss-Newton least squares, with 1/r as a Fourier series.

The flanks hardly distinguish a larger pitch curve with a larger pressure angle from a smaller one with a smaller angle,
and those of a round gear do not at all. So either the pressure angle is fixed, or the addendum is fixed at one module.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from ncg_cad.base.numeric import TAU, Array, cross, dot, unit_vector

# A fit may hold the addendum at one module ("tips"), the pressure angles as they are ("angles"), or the angles and the
# addendum as they are ("both").
FixedParameters = Literal["tips", "angles", "both", "nothing"]
_GRID = np.linspace(0, TAU, 2049)  # the polar angles at which the arc length is tabulated
_TIP_WEIGHT = 2.0  # the weight of a tip's residual, where that of a flank's point is 1
_POINTS_PER_FLANK = 14  # the flanks are thinned to about this many points each


class ToothPoints(NamedTuple):
    """The points of a drawn gear that the model is fitted to, in mm about the model's origin."""

    flanks: Array  # points on all the flanks
    side: Array  # for each of those: 0 on a drive flank, where the outline rises anticlockwise, and 1 on a coast flank
    height: Array  # for each of those: its height above the pitch curve
    tips: Array  # one point on the tip of each tooth
    root_depths: Array  # the depth of each tooth space below the pitch curve


@dataclass(frozen=True, eq=False)
class InvoluteGearModel:
    """A gear that a straight-sided rack cuts, by the parameters that are fitted to a drawing.

    Its pitch curve is a polar curve about the origin, which need not be the shaft. Lengths are in mm and angles in
    radians, and the arc length s is counted anticlockwise from +X.
    """

    teeth: int
    fourier_coefficients: Array  # of 1/r: the mean, then all the cosine terms, then all the sine terms
    pressure_angles: Array  # of the drive flank and the coast flank
    flank_phases: Array  # for each of those sides: the s₀ at which one flank crosses the pitch curve, in pitches
    addendum: float = 1.0  # in modules

    @classmethod
    def from_mean_curve(cls, mean_curve: Array, teeth: int, harmonics: int, pressure_angles: Array) -> Self:
        """Return a first guess, whose pitch curve is fitted to a loop through the middle of the teeth."""
        coefficients = np.linalg.lstsq(_fourier_basis(np.angle(mean_curve), harmonics)[0], 1 / np.abs(mean_curve))[0]
        return cls(teeth, coefficients, pressure_angles, np.zeros(2))

    @property
    def harmonics(self) -> int:
        """The highest order in the series of 1/r; 0 for a circle about the origin."""
        return len(self.fourier_coefficients) // 2

    def with_harmonics(self, count: int) -> Self:
        """Return a copy whose series is truncated, or padded with zeros, to this many harmonics."""
        cos_and_sin = self.fourier_coefficients[1:].reshape(2, -1)
        terms = np.pad(cos_and_sin, ((0, 0), (0, max(count - self.harmonics, 0))))[:, :count]
        return replace(self, fourier_coefficients=np.append(self.fourier_coefficients[0], terms))

    def radius(self, phi: Array) -> Array:
        """Return the pitch radius at polar angles, which may be an array of any shape."""
        return 1 / (_fourier_basis(np.ravel(phi), self.harmonics)[0] @ self.fourier_coefficients).reshape(np.shape(phi))

    def points_and_derivatives(self, phi: Array, basis: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """Return the pitch curve's points at polar angles, and their derivatives with respect to the angle.

        `basis` is the result of `_fourier_basis` at those angles, if the caller has it already.
        """
        direction = np.exp(1j * phi)
        if basis:
            u, du_dphi = (terms @ self.fourier_coefficients for terms in basis)
        else:  # The series is the real part of a polynomial in e^(iφ), which is quicker to evaluate than its basis.
            terms = np.append(self.fourier_coefficients[0], [1, -1j] @ self.fourier_coefficients[1:].reshape(2, -1))
            u = np.polyval(terms[::-1], direction).real
            du_dphi = -np.polyval((np.arange(len(terms)) * terms)[::-1], direction).imag
        return direction / u, direction * (1j * u - du_dphi) / u**2  # u is 1/r

    @cached_property
    def _arc_lengths(self) -> Array:
        """The arc length of the pitch curve at each angle of `_GRID`, by the trapezoid rule."""
        # An inverse FFT evaluates u = 1/r and its derivative on the grid.
        spectrum = np.zeros(len(_GRID) // 2 + 1, dtype=complex)
        spectrum[: self.harmonics + 1] = np.append(
            2 * self.fourier_coefficients[0], [1, -1j] @ self.fourier_coefficients[1:].reshape(2, -1)
        )
        u, du_dphi = (
            np.fft.irfft(terms) * (len(spectrum) - 1) for terms in (spectrum, 1j * np.arange(len(spectrum)) * spectrum)
        )
        arc_rate = np.hypot(u, du_dphi) / u**2
        return np.append(0, np.cumsum(arc_rate + np.roll(arc_rate, -1))) * _GRID[1] / 2

    def arc_length(self, phi: Array) -> Array:
        """Return the arc length from +X to polar angles. It starts again from 0 with each turn."""
        return np.interp(phi % TAU, _GRID, self._arc_lengths)

    def angle_at_arc_length(self, s: float) -> float:
        """Return the polar angle, from 0 to 2π, of the pitch curve's point at an arc length."""
        return float(np.interp(s % self._arc_lengths[-1], self._arc_lengths, _GRID))

    @property
    def module(self) -> float:
        """The transverse module in mm, from the length of the pitch curve."""
        return float(self._arc_lengths[-1]) / self.teeth / np.pi

    @property
    def tooth_thickness(self) -> float:
        """The thickness of a tooth along the pitch curve, in pitches."""
        return float(self.flank_phases[1] - self.flank_phases[0]) % 1

    def projection_angles(
        self, points: Array, line_angle: Array | float = np.pi / 2, phi: Array | None = None
    ) -> Array:
        """Return the polar angles at which the pitch curve is met by lines through the points.

        Each line makes `line_angle` with the curve's tangent, so by default it is the normal. Newton's method starts
        from the guess `phi`, or from the polar angles of the points, and moves at most 3 modules in a step.
        """
        phi = np.angle(points) if phi is None else phi
        for _ in range(6):
            foot, derivative = self.points_and_derivatives(phi)
            derivative_ahead = self.points_and_derivatives(phi + 1e-4)[1]
            direction = unit_vector(derivative) * np.exp(1j * line_angle)
            arc_rate = np.abs(derivative)
            turn_rate = np.angle(derivative_ahead / derivative) / 1e-4
            # The line sweeps past the point at this rate, as it both moves along the curve and turns with it.
            sweep_rate = arc_rate - turn_rate * dot(direction, points - foot) / np.sin(line_angle)
            step = -cross(direction, points - foot) / np.sin(line_angle) / np.maximum(sweep_rate, 0.25 * arc_rate)
            phi = phi + np.clip(step, -3 * self.module / arc_rate, 3 * self.module / arc_rate)
        return phi

    def heights(self, points: Array, phi: Array) -> Array:
        """Return how far points are outside the pitch curve, given the polar angles of their feet on it."""
        foot, derivative = self.points_and_derivatives(phi)
        return cross(points - foot, unit_vector(derivative))

    def select_tooth_points(self, loop: Array) -> ToothPoints:
        """Pick out the tips of an evenly sampled outline, and the points that a rack's straight side must have cut."""
        phi, module = self.projection_angles(loop), self.module
        height = self.heights(loop, phi)
        arc_rate = np.abs(self.points_and_derivatives(phi)[1])
        curvature = (
            np.angle(self.points_and_derivatives(phi + 1e-4)[1] / self.points_and_derivatives(phi)[1]) / 1e-4 / arc_rate
        )
        s, pitch = self.arc_length(phi), np.pi * module
        # The height rises and falls once in a pitch. The phase of that wave gives the middle of a tooth, in pitches.
        tooth_phase = np.angle((height * np.exp(1j * TAU * s / pitch)).sum()) / TAU
        tooth_index, space_index = (
            np.round(s / pitch - tooth_phase - offset).astype(int) % self.teeth for offset in (0, 0.5)
        )
        # Sort each tooth's points from the highest, and each space's from the lowest.
        by_tooth = np.lexsort([-height, tooth_index])
        by_space = np.lexsort([height, space_index])
        tooth_starts, point_counts = np.unique(tooth_index[by_tooth], return_index=True, return_counts=True)[1:]
        tips = by_tooth[tooth_starts + point_counts // 40]  # skip the very highest points, which noise has raised
        root_depths = -height[by_space[np.unique(space_index[by_space], return_index=True)[1]]]
        # Keep clear of the tips, of the fillets, and of the depth ρ·sin²α at which undercut begins.
        max_height = (
            np.minimum(np.interp(tooth_index, tooth_index[tips], height[tips]), np.median(height[tips])) - 0.2 * module
        )
        max_depth = 0.35 * np.sin(self.pressure_angles.min()) ** 2 / np.maximum(curvature, 1e-9)
        is_flank = (height < max_height) & (height > np.maximum(-max_depth, 0.65 * module - np.median(root_depths)))
        if is_flank.sum() < 4 * self.teeth:  # these teeth are shallow or unlike the model's, so take their middle
            depth = np.median(height[tips]) + np.median(root_depths)
            is_flank = np.abs(height + np.median(root_depths) - 0.55 * depth) < 0.25 * depth
        selected = np.flatnonzero(is_flank)[:: max(is_flank.sum() // (2 * _POINTS_PER_FLANK * self.teeth), 1)]
        side = ((s / pitch - tooth_phase) % 1 < 0.5).astype(int)
        return ToothPoints(loop[selected], side[selected], height[selected], loop[tips], root_depths)

    def generating_angles(self, points: ToothPoints) -> Array:
        """Return the polar angle of the pitch point at which the rack cuts each point of a flank."""
        normal_angle = self.pressure_angles[points.side] * (1 - 2 * points.side)
        foot_angles = self.projection_angles(points.flanks)
        return self.projection_angles(
            points.flanks,
            normal_angle,
            foot_angles + points.height / np.tan(normal_angle) / np.abs(self.points_and_derivatives(foot_angles)[1]),
        )

    def point_phases(self, points: ToothPoints, phi: Array, basis: tuple[Array, Array] | None = None) -> Array:
        """Return the s₀, in pitches, at which a flank through each point would cross the pitch curve.

        `phi` are the points' generating angles, and `basis` is the Fourier basis at them, if the caller has it.
        """
        pitch_point, derivative = self.points_and_derivatives(phi, basis)
        alpha = self.pressure_angles[points.side]
        along_normal = dot(
            unit_vector(derivative) * np.exp(1j * alpha * (1 - 2 * points.side)), points.flanks - pitch_point
        )
        return (self.arc_length(phi) + along_normal / np.cos(alpha)) / (np.pi * self.module)

    def flank_residuals(self, points: ToothPoints, phi: Array, basis: tuple[Array, Array] | None = None) -> Array:
        """Return how far each point stands out of the model's nearest flank, in mm along the flank's normal.

        `phi` are the points' generating angles, and `basis` is the Fourier basis at them, if the caller has it.
        """
        phase_error = (self.point_phases(points, phi, basis) - self.flank_phases[points.side] + 0.5) % 1 - 0.5
        return phase_error * np.pi * self.module * np.cos(self.pressure_angles[points.side]) * (2 * points.side - 1)

    def with_aligned_phases(self, points: ToothPoints) -> Self:
        """Return a copy whose flank phases are the circular means of the phases of each side's points."""
        phasors = np.exp(1j * TAU * self.point_phases(points, self.generating_angles(points)))
        return replace(self, flank_phases=np.angle([phasors[points.side == side].sum() for side in (0, 1)]) / TAU)

    def fit(self, points: ToothPoints, fixed: FixedParameters, is_symmetric: bool = True) -> Self:
        """Return the model that best fits the flanks and tips, by up to 8 Gauss-Newton steps from this one.

        The steps are reweighted, so that points that are far off, as on a broken tooth, count for little.
        If `is_symmetric`, the two pressure angles change together.
        """
        model = replace(self, addendum=1.0) if fixed == "tips" else self
        count = len(self.fourier_coefficients)
        # Each column is one direction in which the parameters may change. The rows are the Fourier coefficients, which
        # are scaled by their mean term, the two pressure angles, the two flank phases and the addendum.
        directions = np.diag([*np.full(count, self.fourier_coefficients[0]), 1, 1, 1, 1, 1])
        fixed_columns = [count + 4] * (fixed in ("tips", "both")) + [count, count + 1] * (fixed in ("angles", "both"))
        if is_symmetric:  # the first angle's column then moves both angles
            directions[count + 1, count] = 1
            fixed_columns.append(count + 1)

        directions = np.delete(directions, fixed_columns, axis=1)
        for _ in range(8):
            phi = model.generating_angles(points)
            tip_angles = model.projection_angles(points.tips)
            basis = _fourier_basis(phi, self.harmonics)

            def residuals_of(
                trial: InvoluteGearModel,
                phi: Array = phi,
                tip_angles: Array = tip_angles,
                basis: tuple[Array, Array] = basis,
            ) -> Array:
                """Return a model's residuals at the flanks and tips, with this iteration's projections held."""
                tip_residuals = trial.heights(points.tips, tip_angles) - trial.addendum * trial.module
                return np.append(trial.flank_residuals(points, phi, basis), _TIP_WEIGHT * tip_residuals)

            residuals = residuals_of(model)
            jacobian = np.transpose(
                [
                    (residuals_of(model.with_parameter_step(1e-7 * direction)) - residuals) / 1e-7
                    for direction in directions.T
                ]
            )
            # These are the weights of a Cauchy loss, whose scale is four times the median residual.
            weights = 1 / np.hypot(1, residuals / (4 * np.median(np.abs(residuals)) + 1e-5 * model.module))
            step = np.linalg.lstsq(jacobian * weights[:, None], -residuals * weights, rcond=1e-7)[0]
            model = model.with_parameter_step(directions @ step * min(1, 0.05 / np.abs(step).max(initial=1e-12)))
            if np.abs(step).max() < 1e-5:
                break
        return model

    def with_parameter_step(self, step: Array) -> Self:
        """Return a copy with `step` added to the Fourier coefficients, pressure angles, flank phases and addendum.

        The pressure angles are kept between 0.1 and 0.8 radians.
        """
        coefficient_step, angle_step, phase_step, addendum_step = np.split(
            step, np.array([0, 2, 4]) + len(self.fourier_coefficients)
        )
        angles = np.clip(self.pressure_angles + angle_step, 0.1, 0.8)
        return type(self)(
            self.teeth,
            self.fourier_coefficients + coefficient_step,
            angles,
            self.flank_phases + phase_step,
            self.addendum + addendum_step[0],
        )

    def typical_residual(self, points: ToothPoints) -> float:
        """Return the 70th percentile of the absolute flank residuals, in mm, which a few outliers do not affect."""
        return float(np.percentile(np.abs(self.flank_residuals(points, self.generating_angles(points))), 70))


def _fourier_basis(phi: Array, harmonics: int) -> tuple[Array, Array]:
    """Return the terms 1, cos kφ and sin kφ of a Fourier series, and their derivatives, each as (angle, term)."""
    orders = np.arange(1, harmonics + 1)
    phasors = np.vander(np.exp(1j * phi), harmonics + 1, increasing=True)[:, 1:]
    values = np.column_stack([np.ones(len(phi)), phasors.real, phasors.imag])
    return values, np.column_stack([np.zeros(len(phi)), -orders * phasors.imag, orders * phasors.real])
