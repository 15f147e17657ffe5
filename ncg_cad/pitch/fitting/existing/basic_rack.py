"""Choosing the basic rack of a fitted gear among those that cut the same flanks, and saying how sure that choice is."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import polygon_corners
from ncg_cad.reading.drawings.drawing import Drawing

from .involute_fit import InvoluteGearModel, ToothPoints
from .matched_rack import model_by_rule
from .pitch_curve_fit import FittedGear
from .standards import Estimate, Helix, MeasuredTeeth, likeliest_gears

_SURE_PROBABILITY = 0.9  # the user is warned of a choice that is less probable
_SLOPE_BASE = 0.6  # modules: an error of the edge tilts the flank as if it acted over this length
_PICTURE_EDGE_ERROR = 0.012  # modules: the least by which light and blur move an edge in a picture
_TOOTH_FORM_ERROR = 0.3  # of a picture's noise: how much of it the many points on all teeth do not average out
_MIN_RULED_PROBABILITY = 0.05  # the fixed rule for clean drawings is overruled if its result is less probable
_MATCHED_RESIDUAL = 0.01  # in modules: a drawing is matched if no flank is further off, or further than its facets
_EXACT_RESIDUAL = 1e-3  # in modules: the typical residual of a drawing that has no visible facets


class KnownFacts(NamedTuple):
    """What the user or the solid says about the teeth, besides their outline."""

    teeth: int | None = None
    angles: tuple[float, ...] | None = None  # the transverse pressure angles of the drive and coast flanks, in radians
    module: float | None = None  # the transverse one
    helix: Helix = Helix()


class RackChoice(NamedTuple):
    model: InvoluteGearModel
    standard_module: float | None = None  # a transverse module that is truer than the drawing's measured scale
    doubt: Finding | None = None
    is_unshifted: bool = False  # whether the tips' height is known to be no sign of a profile shift
    facet_depth: float = 0.0  # if the flanks are drawn as polygons, about how far their sides cut inside the curve
    estimate: Estimate | None = None  # the gear that was chosen, unless the flanks left no choice
    plausible_modules: tuple[float, ...] = ()  # the transverse modules of all gears that are not improbable

    def rules_out(self, module: float) -> bool:
        """Return whether the gear is unlikely to have been cut with a transverse module."""
        return all(abs(module / plausible - 1) > 0.003 for plausible in self.plausible_modules)


def choose_rack(gear: FittedGear, drawing: Drawing, known: KnownFacts, scale_error: float | None) -> RackChoice:
    """Return the gear's model with its likeliest pitch curve and pressure angle.

    The gear was fitted with an addendum of one module, unless its angles are known. `scale_error` is as in
    `MeasuredTeeth`.
    """
    model, points, noise = gear.model, gear.points, drawing.noise
    residual = model.typical_residual(points)
    is_symmetric = not np.ptp(model.pressure_angles)
    if known.angles is None and model.harmonics and not noise:
        # The exactly drawn flanks of a non-circular gear show its addendum.
        free_model = model.fit(points, "nothing", is_symmetric)
        is_full_depth = abs(free_model.addendum - 1) <= 0.02
        if free_model.typical_residual(points) < 0.5 * residual and not is_full_depth:
            return RackChoice(free_model)
        if not is_symmetric and is_full_depth:
            return RackChoice(model)
    if not is_symmetric and known.angles is None:  # asymmetric teeth have no standard angles to go by
        return RackChoice(model, None, _asymmetric_doubt(model))
    measured, facet_depth = _measure_teeth(gear, drawing, known, scale_error)
    if not is_symmetric or (known.angles and not noise):
        return RackChoice(model, facet_depth=facet_depth)

    estimates = likeliest_gears(measured, known.helix, known.angles[0] if known.angles else None, known.module)
    plausible = tuple(gear.standard_module or gear.module for gear in estimates if gear.probability > 0.01)
    peak_residual = np.percentile(np.abs(model.flank_residuals(points, model.generating_angles(points))), 99)
    if not (noise or known.helix.twist) and peak_residual < max(facet_depth, _MATCHED_RESIDUAL * model.module):
        ruled = model_by_rule(gear, is_size_known=not drawing.reading.size_findings)
        as_ruled = estimates[0]._replace(
            module=ruled.model.module, pressure_angle=ruled.model.pressure_angles[0], standard_module=None
        )
        alike = next((estimate for estimate in estimates if estimate.is_like(as_ruled)), None)
        # A guess stands only for an exact drawing that leaves real doubt.
        is_undecided = estimates[0].probability < _SURE_PROBABILITY and residual < _EXACT_RESIDUAL * model.module
        if alike and alike.probability > _MIN_RULED_PROBABILITY and (is_undecided or not ruled.is_guess):
            estimates.sort(key=lambda estimate: estimate is not alike)
            is_in_doubt = ruled.is_guess or alike.probability < 0.5
            return RackChoice(
                ruled.model, None, _doubt(estimates) if is_in_doubt else None, False, facet_depth, alike, plausible
            )
    best = estimates[0]
    doubt = _doubt(estimates) if best.probability < _SURE_PROBABILITY else None
    module = best.standard_module if best.standard_module and scale_error == 0 else best.module
    model = _with_rack(model, points, measured, module, best.pressure_angle)
    # A non-circular gear keeps its measured size, since many are sized by the distance between their shafts.
    standard_module = best.standard_module if scale_error and not model.harmonics else None
    return RackChoice(model, standard_module, doubt, best.is_unshifted, facet_depth, best, plausible)


def _measure_teeth(
    gear: FittedGear, drawing: Drawing, known: KnownFacts, scale_error: float | None
) -> tuple[MeasuredTeeth, float]:
    """Return the sizes of a gear's teeth, measured at the corners of any facets, and the depth of those facets."""
    model, points, _ = gear
    measured = _measure(model, points, drawing.noise, scale_error)
    if not drawing.noise and (corners := _facet_corners(gear, drawing.loop - gear.center)):
        corner_model = model.fit(corners, "angles" if known.angles else "tips")
        at_corners = _measure(corner_model, corners, 0.0, scale_error)
        if at_corners.edge_error < 0.3 * measured.edge_error:
            facet_depth = np.ptp(corner_model.flank_residuals(points, corner_model.generating_angles(points)))
            # Programs that draw few corners often bend the flanks a little too, so the slope keeps its error.
            return at_corners._replace(slope_error=measured.slope_error), float(facet_depth)
    return measured, 0.0


