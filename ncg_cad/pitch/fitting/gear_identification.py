"""Identify what a drawn gear was made from: its shaft, its pitch curve and its basic rack.

involute_fit.py does the fitting. This module chooses among its fits: the simplest model that is nearly as close as any,
with a standard pressure angle or module where the flanks leave the choice open.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import Array, unit_vector
from ncg_cad.base.polylines import bounding_size, centroid, close_loop, polyline_length, resample_loop, to_polygon
from ncg_cad.reading.drawings.areas import fit_circle
from ncg_cad.reading.drawings.drawing import Drawing

from .involute_fit import FixedParameters, InvoluteGearModel, ToothPoints
from .outline_to_polar import find_overhang, polar_loop
from .tooth_detection import DrawnTeeth

_STANDARD_PRESSURE_ANGLES = (14.5, 20.0, 25.0, 30.0)  # degrees
# The likely modules in mm: steps of 0.05 up to 1, of 0.125 up to 3 and of 0.25 up to 25, and usual diametral pitches.
_STANDARD_MODULES = np.concatenate([np.arange(2, 21) / 20, np.arange(9, 25) / 8, np.arange(13, 101) / 4])
_STANDARD_MODULES = np.append(_STANDARD_MODULES, 25.4 / np.array([*range(2, 13), 14, 16, 18, 20, 24, 32, 48, 64]))
_HARMONIC_COUNTS = (2, 4, 7, 11, 16, 23, 32)  # the lengths of series that are tried for the pitch curve
_IMPROVEMENT_FACTOR = 0.8  # a model with more parameters must bring the residual down to this fraction
_EXACT_FIT_TOLERANCE = 5e-5  # modules: a fit that is this close needs no more parameters
_FORM_ERROR_LIMIT = 0.008  # modules: if all flanks depart further in the same way, they are reported as not involute
_WEAR_LIMIT = 0.04  # modules: if the flanks scatter further, they are reported as worn
_REJECTION_LIMIT = 0.06  # modules: a gear with a larger typical residual is refused


class Bore(NamedTuple):
    """A hole that may take the shaft, in mm in the drawing's frame."""

    center: complex
    radius: float  # of its round part, or of a polygon's inscribed circle
    loop: Array  # its edge, as drawn
    is_polygon: bool = False  # it is a regular polygon, such as a hexagon


