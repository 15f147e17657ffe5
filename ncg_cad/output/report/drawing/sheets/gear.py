"""The drawing of one gear: its plan with the teeth's numbering, pins and timing angle, and its section."""

import math
from collections.abc import Iterator

import numpy as np

from ncg_cad.analysis.inspection.gear import GearInspection
from ncg_cad.base.numeric import TAU, Array, round_up
from ncg_cad.output.formats.section_loops import gear_loops
from ncg_cad.output.report.drawing.paper.frame import Drawing, TitleBlock, lay_out
from ncg_cad.output.report.drawing.paper.marks import AngularDimension, Line, Mark, arrowhead, circle
from ncg_cad.output.report.drawing.paper.sheet import NoRoomError, Sheet, View
from ncg_cad.output.report.drawing.paper.symbols import datum_symbol, note, tolerance_frame
from ncg_cad.parts.body.rim import bolt_diameter
from ncg_cad.parts.body.windows import rim_under_roots, spoke_width

from .gear_data import gear_tables, shown_pins, timing_feature, timing_tolerance, tool_angle
from .gear_section import GearSection, has_axis_datum
from .plan import bounds, center_cross, draw_plan, outer_points, spread

# The least mm on the paper that dimensions and notes need left of the plan, between the views, and to their right.
_LEFT_MARGIN, _VIEW_GAP, _RIGHT_MARGIN = 18.0, 36.0, 22.0
_TOP_AND_BOTTOM_MARGINS = 44.0


def gear_drawing(name: str, inspection: GearInspection, title_block: TitleBlock) -> Drawing:
    """Return the drawing of a gear, or of the copy of that gear which has this `name`."""
    part = inspection.gear.part
    loops, section = gear_loops(part, z=inspection.plan_height), GearSection(part)
    turn = -1j if part.member.slides else 1  # A rack lies along the sheet, with its teeth upward.
    low, high = bounds(turn * np.append(outer_points(loops), 0j))
    section_low, section_high = section.corners
    size = complex(
        (high - low + section_high - section_low).real, max((high - low).imag, (section_high - section_low).imag)
    )
    margins = complex(_LEFT_MARGIN + _VIEW_GAP + _RIGHT_MARGIN, _TOP_AND_BOTTOM_MARGINS)

    def draw_views(sheet: Sheet, middle: complex) -> None:
        scale = sheet.scale
        left = middle - (scale * size.real + margins.real) / 2 + _LEFT_MARGIN
        plan = View(left - scale * complex(low.real, (low + high).imag / 2), scale * turn)
        # The section is level with the plan, unless it has been turned upright.
        y = plan.origin.imag if section.is_upright else middle.imag - scale * (section_low + section_high).imag / 2
        side_view = View(complex(plan.origin.real + scale * high.real + _VIEW_GAP, y), scale)
        annotations = _PlanAnnotations(sheet, plan, inspection, outer_points(loops))
        annotations.draw_features()
        section.draw_cutting_line(sheet, plan)
        # The section has the diameter of a round gear or of a whole ring.
        draw_plan(sheet, plan, loops, with_overall_size=not (part.layout.is_circular or part.features.rim))
        section.draw(sheet, side_view)
        section.mark_cutting_line(sheet, plan)
        annotations.add_timing_angle()
        annotations.add_numbering()
        annotations.add_body()
        section.add_notes(sheet, side_view, inspection.tolerances.helix)
        annotations.add_teeth()

    return lay_out(title_block, gear_tables(name, inspection, loops), size, margins, draw_views)


