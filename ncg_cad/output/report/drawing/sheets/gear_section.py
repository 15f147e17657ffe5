"""The axial section of a gear, with its datums, its fits and the tolerances of its faces.

As ISO 2203 asks, the teeth are not hatched, and the section shows a tooth wherever it meets the pitch curve.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, dot, from_xy, round_down, round_up, to_xy
from ncg_cad.base.polylines import close_loop, outer_loop, polygons_in, to_polygon
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.output.formats.section_loops import gear_loops
from ncg_cad.output.report.drawing.paper.marks import Hatch, Line, LinearDimension, Mark, Text, arrowhead
from ncg_cad.output.report.drawing.paper.sheet import Sheet, View
from ncg_cad.output.report.drawing.paper.symbols import datum_symbol, note, tolerance_frame

from .plan import IDENTITY, bounds, loop_curve

SECTION_LETTER = "S"  # A, B and C are datums
_TEXT_SHIFTS = (0, 0.01, 3, 6, 10, -0.01, -3, -6, 15, 20, 30)  # mm; where the text of a dimension is tried
_FACE_TOLERANCES = (0.01, 0.1)  # mm; the least and the most that is asked of a face


def has_axis_datum(part: Part) -> bool:
    """Return whether a gear has a feature that gives its axis, or a rack's back, and that is its datum A."""
    return bool(part.body.bore) or part.member.blank.held_by != "shaft"


def tip_and_root_diameters(part: Part) -> tuple[float, float]:
    """Return those two diameters of a round gear or a round ring."""
    radii = np.abs(part.section(part.drawing_height).polyline(1e-4))
    diameters = 2 * float(radii.max()), 2 * float(radii.min())
    return (diameters[1], diameters[0]) if part.member.blank.is_ring else diameters


def groove_depth(part: Part) -> float:
    """Return how far the floor of a herringbone's groove lies below the pitch curve."""
    pitch_points = part.member.blank.points_at_teeth(0, 0)
    floor = to_polygon(part.section(part.width / 2).polyline(1e-3)).exterior
    return float(np.median(shapely.distance(floor, shapely.points(to_xy(pitch_points)))))


