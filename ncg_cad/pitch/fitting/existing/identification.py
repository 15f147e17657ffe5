"""Identify what a drawn gear was made from: its pitch curve, its basic rack and its shaft.

The teeth are counted, and the gear is judged to be round or not. A photograph of a round gear is straightened, and its
median tooth stands for all of them. A full-depth involute gear is then fitted, and the likeliest rack is chosen among
those that cut the same flanks.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely

from ncg_cad.base.errors import DesignError
from ncg_cad.base.findings import Finding
from ncg_cad.base.numeric import TAU, Array
from ncg_cad.base.polylines import outer_loop, polygons_in, to_polygon
from ncg_cad.base.projective import ProjectiveMap
from ncg_cad.reading.drawings.drawing import Drawing, GivenSize
from ncg_cad.reading.drawings.tooth_detection import MIN_TOOTH_LIKENESS, detect_teeth, tooth_likeness

from .basic_rack import KnownFacts, RackChoice, choose_rack
from .involute_fit import InvoluteGearModel, ToothPoints
from .other_kinds import cycloidal_pitch_radius, no_teeth_error, refuse_stepped_gear
from .pitch_curve_fit import FittedGear, Verdict, even_samples, fit_any_gear, fit_round_gear, judge_roundness
from .round_outline import RoundOutline, fit_round_outline
from .shaft import Shaft, find_shaft

_FORM_ERROR_LIMIT = 0.008  # modules: if all flanks depart further in the same way, they are reported as not involute
_PICTURE_FORM_ERROR_LIMIT = 0.05  # modules: the same for a picture, in which blur and side walls change the form
_WEAR_LIMIT = 0.04  # modules: if the flanks scatter further, they are reported as worn
_REJECTION_LIMIT = 0.2  # modules: with a larger typical residual, a non-circular model has not found the teeth
_MIN_MODULE_TO_NOISE = 3  # the module must be this many times a picture's noise for the teeth to be measured
_MAX_MISSING_FRACTION = 0.15  # of the teeth; the user is warned if more than this, and more than two, are restored
_CALIPER_ERROR = (0.002, 0.03)  # of a size that the user measured: a fraction of it, and mm


class _Outline(NamedTuple):
    """A gear's outline after its teeth have been counted and fitted."""

    drawing: Drawing  # in a square view
    straightening: ProjectiveMap  # from the drawing as it was read to that view
    gear: FittedGear
    missing_teeth: int
    round_outline: RoundOutline | None = None  # only if the gear is round