class _PlanAnnotations:
    """Adds the dimensions and the notes to a gear's plan."""

    def __init__(self, sheet: Sheet, view: View, inspection: GearInspection, outline: Array):
        self.sheet, self.view, self.inspection, self.outline = sheet, view, inspection, outline
        self.part = part = inspection.gear.part
        self._advance = float(part.layout.trace.advance(inspection.plan_height - part.width / 2))

    def draw_features(self) -> None:
        """Draw the lines that the plan has beside its outlines: the hub, the listed pins, and some centre lines."""
        sheet, view, part = self.sheet, self.view, self.part
        if part.body.hub:
            sheet.add(circle(view.origin, view.scale * part.body.hub / 2, "VISIBLE"))
        for hole in part.features.bolts:
            arm = view.scale * bolt_diameter(part.body, part.module) / 2 + 1.5
            sheet.add(*center_cross(view(complex(np.mean(hole.corners))), arm))
        if pins := self.inspection.pins:
            sheet.add(
                *(circle(view(pins.centers[k]), view.scale * pins.diameter / 2, "THIN") for k in shown_pins(pins))
            )
        if tool := tool_angle(self.inspection):
            sheet.add(Line(view.points([0j, self._tool_end(tool.degrees)]), "CENTRE"))

    def _tool_end(self, degrees: float) -> complex:
        return complex(np.exp(1j * math.radians(degrees)) * np.abs(self.part.member.root_points).min())

    def add_timing_angle(self) -> None:
        """Dimension the angle from the keyway, the flat or the first bolt hole to a pin, which sets the timing."""
        feature, pins = timing_feature(self.part), self.inspection.pins
        if feature is None or pins is None:
            return
        words = f"<> ±{timing_tolerance(self.inspection):g}°"
        angles = np.angle(pins.centers / feature.point)
        radius = self.view.scale * pins.diameter / 2

        def candidates() -> Iterator[list[Mark]]:
            # A pin that is well to one side of the feature gives an arc that has room for its text. One that the plan
            # shows already is preferred, and its neighbours are avoided, since their notes could be taken for its own.
            to_shown = np.abs(np.arange(len(angles))[:, None] - shown_pins(pins)).min(axis=1)
            costs = np.abs(np.abs(np.degrees(angles)) - 55) - 30 * (to_shown == 0) + 60 * np.isin(to_shown, (1, 2))
            for k in np.argsort(costs)[:: 1 + len(angles) // 60]:
                first, second = [self.view(feature.point), self.view(pins.centers[k])][:: 1 if angles[k] > 0 else -1]
                is_within = np.abs(np.angle(self.outline / feature.point) - angles[k] / 2) < abs(angles[k]) / 2 + 0.1
                reach = self.view.scale * np.abs([*self.outline[is_within], pins.centers[k]]).max() + radius
                for gap in (7, 12, 20):
                    dimension = AngularDimension(
                        self.view.origin, first, second, reach + gap, f"{words} to space {pins.spaces[k]}"
                    )
                    if np.ptp(dimension.angles) * dimension.radius > 0.55 * dimension.text.box.length:
                        yield [circle(self.view(pins.centers[k]), radius, "THIN"), dimension]

        try:
            self.sheet.add_first_that_fits(candidates())
        except NoRoomError:  # The teeth of a narrow sector may be too far round for an arc, so a note gives the angle.
            k = shown_pins(pins)[0]
            angle = words.replace("<>", f"{math.degrees(angles[k]) % 360:.2f}°")
            label = note(f"{angle} anticlockwise", f"from the {feature.name} to this pin")
            self.sheet.add_leader([self.view(pins.centers[k])], label)

    def add_body(self) -> None:
        """Add the notes on the keyway, the bolt holes, the spokes, the chamfer and any tool that the gear carries."""
        sheet, view, part = self.sheet, self.view, self.part
        body, features = part.body, part.features
        key_direction = np.exp(1j * math.radians(body.key_angle or 0))
        if part.member.slides:
            back = self.outline[self.outline.real > self.outline.real.max() - 1e-6]
            places = view.points(back[0].real + 1j * (back.imag.min() + np.ptp(back.imag) * np.array([0.8, 0.6, 0.2])))
            sheet.add_first_that_fits(datum_symbol(place, -1j, "A", stem=3.5) for place in places)
        if body.bore and body.bore_shape == "keyed":
            width, depth = body.keyway_size
            sides = key_direction * (body.bore / 2 + depth / 2 + 0.5j * width * np.array([1, -1]))
            frame = tolerance_frame("symmetry", f"{_keyway_symmetry(width):g}", ["A"], f"{width:g} JS9", datum="C")
            sheet.add_leader(view.points(sides), frame)
        elif body.bore and body.bore_shape != "round":
            distance = body.across_flat - body.bore / 2 if body.bore_shape == "d" else body.bore / 2
            flat = key_direction * (distance + 0.12j * body.bore * np.array([1, -1]))
            sheet.add_leader(view.points(flat), tolerance_frame("perpendicularity", "0.02", ["B"], datum="C"))
        if features.bolts:
            self._add_bolts()
        if body.spokes and features.windows:
            words = (
                f"{body.spokes} spokes {spoke_width(body, part.module):.3g} wide,",
                f"rim {rim_under_roots(body, part.module):.3g} thick",
            )
            sheet.add_leader(
                view.points(np.concatenate([spread(window.polyline(0.05), 4) for window in features.windows[:6]])),
                note(*words),
            )
        if features.marks:
            sheet.add_leader(view.points([mark.profile.corners[0] for mark in features.marks]), note("timing mark"))
        if tool := tool_angle(self.inspection):
            end = self._tool_end(tool.degrees)
            sheet.add_leader(view.points(end * np.array([0.9, 0.7])), note(f"line of the {tool.name}"))

    def _add_bolts(self) -> None:
        part = self.part
        size = f"{len(part.features.bolts)} × Ø{bolt_diameter(part.body, part.module):g} H13"
        frame = tolerance_frame("position", "Ø0.2", ["A", "B"], size)
        edges = np.concatenate([spread(hole.polyline(0.01), 4) for hole in part.features.bolts[:8]])
        self.sheet.add_leader(self.view.points(edges), frame)

    def add_teeth(self) -> None:
        """Add the pins that the table lists, the runout of the teeth, and their chamfer."""
        sheet, view, part = self.sheet, self.view, self.part
        layout, blank, advance = part.layout, part.member.blank, self._advance
        tips = view.points(blank.points_at_teeth(advance, layout.rack.addendum))
        if pins := self.inspection.pins:
            for k in shown_pins(pins):
                center, radius = view(pins.centers[k]), view.scale * pins.diameter / 2
                outward = view.factor * (-1 if part.member.slides else pins.centers[k] * (-1 if blank.is_ring else 1))
                edge = center + radius * outward / abs(outward) * np.exp(1j * TAU * np.array([0, 0.12, -0.12]))
                sheet.add_leader(edge, note(f"space {pins.spaces[k]}"))
        if has_axis_datum(part):
            runout = f"{self.inspection.tolerances.runout:g}"
            frame = tolerance_frame("position" if part.member.slides else "runout", runout, ["A"], "pins")
            pitch_points = view.points(blank.points_at_teeth(advance + layout.pitch / 2, 0))
            sheet.add_leader(pitch_points[:: 1 + len(pitch_points) // 16], frame)
        if part.body.chamfer:
            sheet.add_leader(tips[:: 1 + len(tips) // 16], note(f"{part.body.chamfer:g} × 45°, both faces"))

    def add_numbering(self) -> None:
        """Name tooth 1, and draw an arrow from it towards tooth 2, just inside the roots, or else name tooth 2 too."""
        layout, blank, advance = self.part.layout, self.part.member.blank, self._advance

        def name_tooth(number: int) -> None:
            heights = layout.rack.addendum * np.array([0.9, 0.3])
            targets = [blank.points_at_teeth(advance, height)[number - 1] for height in heights]
            self.sheet.add_leader(self.view.points(targets), note(f"tooth {number}"))

        length = max(2 * layout.pitch, 10 / self.view.scale)

        def arrow(gap: float) -> list[Mark]:
            depth = layout.rack.dedendum + gap / self.view.scale
            points = self.view.points(
                [blank.points_at_teeth(advance + s, -depth)[0] for s in layout.pitch / 2 + np.linspace(0, length, 12)]
            )
            return [Line(points, "NOTES"), arrowhead(points[-1], points[-1] - points[-3], "NOTES")]

        try:
            self.sheet.add_first_that_fits(map(arrow, (2.0, 3.5, 5.5)))
        except NoRoomError:
            name_tooth(2)
        name_tooth(1)


def _keyway_symmetry(width: float) -> float:
    """Return a workshop's usual tolerance in mm on the symmetry of a keyway, which grows with its width."""
    return round_up(0.015 + 0.002 * width, 1)
