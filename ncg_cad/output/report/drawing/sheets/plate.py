"""The drawing of a part without teeth: a carrier's plate, post or arm. A table gives its holes by their coordinates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ncg_cad.analysis.inspection.grades import position_tolerance
from ncg_cad.base.polylines import close_loop
from ncg_cad.mechanism.machine.machine import Machine
from ncg_cad.mechanism.machine.plates import PlacedPlate
from ncg_cad.output.formats.section_loops import plate_loops
from ncg_cad.output.report.drawing.paper.frame import Drawing, Table, TitleBlock, lay_out, notes_table
from ncg_cad.output.report.drawing.paper.marks import LinearDimension, rectangle
from ncg_cad.output.report.drawing.paper.sheet import Sheet, View
from ncg_cad.output.report.drawing.paper.symbols import datum_symbol, note, tolerance_frame
from ncg_cad.parts.body.prisms import ArcProfile

from .plan import bounds, center_cross, draw_plan, outer_points, spread

_LEFT_MARGIN, _VIEW_GAP, _RIGHT_MARGIN, _TOP_AND_BOTTOM_MARGINS = 26.0, 36.0, 24.0, 50.0  # mm on the paper
_FREE_POSITION = 0.2  # mm; the tolerance on the position of a hole for a screw, or at an arm's tip


class _Hole(NamedTuple):
    profile: ArcProfile
    center: complex
    size: str
    tolerance: float  # on its position, as a diameter


def _holes(machine: Machine, placed: PlacedPlate) -> Iterator[_Hole]:
    """Yield a plate's holes. One for a shaft or a planet's pin gets a fit, and the position that the gears need."""
    phi = machine.chain.input_angle(None)
    axes = np.array([placed.pose(phi).inverse_transform(gear.pose(phi).translation) for gear in machine.components])
    for profile in placed.plate.holes:
        center, radius = profile.as_circle or (0j, 0.0)  # A hole that is not round fits a shaft at the plate's origin.
        holds_shaft = np.abs(axes - center).min() < 1e-3 and not (placed.name.startswith("arm") and center)
        # Every shaft turns in the plates of a train's carrier, and a sun's shaft in the lower plate of its planets.
        is_bearing = placed.name.startswith("carrier-") or (placed.name.endswith("-lower") and abs(center) < 1e-6)
        fit = "H13" if not holds_shaft else "F8" if is_bearing else "H7"
        size = f"Ø{round(2 * radius, 3):g} {fit}" if radius else _shaped_hole_words(machine, profile)
        yield _Hole(profile, center, size, position_tolerance(machine) if holds_shaft else _FREE_POSITION)


def _shaped_hole_words(machine: Machine, profile: ArcProfile) -> str:
    """Return the size of a hole that has the shape of a gear's bore, which is a D, a hexagon or has a keyway."""
    body = next(
        gear.part.body
        for gear in machine.components
        if (bore := gear.part.features.bore)
        and bore.bulges == profile.bulges
        and np.allclose(np.abs(bore.corners), np.abs(profile.corners))
    )
    if body.bore_shape == "hex":
        return f"hexagon, {body.bore:g} H9 across flats"
    if body.bore_shape == "d":
        return f"Ø{body.bore:g} H7, {body.across_flat:g} across its flat"
    return "Ø{:g} H7, with a keyway {:g} JS9 wide and {:g} deep".format(body.bore or 0, *body.keyway_size)


def plate_drawing(machine: Machine, placed: PlacedPlate, title_block: TitleBlock) -> Drawing:
    loops, thickness = plate_loops(placed.plate), placed.plate.thickness
    holes = sorted(_holes(machine, placed), key=lambda hole: abs(hole.center) > 1e-6)
    has_datum = bool(holes) and abs(holes[0].center) < 1e-6  # The hole on the axis is datum A.
    low, high = bounds(np.append(outer_points(loops), 0j))
    size = high - low + thickness
    margins = complex(_LEFT_MARGIN + _VIEW_GAP + _RIGHT_MARGIN, _TOP_AND_BOTTOM_MARGINS)

    def draw_views(sheet: Sheet, middle: complex) -> None:
        scale = sheet.scale
        left = middle - (scale * size.real + margins.real) / 2 + _LEFT_MARGIN
        plan = View(left - scale * complex(low.real, (low + high).imag / 2), scale)
        for hole in holes:
            arm = scale * np.abs(hole.profile.polyline(0.01) - hole.center).max() + 1.5
            sheet.add(*center_cross(plan(hole.center), arm))
        draw_plan(sheet, plan, loops)
        corner, side_size = (
            plan(complex(high.real, low.imag)) + _VIEW_GAP,
            scale * complex(thickness, (high - low).imag),
        )
        edge_view = rectangle(corner, side_size, "VISIBLE")
        sheet.add(edge_view, LinearDimension(corner, corner + side_size.real, corner - 8j, 1, scale))
        sheet.keep_clear(edge_view.points)
        sheet.add(*datum_symbol(corner + 0.2j * side_size.imag, -1, "B", stem=4))
        upper_face = corner + side_size.real + 1j * side_size.imag * np.array([0.8, 0.6, 0.4])
        sheet.add_leader(upper_face, tolerance_frame("parallelism", "0.05", ["B"]), side=1)
        for number, hole in enumerate(holes, 1):
            edge = plan.points(hole.profile.polyline(0.01))
            label = note(f"hole {number}")
            if number == 1 and has_datum:
                label = tolerance_frame("perpendicularity", f"Ø{hole.tolerance:g}", ["B"], "hole 1", datum="A")
            sheet.add_leader(spread(close_loop(edge), 8), label)

    rows = [("Hole", "Size", "X", "Y", "Position")]
    for number, hole in enumerate(holes, 1):
        x, y = (f"{round(value, 3) + 0.0:.3f}" for value in (hole.center.real, hole.center.imag))
        rows.append((str(number), hole.size, x, y, "datum A" if number == 1 and has_datum else f"Ø{hole.tolerance:g}"))
    notes = [
        f"The outline is defined by {placed.name}.step, or by {placed.name}.dxf.",
        "The coordinates are exact. Each hole's axis must lie within its position tolerance, from the datums B and A.",
        "Surface finish: fitted holes Ra 1.6, all else Ra 3.2, in µm.",
        "Deburr, and break all sharp edges by at most 0.3 × 45°.",
    ]
    if placed.name.startswith("carrier"):
        notes.insert(2, "Bore the two plates clamped together. Their positions set the centre distances of the gears.")
    return lay_out(
        title_block,
        [Table("Holes", rows, (0.11, 0.35, 0.18, 0.18, 0.18)), notes_table(notes)],
        size,
        margins,
        draw_views,
    )