@dataclass(frozen=True, eq=False)
class IdentifiedGear:
    """A drawn gear with the model that was fitted to it. Lengths are in the drawing's mm."""

    drawing: Drawing  # in a square view, if the gear is round and was photographed at a tilt
    straightening: ProjectiveMap  # from the drawing as it was read to that view
    center: complex  # where the origin of `model` and `points` lies in the drawing
    rack: RackChoice
    points: ToothPoints  # on the teeth as they are drawn
    median_loop: Array | None  # for a round gear in a picture, an outline that has its median tooth all round
    counted_teeth: int  # the model has as many, unless the user gave another number
    missing_teeth: int
    is_cycloidal: bool
    is_shape_in_doubt: bool  # whether it is uncertain that the gear is round, or that it is not

    @property
    def model(self) -> InvoluteGearModel:
        return self.rack.model

    def scaled_by(self, factor: float) -> Self:
        """Return the gear and its drawing scaled about its centre."""
        scaling = ProjectiveMap.scaling(factor, self.center)
        model = replace(self.model, fourier_coefficients=self.model.fourier_coefficients / factor)
        flanks, side, height, tips, root_depths = self.points
        return replace(
            self,
            drawing=self.drawing.mapped_by(scaling),
            straightening=scaling.after(self.straightening),
            median_loop=None if self.median_loop is None else scaling(self.median_loop),
            rack=self.rack._replace(model=model),
            points=ToothPoints(flanks * factor, side, height * factor, tips * factor, root_depths * factor),
        )

    def at_module(self, module: float) -> Self:
        """Return a round gear as it rolls on another pitch circle, which has the same base circle and the same tips."""
        model = self.model
        angles = np.arccos(np.cos(model.pressure_angles) * model.module / module)
        # On the base circle the tooth keeps its thickness, so each flank moves by the change in the involute function.
        turn = (np.tan(angles) - angles - np.tan(model.pressure_angles) + model.pressure_angles) * model.teeth / TAU
        model = InvoluteGearModel(
            model.teeth,
            model.fourier_coefficients * model.module / module,
            angles,
            model.flank_phases + turn * (1, -1),
            (model.addendum + model.teeth / 2) * model.module / module - model.teeth / 2,
        )
        rise = (module - self.model.module) * model.teeth / 2
        points = self.points._replace(height=self.points.height - rise, root_depths=self.points.root_depths + rise)
        return replace(self, rack=self.rack._replace(model=model, is_unshifted=False), points=points)

    @cached_property
    def flank_residuals(self) -> Array:
        """How far each of the flank points stands out of the model's flanks, in mm."""
        return self.model.flank_residuals(self.points, self.model.generating_angles(self.points))

    @property
    def noise(self) -> float:
        """How far the drawn points may be off, in mm, from a picture's pixels or from rounded coordinates."""
        return self.drawing.noise or self.drawing.rounding_step

    @property
    def flank_error(self) -> float:
        """How far the drawn flanks may be from the real gear's, in mm. A picture's scatter is a sign of that."""
        scatter = float(np.percentile(np.abs(self.flank_residuals), 95)) if self.drawing.noise else 0.0
        return max(self.noise, scatter)

    @cached_property
    def shaft(self) -> Shaft:
        """The shaft and its bore, for a user who gives no pivot."""
        return find_shaft(self.drawing, self.model, self.center, self.noise)

    def findings(self) -> Iterator[Finding]:
        """Yield a finding for each doubt about the teeth, and for each way in which the copy differs from them."""
        module, teeth = self.model.module, self.model.teeth
        peak_residual = float(np.percentile(np.abs(self.flank_residuals), 99))
        # Sort the points into 8 bands by height. An error that all teeth have in a band is one of form, and not wear.
        band = np.minimum(np.argsort(np.argsort(self.points.height)) * 8 // len(self.flank_residuals), 7)
        residuals = np.clip(self.flank_residuals, *np.percentile(self.flank_residuals, [5, 95]))
        form_error = max(abs(float(residuals[band == k].mean())) for k in range(8))
        if_pictured = (
            "if the check picture shows that shadows or side walls are not the cause, " * self.drawing.is_photograph
        )
        form_limit = (_PICTURE_FORM_ERROR_LIMIT if self.drawing.noise else _FORM_ERROR_LIMIT) * module
        if self.is_cycloidal or form_error > max(form_limit, self.noise / 2, self.rack.facet_depth, peak_residual / 4):
            form = "cycloidal, as in a clock or a watch, and not involute" if self.is_cycloidal else "not involute"
            yield Finding.from_facts("not-involute", form=form, off=peak_residual, if_pictured=if_pictured)
        elif peak_residual > max(_WEAR_LIMIT * module, 2 * self.drawing.noise, self.rack.facet_depth):
            yield Finding.from_facts("teeth-worn", off=peak_residual, if_pictured=if_pictured)
        if self.rack.doubt:
            yield self.rack.doubt
        if self.is_shape_in_doubt:
            is_round = not self.model.harmonics
            taken, other = ("round", "non-circular") if is_round else ("non-circular", "round")
            yield Finding.from_facts("shape-in-doubt", taken=taken, other=other, value=str(not is_round).lower())
        if self.counted_teeth != teeth:
            yield Finding.from_facts("teeth-differ", teeth=teeth, counted=self.counted_teeth)
        elif self.missing_teeth > max(2, _MAX_MISSING_FRACTION * teeth):
            yield Finding.from_facts("teeth-missing", missing=self.missing_teeth, teeth=teeth)


def identify_gear(
    drawing: Drawing, size: GivenSize | None, is_round: bool | None, pivot: complex | None, known: KnownFacts
) -> IdentifiedGear:
    """Return the involute gear that best fits a drawing, or raise DesignError if its teeth cannot be counted.

    `size` is what the drawing was scaled to, and `is_round` and `pivot` are the user's, or None.
    """
    is_picture = bool(drawing.noise)
    round_outline = fit_round_outline(drawing.loop, may_be_tilted=is_picture)
    verdict = judge_roundness(round_outline, is_picture) if is_round is None else Verdict(is_round, False)
    counted_teeth = round_outline.teeth if round_outline and verdict.is_round else None
    outline = _fit_round(drawing, round_outline, size, known) if verdict.is_round else None
    # A bore that is far off the middle speaks for an elliptical or an eccentric gear, and against a tilt.
    if outline is None or (is_round is None and is_picture and _is_eccentric(outline, pivot)):
        outline = _fit_non_circular(drawing, known, round_outline)
        verdict = verdict._replace(is_in_doubt=verdict.is_in_doubt and not _is_eccentric(outline, pivot))
        if drawing.is_photograph and not outline.gear.model.harmonics and not _is_eccentric(outline, pivot):
            outline = _fit_round(drawing, round_outline, size, known) if round_outline else outline
    drawing, gear = outline.drawing, outline.gear
    counted_teeth = counted_teeth or gear.model.teeth
    if gear.model.module < _MIN_MODULE_TO_NOISE * drawing.noise:
        raise DesignError(
            f"the picture shows {gear.model.teeth} teeth, but has too few pixels to show their form",
            code="gear-not-identified",
            otherwise="use a picture with a higher resolution, or one that the gear fills",
        )

    rack = choose_rack(gear, drawing, known, _scale_error(outline, size))
    pitch_radius = cycloidal_pitch_radius(outline.round_outline) if outline.round_outline else None
    # A pinion with a negative shift has radial flanks too, but an involute of a usual angle fits it.
    is_involute = rack.model.typical_residual(gear.points) < max(
        _FORM_ERROR_LIMIT * gear.model.module, rack.facet_depth
    )
    is_cycloidal = bool(pitch_radius) and not (is_involute and np.degrees(rack.model.pressure_angles.min()) > 14)
    if pitch_radius and is_cycloidal and known.angles is None:
        rack = _nearest_to_cycloidal(gear, pitch_radius)
    points = rack.model.select_tooth_points(even_samples(drawing.loop, rack.model.teeth) - gear.center)
    identified = IdentifiedGear(
        drawing,
        outline.straightening,
        gear.center,
        rack,
        points,
        outline.round_outline.ideal_loop if outline.round_outline and drawing.noise else None,
        counted_teeth,
        outline.missing_teeth,
        is_cycloidal,
        verdict.is_in_doubt,
    )
    return identified.scaled_by(rack.standard_module / rack.model.module) if rack.standard_module else identified


def _fit_round(drawing: Drawing, outline: RoundOutline | None, size: GivenSize | None, known: KnownFacts) -> _Outline:
    """Fit a round gear. Raise DesignError if its teeth could not be counted, or are not as many as the user says."""
    if outline is None:
        raise no_teeth_error(drawing)
    if known.teeth and known.teeth != outline.teeth and not outline.is_count_sure:
        outline = outline.with_teeth(known.teeth, may_be_tilted=bool(drawing.noise))
    if known.teeth not in (None, outline.teeth):
        raise DesignError(
            f"no gear of {known.teeth} teeth matches the drawing, which shows {outline.teeth}",
            code="gear-not-identified",
            otherwise="check `teeth`, or leave it out",
        )
    if drawing.noise and size:  # The user measured the real gear, without its tilt, its side walls or its burrs.
        outline = outline.scaled_by(size.value / size.measure(outline.ideal_loop))
    drawing = _with_slit_closed(drawing.mapped_by(outline.straightening), outline)
    angles = None if known.angles is None else np.array(known.angles)
    loop = outline.ideal_loop if drawing.noise else drawing.loop
    gear = fit_round_gear(loop, outline, angles, is_picture=bool(drawing.noise))
    return _Outline(drawing, outline.straightening, gear, outline.missing_teeth, outline)


def _with_slit_closed(drawing: Drawing, outline: RoundOutline) -> Drawing:
    """Return a round gear's drawing without any slit that reaches in from the roots, and with the hole that it led to.

    A clamp's slit does that, and so does a set screw's hole in a section.
    """
    core_radius = outline.median_tooth.min() - outline.module
    if np.abs(drawing.loop - outline.center).min() > core_radius:
        return drawing
    gear = to_polygon(drawing.loop).buffer(0)
    disc = shapely.Point(outline.center.real, outline.center.imag).buffer(outline.median_tooth.min(), 64)
    holes = list(drawing.holes)
    for void in polygons_in(disc - gear)[:1]:
        radius = 0.85 * shapely.maximum_inscribed_circle(void).length
        holes += map(outer_loop, polygons_in(void.buffer(-radius).buffer(radius, 64))[:1])
    holes.sort(key=lambda hole: -to_polygon(hole).area)
    return replace(drawing, loop=outer_loop(polygons_in(gear | disc)[0]), holes=tuple(holes))


def _is_eccentric(outline: _Outline, pivot: complex | None) -> bool:
    """Return whether a gear's shaft is far from its middle."""
    model, _, center = outline.gear
    shaft = find_shaft(outline.drawing, model, center, outline.drawing.noise).position if pivot is None else pivot
    return abs(shaft - center) > 0.5 * model.module


def _fit_non_circular(drawing: Drawing, known: KnownFacts, round_outline: RoundOutline | None) -> _Outline:
    """Fit a gear of any shape. Raise DesignError if it has no teeth, has steps, or is unlike any involute gear."""
    drawn_teeth = detect_teeth(drawing.loop)
    if round_outline and (drawn_teeth is None or drawing.is_photograph):  # its count bears ragged edges better
        drawn_teeth = round_outline.drawn_teeth
    if drawn_teeth is None or (drawing.is_photograph and tooth_likeness(drawing.loop) < MIN_TOOTH_LIKENESS):
        raise no_teeth_error(drawing)
    refuse_stepped_gear(drawing.loop, drawn_teeth.module)
    teeth = known.teeth or drawn_teeth.pitch_count
    gear = fit_any_gear(drawing.loop, drawn_teeth, teeth, None if known.angles is None else np.array(known.angles))
    missing_teeth = max(teeth - drawn_teeth.tooth_count, 0)
    is_sector = missing_teeth > max(2, _MAX_MISSING_FRACTION * teeth)
    limit = _WEAR_LIMIT if is_sector or known.teeth not in (None, drawn_teeth.pitch_count) else _REJECTION_LIMIT
    if gear.model.typical_residual(gear.points) > limit * gear.model.module:
        if known.teeth or known.angles:
            cause, way_out = f"no involute gear of {teeth} teeth matches the drawing", "check `teeth` and `cutter`"
        elif is_sector:
            cause = f"the drawing has {drawn_teeth.tooth_count} teeth on only a part of its rim, as a sector has"
            way_out = "only a whole gear can be copied, so describe its pitch curve, and give that a `span`"
        else:
            cause = f"the drawing shows about {teeth} teeth, but they are too uneven for any pitch curve"
            way_out = "set round = true if the gear is round" if round_outline else "draw its pitch curve"
        raise DesignError(cause, code="gear-not-identified", otherwise=way_out)
    return _Outline(drawing, ProjectiveMap.from_complex(), gear, missing_teeth)


def _scale_error(outline: _Outline, size: GivenSize | None) -> float | None:
    """Return the fraction by which the drawing's scale may be off, or None if its size is not known at all."""
    drawing, round_outline = outline.drawing, outline.round_outline
    # Nearly every solid that states no unit is in mm.
    if any(finding.code != "unit-assumed" for finding in drawing.reading.size_findings):
        return None
    if size is None:
        return 0.003 if drawing.noise else 0.0
    distortion = round_outline.roundness.misfit / round_outline.radius if round_outline and drawing.noise else 0.0
    return math.hypot(_CALIPER_ERROR[0], _CALIPER_ERROR[1] / size.value, drawing.noise / size.value, distortion)


def _nearest_to_cycloidal(gear: FittedGear, pitch_radius: float) -> RackChoice:
    """Return the involute gear of 20° that has the pitch circle, the tips and the thickness of cycloidal teeth."""
    model, points = gear.model, gear.points
    addendum = (np.median(np.abs(points.tips)) / pitch_radius - 1) * model.teeth / 2
    model = replace(
        model,
        fourier_coefficients=np.array([1 / pitch_radius]),
        pressure_angles=np.radians([20.0, 20.0]),
        addendum=float(addendum),
    )
    return RackChoice(model.with_aligned_phases(points))
