"""Judging whether a drawn gear is round, and fitting a full-depth involute gear of that kind to it."""

from typing import NamedTuple

import numpy as np

from ncg_cad.base.errors import DesignError
from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import centroid, resample_loop
from ncg_cad.pitch.fitting.outline_to_polar import find_overhang, polar_loop
from ncg_cad.reading.drawings.tooth_detection import DrawnTeeth

from .involute_fit import FixedParameters, InvoluteGearModel, ToothPoints
from .round_outline import RoundOutline

_HARMONIC_COUNTS = (2, 4, 7, 11, 16, 23, 32)  # the lengths of series that are tried for the pitch curve
_IMPROVEMENT_FACTOR = 0.8  # a model with more parameters must bring the residual down to this fraction
EXACT_FIT_TOLERANCE = 5e-5  # modules: a fit that is this close needs no more parameters
# A smaller misfit of a round gear is no evidence against it. The first two are in modules.
_MIN_DRAWN_MISFIT = 0.001
_MIN_PICTURED_MISFIT = 0.03
_MIN_PICTURED_MISFIT_RADII = 0.0015
_MAX_ROUND_MISFIT = 0.025  # in radii; no photograph distorts a round gear more than this
_MAX_UNEVENNESS = 0.4  # of the round gear's misfit; the teeth of a non-circular gear are spaced more evenly than this
_DOUBTFUL_MISFIT = 0.01  # in radii; the user is warned of a round gear that fits worse


class Verdict(NamedTuple):
    is_round: bool
    is_in_doubt: bool


def judge_roundness(outline: RoundOutline | None, is_picture: bool) -> Verdict:
    """Return whether a gear is round. It is, unless its teeth are clearly off a circle and yet evenly spaced."""
    if outline is None:
        return Verdict(False, False)
    misfit, unevenness, ovality = outline.roundness
    least_misfit = _MIN_DRAWN_MISFIT * outline.module
    if is_picture:
        least_misfit = max(_MIN_PICTURED_MISFIT_RADII * outline.radius, _MIN_PICTURED_MISFIT * outline.module)
    if misfit > (_MAX_ROUND_MISFIT if is_picture else _DOUBTFUL_MISFIT) * outline.radius:
        return Verdict(False, is_picture and unevenness > _MAX_UNEVENNESS * misfit)
    if misfit > least_misfit and unevenness < _MAX_UNEVENNESS * misfit:
        return Verdict(False, is_picture and misfit < 2 * least_misfit)
    # A slight tilt and a slight ovality cannot be told apart unless the spacing clearly sides with the tilt.
    may_be_oval = ovality > 0.005 * outline.radius and unevenness < misfit
    return Verdict(True, may_be_oval or misfit > _DOUBTFUL_MISFIT * outline.radius)


class FittedGear(NamedTuple):
    """A model with the points that it was fitted to. Both have their origin at `center` in the drawing."""

    model: InvoluteGearModel
    points: ToothPoints
    center: complex


def fit_round_gear(loop: Array, outline: RoundOutline, angles: Array | None, is_picture: bool) -> FittedGear:
    """Return the round gear that fits a loop, which is a square view of the `outline` or of its median tooth.

    `angles` are the transverse pressure angles of the two flanks in radians, or None if they are to be found.
    """
    mean_curve = outline.radius * np.exp(2j * np.pi * np.arange(64) / 64)
    gear = _first_fit(loop, outline.center, mean_curve, outline.teeth, 0, angles)
    model, points, fixed = gear.model, gear.points, _fixed_parameters(angles)
    if is_picture:  # blur and side walls hide any difference between the two flanks
        return gear
    # The first harmonic moves the circle onto the exact centre of the flanks.
    model = _symmetric_or_not(model.with_harmonics(1), points, angles)
    is_symmetric = not np.ptp(model.pressure_angles) or angles is not None
    offset = centroid(polar_loop(model.radius, 720))
    points = points._replace(flanks=points.flanks - offset, tips=points.tips - offset)
    model = model.with_harmonics(0).with_aligned_phases(points).fit(points, fixed, is_symmetric)
    return FittedGear(model, points, gear.center + offset)


