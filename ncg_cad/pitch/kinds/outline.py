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
from ncg_cad.pitch.curves import Demand, Shape
from ncg_cad.pitch.fitting.corners import is_ragged, rounded, too_sharp
from ncg_cad.pitch.fitting.nearest import LIMITS, Limits, Silhouette, best_pivot, nearest
from ncg_cad.pitch.fitting.rows import Between
from ncg_cad.pitch.fitting.step_faces import Shaft, sees_steps, shaft_of, shown_by_faces
from ncg_cad.pitch.fitting.steps import rows_of_loop
from ncg_cad.pitch.fitting.toothed import DrawnTeeth, drawn_teeth
from ncg_cad.pitch.fitting.tracing import Traced, kernel_centre, overhang, polar_loop, radius_of, trace
from ncg_cad.pitch.sampling import BEFORE_STEP, STEPPED
from ncg_cad.reading.drawings.drawing import Drawing
from ncg_cad.spec import Allowance, Coordinate, Display, Length

from .laws import Polar
from .sources import FromData, Points, drawing_in

# Corner radii to fall back on, as multiples of √(module × mean radius); nearest.py says why that is the scale.
_WIDER_CORNERS = (1.2, 1.5, 1.9, 2.4)
_WIDEST_CORNER = 0.75  # of the inradius; more would leave little of the shape
_CONTACT_WHEN_WIDENED = 1.3  # corners that have to be widened anyway are given a margin
_CONTACT_WHEN_FITTED = 1.1
_MOST_MOVED = 1.5  # corner radii
_STEEPEST = np.radians(70)  # beyond it, the force on a 20° flank passes the wrong side of the shaft
_STEPPED_FIT = 2e-5  # of the drawing's size: a stepped curve is fitted, as its points may be only that close to it
_STEPPED_BLENDS = (1, 4, 16, 64)  # times that
_TEETH_TO_A_LOBE = 5  # with so many asked for each drawn bump, the bumps may be meant as lobes
_NOTICEABLE = 0.002  # of the drawing's size


