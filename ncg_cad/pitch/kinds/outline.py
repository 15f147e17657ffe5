"""A drawn closed curve as a pitch curve.

A drawing can seldom be used just as it is, so it offers several candidate shapes, with the most faithful first. They
have ever wider corners, or with `fit` ever gentler curves, or with `stepped` ever more smoothing of the lobes.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import StrictStr

from ncg_cad.base.advice import Remedies
from ncg_cad.base.argument_types import FilePath, Measure, PointRows
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, ArrayFunction, round_up
from ncg_cad.base.polylines import bounding_size, centroid, distances_to_loop, hausdorff_distance
from ncg_cad.pitch.curves import CurveRequirements, CurveShape
from ncg_cad.pitch.fitting.corners import is_ragged, is_too_sharp, round_corners
from ncg_cad.pitch.fitting.outline_to_polar import (
    TracedOutline,
    find_overhang,
    kernel_center,
    polar_loop,
    radius_spline,
    trace_outline,
)
from ncg_cad.pitch.fitting.silhouette_fit import SHAPE_LIMITS, ShapeLimits, Silhouette, best_pivot, fit_silhouette
from ncg_cad.pitch.fitting.step_faces import ShaftEstimate, is_stepped_about, locate_shaft, shaft_from_step_faces
from ncg_cad.pitch.fitting.steps import stepped_polar_rows
from ncg_cad.pitch.fitting.table_fit import Interpolation
from ncg_cad.pitch.sampling import STEP_MARGIN, STEPPED_REMEDY
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.reading.drawings.tooth_detection import DrawnTeeth, detect_teeth
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .laws import Polar
from .sources import DataCurve, PartNumber, Points, load_drawing

# Wider corner radii to fall back on, as multiples of √(module × mean radius). fitting/silhouette_fit.py says why that
# is the scale.
_FALLBACK_CORNER_FACTORS = (1.2, 1.5, 1.9, 2.4)
_MAX_CORNER_FRACTION = 0.75  # of the inradius; a wider corner would leave little of the shape
_WIDENED_CONTACT_RATIO = 1.3  # the target if corners have to be widened anyway, which gives them a margin
_FITTED_CONTACT_RATIO = 1.1  # the target for a curve that `fit` has found
_MAX_DEVIATION_RADII = 1.5  # corner radii: rounding that moves an outline further has removed a limb or a bay
_MAX_SLOPE_ANGLE = np.radians(70)  # from a circle; beyond it, the force on a 20° flank passes the shaft's wrong side
# A stepped drawing is fitted to within at least this fraction of its size, since its points may be no more accurate.
_STEPPED_FIT_TOLERANCE = 2e-5
_STEPPED_BLEND_FACTORS = (1, 4, 16, 64)  # multiples of the fit's tolerance, by which its corners are blended in turn
_MIN_TEETH_PER_LOBE = 5  # if the stage has this many teeth for each drawn bump, the bumps may be meant as lobes
_NOTICEABLE_DEVIATION = 0.002  # of the drawing's size; the user is warned of a larger one


@dataclass(frozen=True)
class Outline(DataCurve):
    """A pitch curve that is given as a closed outline, without teeth.

    file: the curve as a drawing (DXF, SVG), a picture, a solid (STL, OBJ, 3MF, STEP) or a table of x and y.
    points: the curve as rows of x and y, in place of a file. They are in mm unless `unit` is given.
    pivot: (x, y) of the shaft, in mm in the drawing's coordinates. By default it is the centroid, or is found from
        the bore or the step faces of a stepped curve.
    smoothing: how far the curve may move to shed noise, in mm.
    corner_radius: sharper corners are rounded to this radius, in the drawing's mm. By default it is 4 modules,
        or as much more as the teeth need.
    fit: whether to use the nearest pitch curve on which teeth run, and to choose the pivot unless one is given.
    layer: the only DXF layer or SVG group to read. By default the largest visible closed curve is taken.
    id: the only element, block or handle to read from a DXF or SVG file.
    size: the longer side of the box round the curve, in mm. The drawing is scaled to it.
    length: the greatest length across the curve, in mm, as calipers measure it. The drawing is scaled to it, in place
        of `size`, however the curve lies.
    part: which shape to take from a picture or a solid that has several, by its number from 1. The warning and the
        check picture give the numbers.
    unit: the unit of the drawing's or the table's coordinates, such as "inch".
    columns: the columns of x and y in a table file, each by its header or by its number from 1.
    sheet: the sheet of a workbook, by its name or by its number from 1.

    >>> import ncg_cad as ncg
    >>> square = ncg.Outline(points=[(30, -30), (30, 30), (-30, 30), (-30, -30)], corner_radius=20)
    >>> pair = ncg.Pair(square, teeth=48)
    >>> round(pair.module, 2)  # the rounded square is 205.7 mm long
    1.36
    """

    kind = "outline"
    label = "Drawing"
    starting_keys = {"points": [[30, -25], [30, 25], [-30, 25], [-30, -25]], "corner_radius": 14}
    file: Path | None = None
    points: Points | None = field(default=None, repr=False)
    pivot: tuple[Coordinate, Coordinate] | None = None
    smoothing: Allowance = 0.0
    corner_radius: Annotated[Length | None, Display(slider_range=(1, 40, 0.5), common=True)] = None
    fit: Annotated[bool, Display("Fit the nearest gear", common=True)] = field(default=False, kw_only=True)
    layer: StrictStr | None = field(default=None, kw_only=True)
    id: StrictStr | None = field(default=None, kw_only=True)
    size: Length | None = field(default=None, kw_only=True)
    length: Length | None = field(default=None, kw_only=True)
    part: PartNumber | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:  # written by docs/make_signatures.py

        def __init__(
            self,
            file: FilePath | None = ...,
            points: PointRows | None = ...,
            pivot: tuple[Measure, Measure] | None = ...,
            smoothing: Measure = ...,
            corner_radius: Measure | None = ...,
            *,
            span: tuple[float, float] | None = ...,
            unit: str | None = ...,
            columns: tuple[str | int, str | int] | None = ...,
            sheet: str | int | None = ...,
            stepped: bool = ...,
            fit: bool = ...,
            layer: str | None = ...,
            id: str | None = ...,
            size: Measure | None = ...,
            length: Measure | None = ...,
            part: int | None = ...,
        ): ...

    def validate(self) -> None:
        if self.stepped and (self.fit or self.corner_radius):
            raise InputError(
                "this would round the step away; leave out either this key or `stepped`",
                code="keys-conflict",
                key="fit" if self.fit else "corner_radius",
            )
        super().validate()
        _ = self._source  # read it now, so that a bad file is reported at once

    @cached_property
    def _source(self) -> Drawing:
        """The drawing in mm, as it was read from the file or the points."""
        return load_drawing(self)

    @cached_property
    def _drawn_teeth(self) -> DrawnTeeth | None:
        """The teeth that the drawing already seems to have, or None if it has none."""
        return detect_teeth(self._source.loop)

    @property
    def _given_pivot(self) -> complex | None:
        """The user's pivot in the frame of the drawing's loop, whose y runs up; None if there is none."""
        return self._source.from_page(complex(*self.pivot)) if self.pivot else None

    def candidate_shapes(self, requirements: CurveRequirements) -> list[Callable[[], CurveShape]]:
        """Return a function for each shape that may stand for the drawing, with the most faithful shape first.

        After the drawing itself come versions with wider corners, or with `fit` ever gentler fitted curves. Raise
        InputError if the drawing is a gear with teeth and nothing would smooth them away.
        """
        is_reshaped = self.fit or self.smoothing or self.corner_radius
        if (
            self._drawn_teeth
            and not is_reshaped
            and requirements.teeth < _MIN_TEETH_PER_LOBE * self._drawn_teeth.tooth_count
        ):
            raise InputError(
                f"the drawing has {self._drawn_teeth.tooth_count} teeth already, of about module "
                f"{format_number(self._drawn_teeth.module, 2)}, so it is a finished gear and not a pitch curve",
                ideas=[[{"pitch.kind": "existing"}]],
                otherwise='take it as kind = "existing" without `teeth`, or draw the curve through its teeth',
            )
        if self.stepped and (shaft := self._stepped_shaft()):
            return self._stepped_shapes(shaft, requirements)
        traced = trace_outline(
            self._source, self._given_pivot, self.smoothing or self._source.noise, requirements.teeth
        )
        min_radius = self.corner_radius or traced.min_corner_radius(requirements.teeth)
        as_drawn = partial(self._shape_with_rounded_corners, traced, requirements, min_radius)
        if self.fit:
            silhouette = Silhouette.from_loop(self._source.loop)
            # With `smoothing` or `corner_radius`, the fit aims at the outline as those keys have changed it.
            rounded_loop = round_corners(traced.loop, min_radius) if self.corner_radius else None
            target = (
                Silhouette.from_loop(traced.loop if rounded_loop is None else rounded_loop)
                if self.corner_radius or self.smoothing
                else silhouette
            )
            find_pivot = cache(
                lambda: best_pivot(target, requirements) if self._given_pivot is None else self._given_pivot
            )
            fitted_shapes: list[Callable[[], CurveShape]] = [
                partial(self._fitted_shape, target, find_pivot, requirements, limits) for limits in SHAPE_LIMITS
            ]
            return fitted_shapes if _needs_rounding(traced, min_radius) else [as_drawn, *fitted_shapes]
        corner_scale = np.sqrt(traced.module(requirements.teeth) * np.abs(traced.curve).mean())
        wider_radii = sorted(
            {min(factor * corner_scale, _MAX_CORNER_FRACTION * traced.inradius) for factor in _FALLBACK_CORNER_FACTORS}
        )
        wider_radii = [
            radius
            for radius in wider_radii
            if radius > 1.1 * min_radius and not self.corner_radius and _needs_rounding(traced, radius)
        ]
        return [
            as_drawn,
            *(
                partial(self._shape_with_rounded_corners, traced, requirements, radius, _WIDENED_CONTACT_RATIO)
                for radius in wider_radii
            ),
        ]

    def _stepped_shaft(self) -> ShaftEstimate | None:
        """Return the shaft that the drawing's step faces point at, or None if the drawing has no step.

        Raise DesignError if the faces miss the user's pivot, or if the outline turns back and no shaft can be found.
        """
        drawing, pivot = self._source, self._given_pivot
        if pivot is None and (shaft := locate_shaft(drawing)):
            return shaft
        if pivot is not None and is_stepped_about(drawing.loop, pivot):
            return ShaftEstimate(pivot)
        if pivot is not None and (indicated_shaft := shaft_from_step_faces(drawing.loop)):
            raise DesignError(
                f"no step face points at the pivot {_format_point(drawing, pivot)}",
                code="bad-steps",
                ideas=[[{"pitch.pivot": drawing.to_page(indicated_shaft.position)}]],
            )
        if pivot is None and find_overhang(drawing.loop, centroid(drawing.loop)):
            raise DesignError(
                "the shaft's position cannot be found from the drawing's step faces",
                code="bad-steps",
                key="stepped",
                otherwise="set `pivot`",
            )
        return None

    def _stepped_shapes(self, shaft: ShaftEstimate, requirements: CurveRequirements) -> list[Callable[[], CurveShape]]:
        """Return the candidate shapes of a stepped drawing: just one, if a short series fits each lobe.

        No series follows a lobe of arcs that meet, or a coarse polygon. The candidates then join the points by
        straight pieces, with ever more blending, or with just as much as `smoothing` gives.
        """
        tolerance = max(
            self.smoothing,
            self._source.rounding_step,
            self._source.noise,
            _STEPPED_FIT_TOLERANCE * bounding_size(self._source.loop),
        )
        with suppress(DesignError):
            series_shape = self._shape_with_steps(shaft, requirements, tolerance, "auto")
            return [lambda: series_shape]
        factors = _STEPPED_BLEND_FACTORS[:1] if self.smoothing else _STEPPED_BLEND_FACTORS
        return [
            partial(self._shape_with_steps, shaft, requirements, factor * tolerance, "straight") for factor in factors
        ]

    def _shape_with_steps(
        self, shaft: ShaftEstimate, requirements: CurveRequirements, tolerance: float, between: Interpolation
    ) -> CurveShape:
        """Return the shape of a stepped drawing, fitted within `tolerance` mm as a table of radii about the shaft."""
        drawing = self._source
        drawn_loop = self._source.loop - shaft.position
        rows = stepped_polar_rows(drawn_loop)
        assert rows is not None
        law = Polar(points=rows.tolist(), angles="degrees", stepped=True, smoothing=tolerance, between=between)
        shape = law.shape(requirements)
        noticeable_deviation = _NOTICEABLE_DEVIATION * bounding_size(drawn_loop)
        findings = []
        if shaft.is_guessed:
            position = _format_point(drawing, shaft.position)
            findings.append(Finding.from_facts("shaft-guessed", why="the step faces do not fix", shaft=position))
        if self.smoothing or shape.max_deviation > noticeable_deviation:
            cause = "smoothing" if self.smoothing else "taking its points for samples of a smooth curve"
            findings.append(Finding.from_facts("outline-smoothed", how=cause, moved=shape.max_deviation))
        if (face_deviation := _step_face_deviation(shape, drawn_loop)) > noticeable_deviation:
            findings.append(Finding.from_facts("step-face-moved", moved=face_deviation))
        return replace(
            shape,
            findings=(*self._drawing_findings(shaft.position), *findings),
            max_deviation=max(shape.max_deviation, face_deviation),
            reading=drawing.reading,
            drawn_loop=drawn_loop,
            pivot=drawing.to_page(shaft.position, digits=6),
        )

    def _shape_with_rounded_corners(
        self,
        traced: TracedOutline,
        requirements: CurveRequirements,
        corner_radius: float,
        target_contact_ratio: float = 1.0,
    ) -> CurveShape:
        """Return the drawing's shape with no corner tighter than `corner_radius` mm, and a finding if that moved it.

        Raise DesignError if such corners do not fit, or if the result is not star-shaped about the pivot.
        """
        radius, smoothing_causes = traced.radius, []
        if self.smoothing:
            smoothing_causes.append("smoothing")
        elif traced.smoothing:
            noise_source = "the steps of its pixels, up" if self._source.noise else "the rounding of its points"
            smoothing_causes.append(f"taking out {noise_source} to {format_number(traced.smoothing, 2)} mm")
        is_rounded = _needs_rounding(traced, corner_radius)
        if is_rounded or radius is None:
            loop = round_corners(traced.loop - traced.pivot, corner_radius)
            if loop is None:
                smaller_radii = [
                    {"pitch.corner_radius": round_up(fraction * traced.inradius, 2)} for fraction in (0.6, 0.3)
                ]
                raise DesignError(
                    f"corners of radius {format_number(corner_radius, 3)} mm do not fit the outline",
                    code="cannot-be-smoothed",
                    ideas=[smaller_radii if self.corner_radius else [], [{"pitch.fit": True}]],
                )
            self._refuse_overhang(loop + traced.pivot, traced.pivot)
            radius = radius_spline(loop)
        shape = self._build_shape(radius, traced.pivot, requirements)
        # Rounding may remove a small overhang. Only `fit` may remove a whole limb or bay, when the user asks for it.
        if (
            shape.max_deviation > _MAX_DEVIATION_RADII * corner_radius
            and traced.radius is None
            and find_overhang(traced.loop, traced.pivot)
        ):
            self._refuse_overhang(traced.loop, traced.pivot)
        if is_rounded:
            other_cause = f"with {smoothing_causes[0]} " if smoothing_causes else ""
            finding = Finding.from_facts(
                "corners-rounded", radius=corner_radius, also=other_cause, moved=shape.max_deviation
            )
        else:
            cause = smoothing_causes[0] if smoothing_causes else "taking its points for samples of a smooth curve"
            finding = Finding.from_facts("outline-smoothed", how=cause, moved=shape.max_deviation)
        is_reported = (
            is_rounded or self.smoothing or shape.max_deviation > _NOTICEABLE_DEVIATION * bounding_size(traced.loop)
        )
        return replace(
            shape,
            findings=(finding, *shape.findings) if is_reported else shape.findings,
            repeat_tolerance=1e-3 + 2 * traced.smoothing / traced.inradius,
            corner_radius=corner_radius,
            target_contact_ratio=target_contact_ratio,
        )

    def _fitted_shape(
        self,
        target: Silhouette,
        find_pivot: Callable[[], complex],
        requirements: CurveRequirements,
        limits: ShapeLimits,
    ) -> CurveShape:
        """Return the shape within the limits that is nearest to the target, with a finding that says how near it is."""
        pivot = find_pivot()
        shape = self._build_shape(fit_silhouette(target, pivot, requirements, limits), pivot, requirements)
        finding = Finding.from_facts("outline-fitted", likeness=shape.overlap_fraction, moved=shape.max_deviation)
        return replace(shape, findings=(finding, *shape.findings), target_contact_ratio=_FITTED_CONTACT_RATIO)

    def _build_shape(self, radius: ArrayFunction, pivot: complex, requirements: CurveRequirements) -> CurveShape:
        """Return the shape that has this radius about the pivot, with how far it is from the drawing."""
        drawing = self._source
        drawn_loop = drawing.loop - pivot
        return CurveShape(
            radius,
            requirements.ratio or Fraction(1),
            tuple(self._drawing_findings(pivot)),
            max_deviation=hausdorff_distance(polar_loop(radius, 8192), drawn_loop),
            repeat_tolerance=1e-3,
            reading=drawing.reading,
            drawn_loop=drawn_loop,
            pivot=drawing.to_page(pivot, digits=6),
            overlap_fraction=Silhouette.from_loop(drawing.loop).overlap_fraction(radius, pivot) if self.fit else None,
        )

    def _drawing_findings(self, pivot: complex) -> Iterator[Finding]:
        """Yield a finding if the drawing has teeth, and one if its bore is away from a pivot that was not given."""
        drawing, bore = self._source, self._source.bore
        if self._drawn_teeth:
            yield Finding.from_facts("has-teeth", count=self._drawn_teeth.tooth_count, module=self._drawn_teeth.module)
        if (
            self.pivot is None
            and bore is not None
            and abs(bore - pivot) > _NOTICEABLE_DEVIATION * bounding_size(drawing.loop)
        ):
            facts = {"hole": _format_point(drawing, bore), "shaft": _format_point(drawing, pivot)}
            yield Finding("hole-off-shaft", facts, [[{"pitch.pivot": drawing.to_page(bore)}]])

    def _refuse_overhang(self, loop: Array, pivot: complex) -> None:
        """Raise DesignError if a loop is not star-shaped about the pivot, or if a side points almost at the pivot.

        Such a side is as bad as one that turns back, since the force on its teeth has no lever arm.
        """
        drawing, sides = self._source, np.roll(loop, -1) - loop
        slope_angles = np.abs(np.angle(sides / (1j * (loop - pivot))))  # from a circle about the pivot
        if overhang := find_overhang(loop, pivot):
            detail = (
                "the pivot is outside it"
                if overhang.position is None
                else f"it turns back at {_format_point(drawing, overhang.position)}"
            )
            cause = f"the outline is not star-shaped about the pivot {_format_point(drawing, pivot)}: {detail}"
        elif slope_angles.max() > _MAX_SLOPE_ANGLE:
            cause = (
                f"the outline runs almost straight towards the pivot {_format_point(drawing, pivot)}, "
                f"so that teeth at {_format_point(drawing, loop[slope_angles.argmax()])} would jam"
            )
        else:
            return
        better_pivot = kernel_center(loop[:: 1 + len(loop) // 600])
        pivot_remedy = [] if better_pivot is None else [{"pitch.pivot": drawing.to_page(better_pivot, digits=2)}]
        if better_pivot is None:
            cause += ", and there is no pivot from which all of the outline can be seen"
        raise DesignError(cause, code="not-star-shaped", ideas=[pivot_remedy, [{"pitch.fit": True}], STEPPED_REMEDY])

    def remedies(self, shape: CurveShape | None) -> Remedies:
        """Return smoothing for a ragged drawing, wider corners than the user's, and `fit`; nothing if `fit` is on."""
        if self.fit:
            return []
        loop = self._source.loop
        size = bounding_size(self._source.loop)
        remedies: Remedies = []
        if is_ragged(loop):
            smoothings = (round_up(fraction * size, 1) for fraction in (0.002, 0.006, 0.02))
            remedies.append([{"pitch.smoothing": smoothing} for smoothing in smoothings if smoothing > self.smoothing])
        if self.corner_radius and shape is not None:
            wider_radius = max(1.4 * self.corner_radius, 0.1 * size)
            remedies.append([{"pitch.corner_radius": round_up(factor * wider_radius, 2)} for factor in (1, 1.5, 2.2)])
        return [*remedies, [{"pitch.fit": True}]]


def _needs_rounding(traced: TracedOutline, corner_radius: float) -> bool:
    """Return whether an outline has no smooth r(phi) yet, or bends more tightly than `corner_radius` mm."""
    return traced.radius is None or is_too_sharp(traced.curve, corner_radius)


def _format_point(drawing: Drawing, point: complex) -> str:
    """Return a point as the user would type it for `pivot`, in the drawing's coordinates."""
    x, y = drawing.to_page(point)
    return f"[{format_number(x, 6)}, {format_number(y, 6)}]"


def _step_face_deviation(shape: CurveShape, drawn_loop: Array) -> float:
    """Return the largest distance in mm from the ends of a stepped shape's lobes to its drawing about the shaft."""
    end_angles = np.array([(start, end - STEP_MARGIN) for start, end in pairwise(shape.step_angles)]).ravel()
    return float(distances_to_loop(shape.radius(end_angles) * np.exp(1j * end_angles), drawn_loop).max(initial=0))
