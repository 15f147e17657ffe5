"""The section A–A of a gear's drawing, and the dimensions and notes that describe its body."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from ncg_cad.base.formatting import format_number
from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import outer_loop, polygons_in, to_polygon
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.rim import bolt_diameter
from ncg_cad.parts.body.windows import rim_under_roots, spoke_width

from .pen import CHAIN, Pen

SECTION_MARGIN = 34.0  # mm of paper that is kept free beside a section, for its dimensions


def cutting_line(part: Part) -> tuple[complex, complex]:
    """Return a point on the line along which a gear is sectioned, and that line's unit direction, in the gear's frame.

    The line runs through the axis and any keyway, flat, set screw or first bolt hole. Without those, it runs through a
    sector's middle tooth, or else along Y. A rack is cut across, at its first bolt hole or else in its middle.
    """
    features, body = part.features, part.body
    if part.member.slides:
        point = np.mean(features.bolts[0].corners) if features.bolts else part.member.blank.points_at_teeth(0, 0).mean()
        return complex(point), -1 + 0j
    if body.fixes_shaft_angle:
        return 0j, complex(np.exp(1j * math.radians(body.key_angle or 0)))
    second_point = complex(np.mean(features.bolts[0].corners)) if features.bolts else 1j
    if not part.layout.is_closed and not features.bolts:
        second_point = part.member.blank.points_at_teeth(0, 0)[part.layout.tooth_count // 2]
    return 0j, complex(second_point / abs(second_point))


def axial_section_loops(part: Part) -> list[Array]:
    """Return the outlines of the material that the cutting line passes through.

    The real part of a point is its height above the lower face, and its imaginary part is the distance along the line.
    The teeth are drawn as if their middle section ran across the whole face.
    """
    origin, direction = cutting_line(part)
    features = part.features
    rectangles = []
    face = to_polygon(part.section(part.drawing_height).polyline(0.005))
    face = to_polygon(features.rim.polyline(0.005)) - face if features.rim else face
    # The gear and any hub are each an area that is extruded between two heights.
    slabs = [(face, 0.0, part.width)]
    if features.hub:
        slabs.append((to_polygon(features.hub.profile.polyline(0.005)), part.width, part.member.height))
    holes = shapely.union_all([to_polygon(hole.polyline(0.002)) for hole in features.holes])
    line = shapely.LineString(to_xy(origin + 1e6 * direction * np.array([-1, 1])))
    for area, bottom, top in slabs:
        for segment in shapely.get_parts(line & (area - holes)):
            if segment.length:
                distances = ((shapely.get_coordinates(segment) @ [1, 1j] - origin) / direction).real
                rectangles.append(shapely.box(bottom, distances.min(), top, distances.max()))
    material = shapely.union_all(rectangles)
    if screw := features.set_screw:
        radius = abs(screw.profile.corners[0])
        material -= shapely.box(screw.axis_height - radius, 0, screw.axis_height + radius, screw.top)
    return [outer_loop(polygon) for polygon in polygons_in(material)]


def draw_section(pen: Pen, part: Part, loops: list[Array]) -> None:
    """Draw the hatched `axial_section_loops` of a gear, with its widths below them and its diameters to their right."""
    points = np.concatenate(loops)
    body = part.body
    height = part.member.height  # with the hub
    low, high = points.imag.min(), points.imag.max()
    for loop in loops:
        pen.hatch(loop)
    for z in (0, part.width):  # These are the edges of the two faces, which are seen beyond the cut.
        pen.line([complex(z, low), complex(z, high)])
    if not part.member.slides:  # The centre line runs 3 mm past the gear at both ends.
        pen.line([-3 / pen.scale + 0j, height + 3 / pen.scale + 0j], CHAIN)
    paper_bottom = pen.to_paper(1j * low).imag
    paper_right = pen.to_paper(height + 0j).real
    pen.dimension(1j * low, complex(part.width, low), paper_bottom - 6, format_number(part.width, 6))
    upright_dimensions = []
    if body.bore:
        pen.line([height - 0.5j * body.bore, height + 0.5j * body.bore])
        upright_dimensions = list(_bore_dimensions(part))
    if body.hub:
        pen.dimension(1j * low, complex(height, -body.hub / 2), paper_bottom - 12, format_number(height, 6))
        pen.line([height - 0.5j * body.hub, height + 0.5j * body.hub])
        upright_dimensions.append((-body.hub / 2, body.hub / 2, f"Ø{format_number(body.hub, 6)}"))
    if (rim := part.features.rim) and rim.as_circle:
        upright_dimensions.append((low, high, f"Ø{2 * rim.as_circle[1]:.3f} h7"))
    for k, (start, end, text) in enumerate(upright_dimensions, 1):
        pen.dimension(complex(height, start), complex(height, end), paper_right + 2 + 7 * k, text, is_upright=True)
    pen.text(pen.to_paper(complex(height / 2, high)) + 4j, "A–A", ha="center", fontsize=9)


def _bore_dimensions(part: Part) -> Iterator[tuple[float, float, str]]:
    """Yield each dimension of the bore as its two ends along the cutting line, and its text with the tolerance.

    H7 is the usual fit of a gear on its shaft. A keyway's depth has the tolerance of DIN 6885-1.
    """
    body = part.body
    diameter = body.bore or 0
    radius = diameter / 2
    if body.bore_shape == "hex":
        yield -radius, radius, f"{format_number(diameter, 6)} H9 A/F"
        return
    if body.bore_shape == "d":
        across_flat = body.flat or 1.8 * radius
        yield -radius, across_flat - radius, f"{format_number(across_flat, 6)} +0.1/0"
    yield -radius, radius, f"Ø{format_number(diameter, 6)} H7"
    if body.bore_shape == "keyed":
        width, depth = body.keyway_size
        tolerance = 0.1 if width <= 6 else 0.2 if width <= 32 else 0.3
        yield -radius, radius + depth, f"{format_number(2 * radius + depth, 6)} +{tolerance}/0"


def leader_notes(part: Part) -> Iterator[tuple[complex, str]]:
    """Yield a point of the plan and a note for each feature that needs one, such as the keyway or the bolt holes."""
    body = part.body
    features = part.features
    _, direction = cutting_line(part)
    if body.bore and body.bore_shape == "keyed":
        width, depth = body.keyway_size
        yield direction * complex(body.bore / 2 + depth / 2, -width / 2), f"keyway {format_number(width, 6)} JS9 wide"
    if body.bore and body.fixes_shaft_angle:
        yield direction * body.bore / 2, f"A–A is {math.degrees(np.angle(direction)) % 360:.2f}° from X"
    if features.set_screw and body.hub:
        diameter, height = format_number(body.set_screw or 0, 6), format_number(features.set_screw.axis_height, 6)
        yield direction * body.hub / 2, f"Ø{diameter} to tap, {height} above the lower face"
    if features.bolts:
        first_center = complex(np.mean(features.bolts[0].corners))
        count = len(features.bolts)
        spacing = abs(np.mean(features.bolts[-1].corners) - first_center) / max(count - 1, 1)
        pattern = f"{spacing:.3f} apart" if part.member.slides else f"on Ø{2 * abs(first_center):.3f}"
        diameter = format_number(bolt_diameter(body, part.module), 6)
        yield features.bolts[0].corners[0], f"{count} × Ø{diameter} H13, {pattern}"
    if body.spokes and features.windows:
        spokes = format_number(spoke_width(body, part.module), 3)
        rim = format_number(rim_under_roots(body, part.module), 3)
        yield features.windows[0].corners[0], f"spokes {spokes} wide, rim {rim} thick"
    if features.marks:
        yield features.marks[0].profile.corners[0], "timing mark"
    if body.chamfer:
        yield (
            complex(part.member.blank.points_at_teeth(0, part.layout.rack.addendum)[0]),
            f"{format_number(body.chamfer, 6)} × 45°, both faces",
        )
