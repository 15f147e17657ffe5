"""A gear's section, and the dimensions of its body."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from ncg_cad.base.numeric import Array, to_xy
from ncg_cad.base.polylines import outer_loop, polygons_in, to_polygon
from ncg_cad.mechanism.machine.part import Part
from ncg_cad.parts.body.rim import bolt_diameter
from ncg_cad.parts.body.windows import rim_under_roots, spoke_width

from .pen import CHAIN, Pen

SECTION_MARGIN = 34.0  # mm of paper beside a section, for its dimensions


def cutting_line(part: Part) -> tuple[complex, complex]:
    """A point of it and its direction: through the keyway, the flat or a bolt, or else along Y."""
    features, body = part.features, part.body
    if part.member.slides:
        middle = (
            np.mean(features.bolts[0].corners) if features.bolts else part.member.blank.points_at_teeth(0, 0).mean()
        )
        return complex(middle), -1 + 0j
    if body.fixes_shaft_angle:
        return 0j, complex(np.exp(1j * math.radians(body.key_angle or 0)))
    through = complex(np.mean(features.bolts[0].corners)) if features.bolts else 1j
    if not part.layout.is_closed and not features.bolts:
        through = part.member.blank.points_at_teeth(0, 0)[part.layout.tooth_count // 2]
    return 0j, complex(through / abs(through))


def axial_section_loops(part: Part) -> list[Array]:
    """The loops of the material on the cutting line, as (height above the lower face) + i (along the line)."""
    (origin, way) = cutting_line(part)
    features = part.features
    boxes = []
    face = to_polygon(part.section(part.drawing_height).polyline(0.005))
    face = to_polygon(features.rim.polyline(0.005)) - face if features.rim else face
    layers = [(face, 0.0, part.width)]
    layers += (
        [(to_polygon(features.hub.profile.polyline(0.005)), part.width, part.member.height)] if features.hub else []
    )
    holes = shapely.union_all([to_polygon(hole.polyline(0.002)) for hole in features.holes])
    line = shapely.LineString(to_xy(origin + 1e6 * way * np.array([-1, 1])))
    for area, low, high in layers:
        for piece in shapely.get_parts(line & (area - holes)):
            if piece.length:
                along = ((shapely.get_coordinates(piece) @ [1, 1j] - origin) / way).real
                boxes.append(shapely.box(low, along.min(), high, along.max()))
    material = shapely.union_all(boxes)
    if screw := features.set_screw:
        radius = abs(screw.profile.corners[0])
        material -= shapely.box(screw.axis_height - radius, 0, screw.axis_height + radius, screw.top)
    return [outer_loop(own) for own in polygons_in(material)]


def draw_section(pen: Pen, part: Part, loops: list[Array]) -> None:
    points = np.concatenate(loops)
    body = part.body
    height = part.member.height
    low, high = points.imag.min(), points.imag.max()
    for loop in loops:
        pen.hatch(loop)
    for z in (0, part.width):  # the edges that are seen beyond the cut
        pen.line([complex(z, low), complex(z, high)])
    if not part.member.slides:
        pen.line([-3 / pen.scale + 0j, height + 3 / pen.scale + 0j], CHAIN)
    bottom = pen.to_paper(1j * low).imag
    right = pen.to_paper(height + 0j).real
    pen.dimension(1j * low, complex(part.width, low), bottom - 6, f"{part.width:g}")
    upright = []
    if body.bore:
        pen.line([height - 0.5j * body.bore, height + 0.5j * body.bore])
        upright = list(_bore_dimensions(part))
    if body.hub:
        pen.dimension(1j * low, complex(height, -body.hub / 2), bottom - 12, f"{height:g}")
        pen.line([height - 0.5j * body.hub, height + 0.5j * body.hub])
        upright.append((-body.hub / 2, body.hub / 2, f"Ø{body.hub:g}"))
    if (rim := part.features.rim) and rim.as_circle:
        upright.append((low, high, f"Ø{2 * rim.as_circle[1]:.3f} h7"))
    for k, (first, second, words) in enumerate(upright, 1):
        pen.dimension(complex(height, first), complex(height, second), right + 2 + 7 * k, words, is_upright=True)
    pen.text(pen.to_paper(complex(height / 2, high)) + 4j, "A–A", ha="center", fontsize=9)


def _bore_dimensions(part: Part) -> Iterator[tuple[float, float, str]]:
    """H7 is the usual fit of a gear on its shaft. A keyway's depth has the tolerance of DIN 6885-1."""
    body = part.body
    radius = (body.bore or 0) / 2
    if body.bore_shape == "hex":
        yield -radius, radius, f"{body.bore:g} H9 A/F"
        return
    if body.bore_shape == "d":
        flat = body.flat or 1.8 * radius
        yield -radius, flat - radius, f"{flat:g} +0.1/0"
    yield -radius, radius, f"Ø{body.bore:g} H7"
    if body.bore_shape == "keyed":
        width, depth = body.keyway_size
        yield -radius, radius + depth, f"{2 * radius + depth:g} +{0.1 if width <= 6 else 0.2 if width <= 32 else 0.3}/0"


def leader_notes(part: Part) -> Iterator[tuple[complex, str]]:
    """Points of the plan, and what is to be said of each."""
    body = part.body
    features = part.features
    (_, way) = cutting_line(part)
    if body.bore and body.bore_shape == "keyed":
        width, depth = body.keyway_size
        yield way * complex(body.bore / 2 + depth / 2, -width / 2), f"keyway {width:g} JS9 wide"
    if body.bore and body.fixes_shaft_angle:
        yield way * body.bore / 2, f"A–A is {math.degrees(np.angle(way)) % 360:.2f}° from X"
    if features.set_screw and body.hub:
        yield way * body.hub / 2, f"Ø{body.set_screw:g} to tap, {features.set_screw.axis_height:g} up"
    if features.bolts:
        first = complex(np.mean(features.bolts[0].corners))
        count = len(features.bolts)
        apart = abs(np.mean(features.bolts[-1].corners) - first) / max(count - 1, 1)
        where = f"{apart:.3f} apart" if part.member.slides else f"on Ø{2 * abs(first):.3f}"
        yield features.bolts[0].corners[0], f"{count} × Ø{bolt_diameter(body, part.module):g} H13, {where}"
    if body.spokes and features.windows:
        sizes = spoke_width(body, part.module), rim_under_roots(body, part.module)
        yield features.windows[0].corners[0], "spokes {:.3g}, rim {:.3g}".format(*sizes)
    if features.marks:
        yield features.marks[0].profile.corners[0], "timing mark"
    if body.chamfer:
        yield (
            complex(part.member.blank.points_at_teeth(0, part.layout.rack.addendum)[0]),
            f"{body.chamfer:g} × 45°, both faces",
        )