def _facet_corners(gear: FittedGear, loop: Array) -> ToothPoints | None:
    """Return a gear's points moved to the nearest corners of its drawn polygon, which lie on the true curve.

    The result is None if a flank has too few corners to show its form.
    """
    model, points = gear.model, gear.points
    corners = polygon_corners(loop)
    if len(corners) < 8 * model.teeth:
        return None
    tree = cKDTree(to_xy(corners))
    nearest, first_point = np.unique(tree.query(to_xy(points.flanks))[1], return_index=True)
    height = model.heights(corners[nearest], model.projection_angles(corners[nearest]))
    on_flank = height >= points.height.min()
    if on_flank.sum() < 2.9 * 2 * len(points.tips):  # nearly all flanks need three corners
        return None
    tips = corners[tree.query(to_xy(points.tips))[1]]
    return points._replace(
        flanks=corners[nearest][on_flank], side=points.side[first_point][on_flank], height=height[on_flank], tips=tips
    )


def _measure(model: InvoluteGearModel, points: ToothPoints, noise: float, scale_error: float | None) -> MeasuredTeeth:
    """Return the sizes of a fitted gear's teeth, with their errors."""
    residual = model.typical_residual(points)
    edge_error = math.hypot(residual, _TOOTH_FORM_ERROR * noise, _PICTURE_EDGE_ERROR * model.module * bool(noise))
    return MeasuredTeeth(
        model.teeth,
        model.module,
        float(model.pressure_angles[0]),
        tip_height=float(np.median(model.heights(points.tips, model.projection_angles(points.tips)))),
        thickness=model.tooth_thickness * np.pi * model.module,
        edge_error=edge_error,
        slope_error=edge_error / (_SLOPE_BASE * model.module),
        scale_error=scale_error,
        is_round=not model.harmonics,
        root_depth=float(np.median(points.root_depths)),
    )


def _with_rack(
    model: InvoluteGearModel, points: ToothPoints, measured: MeasuredTeeth, module: float, angle: float
) -> InvoluteGearModel:
    """Return the model with this module and pressure angle, and with the measured tips and tooth thickness."""
    addendum = (measured.tip_height + (model.module - module) * model.teeth / 2) / module
    coefficients = model.fourier_coefficients * model.module / module
    model = InvoluteGearModel(model.teeth, coefficients, np.full(2, angle), model.flank_phases, addendum)
    model = model.with_aligned_phases(points)
    return model.fit(points, "both") if model.harmonics else model


def _doubt(estimates: list[Estimate]) -> Finding:
    """Return the finding that the likeliest gear is not certain, with the measurement that would settle it."""
    best, runner_up = estimates[:2]
    modules = [gear.standard_module or gear.module for gear in (best, runner_up)]
    if abs(modules[0] / modules[1] - 1) > 0.004:
        measurement = "measure the distance between the machine's shafts, and give it as `center_distance`"
    else:
        first, second = (
            f"{format_number(np.pi * modules[0] * math.cos(gear.pressure_angle), 4)} mm" for gear in (best, runner_up)
        )
        measurement = (
            "measure the base pitch, which is the span over some teeth less the span over one tooth fewer. It is "
            f"{first} for the first gear and {second} for the second, so give `cutter.pressure_angle` accordingly"
        )
    choice = (
        f"{best.name} was taken, which is about {_percent(best)} likely, against {_percent(runner_up)} "
        f"for {runner_up.name}"
    )
    return Finding.from_facts("angle-assumed", choice=choice, way_out=measurement)


def _percent(estimate: Estimate) -> str:
    return f"{max(5 * int(20 * estimate.probability + 0.2), 1)} %"


def _asymmetric_doubt(model: InvoluteGearModel) -> Finding:
    angles: Array = np.degrees(model.pressure_angles)
    return Finding.from_facts(
        "angle-assumed",
        choice=f"full-depth teeth of {format_number(angles[0], 3)}° and {format_number(angles[1], 3)}° were taken",
        way_out="give the machine's `center_distance`, or `cutter.pressure_angle`",
    )
