"""The assembly drawing: the train in its timing position, its shafts, the heights of its parts, and a list of parts."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, from_xy, to_xy
from ncg_cad.base.polylines import close_loop, polygons_in
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.moving_layers import MovingPart
from ncg_cad.mechanism.machine.timing import points_on_top
from ncg_cad.output.report.drawing.paper.frame import Drawing, TitleBlock, lay_out
from ncg_cad.output.report.drawing.paper.marks import Layer, Line, LinearDimension, Text, arrowhead, circle, rectangle
from ncg_cad.output.report.drawing.paper.sheet import NoRoomError, Sheet, View
from ncg_cad.output.report.drawing.paper.symbols import balloon, note

from .assembly_data import PlacedPart, assembly_tables, shaft_axes, timing_position
from .plan import bounds, center_cross, spread

_MARGINS, _VIEW_GAP = 50 + 70j, 28.0  # mm on the paper round the views, and between the plan and the elevation


def assembly_drawing(machine: Machine, items: Mapping[str, Sequence[PlacedPart]], title_block: TitleBlock) -> Drawing:
    """Return the assembly drawing. `items` has the copies of each distinct part, by its part number."""
    phi = timing_position(machine)
    views = _Views(machine, items, phi)
    return lay_out(title_block, assembly_tables(machine, items, phi), views.size, _MARGINS, views.draw)


class _Views:
    """The plan of the train, and over it the elevation, in which each part is a plain rectangle."""

    def __init__(self, machine: Machine, items: Mapping[str, Sequence[PlacedPart]], phi: float):
        self.machine, self.items, self.phi = machine, items, phi
        self.areas = {placed: self._area(placed) for placed in sorted(machine.parts, key=lambda placed: -placed.top)}
        self.low, self.high = bounds(from_xy(shapely.get_coordinates(list(self.areas.values()))))
        self.bottom, self.top = min(part.z for part in machine.parts), max(part.top for part in machine.parts)
        self.size = self.high - self.low + 1j * (self.top - self.bottom)

    def _area(self, placed: PlacedPart) -> shapely.Geometry:
        """Return what a part covers in the plan. A gear is shown by its upper face, on which its timing is judged."""
        plan = MovingPart(self.machine, placed).layers[0].plan
        if isinstance(placed, Component) and not placed.part.layout.is_prism:
            section = shapely.Polygon(to_xy(placed.part.section(placed.part.width).polyline(0.01)))
            plan = plan - section if placed.part.features.rim else plan & section
        return shapely.transform(plan.simplify(0.01), lambda xy: to_xy(placed.pose(self.phi).transform(from_xy(xy))))

    def draw(self, sheet: Sheet, middle: complex) -> None:
        scale = sheet.scale
        corner = middle - (scale * self.size + 1j * _VIEW_GAP) / 2 + 6j
        plan = View(corner - scale * self.low, scale)
        elevation = View(complex(plan.origin.real, plan(self.high).imag + _VIEW_GAP - scale * self.bottom), scale)
        edges = self._draw_plan(sheet, plan)
        self._draw_elevation(sheet, elevation)
        # A carrier's two plates have one outline in the plan, so their balloons go to the elevation.
        for placed in (placed for placed in self.areas if placed.name.startswith("carrier")):
            edges[placed] = elevation.points(np.array(self.areas[placed].bounds[::2]) + 0.5j * (placed.z + placed.top))
        self._add_shafts(sheet, plan)
        for number, copies in enumerate(self.items.values(), 1):
            sheet.add_leader(np.concatenate([edges[placed] for placed in copies[:3]]), balloon(number))

    def _draw_plan(self, sheet: Sheet, view: View) -> dict[PlacedPart, Array]:
        """Draw the gears with their hidden edges dashed, and the plates in thin lines. Return points on each edge."""
        covered, targets = shapely.Polygon(), {}
        for placed, area in self.areas.items():
            if isinstance(placed, Component):
                lines = self._draw_edges(sheet, view, area.boundary - covered, "VISIBLE")
                self._draw_edges(sheet, view, area.boundary & covered, "HIDDEN")
                self._draw_marks(sheet, view, placed)
                covered |= area
            else:
                lines = self._draw_edges(sheet, view, area.boundary, "THIN")
            outline = view.points(from_xy(shapely.get_coordinates(polygons_in(area)[0].exterior)))
            sheet.keep_clear(outline)
            longest = max(lines, key=lambda line: np.abs(np.diff(line)).sum(), default=outline)
            targets[placed] = longest[:: 1 + len(longest) // 12] if len(longest) > 40 else spread(outline)
        corner = view(self.low) - 8 - 8j
        for letter, direction in (("X", 1), ("Y", 1j)):
            sheet.add(
                Line(corner + direction * np.array([0, 12]), "NOTES"),
                arrowhead(corner + 12 * direction, direction, "NOTES"),
            )
            sheet.add(Text(corner + 15 * direction - 1.25j, letter, anchor=0.5))
        return targets

    @staticmethod
    def _draw_edges(sheet: Sheet, view: View, edges: shapely.Geometry, layer: Layer) -> list[Array]:
        """Draw the lines among some geometry, and return them as they are on the paper."""
        pieces = shapely.get_parts(shapely.line_merge(edges))
        lines = [view.points(from_xy(shapely.get_coordinates(piece))) for piece in pieces if piece.length]
        sheet.add(*(Line(line, layer) for line in lines))
        return lines

    def _draw_marks(self, sheet: Sheet, view: View, gear: Component) -> None:
        """Draw a dot on a gear's first tooth, and its timing marks as circles."""
        pose = gear.pose(self.phi)
        on_first_tooth = view(complex(pose.transform(points_on_top(gear.part, 0, 0)[0])))
        radius = float(np.clip(0.4 * gear.part.module * view.scale, 0.5, 1.2))
        sheet.add(Line(circle(on_first_tooth, radius, "THIN").points, "THIN", is_filled=True))
        for mark in gear.part.features.marks:
            sheet.add(Line(view.points(pose.transform(close_loop(mark.profile.polyline(0.01)))), "THIN"))

    def _draw_elevation(self, sheet: Sheet, view: View) -> None:
        """Draw the view along +Y, which first-angle projection puts over the plan, with the height of the stack."""
        hidden = shapely.Polygon()
        for placed, area in sorted(self.areas.items(), key=lambda item: item[1].bounds[1]):
            left, _, right, _ = area.bounds
            boxes = [shapely.box(left, placed.z, right, placed.top)]
            if isinstance(placed, Component) and (hub := placed.part.body.hub):
                x, face = float(placed.pose(self.phi).translation.real), placed.z + placed.part.width
                boxes = [
                    shapely.box(left, placed.z, right, face),
                    shapely.box(x - hub / 2, face, x + hub / 2, placed.top),
                ]
            for box in boxes:
                self._draw_edges(sheet, view, box.boundary - hidden, "VISIBLE")
                hidden |= box.buffer(-1e-3)
        low, high = view(complex(self.low.real, self.bottom)), view(complex(self.high.real, self.top))
        sheet.keep_clear(rectangle(low, high - low, "THIN").points)
        lowest, highest = (pick(self.areas, key=lambda placed: placed.z + placed.top) for pick in (min, max))
        first, second = (
            view(complex(self.areas[placed].bounds[0], z)) for placed, z in ((lowest, self.bottom), (highest, self.top))
        )
        for axis in shaft_axes(self.machine, self.phi).values():
            sheet.add(Line(np.array([complex(view(axis).real, y) for y in (low.imag - 3, high.imag + 3)]), "CENTRE"))
        sheet.add_first_that_fits(
            [LinearDimension(first, second, low - gap, 1j, view.scale, "(<>)")] for gap in (10, 6)
        )

    def _hull(self, gears: Sequence[Component]) -> Array:
        return from_xy(shapely.get_coordinates([self.areas[gear].convex_hull for gear in gears]))

    def _add_shafts(self, sheet: Sheet, view: View) -> None:
        """Mark and name each shaft, and dimension the centre distances that have room."""
        names_by_axis: dict[complex, list[str]] = {}
        for name, axis in shaft_axes(self.machine, self.phi).items():
            names_by_axis.setdefault(complex(np.round(axis, 3)), []).append(name)
        for center in view.points(list(names_by_axis)):
            sheet.add(*center_cross(center, 4))
        for stage in self.machine.stages:
            first, second = (view(complex(gear.pose(self.phi).translation)) for gear in stage.gears)
            if stage.gears[1].member.slides or abs(second - first) < 8:
                continue
            direction = (second - first) / abs(second - first)
            # The dimension line runs clear of both gears.
            clear = min(np.abs(((view.points(self._hull(stage.gears)) - first) / direction).imag).max() + 6, 190)
            candidates = (
                [LinearDimension(first, second, first + side * offset * direction, direction, view.scale, "(<>)")]
                for offset in np.arange(clear, 200, 4)
                for side in (-1j, 1j)
            )
            with suppress(NoRoomError):  # The table of meshes has the distance too.
                sheet.add_first_that_fits(candidates)
        for axis, names in names_by_axis.items():
            sheet.add_leader([view(axis)], note(*names))
