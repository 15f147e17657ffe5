"""The assembly drawing: the train in its timing position, its shafts, the heights of its parts, and a list of parts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import shapely

from ncg_cad.analysis.inspection.grades import position_tolerance
from ncg_cad.base.numeric import Array, from_xy, round_down, to_xy
from ncg_cad.base.polylines import polygons_in
from ncg_cad.mechanism.machine.footprint import part_footprint
from ncg_cad.mechanism.machine.machine import Component, Machine
from ncg_cad.mechanism.machine.moving_layers import MovingPart
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.mechanism.machine.timing import ToothPlace, assembly_angles, meshing_gears, points_on_top, tooth_in_space
from ncg_cad.output.report.drawing.paper.frame import Drawing, Table, TitleBlock, lay_out, notes_table
from ncg_cad.output.report.drawing.paper.marks import Line, LinearDimension, Text, arrowhead, circle, rectangle
from ncg_cad.output.report.drawing.paper.sheet import NoRoomError, Sheet, View
from ncg_cad.output.report.drawing.paper.symbols import balloon, note

from .plan import bounds, spread

PlacedPart = Component | PlacedPlate
_MARGINS, _VIEW_GAP = 60 + 100j, 34.0  # mm on the paper round the views, and between the plan and the elevation


def assembly_drawing(machine: Machine, items: Mapping[str, Sequence[PlacedPart]], title_block: TitleBlock) -> Drawing:
    """Return the assembly drawing. `items` has the copies of each distinct part, by its part number."""
    meshes = list(meshing_gears(machine))
    angles = list(map(float, assembly_angles(machine)))
    phi = next((phi for phi in angles if all(tooth_in_space(*mesh, phi)[2] for mesh in meshes)), angles[0])
    views = _Views(machine, items, phi)
    tables = [
        Table("Parts", list(_part_rows(machine, items)), (0.1, 0.1, 0.42, 0.38)),
        Table("Shafts", list(_shaft_rows(machine, phi)), (0.22, 0.26, 0.26, 0.26)),
        Table("Meshes", list(_mesh_rows(machine, meshes, phi)), (0.26, 0.36, 0.38)),
        Table(
            "Heights, and the direction of each part's X axis",
            list(_height_rows(machine, phi)),
            (0.34, 0.22, 0.22, 0.22),
        ),
        notes_table(list(_notes(machine, phi))),
    ]
    return lay_out(title_block, tables, views.size, _MARGINS, views.draw)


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
        visible_edges = self._draw_plan(sheet, plan)
        self._draw_elevation(sheet, elevation)
        self._add_shafts(sheet, plan)
        for number, copies in enumerate(self.items.values(), 1):
            sheet.add_leader(np.concatenate([visible_edges[placed] for placed in copies[:3]]), balloon(number))

    def _draw_plan(self, sheet: Sheet, view: View) -> dict[PlacedPart, Array]:
        """Draw the gears as they hide each other, and the plates in thin lines. Return points on each part's edges."""
        hidden, targets = shapely.Polygon(), {}
        for placed, area in self.areas.items():
            is_gear = isinstance(placed, Component)
            pieces = shapely.get_parts(shapely.line_merge(area.boundary - hidden if is_gear else area.boundary))
            lines = [view.points(from_xy(shapely.get_coordinates(piece))) for piece in pieces if piece.length]
            sheet.add(*(Line(line, "VISIBLE" if is_gear else "THIN") for line in lines))
            outline = view.points(from_xy(shapely.get_coordinates(polygons_in(area)[0].exterior)))
            sheet.keep_clear(outline)
            longest = max(lines, key=lambda line: np.abs(np.diff(line)).sum(), default=outline)
            targets[placed] = longest[:: 1 + len(longest) // 12] if len(longest) > 40 else spread(outline)
            if isinstance(placed, Component):
                on_first_tooth = view(complex(placed.pose(self.phi).transform(points_on_top(placed.part, 0, 0)[0])))
                radius = float(np.clip(0.4 * placed.part.module * view.scale, 0.5, 1.2))
                sheet.add(Line(circle(on_first_tooth, radius, "THIN").points, "THIN", is_filled=True))
            hidden = hidden | area if is_gear else hidden
        corner = view(self.low) - 8 - 8j
        for letter, direction in (("X", 1), ("Y", 1j)):
            sheet.add(
                Line(corner + direction * np.array([0, 12]), "NOTES"),
                arrowhead(corner + 12 * direction, direction, "NOTES"),
            )
            sheet.add(Text(corner + 15 * direction - 1.25j, letter, anchor=0.5))
        return targets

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
                for piece in shapely.get_parts(box.boundary - hidden):
                    sheet.add(
                        *[Line(view.points(from_xy(shapely.get_coordinates(piece))), "VISIBLE")] * bool(piece.length)
                    )
                hidden |= box.buffer(-1e-3)
        low, high = view(complex(self.low.real, self.bottom)), view(complex(self.high.real, self.top))
        sheet.keep_clear(rectangle(low, high - low, "THIN").points)
        lowest, highest = (pick(self.areas, key=lambda placed: placed.z + placed.top) for pick in (min, max))
        first, second = (
            view(complex(self.areas[placed].bounds[0], z)) for placed, z in ((lowest, self.bottom), (highest, self.top))
        )
        sheet.add(LinearDimension(first, second, through=low - 10, direction=1j, scale=view.scale, words="(<>)"))
        for axis in _shaft_axes(self.machine, self.phi).values():
            sheet.add(Line(np.array([complex(view(axis).real, y) for y in (low.imag - 3, high.imag + 3)]), "CENTRE"))

    def _add_shafts(self, sheet: Sheet, view: View) -> None:
        """Mark and name each shaft, and dimension the centre distances that have room."""
        names_by_axis: dict[complex, list[str]] = {}
        for name, axis in _shaft_axes(self.machine, self.phi).items():
            names_by_axis.setdefault(complex(np.round(axis, 3)), []).append(name)
        for center in view.points(list(names_by_axis)):
            sheet.add(*(Line(center + np.array([-half, half]), "THIN") for half in (4, 4j)))
        for stage in self.machine.stages:
            first, second = (view(complex(gear.pose(self.phi).translation)) for gear in stage.gears)
            if stage.gears[1].member.slides or abs(second - first) < 8:
                continue
            direction = (second - first) / abs(second - first)
            words = f"<> ±{position_tolerance(self.machine):g}"
            candidates = (
                [LinearDimension(first, second, first + side * offset * direction, direction, view.scale, words)]
                for offset in range(10, 200, 4)
                for side in (-1j, 1j)
            )
            with suppress(NoRoomError):  # The table of meshes has the distance too.
                sheet.add_first_that_fits(candidates)
        for axis, names in names_by_axis.items():
            sheet.add_leader([view(axis)], note(*names))


def _shaft_axes(machine: Machine, phi: float) -> dict[str, complex]:
    return {shaft.name: complex(shaft.placements[0].pose(phi).translation) for shaft in machine.mechanism.shafts}


def _part_rows(machine: Machine, items: Mapping[str, Sequence[PlacedPart]]) -> Iterator[Sequence[str]]:
    yield "Item", "Qty", "Part number", "Used as"
    for number, (part_number, copies) in enumerate(items.items(), 1):
        yield str(number), str(len(copies)), part_number, ", ".join(placed.name for placed in copies)


def _shaft_rows(machine: Machine, phi: float) -> Iterator[Sequence[str]]:
    yield "Shaft", "X", "Y", "Position"
    for k, (name, axis) in enumerate(_shaft_axes(machine, phi).items()):
        x, y = (f"{round(value, 3) + 0.0:.3f}" for value in (axis.real, axis.imag))
        yield name, x, y, f"Ø{position_tolerance(machine):g}" if k else "datum"


def _mesh_rows(machine: Machine, meshes: Sequence[tuple[Component, Component]], phi: float) -> Iterator[Sequence[str]]:
    yield "Gears", "Distance, and its limits", "Timing"
    stage_by_parts = {mesh.parts: stage for stage in machine.stages for mesh in stage.meshes}
    for driver, mate in meshes:
        stage = stage_by_parts[driver.part, mate.part]
        distance = f"{abs(mate.pose(phi).translation - driver.pose(phi).translation):.3f}"
        if mate.member.slides:
            distance = f"{part_footprint(mate.part).bounds[2]:.3f} to the back"
        if limits := stage.solved.center_distance_tolerance(stage.check):
            distance += f", -{round_down(limits[0], 2):g}/+{round_down(limits[1], 2):g}"
        places = sorted(
            zip((driver, mate), tooth_in_space(driver, mate, phi)[:2], strict=True),
            key=lambda pair: abs(pair[1].offset),
        )
        yield (
            f"{driver.name}, {mate.name}",
            distance,
            " in ".join(f"{gear.name} {_place_words(gear, place)}" for gear, place in places),
        )


def _place_words(gear: Component, place: ToothPlace) -> str:
    """Return words such as "tooth 3" or "space 7". Space N follows tooth N."""
    if not place.offset:
        return f"tooth {place.tooth_index + 1}"
    return f"space {(place.tooth_index - (place.offset < 0)) % gear.part.layout.tooth_count + 1}"


def _height_rows(machine: Machine, phi: float) -> Iterator[Sequence[str]]:
    yield "Part", "Face B at Z", "Top at Z", "Direction"
    for placed in machine.parts:
        degrees = round(math.degrees(placed.pose(phi).angle), 2) % 360
        yield placed.name, f"{placed.z:g}", f"{placed.top:g}", f"{degrees:.2f}°"


def _notes(machine: Machine, phi: float) -> Iterator[str]:
    yield (
        f"The train is drawn in its timing position, at an input angle of {math.degrees(phi):.4g}°. Put it together "
        "with each tooth in the space that the table of meshes gives, as seen on the upper faces."
    )
    yield "A dot marks each gear's tooth 1. Directions are anticlockwise from X. The Z of each part may be off by 0.2, and face B is its lower face."
    yield "Beyond the limits of a distance, the teeth bind or lose contact. The shafts' positions keep within half of them."
    if machine.options.carrier:
        yield "Hold gear1 still, and turn the carrier. Its plates, posts and arms are drawn in thin lines."
    if (result := machine.task_result) and result.pieces:
        last = machine.stages[-1].gears[1].name
        yield f"Fix the {result.pieces[0].name} at {result.tool_angle:.2f}° anticlockwise from the X axis of {last}."
    yield "Shafts, keys and bearings are not shown, and are not in the list of parts."
