"""A drawn closed curve as a pitch curve."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import StrictStr

from ncg_cad.base.advice import Remedies
from ncg_cad.base.errors import DesignError, InputError
from ncg_cad.base.findings import Finding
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
from ncg_cad.pitch.fitting.tooth_detection import DrawnTeeth, detect_teeth
from ncg_cad.pitch.sampling import STEP_MARGIN, STEPPED_REMEDY
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .laws import Polar
from .sources import DataCurve, Points, load_drawing

# Corner radii to fall back on, as multiples of √(module × mean radius); nearest.py says why that is the scale.
_FALLBACK_CORNER_FACTORS = (1.2, 1.5, 1.9, 2.4)
_MAX_CORNER_FRACTION = 0.75  # of the inradius; more would leave little of the shape
_WIDENED_CONTACT_RATIO = 1.3  # corners that have to be widened anyway are given a margin
_FITTED_CONTACT_RATIO = 1.1
_MAX_DEVIATION_RADII = 1.5  # corner radii
_MAX_SLOPE_ANGLE = np.radians(70)  # beyond it, the force on a 20° flank passes the wrong side of the shaft
_STEPPED_FIT_TOLERANCE = (
    2e-5  # of the drawing's size: a stepped curve is fitted, as its points may be only that close to it
)
_STEPPED_BLEND_FACTORS = (1, 4, 16, 64)  # times that
_MIN_TEETH_PER_LOBE = 5  # with so many asked for each drawn bump, the bumps may be meant as lobes
_NOTICEABLE_DEVIATION = 0.002  # of the drawing's size


@dataclass(frozen=True)
class Outline(DataCurve):
    """A closed curve from a drawing, a picture, a solid or an x-y table in a `file`; or from x-y `points`, in mm.

    size: the longer side of the box round it, in place of its own size.
    pivot: the shaft, in the drawing's own coordinates in mm; default the centroid.
    smoothing: how far, in mm, the curve may move to shed noise.
    corner_radius: sharper corners are rounded to this, in the drawing's mm; default 4 modules,
        or as much more as the teeth need.
    fit: use the nearest pitch curve that runs, and choose the pivot unless one is given.
    layer, id: the layer or the element to read, where the choice by eye would be another.
    unit: of the drawing's or the table's coordinates, such as "inch".
    columns, sheet: those of x and y in a table, and the sheet of a workbook; by name or by number from 1.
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

    def validate(self) -> None:
        if self.stepped and (self.fit or self.corner_radius):
            raise InputError(
                "would round the step away; leave it or `stepped` out",
                code="keys-conflict",
                key="fit" if self.fit else "corner_radius",
            )
        super().validate()
        _ = self._source

    @cached_property
    def _source(self) -> Drawing:
        return load_drawing(self)

    @cached_property
    def _drawn_teeth(self) -> DrawnTeeth | None:
        return detect_teeth(self._source.loop)

    @property
    def _given_pivot(self) -> complex | None:
        return self._source.from_page(complex(*self.pivot)) if self.pivot else None

    def candidate_shapes(self, demand: CurveRequirements) -> list[Callable[[], CurveShape]]:
        is_changed = self.fit or self.smoothing or self.corner_radius
        if self._drawn_teeth and not is_changed and demand.teeth < _MIN_TEETH_PER_LOBE * self._drawn_teeth.tooth_count:
            raise InputError(
                f"the drawing has {self._drawn_teeth.tooth_count} teeth already, of about module {self._drawn_teeth.module:.2g}, so it "
                "is a finished gear and not a pitch curve",
                ideas=[[{"pitch.kind": "existing"}]],
                otherwise='take it as kind = "existing" without `teeth`, or draw the curve through its teeth',
            )
        if self.stepped and (shaft := self._stepped_shaft()):
            return self._stepped_shapes(shaft, demand)
        traced = trace_outline(self._source, self._given_pivot, self.smoothing or self._source.noise, demand.teeth)
        least = self.corner_radius or traced.min_corner_radius(demand.teeth)
        as_drawn = partial(self._shape_with_rounded_corners, traced, demand, least)
        if self.fit:
            silhouette = Silhouette.from_loop(self._source.loop)
            # `smoothing` and `corner_radius` change what is aimed at.
            aim = round_corners(traced.loop, least) if self.corner_radius else None
            aimed = (
                Silhouette.from_loop(traced.loop if aim is None else aim)
                if self.corner_radius or self.smoothing
                else silhouette
            )
            pivot = cache(lambda: best_pivot(aimed, demand) if self._given_pivot is None else self._given_pivot)
            fitted: list[Callable[[], CurveShape]] = [
                partial(self._fitted_shape, aimed, pivot, demand, each) for each in SHAPE_LIMITS
            ]
            return fitted if _needs_rounding(traced, least) else [as_drawn, *fitted]
        scale = np.sqrt(traced.module(demand.teeth) * np.abs(traced.curve).mean())
        wider = sorted(
            {min(factor * scale, _MAX_CORNER_FRACTION * traced.inradius) for factor in _FALLBACK_CORNER_FACTORS}
        )
        wider = [r for r in wider if r > 1.1 * least and not self.corner_radius and _needs_rounding(traced, r)]
        return [
            as_drawn,
            *(partial(self._shape_with_rounded_corners, traced, demand, r, _WIDENED_CONTACT_RATIO) for r in wider),
        ]

    def _stepped_shaft(self) -> ShaftEstimate | None:
        """None if the drawing has no step."""
        drawing, given = self._source, self._given_pivot
        if given is None and (shaft := locate_shaft(drawing)):
            return shaft
        if given is not None and is_stepped_about(drawing.loop, given):
            return ShaftEstimate(given)
        if given is not None and (shown := shaft_from_step_faces(drawing.loop)):
            raise DesignError(
                f"no step face points at the pivot {_format_point(drawing, given)}",
                code="bad-steps",
                ideas=[[{"pitch.pivot": drawing.to_page(shown.position)}]],
            )
        if given is None and find_overhang(drawing.loop, centroid(drawing.loop)):
            raise DesignError(
                "no step face shows where the shaft is", code="bad-steps", key="stepped", otherwise="set `pivot`"
            )
        return None

    def _stepped_shapes(self, shaft: ShaftEstimate, demand: CurveRequirements) -> list[Callable[[], CurveShape]]:
        """One short series for each lobe. None follows arcs that meet, or a coarse polygon, so those are blended."""
        noise = max(
            self.smoothing,
            self._source.rounding_step,
            self._source.noise,
            _STEPPED_FIT_TOLERANCE * bounding_size(self._source.loop),
        )
        with suppress(DesignError):
            series = self._shape_with_steps(shaft, demand, noise, "auto")
            return [lambda: series]
        factors = _STEPPED_BLEND_FACTORS[: 1 if self.smoothing else None]
        return [partial(self._shape_with_steps, shaft, demand, factor * noise, "straight") for factor in factors]

    def _shape_with_steps(
        self, shaft: ShaftEstimate, demand: CurveRequirements, allowed: float, between: Interpolation
    ) -> CurveShape:
        """The drawing as a table of radii, with a jump at each face. The curve may be `allowed` mm from it."""
        drawing = self._source
        drawn = self._source.loop - shaft.position
        rows = stepped_polar_rows(drawn)
        assert rows is not None
        law = Polar(points=rows.tolist(), angles="degrees", stepped=True, smoothing=allowed, between=between)
        shape = law.shape(demand)
        noticeable = _NOTICEABLE_DEVIATION * bounding_size(drawn)
        told = (
            [
                Finding.from_facts(
                    "shaft-guessed", why="the step faces do not fix", shaft=_format_point(drawing, shaft.position)
                )
            ]
            if shaft.is_guessed
            else []
        )
        if self.smoothing or shape.max_deviation > noticeable:
            how = "smoothing" if self.smoothing else "taking its points for samples of a smooth curve"
            told.append(Finding.from_facts("outline-smoothed", how=how, moved=shape.max_deviation))
        if (off_faces := _step_face_deviation(shape, drawn)) > noticeable:
            told.append(Finding.from_facts("step-face-moved", moved=off_faces))
        return replace(
            shape,
            findings=(*self._drawing_findings(shaft.position), *told),
            max_deviation=max(shape.max_deviation, off_faces),
            reading=drawing.reading,
            drawn_loop=drawn,
            pivot=drawing.to_page(shaft.position, digits=6),
        )

    def _shape_with_rounded_corners(
        self, traced: TracedOutline, demand: CurveRequirements, radius: float, enough_contact: float = 1.0
    ) -> CurveShape:
        """The drawing with its corners no tighter than `radius`."""
        function, changes = traced.radius, []
        if self.smoothing:
            changes.append("smoothing")
        elif traced.smoothing:
            what = "the steps of its pixels, up" if self._source.noise else "the rounding of its points"
            changes.append(f"taking out {what} to {traced.smoothing:.2g} mm")
        is_rounded = _needs_rounding(traced, radius)
        if is_rounded or function is None:
            loop = round_corners(traced.loop - traced.pivot, radius)
            if loop is None:
                smaller = [{"pitch.corner_radius": round_up(share * traced.inradius, 2)} for share in (0.6, 0.3)]
                raise DesignError(
                    f"corners of radius {radius:.3g} mm do not fit the outline",
                    code="cannot-be-smoothed",
                    ideas=[smaller if self.corner_radius else [], [{"pitch.fit": True}]],
                )
            self._refuse_overhang(loop + traced.pivot, traced.pivot)
            function = radius_spline(loop)
        shape = self._build_shape(function, traced.pivot, demand)
        # Rounding may take an overhang away. If it takes a whole limb or bay, that is for `fit` to do, when asked.
        if (
            shape.max_deviation > _MAX_DEVIATION_RADII * radius
            and traced.radius is None
            and find_overhang(traced.loop, traced.pivot)
        ):
            self._refuse_overhang(traced.loop, traced.pivot)
        if is_rounded:
            also = f"with {changes[0]} " if changes else ""
            moved = Finding.from_facts("corners-rounded", radius=radius, also=also, moved=shape.max_deviation)
        else:
            how = changes[0] if changes else "taking its points for samples of a smooth curve"
            moved = Finding.from_facts("outline-smoothed", how=how, moved=shape.max_deviation)
        told = is_rounded or self.smoothing or shape.max_deviation > _NOTICEABLE_DEVIATION * bounding_size(traced.loop)
        return replace(
            shape,
            findings=(moved, *shape.findings) if told else shape.findings,
            repeat_tolerance=1e-3 + 2 * traced.smoothing / traced.inradius,
            corner_radius=radius,
            target_contact_ratio=enough_contact,
        )

    def _fitted_shape(
        self, aim: Silhouette, find_pivot: Callable[[], complex], demand: CurveRequirements, limits: ShapeLimits
    ) -> CurveShape:
        pivot = find_pivot()
        shape = self._build_shape(fit_silhouette(aim, pivot, demand, limits), pivot, demand)
        told = Finding.from_facts("outline-fitted", likeness=shape.overlap_fraction, moved=shape.max_deviation)
        return replace(shape, findings=(told, *shape.findings), target_contact_ratio=_FITTED_CONTACT_RATIO)

    def _build_shape(self, radius: ArrayFunction, pivot: complex, demand: CurveRequirements) -> CurveShape:
        drawing = self._source
        drawn = drawing.loop - pivot
        return CurveShape(
            radius,
            demand.ratio or Fraction(1),
            tuple(self._drawing_findings(pivot)),
            max_deviation=hausdorff_distance(polar_loop(radius, 8192), drawn),
            repeat_tolerance=1e-3,
            reading=drawing.reading,
            drawn_loop=drawn,
            pivot=drawing.to_page(pivot, digits=6),
            overlap_fraction=Silhouette.from_loop(drawing.loop).overlap_fraction(radius, pivot) if self.fit else None,
        )

    def _drawing_findings(self, pivot: complex) -> Iterator[Finding]:
        drawing, bore = self._source, self._source.bore
        if self._drawn_teeth:
            yield Finding.from_facts("has-teeth", count=self._drawn_teeth.tooth_count, module=self._drawn_teeth.module)
        if (
            self.pivot is None
            and bore is not None
            and abs(bore - pivot) > _NOTICEABLE_DEVIATION * bounding_size(drawing.loop)
        ):
            places = {"hole": _format_point(drawing, bore), "shaft": _format_point(drawing, pivot)}
            yield Finding("hole-off-shaft", places, [[{"pitch.pivot": drawing.to_page(bore)}]])

    def _refuse_overhang(self, loop: Array, pivot: complex) -> None:
        """A side that points at the pivot is as bad as one that turns back, since no tooth on it has a lever."""
        drawing, sides = self._source, np.roll(loop, -1) - loop
        lean = np.abs(np.angle(sides / (1j * (loop - pivot))))  # from a circle about the pivot
        if fault := find_overhang(loop, pivot):
            where = (
                "the pivot is outside it"
                if fault.position is None
                else f"it turns back at {_format_point(drawing, fault.position)}"
            )
            cause = f"the outline is not star-shaped about the pivot {_format_point(drawing, pivot)}: {where}"
        elif lean.max() > _MAX_SLOPE_ANGLE:
            cause = (
                f"the outline runs almost straight at the pivot {_format_point(drawing, pivot)}, "
                f"so that teeth at {_format_point(drawing, loop[lean.argmax()])} would jam"
            )
        else:
            return
        better = kernel_center(loop[:: 1 + len(loop) // 600])
        pivots = [] if better is None else [{"pitch.pivot": drawing.to_page(better, digits=2)}]
        cause += ", and no pivot sees all of it" if better is None else ""
        raise DesignError(cause, code="not-star-shaped", ideas=[pivots, [{"pitch.fit": True}], STEPPED_REMEDY])

    def remedies(self, shape: CurveShape | None) -> Remedies:
        if self.fit:
            return []
        loop = self._source.loop
        size = bounding_size(self._source.loop)
        ideas: Remedies = []
        if is_ragged(loop):
            steps = (round_up(share * size, 1) for share in (0.002, 0.006, 0.02))
            ideas.append([{"pitch.smoothing": step} for step in steps if step > self.smoothing])
        if self.corner_radius and shape is not None:
            first = max(1.4 * self.corner_radius, 0.1 * size)
            ideas.append([{"pitch.corner_radius": round_up(factor * first, 2)} for factor in (1, 1.5, 2.2)])
        return [*ideas, [{"pitch.fit": True}]]


def _needs_rounding(traced: TracedOutline, radius: float) -> bool:
    return traced.radius is None or is_too_sharp(traced.curve, radius)


def _format_point(drawing: Drawing, point: complex) -> str:
    return "[{:g}, {:g}]".format(*drawing.to_page(point))


def _step_face_deviation(shape: CurveShape, drawn: Array) -> float:
    """How far the corners of a stepped curve are from its drawing."""
    ends = np.array([(start, end - STEP_MARGIN) for start, end in pairwise(shape.step_angles)]).ravel()
    return float(distances_to_loop(shape.radius(ends) * np.exp(1j * ends), drawn).max(initial=0))