def fit_any_gear(loop: Array, drawn_teeth: DrawnTeeth, teeth: int, angles: Array | None) -> FittedGear:
    """Return the gear with the simplest pitch curve that fits a loop nearly as well as any.

    `angles` are as for `fit_round_gear`. DesignError is raised if the pitch curve is not star-shaped.
    """
    center = centroid(drawn_teeth.mean_curve)
    if find_overhang(drawn_teeth.mean_curve[::8], center):
        raise DesignError(
            "the gear's pitch curve is not star-shaped about its centroid",
            code="not-star-shaped",
            otherwise='draw the pitch curve itself, and use it as an "outline"',
        )
    gear = _first_fit(loop, center, drawn_teeth.mean_curve[::8] - center, teeth, min(teeth // 4, 7), angles)
    points, fixed = gear.points, _fixed_parameters(angles)
    start = _symmetric_or_not(gear.model, points, angles)
    is_symmetric = not np.ptp(start.pressure_angles) or angles is not None
    fits = list[tuple[float, InvoluteGearModel]]()  # (residual, model), with ever more harmonics
    for harmonics in (1, *(count for count in _HARMONIC_COUNTS if count <= 0.6 * teeth)):
        model = fits[-1][1] if harmonics > start.harmonics else start
        model = model.with_harmonics(harmonics).fit(points, fixed, is_symmetric)
        fits.append((_residual(model, points), model))
        # Stop when the fit is exact, or when a long series has stopped improving.
        if fits[-1][0] <= EXACT_FIT_TOLERANCE * start.module * 1.01 or (
            harmonics > 10 and fits[-1][0] > _IMPROVEMENT_FACTOR * fits[-2][0]
        ):
            break
    min_residual = min(residual for residual, _ in fits)
    residual, model = next(fit for fit in fits if _IMPROVEMENT_FACTOR * fit[0] <= min_residual)
    if np.ptp(model.radius(np.linspace(0, 2 * np.pi, 90))) < model.module:  # it may be a circle after all
        offset = centroid(polar_loop(model.radius, 720))
        points = points._replace(flanks=points.flanks - offset, tips=points.tips - offset)
        round_model = model.with_harmonics(0).with_aligned_phases(points).fit(points, fixed)
        if _IMPROVEMENT_FACTOR * round_model.typical_residual(points) < residual:
            return FittedGear(round_model, points, center + offset)
    return gear._replace(model=model)


def even_samples(loop: Array, teeth: int) -> Array:
    """Return enough evenly spaced points on a gear's outline to fit its flanks."""
    return resample_loop(loop, min(max(120 * teeth, 4000), 40_000))


def _fixed_parameters(angles: Array | None) -> FixedParameters:
    return "tips" if angles is None else "angles"


def _first_fit(
    loop: Array, center: complex, mean_curve: Array, teeth: int, harmonics: int, angles: Array | None
) -> FittedGear:
    """Return a gear that is fitted from a first guess: a `mean_curve` through the teeth, about `center`."""
    loop = even_samples(loop, teeth) - center
    initial_angles = np.radians([20.0, 20.0]) if angles is None else angles
    model = InvoluteGearModel.from_mean_curve(mean_curve, teeth, harmonics, initial_angles)
    # A better model picks out the flanks better, so selecting and fitting take turns.
    for _ in range(3):
        points = model.select_tooth_points(loop)
        model = model.with_aligned_phases(points).fit(points, _fixed_parameters(angles))
    return FittedGear(model, model.select_tooth_points(loop), center)


def _symmetric_or_not(model: InvoluteGearModel, points: ToothPoints, angles: Array | None) -> InvoluteGearModel:
    """Return the model refitted, with unequal pressure angles only if those halve the residual and differ by 1.5°."""
    symmetric = model.fit(points, _fixed_parameters(angles))
    if angles is not None:
        return symmetric
    asymmetric = model.fit(points, "tips", is_symmetric=False)
    is_better = _residual(asymmetric, points) <= 0.5 * _residual(symmetric, points)
    return asymmetric if is_better and np.ptp(asymmetric.pressure_angles) >= np.radians(1.5) else symmetric


def _residual(model: InvoluteGearModel, points: ToothPoints) -> float:
    """Return a fit's typical residual, which is never below that of an exact fit."""
    return max(model.typical_residual(points), EXACT_FIT_TOLERANCE * model.module)