@dataclass(frozen=True, eq=False)
class GearSection:
    """A gear's section. The real part of a point is its height over the lower face, and the other is along the cut."""

    part: Part

    @cached_property
    def cutting_line(self) -> tuple[complex, complex]:
        """A point on the line of the cut and that line's unit direction, in the gear's frame.

        The line runs through the axis and any keyway, flat, set screw or first bolt hole. Without those, it runs
        through a sector's middle tooth, or else along Y. A rack is cut across, at its first bolt hole or its middle.
        """
        part = self.part
        bolts, teeth = part.features.bolts, part.member.blank.points_at_teeth(0, 0)
        if part.member.slides:
            return 1j * complex(np.mean(bolts[0].corners) if bolts else teeth[len(teeth) // 3]).imag, -1 + 0j
        if part.body.fixes_shaft_angle:
            return 0j, complex(np.exp(1j * math.radians(part.body.key_angle or 0)))
        point = complex(np.mean(bolts[0].corners)) if bolts else 1j if part.layout.is_closed else teeth[len(teeth) // 2]
        return 0j, complex(point / abs(point))

    @property
    def is_upright(self) -> bool:
        """Whether the cut runs up the plan, so that the section need not be turned. A rack's always does."""
        return self.part.member.slides or abs(self.cutting_line[1] - 1j) < 1e-9

    def _distances(self, geometry: shapely.Geometry) -> list[Array]:
        """Return the distances along the cut of the points of each piece in which the cut meets a shape."""
        origin, direction = self.cutting_line
        pieces = shapely.get_parts(shapely.LineString(to_xy(origin + 1e6 * direction * np.array([-1, 1]))) & geometry)
        return [
            ((from_xy(shapely.get_coordinates(piece)) - origin) / direction).real
            for piece in pieces
            if not piece.is_empty
        ]

    @cached_property
    def teeth(self) -> list[tuple[float, float, float]]:
        """The distances along the cut of the root, the pitch curve and the tip, wherever it meets the pitch curve."""
        part, (origin, direction) = self.part, self.cutting_line
        middles, above = (part.member.blank.points_at_teeth(0, height) for height in (0, 1))
        curves = (loop_curve(IDENTITY, loop).points for loop in gear_loops(part, 0.01) if loop.layer == "PITCH")
        crossings = {
            round(float(d[0]), 4) for curve in curves for d in self._distances(shapely.linestrings(to_xy(curve)))
        }
        teeth = []
        for pitch in sorted(crossings):
            k = np.abs(middles - origin - pitch * direction).argmin()
            slope = float(dot(above[k] - middles[k], direction))  # An oblique cut makes the tooth look deeper.
            factor = math.copysign(1 / max(abs(slope), 0.5), slope)
            teeth.append(
                (pitch - factor * part.layout.rack.dedendum, pitch, pitch + factor * part.layout.rack.addendum)
            )
        return teeth

    @cached_property
    def cut_faces(self) -> list[Array]:
        """The outlines of the material that is cut, without the teeth."""
        part, features = self.part, self.part.features
        face = to_polygon(part.section(part.drawing_height).polyline(0.005))
        slabs = [(to_polygon(features.rim.polyline(0.001)) - face if features.rim else face, 0.0, part.width)]
        if features.hub:
            slabs.append((to_polygon(features.hub.profile.polyline(0.001)), part.width, part.member.height))
        holes = shapely.union_all([shapely.Polygon(), *(to_polygon(hole.polyline(0.001)) for hole in features.holes)])
        material = shapely.union_all(
            [
                shapely.box(bottom, d.min(), top, d.max())
                for area, bottom, top in slabs
                for d in self._distances(area - holes)
            ]
        )
        for root, pitch, tip in self.teeth:  # The material ends exactly at the root, whatever the cut really meets.
            material -= shapely.box(-1, root, part.width, tip + (tip - pitch) / 2)
            material |= shapely.box(0, root, part.width, root + (root - pitch) / 5)
        if part.groove_width:
            half, floor = part.groove_width / 2, groove_depth(part) / part.layout.rack.dedendum
            for root, pitch, tip in self.teeth:
                material -= shapely.box(
                    part.width / 2 - half, pitch + floor * (root - pitch), part.width / 2 + half, tip
                )
        if screw := features.set_screw:
            radius = abs(screw.profile.corners[0])
            material -= shapely.box(screw.axis_height - radius, 0, screw.axis_height + radius, screw.top)
        return [outer_loop(polygon.simplify(1e-6)) for polygon in polygons_in(material)]

    @cached_property
    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right corner of the section."""
        return bounds(np.concatenate([*self.cut_faces, 1j * np.array([tip for *_, tip in self.teeth])]))

    def draw_cutting_line(self, sheet: Sheet, plan: View) -> None:
        origin, direction = self.cutting_line
        sheet.add(Line(plan.points(origin + direction * np.imag(self.corners)), "CENTRE"))

    def mark_cutting_line(self, sheet: Sheet, plan: View) -> None:
        """Mark the cut in the plan by two thick strokes, each with an arrow in the direction of view and a letter."""
        origin, direction = self.cutting_line
        outward = plan.factor * direction / plan.scale
        low, high = self.corners
        for distance, sense in ((low.imag, -outward), (high.imag, outward)):
            start = plan(origin + distance * direction)
            candidates: Iterator[list[Mark]] = (
                [
                    Line(start + sense * np.array([gap, gap + 5]), "VISIBLE"),
                    Line(start + (gap + 2.5) * sense + 1j * outward * np.array([0.4, 7]), "NOTES"),
                    arrowhead(start + (gap + 2.5) * sense + 0.4j * outward, -1j * outward, "NOTES"),
                    Text(start + (gap + 2.5) * sense + 11j * outward - 1.75j, SECTION_LETTER, height=3.5, anchor=0.5),
                ]
                for gap in (1.5, 5, 9, 16, 22, 30, 40)
            )
            sheet.add_first_that_fits(candidates)

    def draw(self, sheet: Sheet, view: View) -> None:
        """Draw the section with its dimensions, and with the datums A and B."""
        part, (low, high) = self.part, self.corners
        for loop in self.cut_faces:
            sheet.add(Hatch(view.points(loop)), Line(view.points(close_loop(loop)), "VISIBLE"))
        face_low, face_high = (point.imag for point in bounds(np.concatenate(self.cut_faces)))
        edges = [[complex(z, face_low), complex(z, face_high)] for z in (0, part.width)]
        if part.body.hub:
            edges.append([complex(high.real, side * part.body.hub / 2) for side in (-1, 1)])
        if part.body.bore_shape == "keyed":  # The keyway's edge in the bore lies beyond the cut.
            edge = math.sqrt((part.body.bore or 0) ** 2 - part.body.keyway_size[0] ** 2) / 2
            edges.append([1j * edge, complex(high.real, edge)])
        for root, pitch, tip in self.teeth:
            edges += self._tooth_edges(root, tip)
            sheet.add(Line(np.array([view(1j * pitch) - 2, view(complex(part.width, pitch)) + 2]), "CENTRE"))
        sheet.add(*(Line(view.points(edge), "VISIBLE") for edge in edges))
        sheet.keep_clear(
            view.points([1j * low.imag, complex(part.width, low.imag), complex(part.width, high.imag), 1j * high.imag])
        )
        if not part.member.slides:
            sheet.add(Line(np.array([view(0j) - 3, view(high.real) + 3]), "CENTRE"))
        self._add_dimensions(sheet, view)
        title, top = (
            f"{SECTION_LETTER}–{SECTION_LETTER}" + " rotated" * (not self.is_upright),
            view(complex(high.real / 2, high.imag)),
        )
        places = (top + complex(shift, gap) for shift in (0, -12) for gap in (12, 18, 24, 32, 42))
        sheet.add_first_that_fits([Text(place, title, height=3.5, anchor=0.5)] for place in places)

    def _tooth_edges(self, root: float, tip: float) -> list[list[complex]]:
        """Return the outline of a tooth from root to root with its chamfers, or of its two halves beside a groove."""
        width, chamfer, half_groove = self.part.width, self.part.body.chamfer, self.part.groove_width / 2
        shoulder = tip - math.copysign(min(chamfer, abs(tip - root)), tip - root)
        lower = [1j * root, 1j * shoulder, complex(chamfer, tip), complex(width / 2 - half_groove, tip)]
        lower += [complex(width / 2 - half_groove, root)] * bool(half_groove)
        return [lower, [width - point.conjugate() for point in lower]]

    def _add_dimensions(self, sheet: Sheet, view: View) -> None:
        """Add the widths under the section, the diameters to its right, and the datums."""
        part, (low, high) = self.part, self.corners
        lower_face = view(1j * low.imag)
        ends = [complex(part.width, low.imag), *([complex(high.real, -part.body.hub / 2)] if part.body.hub else [])]
        dimensions = [
            LinearDimension(lower_face, view(end), lower_face - 8j * k, 1, view.scale) for k, end in enumerate(ends, 1)
        ]
        axis_dimension = None
        for k, (start, end, words, is_datum) in enumerate(self._upright_dimensions(), 1):
            dimensions.append(LinearDimension(view(start), view(end), view(high.real) + 9 * k, 1j, view.scale, words))
            axis_dimension = dimensions[-1] if is_datum else axis_dimension
        # The outer dimensions come first, so that the texts of the inner ones can keep off their extension lines.
        for dimension in reversed(dimensions):
            sheet.add_first_that_fits([replace(dimension, text_shift=shift)] for shift in _TEXT_SHIFTS)
        if axis_dimension:  # A datum that is an axis stands in line with its dimension.
            sheet.add_first_that_fits(
                datum_symbol(end, direction, "A", stem)
                for stem in (6, 11, 17, 25, 36, 50)
                for end, direction in zip(axis_dimension.ends, (-1j, 1j), strict=True)
            )
        heights = low.imag + (high - low).imag * np.array([0.15, 0.85, 0.3, 0.7])
        sheet.add_first_that_fits(datum_symbol(view(1j * height), -1, "B", stem=4) for height in heights)

    def _upright_dimensions(self) -> Iterator[tuple[complex, complex, str, bool]]:
        """Yield the ends and the words of each dimension across the section, and whether its feature is datum A.

        H7 is the usual fit of a gear on its shaft. A keyway's depth has the tolerance of DIN 6885-1.
        """
        part, body = self.part, self.part.body
        z, radius = part.member.height, (body.bore or 0) / 2
        near, far = complex(z, -radius), complex(z, radius)
        if body.bore_shape == "d":
            yield (
                near,
                near + 1j * body.across_flat,
                f"<> +{round_down(min(0.1, (2 * radius - body.across_flat) / 6), 1):g}/0",
                False,
            )
        if body.bore:
            yield near, far, "<> H9 across flats" if body.bore_shape == "hex" else "Ø<> H7", True
        if body.bore_shape == "keyed":
            width, depth = body.keyway_size
            yield near, far + 1j * depth, f"<> +{0.1 if width <= 6 else 0.2 if width <= 32 else 0.3}/0", False
        if body.hub:
            yield complex(z, -body.hub / 2), complex(z, body.hub / 2), "Ø<>", False
        if part.layout.is_circular and not part.member.slides:
            tip = tip_and_root_diameters(part)[0] / 2
            yield (
                complex(part.width, -tip),
                complex(part.width, tip),
                "Ø<> H9" if part.features.rim else "Ø<> h9",
                False,
            )
        if (rim := part.features.rim) and rim.as_circle:
            yield complex(z, -rim.as_circle[1]), complex(z, rim.as_circle[1]), "Ø<> h7", True

    def add_notes(self, sheet: Sheet, view: View, helix_tolerance: float) -> None:
        """Add the tolerances of the two faces, and the set screw's hole.

        A face may run out by a fifth of the helix tolerance for each face width of its diameter, as in ISO/TR 10064-3.
        """
        part, body, (low, high) = self.part, self.part.body, self.corners
        tolerance = round_up(
            float(np.clip(0.2 * (high - low).imag / part.width * helix_tolerance, *_FACE_TOLERANCES)), 1
        )
        heights = 1j * (low.imag + (high - low).imag * np.array([0.95, 0.9, 0.8, 0.75, 0.25, 0.2, 0.1, 0.05]))
        if not has_axis_datum(part):
            lower_face = tolerance_frame("flatness", f"{tolerance:g}", [])
        else:
            lower_face = tolerance_frame(
                "perpendicularity" if part.member.slides else "runout", f"{tolerance:g}", ["A"]
            )
        sheet.add_leader(view.points(heights), lower_face, side=-1)
        sheet.add_leader(
            view.points(heights + part.width), tolerance_frame("parallelism", f"{tolerance:g}", ["B"]), side=1
        )
        if (screw := part.features.set_screw) and body.hub:
            hole = f"{body.set_screw}-6H" if isinstance(body.set_screw, str) else f"Ø{body.set_screw:g}"
            edges = screw.axis_height + abs(screw.profile.corners[0]) * np.array([1, -1]) + 0.5j * body.hub
            sheet.add_leader(view.points(edges), note(f"{hole} into the bore,", f"{screw.axis_height:g} from face B"))