@dataclass(frozen=True, eq=False)
class IdentifiedGear:
    """A drawn gear with the model that was fitted to it. Lengths are in the drawing's mm."""

    drawing: Drawing
    center: complex  # where the origin of `model` and `points` lies in the drawing
    model: InvoluteGearModel
    points: ToothPoints
    is_pressure_angle_assumed: bool  # the flanks did not settle the pressure angle, nor therefore the pitch curve

    @cached_property
    def flank_residuals(self) -> Array:
        """How far each of the flank points stands out of the model's flanks, in mm."""
        return self.model.flank_residuals(self.points, self.model.generating_angles(self.points))

    @property
    def noise(self) -> float:
        """How far the drawn points may be off, in mm, from a picture's pixels or from rounded coordinates."""
        return self.drawing.noise or self.drawing.rounding_step

    @property
    def is_round(self) -> bool:
        return not self.model.harmonics

    @cached_property
    def bore(self) -> Bore | None:
        """The hole that is most likely to take the shaft, or None if no hole is round or a regular polygon.

        It is the one nearest to the centre or to a focus. Of two as near, such as a hub and its bore, it is the
        smaller.
        """
        bores = [bore for bore in map(self._as_bore, self.drawing.holes[:60]) if bore]
        foci = self._foci or [self.center]
        likely_shafts = np.array([self.center, *foci])
        distance_step = 0.5 * self.model.module
        return min(
            bores,
            key=lambda bore: (round(np.abs(bore.center - likely_shafts).min() / distance_step), bore.radius),
            default=None,
        )

    def _as_bore(self, hole: Array) -> Bore | None:
        """Return a hole as a bore, or None unless it is of a likely size, and mostly round or a regular polygon."""
        if not 8 * self.noise < bounding_size(hole) < 0.95 * bounding_size(self.drawing.loop):
            return None
        if circle := fit_circle(hole, self.noise):
            return Bore(*circle, hole)
        center, area = centroid(hole), to_polygon(hole).area
        inradius = float(np.abs(resample_loop(hole, 360) - center).min())
        # A regular polygon's area is half its perimeter times its inradius, and over 3.3 r² if it has up to 8 sides.
        is_regular = (
            abs(inradius * polyline_length(close_loop(hole)) / 2 / area - 1) < 0.03 and area > 3.3 * inradius**2
        )
        return Bore(center, inradius, hole, is_polygon=True) if is_regular else None

    @cached_property
    def _foci(self) -> list[complex]:
        """The two foci in the drawing's frame, if the pitch curve is an ellipse and not a circle; or else none."""
        curve = polar_loop(self.model.radius, 720)
        middle = centroid(curve)
        # About its centre, an ellipse has 1/r² = mean + cos_term·cos 2θ + sin_term·sin 2θ. Its semi-axes are
        # 1/√(mean ∓ amplitude).
        basis = np.column_stack(
            [np.ones(720), (unit_vector(curve - middle) ** 2).real, (unit_vector(curve - middle) ** 2).imag]
        )
        mean, cos_term, sin_term = coefficients = np.linalg.lstsq(basis, np.abs(curve - middle) ** -2.0)[0]
        max_residual = np.abs((basis @ coefficients) ** -0.5 - np.abs(curve - middle)).max()
        amplitude = abs(complex(cos_term, sin_term))
        tolerance = max(self.noise, 2e-3 * self.model.module)
        if max_residual > tolerance or (mean - amplitude) ** -0.5 - (mean + amplitude) ** -0.5 < 4 * tolerance:
            return []
        # The complex root has the length √(a² - b²), and halves the angle 2θ of the major axis.
        focus_offset = np.sqrt(
            (1 / (mean - amplitude) - 1 / (mean + amplitude)) * -complex(cos_term, sin_term) / amplitude
        )
        return [self.center + middle + side * focus_offset for side in (-1, 1)]

    @cached_property
    def shaft(self) -> tuple[complex, bool]:
        """The shaft's position in the drawing if the user gives none, and whether that position is a guess.

        It is the centre of the bore, or else a focus of an ellipse, or else the centroid of the pitch curve. A focus is
        always a guess, and the centroid is one unless the curve has rotational symmetry.
        """
        if self.bore:
            is_central = (
                self.is_round and abs(self.bore.center - self.center) < 2 * self.noise + 1e-3 * self.model.module
            )
            return self.center if is_central else self.bore.center, False
        if self._foci:
            return self._foci[0], True
        curve = polar_loop(self.model.radius, 720)
        # Each harmonic moves the radius by about this many mm. The curve repeats if those that matter share a divisor.
        amplitudes = (
            np.abs(self.model.fourier_coefficients[1:].reshape(2, -1)).max(axis=0)
            / self.model.fourier_coefficients[0] ** 2
        )
        is_symmetric = np.gcd.reduce(np.flatnonzero(amplitudes > max(self.noise, 2e-3 * self.model.module)) + 1) != 1
        return self.center + centroid(curve), not is_symmetric

    def findings(self) -> Iterator[Finding]:
        """Yield a finding if the drawn teeth are not involute or are worn, and one if the angle was assumed."""
        module = self.model.module
        peak_residual = float(np.percentile(np.abs(self.flank_residuals), 99))
        # Sort the points into 8 bands by height. An error that all teeth have in a band is one of form, and not wear.
        band = np.minimum(np.argsort(np.argsort(self.points.height)) * 8 // len(self.flank_residuals), 7)
        form_error = max(abs(float(np.median(self.flank_residuals[band == k]))) for k in range(8))
        if form_error > max(_FORM_ERROR_LIMIT * module, self.noise / 2):
            yield Finding.from_facts("not-involute", off=peak_residual)
        elif peak_residual > _WEAR_LIMIT * module:
            yield Finding.from_facts("teeth-worn", off=peak_residual)
        if self.is_pressure_angle_assumed:
            yield Finding.from_facts("angle-assumed", angle=float(np.degrees(self.model.pressure_angles[0])))


def identify_gear(
    drawing: Drawing, drawn_teeth: DrawnTeeth, teeth: int | None, pressure_angles: Array | None
) -> IdentifiedGear:
    """Return the involute gear that best fits a drawing, or raise DesignError if none is near it.

    `teeth` is the tooth count, and `pressure_angles` are the transverse ones of the drive and coast flanks in radians.
    Whichever is None is found from the drawing.
    """
    center = centroid(drawn_teeth.mean_curve)
    if find_overhang(drawn_teeth.mean_curve[::8], center):
        raise DesignError(
            "the gear's pitch curve is not star-shaped about its centroid",
            code="not-star-shaped",
            otherwise='draw the pitch curve itself, and use it as an "outline"',
        )
    z = teeth or drawn_teeth.pitch_count
    loop = resample_loop(drawing.loop, min(max(120 * z, 4000), 40_000)) - center
    initial_angles = np.radians([20.0, 20.0]) if pressure_angles is None else pressure_angles
    model = InvoluteGearModel.from_mean_curve(drawn_teeth.mean_curve[::8] - center, z, min(z // 4, 7), initial_angles)
    fixed: FixedParameters = "tips" if pressure_angles is None else "angles"
    # A better model picks out the flanks better, so selecting and fitting take turns.
    for _ in range(3):
        points = model.select_tooth_points(loop)
        model = model.with_aligned_phases(points).fit(points, fixed)
    points = model.select_tooth_points(loop)
    model = _simplest_fit(model, points, are_angles_free=pressure_angles is None)
    if model.harmonics == 1:  # it may be a circle whose centre was missed by a little
        offset = centroid(polar_loop(model.radius, 720))
        centered_points = points._replace(flanks=points.flanks - offset, tips=points.tips - offset)
        round_model = model.with_harmonics(0).with_aligned_phases(centered_points).fit(centered_points, fixed)
        if _IMPROVEMENT_FACTOR * round_model.typical_residual(centered_points) < max(
            model.typical_residual(points), _EXACT_FIT_TOLERANCE * model.module
        ):
            model = round_model
            points = centered_points
            center = center + offset
            loop = loop - offset
    model, is_assumed = _choose_pressure_angles(model, points, drawing) if pressure_angles is None else (model, False)
    points = model.select_tooth_points(loop)
    residual = model.typical_residual(points)
    degrees = np.degrees(model.pressure_angles)
    if residual > _REJECTION_LIMIT * model.module or not 9 < degrees.min() <= degrees.max() < 40:
        way_out = (
            "check `teeth` and `cutter`"
            if teeth or pressure_angles is not None
            else "give `teeth`, or draw its pitch curve"
        )
        raise DesignError(
            f"no involute gear of {z} teeth matches the drawing, so its teeth are of another kind or are too worn",
            code="gear-not-identified",
            otherwise=way_out,
        )
    return IdentifiedGear(drawing, center, model, points, is_assumed)


def _simplest_fit(model: InvoluteGearModel, points: ToothPoints, are_angles_free: bool) -> InvoluteGearModel:
    """Return the model with the fewest harmonics that fits nearly as well as any with more.

    If `are_angles_free`, the pressure angles are fitted too. They are kept equal unless unequal ones halve the residual
    and differ by at least 1.5°.
    """

    def refit(start: InvoluteGearModel, is_symmetric: bool) -> tuple[float, InvoluteGearModel]:
        """Return a fit's typical residual, which is never below that of an exact fit, and the fitted model."""
        fitted = start.fit(points, "tips" if are_angles_free else "angles", is_symmetric)
        return max(fitted.typical_residual(points), _EXACT_FIT_TOLERANCE * fitted.module), fitted

    symmetric_residual, symmetric_model = refit(model, is_symmetric=True)
    asymmetric_residual, asymmetric_model = refit(model, is_symmetric=not are_angles_free)
    is_symmetric = bool(
        asymmetric_residual > 0.5 * symmetric_residual or np.ptp(asymmetric_model.pressure_angles) < np.radians(1.5)
    )
    model = symmetric_model if is_symmetric else asymmetric_model
    fits = list[tuple[float, InvoluteGearModel]]()  # (residual, model), with ever more harmonics
    for harmonics in (1, *(count for count in _HARMONIC_COUNTS if count <= 0.6 * model.teeth)):
        start = fits[-1][1] if harmonics > model.harmonics else model
        fits.append(refit(start.with_harmonics(harmonics), is_symmetric))
        # Stop when the fit is exact, or when a long series has stopped improving.
        if fits[-1][0] <= _EXACT_FIT_TOLERANCE * model.module * 1.01 or (
            harmonics > 10 and fits[-1][0] > _IMPROVEMENT_FACTOR * fits[-2][0]
        ):
            break
    min_residual = min(residual for residual, _ in fits)
    return next(fitted for residual, fitted in fits if _IMPROVEMENT_FACTOR * residual <= min_residual)


def _choose_pressure_angles(
    model: InvoluteGearModel, points: ToothPoints, drawing: Drawing
) -> tuple[InvoluteGearModel, bool]:
    """Return the model with the likeliest pressure angles, and whether those had to be assumed.

    `model` was fitted with an addendum of one module. The exactly drawn flanks of a non-circular gear may show that
    to be wrong. Otherwise a standard pressure angle or a standard module decides.
    """
    residual = model.typical_residual(points)
    is_symmetric = not np.ptp(model.pressure_angles)
    if model.harmonics and not drawing.noise:
        free_model = model.fit(points, "nothing", is_symmetric)
        if free_model.typical_residual(points) < 0.5 * residual and abs(free_model.addendum - 1) > 0.02:
            return free_model, False
        if not is_symmetric:
            return model, abs(free_model.addendum - 1) > 0.02
    if not is_symmetric:  # asymmetric teeth have no standard angles to go by
        return model, True
    # The pitch radius r may be off by this fraction. Since the flanks fix r·cos α, that gives the tolerance of α.
    size_tolerance = (0.3 * drawing.noise + 2 * residual) * model.fourier_coefficients[0] + 2e-4
    degrees = float(np.degrees(model.pressure_angles[0]))
    angle_tolerance = np.degrees(size_tolerance / np.tan(model.pressure_angles[0]))

    def fit_with_angle(angle: float) -> InvoluteGearModel:
        """Return the model refitted with both pressure angles held at this many degrees."""
        return replace(model, pressure_angles=np.radians([angle, angle])).fit(points, "angles")

    def has_standard_module(candidate: InvoluteGearModel) -> bool:
        """Return whether a model's module is a standard one, in a drawing whose size is not in doubt."""
        return (
            bool(np.abs(_STANDARD_MODULES / candidate.module - 1).min() < size_tolerance)
            and not drawing.reading.size_findings
        )

    nearest_angles = sorted(_STANDARD_PRESSURE_ANGLES, key=lambda angle: abs(angle - degrees))
    if abs(nearest_angles[0] - degrees) < angle_tolerance:
        return fit_with_angle(nearest_angles[0]), False
    if has_standard_module(model):
        return model, False
    # The teeth may be shifted or stub teeth, with a standard pressure angle and another addendum.
    candidates = [candidate for candidate in map(fit_with_angle, nearest_angles) if abs(candidate.addendum - 1) < 0.75]
    candidates = [
        candidate
        for candidate in candidates
        if candidate.typical_residual(points) < 1.2 * residual + _EXACT_FIT_TOLERANCE * model.module
    ]
    is_whole_degrees = abs(degrees - round(degrees)) < min(angle_tolerance, 0.06)
    fallback = (model, False) if is_whole_degrees else ([*candidates, model][0], True)
    return next(((candidate, False) for candidate in candidates if has_standard_module(candidate)), fallback)