@dataclass(frozen=True)
class Outline(FromData):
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
        _ = self._read

    @cached_property
    def _read(self) -> Drawing:
        return drawing_in(self)

    @cached_property
    def _teeth(self) -> DrawnTeeth | None:
        return drawn_teeth(self._read.loop)

    @property
    def _given_pivot(self) -> complex | None:
        return self._read.from_page(complex(*self.pivot)) if self.pivot else None

    def shapes(self, demand: Demand) -> list[Callable[[], Shape]]:
        is_changed = self.fit or self.smoothing or self.corner_radius
        if self._teeth and not is_changed and demand.teeth < _TEETH_TO_A_LOBE * self._teeth.number:
            raise InputError(
                f"the drawing has {self._teeth.number} teeth already, of about module {self._teeth.module:.2g}, so it "
                "is a finished gear and not a pitch curve",
                ideas=[[{"pitch.kind": "existing"}]],
                otherwise='take it as kind = "existing" without `teeth`, or draw the curve through its teeth',
            )
        if self.stepped and (shaft := self._stepped_shaft()):
            return self._stepped_shapes(shaft, demand)
        traced = trace(self._read, self._given_pivot, self.smoothing or self._read.noise, demand.teeth)
        least = self.corner_radius or traced.least_corner(demand.teeth)
        as_drawn = partial(self._with_corners, traced, demand, least)
        if self.fit:
            silhouette = Silhouette.of(self._read.loop)
            # `smoothing` and `corner_radius` change what is aimed at.
            aim = rounded(traced.loop, least) if self.corner_radius else None
            aimed = (
                Silhouette.of(traced.loop if aim is None else aim)
                if self.corner_radius or self.smoothing
                else silhouette
            )
            pivot = cache(lambda: best_pivot(aimed, demand) if self._given_pivot is None else self._given_pivot)
            fitted: list[Callable[[], Shape]] = [partial(self._fitted, aimed, pivot, demand, each) for each in LIMITS]
            return fitted if _needs_rounding(traced, least) else [as_drawn, *fitted]
        scale = np.sqrt(traced.module(demand.teeth) * np.abs(traced.curve).mean())
        wider = sorted({min(factor * scale, _WIDEST_CORNER * traced.inradius) for factor in _WIDER_CORNERS})
        wider = [r for r in wider if r > 1.1 * least and not self.corner_radius and _needs_rounding(traced, r)]
        return [as_drawn, *(partial(self._with_corners, traced, demand, r, _CONTACT_WHEN_WIDENED) for r in wider)]

    def _stepped_shaft(self) -> Shaft | None:
        """None if the drawing has no step."""
        drawing, given = self._read, self._given_pivot
        if given is None and (shaft := shaft_of(drawing)):
            return shaft
        if given is not None and sees_steps(drawing.loop, given):
            return Shaft(given)
        if given is not None and (shown := shown_by_faces(drawing.loop)):
            raise DesignError(
                f"no step face points at the pivot {_typed(drawing, given)}",
                code="bad-steps",
                ideas=[[{"pitch.pivot": drawing.to_page(shown.at)}]],
            )
        if given is None and overhang(drawing.loop, centroid(drawing.loop)):
            raise DesignError(
                "no step face shows where the shaft is", code="bad-steps", key="stepped", otherwise="set `pivot`"
            )
        return None

    def _stepped_shapes(self, shaft: Shaft, demand: Demand) -> list[Callable[[], Shape]]:
        """One short series for each lobe. None follows arcs that meet, or a coarse polygon, so those are blended."""
        noise = max(
            self.smoothing, self._read.rounding_step, self._read.noise, _STEPPED_FIT * bounding_size(self._read.loop)
        )
        with suppress(DesignError):
            series = self._with_steps(shaft, demand, noise, "auto")
            return [lambda: series]
        factors = _STEPPED_BLENDS[: 1 if self.smoothing else None]
        return [partial(self._with_steps, shaft, demand, factor * noise, "straight") for factor in factors]

    def _with_steps(self, shaft: Shaft, demand: Demand, allowed: float, between: Between) -> Shape:
        """The drawing as a table of radii, with a jump at each face. The curve may be `allowed` mm from it."""
        drawing, drawn = self._read, self._read.loop - shaft.at
        rows = rows_of_loop(drawn)
        assert rows is not None
        law = Polar(points=rows.tolist(), angles="degrees", stepped=True, smoothing=allowed, between=between)
        shape, noticeable = law.shape(demand), _NOTICEABLE * bounding_size(drawn)
        told = (
            [Finding.from_facts("shaft-guessed", why="the step faces do not fix", shaft=_typed(drawing, shaft.at))]
            if shaft.is_guessed
            else []
        )
        if self.smoothing or shape.moved > noticeable:
            how = "smoothing" if self.smoothing else "taking its points for samples of a smooth curve"
            told.append(Finding.from_facts("outline-smoothed", how=how, moved=shape.moved))
        if (off_faces := _off_faces(shape, drawn)) > noticeable:
            told.append(Finding.from_facts("step-face-moved", moved=off_faces))
        return replace(
            shape,
            findings=(*self._doubts_at(shaft.at), *told),
            moved=max(shape.moved, off_faces),
            reading=drawing.reading,
            drawn=drawn,
            pivot=drawing.to_page(shaft.at, digits=6),
        )

    def _with_corners(self, traced: Traced, demand: Demand, radius: float, enough_contact: float = 1.0) -> Shape:
        """The drawing with its corners no tighter than `radius`."""
        function, changes = traced.radius, []
        if self.smoothing:
            changes.append("smoothing")
        elif traced.smoothed_by:
            what = "the steps of its pixels, up" if self._read.noise else "the rounding of its points"
            changes.append(f"taking out {what} to {traced.smoothed_by:.2g} mm")
        is_rounded = _needs_rounding(traced, radius)
        if is_rounded or function is None:
            loop = rounded(traced.loop - traced.pivot, radius)
            if loop is None:
                smaller = [{"pitch.corner_radius": round_up(share * traced.inradius, 2)} for share in (0.6, 0.3)]
                raise DesignError(
                    f"corners of radius {radius:.3g} mm do not fit the outline",
                    code="cannot-be-smoothed",
                    ideas=[smaller if self.corner_radius else [], [{"pitch.fit": True}]],
                )
            self._refuse_overhang(loop + traced.pivot, traced.pivot)
            function = radius_of(loop)
        shape = self._shape_from(function, traced.pivot, demand)
        # Rounding may take an overhang away. If it takes a whole limb or bay, that is for `fit` to do, when asked.
        if shape.moved > _MOST_MOVED * radius and traced.radius is None and overhang(traced.loop, traced.pivot):
            self._refuse_overhang(traced.loop, traced.pivot)
        if is_rounded:
            also = f"with {changes[0]} " if changes else ""
            moved = Finding.from_facts("corners-rounded", radius=radius, also=also, moved=shape.moved)
        else:
            how = changes[0] if changes else "taking its points for samples of a smooth curve"
            moved = Finding.from_facts("outline-smoothed", how=how, moved=shape.moved)
        told = is_rounded or self.smoothing or shape.moved > _NOTICEABLE * bounding_size(traced.loop)
        return replace(
            shape,
            findings=(moved, *shape.findings) if told else shape.findings,
            scatter=1e-3 + 2 * traced.smoothed_by / traced.inradius,
            corner_radius=radius,
            enough_contact=enough_contact,
        )

    def _fitted(self, aim: Silhouette, find_pivot: Callable[[], complex], demand: Demand, limits: Limits) -> Shape:
        pivot = find_pivot()
        shape = self._shape_from(nearest(aim, pivot, demand, limits), pivot, demand)
        told = Finding.from_facts("outline-fitted", likeness=shape.likeness, moved=shape.moved)
        return replace(shape, findings=(told, *shape.findings), enough_contact=_CONTACT_WHEN_FITTED)

    def _shape_from(self, radius: ArrayFunction, pivot: complex, demand: Demand) -> Shape:
        drawing = self._read
        drawn = drawing.loop - pivot
        return Shape(
            radius,
            demand.ratio or Fraction(1),
            tuple(self._doubts_at(pivot)),
            moved=hausdorff_distance(polar_loop(radius, 8192), drawn),
            scatter=1e-3,
            reading=drawing.reading,
            drawn=drawn,
            pivot=drawing.to_page(pivot, digits=6),
            likeness=Silhouette.of(drawing.loop).likeness(radius, pivot) if self.fit else None,
        )

    def _doubts_at(self, pivot: complex) -> Iterator[Finding]:
        drawing, bore = self._read, self._read.bore
        if self._teeth:
            yield Finding.from_facts("has-teeth", count=self._teeth.number, module=self._teeth.module)
        if self.pivot is None and bore is not None and abs(bore - pivot) > _NOTICEABLE * bounding_size(drawing.loop):
            places = {"hole": _typed(drawing, bore), "shaft": _typed(drawing, pivot)}
            yield Finding("hole-off-shaft", places, [[{"pitch.pivot": drawing.to_page(bore)}]])

    def _refuse_overhang(self, loop: Array, pivot: complex) -> None:
        """A side that points at the pivot is as bad as one that turns back, since no tooth on it has a lever."""
        drawing, sides = self._read, np.roll(loop, -1) - loop
        lean = np.abs(np.angle(sides / (1j * (loop - pivot))))  # from a circle about the pivot
        if fault := overhang(loop, pivot):
            where = "the pivot is outside it" if fault.at is None else f"it turns back at {_typed(drawing, fault.at)}"
            cause = f"the outline is not star-shaped about the pivot {_typed(drawing, pivot)}: {where}"
        elif lean.max() > _STEEPEST:
            cause = (
                f"the outline runs almost straight at the pivot {_typed(drawing, pivot)}, "
                f"so that teeth at {_typed(drawing, loop[lean.argmax()])} would jam"
            )
        else:
            return
        better = kernel_centre(loop[:: 1 + len(loop) // 600])
        pivots = [] if better is None else [{"pitch.pivot": drawing.to_page(better, digits=2)}]
        cause += ", and no pivot sees all of it" if better is None else ""
        raise DesignError(cause, code="not-star-shaped", ideas=[pivots, [{"pitch.fit": True}], STEPPED])

    def ideas(self, shape: Shape | None) -> Remedies:
        if self.fit:
            return []
        loop, size = self._read.loop, bounding_size(self._read.loop)
        ideas: Remedies = []
        if is_ragged(loop):
            steps = (round_up(share * size, 1) for share in (0.002, 0.006, 0.02))
            ideas.append([{"pitch.smoothing": step} for step in steps if step > self.smoothing])
        if self.corner_radius and shape is not None:
            first = max(1.4 * self.corner_radius, 0.1 * size)
            ideas.append([{"pitch.corner_radius": round_up(factor * first, 2)} for factor in (1, 1.5, 2.2)])
        return [*ideas, [{"pitch.fit": True}]]


def _needs_rounding(traced: Traced, radius: float) -> bool:
    return traced.radius is None or too_sharp(traced.curve, radius)


def _typed(drawing: Drawing, point: complex) -> str:
    return "[{:g}, {:g}]".format(*drawing.to_page(point))


def _off_faces(shape: Shape, drawn: Array) -> float:
    """How far the corners of a stepped curve are from its drawing."""
    ends = np.array([(start, end - BEFORE_STEP) for start, end in pairwise(shape.steps)]).ravel()
    return float(distances_to_loop(shape.radius(ends) * np.exp(1j * ends), drawn).max(initial=0))
