"""Finding the teeth, the holes and the hub of a gear in a solid, from its sections between its flat faces."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import shapely

from ncg_cad.base.numeric import Array
from ncg_cad.base.polylines import bounding_size, outer_loop, polygons_in
from ncg_cad.reading.drawings.areas import fit_circle, without_holes
from ncg_cad.reading.drawings.tooth_detection import MIN_TOOTH_LIKENESS, tooth_likeness

from .orientation import flat_levels, middle_of, widest_height
from .sections import Section, Solid
from .tooth_traces import ToothTraces, measure_traces

_MAX_TAPER = 0.015  # the fraction by which a gear's size may change over the middle two fifths of its face
_MIN_FADING_LIKENESS = 0.3  # teeth that a chamfer has cut down still have this `tooth_likeness`
_MAX_BLIND_BORE = 0.4  # of the gear's size; a wider hole that does not go through is the dish of a wheel


class Hub(NamedTuple):
    center: complex
    diameter: float
    length: float  # beyond the face of the teeth


class GearBody(NamedTuple):
    """What a solid shows of a gear besides its section."""

    traces: ToothTraces
    is_tapered: bool  # whether the teeth grow or shrink across the face, as on a bevel gear
    upper_hub: Hub | None
    lower_hub: Hub | None

    @property
    def width(self) -> float:
        return self.traces.top - self.traces.bottom

    def scaled_by(self, factor: float) -> Self:
        bottom, top, form, twist, gap = self.traces
        upper, lower = (
            hub and Hub(hub.center * factor, hub.diameter * factor, hub.length * factor)
            for hub in (self.upper_hub, self.lower_hub)
        )
        traces = ToothTraces(bottom * factor, top * factor, form, twist / factor, gap * factor)
        return self._replace(traces=traces, upper_hub=upper, lower_hub=lower)


class ToothedSection(NamedTuple):
    shape: shapely.Polygon
    height: float


@dataclass(frozen=True, eq=False)
class UprightBody:
    """One body of a solid, in axes whose z may be a gear's axis. Its sections cut all bodies, which may overlap."""

    solid: Solid
    body_triangles: Array
    axes: Array

    @cached_property
    def triangles(self) -> Array:
        """The body's triangles in the upright axes."""
        return self.body_triangles @ self.axes.T

    @cached_property
    def widest_height(self) -> float:
        return widest_height(self.triangles)

    @cached_property
    def _levels(self) -> Array:
        """The heights of the flat faces of all that stands above or below the body."""
        upright = self.solid.triangles @ self.axes.T
        plan = self.triangles[..., :2].reshape(-1, 2)
        is_in_plan = ((plan.min(axis=0) <= upright[..., :2]) & (upright[..., :2] <= plan.max(axis=0))).all(axis=(1, 2))
        return flat_levels(upright[is_in_plan])

    @cached_property
    def _slabs(self) -> dict[tuple[float, float], Section]:
        """The quick section through the middle of each slab between two flat faces, by its bottom and top."""
        return {
            slab: self.solid.section(self.axes, middle_of(*slab), is_exact=False) for slab in pairwise(self._levels)
        }

    def shapes_in(self, section: Section) -> list[shapely.Polygon]:
        """Return the shapes of a section that lie where this body does."""
        plan = self.triangles[..., :2].reshape(-1, 2)
        box = shapely.box(*plan.min(axis=0), *plan.max(axis=0))
        return [shape for shape in section.shapes if (shape.envelope & box).area > 0.6 * shape.envelope.area]

    def toothed_sections(self) -> Iterator[ToothedSection]:
        """Yield a quick section of each row of teeth. The same row may be yielded more than once."""
        sections = {self.widest_height: self.solid.section(self.axes, self.widest_height, is_exact=False)}
        sections |= {middle_of(*slab): section for slab, section in self._slabs.items()}
        for height, section in sections.items():
            for shape in self.shapes_in(section)[:1]:
                if tooth_likeness(outer_loop(shape)) > MIN_TOOTH_LIKENESS:
                    yield ToothedSection(shape, height)

    def measure_gear(self, toothed: ToothedSection) -> tuple[Section, shapely.Polygon, GearBody | None]:
        """Return the exact section in the middle of a row of teeth, the gear's shape in it, and the rest of its body.

        The shape's holes are those that go right through the gear.
        """
        outline = outer_loop(toothed.shape)
        traces = measure_traces(self.triangles, outline, toothed.height) or measure_traces(
            self.solid.triangles @ self.axes.T, outline, toothed.height
        )
        if traces:
            bottom, top = (self._face_beyond(traces.bottom, -1, toothed), self._face_beyond(traces.top, 1, toothed))
            traces = traces._replace(bottom=bottom, top=top)
        height = middle_of(traces.bottom, traces.top) if traces and not traces.gap else toothed.height
        if traces and abs(height - self.widest_height) < 0.02 * (traces.top - traces.bottom):
            height = self.widest_height
        if traces:
            height = self._clear_of_cross_holes(height, traces, toothed.shape)
        section = self.solid.section(self.axes, height)
        shape = _shape_at(section, toothed.shape) or toothed.shape
        shape = shapely.Polygon(shape.exterior, [hole.exterior for hole in self._through_holes(shape, toothed.shape)])
        if traces is None:
            return section, shape, None
        lower, upper = (
            _shape_at(self.solid.section(self.axes, traces.bottom + k * (traces.top - traces.bottom), False), shape)
            for k in (0.3001, 0.7001)
        )
        is_tapered = lower and upper and abs(np.log(lower.convex_hull.area / upper.convex_hull.area)) > 2 * _MAX_TAPER
        slabs = list(self._slabs)
        upper_hub = self._hub([slab for slab in slabs if middle_of(*slab) > traces.top], shape)
        lower_hub = self._hub([slab for slab in slabs[::-1] if middle_of(*slab) < traces.bottom], shape)
        return section, shape, GearBody(traces, bool(is_tapered), upper_hub, lower_hub)

    def _clear_of_cross_holes(self, height: float, traces: ToothTraces, gear: shapely.Polygon) -> float:
        """Return a height, or one nearer to a face if a set screw's hole cuts through the teeth at that one."""

        def solidity(z: float) -> float:
            shape = _shape_at(self.solid.section(self.axes, z, is_exact=False), gear)
            return without_holes(shape).area / shape.convex_hull.area if shape else 0.0

        best = max((traces.bottom + k * (traces.top - traces.bottom) for k in (0.1201, 0.8801)), key=solidity)
        is_cut = solidity(best) > solidity(height) + 0.02
        shape = _shape_at(self.solid.section(self.axes, height, is_exact=False), gear)
        return best if is_cut and not (shape and shape.interiors) else height

    def _face_beyond(self, end: float, direction: int, toothed: ToothedSection) -> float:
        """Return the height of the flat face to which the teeth go on beyond the end of their traces, or else that end.

        A large chamfer or a taper ends the traces early. `direction` is +1 for upwards, and -1 for downwards.
        """
        distances = direction * (self._levels - end)
        face = end + direction * min(distances[distances > -1e-3 * np.ptp(self._levels)], default=0)
        if abs(face - end) < 0.01 * np.ptp(self._levels):
            return float(face)
        shape = _shape_at(self.solid.section(self.axes, middle_of(end, face), is_exact=False), toothed.shape)
        if shape is None or shape.convex_hull.area > 1.02 * toothed.shape.convex_hull.area:
            return end
        return float(face) if tooth_likeness(outer_loop(shape)) > _MIN_FADING_LIKENESS else end

    def _through_holes(self, shape: shapely.Polygon, quick_shape: shapely.Polygon) -> Iterator[shapely.Polygon]:
        """Yield what is left of a shape's holes when all other slabs are laid over it, and any blind bore.

        `quick_shape` is the same shape from a quick section. It shows which slabs are worth cutting exactly.
        """
        narrowing_slabs = [
            slab
            for slab, section in self._slabs.items()
            for hole in map(shapely.Polygon, quick_shape.interiors)
            if any((hole & other).area > 0.03 * hole.area for other in section.shapes)
        ]
        material = shapely.union_all(
            [other for slab in dict.fromkeys(narrowing_slabs) for other in self._exact_shapes(slab)]
        )
        for hole in map(shapely.Polygon, shape.interiors):
            through = hole - material if (hole & material).area > 0.03 * hole.area else hole
            pieces = [without_holes(piece) for piece in polygons_in(through) if piece.area > 1e-3 * hole.area]
            is_narrow = bounding_size(outer_loop(hole)) < _MAX_BLIND_BORE * bounding_size(outer_loop(shape))
            yield from pieces or [hole] * is_narrow

    @cached_property
    def _exact_sections(self) -> dict[tuple[float, float], Section]:
        """The exact sections of slabs, as far as they have been cut."""
        return {} if self.solid.cut_faces else self._slabs

    def _exact_shapes(self, slab: tuple[float, float]) -> list[shapely.Polygon]:
        if slab not in self._exact_sections:
            self._exact_sections[slab] = self.solid.section(self.axes, middle_of(*slab))
        return self._exact_sections[slab].shapes

    def _hub(self, slabs: list[tuple[float, float]], gear: shapely.Polygon) -> Hub | None:
        """Return the round boss that these slabs form, going away from one face of a gear, or None if there is none.

        A flange under it counts towards its length. Its diameter is that of its longest round portion.
        """
        portions, length = [], 0.0
        for slab in slabs:
            # A set screw's hole may cut the section in two.
            boss = shapely.union_all(
                [shape for shape in self._exact_shapes(slab) if shape.intersects(gear.convex_hull)]
            )
            if boss.is_empty or tooth_likeness(outer_loop(polygons_in(boss)[0])) > MIN_TOOTH_LIKENESS:
                break
            length += slab[1] - slab[0]
            circle = fit_circle(outer_loop(boss.convex_hull), 0.0)
            has_bore = boss.area < 0.99 * boss.convex_hull.area
            if circle and has_bore and without_holes(gear).contains(boss):
                portions.append((slab[1] - slab[0], circle, length))
        if not portions:
            return None
        center, radius = max(portions, key=lambda portion: portion[0])[1]
        return Hub(center, 2 * radius, portions[-1][2])


def _shape_at(section: Section, similar: shapely.Polygon) -> shapely.Polygon | None:
    """Return the shape of a section that covers most of the area inside another shape's outline."""
    hull = similar.convex_hull
    return next((shape for shape in section.shapes if (shape.convex_hull & hull).area > 0.6 * hull.area), None)
